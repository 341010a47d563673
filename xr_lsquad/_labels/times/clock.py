"""Turn times into floats, which count from the earliest sample, and back again."""

import datetime
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core._arguments import is_number
from ...core._arrays import Array
from ...core._shown import shown
from ..quantities import convert, is_quantity, strip
from . import dates
from .dates import NANOSECONDS

CF_NAMES = {"W": "week", "D": "d", "m": "min"}


def as_times(data: Any) -> Array:
    """A NumPy array of datetime64 (in UTC, if it had a zone), timedelta64 or cftime objects."""
    if getattr(data.dtype, "tz", None) is not None:
        return pd.DatetimeIndex(data).tz_convert(None).to_numpy()
    return np.asarray(data)


def earliest(times: Array) -> Array:
    """The earliest time, as an array that is empty if there is none."""
    valid = times[~pd.isna(times)]
    return valid[[valid.argmin()]] if valid.size else valid


class Clock(NamedTuple):
    """The scale of a time coordinate, with the same methods as `scales.Ruler` has for numbers."""

    name: str
    #: The earliest sample, in an array of one.
    origin: Array
    unit: str
    zone: Any = None

    @classmethod
    def starting(cls, name: str, times: list[Array], unit: str, zone: Any = None) -> "Clock":
        """The clock that starts at the earliest of `times`."""
        origin = earliest(np.concatenate([part.ravel() for part in times]))
        if origin.dtype.kind == "O" and not (origin.size and hasattr(origin[0], "calendar")):
            raise ValueError(
                f"{name!r} holds objects such as {shown(times[0].ravel()[:1].tolist())}, not "
                "numbers or times. Assign a numeric coordinate, or pass one as coord. For stations "
                "or regions, give the size that each stands for as measure."
            )
        return cls(name, origin if origin.size else np.zeros(1, origin.dtype), unit, zone)

    def positions(self, data: Any, option: str) -> Array:
        """An array of times as floats, with NaN for a missing time."""
        times = as_times(data)
        kind, missing = times.dtype.kind, pd.isna(times)
        if kind != self.origin.dtype.kind and kind not in "OUM":
            raise self._not_a_time(option, f"values of type {times.dtype}")
        valid = times[~missing]
        result = np.full(times.shape, np.nan)
        if kind != self.origin.dtype.kind or (kind == "O" and not self._on_calendar(valid)):
            result[~missing] = [self.position(time, option) for time in valid]
        else:
            (seconds, nanos), (seconds0, nanos0) = dates.split(valid), dates.split(self.origin)
            elapsed = (seconds - seconds0) * 1e9 + (nanos - nanos0)
            result[~missing] = elapsed / NANOSECONDS[self.unit]
        return result

    def _on_calendar(self, times: Array) -> bool:
        try:
            return {time.calendar for time in times.tolist()} <= {self.origin[0].calendar}
        except AttributeError:
            return False

    def position(self, value: Any, option: str) -> float | None:
        """One time or date string as a float."""
        if value is None:
            return None
        try:
            if is_number(value) or pd.isna(value):
                raise TypeError
            time = self.parse(value)
            if pd.isna(time):
                raise TypeError
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise self._not_a_time(option, shown(value), str(error)) from error
        return float(self.positions(np.array([time]), option)[0])

    def parse(self, value: Any) -> Any:
        """`value` as a time of the coordinate's own kind."""
        value = str(value) if isinstance(value, str) else value
        if self.origin.dtype.kind == "m":
            return dates.parse_duration(value)
        if self.origin.dtype.kind == "O":
            return dates.parse_cftime(value, self.origin[0])
        return dates.parse_datetime(value, self.zone)

    def length(self, value: Any, option: str) -> Any:
        """A duration as a float. A plain number is in the clock's unit already."""
        if is_quantity(value):
            return convert(*strip(value), self.units, option)
        if not isinstance(value, str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset):
            return value
        try:
            duration = dates.parse_duration(value)
            if pd.isna(duration):
                raise ValueError
        except (ValueError, OverflowError) as error:
            raise ValueError(
                f"{option}={shown(value)} is not a duration of fixed length. "
                "Give one such as '30min' or '365D', or a number in datetime_unit."
            ) from error
        return dates.count(duration) / NANOSECONDS[self.unit]

    @property
    def units(self) -> str:
        """The CF name of the unit."""
        return CF_NAMES.get(self.unit, self.unit)

    def value_at(self, position: float) -> Any:
        """The time that a position stands for, rounded to the digits that a float can hold."""
        elapsed = float(position) * NANOSECONDS[self.unit]
        grain = 10 ** math.ceil(math.log10(max(4 * math.ulp(elapsed), 1)))
        nanos, first = round(elapsed / grain) * grain, self.origin[0]
        if self.origin.dtype.kind == "O":
            return first + datetime.timedelta(microseconds=nanos // 1000)
        return dates.from_count(dates.count(first) + nanos, self.origin.dtype.kind)

    def as_index(self, times: Array) -> Any:
        """An array of times as xarray holds them along this axis, in its zone."""
        if times.dtype.kind == "O":
            return xr.CFTimeIndex(times)
        index = pd.Index(times)
        return index if self.zone is None else index.tz_localize("UTC").tz_convert(self.zone)

    def show(self, position: float) -> str:
        """A position as a message shows it."""
        try:
            return str(self.as_index(np.array([self.value_at(position)]))[0])
        except (OverflowError, ValueError, NotImplementedError):
            return f"{position:.10g} {self.units} after {self.origin[0]}"

    def _not_a_time(self, option: str, what: str, reason: str = "") -> ValueError:
        return ValueError(
            f"{option} holds {what}, which is not a time on the axis {self.name!r}. "
            f"{reason.rstrip('.') + '. ' if reason else ''}Give one like {self.show(0)!r}."
        )
