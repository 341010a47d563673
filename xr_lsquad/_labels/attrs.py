"""The attributes and units of a result."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from . import cell_methods
from .axis import Axis
from .packing import FILLS, PACKING
from .quantities import as_difference, is_quantity, parse_unit
from .units import product

# These describe the stored samples, so they are untrue of any result.
_OF_SAMPLES = frozenset(
    {*FILLS, *PACKING, "actual_range", "actual_min", "actual_max", "coordinates", "_ChunkSizes"}
    | {"ancillary_variables", "flag_values", "flag_masks", "flag_meanings", "resolution"}
    | {"valid_delta", "C_format", "FORTRAN_format", "axis", "bounds", "climatology"}
    | {"precision", "least_significant_digit", "quantization", "quantization_nsd"}
    | {"data_min", "data_max", "nodata", "nodatavals"}
    | {f"STATISTICS_{name}" for name in ("MINIMUM", "MAXIMUM", "MEAN", "STDDEV")}
)
# netCDF4 masks the values outside these as it reads a file.
_VALID_RANGE = frozenset({"valid_min", "valid_max", "valid_range"})
_OF_SUMMANDS = _VALID_RANGE | {"unpacked_valid_range"}
# These describe the quantity, which a mean keeps and an integral changes.
_OF_QUANTITY = _VALID_RANGE | frozenset(
    {"units", "units_metadata", "standard_name", "unpacked_valid_range", "positive"}
    | {"GRIB_units", "GRIB_cfName", "calendar"}
)


def _factors(axes: Sequence[Axis]) -> list[Any]:
    """The units that an integral multiplies the data's by."""
    return [units for axis in axes for units in (axis.weighting.units, axis.units)]


def result_attrs(variable: xr.Variable, axes: Sequence[Axis], mean: bool) -> dict[Hashable, Any]:
    """The attributes that hold after integrating, or averaging, `variable` along `axes`."""
    # A sum of amounts is an amount of the same kind.
    summed = all(axis.request.are_amounts and axis.request.weight is None for axis in axes)
    stale = _OF_SAMPLES | (frozenset() if mean else _OF_SUMMANDS if summed else _OF_QUANTITY)
    attrs = variable.attrs
    if mean and not _VALID_RANGE.isdisjoint(attrs) and not _stays_in_range(variable, axes):
        stale |= _VALID_RANGE
    kept = {key: value for key, value in attrs.items() if key not in stale}
    if (
        not (mean or summed)
        and "units" in attrs
        and (units := product([attrs["units"], *_factors(axes)]))
    ):
        kept["units"] = units
    if "cell_methods" in attrs or any(axis.bins for axis in axes):
        methods = kept.pop("cell_methods", "")
        for axis in axes:
            methods = cell_methods.after(methods, _names(axis), _done(axis, mean))
        kept |= {"cell_methods": methods} if methods else {}
    return kept


def _stays_in_range(variable: xr.Variable, axes: Sequence[Axis]) -> bool:
    """Whether a mean is sure to lie within the variable's valid range."""
    # CF gives the range of a packed variable in packed numbers. Arithmetic loses the encoding
    # that says so, and leaves only the integer type of the range to tell.
    packed = any(key in variable.attrs or key in variable.encoding for key in PACKING)
    limits = [variable.attrs[key] for key in _VALID_RANGE & variable.attrs.keys()]
    packed |= variable.dtype.kind == "f" and any(
        isinstance(limit, np.ndarray | np.generic) and limit.dtype.kind in "iu" for limit in limits
    )
    return not packed and all(map(_cannot_overshoot, axes))


def _cannot_overshoot(axis: Axis) -> bool:
    """Whether a mean is one over the whole axis, with weights that are not negative."""
    job, weighting = axis.job, axis.weighting
    in_part = axis.bins or axis.fields or axis.late is not None or (job.a, job.b) != (None, None)
    tabulated = weighting.tables is not None or weighting.field is not None
    return not (in_part or tabulated or callable(weighting.function) or job.method == "ls")


def _names(axis: Axis) -> set[str]:
    """The names that `cell_methods` may have for an axis."""
    coordinate = axis.job.coordinate
    return {str(axis.dim), coordinate.name, *(["time"] if coordinate.is_time else [])}


def _done(axis: Axis, mean: bool) -> str | None:
    """What was done along an axis, in the words of `cell_methods`."""
    if axis.request.verb == "cumulative" or axis.absorbed:
        return None
    method = "mean" if mean else "sum"
    if axis.bins is not None and axis.bins.pooled:
        cycles = axis.bins.cycles
        steps = (
            [f" within {cycles[0]}", *(f" over {cycle}" for cycle in cycles)] if cycles else [""]
        )
        return " ".join(f"{axis.dim}: {method}{step}" for step in steps)
    return f"{axis.dim if axis.bins is None else axis.bins.dim}: {method}"


def with_true_measures(attrs: dict[Hashable, Any], obj: Any, axes: Sequence[Axis]) -> Any:
    """`attrs` without the `cell_measures` of cells that integrating `obj` has merged."""
    if "cell_measures" not in attrs:
        return attrs
    variables = obj.coords.variables if isinstance(obj, xr.DataArray) else obj.variables
    merged = [axis for axis in axes if axis.request.verb != "cumulative"]

    def holds(name: str) -> bool:
        if name in variables:
            return not any(axis.dim in variables[name].dims for axis in axes)
        # A measure that is kept in another file is one of space, and the same at all times.
        return all(axis.job.coordinate.is_time for axis in merged)

    pairs = re.findall(r"(\w+):\s*(\S+)", str(attrs["cell_measures"]))
    text = " ".join(f"{kind}: {name}" for kind, name in pairs if holds(name))
    others = {key: value for key, value in attrs.items() if key != "cell_measures"}
    return attrs | {"cell_measures": text} if text else others


def result_unit(unit: Any, attrs: Mapping[Any, Any], axes: Sequence[Axis], mean: bool) -> Any:
    """The pint unit of the result as a quantity, or None if no pint units are involved.

    As in pint's own arithmetic, a factor with no units at all counts as dimensionless.
    """
    if mean:
        return unit
    factors = [attrs.get("units") if unit is None else unit, *_factors(axes)]
    like = next(filter(is_quantity, factors), None)
    if like is None:
        return None
    result = type(like)(1, "")
    for factor in factors:
        if factor is not None:
            known = factor if is_quantity(factor) else parse_unit(like, str(factor), "an input")
            result = result * as_difference(known)
    return result


def with_unit(values: Any, unit: Any) -> Any:
    """`values` as a quantity in `unit`, if there is one."""
    if unit is None:
        return values
    return type(unit)(values if unit.magnitude == 1 else values * float(unit.magnitude), unit.units)
