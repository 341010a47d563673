"""Reading dates and durations, and arithmetic on them that cannot overflow.

NumPy, pandas and cftime each count in 64 bits of one unit, and mostly wrap in silence past its
range: 292 years for nanoseconds. Here times become seconds and a remainder, or Python's integers.
"""

import datetime
import re
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core._arrays import Array

NANOSECONDS = {
    "W": 604_800 * 10**9,
    "D": 86_400 * 10**9,
    "h": 3_600 * 10**9,
    "m": 60 * 10**9,
    "s": 10**9,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
}
#: cftime counts days in 32 bits, which last a little longer than this many years.
MAX_YEAR = 5_000_000
_INT64 = 2**63
# pandas would read a bare number as nanoseconds, and "MS" as milliseconds.
_NO_FIXED_UNIT = re.compile(r"[-+\d.,_ ]*(\d[eE][-+]?\d+ *)?([MQY][SE]?)?")
# pandas cannot read "200000 days", which is past the range of nanoseconds.
_MULTIPLE = re.compile(r"(-?\d+(?:\.\d+)?)? *([A-Za-z]+)")
_YEAR_FIRST = re.compile(r"(-?\d{4}|-?\d{5,}(?=-))(-.*)?")


def split(times: Array) -> tuple[Array, Array]:
    """1-D times as whole seconds since a fixed date, in floats, and the nanoseconds left over."""
    if times.dtype.kind == "O":
        return _split_cftime(times.tolist())
    unit, multiple = np.datetime_data(times.dtype)
    coarse = unit in ("Y", "M", "W", "D", "h", "m")
    unit = "s" if coarse else unit if unit in NANOSECONDS else "ns"
    counted = times.astype(f"{times.dtype.kind}8[{unit}]", copy=False)
    if (coarse or multiple != 1) and (counted.astype(times.dtype) != times)[~np.isnat(times)].any():
        raise ValueError(
            f"The time {times.max()} is too far away to be counted in the unit {unit!r}. "
            "Give a nearer one, or None for the end of the record."
        )
    seconds, rest = np.divmod(counted.astype(np.int64), NANOSECONDS["s"] // NANOSECONDS[unit])
    return seconds.astype(float), rest * NANOSECONDS[unit]


def _split_cftime(times: list[Any]) -> tuple[Array, Array]:
    if far := [time for time in times if abs(time.year) > MAX_YEAR]:
        raise ValueError(
            f"The date {far[0]} is past the year {MAX_YEAR:,}, where cftime can no longer count "
            "the days. Use numbers, such as years, for so long a time."
        )
    seconds = [((t.toordinal() * 24 + t.hour) * 60 + t.minute) * 60 + t.second for t in times]
    return np.array(seconds, float), np.array([t.microsecond for t in times], float) * 1e3


def count(time: Any) -> int:
    """The nanoseconds in a timedelta64, or from 1970 to a datetime64."""
    seconds, rest = split(np.array([time]))
    return int(seconds[0]) * NANOSECONDS["s"] + int(rest[0])


def from_count(nanoseconds: int, kind: str) -> Any:
    """The datetime64 or timedelta64 with this `count`, in the coarsest unit that holds it."""
    ticks, units = nanoseconds, ["s", "ms", "us", "ns"]
    while len(units) > 1 and (ticks % 1000 == 0 or abs(ticks) >= _INT64):
        ticks //= 1000
        units.pop()
    return np.int64(ticks).astype(f"{kind}8[{units[-1]}]")


def joined(times: list[Any]) -> Array:
    """Times as one array. NumPy would take the finest of their units, which may not reach all."""
    if not hasattr(times[0], "dtype") or all(abs(count(time)) < _INT64 for time in times):
        return np.array(times)
    return np.array([from_count(count(time) // 1000 * 1000, time.dtype.kind) for time in times])


def parse_duration(value: Any) -> np.timedelta64:
    """A string, timedelta or pandas offset as a timedelta64. It must have a fixed length."""
    if isinstance(value, np.timedelta64):
        if np.datetime_data(value.dtype)[0] in ("Y", "M", "generic") and value.astype(np.int64):
            raise ValueError(f"{value!r} has no unit of fixed length, such as 'h' or 'D'")
        return value
    if isinstance(value, str):
        if _NO_FIXED_UNIT.fullmatch(value) and value.strip() != "0":
            raise ValueError("It has no unit of fixed length, such as 'h' or 'D'")
        if whole := _MULTIPLE.fullmatch(value):
            one = pd.Timedelta("1" + whole[2]).to_timedelta64()
            return from_count(round(Fraction(whole[1] or 1) * count(one)), "m")
    if isinstance(value, pd.offsets.BaseOffset):
        return from_count(value.nanos, "m")
    if isinstance(value, datetime.timedelta) and not isinstance(value, pd.Timedelta):
        return from_count(value // datetime.timedelta(microseconds=1) * 1000, "m")
    return pd.Timedelta(value).to_timedelta64()


def parse_datetime(value: Any, zone: Any) -> np.datetime64:
    """A string or date as a datetime64, in UTC if the axis has a `zone`."""
    if isinstance(value, np.datetime64):
        return value
    if isinstance(value, str) and re.match(r"\d{5,}-|-\d{4,}", value):
        # pandas reads only the years 0 to 9999, and NumPy would wrap in a unit finer than ms.
        return np.datetime64(re.sub(r"(\.\d{3})\d+", r"\1", value))
    stamp = pd.Timestamp(value)
    if stamp.tz is not None and zone is None:
        raise ValueError("It has a time zone and the coordinate has none")
    if stamp.tz is None and zone is not None and stamp == stamp.normalize():
        stamp = localized(pd.DatetimeIndex([stamp]), zone)[0]
    return (stamp if stamp.tz else stamp.tz_localize(zone)).to_datetime64()


def localized(times: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """The first instants at which the clocks of `zone` have reached these local `times`.

    Where the clocks change at midnight, a day may start at one o'clock, or have two midnights.
    """
    if zone is None:
        return times
    one, other = (
        times.tz_localize(zone, ambiguous=np.full(len(times), summer), nonexistent="shift_forward")
        for summer in (True, False)
    )
    return one.where(one <= other, other)


def parse_cftime(value: Any, like: Any) -> Any:
    """A string or date as a cftime date on the calendar of the date `like`."""
    if getattr(value, "calendar", like.calendar) != like.calendar:
        raise ValueError(f"It is on the {value.calendar} calendar")
    if hasattr(value, "calendar"):
        return value
    text = value if isinstance(value, str) else pd.Timestamp(value).isoformat()
    # xarray reads only years of four digits, so a leap year stands in while it reads the rest.
    year = _YEAR_FIRST.fullmatch(text)
    text = text if year is None else "2000" + (year[2] or "")
    date = xr.date_range(text, periods=1, calendar=like.calendar, use_cftime=True)[0]
    return date.replace(
        year=date.year if year is None else int(year[1]), has_year_zero=like.has_year_zero
    )
