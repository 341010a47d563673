"""The cells that the calendar gives to time stamps which have no bounds."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from ...core._arrays import Array
from .clock import Clock, as_times
from .dates import localized
from .periods import MAX_PERIODS, count_periods, month_number, month_starts, periods_of

_DAY = datetime.timedelta(days=1)
#: The length of February, less the hour that a change of the clocks can take from a month.
SHORTEST_MONTH = "671h"
#: Files often stamp every month on the 15th or the 16th, which is up to this far from its middle.
_OFF_CENTRE = "37h"


def holding_periods(frequency: Any, times: Array, clock: Clock) -> tuple[Array, Array]:
    """The positions at which the period that holds each of `times` starts and ends."""
    x, valid = clock.positions(times, "cells"), times[~pd.isna(times)]
    if not valid.size:
        return x, x
    first, last = valid.min(), valid.max()
    count = count_periods(frequency, first, last, clock)
    if count > MAX_PERIODS + valid.size:
        raise ValueError(
            f"cells={frequency!r} would cut {clock.name!r} into about {count:,} periods, which is "
            f"over {MAX_PERIODS:,} more than it has stamps. Give the bounds of the cells instead. "
            "Among frequencies, 'MS' is a month and 'ms' a millisecond."
        )
    periods = periods_of(frequency, first, last, clock)
    edges = clock.positions(periods.edges, "cells")
    ends = np.searchsorted(edges, x, "left" if periods.holds_end else "right")
    ends, missing = ends.clip(1, len(edges) - 1), np.isnan(x)
    return np.where(missing, np.nan, edges[ends - 1]), np.where(missing, np.nan, edges[ends])


def calendar_edges(times: Array, clock: Clock, place: str) -> Array | None:
    """The edges of cells that have ascending `times` at their "start", "centre" or "end".

    The result is None unless the times have a frequency whose periods differ in length.
    """
    if len(times) < 2 or times.dtype.kind == "m":
        return None
    x = clock.positions(times, "cells")
    if np.diff(x).min() < clock.length(SHORTEST_MONTH, "cells"):
        beyond = _days_beyond(clock.as_index(times)) if clock.zone is not None else None
    else:
        stamps = list(clock.as_index(times))
        months = np.array([month_number(stamp) for stamp in stamps])
        step = int(months[1] - months[0])
        if not step or (np.diff(months) != step).any():
            return None
        if place == "centre":
            starts = np.append(months, months[-1] + step) - step // 2
            edges = clock.positions(as_times(month_starts(starts, stamps[0])), "cells")
            if (abs((edges[1:] + edges[:-1]) / 2 - x) < clock.length(_OFF_CENTRE, "cells")).all():
                return edges
        if clock.zone is None:
            beyond = _months_beyond(stamps, step)
        elif beyond := _months_beyond(list(_local(clock.as_index(times))), step):
            beyond = list(localized(pd.DatetimeIndex(beyond), clock.zone))
    if beyond is None:
        return None
    before, after = (clock.position(time, "cells") for time in beyond)
    x = np.array([before, *x, after])
    return {"start": x[1:], "end": x[:-1], "centre": (x[1:] + x[:-1]) / 2}[place]


def _days_beyond(index: Any) -> list[Any] | None:
    """The stamps before and after a record that steps by whole days on the local clock."""
    local = _local(index)
    steps = np.unique(np.diff(local))
    if len(steps) > 1 or steps[0] % np.timedelta64(1, "D"):
        return None
    return list(localized(pd.DatetimeIndex([local[0] - steps[0], local[-1] + steps[0]]), index.tz))


def _local(index: Any) -> Any:
    """Times as the local clock shows them, but with midnight for the start of every day."""
    local = index.tz_localize(None)
    return local.where(localized(local.normalize(), index.tz) != index, local.normalize())


def _months_beyond(stamps: list[Any], step: int) -> list[Any] | None:
    """The stamps before and after a record that falls on the same day, or the last, of months."""
    days = {stamp.day for stamp in stamps}
    on_last_days = all((stamp + _DAY).day == 1 for stamp in stamps)
    if len({(t.hour, t.minute) for t in stamps}) > 1 or (len(days) > 1 and not on_last_days):
        return None
    first, beyond = stamps[0], []
    for month in month_number(first) - step, month_number(stamps[-1]) + step:
        start, end = month_starts([month, month + 1], first)
        length = (end - _DAY / 2).day
        day = length if on_last_days else min(first.day, length)
        time = {"hour": first.hour, "minute": first.minute, "second": first.second}
        beyond.append(start.replace(day=day, **time))
    return beyond
