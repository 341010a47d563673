"""Constant cells summed between many edges, in one walk along each column."""

import numpy as np

from .._arrays import Array
from .kernels import kernel, subroutine

#: This many neighbouring columns are copied side by side, so that each cache line is read once.
_BATCH = 16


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
    x, y = np.empty((_BATCH, cells + 1)), np.empty((_BATCH, cells))
    ends, found = np.empty((_BATCH, rows, 2)), np.empty((_BATCH, rows, 2))
    for p in range(before):
        for first in range(0, after, _BATCH):
            count = min(_BATCH, after - first)
            for k in range(cells + 1):
                for c in range(count):
                    x[c, k] = interfaces[p, k, first + c]
            for k in range(cells):
                for c in range(count):
                    y[c, k] = values[p, k, first + c]
            for row in range(rows):
                for c in range(count):
                    ends[c, row, 0] = starts[p, row, first + c]
                    ends[c, row, 1] = stops[p, row, first + c]
            for c in range(count):
                low, high = limits[p, 0, first + c], limits[p, 1, first + c]
                present[p, 0, first + c] = _walk(x, y, ends, c, low, high, skipna, rounding, found)
            for row in range(rows):
                for c in range(count):
                    sums[0, p, row, first + c] = found[c, row, 0]
                    sums[1, p, row, first + c] = found[c, row, 1]


@subroutine
def _walk(
    x: Array,
    y: Array,
    ends: Array,
    c: int,
    low: float,
    high: float,
    skipna: bool,
    rounding: tuple[float, float],
    found: Array,
) -> bool:
    """The sums of all the rows of column `c`. Returns whether it has a valid cell."""
    cells, k = np.uintp(y.shape[1]), np.uintp(0)
    for row in range(ends.shape[1]):
        start, stop = ends[c, row, 0], ends[c, row, 1]
        total = divisor = 0.0
        if np.isnan(start) or np.isnan(stop) or np.isnan(low):
            total = np.nan
        else:
            start, stop = min(max(start, low), high), min(max(stop, low), high)
            counts = False
            while k < cells:
                bottom, top, value = x[c, k], x[c, k + np.uintp(1)], y[c, k]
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
        found[c, row, 0], found[c, row, 1] = total, divisor
    for cell in range(y.shape[1]):
        if x[c, cell + 1] > x[c, cell] and not (skipna and np.isnan(y[c, cell])):
            return True
    return False
