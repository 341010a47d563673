"""Go through the rows of a batch: add up the whole intervals, and list the parts left over.

A *row* is one range of integration. This gives what `_ranges.cover` gives.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._composite.windows import FAR_DEGREE
from .kernels import any_layout, inline, kernel
from .loops import Whole, greater, lesser, shift
from .parts import PartList, RowSums
from .pieces import PieceTable


@any_layout
class RowLimits(NamedTuple):
    """Pairs, below and above, that broadcast to the shape (2, columns)."""

    #: Each row is clipped to these. If either is NaN, so is the row.
    bounds: Array
    #: A row that then reaches past these, or to infinity, is NaN.
    allowed: Array
    #: How far past its nodes a column counts.
    counted: Array
    #: Up to these an end piece is continued as it is, and further out at no more than FAR_DEGREE.
    near: Array
    #: Whether the end node's value is continued, in place of the end piece.
    held: Array


@any_layout
class RowTable(NamedTuple):
    """The rows of all the columns."""

    limits: RowLimits
    #: Shape (2, columns, rows). There are no rows here for a cumulative integral.
    edges: Array
    cumulative: bool
    origin: Array


class ColumnNodes(NamedTuple):
    """A column's number among all, and its first and last node."""

    number: int
    first: int
    last: int


@inline
def clip(value: float, low: float, high: float) -> float:
    """`value` between the two limits. NaN stays NaN."""
    return low if value < low else high if value > high else value


@inline
def is_allowed(limits: RowLimits, column: int, low: float, high: float) -> bool:
    """Whether a range has an integral."""
    below, above = limits.allowed[0, np.uintp(column)], limits.allowed[1, np.uintp(column)]
    return bool(np.isfinite(high - low) and below <= low and high <= above)


@kernel(seconds=0.5, plain=True)
def clip_edges(ranges: RowTable, first: int, blank: Array, ends: Array, handed_back: Array) -> None:
    """Fill in the `ends` of the rows, shape (2, columns, rows), from column `first` on."""
    for c in range(len(handed_back)):
        low, high = ranges.limits.bounds[0, first + c], ranges.limits.bounds[1, first + c]
        reached = -np.inf
        for row in range(ends.shape[2]):
            start = clip(ranges.edges[0, first + c, row], low, high)
            stop = clip(ranges.edges[1, first + c, row], low, high)
            if blank[c] or not low <= high or np.isnan(start) or np.isnan(stop):
                start = np.nan
            elif reached <= start <= stop:
                reached = stop
            else:
                start, handed_back[c] = np.nan, True
            ends[0, c, row], ends[1, c, row] = start, stop


@kernel(seconds=0.5, plain=True)
def steps_to_origin(positions: Array, origin: Array, ends: Array) -> None:
    """A row for each of the ascending `positions`: from it to the next towards the `origin`."""
    for c in range(len(origin)):
        previous = origin[c]
        for row in range(positions.shape[1]):
            at = positions[c, row]
            ends[0, c, row], ends[1, c, row] = previous if at > origin[c] else at, at
            previous = at if at > origin[c] else previous
        previous = origin[c]
        for row in range(positions.shape[1] - 1, -1, -1):
            if positions[c, row] < origin[c]:
                ends[1, c, row], previous = previous, positions[c, row]


@kernel(seconds=0.5, plain=True)
def accumulate(positions: Array, origin: Array, totals: Array) -> None:
    """Add up the rows of `steps_to_origin` outwards from the origin, in place."""
    for c in range(len(origin)):
        above = below = 0.0
        for row in range(positions.shape[1]):
            if positions[c, row] > origin[c]:
                above = totals[c, row] = above + totals[c, row]
        for row in range(positions.shape[1] - 1, -1, -1):
            if positions[c, row] < origin[c]:
                below = totals[c, row] = below - totals[c, row]


@kernel(seconds=1.5, plain=True)
def cover(
    pieces: PieceTable,
    start: Array,
    missing: Array,
    first: int,
    ends: Array,
    limits: RowLimits,
    known: bool,
    sums: RowSums,
    parts: PartList,
) -> int:
    """Start the `sums` of the rows with these `ends`, list the `parts`, and return their number.

    The batch begins at column `first`. `missing` counts the NaNs before each node, or is empty.
    If the integrals of whole intervals are not `known`, those are listed as parts too.
    """
    x, count, rows = pieces.x, 0, ends.shape[2]
    for c in range(len(start) - 1):
        column = ColumnNodes(first + c, start[c], start[c + 1] - 1)
        k, last = np.uintp(column.first), np.uintp(column.last)
        bottom, top = x[k], x[last]
        for i in range(rows):
            low, high, row = ends[0, c, i], ends[1, c, i], np.uintp(c * rows + i)
            total = length = 0.0
            if not is_allowed(limits, column.number, low, high):
                sums.total[row], sums.divisor[row], sums.magnitude[row] = np.nan, 0.0, 0.0
                continue
            for side in range(2 if low < bottom or high > top else 0):
                count = _list_beyond(pieces, column, limits, side, (low, high), row, parts, count)
            low, high = clip(low, bottom, top), clip(high, bottom, top)
            while k < last and x[shift(k, 1)] <= low:
                k = shift(k, 1)
            # The row's range comes to lie between the nodes `below` and `above`.
            below = above = k
            while x[above] < high:
                k, above = above, shift(above, 1)
                part = greater(low, x[k]), lesser(high, x[above])
                if known and part[0] == x[k] and part[1] == x[above]:
                    total, length = total + pieces.integrals[k], length + pieces.width[k]
                elif pieces.degree[k] > 0:
                    count = _list(parts, count, row, np.intp(k), np.intp(pieces.degree[k]), part)
            if len(missing) and missing[shift(above, 1)] > missing[below]:
                total = np.nan
            sums.total[row], sums.divisor[row], sums.magnitude[row] = total, length, length
    return count


@inline
def _list_beyond(
    pieces: PieceTable,
    column: ColumnNodes,
    limits: RowLimits,
    side: int,
    span: tuple[float, float],
    row: Whole,
    parts: PartList,
    count: int,
) -> int:
    """List what a row covers below the nodes (`side` 0) or above them."""
    node, at = column.last if side else column.first, (side, np.uintp(column.number))
    end, counted = pieces.x[np.uintp(node)], limits.counted[at]
    low, high = (
        greater(span[0], end if side else counted),
        lesser(span[1], counted if side else end),
    )
    if not low < high:
        return count
    interval = node - side
    degree = np.intp(pieces.degree[np.uintp(interval)])
    if limits.held[at] or degree == 0:
        return _list(parts, count, row, node, np.intp(0), (low, high))
    middle = clip(limits.near[at], low, high)
    near, far = ((low, middle), (middle, high)) if side else ((middle, high), (low, middle))
    count = _list(parts, count, row, interval, degree, near)
    return _list(parts, count, row, interval, lesser(degree, FAR_DEGREE), far)


@inline
def _list(
    parts: PartList,
    count: int,
    row: Whole,
    interval: Whole,
    degree: Whole,
    span: tuple[float, float],
) -> int:
    """Add a part to the list, unless it is empty."""
    at = np.uintp(count)
    parts.row[at], parts.interval[at], parts.degree[at] = row, interval, degree
    parts.low[at], parts.high[at] = span
    return count + (span[0] < span[1])
