"""Find the dimension and the positions that a call names."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._apply.graphs.inputs import check_known_sizes
from ..core._shown import shown
from .companions import aligned, same_values, variables_of
from .request import Request


def dimension_of(obj: Any, name: Hashable) -> Hashable | None:
    """The dimension that `name` stands for in `obj`, if any."""
    if name in obj.dims:
        return name
    variable = variables_of(obj).get(name)
    return variable.dims[0] if variable is not None and variable.ndim == 1 else None


def several_dimensions(variable: xr.Variable | None) -> str:
    """The remedy if `dim` names a variable that has several dimensions, such as a 2-D latitude."""
    if variable is None or variable.ndim < 2:
        return ""
    return (
        f" On a curvilinear grid, integrate over {list(variable.dims)} with the cells' areas as "
        "measure. Positions that differ by column go in coord."
    )


def coordinate_of(obj: Any, request: Request) -> tuple[Hashable, Hashable, xr.Variable]:
    """The dimension, and the name and values of the positions along it."""
    variables, coord = variables_of(obj), request.coord
    dim = dimension_of(obj, request.name)
    if dim is None:
        choices = [
            *obj.sizes,
            *(n for n, v in variables.items() if v.ndim == 1 and n in obj.coords),
        ]
        raise ValueError(
            f"{shown(request.name)} is not a dimension or a 1-D coordinate. "
            f"Choose from {shown(list(dict.fromkeys(choices)))}."
            + several_dimensions(variables.get(request.name))
        )
    check_known_sizes({dim: obj.sizes[dim]}, "the integral")
    if request.verb == "weights" or request.min_coverage:
        check_known_sizes(obj.sizes, "weights" if request.verb == "weights" else "min_coverage")
    if not obj.sizes[dim]:
        raise ValueError(f"{dim!r} has length 0: there are no samples. Check the selection.")
    if coord is None:
        name = request.name
        return (
            dim,
            name,
            variables[name] if name in variables else xr.Variable([dim], np.arange(obj.sizes[dim])),
        )
    if isinstance(coord, xr.DataArray):
        name, variable = coord.name, aligned(obj, coord, "coord")
        # A coordinate keeps its name through arithmetic. It needs a new one, so that a weight
        # tabulated along the original is not read at the changed positions.
        if name is None or (
            (name in variables or name == dim) and not same_values(variable, variables.get(name))
        ):
            name = f"{dim}_coord"
    elif isinstance(coord, Hashable) and coord in variables:
        name, variable = coord, variables[coord]
    else:
        raise ValueError(
            f"coord={shown(coord)} is neither a DataArray nor one of the names "
            f"{shown(list(variables))}. Pass the positions as a DataArray."
        )
    if dim not in variable.dims:
        raise ValueError(
            f"coord has the dimensions {variable.dims}, which lack {dim!r}. "
            "It must give a position for each sample along the axis."
        )
    return dim, name, variable
