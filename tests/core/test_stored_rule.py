"""A rule that an earlier release pickled opens whole, and a rule prints in plain words."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from support import NAN, close

from xr_lsquad import StabilityWarning
from xr_lsquad.core import Rule, quadrature_rule

# Release 0.1.0 wrote this file, and it must never be written again. It holds
# quadrature_rule([2000, 0, 3000, 1000], lambda x: 1 + x / 1000, degree=2, bounds=(0, 2000)).
VERSION_1 = Path(__file__).parents[1] / "stored" / "rule_version_1.pickle.gz"


@pytest.fixture
def stored():
    return pickle.loads(gzip.decompress(VERSION_1.read_bytes()))


def test_version_1_keeps_every_attribute(stored):
    assert type(stored) is Rule
    assert set(vars(stored)) == set(vars(quadrature_rule([0, 1])))
    assert (stored.method, stored.degree, stored.bounds) == ("ls", 2, (0, 2000))
    close(stored.nodes, [2000, 0, 3000, 1000])
    # These are the integrals of the weight function times the three Lagrange parabolas.
    close(stored.weights, [1000, 1000 / 3, 0, 8000 / 3])
    close([stored.kappa, stored.weight_norm], [4000, 4000])
    assert stored.sign_consistency == 0
    assert 0 < stored.residual < 1e-11
    assert not stored.weights.flags.writeable


def test_version_1_integrates_and_can_be_stored_again(stored):
    for rule in stored, pickle.loads(pickle.dumps(stored)):
        close(rule([4, 0, NAN, 1]), 1000 * (8 / 3 + 4))
        assert np.isnan(rule([4, NAN, 9, 1]))
        assert "4 nodes of 'x', from 0 to 2000" in repr(rule)


def test_version_1_draws_its_weight_function(stored):
    plt = pytest.importorskip("matplotlib.pyplot")
    (curve,) = stored.plot().figure.axes[1].lines
    close(curve.get_ydata(), 1 + curve.get_xdata() / 1000)
    close(curve.get_xdata()[[0, -1]], [0, 2000])
    plt.close("all")


def test_a_good_rule_says_so():
    text = repr(quadrature_rule([0, 1, 2], degree=2))
    assert "exact for polynomials up to degree 2" in text
    assert "It is stable: it does not amplify errors" in text
    assert "None of its weights has the opposite sign" in text


def test_negative_weights_are_counted_and_their_effect_is_stated():
    # The Newton-Cotes weights on nine points are these multiples of 8 / 28350.
    factor = np.abs([989, 5888, -928, 10496, -4540, 10496, -928, 5888, 989]).sum() / 28350
    text = repr(quadrature_rule(range(9), degree=8))
    assert f"It is stable: it amplifies errors in the data at most {factor:.2f} times" in text
    assert "3 of its weights have the opposite sign" in text


def test_an_unstable_rule_says_so():
    with pytest.warns(StabilityWarning):
        text = repr(quadrature_rule([0, 19, 20], degree=2))
    assert "It is unstable" in text
    assert "1 of its weights has the opposite sign" in text
