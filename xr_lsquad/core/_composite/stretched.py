"""The piece for levels whose spacing grows steadily.

There a polynomial in x leans on the fine side and is biased. Such a grid is even in its index k,
so both the values f and the positions x are taken as cubics in k through four nodes. The integral
of f dx over an interval then exceeds the trapezoid's by a fixed bilinear form in the three steps
of f and the three widths. For parts of the interval, the piece is the parabola in x through its
two ends that has this integral.
"""

from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from .._arrays import Array
from .._fast.kernels import formula, kernel
from .._fast.loops import add_at, each, listed, shift
from .windows import NO_PIECE, REACH, Windows


def _bilinear_forms() -> Array:
    """Entry (k, p, q) is the excess on interval k for a unit step p of f and a unit width q."""
    index = np.arange(4)
    steps = [Polynomial.fit(index, index > p, 3).convert() for p in range(3)]
    forms = np.empty((3, 3, 3))
    for k, p, q in np.ndindex(forms.shape):
        excess = ((steps[p] - (steps[p](k) + steps[p](k + 1)) / 2) * steps[q].deriv()).integ()
        forms[k, p, q] = excess(k + 1) - excess(k)
    # Being antisymmetric, they vanish for a straight line. This makes them so to the last digit.
    return (forms - forms.transpose(0, 2, 1)) / 2


_FORMS = _bilinear_forms()


@formula
def excess_weights(a: Any, b: Any, c: Any, left: Any) -> tuple[Any, Any, Any, Any]:
    """The weights of four nodes with the widths a, b and c, for the excess on interval `left`."""
    ab, ac, bc = _FORMS[left, 0, 1], _FORMS[left, 0, 2], _FORMS[left, 1, 2]
    one, two, three = ab * b + ac * c, bc * c - ab * a, -ac * a - bc * b
    return -one, one - two, two - three, three


@kernel(seconds=1)
def stretched_and_straight(windows: Windows, intervals: Array) -> Array:
    """The weights of the trapezoid and of the stretched `intervals`, padded like the nodes."""
    padded, width, kind, left, _, _ = windows
    weights = np.empty(len(padded))
    for i in each(0, REACH + 1):
        weights[i], weights[shift(i, len(padded) - REACH - 1)] = 0.0, 0.0
    weights[REACH] = width[REACH] * (kind[0] != NO_PIECE) / 2
    for i in each(1, len(kind)):
        before = width[shift(i, REACH - 1)] * (kind[shift(i, -1)] != NO_PIECE)
        weights[shift(i, REACH)] = (before + width[shift(i, REACH)] * (kind[i] != NO_PIECE)) / 2
    for interval in listed(intervals):
        first = interval - left[interval] + REACH
        own = excess_weights(width[first], width[first + 1], width[first + 2], left[interval])
        for j in range(4):
            add_at(weights, shift(first, j), own[j])
    return weights


def stretched_weights(windows: Windows, interval: Array, moments: Array) -> tuple[Array, Array]:
    """What `fitted.fit` gives, for stretched pieces."""
    left = windows.left[interval]
    # The parabola's bulge, s**2 - 1/4, has the mean -1/6.
    bulge = -6 * (moments[2] - moments[0] / 4) / windows.width[interval + REACH]
    nodes = interval - left + np.arange(4)[:, None]
    a, b, c = windows.width[nodes[:3] + REACH]
    return nodes, bulge * np.array(excess_weights(a, b, c, left))
