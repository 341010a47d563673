"""`by`: integrals and means in bins of another variable."""

import tracemalloc
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, note, settings
from support import NAN, close, generators, random_grid, series

pytestmark = pytest.mark.filterwarnings("ignore::xr_lsquad.AssumptionWarning")


def along(values, dim="z", **more):
    return xr.DataArray(values, dims=dim, **more)


def chunked(chunks, *arrays):
    return [array.chunk(chunks) if chunks else array for array in arrays]


@pytest.mark.parametrize("chunks", [None, 1])
def test_whole_cells(chunks):
    data, by = chunked(chunks, along([1, 2, 3]), along([27.5, 25.5, 27.2], name="sigma"))
    options = {"bins": [25, 26, 27, 28], "by": by, "measure": along([10, 20, 30])}
    close(data.lsquad.integrate_bins("z", **options), [40, 0, 100])
    mean = data.lsquad.mean_bins("z", **options)
    close(mean, [2, NAN, 2.5])
    assert list(mean.sigma_bins.values) == list(pd.IntervalIndex.from_breaks([25, 26, 27, 28]))


@pytest.mark.parametrize("geometry", [{"measure": [10, 10, 10]}, {"cells": "centre"}])
@pytest.mark.parametrize(
    "by", [along([0, 2, 1, 1], "e"), along([[0, 2], [2, 1], [1, 1]], ["z", "n"])]
)
def test_interfaces_that_turn_back_or_stay_level(by, geometry):
    ones = along([1, 1, 1], coords={"z": [5, 15, 25]})
    result = ones.lsquad.integrate_bins("z", [0, 1, 2], by=by, **geometry)
    close(result, [15, 15])
    assert result.dims == ("by_bins",)


@pytest.mark.parametrize("chunks", [None, 2])
def test_heat_above_26_degrees(chunks, backend):
    (t,) = chunked(chunks, series([0, 20, 60, 200], [30, 28, 24, 10]))
    options = {"bins": [26, np.inf], "by": t, "method": "trapezoid"}
    close((t - 26).lsquad.integrate_bins("x", **options), [80])
    close(xr.ones_like(t).lsquad.integrate_bins("x", **options), [40])


def test_the_curve_of_points_is_the_datas_own():
    x = np.linspace(0, 3, 13)
    result = series(x, x**3).lsquad.integrate_bins("x", [0, 0.4, 2], by=series(x, abs(x - 1)))
    inner = (1.4**4 - 0.6**4) / 4
    close(result, [inner, 81 / 4 - inner])


@pytest.mark.parametrize("count", [2, 50, 400])
@pytest.mark.parametrize("dtype", ["f4", "f8", "i8"])
def test_bins_are_closed_as_in_groupby_bins(count, dtype):
    rng = np.random.default_rng(count)
    edges = np.unique(rng.integers(-300, 300, count + 1) / 10)
    by = along(rng.choice([*edges, *rng.uniform(-31, 31, 99)], 6000).astype(dtype), name="b")
    data = along(rng.random(6000))
    expected = data.groupby_bins(by.astype(float), edges, include_lowest=True).sum().fillna(0)
    close(data.lsquad.integrate_bins("z", edges, by=by, measure=1), expected)
    close(data.lsquad.integrate_bins("z", edges[::-1], by=by, measure=1), expected[::-1])


@pytest.mark.parametrize("chunks", [None, 1])
@pytest.mark.parametrize("geometry", [{"measure": 1}, {"cells": "start"}])
def test_missing_values_and_classes(geometry, chunks):
    data = along([[1, NAN, 4, 8], [NAN] * 4, [1, 2, 4, 8]], ["c", "z"])
    by = along([[0.5, 1.5, 1.5, NAN], [NAN] * 4, [9, 9, 9, 9]], ["c", "z"])
    data, by = chunked(chunks, data, by)
    options = {"bins": [0, 1, 2, 3], "by": by, **geometry}
    close(data.lsquad.integrate_bins("z", **options), [[1, NAN, 0], [NAN] * 3, [0, 0, 0]])
    close(data.lsquad.integrate_bins("z", skipna=True, **options)[:2], [[1, 4, 0], [NAN] * 3])
    for share, expected in (0.5, 4), (0.6, NAN):
        mean = data.lsquad.mean_bins("z", skipna=True, min_coverage=share, **options)
        close(mean[0], [1, expected, NAN])


@pytest.mark.parametrize("chunks", [None, 1])
@pytest.mark.parametrize("geometry", [{"measure": [10, 20, 30, 5]}, {"cells": [0, 10, 30, 60, 65]}])
def test_a_cell_with_one_known_interface_is_level(geometry, chunks):
    data, by = chunked(chunks, along([1, 2, 3, 4]), along([25, 27, 25.5, NAN, NAN], "e"))
    result = data.lsquad.integrate_bins("z", [25, 26, 27], by=by, **geometry)
    close(result, [5 + 40 / 3 + 90, 5 + 80 / 3])


@pytest.mark.parametrize("count", [1, 9])
@pytest.mark.parametrize("side", [-1, 1])
def test_infinite_edges_hold_an_infinite_by(side, count):
    edges = [-np.inf, *np.linspace(0, 0.5, count), np.inf]
    by = series([0, 1, 3], [-side, side * np.inf, -side])
    for options, expected in ({}, [3, 0]), ({"measure": 1}, [1, 2]):
        result = xr.ones_like(by).lsquad.integrate_bins("x", edges, by=by, **options)
        close(result[[0, -1]], expected[::-side])


@pytest.mark.parametrize("chunks", [None, 1])
def test_a_missing_bound_spoils_the_bins_of_its_column(chunks):
    data = xr.DataArray(np.ones((2, 2)), {"c": [0, 1], "z": [5, 15]})
    data, by, top = chunked(chunks, data, data.copy(data=[[0, 1], [1, 1]]), along([12, NAN], "c"))
    options = {"bins": [-1, 0.5, 2], "by": by, "cells": "centre", "bounds": {"z": (0, top)}}
    close(data.lsquad.integrate_bins(["z", "c"], **options), [10, NAN])
    close(data.lsquad.integrate_bins(["z", "c"], skipna=True, **options), [10, 2])


def test_a_point_without_a_class_is_a_missing_sample():
    data, by = (
        series(np.arange(7.0), [1, 1, 1, 1, 1, 99, 1]),
        series(np.arange(7.0), [0, 1, 2, 3, 4, NAN, 6]),
    )
    close(data.lsquad.integrate_bins("x", [0, 2, 4, 6, 8], by=by), [2, 2, NAN, 0])
    close(data.lsquad.integrate_bins("x", [0, 2, 4, 6, 8], by=by, skipna=True), [2, 2, 2, 0])
    close((data * NAN).lsquad.integrate_bins("x", [0, 6, 8], by=by), [NAN, NAN])


def written_out(y, low, high, first, second, edges, bounds):
    """The integrals of constant cells, in each of which `by` runs from `first` to `second`."""
    totals = np.zeros(len(edges) - 1)
    for value, a, b, p, q in zip(y, low, high, first, second, strict=True):
        for k, (below, above) in enumerate(pairwise(edges)):
            if p == q:
                start, stop = (a, b) if below < p <= above else (a, a)
            else:
                start, stop = sorted(a + (b - a) * (edge - p) / (q - p) for edge in (below, above))
            totals[k] += value * max(min(stop, b, bounds[1]) - max(start, a, bounds[0]), 0)
    return totals


@settings(max_examples=40)
@given(generators)
def test_cells_against_plain_loops(rng):
    step, edges = rng.choice([1, -1]), np.sort(rng.uniform(-2, 2, rng.integers(2, 12)))
    z = along(np.pad(rng.uniform(0.1, 1, (3, 6)).cumsum(axis=1), [(0, 0), (1, 0)]), ["c", "e"])
    data, by = (
        along(rng.normal(size=(2, 3, 6)), ["t", "c", "z"]),
        z.copy(data=rng.normal(size=(3, 7))),
    )
    by = by if rng.random() < 0.6 else along(rng.normal(size=(3, 6)), ["c", "z"])
    ends = (by.values[:, :-1], by.values[:, 1:]) if "e" in by.dims else (by.values, by.values)
    bounds = (0.4, 2.1) if rng.random() < 0.5 else (None, None)
    limits = 0.4 if bounds[0] else 0, 2.1 if bounds[0] else 99
    expected = [
        [
            written_out(
                y[c], z.values[c, :-1], z.values[c, 1:], ends[0][c], ends[1][c], edges, limits
            )
            for c in range(3)
        ]
        for y in data.values
    ]
    data = data.assign_coords(z=np.arange(1, 7))
    forms = [{"cells": z}, {"measure": z.diff("e").rename(e="z"), "cells": "stack"}]
    options = forms[rng.integers(2)] | {"by": by}
    turned = {"z": slice(None, None, step), "e": slice(None, None, step)}
    options = {
        k: v if isinstance(v, str) else v.isel(turned, missing_dims="ignore")
        for k, v in options.items()
    }
    for each in data[..., ::step], data[..., ::step].chunk(z=2, c=2):
        close(each.lsquad.integrate_bins("z", edges, bounds=bounds, **options), expected)


@settings(max_examples=30)
@given(generators)
def test_the_trapezoid_against_a_fine_grid(rng):
    x, edges = random_grid(rng, 8), np.sort(rng.uniform(-2, 2, rng.integers(2, 10)))
    y, by, order = rng.normal(size=(2, 8)), rng.normal(size=(2, 8)), rng.permutation(8)
    fine = np.concatenate([np.linspace(a, b, 4001)[:-1] + (b - a) / 8000 for a, b in pairwise(x)])
    width = np.repeat(np.diff(x) / 4000, 4000)
    expected = [
        np.histogram(np.interp(fine, x, b), edges, weights=np.interp(fine, x, v) * width)[0]
        for v, b in zip(y, by, strict=True)
    ]
    order = [order, np.arange(8), np.arange(8)[::-1]][rng.integers(3)]
    data, by = (xr.DataArray(a, {"x": x}, ["c", "x"])[:, order] for a in (y, by))
    result = data.lsquad.integrate_bins("x", edges, by=by, method="trapezoid")
    np.testing.assert_allclose(result, expected, atol=2e-3 * np.ptp(x))


@settings(max_examples=50)
@given(generators)
def test_bins_that_span_by_add_up_to_the_integral(rng):
    x, cells = random_grid(rng, 9), rng.random() < 0.5
    x = 10 * x / x.max()
    data = xr.DataArray(rng.normal(size=(3, 9)), {"x": x}, ["c", "x"])
    data = data.where(rng.random(data.shape) > rng.choice([0, 0.2]))
    forms = [along(rng.normal(size=(3, 9)), ["c", "x"]), along(rng.normal(size=9), "x")]
    by = [*forms, along(rng.normal(size=(3, 10)), ["c", "e"])][rng.integers(2 + cells)]
    options = {"skipna": True, "outside": rng.choice(["clip", "hold"])}
    choices = {
        "bounds": [(1, 12), (9, 2), (None, along([3, 8, NAN], "c"))],
        "weight": [np.cos, along([[1, 2], [3, -4]], ["w", "x"], coords={"x": [0, 12]})],
        "period": [11],
        "max_gap": [3],
        "degree": [2],
    }
    options |= {k: v[rng.integers(len(v))] for k, v in choices.items() if rng.random() < 0.3}
    options |= {"cells": "centre"} if cells else {"method": "composite"}
    options |= {"measure": along(rng.random(9), "x")} if cells and rng.random() < 0.4 else {}
    try:
        whole = data.lsquad.integrate("x", **options)
    except ValueError:
        return
    edges = [-np.inf, *np.sort(rng.normal(size=rng.integers(1, 9))), np.inf]
    bins = data.lsquad.integrate_bins("x", edges, by=by, **options)
    note(options)
    close(bins.sum("by_bins", skipna=False).transpose(*whole.dims), whole, 1e-9)
    close(
        data.chunk(x=4, c=2).lsquad.integrate_bins("x", edges, by=by.chunk(3), **options),
        bins,
        1e-9,
    )


@settings(max_examples=20)
@given(generators)
def test_remapping_there_and_back_keeps_the_total(rng):
    def layers(count, dim):
        return along(
            np.pad(np.sort(rng.random((4, count - 1))), [(0, 0), (1, 1)], constant_values=(0, 1)),
            ["c", dim],
        )

    data, own, other = along(rng.random((4, 7)), ["c", "z"]), layers(7, "e"), layers(5, "f")
    there = data.lsquad.mean_bins("z", other, cells=own).rename(z_bins="k")
    back = there.lsquad.mean_bins("k", own, cells=other)
    close((back.values * np.diff(own)).sum(1), (data.values * np.diff(own)).sum(1))


def grid():
    rng = np.random.default_rng(0)
    data = along(rng.random((2, 6, 5)), ["t", "j", "i"], attrs={"units": "K"})
    data[0, 1, 2] = NAN
    area = along(rng.uniform(1, 2, (6, 5)), ["j", "i"], attrs={"units": "m2"})
    return xr.Dataset(
        {"v": data}, {"lat": area.copy(data=rng.uniform(-90, 90, (6, 5))), "area": area}
    )


@pytest.mark.parametrize("chunks", [None, {"j": 4, "i": 2}, {"t": 1}])
@pytest.mark.parametrize("dims", [["j", "i"], ["i", "j"]])
def test_zonal_means_on_any_grid(dims, chunks):
    ds, edges = grid(), [-90, -20, 30, 90]
    inside = xr.concat([(ds.lat > a) & (ds.lat <= b) for a, b in pairwise(edges)], "lat_bins")
    expected = ds.v.weighted(ds.area * inside).mean(dims)
    tree = xr.DataTree.from_dict({"/": ds.drop_vars("v"), "a": ds.reset_coords(drop=True)})
    tree = tree.chunk(chunks) if chunks else tree
    ds = ds.chunk(chunks) if chunks else ds
    options = {"by": "lat", "measure": "area", "skipna": True, "keep_attrs": True}
    for obj in ds, ds.transpose("i", "t", "j"), tree:
        result = obj.lsquad.mean_bins(dims, edges, min_coverage=0.5, **options)
        close((result["a"] if obj is tree else result).v.transpose("t", ...), expected)
    total = ds.lsquad.integrate_bins(dims, edges, **options)
    close(total.v, (ds.v * ds.area * inside).sum(dims))
    assert total.v.units == "K m2"
    close(total.lat_bins_bnds, list(pairwise(edges)))


def test_several_dimensions_with_cells_weights_and_bounds():
    data = xr.DataArray(np.arange(8.0).reshape(4, 2), {"lat": [-60, -15, 15, 60], "lon": [90, 270]})
    options = {"cells": {"lat": along([-90, -30, 0, 30, 90], "e"), "lon": "centre"}}
    options |= {"weight": "coslat", "bounds": {"lat": (-30, 90)}, "by": data % 2}
    close(data.lsquad.mean_bins(["lat", "lon"], [0, 0.5, 1], **options), [4, 5])
    options |= {"by": data.lat}
    close(data.lsquad.mean_bins(["lon", "lat"], [-90, 0, 90], **options), [2.5, 5.5])


DATA = series([0, 1, 2])
TIMES = series(pd.date_range("2001", periods=3))
BAD = {
    "not numeric": (DATA, {"by": DATA.astype(str)}),
    "neither a DataArray": (DATA, {"by": "density"}),
    "other labels": (DATA, {"by": series([0, 1, 3])}),
    "do not fit": (DATA, {"by": along(np.ones(5), "e"), "cells": "centre"}),
    "at the samples": (DATA, {"by": along(np.ones(4), "e")}),
    "increasing or decreasing": (DATA, {"bins": [0, 2, 1]}),
    "method='ls'": (DATA, {"degree": 2}),
    "method='nnls'": (DATA, {"method": "nnls"}),
    "calendar": (TIMES, {"bins": "D"}),
    "only as cells": (DATA.expand_dims(y=2), {"dim": ["y", "x"]}),
    "touches no cell": (DATA, {"cells": "centre", "bounds": (7, 9)}),
    "limit": (DATA, {"bins": np.arange(2e6)}),
}


@pytest.mark.parametrize("words", BAD)
def test_bad_input_is_refused_at_the_call(words, no_compute):
    data, options = BAD[words]
    with no_compute(), pytest.raises(ValueError, match=words):
        data.chunk().lsquad.integrate_bins(**{"dim": "x", "bins": [0, 2], "by": data} | options)


@pytest.mark.parametrize("cells", [False, True])
def test_memory_does_not_grow_with_bins_times_samples(cells):
    ones, peaks = series(np.arange(4000.0)), []
    by = along(np.arange(4000 + cells) % 2, "e" if cells else "x")
    for count in 100, 400:
        tracemalloc.start()
        options = {"measure": 1} if cells else {"method": "trapezoid"}
        result = ones.lsquad.integrate_bins("x", np.linspace(0, 1, count + 1), by=by, **options)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        close(result, (3999 + cells) / count, 1e-9)
    assert peaks[1] < 1.5 * peaks[0]


def test_a_rough_by_that_many_columns_share():
    scale = xr.DataArray(np.arange(600.0).reshape(20, 30), dims=["t", "c"])
    data, by = scale * series(np.arange(101.0)), along(np.arange(101) % 2, "x")
    result = data.lsquad.integrate_bins("x", np.linspace(0, 1, 51), by=by, method="trapezoid")
    close(result, (2 * scale).expand_dims(by_bins=50, axis=-1), 1e-9)


def test_bands_of_latitude_on_a_mesh(load):
    mesh = load("fesom_mesh")
    surface, area = mesh.temp.isel(nz1=0).squeeze(), mesh.nod_area.isel(nz=0, drop=True)
    bands = surface.lsquad.mean_bins("nod2", np.arange(-90, 91, 30), by=mesh.lat, measure=area)
    np.testing.assert_allclose(bands, [-0.17, 12.93, 26.35, 25.01, 10.65, -0.17], atol=0.005)


def test_the_volumes_of_water_masses(load):
    ocean = load("mitgcm_partial_cells").squeeze()
    volume = ocean.drF * ocean.hFacC * ocean.rA
    options = {"by": ocean.THETA, "measure": volume}
    found = xr.ones_like(ocean.THETA).lsquad.integrate_bins(
        ["Z", "YC", "XC"], [-3, 4, 12, 35], **options
    )
    np.testing.assert_allclose(found, [9.5417e17, 2.7634e17, 9.2160e16], rtol=3e-5)
