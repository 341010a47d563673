"""Which results of a variable exist, and which cover enough of their range for `min_coverage`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core._job import Binned, Classes, Fields, Job, Output
from ..core._weight.forms import CosLatitude, Function, Steps, Table
from .axis import Axis
from .ranges import as_result
from .variables import bare, field_weight, in_sums, in_turn
from .weighting import Weighting

#: A share that falls short of `min_coverage` by no more than this has met it but for rounding.
_ROUNDING = 1e-9


def with_masks(axes: Sequence[Axis], variable: xr.Variable) -> list[Axis]:
    """`axes`, each with the masks that apply to this `variable` before and after it."""
    axes = _linked(axes) if len(axes) > 1 and not axes[0].merged else list(axes)
    for k, axis in enumerate(axes):
        request = axis.request
        if axis.has_own_ranges and axis.job.cells is not None and not axis.job.coordinate.by_column:
            axes[k] = axis = _with_after(axis, _touches(axis, variable.sizes[axis.dim]))
        if not request.min_coverage or (request.jointly and k < len(axes) - 1):
            continue
        first = 0 if request.jointly else k
        data = xr.Variable(variable.dims, bare(variable)[0])
        field = field_weight(axes, np.dtype(float))
        if first:
            data = in_turn(data if field is None else data * field, axes[:first], {})
            field = axis.weighting.field
            field = None if field is None or set(field.dims) - set(data.dims) else field
        counted, whole = _extents(data, field, axes[first : k + 1])
        enough = ~(counted < (request.min_coverage - _ROUNDING) * whole)
        axes[k] = _with_after(axis, enough)
    return axes


def _with_after(axis: Axis, keep: xr.Variable) -> Axis:
    return replace(axis, after=keep if axis.after is None else axis.after & keep)


def _touches(axis: Axis, length: int) -> xr.Variable:
    """Which ranges touch a cell or have no length. Any other would be an error by itself."""
    plain = replace(axis, weighting=Weighting(), before=None, after=None)
    plain = plain.changed(weights=(None,), outside=("clip", "clip")).mapped(_counting)
    touches = in_turn(xr.Variable([axis.dim], np.ones(length)), [plain], {}) != 0
    a, b = axis.fields.get("a", axis.job.a), axis.fields.get("b", axis.job.b)
    return touches if a is None or b is None else touches | as_result(a == b, axis.dim)  # type: ignore[arg-type]


def _linked(axes: Sequence[Axis]) -> list[Axis]:
    """A column that has no cell, such as land, is NaN. To a later sum over cells it is nothing."""
    needs = [axis.job.cells is not None and not axis.job.skipna for axis in axes]
    result: list[Axis] = []
    exists: xr.Variable | None = None
    for k, axis in enumerate(axes):
        before, own = exists if needs[k] else None, None
        if any(needs[k + 1 :]) and axis.job.cells is not None:
            own = _existing(axis)
        exists = own if exists is None else exists if own is None else exists & own
        if exists is not None and axis.dim in exists.dims:
            exists = exists.any([axis.dim])
        result.append(replace(axis, before=before, after=None if before is None else exists))
    return result


def _existing(axis: Axis) -> xr.Variable | None:
    """Which cells have a size, if that differs by column."""
    fields = axis.fields
    if "size" in fields:
        return fields["size"] > 0
    if "interfaces" in fields:
        low, high = (fields["interfaces"][{axis.dim: part}] for part in np.s_[:-1, 1:])
        return abs(high - low) > 0
    return abs(fields["high"] - fields["low"]) > 0 if "low" in fields else None


def _extents(
    data: xr.Variable, field: xr.Variable | None, axes: Sequence[Axis]
) -> tuple[xr.Variable, xr.Variable]:
    """The integrals of |weight| over what counts and over the whole range."""
    sizes = {axis.dim: data.sizes[axis.dim] for axis in axes if axis.dim in data.dims}
    ones = xr.Variable(list(sizes), np.broadcast_to(1.0, tuple(sizes.values())))
    ones = ones if field is None else ones * abs(field)
    counting = [axis.mapped(_counting) for axis in axes]
    if not any(axis.job.skipna for axis in axes):
        data = ones
    elif field is None and axes[0].job.cells is not None:
        counting[0] = in_sums(counting, Output.COUNTED)
    else:
        data = xr.where(data.isnull(), np.nan, ones).transpose(*data.dims, ...)
    whole = []
    for axis in axes:
        unbounded: Fields = {
            name: array for name, array in axis.fields.items() if name not in ("a", "b")
        }
        uncut = replace(axis, fields=unbounded) if axis.job.by_calendar else axis
        whole.append(uncut.mapped(_whole))
    ones = ones if field is None else ones.fillna(0)
    return abs(in_turn(data, counting, {})), abs(in_turn(ones, whole, {}))


def _counting(job: Job) -> Job:
    """The job that integrates |weight| over what `job` counts."""
    weights = tuple(map(_absolute, job.weights))
    job = replace(job, weights=weights, complex_weight=False, output=Output.INTEGRAL)
    if job.cells is not None:
        return replace(job, degree=None)
    return replace(job, method="composite", degree=1, outside=("clip", "clip"))


def _whole(job: Job) -> Job:
    """The job that integrates |weight| over all of each range. A calendar bin is a whole period."""
    job = _counting(job)
    if isinstance(job.verb, Classes) and job.cells is not None:
        return job  # A class is all the cells in it.
    job = replace(job, a=None, b=None) if job.by_calendar else job
    if job.cells is not None:
        return replace(job, output=Output.ASKED, skipna=True)
    verb = replace(job.verb, calendar=False) if isinstance(job.verb, Binned) else job.verb
    return replace(job, verb=verb, outside=("hold", "hold"), max_gap=None)


def _absolute(weight: Any) -> Any:
    if isinstance(weight, Steps):
        return Steps(abs(weight.values))
    real = isinstance(weight, Table) and weight.values.dtype == float
    if weight is None or isinstance(weight, CosLatitude) or (real and (weight.values >= 0).all()):
        return weight
    return Function(partial(_modulus, weight))


def _modulus(weight: Any, x: Any) -> Any:
    return abs(weight(np.asarray(x)))
