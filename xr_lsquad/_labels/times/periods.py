"""The periods of the calendar that a frequency or a resampler stands for."""

import dataclasses
import datetime
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from xarray.groupers import TimeResampler

from ...core._arrays import Array
from ...core._shown import shown
from . import dates
from .clock import Clock, as_times

#: How many more periods or bins than samples there may be. A century has fewer hours than this,
#: and each takes about 600 bytes to set up.
MAX_PERIODS = 1_000_000
_MONTHS_IN = {"MS": 1, "QS": 3, "YS": 12}
_WHOLE_MONTHS = re.compile(r"(?P<count>[1-9]\d{0,2})?(?P<unit>[MQY]S)")


class Periods(NamedTuple):
    """Consecutive stretches of time, and the labels that they go to."""

    labels: Any
    #: Times of the coordinate's kind, in UTC if it has a zone.
    edges: Array
    #: As in `Bins`.
    groups: Array | None = None
    #: Whether a time on an edge belongs to the period that ends there.
    holds_end: bool = False


def is_frequency(value: Any) -> bool:
    """Whether `value` is something that `resample` takes for a frequency."""
    kinds = str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset | TimeResampler
    # pandas' offsets and xarray's own for cftime share this method, but no public class.
    return isinstance(value, kinds) or hasattr(value, "rollback")


def periods_of(frequency: Any, first: Any, last: Any, clock: Clock) -> Periods:
    """The periods of `resample` for a record from the time `first` to the time `last`."""
    months = _WHOLE_MONTHS.fullmatch(frequency) if isinstance(frequency, str) else None
    if months and _has_plain_months(first, last, clock):
        periods = _whole_months(months, *clock.as_index(np.array([first, last])))
        return periods._replace(labels=_in_stored_unit(periods.labels, clock))
    try:
        ends = _finer(np.array([first, last]))
        try:
            periods = _resampled(_resampler(frequency), clock.as_index(ends))
        except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
            # The periods reach past the years that nanoseconds can count.
            coarser = ends.astype(f"{ends.dtype.kind}8[us]")
            periods = _resampled(_resampler(frequency), clock.as_index(coarser))
    except Exception as error:  # A frequency of zero or less raises errors of many types.
        raise ValueError(
            f"{shown(frequency)} is not a frequency that resample accepts for {clock.name!r}. "
            f"Give one such as '6h', 'D', 'MS' or '10YS'. ({error})"
        ) from error
    return periods._replace(labels=_in_stored_unit(periods.labels, clock))


def count_periods(frequency: Any, first: Any, last: Any, clock: Clock) -> int:
    """About how many periods `periods_of` would make, judged by the length of the first."""
    start, end = clock.positions(periods_of(frequency, first, first, clock).edges[:2], "bins")
    low, high = clock.positions(dates.joined([first, last]), "bins")
    return int((high - low) / (end - start))


def _has_plain_months(first: Any, last: Any, clock: Clock) -> bool:
    """Whether months can simply be counted: there is no time zone, and no year 0 to skip."""
    if hasattr(first, "calendar"):
        return bool(first.year > 0 or first.has_year_zero)
    dated = isinstance(first, np.datetime64) and clock.zone is None
    return dated and all(1 < end.astype("M8[Y]").astype(int) + 1970 < 9000 for end in (first, last))


def _whole_months(frequency: re.Match[str], first: Any, last: Any) -> Periods:
    """The usual periods of model output, which xarray takes ten times as long to make."""
    months = _MONTHS_IN[frequency["unit"]]
    start, step = month_number(first) // months * months, int(frequency["count"] or 1) * months
    edges = month_starts(range(start, month_number(last) + step + 1, step), first)
    return Periods(edges[:-1], as_times(edges))


def _resampler(frequency: Any) -> TimeResampler:
    if isinstance(frequency, TimeResampler):
        return frequency
    return TimeResampler(
        pd.Timedelta(frequency) if isinstance(frequency, np.timedelta64) else frequency
    )


def _finer(times: Array) -> Array:
    """The times in microseconds or finer if they fit, so that a period can be under a second."""
    if times.dtype.kind == "O":
        return times
    finer = times.astype(np.result_type(times.dtype, f"{times.dtype.kind}8[us]"))
    return finer if (finer.astype(times.dtype) == times).all() else times


def _in_stored_unit(labels: Any, clock: Clock) -> Any:
    """The labels at the coordinate's own resolution, if that can hold them."""
    if isinstance(labels, xr.CFTimeIndex):
        return labels
    try:
        stored = labels.as_unit(np.datetime_data(clock.origin.dtype)[0])
    except ValueError:
        return labels
    return stored if (stored == labels).all() else labels


def _labels(resampler: TimeResampler, times: Any, **changes: Any) -> Any:
    record = xr.DataArray(np.zeros(len(times)), {"time": times})["time"]
    return dataclasses.replace(resampler, **changes).factorize(record).full_index.rename(None)


def _resampled(resampler: TimeResampler, ends: Any) -> Periods:
    """xarray tells only the labels of periods, so the edges are asked for as labels too."""
    if getattr(ends, "tz", None) is not None:
        if _follows_the_clock(resampler.freq):
            return _on_local_clock(resampler, ends)
        if resampler.origin == "start_day":
            midnight = dates.localized(ends[:1].tz_localize(None).normalize(), ends.tz)[0]
            resampler = dataclasses.replace(resampler, origin=midnight)
    starts, step = _labels(resampler, ends, label="left"), resampler.freq
    if isinstance(ends, pd.TimedeltaIndex):
        if resampler.closed == "right" or resampler.offset is not None:
            raise ValueError("Durations take neither closed='right' nor an offset")
        end = starts[-1:] + pd.tseries.frequencies.to_offset(step)
        return Periods(starts, as_times(starts.append(end)))
    if isinstance(ends, xr.CFTimeIndex):
        end = xr.date_range(starts[-1], periods=2, freq=step, use_cftime=True)[1:]
        edges = xr.CFTimeIndex(starts.append(end))
        day: Any = datetime.timedelta(days=1)
    else:
        edges = starts.append(_labels(resampler, ends, label="right")[-1:])
        day = pd.DateOffset(days=1)

    by_last_day = _is_named_by_last_day(step, ends[:1])
    usual = "right" if by_last_day or resampler.origin in ("end", "end_day") else "left"
    labels = edges[1:] if (resampler.label or usual) == "right" else starts
    closed_right = (resampler.closed or usual) == "right"
    if by_last_day and closed_right:
        return Periods(labels, as_times(edges + day))
    return Periods(labels, as_times(edges), holds_end=closed_right)


def _follows_the_clock(frequency: Any) -> bool:
    """Whether periods are days or longer ones of the calendar, rather than fixed durations."""
    offset = pd.tseries.frequencies.to_offset(frequency)
    return isinstance(offset, pd.offsets.Day) or not isinstance(offset, pd.offsets.Tick)


def _on_local_clock(resampler: TimeResampler, ends: pd.DatetimeIndex) -> Periods:
    """Periods in a time zone. They are made without it, as pandas needs every midnight to exist."""
    if getattr(resampler.origin, "tzinfo", None) is not None:
        origin = pd.Timestamp(resampler.origin).tz_convert(ends.tz).tz_localize(None)
        resampler = dataclasses.replace(resampler, origin=origin)
    periods = _resampled(resampler, ends.tz_localize(None))
    edges = as_times(dates.localized(pd.DatetimeIndex(periods.edges), ends.tz))
    # A zone that moves across the date line skips a whole day.
    kept = edges[1:] > edges[:-1]
    labels = dates.localized(periods.labels, ends.tz)[kept]
    return periods._replace(labels=labels, edges=edges[np.append(True, kept)])


def _is_named_by_last_day(frequency: Any, time: Any) -> bool:
    """Whether periods, such as those of "W" and "ME", end a whole day after their label.

    These are the frequencies that resample labels on the right unless it is told otherwise.
    """
    if isinstance(time, xr.CFTimeIndex):
        plain = TimeResampler(frequency)
        return bool(_labels(plain, time)[0] != _labels(plain, time, label="left")[0])
    return bool(pd.Grouper(freq=frequency).label == "right")


def seasons(months: Periods, resampler: Any, clock: Clock) -> Periods:
    """The seasons of a SeasonResampler, for a record that has these `months`."""
    first = month_number(months.labels[0])
    end = first + len(months.labels)
    spans = sorted(
        (12 * year + season[0] - 1, 12 * year + season[0] - 1 + len(season))
        for year in range(first // 12 - 1, end // 12 + 1)
        for season in resampler.season_inds
    )
    if resampler.drop_incomplete:
        spans = [(start, stop) for start, stop in spans if first <= start and stop <= end]
    spans = [(start, stop) for start, stop in spans if first < stop and start < end]
    if not spans:
        whole = "whole " if resampler.drop_incomplete else ""
        raise ValueError(
            f"{clock.name!r} covers {len(months.labels)} months from {months.labels[0]}, which "
            f"hold no {whole}season of {list(resampler.seasons)}. Choose other seasons, or pass "
            "drop_incomplete=False to keep those that are covered in part."
        )
    starts = [start for start, _ in spans]
    cuts = np.unique([min(first, starts[0]), *np.ravel(spans), max(end, spans[-1][1])]).tolist()
    edges = month_starts(cuts, months.labels[0])
    groups = pd.Index(starts).get_indexer(cuts[:-1])
    return Periods(_in_stored_unit(edges[:-1][groups >= 0], clock), as_times(edges), groups)


def month_number(date: Any) -> int:
    """The number of months from January of the year 0 to the month of `date`."""
    return int(12 * date.year + date.month - 1)


def month_starts(numbers: Any, like: Any) -> Any:
    """An index of the starts of the months with these numbers, on the calendar of `like`."""
    if hasattr(like, "calendar"):
        months = [divmod(int(number), 12) for number in numbers]
        same = {"calendar": like.calendar, "has_year_zero": like.has_year_zero}
        return xr.CFTimeIndex([type(like)(year, month + 1, 1, **same) for year, month in months])
    since_1970 = np.array(numbers, np.int64) - 12 * 1970
    return dates.localized(pd.DatetimeIndex(since_1970.astype("M8[M]").astype("M8[s]")), like.tz)
