"""Cells under held ends, weights, lazy options and many ranges."""

import numpy as np
import pytest
import xarray as xr
from support import NAN, close, series


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_weight_is_integrated_over_a_held_stretch_that_no_cell_touches(lazy, sign):
    ones = xr.DataArray(np.ones((2, 1)), dims=["c", "z"])
    edges = sign * xr.DataArray([[0, 1], [10, 20]], dims=["c", "edge"])
    options = {"bounds": (0, 4 * sign)[::sign], "outside": ("hold", "clip")[::sign]}
    ones = ones.chunk(c=1) if lazy else ones
    close(ones.lsquad.integrate("z", np.abs, cells=edges, **options), [0.5, 8])


def test_a_weighted_mean_across_the_seam():
    ones = series(np.arange(360.0)) * xr.DataArray(np.ones(50), dims="c")
    options = {"cells": "centre", "period": 360, "bounds": (-180, 180)}
    close(ones.lsquad.mean("x", lambda x: 2 + np.cos(np.deg2rad(x)), **options), 1)


@pytest.mark.parametrize("step", [1, -1])
def test_a_weighted_mean_of_cells_that_are_mostly_missing(step):
    data = series(np.arange(6.0), [NAN, NAN, 3, NAN, 7, NAN])[::step]
    mean = data.lsquad.mean("x", lambda x: x, cells="centre", skipna=True)
    close(mean, (2 * 3 + 4 * 7) / 6)


ONES = xr.DataArray(np.ones((2, 4)), dims=["c", "x"])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"measure": ONES, "weight": xr.DataArray([1, 2, 3, 4], dims="x").chunk()}, 10),
        ({"measure": ONES, "bounds": (0, xr.DataArray([2.5]).chunk()[0])}, 2.5),
        ({"cells": "start", "bounds": (0, xr.DataArray([9.0]).chunk()[0]), "outside": "hold"}, 9),
    ],
)
def test_lazy_options_on_a_chunked_axis(options, expected):
    close(ONES.chunk(x=2).lsquad.integrate("x", **options), [expected] * 2)


@pytest.mark.parametrize("form", ["shared", "by column", "lazy"])
def test_an_infinite_value_reaches_only_the_results_that_it_has_weight_in(form, backend):
    data = series([0.0, 86, 105], [3, 2, np.inf]) * xr.DataArray(np.ones(5000), dims="c")
    coord = data.x.broadcast_like(data) if form == "by column" else None
    data = data.chunk(c=1000) if form == "lazy" else data
    result = data.lsquad.cumulative_integrate("x", coord=coord, bounds=(None, 87))
    np.testing.assert_allclose(result.T, [[0, 215, np.inf]] * 5000)


def test_a_lap_in_each_of_many_bins_is_refused():
    with pytest.raises(ValueError, match="limit"):
        series(np.arange(1440.0)).lsquad.integrate_bins(
            "x", np.arange(36501) * 1440, cells="start", period=1440
        )
