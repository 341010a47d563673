"""Error bars."""

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import cumulative_trapezoid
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
    poor, good = profile.lsquad.estimate("x", degree=1, method="ls"), profile.lsquad.estimate("x")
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


def rough_records(rng, signal, count, draws=2000):
    """`count` even samples of each record from 0 to 1, and its integral."""
    if signal == "noise":
        return rng.normal(size=(draws, count)), np.zeros(draws)
    walks = rng.normal(size=(draws, 40 * (count - 1) + 1)).cumsum(axis=1)
    return walks[:, ::40], np.trapezoid(walks, dx=1 / (walks.shape[1] - 1))


@pytest.mark.parametrize("signal", ["walk", "noise"])
@pytest.mark.parametrize("count", [3, 4, 5, 6, 8, 10])
def test_nine_in_ten_holds_on_a_few_samples(signal, count):
    values, truth = rough_records(np.random.default_rng(3), signal, count)
    data = xr.DataArray(values, {"x": np.linspace(0, 1, count)}, ["draw", "x"])
    result = data.lsquad.estimate("x")
    ratio = result.error / abs(result.integral - truth)
    assert (ratio >= 1).mean() >= 0.87
    assert ratio.median() <= (20 if count < 6 else 10)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("own_coord", [False, True])
@pytest.mark.parametrize("bounds", [None, (0, 100), (2.5, 30)])
def test_each_column_counts_its_own_samples(own_coord, bounds):
    rng, x = np.random.default_rng(4), np.arange(40.0)
    kept = rng.random((30, 40)).argsort(axis=1) < np.arange(3, 33)[:, None]
    data = xr.DataArray(np.where(kept, rng.normal(size=kept.shape), NAN), {"x": x}, ["c", "x"])
    options = {"bounds": bounds, "outside": "clip", "skipna": True}
    coord = data.x.broadcast_like(data) if own_coord else None
    alone = [column.dropna("x").lsquad.estimate("x", **options).error for column in data]
    close(data.lsquad.estimate("x", coord=coord, **options).error, alone, 1e-9)


def test_a_short_range_of_a_long_record_has_few_samples():
    values = np.random.default_rng(5).normal(size=(2000, 40))
    result = xr.DataArray(values, dims=["draw", "x"]).lsquad.estimate("x", bounds=(20, 21))
    assert (result.error >= abs(result.integral)).mean() >= 0.97


def test_a_few_samples_of_a_cubic_leave_no_error():
    data = series(np.arange(6.0), lambda x: x**3 - 4 * x)
    assert data.lsquad.estimate("x").error < 1e-10


@pytest.mark.parametrize("count", [6, 8])
@pytest.mark.parametrize("along", ["pres", "alt"])
def test_a_radiosonde_on_a_few_levels(load, along, count):
    sonde = load("arm_sonde_bnf_20250619").isel(time=slice(4990)).sortby(along).astype(float)
    names = ["tdry", "dp", "rh", "wspd", "deg", "u_wind", "v_wind", "asc"]
    x, y = sonde[along].values, np.stack([sonde[name].values for name in names])
    rng, steps = np.random.default_rng(6), np.linspace(0, 1, count)
    start, stop = rng.integers(0, 1200, (300, 1)), rng.integers(3800, 4990, (300, 1))
    kept = np.searchsorted(x, x[start] + steps * (x[stop] - x[start])).clip(max=stop)
    running = cumulative_trapezoid(y, x, initial=0)
    truth = running[:, kept[:, -1]] - running[:, kept[:, 0]]
    data = xr.DataArray(y[:, kept], {"x": (("draw", "level"), x[kept])}, ["name", "draw", "level"])
    result = data.lsquad.estimate("level", coord="x")
    ratio = result.error / abs(result.integral - truth)
    assert (ratio >= 1).mean() >= 0.9
    assert (ratio >= 1).mean("draw").min() >= 0.8
    assert ratio.median() <= 10
