"""Frequencies, resamplers, climatologies, and the labels, bounds and limits of bins."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import NAN, close, series
from xarray.groupers import TimeResampler

SeasonResampler = getattr(xr.groupers, "SeasonResampler", None)
needs_seasons = pytest.mark.skipif(SeasonResampler is None, reason="this xarray has no seasons")
SEASONS = ["DJF", "MAM", "JJA", "SON"]
DAYS = {"datetime_unit": "D"}


def days(first, last, **calendar):
    return xr.date_range(first, last, freq="D", **calendar)


def assert_cut_as_by_resample(time, bins, unit):
    """Each bin is as long as its count of samples, which lie halfway between whole `unit`s."""
    data = series(time)
    counted = data.resample(x=bins).count().fillna(0).astype(float)
    counted[[0, -1]] -= 0.5
    result = data.lsquad.integrate_bins("x", bins, datetime_unit=unit)
    xr.testing.assert_allclose(result, counted)
    assert result.x.dtype == counted.x.dtype


EVERYWHERE = ["3D", "2ME", "QE-NOV", "2QS-FEB", "YE-JUN", pd.offsets.MonthEnd(), pd.offsets.Day(2)]
EVERYWHERE += ["MS", "5MS", "QS", "2QS", "YS"]
EVERYWHERE += [pd.offsets.YearBegin(month=7), datetime.timedelta(days=4), pd.Timedelta("48h")]
PANDAS_ONLY = ["w", "1 W", " 2W-wed", "+1W", "B", "3B", "C", "SME", "SMS-10", "BME", "BMS", "CBME"]
PANDAS_ONLY += ["BQE-FEB", "BYE", "WOM-2TUE", "1D24h", pd.offsets.Week()]


@pytest.mark.filterwarnings("ignore:.*deprecated")
@pytest.mark.parametrize(
    ("bins", "use_cftime"),
    [*((f, True) for f in EVERYWHERE), *((f, False) for f in EVERYWHERE + PANDAS_ONLY)],
    ids=str,
)
def test_any_spelling_of_a_frequency(bins, use_cftime):
    assert_cut_as_by_resample(
        days("2001-05-17T12", "2002-07-09T12", use_cftime=use_cftime), bins, "D"
    )


@pytest.mark.parametrize("use_cftime", [False, True])
@pytest.mark.parametrize(
    "resampler",
    [
        TimeResampler("6h", closed="right"),
        TimeResampler("6h", label="right"),
        TimeResampler("24h", offset="9h"),
        TimeResampler("7h", origin="epoch"),
        TimeResampler("7h", origin="end_day"),
        TimeResampler("MS", closed="right", label="right"),
        TimeResampler("ME", closed="left"),
        TimeResampler("ME", label="left"),
    ],
    ids=range(8),
)
def test_time_resamplers(resampler, use_cftime):
    time = xr.date_range("2001-01-29T03:30", periods=120, freq="h", use_cftime=use_cftime)
    assert_cut_as_by_resample(time, resampler, "h")


@pytest.mark.parametrize("bins", ["D", "W", "ME"])
def test_periods_follow_the_clocks_of_a_zone(bins):
    time = pd.date_range("2021-03-20 00:30", "2021-04-02 00:30", freq="h", tz="Europe/Paris")
    counted = pd.Series(1.0, time).resample(bins).sum()
    counted.iloc[[0, -1]] -= 0.5
    result = series(time).lsquad.integrate_bins("x", bins, datetime_unit="h")
    close(result, counted)
    assert result.indexes["x"].equals(counted.index)


def test_a_frequency_along_durations():
    time = np.arange(10).astype("m8[h]").astype("m8[ns]")
    close(series(time).lsquad.integrate_bins("x", "4h", datetime_unit="h"), [4, 4, 1])


@needs_seasons
@pytest.mark.parametrize("use_cftime", [False, True])
@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize("names", [SEASONS, ["JF", "MAM", "JJAS", "OND"]])
def test_seasons_are_those_of_resample(names, drop, use_cftime):
    data = series(days("2001-02-01T12", "2003-10-31T12", use_cftime=use_cftime))
    resampler = SeasonResampler(names, drop_incomplete=drop)
    counted = data.resample(x=resampler).count().astype(float)
    if not drop:
        counted[[0, -1]] -= 0.5
    xr.testing.assert_allclose(data.lsquad.integrate_bins("x", resampler, **DAYS), counted)


@needs_seasons
@pytest.mark.parametrize("chunk", [None, 100])
def test_seasons_that_leave_months_out(chunk):
    data = series(days("0001-01-01", "0002-12-01", calendar="noleap"), np.arange(700.0))
    data[100] = NAN
    dataset = data.to_dataset(name="a")
    dataset = dataset if chunk is None else dataset.chunk(x=chunk)
    result = dataset.lsquad.mean_bins("x", SeasonResampler(["JJAS", "NDJ"]))
    close(result.a, [151 + 61, 304 + 46, 365 + 151 + 61])
    result = dataset.lsquad.mean_bins("x", SeasonResampler(["JJAS", "NDJ"]), cells="D")
    assert result.x_bnds.dt.month.values.tolist() == [[6, 10], [11, 2], [6, 10]]
    with pytest.raises(ValueError, match="no whole season"):
        data[:40].lsquad.mean_bins("x", SeasonResampler(SEASONS))


@pytest.mark.parametrize("use_cftime", [False, True])
@pytest.mark.parametrize("part", ["month", "season", "dayofyear", "hour"])
def test_climatologies_are_labelled_and_pooled_as_by_groupby(part, use_cftime):
    unit, count = ("h", 100) if part == "hour" else ("D", 800)
    start = "2003-01-01T00:30" if part == "hour" else "2003-01-01T12"
    data = series(xr.date_range(start, periods=count, freq=unit, use_cftime=use_cftime))
    share = data.copy()
    share[[0, -1]] = 0.5
    result = data.lsquad.integrate_bins("x", f"x.{part}", datetime_unit=unit)
    xr.testing.assert_allclose(result, share.groupby(f"x.{part}").sum())


@pytest.mark.parametrize("chunk", [None, 45])
@pytest.mark.parametrize("skipna", [False, True])
def test_a_climatological_mean_weighs_periods_by_length(chunk, skipna, no_compute):
    time = days("2003-01-01", "2005-01-01")
    data = series(time, np.arange(732, dtype="f4"))
    with no_compute():
        data = data if chunk is None else data.chunk(chunk)
        result = data.lsquad.mean_bins("x", "x.month", skipna=skipna, keep_attrs=True)
    close(result.sel(month=2), (28 * (31 + 14) + 29 * (396 + 14.5)) / 57, 1e-6)
    assert result.dtype == result.compute().dtype == "f4"
    assert result.cell_methods == "x: mean within years x: mean over years"


def test_a_missing_value_spoils_only_its_own_label():
    data = series(days("2003-01-01", "2005-01-01"))
    data[45] = NAN
    close(data.lsquad.mean_bins("x", "x.season"), [NAN, 1, 1, 1])


def test_no_chunk_of_a_climatology_holds_the_whole_axis():
    data = series(days("2001-01-01", "2004-01-01")).chunk(60)
    result = data.lsquad.integrate_bins("x", "x.dayofyear", **DAYS)
    assert max(result.chunks[0]) <= 2 * 60
    close(result, [3] * 365)


@pytest.mark.parametrize("labels", [["upper", "lower"], np.array([1.0, 5.0])])
def test_labels_are_those_of_groupby_bins(labels):
    data = series(np.arange(9))
    result = data.lsquad.integrate_bins("x", [0, 2.5, 8], labels=labels)
    close(result, [2.5, 5.5])
    assert list(result.x_bins) == list(
        data.groupby_bins("x", [0, 2.5, 8], labels=labels).sum().x_bins
    )


def test_false_numbers_the_bins():
    close(series(np.arange(9)).lsquad.integrate_bins("x", [0, 2.5, 8], labels=False).x_bins, [0, 1])


def saved(dataset, path):
    """A Dataset as it comes back from a netCDF or Zarr file."""
    if path.suffix == ".zarr":
        dataset.to_zarr(path, zarr_format=2)
        return xr.open_zarr(path).load()
    dataset.to_netcdf(path)
    return xr.load_dataset(path)


@pytest.mark.parametrize("file", ["a.nc", "a.zarr"])
@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_dataset_carries_the_bounds_of_what_counted(calendar, file, tmp_path):
    dataset = series(days("2001-01-17", "2001-03-09", calendar=calendar)).to_dataset(name="a")
    result = dataset.lsquad.mean_bins("x", "MS", cells="D", keep_attrs=True)
    result = saved(result.chunk(), tmp_path / file)
    bounds = result[result.x.attrs["bounds"]].dt.dayofyear
    assert bounds.values.tolist() == [[17, 32], [32, 60], [60, 69]]
    assert result.x.dt.dayofyear.values.tolist() == [1, 32, 60]
    assert result.a.cell_methods == "x: mean"


@pytest.mark.parametrize("file", ["a.nc", "a.zarr"])
def test_labelled_layers_can_be_saved(file, tmp_path):
    dataset = series(np.arange(9)).to_dataset(name="a").assign(other=("bnds", [1, 2, 3]))
    dataset.x.attrs["units"] = "m"
    result = dataset.lsquad.integrate_bins("x", [0, 2.5, 20], outside="clip", labels=[1, 5])
    result = saved(result, tmp_path / file)
    assert result.x_bins.attrs == {"units": "m", "bounds": "x_bins_bnds"}
    close(result.x_bins_bnds, [[0, 2.5], [2.5, 8]])


def test_bins_of_points_give_one_row_each_in_a_table():
    dataset = series(days("2001-01-01", "2001-02-20")).to_dataset(name="a")
    close(dataset.lsquad.integrate_bins("x", "MS", **DAYS).to_dataframe().a, [31, 19])


def test_names_leave_the_units_to_the_bounds():
    dataset = series(np.arange(9)).to_dataset(name="a")
    dataset.x.attrs["units"] = "m"
    result = dataset.lsquad.integrate_bins("x", [0, 2.5, 8], labels=["upper", "lower"])
    assert "units" not in result.x_bins.attrs
    assert result.x_bins_bnds.units == "m"


def test_intervals_can_be_given_as_bins():
    intervals = pd.IntervalIndex.from_breaks([0, 2.5, 8])
    result = series(np.arange(9)).lsquad.integrate_bins("x", intervals)
    close(result, [2.5, 5.5])
    assert result.indexes["x_bins"].equals(intervals)


@pytest.mark.parametrize("as_dataset", [False, True])
def test_lazy_bins_have_chunks_that_zarr_can_store(as_dataset, tmp_path):
    data = series(days("2001-01-01", "2002-01-01")).rename("a").chunk(x=(20, 100, 46, 200))
    result = (data.to_dataset() if as_dataset else data).lsquad.mean_bins("x", "MS")
    assert len(result.chunksizes["x"]) > 1
    result = result if as_dataset else result.to_dataset()
    close(saved(result, tmp_path / "a.zarr").a[:12], [1] * 12)


def test_each_node_of_a_tree_gets_bounds():
    dataset = series(days("2001-01-01", "2001-03-01")).to_dataset(name="a")
    tree = xr.DataTree.from_dict({"/": dataset.drop_vars("a"), "b": dataset, "b/c": 2 * dataset})
    result = tree.lsquad.integrate_bins("x", "MS", cells="D", **DAYS)
    close(result["b/c/a"], [62, 56, 2])
    assert result["b/c/x_bnds"].shape == (3, 2)
    close(tree.lsquad.mean_bins("x", "x.month")["b/c/a"], [2, 2, NAN])


YEAR = series(days("2001-01-01", "2001-12-31"))
FIELD = YEAR.expand_dims(c=10_000)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (YEAR, {"bins": "ms"}, "limit is 1,000,000.*'MS' is a month"),
        (YEAR, {"bins": "s"}, "31,449,600 bins"),
        (YEAR, {"bins": "ns"}, "limit is 1,000,000"),
        (YEAR.convert_calendar("noleap", "x"), {"bins": TimeResampler("s")}, "limit is 1,000,000"),
        (series(range(9)), {"bins": range(10**30)}, "limit is 1,000,000"),
        (YEAR, {"bins": "min", "method": "ls", "degree": 63}, "limit is 250,000"),
        (YEAR, {"bins": "min", "weight": YEAR.expand_dims(band=100)}, "limit is 10,000"),
        (series(np.arange(9).astype("m8[s]")), {"bins": "x.hour"}, "holds durations"),
        (series(range(9)), {"bins": pd.IntervalIndex.from_tuples([(0, 1), (2, 3)])}, "the edges"),
        (series(range(9)), {"bins": [0, 1, 2], "labels": range(10**10)}, "name the 2 bins"),
        (FIELD, {"bins": "min"}, "values, far more than the data has.*chunk"),
        (xr.Dataset(dict.fromkeys("abcd", FIELD[:100])), {"bins": "min"}, "than the data has"),
        (YEAR.chunk().expand_dims(c=10**6), {"bins": "min"}, "far more than the data has"),
        (
            FIELD[:9],
            {"dim": ["x", "c"], "bins": {"x": "h", "c": np.linspace(0, 8, 10**5)}},
            "far more than any input has",
        ),
        *((YEAR, {"bins": text}, "not a frequency") for text in ("0D", "0MS", "-1D", "")),
        (YEAR, {"bins": "x.fortnight"}, r"not a climatology.*'x\.month'"),
        (YEAR, {"bins": "time.month"}, "not a climatology along 'x'"),
        (YEAR.expand_dims(month=2), {"bins": "x.month"}, "of that name already"),
        (YEAR, {"bins": "MS", "labels": range(12)}, "given by their edges"),
        (series(range(9)), {"bins": [0, 1, 2], "labels": ["a"]}, "name the 2 bins"),
        (series(range(9)), {"bins": [0, 1, 2], "labels": ["a", "a"]}, "distinct"),
        (series(range(9)), {"bins": [0, np.inf]}, "must be finite"),
    ],
)
def test_bad_bins(data, options, message):
    with pytest.raises(ValueError, match=message):
        data.lsquad.mean_bins(**{"dim": "x", **options})
