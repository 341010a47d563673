"""What labels and the spelling of a call reveal about likely mistakes.

The checks themselves are in `signs`, because they have to wait for lazy values.
"""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import xarray as xr

from ..core._job import Traits

_HORIZONTAL = re.compile(
    r"(\w+_)?[tuv]?(lat|lon|long|latitude|longitude)(_\w+|\d)?|degrees?[_ ]?(north|east|n|e)",
    re.IGNORECASE,
)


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
            coord = dict(_coordinates(obj)).get(coord)
        pascals = str(getattr(coord, "attrs", {}).get("units")) == "Pa"
    return Traits(
        ends_confirmed=isinstance(outside, tuple | list) and len(set(map(str, outside))) == 1,
        period_shared=several and not isinstance(period, dict),
        period_confirmed=several and isinstance(period, dict) and len(period) > 1,
        horizontal=given.get("skipna") is not False and _is_horizontal(obj, name, names),
        pascals=pascals,
    )


def _coordinates(obj: Any) -> list[tuple[Hashable, xr.Variable]]:
    """The names and coordinates of `obj`, and of all its nodes if it is a tree."""
    nodes = obj.subtree if isinstance(obj, xr.DataTree) else [obj]
    return [pair for node in nodes for pair in node.coords.variables.items()]


def _is_horizontal(obj: Any, name: Hashable, names: Sequence[Hashable]) -> bool:
    for key, variable in _coordinates(obj):
        # A 2-D latitude over two dimensions of the call marks a curvilinear grid.
        grid = variable.ndim == 2 and name in variable.dims and set(variable.dims) <= set(names)
        words = key, variable.attrs.get("standard_name"), variable.attrs.get("units")
        if (key == name or grid) and any(_HORIZONTAL.fullmatch(str(word)) for word in words):
            return True
    return False
