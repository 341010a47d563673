"""A call's arguments, checked once and sorted by the dimension that they apply to."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cache
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from .._doubts.traits import traits_of
from ..core._arguments import (
    check_cell_method,
    check_method,
    check_outside,
    check_pair,
    check_share,
    is_number,
)
from ..core._coordinate import Traits
from ..core._shown import shown
from .geography import is_latitude, latitudes_among
from .times.dates import NANOSECONDS

VerbName: TypeAlias = Literal["integrate", "bins", "cumulative", "weights"]
#: The words for the place of the coordinate in its cell.
PLACES = {"start": "start", "centre": "centre", "center": "centre", "end": "end"}


class Request(NamedTuple):
    """What to do along one dimension or coordinate, `name`. A call has one for each in `dim`."""

    name: Hashable
    verb: VerbName = "integrate"
    mean: bool = False
    keep_attrs: bool = False
    weight: Any = None
    degree: Any = None
    method: str = "auto"
    bounds: Any = (None, None)
    outside: Any = "extrapolate"
    coord: Any = None
    period: Any = None
    skipna: bool = False
    max_gap: Any = None
    cells: Any = None
    measure: Any = None
    min_coverage: Any = None
    datetime_unit: str = "s"
    origin: Any = None
    reverse: bool = False
    bins: Any = None
    labels: Any = None
    by: Any = None
    #: All the names that `measure` spans.
    span: tuple[Hashable, ...] = ()
    #: Whether `min_coverage` is the share of the range along all the dimensions together.
    jointly: bool = False
    #: Whether ``cells="stack"`` has confirmed that the measure is to be stacked from 0.
    stack: bool = False
    traits: Traits = Traits()

    @property
    def of_cells(self) -> bool:
        """Whether the values are means over cells."""
        return _is_given(self.cells) or self.measure is not None

    @property
    def is_placed(self) -> bool:
        """Whether `cells` says where they lie."""
        return _is_given(self.cells)

    @property
    def are_amounts(self) -> bool:
        """Whether ``measure=1`` says that each cell counts once."""
        return is_number(self.measure) and bool(self.measure == 1)

    @property
    def needs_positions(self) -> str | None:
        """What, if anything, needs to know where the cells lie and not only their sizes."""
        uses = {
            "bounds": any(end is not None for end in self.bounds),
            "bins": self.verb == "bins" and self.by is None,
            "origin": self.origin is not None,
            "period": self.period is not None,
            "a weight function": callable(self.weight),
            "a cumulative integral": self.verb == "cumulative",
        }
        return next((use for use, given in uses.items() if given), None)


def parse(
    obj: Any, verb: VerbName, arguments: dict[str, Any], mean: bool = False
) -> tuple[Request, ...]:
    """The call that the `arguments` of one of the accessor's methods describe."""
    given = {key: arguments[key] for key in Request._fields if key in arguments}
    given |= {"verb": verb, "mean": mean, "keep_attrs": _keep_attrs(given.get("keep_attrs"))}
    dim = arguments["dim"]
    if given["cells"] is not None and _is_given(given["measure"]):
        given |= _without_stack(given["cells"], given["measure"])
    if isinstance(dim, str) and not any(isinstance(value, dict) for value in given.values()):
        return (_checked(dim, given | {"traits": traits_of(obj, dim, [dim], given)}),)
    names = list(dim) if isinstance(dim, Iterable) and not isinstance(dim, str) else [dim]
    if not names or not all(isinstance(n, Hashable) for n in names) or len(set(names)) < len(names):
        raise ValueError(f"dim={shown(dim)} must name one or more dimensions, each of them once.")
    for option, value in given.items():
        if isinstance(value, dict) and (stray := [key for key in value if key not in names]):
            raise ValueError(
                f"{option} has an entry for {stray[0]!r}, which is not being integrated over. "
                f"Use only the names in dim: {names}."
            )
    traits = {name: traits_of(obj, name, names, given) for name in names}
    given["jointly"] = not isinstance(given["min_coverage"], dict)
    if len(names) > 1:
        given["weight"] = _assign_weight(obj, given["weight"], names)
        cells = given["cells"]
        given |= _assign_measure(given["measure"], cells, names)
        # Other options apply to each dimension, but these cannot be meant to.
        single = (
            ["coord", "weight", "period"] if any(is_latitude(obj, n) for n in names) else ["coord"]
        )
        single += ["cells"] * (not isinstance(cells, bool | np.bool_) and not is_place(cells))
        for option in single:
            if given[option] is not None and not isinstance(given[option], dict):
                raise _say_which(obj, option, names)
        if given.get("by") is not None:
            _check_by(names, given)
    return tuple(_checked(name, _entries(name, given | {"traits": traits})) for name in names)


def _check_by(names: list[Hashable], given: Mapping[str, Any]) -> None:
    """Refuse what cannot go into one set of bins over several dimensions."""
    for option in "by", "bins", "labels", "min_coverage":
        if isinstance(given[option], dict):
            raise ValueError(
                f"With by, all of {names} go into one set of bins, so {option} cannot be a dict. "
                "Give one value for all of them."
            )
    sizes = {option: given[option] for option in ("cells", "measure")}
    if points := [n for n in names if not any(map(_is_given, _entries(n, sizes).values()))]:
        raise ValueError(
            f"With by, several dimensions can be sorted at once only as cells, but the values are "
            f"points along {points}. Give the cells' areas or volumes as measure, or pass cells."
        )


def _is_given(cells: Any) -> bool:
    return cells is not None and cells is not False and cells is not np.False_


def _without_stack(cells: Any, measure: Any) -> dict[str, Any]:
    """The options `cells` and `stack`. "stack" only confirms what a measure does anyway."""
    if isinstance(cells, dict):
        measured = measure if isinstance(measure, dict) else cells
        stack = {name: True for name in measured if is_stack(cells.get(name))}
        return {"cells": {n: value for n, value in cells.items() if n not in stack}, "stack": stack}
    return {"cells": None, "stack": True} if is_stack(cells) else {}


def is_stack(cells: Any) -> bool:
    """Whether this value of `cells` is the word "stack"."""
    return isinstance(cells, str) and cells == "stack"


def is_place(cells: Any) -> bool:
    """Whether this value of `cells` is a word such as "centre"."""
    return isinstance(cells, str) and cells in PLACES


def _entries(name: Hashable, given: Mapping[str, Any]) -> dict[str, Any]:
    return {
        option: value[name] if isinstance(value, dict) else value
        for option, value in given.items()
        if not isinstance(value, dict) or name in value
    }


def _checked(name: Hashable, own: dict[str, Any]) -> Request:
    cells, measure = (
        bool(v) if isinstance(v, np.bool_) else v for v in map(own.get, ("cells", "measure"))
    )
    own["cells"], own["measure"] = cells, measure if _is_given(measure) else None
    check = check_cell_method if _is_given(cells) or _is_given(measure) else check_method
    own["method"], own["degree"] = check(own.get("method", "auto"), own.get("degree"))
    own["outside"] = check_outside(own.get("outside", "extrapolate"))
    own["bounds"] = check_pair(own.get("bounds"))
    own["min_coverage"] = check_share(own.get("min_coverage"))
    for length in "period", "max_gap":
        given = own.get(length)  # It may be a difference, such as lon[1] - lon[0].
        if isinstance(given, xr.DataArray) and not given.ndim and given.chunks is None:
            own[length] = given.data[()] if isinstance(given.data, np.ndarray) else given.data
    own.setdefault("span", (name,))
    request = Request(name, **own)
    for flag in "skipna", "reverse":
        if not isinstance(getattr(request, flag), bool | np.bool_):
            raise ValueError(f"{flag}={shown(getattr(request, flag))} must be True or False.")
    if not isinstance(request.datetime_unit, str) or request.datetime_unit not in NANOSECONDS:
        raise ValueError(
            f"datetime_unit={shown(request.datetime_unit)} is not the code of a fixed length of "
            f"time. Choose one of {tuple(NANOSECONDS)}."
        )
    if request.by is not None and request.method != "composite":
        raise ValueError(
            f"by cannot be used with method={request.method!r}, which a degree alone also selects: "
            "one polynomial for the whole axis cannot follow the data from one class to the next. "
            "Leave both out, or pass method='trapezoid' or 'composite'."
        )
    if request.verb in ("cumulative", "bins") and request.method == "nnls":
        raise ValueError(
            "method='nnls' gives weights for one integral, and no curve whose parts could be "
            "integrated. Use method='composite' or 'ls' for cumulative and binned integrals."
        )
    if request.of_cells:
        _check_cells(request)
    return request


def _check_cells(request: Request) -> None:
    name = request.name
    if _is_given(request.cells) and request.coord is not None:
        raise ValueError(
            f"Both cells and coord are given along {name!r}, but coord is for point values. Leave "
            "it out, and pass the bounds or interfaces as cells. They may differ by column."
        )
    if request.measure is not None and isinstance(request.weight, str) and not request.are_amounts:
        raise ValueError(
            f"weight={request.weight!r} cannot be used with a measure along {name!r}, because an "
            "area has the cosine of latitude in it already. Leave weight out, or use cells."
        )
    placed = request.is_placed or request.are_amounts
    if len(request.span) > 1 and not placed and (use := request.needs_positions):
        raise ValueError(
            f"The measure spans {list(request.span)}, so it gives no positions along {name!r}, "
            f"which are needed for {use}. Say where the cells lie, as in cells={{{name!r}: ...}}. "
            "To sort whole cells into bins, use by, and to select a region, measure.where(region)."
        )


def _assign_measure(measure: Any, cells: Any, names: list[Hashable]) -> dict[str, Any]:
    """One measure spans all the dimensions, except those that have an entry in `cells`."""
    if isinstance(measure, dict) or not _is_given(measure):
        return {}
    taken = cells if isinstance(cells, dict) else {}
    spanned = getattr(measure, "dims", ())
    span = tuple(name for name in names if taken.get(name) is None or name in spanned)
    span = tuple(names) if is_number(measure) else span
    span = span or tuple(names)
    return {"measure": dict.fromkeys(span, measure), "span": dict.fromkeys(span, span)}


def _assign_weight(obj: Any, weight: Any, names: list[Hashable]) -> Any:
    """Give a weight that belongs to one of several dimensions to that one alone."""
    if isinstance(weight, xr.DataArray):
        owners = [name for name in names if name in weight.dims or name in weight.coords]
        return {(owners or names)[0]: weight}
    if isinstance(weight, str) and weight == "coslat":
        owners = latitudes_among(obj, names)
    elif weight is None or callable(weight) or isinstance(weight, dict):
        return weight
    else:
        owners = []
    if len(owners) != 1:
        raise _say_which(obj, "weight", names)
    return {owners[0]: weight}


def _say_which(obj: Any, option: str, names: list[Hashable]) -> ValueError:
    # Times and latitudes are seldom periodic, and cells are mostly given along time.
    timed = [n for n in names if n in obj.coords and obj.coords[n].dtype.kind in "mMO"]
    others = [n for n in names if n not in timed and not is_latitude(obj, n)]
    likely = [*(timed if option == "cells" else others), *names][0]
    return ValueError(
        f"{option} could belong to any of {names}. Say which dimension it is for with a dict, as "
        f"in {option}={{{likely!r}: ...}}."
    )


def _keep_attrs(choice: Any) -> bool:
    if choice is None:
        choice = xr.get_options()["keep_attrs"]
        return _xarray_default() if choice == "default" else bool(choice)
    if not isinstance(choice, bool | np.bool_):
        raise ValueError(f"keep_attrs={shown(choice)} must be True, False or None.")
    return bool(choice)


@cache
def _xarray_default() -> bool:
    """Whether this version of xarray keeps attributes in reductions when left to itself."""
    return bool(xr.DataArray([0.0], attrs={"kept": True}).sum().attrs)
