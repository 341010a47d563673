"""Signs that `by` is not what it is taken for. They read only values that are in memory."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._labels.companions import variables_of
from .._labels.geography import Geographic, geographic
from .._labels.quantities import strip
from .._labels.request import Request
from .._labels.times.climatologies import PARTS
from .._labels.units import factors
from ..core._arrays import Array
from ..core._notes import AssumptionWarning, Notes
from .edges import in_other_units, some
from .labels import DIRECTION
from .signs import CIRCLE

_BEARING = re.compile(r".*(dir|direction|heading|bearing|azimuth)(_.*|\d*)|mwd", re.IGNORECASE)
_FROM_NORTH = re.compile(r"deg(ree)?s?[ _]?(t|true)", re.IGNORECASE)


def doubts_of_classes(
    request: Request,
    dim: Hashable,
    by: xr.DataArray,
    fields: Mapping[Any, xr.Variable],
    edges: Array,
) -> Notes:
    """The doubts about `by`, which has become these `fields`, and its ascending `edges`."""
    arrays, ends = list(fields.values()), None
    if len(arrays) == 2:
        ends = some(arrays[0].data), some(arrays[1].data)
    elif not request.of_cells and request.cells is None and by.sizes[dim] > 1:
        values = arrays[0].transpose(..., dim).data
        ends = some(values[..., :-1]), some(values[..., 1:])
        if request.period is not None and by.chunks is None:
            ends = (
                np.append(ends[0], some(values[..., -1])),
                np.append(ends[1], some(values[..., 0])),
            )
    units = getattr(strip(by.data)[1], "units", by.attrs.get("units"))
    found = {
        "missed": in_other_units("bins", request.bins, "by", units, some(arrays[0].data))
        or _missed(request, arrays, edges),
        "joined": ends and (_wraps(request, by, *ends) or _are_codes(request, by, *ends, edges)),
    }
    return {(AssumptionWarning, topic, "by"): text for topic, text in found.items() if text}


def _missed(request: Request, arrays: list[xr.Variable], edges: Array) -> str | None:
    """No value of `by` lies in a bin, and no line between two values passes through one."""
    if arrays[0].chunks is not None or request.traits.losses_confirmed:
        return None
    whole = request.of_cells and len(arrays) == 1
    for values in [some(a.data) for a in arrays], [a.data for a in arrays]:
        low = np.fmin.reduce([np.fmin.reduce(a, None, initial=np.inf) for a in values])
        high = np.fmax.reduce([np.fmax.reduce(a, None, initial=-np.inf) for a in values])
        reached = low <= edges[-1] and high >= edges[0]
        if reached and (not whole or ((values[0] >= edges[0]) & (values[0] <= edges[-1])).any()):
            return None
    if low > high:
        return None
    return (
        f"The edges in bins run from {edges[0]:g} to {edges[-1]:g} and by from {low:g} to "
        f"{high:g}, so every bin is empty. Check that the edges have the units, the sign and the "
        "offset of by. If they are right, confirm it with min_coverage=0."
    )


def _wraps(request: Request, by: xr.DataArray, first: Array, second: Array) -> str | None:
    """`by` is an angle, and the line from 359 to 1 degrees runs through all the others."""
    name, units = str(by.attrs.get("standard_name")), str(by.attrs.get("units", ""))
    powers = factors(units) or {}
    if powers.keys() - {"degree", "rad"}:
        return None
    stated = DIRECTION.fullmatch(name) or _FROM_NORTH.fullmatch(units)
    if by.chunks is None:
        named = _BEARING.fullmatch(str(by.name)) or geographic(by.name, by) is Geographic.LONGITUDE
        with np.errstate(invalid="ignore"):
            steps = abs(second - first) / (2 * np.pi if "rad" in powers else CIRCLE)
        if not ((stated or named) and ((steps > 0.5) & (steps < 1)).any()):
            return None
    elif not stated:
        return None
    whole, confirm = "cells='centre'", "pass cells=False"
    if request.of_cells:
        whole, confirm = "one value of by for each cell", "pass by.drop_attrs().rename(None)"
    return (
        "by is an angle that wraps round, but its values are joined by straight lines, and the "
        f"line from 359 to 1 degrees runs through all the bins between them. Pass {whole} to put "
        f"each value whole into its bin. If the lines are what you want, {confirm}."
    )


def _are_codes(
    request: Request, by: xr.DataArray, first: Array, second: Array, edges: Array
) -> str | None:
    """`by` numbers regions or hours, so nothing lies between its values at two points."""
    if request.of_cells:
        return None
    coded = "flag_values" in by.attrs or "flag_meanings" in by.attrs
    if by.dtype.kind in "iu":
        coded = coded or by.name in PARTS or (len(edges) > 2 and np.diff(edges).max() <= 1)
    elif not coded:
        return None
    if by.chunks is None:
        steps = second.astype(float) - first
        skips = (abs(steps) > 1).any() and not ((steps > 0).all() or (steps < 0).all())
        coded = skips and (coded or np.mean(steps == 0) > 0.5)
    if not coded:
        return None
    return (
        "by seems to number classes, such as regions or hours, but its values are joined by "
        "straight lines, so a step from 1 to 3 spends a part of its length in class 2. Pass "
        "cells='centre' to put each value whole into its bin. If the lines are what you want, "
        "pass cells=False."
    )


def doubts_of_ends(obj: Any, dim: Hashable, by: xr.DataArray, end: Hashable, sure: bool) -> Notes:
    """The doubts about `by` at the ends of cells, which may not be `sure` to run along `end`."""
    if not sure:
        text = (
            f"by has the dimension {end!r} of length 2, which the data lacks, so it is being taken "
            f"as the two ends of each cell along {dim!r}. If it is that, rename it to 'bnds'. To "
            f"keep it in the result, give it labels, as with by.assign_coords({end}=[0, 1])."
        )
    elif end != dim and dim not in by.dims and _run_against(obj, dim, by.coords.variables.get(end)):
        text = (
            f"The interfaces {end!r} of by run the other way from {dim!r}, so each value is being "
            "paired with a cell at the other end of the axis. If the data was sorted or reversed, "
            f"do the same to by. If this is intended, pass by.drop_vars({end!r})."
        )
    else:
        return {}
    return {(AssumptionWarning, "ends", "by"): text}


def _run_against(obj: Any, dim: Hashable, ends: xr.Variable | None) -> bool:
    """Whether the labels of interfaces enclose those of `dim` only when they are turned round."""
    x = variables_of(obj).get(dim)
    if x is None or ends is None or x.chunks is not None or ends.chunks is not None:
        return False
    kinds = {x.dtype.kind, ends.dtype.kind}
    if not (kinds <= set("iuf") or kinds in ({"M"}, {"m"})):
        return False
    at, sides = x.to_numpy(), ends.to_numpy()
    low, high = np.minimum(sides[:-1], sides[1:]), np.maximum(sides[:-1], sides[1:])
    held, turned = (((low <= a) & (a <= high)).all() for a in (at, at[::-1]))
    return bool(turned and not held)
