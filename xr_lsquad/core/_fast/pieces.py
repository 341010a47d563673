"""Choose the piece on each interval of a batch, as `_composite.pieces` does with NumPy.

Each piece has a stencil. Summed by node the stencils give the nodes' weights, whose signs are
checked, and applied to the values they give the intervals' integrals. Most pieces are centred on
their intervals, and one vectorised pass finds all of those. The others are taken one by one.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._composite.stretched import excess_weights
from .._composite.windows import (
    ENOUGH,
    FITTED,
    INTERPOLATED,
    LINE,
    REACH,
    REFERENCE,
    ROUNDING,
    STRETCHED,
    TIE,
    UNIT_MOMENTS,
    Settings,
    classify_runs,
    grow,
    roughness_limit,
)
from .._points.samples import MAX_NEIGHBOURS
from .columns import ColumnGroup
from .kernels import inline, kernel, subroutine
from .loops import each, greater, lesser, shift
from .stencils import Fit, Stencil, empty_fit, fit, interpolate, interpolating

# The centred stencils, of 8 nodes, are found for a strip of intervals at a time, in the cache.
# Row j of the band has the weights of node j of each, between margins of zeros.
_STRIP, _NODES = 256, 8
_ROW = _STRIP + 2 * _NODES
#: The unused nodes that a batch needs before its first and after its last.
PADDING = 2 * _NODES


class PieceTable(NamedTuple):
    """Entry k of each array is for node k of a batch, or for the interval from it to the next."""

    x: Array
    y: Array
    #: This is 0 where there is no piece: between columns, across a gap and beside a NaN.
    width: Array
    #: As in `Windows`.
    kind: Array
    left: Array
    right: Array
    degree: Array
    #: The integral over each interval, and each node's weight. The reference rule has neither.
    integrals: Array
    weights: Array


def empty_pieces(batch: ColumnGroup) -> PieceTable:
    """The arrays for a batch."""
    width, integrals, weights = np.zeros((3, len(batch.x)))
    kind, degree = np.zeros((2, len(batch.x)), np.int8)
    left, right = np.zeros((2, len(batch.x)), np.int16)
    return PieceTable(batch.x, batch.y, width, kind, left, right, degree, integrals, weights)


def choose(
    pieces: PieceTable, start: Array, max_gap: Array, missing: Array, settings: Settings, top: int
) -> None:
    """Fill in the `pieces`, up to the degree `top`, for the columns that begin at `start`.

    `missing` counts the NaNs before each node, or is empty. A NaN shortens the windows that hold
    it and changes no other piece, so the degrees chosen without it are a ceiling.
    """
    _choose(pieces, start, max_gap, missing[:0], settings, np.full(start[-1], top, np.int8), top)
    if len(missing):
        _choose(pieces, start, max_gap, missing, settings, pieces.degree.clip(1), top)


def _choose(
    pieces: PieceTable,
    start: Array,
    max_gap: Array,
    missing: Array,
    settings: Settings,
    ceiling: Array,
    top: int,
) -> None:
    end, reference = int(start[-1]), settings is REFERENCE
    first, last = np.empty((2, end // 4 + 1), np.intp)
    runs = _measure(pieces.x, start, max_gap, missing, pieces.width, first, last)
    kind, left, right, degree = (array[REACH:end] for array in pieces[3:7])
    if top == 1:
        degree[:] = pieces.width[REACH:end] > 0
        kind[:], left[:], right[:] = LINE * degree, 0, 0
    else:
        classify_runs(pieces.width, first[:runs], last[:runs], kind, left, right, degree)
    if reference:
        grow(pieces.width, kind, left, right, degree)

    marked = (kind == FITTED) | (degree > ceiling[REACH:end])
    if not reference:
        marked |= (left != right) & (kind == INTERPOLATED)
    listed, room = REACH + np.flatnonzero(marked), empty_fit()
    _widen(pieces, listed, ceiling, settings.neighbours)
    if not reference:
        _weigh_usual(pieces, end, np.zeros(_NODES * _ROW))
    _add_listed(pieces, listed, settings, room)
    if reference or len(missing):
        return
    blamed, listed = np.zeros(end, bool), np.empty(end, np.intp)
    reach = int(max(left.max(), right.max()))
    while count := _lower_blamed(
        pieces, np.flatnonzero(pieces.weights[:end] < 0), reach, blamed, listed, room
    ):
        _add_listed(pieces, listed[:count], settings, room)


@kernel(seconds=0.5, plain=True)
def _measure(
    x: Array,
    start: Array,
    max_gap: Array,
    missing: Array,
    width: Array,
    firsts: Array,
    lasts: Array,
) -> int:
    """Fill in the widths. List the runs of three or more intervals, and return their number."""
    end, count = start[len(max_gap)], 0
    for k in each(PADDING, end + PADDING):
        width[k] = x[shift(k, 1)] - x[k] if np.intp(k) < end else 0.0
    for c in each(0, len(max_gap)):
        first, last = start[c], start[shift(c, 1)] - 1
        unbroken = max_gap[c] == np.inf and not len(missing)
        for k in range(last if unbroken else first, last + 1):
            at = np.uintp(k)
            if (
                k == last
                or width[at] > max_gap[c]
                or (len(missing) and missing[shift(k, 2)] > missing[at])
            ):
                width[at] = 0.0
                firsts[count], lasts[count] = first - REACH, k - 1 - REACH
                count, first = count + (k - first >= 3), k + 1
    return count


@kernel(seconds=0.5, plain=True)
def _widen(pieces: PieceTable, listed: Array, ceiling: Array, usual: int) -> None:
    """Give fitted pieces their windows, and turn a piece above its `ceiling` into a fitted one."""
    x, _, width, kind, left, right, degree, _, _ = pieces
    for k in listed:
        if kind[k] == FITTED:
            left[k] = _neighbours(x, width, k, -1, usual)
            right[k] = _neighbours(x, width, k, 1, usual)
            degree[k] = lesser(left[k] + right[k] + 1, ceiling[k])
        elif degree[k] > ceiling[k]:
            kind[k], degree[k] = FITTED, ceiling[k]


@inline
def _neighbours(x: Array, width: Array, k: int, side: int, usual: int) -> int:
    """The `usual` number on one side, but more beside a gap, and fewer where the run ends."""
    node, count = k + (side > 0), 0
    while count < MAX_NEIGHBOURS and width[k + side * (count + 1)] > 0:
        if count >= usual and abs(x[node + side * count] - x[node]) >= width[k] * ENOUGH[count]:
            break
        count += 1
    return count


@kernel(seconds=1, plain=True)
def _weigh_usual(pieces: PieceTable, end: int, band: Array) -> None:
    """Start the integrals and the weights, taking each listed piece for its straight line."""
    y, weights = pieces.y, pieces.weights
    for k in each(0, end + _NODES):
        weights[k] = 0.0
    for k in each(end, end + _NODES):
        y[k] = 0.0
    for start in range(PADDING, end, _STRIP):
        count = lesser(_STRIP, end - start)
        for i in each(0, count):
            k = shift(i, start)
            w = _usual_stencil(pieces.width, k, pieces.kind[k], pieces.left[k], pieces.right[k])
            band[shift(i, _NODES)], band[shift(i, _NODES + _ROW)] = w[0], w[1]
            band[shift(i, _NODES + 2 * _ROW)], band[shift(i, _NODES + 3 * _ROW)] = w[2], w[3]
            band[shift(i, _NODES + 4 * _ROW)], band[shift(i, _NODES + 5 * _ROW)] = w[4], w[5]
            band[shift(i, _NODES + 6 * _ROW)], band[shift(i, _NODES + 7 * _ROW)] = w[6], w[7]
        for j in range(_NODES):
            for i in range(_NODES):
                band[np.uintp(j * _ROW + _NODES + count + i)] = 0.0
        for i in each(0, count):
            total = 0.0
            for j in range(_NODES):
                total += band[shift(i, j * _ROW + _NODES)] * y[shift(i, start + j - 3)]
            pieces.integrals[shift(i, start)] = total
        for i in each(0, count + _NODES):
            total = 0.0
            for j in range(_NODES):
                total += band[shift(i, j * _ROW + _NODES - j)]
            weights[shift(i, start - 3)] += total


@inline
def _usual_stencil(width: Array, k: int, kind: int, left: int, right: int) -> tuple[float, ...]:
    """The weights of the nodes k - 3 to k + 4, with the straight line.

    Every case is computed and one is picked, which lets the compiler vectorise the caller's loop.
    """
    p, q, own = width[shift(k, -2)], width[shift(k, -1)], width[k]
    r, s, half = width[shift(k, 1)], width[shift(k, 2)], width[k] / 2
    a, b = -half - q, half + r
    c, d = a - p, b + s
    e, f = c - width[shift(k, -3)], d + width[shift(k, 3)]
    w = interpolating(own, (a, b, c, d, e, f), left + right)
    first, inner = excess_weights(own, r, s, 0), excess_weights(q, own, r, 1)
    last = excess_weights(p, q, own, 2)
    excess = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    if (kind == INTERPOLATED) & (left == right):
        excess = w[6], w[4], w[2], w[0], w[1], w[3], w[5], w[7]
    if (kind == STRETCHED) & (left == 0):
        excess = 0.0, 0.0, 0.0, first[0], first[1], first[2], first[3], 0.0
    if (kind == STRETCHED) & (left == 1):
        excess = 0.0, 0.0, inner[0], inner[1], inner[2], inner[3], 0.0, 0.0
    if (kind == STRETCHED) & (left == 2):
        excess = 0.0, last[0], last[1], last[2], last[3], 0.0, 0.0, 0.0
    own_two = excess[3] + half, excess[4] + half
    return excess[:3] + own_two + excess[5:]


@inline
def window_of(pieces: PieceTable, k: int) -> Stencil:
    """The window of interval k."""
    return Stencil(k, np.intp(pieces.left[np.uintp(k)]), np.intp(pieces.right[np.uintp(k)]))


@subroutine
def _find_stencil(
    x: Array, width: Array, window: Stencil, kind: int, degree: int, limit: float, room: Fit
) -> int:
    """Fill in the stencil of a whole interval, and return the degree, which `limit` may lower."""
    k, left, _ = window
    stencil = room.stencil
    if kind == STRETCHED:
        a, b, c = width[shift(k, -left)], width[shift(k, 1 - left)], width[shift(k, 2 - left)]
        stencil[0], stencil[1], stencil[2], stencil[3] = excess_weights(a, b, c, left)
    elif kind == INTERPOLATED:
        interpolate(x, window, stencil)
    else:
        for m in range(len(UNIT_MOMENTS)):
            room.moments[m] = UNIT_MOMENTS[m] * width[np.uintp(k)]
        return fit(x, width, window, np.intp(degree), limit, room)
    return degree


@inline
def _add_stencil(pieces: PieceTable, window: Stencil, stencil: Array, sign: float) -> None:
    total = 0.0
    for j in each(0, window.left + window.right + 2):
        node = shift(j, window.node - window.left)
        pieces.weights[node] += sign * stencil[j]
        total += stencil[j] * pieces.y[node]
    pieces.integrals[np.uintp(window.node)] += sign * total


@kernel(seconds=2.5, plain=True)
def _add_listed(pieces: PieceTable, listed: Array, settings: Settings, room: Fit) -> None:
    """Add the listed pieces. A fitted one gets the highest degree that is not too rough."""
    x, width, kind, degree = pieces.x, pieces.width, pieces.kind, pieces.degree
    for i in each(0, len(listed)):
        k, window, limit = np.uintp(listed[i]), window_of(pieces, listed[i]), np.inf
        if kind[k] == FITTED:
            limit = roughness_limit(width, window.node, window.left, window.right, settings)
        degree[k] = _find_stencil(x, width, window, kind[k], degree[k], limit, room)
        _add_stencil(pieces, window, room.stencil, 1.0)


@kernel(seconds=1.5, plain=True)
def _lower_blamed(
    pieces: PieceTable, below: Array, reach: int, blamed: Array, listed: Array, room: Fit
) -> int:
    """Take out the pieces that take most from the weights `below` 0, and list them a degree lower.

    No window has more than `reach` neighbours on a side. Returns the number of pieces listed.
    """
    x, _, width, kind, _, _, degree, _, weights = pieces
    count = 0
    for node in below:
        if not weights[node] < -ROUNDING * (width[node - 1] + width[node]):
            continue
        first, stop, worst = (
            greater(node - reach - 1, 0),
            lesser(node + reach + 1, len(blamed)),
            0.0,
        )
        for k in range(first, stop):
            window, share = window_of(pieces, k), 0.0
            if degree[k] > 1 and k - window.left <= node <= k + 1 + window.right:
                _find_stencil(x, width, window, kind[k], degree[k], np.inf, room)
                share = room.stencil[node - k + window.left]
            room.shares[k - first], worst = share, lesser(worst, share)
        for k in range(first, stop):
            if room.shares[k - first] <= worst * TIE < 0 and not blamed[k]:
                blamed[k], listed[count], count = True, k, count + 1
    for k in listed[:count]:
        window = window_of(pieces, k)
        _find_stencil(x, width, window, kind[k], degree[k], np.inf, room)
        _add_stencil(pieces, window, room.stencil, -1.0)
        kind[k], degree[k], blamed[k] = FITTED, degree[k] - 1, False
    return count


#: The kernels that `choose` needs for the default rule.
KERNELS = _measure, classify_runs, _widen, _weigh_usual, _add_listed, _lower_blamed
