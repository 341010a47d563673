"""Error bars."""

import numpy as np
import pytest
import xarray as xr
from support import GRADED, NAN, close, series

FINE = np.linspace(0, 1, 20_001)


@pytest.mark.parametrize("signal", ["smooth", "walk", "noisy"])
@pytest.mark.parametrize("grid", ["jittered", "random"])
def test_the_error_covers_the_truth_without_being_idle(signal, grid):
    rng, draws = np.random.default_rng(1), 100
    if grid == "jittered":
        at = np.linspace(0, 20_000, 41).astype(int) + rng.integers(-100, 100, (draws, 41))
    else:
        at = rng.integers(0, 20_000, (draws, 41))
    at[:, 0], at[:, -1] = 0, 20_000
    if signal == "walk":
        walks = rng.normal(size=(draws, len(FINE))).cumsum(axis=1)
        values, truth = np.take_along_axis(walks, at, 1), np.trapezoid(walks, FINE)
    else:
        values, truth = np.sin(9 * FINE[at]), (1 - np.cos(9)) / 9
        values += (signal == "noisy") * 0.01 * rng.normal(size=values.shape)
    result = xr.DataArray(values).lsquad.estimate("dim_1", coord=xr.DataArray(FINE[at]))
    ratio = result.error / abs(result.integral - truth)
    assert (ratio >= 1).mean() >= 0.85
    assert ratio.median() <= 20


def test_a_poor_degree_is_exposed():
    profile = series(np.expm1(np.linspace(0, 8, 40)), lambda z: np.exp(-z / 100))
    poor, good = profile.lsquad.estimate("x", degree=1), profile.lsquad.estimate("x")
    assert poor.error > abs(poor.integral - 100) > 100 * good.error
    assert good.error > abs(good.integral - 100)


def test_the_error_on_stretched_depths_is_not_idle():
    rng = np.random.default_rng(2)
    z = np.geomspace(1, rng.uniform(2000, 5000, 50), 30) - 1
    scale = rng.uniform(50, 500, 50)
    result = xr.DataArray(np.exp(-z / scale)).lsquad.estimate("dim_0", coord=xr.DataArray(z))
    ratio = result.error / abs(result.integral + scale * np.expm1(-z[-1] / scale))
    assert (ratio >= 1).mean() >= 0.85
    assert ratio.median() <= 20


@pytest.mark.parametrize("skipna", [False, True])
def test_noise_agrees_with_monte_carlo(skipna):
    sigma = series(GRADED, lambda x: 0.1 * x)
    data = series(GRADED, np.sin)
    if skipna:
        data[[3, 4, 20]] = sigma[3] = NAN
    draws = xr.DataArray(np.random.default_rng(0).normal(size=(20_000, 41)), dims=["draw", "x"])
    spread = (data + sigma * draws).lsquad.integrate("x", np.cos, skipna=skipna).std()
    close(data.lsquad.estimate("x", np.cos, skipna=skipna, noise=sigma).noise, spread, 0.02)


def test_noise_over_two_dimensions():
    data = xr.DataArray(np.ones((3, 3)), dims=["x", "y"])
    result = data.lsquad.estimate(["x", "y"], noise=2)
    close([result.integral, result.noise], [4, 2 * (1 + 16 + 1) / 9])
    assert result.error < 1e-12


def test_two_samples_give_no_estimate():
    result = series([0, 1], [1, 2]).lsquad.estimate("x")
    assert set(result) == {"integral", "error"}
    close([result.integral, result.error], [1.5, NAN])


def test_missing_columns_are_nan_throughout():
    result = series([0, 1, 2], NAN).lsquad.estimate("x", noise=1)
    assert result.to_dataarray().isnull().all()


def test_noise_beside_a_nan_past_the_bounds():
    data = series([0, 1, 2, 3], [1, 1, 1, NAN])
    close(data.lsquad.estimate("x", bounds=(0, 2), noise=3 * data).noise, np.sqrt(1 + 16 + 1))
