"""Add up the rows of a result that share a label, such as all the Januaries."""

from functools import partial
from typing import Any

import numpy as np

from ..core._arrays import Array

#: The blockwise index of the axis of labels.
LABEL = -1
#: That of the layers of groups that overlap.
_LAYER = -2


def add_groups(rows: Any, groups: Array, axis: int, skipna: bool) -> Any:
    """The sum of the rows along `axis` in each of the `groups`, of which -1 is left out.

    `groups` of shape (k, rows) put each row into up to k of them. With `skipna`, a sum is NaN only
    if all its rows are.
    """
    groups = np.atleast_2d(groups)
    count = int(groups.max()) + 1
    if isinstance(rows, np.ndarray):
        return _sums(rows, groups, range(count), axis, skipna).astype(rows.dtype, copy=False)

    import dask.array as da

    # Take no more labels at a time than a chunk has rows, so that no partial sum outgrows a chunk.
    step = max(rows.chunks[axis])
    batches = [range(first, min(first + step, count)) for first in range(0, count, step)]
    sums = [_lazy_sums(rows, groups, labels, axis, skipna) for labels in batches]
    return da.concatenate(sums, axis).astype(rows.dtype)


def _total(values: Array, axis: Any, keepdims: bool, skipna: bool) -> Array:
    """A sum in double precision. With `skipna`, that of no valid value is NaN."""
    double = np.result_type(values.dtype, float)
    if not skipna:
        return np.asarray(values.sum(axis, double, keepdims=keepdims))
    valid = ~np.isnan(values)
    total = values.sum(axis, double, keepdims=keepdims, where=valid)
    return np.where(valid.any(axis, keepdims=keepdims), total, np.nan)


def _sums(rows: Array, groups: Array, labels: range, axis: int, skipna: bool) -> Array:
    layer, members = np.nonzero((groups >= labels.start) & (groups < labels.stop))
    own = groups[layer, members] - labels.start
    members = members[np.argsort(own, kind="stable")]
    counts = np.bincount(own, minlength=len(labels))
    starts = counts.cumsum() - counts
    if len(labels) <= counts.max():
        parts = (rows.take(part, axis) for part in np.split(members, starts[1:]))
        return np.concatenate([_total(part, axis, True, skipna) for part in parts], axis)

    # There are many labels with few rows, so add the first row of each, then the second, and so on.
    rows = np.moveaxis(rows, axis, 0)
    double = np.result_type(rows.dtype, float)
    sums = np.zeros((len(labels), *rows.shape[1:]), double)
    empty = np.full(sums.shape, skipna)
    for rank in range(counts.max()):
        at = np.flatnonzero(counts > rank)
        new = rows[members[starts[at] + rank]]
        if skipna:
            missing = np.isnan(new)
            empty[at] &= missing
            new[missing] = 0
        sums[at] += new
    sums[empty] = np.nan
    return np.moveaxis(sums, 0, axis)


def _partial_sums(rows: Array, groups: Array, labels: range, at: int, skipna: bool) -> Array:
    return np.expand_dims(_sums(rows, groups, labels, at, skipna), at)


def _lazy_sums(rows: Any, groups: Array, labels: range, axis: int, skipna: bool) -> Any:
    """The sums for some `labels`: within each chunk that has one of them, and then as a tree."""
    import dask.array as da

    from .graphs.chunks import along, chunks_in_use

    sizes = rows.chunks[axis]
    wanted = (groups >= labels.start) & (groups < labels.stop)
    needed = chunks_in_use(sizes, np.asarray(wanted.any(0)))
    needed[0] |= not needed.any()
    rows = rows.blocks[along(axis, np.flatnonzero(needed).tolist())]
    own = da.from_array(groups[:, np.repeat(needed, sizes)], chunks=(-1, rows.chunks[axis]))
    index, double = tuple(range(rows.ndim)), np.result_type(rows.dtype, float)
    parts = da.blockwise(
        partial(_partial_sums, labels=labels, at=axis, skipna=skipna),
        (*index[: axis + 1], LABEL, *index[axis + 1 :]),
        *(rows, index, own, (_LAYER, axis)),
        concatenate=True,
        new_axes={LABEL: len(labels)},
        adjust_chunks={axis: 1},
        meta=np.empty((0,) * (rows.ndim + 1), double),
        token="lsquad-groups",
    )
    total = partial(_total, skipna=skipna)
    meta = np.empty((0,) * rows.ndim, double)
    return da.reduction(parts, total, total, axis, dtype=double, split_every=4, meta=meta)
