"""Bounds that xarray changed together with the data, and other traps in reading cells."""

import re
import warnings

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from support import NAN, close, generators, series

from xr_lsquad import AssumptionWarning

both = pytest.mark.parametrize("lazy", [False, True])
#: Ways to make one call: the method's name and its options give the result for `v`.
FORMS = {
    "True": lambda ds, verb, **k: getattr(ds.lsquad, verb)("x", cells=True, **k).v,
    "name": lambda ds, verb, **k: getattr(ds.lsquad, verb)("x", cells="x_bnds", **k).v,
    "array": lambda ds, verb, **k: getattr(ds.lsquad, verb)("x", cells=ds.x_bnds, **k).v,
    "DataArray": lambda ds, verb, **k: getattr(ds.v.lsquad, verb)("x", cells=ds.x_bnds, **k),
    "tree": lambda ds, verb, **k: (
        getattr(as_tree(ds).lsquad, verb)("x", cells=True, **k)["run"].to_dataset().v
    ),
}
forms = pytest.mark.parametrize("call", FORMS.values(), ids=FORMS)


def as_tree(ds):
    return xr.DataTree.from_dict({"/": ds.drop_vars("v"), "run": ds[["v"]]})


def cells(edges, values, lazy=False, place=0.5):
    edges = pd.Index(edges) if not isinstance(edges, pd.Index) else edges
    x = ("x", edges[:-1] + (edges[1:] - edges[:-1]) * place, {"bounds": "x_bnds"})
    bounds = ("x", "bnds"), np.stack([edges[:-1], edges[1:]], axis=1)
    values = np.asarray(values, float)
    ds = xr.Dataset({"v": (("x", "y")[: values.ndim], values), "x_bnds": bounds}, {"x": x})
    return ds.chunk(x=2) if lazy else ds


@both
@pytest.mark.parametrize("copies", [False, True])
def test_longitudes_that_were_moved_without_their_bounds(lazy, copies):
    ds = cells(np.arange(0.0, 361, 90), [1, 2, 3, 4], lazy)
    ds = xr.concat([ds, ds], "member", data_vars="all") if copies else ds
    ds = ds.assign_coords(x=ds.x.copy(data=(ds.x + 180) % 360 - 180).variable).sortby("x")
    with pytest.raises(ValueError, match="do not hold their own coordinate"):
        ds.lsquad.mean("x", cells=True, bounds=(-90, 90)).compute()
    with pytest.warns(AssumptionWarning, match="without the other"):
        ds.v.lsquad.mean("x", cells=ds.x_bnds, bounds=(-90, 90)).compute()
    close(ds.lsquad.mean("x", cells=True, bounds=(-90, 90), period=360).v, 2.5)


@forms
def test_the_bounds_of_an_even_grid_are_restored(call):
    ds = cells(np.arange(5.0), [1, -9, -9, -9])
    close(call(ds.where(ds.v > 0, 0), "mean"), 0.25)
    close(call(ds.where(ds.v > 0).fillna(0), "mean"), 0.25)
    close(call(ds.where(ds.v > 0), "mean", skipna=True, min_coverage=0.9), NAN)
    close(call(ds.where(ds.v > 0), "mean", skipna=True), 1)
    close(call(ds.clip(-1, 1), "mean"), -0.5)
    close(call(ds.coarsen(x=2).mean(), "mean"), -6.5)


def test_lazy_bounds_are_restored_in_a_task(no_compute):
    ds = cells(np.arange(5.0), [1, -9, -9, -9], lazy=True)
    with no_compute():
        filled = ds.where(ds.v > 0, 0).lsquad.mean("x", cells=True)
        masked = ds.where(ds.v > 0).lsquad.mean("x", cells=True, skipna=True, min_coverage=0.9)
    close(filled.v, 0.25)
    close(masked.v, NAN)


@both
@forms
def test_bounds_are_restored_from_another_column(call, lazy):
    ds = cells([-7.0, -3, -2, 0], [[1, -1], [-1, 2], [3, -1]], lazy)
    close(call(ds.where(ds.v > 0, 0), "mean"), [10 / 7, 2 / 7])
    close(call(ds.where(ds.v > 0), "mean", skipna=True, min_coverage=0.5), [10 / 6, NAN])


@both
def test_a_grid_that_was_filled_as_a_whole(lazy):
    ds = cells([-7.0, -3, -2, 0], [[1, -1], [-1, 2], [3, -1]], lazy)
    ds = ds.assign_coords(y=("y", [-2, -0.5], {"bounds": "yb"}))
    ds["yb"] = ("y", "bnds"), [[-3, -1], [-1, 0]]
    filled = ds.where(ds.v > 0, 0)
    for given_cells in True, {"x": filled.x_bnds, "y": filled.yb}:
        close(filled.lsquad.integrate(["x", "y"], cells=given_cells).v, 22)


@both
@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_masked_months_are_restored(lazy, calendar):
    edges = xr.date_range("2001", periods=5, freq="MS", calendar=calendar)
    ds = cells(edges, [1, -9, -9, -9], lazy)
    close(ds.where(ds.v > 0).lsquad.mean("x", cells=True, skipna=True, min_coverage=0.3).v, NAN)
    close(ds.where(ds.v > 0).lsquad.mean("x", cells=True, skipna=True, min_coverage=0.25).v, 1)
    if calendar == "noleap":
        close(ds.where(ds.v > 0, 0).lsquad.mean("x", cells=True).v, 31 / 120)
    with pytest.raises(ValueError, match=r"difference of two Datasets.*set_coords"):
        (ds - ds).lsquad.mean("x", cells=True).compute()


@both
@forms
def test_bounds_that_cannot_be_restored(call, lazy):
    ds = cells([0.0, 1, 3, 4, 8], [1, -9, -9, -9], lazy)
    with pytest.raises(ValueError, match=r"difference of two Datasets.*set_coords"):
        call(ds - ds, "mean").compute()
    for changed, cause in [
        (ds.where(ds.v > 0, 0), "no width in 3 of 4 cells.*where"),
        (ds.where(ds.v > 0), "skipna=True"),
        (ds + 0.25, r"1 \* x \+ 0.25"),
        (ds.clip(max=7), "cut off"),
        (ds.coarsen(x=2).mean(), "coarsen"),
    ]:
        with pytest.warns(AssumptionWarning, match=cause):
            call(changed, "integrate").compute()
        changed.lsquad.integrate("x", cells=changed.x_bnds.rename(None)).compute()


@both
def test_bounds_that_were_changed_on_purpose_are_taken_as_they_are(lazy):
    ds = cells([0.0, 10, 20, 30, 40], np.ones((4, 2)), lazy)
    floor = xr.DataArray([12, 40], dims="y")
    cut = ds.assign(x_bnds=ds.x_bnds.clip(max=floor))
    for call in FORMS.values():
        close(call(cut, "integrate"), [12, 40])
    close(ds.v.lsquad.integrate("x", cells=ds.x_bnds * 100), [4000, 4000])
    close(ds.lsquad.integrate("x", cells=ds.x_bnds * 7).v, [280, 280])
    with pytest.warns(AssumptionWarning, match="do not count"):
        close(ds.v.lsquad.integrate("x", cells=ds.x_bnds.where(ds.x < floor)), [10, 40])


def test_large_lazy_bounds_are_judged_chunk_by_chunk(monkeypatch):
    monkeypatch.setattr("xr_lsquad._labels.cells.changed._MOST_HELD", 0)
    ds = cells([-7.0, -3, -2, 0], [[1, -1], [-1, 2], [3, -1]], lazy=True)
    close(ds.where(ds.v > 0, 0).lsquad.mean("x", cells=True).v, [10 / 7, 2 / 7])
    with pytest.warns(AssumptionWarning, match="do not count"):
        ds.where(ds.v > 2, 0).lsquad.mean("x", cells=True).compute()
    days = cells(xr.date_range("2001", periods=4, calendar="noleap"), ds.v, lazy=True)
    close(days.where(days.v > 0, 0).lsquad.mean("x", cells=True).v, [4 / 3, 2 / 3])


def test_januaries_were_not_coarsened():
    ds = cells(xr.date_range("2001", periods=37, freq="MS"), np.ones(36))
    close(ds.isel(x=[0, 12, 24]).lsquad.integrate("x", cells=True, datetime_unit="D").v, 93)


def test_gaps_from_interp_warn_but_those_of_a_file_do_not():
    sparse = cells(np.arange(11.0), np.ones(10)).interp(x=[1, 3.5, 6, 8.5])
    sparse.x.attrs["bounds"] = "x_bnds"
    with pytest.warns(AssumptionWarning, match="interp"):
        sparse.lsquad.integrate("x", cells=True)
    sparse.x_bnds.encoding["original_shape"] = (4, 2)
    close(sparse.lsquad.integrate("x", cells=True).v, 4)


def operations(ds, rng):
    """Changes to a Dataset, whose bounds they are not meant to touch."""
    mask = [ds.v > 0, ds.v.isel(y=0, drop=True) > 0, ds.v.isel(x=0, drop=True) > 0]
    mask, number = mask[rng.integers(3)], float(rng.choice([-3.1, 0.3, 2.1, 86400]))
    count = ds.sizes["x"]
    order, shift = rng.permutation(count), int(rng.integers(1, count))
    return {
        "where": lambda d: d.where(mask),
        "filled": lambda d: d.where(mask, 0),
        "fillna": lambda d: d.where(mask).fillna(number),
        "clip": lambda d: d.clip(min=number) if number < 1 else d.clip(max=number),
        "add": lambda d: d + number,
        "times": lambda d: d * number,
        "difference": lambda d: d - d.map(lambda a: a / 2 if a.name == "v" else a, True),
        "concat": lambda d: xr.concat([d, d], "member", data_vars="all"),
        "members": lambda d: xr.concat([d, d], "member", data_vars="all").mean("member"),
        "sortby": lambda d: d.sortby("x", ascending=False),
        "roll": lambda d: d.roll(x=shift, roll_coords=number > 1),
        "isel": lambda d: d.isel(x=order[: count - 1]),
        "astype": lambda d: d.astype("f4"),
    }


@settings(max_examples=120)
@given(generators)
def test_the_right_value_or_a_message_that_names_the_cause(rng):
    count, lazy = 2 * int(rng.integers(3, 6)), rng.random() < 0.15
    widths = np.ones(count) if rng.random() < 0.5 else rng.integers(2, 9, count) / 4
    edges = np.append(0, widths.cumsum()) - rng.choice([0.25, 3.25, -10.25])
    ds = cells(edges, rng.normal(0, 3, (count, 2)))
    # The same changes leave bounds alone that are a coordinate.
    kept = ds.set_coords("x_bnds")
    if rng.random() < 0.1:
        ds, kept = ds.coarsen(x=2).mean(), cells(edges[::2], ds.v.coarsen(x=2).mean())
    else:
        changes = operations(ds, rng)
        first = rng.choice(list(changes))
        for name in first, *rng.choice(["sortby", "concat"], int(first != "concat" and lazy)):
            ds, kept = changes[name](ds), changes[name](kept)
        kept = kept.assign_coords(x_bnds=cells(edges, widths).x_bnds.sel(x=kept.x).variable)
    low, high = (-np.inf, np.inf) if rng.random() < 0.5 else (edges[1] + 0.1, edges[-2] - 0.3)
    verb, skipna = rng.choice(["mean", "integrate"]), bool(rng.integers(2))
    overlap = kept.x_bnds.clip(low, high).diff("bnds").isel(bnds=0, drop=True)
    counted = overlap.where(kept.v.notnull(), 0)
    expected = (kept.v * overlap).where(overlap > 0, 0).sum("x", skipna=skipna)
    expected = expected.where(kept.v.notnull().any("x"))
    if verb == "mean":
        expected = expected / counted.sum("x").where(lambda size: size > 0)

    call = FORMS[rng.choice(list(FORMS))]
    options = {"skipna": skipna, "bounds": (low, high) if np.isfinite(low) else None}
    with warnings.catch_warnings(), dask.config.set(scheduler="synchronous"):
        warnings.simplefilter("error")
        try:
            result = call(ds.chunk(x=3) if lazy else ds, verb, **options).compute()
        except (ValueError, AssumptionWarning) as error:
            result = str(error)
    if isinstance(result, str):
        assert re.search("set_coords|coarsen|without the other|other way", result)
    else:
        close(result.transpose(*expected.dims), expected, 1e-5)


@both
@pytest.mark.parametrize("name", ["bnds", "side"])
def test_a_time_of_length_two_is_not_taken_for_the_ends(lazy, name):
    ones = xr.DataArray(np.ones(2), dims="lev")
    bounds = xr.DataArray([[0, 1], [1, 3]], dims=["lev", name])
    pressure = xr.DataArray([1000, 1010], {"time": xr.date_range("2001", periods=2)})
    for product in bounds * pressure, pressure * bounds:
        product = product.chunk() if lazy else product
        close(ones.lsquad.integrate("lev", cells=product), [3000, 3030])
        close(
            xr.Dataset({"v": ones, "p": product}).lsquad.integrate("lev", cells="p").v, [3000, 3030]
        )
        if not lazy or name == "bnds":
            close(ones.lsquad.integrate("lev", cells=product.drop_vars("time")), [3000, 3030])


def test_dimensions_that_could_each_be_the_ends():
    ones = xr.DataArray(np.ones(2), dims="lev")
    levels, scale = xr.DataArray([0, 1, 3], dims="k"), xr.DataArray([1, 2, 3], dims="run")
    with pytest.raises(ValueError, match=r"any of \['k', 'run'\].*'edges'"):
        ones.lsquad.integrate("lev", cells=levels * scale)
    close(ones.lsquad.integrate("lev", cells=(levels * scale).rename(k="edges")), [3, 6, 9])
    close(ones.lsquad.integrate("lev", cells=levels * scale[[0, 2, 1]]), [3, 9, 6])
    thickness = ones * xr.DataArray([1, 2], {"time": xr.date_range("2001", periods=2)})
    for wrong in thickness, [[0, 1], [1, 2], [2, 3]]:
        with pytest.raises(ValueError, match="do not fit"):
            ones.lsquad.integrate("lev", cells=wrong)


def test_a_season_that_lazy_bounds_leave_incomplete():
    if not hasattr(xr.groupers, "SeasonResampler"):
        pytest.skip("xarray has no SeasonResampler")
    seasons = xr.groupers.SeasonResampler(["DJF", "MAM", "JJA", "SON"])
    edges = xr.date_range("2001-06-10", "2002-02-01")
    ds = cells(edges, np.ones(len(edges) - 1), place=1)
    close(ds.lsquad.integrate_bins("x", seasons, cells=True, datetime_unit="D").v, [83, 91])
    with pytest.raises(ValueError, match=r"lacks a whole month.*Load the bounds"):
        ds.chunk(x=50).lsquad.mean_bins("x", seasons, cells=True).v.compute()


@pytest.mark.parametrize(
    ("x", "bounds", "total"),
    [
        ([0], [[359, 1]], 2),
        ([0], [[1, 359]], 2),
        ([0, 2], [[359, 1], [1, 3]], 4),
        ([2, 0], [[3, 1], [1, 359]], 4),
        ([150], [[300, 0]], 300),
        ([180], [[360, 0]], 360),
    ],
)
def test_few_cells_at_the_seam(x, bounds, total):
    close(series(x).lsquad.integrate("x", cells=bounds, period=360), total)


def test_a_cell_across_the_seam_without_a_coordinate():
    close(xr.DataArray([1], dims="x").lsquad.integrate("x", cells=[[359, 1]], period=360), 2)


@pytest.mark.parametrize("part", [slice(None), slice(880, 920)])
def test_bounds_that_were_computed_in_single_precision(part):
    for lat in (
        np.arange(1800, dtype="f4") * 0.1 - 89.95,
        np.linspace(-89.95, 89.95, 1800, dtype="f4"),
    ):
        lat = lat[part]
        bounds = np.stack([lat - 0.05, lat + 0.05], axis=1)
        close(series(lat).lsquad.integrate("x", cells=bounds), len(lat) / 10, 1e-4)


def zoned(first, count, zone, frequency="D"):
    local = pd.date_range(first, periods=count, freq=frequency)
    return series(
        local.tz_localize(zone, ambiguous=True, nonexistent="shift_forward"), np.ones(count)
    )


@pytest.mark.parametrize("given_cells", ["D", "start"])
@pytest.mark.parametrize(
    ("first", "count", "zone", "hours"),
    [
        ("2022-09-01", 10, "America/Santiago", 240),
        ("2022-09-02", 10, "America/Santiago", 239),
        ("2022-09-11", 3, "America/Santiago", 71),
        ("2022-11-03", 3, "America/Havana", 72),
        ("2022-11-04", 3, "America/Havana", 73),
    ],
)
def test_days_whose_clocks_change_at_midnight(first, count, zone, hours, given_cells):
    days = zoned(first, count, zone)
    close(days.lsquad.integrate("x", cells=given_cells, datetime_unit="h"), hours)
    parts = days.lsquad.integrate_bins("x", "6h", cells=given_cells, datetime_unit="h")
    close(parts.sum(), hours)


@pytest.mark.parametrize(
    ("first", "count", "zone", "hours"),
    [("2019-03", 61, "Asia/Beirut", [743, 720]), ("2017-09", 61, "America/Asuncion", [720, 743])],
)
def test_months_whose_clocks_change_at_midnight(first, count, zone, hours):
    days = zoned(first, count, zone)
    for bins in "ME", "MS":
        months = days.lsquad.integrate_bins("x", bins, cells="D", datetime_unit="h")
        close(months, hours)
        labels = zoned(first, 2, zone, bins).indexes["x"]
        assert list(months.indexes["x"]) == list(labels)
    starts = zoned(first, 2, zone, "MS")
    close(starts.lsquad.integrate("x", cells="start", datetime_unit="h"), sum(hours))


def test_a_bound_on_a_day_without_a_midnight():
    days = zoned("2022-09-09", 5, "America/Santiago")
    close(days.lsquad.integrate("x", cells="D", bounds=(None, "2022-09-11"), datetime_unit="h"), 48)
