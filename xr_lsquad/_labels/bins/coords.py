"""The coordinate of a binned result and, in a Dataset, its CF bounds."""

import math
from collections.abc import Hashable
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from ..._apply.graphs.nodes import as_node
from ...core._arrays import Array
from ...core._job import Job
from ..quantities import strip
from ..scales import Scale, is_lazy
from .edges import Bins, edge_positions


def with_bins(result: Any, bins: Bins, job: Job) -> Any:
    """`result` with the labels of its bins. Only a Dataset has room for their bounds."""
    if bins.pooled and isinstance(bins.labels, pd.MultiIndex):
        return _by_parts(result, bins.dim, bins.labels)
    step, named = -1 if bins.descending else 1, _are_names(bins)
    turn = -step if bins.of_classes and bins.closed_left else step
    result = result.isel({bins.dim: slice(None, None, turn)}, missing_dims="ignore")
    result = _evenly_chunked(result, bins.dim)
    labels = xr.Variable([bins.dim], bins.labels[::step], {} if named else bins.attrs)
    # Edges are still strings if the times are lazy.
    if isinstance(result, xr.DataArray) or not bins.with_bounds or bins.edges.dtype.kind == "U":
        return result.assign_coords({bins.dim: labels})

    whole = np.asarray(strip(bins.edges)[0])
    pairs = _lazy_pairs(bins, job, whole.dtype) if is_lazy(bins.extent) else _pairs(bins, job)
    taken = {*result.variables, *(dim for dim, size in result.sizes.items() if size != 2)}
    name = _unused(f"{bins.dim}_bnds", taken)
    vertices = _unused("bnds", taken - {dim for dim, size in result.sizes.items() if size == 2})
    bounds = xr.Variable([bins.dim, vertices], pairs[::step, ::step], bins.attrs if named else {})
    labels.attrs["bounds"] = name
    if whole.dtype.kind in "MO":
        bounds.encoding = _time_encoding(whole[0])
        if labels.dtype.kind == "M" or hasattr(bins.labels[0], "calendar"):
            labels.encoding = _time_encoding(whole[0])
    return result.assign_coords({bins.dim: labels, name: bounds})


def _by_parts(result: Any, dim: Hashable, labels: pd.MultiIndex) -> Any:
    """`result` with a dimension for each level of `labels` in place of `dim`, as from groupby."""
    coords = {level.name: level.to_numpy() for level in labels.levels}
    if isinstance(result, xr.Dataset):
        binned = [name for name in result.data_vars if dim in result.variables[name].dims]
        laid_out = {name: _laid_out(result.variables[name], dim, labels) for name in binned}
        return (
            result.drop_vars(list(coords), errors="ignore").assign(laid_out).assign_coords(coords)
        )
    others = result.drop_vars(list(coords), errors="ignore").coords
    array = xr.DataArray(_laid_out(result.variable, dim, labels), others).assign_coords(coords)
    array.name = result.name
    return array


def _laid_out(variable: xr.Variable, dim: Hashable, labels: pd.MultiIndex) -> xr.Variable:
    """The same for one variable. Dates that do not occur, such as 30 February, are NaN."""
    shape, axis = labels.levshape, variable.get_axis_num(dim)
    source = np.full(math.prod(shape), -1)
    source[np.ravel_multi_index(labels.codes, shape)] = np.arange(len(labels))
    values, unit = strip(variable.data)
    values = np.moveaxis(values, axis, -1)
    longest = max(values.chunks[-1]) if is_lazy(values) else 0
    # Each gap repeats its neighbour, which keeps lazy chunks in their order.
    values = values[..., np.maximum.accumulate(source.clip(0))]
    if longest:
        row = math.prod(shape[1:])
        values = values.rechunk({values.ndim - 1: max(longest // row, 1) * row})
    values = np.where(source >= 0, values, values.dtype.type(np.nan))
    if len(shape) > 1:
        values = _split_last(values, shape)
    values = values if unit is None else type(unit)(values, unit.units)
    dims = [d for d in variable.dims if d != dim]
    result = xr.Variable([*dims, *labels.names], values, variable.attrs)
    # groupby leaves one dimension where the axis was, and puts several at the end.
    return result if len(shape) > 1 else result.transpose(*dims[:axis], *labels.names, ...)


def _split_last(values: Any, shape: tuple[int, ...]) -> Any:
    """`values` with its last axis reshaped. Its lazy chunks hold whole rows of that `shape`."""
    if not is_lazy(values):
        rows = values.shape[-1] // math.prod(shape[1:])
        return values.reshape(*values.shape[:-1], rows, *shape[1:])
    lengths = tuple(size // math.prod(shape[1:]) for size in values.chunks[-1])
    return values.map_blocks(
        _split_last,
        shape,
        chunks=(*values.chunks[:-1], lengths, *shape[1:]),
        new_axis=list(range(values.ndim, values.ndim + len(shape) - 1)),
        meta=np.empty((0,) * (values.ndim + len(shape) - 1), values.dtype),
    )


def _evenly_chunked(result: Any, dim: Hashable) -> Any:
    """`result` with chunks of one length along `dim`, without which Zarr cannot store it."""
    if isinstance(result, xr.Dataset):
        lazy = [name for name in result.data_vars if dim in result.variables[name].chunksizes]
        return result.assign({name: _evenly_chunked(result[name], dim).variable for name in lazy})
    sizes = result.variable.chunksizes.get(dim)
    if sizes is None or math.isnan(result.size):
        return result
    values, unit = strip(result.data)
    values = values.rechunk({result.get_axis_num(dim): max(sizes)})
    return result.copy(deep=False, data=values if unit is None else type(unit)(values, unit.units))


def _are_names(bins: Bins) -> bool:
    """Whether the user's labels are mere names, rather than positions within their bins."""
    if bins.by_frequency or bins.edges is None or isinstance(bins.labels, pd.IntervalIndex):
        return False
    edges = strip(bins.edges)[0]
    try:
        return not np.all((edges[:-1] <= bins.labels) & (bins.labels <= edges[1:]))
    except TypeError:
        return True


def _unused(name: str, taken: set[Hashable]) -> str:
    """`name`, with as many underscores after it as it takes to be new."""
    return _unused(name + "_", taken) if name in taken else name


def _pairs(bins: Bins, job: Job) -> Array:
    """The low and high edge of each bin, cut to the range that counted.

    The mean of a month that the record enters halfway is a mean over that half. With such bounds
    it keeps its true weight when the months are averaged in their turn.
    """
    edges, unit = strip(bins.edges)
    if not (is_lazy(bins.scale) or bins.of_classes):
        positions = edge_positions(bins.edges, bins.scale)
        low, high = _counted_range(bins, job)
        for end, past in (low, positions < low), (high, positions > high):
            if past.any():
                value = np.array(_value_at(end, bins.scale, unit), _cut_type(edges.dtype))
                edges = np.where(past, value, edges)
    pairs = np.stack([edges[:-1], edges[1:]], axis=1)
    return pairs if bins.groups is None else pairs[bins.groups >= 0]


def _lazy_pairs(bins: Bins, job: Job, dtype: np.dtype) -> Any:
    """The same as a dask array, for cells whose extent has yet to be computed."""
    import dask.array as da

    known, dtype = as_node(bins._replace(extent=None)), _cut_type(dtype)
    pairs = dask.delayed(_pairs_within, pure=True)(bins.extent, known, as_node(job), dtype)
    return da.from_delayed(pairs, (len(bins.labels), 2), meta=np.empty((0, 0), dtype))


def _pairs_within(extent: tuple[float, float], bins: Bins, job: Job, dtype: np.dtype) -> Array:
    return _pairs(bins._replace(extent=extent), job).astype(dtype)


def _cut_type(dtype: np.dtype) -> np.dtype:
    """The type of edges once they are cut. Times avoid nanoseconds, which span only 584 years."""
    return np.result_type(dtype, f"{dtype.kind}8[us]" if dtype.kind in "Mm" else float)


def _value_at(position: float, scale: Scale, unit: Any) -> Any:
    """The value that a position stands for, in the pint `unit` if there is one."""
    if unit is None:
        return scale.value_at(position)
    zero, one = scale.positions(type(unit)(np.arange(2.0), unit.units), "bins")
    return (position - zero) / (one - zero)


def _counted_range(bins: Bins, job: Job) -> tuple[float, float]:
    """The positions between which anything counts. Limits that vary by column are ignored."""
    extent = bins.extent
    if extent is None and job.x is not None and not np.isnan(job.x).all():
        extent = np.nanmin(job.x), np.nanmax(job.x)
    given = (job.a, job.b) if job.a is None or job.b is None else sorted((job.a, job.b))
    low, high = -np.inf if given[0] is None else given[0], np.inf if given[1] is None else given[1]
    if extent is None or job.period is not None:
        return low, high
    stops_low, stops_high = (
        word == "clip" or (bins.of_cells and word != "hold") or (bins.by_frequency and end is None)
        for word, end in zip(job.outside, given, strict=True)
    )
    return max(low, extent[0]) if stops_low else low, min(high, extent[1]) if stops_high else high


def _time_encoding(first: Any) -> dict[str, Any]:
    """CF wants times and their bounds in the same units, which xarray has to be told."""
    year = first.year if hasattr(first, "year") else first.astype("M8[Y]").astype(int) + 1970
    units = f"seconds since {np.clip(year, 1, 9999):04d}-01-01"
    return {"units": units, "dtype": np.dtype(float), "_FillValue": None}
