"""Refuse a call whose arguments multiply the data up to a size that exhausts memory or time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core._arrays import Array
from ..core._job import Classes, Fields, Job, Listed

#: The size of a result in memory (1 GiB of float64), and of a lazy one, whose graph grows too.
MAX_VALUES, MAX_LAZY_VALUES = 2**27, 2**36
#: A result of up to this many times the size of the largest input is never refused.
GROWTH = 4
#: The most values that are worked through in memory, unless that is no more than `_REPEATS` passes
#: over the largest input. docs/limits.md says how long that takes.
MAX_WORK, _REPEATS = 2**32, 64
#: The same for the pieces that the edges of `by` cut the columns into, at a microsecond each.
MAX_PIECES = 2**26
#: The pieces are counted in this many intervals. The few with the most are left out, so that a
#: rare jump of `by` does not stand for many.
_SAMPLED, _LEFT_OUT = 2**14, 16
#: The most weight tables in one call. Each takes a millisecond or so to set up.
MAX_TABLES = 50_000
#: The most tables times (samples + bins), unless the tables are that large themselves. Each of
#: these weights takes some 40 bytes while it is built.
MAX_WEIGHTS = 2**25
#: The most tables times ranges in one list of ranges. Each takes some 270 bytes.
MAX_LISTED = 2**23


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


def check_job(job: Job, values: Any, fields: Fields, axis: int) -> None:
    """Refuse a job whose result, or whose work, is out of all proportion to its inputs."""
    arrays = [values, *fields.values()]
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
    tables = len(job.weights)
    if isinstance(job.verb, Listed) and tables > 1 and tables * job.verb.count > MAX_LISTED:
        raise ValueError(
            f"weight holds {tables:,} tables, each for {job.verb.count:,} ranges, and the limit is "
            f"{MAX_LISTED:,} for the product. Integrate with some of the tables at a time."
        )
    if isinstance(job.verb, Classes) and (job.cells is None or "by" not in fields):
        allowed = max(MAX_PIECES, *(_REPEATS * array.size for array in arrays))
        _check_pieces(job.verb.edges, fields, axis, work, allowed)


def _check_pieces(edges: Array, fields: Fields, axis: int, work: int, limit: int) -> None:
    """Refuse a `by` whose lines cut the `work` intervals or cells into over `limit` pieces."""
    if not work * (len(edges) + 1) > limit:
        return
    if "by" in fields:
        by = fields["by"].swapaxes(axis, -1)
        first, second, lines = by[..., :-1], by[..., 1:], work - work // by.shape[-1]
    else:
        first, second, lines = fields["by_first"], fields["by_second"], work
    if not isinstance(first, np.ndarray) or not first.size:
        return
    pieces = work + round(lines * _crossings(first, second, edges))
    if pieces > limit:
        raise ValueError(
            f"by would cut {work:,} samples into about {pieces:,} pieces, and the limit is "
            f"{limit:,}. A piece starts at each sample, and wherever by crosses one of the "
            f"{len(edges):,} edges. Use fewer edges, smooth by, or select less data. Check also "
            "that by has no dimension that the data lacks."
        )


def _crossings(first: Array, second: Array, edges: Array) -> float:
    """The mean number of `edges` between `first` and `second`, from a sample if they are large."""
    sampled = first.size > _SAMPLED
    chosen = (
        np.random.default_rng(0).integers(first.size, size=_SAMPLED) if sampled else slice(None)
    )
    first, second = first.flat[chosen], second.flat[chosen]
    counts = abs(np.searchsorted(edges, first) - np.searchsorted(edges, second))
    counts[np.isnan(first) | np.isnan(second)] = 0
    return float((np.sort(counts)[:-_LEFT_OUT] if sampled else counts).mean())
