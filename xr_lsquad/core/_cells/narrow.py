"""Cells that have a measure but no width. Each counts whole, in the one row that holds it."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._job import Binned, Fields, Job, Running
from .._rows import Rows, edges_of
from .layout import Layout
from .parts import check_parts


class Narrow(NamedTuple):
    """For each time that such a cell counts: its row, its place in storage, position and size."""

    row: Array
    stored: Array
    position: Array
    size: Array


def narrow_cells(
    job: Job, fields: Fields, layout: Layout, rows: Rows, position: Array, size: Array
) -> tuple[Narrow, Rows]:
    """The cells whose `position` is not NaN, and the `rows` with any changes that they need.

    Both arrays have the shape (columns, N). The bounds themselves are part of a range.
    """
    stored = np.flatnonzero(~np.isnan(position))
    at, (low, high) = position.ravel()[stored], (end[:, 0] for end in rows.limits[:2])
    if job.period is not None and rows.walk is None:
        stored, at = _on_each_lap(job, layout, rows, stored, at)
    column = stored // position.shape[1]
    # On a loop, the end of a lap is the start of the next.
    inside = (low[column] <= at) & (at < high[column] if job.period else at <= high[column])
    if isinstance(job.verb, Running):
        row, rows = _own_rows(job, rows, stored, inside)
    else:
        row = _holding_bins(job, fields, layout, column, at)
    kept = inside & (row >= 0)
    row = row + column * rows.low.shape[1]
    return Narrow(row[kept], stored[kept], at[kept], size.ravel()[stored[kept]]), rows


def _on_each_lap(
    job: Job, layout: Layout, rows: Rows, stored: Array, at: Array
) -> tuple[Array, Array]:
    assert job.period is not None
    first, last = (
        (rows.low.min() - at.max()) // job.period,
        (rows.high.max() - at.min()) // job.period,
    )
    check_parts(int(last - first + 1) * len(at), layout, job)
    laps = np.arange(first, last + 1)
    return np.tile(stored, len(laps)), (at + job.period * laps[:, None]).ravel()


def _holding_bins(job: Job, fields: Fields, layout: Layout, column: Array, at: Array) -> Array:
    """The bin of each position, or -1. Listed edges close a bin on the right, and the first too."""
    starts, stops = map(np.atleast_2d, edges_of(job, fields))
    column = column if len(starts) > 1 else np.zeros_like(column)
    on_left = isinstance(job.verb, Binned) and job.verb.closed_left
    ascending = np.fmax.accumulate(np.nan_to_num(stops, nan=-np.inf, posinf=np.inf), axis=1)
    found = layout.search(ascending, column, at, "right" if on_left else "left")
    row = found - column * starts.shape[1]
    start = starts[column, np.minimum(row, starts.shape[1] - 1)]
    closed = on_left | ((row == 0) & (not job.by_calendar))
    return np.where((row < starts.shape[1]) & ((start < at) | (closed & (start == at))), row, -1)


def _own_rows(job: Job, rows: Rows, stored: Array, inside: Array) -> tuple[Array, Rows]:
    """In a cumulative integral each cell has a row, and one at the origin is the first to count."""
    assert rows.walk is not None
    assert isinstance(job.verb, Running)
    if job.period is not None and (rows.limits.high - rows.limits.low > job.period * 1.001).any():
        raise ValueError(
            f"Cells of no width along {job.coordinate.name!r} cannot be accumulated over more than "
            "one lap of a periodic axis. Keep bounds and origin within a lap, or give the cells."
        )
    column, row = stored // rows.low.shape[1], np.argsort(rows.walk.order).ravel()[stored]
    side, first = rows.walk.side.copy(), inside & (rows.walk.side[column, row] == 0)
    side[column[first], row[first]] = -1 if job.verb.reverse else 1
    return row, rows._replace(walk=rows.walk._replace(side=side))
