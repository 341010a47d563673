"""Build weights that differ by column once, for all the arrays and time steps that share them."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..core._arrays import Array
from ..core._arrays.product import SHORT, slabs
from ..core._job import Fields, Job
from ..core._notes import Notes
from ..core._rows import is_bounded
from .block import Tile
from .limits import common_shape
from .sampling import ragged, some_columns
from .threads import in_threads

_TILE = 2**20
#: Building weights takes about as long as one integral, and applying them takes next to nothing.
#: But the compiled loops give weights only for whole columns. For other jobs NumPy builds them,
#: which takes 5 to 15 times as long as one compiled integral.
_USES, _USES_AGAINST_COMPILED = 2, 8

Solver = Callable[[Job, Array, Fields, int, int], tuple[Array, Notes]]


def weights_pay(job: Job, values: Any, fields: Fields, axis: int, variables: int) -> bool:
    """Whether this many `variables` like `values` use each column's weights often enough."""
    if not fields or job.verb != "integrate" or job.cells is not None or job.bank > 1:
        return False
    arrays = [values, *fields.values()]
    size = math.prod(_shape(fields, axis, values.shape[axis]))
    # Bounds with dimensions of their own would make the weights larger than any input.
    if not 0 < size <= max(array.size for array in arrays):
        return False
    whole = job.is_default_rule and job.max_gap is None and not is_bounded(job, fields)
    compiled = os.environ.get("XR_LSQUAD_NUMBA") != "0" and find_spec("numba") is not None
    uses = variables * math.prod(common_shape(arrays)) / size
    return bool(uses >= (_USES_AGAINST_COMPILED if compiled and not whole else _USES))


def _shape(fields: Fields, axis: int, length: int) -> tuple[Any, ...]:
    shape = common_shape(list(fields.values()))
    return (*shape[:axis], length, *shape[axis + 1 :])


def build_weights(job: Job, fields: Fields, axis: int, threads: int, solve: Solver) -> Array:
    """The weights of columns that have all their values, or NaN if there is anything to report.

    Whether a warning or an error is due can depend on where each variable has its NaNs. Weights
    of NaN leave that to `solve`.
    """
    shape = _shape(fields, axis, fields["x"].shape[axis] if job.x is None else len(job.x))
    # The positions stand in for the values, because they lie in memory as the weights should.
    complete = fields["x"] if job.x is None else np.zeros(shape, bool)
    with np.errstate(invalid="ignore", divide="ignore"):
        try:
            found, notes = solve(replace(job, verb="weights"), complete, fields, axis, threads)
        except ValueError:
            return np.full(shape, np.nan)
        weights = np.full(shape, np.nan) if notes else found.squeeze(axis)
        if job.mean:
            weights /= weights.sum(axis, keepdims=True)
    return weights


def mostly_served(job: Job, values: Array, fields: Fields, axis: int) -> bool:
    """Whether the weights of complete columns give the result in most columns of `values`."""
    if not _minds_nan(job, fields):
        return True
    sample = some_columns({"values": values, **fields}, axis)
    return bool(np.mean(ragged(np.isnan(sample["values"]), sample)) <= 0.5)


def _minds_nan(job: Job, fields: Fields) -> bool:
    """Whether a NaN can change a column's weights, where otherwise it makes the result NaN."""
    return job.skipna or is_bounded(job, fields)


def by_weights(
    job: Job, values: Array, fields: Fields, axis: int, threads: int, solve: Solver
) -> tuple[Array, Notes]:
    """As `in_memory`, given the field "weights". Columns that they do not serve go to `solve`."""
    fields = dict(fields)
    weights, dtype = fields.pop("weights"), job.dtype(values.dtype)
    if not mostly_served(job, values, fields, axis):
        return solve(job, values, fields, axis, threads)
    shape = np.broadcast_shapes(values.shape, weights.shape)
    if weights.size < values.size:
        with np.errstate(over="ignore"):
            weights = weights.astype(dtype, copy=False)

    def columns(array: Array) -> Array:
        full = (*shape[:axis], array.shape[axis], *shape[axis + 1 :])
        return np.moveaxis(np.broadcast_to(array, full), axis, -1)[None]

    data, weights = columns(values), columns(weights)
    by_column = {name: columns(array) for name, array in fields.items()}
    out, again = np.empty(data.shape[:-1], dtype), np.zeros(data.shape[:-1], bool)

    def work(tile: Tile) -> None:
        y, w, at = data[tile], weights[tile], tile[:-1]
        out[at] = _dot(y, w, dtype)
        if np.isfinite(out[at]).all():
            return
        own = {name: array[tile] for name, array in by_column.items()}
        absent = np.isnan(y)
        if "x" in own and (unplaced := np.isnan(own["x"])).any():
            # A sample without a position does not exist, whatever its value.
            out[at] = _dot(np.where(unplaced, 0, y), w, dtype)
        empty = absent.all(axis=-1)
        settled = empty if _minds_nan(job, fields) else empty | ragged(absent, own)
        again[at] = ~np.isfinite(out[at]) & (~settled | np.isnan(w[..., 0]))

    in_threads(work, list(slabs(data.shape, data.ndim - 1, _TILE)), threads)
    if np.count_nonzero(again) > again.size / 2:
        return solve(job, values, fields, axis, threads)
    notes: Notes = {}
    if again.any():
        own = {name: array[again] for name, array in by_column.items()}
        found, notes = solve(job, data[again], own, 1, threads)
        out[again] = found[:, 0, 0]
    return np.expand_dims(out[0, ...], (axis, axis + 1)), notes


def _dot(values: Array, weights: Array, dtype: np.dtype) -> Array:
    """Single precision is kept for short sums, which are then added up in double precision."""
    length = values.shape[-1]
    step = SHORT if dtype.char in "fF" else length
    with np.errstate(over="ignore", invalid="ignore"):
        y, w = values.astype(dtype, copy=False), weights.astype(dtype, copy=False)
        parts = (slice(start, start + step) for start in range(0, length, step))
        sums = [np.einsum("...j,...j->...", y[..., part], w[..., part]) for part in parts]
        total = sums[0] if len(sums) == 1 else np.sum(sums, 0, np.result_type(dtype, float))
        return np.asarray(total, dtype)
