"""Cells that are given by their bounds or their interfaces."""

import datetime
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._apply.graphs.nodes import as_node, gathered
from ..._doubts.bounds import Seen, prevention
from ...core._arguments import is_number
from ...core._arrays import Array
from ...core._notes import emit
from ..companions import variables_of
from ..positions import Positions
from ..quantities import is_quantity, strip
from ..request import Request
from ..scales import data_of, is_lazy, scale_of, to_positions
from ..times.clock import as_times
from .changed import Origin, examined
from .ends import ends_of
from .variables import cf_text, is_variable_of


def own_bounds(obj: Any, name: Hashable, coordinate: xr.Variable) -> xr.DataArray:
    """The bounds that `cells=True` stands for."""
    bounds = cf_text(coordinate, "bounds")
    if bounds in variables_of(obj):
        return obj[bounds]
    if (index := _intervals(coordinate)) is not None:
        units = {key: value for key, value in coordinate.attrs.items() if key == "units"}
        return xr.DataArray(as_pairs(index), dims=[*coordinate.dims, "_ends"], attrs=units)
    if isinstance(obj, xr.DataArray):
        cause = (
            f"a DataArray cannot carry them. Pass them, as in cells=ds.{bounds or f'{name}_bnds'}, "
            "or call the method on the Dataset"
        )
    elif bounds is not None:
        cause = (
            f"its bounds {bounds!r} are not in the Dataset. Selecting variables or a reduction may "
            f"have dropped them, which ds.set_coords({bounds!r}) prevents"
        )
    elif cf_text(coordinate, "climatology"):
        cause = "it has those of a climatology, which overlap. Give the cells' lengths as measure"
    else:
        cause = "it has no 'bounds' attribute. If a variable holds them, pass its name as cells"
    more = " On a curvilinear grid or a mesh, give the cells' areas as measure."
    if coordinate.dtype.kind in "MO":
        more = " A frequency such as cells='MS' works too."
    raise ValueError(
        f"cells=True needs the bounds of {name!r}, but {cause}. Without bounds, say where the "
        f"coordinate lies in its cell with cells='start', 'centre' or 'end'.{more}"
    )


def as_pairs(index: Any) -> Array:
    """The two ends of pandas' intervals, of shape (N, 2)."""
    ends = index.left, index.right
    return np.stack([as_times(end) for end in ends], axis=1)


def _intervals(coordinate: xr.Variable) -> pd.IntervalIndex | None:
    if coordinate.chunks is not None or not isinstance(coordinate[:1].to_numpy()[0], pd.Interval):
        return None
    return pd.IntervalIndex(coordinate.to_index())


def from_bounds(obj: Any, request: Request, dim: Hashable, given: xr.DataArray) -> Positions:
    """The cells along `dim` that the bounds or interfaces `given` describe."""
    name, coordinate = str(request.name), variables_of(obj).get(request.name)
    stamps = None if coordinate is None else _stamps(name, coordinate, request)
    origin = _origin(obj, name, coordinate, given)
    if given.chunks is not None and (origin.suspect or given.ndim <= 2):
        given = given.copy(deep=False, data=gathered(given.data))
    if given.dtype.kind in "bcSU":
        raise ValueError(
            f"cells has type {given.dtype}, but bounds are real numbers or times. "
            "Convert them first, with pd.to_datetime if they are dates."
            + f" {prevention(given.name)}"
            * origin.suspect
        )
    kind = "" if stamps is None else stamps[0].dtype.kind
    if origin.suspect and kind in ("M", "O") and given.dtype.kind == "m" and origin.loose:
        raise _durations(given.name)
    if stamps is not None and kind == "O" and given.dtype == object and origin.suspect:
        (values, scale, units), dtype = stamps, given.dtype
        bare = _date_positions(given, scale)
    else:
        values, scale, units = scale_of(name, given.variable, request.datetime_unit)
        dtype = values.dtype
        if stamps is not None and (kind in "mMO") != (dtype.kind in "mMO"):
            if origin.own or (origin.named and origin.loose and not origin.apart):
                raise ValueError(
                    f"{name!r} has type {stamps[0].dtype}, but its bounds {given.name!r} have type "
                    f"{dtype}. Decode both in the same way, for example with xr.decode_cf. "
                    + prevention(given.name)
                    * origin.loose
                )
            stamps = None
        in_its_units = origin.own or (
            name.endswith("_bins") and given.name == cf_text(coordinate, "bounds")
        )
        if stamps is not None and (kind in "mMO" or (in_its_units and not is_quantity(units))):
            values, scale, units = stamps
        bare = to_positions(data_of(given.variable), scale, "cells")
    low, high, source = ends_of(obj, dim, given, xr.Variable(given.dims, bare))
    cells = Positions({"low": low, "high": high}, scale, units, values, dtype, source)
    if not origin.suspect and (stamps is None or low.ndim > 1):
        paired = low.ndim < given.ndim
        return cells if paired else cells._replace(interfaces=xr.Variable(low.dims, bare))

    x: Any = np.full(obj.sizes[dim], np.nan)
    if stamps is not None and coordinate is not None:
        x = to_positions(_centres(coordinate) if origin.own else stamps[0], scale, repr(name))
        if dtype.kind in "mMO" and low.ndim == 1 and is_lazy(bare) and not is_lazy(x):
            cells = cells._replace(stamps=x)
    data = _changed_with(obj, given, low) if origin.loose else None
    about = x, scale, _what_matters(request), origin
    low, high, notes = examined((low, high), data, dim, about)
    if notes and any(end is not None for end in request.bounds):
        # The range may miss such cells altogether, and that error would hide its cause.
        emit(notes)
        notes = {}
    cells = cells._replace(arrays={"low": low, "high": high}, notes=notes)
    if stamps is None or origin.own or units is not None or low.ndim > 1 or is_lazy(low.data):
        return cells
    # Bare numbers that hold the coordinate are in its units.
    held = not Seen(low.data, high.data, x, scale, request, None).outside().any()
    return cells._replace(units=stamps[2], scale=stamps[1]) if held else cells


def _what_matters(request: Request) -> Request:
    """What the doubts about bounds read of `request`, without the arrays, for a task to take."""
    placed = request.needs_positions is not None or request.weight is not None
    return Request(
        request.name,
        request.verb,
        request.mean and not placed,
        outside=request.outside,
        period=request.period,
        skipna=request.skipna,
        min_coverage=request.min_coverage,
    )


def _origin(obj: Any, name: str, coordinate: xr.Variable | None, given: xr.DataArray) -> Origin:
    """What these bounds have to do with the coordinate `name`."""
    label, apart = given.name, isinstance(obj, xr.DataArray)
    # The labels of bins may be mere names, whatever their type.
    if label is None or name.endswith("_bins"):
        return Origin(label)
    held = label in variables_of(obj) and is_variable_of(obj, given)
    if label in variables_of(obj) and not held:
        return Origin(label)
    named = label == cf_text(coordinate, "bounds")
    # Arithmetic keeps the name, but drops the encoding.
    own = named and (held or bool(given.encoding) or given.dtype.kind in "mMO")
    alike = re.fullmatch(rf"{re.escape(name)}_?(bnds?|bounds?|edges?)", str(label)) is not None
    shared = given.ndim == 1 or (given.ndim == 2 and 2 in given.shape)
    suspect = named or alike or (held and shared)
    loose = suspect and (label not in obj.coords if held else label not in given.coords)
    whole = given.encoding.get("original_shape") == given.shape
    return Origin(label, own, named, suspect, loose, bool(given.encoding), apart or not held, whole)


def _changed_with(obj: Any, given: xr.DataArray, low: xr.Variable) -> xr.Variable | None:
    """Data with the dimensions of the cells, which any operation on the Dataset changed too."""
    arrays = [obj] if isinstance(obj, xr.DataArray) else obj.data_vars.values()
    ends = set(given.dims) - set(low.dims)
    fitting = (a.variable for a in arrays if {*a.dims} >= {*low.dims} and ends.isdisjoint(a.dims))
    data = next((a for a in fitting if a.dtype.kind in "iuf" and a.size > 0), None)
    # Lazy data is read for this only if the bounds look as if they had been computed from it.
    if data is None or (data.chunks is not None and (low.ndim == 1 or given.encoding)):
        return None
    data = data.isel({d: 0 for d in data.dims if d not in low.dims})
    values = strip(data_of(data))[0]
    return None if is_lazy(values) and low.chunks is None else xr.Variable(data.dims, values)


def _durations(label: Hashable) -> ValueError:
    return ValueError(
        f"The bounds {label!r} hold durations, but their coordinate holds dates. That is what the "
        f"difference of two Datasets leaves of them. {prevention(label)}"
    )


def _date_positions(given: xr.DataArray, clock: Any) -> Any:
    """The positions of bounds that are cftime dates, lazily if they are lazy."""
    if given.chunks is None and not is_lazy(clock):
        return _of_dates(given.to_numpy(), clock, given.name)
    import dask.array as da

    dates = given.data if given.chunks is not None else da.from_array(given.data, chunks=-1)
    clock = clock if is_lazy(clock) else as_node(clock)
    return da.map_blocks(_of_dates, dates, clock, given.name, meta=np.empty((0,) * dates.ndim))


def _of_dates(dates: Array, clock: Any, label: Hashable) -> Array:
    """Positions, which are infinite where `where` or `fillna` has put a number among the dates."""
    kinds = set(map(type, dates.flat))
    if any(issubclass(kind, datetime.timedelta | np.timedelta64) for kind in kinds):
        raise _durations(label)
    if not any(issubclass(kind, int | float | np.number) for kind in kinds):
        return np.asarray(clock.positions(dates, "cells"))
    filled = np.vectorize(is_number, [bool])(dates) & ~pd.isna(dates)
    return np.where(filled, -np.inf, clock.positions(np.where(filled, np.nan, dates), "cells"))


def _centres(coordinate: xr.Variable) -> Any:
    index = _intervals(coordinate)
    return data_of(coordinate if index is None else xr.Variable(coordinate.dims, index.mid))


def _stamps(name: str, coordinate: xr.Variable, request: Request) -> tuple[Any, Any, Any] | None:
    """`scale_of` the coordinate, or None if it only names the cells."""
    index = _intervals(coordinate)
    if index is not None:
        coordinate = xr.Variable(coordinate.dims, index.mid, coordinate.attrs)
    try:
        return scale_of(name, coordinate, request.datetime_unit)
    except ValueError:
        return None
