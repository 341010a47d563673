"""The Rule object."""

import dataclasses
import pickle

import numpy as np
import pytest
from support import GRADED, NAN, close, series

from xr_lsquad.core import quadrature_rule


def test_immutable_and_picklable_with_a_lambda():
    x = GRADED.copy()
    rule = pickle.loads(pickle.dumps(quadrature_rule(x, lambda t: t, degree=3)))
    close(rule(x), (9**3 - 1) / 3)
    assert x.flags.writeable
    with pytest.raises(ValueError, match="read-only"):
        rule.weights[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        rule.degree = 4


def test_the_pickled_fields_keep_their_names():
    """Stored rules must keep opening: a change here needs a fallback in Rule.__setstate__."""
    rule = quadrature_rule([0, 1])
    assert b"_rule" not in pickle.dumps(rule)
    assert set(vars(rule)) == {
        *("nodes", "weights", "bounds", "method", "degree", "kappa", "weight_norm"),
        *("sign_consistency", "residual", "_name", "_used", "_at_nodes", "_curve"),
    }


def test_applies_along_any_axis():
    rule = quadrature_rule([2, 0, 1])
    values = np.arange(6, dtype="f4").reshape(2, 1, 3) * np.ones((1, 3, 1), "f4")
    close(rule(values, axis=1), 2 * values[:, 0], 1e-6)
    assert rule(values, axis=1).dtype == "f4"
    assert np.isnan(rule(np.ma.masked_equal([1, 2, 3], 2)))
    with pytest.raises(ValueError, match="needs 3 entries"):
        rule(values, axis=0)


def test_a_nan_outside_the_bounds_is_not_used():
    close(quadrature_rule(range(5), degree=2, bounds=(0, 2))([1, 1, 1, NAN, NAN]), 2)


def test_from_the_accessor():
    data = series([4, 2, 1, 0], [NAN, 1, 1, 1])
    rule = data.lsquad.rule("x", skipna=True, bounds=(2, 0))
    close(rule.weights, [0, -1 / 3, -4 / 3, -1 / 3])
    assert (rule.bounds, rule.method, rule.degree, rule.sign_consistency) == (
        (2, 0),
        "composite",
        2,
        0,
    )
    assert all(word in repr(rule) for word in ("composite", "4 nodes", "kappa", "residual"))


def test_the_plot_marks_the_wrong_signs():
    plt = pytest.importorskip("matplotlib.pyplot")
    ax = quadrature_rule(np.arange(9), degree=8).plot()
    (crosses,) = (line for line in ax.lines if line.get_label() == "wrong sign")
    close(crosses.get_xdata(), [2, 4, 6])
    assert quadrature_rule(GRADED, lambda x: np.exp(1j * x)).plot(ax) is ax
    plt.close("all")
