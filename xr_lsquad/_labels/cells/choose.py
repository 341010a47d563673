"""Tell the forms of `cells` and `measure` apart."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core._shown import shown
from ..companions import variables_of
from ..positions import Positions, points_of
from ..quantities import is_quantity
from ..request import Request, is_place, is_stack
from ..times.periods import is_frequency
from .bounds import as_pairs, from_bounds, own_bounds
from .measures import from_measure, stacking_order
from .stamps import from_stamps


def cells_of(obj: Any, request: Request, dim: Hashable, coordinate: xr.Variable) -> Positions:
    """The cells along the dimension `dim` of a DataArray or Dataset."""
    if request.measure is None:
        return _placed(obj, request, dim, coordinate)
    given = None if request.are_amounts else _array(obj, request.measure, "measure", [dim])
    sizes = from_measure(obj, request, dim, given)
    if request.is_placed:
        cells = _placed(obj, request, dim, coordinate)
    elif request.are_amounts and not request.stack and _reads_positions(request):
        # Amounts that have no cells lie whole at their coordinate.
        cells = points_of(str(request.name), coordinate, request)
        cells = cells._replace(arrays=dict.fromkeys(("low", "high"), cells.arrays["x"]))
    else:
        return sizes._replace(arrays=sizes.arrays | stacking_order(obj, request))
    return cells._replace(arrays=cells.arrays | sizes.arrays, measure=sizes)


def _reads_positions(request: Request) -> bool:
    """Whether the call needs more of the cells than their sizes and their order."""
    order_only = request.needs_positions in (None, "a cumulative integral")
    return not order_only or isinstance(request.weight, str | xr.DataArray)


def _placed(obj: Any, request: Request, dim: Hashable, coordinate: xr.Variable) -> Positions:
    """The cells that the option `cells` describes."""
    given = request.cells
    if given is True:
        return from_bounds(obj, request, dim, own_bounds(obj, request.name, coordinate))
    timed = coordinate.dtype.kind in "mMO"
    named = variables_of(obj).get(given) if isinstance(given, str) else None
    if is_stack(given) and named is None:
        raise ValueError(
            f"cells='stack' piles up the cells' thicknesses from 0, but there is no measure along "
            f"{request.name!r}. Pass the thicknesses as measure."
        )
    # "D" is a frequency, even beside a variable of that name.
    is_name = named is not None and (not timed or named.dtype.kind in "mMO" or len(given) > 2)
    if is_place(given) or (timed and is_frequency(given) and not is_name and "_" not in str(given)):
        return from_stamps(obj, request, dim, coordinate)
    return from_bounds(obj, request, dim, _array(obj, given, "cells", [dim, "_ends"]))


def _array(obj: Any, given: Any, option: str, dims: list[Hashable]) -> xr.DataArray:
    """A DataArray for a name or a plain array, which is taken to have these `dims`."""
    if isinstance(given, xr.DataArray):
        return given
    if isinstance(given, xr.Variable):
        return xr.DataArray(given)
    if isinstance(given, str) and given in variables_of(obj):
        return obj[given]
    if isinstance(given, pd.IntervalIndex):
        given = as_pairs(given)
    if 0 < np.ndim(given) <= len(dims):
        data = given if is_quantity(given) or hasattr(given, "dask") else np.asanyarray(given)
        return xr.DataArray(data, dims=dims[: np.ndim(given)])
    forms = (
        "Give the sizes of the cells as a DataArray or a variable's name, or pass True. "
        "For amounts, which count once each, pass 1."
    )
    if option == "cells":
        forms = (
            "Give 'start', 'centre' or 'end', or give the bounds as a DataArray or a variable's "
            "name. A frequency such as 'MS' needs a coordinate of decoded times."
        )
    if not isinstance(given, str):
        raise ValueError(f"{option}={shown(given)} does not describe cells. {forms}")
    if isinstance(obj, xr.DataArray) and given.isidentifier() and len(given) > 2:
        forms += f" If it is a variable of the Dataset, pass {option}=ds.{given}."
    raise ValueError(
        f"{option}={given!r} is not among the variables {shown(list(variables_of(obj)))}. {forms}"
    )
