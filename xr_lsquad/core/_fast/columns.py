"""Read columns out of folded arrays, and lay their samples end to end in ascending order.

A folded array has the shape (before, levels, after), and any strides. Its columns are numbered
along `after` first. A sample that takes part in the rule is called a *node*.
"""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .kernels import any_layout, inline, kernel, subroutine
from .loops import each, lesser

# This many neighbouring columns are copied together, so that each cache line is read only once.
_TOGETHER = 32


@any_layout
class Floats(NamedTuple):
    """A folded array in one of two precisions, so that one compiled form serves both.

    The other one is empty.
    """

    single: Array
    double: Array


def floats(array: Array, shape: tuple[int, ...]) -> Floats:
    """A real `array` for a kernel to read, broadcast to `shape`."""
    single = np.can_cast(array.dtype, np.float32)
    array = array.astype(np.float32 if single else float, copy=not array.flags.aligned)
    if array.shape != shape:
        array = np.broadcast_to(array, shape)
    other = np.empty((0, *shape[1:]), float if single else np.float32)
    return Floats(array, other) if single else Floats(other, array)


class ColumnEnds(NamedTuple):
    """Each has the shape (2, columns), low then high. They mean nothing for unordered positions."""

    #: The outermost nodes. They are NaN in a column that has no values at all.
    nodes: Array
    #: The outermost positions, whether or not they have values, and the spacing there.
    coordinate: Array
    spacing: Array


def find_ends(x: Array, values: Array, skipna: bool) -> ColumnEnds:
    """The ends of the columns of `values`, at the positions `x` that broadcast against them."""
    ends = ColumnEnds(*np.empty((3, 2, values.shape[0] * values.shape[2])))
    fill_ends(floats(x, values.shape), floats(values, values.shape), bool(skipna), ends)
    return ends


@kernel(seconds=0.7, plain=True)
def fill_ends(x: Floats, values: Floats, skipna: bool, ends: ColumnEnds) -> None:
    """The loop of `find_ends`."""
    _, levels, after = x.single.shape
    for p in range(len(x.single) + len(x.double)):
        for q in range(after):
            first = _end(x, values, p, q, 0, 1)
            last = _end(x, values, p, q, levels - 1, -1)
            low, high = (last, first) if first[1] > last[1] else (first, last)
            for side, (valid, outermost, spacing) in enumerate((low, high)):
                at = side, np.uintp(p * after + q)
                ends.nodes[at] = valid if skipna or np.isnan(valid) else outermost
                ends.coordinate[at], ends.spacing[at] = outermost, spacing


@inline
def _end(
    x: Floats, values: Floats, p: int, q: int, level: int, inwards: int
) -> tuple[float, float, float]:
    """From one end of a column: the first position with a value, the first of all, the spacing."""
    position = read(x, p, level, q)
    if x.single.shape[1] > 1 and not np.isnan(read(values, p, level, q)):
        spacing = abs(read(x, p, level + inwards, q) - position)
        if 0 < spacing < np.inf:
            return position, position, spacing
    valid = outermost = np.nan
    spacing = 0.0
    while 0 <= level < x.single.shape[1] and (np.isnan(valid) or spacing == 0):
        position = read(x, p, level, q)
        if np.isfinite(position):
            outermost = position if np.isnan(outermost) else outermost
            spacing = abs(position - outermost) if spacing == 0 else spacing
            if np.isnan(valid) and not np.isnan(read(values, p, level, q)):
                valid = position
        level += inwards
    return valid, outermost, spacing


@inline
def read(array: Any, p: int, level: int, q: int) -> float:
    """One entry of `Floats`, in double precision."""
    at = np.uintp(p), np.uintp(level), np.uintp(q)
    return np.float64(array.single[at]) if len(array.single) else array.double[at]


class ColumnGroup(NamedTuple):
    """Some neighbouring columns."""

    #: All the samples, `levels` to a column, with each column turned to ascend.
    levels: int
    positions: Array
    values: Array
    #: The nodes of all the columns, and where each column starts, followed by the end of the last.
    x: Array
    y: Array
    start: Array
    #: The columns that are stored in descending order.
    falling: Array
    #: The columns that have no values or are handed back. Each has one node, with the value 0.
    blank: Array


def empty_batch(columns: int, levels: int, padding: int = 0) -> ColumnGroup:
    """Room for this many columns, with `padding` unused nodes before them and after them."""
    positions, values = np.zeros((2, columns * levels))
    x, y = np.zeros((2, columns * levels + 2 * padding + 1))
    falling, blank = np.empty((2, columns), bool)
    return ColumnGroup(
        levels, positions, values, x, y, np.full(columns + 1, padding), falling, blank
    )


def pack(x: Array, values: Array, skipna: bool) -> tuple[ColumnGroup, Array]:
    """All the columns as one batch, without its stored samples, and the mask of `load`."""
    before, levels, after = values.shape
    batch, handed_back = empty_batch(before * after, levels), np.empty(before * after, bool)
    load(floats(x, values.shape), floats(values, values.shape), bool(skipna), 0, batch, handed_back)
    size, nothing = batch.start[-1], np.empty(0)
    return ColumnGroup(0, nothing, nothing, batch.x[:size], batch.y[:size], *batch[5:]), handed_back


@kernel(seconds=1.5, plain=True)
def load(
    x: Floats, values: Floats, skipna: bool, first: int, batch: ColumnGroup, handed_back: Array
) -> bool:
    """Fill `batch` from column `first` on, and return whether the value of any node is NaN.

    `handed_back` has an entry for each column to load. It marks those whose positions repeat or
    turn back, and those that hold an infinity.
    """
    count, levels, incomplete = len(handed_back), batch.levels, False
    _copy_columns(x, first, count, batch.positions)
    _copy_columns(values, first, count, batch.values)
    for c in range(count):
        stored = slice(c * levels, (c + 1) * levels)
        positions, own = batch.positions[stored], batch.values[stored]
        batch.falling[c] = _make_ascending(positions, own)
        nodes, valid, tidy = _take_nodes(positions, own, skipna, batch.x, batch.y, batch.start[c])
        blank = not (tidy and valid)
        if blank:
            batch.x[batch.start[c]], batch.y[batch.start[c]], nodes, valid = 0.0, 0.0, 1, 1
        handed_back[c], batch.blank[c] = not tidy, blank
        batch.start[c + 1] = batch.start[c] + nodes
        incomplete |= valid < nodes
    return incomplete


@subroutine
def _copy_columns(source: Floats, first: int, count: int, out: Array) -> None:
    _, levels, after = source.single.shape
    done = 0
    while done < count:
        p, q = divmod(first + done, after)
        together = lesser(lesser(count - done, after - q), _TOGETHER)
        if together == 1:
            for level in range(levels):
                out[np.uintp(done * levels + level)] = read(source, p, level, q)
        for level in range(levels if together > 1 else 0):
            for i in range(together):
                out[np.uintp((done + i) * levels + level)] = read(source, p, level, q + i)
        done += together


@inline
def _make_ascending(positions: Array, values: Array) -> bool:
    """Reverse a column if its positions fall, and return whether so."""
    low, high = 0, len(positions) - 1
    while low < high and np.isnan(positions[low]):
        low += 1
    while low < high and np.isnan(positions[high]):
        high -= 1
    falls = positions[low] > positions[high]
    for j in each(0, len(positions) // 2 if falls else 0):
        other = np.uintp(len(positions) - 1) - j
        positions[j], positions[other] = positions[other], positions[j]
        values[j], values[other] = values[other], values[j]
    return falls


@inline
def _take_nodes(
    positions: Array, values: Array, skipna: bool, x: Array, y: Array, first: int
) -> tuple[int, int, bool]:
    """Returns how many nodes a column has, how many have values, and whether it can be served."""
    node, valid, previous, tidy = first, 0, -np.inf, True
    for j in each(0, len(positions)):
        position, value = positions[j], values[j]
        # Skipped samples come at random, so they are written and overwritten without a branch.
        x[np.uintp(node)], y[np.uintp(node)] = position, value
        if not np.isnan(position):
            tidy &= (position > previous) & (abs(value) != np.inf)
            node += (value == value) | (not skipna)
            valid += value == value
            previous = position
    return node - first, valid, tidy and previous != np.inf
