"""Build weights that differ by column once, for all the arrays and time steps that share them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ..core._arrays import Array
from ..core._arrays.product import dot
from ..core._fast.kernels import may_compile
from ..core._job import Fields, Job, Output
from ..core._notes import Notes
from ..core._sums import Sums, finish
from ..core._uses import Use
from .block import Block, Tile
from .limits import common_shape
from .sampling import ragged, some_columns

_TILE = 2**20
#: Building weights takes about as long as one integral, and applying them takes next to nothing.
#: But the compiled loop gives weights only for whole columns. For other jobs NumPy builds them,
#: which takes 5 to 15 times as long as one compiled integral.
_USES, _USES_AGAINST_COMPILED = 2, 8
_SLOW_WEIGHTS = Use.LS | Use.NNLS | Use.REFERENCE | Use.WEIGHT | Use.MAX_GAP | Use.BOUNDS

InMemory: TypeAlias = Callable[[Job, Array, Fields, int, int], tuple[Array, Notes]]


@dataclass
class Sharing:
    """The variables of one call that have the same dimensions, and the weights built for them."""

    variables: int = 1
    #: By the output, the type and the layout that they were built for.
    weights: dict[tuple[Any, ...], Array] = field(default_factory=dict)


def weights_pay(job: Job, values: Any, fields: Fields, axis: int, variables: int) -> bool:
    """Whether this many `variables` like `values` use each column's weights often enough."""
    arrays = [values, *fields.values()]
    size = math.prod(_shape(fields, axis, values.shape[axis]))
    # Bounds with dimensions of their own would make the weights larger than any input.
    if not 0 < size <= max(array.size for array in arrays):
        return False
    uses = variables * math.prod(common_shape(arrays)) / size
    slow = job.uses(fields) & _SLOW_WEIGHTS and may_compile()
    return bool(uses >= (_USES_AGAINST_COMPILED if slow else _USES))


def _shape(fields: Fields, axis: int, length: int) -> tuple[Any, ...]:
    shape = common_shape(list(fields.values()))
    return (*shape[:axis], length, *shape[axis + 1 :])


def build_weights(job: Job, fields: Fields, axis: int, threads: int, solve: InMemory) -> Array:
    """The weights of columns that have all their values, or NaN if there is anything to report.

    Whether a warning or an error is due can depend on where each variable has its NaNs. Weights
    of NaN leave that to the routes that the columns are handed back to.
    """
    shape = _shape(fields, axis, fields["x"].shape[axis] if job.x is None else len(job.x))
    # The positions stand in for the values, because they lie in memory as the weights should.
    complete = fields["x"] if job.x is None else np.zeros(shape, bool)
    output = Output.MEAN_WEIGHTS if job.divides else Output.WEIGHTS
    try:
        found, notes = solve(replace(job, output=output), complete, fields, axis, threads)
    except ValueError:
        return np.full(shape, np.nan)
    return np.full(shape, np.nan) if notes else found.squeeze(axis)


def mostly_served(job: Job, values: Array, fields: Fields, axis: int) -> bool:
    """Whether the weights of complete columns give the result in most columns of `values`."""
    if not _minds_nan(job, fields):
        return True
    values, fields = some_columns(values, fields, axis)
    return bool(np.mean(ragged(np.isnan(values), fields)) <= 0.5)


def _minds_nan(job: Job, fields: Fields) -> bool:
    """Whether a NaN can change a column's weights, where otherwise it makes the result NaN."""
    return bool(job.uses(fields) & (Use.SKIPNA | Use.BOUNDS))


def has_weights(job: Job, block: Block) -> bool:
    """Whether the block brings weights, and those serve most of its columns."""
    return block.weights is not None and mostly_served(job, block.values, block.fields, block.axis)


def by_weights(job: Job, block: Block) -> Array | None:
    """Apply the block's weights, and hand back the columns whose NaNs call for others."""
    if block.weights is None:
        return None
    axis, weights, minds_nan = block.axis, block.weights, _minds_nan(job, block.fields)
    if weights.size < block.values.size:
        with np.errstate(over="ignore"):
            weights = weights.astype(block.out.dtype, copy=False)
    weights = np.broadcast_to(weights, block.values.shape)
    again = np.zeros(block.column_shape, bool)

    def work(tile: Tile) -> None:
        part, dtype = block.part(tile), block.out.dtype
        y, w = (
            np.moveaxis(a, axis, -1).astype(dtype, copy=False) for a in (part.values, weights[tile])
        )
        total = dot(y, w)
        if not np.isfinite(total).all():
            own: Fields = {name: np.moveaxis(a, axis, -1) for name, a in part.fields.items()}
            absent = np.isnan(y)
            if "x" in own and (unplaced := np.isnan(own["x"])).any():
                # A sample without a position does not exist, whatever its value.
                total = dot(np.where(unplaced, 0, y), w)
            empty = absent.all(axis=-1)
            settled = empty if minds_nan else empty | ragged(absent, own)
            at = tile[:axis] + tile[axis + 1 :]
            again[at] = ~np.isfinite(total) & (~settled | np.isnan(w[..., 0]))
        output = total[None]
        if job.output is Output.SUMS:
            output = finish(job, Sums(output, w.sum(-1)[None], abs(w).sum(-1)[None]), block.notes)
        part.put(np.expand_dims(output, axis + 1))

    block.each(work, _TILE // block.length)
    return None if np.count_nonzero(again) > again.size / 2 else again
