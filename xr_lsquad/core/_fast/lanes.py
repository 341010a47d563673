"""The loop for model levels, which takes neighbouring columns as the lanes of its vectors.

It serves columns that have all their samples, with a weight of 1. Every column then has its ends
on the same levels, so that all steps are vectorised, which makes it the quicker of the two loops.
It leaves out any column that needs a fitted piece or a repair of its signs.

A batch lies level by level in flat arrays, so a column's next node is LANES entries on.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._composite.stretched import excess_weights
from .._composite.windows import DEGREE, FITTED, INTERPOLATED, LINE, REACH, STRETCHED, classify
from .columns import floats, read
from .gauss import POINTS, WEIGHTS, five, plus, summed, times
from .kernels import Kernel, inline, kernel, subroutine
from .loops import each, greater, lesser, select, shift
from .rows import RowTable, clip, is_allowed
from .stencils import interpolating

LANES = 96
#: Shorter columns have no regular window, and the work for longer ones would not fit the cache.
LEVELS = range(4, 257)
# Where the first level starts, after levels of padding.
_START = REACH * LANES
_NODES = DEGREE + 1


class Levels(NamedTuple):
    """A batch. Each array has an entry for each node, or for the interval above it."""

    x: Array
    y: Array
    width: Array
    kind: Array
    left: Array
    right: Array
    degree: Array
    integrals: Array
    weights: Array


class Row(NamedTuple):
    """The work on one row. Each array has an entry for each lane."""

    low: Array
    high: Array
    #: Where the intervals that hold `low` and `high` are in the arrays of `Levels`.
    first: Array
    last: Array


class Room(NamedTuple):
    """Space to work in. Each array but `row` is made of stretches of LANES entries."""

    row: Row
    #: The integrals of the whole columns, the integrals of the rows, and the rows' lengths.
    whole: Array
    totals: Array
    lengths: Array
    #: The nodes of one window in each lane.
    window: Array


class _Packed(NamedTuple):
    """As `Floats`, but contiguous and read-only, which lets the loads be vectorised."""

    single: Array
    double: Array


def complete_columns(
    x: Array,
    values: Array,
    trapezoid: bool,
    give_weights: bool,
    ranges: RowTable | None,
    out: Array,
) -> Array:
    """Fill `out` with the totals, and the lengths if it has room. Returns the columns left out."""
    before, levels, after = values.shape
    sources = (_Packed(*map(_read_only, floats(array, values.shape))) for array in (x, values))
    served, loop = np.empty(before * after, bool), kernel_for(whole=ranges is None)
    loop(*sources, trapezoid, give_weights, ranges, *_empty(levels, out.shape[2]), out, served)
    if not served.all():
        # A column with no values at all, such as land, is NaN.
        p, q = np.divmod(np.flatnonzero(~served & np.isnan(values[:, 0]).ravel()), after)
        empty = np.isnan(values[p, :, q]).all(axis=1)
        out[:, p[empty], :, q[empty]], served[(p * after + q)[empty]] = np.nan, True
    return ~served


def kernel_for(whole: bool) -> Kernel:
    """The loop for whole columns, which is compiled sooner, or for ranges."""
    return model_levels if whole else model_levels.variant("ranges")


def _read_only(array: Array) -> Array:
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def _aligned(size: int) -> Array:
    """Zeros that start on a cache line, so that no vector has to be read from two."""
    room = np.zeros(size + 7)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + size]


def _empty(levels: int, rows: int) -> tuple[Levels, Room]:
    """The arrays for a batch. The pieces start as those of the trapezoid rule."""
    size = _START + (levels + _NODES) * LANES
    x, y, width, integrals, weights = _aligned(5 * size).reshape(5, size)
    kind, left, right, degree = np.repeat(np.array([[LINE], [0], [0], [1]], np.int8), size, axis=1)
    row = Row._make([*np.zeros((2, LANES)), *np.zeros((2, LANES), np.intp)])
    totals, lengths = _aligned(2 * rows * LANES).reshape(2, -1)
    room = Room(row, np.empty(LANES), totals, lengths, _aligned((2 * _NODES + 3) * LANES))
    return Levels(x, y, width, kind, left, right, degree, integrals, weights), room


@kernel(seconds=7)
def model_levels(
    x: _Packed,
    values: _Packed,
    trapezoid: bool,
    give_weights: bool,
    ranges: RowTable | None,
    batch: Levels,
    room: Room,
    out: Array,
    served: Array,
) -> None:
    """The loop of `complete_columns`."""
    levels = x.single.shape[1]
    top = _START + (levels - 1) * LANES
    for first in range(0, len(served), LANES):
        done = served[first : first + LANES]
        count = len(done)
        p, q = divmod(first, x.single.shape[2])
        # Most likely, all the columns run the same way as the first.
        falling = read(x, p, 0, q) > read(x, p, levels - 1, q)
        _load(x, first, count, falling, batch.x)
        _load(values, first, count, falling, batch.y)
        _straight_lines(batch, top)
        if not trapezoid:
            own, last = slice(_START, top + LANES), top - _START - LANES
            kind, left, right = batch.kind[own], batch.left[own], batch.right[own]
            ends = each(0, count), each(last, last + count)
            classify(batch.width, LANES, ends[0], ends[1], kind, left, right, batch.degree[own])
            _add_stretched(batch, levels, count)
            _add_interpolated(batch, levels, count)
        _sum_columns(batch, top, room, done)

        totals, by_level = room.totals, give_weights
        if give_weights:
            totals = batch.weights[_START:]
        if ranges is not None:
            for row in range(1 if ranges.cumulative else ranges.edges.shape[2]):
                sums, lengths = totals[row * LANES :], room.lengths[row * LANES :]
                if _start_row(batch, top, ranges, first, row, room, sums, lengths, done):
                    _add_enclosed(batch, top, count, room.row, sums)
                    for side in range(2):
                        _add_cut(batch, count, room.row, side, room.window, sums)
            if ranges.cumulative:
                by_level = True
                _accumulate(batch, levels, ranges.origin[first : first + count], room.whole, totals)
        for which in range(len(out)):
            _store(
                room.lengths if which else totals, first, count, falling and by_level, out[which]
            )


@subroutine
def _load(source: _Packed, first: int, count: int, backwards: bool, out: Array) -> None:
    _, levels, after = source.single.shape
    lane = 0
    while lane < count:
        p, q = divmod(first + lane, after)
        together = lesser(count - lane, after - q)
        if together == 1:
            for j in range(levels):
                level = levels - 1 - j if backwards else j
                out[np.uintp(_START + j * LANES + lane)] = read(source, p, level, q)
        for j in range(levels if together > 1 else 0):
            level, at = levels - 1 - j if backwards else j, _START + j * LANES + lane
            for i in each(0, together):
                out[shift(i, at)] = read(source, p, level, shift(i, q))
        lane += together


@subroutine
def _store(source: Array, first: int, count: int, backwards: bool, out: Array) -> None:
    _, rows, after = out.shape
    lane = 0
    while lane < count:
        p, q = divmod(first + lane, after)
        together = lesser(count - lane, after - q)
        for j in range(rows):
            row = np.uintp(rows - 1 - j if backwards else j)
            for i in each(0, together):
                out[np.uintp(p), row, shift(i, q)] = source[shift(i, j * LANES + lane)]
        lane += together


@subroutine
def _straight_lines(batch: Levels, top: int) -> None:
    """Find the widths, and start the integrals and the weights as those of the trapezoid rule."""
    x, y, width = batch.x, batch.y, batch.width
    for k in each(_START, top):
        width[k] = x[shift(k, LANES)] - x[k]
        batch.integrals[k] = (y[k] + y[shift(k, LANES)]) * width[k] / 2
    for k in each(_START, top + LANES):
        batch.weights[k] = (width[shift(k, -LANES)] + width[k]) / 2


@inline
def _any(kinds: Array, start: int, count: int, kind: int) -> bool:
    found = False
    for k in each(start, start + count):
        found |= kinds[k] == kind
    return found


@subroutine
def _add_stretched(batch: Levels, levels: int, count: int) -> None:
    """Add what the stretched pieces have over their straight lines."""
    y, width, weights = batch.y, batch.width, batch.weights
    for level in range(levels - 1):
        start, left = _START + level * LANES, 0 if level == 0 else 2 if level == levels - 2 else 1
        for k in each(start, start + count * _any(batch.kind, start, count, STRETCHED)):
            a = shift(k, -left * LANES)
            b, c, d = shift(a, LANES), shift(a, 2 * LANES), shift(a, 3 * LANES)
            w = excess_weights(width[a], width[b], width[c], left)
            w = w if batch.kind[k] == STRETCHED else (0.0, 0.0, 0.0, 0.0)
            batch.integrals[k] += w[0] * y[a] + w[1] * y[b] + w[2] * y[c] + w[3] * y[d]
            weights[a], weights[b] = weights[a] + w[0], weights[b] + w[1]
            weights[c], weights[d] = weights[c] + w[2], weights[d] + w[3]


@subroutine
def _add_interpolated(batch: Levels, levels: int, count: int) -> None:
    """Add what the interpolated pieces have over their straight lines."""
    for level in range(levels - 1):
        start = _START + level * LANES
        if not _any(batch.kind, start, count, INTERPOLATED):
            continue
        # Each call is compiled for its own constants, without which it would not be vectorised.
        if level == 0:
            _add_level(batch, start, count, (2, 3, 4, 5, -1, -2))
        elif level == 1:
            _add_level(batch, start, count, (-1, 2, 3, 4, -2, -3))
        elif level < levels - 3:
            _add_level(batch, start, count, (-1, 2, -2, 3, -3, 4))
        elif level == levels - 3:
            _add_level(batch, start, count, (2, -1, -2, -3, 3, 4))
        else:
            _add_level(batch, start, count, (-1, -2, -3, -4, 2, 3))


@inline
def _add_level(batch: Levels, start: int, count: int, neighbours: tuple[int, ...]) -> None:
    """The `neighbours` are levels, counted from this one. A lower degree uses the first ones."""
    x, y, weights = batch.x, batch.y, batch.weights
    for k in each(start, start + count):
        a, b = shift(k, neighbours[0] * LANES), shift(k, neighbours[1] * LANES)
        c, d = shift(k, neighbours[2] * LANES), shift(k, neighbours[3] * LANES)
        e, f = shift(k, neighbours[4] * LANES), shift(k, neighbours[5] * LANES)
        above, low, half = shift(k, LANES), x[k], batch.width[k] / 2
        inner = x[a] - low - half, x[b] - low - half, x[c] - low - half
        outer = x[d] - low - half, x[e] - low - half, x[f] - low - half
        w = interpolating(batch.width[k], inner + outer, batch.degree[k] - 1)
        w = w if batch.kind[k] == INTERPOLATED else (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        near = (w[0] * y[k] + w[1] * y[above]) + (w[2] * y[a] + w[3] * y[b])
        batch.integrals[k] += near + (w[4] * y[c] + w[5] * y[d]) + (w[6] * y[e] + w[7] * y[f])
        weights[k], weights[above] = weights[k] + w[0], weights[above] + w[1]
        weights[a], weights[b] = weights[a] + w[2], weights[b] + w[3]
        weights[c], weights[d] = weights[c] + w[4], weights[d] + w[5]
        weights[e], weights[f] = weights[e] + w[6], weights[f] + w[7]


@subroutine
def _sum_columns(batch: Levels, top: int, room: Room, done: Array) -> None:
    """Integrate the whole columns, and mark those that this loop can serve."""
    whole = room.whole
    for i in each(0, len(done)):
        whole[i] = 0.0 if batch.weights[shift(i, top)] > 0 else np.nan
    for start in range(_START, top, LANES):
        for i in each(0, len(done)):
            k = shift(i, start)
            sound = (batch.width[k] > 0) & (batch.kind[k] != FITTED) & (batch.weights[k] > 0)
            whole[i] += select(sound, batch.integrals[k], np.nan)
    for i in each(0, len(done)):
        done[i] = np.isfinite(whole[i])
        room.totals[i], room.lengths[i] = (
            whole[i],
            batch.x[shift(i, top)] - batch.x[shift(i, _START)],
        )


@subroutine
def _start_row(
    batch: Levels,
    top: int,
    ranges: RowTable,
    first: int,
    row: int,
    room: Room,
    totals: Array,
    lengths: Array,
    done: Array,
) -> bool:
    """Start a row's `totals` with the held values, and find the range that the pieces cover.

    Returns whether that range is anything but a whole column or nothing, in any lane.
    """
    limits, cut = ranges.limits, False
    for i in each(0, len(done)):
        c, lowest, highest = shift(i, first), shift(i, _START), shift(i, top)
        bottom, end, floor, ceiling = (
            batch.x[lowest],
            batch.x[highest],
            limits.bounds[0, c],
            limits.bounds[1, c],
        )
        if ranges.cumulative:
            # The one row leads from the origin to the nearer end of the column.
            origin = ranges.origin[c]
            done[i] &= (origin <= bottom or origin >= end) and floor <= bottom and ceiling >= end
            low, high = lesser(origin, end), greater(origin, bottom)
        else:
            low = clip(ranges.edges[0, c, np.uintp(row)], floor, ceiling)
            high = clip(ranges.edges[1, c, np.uintp(row)], floor, ceiling)
        done[i] &= not low > high
        total = length = 0.0
        if not (floor <= ceiling and is_allowed(limits, c, low, high)):
            total, low, high = np.nan, bottom, bottom
        if low < bottom:
            low = greater(low, limits.counted[0, c])
            if limits.held[0, c]:
                length = greater(lesser(high, bottom) - low, 0.0)
                total, low = length * batch.y[lowest], bottom
            done[i] &= low == bottom or low >= limits.near[0, c]
        if high > end:
            high = lesser(high, limits.counted[1, c])
            if limits.held[1, c]:
                over = greater(high - greater(low, end), 0.0)
                total, length, high = total + over * batch.y[highest], length + over, end
            done[i] &= high == end or high <= limits.near[1, c]
        length += greater(high - low, 0.0)
        if low == bottom and high == end:
            total, high = total + room.whole[i], low
        room.row.low[i], room.row.high[i], totals[i], lengths[i] = low, high, total, length
        cut |= low < high and done[i]
    return cut


@subroutine
def _add_enclosed(batch: Levels, top: int, count: int, row: Row, totals: Array) -> None:
    """Find the intervals that hold the two ends of a row, and add those in between."""
    x, (low, high, first, last) = batch.x, row
    for i in each(0, count):
        first[i] = last[i] = shift(i, _START)
    for start in range(_START + LANES, top, LANES):
        for i in each(0, count):
            k = shift(i, start)
            first[i] += LANES * (x[k] <= low[i])
            last[i] += LANES * (x[k] < high[i])
            enclosed = (x[k] > low[i]) & (x[shift(k, LANES)] < high[i]) & (start + LANES < top)
            totals[i] += select(enclosed, batch.integrals[k], 0.0)


@subroutine
def _add_cut(batch: Levels, count: int, row: Row, side: int, window: Array, totals: Array) -> None:
    """Add the part of the interval that holds a row's low end (`side` 0) or its high end.

    Each lane's window is copied out, and its piece is integrated in Newton's form.
    """
    x, y = batch.x, batch.y
    t, table = window, window[_NODES * LANES :]
    lengths, degrees, bulges = (
        table[_NODES * LANES :],
        table[(_NODES + 1) * LANES :],
        table[(_NODES + 2) * LANES :],
    )
    for i in each(0, count):
        k = np.uintp(row.last[i] if side else row.first[i])
        above, degree, width = shift(k, LANES), batch.degree[k], batch.width[k]
        low = x[k] if side else row.low[i]
        high = row.high[i] if side or row.last[i] <= row.first[i] else x[above]
        lengths[i] = high - low if row.last[i] > row.first[i] or not side else 0.0
        # A stretched piece is the parabola that has its integral.
        bulges[i] = -6 * (batch.integrals[k] / width - (y[k] + y[above]) / 2) / (width * width)
        degrees[i], node = degree, shift(k, -batch.left[k] * LANES if degree > 2 else 0)
        for j in range(_NODES):
            t[shift(i, j * LANES)] = x[shift(node, j * LANES)] - low
            table[shift(i, j * LANES)] = y[shift(node, j * LANES)]
    for m in range(1, _NODES):
        for j in range(_NODES - 1, m - 1, -1):
            for k in each(j * LANES, j * LANES + count):
                table[k] = (table[k] - table[shift(k, -LANES)]) / (t[k] - t[shift(k, -m * LANES)])
    for i in each(0, count):
        offsets, piece = times(POINTS, five(lengths[i])), five(0.0)
        for m in range(DEGREE, -1, -1):
            term = select(m <= degrees[i], table[shift(i, m * LANES)], 0.0)
            term = select((m == 2) & (degrees[i] == 2), bulges[i], term)
            piece = plus(times(piece, plus(offsets, -t[shift(i, m * LANES)])), term)
        totals[i] += select(lengths[i] > 0, summed(times(piece, WEIGHTS)) * lengths[i], 0.0)


@subroutine
def _accumulate(batch: Levels, levels: int, origin: Array, leading: Array, totals: Array) -> None:
    """From the integrals between the origin and the nearer end, find those to every level.

    `leading` is room to keep the former in.
    """
    integrals, count, last = batch.integrals[_START:], len(origin), (levels - 1) * LANES
    downwards = False
    for i in each(0, count):
        leading[i] = totals[i]
        downwards |= origin[i] > batch.x[shift(i, _START)]
    for start in range(0, last, LANES):
        for k in each(start, start + count):
            totals[shift(k, LANES)] = totals[k] + integrals[k]
    for i in each(0, count if downwards else 0):
        if origin[i] > batch.x[shift(i, _START)]:
            total = totals[shift(i, last)] = -leading[i]
            for start in range(last - LANES, -1, -LANES):
                total = totals[shift(i, start)] = total - integrals[shift(i, start)]
