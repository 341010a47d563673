"""What labels and the spelling of a call reveal about likely mistakes.

The checks themselves are in `signs`, because they have to wait for lazy values.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import xarray as xr

from .._labels.geography import coordinate_named, coordinates_in, geographic
from ..core._job import Traits


def traits_of(
    obj: Any, name: Hashable, names: Sequence[Hashable], given: Mapping[str, Any]
) -> Traits:
    """The traits of the axis `name`, in a call over `names` with the options `given`."""

    def own(option: str) -> Any:
        value = given.get(option)
        return value.get(name) if isinstance(value, dict) else value

    outside, period, bounds = own("outside"), given.get("period"), own("bounds")
    several, pascals = period is not None and len(names) > 1, False
    if isinstance(bounds, tuple | list) and any(isinstance(end, xr.DataArray) for end in bounds):
        coord = name if own("coord") is None else own("coord")
        if isinstance(coord, str):
            coord = coordinate_named(obj, coord)
        pascals = str(getattr(coord, "attrs", {}).get("units")) == "Pa"
    return Traits(
        ends_confirmed=isinstance(outside, tuple | list) and len(set(map(str, outside))) == 1,
        period_shared=several and not isinstance(period, dict),
        period_confirmed=several and isinstance(period, dict) and len(period) > 1,
        horizontal=given.get("skipna") is not False and _is_horizontal(obj, name, names),
        pascals=pascals,
    )


def _is_horizontal(obj: Any, name: Hashable, names: Sequence[Hashable]) -> bool:
    for key, variable in coordinates_in(obj):
        # A latitude over two dimensions of the call marks a curvilinear grid.
        grid = name in variable.dims and len(set(variable.dims) & set(names)) == 2
        if (key == name or grid) and geographic(key, variable):
            return True
    return False
