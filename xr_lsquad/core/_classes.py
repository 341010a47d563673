"""Sort the parts of an axis into classes of another variable, `by`.

With n bins, class k from 1 to n lies between the edges k - 1 and k, and holds the upper one. The
first also holds its lower edge. The classes 0 and n + 1 take all else, and belong to no bin.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ._arrays import Array, expand
from ._arrays.product import memory_order

#: Up to this many edges, comparing with each is the quickest way to a class.
_FEW_EDGES = 6
#: Otherwise a table of even slots is looked up, if no slot holds more than a few edges.
_SLOTS, _MOST_IN_A_SLOT = 2**12, 3
#: The most crossings of edges that are worked on at once, beyond one for each sample.
_MOST_CROSSINGS = 2**18


class Shares(NamedTuple):
    """Each `item` lies in a `bin` from `start` to `stop`, in fractions of the way along it."""

    item: Array
    bin: Array
    start: Array
    stop: Array


class Runs(NamedTuple):
    """Each `column` stays in one `bin` from `start` to `stop`. They ascend in each column."""

    column: Array
    bin: Array
    start: Array
    stop: Array


def classes_of(by: Array, edges: Array) -> Array:
    """The class of each value."""
    found = _edges_below(by, np.append(np.nextafter(edges[0], -np.inf), edges[1:]))
    if edges[0] == -np.inf:
        found += by == -np.inf
    return found


def _edges_below(by: Array, edges: Array) -> Array:
    edges = _exactly(edges, by.dtype)
    if len(edges) <= _FEW_EDGES:
        found = np.zeros_like(by, np.int8)
        for edge in edges:
            found += by > edge
        return found
    finite = edges[np.isfinite(edges)]
    if by.size < _SLOTS or len(finite) < 2:
        return np.searchsorted(edges, by)

    def slot(values: Array) -> Array:
        place = np.subtract(values, finite[0], dtype=edges.dtype)
        place *= _SLOTS / (finite[-1] - finite[0])
        return np.fmin(np.fmax(place, 0, out=place), _SLOTS, out=place).astype(np.intp)

    counts = np.bincount(slot(edges), minlength=_SLOTS + 1)
    if counts.max() > _MOST_IN_A_SLOT:
        return np.searchsorted(edges, by)
    # The edges in earlier slots are below a value for certain, so only its own slot is in doubt.
    following = np.append(edges, edges.dtype.type(np.inf))
    earlier, slots = (counts.cumsum() - counts).astype(np.int32), slot(by)
    found = earlier.take(slots)
    for k in range(counts.max()):
        found += by > following.take(earlier + k, mode="clip").take(slots)
    return found


def _exactly(edges: Array, dtype: np.dtype) -> Array:
    """Edges of this type, which compare fast. Its values exceed them just where they do `edges`."""
    if dtype != np.float32:
        return edges
    with np.errstate(over="ignore"):
        single = edges.astype(np.float32)
    return np.where(single > edges, np.nextafter(single, np.float32(-np.inf)), single)


def shares_of(first: Array, second: Array, edges: Array) -> Shares:
    """The bins of items along which `by` runs straight from `first` to `second`, both 1-D."""
    first, second = first.astype(float), second.astype(float)
    # A line to infinity is there for all but a point.
    first, second = (
        np.where(np.isinf(second), second, first),
        np.where(np.isinf(first), first, second),
    )
    one, other = classes_of(first, edges), classes_of(second, edges)
    low = np.maximum(np.minimum(one, other), 1).astype(np.intp)
    count = np.minimum(np.maximum(one, other), len(edges) - 1) - low + 1
    item, found = expand(low, np.where(np.isnan(first) | np.isnan(second), 0, count.clip(0)))
    within, first, rise = (one == other)[item], first[item], (second - first)[item]
    ends = (np.stack([edges[found - 1], edges[found]]) - first) / np.where(within, np.nan, rise)
    start, stop = (np.where(within, k, end.clip(0, 1)) for k, end in enumerate(np.sort(ends, 0)))
    return Shares(*(array[stop > start] for array in (item, found - 1, start, stop)))


def runs_of(x: Array, by: Array, edges: Array) -> Runs:
    """The runs of lines through points that ascend along the last axis. They stay level beyond.

    Runs in the classes outside the bins are left out.
    """
    (*shape, length), classes = by.shape, classes_of(by, edges)
    columns, x = np.arange(math.prod(shape)), np.broadcast_to(x, by.shape)
    column, k = np.divmod(_flatnonzero(classes[..., 1:] != classes[..., :-1]), max(length - 1, 1))
    place = np.unravel_index(column, shape)
    before, after = (classes[*place, j].astype(np.intp) for j in (k, k + 1))
    item, step = expand(np.ones(len(k), np.intp), abs(after - before))
    rises = (after > before)[item]
    entered = before[item] + np.where(rises, step, -step)
    x0, x1, y0, y1 = (a[*place, j][item].astype(float) for a in (x, by) for j in (k, k + 1))
    share = np.nan_to_num((edges[entered - rises] - y0) / (y1 - y0), nan=1).clip(0, 1)
    crossings = np.where(share < 1, np.minimum(x0 + share * (x1 - x0), x1), x1)

    heads = np.searchsorted(column[item], columns)
    start, stop = np.insert(crossings, heads, -np.inf), np.insert(crossings, heads[1:], np.inf)
    entered = np.insert(entered, heads, classes[..., 0].ravel())
    runs = np.insert(column[item], heads, columns), entered - 1, start, np.append(stop, np.inf)
    return Runs(*(array[(entered > 0) & (entered < len(edges))] for array in runs))


def _flatnonzero(mask: Array) -> Array:
    """As NumPy's, which would first copy a mask whose axes lie in another order in memory."""
    order = memory_order(mask)
    at = np.unravel_index(np.flatnonzero(mask.transpose(order)), [mask.shape[k] for k in order])
    return np.sort(np.ravel_multi_index([at[k] for k in np.argsort(order)], mask.shape))


def in_batches(first: Array, second: Array, edges: Array) -> Iterator[Array]:
    """The edges of consecutive bins, so few at a time that lines cross them only so often.

    A line can cross all the edges, so all at once they could take memory by bins times samples.
    """
    budget = _MOST_CROSSINGS + first.size
    if len(edges) <= _FEW_EDGES or len(edges) * first.size <= budget:
        yield edges
        return
    # Each edge is crossed by the lines that start at or below it, less those that also end there.
    low, high = (classes_of(end(first, second), edges).ravel() for end in (np.minimum, np.maximum))
    starts, ends = (np.bincount(each, minlength=len(edges) + 1) for each in (low, high))
    crossings = (starts - ends).cumsum().cumsum()[1 : len(edges)]
    cuts = [0, *(1 + np.flatnonzero(np.diff(crossings // budget))), len(edges) - 1]
    for start, stop in pairwise(cuts):
        own = edges[start : stop + 1].copy()
        if start:  # This edge belongs to the bin below.
            own[0] = np.nextafter(own[0], np.inf)
        yield own
