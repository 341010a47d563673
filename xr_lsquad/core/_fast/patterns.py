"""Compiled loops over folded blocks, for the `fast` extra."""

import numpy as np

from .._arrays import Array
from .kernels import kernel


@kernel(seconds=1)
def valid_range(values: Array, p0: int, p1: int, q0: int, q1: int, codes: Array) -> None:
    """The codes of `masks.find_patterns` for one tile."""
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


@kernel(seconds=1)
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
