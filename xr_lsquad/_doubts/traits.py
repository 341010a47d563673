"""What labels and the spelling of a call reveal about likely mistakes.

The doubts that read these traits look at numbers too, so they may have to wait for lazy values.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import xarray as xr

from .._labels.geography import Geographic, coordinate_named, coordinates_in, geographic
from ..core._arguments import is_number
from ..core._coordinate import Traits


def traits_of(
    obj: Any, name: Hashable, names: Sequence[Hashable], given: Mapping[str, Any]
) -> Traits:
    """The traits of the axis `name`, in a call over `names` with the options `given`."""

    def own(option: str) -> Any:
        value = given.get(option)
        return value.get(name) if isinstance(value, dict) else value

    outside, period, bounds = own("outside"), given.get("period"), own("bounds")
    several, pascals, longitude = period is not None and len(names) > 1, False, False
    if bounds is not None:
        coord = name if own("coord") is None else own("coord")
        label = getattr(coord, "name", coord)
        if isinstance(coord, Hashable):
            coord = coordinate_named(obj, coord)
        longitude = geographic(label, coord) is Geographic.LONGITUDE
        if isinstance(bounds, tuple | list) and any(isinstance(e, xr.DataArray) for e in bounds):
            pascals = str(getattr(coord, "attrs", {}).get("units")) == "Pa"
    method, coverage, weight = own("method"), own("min_coverage"), given.get("weight")
    return Traits(
        ends_confirmed=isinstance(outside, tuple | list) and len(set(map(str, outside))) == 1,
        period_shared=several and not isinstance(period, dict),
        period_confirmed=several and isinstance(period, dict) and len(period) > 1,
        horizontal=given.get("skipna") is not False and _is_horizontal(obj, name, names),
        pascals=pascals,
        longitude=longitude,
        method_left_out=method is None or (isinstance(method, str) and method == "auto"),
        losses_confirmed=coverage is not None and is_number(coverage) and bool(coverage == 0),
        weight_named=isinstance(weight, dict) and name in weight,
    )


def _is_horizontal(obj: Any, name: Hashable, names: Sequence[Hashable]) -> bool:
    for key, variable in coordinates_in(obj):
        # A latitude over two dimensions of the call marks a curvilinear grid.
        dims = set(variable.dims[-2:])
        grid = len(dims) == 2 and name in dims and dims <= set(names)
        if (key == name or grid) and geographic(key, variable):
            return True
    return False
