"""Apply a sparse matrix whose rows are short bands, as a series of small dense products."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from . import Array
from .product import Product

# Consecutive rows share a product while it spans no more samples than this, or than one of them.
_SPAN = 32


class Band(NamedTuple):
    """Some consecutive rows, the samples that they read, and their weights."""

    rows: slice
    samples: slice | Array
    product: Product


def bands_of(matrix: csr_array, factor: Array) -> list[Band]:
    """The bands that make up `matrix`, with each row multiplied by its `factor`."""
    heads, start, bands = matrix.indptr, 0, []
    filled = np.flatnonzero(np.diff(heads))
    low, high = np.full(len(heads) - 1, matrix.shape[1]), np.zeros(len(heads) - 1, int)
    if len(filled):
        low[filled] = np.minimum.reduceat(matrix.indices, heads[filled])
        high[filled] = np.maximum.reduceat(matrix.indices, heads[filled]) + 1
    while start < len(low):
        ahead = slice(start, start + _SPAN)
        spans = np.maximum.accumulate(high[ahead]) - np.minimum.accumulate(low[ahead])
        stop = start + max(int(np.count_nonzero(spans <= _SPAN)), 1)
        entries = slice(heads[start], heads[stop])
        used, column = np.unique(matrix.indices[entries], return_inverse=True)
        dense = np.zeros((stop - start, len(used)), np.result_type(matrix.dtype, factor))
        row = np.repeat(np.arange(stop - start), np.diff(heads[start : stop + 1]))
        np.add.at(dense, (row, column), matrix.data[entries] * factor[start + row])
        in_a_row = len(used) and used[-1] - used[0] + 1 == len(used)
        samples = slice(used[0], used[-1] + 1) if in_a_row else used
        product = Product(dense, np.ones(len(used), bool), in_parts=True)
        bands.append(Band(slice(start, stop), samples, product))
        start = stop
    return bands
