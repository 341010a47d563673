"""The weights of cells that are summed whole, and so need their sizes but no positions."""

import numpy as np
from scipy.sparse import csc_array, csr_array

from .._arrays import Array, cached_property, offsets, zeroed
from .._classes import classes_of, shares_of
from .._footprint import Footprint
from .._job import Classes, Fields, Job
from .._notes import Notes
from .._sums import Sums, needed
from .._uses import RESULTS, Use
from .classes import by_ends
from .layout import cells_of, checked_sizes

_ACCEPTED = (
    Use.CELLS
    | Use.OWN_SIZES
    | Use.SKIPNA
    | RESULTS
    | Use.COUNTED
    | Use.WEIGHTS
    | Use.ERROR
    | Use.CLASSES
    | Use.BY_ENDS
)


def is_weighted_sum(job: Job, fields: Fields) -> bool:
    """Whether the job is a sum of values times sizes."""
    return job.uses(fields) in _ACCEPTED and job.cells is not None and job.cells.low is None


class WholeCells:
    """The `Source` for a job that `is_weighted_sum`."""

    def __init__(self, job: Job, fields: Fields) -> None:
        size = cells_of(job, fields).size
        assert size is not None
        self.job, self.notes = job, Notes()
        self.size = np.atleast_2d(checked_sizes(size, job.coordinate.name)).astype(
            float, copy=False
        )
        self.exists = self.size[..., None] > 0

    def _counts(self, values: Array) -> Array:
        return self.exists & ~np.isnan(values) if self.job.skipna else self.exists

    def sums(self, values: Array) -> Sums:
        counts, size = self._counts(values), self.size[:, None]
        total, divisor = size @ zeroed(values, counts), size @ counts
        return Sums(total[None], divisor[None], present=divisor[None] > 0)

    def weights(self, values: Array) -> Array:
        return np.asarray(self.size[..., None] * self._counts(values))[None]

    def error(self, values: Array) -> Array:
        return np.zeros((1, len(values), 1, 1))

    def matrix(self) -> csr_array:
        at = np.flatnonzero(self.exists)
        return csr_array((self.size[0, at], at, [0, len(at)]), shape=self.size.shape)

    def footprint(self) -> Footprint:
        used = self.exists.ravel()
        return Footprint(used, used, used, spreads_nan=not self.job.skipna)


class Histogram(WholeCells):
    """The same with a row for each bin of `by`. Its matrix has an entry for each part of a cell."""

    def __init__(self, job: Job, fields: Fields) -> None:
        assert isinstance(job.verb, Classes)
        super().__init__(job, fields)
        edges, (first, second) = job.verb.edges, by_ends(fields)
        size, exists = (np.broadcast_to(a, first.shape) for a in (self.size, self.exists[..., 0]))
        # Each column has a further row at each end, for the cells that are in no bin.
        heads = (len(edges) + 1) * np.arange(len(first))[:, None]
        if first is second:
            row, weights = (classes_of(first, edges) * exists + heads).ravel(), size.ravel()
            starts = np.arange(first.size + 1)
        else:
            shares = shares_of(np.where(exists, first, np.nan).ravel(), second.ravel(), edges)
            row = heads.ravel()[shares.item // first.shape[1]] + shares.bin + 1
            weights = size.ravel()[shares.item] * (shares.stop - shares.start)
            starts = offsets(np.bincount(shares.item, minlength=first.size))
        shape = len(first) * (len(edges) + 1), first.size
        self.by_row, self.ends = csc_array((weights, row, starts), shape), (first, second)

    def _rows(self, values: Array) -> Array:
        columns, _, lanes = values.shape
        if abs(values.strides[1]) < abs(values.strides[2]):
            # Each lane lies in one piece, and all at once they would have to be turned over.
            found = np.stack([self.by_row @ values[..., k].ravel() for k in range(lanes)], axis=1)
        else:
            found = self.by_row @ values.reshape(-1, lanes)
        return np.asarray(found.reshape(1, columns, -1, lanes)[:, :, 1:-1])

    @cached_property
    def _sizes(self) -> Array:
        return self._rows(np.ones((*self.ends[0].shape, 1)))

    def sums(self, values: Array) -> Sums:
        total, divides = self._rows(values), len(needed(self.job)) > 1
        divisor = self._sizes if divides else None
        if self.job.skipna and np.isnan(total).any():
            valid = values == values
            total, divisor = (
                self._rows(zeroed(values, valid)),
                self._rows(valid) if divides else None,
            )
        # A sum that is neither 0 nor NaN comes from a valid cell.
        present = (abs(total) > 0).any(axis=2, keepdims=True)
        if not present.all():
            known = self.exists & ~(np.isnan(self.ends[0]) | np.isnan(self.ends[1]))[..., None]
            present = (known & (values == values)).any(axis=1, keepdims=True)[None]
        return Sums(total, divisor, present=present)
