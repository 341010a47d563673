"""Compiled loops over folded blocks, for the `fast` extra. Only `backend.compiled` imports this."""

import numpy as np

from ..core._arrays import Array
from ..core._jit import kernel


@kernel
def valid_range(values: Array, p0: int, p1: int, q0: int, q1: int, codes: Array) -> None:
    """The codes of `patterns.find_patterns` for one tile."""
    length, width = values.shape[1], min(q1 - q0, 512)
    first, stop, count = np.empty((3, width), np.int32)
    for p in range(p0, p1):
        for q in range(q0, q1, width):
            n = min(width, q1 - q)
            if n == 1:
                low, high, valid = length, 0, 0
                for j in range(length):
                    here = values[p, j, q] == values[p, j, q]
                    low, high = min(low, j if here else length), j + 1 if here else high
                    valid += here
                first[0], stop[0], count[0] = low, high, valid
            else:
                first[:], stop[:], count[:] = length, 0, 0
                for j in range(length):
                    row = values[p, j, q:]
                    for i in range(n):
                        here = row[i] == row[i]
                        first[i] = min(first[i], np.int32(j if here else length))
                        stop[i] = max(stop[i], np.int32(j + 1 if here else 0))
                        count[i] += here
            for i in range(n):
                start = min(first[i], stop[i])
                whole = stop[i] - start == count[i]
                codes[p, q + i] = start * (length + 1) + stop[i] if whole else (length + 1) ** 2


@kernel
def weigh(
    values: Array,
    p0: int,
    p1: int,
    q0: int,
    q1: int,
    group: Array,
    bounds: Array,
    constant: Array,
    series: Array,
    centre: Array,
    scale: Array,
    window: Array,
    out: Array,
    total: Array,
) -> None:
    """`tables._evaluate` for one tile. A value with a weight of zero is not looked at."""
    length = np.uintp(values.shape[1])
    for p in range(np.uintp(p0), np.uintp(p1)):
        for q in range(np.uintp(q0), np.uintp(q1)):
            g = np.uintp(group[p, q])
            result, summed = 0.0, constant[g, length]
            for j in range(length):
                weight, value = constant[g, j], values[p, j, q]
                result += weight * (value if weight != 0 else 0.0)
            for k in range(len(bounds)):
                t1 = (bounds[k, p, q] - centre[g, k]) * scale[g, k]
                # T_{m+n} = 2 T_m T_n - T_{m-n}
                t2 = 2 * t1 * t1 - 1
                t3, t4 = 2 * t2 * t1 - t1, 2 * t2 * t2 - 1
                t5, t6, t7, t8 = (
                    2 * t3 * t2 - t1,
                    2 * t3 * t3 - 1,
                    2 * t4 * t3 - t1,
                    2 * t4 * t4 - 1,
                )
                stop = np.uintp(window[g, k, 1])
                for step in range(np.uintp(window[g, k, 0]), stop + np.uintp(1)):
                    at = step if step < stop else length
                    weight = (
                        (series[g, k, at, 0] * t1 + series[g, k, at, 1] * t2)
                        + (series[g, k, at, 2] * t3 + series[g, k, at, 3] * t4)
                        + (series[g, k, at, 4] * t5 + series[g, k, at, 5] * t6)
                        + (series[g, k, at, 6] * t7 + series[g, k, at, 7] * t8)
                    )
                    if step == stop:
                        summed += weight
                    elif weight != 0:
                        result += weight * values[p, at, q]
            out[p, 0, q], total[p, q] = result, summed


@kernel
def pack(x: Array, values: Array, skipna: bool) -> tuple[Array, Array, Array, Array]:
    """The columns of a tile whose samples are two or more, finite and in order, laid end to end.

    Gives the ascending positions, the values, where each column starts, and a mask of the others.
    """
    before, length, after = values.shape
    nodes, data = np.empty(values.size), np.empty(values.size)
    start, others = np.zeros(before * after + 1, np.intp), np.ones((before, after), np.bool_)
    count = 0
    for p in range(before):
        for q in range(after):
            at, y, n = nodes[start[count] :], data[start[count] :], np.uintp(0)
            finite = True
            for j in range(length):
                position, value = x[p, j, q], values[p, j, q]
                at[n], y[n] = position, value
                finite &= abs(position) != np.inf
                n += np.uintp((position == position) & ((value == value) | (not skipna)))
            size = np.intp(n)
            if size < 2 or not finite:
                continue
            if at[0] > at[1]:
                for j in range(size // 2):
                    k = size - 1 - j
                    at[j], at[k], y[j], y[k] = at[k], at[j], y[k], y[j]
            rising, following = True, at[1:]
            for j in range(size - 1):
                rising &= at[j] < following[j]
            if rising:
                others[p, q] = False
                start[count + 1] = start[count] + size
                count += 1
    return nodes[: start[count]], data[: start[count]], start[: count + 1], others


@kernel
def sum_columns(weights: Array, data: Array, start: Array, mean: bool) -> Array:
    """The weighted sum, or mean, of each packed column."""
    out = np.empty(len(start) - 1)
    for k in range(len(out)):
        result = total = 0.0
        for j in range(np.uintp(start[k]), np.uintp(start[k + 1])):
            result += weights[j] * data[j]
            total += weights[j]
        out[k] = result / total if mean else result
    return out
