"""Rounding, single samples, many laps, and arguments that would exhaust memory or time."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import NAN, close, series


@pytest.mark.parametrize(
    "options", [{}, {"weight": np.sqrt}, {"degree": 1, "method": "ls"}, {"skipna": True}]
)
def test_the_mean_of_one_sample_is_nan(options):
    hourly = series(pd.date_range("2000", periods=25, freq="h"))
    close(hourly.resample(x="D").map(lambda day: day.lsquad.mean("x", **options)), [1, NAN])


def test_one_sample_with_its_own_weight():
    one = series([3.0])
    close(one.lsquad.mean("x", weight=one), NAN)
    close(one.lsquad.integrate("x", weight=one), 0)


@pytest.mark.parametrize("by_column", [False, True])
@pytest.mark.parametrize("start", [0, -180, -179.95, 20.05])
def test_rounded_positions_leave_no_gaps(start, by_column):
    lon = (start + np.arange(3600) / 10).astype(np.float32)
    data = series(lon) * xr.DataArray([1, 1], dims="c")
    options = {"period": 360, "max_gap": float(lon[1] - lon[0])}
    options["coord"] = data.x.broadcast_like(data) if by_column else None
    close(data.lsquad.integrate("x", **options), 360, 1e-6)
    data[1800] = NAN
    close(data.lsquad.integrate("x", skipna=True, **options), 359.8, 1e-6)


@pytest.mark.parametrize("cells", [None, "centre"])
def test_positions_that_were_rounded_and_then_widened_leave_no_gaps(cells):
    data = series((np.arange(3600) / 10).astype(np.float32).astype(float))
    close(data.lsquad.integrate("x", period=360, max_gap=0.1, cells=cells), 360, 1e-6)


def test_a_difference_of_two_positions_serves_as_a_length():
    data = series([0.0, 1, 2, 5, 6])
    close(data.lsquad.integrate("x", max_gap=data.x[1] - data.x[0], period=data.x[-1] + 1), 4)
    days = series(pd.Timestamp("2001") + pd.to_timedelta([0, 1, 2, 5, 6], "D"))
    close(days.lsquad.integrate("x", max_gap=days.x[1] - days.x[0], datetime_unit="D"), 3)


WAVE = series(np.arange(5000) / 5000, lambda x: 2 + np.cos(2 * np.pi * x))


def antiderivative(x):
    return 2 * x + np.sin(2 * np.pi * x) / (2 * np.pi)


def test_whole_laps_cost_nothing():
    ends, lsquad = np.array([-0.3, 3000.1, 8000.2]), WAVE.lsquad
    exact, options = antiderivative(ends), {"period": 1, "bounds": tuple(ends[::2])}
    tracemalloc.start()
    try:
        close(lsquad.integrate("x", **options), exact[2] - exact[0])
        close(lsquad.mean("x", **options), (exact[2] - exact[0]) / 8000.5)
        close(lsquad.integrate_bins("x", ends, period=1), np.diff(exact))
        upper = xr.DataArray(ends[1:], dims="c")
        close(lsquad.integrate("x", period=1, bounds=(-0.3, upper)), exact[1:] - exact[0])
        close(lsquad.cumulative_integrate("x", period=1, origin=-8000)[0], 16000)
        assert lsquad.estimate("x", **options).error < 1e-6
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


def test_whole_laps_with_a_table_or_a_gap():
    ones = series(np.arange(8.0))
    close(ones.lsquad.integrate("x", 3 * ones, period=8, bounds=(1, 8003)), 3 * 8002)
    close(ones[:6].lsquad.integrate("x", period=8, max_gap=1, bounds=(1, 8003)), 5002)


def along(name, size):
    return xr.DataArray(np.linspace(0.5, 0.9, size), dims=name)


TABLE = series([0, 1])
TOO_LARGE = {
    "laps of a callable": lambda: WAVE.lsquad.integrate("x", np.cos, period=1, bounds=(0, 8000)),
    "laps of a table": lambda: WAVE.lsquad.integrate("x", WAVE, period=1, bounds=(0, 9000)),
    "a lap in each bin": lambda: WAVE.lsquad.integrate_bins("x", np.arange(9000), period=1),
    "nnls": lambda: WAVE.lsquad.integrate("x", method="nnls", degree=900),
    "ls in many bins": lambda: WAVE.lsquad.mean_bins("x", np.linspace(0, 0.9, 10**5), degree=900),
    "cumulative ls": lambda: series(np.arange(10**5)).lsquad.cumulative_integrate("x", degree=500),
    "ls by column": lambda: series(np.geomspace(1, 1e9, 20_000)).lsquad.integrate(
        "x", degree=1000, bounds=(1 + along("c", 2) / 1e6, None)
    ),
    "many tables": lambda: TABLE.lsquad.integrate("x", TABLE * along("band", 10**5)),
    "long tables": lambda: WAVE.lsquad.integrate("x", TABLE * along("band", 10**4)),
    "crossed bounds": lambda: TABLE.lsquad.mean("x", bounds=(along("a", 10**5), along("b", 10**5))),
    "many ranges": lambda: WAVE.lsquad.mean("x", bounds=(0, along("b", 2 * 10**6))),
    "many origins": lambda: WAVE.lsquad.cumulative_integrate("x", origin=along("o", 10**5)),
    "a fine table at a high degree": lambda: WAVE.lsquad.integrate(
        "x", series(np.linspace(0, 1, 1_200_000)), degree=1000
    ),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_what_would_exhaust_memory_or_time_is_refused(name):
    with pytest.raises(ValueError, match=r"limit|too large"):
        TOO_LARGE[name]()


WIDE = series(np.arange(50.0)).expand_dims(c=10_000)
LONG = series(np.arange(100_000.0))
DAYS = series(pd.date_range("2001", periods=3650))
EACH = {"bounds": (LONG.x - 9, LONG.x), "outside": "clip"}
EXPLAINED = {
    r"100,000 samples into about 9\d\d,\d{3},\d{3} pieces.*fewer edges": lambda: (
        LONG.lsquad.integrate_bins("x", np.linspace(0.1, 0.9, 9500), by=LONG.x.rename("s") % 2)
    ),
    "500,000 samples into about 490,500,000 pieces": lambda: WIDE.chunk(c=100).lsquad.mean_bins(
        "x", np.linspace(0.1, 0.9, 1000), by=WIDE.x.rename("s") % 2
    ),
    "500,000 samples into about 500,500,000 pieces": lambda: WIDE.lsquad.mean_bins(
        "x",
        np.linspace(0.1, 0.9, 1000),
        by=xr.DataArray(np.arange(51) % 2, dims="interface"),
        cells="centre",
    ),
    "100 tables, each for 100,000 ranges.*some of the tables": lambda: LONG.lsquad.mean(
        "x", series([0, 10**5]) * along("band", 100), **EACH
    ),
    "1,000,000 bins along 'x' would give 10,000,000,000 values.*wider bins": lambda: (
        WIDE.lsquad.integrate_bins("x", np.arange(10**6 + 1), by=WIDE, measure=1)
    ),
    "2,900,000,000 values.*or by that the data lacks": lambda: WIDE.lsquad.integrate_bins(
        "x", np.arange(30), by=WIDE.rename(c="misnamed"), measure=1
    ),
    "1,000,000,000 edges.*leave out the dimensions": lambda: WIDE.lsquad.mean_bins(
        "x", along("edge", 10**5).expand_dims(c=10_000)
    ),
    "10,000,000,000 values.*dimension of bounds": lambda: WIDE.lsquad.mean(
        "x", bounds=(0, along("b", 10**6))
    ),
    "100,000 columns of 100,000 samples.*'ls'.*a range for each sample": lambda: LONG.lsquad.mean(
        "x", method="ls", **EACH
    ),
    "100,000 columns of 100,000 samples.*estimate": lambda: LONG.lsquad.estimate("x", **EACH),
    "1,361,520 bins.*shorter record": lambda: DAYS.lsquad.mean_bins(
        "x", ["x.year", "x.month", "x.day", "x.dayofyear"]
    ),
    "round period=1 about 3000 times.*same units": lambda: WAVE.lsquad.integrate_bins(
        "x", [1, 2, 3], by=WAVE, period=1, bounds=(0, 3000)
    ),
}


@pytest.mark.parametrize("message", EXPLAINED)
def test_a_refusal_names_the_size_and_what_to_change(message):
    with pytest.raises(ValueError, match=message):
        EXPLAINED[message]()


def test_many_edges_are_allowed_if_by_seldom_crosses_them():
    edges = np.linspace(0, 99_999, 1001)
    lengths = LONG.lsquad.integrate_bins("x", edges, by=LONG.x.rename("s"), method="trapezoid")
    close(lengths, np.diff(edges))


def test_many_tables_on_many_ranges_are_taken_as_columns(monkeypatch):
    for module in "_apply.limits", "_labels.ranges":
        monkeypatch.setattr(f"xr_lsquad.{module}.MAX_LISTED", 10)
    tables, top = TABLE * along("band", 3), along("b", 6)
    close(TABLE.lsquad.integrate("x", tables, bounds=(0, top)), top * tables[0])


def test_a_wider_window_takes_no_more_memory():
    data, peaks = series(np.arange(2000.0), lambda x: x).expand_dims(c=20).copy(), []
    for window in 20, 200:
        tracemalloc.start()
        try:
            means = data.lsquad.mean("x", bounds=(data.x - window, data.x), outside="clip")
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
        close(means[0, window:], np.arange(window, 2000) - window / 2)
    assert peaks[1] < 2 * peaks[0]


def test_a_climatology_is_judged_by_its_labels_and_not_by_its_periods(monkeypatch):
    for module in "_apply.limits", "_labels.bins.limits":
        monkeypatch.setattr(f"xr_lsquad.{module}.MAX_VALUES", 10**6)
    time = pd.date_range("2001", periods=1460, freq="6h")
    wide = series(time, time.hour).expand_dims(c=150, axis=1)
    with pytest.raises(ValueError, match="the limit is 1,000,000"):
        wide.lsquad.mean_bins("x", "h", cells="start")
    means = wide.lsquad.mean_bins("x", "x.hour", cells="start")
    close(means, np.broadcast_to(np.arange(24)[:, None] // 6 * 6, (24, 150)))


def test_many_tables_on_bounds_by_column_take_little_memory():
    ones = series(np.arange(300.0)) * xr.DataArray(np.ones(130), dims="c")
    tables, top = series([-1, 300]) * along("band", 100), 300 * along("c", 130)
    tracemalloc.start()
    try:
        result = ones.lsquad.integrate("x", tables, cells="start", bounds=(0, top))
        assert tracemalloc.get_traced_memory()[1] < 3e7
    finally:
        tracemalloc.stop()
    close(result, top * tables[0])
