"""Tell latitudes and longitudes from other coordinates: by CF attributes, or else by name."""

import re
from collections.abc import Hashable, Sequence
from enum import Enum
from functools import lru_cache
from typing import Any

import xarray as xr

from .companions import variables_of
from .units import factors


class Geographic(Enum):
    """The two coordinates of the globe."""

    LATITUDE = "latitude"
    LONGITUDE = "longitude"


# "lat_rho", "latCell" and "TLAT2" each have a word that names the coordinate.
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
# Models mark a grid with a letter or two on either side, as in XLAT, geolon and lath.
_BEFORE, _AFTER = "(?:[cgmnqrstuvxy]|geo|grid|nav|lsm)", "(?:[cghqstuv]|bins?|cell|edge|vertex)"
_NAMES = {
    Geographic.LATITUDE: re.compile(rf"{_BEFORE}?(lat{_AFTER}?|lati|latixy|latitude?s?)"),
    Geographic.LONGITUDE: re.compile(
        rf"{_BEFORE}?(lon(?!g){_AFTER}?|longxy|longitude?s?)|{_BEFORE}long"
    ),
}
#: A name with one of these words is that of something computed from the coordinate.
_DERIVED = frozenset({"sin", "cos", "co", "sine", "cosine"})
_UNITS = re.compile(r"deg(?:ree)?s?[ _-]*(?:(north|n)|east|e)", re.IGNORECASE)


def geographic(name: Hashable, coordinate: Any) -> Geographic | None:
    """What the coordinate `name` is. `coordinate` has its attributes, or is None."""
    attrs = getattr(coordinate, "attrs", {})
    return _from_labels(str(name), str(attrs.get("standard_name", "")), str(attrs.get("units", "")))


@lru_cache(maxsize=256)
def _from_labels(name: str, standard_name: str, units: str) -> Geographic | None:
    words = standard_name.lower().split("_")
    if "direction" in words:  # Bearings are counted in degrees from north too.
        return None
    if stated := next((kind for kind in Geographic if kind.value in words), None):
        return stated
    if match := _UNITS.fullmatch(units.strip()):
        return Geographic.LATITUDE if match[1] else Geographic.LONGITUDE
    if (factors(units) or {}).keys() - {"degree", "rad"}:
        return None
    words = [word.lower() for word in _WORD.findall(name)]
    if words == ["long"]:
        return Geographic.LONGITUDE
    found = [kind for kind, pattern in _NAMES.items() if any(map(pattern.fullmatch, words))]
    return found[0] if len(found) == 1 and _DERIVED.isdisjoint(words) else None


def is_latitude(obj: Any, name: Hashable) -> bool:
    """Whether the dimension or coordinate `name` of `obj` is a latitude."""
    return geographic(name, coordinate_named(obj, name)) is Geographic.LATITUDE


def latitudes_among(obj: Any, names: Sequence[Hashable]) -> list[Hashable]:
    """The latitudes among `names`, where the call itself says that there is one.

    A part of a name is then enough, if the longitude stands beside it, as in "mylat" and "mylon".
    """
    if found := [name for name in names if is_latitude(obj, name)]:
        return found
    spelled = {str(name).lower(): name for name in names if coordinate_named(obj, name) is not None}
    beside = any(geographic(name, coordinate_named(obj, name)) for name in names)
    return [
        name
        for text, name in spelled.items()
        if "north" in _WORD.findall(text)
        or ("lat" in text and (beside or text.replace("lat", "lon") in spelled))
    ]


def coordinates_in(obj: Any) -> list[tuple[Hashable, Any]]:
    """The names and coordinates of `obj`, and of all its nodes if it is a tree."""
    nodes = obj.subtree if isinstance(obj, xr.DataTree) else [obj]
    return [pair for node in nodes for pair in node.coords.variables.items()]


def coordinate_named(obj: Any, name: Hashable) -> Any:
    """The variable `name` of `obj`, or of its first node that has one."""
    if isinstance(obj, xr.DataTree):
        return next((n.variables[name] for n in obj.subtree if name in n.variables), None)
    return variables_of(obj).get(name)
