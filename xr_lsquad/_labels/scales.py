"""How a coordinate, and the values measured against it, become plain floats."""

from functools import partial
from typing import Any, NamedTuple, TypeAlias

import dask
import numpy as np
import pandas as pd
import xarray as xr

from .._apply.graphs.inputs import with_float_chunks, with_plain_chunks
from .._apply.graphs.nodes import as_node, gathered
from ..core._arguments import check_position
from ..core._arrays import Array
from ..core._checks import as_floats
from ..core._coordinate import plain
from .packing import unpacked
from .quantities import convert, convert_position, is_quantity, strip
from .times.clock import Clock, as_times, earliest
from .units import of_intervals


class Ruler(NamedTuple):
    """The scale of a numeric coordinate."""

    name: str
    #: A pint quantity, a CF string or None.
    units: Any

    def positions(self, data: Any, option: str) -> Array:
        """An array of positions, in the coordinate's units."""
        data, unit = strip(data)
        values = np.asarray(data)
        if values.dtype.kind in "iu":
            values = as_floats(values, self.name)
        if values.dtype.kind not in "iuf":
            raise ValueError(
                f"{option} holds values of type {values.dtype}, but {self.name!r} is numeric. "
                "Give real numbers in its units."
            )
        if unit is not None:
            values = convert_position(values, unit, self.units, option)
        return np.asarray(values)

    def position(self, value: Any, option: str) -> float | None:
        """One position as a float."""
        if is_quantity(value):
            value = convert_position(*strip(value), self.units, option)
        return check_position(option, value)

    def length(self, value: Any, option: str) -> Any:
        """A distance along the coordinate, in its units."""
        return convert(*strip(value), self.units, option) if is_quantity(value) else value

    def value_at(self, position: float) -> float:
        """The coordinate's value that a position stands for."""
        return position

    def show(self, position: float) -> str:
        """A position as a message shows it."""
        return plain(position)


Scale: TypeAlias = Ruler | Clock


def is_lazy(data: Any) -> bool:
    """Whether `data` has yet to be computed."""
    return not isinstance(data, np.ndarray) and dask.is_dask_collection(data)


def data_of(variable: xr.Variable) -> Any:
    """The values that a variable stands for: unpacked, and with NaN for pandas' missing numbers."""
    if variable.dtype == object and variable.ndim == 1 and variable.chunks is None:
        # Older xarray turns times with a zone into integers in `variable.data`.
        index = variable.to_index()
        if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
            return index.array
    stored = without_nullable(with_plain_chunks(variable.data))
    return with_float_chunks(unpacked(stored, variable.attrs))


def without_nullable(data: Any) -> Any:
    """Numbers of one of pandas' nullable types, or masked ones, as a NumPy array with NaN."""
    if np.ma.isMaskedArray(data):
        return xr.DataArray(data).data
    dtype = getattr(data, "dtype", None)
    if not isinstance(dtype, pd.api.extensions.ExtensionDtype) or dtype.kind not in "biuf":
        return data
    if pd.isna(data).any():
        return data.to_numpy(float, na_value=np.nan)
    return data.to_numpy(getattr(dtype, "numpy_dtype", float))


def scale_of(name: str, coordinate: xr.Variable, datetime_unit: str) -> tuple[Any, Any, Any]:
    """The coordinate's bare values, its scale and its units. Lazy times give a delayed scale."""
    data, unit = strip(data_of(coordinate))
    data = gathered(data) if data.ndim == 1 else data
    if data.dtype == object and not is_lazy(data):
        # Numbers and Python's own times can hide in an array of objects.
        inferred = pd.Series(np.ravel(data)).infer_objects()
        data = inferred.array if data.ndim == 1 else inferred.to_numpy().reshape(data.shape)
        data = data if getattr(data.dtype, "tz", None) else np.asarray(data)
    kind = data.dtype.kind if isinstance(data.dtype, np.dtype) or hasattr(data.dtype, "tz") else "?"
    if kind in "iuf":
        units = of_intervals(coordinate.attrs.get("units")) if unit is None else unit
        return data, Ruler(name, units), units
    if kind not in "mMO":
        raise ValueError(
            f"{name!r} holds values of type {data.dtype}, which are not numeric or times. "
            "Assign a numeric coordinate, or pass one as coord. For stations or regions, give the "
            "size that each stands for as measure."
        )
    units = Clock(name, np.zeros(1), datetime_unit).units
    if is_lazy(data):
        firsts = [
            dask.delayed(earliest, pure=True)(block)
            for block in data.to_delayed(optimize_graph=False).flat
        ]
        return data, dask.delayed(Clock.starting, pure=True)(name, firsts, datetime_unit), units
    zone, data = getattr(data.dtype, "tz", None), as_times(data)
    return data, Clock.starting(name, [data], datetime_unit, zone), units


def _convert(data: Any, scale: Scale, option: str) -> Array:
    return scale.positions(data, option)


def to_positions(data: Any, scale: Any, option: str) -> Any:
    """`scale.positions`, lazily if the data or the scale is lazy."""
    bare, unit = strip(data)
    if not is_lazy(bare) and not is_lazy(scale):
        return scale.positions(data, option)
    if isinstance(scale, Ruler):
        scale.positions(np.empty(0, bare.dtype), option)
        if bare.dtype == float:  # Its chunks may still be integers that are too long for floats.
            plain_scale = Ruler(scale.name, None)
            bare = bare.map_blocks(partial(_convert, scale=plain_scale, option=option), dtype=float)
        return bare if unit is None else convert_position(bare, unit, scale.units, option)

    import dask.array as da

    if not is_lazy(scale):
        scale.positions(np.empty(0, bare.dtype), option)
        scale = as_node(scale)
    lazy = bare if is_lazy(bare) else da.from_array(as_times(bare), chunks=-1)
    return da.map_blocks(_convert, lazy, scale, option, meta=np.empty((0,) * lazy.ndim))
