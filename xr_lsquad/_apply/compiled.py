"""The compiled routes, for real values with a rule for each column.

Each fills the block's result and returns a mask of the columns that it hands back. It returns None
and does nothing if it does not serve the job, or if the work would not pay for compiling.
"""

from collections.abc import Callable

import numpy as np

from ..core._arrays import Array
from ..core._composite.roughness import Roughness, walk_rates
from ..core._fast import default_rule as rule
from ..core._fast import low_degree as ls
from ..core._fast.columns import Ends, find_ends, load, pack
from ..core._fast.kernels import worth_compiling
from ..core._fast.rows import Limits
from ..core._job import Job
from ..core._quadrature import CANCELLED, resolved
from ..core._ranges import REACH
from ..core._rows import is_bounded, limits_of
from ..core._samples import Samples, collect, longest_step
from ..core._weight.series import as_series
from .block import Block, Tile

# The values in a tile. A weight function is surveyed for each tile, so then there are fewer tiles.
_TILE, _WEIGHTED_TILE, _PACKED_TILE = 2**18, 2**20, 2**17
# The seconds that NumPy takes for a value.
_LS, _ROUGHNESS = 2e-7, 4e-7
_OUTWARDS = np.array([[-1.0], [1.0]])


def model_levels(job: Job, block: Block) -> Array | None:
    """The default rule in its quicker loop, which serves only complete columns of a smooth grid."""
    return _composite(job, block, quick=True) if block.fields else None


def default_rule(job: Job, block: Block) -> Array | None:
    """The composite rule and its reference, with at most one real weight function."""
    return _composite(job, block, quick=False)


def _composite(job: Job, block: Block, quick: bool) -> Array | None:
    whole = _is_whole(job, block)
    disjoint = job.edges is None or (job.edges[0, 1:] >= job.edges[1, :-1]).all()
    verbs = ("integrate", "bins", "cumulative", *(["weights"] * (whole and not job.reference)))
    if not (job.method == "composite" and job.verb in verbs and disjoint and _is_plain(job, block)):
        return None
    max_gap = np.inf if job.max_gap is None else job.max_gap
    options = rule.Options(job.skipna, job.degree, max_gap, job.reference, model_levels=quick)
    rows, cumulative = 0 if whole else job.row_edges().shape[1], job.verb == "cumulative"
    if not rule.pays(block.values, options, rows, cumulative, job.weights != (None,)):
        return None

    def work(x: Array, values: Array, tile: Tile) -> tuple[Array, Array]:
        own, sign = options._replace(max_gap=_max_gap(job, x, values)), None
        if job.verb == "weights":
            total, _, _, handed_back = rule.node_weights(x, values, own)
            return total / total.sum(axis=1, keepdims=True) if job.mean else total, handed_back
        if whole:
            result = rule.over_whole_columns(x, values, own, job.mean)
        else:
            result, sign = _over_ranges(job, block, tile, x, own)
        total, divisor, magnitude, handed_back = result
        if divisor is not None and magnitude is not None:
            if job.weights != (None,):
                # A weight that cancels is due a warning, which the general route gives.
                handed_back |= ((abs(divisor) <= CANCELLED * magnitude) & (magnitude > 0)).any(1)
            total /= divisor
        elif sign is not None and (sign < 0).any():
            total *= sign.reshape(len(total), 1, -1)
        return total, handed_back

    return _by_tiles(job, block, work, _TILE if job.weights == (None,) else _WEIGHTED_TILE)


def _over_ranges(
    job: Job, block: Block, tile: Tile, x: Array, options: rule.Options
) -> tuple[rule.Result, Array]:
    """The kernel's result for a tile, and the sign that each column's bounds give it."""
    values = block.values[tile]
    ends = find_ends(x, values, job.skipna)
    bounds, origin, sign = _bounds(job, block, tile, ends)
    limits = _limits(job, ends, bounds)
    edges = None if job.verb == "cumulative" else job.row_edges()
    if job.weights[0] is not None:
        extent = rule.extent(ends, limits, edges)
        if extent[0] < extent[1]:
            # The survey of the weight asks the samples only how long a column is.
            column = collect(np.arange(float(values.shape[1]))[None], None, job)
            panels = resolved(job, job.weights[0], extent, column, block.notes)
            assert panels is not None
            options = options._replace(weight=as_series(panels, *extent))
    del ends  # The kernel's own arrays can take their place in memory.
    if edges is None:
        return rule.cumulative(x, values, options, origin, limits), sign
    return rule.over_ranges(x, values, options, edges, limits, job.mean), sign


def _bounds(job: Job, block: Block, tile: Tile, ends: Ends) -> tuple[Array, Array, Array]:
    """Each column's low and high bound, its origin and its sign."""
    fields = block.fields.items()
    given = {name: array[tile].astype(float).ravel() for name, array in fields if name != "x"}
    low, high, origin, sign = limits_of(job, (ends.nodes[0], ends.nodes[1]), given)
    return np.stack([low, high]), origin, sign


def _limits(job: Job, ends: Ends, bounds: Array) -> Limits:
    """What `outside` means for each column."""
    clip, hold, extrapolate = (
        np.array(job.outside)[:, None] == word for word in ("clip", "hold", "extrapolate")
    )
    allowed = near = unlimited = _OUTWARDS * np.inf
    if extrapolate.any():
        near = ends.nodes + _OUTWARDS * REACH[0] * ends.spacing
        reach = _OUTWARDS * (np.inf if job.reference else REACH[1] * ends.spacing)
        allowed = np.where(ends.nodes == ends.coordinate, ends.nodes + reach, ends.nodes)
        allowed = np.where(extrapolate, allowed, unlimited)
    counted = np.where(clip, ends.nodes, unlimited) if clip.any() else unlimited
    return Limits(bounds, allowed, counted, near, hold)


def _max_gap(job: Job, x: Array, values: Array) -> float | Array:
    """The longest interval that is no gap, in each column."""
    if job.max_gap in (None, np.inf):
        return np.inf
    skipped = np.isnan(x) | (np.isnan(values) & job.skipna)
    whole = ((x == np.round(x)) | skipped).all(axis=1)
    return longest_step(job, np.fmax.reduce(abs(x), axis=1).astype(float), whole).ravel()


def low_degree(job: Job, block: Block) -> Array | None:
    """The paper's least-squares rule of a low degree, on whole columns."""
    degree = job.degree
    if job.method != "ls" or degree is None or degree > ls.LOW_DEGREE or job.verb != "integrate":
        return None
    if not (job.coordinate.by_column and _is_unbroken(job, block)):
        return None
    if not worth_compiling((load, ls.integrate), _LS * block.values.size):
        return None

    def work(x: Array, values: Array, tile: Tile) -> tuple[Array, Array]:
        total, length, handed_back = ls.least_squares(x, values, job.skipna, degree)
        return total / length if job.mean else total, handed_back

    return _by_tiles(job, block, work, _PACKED_TILE)


def roughness(job: Job, block: Block) -> Array | None:
    """The part of an error estimate that comes from unresolved data, on whole columns."""
    if job.method != "composite" or job.verb != "roughness" or not _is_unbroken(job, block):
        return None
    if not worth_compiling((load, walk_rates), _ROUGHNESS * block.values.size):
        return None

    def work(x: Array, values: Array, tile: Tile) -> tuple[Array, Array]:
        batch, handed_back = pack(x, values, job.skipna)
        start, unused = batch.start, np.empty((2, 0))
        samples = Samples(batch.x, start, start[:-1], start[1:] - 1, unused, unused)
        error = Roughness(samples, start, None, None)(batch.y[:, None])[:, 0]
        return np.where(batch.blank, np.nan, error), handed_back

    return _by_tiles(job, block, work, _PACKED_TILE)


def _is_plain(job: Job, block: Block) -> bool:
    """Whether all is real, with one weight function, on a whole axis that is no loop."""
    real = block.values.dtype.kind != "c" and not job.complex_weight and block.values.size > 0
    return real and len(job.weights) == 1 and job.period is None and job.ceiling is None


def _is_whole(job: Job, block: Block) -> bool:
    """Whether each column has one row, from end to end, with a weight of 1."""
    bounded = is_bounded(job, block.fields)
    return job.verb not in ("bins", "cumulative") and job.weights == (None,) and not bounded


def _is_unbroken(job: Job, block: Block) -> bool:
    return _is_plain(job, block) and _is_whole(job, block) and job.max_gap in (None, np.inf)


def _by_tiles(
    job: Job, block: Block, work: Callable[[Array, Array, Tile], tuple[Array, Array]], size: int
) -> Array:
    """Fill the block from `work`, which gives a tile's results and the columns it hands back."""
    handed_back = np.empty(block.values[:, 0].shape, bool)

    def fill(tile: Tile) -> None:
        x = block.fields["x"][tile] if job.x is None else job.x[None, :, None]
        out, mask = block.out[tile], handed_back[tile[::2]]
        with np.errstate(all="ignore"):
            results, columns = work(x, block.values[tile], tile)
            out[...], mask[...] = results.reshape(out.shape), columns.reshape(mask.shape)

    block.each(fill, max(size // max(block.values.shape[1], block.out.shape[1]), 1))
    return handed_back
