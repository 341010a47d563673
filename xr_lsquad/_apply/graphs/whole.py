"""Run a job on dask arrays whose chunks each get the whole axis."""

import math
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.system import CPU_COUNT

from ..._doubts.survey import doubts_of_columns
from ...core._arrays import Array
from ...core._fast.kernels import repeated
from ...core._job import FieldName, Fields, Job
from ...core._notes import Notes
from ...core._uses import Use
from ..checks import checked
from ..limits import column_shape, common_shape
from ..reuse import build_weights
from ..routes import in_memory
from ..shared import shared_rule
from .chunks import chunked_like, fitting, without_unused
from .nodes import as_node
from .tally import Report, Tally, tally_node

#: The blockwise index of the axis of weight functions.
BANK = -1


class WholeTask(NamedTuple):
    """What every chunk of one lazy result is computed by."""

    axis: int
    chunks: int
    #: The names of the fields, and what the call has warned of already.
    names: tuple[FieldName, ...] = ()
    known: tuple[Any, ...] = ()
    array: str = ""

    def run(self, values: Array, job: Job, tally: Tally, *arrays: Array) -> Array:
        """The output for one chunk. Its warnings go to the `tally`."""
        fields = dict(zip(self.names, arrays, strict=True))
        known = {} if fields else checked(job)
        with repeated(self._share):
            result, notes = in_memory(job, values, fields, self.axis)
        fields.pop("weights", None)
        certain, tentative = doubts_of_columns(job, values, fields, self.axis, result)
        report = self._unknown(known | notes | certain), tentative and self._unknown(tentative)
        tally.add(Report(self.array, *report, self.chunks))
        return result

    def weigh(self, job: Job, *arrays: Array) -> Array:
        """The weights for one chunk of the fields."""
        fields = dict(zip(self.names, arrays, strict=True))
        with repeated(self._share):
            return build_weights(job, fields, self.axis, 1, in_memory)

    @property
    def _share(self) -> float:
        """Each core waits for the compiler, and then saves time on this many chunks."""
        return max(self.chunks / CPU_COUNT, 1)

    def _unknown(self, notes: Notes) -> Notes:
        return {key: text for key, text in notes.items() if key not in self.known}


def over_whole_axis(
    job: Job, values: Any, fields: Fields, axis: int, late: Any, known: Notes, keep: bool
) -> Any:
    """The lazy result of `in_memory`. A delayed job, `late`, takes the place of `job` if given.

    The tasks warn of what is not `known` at the call. If the weights are worth it to `keep`, they
    are built by tasks of their own, which chunks and variables share.
    """
    spared = Use.CELLS | Use.SKIPNA | Use.GROUPS | Use.LISTED
    if late is None and not fields and not job.uses(fields) & spared:
        values = without_unused(values, axis, shared_rule(job).footprint.used)
    arrays = [values, *fields.values()]
    shape, chunks = column_shape(arrays, axis), _chunks_for(job, arrays, axis)
    arrays = [chunked_like(array, chunks) for array in arrays]
    node = as_node(job) if late is None else late
    names = tuple(fields)
    if keep:
        arrays.append(_weights(job, node, names, arrays[1:], axis, shape[axis]))
        names += ("weights",)
    token = tokenize(node.key, [array.name for array in arrays], names, axis)
    task = WholeTask(axis, math.prod(map(len, chunks)), names, tuple(known), token)

    index, dtype = tuple(range(len(shape))), job.dtype(values.dtype)
    return da.blockwise(
        task.run,
        (*index[:axis], BANK, *index[axis:]),
        *(arrays[0], index, node, None, tally_node(), None),
        *(item for array in arrays[1:] for item in (array, index)),
        new_axes={BANK: job.bank},
        adjust_chunks={**dict(enumerate(chunks)), axis: job.rows(shape[axis])},
        align_arrays=False,
        meta=np.empty((0,) * (len(shape) + 1), dtype),
        dtype=dtype,
        name=f"lsquad-{tokenize(token, task.known)}",
    )


def _weights(
    job: Job, node: Any, names: tuple[FieldName, ...], arrays: list[Any], axis: int, length: int
) -> Any:
    """The lazy weights for the fields `arrays`. They have the same keys for every variable."""
    name = f"lsquad-weights-{tokenize(node.key, [array.name for array in arrays], names, axis)}"
    chunks = _leading(arrays)
    chunks[axis] = (length,)
    grid = tuple(map(len, chunks))
    weigh, graph = WholeTask(axis, math.prod(grid), names).weigh, {}
    # The tasks are written out, because dask would fuse blockwise ones into each of their users.
    for at in np.ndindex(*grid):
        keys = [(array.name, *map(int, np.mod(at, array.numblocks))) for array in arrays]
        graph[(name, *at)] = (weigh, node.key, *keys)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[node, *arrays])
    meta = np.empty((0,) * len(grid), complex if job.complex_weight else float)
    return da.Array(layers, name, tuple(chunks), meta=meta)


def _leading(arrays: list[Any]) -> list[tuple[int, ...]]:
    """Along each dimension, the chunks of the first lazy array that is not broadcast along it."""
    lazy = [array for array in arrays if isinstance(array, da.Array)]
    return [
        next((array.chunks[k] for array in lazy if array.shape[k] != 1), (size,))
        for k, size in enumerate(common_shape(arrays))
    ]


def _chunks_for(job: Job, arrays: list[Any], axis: int) -> list[tuple[int, ...]]:
    """The chunks of the first lazy array along each dimension, but one chunk along `axis`."""
    shape, lazy = (
        column_shape(arrays, axis),
        [array for array in arrays if isinstance(array, da.Array)],
    )
    chunks = _leading(arrays)
    # Chunks that the user chose are left alone, unless the work makes them larger.
    longest = max(shape[axis], job.bank * job.rows(shape[axis]))
    if not any(array.shape == shape and array.chunks[axis] == (longest,) for array in lazy):
        itemsize = max(array.dtype.itemsize for array in arrays if array.shape[axis] == shape[axis])
        chunks = fitting(chunks, axis, longest, max(itemsize, job.dtype(arrays[0].dtype).itemsize))
    chunks[axis] = (shape[axis],)
    return chunks
