"""Run a call on each variable of a Dataset."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from .._apply.reuse import Sharing
from ..core._notes import AssumptionWarning, Notes
from .attrs import with_true_measures
from .axis import Axis
from .cells.measures import with_named_measures
from .cells.variables import cf_bounds, geometry_names, with_bounds_by_name, without_copied_bounds
from .containers import axes_of, consumed, dims_needed, for_variable, with_new_coords
from .coordinates import dimension_of
from .request import Request
from .variables import integrate, is_numeric


def _writable(variable: xr.Variable) -> xr.Variable:
    """A variable that passes through, less fill values that xarray reads but cannot write."""
    fill, missing = (variable.encoding.get(key) for key in ("_FillValue", "missing_value"))
    if fill is not None and missing is not None and not np.array_equal(fill, missing):
        variable = variable.copy(deep=False)
        del variable.encoding["missing_value"]
    if fill is not None and variable.dtype == object and not variable.size:
        variable = variable.copy(deep=False)
        variable.encoding = {}
    return variable


def _axes_for(dataset: xr.Dataset, variable: xr.Variable, axes: Sequence[Axis]) -> list[Axis]:
    """The axes that a variable has, or gains from the weights, positions and bounds on those."""
    along = {axis.dim for axis in axes}
    dims = along.intersection(variable.dims)
    for _ in axes:
        for axis in axes:
            field = set(getattr(axis.weighting.field, "dims", ()))
            if axis.dim in dims or dims & {*axis.merged} or (axis.dim in field and field & dims):
                span = {dimension_of(dataset, name) for name in axis.request.span}
                dims |= along & (field | span | dims_needed(axis))
    return [axis for axis in axes if axis.dim in dims]


def over_dataset(dataset: xr.Dataset, call: Sequence[Request], notes: Notes) -> xr.Dataset:
    """The result of `call` for each variable that has its dimensions."""
    along = {dimension_of(dataset, request.name) for request in call}
    call = with_bounds_by_name(dataset, call)
    dataset = without_copied_bounds(dataset, along)
    cells = cf_bounds(dataset) | geometry_names(dataset, call)
    cells = {n for n in cells if n in dataset.variables and along & {*dataset.variables[n].dims}}
    names = [name for name in dataset.data_vars if name not in cells]

    # With measure=True each variable names its own measure, and so has axes of its own.
    axes, own = axes_of(dataset, call), {}
    resolved: dict[Hashable, list[Axis]] = {}
    for name in names:
        variable, found = dataset.variables[name], axes
        if any(o.measure is True for o in call) and _axes_for(dataset, variable, axes):
            named = with_named_measures(dataset, call, name)
            sizes = tuple(o.measure for o in named if isinstance(o.measure, str))
            found = resolved[sizes] = resolved.get(sizes) or axes_of(dataset, named)
        own[name] = _axes_for(dataset, variable, found)
    users = Counter((id(axis), dataset.variables[name].dims) for name in own for axis in own[name])
    sharing = {key: Sharing(count) for key, count in users.items()}

    variables, gone = {}, consumed(axes)
    for name in names:
        variable = dataset.variables[name]
        if not own[name]:
            variables[name] = _writable(variable)
        elif is_numeric(variable):
            its = [replace(axis, sharing=sharing[id(axis), variable.dims]) for axis in own[name]]
            dims, values, attrs = integrate(
                variable, for_variable(dataset, variable, its, notes), notes
            )
            variables[name] = xr.Variable(dims, values, with_true_measures(attrs, dataset, its))
    for name in variables.keys() & {axis.bins.dim for axis in axes if axis.bins is not None}:
        notes[AssumptionWarning, "replaced", name] = (
            f"The labels of the bins replace the variable {name!r} in the result. Rename that "
            "variable to keep it, or drop it first."
        )
    unwanted = [n for n, c in dataset.coords.variables.items() if n in cells or gone & {*c.dims}]
    frame = dataset.drop_vars([*dataset.data_vars, *unwanted]).copy()
    for variable in frame.variables.values():
        for source in variable.attrs, variable.encoding:
            for key in "bounds", "climatology":
                if isinstance(source.get(key), str) and source[key] in cells:
                    del source[key]
    result = xr.Dataset(variables, frame.coords, dataset.attrs if call[0].keep_attrs else None)
    return with_new_coords(result, axes)
