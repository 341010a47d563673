"""method="trapezoid" is the composite rule with straight lines."""

import pickle

import numpy as np
import pytest
from support import close, series

from xr_lsquad.core import quadrature_rule

X = np.array([0.0, 1, 3, 4, 7, 9])
DATA = series(X, np.square)
PIECES = np.diff(X) * (X[1:] ** 2 + X[:-1] ** 2) / 2


@pytest.mark.parametrize("degree", [None, 1])
def test_every_verb(degree):
    verbs, options = DATA.lsquad, {"method": "trapezoid", "degree": degree}
    close(verbs.integrate("x", **options), PIECES.sum())
    close(verbs.mean("x", **options), PIECES.sum() / 9)
    close(verbs.cumulative_integrate("x", **options), np.append(0, PIECES.cumsum()))
    close(verbs.integrate_bins("x", [0, 3, 9], **options), [PIECES[:2].sum(), PIECES[2:].sum()])
    close(verbs.mean_bins("x", [0, 3], **options), [PIECES[:2].sum() / 3])
    close(verbs.weights("x", **options), [0.5, 1.5, 1.5, 2, 2.5, 1])
    close(verbs.estimate("x", **options).integral, PIECES.sum())
    close(verbs.integrate("x", period=10, **options), PIECES.sum() + 81 / 2)
    for rule in verbs.rule("x", **options), quadrature_rule(X, **options):
        rule = pickle.loads(pickle.dumps(rule))
        assert (rule.method, rule.degree) == ("composite", 1)
        close(rule(X**2), PIECES.sum())


@pytest.mark.parametrize("degree", [None, 1])
def test_cut_cells_stay_constant(degree):
    options = {"cells": "start", "bounds": (0, 5), "method": "trapezoid", "degree": degree}
    close(DATA.lsquad.integrate("x", **options), 0 + 2 * 1 + 9 + 16)


@pytest.mark.parametrize("cells", [None, "start"])
@pytest.mark.parametrize("degree", [0, 2, True, np.arange(1000)])
def test_another_degree_is_refused(degree, cells):
    with pytest.raises(ValueError, match=r"^degree=.{1,40} does not go with method='trapezoid'"):
        DATA.lsquad.integrate("x", method="trapezoid", degree=degree, cells=cells)
