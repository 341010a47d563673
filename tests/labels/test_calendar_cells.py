"""The cells that the calendar gives to time stamps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import NAN, close
from xarray.groupers import TimeResampler

from xr_lsquad._labels.scales import scale_of
from xr_lsquad._labels.times.cells import calendar_edges, holding_periods


def on_clock(times, unit="D"):
    return scale_of("t", xr.Dataset(coords={"t": times}).t.variable, unit)[:2]


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize(
    ("first", "frequency", "place", "widths"),
    [
        ("2001-01-01", "MS", "start", [31, 28, 31, 30]),
        ("2001-03-01", "MS", "end", [28, 31, 30, 31]),
        ("2001-02-28", "ME", "end", [28, 31, 30, 31]),
        ("2001-01-01", "QS", "start", [90, 91, 92, 92]),
        ("2001-01-01", "MS", "centre", [31, 29.5, 29.5, 30.5]),
    ],
)
def test_outer_cells_follow_the_calendar(first, frequency, place, widths, calendar):
    times = xr.date_range(first, periods=4, freq=frequency, calendar=calendar)
    close(np.diff(calendar_edges(*on_clock(times), place)), widths)


@pytest.mark.parametrize(
    ("frequency", "widths"),
    [("MS", [31, 29, 31]), ("QS", [91, 91, 92]), ("YS", [366, 365, 365])],
)
def test_stamps_in_the_middle_of_their_periods(frequency, widths):
    edges = pd.date_range("2004-01-01", periods=4, freq=frequency)
    middles = edges[:-1] + (edges[1:] - edges[:-1]) / 2
    for stamps in middles, middles.floor("D"):
        close(np.diff(calendar_edges(*on_clock(stamps), "centre")), widths)


@pytest.mark.parametrize("day", [15, 16])
def test_months_that_are_all_stamped_on_one_day(day):
    stamps = pd.to_datetime([f"2001-{month}-{day}" for month in (1, 2, 3, 4)])
    close(np.diff(calendar_edges(*on_clock(stamps), "centre")), [31, 28, 31, 30])


def test_a_last_day_on_which_the_clocks_change():
    times = pd.date_range("2021-03-26", periods=3, tz="Europe/Paris")
    close(calendar_edges(*on_clock(times, "h"), "start"), [0, 24, 48, 71])


@pytest.mark.parametrize("days", [[0], [0, 9, 10], [0, 30, 60, 90], [0, 31, 90]])
def test_stamps_with_no_calendar_frequency(days):
    times = np.datetime64("2001-01-01", "ns") + np.array(days, "m8[D]")
    assert calendar_edges(*on_clock(times), "start") is None


@pytest.mark.parametrize(
    ("frequency", "low", "high"),
    [
        ("MS", [59, NAN, 0], [89, NAN, 28]),
        ("ME", [59, NAN, 0], [89, NAN, 28]),
        (TimeResampler("MS", closed="right"), [59, NAN, -31], [89, NAN, 0]),
    ],
)
def test_the_period_that_holds_each_stamp(frequency, low, high):
    times = np.array(["2001-04-30T12", "NaT", "2001-02-01"], "M8[ns]")
    close(holding_periods(frequency, *on_clock(times)), [low, high])
    with pytest.raises(ValueError, match="'ms' a millisecond"):
        holding_periods("ms", *on_clock(times))
