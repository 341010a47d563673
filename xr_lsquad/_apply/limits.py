"""Refuse a call whose arguments multiply the data up to a size that exhausts memory or time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core._job import Job

#: The size of a result in memory (1 GiB of float64), and of a lazy one, whose graph grows too.
MAX_VALUES, MAX_LAZY_VALUES = 2**27, 2**36
#: A result of up to this many times the size of the largest input is never refused.
GROWTH = 4
#: The most values that are worked through in memory, unless that is no more than `_REPEATS` passes
#: over the largest input. docs/limits.md says how long that takes.
MAX_WORK, _REPEATS = 2**32, 64
#: The most weight tables in one call. Each takes a millisecond or so to set up.
MAX_TABLES = 50_000
#: The most tables times (samples + bins), unless the tables are that large themselves. Each of
#: these weights takes some 40 bytes while it is built.
MAX_WEIGHTS = 2**25


def check_bank(tables: Any, length: int) -> None:
    """Refuse too many weight `tables`, of shape (tables, points), for `length` samples and bins."""
    count = len(tables)
    if count > MAX_TABLES or count * length > max(MAX_WEIGHTS, GROWTH * tables.size):
        raise ValueError(
            f"weight holds {count:,} tables, each for {length:,} samples and bins. The limits are "
            f"{MAX_TABLES:,} tables, and {MAX_WEIGHTS:,} for the product. Each dimension of weight "
            "that the data lacks makes more tables, so check the names of those. If they are "
            "right, integrate with some of the tables at a time."
        )


def common_shape(arrays: Sequence[Any]) -> tuple[Any, ...]:
    """The shape that arrays with equally many axes broadcast to. dask's unknown sizes are NaN."""
    sizes = zip(*(array.shape for array in arrays), strict=True)
    return tuple(next((size for size in along if size != 1), 1) for along in sizes)


def column_shape(arrays: Sequence[Any], axis: int) -> tuple[Any, ...]:
    """The shape of the values, which come first, once they are broadcast against their fields."""
    shape = common_shape(arrays)
    return (*shape[:axis], arrays[0].shape[axis], *shape[axis + 1 :])


def check_growth(arrays: Sequence[Any], shape: Sequence[Any]) -> None:
    """Refuse to make an array of this `shape` from the inputs `arrays` if it is far too large."""
    size = math.prod(shape)
    if size <= MAX_VALUES:
        return
    lazy = not all(isinstance(array, np.ndarray) for array in arrays)
    limit = MAX_LAZY_VALUES if lazy else MAX_VALUES
    if size > max(limit, *(GROWTH * array.size for array in arrays)):
        raise ValueError(
            f"The call would make an array of {size:,} values, far more than any input has, and "
            f"the limit is {limit:,}. Each dimension of bounds, coord, weight or by that the data "
            "lacks multiplies the result, so check the names of those. If they are right, "
            f"select less data{'' if lazy else ', or chunk it so that the result is lazy'}."
        )


def check_job(job: Job, arrays: Sequence[Any], axis: int) -> None:
    """Refuse a job whose result, or whose work, is out of all proportion to its input `arrays`."""
    shape = column_shape(arrays, axis)
    check_growth(arrays, (*shape[:axis], job.bank, job.rows(shape[axis]), *shape[axis + 1 :]))
    work = math.prod(shape)
    limit = MAX_WORK if all(isinstance(array, np.ndarray) for array in arrays) else math.inf
    if work > max(limit, *(_REPEATS * array.size for array in arrays)):
        raise ValueError(
            f"The call would go through {work // shape[axis]:,} columns of {shape[axis]:,} "
            f"samples, and the limit is {limit:,} values in all. Each dimension of bounds, coord, "
            "origin or by that the data lacks makes more columns, so check the names of those. "
            "With 'ls', 'nnls' or estimate, so does a range for each sample. If all is as you "
            "meant, work through a part at a time."
        )
