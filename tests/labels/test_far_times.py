"""Times and durations beyond what one unit can count, and their spellings."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import close, series

cftime = pytest.importorskip("cftime")

DAYS = np.datetime64("2000-01-01", "ns") + np.arange(90).astype("m8[D]")
HOURS = np.arange(49).astype("m8[h]").astype("m8[ns]")
TO_2300 = (datetime.date(2300, 1, 1) - datetime.date(2000, 1, 1)).days
FROM_1500 = (datetime.date(2000, 1, 1) - datetime.date(1500, 1, 1)).days
# Holding a value for centuries shows where a far bound lies, and rightly draws a warning.
held_far = pytest.mark.filterwarnings("ignore:.*outside='hold':xr_lsquad.AssumptionWarning")
PALEO = [cftime.DatetimeNoLeap(year, 1, 1) for year in range(0, 800_001, 20_000)]


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    "far",
    [
        "2300",
        np.datetime64("2300"),
        datetime.datetime(2300, 1, 1),
        xr.DataArray(np.array(["2300"], "M8[s]"), dims="c"),
        xr.DataArray(np.array(["2300"], "M8[s]"), dims="c").chunk(),
    ],
)
@held_far
def test_a_bound_that_nanoseconds_cannot_hold(far, lazy):
    data = (series(DAYS).chunk(30) if lazy else series(DAYS)).lsquad
    options = {"bounds": (None, far), "datetime_unit": "D"}
    close(data.integrate("x", outside="clip", **options), 89)
    close(data.integrate("x", outside="hold", **options), TO_2300)
    close(data.integrate_bins("x", "MS", outside="clip", **options).squeeze(), [31, 29, 29])


@held_far
def test_a_far_origin_and_table():
    data, options = series(DAYS).lsquad, {"outside": "hold", "datetime_unit": "D"}
    close(data.cumulative_integrate("x", origin="1500", **options)[0], FROM_1500)
    table = series(np.array(["1500", "2300"], "M8[s]"), 2.0)
    close(data.integrate("x", table, **options), 178)


@pytest.mark.parametrize("spell", [str, np.datetime64, pd.Timestamp])
@held_far
def test_far_edges_beside_one_in_nanoseconds(spell):
    edges = [spell(text) for text in ("1500-01-01", "2000-01-01T00:00:00.000000000", "2300-01-01")]
    result = series(DAYS).lsquad.integrate_bins("x", edges, outside="hold", datetime_unit="D")
    close(result, [FROM_1500, TO_2300])
    assert list(result.indexes["x_bins"].right.year) == [2000, 2300]


def test_a_far_coordinate_and_a_bound_in_nanoseconds():
    data = series(np.array(["1500", "2300"], "M8[s]")).lsquad
    close(data.integrate("x", bounds=(DAYS[0], None), datetime_unit="D"), TO_2300)
    close(data.integrate("x", bounds=(DAYS[0], "12000-01-01"), outside="clip"), TO_2300 * 86400)


def test_periods_that_pass_the_last_nanosecond():
    time = np.array(["2261-12-01", "2262-02-01"], "M8[ns]")
    result = series(time).lsquad.integrate_bins("x", "YS", datetime_unit="D")
    close(result, [31, 31])
    assert list(result.x.dt.year) == [2261, 2262]


def test_periods_finer_than_the_coordinate_counts():
    close(series(np.array([0, 1], "M8[s]")).lsquad.integrate_bins("x", "500ms"), [0.5, 0.5, 0])


@pytest.mark.parametrize("lazy", [False, True])
def test_hundreds_of_thousands_of_years(lazy):
    data = xr.DataArray(np.ones(41), {"t": ("x", PALEO)}, ["x"])
    data = (data.chunk(20) if lazy else data).lsquad
    close(data.integrate("t", datetime_unit="D") / 365, 800_000)
    close(data.integrate("t", bounds=("300000-01-01", PALEO[-2]), datetime_unit="D") / 365, 480_000)
    close(data.integrate_bins("t", PALEO[::20], datetime_unit="D") / 365, [400_000] * 2)


@pytest.mark.parametrize(
    "length",
    [datetime.timedelta(days=365_000_000), np.timedelta64(365_000_000, "D"), "365000000.0D"],
)
def test_a_duration_of_a_million_years(length):
    data = series(PALEO).lsquad
    close(data.integrate("x", period=length, datetime_unit="D"), 365e6)
    close(data.integrate("x", max_gap=length, datetime_unit="D"), 365 * 800_000)


@held_far
def test_times_past_what_seconds_count():
    data, options = series(DAYS).lsquad, {"outside": "hold", "datetime_unit": "D"}
    with pytest.raises(ValueError, match="too far away"):
        data.integrate("x", bounds=(None, np.datetime64(2**62, "D")), **options)
    far = "12000-01-01T00:00:00.000000000"
    close(data.integrate("x", bounds=(None, far), **options), 25 * 146_097)
    close(data.integrate("x", max_gap=np.inf, **options), 89)


def test_periods_longer_than_nanoseconds_count():
    close(series(DAYS).lsquad.integrate_bins("x", "200000D", datetime_unit="D"), [89])


def test_years_past_what_cftime_counts():
    with pytest.raises(ValueError, match="past the year 5,000,000"):
        series([PALEO[0], cftime.DatetimeNoLeap(10**7, 1, 1)]).lsquad.integrate("x")


@pytest.mark.parametrize(
    ("time", "bound"),
    [(DAYS, "2300-01-01"), (DAYS, "1500-01-01"), (PALEO, "2000000-01-01"), (HOURS, "200000 days")],
)
def test_a_range_too_far_out_is_shown_as_times(time, bound):
    with pytest.raises(ValueError, match=f"{bound}.*the times lie within the record") as caught:
        series(time).lsquad.integrate("x", bounds=(bound, None))
    assert "hPa" not in str(caught.value)


@pytest.mark.parametrize(
    "bounds", [("0", "24"), (None, " 1.5"), (None, "1e3"), (None, np.timedelta64(24)), ("-1", None)]
)
def test_a_duration_needs_its_unit(bounds):
    with pytest.raises(ValueError, match="no unit"):
        series(HOURS).lsquad.integrate("x", bounds=bounds)


def test_edges_and_gaps_need_their_units_too():
    data = series(HOURS).lsquad
    with pytest.raises(ValueError, match="no unit"):
        data.integrate_bins("x", ["0", "24"])
    for gap in "1e3", "+5", np.timedelta64(5), np.timedelta64(1, "M"):
        with pytest.raises(ValueError, match="not a duration"):
            data.integrate("x", max_gap=gap)
    close(data.integrate("x", bounds=("0", "24h"), datetime_unit="h"), 24)


@pytest.mark.filterwarnings("ignore::cftime.CFWarning")
def test_a_julian_axis_with_a_year_zero():
    data = series([cftime.DatetimeJulian(y, 1, 1, has_year_zero=True) for y in range(-2, 6)]).lsquad
    close(data.integrate("x", bounds=("0001-01-01", "0003"), datetime_unit="D"), 730)
    close(data.integrate("x", bounds=("-0001-01-01", "0001-01-01"), datetime_unit="D"), 731)
    usual = cftime.DatetimeJulian(1, 1, 1)
    close(data.integrate("x", bounds=("0000", usual), datetime_unit="D"), 366)
    close(data.integrate_bins("x", "YS", datetime_unit="D")[:4], [365, 365, 366, 365])
