"""The parts of the cells that lie in each row."""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, expand
from .._job import Fields, Job
from .._rows import Rows, rows_of
from .layout import Layout

#: A weight function is integrated anew on each lap of a loop. This many parts take about 2 GB.
MAX_PARTS = 2**23


class Parts(NamedTuple):
    """The stretch from `low` to `high` of a `cell` of the layout, in order of `row`.

    On a loop the stretch lies `shift` further on, and counts `laps` times.
    """

    row: Array
    cell: Array
    low: Array
    high: Array
    shift: Array
    laps: Array

    def select(self, chosen: Array) -> "Parts":
        """The parts picked by a mask or an index."""
        return Parts(*(field[chosen] for field in self))


def rows_in(job: Job, fields: Fields, layout: Layout, ends: tuple[Array, Array]) -> Rows:
    """The rows of `job`, for cells with these `ends` in the order of storage.

    Their ends may be infinite, but not NaN: such a row is empty, and its sign is NaN.
    """
    start, stop = layout.axis_ends(job.period)
    rows = rows_of(job, fields, start, stop, ends)
    low, high = rows[:2] if job.period is None else finite(rows.low, rows.high, start, stop)
    if (void := np.isnan(low) | np.isnan(high)).any():
        low, high = (np.where(void, layout.start, end) for end in (low, high))
        if rows.walk is None:
            sign = np.where(void, np.nan, rows.limits.sign)
            rows = rows._replace(limits=rows.limits._replace(sign=sign))
    column = np.broadcast_to(np.arange(len(low))[:, None], low.shape)
    low, high = (layout.snapped(column, end, job) for end in (low, high))
    return rows._replace(low=low, high=high)


def held_to(job: Job, fields: Fields) -> tuple[Any, Any]:
    """How far down and up a value may be held. A bound of None is the end of the valid cells."""
    origin = fields.get("origin", job.origin)
    down, up = (np.inf, -np.inf) if origin is None else (origin, origin)
    a, b = fields.get("a", job.a), fields.get("b", job.b)
    return (
        -np.inf if job.by_edges or a is not None else down,
        np.inf if job.by_edges or b is not None else up,
    )


def finite(low: Array, high: Array, start: Array, stop: Array) -> tuple[Array, Array]:
    """Ranges in which an infinite end has become `start` or `stop`, unless that inverts them."""
    low, high = (np.where(np.isinf(end), end.clip(start, stop), end) for end in (low, high))
    return low, np.maximum(low, high)


def parts_of(layout: Layout, rows: Rows, job: Job, each_lap: bool) -> Parts:
    """The parts of the cells that lie in each row. Whole laps count as one unless `each_lap`."""
    low, high, row = rows.low.ravel(), rows.high.ravel(), np.arange(rows.low.size)
    column, shift, laps = row // rows.low.shape[1], np.zeros(len(row)), np.ones(len(row))
    if job.period is not None:
        start = layout.start[column, 0]
        first = np.floor((low - start) / job.period)
        count = np.maximum(np.ceil((high - start) / job.period) - first, 1)
        if each_lap:
            _check_laps(count, layout, job)
        # Otherwise there is the first lap, the second for all the whole ones, and the last.
        listed = count if each_lap else np.minimum(count, 3)
        row, nth = expand(np.zeros(len(row), int), listed.astype(int))
        spare = (count - listed)[row]
        shift = (first[row] + nth + spare * (nth == 2)) * job.period
        column, laps = column[row], 1 + spare * (nth == 1)
        low, high = (layout.snapped(column, end[row] - shift, job) for end in (low, high))
    first = layout.search(layout.high, column, low, "right")
    count = np.where(high > low, layout.search(layout.low, column, high, "left") - first, 0)
    count = np.maximum(count, 0)
    if job.period is not None:
        check_parts(int(count.sum()), layout, job)
    span, cell = expand(first, count)
    low = np.maximum(low[span], layout.low.take(cell))
    high = np.minimum(high[span], layout.high.take(cell))
    return Parts(row[span], cell, low, high, shift[span], laps[span])


def check_parts(count: int, layout: Layout, job: Job) -> None:
    """Refuse ranges that go round a loop so often that they hold too many parts of cells."""
    if count > max(MAX_PARTS, 4 * layout.low.size):
        raise ValueError(
            f"The ranges go round period={job.period:g} so often that {count:,} cells of "
            f"{job.coordinate.name!r} would be integrated, and the limit is {MAX_PARTS:,}. "
            "Check that the bounds and the period are in the same units, or split the range."
        )


def _check_laps(count: Array, layout: Layout, job: Job) -> None:
    if np.maximum(count - 2, 0).sum() * layout.low.shape[1] > MAX_PARTS:
        raise ValueError(
            f"The range is {count.max():.0f} laps of period={job.period:g} long, and the weight "
            f"would have to be integrated over more than {MAX_PARTS:,} cells. Check that the "
            "bounds and the period have the same units, or integrate a few laps at a time."
        )
