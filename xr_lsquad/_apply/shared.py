"""The rule that all columns share while none of them has a NaN."""

from functools import cached_property

import numpy as np

from ..core._arrays import Array
from ..core._arrays.banded import Band, bands_of
from ..core._arrays.product import Product, result_dtype, slabs
from ..core._composite.operator import influence
from ..core._job import Job
from ..core._quadrature import ZERO_WEIGHT, Quadrature
from .block import Block
from .cache import MAX_SAMPLES, cached
from .threads import in_threads

# Up to this size a dense matrix and BLAS beat the sparse form, whose cost is linear.
_DENSE = 128
_TILE = 2**16
# Bins are worth a call to BLAS each when they hold this many values on average.
_BANDED = 2**14
# Up to this share of the columns are picked out to be done again, after the shared weights.
_FEW = 1 / 8


class Shared:
    """The rule for a job's own positions and scalar bounds, less any samples that are `absent`."""

    def __init__(self, job: Job, absent: Array | None = None) -> None:
        assert job.x is not None
        quadrature = Quadrature(job, job.x[None], None if absent is None else absent[None], {})
        samples = quadrature.samples
        self.factor = np.concatenate([term.factor for term in quadrature.terms])
        self.notes, self.rows = quadrature.notes, quadrature.rows
        self.zero_mean = self.factor.size == 1 and RuntimeWarning in self.notes

        # The samples that the result can depend on.
        everything = np.ones(len(samples.x), bool)
        seen = [term.operator.seen for term in quadrature.terms]
        nodes = [everything if s is None else s for s in seen]
        self.used = samples.members(np.any(nodes, axis=0))
        # Whether a NaN among them always makes the whole result NaN, so that none needs care.
        self.spreads_nan = (
            not job.skipna
            and job.verb == "integrate"
            and (seen[0] is None or bool((quadrature.bracketed() == self.used).all()))
        )
        self.degree = None
        if job.method == "composite":
            windows = quadrature.pieces.windows
            self.degree = windows.degree
            #: How many nodes past its interval a piece can be influenced from.
            self.halo = max(int(influence(windows).max()), 1)

        self.dense: Array | None = None
        if job.verb in ("integrate", "weights"):
            self.dense = quadrature.weights()[0]
        elif job.verb != "roughness" and max(len(job.x), job.rows(len(job.x))) <= _DENSE:
            self.dense = quadrature.apply(np.eye(len(job.x))[None])[0]
        self.product = None if self.dense is None else Product(self.dense, self.used)
        self.quadrature = quadrature if self.dense is None else None
        self.gives_weights = job.verb == "weights"
        self.watched = np.ones_like(self.used) if job.skipna else self.used
        self.is_banded = job.verb == "bins" and job.method == "composite"

    def suits(self, block: Block) -> bool:
        """Whether few of the columns have NaNs that call for other weights, judged by a sample."""
        if self._ignores_nan(block):
            return True
        if self.gives_weights:
            return False
        return bool(np.isnan(block.some_columns()[:, self.watched]).any(axis=1).mean() <= _FEW)

    def _ignores_nan(self, block: Block) -> bool:
        return self.spreads_nan or block.values.dtype.kind not in "fc"

    def spoilt(self, block: Block) -> Array:
        """After `apply`, a mask of the columns whose NaNs call for other weights."""
        before, length, after = block.values.shape
        if self._ignores_nan(block):
            return np.zeros((1, 1), bool)
        if 4 * block.out.shape[1] < length and self._is_read(block)[self.watched].all():
            rows = block.out[:, ~np.isnan(self.factor).ravel()]
            return np.asarray(np.isnan(rows).any(axis=1))
        # A sum by BLAS is the fastest way to find the columns with a NaN.
        sums = np.empty((before, 1, after), result_dtype(block.values.dtype, float))
        Product(np.ones((1, length)), self.watched, rough=True)(
            block.values, sums, block.threads == 1
        )
        return ~np.isfinite(sums[:, 0])

    def _is_read(self, block: Block) -> Array:
        """The samples from which a NaN is sure to reach a row that would otherwise have a value."""
        read = np.zeros_like(self.used)
        if self.dense is not None:
            read |= np.nan_to_num(self.dense).any(axis=0)
        elif self._by_bands(block):
            for band in self._bands:
                read[band.samples] |= band.product.matrix.any(axis=0)
        return read

    def _by_bands(self, block: Block) -> bool:
        return self.is_banded and block.values.size > _BANDED * block.out.shape[1]

    def apply(self, block: Block) -> None:
        """Fill the block's result, taking no care of NaN."""
        values, out = block.values, block.out
        if self.gives_weights and self.dense is not None:
            out[...] = self.dense.reshape(-1, 1)
        elif self.product is not None:
            self.product(values, out, serial=block.threads == 1)
        elif self._by_bands(block):
            self._apply_banded(block)
        elif self.quadrature is not None:
            shape = (len(values), max(values.shape[1], out.shape[1]), values.shape[2])
            for tile in slabs(shape, 1, _TILE):
                part = values[tile].transpose(1, 0, 2)
                result = self.quadrature.apply(part.reshape(1, len(part), -1))
                out[tile] = result.reshape(-1, *part.shape[1:]).transpose(1, 0, 2)

    @cached_property
    def _bands(self) -> list[Band]:
        assert self.quadrature is not None
        return bands_of(self.quadrature.matrix())

    def _apply_banded(self, block: Block) -> None:
        def work(band: Band) -> None:
            band.product(block.values[:, band.samples], block.out[:, band.rows], serial=True)

        in_threads(work, self._bands, block.threads)
        block.out[:, np.isnan(self.factor).ravel()] = np.nan


def shared_rule(job: Job) -> Shared:
    """The job's shared rule: built once a call, and small ones kept between calls."""
    if "shared" not in job.memo:
        assert job.x is not None
        tables = sum(len(getattr(weight, "x", ())) for weight in job.weights)
        size = max(len(job.x), job.rows(0)) * len(job.weights) + tables
        job.memo["shared"] = cached(job.key() if size <= MAX_SAMPLES else None, lambda: Shared(job))
    rule: Shared = job.memo["shared"]
    if rule.zero_mean:
        raise ValueError(ZERO_WEIGHT.format(name=job.coordinate.name, where="", result=""))
    return rule
