"""Bins whose edges differ by column, such as the interfaces of another model."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ...core._arrays import Array
from ..companions import aligned, dims_along
from ..request import Request
from ..scales import data_of, is_lazy, to_positions
from .edges import Bins, checked_labels
from .limits import check_count


def by_column(bins: Bins, obj: Any, dim: Hashable, request: Request) -> Bins:
    """`bins` with edges that are a DataArray of several dimensions."""
    given: xr.DataArray = request.bins
    columns = dims_along(obj, dim, without=given.name) - {dim}
    own = [d for d in given.dims if d not in columns]
    if len(own) != 1 or given.sizes[own[0]] < 2:
        found = (
            f"any of {own} could be that" if len(own) > 1 else "there is none of length 2 or more"
        )
        remedy = (
            "Broadcast the data against the others" if len(own) > 1 else "Rename that of the edges"
        )
        raise ValueError(
            f"bins has the sizes {dict(given.sizes)}. The one dimension that the data lacks has to "
            f"run over the edges, but {found}. {remedy}."
        )
    count = given.sizes[own[0]] - 1
    check_count(obj, dim, request, count)
    aligned(obj, given.isel({own[0]: 0}, drop=True), "bins")
    edges, axis = (
        to_positions(data_of(given.variable), bins.scale, "bins"),
        given.dims.index(own[0]),
    )
    if is_lazy(edges):
        edges = edges.rechunk({axis: -1})
        edges = edges.map_blocks(_checked, axis, bins.of_cells, dtype=edges.dtype)
    else:
        _checked(edges, axis, bins.of_cells)
    return bins._replace(
        dim=f"{request.name}_bins",
        labels=checked_labels(False if request.labels is None else request.labels, count),
        attrs={},
        with_bounds=False,
        own_edges=xr.Variable([dim if d == own[0] else d for d in given.dims], edges),
    )


def _checked(edges: Array, axis: int, of_cells: bool) -> Array:
    """`edges`, if those of each column ascend or descend, apart from NaNs. They may stay level."""
    columns = np.moveaxis(edges, axis, -1)
    before, after = columns[..., :-1], columns[..., 1:]
    if not ((before <= after).all() or (before >= after).all()):
        falls = (columns < np.fmax.accumulate(columns, -1)).any(-1)
        rises = (columns > np.fmin.accumulate(columns, -1)).any(-1)
        if (wrong := falls & rises).any():
            at = tuple(map(int, np.argwhere(wrong)[0]))
            raise ValueError(
                "The edges in bins must ascend or descend in each column, but in some they do "
                f"both, as in the column with the indices {at}. Sort them, or mask those that are "
                "out of place with NaN."
            )
    if not of_cells and np.isinf(columns[..., :: columns.shape[-1] - 1]).any():
        raise ValueError(
            "bins holds an infinite edge, but for point values the edges must be finite. "
            "Give a finite edge past the samples, and pass outside='clip'."
        )
    return edges
