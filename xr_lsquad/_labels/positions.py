"""Where the values lie along an axis, whether at points or over cells."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import xarray as xr

from ..core._notes import Notes
from .request import Request
from .scales import scale_of, to_positions


class Positions(NamedTuple):
    """The places of the values as floats, and what those floats mean."""

    #: "x" for points, "low" and "high" for cells, "size" for a measure, and "x" to stack it by.
    arrays: dict[str, xr.Variable]
    scale: Any
    #: A pint quantity, a CF string, or None if unknown.
    units: Any
    #: The bare values that `scale` was made for, and the type that the positions were stored in.
    values: Any
    dtype: Any
    #: The array that the user gave, whose dimensions the result may gain.
    source: Any = None
    notes: Notes | None = None
    #: The positions of the coordinate, if cells were derived from it or have lazy bounds in time.
    stamps: Any = None
    #: The array that "low" and "high" are two views of, if there is one.
    interfaces: xr.Variable | None = None
    #: The sizes, with their own units and source, of cells that have ends too.
    measure: "Positions | None" = None

    @property
    def fields(self) -> dict[Any, xr.Variable]:
        """The arrays that go beside the job, because they differ by column."""
        if not self.by_column:
            return {}
        if self.interfaces is None:
            return self.arrays
        others = {name: array for name, array in self.arrays.items() if name not in ("low", "high")}
        return others | {"interfaces": self.interfaces}

    @property
    def by_column(self) -> bool:
        """Whether the positions differ from one column to the next."""
        return any(array.ndim > 1 for array in self.arrays.values())


def points_of(name: str, coordinate: xr.Variable, request: Request) -> Positions:
    """The positions of point values on this `coordinate`."""
    values, scale, units = scale_of(name, coordinate, request.datetime_unit)
    x = xr.Variable(coordinate.dims, to_positions(values, scale, repr(name)))
    return Positions({"x": x}, scale, units, values, values.dtype, request.coord)


def as_cells(dims: tuple[Hashable, ...], low: Any, high: Any) -> dict[str, xr.Variable]:
    """The `arrays` of cells with these ends."""
    return {"low": xr.Variable(dims, low), "high": xr.Variable(dims, high)}
