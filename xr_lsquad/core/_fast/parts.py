"""Integrate pieces over parts of their intervals, or past them, and against a weight.

Each part gets a Gauss rule that is exact for it. A piece that interpolates is evaluated at the
Gauss points in Newton's form, from a table of divided differences for a strip of nodes. A fitted
piece needs its stencil, for the moments that the Gauss rule gives.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._composite.stretched import excess_weights
from .._composite.windows import FITTED
from .._weight.series import Series
from .gauss import Five, Gauss, five, minus, plus, scaled, summed, times
from .kernels import inline, kernel, subroutine
from .loops import count_below, each, lesser, shift
from .pieces import PieceTable, window_of
from .stencils import Fit, fit

_TINY = 1e-300
# The nodes in a table, unless there are more than _FEW to each part.
_STRIP, _FEW = 256, 12


class PartList(NamedTuple):
    """A list of ranges from `low` to `high`, each of which adds one piece's integral to a `row`."""

    row: Array
    interval: Array
    #: This may be below the piece's own. At degree 0, the value at node `interval` is held.
    degree: Array
    low: Array
    high: Array


class RowSums(NamedTuple):
    """For each row, the integrals of the weight times the data, the weight, and its size."""

    total: Array
    divisor: Array
    #: In a row that covers anything this is above 0, even where the weight is 0.
    magnitude: Array


def empty_table(degree: int, parts: int, nodes: int) -> Array:
    """Room for the differences of a long strip of nodes, or of one window if the parts are few."""
    return np.empty((degree + 1, _STRIP if parts * _FEW > nodes else degree + 1))


@subroutine
def _fill_table(table: Array, x: Array, y: Array) -> None:
    """Make entry (m, j) the divided difference of order m from node j on."""
    size = lesser(table.shape[1], len(x))
    for j in each(0, size):
        table[0, j] = y[j]
    for m in range(1, len(table)):
        own, below = table[m], table[m - 1]
        for j in each(0, size - m):
            own[j] = (below[shift(j, 1)] - below[j]) / (x[shift(j, m)] - x[j])


@kernel(seconds=2, plain=True)
def integrate_parts(
    pieces: PieceTable,
    parts: PartList,
    count: int,
    table: Array,
    weight: Series,
    gauss: Gauss,
    room: Fit,
    sums: RowSums,
) -> None:
    """Add the first `count` parts to their rows. A `weight` without panels stands for 1."""
    (panels, terms), base, x = weight.terms.shape, -table.shape[1], pieces.x[:0]
    for part in each(0, count):
        k, degree = parts.interval[part], parts.degree[part]
        low, end = parts.low[part], parts.high[part]
        own = np.uintp(k)
        fitted = degree > 1 and (pieces.kind[own] == FITTED or degree < pieces.degree[own])
        node, leading = 0, 0.0
        if fitted:
            for m in range(len(room.moments)):
                room.moments[m] = 0.0
        else:
            node = k - pieces.left[own] if degree > 2 else k
            if not base <= node < base + table.shape[1] - degree:
                base, x = node, pieces.x[node:]
                _fill_table(table, x, pieces.y[node:])
            node -= base
            # Only a stretched piece has degree 2.
            leading = (
                _curvature(pieces, k) if degree == 2 else table[np.uintp(degree), np.uintp(node)]
            )
        total, divisor, magnitude = 0.0, 0.0, _TINY
        groups = (degree + terms + 9) // 10
        panel = count_below(weight.breaks[1:panels], low)
        while low < end:
            high = lesser(end, weight.breaks[panel + 1]) if panel < panels - 1 else end
            for group in each(groups * (groups - 1) >> 1, groups * (groups + 1) >> 1):
                offsets = scaled(gauss.points, group, high - low)
                w = scaled(gauss.weights, group, high - low)
                if panels:
                    w = _times_weight(w, weight, panel, low, offsets)
                if fitted:
                    _add_moments(room.moments, w, low - pieces.x[own], offsets, pieces.width[own])
                else:
                    total += summed(
                        times(w, _piece_at(x, table, node, degree, leading, low, offsets))
                    )
                divisor += summed(w)
                magnitude += summed((abs(w[0]), abs(w[1]), abs(w[2]), abs(w[3]), abs(w[4])))
            low, panel = high, panel + 1
        row = np.uintp(parts.row[part])
        sums.total[row] += _fitted_integral(pieces, k, degree, room) if fitted else total
        sums.divisor[row] += divisor
        sums.magnitude[row] += magnitude


@inline
def _times_weight(w: Five, weight: Series, panel: int, low: float, offsets: Five) -> Five:
    """`w` times the weight at the `offsets` from `low`, by Clenshaw's recurrence."""
    own = np.uintp(panel)
    start, stop = weight.breaks[own], weight.breaks[shift(own, 1)]
    t = plus(times(plus(offsets, low - start), five(2 / (stop - start))), -1.0)
    twice, b, b_old = times(t, five(2.0)), five(0.0), five(0.0)
    for m in range(weight.terms.shape[1] - 1, 0, -1):
        b, b_old = plus(minus(times(twice, b), b_old), weight.terms[own, np.uintp(m)]), b
    return times(w, plus(minus(times(t, b), b_old), weight.terms[own, 0]))


@inline
def _piece_at(
    x: Array, table: Array, node: int, degree: int, leading: float, low: float, offsets: Five
) -> Five:
    """The piece from `node` on, at the `offsets` from `low`, by Horner's scheme."""
    values = five(leading)
    for m in range(degree - 1, -1, -1):
        distances = plus(offsets, low - x[shift(node, m)])
        values = plus(times(values, distances), table[np.uintp(m), np.uintp(node)])
    return values


@inline
def _curvature(pieces: PieceTable, k: int) -> float:
    """The second divided difference of the parabola that has a stretched piece's integral."""
    width, y, left = pieces.width, pieces.y, np.intp(pieces.left[np.uintp(k)])
    first, own = np.uintp(k - left), width[np.uintp(k)]
    _, a, b, c = excess_weights(width[first], width[shift(first, 1)], width[shift(first, 2)], left)
    base = y[first]
    excess = (
        a * (y[shift(first, 1)] - base)
        + b * (y[shift(first, 2)] - base)
        + c * (y[shift(first, 3)] - base)
    )
    return -6 * excess / (own * own * own)


@inline
def _add_moments(moments: Array, w: Five, low: float, offsets: Five, width: float) -> None:
    """Add the Gauss sums of the powers of s. `low` counts from the start of the interval."""
    s = plus(times(plus(offsets, low), five(1 / width)), -0.5)
    for m in range(len(moments)):
        moments[m] += summed(w)
        w = times(w, s)


@inline
def _fitted_integral(pieces: PieceTable, k: int, degree: int, room: Fit) -> float:
    """The integral of a fitted piece of this `degree`, given the moments."""
    window, y = window_of(pieces, k), pieces.y
    fit(pieces.x, pieces.width, window, degree, np.inf, room)
    total = (y[k] + y[k + 1]) * room.moments[0] / 2 + (y[k + 1] - y[k]) * room.moments[1]
    for j in each(0, window.left + window.right + 2):
        total += room.stencil[j] * y[shift(j, k - window.left)]
    return total
