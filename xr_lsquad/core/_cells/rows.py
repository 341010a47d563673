"""The ranges that each verb integrates cells over, and the parts of cells that lie in them."""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, expand
from .._job import Fields, Job
from .._rows import Walk
from .layout import Layout

#: A weight function is integrated anew on each lap of a loop. This many parts take about 2 GB.
MAX_PARTS = 2**23


class Rows(NamedTuple):
    """The ranges, of shape (columns, rows). Their ends may be infinite."""

    low: Array
    high: Array
    #: Of shape (columns, 1): 1, -1 for a descending range, or NaN where a bound is NaN.
    sign: Array
    #: How far down and up a value may be held.
    reach: tuple[Any, Any]
    walk: Walk | None = None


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


def limits(job: Job, fields: Fields, start: Any = -np.inf, stop: Any = np.inf) -> tuple[Any, ...]:
    """The low and high bound and the sign. A bound of None stands for `start` or `stop`."""
    a, b = fields.get("a", job.a), fields.get("b", job.b)
    a, b = start if a is None else a, stop if b is None else b
    sign = np.where(a > b, -1.0, np.where(a <= b, 1.0, np.nan))
    return np.fmin(a, b), np.fmax(a, b), sign


def asked_range(job: Job) -> tuple[Any, Any]:
    """The range between a job's scalar bounds, cut to any edges that the user listed."""
    low, high, _ = limits(job, {})
    if job.edges is None or job.clip_edges or job.edges[1, -1] <= low or high <= job.edges[0, 0]:
        return low, high
    return max(low, job.edges[0, 0]), min(high, job.edges[1, -1])


def rows_for(job: Job, layout: Layout, ends: tuple[Array, Array], fields: Fields) -> Rows:
    """The rows of `job`, for cells with these `ends` in the order of storage."""
    by_edges = job.edges is not None and not job.clip_edges
    lap = () if job.period is None else (layout.start, layout.start + job.period)
    given = limits(job, fields, *(() if by_edges else lap))
    low, high, sign = (np.broadcast_to(array, layout.n.shape) for array in given)
    origin = fields.get("origin", job.origin)
    # A bound of None is the end of the valid cells, so nothing is held out to it.
    reach = tuple(
        far
        if by_edges or fields.get(name, bound) is not None
        else -far
        if origin is None
        else origin
        for name, bound, far in (("a", job.a, -np.inf), ("b", job.b, np.inf))
    )
    walk = None
    if job.edges is not None:
        low, high = job.edges[:, None].clip(low, high)
    elif job.verb == "cumulative":
        origin = np.clip((high if job.reverse else low) if origin is None else origin, low, high)
        # Each value includes its own cell, so it reaches to the end that is far from the origin.
        above = ends[0] >= origin if job.reverse else ends[1] > origin
        at = np.where(above, ends[1], ends[0]).clip(low, high)
        order = np.argsort(at, kind="stable")
        at = np.take_along_axis(at, order, axis=1)
        side = np.where(at == origin, 0, np.sign(at - origin))
        before, after = np.hstack([origin, at[:, :-1]]), np.hstack([at[:, 1:], origin])
        low = np.where(side > 0, np.fmax(before, origin), np.fmin(at, origin))
        high = np.where(side < 0, np.fmin(after, origin), np.fmax(at, origin))
        sign, walk = -sign if job.reverse else sign, Walk(order, side)
    if lap:
        low, high = finite(low, high, *lap)
    column = np.broadcast_to(np.arange(len(low))[:, None], low.shape)
    low, high = (layout.snapped(column, np.where(np.isnan(e), 0, e), job) for e in (low, high))
    return Rows(low, np.where(np.isnan(sign), low, high), sign, (reach[0], reach[1]), walk)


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
        _check_parts(int(count.sum()), layout, job)
    span, cell = expand(first, count)
    low = np.maximum(low[span], layout.low.take(cell))
    high = np.minimum(high[span], layout.high.take(cell))
    return Parts(row[span], cell, low, high, shift[span], laps[span])


def _check_parts(count: int, layout: Layout, job: Job) -> None:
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
