"""An integral with its error bars."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import xarray as xr

from .._apply.graphs.inputs import check_known_sizes
from ..core._arguments import is_number
from ..core._job import Output
from ..core._notes import Notes, emit
from .attrs import result_attrs, result_unit, with_unit
from .axis import Axis
from .companions import aligned
from .containers import axes_of, check_numeric, for_variable, labelled
from .inspection import weights_of
from .quantities import as_difference, convert, is_quantity, parse_unit, strip
from .ranges import as_result
from .request import Request
from .scales import data_of, is_lazy
from .variables import bare, field_weight, in_turn

# Margins on the two parts of the error. The second is the larger because white noise gives an
# error 1.7 times that of a random walk with the same differences. Nine in ten then needs
# 1.7 * 1.645 = 2.8, and `Roughness` counts on the rest when it allows for having few samples.
_ON_DISTANCE, _ON_ROUGHNESS = 3.0, 4.0


def estimate(array: xr.DataArray, call: Sequence[Request], noise: Any) -> xr.Dataset:
    """The Dataset of `integral`, `error` and, if `noise` is given, `noise`."""
    check_known_sizes(array.sizes, "estimate")
    axes = axes_of(array, call)
    check_numeric(array)
    values, unit = bare(array.variable)
    data, field = xr.Variable(array.dims, values), field_weight(axes, values.dtype)
    variance = None if noise is None else _deviation(array, noise, unit) ** 2
    if field is not None:
        data = data * field
        variance = None if variance is None else variance * abs(field) ** 2

    notes: Notes = {}
    error = None
    axes = for_variable(array, array.variable, axes, notes)
    for axis in axes:
        integral = in_turn(data, [axis], notes)
        own = _discretisation(data, integral, axis)
        if error is not None or variance is not None:
            # A NaN just past a bound changes the weights beside it.
            bounded = axis.late is not None or axis.job.a is not None or axis.job.b is not None
            size = abs(weights_of(axis, data, {}, by_column=bounded or bool(axis.fields)))
            variance = None if variance is None else _weighted_sum(size**2, variance, axis)
            own = own if error is None else own + _weighted_sum(size, error, axis)
        data, error = integral, own
    emit(notes)

    assert error is not None
    real = np.finfo(data.dtype).dtype
    parts = {"integral": data, "error": error.astype(real)}
    if variance is not None:
        parts["noise"] = (variance**0.5).where(data.notnull()).astype(real)
    unit = result_unit(unit, array.attrs, axes, mean=False)
    attrs = result_attrs(array.variable, axes, mean=False) if call[0].keep_attrs else {}
    units = {"units": attrs["units"]} if "units" in attrs and unit is None else {}
    result = {}
    for name, part in parts.items():
        part = part.transpose(*data.dims, ...)
        own_attrs = {k: v for k, v in attrs.items() if k != "units" and name == "integral"} | units
        result[name] = labelled(array, axes, part.dims, with_unit(part.data, unit), own_attrs)
    return xr.Dataset(result)


def _discretisation(data: xr.Variable, integral: xr.Variable, axis: Axis) -> xr.Variable:
    """The distance to a less cautious rule sees what is resolved, and the roughness what is not."""
    if axis.job.cells is not None:
        return in_turn(data, [axis.giving(Output.ERROR)], {}).where(integral.notnull())
    reference = axis.changed(method="reference", degree=None)
    distance = abs(integral - in_turn(data, [reference], {}))
    roughness = in_turn(data, [reference.giving(Output.ERROR)], {})
    rounding = float(np.finfo(integral.dtype).eps) * abs(integral)
    # The two parts are independent, so their squares add.
    both = cast(xr.Variable, np.hypot(_ON_DISTANCE * distance, _ON_ROUGHNESS * roughness))
    return both + rounding


def _weighted_sum(size: xr.Variable, values: xr.Variable, axis: Axis) -> xr.Variable:
    """A sample with a weight of zero may have a NaN for its own error."""
    counts = size != 0 if axis.before is None else (size != 0) & axis.before
    return as_result((size * values).where(counts, 0).sum([axis.dim], skipna=False), axis.dim)


def _deviation(array: xr.DataArray, noise: Any, data_unit: Any) -> xr.Variable:
    """`noise` in the data's units."""
    labelled_noise = isinstance(noise, xr.DataArray)
    values, unit = strip(data_of(aligned(array, noise, "noise")) if labelled_noise else noise)
    valid = values.dtype.kind in "iuf" if labelled_noise else is_number(values) and values < np.inf
    if not valid or (not is_lazy(values) and np.any(values < 0)):
        raise ValueError(
            f"noise={noise if not labelled_noise else 'DataArray'!r} is not a standard deviation. "
            "Give a number of 0 or more, or a DataArray of them."
        )
    if unit is not None:
        target = array.attrs.get("units") if data_unit is None else data_unit
        target = (
            as_difference(target)
            if is_quantity(target)
            else target and parse_unit(unit, target, "the data")
        )
        values = convert(values, as_difference(unit), target, "noise")
    return xr.Variable(noise.dims if labelled_noise else (), values).astype(float)
