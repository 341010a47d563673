"""Run a call on a DataArray, Dataset or DataTree, and label what comes back."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core._notes import Notes, emit
from .axis import Axis, dimension_of, resolve
from .options import Call
from .variables import integrate, is_numeric


def evaluate(obj: Any, call: Call) -> Any:
    """The result of `call`, of the same type as `obj`."""
    notes: Notes = {}
    if isinstance(obj, xr.DataTree):
        result: Any = _tree(obj, call, notes)
    elif isinstance(obj, xr.Dataset):
        result = _dataset(obj, call, notes)
    else:
        axes = axes_of(obj, call)
        check_numeric(obj)
        result = labelled(obj, axes, *integrate(obj.variable, axes, call, notes))
    emit(notes)
    return result


def check_numeric(array: xr.DataArray) -> None:
    """Refuse data that cannot be integrated."""
    if not is_numeric(array):
        raise ValueError(
            f"{'The data' if array.name is None else repr(array.name)} has type {array.dtype}, "
            "which is not numeric. Convert it to numbers first."
        )


def axes_of(obj: Any, call: Call) -> list[Axis]:
    """The axes of a DataArray or Dataset, in the order of integration."""
    axes = [resolve(obj, options, call.verb, call.mean) for options in call.axes]
    for k, axis in enumerate(axes):
        needs = {axis.dim, *(d for field in axis.fields.values() for d in field.dims)}
        for earlier in axes[:k]:
            if earlier.dim == axis.dim:
                raise ValueError(f"dim names the dimension {axis.dim!r} twice. Give it once.")
            if earlier.dim in needs and call.verb != "cumulative":
                raise ValueError(
                    f"The coord or bounds of {axis.dim!r} vary along {earlier.dim!r}, which is "
                    f"integrated away first. Put {axis.dim!r} before {earlier.dim!r} in dim."
                )
    return axes


def _consumed(axes: Sequence[Axis]) -> set[Hashable]:
    return {axis.dim for axis in axes if axis.job.verb not in ("cumulative", "weights")}


def _with_new_coords(result: Any, axes: Sequence[Axis]) -> Any:
    for axis in axes:
        for coords in axis.coords:
            result = result.assign_coords(coords)
        if axis.bins is not None:
            result = result.assign_coords({axis.bins.dim: (axis.bins.dim, axis.bins.labels)})
    return result


def labelled(
    array: xr.DataArray, axes: Sequence[Axis], dims: Any, values: Any, attrs: Any
) -> xr.DataArray:
    """A result with the name and the surviving coordinates of `array`."""
    gone = _consumed(axes)
    coords = array.coords.variables
    simple = all(c.ndim <= 1 and (n in gone or not gone & {*c.dims}) for n, c in coords.items())
    if simple and dims == tuple(d for d in array.dims if d not in gone):
        # By far the quickest public way to a DataArray with these coordinates.
        result = array.isel(dict.fromkeys(gone, 0), drop=True) if gone else array.copy(deep=False)
        if not any(axis.bins for axis in axes):
            result.data, result.attrs, result.encoding = values, attrs, {}
            return result
    unwanted = [n for n, c in array.coords.variables.items() if set(c.dims) - (set(dims) - gone)]
    result = xr.DataArray(xr.Variable(dims, values, attrs), array.drop_vars(unwanted).coords)
    result.name = array.name
    return _with_new_coords(result, axes)


def _cell_bounds(dataset: xr.Dataset) -> set[Hashable]:
    """The names of the variables that CF marks as the bounds of cells."""
    return {
        name
        for variable in dataset.variables.values()
        for source in (variable.attrs, variable.encoding)
        for key in ("bounds", "climatology")
        if isinstance(name := source.get(key), str)
    }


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


def _dataset(dataset: xr.Dataset, call: Call, notes: Notes) -> xr.Dataset:
    axes = axes_of(dataset, call)
    along, gone = {axis.dim for axis in axes}, _consumed(axes)
    cells = {
        n
        for n in _cell_bounds(dataset)
        if n in dataset.variables and along & {*dataset.variables[n].dims}
    }
    variables = {}
    for name in dataset.data_vars:
        variable = dataset.variables[name]
        own = [axis for axis in axes if axis.dim in variable.dims]
        if not own:
            variables[name] = _writable(variable)
        elif is_numeric(variable) and name not in cells:
            variables[name] = xr.Variable(*integrate(variable, own, call, notes))
    unwanted = [n for n, c in dataset.coords.variables.items() if n in cells or gone & {*c.dims}]
    frame = dataset.drop_vars([*dataset.data_vars, *unwanted]).copy()
    for variable in frame.variables.values():
        for source in variable.attrs, variable.encoding:
            for key in "bounds", "climatology":
                if isinstance(source.get(key), str) and source[key] in cells:
                    del source[key]
    result = xr.Dataset(variables, frame.coords, dataset.attrs if call.keep_attrs else None)
    return _with_new_coords(result, axes)


def _tree(tree: xr.DataTree, call: Call, notes: Notes) -> xr.DataTree:
    nodes = {node.relative_to(tree): node.to_dataset() for node in tree.subtree}
    dims = {}
    for options in call.axes:
        found = [
            d for node in nodes.values() if (d := dimension_of(node, options.name)) is not None
        ]
        if not found:
            choices = list(dict.fromkeys(d for node in nodes.values() for d in node.sizes))
            raise ValueError(
                f"{options.name!r} is not a dimension or a 1-D coordinate of any node of the tree. "
                f"Choose from {choices}."
            )
        dims[options.name] = found[0]

    results = {}
    for path, node in nodes.items():
        used = {d for variable in node.data_vars.values() for d in variable.dims}
        own = {o.name: dimension_of(node, o.name) or dims[o.name] for o in call.axes}
        if call.verb != "cumulative":
            # A node that only holds the coordinate for its children has nothing to integrate.
            node = node.drop_dims({d for d in own.values() if d in node.sizes and d not in used})
        axes = tuple(options for options in call.axes if own[options.name] in used)
        try:
            results[path] = _dataset(node, call._replace(axes=axes), notes) if axes else node
        except ValueError as error:
            raise ValueError(f"In the node {path!r}: {error}") from error
    return xr.DataTree.from_dict(results, name=tree.name)
