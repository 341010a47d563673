"""The option `by`: bins of another variable, along one dimension or over several at once."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import reduce
from operator import mul, or_
from typing import Any

import numpy as np
import xarray as xr

from .._apply.checks import checked
from .._doubts.classes import doubts_of_classes, doubts_of_ends
from ..core._job import Cells, Classes, FieldName, Job, Output
from ..core._notes import Notes
from ..core._shown import shown
from ..core._uses import Use
from .axis import Axis
from .bins import Bins, edge_positions
from .bins.calendar import unnamed
from .bins.choose import is_calendar
from .bins.edges import by_edges
from .cells.ends import is_named_for_ends
from .companions import aligned, dims_along, new_coords, variables_of
from .request import Request
from .scales import scale_of, to_positions
from .times.climatologies import names_parts
from .variables import in_turn

_DESCRIPTIVE = ("units", "standard_name", "long_name")


def with_classes(obj: Any, axes: Sequence[Axis], request: Request) -> list[Axis]:
    """`axes`, which each give one integral, set to give one for each bin of ``request.by``."""
    by = _array(obj, request)
    name, dims = "by" if by.name is None else str(by.name), [axis.dim for axis in axes]
    values, scale, _ = scale_of(name, by.variable, request.datetime_unit)
    positions = xr.Variable(by.dims, to_positions(values, scale, "by"))
    notes: Notes = {}
    fields, source, paired = _fields(obj, axes, by, positions, notes)

    attrs = {key: value for key, value in by.attrs.items() if key in _DESCRIPTIVE}
    bins = Bins(name, None, None, scale, attrs, of_cells=True, of_classes=True)
    bins = bins._replace(with_bounds=request.of_cells or request.labels is not None)
    bins = by_edges(bins, obj, dims, request._replace(name=name), values)
    if bins.dim in dims_along(obj, dims[0]) - {*dims}:
        raise ValueError(
            f"The bins of {name!r} give the dimension {bins.dim!r}, but the data has that already. "
            "Rename it, or by."
        )
    first = axes[0] if len(axes) == 1 else _merged(obj, axes)
    if first.late is None and not first.fields:
        checked(replace(first.job, output=Output.INTEGRAL))  # This refuses bounds that miss it all.
    like_bounds = paired and isinstance(first.request.cells, xr.DataArray | bool)
    edges = edge_positions(bins.edges, scale)
    notes |= first.notes | doubts_of_classes(request, first.dim, by, fields, edges)
    if bins.closed_left:
        # In a mirror they are closed on the right, and `with_bins` turns the result round.
        edges, fields = -edges[::-1], {key: field * -1.0 for key, field in fields.items()}
    first = first.changed(verb=Classes(edges, like_bounds))
    coords = first.coords + new_coords(obj, source, first.dim)
    first = replace(first, fields=first.fields | fields, bins=bins, coords=coords, notes=notes)
    return [first, *(replace(axis, absorbed=True, fields={}) for axis in axes[1:])]


def _array(obj: Any, request: Request) -> xr.DataArray:
    """`by` as a DataArray of numbers, if the bins can be of such."""
    by = request.by
    if isinstance(by, Hashable) and by in variables_of(obj):
        by = obj[by]
    if not isinstance(by, xr.DataArray):
        dated = f" For parts of the date, leave by out and pass bins={shown(by)}."
        raise ValueError(
            f"by={shown(by)} is neither a DataArray nor one of the names "
            f"{shown(list(variables_of(obj)))}. Pass the variable to sort by as a DataArray."
            + dated
            * names_parts(by)
        )
    if by.dtype.kind not in "biuf":
        raise ValueError(
            f"by has type {by.dtype}, which is not numeric. Give real numbers, such as the number "
            "of each region. For bins along times, leave by out."
        )
    if is_calendar(request.bins) or getattr(request.bins, "ndim", 1) > 1:
        raise ValueError(
            f"bins={shown(request.bins)} cannot be used with by, whose bins are neither periods of "
            "the calendar nor differ by column. Give one list of edges in the units of by."
            + unnamed(request.bins)
        )
    return by.astype(np.float32) if by.dtype.kind == "b" else by


def _fields(
    obj: Any, axes: Sequence[Axis], by: xr.DataArray, values: xr.Variable, notes: Notes
) -> tuple[dict[FieldName, xr.Variable], xr.DataArray, bool]:
    """The fields for `by`, an array with their columns' labels, and whether they came in pairs."""
    dim, of_cells = axes[0].dim, axes[0].request.of_cells
    count, columns = obj.sizes[dim], dims_along(obj, dim, without=by.name)
    added = {d for axis in axes for field in axis.fields.values() for d in field.dims} - columns
    own = {d: n for d, n in by.sizes.items() if d not in columns or (d == dim and n != count)}
    paired = by.sizes.get(dim) == count
    fitting = [d for d, n in own.items() if n == (2 if paired else count + 1)]
    ends, sure = _likely_ends(obj, axes, by, [d for d in fitting if d not in added], paired)
    _check_labels(obj, axes, by)
    if any(by.sizes.get(axis.dim) == obj.sizes[axis.dim] for axis in axes) and not (
        ends and of_cells
    ):
        aligned(obj, by, "by")
        return {"by": values}, by, False
    if (
        len(ends) != 1
        or len(axes) > 1
        or not of_cells
        or (dim in by.dims and not paired and ends != [dim])
    ):
        forms = "Give it at the samples."
        if of_cells:
            forms = "Give one value for each cell." + (len(axes) == 1) * (
                f" Or give it at the {count + 1} interfaces, or as bounds with one dimension of 2."
            )
        if of_cells and not paired and (taken := [d for d in fitting if d in added]):
            forms = (
                f"{taken[0]!r} cannot run over its interfaces, because bounds or another option "
                "adds that dimension to the result. Rename it in that option."
            )
        sizes = {axis.dim: obj.sizes[axis.dim] for axis in axes}
        raise ValueError(
            f"by has the sizes {dict(by.sizes)}, which do not fit the data's {sizes}. {forms}"
        )
    source = by.isel({ends[0]: 0}, drop=True)
    aligned(obj, source, "by")
    notes |= doubts_of_ends(obj, dim, by, ends[0], sure)
    if paired:
        return {"by_first": values[{ends[0]: 0}], "by_second": values[{ends[0]: 1}]}, source, True
    values = xr.Variable([dim if d == ends[0] else d for d in values.dims], values.data)
    pair = values[{dim: slice(-1)}], values[{dim: slice(1, None)}]
    return {"by_first": pair[0], "by_second": pair[1]}, source, False


def _companions(obj: Any, axes: Sequence[Axis], option: str) -> list[xr.DataArray]:
    """The DataArrays that `option` gives or names."""
    given = [getattr(axis.request, option) for axis in axes]
    named = (obj[a] if isinstance(a, str) and a in variables_of(obj) else a for a in given)
    return [array for array in named if isinstance(array, xr.DataArray)]


def _likely_ends(
    obj: Any, axes: Sequence[Axis], by: xr.DataArray, fitting: list[Hashable], paired: bool
) -> tuple[list[Hashable], bool]:
    """Which of the `fitting` dimensions may run over the cells' ends, and whether that is sure.

    Another one, such as time or the members of an ensemble, may have the same length by chance.
    """
    dim = axes[0].dim
    of_cells = {dim, *(d for cells in _companions(obj, axes, "cells") for d in cells.dims)}
    if named := [d for d in fitting if d in of_cells or is_named_for_ends(d, paired)]:
        return named, True
    if paired:
        return [d for d in fitting if d not in by.coords and len(axes) == 1], False
    timed = dim in obj.coords and obj[dim].dtype.kind in "MO"
    return [d for d in fitting if timed or by[d].dtype.kind != "M"], True


def _check_labels(obj: Any, axes: Sequence[Axis], by: xr.DataArray) -> None:
    """Refuse a `by` that disagrees with the cells along a dimension that is not the data's."""
    for option in "cells", "measure":
        for other in _companions(obj, axes, option):
            for d in {*by.dims} & {*by.xindexes} & {*other.xindexes}:
                own = by.sizes[d] == other.sizes[d] != obj.sizes.get(d)
                if (own or d not in obj.dims) and not by[d].variable.equals(other[d].variable):
                    raise ValueError(
                        f"by is not aligned with {option}: it has other labels along {d!r}, or has "
                        "them in another order. Put both on one grid first, with sel or "
                        "reindex_like."
                    )


def _merged(obj: Any, axes: Sequence[Axis]) -> Axis:
    """The first of `axes`, for cells that run over all their dimensions at once."""
    first, dims = axes[0], tuple(axis.dim for axis in axes)
    uses = [axis.job.uses(axis.fields) for axis in axes]
    if any(use & (Use.DEGREE | Use.HOLD) for use in uses) or len({a.job.skipna for a in axes}) > 1:
        raise ValueError(
            f"With by, the cells along {list(dims)} are sorted together, each as a whole. So they "
            "take one skipna, and neither a degree nor outside='hold'. Leave those out."
        )
    weights = reduce(
        mul, (each for a in axes if (each := _weights(a, obj.sizes[a.dim])) is not None)
    )
    size, weighting = weights, first.weighting
    if any(use & (Use.WEIGHT | Use.BOUNDS) for use in uses):
        # A size cannot be negative, so the sign goes into the data as a weight by column does.
        size = abs(weights)
        sign = weights / size.where(size != 0, 1)
        for bound in (a.fields[name] for a in axes for name in ("a", "b") if name in a.fields):
            # The cells of a column whose bound is NaN have no value, and spoil their bins.
            size = size.where(bound.notnull(), 1)
        weighting = weighting._replace(
            field=sign if weighting.field is None else sign * weighting.field
        )
    job = Job(
        Cells(), output=first.job.output, skipna=first.job.skipna, coordinate=first.job.coordinate
    )
    notes = reduce(or_, (axis.notes for axis in axes))
    first = replace(first, job=job, late=None, variants={}, notes=notes, merged=dims)
    return replace(first, fields={"size": size}, weighting=weighting._replace(bank=()))


def _weights(axis: Axis, length: int) -> xr.Variable | None:
    """The weights of complete cells along one axis, or None if they are all 1."""
    request = axis.request
    if not (request.is_placed or axis.job.uses(axis.fields) & (Use.WEIGHT | Use.BOUNDS)):
        if request.name != request.span[0]:
            return None  # The first axis has the measure that spans this one.
        if "size" in axis.fields:
            return axis.fields["size"]
    blank = xr.Variable([axis.dim], np.zeros(length, bool))
    return in_turn(blank, [axis.changed(output=Output.WEIGHTS, skipna=False)], axis.notes)
