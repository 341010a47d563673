"""The rule that all columns share while none of them has a NaN, as matrices for BLAS."""

import numpy as np

from ._arrays import Array, cached_property
from ._arrays.banded import Band, bands_of
from ._arrays.product import Product
from ._job import Job, Output, Whole
from ._notes import Notes
from ._sources import Source
from ._sums import Sums, finish

# Up to this size a dense matrix and BLAS beat the sparse form, whose cost is linear.
_DENSE = 128


class SharedRule:
    """A source for one column, prepared for many. Its matrices have the divisor of a mean in them.

    They give the first `count` rows of the output. Any others are sums that need no values.
    """

    def __init__(self, job: Job, source: Source, length: int) -> None:
        self.job, self.notes = job, Notes()
        self.footprint, self.count = source.footprint(), len(job.weights) * job.rows(length)
        ones = np.ones((1, length, 1))
        with np.errstate(all="ignore"):
            linear = job.output is not Output.ERROR
            self.ones = source.sums(ones) if linear and job.output is not Output.WEIGHTS else Sums()
            #: What each total is multiplied by. It is NaN for a row that never has a value.
            self.factor = self._factor()
            self.dense: Array | None = None
            if linear and isinstance(job.verb, Whole):
                self.dense = source.weights(ones)[:, 0, :, 0] * self.factor[:, None]
            elif linear and job.cells is None and max(length, job.rows(length)) <= _DENSE:
                totals = source.sums(np.eye(length)[None]).total
                self.dense = totals.reshape(-1, length) * self.factor[:, None]
        self.product = None if self.dense is None else Product(self.dense, self.footprint.used)
        self.source = source if self.dense is None else None
        self.notes |= source.notes

    def _factor(self) -> Array:
        if self.ones.total is None:
            return np.ones(1)
        unit = self.ones._replace(total=np.where(np.isnan(self.ones.total), np.nan, 1))
        return np.asarray(finish(self.job, unit, self.notes)[: len(self.job.weights)]).ravel()

    def complete(self, out: Array) -> None:
        """Fill in the rest of a folded output whose first rows have come from a matrix."""
        if len(self.job.sums) > 1:
            lost = np.isnan(out[:, : self.count])
            for k, name in enumerate(self.job.sums[1:], start=1):
                rows = getattr(self.ones, name).reshape(-1, 1)
                out[:, k * self.count : (k + 1) * self.count] = np.where(lost, np.nan, rows)

    @cached_property
    def bands(self) -> list[Band] | None:
        """The sparse matrix, if there is one, as small dense ones."""
        matrix = None if self.source is None else self.source.matrix()
        return None if matrix is None else bands_of(matrix, np.nan_to_num(self.factor))
