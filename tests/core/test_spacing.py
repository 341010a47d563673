"""What each limit on the spacing is for.

The default rule chooses its pieces by the widths of the intervals. Each test has a grid on which
the wrong choice shows, as lost accuracy or as noise, and names the limit that prevents it.
"""

from itertools import pairwise

import numpy as np
import pytest

from xr_lsquad.core import quadrature_rule

pytestmark = pytest.mark.usefixtures("backend")
EVEN = [1.0] * 12


@pytest.fixture(params=["as given", "mirrored"])
def grid(request):
    """Makes positions from widths. Spacing that shrinks is judged apart from spacing that grows."""
    step = 1 if request.param == "as given" else -1
    return lambda *widths: np.r_[0, np.hstack(widths)[::step].cumsum()]


def wave_error(x):
    """The error for exp(3i u), with u from 0 to 1 along `x`, as a ratio to the trapezoid's."""
    u = x / x[-1]
    wave, exact = np.exp(3j * u), (np.exp(3j) - 1) / 3j
    return abs(quadrature_rule(x)(wave) / x[-1] - exact) / abs(np.trapezoid(wave, u) - exact)


def test_a_close_pair_is_not_interpolated(grid):
    """_REGULAR: a polynomial through both samples would take their noise for a steep slope."""
    x = grid(EVEN, 0.01, EVEN)
    for low, high in pairwise(x):
        weights = quadrature_rule(x, bounds=(low, high)).weights
        assert np.linalg.norm(weights) < 1.5 * (high - low)


@pytest.mark.parametrize("holes", [1, 5])
def test_two_missing_samples_keep_the_high_order(grid, holes):
    """_HOLE: interpolation gives a negative weight here, and mending that leaves a cubic."""
    x = grid(*[EVEN, 3] * holes, EVEN)
    assert quadrature_rule(x).weights.min() > 0
    assert wave_error(x) < 1e-3


def test_a_wide_interval_near_an_end_keeps_the_high_order(grid):
    """_GENTLE, at an end: a one-sided polynomial through six samples would swing there."""
    assert wave_error(grid(1, 2.5, EVEN, EVEN)) < 1.5e-4


def test_a_stretched_piece_does_not_spread_over_uneven_widths(grid):
    """_GENTLE, inside: a piece that is a cubic in the index needs widths that change smoothly."""
    assert wave_error(grid(EVEN, 1.2, 4.8, 3.2, [4] * 8)) < 3e-3


def test_spacing_that_grows_and_falls_back_is_not_stretched(grid):
    """The low end of _STEP_RANGE: one step of 0.7 among those that grow."""
    assert wave_error(grid(EVEN, 1.5, 3.9, 2.8, 4, [4] * 8)) < 3e-3


@pytest.mark.parametrize("jump", [6, 20])
def test_a_sudden_jump_in_spacing_is_not_stretched(grid, jump):
    """The high end of _STEP_RANGE: position is then nothing like a cubic in the index."""
    assert wave_error(grid(EVEN, 1.3, [1.3 * jump] * 8)) < 5e-3


def test_one_change_of_sampling_rate_is_not_stretched(grid):
    """_GROWTH: a drift of 1% a step on either side is not growth."""
    assert wave_error(grid(np.repeat([1, 4], 12) * 1.01 ** np.arange(24))) < 1e-3


def test_slow_growth_keeps_the_high_order(grid):
    """_STRETCH: a piece for stretched spacing is exact only for lines, and is not needed yet."""
    x = grid(1.12 ** np.arange(20))
    assert wave_error(x) < 2e-3
    assert quadrature_rule(x)(x**3) == pytest.approx(x[-1] ** 4 / 4, rel=1e-12)


@pytest.mark.parametrize("rise", [[1.5, 2.2, 3.3], [1.4, 2, 2.8, 4]])
def test_a_short_rise_in_spacing_is_not_stretched(grid, rise):
    """_TURN: the widths grow for a few steps, as they may by chance, and then fall back."""
    assert wave_error(grid(EVEN, rise, EVEN)) < 2e-4


@pytest.mark.parametrize("unit", [1e-120, 1e-100, 1e-80, 1e-40, 1e40, 1e60, 1e100])
def test_the_unit_of_the_positions_does_not_matter(unit):
    """_TINY and _HUGE: products of eight such widths underflow or overflow."""
    x = np.r_[0, (1 + 0.2 * np.sin(np.arange(24))).cumsum()]
    assert wave_error(unit * x) < 1e-3


@pytest.mark.parametrize(("gap", "allowed"), [(5, 1e-3), (10, 0.3)])
def test_a_gap_is_bridged_from_samples_that_span_it(grid, gap, allowed):
    """_SPAN: four neighbours a side are too close together to give the curve across the gap."""
    assert wave_error(grid(EVEN, gap, EVEN)) < allowed
