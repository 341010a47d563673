"""The routes for positions and ranges that all columns share, which come down to one matrix."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..core._arrays import Array, zeroed
from ..core._arrays.banded import Band
from ..core._arrays.product import SHORT, Product, dot, read, result_dtype
from ..core._job import Job, Output
from ..core._shared import SharedRule
from ..core._sources import evaluate, shared_source, source_for
from ..core._sums import Sums, finish
from ..core._uses import RESULTS
from .block import NONE_LEFT, Batch, Block, Tile
from .cache import MAX_SAMPLES, cached
from .threads import in_threads

#: The values in a tile for a sparse matrix, which is slow on fewer than so many columns at once.
_SPARSE_TILE, _LANES = 2**16, 32
#: Rows are worth a call to BLAS each when they hold this many values on average.
_PER_ROW = 2**14
#: Up to this share of the columns are picked out to be done again, after the shared weights.
_FEW = 1 / 8
#: This many values fit in a core's cache, and NumPy is quickest on runs of so many neighbours.
_CACHED, _RUN = 2**18, 2**13


def shared_rule(job: Job) -> SharedRule:
    """The job's shared rule: built once a call, and small ones kept between calls."""
    if job.built.rule is None:
        length = job.source.length

        def build() -> SharedRule:
            copy = replace(job)  # The job itself would make a cycle, which is freed late.
            source = source_for(copy, {}) if job.cells is None else shared_source(job)
            return SharedRule(copy, source, length)

        tables = sum(len(getattr(weight, "x", ())) for weight in job.weights)
        size = max(length, job.rows(0)) * len(job.weights) + tables
        job.built.rule = cached(job.key() if size <= MAX_SAMPLES else None, build)
    return job.built.rule


def has_long_rows(job: Job, block: Block) -> bool:
    """Whether the block is large enough for a loop over its rows."""
    return block.values.size >= _PER_ROW * job.rows(0)


def one_rule_pays(job: Job, block: Block) -> bool:
    """Whether few of the columns have NaNs that call for other weights, judged by a sample."""
    if job.cells is not None and not (job.output.value in RESULTS and has_long_rows(job, block)):
        return False  # The general route shares their matrix too, and keeps whole numbers exact.
    rule = shared_rule(job)
    if block.values.dtype.kind not in "fc" or rule.footprint.spreads_nan:
        return True
    if job.gives_weights:
        return False
    return bool(
        np.isnan(block.some_columns()[:, rule.footprint.watched]).any(axis=1).mean() <= _FEW
    )


def by_one_rule(job: Job, block: Block) -> Array | None:
    """Apply the weights of a complete column, and hand back the columns that need others."""
    rule = shared_rule(job)
    if job.gives_weights and block.values.dtype.kind in "fc":
        return None
    by_bands = apply_rule(rule, block)
    block.notes.update(rule.notes)
    return NONE_LEFT if block.values.dtype.kind not in "fc" else _spoilt(rule, block, by_bands)


def apply_rule(rule: SharedRule, block: Block) -> bool:
    """Fill a folded block's output, taking no care of NaN. Returns whether that went by bands."""
    job, out = rule.job, block.out[:, : rule.count]
    if job.gives_weights and rule.dense is not None:
        out[...] = rule.dense.reshape(-1, 1)
    elif rule.product is not None:
        product, values = rule.product, block.values
        if product.is_direct(values.dtype, out.dtype):
            product(values, out, serial=block.threads == 1)  # BLAS has threads of its own.
        else:
            columns = max(_CACHED // block.length, min(values.shape[2], _RUN))
            block.each(lambda at: product(values[at], out[at], serial=True), columns)
        rule.complete(block.out)
    elif has_long_rows(job, block) and rule.bands is not None:

        def work(band: Band) -> None:
            band.product(read(block.values, band.samples), out[:, band.rows], serial=True)

        in_threads(work, rule.bands, block.threads)
        out[:, np.isnan(rule.factor)] = np.nan
        rule.complete(block.out)
        return True
    else:
        source = rule.source
        assert source is not None
        solve = Batch(block, [False] * 3).solver(lambda v: evaluate(job, source, v, block.notes))
        block.each(
            lambda at: block.put(solve(block.values[at]), at),
            max(_SPARSE_TILE // block.length, min(_LANES, 16 * _SPARSE_TILE // block.length)),
        )
    return False


def _spoilt(rule: SharedRule, block: Block, by_bands: bool) -> Array:
    """The columns with a NaN that calls for other weights, or an infinity that may have spread."""
    values, footprint = block.values, rule.footprint
    if footprint.spreads_nan:
        assert rule.product is not None
        idle = np.flatnonzero(footprint.used)[rule.product.idle]
        return np.asarray(np.isinf(values[:, idle]).any(axis=1)) if len(idle) else NONE_LEFT
    if 4 * rule.count < values.shape[1] and _is_read(rule, by_bands)[footprint.watched].all():
        counted = ~np.isnan(rule.factor)[:, None]
        return np.asarray(~np.isfinite(block.out[:, : rule.count]).all(axis=1, where=counted))
    # A sum by BLAS is the fastest way to find them among the values.
    sums = np.empty((len(values), 1, values.shape[2]), result_dtype(values.dtype, float))
    ones = np.ones((1, values.shape[1]))
    Product(ones, footprint.watched, rough=True)(values, sums, block.threads == 1)
    return np.asarray(~np.isfinite(sums[:, 0]))


def _is_read(rule: SharedRule, by_bands: bool) -> Array:
    """The samples from which a NaN is sure to reach a row that would otherwise have a value."""
    found = np.zeros_like(rule.footprint.used)
    if rule.dense is not None:
        found |= np.nan_to_num(rule.dense).any(axis=0)
    for band in rule.bands or () if by_bands else ():
        found[band.samples] |= band.product.matrix.any(axis=0)
    return found


def by_masks(job: Job, block: Block) -> Array | None:
    """Sum one row of cells after another. A missing cell only loses its own weight."""
    source, values = shared_source(job), block.values
    matrix = source.matrix()
    if matrix is None or not ((matrix.data > 0).all() or (matrix.data < 0).all()):
        return None
    block.notes.update(source.notes)
    matrix = matrix.copy()
    matrix.sum_duplicates()
    single = values.dtype == np.float32 and job.output is not Output.COUNTED
    weights = matrix.data.astype(np.float32 if single and _fits(matrix.data) else float)
    rows = [slice(*pair) for pair in pairwise(matrix.indptr.tolist())]
    longest = int(np.diff(matrix.indptr).max(initial=1))
    tiles = block.tiles(max(_CACHED // longest, min(values.shape[2], _RUN)))
    # A mean needs no census: without a valid cell its divisor is 0.
    present = np.ones(values[:, :1].shape, bool)
    if not (job.divides or job.empty_is_zero):
        cells = np.flatnonzero(source.footprint().existing)

        def census(tile: Tile) -> None:
            present[tile] = _any_valid(values[tile], cells) if job.skipna else len(cells) > 0

        in_threads(census, tiles, block.threads)

    def work(task: tuple[Tile, int]) -> None:
        tile, row = task
        own = weights[rows[row]], matrix.indices[rows[row]]
        total, divisor = _row_sums(values[tile], *own, job.skipna)
        sums = Sums(total[None, :, None], divisor[None, :, None], present=present[None, *tile])
        output = finish(job, sums, block.notes)
        block.out[tile][:, row :: len(rows)] = output[:, :, 0].swapaxes(0, 1)

    in_threads(work, [(tile, row) for tile in tiles for row in range(len(rows))], block.threads)
    return NONE_LEFT


def _fits(weights: Array) -> bool:
    """Whether single precision has the range for these weights."""
    return bool(((abs(weights) > 1e-30) & (abs(weights) < 1e30)).all())


def _cached_parts(values: Array, at: Array) -> Iterator[tuple[slice, Array]]:
    """A few of the cells `at` at a time, with their values along the last axis."""
    step = max(_CACHED // values[:, 0].size, SHORT)
    for start in range(0, len(at), step):
        part = slice(start, start + step)
        yield part, read(values, at[part]).swapaxes(1, 2)


def _any_valid(values: Array, at: Array) -> Array:
    found = np.zeros(values[:, 0].shape, bool)
    for _, part in _cached_parts(values, at):
        found |= ~np.isnan(part).all(axis=2)
        if found.all():
            break
    return found[:, None]


def _row_sums(values: Array, weights: Array, at: Array, skipna: bool) -> tuple[Array, Array]:
    """The total and the divisor of the cells `at`, which have these `weights`."""
    total = np.zeros(values[:, 0].shape, np.result_type(values, float))
    divisor = np.zeros(total.shape)
    for cells, part in _cached_parts(values, at):
        own = weights[cells]
        if not (skipna and np.isnan(part[..., 0]).any()):
            found = dot(part, own)
            if not (skipna and np.isnan(found).any()):
                total, divisor = total + found, divisor + own.sum(dtype=float)
                continue
        valid = part == part
        total += dot(zeroed(part, valid), own)
        divisor += dot(valid.astype(own.dtype), own)
    return total, divisor
