"""The default rule."""

import numpy as np
import pytest
from hypothesis import given
from numpy.polynomial import Polynomial
from scipy.integrate import trapezoid
from support import both_backends, close, generators, grids, series

from xr_lsquad.core import quadrature_rule


@pytest.mark.usefixtures("backend")
@given(grids)
def test_weights_are_non_negative_and_sum_to_the_length(x):
    for period in None, np.ptp(x) + 0.7:
        weights = quadrature_rule(x, period=period).weights
        assert weights.min() >= 0
        close(weights.sum(), period or np.ptp(x))


@given(grids, generators)
def test_degree_one_is_the_trapezoid(x, rng):
    y = rng.uniform(1, 2, len(x))
    close(series(x, y).lsquad.integrate("x", method="composite", degree=1), trapezoid(y, x))


@given(grids)
def test_a_mirrored_grid_has_mirrored_weights(x):
    close(quadrature_rule(-x).weights, quadrature_rule(x).weights, 1e-9)


@pytest.mark.parametrize("grading", [0, 0.5, 2])
def test_sixth_order_with_the_ends(grading):
    errors = []
    for n in 33, 65, 129:
        u = np.linspace(0, 1, n)
        x = (u + grading * u**2) / (1 + grading)
        errors.append(abs(quadrature_rule(x)(np.exp(4 * x)) - np.expm1(4) / 4))
    assert (np.log2(np.divide(errors[:-1], errors[1:])) > 6).all()


def test_inner_pieces_are_the_published_eight_point_rule():
    published = np.array([-191, 1879, -9531, 68323, 68323, -9531, 1879, -191]) / 120960
    close(quadrature_rule(np.arange(20), bounds=(9, 10)).weights[6:14], published)


@pytest.mark.usefixtures("backend")
def test_a_long_gap_is_bridged_at_high_order():
    x = np.linspace(0, 1, 300)
    x = x[abs(x - 0.4) > 0.06]
    exact, y = np.sin(7) / 7, np.cos(7 * x)
    assert abs(quadrature_rule(x)(y) - exact) < 0.02 * abs(trapezoid(y, x) - exact)


@given(generators)
def test_noise_is_not_amplified_on_random_points(rng):
    x = np.sort(rng.random(200))
    plain = quadrature_rule(x, method="composite", degree=1).weights
    assert np.linalg.norm(quadrature_rule(x).weights) < 1.3 * np.linalg.norm(plain)


@given(grids, generators)
@pytest.mark.slow
def test_numba_and_numpy_agree(x, rng):
    bounds = np.sort(rng.uniform(x[0], x[-1], 2))
    found = both_backends(
        lambda: [quadrature_rule(x).weights, quadrature_rule(x, np.cos, bounds=bounds).weights]
    )
    close(found[0], found[1], 1e-10)


def test_extreme_spacings_stay_finite():
    x = np.r_[0, 1e-200, 1e-100, 1e-9, 1, 2, 3, 4, 1e12, 1e30]
    close(quadrature_rule(x)(x), 0.5e60)


def test_deep_levels_are_not_spoilt_by_the_thermocline():
    """A polynomial through the close upper levels would swing widely over the deep ones."""
    z = np.r_[0:211:30, 260, 450, 940, 1800, 3000, 4500.0]
    rule, abyss = quadrature_rule(z, bounds=(940, None)), np.exp(-z / 1500)
    # The layer looks one level up, to 450 m, and gives that level 1% of its thickness.
    assert not rule.weights[z < 450].any()
    assert abs(rule.weights[z == 450]) < 0.012 * (4500 - 940)
    # So a thermocline twenty times as strong as the deep signal hardly shows in the layer.
    exact = 1500 * (abyss[-4] - abyss[-1]) + 20 * 80 * (np.exp(-940 / 80) - np.exp(-4500 / 80))
    close(rule(abyss + 20 * np.exp(-z / 80)), exact, 0.01)


def test_the_tail_of_a_power_law_on_logarithmic_points():
    x = np.geomspace(1, 1000, 16)
    exact, plain = (100**-2 - 1000**-2) / 2, trapezoid(x[10:] ** -3, x[10:])
    found = series(x, x**-3).lsquad.integrate("x", bounds=(100, 1000))
    assert abs(found - exact) < 0.5 * abs(plain - exact)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("growth", [1.4, 1.7, 2.2])
def test_stretched_levels_integrate_cubics_in_the_index(growth):
    # The spacing of these levels grows steadily, and position and value are both cubics in k.
    position = Polynomial.fit(range(4), growth ** np.arange(4), 3).convert()
    value = Polynomial([3, -2, 0.5, 0.1])
    x = np.r_[growth ** np.arange(-3, 0), position(np.arange(4)), growth ** np.arange(4, 7)]
    exact = (value * position.deriv()).integ(lbnd=1)(2)
    close(quadrature_rule(x, bounds=(x[4], x[5]))(value(np.arange(-3, 7))), exact)
    assert quadrature_rule(x).degree == 1


@pytest.mark.parametrize("scale", [60, 150, 400])
def test_a_thermocline_on_doubling_levels_beats_the_trapezoid(scale):
    z = np.array([0, 25, 50, 100, 200, 400, 800, 1600.0])
    y, exact = np.exp(-z / scale), -scale * np.expm1(-1600 / scale)
    assert abs(quadrature_rule(z)(y) - exact) < 0.3 * abs(trapezoid(y, z) - exact)
