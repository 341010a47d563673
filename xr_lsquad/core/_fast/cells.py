"""Constant cells summed between many edges, in one walk along each column."""

import numpy as np

from .._arrays import Array
from .kernels import kernel, subroutine

#: This many neighbouring columns are copied side by side, so that each cache line is read once.
_BATCH = 32


@kernel(seconds=2)
def sum_cells(
    interfaces: Array,
    values: Array,
    starts: Array,
    stops: Array,
    limits: Array,
    skipna: bool,
    rounding: tuple[float, float],
    sums: Array,
    present: Array,
) -> None:
    """Fill `sums` with the totals and the divisors, and mark the columns that have a valid cell.

    The arrays are folded to (before, any, after). The interfaces ascend, and so do the rows, from
    `starts` to `stops`, which are cut to the two `limits`. An overlap is put down to `rounding` if
    it is within the first of those times its position, and the second times its cell's width.
    """
    before, cells, after = values.shape
    rows = starts.shape[1]
    x, y = np.empty((cells + 1, _BATCH)), np.empty((cells, _BATCH))
    ends, found = np.empty((2, rows, _BATCH)), np.empty((2, rows, _BATCH))
    for p in range(before):
        for first in range(0, after, _BATCH):
            count = min(_BATCH, after - first)
            batch = slice(first, first + count)
            _copy(interfaces[p, :, batch], x, count)
            _copy(values[p, :, batch], y, count)
            _copy(starts[p, :, batch], ends[0], count)
            _copy(stops[p, :, batch], ends[1], count)
            for c in range(count):
                low, high = limits[p, 0, first + c], limits[p, 1, first + c]
                present[p, 0, first + c] = _walk(
                    x, y, ends, np.uintp(c), low, high, skipna, rounding, found
                )
            _copy(found[0], sums[0, p, :, batch], count)
            _copy(found[1], sums[1, p, :, batch], count)


@subroutine
def _copy(source: Array, target: Array, columns: int) -> None:
    for k in range(len(source)):
        for c in range(columns):
            target[k, c] = source[k, c]


@subroutine
def _walk(
    x: Array,
    y: Array,
    ends: Array,
    c: np.uintp,
    low: float,
    high: float,
    skipna: bool,
    rounding: tuple[float, float],
    found: Array,
) -> bool:
    """The sums of all the rows of column `c`. Returns whether it has a valid cell."""
    cells, k = np.uintp(len(y)), np.uintp(0)
    for row in range(ends.shape[1]):
        start, stop = ends[0, row, c], ends[1, row, c]
        total = divisor = 0.0
        if np.isnan(start) or np.isnan(stop) or np.isnan(low):
            total = np.nan
        else:
            start, stop = min(max(start, low), high), min(max(stop, low), high)
            counts = False
            while k < cells:
                bottom, top, value = x[k, c], x[k + np.uintp(1), c], y[k, c]
                a, b = (bottom if bottom > start else start), (top if top < stop else stop)
                if b > a and top > bottom:
                    real = b - a > min(rounding[0] * abs(a), rounding[1] * (top - bottom))
                    if np.isfinite(value) or (real and not (skipna and np.isnan(value))):
                        total += value * (b - a)
                        divisor += b - a
                        counts = counts or real
                if top > stop:
                    break
                k += np.uintp(1)
            if not counts:
                total = divisor = 0.0
        found[0, row, c], found[1, row, c] = total, divisor
    for cell in range(len(y)):
        if x[cell + 1, c] > x[cell, c] and not (skipna and np.isnan(y[cell, c])):
            return True
    return False
