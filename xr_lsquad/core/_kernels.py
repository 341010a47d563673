"""Compiled loops for the `fast` extra. Imported only once `backend.compiled` allows it.

The loops move data; the mathematics is `stencil.fit`, compiled from the source NumPy runs.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload, register_jitable

from . import _stencil as stencil
from ._arrays import Array
from ._deposit import UNIT_MOMENTS
from ._jit import OPTIONS, kernel
from ._regular import FORMULA, interpolatory
from ._samples import MAX_NEIGHBOURS
from ._stencil import add_term, fields, finish, fit, half, select, start
from ._windows import NEIGHBOURS, REGULAR, SPAN, stretched

_LANES = 32
_POWERS = 8
_RUN = 256
_ROW = {"scale": (_LANES,)}
_TILE = np.dtype(
    [(k, float, v) for k, v in (fields(NEIGHBOURS, _POWERS, _LANES) | _ROW).items()], align=True
)
_SINGLE = np.dtype(
    [
        ("side", np.intp),
        *((k, float, v) for k, v in fields(MAX_NEIGHBOURS, len(UNIT_MOMENTS), 1).items()),
    ],
    align=True,
)
_INLINED: dict[str, Any] = {**OPTIONS, "forceinline": True}


def _in_loops(function: Callable[..., Any], scalar: Callable[..., Any]) -> None:
    overload(function, jit_options=_INLINED, strict=False)(lambda *args: scalar)


_in_loops(stencil.points, lambda start, stop: range(start, stop))
_in_loops(stencil.inner, lambda a, b: a * b)
_in_loops(stencil.select, lambda condition, a, b: a if condition else b)
_in_loops(stencil.lesser, lambda a, b: a if a < b else b)
_in_loops(stencil.greater, lambda a, b: a if a > b else b)
for _reduction in stencil.total, stencil.largest, stencil.running:
    _in_loops(_reduction, lambda a: a)
for _step in start, add_term, finish, fit, stretched, *FORMULA:
    register_jitable(**_INLINED)(_step)
_helper = register_jitable(**_INLINED)


@overload(half, jit_options=_INLINED, strict=False)
def _half(work: Any) -> Callable[[Any], int]:
    if "side" in work.fields:
        return lambda work: work.side
    return lambda work: NEIGHBOURS


def scratch() -> tuple[Array, Array]:
    """Work space for a tile of usual windows and for a single wide one.

    The shape of a record's field is part of its type. Knowing it, the compiler can unroll the
    loops over neighbours and vectorise those over lanes.
    """
    memory = np.zeros(_TILE.itemsize + 64, np.uint8)
    aligned = memory[-memory.ctypes.data % 64 :][: _TILE.itemsize]
    return aligned.view(_TILE), np.zeros(1, _SINGLE)


@_helper
def _is_wide(left: int, right: int, degree: int) -> bool:
    return (left > NEIGHBOURS) | (right > NEIGHBOURS) | (degree >= _POWERS)


@_helper
def _load(work: Any, i: int, x: Array, mass: Array, at: int, left: int, right: int) -> None:
    """Copy the window of interval `at` into lane `i`."""
    side, scale = half(work), 1.0 / (x[at + 1] - x[at])
    for j in range(2 * side):
        before = j < side
        present = side - j <= left if before else j - side < right
        node = (at - side + j if before else at + 2 + j - side) if present else at
        gap = x[node + 1] - x[node] if before else x[node] - x[node - present]
        work.position[j, i] = (x[node] - x[at]) * scale - 0.5
        work.trust[j, i] = mass[node] * scale if present else 0.0
        work.gap[j, i] = gap * scale if present else 0.0


@_helper
def _store(work: Any, i: int, out: Array, at: int, left: int, right: int, scale: float) -> None:
    """Add the weights in lane `i` around ``out[at]``."""
    for j in range(left):
        out[at - 1 - j] += scale * work.weight[half(work) - 1 - j, i]
    out[at] += scale * work.low[i]
    out[at + 1] += scale * work.high[i]
    for j in range(right):
        out[at + 2 + j] += scale * work.weight[half(work) + j, i]


@_helper
def _load_row(work: Any, x: Array, mass: Array, left: Array, right: Array, count: int) -> None:
    """`_load` for consecutive intervals, from arrays that start at the first one's window."""
    side = NEIGHBOURS
    starts, stops = x[side:], x[side + 1 :]
    for i in range(count):
        work.scale[i] = stops[i] - starts[i]
        work.inverse[i] = 1.0 / work.scale[i]
    for j in range(2 * side):
        before = j < side
        node, rank = (j, side - j) if before else (j + 2, j + 1 - side)
        nodes, inward = x[node:], x[node + 1 :] if before else x[node - 1 :]
        masses, present = mass[node:], left if before else right
        position, trust, gap = work.position[j], work.trust[j], work.gap[j]
        for i in range(count):
            scale = select(rank <= present[i], work.inverse[i], 0.0)
            position[i] = (nodes[i] - starts[i]) * scale - 0.5
            trust[i] = masses[i] * scale
            gap[i] = abs(inward[i] - nodes[i]) * scale


@_helper
def _fit_tile(work: Any, count: int) -> None:
    """`fit` with its loop written out, which keeps the recurrence in registers."""
    for i in range(count):
        start(work, i)
        add_term(work, 0, i)
        add_term(work, 1, i)
        add_term(work, 2, i)
        add_term(work, 3, i)
        add_term(work, 4, i)
        add_term(work, 5, i)
        finish(work, i)


@_helper
def _add_row(out: Array, weights: Array, scale: Array, count: int) -> None:
    # A lane with a scale of 0 may hold NaN.
    for i in range(count):
        out[i] += select(scale[i] != 0.0, scale[i] * weights[i], 0.0)


@kernel
def deposit(
    tile: Array,
    lone: Array,
    x: Array,
    mass: Array,
    left: Array,
    right: Array,
    at_end: Array,
    interval: Array,
    degree: Array,
    moments: Array,
    offset: Array,
    limits: tuple[float, float],
    terms: int,
    out: Array,
    refused: Array,
) -> None:
    """See `deposit.deposit`. Usual windows go a tile at a time, and wider ones singly."""
    work, single = tile[0], lone[0]
    given, moved, judged = moments.size > 0, len(offset) > 0, limits[0] < np.inf
    work.decay[:] = 1.0
    for begin in range(0, len(interval), _LANES):
        count = min(_LANES, len(interval) - begin)
        intervals, degrees, verdicts = interval[begin:], degree[begin:], refused[begin:]
        head = intervals[0]
        in_a_row = NEIGHBOURS <= head < len(x) - count - NEIGHBOURS
        for i in range(count):
            in_a_row &= intervals[i] == head + i

        any_wide = False
        if in_a_row:
            lefts, rights, ends = left[head:], right[head:], at_end[head:]
            _load_row(work, x[head - NEIGHBOURS :], mass[head - NEIGHBOURS :], lefts, rights, count)
            for i in range(count):
                wide = _is_wide(lefts[i], rights[i], degrees[i])
                any_wide |= wide
                work.degree[i] = select(wide, 0.0, float(degrees[i]))
                work.limit[i] = select(ends[i], limits[1], limits[0])
        else:
            for i in range(count):
                at = intervals[i]
                wide = _is_wide(left[at], right[at], degrees[i])
                any_wide |= wide
                work.degree[i] = 0 if wide else degrees[i]
                if degrees[i] > 0 and not wide:
                    _load(work, i, x, mass, at, left[at], right[at])
                    work.limit[i] = limits[1] if at_end[at] else limits[0]
                    work.scale[i] = x[at + 1] - x[at]
        for m in range(min(terms + 2, _POWERS)):
            if given:
                row = moments[m, begin:]
                for i in range(count):
                    work.moment[m, i] = row[i]
            else:
                for i in range(count):
                    work.moment[m, i] = UNIT_MOMENTS[m]
        _fit_tile(work, count)

        for i in range(count):
            unsound = judged & (work.sound[i] == 0.0)
            verdicts[i] = unsound
            size = select(given, 1.0, work.scale[i])
            work.scale[i] = select(unsound | (work.degree[i] == 0.0), 0.0, size)
        if in_a_row and not moved:
            for j in range(NEIGHBOURS):
                _add_row(out[head - NEIGHBOURS + j :], work.weight[j], work.scale, count)
                _add_row(out[head + 2 + j :], work.weight[NEIGHBOURS + j], work.scale, count)
            _add_row(out[head:], work.low, work.scale, count)
            _add_row(out[head + 1 :], work.high, work.scale, count)
        else:
            for i in range(count):
                if work.scale[i] != 0.0:
                    at = intervals[i]
                    target = at + offset[begin + i] if moved else at
                    _store(work, i, out, target, left[at], right[at], work.scale[i])

        for k in range(begin, begin + (count if any_wide else 0)):
            at = interval[k]
            single.side = max(left[at], right[at])
            if degree[k] == 0 or not _is_wide(left[at], right[at], degree[k]):
                continue
            _load(single, 0, x, mass, at, left[at], right[at])
            single.degree[0] = degree[k]
            single.decay[0] = (NEIGHBOURS / single.side) ** 2
            single.limit[0] = limits[1] if at_end[at] else limits[0]
            for m in range(degree[k] + 1):
                single.moment[m, 0] = moments[m, k] if given else UNIT_MOMENTS[m]
            fit(single, degree[k] - 1, 0)
            refused[k] = judged and single.sound[0] == 0.0
            if not refused[k]:
                size = 1.0 if given else x[at + 1] - x[at]
                target = at + offset[k] if moved else at
                _store(single, 0, out, target, left[at], right[at], size)


@_helper
def _eight(x: Array, i: int) -> tuple[Array, ...]:
    return x[i:], x[i + 1 :], x[i + 2 :], x[i + 3 :], x[i + 4 :], x[i + 5 :], x[i + 6 :], x[i + 7 :]


@kernel
def deposit_regular(x: Array, chosen: Array, out: Array) -> None:
    """See `regular.deposit_regular`."""
    # Row j is shifted by j, so that each node's weights end up in one column.
    rows = np.zeros((8, _RUN + 8))
    for begin in range(0, len(x) - 7, _RUN):
        count = min(_RUN, len(x) - 7 - begin)
        a, b, c, d, e, f, g, h = _eight(x, begin)
        mask, target = chosen[begin + 3 :], out[begin:]
        if count < _RUN:
            rows[:] = 0.0
        for i in range(count):
            weights = interpolatory((a[i], b[i], c[i], d[i], e[i], f[i], g[i], h[i]))
            for j in range(8):
                rows[j, i + j] = select(mask[i], weights[j], 0.0)
        for i in range(count + 7):
            total = 0.0
            for j in range(8):
                total += rows[j, i]
            target[i] += total


@_helper
def _count(x: Array, node: int, room: int, sign: int, outer_room: int) -> int:
    """The neighbours beyond `node` of an interval that is not regular."""
    width = abs(x[node] - x[node - sign])
    if room >= NEIGHBOURS:
        outer = abs(x[node - sign] - x[node - 2 * sign]) if outer_room else 0.0
        a, b, c = x[node + sign], x[node + 2 * sign], x[node + 3 * sign]
        if stretched(outer, width, abs(a - x[node]), abs(b - a), abs(c - b)):
            return 3
    count = min(NEIGHBOURS, room)
    while count < min(room, MAX_NEIGHBOURS):
        span = abs(x[node + sign * count] - x[node]) / width
        if span * span * span >= SPAN * count:
            break
        count += 1
    return count


@kernel
def find_windows(
    x: Array, mass: Array, left: Array, right: Array, at_end: Array, runs: Array, regular: Array
) -> None:
    """See `windows.find_windows`."""
    a, b, c, d, e, f, g, h = _eight(x, 0)
    flags, masses = regular[3:], mass[1:]
    for i in range(len(x) - 7):
        widths = b[i] - a[i], c[i] - b[i], d[i] - c[i], e[i] - d[i], f[i] - e[i], g[i] - f[i]
        least = most = h[i] - g[i]
        for j in range(6):
            least, most = stencil.lesser(least, widths[j]), stencil.greater(most, widths[j])
        flags[i] = most < REGULAR * least
    for i in range(len(x) - 2):
        masses[i] = 0.5 * ((b[i] - a[i]) + (c[i] - b[i]))
    for i in range(len(x)):
        left[i], right[i], at_end[i] = 3, 3, False
    for run in range(len(runs) - 1):
        first, last = runs[run], runs[run + 1] - 1
        mass[first] = 0.5 * (x[min(first + 1, last)] - x[first])
        mass[last] = 0.5 * (x[last] - x[max(last - 1, first)])
        left[last] = right[last] = regular[last] = 0
        for step in range(np.uintp(first), np.uintp(last)):
            if regular[step] & (first + 3 <= np.intp(step)) & (np.intp(step) < last - 3):
                continue
            at = np.intp(step)
            before, after = at - first, last - at - 1
            regular[at] = False
            left[at] = _count(x, at, before, -1, after)
            right[at] = _count(x, at + 1, after, 1, before)
            at_end[at] = left[at] == before or right[at] == after
