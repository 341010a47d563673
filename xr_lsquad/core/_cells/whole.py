"""The weights of cells that are summed whole, and so need their sizes but no positions."""

import numpy as np
from scipy.sparse import csr_array

from .._arrays import Array, zeroed
from .._footprint import Footprint
from .._job import Fields, Job
from .._notes import Notes
from .._sums import Sums
from .._uses import RESULTS, Use
from .layout import cells_of, checked_sizes

_ACCEPTED = Use.CELLS | Use.OWN_SIZES | Use.SKIPNA | RESULTS | Use.COUNTED | Use.WEIGHTS | Use.ERROR


def is_weighted_sum(job: Job, fields: Fields) -> bool:
    """Whether the job is a sum of values times sizes."""
    return job.uses(fields) in _ACCEPTED and job.cells is not None and job.cells.low is None


class WholeCells:
    """The `Source` for a job that `is_weighted_sum`."""

    def __init__(self, job: Job, fields: Fields) -> None:
        size = cells_of(job, fields).size
        assert size is not None
        self.job, self.notes = job, Notes()
        self.size = np.atleast_2d(checked_sizes(size, job.coordinate.name)).astype(float)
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
