"""Gauss rules, and arithmetic on their points five at a time.

Five points are exact to degree 9, and five independent sums keep the processor busy.
"""

from functools import cache
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from numpy.polynomial import legendre

from .._arrays import Array
from .kernels import inline

Five: TypeAlias = tuple[float, float, float, float, float]


class Gauss(NamedTuple):
    """Rules on (0, 1) in groups of five. The rule of n groups starts at group n (n - 1) / 2."""

    points: Array
    weights: Array


@cache
def gauss_rules(degree: int) -> Gauss:
    """The rules that polynomials up to this `degree` need."""
    rules = (legendre.leggauss(5 * groups) for groups in range(1, degree // 10 + 2))
    points, weights = map(np.concatenate, zip(*rules, strict=True))
    return Gauss((points.reshape(-1, 5) + 1) / 2, weights.reshape(-1, 5) / 2)


#: The rule of one group.
POINTS, WEIGHTS = (cast(Five, tuple(part[0].tolist())) for part in gauss_rules(9))


@inline
def scaled(rule: Array, group: int, length: float) -> Five:
    """One `group` of a rule's points or weights, for a range of this `length`."""
    a, b, c = rule[group, 0] * length, rule[group, 1] * length, rule[group, 2] * length
    return a, b, c, rule[group, 3] * length, rule[group, 4] * length


@inline
def five(a: float) -> Five:
    """The number five times."""
    return a, a, a, a, a


@inline
def plus(a: Five, b: float) -> Five:
    """Each of `a` plus the number `b`."""
    return a[0] + b, a[1] + b, a[2] + b, a[3] + b, a[4] + b


@inline
def minus(a: Five, b: Five) -> Five:
    """The five differences."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4]


@inline
def times(a: Five, b: Five) -> Five:
    """The five products."""
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3], a[4] * b[4]


@inline
def summed(a: Five) -> float:
    """The sum of the five."""
    return (a[0] + a[1]) + (a[2] + a[3]) + a[4]
