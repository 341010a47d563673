"""Small tools for arrays, most of them for columns of unequal length that lie end to end."""

import math
from collections.abc import Callable
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
T = TypeVar("T")
#: Slices of at least this many values are added whole, which is several times faster than cumsum.
_WIDE = 256


def contiguous(array: Array, dtype: Any = float) -> Array:
    """`array` in the one layout that the loops are compiled for, copied only if it must be."""
    return np.require(array, dtype, ["C", "W"])


def flat(array: Array, axis: int, count: int) -> Array:
    """`array` with `count` axes from `axis` on as one."""
    shape = array.shape
    return array.reshape(
        *shape[:axis], math.prod(shape[axis : axis + count]), *shape[axis + count :]
    )


def offsets(counts: Array) -> Array:
    """Where each group starts, followed by the total."""
    result = np.zeros(len(counts) + 1, np.intp)
    np.cumsum(counts, out=result[1:])
    return result


def expand(first: Array, counts: Array) -> tuple[Array, Array]:
    """The ranges ``first[k] : first[k] + counts[k]`` joined, as (k, member) pairs."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) + (first - offsets(counts)[:-1])[group]


def sum_by(group: Array, values: Array, size: int) -> Array:
    """Sums along the first axis of `values` for each label in the ascending array `group`."""
    result = np.zeros((size, *values.shape[1:]), values.dtype)
    if len(group):
        heads = np.flatnonzero(np.diff(group, prepend=-1))
        result[group[heads]] = np.add.reduceat(values, heads)
    return result


def real_parts(values: Array) -> list[tuple[complex, Array]]:
    """Pairs (unit, real array) whose products add up to `values`."""
    if np.iscomplexobj(values):
        return [(1, np.ascontiguousarray(values.real)), (1j, np.ascontiguousarray(values.imag))]
    return [(1, values)]


def zeroed(values: Array, keep: Array) -> Array:
    """`values` with 0 wherever they are not to be kept, even if they are NaN there."""
    if values.dtype.kind != "f" or values.itemsize > 8:
        return np.where(keep, values, 0)
    # Multiplying the bits is several times quicker than choosing, which cannot be vectorised.
    bits = np.dtype(f"i{values.itemsize}")
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    return np.asarray(np.multiply(values.view(bits), keep, dtype=bits).view(values.dtype))


def running_sum(terms: Array, axis: int, out: Array, start: Any = 0) -> Array:
    """Fill `out` with `start` plus the cumulative sums of `terms`, and return the last of them.

    The sums are in double precision, whatever the type of `out`, which may be `terms` itself.
    """
    terms, out = np.moveaxis(terms, axis, 0), np.moveaxis(out, axis, 0)
    total = np.zeros(terms.shape[1:], np.result_type(terms, float)) + start
    if total.size < _WIDE or abs(terms.strides[0]) == terms.itemsize:
        sums = terms.cumsum(0, total.dtype)
        if np.any(start):
            sums += total
        out[...] = sums
        return np.asarray(sums[-1])
    for k, term in enumerate(terms):
        total += term
        out[k] = total
    return np.asarray(total)


class cached_property(Generic[T]):
    """`functools.cached_property` without its lock.

    In Python 3.11 all instances share that lock, so threads would build their rules in turn.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: Any = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self.compute.__name__] = self.compute(instance)
        return value
