"""Run a job on arrays in memory, by the fastest route that gives its answer."""

import numpy as np

from ..core._arrays import Array
from ..core._arrays.product import fold, memory_order, slabs
from ..core._job import Fields, Job
from ..core._notes import Notes
from .block import Block
from .cells.memory import over_cells
from .columns import by_column
from .patterns import by_patterns
from .shared import shared_rule
from .weighted import by_weights

# Arrays that cannot be folded as they lie are copied in parts of this many values.
_SLAB = 2**22


def in_memory(
    job: Job, values: Array, fields: Fields, axis: int, threads: int = 1
) -> tuple[Array, Notes]:
    """The result, with `axis` replaced by (weight, row), and what there is to warn of.

    The `fields` have as many axes as `values` and broadcast against it.
    """
    if job.cells is not None:
        return over_cells(job, values, fields, axis, threads)
    if "weights" in fields:
        return by_weights(job, values, fields, axis, threads, in_memory)
    shape = values.shape
    if not fields and values.flags.c_contiguous and values.size:
        # The usual case needs no rearranging, which would double the time of a small call.
        sizes = (*shape[:axis], len(job.weights), job.rows(shape[axis]), *shape[axis + 1 :])
        data, out = fold(values, axis), np.empty(sizes, job.dtype(values.dtype))
        block = Block(data, {}, out.reshape(len(data), -1, data.shape[2]), {}, threads)
        _solve(job, block)
        return out, block.notes
    if fields:
        shape = np.broadcast_shapes(shape, *(array.shape for array in fields.values()))
    order = memory_order(values)
    at, bank, rows = order.index(axis), len(job.weights), job.rows(shape[axis])

    def arranged(array: Array) -> Array:
        full = (*shape[:axis], array.shape[axis], *shape[axis + 1 :])
        return (array if array.shape == full else np.broadcast_to(array, full)).transpose(order)

    data, fields = arranged(values), {name: arranged(array) for name, array in fields.items()}
    before, after = data.shape[:at], data.shape[at + 1 :]
    out = np.empty((*before, bank * rows, *after), job.dtype(values.dtype))
    notes: Notes = {}
    whole = data.flags.c_contiguous and fields.get("x", data).flags.c_contiguous
    for index in [(...,)] if whole else slabs(data.shape, at, _SLAB):
        target = out[index]
        if target.size:
            part = target if target.flags.c_contiguous else np.empty(target.shape, out.dtype)
            folded = {name: fold(array[index], at) for name, array in fields.items()}
            _solve(job, Block(fold(data[index], at), folded, fold(part, at), notes, threads))
            if part is not target:
                target[...] = part

    back: list[int] = []
    for k in map(order.index, range(len(order))):
        back += [k] if k < at else [k + 1] if k > at else [k, k + 1]
    return out.reshape(*before, bank, rows, *after).transpose(back), notes


def _solve(job: Job, block: Block) -> None:
    """Choose the route: shared weights, a few patterns of them, or a rule for each column."""
    if block.fields or not shared_rule(job).suits(block):
        _not_shared(job, block)
        return
    shared_rule(job).apply(block)
    if (spoilt := shared_rule(job).spoilt(block)).any():
        block.redo(spoilt, lambda part: _not_shared(job, part))


def _not_shared(job: Job, block: Block) -> None:
    if np.isinf(block.some_columns()).any() or not by_patterns(job, block):
        by_column(job, block)
