"""Samples as sets of points: each column's distinct positions, ascending, laid end to end."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from .._arrays import Array, cached_property, contiguous, expand, offsets
from .._job import Job

#: The most neighbours that a composite piece takes on one side.
MAX_NEIGHBOURS = 256


@dataclass(frozen=True)
class Samples:
    """The nodes of a batch of columns.

    On a periodic axis each column is padded with images of its nodes from the neighbouring laps.
    A column without samples has one missing node, so that every column can be indexed.
    """

    x: Array
    #: Where each column starts in `x`, followed by the total.
    start: Array
    #: The nodes that bound each column's axis. On a loop, `last` is the image of `first`.
    first: Array
    last: Array
    #: Per column: the coordinate's lowest and highest position, and the spacing at those ends.
    ends: Array
    spacing: Array
    #: Averages samples (columns x N, flattened) into nodes. None where they are the nodes already.
    average: csr_array | None = None
    descending: bool = False
    #: Nodes whose value is NaN and is not skipped.
    missing: Array | None = None
    #: On a loop, the node of which each node is an image.
    source: Array | None = None

    @property
    def outermost(self) -> Array:
        """The lowest and highest node of each column, shape (2, columns)."""
        return self.x[np.stack([self.first, self.last])]

    def axis_ends(self, period: float | None) -> Array:
        """Where each column's axis starts and stops, which is what a bound of None stands for."""
        return self.outermost if period is None else self.ends[0] + np.array([[0], [period]])

    def gather(self, values: Array) -> Array:
        """Values of shape (columns, N, R) at the nodes, shape (nodes, R)."""
        flat = (values[:, ::-1] if self.descending else values).reshape(-1, values.shape[-1])
        return flat if self.average is None else self.average @ flat

    def spread(self, weights: Array) -> Array:
        """Weights of the nodes as weights of the samples, shape (columns, N)."""
        flat = weights if self.average is None else weights @ self.average
        result = flat.reshape(len(self.first), -1)
        return result[:, ::-1] if self.descending else result

    def spoilt(self) -> Array:
        """Which columns have a missing node."""
        if self.missing is None:
            return np.zeros(len(self.first), bool)
        return np.logical_or.reduceat(self.missing, self.start[:-1])

    def members(self, nodes: Array) -> Array:
        """For one column, the samples that belong to the `nodes` in a mask."""
        if self.source is not None:
            nodes = np.bincount(self.source, nodes, len(nodes))
        return np.asarray(self.spread(nodes.astype(float))[0] > 0)

    def search(self, column: Array, position: Array, side: Literal["left", "right"]) -> Array:
        """`np.searchsorted` of each position in its own column, as an index into `x`."""
        if len(self.first) == 1:
            return np.searchsorted(self.x, position, side)
        return np.searchsorted(self._keys, column + 1j * position, side)

    @cached_property
    def _keys(self) -> Array:
        # NumPy orders complex numbers by their real part first.
        return np.repeat(np.arange(len(self.first)), np.diff(self.start)) + 1j * self.x

    def runs(self, job: Job, at_missing: bool) -> Array:
        """Where each run starts, then the total: columns cut at long gaps, and at missing nodes."""
        cut_missing = at_missing and self.missing is not None
        if job.max_gap is None and not cut_missing:
            return self.start
        cut = np.zeros(len(self.x) + 1, bool)
        cut[self.start] = True
        if job.max_gap is not None:
            counts = np.diff(self.start)
            whole = np.logical_and.reduceat(self.x == np.round(self.x), self.start[:-1])
            longest = longest_step(job, abs(self.ends).max(axis=0), whole)
            cut[1:-1] |= np.diff(self.x) > np.repeat(longest, counts)[:-1]
        if cut_missing and self.missing is not None:
            cut[:-1] |= self.missing
            cut[1:] |= self.missing
        return np.flatnonzero(cut)


def longest_step(job: Job, size: Array, whole: Array) -> Array:
    """The longest interval that is no gap, in columns whose positions have magnitudes up to `size`.

    `max_gap` is often the difference of two stored positions from anywhere on the axis, so both it
    and the interval can be off by the rounding of the largest position. Columns of `whole` numbers
    were not rounded, as long as their type could hold every whole number.
    """
    assert job.max_gap is not None
    rounding = np.nan_to_num(2 * job.coordinate.resolution * size)
    rounding = np.where(whole & (rounding <= 4), 0, rounding)
    # One missing sample doubles an interval, and that must never pass for rounding.
    return np.asarray(job.max_gap * (1 + 1e-9) + np.minimum(rounding, job.max_gap / 2))


def collect(x: Array, absent: Array | None, job: Job) -> Samples:
    """The samples at positions `x` (columns or 1, N); `absent` marks values that are NaN."""
    if absent is None and job.period is None and x.shape[1] > 1:
        for descending in False, True:
            rows = x[:, ::-1] if descending else x
            if (rows[:, 0] < rows[:, 1]).all() and (samples := _in_order(rows, descending)):
                return samples
    samples = _sorted(on_one_lap(x, job), absent, job.skipna)
    return samples if job.period is None else _looped(samples, job.period)


def on_one_lap(x: Array, job: Job) -> Array:
    """`x` with a repeated end point moved to the start, and NaN for columns that are unusable."""
    broken = np.isinf(x).any(axis=1, keepdims=True)
    if job.period is not None:
        x = np.where(broken, np.nan, x)
        lowest = np.fmin.reduce(x, axis=1, keepdims=True)
        slack = 4 * job.coordinate.resolution * (abs(lowest) + job.period)
        slack = np.minimum(slack + 1e-10 * job.period, 0.01 * job.period / x.shape[1])
        excess = x - lowest - job.period
        broken |= (excess > slack).any(axis=1, keepdims=True)
        x = np.where(excess >= -slack, lowest, x)
    return np.where(broken, np.nan, x) if broken.any() else x


def _in_order(rows: Array, descending: bool) -> Samples | None:
    count, length = rows.shape
    x = contiguous(rows).reshape(-1)
    rising = x[1:] > x[:-1]
    rising[length - 1 :: length] = True
    ends = np.stack([rows[:, 0], rows[:, -1]])
    if not (rising.all() and np.isfinite(ends).all()):
        return None
    start = np.arange(count + 1) * length
    spacing = np.stack([rows[:, 1] - ends[0], ends[1] - rows[:, -2]])
    return Samples(x, start, start[:-1], start[1:] - 1, ends, spacing, descending=descending)


def _sorted(x: Array, absent: Array | None, skipna: bool) -> Samples:
    count, length = x.shape if absent is None else absent.shape
    order = np.argsort(x, axis=1, kind="stable")
    x = np.take_along_axis(x, order, axis=1)
    ends = np.stack([x[:, 0], np.fmax.reduce(x, axis=1)])
    inward = np.stack([x - ends[0, :, None], ends[1, :, None] - x])
    spacing = np.min(inward, axis=2, where=inward > 0, initial=np.inf)
    spacing[np.isinf(spacing)] = 0

    sample = order + length * np.arange(count)[:, None]
    x = np.broadcast_to(x, sample.shape)
    lost = np.isnan(x) if absent is None else np.isnan(x) | absent.reshape(-1)[sample]
    keep = ~(lost if skipna else np.isnan(x))
    keep[:, 0] |= ~keep.any(axis=1)
    heads = offsets(keep.sum(axis=1))
    x, sample, lost = x[keep], sample[keep], lost[keep]
    x[heads[:-1]] = np.nan_to_num(x[heads[:-1]])

    new = np.ones(len(x), bool)
    new[1:] = x[1:] != x[:-1]
    new[heads[:-1]] = True
    before = offsets(new)
    node, start = before[1:] - 1, before[heads]
    missing = np.zeros(start[-1], bool)
    missing[node[lost]] = True
    node, sample = node[~lost], sample[~lost]
    repeats = np.bincount(node, minlength=start[-1])
    average = csr_array(
        (1 / repeats[node], sample, offsets(repeats)), shape=(start[-1], count * length)
    )
    ends, spacing = (np.broadcast_to(a, (2, count)) for a in (ends, spacing))
    samples = Samples(x[new], start, start[:-1], start[1:] - 1, ends, spacing, average)
    return replace(samples, missing=missing) if missing.any() else samples


def _looped(samples: Samples, period: float) -> Samples:
    assert samples.average is not None
    count = np.diff(samples.start)
    # A piece reaches under six widths of its interval, and no interval is longer than a lap.
    pad = np.minimum(MAX_NEIGHBOURS + 2, 6 * count + 6)
    column, step = expand(-pad, count + 2 * pad)
    lap, within = np.divmod(step, count[column])
    node = samples.first[column] + within
    start = offsets(count + 2 * pad)
    first = start[:-1] + pad
    repeats = np.where(lap == 0, np.diff(samples.average.indptr)[node], 0)
    average = csr_array(
        (samples.average.data, samples.average.indices, offsets(repeats)),
        shape=(len(node), samples.average.shape[1]),
    )
    return replace(
        samples,
        x=samples.x[node] + lap * period,
        start=start,
        first=first,
        last=first + count,
        average=average,
        missing=None if samples.missing is None else samples.missing[node],
        source=first[column] + within,
    )
