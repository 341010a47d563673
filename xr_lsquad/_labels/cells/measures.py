"""Cells that are given by their sizes: thicknesses, areas or volumes."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..companions import aligned, variables_of
from ..coordinates import coordinate_of, dimension_of
from ..positions import Positions
from ..request import Request
from ..scales import Ruler, scale_of, to_positions
from ..times.clock import Clock
from .variables import cf_measures

_ELSEWHERE = (
    "Models usually keep such a variable in a file of its own: in CMIP under the table fx or Ofx, "
    "and otherwise in the grid or static file. Open that and pass the variable as measure."
)
_ONE_DIMENSION = "If it holds the sizes, rename its dimension. Bounds and interfaces go in cells."
_SEVERAL_DIMENSIONS = (
    "Multiply it by the cells' sizes along that dimension, or give cells for that one in a dict."
)


def with_named_measures(obj: Any, call: Sequence[Request], label: Any = None) -> list[Request]:
    """`call` with a name for each `measure=True`, for a DataArray or a Dataset's variable `label`.

    A variable that names no measure takes that of the first one along these dimensions that does.
    """
    return [o._replace(measure=_named(obj, o, label)) if o.measure is True else o for o in call]


def _named(obj: Any, request: Request, label: Any) -> str:
    dims, variables = {dimension_of(obj, name) for name in request.span}, variables_of(obj)
    if isinstance(obj, xr.DataArray):
        label, measures = obj.name, cf_measures(obj.variable)
    else:
        along = [name for name in obj.data_vars if dims <= set(variables[name].dims)]
        naming = [n for n in (label, *along) if n in variables and cf_measures(variables[n])]
        label, measures = (naming[0], cf_measures(variables[naming[0]])) if naming else (None, {})
    who = "The data" if label is None else repr(label)
    if not measures:
        raise ValueError(
            "measure=True needs the attribute 'cell_measures', but the data along "
            f"{list(request.span)} has none. Pass the sizes of the cells as measure, by name or "
            "as a DataArray."
        )
    # An area is preferred, unless only a volume spans the dimensions.
    names = sorted(measures.values(), key=lambda name: name != measures.get("area"))
    held = [name for name in names if name in variables and dims <= set(variables[name].dims)]
    absent = [name for name in names if name not in variables]
    if held and not (names[0] in absent and len(dims) < 3):
        return held[0]
    if not absent:
        return names[-1]
    carried = " If the Dataset has it, call the method there." * isinstance(obj, xr.DataArray)
    raise ValueError(
        f"{who} names {absent[0]!r} in its cell_measures, but that variable is not here.{carried} "
        f"{_ELSEWHERE}"
    )


def from_measure(obj: Any, request: Request, dim: Hashable, given: Any) -> Positions:
    """The cells along `dim` whose sizes are `given`, or are all 1 if that is None."""
    name = str(request.name)
    dims = [dimension_of(obj, other) or other for other in request.span]
    if given is not None and (missing := [d for d in dims if d not in given.dims]):
        raise ValueError(
            f"measure has the dimensions {given.dims}, but it must span all of {dims}, and lacks "
            f"{missing[0]!r}. {_ONE_DIMENSION if len(dims) == 1 else _SEVERAL_DIMENSIONS}"
        )
    if given is None or dim != dims[0]:
        # Any sizes have been used along the first dimension, and what is left is a plain sum.
        ones = np.ones(obj.sizes[dim])
        return Positions(
            {"size": xr.Variable([dim], ones)}, Ruler(name, "1"), "1", ones, ones.dtype
        )

    variable = aligned(obj, given, "measure")
    if variable.dtype == object and variable.chunks is not None:
        variable = variable.astype("m8[us]")  # Lazy cftime dates differ by Python's timedeltas.
    if variable.dtype.kind == "m":
        units = {"units": Clock(name, np.zeros(1), request.datetime_unit).units}
        step = np.timedelta64(1, request.datetime_unit)  # type: ignore[call-overload]
        variable = xr.Variable(variable.dims, variable.data / step, units)
    if variable.dtype.kind not in "biuf":
        raise ValueError(
            f"measure has type {variable.dtype}, but the sizes of cells are real numbers or "
            "durations. Bounds and interfaces go in cells."
        )
    variable = variable.astype(float) if variable.dtype.kind == "b" else variable
    values, scale, units = scale_of(name, variable, request.datetime_unit)
    arrays = {"size": xr.Variable(variable.dims, to_positions(values, scale, "measure"))}
    return Positions(arrays, scale, units, values, values.dtype, given)


def stacking_order(obj: Any, request: Request) -> dict[str, xr.Variable]:
    """The coordinate that decides how the cells are stacked, if the call needs them stacked."""
    used = request.needs_positions
    if used is None:
        return {}
    _, name, coordinate = coordinate_of(obj, request)
    try:
        values, scale, _ = scale_of(str(name), coordinate, request.datetime_unit)
    except ValueError:  # Labels such as names put the cells in no order.
        return {}
    if values.dtype.kind in "MO" and used != "a cumulative integral":
        raise ValueError(
            f"A measure says how long the cells along {name!r} are, but not at which dates they "
            f"start, so it cannot be used with {used}. Pass cells too: a frequency such as "
            "'MS', or the bounds."
        )
    return {"x": xr.Variable(coordinate.dims, to_positions(values, scale, repr(name)))}
