"""Each verb as a list of ranges, called rows. Here `bounds` and `origin` become numbers."""

from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array, running_sum
from ._job import Fields, Job, OwnBins, Running


class Limits(NamedTuple):
    """The range that the rows of each column are cut to. It is NaN where a bound is."""

    low: Any
    high: Any
    #: Where a cumulative integral is 0.
    origin: Any
    #: What each row is multiplied by: 1, -1, or NaN where a bound is NaN.
    sign: Any


class Walk(NamedTuple):
    """How the rows of a cumulative integral add up, outwards from the origin."""

    #: The samples in ascending order, and the side of the origin that each is on (NaN for none).
    order: Array
    side: Array

    def accumulate(self, rows: Array) -> Array:
        """The cumulative values in the data's order, from `rows` of shape (columns, N, R)."""
        side = self.side[..., None]
        result = np.where(side > 0, rows, 0)
        running_sum(result, 1, result)
        if (side < 0).any():
            below = np.where(side < 0, rows, 0)
            running_sum(below[:, ::-1], 1, below[:, ::-1])
            result -= below
        result = np.where(abs(side) == 1, result, rows + side)
        if (np.diff(self.order) == 1).all():
            return result
        unsorted = np.empty_like(result)
        unsorted[np.arange(len(result))[:, None], self.order] = result
        return unsorted


class Rows(NamedTuple):
    """The ranges of a batch of columns, of shape (columns, rows). A NaN end makes a row NaN."""

    low: Array
    high: Array
    #: Of shape (columns, 1), as is each of its arrays.
    limits: Limits
    walk: Walk | None = None

    def results(self, integrals: Array, signed: bool = True) -> Array:
        """The verb's results, of shape (columns, rows, R), from the `integrals` over the ranges."""
        integrals = integrals.reshape(*self.low.shape, -1)
        result = integrals if self.walk is None else self.walk.accumulate(integrals)
        if not signed:
            return np.asarray(abs(result))
        sign = self.limits.sign[..., None]
        return result if (sign == 1).all() else result * sign


def limits_of(job: Job, fields: Fields, start: Any = -np.inf, stop: Any = np.inf) -> Limits:
    """The limits of columns that run from `start` to `stop`, which a bound of None stands for."""
    given = fields.get("a", job.a), fields.get("b", job.b)
    if job.by_edges:
        start, stop = np.full(np.shape(start), -np.inf), np.full(np.shape(stop), np.inf)
    a, b = start if given[0] is None else given[0], stop if given[1] is None else given[1]
    low, high = np.minimum(a, b, dtype=float), np.maximum(a, b, dtype=float)
    sign = np.where(a > b, -1.0, np.where(a <= b, 1.0, np.nan))
    if not isinstance(job.verb, Running):
        return Limits(low, high, low, sign)
    origin, reverse = fields.get("origin", job.origin), job.verb.reverse
    if origin is None:
        origin = high if reverse else low
    else:
        low = np.minimum(low, origin) if given[0] is None else low
        high = np.maximum(high, origin) if given[1] is None else high
    return Limits(low, high, np.clip(origin, low, high), -sign if reverse else sign)


def asked_range(job: Job) -> tuple[Any, Any]:
    """The range between a job's scalar bounds, cut to any edges that the user listed."""
    low, high = limits_of(job, {})[:2]
    edges = job.edges if job.by_edges else None
    if edges is None or edges[1, -1] <= low or high <= edges[0, 0]:
        return low, high
    return max(low, edges[0, 0]), min(high, edges[1, -1])


def edges_of(job: Job, fields: Fields) -> tuple[Array, Array]:
    """The low and high edges of the bins. Without bins, one row reaches over everything."""
    if isinstance(job.verb, OwnBins):
        return fields["starts"], fields["stops"]
    edges = np.array([[-np.inf], [np.inf]]) if job.edges is None else job.edges
    return edges[0], edges[1]


def rows_of(job: Job, fields: Fields, start: Array, stop: Array, ends: tuple[Array, Array]) -> Rows:
    """The rows of columns that run from `start` to `stop`, each of shape (columns, 1).

    `ends` holds the low and the high end of each sample, which are the same array for points.
    """
    limits = Limits(*np.broadcast_arrays(*limits_of(job, fields, start, stop), start)[:4])
    if not isinstance(job.verb, Running):
        low, high = (edge.clip(limits.low, limits.high) for edge in edges_of(job, fields))
        return Rows(low, high, limits)
    origin, at = limits.origin, ends[0]
    if ends[0] is not ends[1]:
        # Each value includes its own cell, so it reaches to the end that is far from the origin.
        at = np.where(ends[0] >= origin if job.verb.reverse else ends[1] > origin, *ends[::-1])
    order = np.argsort(at, axis=1, kind="stable")
    at = np.take_along_axis(at, order, axis=1).clip(limits.low, limits.high)
    with np.errstate(invalid="ignore"):
        side = np.where(at == origin, 0, np.sign(at - origin))
    # Each sample's row reaches from it to its neighbour on the origin's side, or to the origin.
    before, after = np.hstack([origin, at[:, :-1]]), np.hstack([at[:, 1:], origin])
    low = np.where(side > 0, np.fmax(before, origin), np.fmin(at, origin))
    high = np.where(side < 0, np.fmin(after, origin), np.fmax(at, origin))
    return Rows(low, high, limits, Walk(np.broadcast_to(order, side.shape), side))
