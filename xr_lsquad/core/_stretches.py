"""Rows that overlap or share a label, as sums over stretches of the axis that do neither."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ._arrays import Array


class Gather(NamedTuple):
    """Adds up stretches into rows. It never subtracts, so a row is spoilt by its own NaNs alone.

    Where a row is a long run of stretches, it takes them from a tree of `levels` above them, in
    each of which a node is the sum of two below. So it needs at most two nodes from each level.
    """

    matrix: csr_array
    levels: int = 0

    def __call__(self, stretches: Array) -> Array:
        """The rows, from the `stretches` of all columns end to end. Both have a last axis R."""
        if not self.levels:
            return np.asarray(self.matrix @ stretches)
        nodes = np.empty((self.matrix.shape[1], stretches.shape[1]), stretches.dtype)
        start, size = 0, len(stretches)
        nodes[:size] = stretches
        for _ in range(self.levels):
            pairs = nodes[start : start + size // 2 * 2]
            start, size = start + size, size // 2
            np.add(pairs[::2], pairs[1::2], out=nodes[start : start + size])
        return np.asarray(self.matrix @ nodes)


def by_labels(labels: Array, count: int) -> Gather:
    """Each stretch goes to the rows that its column of `labels` names, of `count` rows in all."""
    layer, stretch = np.nonzero(labels >= 0)
    entries = np.ones(len(stretch)), (labels[layer, stretch], stretch)
    return Gather(csr_array(entries, shape=(count, labels.shape[1])))


def by_runs(first: Array, stop: Array, size: int) -> Gather:
    """Row k is the sum of the stretches from ``first[k]`` up to ``stop[k]``, of `size` in all."""
    count, row = len(first), np.arange(len(first))
    rows, nodes, start, levels = [row[:0]], [row[:0]], 0, 0
    while True:
        # A node at an odd end of a run has its partner outside, so it is taken by itself.
        taken = (first < stop) & (first % 2 == 1)
        rows, nodes, first = [*rows, row[taken]], [*nodes, start + first[taken]], first + taken
        taken = (first < stop) & (stop % 2 == 1)
        stop = stop - taken
        rows, nodes = [*rows, row[taken]], [*nodes, start + stop[taken]]
        start += size
        if not (left := first < stop).any():
            break
        row, first, stop, size, levels = (
            row[left],
            first[left] // 2,
            stop[left] // 2,
            size // 2,
            levels + 1,
        )
    at = np.concatenate(rows), np.concatenate(nodes)
    return Gather(csr_array((np.ones(len(at[0])), at), shape=(count, start)), levels)


def disjoint(low: Array, high: Array) -> tuple[Array, Array, Gather]:
    """The ascending stretches between all the ends of ranges, and how they add up to those.

    The ranges and the stretches have the shape (columns, any). A range with a NaN end gets none.
    """
    void = np.isnan(low) | np.isnan(high)
    low, high = np.where(void, np.nan, low), np.where(void, np.nan, high)
    if len(low) == 1:
        # A range of no length needs a stretch too, as it is NaN where a sample is missing.
        ends = np.unique(np.append(low[~void], high[~void])), np.unique(low[low == high])
        cuts = np.sort(np.concatenate(ends))[None] if len(ends[0]) else np.zeros((1, 2))
        first, stop = np.searchsorted(cuts[0], low), np.searchsorted(cuts[0], high, "right") - 1
    else:
        both = np.hstack([low, high])
        order = np.argsort(both, axis=1, kind="stable")
        cuts, rank = np.take_along_axis(both, order, 1), np.empty_like(order)
        np.put_along_axis(rank, order, np.arange(order.shape[1]), 1)
        first, stop = np.hsplit(rank + (cuts.shape[1] - 1) * np.arange(len(low))[:, None], 2)
    first, stop = (np.where(void, 0, index).ravel() for index in (first, stop))
    starts, size = cuts[:, :-1], cuts[:, :-1].size
    depth = np.cumsum(
        np.bincount(first, minlength=size + 1) - np.bincount(stop, minlength=size + 1)
    )
    # What lies between the ranges is left out. A weight function need not be defined there.
    stops = np.where(depth[:size].reshape(starts.shape) > 0, cuts[:, 1:], starts)
    return starts, stops, by_runs(first, stop, size)
