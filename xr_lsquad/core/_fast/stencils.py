"""The stencil of one piece: the weights of its window's nodes in an integral of that piece.

A stencil here is only the *excess* over the straight line through the interval's two nodes, so it
gives 0 for straight data. The modules of `_composite` explain the three kinds of piece.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from .._arrays import Array
from .._composite.fitted import CANCELLATION, Fits
from .._composite.interpolated import coefficients
from .._composite.windows import REACH, REFERENCE, UNIT_MOMENTS
from .._points.samples import MAX_NEIGHBOURS
from .kernels import inline, kernel, subroutine
from .loops import Whole, each, greater, lesser, shift

Six: TypeAlias = tuple[float, float, float, float, float, float]

#: The most nodes in a window.
LONGEST = 2 * MAX_NEIGHBOURS + 2
# From this row on, a fit's `work` has the neighbours' weights for degree 1 (all 0), 2 and so on.
_SUMS = 6


class Stencil(NamedTuple):
    """The interval from `node` to the next, and its number of neighbours on each side."""

    node: Whole
    left: Whole
    right: Whole


class Fit(NamedTuple):
    """What `fit` is given and what it gives, and its room to work in."""

    #: The integrals of the powers of s, the distance from the middle of the interval in widths.
    moments: Array
    stencil: Array
    work: Array
    #: For the caller: a number for each piece whose window holds one node.
    shares: Array


def empty_fit() -> Fit:
    """Room for a fit on any window."""
    return Fit(
        np.zeros(len(UNIT_MOMENTS)),
        np.zeros(LONGEST),
        np.zeros((_SUMS + REFERENCE.degree, LONGEST)),
        np.zeros(LONGEST),
    )


@inline
def interpolating(width: float, t: Six, count: int) -> tuple[float, ...]:
    """For a whole interval, the weights of its own two nodes, and then of `count` neighbours.

    The neighbours lie at `t` from its middle. Those past `count` are ignored, and get 0.
    Each weight sums the divided differences that hold its neighbour, over one denominator.
    """
    a, b, c, d, e, f = t
    # Stand-ins far outside any regular window keep the factors apart, which then cancel.
    c, d = c if count > 2 else -200 * width, d if count > 2 else 200 * width
    e, f = e if count > 4 else -300 * width, f if count > 4 else 300 * width
    m0, m1, m2, m3, m4, m5 = coefficients(width, -a, b, -c, d, -e)
    m2, m3 = m2 if count > 2 else 0.0, m3 if count > 2 else 0.0
    m4, m5 = m4 if count > 4 else 0.0, m5 if count > 4 else 0.0
    ab, ac, ad, ae, af = a - b, a - c, a - d, a - e, a - f
    bc, bd, be, bf = b - c, b - d, b - e, b - f
    cd, ce, cf, de, df, ef = c - d, c - e, c - f, d - e, d - f, e - f
    end = width * width / 4
    wa = ((((m0 * ab + m1) * ac + m2) * ad + m3) * ae + m4) * af + m5
    wa /= (ab * ac) * (ad * ae) * (af * (a * a - end))
    wb = (((m1 * bc + m2) * bd + m3) * be + m4) * bf + m5
    wb /= (ab * bc) * (bd * be) * (bf * (end - b * b))
    wc = ((m2 * cd + m3) * ce + m4) * cf + m5
    wc /= (ac * bc) * (cd * ce) * (cf * (c * c - end))
    wd = ((m3 * de + m4) * df + m5) / ((ad * bd) * (cd * de) * (df * (end - d * d)))
    we = (m4 * ef + m5) / ((ae * be) * (ce * de) * (ef * (e * e - end)))
    wf = m5 / ((af * bf) * (cf * df) * (ef * (end - f * f)))
    mean = ((wa + wb) + (wc + wd) + (we + wf)) / 2
    tilt = ((a * wa + b * wb) + (c * wc + d * wd) + (e * we + f * wf)) / width
    return tilt - mean, -tilt - mean, wa, wb, wc, wd, we, wf


@inline
def interpolate(x: Array, window: Stencil, stencil: Array) -> None:
    """Fill in the stencil of an interpolated piece on any window, for its whole interval."""
    k, left, right = window
    low, count = x[np.uintp(k)], left + right
    width = x[shift(k, 1)] - low
    for j in range(6):
        node = shift(k - left, j if j < left else j + 2)
        stencil[j] = x[node] - low - width / 2
    t = stencil[0], stencil[1], stencil[2], stencil[3], stencil[4], stencil[5]
    w = interpolating(width, t, count)
    stencil[2], stencil[3], stencil[4], stencil[5], stencil[6], stencil[7] = w[2:]
    for j in each(0, left):
        stencil[j] = stencil[shift(j, 2)]
    stencil[np.uintp(left)], stencil[shift(left, 1)] = w[0], w[1]


@subroutine
def fit(x: Array, width: Array, window: Stencil, degree: Whole, limit: float, room: Fit) -> int:
    """Fill in the stencil of a fitted piece as `fitted.fit` does, and return its degree.

    That is the highest up to `degree` at which the piece's roughness is within the `limit`.
    """
    size, left, stencil = window.left + window.right + 2, np.uintp(window.left), room.stencil
    s, trust, sums = room.work[0], room.work[1], room.work[_SUMS:]
    allowed = limit * _place(x, width, window, s, trust) / 12 * width[window.node]
    # A piece without a limit has had its degree settled already.
    degree = _partial_sums(size, degree, CANCELLATION if limit < np.inf else 0.0, room)
    while True:
        total = tilt = 0.0
        for j in each(0, size):
            stencil[j] = sums[np.uintp(degree - 1), j]
            total, tilt = total + stencil[j], tilt + stencil[j] * s[j]
        # The interval's own nodes take the straight line out of the neighbours' values.
        stencil[left], stencil[shift(left, 1)] = tilt - total / 2, -tilt - total / 2
        if degree == 1 or limit == np.inf:
            return int(degree)
        if _variance(stencil, width[window.node - window.left :], size) <= allowed:
            return int(degree)
        degree -= 1


@inline
def _partial_sums(size: int, degree: int, cancellation: float, room: Fit) -> int:
    """Find the neighbours' weights for each degree up to `degree`. Returns the last sound one."""
    work = room.work
    s, trust, p, p_old, moment, moment_old = work[0], work[1], work[2], work[3], work[4], work[5]
    norm = centre = 0.0
    for j in each(0, size):
        p[j], p_old[j] = trust[j] * (s[j] * s[j] - 0.25), 0.0
        norm, centre = norm + p[j] * p[j], centre + s[j] * p[j] * p[j]
    for m in each(0, degree - 1):
        moment[m], moment_old[m] = room.moments[shift(m, 2)] - room.moments[m] / 4, 0.0
    floor, spread, beta = cancellation * norm, greater(-s[0], s[size - 1]) ** 2, 0.0
    for terms in range(1, degree):
        if not norm > floor:
            return terms
        alpha, factor = centre / norm, moment[0] / norm
        sums, earlier = work[np.uintp(_SUMS + terms)], work[np.uintp(_SUMS + terms - 1)]
        following = centre = 0.0
        for j in each(0, size):
            value = (s[j] - alpha) * p[j] - beta * p_old[j]
            sums[j], p[j], p_old[j] = earlier[j] + factor * p[j] * trust[j], value, p[j]
            following, centre = following + value * value, centre + s[j] * value * value
        for m in each(0, degree - terms - 1):
            step = moment[shift(m, 1)] - alpha * moment[m] - beta * moment_old[m]
            moment[m], moment_old[m] = step, moment[m]
        norm, beta, floor = following, following / norm, floor * spread
    return degree


@kernel(seconds=2, plain=True)
def fit_each(x: Array, width: Array, fits: Fits, room: Fit, nodes: Array, weights: Array) -> None:
    """`fitted.fit`, a piece at a time."""
    for i in range(len(fits.interval)):
        k, left, right = fits.interval[i], np.intp(fits.left[i]), np.intp(fits.right[i])
        for m in range(len(fits.moments)):
            room.moments[m] = fits.moments[m, i]
        window, degree = Stencil(k + REACH, left, right), np.intp(fits.degree[i])
        fits.degree[i] = fit(x, width, window, degree, fits.limit[i], room)
        for j in range(len(nodes)):
            used = j < left + right + 2
            nodes[j, i], weights[j, i] = k - left + j * used, room.stencil[j] if used else 0.0


@inline
def _place(x: Array, width: Array, window: Stencil, s: Array, trust: Array) -> float:
    """Fill in each node's position and trust. Returns the sum of the squared gaps, each up to 1."""
    node, left, right = window
    scale, decay, squares = (
        1 / width[node],
        (REACH / greater(greater(left, right), REACH)) ** 2,
        0.0,
    )
    origin = x[node]
    for j in each(0, left + right + 2):
        before, after = width[shift(j, node - left - 1)], width[shift(j, node - left)]
        s[j] = (x[shift(j, node - left)] - origin) * scale - 0.5
        trust[j] = lesser((before + after) * scale / 2, 1.0) / (1 + abs(s[j]) * decay) ** 2
        squares += lesser(after * scale, 1.0) ** 2 if j <= left + right else 0.0
    trust[left] = trust[left + 1] = 0.0
    return squares


@inline
def _variance(weights: Array, gaps: Array, size: int) -> float:
    """The variance of the weighted sum of a random walk."""
    partial = variance = 0.0
    for j in each(0, size - 1):
        partial += weights[j]
        variance += partial * partial * gaps[j]
    return variance
