"""Calendar bins of cell means: climatologies, seasons, and coarsening in steps."""

import numpy as np
import pytest
import xarray as xr
from support import NAN, close, series
from test_bins import DAYS, SEASONS, SeasonResampler, days, needs_seasons, saved

#: The length of February in 2003 and 2004.
FEBRUARIES = {
    "standard": (28, 29),
    "proleptic_gregorian": (28, 29),
    "julian": (28, 29),
    "noleap": (28, 28),
    "all_leap": (29, 29),
    "360_day": (30, 30),
}
every_calendar = pytest.mark.parametrize("calendar", FEBRUARIES)


def on(calendar):
    """The standard calendar is tested as datetime64, and the others as cftime."""
    return {"calendar": calendar, "use_cftime": calendar != "standard"}


def two_years(calendar):
    return days("2003-01-01", "2005-01-01", **on(calendar))[:-1]


@every_calendar
@pytest.mark.parametrize("chunk", [None, 100])
def test_a_climatology_weighs_each_day_alike(calendar, chunk, no_compute):
    time = two_years(calendar)
    data = series(time, 57.0 * (time.year == 2004))
    with no_compute():
        data = data if chunk is None else data.chunk(chunk)
        result = data.lsquad.mean_bins("x", "x.month", cells="D")
    first, second = FEBRUARIES[calendar]
    close(result.sel(month=[1, 2, 12]), [28.5, 57 * second / (first + second), 28.5])


def test_end_stamps_do_not_add_a_label():
    data = series(xr.date_range("2001-02-01", periods=3, freq="MS"), [1.0, 2, 3])
    result = data.lsquad.mean_bins("x", "x.month", cells="end")
    assert result.to_series().to_dict() == pytest.approx({1: 1, 2: 2, 3: 3})


@needs_seasons
@every_calendar
@pytest.mark.parametrize("absent", [False, True])
def test_seasons_with_a_missing_month(calendar, absent):
    """The record runs from January to November, and July is NaN or has no row."""
    time = xr.date_range("2003-01-01", periods=11, freq="MS", **on(calendar))
    data = series(time, [1, 1, 2, 2, 2, 0, NAN, 61, 4, 4, 4])
    data = (data.dropna("x") if absent else data).lsquad
    summer = 30.5 if calendar == "360_day" else 31
    whole, partial = SeasonResampler(SEASONS), SeasonResampler(SEASONS, drop_incomplete=False)
    options = {"cells": "MS", "skipna": True}
    close(data.mean_bins("x", whole, cells="MS"), [2, summer if absent else NAN, 4])
    close(data.mean_bins("x", whole, **options), [2, summer, 4])
    for bins in partial, "QS-DEC":
        close(data.mean_bins("x", bins, min_coverage=0.6, **options), [1, 2, summer, 4])
        close(data.mean_bins("x", bins, min_coverage=1, **options), [NAN, 2, NAN, 4])
    close(data.mean_bins("x", "x.season", min_coverage=1, **options), [NAN, NAN, 2, 4])


def test_the_coverage_of_a_climatology_is_that_of_all_its_periods():
    data = series(xr.date_range("2001-01-01", periods=48, freq="MS"))
    data[[0, 1, 13, 25]] = NAN
    options = {"cells": "MS", "skipna": True, "min_coverage": 0.7}
    close(data.lsquad.mean_bins("x", "x.month", **options)[:3], [1, NAN, 1])
    close(data.lsquad.integrate_bins("x", "x.month", **options, **DAYS)[:3], [93, NAN, 124])


@every_calendar
@pytest.mark.parametrize(("file", "months"), [("a.nc", "MS"), ("a.zarr", "ME")])
def test_daily_to_monthly_to_annual_through_a_file(calendar, file, months, tmp_path):
    time = two_years(calendar)[16:-20]
    daily = series(time, np.random.default_rng(0).random(len(time))).to_dataset(name="a")
    monthly = daily.chunk(x=200).lsquad.mean_bins("x", months, cells="D", keep_attrs=True)
    annual = saved(monthly, tmp_path / file).lsquad.mean_bins("x", "YS", cells=True)
    close(annual.a, [daily.a[time.year == year].mean() for year in (2003, 2004)])
    assert annual.x_bnds.dt.day.values.tolist() == [[17, 1], [1, time[-1].day + 1]]
    assert monthly.a.cell_methods == "x: mean"


@pytest.mark.parametrize("labels", [None, [0.5, 2, 5], ["a", "b", "c"], False])
def test_layers_can_be_merged_again(labels):
    dataset = series(np.arange(8), np.arange(8.0)).to_dataset(name="a")
    layers = dataset.lsquad.mean_bins("x", [0, 1, 3, np.inf], cells="start", labels=labels)
    close(layers.x_bins_bnds, [[0, 1], [1, 3], [3, 8]])
    close(layers.lsquad.integrate("x_bins", cells=True).a, 28)


def test_decades_of_a_model_from_its_annual_means(load, tmp_path):
    dataset = load("cesm_pop_end_stamped")[["SHF", "time_bound"]]
    annual = saved(dataset.lsquad.mean_bins("time", "YS", cells=True), tmp_path / "a.nc")
    close(annual.SHF[:2, 0, 0], [44.363675, 31.505725], 1e-6)
    assert annual.time.dt.year[-1] == 2005
    stepwise, direct = (d.lsquad.mean_bins("time", "10YS", cells=True) for d in (annual, dataset))
    close(stepwise.SHF, direct.SHF, 1e-6)


@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", "c16"])
def test_years_of_a_wide_monthly_record(dtype):
    time = xr.date_range("2001", periods=36, freq="MS", calendar="noleap", use_cftime=True)
    values = (np.arange(36) % 12 == 1)[:, None] * np.arange(2000)
    data = xr.DataArray(values.astype(dtype), {"time": time}, ["time", "c"])
    expected = np.tile(np.arange(2000) * 28 / 365, (3, 1))
    close(data.lsquad.mean_bins("time", "YS", cells="MS"), expected, 1e-6)
