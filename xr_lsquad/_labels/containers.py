"""What DataArrays and Datasets share: their axes, and the labels of a result."""

from collections.abc import Hashable, Sequence
from typing import Any

import xarray as xr

from .._doubts.labels import doubts_of_variable
from ..core._notes import Notes
from .attrs import with_true_measures
from .axis import Axis, resolve
from .bins import with_bins
from .cells.measures import with_named_measures
from .classes import with_classes
from .coverage import with_masks
from .request import Request
from .variables import is_numeric


def check_numeric(array: xr.DataArray) -> None:
    """Refuse data that cannot be integrated."""
    if not is_numeric(array):
        raise ValueError(
            f"{'The data' if array.name is None else repr(array.name)} has type {array.dtype}, "
            "which is not numeric. Convert it to numbers first."
        )


def for_variable(obj: Any, variable: xr.Variable, axes: Sequence[Axis], notes: Notes) -> list[Axis]:
    """`axes` made ready for one `variable` of `obj`."""
    notes.update(doubts_of_variable(obj, variable, axes))
    return with_masks(axes, variable)


def dims_needed(axis: Axis) -> set[Hashable]:
    """The axis itself, and the dimensions that its positions and bounds vary along."""
    return {axis.dim, *axis.merged, *(d for field in axis.fields.values() for d in field.dims)}


def axes_of(obj: Any, call: Sequence[Request]) -> list[Axis]:
    """The axes of a DataArray or Dataset, in the order of integration."""
    axes: list[Axis] = []
    verb = call[0].verb
    for request in with_named_measures(obj, call):
        if request.by is not None:
            request = request._replace(verb="integrate")
        axis, at = resolve(obj, request), len(axes)
        if request.of_cells and verb != "cumulative" and request.by is None:
            # Cells can be summed in any order, so they go before the dimensions they vary along.
            at = next((k for k, other in enumerate(axes) if other.dim in dims_needed(axis)), at)
        axes.insert(at, axis)
    for k, axis in enumerate(axes):
        for earlier in axes[:k]:
            if earlier.dim == axis.dim:
                raise ValueError(f"dim names the dimension {axis.dim!r} twice. Give it once.")
            if shared := dict(earlier.weighting.bank).keys() & dict(axis.weighting.bank).keys():
                raise ValueError(
                    f"The weights along {earlier.dim!r} and {axis.dim!r} both add the dimension "
                    f"{shared.pop()!r}. Rename it in one, or multiply them into one weight."
                )
            kept = verb == "cumulative" or earlier.has_own_ranges or call[0].by is not None
            if earlier.dim in dims_needed(axis) and not kept:
                raise _out_of_order(earlier, axis)
    return axes if call[0].by is None else with_classes(obj, axes, call[0])


def _out_of_order(earlier: Axis, axis: Axis) -> ValueError:
    if axis.dim in dims_needed(earlier):
        return ValueError(
            f"The positions or sizes along {earlier.dim!r} and {axis.dim!r} each vary along the "
            "other dimension, so neither can be integrated first. For cells, give one measure "
            "that spans both."
        )
    return ValueError(
        f"The coord or bounds of {axis.dim!r} vary along {earlier.dim!r}, which is integrated "
        f"away first. Put {axis.dim!r} before {earlier.dim!r} in dim."
    )


def consumed(axes: Sequence[Axis]) -> set[Hashable]:
    """The dimensions that the result no longer has."""
    along = (axis for axis in axes if axis.request.verb not in ("cumulative", "weights"))
    return {axis.dim for axis in along if not axis.has_own_ranges}


def with_new_coords(result: Any, axes: Sequence[Axis]) -> Any:
    """`result` with the coordinates of the dimensions that it has gained."""
    for axis in axes:
        for coords in axis.coords:
            result = result.assign_coords(coords)
        if axis.bins is not None:
            result = with_bins(result, axis.bins, axis.job)
    return result


def labelled(
    array: xr.DataArray, axes: Sequence[Axis], dims: Any, values: Any, attrs: Any
) -> xr.DataArray:
    """A result with the name and the surviving coordinates of `array`."""
    gone, attrs = consumed(axes), with_true_measures(attrs, array, axes)
    coords = array.coords.variables
    simple = all(c.ndim <= 1 and (n in gone or not gone & {*c.dims}) for n, c in coords.items())
    # dask gives NaN for a size that it does not know, and xarray then refuses to replace the data.
    if simple and array.size >= 0 and dims == tuple(d for d in array.dims if d not in gone):
        # By far the quickest public way to a DataArray with these coordinates.
        result = array.isel(dict.fromkeys(gone, 0), drop=True) if gone else array.copy(deep=False)
        variable = result.variable
        if not any(axis.bins for axis in axes) and not isinstance(variable, xr.IndexVariable):
            variable.data, variable.attrs, variable.encoding = values, attrs, {}
            return result
    unwanted = [n for n, c in array.coords.variables.items() if set(c.dims) - (set(dims) - gone)]
    result = xr.DataArray(xr.Variable(dims, values, attrs), array.drop_vars(unwanted).coords)
    result.name = array.name
    return with_new_coords(result, axes)
