"""Sum over all the dimensions of a measure at once, where they lie side by side in memory."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...core._arrays.product import memory_order
from ...core._cells.layout import checked_sizes
from ...core._job import Cells
from ..axis import Axis


def merged(dims: Any, values: Any, axes: Sequence[Axis]) -> tuple[Any, Any, Sequence[Axis]]:
    """The same sum with the first axes, which one measure spans, as one axis, if that is free."""
    first, span = axes[0], axes[: len(axes[0].request.span)]
    size, spanned = first.fields.get("size"), {axis.dim for axis in span}
    if (
        first.merged
        or size is None
        or len(span) < 2
        or set(size.dims) != spanned
        or len(first.fields) > 1
        or not spanned <= set(dims)
    ):
        return dims, values, axes
    alike = all(
        (axis.request.span, axis.job.skipna, axis.job.weights)
        == (first.request.span, first.job.skipna, (None,))
        and axis.request.weight is None
        and not axis.request.is_placed
        and (axis.request.jointly or axis.request.min_coverage is None)
        for axis in span
    )
    if not (alike and isinstance(values, np.ndarray) and isinstance(size.data, np.ndarray)):
        return dims, values, axes
    order = memory_order(values)
    places = [k for k, stored in enumerate(order) if dims[stored] in spanned]
    values_ = values.transpose(order)
    if places[-1] - places[0] >= len(places) or not values_.flags.c_contiguous:
        return dims, values, axes

    stored = [dims[k] for k in order]
    before, after = slice(places[0]), slice(places[-1] + 1, None)
    flat = xr.Variable(
        [*stored[before], first.dim, *stored[after]],
        values_.reshape(*values_.shape[before], size.size, *values_.shape[after]),
    ).transpose(*(d for d in dims if d not in spanned), first.dim)
    sizes = size.transpose(*(stored[k] for k in places)).data.ravel()
    cells = Cells(size=checked_sizes(sizes, first.job.coordinate.name).astype(float))
    one = replace(
        first, job=replace(first.job, source=cells), fields={}, variants={}, after=span[-1].after
    )
    return flat.dims, flat.data, [one, *axes[len(span) :]]
