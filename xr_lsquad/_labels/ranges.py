"""Bounds and the origin, and how bounds with dimensions of their own become a list of ranges."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray as xr

from .._apply.limits import MAX_LISTED
from ..core._checks import snap
from ..core._job import FieldName, Job, Listed, Output, Whole
from ..core._shown import shown
from .companions import aligned
from .quantities import is_quantity
from .request import Request
from .scales import data_of, is_lazy, to_positions

#: Stands for `dim` in bounds that give each sample its own range, until the result takes it over.
EACH = "__lsquad_each__"
#: Fewer ranges than this are quicker as columns. More than the second number, and than there are
#: samples, are left to the tiles of columns too, because a list takes 600 bytes for each.
_FEWEST, _MOST = 5, 2**20

Variables = dict[FieldName, xr.Variable]


class Listing(NamedTuple):
    """A job whose rows are a list of ranges, and the dimensions that those rows run over."""

    job: Job
    late: Any
    fields: Variables
    sizes: dict[Hashable, int]


def ends_of(
    obj: Any, request: Request, dim: Hashable, scale: Any
) -> tuple[dict[str, Any], Variables]:
    """The bounds and the origin: those that all columns share, and those that differ by column."""
    ends: dict[str, Any] = {}
    fields: Variables = {}
    names: tuple[FieldName, ...] = "a", "b", "origin"
    for name, end in zip(names, (*request.bounds, request.origin), strict=True):
        option = "origin" if name == "origin" else "bounds"
        if not isinstance(end, xr.DataArray):
            if isinstance(end, list | tuple) or math.prod(getattr(end, "shape", ())) > 1:
                raise ValueError(
                    f"{option} holds {shown(end)}, but a position must be a finite number or one "
                    "time. To give one for each column or sample, pass a DataArray, whose "
                    "dimensions say which is which."
                )
            ends[name] = end
        elif not end.ndim and (end.chunks is None or not is_quantity(end.data)):
            ends[name] = data_of(end.variable)
        elif dim in end.dims and (request.verb != "integrate" or request.by is not None):
            raise ValueError(
                f"{option} has the dimension {dim!r}, which is being integrated over. Give one "
                "value for each column. Only integrate, mean and estimate take bounds that give "
                "each sample a range of its own."
            )
        else:
            variable = aligned(obj, end, option)
            dims = [EACH if d == dim else d for d in variable.dims]
            fields[name] = xr.Variable(dims, to_positions(data_of(variable), scale, option))
    return ends, fields


def as_result(variable: xr.Variable, dim: Hashable) -> xr.Variable:
    """`variable` with the name `dim` for the dimension of the samples' own ranges."""
    return xr.Variable([dim if d == EACH else d for d in variable.dims], variable.data)


def listing(
    job: Job, late: Any, fields: Variables, dim: Hashable, data: Mapping[Hashable, int]
) -> Listing | None:
    """The same job with the dimensions that only its bounds have as rows, if that saves work.

    As columns, each range would cost a pass over all the samples of `data`, which has these sizes.
    """
    bounds = [fields[name] for name in fields.keys() & {"a", "b"}]
    additive = job.method == "composite" and job.output is not Output.ERROR
    if not (bounds and additive and isinstance(job.verb, Whole)) or job.gives_weights:
        return None
    others: Variables = {name: field for name, field in fields.items() if name not in ("a", "b")}
    taken = {*data, *(d for field in others.values() for d in field.dims)}
    sizes = {d: n for field in fields.values() for d, n in field.sizes.items() if d not in taken}
    count = math.prod(sizes.values())
    if not _FEWEST <= count <= max(_MOST, data[dim]):
        return None
    if EACH not in sizes and count * len(job.weights) > max(MAX_LISTED, count):
        return None  # A list would hold all the tables for all the ranges at once.
    shared: list[Any] = [None, None]
    pairs: tuple[tuple[FieldName, FieldName], ...] = ("a", "starts"), ("b", "stops")
    for side, (name, listed) in enumerate(pairs):
        if name in fields:
            columns = {d: n for d, n in fields[name].sizes.items() if d not in sizes}
            values = fields[name].set_dims(columns | sizes).data.reshape(*columns.values(), count)
            if columns or is_lazy(values):
                others[listed] = xr.Variable([*columns, dim], values)
            else:
                shared[side] = values.astype(float)
    late = None if late is None else dask.delayed(_listed, pure=True)(late, count, *shared)
    return Listing(_listed(job, count, *shared), late, others, sizes)


def _listed(job: Job, count: int, starts: Any, stops: Any) -> Job:
    """`job` with `count` ranges. A bound that is one number is that end of them all."""
    starts = starts if job.a is None else np.full(count, job.a)
    stops = stops if job.b is None else np.full(count, job.b)
    if job.x is not None:
        starts, stops = (None if end is None else snap(end, job.x, job) for end in (starts, stops))
    return replace(job, verb=Listed(count, starts, stops, signed=True), a=None, b=None)
