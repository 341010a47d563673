"""Value times overlap, summed: the quick way for constant cells that are in order.

It needs no sorting and no indices, so it costs only a few passes over the arrays. The axis is the
last one, and the cells need only broadcast against the values.
"""

from bisect import bisect
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, running_sum, zeroed
from .._arrays.product import dot
from .._job import Fields, Job, Output, OwnBins, Running
from .._rows import edges_of, limits_of
from .._sums import Sums, needed
from .._uses import RANGED
from .layout import cells_of, checked_sizes, rounding
from .whole import is_weighted_sum


class RowEnds(NamedTuple):
    """The two ends of each row, of shape (rows, 2, ...), and what the rows are multiplied by."""

    pairs: Array
    sign: Array


def ends_of_rows(job: Job, fields: Fields, single: bool) -> RowEnds:
    """The ends, in `single` precision if that holds them exactly."""
    low, high, _, sign = limits_of(job, fields)
    # The running sum here goes either way by itself.
    sign = -sign if isinstance(job.verb, Running) and job.verb.reverse else sign
    pairs = np.stack(edges_of(job, fields))
    if isinstance(job.verb, OwnBins):
        pairs = np.moveaxis(pairs, -1, 0)[..., None]
        sign = np.where(np.isnan(fields["starts"]) | np.isnan(fields["stops"]), np.nan, sign)
    else:
        pairs = pairs.T.reshape(-1, 2, *(1,) * np.ndim(low))
    pairs = np.minimum(np.maximum(pairs, low), high)
    pairs = np.where(np.isnan(pairs).any(axis=1, keepdims=True), 0, pairs)
    single = single and not (abs(pairs.astype(np.float32) - pairs) > 0).any()
    return RowEnds(pairs.astype(np.float32 if single else float), sign)


class Stack(NamedTuple):
    """Cells between ascending `interfaces` or, if no bound cuts them, of a given `size`.

    The values are put in the same order by taking every `step`-th of them, which is 1 or -1.
    """

    interfaces: Any
    size: Any
    step: int
    #: Whether single precision holds the cells exactly, and serves the job.
    single: bool
    #: Beside the interfaces, each cell's measure over its width, if it has a measure.
    density: Array | None = None


def stack_of(job: Job, fields: Fields, single: bool) -> Stack | None:
    """The cells, or None if they are not simply in order. The values may be `single`."""
    cells, bounded = cells_of(job, fields), bool(job.uses(fields) & RANGED)
    single &= np.result_type(cells.size if cells.low is None else cells.low) == "f4"
    single &= job.output is not Output.COUNTED
    if cells.low is None or cells.high is None:
        assert cells.size is not None
        size = checked_sizes(cells.size, job.coordinate.name)
        if is_weighted_sum(job, fields):
            return Stack(None, size, 1, single)
        return _from_zero(size, cells.x)
    given = fields["interfaces"] if "interfaces" in fields else _interfaces(cells.low, cells.high)
    if given is None:
        return None
    if cells.size is not None:
        return _spread(job, given, checked_sizes(cells.size, job.coordinate.name))
    for step in (-1, 1) if given.flat[0] > given.flat[1] else (1, -1):
        below, above = given[..., ::step][..., :-1], given[..., ::step][..., 1:]
        if bounded and not (above < below).any():
            return Stack(given[..., ::step], None, step, single)
        if not bounded:
            size = np.subtract(above, below, dtype="f4" if single else float)
            if not np.fmin.reduce(size, None) < 0:
                return Stack(None, size, step, single)
    return None


def _spread(job: Job, interfaces: Array, size: Array) -> Stack | None:
    """Cells with a measure, if they all have a place, a finite width and one direction."""
    step = -1 if interfaces.flat[0] > interfaces.flat[1] else 1
    interfaces = interfaces[..., ::step]
    width = np.subtract(interfaces[..., 1:], interfaces[..., :-1], dtype=float)
    if not 0 < width.min() <= width.max() < np.inf:
        return None
    return Stack(interfaces, None, step, single=False, density=size[..., ::step] / width)


def _from_zero(size: Array, x: Array | None) -> Stack | None:
    """Thicknesses piled up from 0, if the coordinate `x` is shared, in order and of one sign."""
    x = np.arange(size.shape[-1]) if x is None else x
    steps, below = np.diff(x), bool((x < 0).any())
    in_order = (steps > 0).all() or (steps < 0).all()
    if x.size > x.shape[-1] or (below and (x > 0).any()) or not in_order:
        return None
    step = 1 if (steps > 0).all() else -1
    outwards = size[..., :: -step if below else step]
    ends = np.concatenate([np.zeros_like(size[..., :1], float), outwards.cumsum(-1, float)], -1)
    return Stack(-ends[..., ::-1] if below else ends, None, step, single=False)


def _interfaces(first: Array, second: Array) -> Array | None:
    """The interfaces of cells with these ends, or None unless each starts where the last ends."""
    for one, other in (first, second), (second, first):
        if np.array_equal(one[..., 1:], other[..., :-1], equal_nan=True):
            return np.concatenate([one, other[..., -1:]], axis=-1)
    return None


class Plain:
    """The sums over a `Stack` between some `RowEnds`."""

    def __init__(self, job: Job, stack: Stack, ends: RowEnds) -> None:
        self.job, (self.ranges, self.sign) = job, ends
        self.edges, self.size, self.step = stack[:3]
        self.density = stack.density
        self.divide = len(needed(job)) > 1
        self._found: dict[bool, tuple[slice, Any, Array]] = {}

    def _sizes(self, levels: slice = slice(None)) -> Array:
        if self.edges is None:
            return np.asarray(self.size.astype(self.ranges.dtype, copy=False))
        return np.asarray(self.edges[..., 1:][..., levels] - self.edges[..., :-1][..., levels])

    def _levels(self, start: Array, stop: Array) -> slice:
        """The cells that a range may reach in some column. A NaN only makes them more."""
        count = self.edges.shape[-1] - 1
        if isinstance(self.job.verb, Running):
            return slice(0, count)
        edges, (start, stop) = self.edges, (np.atleast_1d(end)[..., 0] for end in (start, stop))
        first = bisect(range(1, count), False, key=lambda k: not (edges[..., k] <= start).all())
        last = bisect(range(count), False, first + 1, key=lambda k: (edges[..., k] >= stop).all())
        return slice(first, last)

    def _weights(self, row: int, careful: bool) -> tuple[slice, Any, Array]:
        """The levels of a row, the cells that it reaches by more than rounding, and its weights.

        Those cells are found only if it is to be `careful`, and the others then have no weight.
        """
        if careful in self._found:
            return self._found[careful]
        levels, keep, slack, ends = slice(None), None, 0, self.ranges[row]
        if self.edges is None:
            weights = self._sizes()
        else:
            levels = self._levels(*ends)
            cut = self.edges[..., levels.start : levels.stop + 1].astype(ends.dtype, copy=False)
            cut = cut.clip(*ends)
            weights = cut[..., 1:] - cut[..., :-1]
            if careful:
                farthest = np.where(np.isinf(ends), 0, abs(ends)).max(axis=0)
                slack = rounding(farthest, self._sizes(levels), self.job)
        if careful:
            keep = weights > slack
            weights = zeroed(weights, keep)
        if self.density is not None:
            weights = weights * self.density[..., levels]
            keep = None if keep is None else weights > 0
        if len(self.ranges) == 1:
            self._found[careful] = levels, keep, weights
        return levels, keep, weights

    def _counting(self, row: int, columns: Array) -> tuple[Array, Array, Array]:
        """A row's values with 0 in the cells that do not count, a mask of the rest, and weights."""
        levels, keep, weights = self._weights(row, careful=True)
        values = columns[..., levels]
        keep = keep & (values == values) if self.job.skipna else keep
        return zeroed(values, keep), keep, weights

    def _row(self, row: int, columns: Array) -> tuple[Array, Any]:
        """The total and the divisor, which take more care once a NaN or a sliver has needed it."""
        outermost = columns[..., :: columns.shape[-1] - 1 or 1]
        if True not in self._found and not np.isnan(outermost).any():
            levels, _, weights = self._weights(row, careful=False)
            total = dot(columns[..., levels], weights)
            ones = np.ones(weights.shape[-1], weights.dtype)
            width = dot(ones, weights) if self.divide else None
            if not np.isnan(total).any() and not self._is_sliver(row, width):
                return total, width
        values, keep, weights = self._counting(row, columns)
        width = dot(keep.astype(weights.dtype), weights) if self.divide else None
        return dot(values, weights), width

    def _is_sliver(self, row: int, width: Array | None) -> bool:
        """Whether a mean might rest on nothing but the rounding of a bound."""
        if width is None or self.edges is None:
            return False
        if self.density is not None:
            return True  # The width is one of measure, which says nothing of positions.
        ends = self.ranges[row]
        farthest = np.max(abs(ends), where=np.isfinite(ends), initial=0)
        return bool(((width > 0) & (width <= rounding(farthest, np.inf, self.job))).any())

    def _running(self, columns: Array, reverse: bool) -> Array:
        """The cumulative sums in the order of storage. A cell that has no place is NaN."""
        values, _, weights = self._counting(0, columns)
        terms = np.multiply(values, weights, dtype=np.result_type(values, float))
        ordered = terms[..., ::-1] if reverse else terms
        running_sum(ordered, -1, ordered)
        np.copyto(terms, np.nan, where=np.isnan(self._sizes()))
        return np.asarray(terms[..., :: self.step])

    def sums(self, values: Array) -> Sums:
        """The sums that the job needs, with the rows in place of the axis."""
        values = values[..., :: self.step].astype(np.result_type(values, self.ranges), copy=False)
        counted = None
        if isinstance(self.job.verb, Running):
            total = self._running(values, self.job.verb.reverse)
        else:
            totals, widths = zip(
                *(self._row(k, values) for k in range(len(self.ranges))), strict=True
            )
            total = _side_by_side(totals)
            counted = _side_by_side(widths)[None] if self.divide else None
        # A sum that is neither 0 nor NaN comes from a valid cell.
        present = (abs(total[None] if counted is None else counted) > 0).any(axis=-1, keepdims=True)
        if not present.all():
            sizes = self._sizes() if self.density is None else self.density
            valid = (sizes > 0) & (values == values if self.job.skipna else True)
            present = valid[None].any(axis=-1, keepdims=True)
        if (self.sign == 1).all():
            return Sums(total[None], counted, present=present)
        divisor = None if counted is None else counted * self.sign
        return Sums((total * self.sign)[None], divisor, present=present)


def _side_by_side(rows: tuple[Array, ...]) -> Array:
    if len(rows) == 1:
        return rows[0][..., None]
    return np.moveaxis(np.stack(np.broadcast_arrays(*rows)), 0, -1)
