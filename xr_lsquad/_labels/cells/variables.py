"""What an object's variables and attributes say about its cells."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from ..._apply.graphs.nodes import gathered
from ..companions import same_values, variables_of
from ..quantities import is_quantity
from ..request import Request


def cf_text(variable: xr.Variable | None, key: str) -> str | None:
    """A CF attribute, which xarray moves to the encoding with ``decode_coords="all"``."""
    text = None if variable is None else variable.attrs.get(key, variable.encoding.get(key))
    return text if isinstance(text, str) else None


def cf_measures(variable: xr.Variable) -> dict[str, str]:
    """The names in `cell_measures`, by their kind: "area" or "volume"."""
    return dict(re.findall(r"(\w+):\s*(\S+)", cf_text(variable, "cell_measures") or ""))


def cf_bounds(dataset: xr.Dataset) -> set[Hashable]:
    """The names of the variables that CF marks as the bounds of cells."""
    texts = (
        cf_text(v, key) for v in dataset.variables.values() for key in ("bounds", "climatology")
    )
    return {name for name in texts if name is not None}


def without_copied_bounds(dataset: xr.Dataset, along: set[Hashable | None]) -> xr.Dataset:
    """`dataset` without the copies of CF bounds that would hinder integrating `along` these dims.

    `open_mfdataset` repeats bounds such as lat_bnds along time, and `where` spreads and masks them.
    Bounds that are needed may truly differ by column, unless two differ along each other.
    """
    names = {dim: cf_text(dataset.variables.get(dim), "bounds") for dim in dataset.dims}
    found = {dim: dataset.variables[n] for dim, n in names.items() if n in dataset.variables}
    for dim, bounds in found.items():
        others = [d for d in bounds.dims if d in along and d != dim]
        copies = [d for d in others if dim not in along or (d in found and dim in found[d].dims)]
        if copies and bounds.dtype.kind in "iuf":
            dataset = dataset.assign({names[dim]: _one_copy(bounds, dim, copies)})
    return dataset


def _one_copy(bounds: xr.Variable, dim: Hashable, copies: list[Hashable]) -> xr.Variable:
    """`bounds` without the dimensions `copies`, taken from where each cell still has a width."""
    bounds = bounds.copy(deep=False, data=gathered(bounds.data))
    ends = [d for d, size in bounds.sizes.items() if size == 2 and d not in (dim, *copies)]
    kept = [d for d in bounds.dims if d not in copies]
    if len(ends) != 1 or is_quantity(bounds.data):
        return bounds.max(copies, keep_attrs=True)
    real = abs(bounds.isel({ends[0]: 1}) - bounds.isel({ends[0]: 0})) > 0
    best, any_ = (
        bounds.where(valid, -np.inf).max(copies, skipna=False) for valid in (real, bounds.notnull())
    )
    one = best.where(real.any(copies), any_.where(any_ > -np.inf)).transpose(*kept)
    dtype = bounds.dtype if bounds.dtype.kind == "f" else float
    return xr.Variable(kept, one.data.astype(dtype), bounds.attrs)


def with_bounds_by_name(dataset: xr.Dataset, call: Sequence[Request]) -> list[Request]:
    """`call` with True for cells that are the Dataset's own CF bounds, passed as an array."""

    def is_own(request: Request) -> bool:
        given, bounds = request.cells, cf_text(dataset.variables.get(request.name), "bounds")
        named = isinstance(given, xr.DataArray) and bounds is not None and given.name == bounds
        return named and is_variable_of(dataset, given)

    return [request._replace(cells=True) if is_own(request) else request for request in call]


def geometry_names(dataset: xr.Dataset, call: Sequence[Request]) -> set[Hashable]:
    """The names of the variables that a call takes its cells from. They are not data."""
    names: set[Hashable] = set()
    for request in call:
        if request.measure is True:
            names.update(n for v in dataset.variables.values() for n in cf_measures(v).values())
        if request.cells is True:
            names.add(cf_text(dataset.variables.get(request.name), "bounds"))
        for given in request.cells, request.measure:
            if isinstance(given, str):
                names.add(given)
            elif isinstance(given, xr.DataArray) and is_variable_of(dataset, given):
                names.add(given.name)
    return names


def is_variable_of(dataset: xr.Dataset, array: xr.DataArray) -> bool:
    """Whether `array` was taken from `dataset`. Its name alone is no proof: arithmetic keeps it."""
    return same_values(array.variable, variables_of(dataset).get(array.name))
