"""Apply fixed weights along one axis of an array, by BLAS and without copying the array."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ._arrays import Array

# A float32 sum of up to this many terms stays within 1e-6 of the sum of their sizes.
_SHORT = 40
_TILE = 2**16


def result_dtype(data: np.dtype, weights: np.dtype | type) -> np.dtype:
    """Single precision for single-precision data, else double; complex if either is."""
    single = (data.kind, data.itemsize) in {("f", 2), ("f", 4), ("c", 8)}
    if "c" in (data.kind, np.dtype(weights).kind):
        return np.dtype(np.complex64 if single else np.complex128)
    return np.dtype(np.float32 if single else np.float64)


def memory_order(array: Array) -> list[int]:
    """The axes from the slowest in memory to the fastest."""
    return sorted(range(array.ndim), key=lambda k: -abs(array.strides[k]))


def slabs(shape: tuple[int, ...], axis: int, size: int) -> Iterator[tuple[slice, ...]]:
    """Indices that split an array into parts of about `size` values, with `axis` whole."""
    steps, room = list(shape), max(size // max(shape[axis], 1), 1)
    for k in reversed(range(len(shape))):
        if k != axis:
            steps[k] = max(min(shape[k], room), 1)
            room = max(room // max(shape[k], 1), 1)
    counts = [
        -(-n // step) if k != axis else 1
        for k, (n, step) in enumerate(zip(shape, steps, strict=True))
    ]
    for at in np.ndindex(*counts):
        yield tuple(
            slice(None) if k == axis else slice(i * step, (i + 1) * step)
            for k, (i, step) in enumerate(zip(at, steps, strict=True))
        )


def contract(matrix: Array, used: Array, values: Array, axis: int, dtype: np.dtype) -> Array:
    """``matrix @ values`` along `axis`. NaN spreads from the `used` entries, and from no others."""
    order = memory_order(values)
    ordered, at = values.transpose(order), order.index(axis)
    shape = (*ordered.shape[:at], len(matrix), *ordered.shape[at + 1 :])
    out = np.empty(shape, dtype)
    if ordered.flags.c_contiguous:
        product(matrix, used, fold(ordered, at), fold(out, at))
    else:
        for index in slabs(ordered.shape, at, 16 * _TILE):
            part = np.empty(out[index].shape, dtype)
            product(matrix, used, fold(ordered[index], at), fold(part, at))
            out[index] = part
    return out.transpose(np.argsort(order))


def fold(array: Array, axis: int) -> Array:
    """`array` with the shape (before, axis, after)."""
    shape = array.shape
    return array.reshape(math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :]))


def product(matrix: Array, used: Array, values: Array, out: Array) -> None:
    """`contract` for folded `values`, into the folded `out`."""
    index = np.flatnonzero(used)
    if not len(index):
        out[...] = 0
        return
    chosen: Any = index
    if index[-1] - index[0] + 1 == len(index):
        chosen = slice(index[0], index[-1] + 1)
        matrix, values, chosen = matrix[:, chosen], values[:, chosen], None
    else:
        matrix = matrix[:, index]
    # BLAS may skip a weight of zero, and with it a NaN.
    idle = np.flatnonzero(~matrix.any(axis=0))
    precise = out.dtype.itemsize // (1 + (out.dtype.kind == "c")) == 8 or len(index) <= _SHORT
    with np.errstate(invalid="ignore", over="ignore"):
        if precise and chosen is None and values.dtype == out.dtype and not len(idle):
            _multiply(matrix.astype(out.dtype, copy=False), values, out)
            return
        for tile in slabs((len(values), len(index), values.shape[2]), 1, _TILE):
            part = values[tile] if chosen is None else values[tile][:, chosen]
            out[tile] = _in_double(matrix, idle, part)


def _multiply(matrix: Array, values: Array, out: Array | None = None) -> Array:
    if values.shape[2] > 1:
        return np.asarray(np.matmul(matrix, values, out=out))
    rows = np.matmul(values[..., 0], matrix.T, out=None if out is None else out[..., 0])
    return np.asarray(rows[..., None])


def _in_double(matrix: Array, idle: Array, values: Array) -> Array:
    double = complex if values.dtype.kind == "c" else float
    total: Any = 0 * values[:, idle].sum(axis=1, keepdims=True, dtype=double) if len(idle) else 0
    for start in range(0, values.shape[1], 4 * _TILE):
        part = slice(start, start + 4 * _TILE)
        total = total + _multiply(matrix[:, part], values[:, part].astype(double, copy=False))
    return np.asarray(total)
