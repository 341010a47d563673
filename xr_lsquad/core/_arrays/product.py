"""Apply fixed weights along one axis of an array, by BLAS and without copying the array."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from . import Array

#: A float32 sum of up to this many terms stays within 1e-6 of the sum of their sizes.
SHORT = 40
_TILE, _LANES = 2**16, 256
# OpenBLAS keeps a matrix-vector product of this size on one thread.
_UNTHREADED = 400_000


@cache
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
    out, product = np.empty(shape, dtype), Product(matrix, used)
    if ordered.flags.c_contiguous:
        product(fold(ordered, at), fold(out, at))
    else:
        for index in slabs(ordered.shape, at, 16 * _TILE):
            part = np.empty(out[index].shape, dtype)
            product(fold(ordered[index], at), fold(part, at))
            out[index] = part
    return out.transpose(np.argsort(order))


def fold(array: Array, axis: int) -> Array:
    """`array` with the shape (before, axis, after)."""
    shape = array.shape
    return array.reshape(math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :]))


class Product:
    """`contract` for folded arrays, prepared once for a matrix."""

    def __init__(
        self, matrix: Array, used: Array, rough: bool = False, in_parts: bool = False
    ) -> None:
        """Long sums of single precision are done in double, unless they may be `rough`.

        `in_parts` is between the two: short sums stay single, and are added up in double.
        """
        self.rough, self.in_parts = rough, in_parts
        self.index = index = np.flatnonzero(used)
        # With nothing to read, the rows are zero, or NaN where they have no value.
        self.constant = None if len(index) else matrix.sum(axis=1)[:, None]
        in_a_row = len(index) and index[-1] - index[0] + 1 == len(index)
        self.chosen: Any = slice(index[0], index[-1] + 1) if in_a_row else index
        self.matrix = matrix if len(index) == len(used) else matrix[:, index]
        # BLAS may skip a weight of zero, and with it a NaN.
        self.idle = np.flatnonzero(~self.matrix.any(axis=0))
        self.direct = in_a_row and len(self.idle) <= SHORT

    def is_direct(self, values: np.dtype, out: np.dtype) -> bool:
        """Whether BLAS can take values of this type as they lie."""
        precise = self.rough or self.matrix.shape[1] <= SHORT or out.char in "dD"
        return bool(self.direct and precise and values == out)

    def __call__(self, values: Array, out: Array, serial: bool = False) -> None:
        """Fill `out`. A `serial` caller is one of several threads, and BLAS should add no more."""
        if self.constant is not None:
            out[...] = self.constant
            return
        length = self.matrix.shape[1]
        with np.errstate(invalid="ignore", over="ignore"):
            if self.is_direct(values.dtype, out.dtype):
                matrix, values = self.matrix.astype(out.dtype, copy=False), values[:, self.chosen]
                rest = values, out
                if serial and length <= 256 and values.size > _UNTHREADED:
                    rest = _in_batches(matrix, values, out, _UNTHREADED // length)
                _multiply(matrix, *rest)
                if len(self.idle):
                    out += 0 * values[:, self.idle].sum(axis=1, keepdims=True)
                return
            single = values.dtype == out.dtype == np.float32 and values.shape[2] >= SHORT
            if self.in_parts and single and not len(self.idle):
                matrix = self.matrix.astype(values.dtype)
                for tile in slabs((len(values), SHORT, values.shape[2]), 1, 4 * _TILE):
                    part = read(values[tile], self.chosen).swapaxes(1, 2)
                    out[tile] = in_short_sums(_by_runs, matrix, part)
                return
            # Neighbouring columns stay together, and a long axis is taken in parts instead.
            size = max(_TILE, length * min(values.shape[2], _LANES))
            for tile in slabs((len(values), length, values.shape[2]), 1, size):
                out[tile] = self._in_double(values[tile])

    def _in_double(self, values: Array) -> Array:
        double = complex if values.dtype.kind == "c" else float
        shape = len(values), len(self.matrix), values.shape[2]
        total, out = np.zeros((2, *shape), np.result_type(self.matrix, double))
        if len(self.idle):
            total += 0 * values[:, self.index[self.idle]].sum(axis=1, keepdims=True, dtype=double)
        step = max(_TILE // max(values[:, 0].size, 1), 1)
        for start in range(0, len(self.index), step):
            part = read(values, self.index[start : start + step]).astype(double, copy=False)
            total += _multiply(self.matrix[:, start : start + step], part, out)
        return np.asarray(total)


def read(values: Array, at: slice | Array) -> Array:
    """Some samples of a folded array, by ascending indices. They are copied only if need be."""
    if isinstance(at, slice):
        return values[:, at]
    if len(at) and at[-1] - at[0] + 1 == len(at):
        return values[:, at[0] : at[-1] + 1]
    # `take` is the quicker, but it would first copy all of an array that is not contiguous.
    return values.take(at, axis=1) if values.flags.c_contiguous else values[:, at]


def _multiply(matrix: Array, values: Array, out: Array) -> Array:
    if not out.size:
        return out
    if values.shape[2] == 1 and len(matrix) == 1:
        np.matmul(values[..., 0], matrix[0], out=out[:, 0, 0])
    elif values.shape[2] == 1:
        np.matmul(values[..., 0], matrix.T, out=out[..., 0])
    else:
        np.matmul(matrix, values, out=out)
    return out


def _in_batches(matrix: Array, values: Array, out: Array, size: int) -> tuple[Array, Array]:
    """Multiply whole batches of `size` columns in one call, and return the columns left over."""
    before, length, after = values.shape
    if after == 1:
        done = before - before % size
        batches = values[:done, :, 0].reshape(-1, size, length)
        np.matmul(batches, matrix.T, out=out[:done, :, 0].reshape(-1, size, len(matrix)))
        return values[done:], out[done:]
    done = after - after % size
    source, target = (
        a[..., :done].reshape(before, a.shape[1], done // size, size).swapaxes(1, 2)
        for a in (values, out)
    )
    np.matmul(matrix, source, out=target)
    return values[..., done:], out[..., done:]


def in_short_sums(multiply: Callable[[Array, Array], Array], one: Array, other: Array) -> Array:
    """The sum of products along the last axis: in single precision over short runs, then in double.

    `multiply` gets the arrays with that axis folded into (run, entry), and sums over the entries.
    """
    length, total = one.shape[-1], np.zeros((), np.result_type(one, other, float))
    run = length // -(-length // SHORT)
    done = length - length % run
    for part, size in (slice(done), run), (slice(done, length), length - done):
        if size:
            runs = (a[..., part].reshape(*a.shape[:-1], -1, size) for a in (one, other))
            total = total + multiply(*runs).sum(axis=-1, dtype=total.dtype)
    return total


def dot(values: Array, weights: Array) -> Array:
    """The sum of the products along the last axis, for arrays that broadcast against each other."""
    if np.result_type(values, weights).char not in "fF":
        return _einsum(values, weights)
    total = in_short_sums(_einsum, values, weights)
    # A mean need not overflow as its sum does.
    return _einsum(values, weights.astype(total.dtype)) if np.isinf(total).any() else total


def _einsum(values: Array, weights: Array) -> Array:
    return np.asarray(np.einsum("...k,...k->...", values, weights))


def _by_runs(matrix: Array, values: Array) -> Array:
    """(rows, run, entry) times (before, after, run, entry) gives (before, rows, after, run)."""
    return np.moveaxis(matrix.swapaxes(0, 1) @ np.moveaxis(values, 1, -1), 1, -1)
