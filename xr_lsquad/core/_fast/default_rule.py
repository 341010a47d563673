"""The compiled default rule, for columns that each have their own nodes.

`x` and `values` are real, and folded to (before, levels, after). `x` need only broadcast to that
shape. The results are folded to (before, rows, after). A column without any values gives NaN.

Two loops lie behind this: `end_to_end` for any columns, and `lanes` if the options ask for
`model_levels`. Ask `pays` first, which decides whether the loop is compiled.
"""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._composite.windows import DEGREE
from . import end_to_end, lanes
from .columns import ColumnEnds, fill_ends, find_ends
from .end_to_end import Options
from .kernels import worth_compiling
from .rows import RowLimits, RowTable

__all__ = ["Options", "RowLimits"]

_NO_LIMITS = RowLimits._make([*np.full((4, 2, 1), [[-np.inf], [np.inf]]), np.zeros((2, 1), bool)])
# The seconds that NumPy takes for a value in whole columns, in ranges, and in cumulative ones.
_WHOLE, _RANGES, _CUMULATIVE = 6e-8, 2e-7, 5e-7
# Each row costs `lanes` a pass over the levels.
_MOST_ROWS = 128
# Steps of the golden ratio pick columns that fall in with no pattern of the grid.
_SAMPLE = np.arange(1, 33) * (np.sqrt(5) - 1) / 2 % 1


class Result(NamedTuple):
    """The integrals of the weight times the data, and if asked, of the weight and of its size."""

    total: Array
    divisor: Array | None
    #: In a row that covers anything this is above 0, even where the weight is 0.
    magnitude: Array | None
    #: Shape (before, after). The results of these columns mean nothing: their positions repeat or
    #: turn back, they hold an infinity, or their rows are out of order.
    handed_back: Array


def pays(values: Array, options: Options, rows: int, cumulative: bool, weighted: bool) -> bool:
    """Whether this job is to run compiled. `rows` is 0 for whole columns.

    `weighted` says that there will be a weight function, which need not be in `options` yet.
    """
    whole = not (rows or cumulative or weighted or options.reference)
    if not options.model_levels:
        kernels = end_to_end.kernels_for(options, whole, cumulative)
    elif weighted or not _lanes_serve(options, values.shape[1], rows) or _is_ragged(values):
        return False
    else:
        kernels = (lanes.kernel_for(whole),)
    seconds = _WHOLE if whole else _CUMULATIVE if cumulative else _RANGES
    return worth_compiling(kernels if whole else (*kernels, fill_ends), seconds * values.size)


def over_whole_columns(x: Array, values: Array, options: Options, divisor: bool = False) -> Result:
    """One row, from each column's first node to its last."""
    if options.weight is None and not options.reference:
        return _run(x, values, options, None, 1, divisor)
    limits = _NO_LIMITS._replace(bounds=find_ends(x, values, options.skipna).nodes)
    return over_ranges(x, values, options, _NO_LIMITS.bounds, limits, divisor)


def over_ranges(
    x: Array,
    values: Array,
    options: Options,
    edges: Array,
    limits: RowLimits,
    divisor: bool = False,
) -> Result:
    """The rows between low and high `edges`, of shape (2, rows) or (2, columns, rows).

    They ascend and do not overlap. A row may have no length, and a NaN edge makes it NaN.
    """
    ranges = _ranges(values, limits, edges[:, None] if edges.ndim == 2 else edges, None)
    return _run(x, values, options, ranges, edges.shape[-1], divisor)


def cumulative(
    x: Array, values: Array, options: Options, origin: Array, limits: RowLimits
) -> Result:
    """The integral from each column's `origin`, which is within its bounds, to each sample."""
    return _run(x, values, options, _ranges(values, limits, None, origin), values.shape[1])


def node_weights(x: Array, values: Array, options: Options) -> Result:
    """Each sample's weight in `over_whole_columns`, without a weight function or the reference."""
    assert options.weight is None
    assert not options.reference
    return _run(x, values, options, None, values.shape[1], give_weights=True)


def extent(ends: ColumnEnds, limits: RowLimits, edges: Array | None = None) -> tuple[float, float]:
    """The lowest and the highest position that is integrated over, in any column."""
    low, high = limits.bounds
    if edges is not None:
        low, high = (
            np.fmin.reduce(edges[0], axis=-1).clip(low, high),
            np.fmax.reduce(edges[1], axis=-1).clip(low, high),
        )
    counts = ~np.isnan(ends.nodes[0])
    if edges is not None and edges.shape[-1] == 1:
        counts &= (limits.allowed[0] <= low) & (high <= limits.allowed[1])
    low = np.maximum(low, np.maximum(limits.allowed[0], limits.counted[0]))
    high = np.minimum(high, np.minimum(limits.allowed[1], limits.counted[1]))
    low, high, counts = np.broadcast_arrays(low, high, counts & (low < high))
    return low.min(where=counts, initial=np.inf), high.max(where=counts, initial=-np.inf)


def _lanes_serve(options: Options, levels: int, rows: int) -> bool:
    plain = options.weight is None and not options.reference and np.all(options.max_gap == np.inf)
    lowered = 1 < (options.degree or DEGREE) < DEGREE
    return bool(plain and not lowered and levels in lanes.LEVELS and rows <= _MOST_ROWS)


def _is_ragged(values: Array) -> bool:
    """Whether most of the columns lack some of their values, but not all."""
    before, levels, after = values.shape
    p, q = np.divmod((_SAMPLE * before * after).astype(int), after)
    lacking = np.isnan(values[p, :, q]).sum(axis=1)
    return bool(np.mean((lacking > 0) & (lacking < levels)) > 0.5)


def _ranges(
    values: Array, limits: RowLimits, edges: Array | None, origin: Array | None
) -> RowTable:
    """The rows with an entry for each column, in types that never vary."""
    columns = values.shape[0] * values.shape[2]

    def spread(array: Any, *shape: int, dtype: type = float) -> Array:
        own: Array = np.asarray(array, dtype)
        return own if own.shape == shape else _repeated(own, shape)

    pairs = [spread(pair, 2, columns) for pair in limits[:-1]]
    return RowTable(
        RowLimits._make([*pairs, spread(limits.held, 2, columns, dtype=bool)]),
        np.empty((2, columns, 0)) if edges is None else spread(edges, 2, columns, edges.shape[2]),
        origin is not None,
        spread(origin, columns),
    )


def _repeated(array: Array, shape: tuple[int, ...]) -> Array:
    """A quicker `np.broadcast_to`. The threads wait for each other here, several times a tile."""
    array = np.array(array, copy=None, order="C", ndmin=len(shape))
    strides = [step * (n > 1) for step, n in zip(array.strides, array.shape, strict=True)]
    return np.ndarray(shape, array.dtype, array, strides=strides)


def _run(
    x: Array,
    values: Array,
    options: Options,
    ranges: RowTable | None,
    rows: int,
    divisor: bool = False,
    give_weights: bool = False,
) -> Result:
    before, _, after = values.shape
    if options.model_levels:
        out = np.empty((2 if divisor else 1, before, rows, after))
        trapezoid = bool(options.degree == 1)
        handed_back = lanes.complete_columns(x, values, trapezoid, give_weights, ranges, out)
    else:
        sums, handed_back = end_to_end.any_columns(x, values, options, give_weights, ranges, rows)
        out = sums.reshape(3, before, after, rows).transpose(0, 1, 3, 2)
    handed_back = handed_back.reshape(before, after)
    if not divisor:
        return Result(out[0], None, None, handed_back)
    return Result(out[0], out[1], out[1 if options.weight is None else 2], handed_back)
