"""`skipna`, `max_gap` and `coord`."""

import numpy as np
import pytest
import xarray as xr
from support import GRADED, NAN, close, series

from xr_lsquad import StabilityWarning

METHODS = ["composite", "ls", "nnls"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("chunk", [None, 4])
def test_only_a_nan_within_or_beside_the_bounds_spreads(method, chunk):
    x = np.arange(40.0)
    data = xr.DataArray(np.where(np.eye(40), NAN, 3 * x**2), {"x": x}, ["c", "x"])
    data = data if chunk is None else data.chunk(x=chunk)
    result = data.lsquad.integrate("x", method=method, bounds=(6.5, 33))
    close(result, np.where((x >= 6) & (x <= 33), NAN, 33**3 - 6.5**3))


def test_a_nan_spreads_whatever_its_weight():
    data = series(range(30), np.where(np.arange(30) == 25, NAN, 1))
    assert data.lsquad.integrate("x", lambda x: x < 5).isnull()


@pytest.mark.parametrize("chunk", [-1, 30])
def test_a_nan_spoils_only_its_own_bins_and_what_follows_it(chunk):
    x = np.arange(200.0)
    data = series(x, np.where(x == 91, NAN, 2 * x)).chunk(x=chunk).lsquad
    close(data.integrate_bins("x", [0, 90, 92, 199]), [8100, NAN, 199**2 - 92**2])
    close(data.cumulative_integrate("x"), np.where(x < 91, x**2, NAN))
    close(data.cumulative_integrate("x", reverse=True), np.where(x > 91, 199**2 - x**2, NAN))


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_sea_floor(method, dtype):
    levels = np.tile(np.arange(9), 500)
    x = np.arange(8.0)
    sea = xr.DataArray(np.where(x[:, None] < levels, 2, NAN).astype(dtype), {"x": x}, ["x", "c"])
    floor, options = np.where(levels > 0, levels - 1, NAN), {"method": method, "skipna": True}
    close(sea.lsquad.integrate("x", **options), 2 * floor, 1e-6)
    close(sea.lsquad.mean("x", **options), np.where(floor > 0, 2, NAN), 1e-6)
    for outside, length in ("extrapolate", np.where(floor >= 4, 4, NAN)), ("hold", 4 + 0 * floor):
        close(
            sea.lsquad.integrate("x", bounds=(0, 4), outside=outside, **options), 2 * length, 1e-6
        )
    close(
        sea.lsquad.integrate("x", bounds=(0, 4), outside="clip", **options),
        2 * floor.clip(0, 4),
        1e-6,
    )
    if method != "nnls":
        close(
            sea.lsquad.cumulative_integrate("x", **options), 2 * np.minimum(x[:, None], floor), 1e-6
        )


@pytest.mark.parametrize("method", METHODS)
def test_max_gap_is_left_out_of_the_divisor_too(method):
    data = series([0, 1, 2, 10, 11, 12], lambda x: x)
    close(data.lsquad.integrate("x", method=method, max_gap=5), 24)
    close(data.lsquad.mean("x", method=method, max_gap=5), 6)


def test_a_gap_equal_to_max_gap_is_kept_despite_rounding():
    close(series(np.arange(50) * 0.1).lsquad.integrate("x", max_gap=0.1), 4.9)


def test_a_bin_inside_a_gap():
    data = series([0, 1, 5, 6], 3).lsquad
    close(data.integrate_bins("x", [0, 2, 4, 6], max_gap=2), [3, 0, 3])
    close(data.mean_bins("x", [0, 2, 4, 6], max_gap=2), [3, NAN, 3])


def test_a_repeat_stands_in_for_a_missing_sample():
    close(series([0, 1, 1], [2, NAN, 4]).lsquad.integrate("x", skipna=True), 3)


@pytest.mark.parametrize("method", METHODS)
def test_messy_columns(method):
    rng = np.random.default_rng(0)
    good = np.r_[GRADED, GRADED[:3], NAN]
    x = np.stack([good, rng.permutation(2 * good), good * NAN, np.r_[good[:-1], np.inf]])
    coord = xr.DataArray(x, dims=["c", "z"])
    close((2 * coord).lsquad.integrate("z", coord=coord, method=method), [80, 320, NAN, NAN])
    bounded = (2 * coord).lsquad.integrate("z", coord=coord, method=method, bounds=(3, 12))
    close(bounded, [NAN, 135, NAN, NAN])


def test_degree_is_a_ceiling_only_in_columns_that_lost_samples():
    x = np.arange(30.0)
    data = xr.DataArray([np.where(x < 2, x, NAN), np.where(x < 29, x, NAN)], {"x": x}, ["c", "x"])
    close(data.lsquad.integrate("x", degree=10, skipna=True), [0.5, 392])
    close(data.lsquad.integrate("x", degree=28, coord=data), [0.5, 392])
    with pytest.warns(StabilityWarning) as caught:
        data.fillna(1).lsquad.integrate("x", degree=28, skipna=True)
    assert len(caught) == 1


def test_a_weight_that_cancels_in_one_column():
    tops = xr.DataArray([1.0, 2.0], dims="c")
    with pytest.warns(RuntimeWarning, match="integrates to zero"):
        result = series([-1, 0, 2], 7).lsquad.mean("x", lambda x: x, bounds=(-1, tops))
    close(result, [NAN, 7])
