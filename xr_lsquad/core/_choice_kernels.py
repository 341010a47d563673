"""`pieces.choose` for an open axis, with its bookkeeping compiled. Needs the `fast` extra.

Each fitted piece's weights are kept in a pool, so the repair of signs looks up what NumPy fits
again. The few calls that this takes also leave the GIL free for other threads.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from ._arrays import Array
from ._deposit import Order
from ._jit import OPTIONS, kernel
from ._kernels import deposit, deposit_regular, scratch
from ._regular import DEGREE, interpolatory
from ._samples import MAX_NEIGHBOURS
from ._windows import NEIGHBOURS, Windows

_helper = register_jitable(**OPTIONS)


def choose(
    windows: Windows, regular: Array, runs: Array, top: int, limits: tuple[float, float], tie: float
) -> tuple[Array, Array]:
    """The degrees, up to `top`, and the weights of the nodes."""
    x, left, right = windows.x, windows.left, windows.right
    degree, weights, slot, interval = _begin(left, right, regular, runs, top)
    deposit_regular(x, regular, weights)
    space, pool, used = scratch(), np.empty(0), 0
    while len(interval):
        pool, used, offset, degrees = _reserve(left, right, degree, slot, interval, pool, used)
        order = Order(interval, degrees, offset=offset, limits=limits)
        refused = np.empty(len(interval), bool)
        deposit(*space, *windows, *order, top - 1, pool, refused)
        interval = _enter(left, right, degree, weights, pool, interval, offset, refused)
        if not len(interval):
            interval = _withdraw(x, left, right, degree, weights, pool, slot, tie)
    return degree, weights


@kernel
def _begin(
    left: Array, right: Array, regular: Array, runs: Array, top: int
) -> tuple[Array, Array, Array, Array]:
    """The highest degrees, no weights, no slots in the pool, and the intervals to be fitted."""
    size = len(left)
    degree = np.empty(size, np.int16)
    for at in range(size):
        degree[at] = min(left[at] + right[at] + 1, top)
        regular[at] &= top == DEGREE
    for stop in runs[1:]:
        degree[stop - 1] = 0
    interval, count = np.empty(size, np.intp), 0
    for at in range(size):
        if not regular[at] and degree[at] > 0:
            interval[count] = at
            count += 1
    return degree, np.zeros(size), np.full(size, -1, np.intp), interval[:count]


@kernel
def _reserve(
    left: Array, right: Array, degree: Array, slot: Array, interval: Array, pool: Array, used: int
) -> tuple[Array, int, Array, Array]:
    """Clear a slot for each interval. Gives the pool, its used length, the offsets and degrees."""
    kept = used
    for at in interval:
        if slot[at] < 0:
            slot[at] = used
            used += left[at] + right[at] + 2
    if used > len(pool):
        old, pool = pool, np.empty(used + used // 4)
        for j in range(kept):
            pool[j] = old[j]
    offset, degrees = np.empty(len(interval), np.intp), np.empty(len(interval), np.int16)
    for k, at in enumerate(interval):
        for j in range(slot[at], slot[at] + left[at] + right[at] + 2):
            pool[np.uintp(j)] = 0.0
        offset[k], degrees[k] = slot[at] - (at - left[at]), degree[at]
    return pool, used, offset, degrees


@kernel
def _enter(
    left: Array,
    right: Array,
    degree: Array,
    weights: Array,
    pool: Array,
    interval: Array,
    offset: Array,
    refused: Array,
) -> Array:
    """Add the sound pieces to `weights`, and return the others, a degree lower."""
    count = 0
    for k in range(len(interval)):
        at = interval[k]
        if refused[k]:
            degree[at] -= 1
            interval[count] = at
            count += 1
        else:
            for node in range(at - left[at], at + right[at] + 2):
                weights[np.uintp(node)] += pool[np.uintp(offset[k] + node)]
    return interval[:count]


@_helper
def _regular(x: Array, at: int) -> Any:
    """The weights of a piece that has no slot."""
    nodes = x[at - 3], x[at - 2], x[at - 1], x[at], x[at + 1], x[at + 2], x[at + 3], x[at + 4]
    return interpolatory(nodes)


@_helper
def _holders(left: Array, right: Array, negative: Array) -> tuple[Array, Array]:
    """For each of the ascending nodes, the first and last interval whose window may hold it."""
    first, last = np.empty_like(negative), np.empty_like(negative)
    for k, node in enumerate(negative):
        first[k], last[k] = max(node - NEIGHBOURS - 1, 0), min(node + NEIGHBOURS, len(left) - 1)
    following = 0
    for at in range(len(left)):
        if (left[at] > NEIGHBOURS) | (right[at] > NEIGHBOURS):
            while following < len(negative) and negative[following] <= at:
                following += 1
            k = following - 1
            while k >= 0 and negative[k] >= at - left[at]:
                last[k], k = max(last[k], at), k - 1
            k = following
            while k < len(negative) and negative[k] <= at + 1 + right[at]:
                first[k], k = min(first[k], at), k + 1
    return first, last


@kernel
def _withdraw(
    x: Array,
    left: Array,
    right: Array,
    degree: Array,
    weights: Array,
    pool: Array,
    slot: Array,
    tie: float,
) -> Array:
    """Take out the pieces that take most from a negative weight, and return them a degree lower."""
    negative = np.flatnonzero(weights < 0)
    if not len(negative):
        return negative
    first, last = _holders(left, right, negative)

    blamed = np.zeros(len(x), np.bool_)
    shares = np.empty(2 * MAX_NEIGHBOURS + 2)
    for k, node in enumerate(negative):
        worst = 0.0
        for at in range(first[k], last[k] + 1):
            share, j = 0.0, node - (at - left[at])
            if degree[at] > 1 and j >= 0 and node <= at + 1 + right[at]:
                share = pool[slot[at] + j] if slot[at] >= 0 else _regular(x, at)[j]
            shares[at - first[k]], worst = share, min(worst, share)
        for at in range(first[k], last[k] + 1):
            if worst < 0 and shares[at - first[k]] <= worst * tie:
                blamed[at] = True
        if worst == 0:
            # What is left of the pieces that were taken out is rounding.
            weights[node] = 0.0

    interval = np.flatnonzero(blamed)
    for piece in interval:
        if slot[piece] < 0:
            for j, share in enumerate(_regular(x, piece)):
                weights[piece - 3 + j] -= share
        else:
            for j in range(left[piece] + right[piece] + 2):
                weights[piece - left[piece] + j] -= pool[slot[piece] + j]
        degree[piece] -= 1
    return interval
