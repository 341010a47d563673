"""Cell means in Datasets, trees and files, with units, and with lazy bounds."""

import numpy as np
import pytest
import xarray as xr
from support import NAN, close, series

from xr_lsquad import AssumptionWarning

CALENDARS = ["standard", "noleap", "360_day", "julian", "all_leap"]


def daily(start="2003-01-17", days=500, calendar="standard", place=0.5):
    """Daily means with CF bounds, whose stamps lie at this `place` in their cells."""
    edges = xr.date_range(start, periods=days + 1, calendar=calendar)
    time = edges[:-1] + (edges[1:] - edges[:-1]) * place
    rain = np.random.default_rng(0).random((days, 2))
    return xr.Dataset(
        {
            "rain": (("time", "x"), rain, {"units": "mm d-1", "cell_methods": "time: mean"}),
            "time_bnds": (("time", "bnds"), np.stack([edges[:-1], edges[1:]], axis=1)),
        },
        {"time": ("time", time, {"bounds": "time_bnds"})},
    )


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("months", ["MS", "ME"])
def test_daily_to_monthly_to_annual_through_a_file(tmp_path, calendar, months):
    pytest.importorskip("netCDF4")
    days = daily(calendar=calendar)
    days.lsquad.mean_bins("time", months, cells=True, keep_attrs=True).to_netcdf(tmp_path / "m.nc")
    monthly = xr.load_dataset(tmp_path / "m.nc")
    annual = monthly.lsquad.mean_bins("time", "YS", cells=True, keep_attrs=True)
    close(annual.rain, days.rain.groupby("time.year").mean())
    assert annual.rain.attrs == {"units": "mm d-1", "cell_methods": "time: mean"}


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("place", [0, 0.5, 1])
def test_lazy_bounds_leave_the_time_axis_chunked(no_compute, calendar, place):
    days = daily(days=490, calendar=calendar, place=place)
    with no_compute():
        monthly = days.chunk(time=45).lsquad.mean_bins("time", "MS", cells=True)
        annual = monthly.lsquad.mean_bins("time", "YS", cells=True)
        running = days.chunk(time=45).lsquad.cumulative_integrate("time", cells=True)
    assert len(monthly.rain.chunks[0]) > 5
    assert running.rain.chunks[0][0] == 45
    xr.testing.assert_allclose(monthly.compute(), days.lsquad.mean_bins("time", "MS", cells=True))
    close(annual.rain, [days.rain[:349].mean("time"), days.rain[349:].mean("time")])
    close(running.rain, days.rain.cumsum("time") * 86400)


def test_a_climatology_of_lazy_months_that_are_stamped_at_their_end():
    months = daily("2003", 731).lsquad.mean_bins("time", "MS", cells=True)
    months = months.assign_coords(time=months.time.copy(data=months.time_bnds[:, 1]).variable)
    result = months.chunk(time=5).lsquad.mean_bins("time", "time.month", cells=True, min_coverage=1)
    close(result.rain, daily("2003", 731).rain.groupby("time.month").mean())


def stamped(first, frequency, count, place, calendar="noleap", **attrs):
    """Cells of one period each, whose values are 0, 1, 2 and so on."""
    edges = xr.date_range(first, periods=count + 1, freq=frequency, calendar=calendar)
    time = ("time", edges[:-1] + (edges[1:] - edges[:-1]) * place, {"bounds": "tb"})
    bounds = ("time", "ends"), np.stack([edges[:-1], edges[1:]], axis=1), attrs
    return xr.Dataset({"v": ("time", np.arange(count)), "tb": bounds}, {"time": time})


@pytest.mark.parametrize("place", [0, 0.5, 1])
@pytest.mark.parametrize(
    ("first", "frequency", "count", "calendar", "bins"),
    [
        ("2001", "MS", 24, "noleap", ["MS", "QS-DEC", "YS", "10D", "time.season"]),
        ("2001-03", "D", 61, "standard", ["MS", "D", "12h"]),
        ("2001-03-07", "3h", 16, "360_day", ["6h", "D", "time.hour"]),
    ],
)
def test_lazy_bounds_of_whole_periods(no_compute, first, frequency, count, calendar, bins, place):
    record = stamped(first, frequency, count, place, calendar)
    for each in bins:
        with no_compute():
            lazy = record.chunk().lsquad.mean_bins("time", each, cells=True)
        xr.testing.assert_allclose(
            lazy.compute(), record.lsquad.mean_bins("time", each, cells=True)
        )


@pytest.mark.parametrize(
    ("place", "attrs"), [(0, {}), (1, {"long_name": "time interval endpoints"})]
)
def test_lazy_bounds_of_some_months(place, attrs):
    record = stamped("2000-12", "MS", 14, place, **attrs).isel(time=[0, 1, 2, 12, 13])
    monthly = record.chunk().lsquad.mean_bins("time", "MS", cells=True)
    close(monthly.v, [0, 1, 2, *[NAN] * 9, 12, 13])
    assert monthly.time.dt.month[0] == 12


def test_lazy_bounds_that_were_repeated_for_each_member():
    days = daily(days=60)
    members = xr.concat([days, days], "member", data_vars="all").chunk(member=1)
    monthly = members.lsquad.mean_bins("time", "MS", cells=True)
    close(monthly.lsquad.mean("time", cells=True).rain[1], days.rain.mean("time"))
    late = xr.concat([stamped("2003-01-31", "D", 3, place=1)] * 2, "member", data_vars="all")
    with pytest.raises(ValueError, match="Load the bounds"):
        late.chunk().lsquad.mean_bins("time", "MS", cells=True).compute()


def test_lazy_bounds_that_pass_the_bins_are_refused():
    record = stamped("2003-01-31", "D", 3, place=1).chunk()
    with pytest.raises(ValueError, match=r"Load the bounds.*ds\['tb'\]\.load\(\)"):
        record.lsquad.mean_bins("time", "MS", cells=True).compute()
    record["tb"].load()
    close(record.lsquad.mean_bins("time", "MS", cells=True).v, [0, 1.5])


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_frequency_on_stamps_that_end_their_cells_warns(calendar):
    late, early = (stamped("2001", "MS", 12, place, calendar) for place in (1, 0))
    for record in late, late.isel(time=slice(3, 7)), late.chunk(), late.v:
        with pytest.warns(AssumptionWarning, match="ends of their cells"):
            record.lsquad.mean("time", cells="MS")
    for record in early, early.isel(time=slice(3, 7)), early.chunk(), early.v:
        record.lsquad.mean("time", cells="MS")
    close(late.v.lsquad.integrate("time", cells="end", datetime_unit="D"), 2017)


def globe():
    """Twelve boxes in longitude for three days, which hold the number of the box."""
    boxes = xr.DataArray(
        np.arange(12.0), {"lon": ("lon", np.arange(15, 360, 30), {"bounds": "lb"})}
    )
    days = daily(days=3)[["time_bnds"]]
    ends = boxes.lon + xr.DataArray([-15, 15], dims="bnds")
    return days.assign(v=boxes.expand_dims(time=3).variable, lb=ends).assign_coords(lon=boxes.lon)


@pytest.mark.parametrize("lazy", [False, True])
def test_bounds_that_were_repeated_along_time(lazy):
    joined = xr.concat([globe().isel(time=[k]) for k in range(3)], "time", data_vars="all")
    joined["lb"] = joined.lb.where(joined.time > joined.time[0])
    means = (joined.chunk(time=1) if lazy else joined).lsquad.mean("time", cells=True)
    close(means.lsquad.mean("lon", cells=True, bounds=(0, 45)).v, 1 / 3)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_dataset_that_was_masked_as_a_whole(lazy):
    lat = ("lat", [15, 60], {"bounds": "yb"})
    grid = globe().assign_coords(lat=lat).assign(yb=(("lat", "bnds"), [[0, 30], [30, 90]]))
    grid["v"] = grid.v * xr.DataArray([1, 2], dims="lat")
    land = (grid.chunk(time=1) if lazy else grid).where(grid.v < 3)
    for dims in ["lat", "lon"], ["time", "lon", "lat"]:
        mean = land.lsquad.mean(dims, cells=True, weight="coslat", skipna=True)
        close(mean.v, (0 + 1 + 2 + 0 + 2) / 5)


def test_lazy_bounds_raise_the_same_doubts(no_compute):
    with no_compute(), pytest.warns(AssumptionWarning, match="period=360"):
        globe().isel(lon=[0, 1, 10, 11]).chunk().lsquad.mean("lon", cells=True, bounds=(-60, 30))
    edges = xr.DataArray([3, 1, 0], dims="edge").chunk()
    with pytest.warns(AssumptionWarning, match="other way"):
        series([0.5, 2]).lsquad.integrate("x", cells=edges).compute()


def test_bins_in_time_that_are_numbered_can_be_merged():
    days = daily(days=10)
    edges = ["2003-01-01", "2003-01-20", "2003-02-01"]
    parts = days.lsquad.mean_bins("time", edges, cells=True, labels=[1, 2])
    close(parts.lsquad.mean("time_bins", cells=True).rain, days.rain.mean("time"))


def test_lazy_lengths_of_cells_on_a_model_calendar():
    record = stamped("2001", "MS", 3, 0).chunk()
    lengths = record.tb[:, 1] - record.tb[:, 0]
    close(record.v.lsquad.integrate("time", measure=lengths, datetime_unit="D"), 28 + 2 * 31)


def test_the_same_lazy_call_has_the_same_key():
    days = daily(days=60).chunk(time=20)
    one, same, other = (
        days.lsquad.mean_bins("time", "MS", cells=True, min_coverage=share).rain.data.name
        for share in (0.5, 0.5, 0.6)
    )
    assert one == same != other


def test_chunks_outside_the_bounds_are_not_read():
    def read(block):
        assert block.min() >= 10
        return block

    data = series(np.arange(40), np.arange(40)).assign_coords(x=xr.date_range("2001", periods=40))
    lazy = data.copy(data=data.chunk(10).data.map_blocks(read, meta=np.empty(0, int)))
    close(lazy.lsquad.mean("x", cells="D", bounds=("2001-01-11", None)), 24.5)


def test_seasons_with_a_missing_month():
    time = xr.date_range("2000-12", periods=12, freq="MS")
    months = xr.DataArray(np.arange(12.0), {"time": time}).drop_isel(time=4)
    expected = [87 / 90, (3 * 31 + 5 * 31) / 62, (180 + 217 + 248) / 92, (270 + 310 + 330) / 91]
    resampler = getattr(xr.groupers, "SeasonResampler", lambda names: "QS-DEC")
    for bins in "QS-DEC", resampler(["DJF", "MAM", "JJA", "SON"]):
        close(months.lsquad.mean_bins("time", bins, cells="MS"), expected)
        strict = months.lsquad.mean_bins("time", bins, cells="MS", min_coverage=0.9)
        close(strict, np.where([1, 0, 1, 1], expected, NAN))
    pooled = months.lsquad.mean_bins("time", "time.season", cells="MS", min_coverage=0.9)
    close(pooled.sel(season=["DJF", "MAM"]), [87 / 90, NAN])


def test_layers_can_be_binned_again():
    ocean = xr.Dataset({"t": ("z", [1.0, 4, 2]), "dz": ("z", [10, 10, 5], {"units": "m"})})
    for labels in None, ["upper", "lower"], False:
        layers = ocean.lsquad.mean_bins("z", [0, 15, np.inf], measure="dz", labels=labels)
        close(layers.z_bins_bnds, [[0, 15], [15, 25]])
        close(layers.lsquad.integrate("z_bins", cells=True).t, 60)


def test_each_variable_takes_its_own_measure():
    grid = xr.Dataset(
        {
            "sea": ("x", [1, 3], {"cell_measures": "area: wet", "units": "K"}),
            "air": ("x", [1, 3], {"cell_measures": "area: all volume: absent"}),
            "wet": ("x", [0, 2], {"units": "m2"}),
            "all": ("x", [5, 5]),
            "scalar": 7,
        }
    )
    totals = grid.lsquad.integrate("x", measure=True, keep_attrs=True)
    assert {name: array.item() for name, array in totals.items()} == {
        "sea": 6,
        "air": 20,
        "scalar": 7,
    }
    assert totals.sea.attrs == {"units": "K m2"}
    assert grid.set_coords("wet").sea.lsquad.mean("x", measure=True) == 3


def test_the_nodes_of_a_tree_use_the_cells_of_their_parent():
    days = daily(days=40).assign(area=("x", [1, 3]), edges=("e", [0, 1, 4]))
    rain = days[["rain"]].assign(rain=days.rain.assign_attrs(cell_measures="area: area"))
    tree = xr.DataTree.from_dict({"/": days.drop_vars("rain"), "run": rain, "empty": None})
    close(tree.lsquad.mean("time", cells=True)["run"].rain, days.rain.mean("time"))
    monthly = tree.lsquad.mean_bins("time", "MS", cells=True)
    close(monthly["run"].rain, days.rain.resample(time="MS").mean())
    close(monthly.lsquad.mean("time", cells=True)["run"].rain, days.rain.mean("time"))
    for geometry in {"measure": "area"}, {"measure": True}, {"cells": "edges"}:
        result = tree.lsquad.integrate("x", **geometry)["run"]
        close(result.rain, days.rain.values @ [1, 3])
        assert list(result.to_dataset(inherit=False).variables) == ["rain"]
        close(tree.lsquad.weights("x", **geometry), [1, 3])


def test_units_come_from_the_cells():
    data = series([0.5, 2], [1, 3], units="kg m-3")
    data.x.attrs["units"] = "m"
    pressure = xr.DataArray([1000, 900, 700], dims="edge", attrs={"units": "hPa"})
    assert data.lsquad.integrate("x", cells=[0, 1, 3], keep_attrs=True).units == "kg m-2"
    assert data.lsquad.integrate("x", cells=pressure, keep_attrs=True).units == "kg m-3 hPa"
    assert "units" not in data.lsquad.integrate("x", cells=pressure.values, keep_attrs=True).attrs


def test_quantities():
    units = pytest.importorskip("pint").UnitRegistry(force_ndarray_like=True)
    data = xr.DataArray([1.0, 3] * units.K, dims="x")
    edges = xr.DataArray([0.0, 1, 3] * units.km, dims="edge")
    sizes = xr.DataArray([1.0, 2] * units.km, dims="x")
    for geometry in {"cells": edges}, {"measure": sizes}, {"measure": sizes.chunk()}:
        part = data.lsquad.integrate("x", bounds=(-np.inf * units.m, 2000 * units.m), **geometry)
        close(part.compute().data.m_as("K km"), 4)
        bins = data.lsquad.mean_bins("x", [0, 2000, 3000] * units.m, **geometry)
        close(bins.compute().data.m_as("K"), [2, 3])


def test_a_lazy_coordinate_gives_lazy_cells(no_compute):
    data = xr.DataArray([1, 3], {"depth": ("x", [0, 2])}, "x").chunk(1)
    with no_compute():
        total = data.lsquad.integrate("depth", cells="centre")
    assert total == 8


MONTHS = daily(days=3)
ONES = series([0.5, 2])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (MONTHS.rain, {"cells": True}, r"cells=ds\.time_bnds"),
        (MONTHS[["rain"]], {"cells": True}, "'time_bnds' are not in the Dataset"),
        (ONES.to_dataset(name="v"), {"cells": True}, "no 'bounds' attribute"),
        (MONTHS.rain, {"cells": "time_bnds"}, r"cells=ds\.time_bnds"),
        (MONTHS.rain, {"cells": "monthly"}, "not a frequency"),
        (MONTHS.rain, {"cells": "MS"}, "two values of 'time' in one cell"),
        (MONTHS.rain, {"measure": [1, 1, 1], "bounds": ("2003", None)}, "Pass cells too"),
        (MONTHS, {"cells": True, "bounds": ("1990", "1991")}, "1990.*touches no cell.*2003-01-17"),
        (MONTHS.isel(time=[0, 0, 1]), {"cells": True}, "overlap"),
        (ONES, {"cells": "middle"}, "'start', 'centre' or 'end'"),
        (ONES, {"cells": ["a", "b", "c"]}, "bounds are real numbers or times"),
        (ONES, {"cells": "MS"}, "needs a coordinate of decoded times"),
        (ONES, {"measure": xr.DataArray([1, 2], dims="edge")}, "rename its dimension"),
        (ONES, {"cells": 3}, "does not describe cells"),
        (ONES, {"cells": [1, 2]}, "sizes of cells go in measure"),
        (ONES, {"cells": [0, 1, 2, 3]}, "do not fit the 2 values"),
        (ONES, {"cells": [[0, 1.1], [1, 3]]}, "0 to 1.1, and another from 1 to 3"),
        (ONES, {"cells": [0, 3, 1]}, "overlap"),
        (ONES, {"cells": [0, 1, 3], "period": 2}, "shorter than the range"),
        (ONES, {"cells": [0, 1, 3], "bounds": (300, 700)}, "300 to 700 touches no cell.*0 to 3"),
        (ONES, {"cells": "end", "coord": ONES.x}, "Both cells and coord"),
        (ONES, {"cells": "end", "method": "ls"}, "cannot be used with cells"),
        (ONES, {"measure": [1, 1], "method": "nnls"}, "cannot be used with cells"),
        (ONES, {"cells": "end", "degree": 3}, "too high for cell means"),
        (ONES[:1], {"cells": "end"}, "only one position"),
        (ONES, {"measure": [1, -2]}, "holds -2"),
        (ONES, {"measure": ONES[::-1]}, "not aligned"),
        (ONES, {"measure": True}, "'cell_measures'"),
        (ONES, {"measure": [1, 1], "weight": "coslat"}, "cosine of latitude in it already"),
        (ONES.assign_attrs(cell_measures="area: areacello"), {"measure": True}, "areacello.*Ofx"),
        (ONES, {"min_coverage": 80}, "from 0 to 1"),
    ],
)
def test_bad_cells(data, options, message):
    with pytest.raises(ValueError, match=message):
        data.lsquad.integrate("time" if "time" in data.dims else "x", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cells": MONTHS.time_bnds}, "Say which dimension.*cells={'time'"),
        ({"measure": {"time": MONTHS.rain, "x": MONTHS.rain}}, "one measure that spans both"),
        ({"measure": MONTHS.rain[0]}, "lacks 'time'"),
        ({"measure": -MONTHS.rain}, "not negative"),
        ({"measure": MONTHS.rain, "bounds": {"x": (0, 1)}}, "gives no positions"),
    ],
)
def test_bad_cells_along_several_dimensions(options, message):
    with pytest.raises(ValueError, match=message):
        MONTHS.rain.lsquad.integrate(["time", "x"], **options)


def test_interfaces_out_of_order_in_one_column_of_many():
    edges = xr.DataArray(np.tile(np.arange(11.0), (1000, 1)), dims=["column", "edge"])
    edges[700, 4] = 6
    with pytest.raises(ValueError, match="overlap"):
        xr.DataArray(np.ones((1000, 10)), dims=["column", "z"]).lsquad.integrate("z", cells=edges)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_edges_in_time_may_be_infinite(calendar):
    days = daily(days=10, calendar=calendar)
    totals = days.lsquad.integrate_bins(
        "time", [-np.inf, "2003-01-20", np.inf], cells=True, datetime_unit="D"
    )
    close(totals.rain, [days.rain[:3].sum("time"), days.rain[3:].sum("time")])
    with pytest.raises(ValueError, match="Give a date beyond the record"):
        days.chunk().lsquad.mean_bins("time", ["2003-01-20", np.inf], cells=True)


def test_a_held_range_must_lie_within_calendar_bins():
    days, bounds = daily(days=10), ("2002-12-01", "2003-01-20")
    close(
        days.lsquad.mean_bins("time", "MS", cells=True, bounds=bounds).rain[0],
        days.rain[:3].mean("time"),
    )
    with pytest.raises(ValueError, match="reaches 2002-12-01"):
        days.lsquad.mean_bins("time", "MS", cells=True, bounds=bounds, outside="hold")


def test_bounds_may_add_a_dimension_to_chunked_cells():
    tops = xr.DataArray([1, 2.5, NAN], dims="top").chunk(1)
    data = series([0.5, 1.5, 2.5], [1, 2, 4]).chunk(1)
    close(data.lsquad.integrate("x", cells="centre", bounds=(0, tops)), [1, 5, NAN])


def test_chunks_of_unknown_size_across_the_axis():
    days = daily(days=40)
    rain = days.rain.chunk(time=15).data
    rain = xr.DataArray(rain[:, rain[0] > -1], {"time": days.time}, ["time", "x"])
    for verb, bins in ("mean", ()), ("integrate_bins", ("MS",)), ("cumulative_integrate", ()):
        lazy, eager = (
            getattr(a.lsquad, verb)("time", *bins, cells="D", skipna=True)
            for a in (rain, days.rain)
        )
        close(lazy.data.compute(), eager)
