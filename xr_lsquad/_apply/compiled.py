"""The routes through compiled loops, for real points with a rule for each column.

Each turns a job's options into numbers for the loops in `core/_fast`, and their sums into the
output. It does nothing unless numba is there, and the work makes up for the wait for the compiler.
"""

from collections.abc import Callable

import numpy as np

from ..core._arrays import Array
from ..core._composite.roughness import Roughness, walk_rates
from ..core._fast import default_rule as rule
from ..core._fast import low_degree as ls
from ..core._fast.columns import find_ends, load, pack
from ..core._fast.kernels import or_numpy, worth_compiling
from ..core._job import Fields, Job, Output, Running, Whole
from ..core._points.coverage import reach_of
from ..core._points.samples import Samples, longest_step
from ..core._rows import edges_of, limits_of
from ..core._sums import Sums, finish, needed
from ..core._uses import Use
from ..core._weight.forms import resolved
from ..core._weight.series import as_series
from .block import Block, Tile

# The values in a tile. A weight function is surveyed for each tile, so then there are fewer tiles.
_TILE, _WEIGHTED_TILE, _PACKED_TILE = 2**18, 2**20, 2**17
# The seconds that NumPy takes for a value.
_LS, _ROUGHNESS = 2e-7, 4e-7


def by_model_levels(job: Job, block: Block) -> Array | None:
    """The default rule in its quicker loop, which serves only complete columns of a smooth grid."""
    return by_default_rule(job, block, True) if block.fields else None


@or_numpy
def by_default_rule(job: Job, block: Block, model_levels: bool = False) -> Array | None:
    """The composite rule and its reference."""
    uses, cumulative = job.uses(block.fields), isinstance(job.verb, Running)
    whole = isinstance(job.verb, Whole) and not uses & (Use.BOUNDS | Use.WEIGHT)
    if job.gives_weights and (not whole or Use.REFERENCE in uses):
        return None
    max_gap = np.inf if job.max_gap is None else job.max_gap
    options = rule.Options(
        job.skipna, job.degree, max_gap, Use.REFERENCE in uses, None, model_levels
    )
    rows = 0 if whole else 1 if cumulative else job.rows(0)
    if not rule.pays(block.values, options, rows, cumulative, Use.WEIGHT in uses):
        return None

    def work(x: Array, part: Block) -> tuple[Array, Array]:
        own, sign = options._replace(max_gap=_max_gap(job, x, part.values)), np.ones(())
        if job.gives_weights:
            weights, _, _, handed_back = rule.node_weights(x, part.values, own)
            if job.output is Output.WEIGHTS:
                return weights[None], handed_back
            result = rule.Result(weights, weights.sum(axis=1, keepdims=True), None, handed_back)
        elif whole:
            result = rule.over_whole_columns(x, part.values, own, len(needed(job)) > 1)
        else:
            result, sign = _over_ranges(job, x, part, own)
        total, divisor, counted, handed_back = result
        if Use.WEIGHT not in uses:
            counted = None
        elif counted is not None:
            counted = np.where(handed_back[:, None], 0, counted)  # They are due no warning yet.
        sums = Sums(*(None if each is None else each[None] for each in (total, divisor, counted)))
        return finish(job, sums.signed(sign), block.notes), handed_back

    return _by_tiles(job, block, work, _WEIGHTED_TILE if Use.WEIGHT in uses else _TILE)


def _over_ranges(
    job: Job, x: Array, block: Block, options: rule.Options
) -> tuple[rule.Result, Array]:
    """The loop's sums for a tile, and the sign that each column's bounds give them."""
    values, ends = block.values, find_ends(x, block.values, job.skipna)
    before, levels, after = values.shape
    fields: Fields = {
        name: field.swapaxes(1, 2).reshape(before * after, -1).astype(float, copy=False)
        for name, field in block.fields.items()
        if name != "x"
    }
    low, high, origin, sign = map(np.ravel, limits_of(job, fields, *ends.nodes[..., None]))
    reach = reach_of(job, ends.nodes, ends.coordinate, ends.spacing)
    held = np.array(reach.held)[:, None]
    limits = rule.RowLimits(np.array([low, high]), reach.allowed, reach.counted, reach.near, held)
    edges = None if isinstance(job.verb, Running) else np.stack(edges_of(job, fields))
    if job.weights[0] is not None:
        extent = rule.extent(ends, limits, edges)
        if extent[0] < extent[1]:
            panels = resolved(job.weights[0], extent, levels, False, block.notes)
            assert panels is not None
            options = options._replace(weight=as_series(panels, *extent))
    del ends  # The loop's own arrays can take their place in memory.
    signs = sign.reshape((before, 1, after) if len(sign) > 1 else 1)
    if edges is None:
        return rule.cumulative(x, values, options, origin, limits), signs
    return rule.over_ranges(x, values, options, edges, limits, len(needed(job)) > 1), signs


def _max_gap(job: Job, x: Array, values: Array) -> float | Array:
    """The longest interval that is no gap, in each column."""
    if job.max_gap in (None, np.inf):
        return np.inf
    skipped = np.isnan(x) | (np.isnan(values) & job.skipna)
    whole = ((x == np.round(x)) | skipped).all(axis=1)
    return longest_step(job, np.fmax.reduce(abs(x), axis=1).astype(float), whole).ravel()


@or_numpy
def by_low_degree(job: Job, block: Block) -> Array | None:
    """The paper's least-squares rule of a low degree, on whole columns."""
    degree = job.degree
    if degree is None or degree > ls.LOW_DEGREE:
        return None
    if not worth_compiling((load, ls.integrate), _LS * block.values.size):
        return None

    def work(x: Array, part: Block) -> tuple[Array, Array]:
        *sums, handed_back = ls.least_squares(x, part.values, job.skipna, degree)
        total, length = (each.reshape(1, len(part.values), 1, -1) for each in sums)
        return finish(job, Sums(total, length), block.notes), handed_back

    return _by_tiles(job, block, work, _PACKED_TILE)


@or_numpy
def by_roughness(job: Job, block: Block) -> Array | None:
    """The part of an error estimate that comes from unresolved data, on whole columns."""
    if not worth_compiling((load, walk_rates), _ROUGHNESS * block.values.size):
        return None

    def work(x: Array, part: Block) -> tuple[Array, Array]:
        batch, handed_back = pack(x, part.values, job.skipna)
        start, unused = batch.start, np.empty((2, 0))
        samples = Samples(batch.x, start, start[:-1], start[1:] - 1, unused, unused)
        error = Roughness(samples, start, None, None)(batch.y[:, None])[:, 0]
        return np.where(batch.blank, np.nan, error).reshape(1, len(part.values), 1, -1), handed_back

    return _by_tiles(job, block, work, _PACKED_TILE)


def _by_tiles(
    job: Job, block: Block, work: Callable[[Array, Block], tuple[Array, Array]], size: int
) -> Array:
    """Fill the block from `work`, which gives a tile's output and the columns it hands back."""
    handed_back = np.empty(block.column_shape, bool)

    def fill(tile: Tile) -> None:
        part, mask = block.part(tile), handed_back[tile[::2]]
        output, columns = work(part.fields["x"] if job.x is None else job.x[None, :, None], part)
        part.put(output)
        mask[...] = columns.reshape(mask.shape)

    columns, (_, rows, after) = size // block.length, block.out.shape
    # A tile that ends within the last axis has to be copied, so a larger one can take less room.
    whole_rows = columns < after <= 4 * columns and 4 * rows <= block.length
    block.each(fill, after if whole_rows else columns)
    return handed_back
