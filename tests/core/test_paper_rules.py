"""The LS and NNLS rules as the paper defines them."""

import re

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import close, generators, grids

from xr_lsquad import ExactnessWarning, StabilityWarning
from xr_lsquad.core import quadrature_rule

# Each takes the module, NumPy or mpmath, that evaluates it.
PAPER = {
    "1": lambda m, x: 1 + 0 * x,
    "1-x^2": lambda m, x: 1 - x**2,
    "sqrt(1-x^2)": lambda m, x: m.sqrt(1 - x**2),
    "x sqrt(1-x^3)": lambda m, x: x * m.sqrt(1 - x**3),
    "cos(20 pi x)": lambda m, x: m.cos(20 * m.pi * x),
}


@pytest.mark.parametrize("method", ["ls", "nnls"])
@pytest.mark.parametrize("name", PAPER)
def test_exp_against_the_papers_weights(name, method):
    x = np.linspace(-1, 1, 761)
    with mp.workdps(25):
        exact = mp.quad(lambda t: mp.exp(t) * PAPER[name](mp, t), mp.linspace(-1, 1, 41))
    rule = quadrature_rule(x, lambda t: PAPER[name](np, t), 20, method)
    assert abs(rule(np.exp(x)) - float(exact)) < 1e-13
    assert (rule.degree, rule.method) == (20, method)
    assert rule.residual < 1e-13


def test_the_authors_weights(data):
    for _, table in pd.read_csv(data / "author_ls_rules.csv").groupby("rule"):
        rule = quadrature_rule(table.x, degree=table.degree.iloc[0], method="ls", bounds=(-1, 1))
        close(rule.weights, table.weight, 1e-8)


def test_booles_rule_and_gauss():
    close(quadrature_rule(np.arange(5), degree=4).weights, np.array([7, 32, 12, 32, 7]) * 2 / 45)
    x, weights = np.polynomial.legendre.leggauss(64)
    close(quadrature_rule(x, method="ls", bounds=(-1, 1)).weights, weights)


def test_ls_has_the_least_norm():
    x = np.random.default_rng(0).uniform(-0.9, 0.9, 60)
    least = np.linalg.pinv(np.vander(x, 5, increasing=True).T) @ [2, 0, 2 / 3, 0, 2 / 5]
    close(quadrature_rule(x, degree=4, bounds=(-1, 1)).weights, least)


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.filterwarnings("ignore::xr_lsquad.StabilityWarning")
def test_ls_on_many_points(clustered):
    """Past a million values the basis is not stored, unless its recurrence drifts."""
    x = np.random.default_rng(0).uniform(0, 1, 40_000)
    x[0] = 1.3 if clustered else 1
    rule = quadrature_rule(x, degree=30, bounds=(0, x[0]), weight=lambda t: t < 1)
    close(rule(np.cos(9 * x)), np.sin(9) / 9, 1e-9)


@given(grids, st.sampled_from(["ls", "nnls", "composite"]))
def test_exact_up_to_the_degree_it_reports(x, method):
    rule = quadrature_rule(x, method=method)
    t, length = (x - x[0]) / np.ptp(x), np.ptp(x)
    assert rule.kappa <= 2.000001 * length
    for k in range(rule.degree + 1):
        assert rule(t**k) == pytest.approx(length / (k + 1), abs=1e-10 * length)


@given(generators, st.sampled_from(list(PAPER)), st.integers(0, 25))
@pytest.mark.filterwarnings("ignore::xr_lsquad.ExactnessWarning")
@pytest.mark.filterwarnings("ignore::xr_lsquad.StabilityWarning")
def test_nnls_is_sign_consistent_and_sparse(rng, name, degree):
    x = rng.uniform(-1, 1, rng.integers(degree + 2, 200))
    rule = quadrature_rule(x, lambda t: PAPER[name](np, t), degree, "nnls", bounds=(-1, 1))
    assert (rule.weights * PAPER[name](np, x) >= 0).all()
    assert np.count_nonzero(rule.weights) <= degree + 1
    assert rule.sign_consistency == 0


def test_nnls_takes_a_complex_weight_apart():
    x = np.linspace(0, 1, 200)
    rule = quadrature_rule(x, lambda t: np.exp(7j * t), 10, "nnls")
    assert (rule.weights.real * np.cos(7 * x) >= 0).all()
    assert (rule.weights.imag * np.sin(7 * x) >= 0).all()
    close(rule(np.exp(x)), (np.exp(1 + 7j) - 1) / (1 + 7j), 1e-11)


def test_measures_of_the_nine_point_newton_cotes_rule():
    published = np.array([989, 5888, -928, 10496, -4540, 10496, -928, 5888, 989]) * 4 / 14175
    rule = quadrature_rule(np.arange(9), degree=8)
    close([rule.kappa, rule.weight_norm], [abs(published).sum(), 8])
    close(rule.sign_consistency, 2 * 3 / 9)


def test_an_unstable_degree_is_delivered_and_the_stable_one_named():
    x = np.linspace(0, 1, 30)
    with pytest.warns(StabilityWarning) as caught:
        assert quadrature_rule(x, degree=26).degree == 26
    assert caught[0].filename == __file__
    safe = int(re.search(r"highest stable degree is (\d+)", str(caught[0].message))[1])
    assert quadrature_rule(x, degree=safe).kappa <= 2
    assert quadrature_rule(x, method="ls").degree == safe
    with pytest.warns(StabilityWarning):
        quadrature_rule(x, degree=safe + 1)


def test_an_inexact_nnls_rule_reports_its_residual():
    with pytest.warns(ExactnessWarning, match="residual is"):
        rule = quadrature_rule([0, 19, 20], degree=2, method="nnls")
    assert rule.residual > 1
    assert rule.degree < 2


def test_bounds_a_hundred_times_too_wide_are_remarked_on():
    with pytest.warns(StabilityWarning, match="units"):
        quadrature_rule(np.linspace(100, 1000, 10), method="ls", bounds=(0, 1e5))
