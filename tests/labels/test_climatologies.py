"""Climatologies by several parts of the date, and by seasons that may overlap."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import NAN, close

import xr_lsquad  # noqa: F401

needs_seasons = pytest.mark.skipif(
    not hasattr(xr.groupers, "SeasonGrouper"), reason="xarray has no SeasonGrouper"
)
DAYS = ["time.month", "time.day"]


def record(start, count, frequency, **options):
    """Random values in two columns, and the times at which their cells end."""
    edges = xr.date_range(start, periods=count + 1, freq=frequency, **options)
    values = np.random.default_rng(0).random((count, 2))
    return xr.DataArray(values, {"time": edges[:-1]}, ["time", "x"], name="v"), edges[1:]


def test_the_first_of_march_in_a_leap_year():
    time = xr.date_range("2003", "2004-12-31")
    data = xr.DataArray(1.0 * ((time.month == 3) & (time.day == 1)), {"time": time})
    result = data.lsquad.mean_bins("time", DAYS, cells="D")
    close(result.sel(month=3, day=[1, 2]), [1, 0])
    close(result.sel(month=2, day=[29, 30]), [0, NAN])


@pytest.mark.parametrize(
    ("parts", "frequency", "count", "options"),
    [
        (["month", "day"], "D", 500, {}),
        (["day", "month"], "D", 500, {"calendar": "360_day"}),
        (["month", "hour"], "h", 1100, {"tz": "Europe/Paris"}),
        (["year", "season"], "MS", 30, {"calendar": "noleap"}),
        (["quarter", "season"], "MS", 30, {}),
        (["month", "dayofweek", "hour"], "h", 700, {}),
        (["hour", "minute"], "min", 1500, {}),
        (["day"], "D", 70, {}),
        (["year"], "MS", 30, {}),
    ],
)
def test_against_groupby_and_plain_loops(no_compute, parts, frequency, count, options):
    data, stops = record("2003-02-20", count, frequency, **options)
    data[3, 0] = NAN
    bins, starts = [f"time.{part}" for part in parts], data.indexes["time"]
    local = data.assign_coords(time=starts.tz_localize(None)) if "tz" in options else data
    grouped = local.groupby(bins).sum()
    sums = defaultdict(lambda: np.zeros((2, 2)))
    keys = zip(*(local[name].values.tolist() for name in bins), strict=True)
    for key, row, start, stop in zip(keys, data.values, starts, stops, strict=True):
        sums[key] += (stop - start).total_seconds() * np.array([np.nan_to_num(row), row == row])
    expected = np.full((*(grouped.sizes[part] for part in parts), 2, 2), NAN)
    for key, found in sums.items():
        at = tuple(grouped.indexes[p].get_loc(k) for p, k in zip(parts, key, strict=True))
        expected[at] = np.where(found[1], found, NAN)

    for given in data, data.chunk(time=count // 3):
        with no_compute():
            mean = given.lsquad.mean_bins("time", bins, cells=frequency, skipna=True)
            total = given.lsquad.integrate_bins("time", bins, cells=frequency, skipna=True)
        assert (mean.dims, mean.name) == (grouped.dims, "v")
        xr.testing.assert_equal(mean.coords.to_dataset(), grouped.coords.to_dataset())
        close(mean.transpose(*parts, "x"), expected[..., 0, :] / expected[..., 1, :])
        close(total.transpose(*parts, "x").fillna(0), np.nan_to_num(expected[..., 0, :]))
        close(total.isnull()[{"x": 1}], grouped.isnull()[{"x": 1}] * 1.0)


@pytest.mark.parametrize("lazy", [False, True])
def test_points_are_integrated_over_each_date(lazy):
    time = xr.date_range("2003-01-30", "2003-02-02T12", freq="12h")
    line = xr.DataArray(np.arange(8, dtype="f4") / 2, {"time": time})
    result = (line.chunk(3) if lazy else line).lsquad.mean_bins("time", DAYS)
    assert result.dtype == "f4"
    assert result.day.values.tolist() == [1, 2, 30, 31]
    close(result, [[NAN, NAN, 0.5, 1.5], [2.5, 3.25, NAN, NAN]], 1e-6)


@needs_seasons
@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("lazy", [False, True])
def test_seasons_that_overlap(calendar, lazy):
    data, _ = record("2003", 220, "D", calendar=calendar)
    seasons = {"MAMJ": [3, 4, 5, 6], "ON": [10, 11], "DJFM": [12, 1, 2, 3], "JJ": [6, 7]}
    grouper, given = xr.groupers.SeasonGrouper(list(seasons)), data.chunk(time=40) if lazy else data
    members = [data.values[np.isin(data.time.dt.month, months)] for months in seasons.values()]
    result = given.lsquad.mean_bins("time", grouper, cells="D")
    assert (result.dims, result.season.values.tolist()) == (("season", "x"), list(seasons))
    close(result, [rows.mean(0) if len(rows) else [NAN, NAN] for rows in members])
    days = xr.ones_like(given).lsquad.integrate_bins("time", grouper, datetime_unit="D")
    close(days[:, 0], [122, NAN, 90, 61])
    strict = given[10:].lsquad.mean_bins("time", grouper, cells="D", min_coverage=0.95)
    assert strict[:, 0].notnull().values.tolist() == [True, False, False, True]


@pytest.mark.parametrize("lazy", [False, True])
def test_datasets_and_trees(lazy):
    data, stops = record("2003", 59, "D")
    bounds = ("time", "bnds"), np.stack([data.time, stops], axis=1)
    ds = xr.Dataset({"v": data, "area": ("x", [1, 2]), "time_bnds": bounds})
    ds.time.attrs["bounds"] = "time_bnds"
    ds = ds.chunk(time=20) if lazy else ds
    tree = xr.DataTree.from_dict({"/": ds[["time_bnds"]], "run": ds[["v", "area"]]})
    expected = ds[["v"]].compute().groupby(DAYS).mean().assign(area=ds.area)
    xr.testing.assert_allclose(ds.lsquad.mean_bins("time", DAYS, cells=True), expected)
    xr.testing.assert_allclose(
        tree.lsquad.mean_bins("time", DAYS, cells=True)["run"].to_dataset(), expected
    )


def test_quantities_keep_their_units():
    units = pytest.importorskip("pint").UnitRegistry(force_ndarray_like=True)
    data, _ = record("2003-01-31", 2, "D")
    result = data.copy(data=data.data * units.K).lsquad.mean_bins("time", DAYS, cells="D")
    close(result.data.m_as("K")[0], [[NAN, data[0, 0]], [data[1, 0], NAN]])


@pytest.mark.parametrize(
    ("parts", "methods"),
    [
        ("month day", "time: mean within years time: mean over years"),
        ("month hour", "time: mean within days time: mean over days time: mean over years"),
        ("year hour", "time: mean within days time: mean over days"),
        ("year month", "time: mean"),
    ],
)
def test_cell_methods(parts, methods):
    bins = [f"time.{part}" for part in parts.split()]
    result = record("2003", 3, "D")[0].lsquad.mean_bins("time", bins, cells="D", keep_attrs=True)
    assert result.attrs == {"cell_methods": methods}


@pytest.mark.parametrize(
    ("bins", "message"),
    [
        (["time.month", "time.month"], "twice"),
        (["time.month", "time.fortnight"], "not a climatology"),
        (["time.month", "MS"], "not a climatology"),
        (["time.year", "time.month", "time.dayofyear", "time.day", "time.hour"], "limit"),
    ],
)
def test_bad_parts(bins, message):
    with pytest.raises(ValueError, match=message):
        record("2003", 400, "D")[0].lsquad.mean_bins("time", bins, cells="D")


@needs_seasons
@pytest.mark.parametrize(
    ("seasons", "message"),
    [(["XYZ"], "cannot read"), (["DJF", "DJF"], "twice"), (["JJA"], "covers no month")],
)
def test_bad_seasons(seasons, message):
    data = xr.DataArray([1, 2], {"time": pd.date_range("2003", periods=2)})
    with pytest.raises(ValueError, match=message):
        data.lsquad.mean_bins("time", xr.groupers.SeasonGrouper(seasons))
