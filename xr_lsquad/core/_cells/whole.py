"""The weights of cells that are summed whole, and so need their sizes but no positions."""

import math
from typing import Literal

import numpy as np
from scipy.sparse import csc_array, csr_array, get_index_dtype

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
_SOME = 256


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
        # Unlike BLAS, einsum wakes no threads, which would cost more than the sum.
        total, divisor = (
            np.einsum("...ik,...kr->...ir", size, each) for each in (zeroed(values, counts), counts)
        )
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
        # Cells and rows lie in the order that `by` has in memory, so that nothing is turned.
        across = abs(first.strides[0]) < abs(first.strides[1])
        self.order: Literal["C", "F"] = "F" if across else "C"
        # Each column has a further row at each end, for the cells that are in no bin.
        self.shape, self.by = (len(first), len(edges) + 1), first
        index = get_index_dtype(maxval=max(math.prod(self.shape), first.size * len(edges)))
        per_column, per_class = (1, len(first)) if across else (self.shape[1], 1)
        heads = np.arange(len(first), dtype=index)[:, None] * per_column
        size = size.ravel(self.order)
        if "by" in fields:
            row = classes_of(first.ravel(self.order), edges).astype(index, copy=False)
            row = row.reshape(first.shape, order=self.order)
            row *= exists
            row *= per_class
            row += heads
            entries = size, row.ravel(self.order), np.arange(len(size) + 1, dtype=index)
        else:
            first, second, heads = (
                np.broadcast_to(a, first.shape).ravel(self.order)
                for a in (np.where(exists, first, np.nan), second, heads)
            )
            shares = shares_of(first, second, edges)
            entries = (
                size[shares.item] * (shares.stop - shares.start),
                (shares.bin + 1) * per_class + heads[shares.item],
                offsets(np.bincount(shares.item, minlength=len(size))),
            )
        self.by_row = csc_array(entries, (math.prod(self.shape), len(size)))

    def _rows(self, values: Array) -> Array:
        lanes = values.shape[2]
        if lanes == 1 or self.order == "F" or abs(values.strides[1]) < abs(values.strides[2]):
            # Each lane lies in one piece, and all at once they would have to be turned over.
            found = [self.by_row @ values[..., k].ravel(self.order) for k in range(lanes)]
            rows = (found[0] if lanes == 1 else np.stack(found, axis=1)).reshape(
                *self.shape, lanes, order=self.order
            )
        else:
            rows = (self.by_row @ values.reshape(-1, lanes)).reshape(*self.shape, lanes)
        return np.asarray(rows[None, :, 1:-1])

    @cached_property
    def _sizes(self) -> Array:
        return self._rows(np.ones((*self.by.shape, 1)))

    def sums(self, values: Array) -> Sums:
        total, divides = self._rows(values), len(needed(self.job)) > 1
        divisor = self._sizes if divides else None
        if self.job.skipna and np.isnan(total).any():
            valid = values == values
            total, divisor = (
                self._rows(zeroed(values, valid)),
                self._rows(valid) if divides else None,
            )
        # In a long column, a few of the cells mostly show that it has a valid one.
        present = self._valid(values, slice(None, None, values.shape[1] // _SOME + 1))
        if values.shape[1] >= _SOME and not present.all():
            present = self._valid(values, slice(None))
        return Sums(total, divisor, present=present[None])

    def _valid(self, values: Array, cells: slice) -> Array:
        """Which columns have a value and a `by` in one of these `cells`."""
        known = (self.exists[:, cells, 0] & ~np.isnan(self.by[:, cells]))[..., None]
        return np.asarray((known & ~np.isnan(values[:, cells])).any(axis=1, keepdims=True))
