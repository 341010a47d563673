"""Whole intervals whose pieces interpolate their windows.

In Newton's form such a piece is the line through its ends plus one term for each neighbour: a
divided difference times a polynomial, whose integral is that difference's *coefficient*. All the
intervals share one table of divided differences. Running the table backwards, from the highest
order down, turns the coefficients into the weights of the nodes at seven divisions a node.
"""

from typing import Any

import numpy as np

from .._arrays import Array
from .._fast.kernels import formula, kernel
from .._fast.loops import (
    add_at,
    batch_size,
    count_below,
    each,
    lesser,
    listed,
    nonzero,
    select,
    shift,
)
from .windows import DEGREE, INTERPOLATED, REACH, Windows


@formula
def coefficients(width: Any, a: Any, b: Any, c: Any, d: Any, e: Any) -> Any:
    """The integrals of u, u (t + a), u (t + a) (t - b), u (t + a) (t - b) (t + c) and so on.

    t runs from the middle of the interval, and u is t**2 - width**2 / 4. The neighbours alternate:
    a, c and e lie before the middle, and b and d after it. Each line has a product's moments.
    """
    square = width * width
    m0 = square * width * (-1 / 6)
    m2 = m0 * square * (1 / 20)
    m4 = m2 * square * (3 / 28)
    a0, a2, a4 = a * m0, a * m2, a * m4
    b0, b1, b2, b3 = m2 - b * a0, a2 - b * m2, m4 - b * a2, a4 - b * m4
    c0, c1, c2 = b1 + c * b0, b2 + c * b1, b3 + c * b2
    d0, d1 = c1 - d * c0, c2 - d * c1
    return m0, a0, b0, c0, d0, d1 + e * d0


@formula
def _centred_coefficients(width: Array, k: Any) -> Any:
    """For the interval from node k, those of the orders 2 to 7, with neighbours from each side.

    The differences of the orders 2 and 3 start one node before k, the next two start two nodes
    before it, and so on.
    """
    half = width[k] * 0.5
    a, b = half + width[shift(k, -1)], half + width[shift(k, 1)]
    c, d = a + width[shift(k, -2)], b + width[shift(k, 2)]
    return coefficients(width[k], a, b, c, d, c + width[shift(k, -3)])


@kernel(seconds=2)
def add_interpolated(windows: Windows, ends: Array, weights: Array) -> None:
    """Add the pieces' excess over the trapezoid into `weights`, which is padded like the nodes.

    `ends` are the intervals whose windows are not centred on them.
    """
    x, width, kind, left, right, degree = windows
    strip = min(batch_size(2**16, 510), len(kind))
    table = np.empty((DEGREE + 2, strip + 2 * REACH + 2))
    for i in each(0, table.shape[1]):
        table[DEGREE + 1, i] = 0.0
    for start in range(0, len(kind), strip):
        count, nodes = min(strip, len(kind) - start), x[start:]
        own = width[start:], kind[start:], left[start:], right[start:], degree[start:]
        _enter_centred(table, own[0], own[1], own[2], own[3], own[4], count)
        for end in listed(ends[count_below(ends, start) : count_below(ends, start + count)]):
            _enter_end(table, nodes, end - start + REACH, left[end], degree[end])
        _run_backwards(table, nodes, count + 2 * REACH + 1, weights[start:])


@formula
def _enter_centred(
    table: Array,
    width: Array,
    kind: Array,
    left: Array,
    right: Array,
    degree: Array,
    count: int,
) -> None:
    """Start the table afresh, with the centred pieces among the first `count` intervals.

    Row m is for the differences of order m, each one column after its first node. The table's
    nodes start REACH nodes before the first interval.
    """
    for m in range(1, len(table) - 1):
        # The rest of the row is about to be written.
        for i in each(0, REACH):
            table[m, i] = 0.0
        for i in each(0 if m == 1 else count + REACH - 2, table.shape[1]):
            table[m, i] = 0.0
    for i in each(0, count):
        terms = _centred_coefficients(width, shift(i, REACH))
        highest = degree[i] * ((kind[i] == INTERPOLATED) & (left[i] == right[i]))
        for pair in range(3):
            column, used = shift(i, REACH - pair), highest > 2 * pair + 2
            table[2 * pair + 2, column] = select(used, terms[2 * pair], 0.0)
            table[2 * pair + 3, column] = select(used, terms[2 * pair + 1], 0.0)


@formula
def _enter_end(table: Array, x: Array, k: Any, left: Any, degree: Any) -> None:
    """The interval starts at node k, has degree 3 or 5, and takes its left neighbours first."""
    low, width = x[k], x[k + 1] - x[k]
    a = x[k + select(left >= 1, -1, 2 - left)] - low - width / 2
    b = x[k + select(left >= 2, -2, 3 - left)] - low - width / 2
    c = x[k + select(left >= 3, -3, 4 - left)] - low - width / 2
    terms = coefficients(width, -a, b, -c, c, c)
    for m in range(2, 6):
        column = k + 1 - lesser(left, m - 1)
        add_at(table[m], column, select(m <= degree, terms[m - 2], 0.0))


@formula
def _run_backwards(table: Array, x: Array, size: int, weights: Array) -> None:
    """Add what the coefficients in `table` give to the `weights` of the first `size` nodes."""
    for m in range(len(table) - 2, 0, -1):
        own, above, ahead = table[m, 1:], table[m + 1], x[m:]
        for i in each(0, max(size - m, 0)):
            own[i] += above[i] - above[shift(i, 1)]
            # A difference that spans two runs has the coefficient 0, and may have a span of 0 too.
            own[i] /= nonzero(ahead[i] - x[i])
    for i in each(0, size):
        weights[i] += table[1, i] - table[1, shift(i, 1)]
