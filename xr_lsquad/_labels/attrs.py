"""The attributes and units of a result."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from .axis import Axis
from .quantities import as_difference, is_quantity, parse_unit
from .units import product

# These describe the stored samples, and no result.
_OF_SAMPLES = frozenset(
    {"actual_range", "_FillValue", "missing_value", "scale_factor", "add_offset", "coordinates"}
    | {"ancillary_variables", "flag_values", "flag_masks", "flag_meanings", "resolution"}
    | {"valid_delta", "C_format", "FORTRAN_format", "axis", "bounds"}
)
# These describe the quantity, which a mean keeps and an integral changes.
_OF_QUANTITY = frozenset(
    {"units", "units_metadata", "standard_name", "valid_min", "valid_max", "valid_range"}
    | {"unpacked_valid_range", "positive"}
)


def _factors(axes: Sequence[Axis]) -> list[Any]:
    return [units for axis in axes for units in (axis.weighting.units, axis.units)]


def result_attrs(attrs: Mapping[Any, Any], axes: Sequence[Axis], mean: bool) -> dict[Hashable, Any]:
    """The attributes that still hold after integrating, or averaging, along `axes`."""
    stale = _OF_SAMPLES if mean else _OF_SAMPLES | _OF_QUANTITY
    kept = {key: value for key, value in attrs.items() if key not in stale}
    if not mean and "units" in attrs and (units := product([attrs["units"], *_factors(axes)])):
        kept["units"] = units
    return kept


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
