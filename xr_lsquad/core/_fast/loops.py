"""The words that let one source run as array code under NumPy and as loops under numba.

Under NumPy ``for i in each(0, n)`` runs once, with `i` a slice, so every statement in it acts on
whole arrays. Under numba `i` is a number, and the compiler vectorises the loop. The body must
therefore not branch: it uses `select`.

Loops that only ever run compiled use `each` and `shift` too, for their unsigned indices.
"""

from typing import Any, TypeAlias

import numpy as np

from .._arrays import Array
from .kernels import compiled_as, formula

_TINY = 1e-300

#: A whole number of Python's or of NumPy's. numba compiles a function anew for each such type.
Whole: TypeAlias = Any


@compiled_as(lambda start, stop: range(np.uintp(start), np.uintp(stop)))
def each(start: int, stop: int) -> Any:
    """The indices from `start` up to `stop`."""
    return (slice(start, stop),)


@compiled_as(lambda indices: indices)
def listed(indices: Array) -> Any:
    """The indices in an array."""
    return (indices,)


# An unsigned index needs no check for a negative one, which would stop the vectoriser.
@compiled_as(lambda i, step: np.uintp(np.intp(i) + step))
def shift(i: Any, step: Any) -> Any:
    """``i + step``, as an index."""
    return slice(i.start + step, i.stop + step) if isinstance(i, slice) else i + step


@compiled_as(lambda for_numpy, for_numba: for_numba)
def batch_size(for_numpy: int, for_numba: int) -> int:
    """NumPy needs batches long enough to hide its calls, and numba ones that fit the cache."""
    return for_numpy


@compiled_as(lambda condition, a, b: a if condition else b)
def select(condition: Any, a: Any, b: Any) -> Any:
    """`a` where the condition holds, else `b`."""
    return np.where(condition, a, b)


@compiled_as(lambda a, b: a if a < b else b)
def lesser(a: Any, b: Any) -> Any:
    """The smaller of the two."""
    return np.minimum(a, b)


@compiled_as(lambda a, b: a if a > b else b)
def greater(a: Any, b: Any) -> Any:
    """The larger of the two."""
    return np.maximum(a, b)


@compiled_as(lambda a: a if a > _TINY else _TINY)
def nonzero(a: Any) -> Any:
    """A temporary array that is safe to divide by, with its usual positive entries as they are."""
    a += _TINY
    return a


def _add_one(out: Array, i: int, value: float) -> None:
    out[i] += value


@compiled_as(_add_one)
def add_at(out: Array, i: Any, value: Any) -> None:
    """``out[i] += value``, for indices that may repeat."""
    # NumPy is twenty times slower for a copy of a dtype, which is what cached kernels return.
    i, value = np.asarray(i, np.intp).view(np.intp), np.asarray(value, float).view(float)
    np.add.at(out.view(float), i, value)


@formula
def count_below(ascending: Array, value: float) -> int:
    """`np.searchsorted` for one value, which numba compiles far sooner."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < value else (low, middle)
    return low
