"""The loop for any columns, which lays their nodes end to end.

It takes a batch of columns at a time through these steps, each of which is a kernel or a few:

1. `columns.load` finds the nodes.
2. `pieces.choose` picks the polynomial on each interval, and integrates it over that interval.
3. `rows.cover` adds up the intervals in each row, and lists the parts that are left over.
4. `parts.integrate_parts` adds those.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, offsets
from .._composite.windows import DEFAULT, REFERENCE, grow
from .._weight.series import Series
from . import pieces as choice
from .columns import ColumnGroup, empty_batch, floats, load
from .gauss import gauss_rules
from .kernels import Kernel
from .parts import PartList, RowSums, empty_table, integrate_parts
from .pieces import PADDING, PieceTable, choose, empty_pieces
from .rows import RowTable, accumulate, clip_edges, cover, steps_to_origin
from .stencils import empty_fit

# The values in a batch: few enough for the cache, and enough to hide the calls from Python.
_BATCH = 2**16
_NO_WEIGHT = Series(np.empty(0), np.empty((0, 1)))


class Options(NamedTuple):
    """What decides the rule."""

    skipna: bool = False
    #: The highest degree of a piece, if that is to be lower than usual.
    degree: int | None = None
    #: Longer intervals are left out. It is one number, or one for each column.
    max_gap: float | Array = np.inf
    #: Use the less cautious rule that error estimates compare with.
    reference: bool = False
    #: The weight function, at least over the `extent`. None stands for 1.
    weight: Series | None = None
    #: Use the quicker loop, which hands back all but the complete columns of a smooth grid.
    model_levels: bool = False


def kernels_for(options: Options, whole: bool, cumulative: bool) -> tuple[Kernel, ...]:
    """The kernels that a job needs."""
    needed: tuple[Kernel, ...] = (load, *choice.KERNELS)
    if options.reference:
        needed += (grow,)
    if not whole:
        needed += (cover, integrate_parts)
        needed += (steps_to_origin, accumulate) if cumulative else (clip_edges,)
    return needed


def any_columns(
    x: Array,
    values: Array,
    options: Options,
    give_weights: bool,
    ranges: RowTable | None,
    rows: int,
) -> tuple[Array, Array]:
    """The three `RowSums`, shape (3, columns, rows), and a mask of the columns handed back."""
    before, levels, after = values.shape
    columns, whole = before * after, ranges is None
    together = max(min(_BATCH // max(levels, rows), columns), 1)
    sources, skipna = (floats(x, values.shape), floats(values, values.shape)), bool(options.skipna)
    settings = REFERENCE if options.reference else DEFAULT
    top = min(options.degree or settings.degree, settings.degree)
    max_gap = np.full(columns, options.max_gap, float)
    batch = empty_batch(together, levels, PADDING)
    pieces, room = empty_pieces(batch), None if whole else _empty_room(batch, rows)
    out, handed_back = np.empty((3, columns, rows)), np.empty(columns, bool)
    for first in range(0, columns, together):
        own = slice(first, first + together)
        incomplete = load(*sources, skipna, first, batch, handed_back[own])
        count, sums = len(max_gap[own]), out[:, own]
        start, missing = batch.start[: count + 1], np.empty(0, np.intp)
        if incomplete:
            # The NaNs are counted, and then replaced so that they cannot spread.
            absent = np.isnan(batch.y[: start[-1]])
            missing, batch.y[: start[-1]][absent] = offsets(absent), 0
        choose(pieces, start, max_gap[own], missing[:0] if whole else missing, settings, top)
        if ranges is None or room is None:
            _whole_columns(batch, pieces, give_weights, sums)
            sums[0, batch.blank[:count]] = np.nan
            if incomplete:
                sums[0, np.diff(missing[start]) > 0] = np.nan
        else:
            _rows(batch, pieces, missing, options, ranges, first, room, sums, handed_back[own])
        if give_weights or (ranges is not None and ranges.cumulative):
            falling = batch.falling[:count]
            sums[0, falling] = sums[0, falling, ::-1]
    return out, handed_back


def _whole_columns(batch: ColumnGroup, pieces: PieceTable, give_weights: bool, sums: Array) -> None:
    count = sums.shape[1]
    start, end = batch.start[:count], batch.start[count]
    if not give_weights:
        sums[0, :, 0] = np.add.reduceat(pieces.integrals[:end], start)
        sums[1, :, 0] = np.add.reduceat(pieces.width[:end], start)
        return
    size = count * batch.levels
    kept = ~np.isnan(batch.positions[:size] + batch.values[:size]).reshape(count, -1)
    node = start[:, None] + kept.cumsum(axis=1) - 1
    # What is left below 0 after the repair of signs is rounding.
    sums[0] = np.where(kept, pieces.weights[node].clip(0), 0)


class _Room(NamedTuple):
    """Space for the rows of a batch."""

    ends: Array
    parts: PartList


def _empty_room(batch: ColumnGroup, rows: int) -> _Room:
    # The nodes and the `near` limits cut a column's rows, and an empty part takes a place too.
    most = len(batch.blank) * (batch.levels + rows + 2) + 1
    parts = PartList._make([*np.empty((3, most), np.intp), *np.empty((2, most))])
    return _Room(np.empty((2, len(batch.blank), rows)), parts)


def _rows(
    batch: ColumnGroup,
    pieces: PieceTable,
    missing: Array,
    options: Options,
    ranges: RowTable,
    first: int,
    room: _Room,
    out: Array,
    handed_back: Array,
) -> None:
    """Fill in the sums of the batch that begins at column `first`."""
    count, (ends, parts) = len(handed_back), room
    start, sums = batch.start[: count + 1], RowSums(*(each.reshape(-1) for each in out))
    if ranges.cumulative:
        low, high = ranges.limits.bounds[:, first : first + count, None]
        origin = ranges.origin[first : first + count].copy()
        positions = batch.positions[: count * batch.levels].reshape(count, -1).clip(low, high)
        positions[batch.blank[:count] | np.isnan(origin)] = np.nan
        steps_to_origin(positions, origin, ends)
    else:
        clip_edges(ranges, first, batch.blank, ends, handed_back)
    known, weight = options.weight is None and not options.reference, options.weight or _NO_WEIGHT
    listed = cover(pieces, start, missing, first, ends, ranges.limits, known, sums, parts)
    degree = int(parts.degree[:listed].max(initial=0))
    table = empty_table(degree, listed, start[-1])
    gauss = gauss_rules(degree + weight.terms.shape[1] - 1)
    integrate_parts(pieces, parts, listed, table, weight, gauss, empty_fit(), sums)
    if ranges.cumulative:
        accumulate(positions, origin, out[0])
