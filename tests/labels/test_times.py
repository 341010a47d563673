"""Time axes."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import NAN, close, series

CALENDARS = ["standard", "noleap", "360_day", "all_leap", "julian", "proleptic_gregorian"]
HOURS = np.array([0, 5, 14, 20, 31, 40, 48])
TIMES = np.datetime64("2020-01-01T00", "ns") + HOURS.astype("m8[h]")


@pytest.mark.parametrize(
    ("calendar", "days"), list(zip(CALENDARS, [366, 365, 360, 366, 366, 366], strict=True))
)
def test_the_length_of_a_year(calendar, days):
    time = xr.date_range("1999-06", periods=30, freq="MS", calendar=calendar, use_cftime=True)
    close(series(time).lsquad.integrate("x", bounds=("2000", "2001"), datetime_unit="D"), days)


def test_times_are_subtracted_before_they_become_floats():
    time = np.datetime64("2200-01-01", "ns") + np.array([0, 1, 3], "m8[ns]")
    close(series(time).lsquad.integrate("x", datetime_unit="ns"), 3)


def test_a_span_that_overflows_nanoseconds():
    time = np.array(["1700-01-01", "2200-01-01"], "M8[ns]")
    days = (datetime.date(2200, 1, 1) - datetime.date(1700, 1, 1)).days
    close(series(time).lsquad.integrate("x", datetime_unit="D"), days)


@pytest.mark.parametrize(
    "bound",
    [
        "2020-01-02",
        np.datetime64("2020-01-02"),
        datetime.datetime(2020, 1, 2),
        pd.Timestamp("2020-01-02"),
    ],
)
def test_kinds_of_bound(bound):
    close(series(TIMES, HOURS).lsquad.integrate("x", bounds=(None, bound), datetime_unit="h"), 288)


def test_a_callable_gets_the_time_since_the_earliest_sample():
    close(series(TIMES[::-1]).lsquad.integrate("x", lambda t: t, datetime_unit="D"), 2)


def test_a_table_in_time():
    close(series(TIMES).lsquad.integrate("x", series(TIMES[1:3], 2), datetime_unit="h"), 18)


def test_timedeltas():
    data = series(HOURS.astype("m8[h]").astype("m8[ns]"), HOURS)
    close(data.lsquad.integrate("x", bounds=("2h", np.timedelta64(4, "h")), datetime_unit="h"), 6)


@pytest.mark.parametrize("gap", ["10h", np.timedelta64(600, "m"), datetime.timedelta(hours=10), 10])
def test_durations(gap):
    close(series(TIMES).lsquad.integrate("x", max_gap=gap, datetime_unit="h"), 37)


def test_a_duration_as_period():
    close(series(TIMES).lsquad.integrate("x", period="3D", datetime_unit="h"), 72)


def test_a_zone_with_a_short_day():
    time = pd.date_range("2021-03-27", "2021-03-29 12:00", freq="h", tz="Europe/Paris")
    data = series(time).lsquad
    days = data.integrate_bins("x", "D", datetime_unit="h")
    close(days, [24, 23, 12])
    assert days.indexes["x"].equals(pd.date_range("2021-03-27", periods=3, tz="Europe/Paris"))
    close(data.integrate("x", bounds=("2021-03-28", "2021-03-28T12:00Z"), datetime_unit="h"), 13)


def test_a_zone_in_bins_bounds_and_tables():
    time = pd.date_range("2021-03-27", "2021-03-29 12:00", freq="h", tz="Europe/Paris")
    data, midnights = series(time).lsquad, series(time[[0, 24, 47]])
    close(data.integrate_bins("x", midnights.x, datetime_unit="h"), [24, 23])
    close(data.integrate("x", midnights, datetime_unit="h"), 47)
    ends = midnights.x.rename(x="day")
    close(data.integrate("x", bounds=(None, ends), datetime_unit="h"), [0, 24, 47])


@pytest.mark.parametrize("use_cftime", [False, True])
@pytest.mark.parametrize("frequency", ["5D", "MS", "ME", "QS-DEC", "YS", "YE", "2MS"])
def test_frequencies_are_labelled_and_cut_as_by_resample(frequency, use_cftime):
    time = xr.date_range("2001-01-17", "2002-03-09", freq="D", use_cftime=use_cftime)
    data = series(time)
    counted = data.resample(x=frequency).count()
    counted[-1] -= 1  # The last sample starts a day that the record does not cover.
    result = data.lsquad.integrate_bins("x", frequency, datetime_unit="D")
    xr.testing.assert_allclose(result, counted.astype(float))


def test_dates_as_edges():
    result = series(TIMES, HOURS).lsquad.mean_bins("x", ["2020-01-01", "2020-01-02", "2020-01-03"])
    close(result, [12, 36])
    assert result.indexes["x_bins"][1].left == pd.Timestamp("2020-01-02")


@pytest.mark.parametrize("lazy", [False, True])
def test_times_and_bounds_by_column(lazy, no_compute):
    times = xr.DataArray(np.stack([TIMES, TIMES + np.timedelta64(1, "D")]), dims=["c", "z"])
    times[1, -1] = np.datetime64("NaT", "ns")
    stop = xr.DataArray(np.array(["2020-01-02", "NaT"], "M8[ns]"), dims="c")
    times, stop = (times.chunk(c=1), stop.chunk()) if lazy else (times, stop)
    ones = xr.DataArray(np.ones((2, 7)), dims=["c", "z"]).lsquad
    with no_compute():
        whole = ones.integrate("z", coord=times, datetime_unit="h")
        part = ones.integrate("z", coord=times, bounds=("2020-01-01T06", stop), datetime_unit="h")
    close(whole, [48, 40])
    close(part, [18, NAN])


def test_a_lazy_cftime_coordinate_and_bound(no_compute):
    time = xr.date_range("2000", periods=4, freq="D", calendar="noleap", use_cftime=True)
    data = xr.DataArray(np.ones(4), {"t": ("z", time.values)}, ["z"]).chunk(2)
    with no_compute():
        result = data.lsquad.integrate("t", bounds=(data.t[1], None), datetime_unit="D")
    close(result, 2)
