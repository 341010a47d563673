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
from ...core._job import Fields, Job
from ...core._notes import Notes
from ..limits import common_shape
from ..memory import in_memory
from ..weighted import build_weights
from .chunks import fitting, rechunked
from .nodes import as_node
from .tally import Report, Tally, tally_node

#: The blockwise index of the axis of weight functions.
BANK = -1


class Task(NamedTuple):
    """What every chunk of one lazy result is computed by."""

    axis: int
    chunks: int
    #: The names of the fields, and what the call has warned of already.
    names: tuple[str, ...] = ()
    known: tuple[Any, ...] = ()
    array: str = ""

    def run(self, values: Array, job: Job, tally: Tally | None, *arrays: Array) -> Array:
        """The result for one chunk. Its warnings go to the `tally`, if there is one."""
        fields = dict(zip(self.names, arrays, strict=True))
        with repeated(self._share):
            result, notes = in_memory(job, values, fields, self.axis)
        if tally is not None:
            certain, tentative = doubts_of_columns(job, values, fields, self.axis, result)
            report = self._unknown(notes | certain), tentative and self._unknown(tentative)
            tally.add(Report(self.array, self.chunks, *report))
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
    job: Job,
    values: Any,
    fields: Fields,
    axis: int,
    late: Any = None,
    known: Notes | None = None,
    once: bool = False,
) -> Any:
    """The lazy result of `in_memory`. A delayed job, `late`, takes the place of `job` if given.

    The tasks warn of what is not `known` at the call. With None for that, they warn of nothing.
    With `once`, the weights are built by tasks of their own, which chunks and variables share.
    """
    arrays = [values, *fields.values()]
    shape, chunks = common_shape(arrays), _chunks_for(job, arrays, axis)
    arrays = [_chunked(array, chunks) for array in arrays]
    node = as_node(job) if late is None else late
    names = tuple(fields)
    if once:
        arrays.append(_weights(job, node, names, arrays[1:], axis, shape[axis]))
        names += ("weights",)
    token = tokenize(node.key, [array.name for array in arrays], names, axis)
    task = Task(axis, math.prod(map(len, chunks)), names, tuple(known or ()), token)

    index, dtype = tuple(range(len(shape))), job.dtype(values.dtype)
    return da.blockwise(
        task.run,
        (*index[:axis], BANK, *index[axis:]),
        *(arrays[0], index, node, None, None if known is None else tally_node(), None),
        *(item for array in arrays[1:] for item in (array, index)),
        new_axes={BANK: job.bank},
        adjust_chunks={axis: job.rows(shape[axis])},
        meta=np.empty((0,) * (len(shape) + 1), dtype),
        dtype=dtype,
        name=f"lsquad-{tokenize(token, task.known, known is None)}",
    )


def _weights(
    job: Job, node: Any, names: tuple[str, ...], arrays: list[Any], axis: int, length: int
) -> Any:
    """The lazy weights for the fields `arrays`. They have the same keys for every variable."""
    name = f"lsquad-weights-{tokenize(node.key, [array.name for array in arrays], names, axis)}"
    chunks = _leading(arrays)
    chunks[axis] = (length,)
    grid = tuple(map(len, chunks))
    weigh, graph = Task(axis, math.prod(grid), names).weigh, {}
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
    shape, lazy = common_shape(arrays), [array for array in arrays if isinstance(array, da.Array)]
    chunks = _leading(arrays)
    # Chunks that the user chose are left alone, unless the work makes them larger.
    longest = max(shape[axis], job.bank * job.rows(shape[axis]))
    if not any(array.shape == shape and array.chunks[axis] == (longest,) for array in lazy):
        itemsize = max(array.dtype.itemsize for array in arrays if array.shape[axis] == shape[axis])
        chunks = fitting(chunks, axis, longest, max(itemsize, job.dtype(arrays[0].dtype).itemsize))
    chunks[axis] = (shape[axis],)
    return chunks


def _chunked(array: Any, chunks: list[tuple[int, ...]]) -> Any:
    """`array` with these `chunks`, along the axes that it is not broadcast along.

    An array in memory is named by its contents, so it is in the graph once for all variables.
    """
    if isinstance(array, da.Array):
        return rechunked(array, chunks)
    own = tuple((1,) if size == 1 else part for size, part in zip(array.shape, chunks, strict=True))
    return da.from_array(array, chunks=own)
