"""`bounds`, `outside`, `period`, and the cumulative and binned integrals."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import GRADED, NAN, close, series

CUBIC = series(GRADED, lambda x: 4 * x**3)
LINE = series([1, 2, 3, 4], [1, 2, 3, 4])


@pytest.mark.parametrize("method", ["composite", "ls", "nnls"])
def test_bounds_between_samples_and_reversed(method):
    close(CUBIC.lsquad.integrate("x", method=method, bounds=(1.5, 7.2)), 7.2**4 - 1.5**4)
    close(CUBIC.lsquad.integrate("x", method=method, bounds=(7.2, 1.5)), 1.5**4 - 7.2**4)
    close(CUBIC.lsquad.integrate("x", method=method, bounds=(2, 2)), 0)
    close(CUBIC.lsquad.mean("x", method=method, bounds=(5, 2)), (5**4 - 2**4) / 3)


@pytest.mark.parametrize("method", ["composite", "ls"])
@pytest.mark.parametrize(
    ("outside", "expected"),
    [("extrapolate", 12.5), ("hold", 12.5), ("clip", 7.5), (("hold", "clip"), 8.5)],
)
def test_outside(method, outside, expected):
    close(LINE.lsquad.integrate("x", method=method, bounds=(0, 5), outside=outside), expected)


def test_extrapolation_continues_the_curve_for_one_spacing():
    close(CUBIC.lsquad.integrate("x", bounds=(0.9, 9.29)), 9.29**4 - 0.9**4)
    with pytest.raises(ValueError, match="one spacing past"):
        CUBIC.lsquad.integrate("x", bounds=(None, 9.31))


def test_ls_reaches_further():
    close(LINE.lsquad.integrate("x", degree=1, bounds=(-2, 7)), 22.5)


def test_bounds_wholly_outside():
    close(LINE.lsquad.integrate("x", bounds=(10, 12), outside="hold"), 8)
    close(LINE.lsquad.integrate("x", bounds=(10, 12), outside="clip"), 0)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("columns", [9, 30_000])
def test_bounds_by_column(columns):
    rng = np.random.default_rng(0)
    top = np.r_[NAN, 20, 9, GRADED[7], 1, 1 + 1e-9, rng.uniform(1, 9.2, columns - 6)]
    data = CUBIC.expand_dims(c=columns).copy()
    b, valid = xr.DataArray(top, dims="c"), top < 10
    close(data.lsquad.integrate("x", bounds=(None, b)), np.where(valid, top**4 - 1, NAN))
    mean = np.where(valid & (top > 1), (top + 1) * (top**2 + 1), NAN)
    close(data.lsquad.mean("x", bounds=(None, b)), mean, 1e-9)


@pytest.mark.usefixtures("backend")
def test_both_bounds_by_column():
    a, b = xr.DataArray(np.random.default_rng(0).uniform(1, 4, (2, 4000)), dims=["end", "c"])
    close(LINE.expand_dims(c=4000).lsquad.integrate("x", bounds=(a, b)), (b**2 - a**2) / 2)


def test_bounds_can_add_a_dimension():
    tops = xr.DataArray([2.0, 3.0], {"top": ["low", "high"]})
    xr.testing.assert_allclose(CUBIC.lsquad.integrate("x", bounds=(1, tops)), tops**4 - 1)


def test_a_bound_means_the_float32_level_that_it_names():
    data = series(np.float32([0.1, 0.3, 0.7, 0.9]), [1, 1, 1, NAN])
    close(data.lsquad.integrate("x", bounds=(0.1, 0.7)), 0.6, 1e-6)


def test_period_with_a_repeated_end_and_bounds_across_the_seam():
    wave = series(np.linspace(0, 2 * np.pi, 61), np.cos)
    options = {"period": 2 * np.pi}
    close(wave.lsquad.integrate("x", np.cos, **options), np.pi, 1e-9)
    close(wave.lsquad.integrate("x", bounds=(-1, 15), **options), np.sin(15) + np.sin(1), 1e-9)
    close((wave + 1).lsquad.cumulative_integrate("x", **options), wave.x + np.sin(wave.x), 1e-9)
    gappy = wave.where((wave.x > 0.15) & (wave.x < 6.25))
    close(gappy.lsquad.integrate("x", np.cos, skipna=True, **options), np.pi, 1e-6)


@pytest.mark.parametrize("method", ["composite", "ls"])
@pytest.mark.parametrize("size", [41, 500])
def test_cumulative_in_the_datas_order(method, size):
    x = np.random.default_rng(0).permutation(np.linspace(1, 3, size) ** 2)
    data = series(x, lambda x: 4 * x**3).lsquad
    close(data.cumulative_integrate("x", method=method), x**4 - 1, 1e-9)
    close(data.cumulative_integrate("x", method=method, reverse=True), 9**4 - x**4, 1e-9)
    close(data.cumulative_integrate("x", method=method, origin=2.5), x**4 - 2.5**4, 1e-9)
    close(
        data.cumulative_integrate("x", method=method, bounds=(2, 5)), x.clip(2, 5) ** 4 - 16, 1e-9
    )


def test_an_origin_by_column_may_lie_past_the_samples():
    origin = xr.DataArray([0.0, 2.5], dims="c")
    result = series([1, 2, 3]).lsquad.cumulative_integrate("x", origin=origin, outside="hold")
    close(result, [[1, -1.5], [2, -0.5], [3, 0.5]])


@pytest.mark.parametrize("method", ["composite", "ls"])
def test_bins_are_labelled_as_by_groupby_bins(method):
    edges = np.array([1, 2.5, 2.6, 9])
    result = CUBIC.lsquad.mean_bins("x", edges, method=method)
    close(result, np.diff(edges**4) / np.diff(edges), 1e-9)
    assert result.indexes["x_bins"].equals(pd.IntervalIndex.from_breaks(edges))


def test_bounds_cut_bins_short():
    close(series(range(9)).lsquad.integrate_bins("x", [-50, 3, 6, 50], bounds=(1, 5)), [2, 2, 0])


def test_several_dimensions():
    data = CUBIC * series(np.arange(5), lambda y: 2 * y).rename(x="y")
    close(data.lsquad.integrate(["x", "y"], bounds={"y": (1, 3)}, method={"x": "ls"}), 6560 * 8)
    close(data.lsquad.mean(["y", "x"]), 820 * 4)
    close(data.lsquad.cumulative_integrate(["x", "y"]), (data.x**4 - 1) * data.y**2)
    close(data.lsquad.integrate_bins(["x", "y"], {"x": [1, 2], "y": [0, 1, 3]}), [[15, 120]])
    close((data.lsquad.weights(["x", "y"]) * data).sum(), 6560 * 16)


def test_a_mean_over_two_dimensions_weighs_columns_by_their_length():
    data = xr.DataArray([[1, 1, 1, 1], [5, 5, NAN, NAN]], dims=["y", "x"])
    close(data.lsquad.mean(["x", "y"], skipna=True), (3 * 1 + 1 * 5) / 4)


def test_coslat_finds_the_latitude():
    lat, lon = np.arange(-89, 90, 2), np.arange(0, 80, 10)
    data = xr.DataArray(np.ones((8, 90)), {"lon": lon, "lat": lat})
    close(
        data.lsquad.integrate(["lon", "lat"], "coslat", bounds={"lat": (-90, 90)}), 70 * 360 / np.pi
    )
