"""Integrals and means of one variable along one or more axes."""

from collections.abc import Sequence
from functools import partial, reduce
from operator import mul
from typing import Any

import numpy as np
import xarray as xr

from .._apply.checks import checked
from .._apply.graphs.inputs import check_known_sizes
from .._apply.limits import check_growth
from ..core._arrays.product import result_dtype
from ..core._job import Output
from ..core._notes import Notes, emit
from ..core._sums import Sums, mean_of
from ..core._uses import Use
from .attrs import result_attrs, result_unit, with_unit
from .axis import SUM, Axis
from .cells.merged import merged
from .quantities import strip
from .scales import data_of, is_lazy


def is_numeric(variable: Any) -> bool:
    """Whether a variable can be integrated."""
    return variable.dtype.kind in "biufc"


def bare(variable: xr.Variable) -> tuple[Any, Any]:
    """A variable's NumPy or dask array, and its pint unit if it has one."""
    values, unit = strip(data_of(variable))
    return values if is_lazy(values) else np.asarray(values), unit


def field_weight(axes: Sequence[Axis], dtype: np.dtype) -> xr.Variable | None:
    """The product of the weights that vary by column, in the precision of data of type `dtype`."""
    fields = [axis.weighting.field for axis in axes if axis.weighting.field is not None]
    cast = (field.astype(result_dtype(dtype, field.dtype), copy=False) for field in fields)
    return reduce(mul, cast) if fields else None


def times(data: xr.Variable, field: xr.Variable) -> xr.Variable:
    """`data` times a weight that varies by column."""
    check_growth([data.data, field.data], tuple((dict(data.sizes) | dict(field.sizes)).values()))
    return data * field


def in_turn(variable: xr.Variable, axes: Sequence[Axis], notes: Notes) -> xr.Variable:
    """A variable with a bare array, run through each of `axes`."""
    dims, values = variable.dims, variable.data
    for axis in axes:
        dims, values = axis.run(dims, values, notes)
    return xr.Variable(dims, values)


def integrate(variable: xr.Variable, axes: Sequence[Axis], notes: Notes) -> tuple[Any, Any, Any]:
    """The dimensions, values and attributes of the result."""
    values, unit = bare(variable)
    dims, values, steps = merged(variable.dims, values, axes)
    mean = axes[0].request.mean
    uneven = sum(not axis.absorbed for axis in steps) > 1 and any(
        a.fields or a.job.skipna or a.request.measure is not None for a in axes
    )
    if mean and (uneven or any(axis.weighting.field is not None for axis in axes)):
        result = _ratio(xr.Variable(dims, values), steps, notes)
        dims, values = result.dims, result.data.astype(result_dtype(values.dtype, result.dtype))
    else:
        if (field := field_weight(axes, values.dtype)) is not None:
            weighted = times(xr.Variable(dims, values), field)
            dims, values = weighted.dims, weighted.data
        for axis in steps:
            dims, values = axis.run(dims, values, notes)
    unit = result_unit(unit, variable.attrs, axes, mean)
    attrs = result_attrs(variable, axes, mean) if axes[0].request.keep_attrs else {}
    if unit is not None:
        attrs.pop("units", None)
    return dims, with_unit(values, unit), attrs


def in_sums(axes: Sequence[Axis], output: Output) -> Axis:
    """The first of `axes`, set to give sums for the others to work on.

    If those leave out missing cells anyway, a column without a valid cell may give 0 as well as
    NaN, which spares a chunked axis a look at all its chunks.
    """
    later = [axis.job.uses(axis.fields) for axis in axes[1:] if not axis.absorbed]
    skips, minds_neighbours = Use.CELLS | Use.SKIPNA, Use.DEGREE | Use.HOLD
    lenient = all(skips in uses and not uses & minds_neighbours for uses in later)
    return axes[0].giving(output, empty_is_zero=lenient)


def _ratio(data: xr.Variable, axes: Sequence[Axis], notes: Notes) -> xr.Variable:
    """A mean as the ratio of two integrals, where a mean of means would weigh columns wrongly.

    They are in double precision, because they can overflow where the mean does not.
    """
    check_known_sizes(data.sizes, "this mean")
    field = field_weight(axes, np.dtype(float))
    for axis in axes:
        if not (axis.fields or axis.absorbed) and axis.late is None and field is None:
            checked(axis.job)  # This refuses a weight that integrates to zero.
    plain = [axis.giving(Output.INTEGRAL) for axis in axes]
    if field is None:
        sums = in_turn(data, [in_sums(axes, Output.SUMS), *plain[1:]], notes)
        total, divisor, counted = (sums.isel({SUM: k}) for k in (0, 1, -1))
    else:
        weighted = times(data, field)
        ones = xr.where(weighted.isnull(), np.nan, field).transpose(*weighted.dims)
        total, divisor, counted = (in_turn(v, plain, notes) for v in (weighted, ones, abs(ones)))
    divided: xr.Variable = xr.apply_ufunc(
        partial(_divide, name=str(axes[0].dim)),
        total,
        divisor,
        counted,
        dask="parallelized",
        output_dtypes=[total.dtype],
    )
    return divided


def _divide(total: Any, divisor: Any, counted: Any, name: str) -> Any:
    notes: Notes = {}
    mean = mean_of(Sums(total, divisor, counted), name, notes)
    emit(notes)
    return mean
