"""The weights themselves, as a DataArray or as a Rule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._doubts.survey import doubts_of_job
from ..core._build import build_rule
from ..core._cells.rule import build_cell_rule
from ..core._job import Output
from ..core._notes import Notes, emit
from ..core._rule import Rule
from .attrs import result_attrs, result_unit, with_unit
from .axis import Axis
from .cells.variables import geometry_names
from .companions import same_values
from .containers import axes_of, check_numeric, for_variable, labelled
from .coordinates import dimension_of
from .request import Request
from .trees import data_along, nodes_of
from .variables import bare, field_weight, in_turn


def weights_of(axis: Axis, data: xr.Variable, notes: Notes, by_column: bool = False) -> xr.Variable:
    """The weights along one axis: of each column of `data` if NaNs are skipped or `by_column`."""
    if not (by_column or axis.job.skipna):
        data = xr.Variable([axis.dim], np.zeros(data.sizes[axis.dim], bool))
    return in_turn(data, [axis.giving(Output.WEIGHTS)], notes)


def _subject(obj: Any, call: Sequence[Request]) -> tuple[list[Axis], xr.DataArray]:
    """The axes, and an array with the coordinates and the NaNs that the weights are for."""
    if isinstance(obj, xr.DataTree):
        names = [request.name for request in call]
        datasets = nodes_of(obj, call).values()
        found = [ds for ds in datasets if all(dimension_of(ds, n) is not None for n in names)]
        found = [ds for ds in found if data_along(ds, call)] or found or [obj.to_dataset()]
        first, cells = found[0], geometry_names(found[0], call) & {*found[0].variables}
        if not all(
            all(ds[name].variable.equals(first[name].variable) for name in names)
            and all(same_values(first.variables[name], ds.variables.get(name)) for name in cells)
            for ds in found[1:]
        ):
            raise ValueError(
                f"The nodes of the tree differ in {names}, so they have no common weights. "
                "Call the method on one node, as in tree[path].to_dataset().lsquad.weights(...)."
            )
        obj = first
    axes = axes_of(obj, call)
    if not any(axis.job.skipna for axis in axes):
        sizes = {d: n for d, n in obj.sizes.items() if isinstance(obj, xr.Dataset) or d in obj.dims}
        blank = np.broadcast_to(False, tuple(sizes.values()))
        return axes, xr.DataArray(blank, obj.coords, list(sizes), attrs=obj.attrs)
    if isinstance(obj, xr.Dataset):
        raise ValueError(
            "With skipna=True each variable has weights of its own. "
            "Call the method on one of them, as in ds[name].lsquad.weights(...)."
        )
    check_numeric(obj)
    return axes, obj.copy(deep=False, data=bare(obj.variable)[0])


def weights(obj: Any, call: Sequence[Request]) -> xr.DataArray:
    """The weights whose product with the data, summed, is the integral."""
    axes, array = _subject(obj, call)
    notes: Notes = {}
    axes = for_variable(obj, array.variable, axes, notes)
    field = field_weight(axes, np.dtype(float))
    data, result = array.variable, field
    if field is not None and any(axis.job.skipna for axis in axes):
        data, result = data * field, field.fillna(0)
    for k, axis in enumerate(axes):
        own = weights_of(axis, data, notes)
        result = own if result is None else own * result
        if any(later.job.skipna for later in axes[k + 1 :]):
            data = in_turn(data, [axis.giving(Output.INTEGRAL)], notes)
            result = result.fillna(0)
        else:
            data = data.isel({axis.dim: 0})
    assert result is not None
    emit(notes)
    result = result.transpose(*(d for d in array.dims if d in result.dims), ...)
    values = with_unit(result.data, result_unit(None, {}, axes, mean=False))
    ones = xr.Variable((), 1, {"units": "1"})
    attrs = result_attrs(ones, axes, mean=False) if call[0].keep_attrs else {}
    return labelled(array, axes, result.dims, values, attrs).rename("weights")


def rule(obj: Any, call: Sequence[Request]) -> Rule:
    """The Rule along one axis."""
    axes, array = _subject(obj, call)
    axis, skipna = axes[0], axes[0].job.skipna
    several = axis.fields or axis.weighting.bank or axis.weighting.field is not None
    if len(axes) > 1 or several or (skipna and array.ndim > 1):
        raise ValueError(
            "A Rule is one set of weights along one axis, but here there are several dimensions, "
            "or the weights differ by column because of coord, cells, measure, bounds, weight or "
            "skipna. Select one column, or use .lsquad.weights."
        )
    notes: Notes = {}
    enough = for_variable(obj, array.variable, axes, notes)[0].after
    if enough is not None and not enough.all():
        raise ValueError(
            f"Less than min_coverage={axis.request.min_coverage:g} of the range along {axis.dim!r} "
            "counts, so there is no rule. Narrow the bounds, or lower min_coverage."
        )
    job = axis.job if axis.late is None else axis.late.compute()
    skipped = array.isnull().to_numpy() if skipna else np.zeros(1, bool)
    build = build_rule if job.cells is None else build_cell_rule
    result = build(job, skipped if skipped.any() else None)
    emit(notes | axis.notes | doubts_of_job(job))
    return result
