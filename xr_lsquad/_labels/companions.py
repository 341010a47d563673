"""The arrays that accompany the data, such as `coord`, `bounds`, `cells` and `weight`."""

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from .._apply.graphs.inputs import check_known_sizes


def variables_of(obj: Any) -> Mapping[Hashable, xr.Variable]:
    """All that can be referred to by name in a DataArray or a Dataset."""
    return obj.coords.variables if isinstance(obj, xr.DataArray) else obj.variables


def dims_along(obj: Any, dim: Hashable, without: Hashable = None) -> set[Hashable]:
    """All the dimensions of the data that has `dim`. A Dataset's variable `without` is no data."""
    if isinstance(obj, xr.DataArray):
        return set(obj.dims)
    arrays = (obj.variables[name] for name in obj.data_vars if name != without)
    return {dim, *(d for array in arrays if dim in array.dims for d in array.dims)}


def same_values(one: xr.Variable, other: xr.Variable | None) -> bool:
    """Whether two variables are known to be equal, without computing either."""
    if other is None:
        return False
    if one.chunks is None and other.chunks is None:
        return bool(one.equals(other))
    return getattr(one.data, "name", 0) == getattr(other.data, "name", 1)


def aligned(obj: Any, other: xr.DataArray, option: str) -> xr.Variable:
    """`other` as a Variable, if it has the same labels as `obj` wherever they share a dimension."""
    for dim in other.dims:
        if dim not in obj.sizes:
            continue
        check_known_sizes({dim: other.sizes[dim] + obj.sizes[dim]}, option)
        if other.sizes[dim] != obj.sizes[dim]:
            problem = f"has {other.sizes[dim]} entries along {dim!r} and the data {obj.sizes[dim]}"
        elif dim in other.xindexes and dim in obj.xindexes and not _same_labels(obj, other, dim):
            problem = f"has other labels along {dim!r} than the data, or has them in another order"
        else:
            continue
        raise ValueError(
            f"{option} is not aligned with the data: it {problem}. "
            "Put it on the data's grid first, with sel, reindex_like or interp_like."
        )
    return other.variable


def _same_labels(obj: Any, other: xr.DataArray, dim: Hashable) -> bool:
    return bool(obj.coords.variables[dim].equals(other.coords.variables[dim]))


def new_coords(obj: Any, other: xr.DataArray, without: Hashable) -> list[xr.Coordinates]:
    """The coordinates of `other` on dimensions that it adds to the result."""
    added = set(other.dims) - set(obj.sizes) - {without}
    if not added:
        return []
    rest = other.isel({dim: 0 for dim in other.dims if dim not in added}, drop=True)
    unwanted = [
        name for name in rest.coords if set(other[name].dims) - added or not other[name].dims
    ]
    return [rest.drop_vars(unwanted).coords]
