"""Rearrange dask arrays along the axis of integration."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import groupby, product
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.utils import parse_bytes

from ...core._arrays import Array, flat, offsets


def along(axis: int, index: Any) -> tuple[Any, ...]:
    """An index that applies to one axis."""
    return (*(slice(None),) * axis, index)


def fitting(chunks: Any, axis: int, length: int, itemsize: int) -> list[tuple[int, ...]]:
    """`chunks`, split along the other axes until `length` values along `axis` fit dask's limit."""
    room = max(parse_bytes(dask.config.get("array.chunk-size")) // (itemsize * length), 1)
    result = list(chunks)
    # Chunks of unknown size cannot be split.
    others = [k for k in range(len(result)) if k != axis and not math.isnan(sum(result[k]))]
    for k in others:
        rest = math.prod(max(result[j]) for j in others if j != k)
        most = max(room // max(rest, 1), 1)
        result[k] = tuple(part for size in result[k] for part in _evenly(size, most))
    return result


def _evenly(size: int, most: int) -> list[int]:
    parts = max(-(-size // most), 1)
    return [size // parts + (k < size % parts) for k in range(parts)]


def regroup(array: Any, axis: int, sizes: tuple[int, ...]) -> Any:
    """`array` with these chunk `sizes` along `axis`, within dask's chunk-size setting."""
    if array.chunks[axis] == sizes:
        return array
    chunks = fitting(array.chunks, axis, max(sizes), array.dtype.itemsize)
    chunks[axis] = sizes
    return rechunked(array, chunks)


def rechunked(array: Any, chunks: list[tuple[int, ...]]) -> Any:
    """`array` with these `chunks`, except along the axes whose size is 1 or unknown."""
    return array.rechunk({k: part for k, part in enumerate(chunks) if array.shape[k] > 1})


def chunked_like(array: Any, chunks: Sequence[tuple[int, ...]]) -> Any:
    """`array` with these `chunks` along the axes that have their length, and else in one piece.

    An array in memory is named by its contents, so it is in the graph once for all variables.
    """
    own = [
        (n,) if n == 1 or n < sum(part) or n > sum(part) else part
        for n, part in zip(array.shape, chunks, strict=True)
    ]
    return (
        rechunked(array, own) if isinstance(array, da.Array) else da.from_array(array, tuple(own))
    )


def flattened(array: Any, axis: int, count: int) -> Any:
    """`array` with `count` axes from `axis` on as one. Each chunk is flattened by itself."""
    name, own = f"lsquad-flat-{tokenize(array.name, axis, count)}", slice(axis, axis + count)
    blocks, graph = list(np.ndindex(*array.numblocks[own])), dict[Any, Any]()
    for before, after in product(
        np.ndindex(*array.numblocks[:axis]), np.ndindex(*array.numblocks[own.stop :])
    ):
        for k, block in enumerate(blocks):
            graph[(name, *before, k, *after)] = (
                partial(flat, axis=axis, count=count),
                (array.name, *before, *block, *after),
            )
    sizes = tuple(map(math.prod, product(*array.chunks[own])))
    chunks = (*array.chunks[:axis], sizes, *array.chunks[own.stop :])
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[array])
    return da.Array(layers, name, chunks, meta=np.empty((0,) * len(chunks), array.dtype))


def other_chunks(array: Any, axis: int) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The indices of the chunks along the axes before `axis` and after it, in every combination."""
    before, after = array.numblocks[:axis], array.numblocks[axis + 1 :]
    return list(product(np.ndindex(*before), np.ndindex(*after)))


def from_tasks(
    name: str, graph: dict[Any, Any], source: Any, axis: int, sizes: tuple[int, ...], dtype: Any
) -> Any:
    """The array that `graph` makes from `source`, which it is like but for the chunks on `axis`."""
    chunks = (*source.chunks[:axis], sizes, *source.chunks[axis + 1 :])
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[source])
    return da.Array(layers, name, chunks, meta=np.empty((0,) * source.ndim, dtype))


def at_least(sizes: tuple[int, ...], least: int) -> tuple[int, ...]:
    """`sizes` with neighbours joined until each is `least` or more."""
    joined = [0]
    for size in sizes:
        if joined[-1] >= least:
            joined.append(0)
        joined[-1] += size
    if len(joined) > 1 and joined[-1] < least:
        joined[-2:] = [sum(joined[-2:])]
    return tuple(joined)


def chunks_in_use(sizes: tuple[int, ...], used: Array) -> Array:
    """Which chunks along the axis hold a sample that is `used`."""
    return np.diff(offsets(used)[offsets(np.array(sizes))]) > 0


def without_unused(array: Any, axis: int, used: Array) -> Any:
    """`array` with zeros in place of the chunks that hold no used sample, so they are not read."""
    needed = chunks_in_use(array.chunks[axis], used)
    if needed.all() or math.isnan(array.size):
        return array
    parts = []
    for keep, run in groupby(range(len(needed)), needed.__getitem__):
        members = list(run)
        part = array.blocks[along(axis, slice(members[0], members[-1] + 1))]
        parts.append(part if keep else da.zeros(part.shape, chunks=part.chunks, dtype=part.dtype))
    return da.concatenate(parts, axis)
