"""Refuse bins that would exhaust memory or time, before they are made."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ..._apply.limits import GROWTH, MAX_LAZY_VALUES, MAX_VALUES
from ...core._paper.operator import AUTO_DEGREE
from ..request import Request
from ..times.periods import MAX_PERIODS

#: This many terms of a least-squares polynomial take as much memory as the rest of a bin does.
_TERMS_PER_BIN = 16


def check_count(obj: Any, dim: Hashable, request: Request, count: int) -> None:
    """Refuse `count` bins along `dim` if they are too many to set up."""
    spare = MAX_PERIODS // _cost(obj, request, obj.sizes[dim])
    if count > obj.sizes[dim] + spare:
        frequency = f"={request.bins!r}" if isinstance(request.bins, str) else ""
        raise ValueError(
            f"bins{frequency} would cut the {obj.sizes[dim]:,} samples along {dim!r} into about "
            f"{count:,} bins, and the limit is {spare:,} more bins than samples. Use wider bins, "
            "or select a shorter record with sel. As a frequency, 'MS' is a month and 'ms' a "
            "millisecond."
        )
    if isinstance(request.bins, xr.DataArray) and request.bins.ndim > 1:
        _check_broadcast(obj, request.bins)


def _check_broadcast(obj: Any, edges: xr.DataArray) -> None:
    """Refuse edges by column that take little memory only because they repeat along a dimension."""
    if edges.size <= MAX_VALUES or not isinstance(data := edges.data, np.ndarray):
        return
    stored = math.prod(n for n, stride in zip(data.shape, data.strides, strict=True) if stride)
    arrays = [obj] if isinstance(obj, xr.DataArray) else obj.data_vars.values()
    if edges.size > GROWTH * max([stored, *(array.size for array in arrays)]):
        raise ValueError(
            f"bins is broadcast to the sizes {dict(edges.sizes)}, which makes {edges.size:,} "
            f"edges, far more than the data has values, and the limit is {MAX_VALUES:,}. Use wider "
            "bins, or leave out the dimensions along which the edges stay the same."
        )


def _cost(obj: Any, request: Request, samples: int) -> int:
    """How many times the usual memory a bin takes, with a bank of weights or a high degree."""
    sizes = request.weight.sizes if len(getattr(request.weight, "dims", ())) > 1 else {}
    tables = math.prod(n for d, n in sizes.items() if d not in (*obj.dims, request.name))
    degree = request.degree or (min(samples, AUTO_DEGREE) if request.method == "ls" else 0)
    return max(tables, 1) * (degree // _TERMS_PER_BIN + 1)


def check_size(obj: Any, dim: Hashable, count: int) -> None:
    """Refuse a result that is too large, with all the variables of a Dataset counted together."""
    arrays = [obj] if isinstance(obj, xr.DataArray) else obj.data_vars.values()
    grown = [array for array in arrays if count > GROWTH * array.sizes.get(dim, count)]
    for lazy, limit in (False, MAX_VALUES), (True, MAX_LAZY_VALUES):
        sizes = [array.size for array in grown if lazy == (array.chunks is not None)]
        total = sum(sizes) // obj.sizes[dim] * count
        if total > limit:
            raise ValueError(
                f"{count:,} bins along {dim!r} would give {total:,} values, far more than the "
                f"data has, and the limit is {limit:,}. Use wider bins, or select less "
                f"data{'' if lazy else ', or chunk it so that the result is lazy'}."
            )
