"""Tell bins given by their edges from bins that follow the calendar."""

from typing import Any

import numpy as np
import xarray as xr

from ..coordinates import coordinate_of
from ..request import Request
from ..times.climatologies import names_parts
from ..times.periods import is_frequency
from .calendar import Cells, by_calendar
from .columns import by_column
from .edges import Bins, by_edges

# The attributes of a coordinate that hold for the labels of its bins too.
_DESCRIPTIVE = ("units", "calendar", "standard_name", "long_name", "axis", "positive")


def bins_for(
    obj: Any, request: Request, values: Any, scale: Any, cells: Cells | None = None
) -> Bins:
    """The bins that `request` asks for, along a coordinate of `obj` with these bare `values`."""
    dim, _, coordinate = coordinate_of(obj, request)
    attrs = {k: v for k, v in coordinate.attrs.items() if k in _DESCRIPTIVE}
    attrs = attrs if coordinate.ndim == 1 else {k: v for k, v in attrs.items() if k == "units"}
    bins = Bins(request.name, None, None, scale, attrs, of_cells=cells is not None)
    bins = bins._replace(with_bounds=bins.of_cells or request.labels is not None)
    if cells is not None and cells[0] is not None and not np.isnan(cells[0]).all():
        bins = bins._replace(extent=(float(np.nanmin(cells[0])), float(np.nanmax(cells[1]))))
    if isinstance(request.bins, xr.DataArray) and request.bins.ndim > 1:
        return by_column(bins, obj, dim, request)
    if is_calendar(request.bins):
        return by_calendar(bins, obj, dim, request, values, cells)
    return by_edges(bins, obj, [dim], request, values)


def is_calendar(bins: Any) -> bool:
    """Whether this value of `bins` is a frequency, a resampler or a climatology."""
    return is_frequency(bins) or hasattr(bins, "seasons") or names_parts(bins)
