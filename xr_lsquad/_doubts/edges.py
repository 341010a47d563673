"""Signs that bounds or edges do not cut the axis where they were meant to. They compute nothing."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._labels.bins import Bins, edge_positions
from .._labels.positions import Positions, points_of
from .._labels.quantities import is_quantity
from .._labels.request import Request
from .._labels.scales import is_lazy
from .._labels.units import in_base_units
from ..core._arrays import Array
from ..core._job import Job
from ..core._notes import AssumptionWarning, Notes

#: About this many values speak for a large array.
_SAMPLE = 2048
#: Positions in the right units reach no more than this many times as far as the axis does.
_BEYOND = 3
#: Units that cannot be converted are taken to be stale if the numbers agree within this factor.
_ALIKE = 8
#: A time step is absent where the usual one would fit this many times.
_ABSENT = 1.5


def some(values: Any) -> Array:
    """Values from all over an array, or none if it is lazy."""
    if not isinstance(values, np.ndarray):
        return np.empty(0)
    step = values.size // _SAMPLE + 1
    while math.gcd(step, values.size or 1) > 1:  # Such a step would keep to a few levels.
        step += 1
    return values.flat[::step]


def doubts_of_edges(
    request: Request,
    job: Job,
    coordinate: xr.Variable,
    at: Positions,
    bins: Bins | None,
    fields: Mapping[Any, xr.Variable],
) -> Notes:
    """The doubts about the bounds and bins along an axis whose values lie `at` these positions."""
    found, name = {}, job.coordinate.name
    if not job.coordinate.is_time:
        found["edges"] = _of_units(request, at) or _missed(request, at, bins)
    unplaced = request.are_amounts and request.cells is None and not request.stack
    if unplaced and coordinate.ndim == 1 and coordinate.chunks is None:
        covers, x = request.min_coverage and request.by is None, np.empty(0)
        if job.coordinate.is_time:
            x = at.arrays["low"].data
        elif covers and (coordinate.dtype.kind in "mM" or _is_cftime(coordinate)):
            x = points_of(name, coordinate, request).arrays["x"].data
        if len(x := np.unique(x[np.isfinite(x)])) > 1:
            found["on a stamp"] = _on_a_stamp(job, x, bins, fields)
            found["absent"] = _absent_steps(job, x, bins) if covers else None
    return {(AssumptionWarning, topic, name): text for topic, text in found.items() if text}


def _is_cftime(coordinate: xr.Variable) -> bool:
    return coordinate.dtype == object and isinstance(coordinate.to_index(), xr.CFTimeIndex)


def _of_units(request: Request, at: Positions) -> str | None:
    given = [("bounds", end) for end in request.bounds] + [("origin", request.origin)]
    for option, array in given + [("bins", request.bins)] * (request.verb == "bins"):
        if isinstance(array, xr.DataArray) and "units" in array.attrs:
            if request.traits.ends_confirmed:
                return None
            stacked = request.of_cells and "low" not in at.arrays
            values = at.arrays["size" if stacked else "low" if request.of_cells else "x"]
            x = some(values.data) * (values.size if stacked and values.ndim == 1 else 1)
            units = getattr(at.units, "units", at.units)
            what = "the cells" if request.of_cells else "the positions"
            if text := in_other_units(option, array, f"{what} along {request.name!r}", units, x):
                return text
    return None


def in_other_units(option: str, given: Any, what: str, units: Any, x: Array) -> str | None:
    """The attribute `units` of an option differs from that of `what`, which has the values `x`.

    Arithmetic hands on stale units, as in ``ps / 100``, so the numbers have a say if they are seen.
    """
    if not isinstance(given, xr.DataArray) or is_quantity(given.data):
        return None
    own = given.attrs.get("units")
    one, other = (in_base_units(str(text).replace(" ** ", "^")) for text in (own, units))
    if one is None or other is None or given.dtype.kind not in "iuf":
        return None
    factor = one[0] / other[0] if one[1] == other[1] else None
    if factor is not None and math.isclose(factor, 1):
        return None
    asked, reach = (abs(a[np.isfinite(a)]).max(initial=0) for a in (some(given.data), x))
    if not (asked and reach):
        doubtful = option == "bins"
    elif factor is None:
        doubtful = option == "bins" or not 1 / _ALIKE < asked / reach < _ALIKE
    else:
        ratio = float(asked) / float(reach)
        odd = not 1 / _BEYOND**2 < ratio < _BEYOND or 1 / _ALIKE < factor < _ALIKE
        doubtful = odd and ratio * factor < _BEYOND and (factor > 1 / _ALIKE or ratio > 1)
    if not doubtful:
        return None
    return (
        f"The units of {option} are {own!r} and those of {what} are {str(units)!r}, but attributes "
        f"are never converted. Convert {option} first. If the numbers are right as they are, "
        "correct the attribute, or remove it with drop_attrs()."
    )


def _missed(request: Request, at: Positions, bins: Bins | None) -> str | None:
    """Edges by column lie to one side of all the cells, so every bin is empty."""
    if bins is None or bins.own_edges is None or "low" not in at.arrays:
        return None
    arrays = [array.data for array in (bins.own_edges, at.arrays["low"], at.arrays["high"])]
    confirmed = request.traits.ends_confirmed or request.traits.losses_confirmed
    if confirmed or request.period is not None or "hold" in request.outside:
        return None
    if any(map(is_lazy, arrays)):
        return None
    for values in list(map(some, arrays)), arrays:
        first, *lows = (np.fmin.reduce(a, None, initial=np.inf) for a in values)
        last, *highs = (np.fmax.reduce(a, None, initial=-np.inf) for a in values)
        low, high = min(lows), max(highs)
        touch = at.measure is not None and first <= high and last >= low
        if touch or (first < high and last > low):
            return None
    if first > last or low > high:
        return None
    return (
        f"The edges in bins run from {first:g} to {last:g} and the cells along {request.name!r} "
        f"from {low:g} to {high:g}, so every bin is empty. Check that the edges have the units and "
        "the sign of the cells. If they are right, confirm it with min_coverage=0."
    )


def _on_a_stamp(
    job: Job, x: Array, bins: Bins | None, fields: Mapping[Any, xr.Variable]
) -> str | None:
    """A range of amounts ends on one of the times `x`, whose amount may be that of the next day."""
    ends = [some(fields[name].data) for name in ("b", "stops") if name in fields]
    if bins is not None and job.edges is not None and not (bins.by_frequency or bins.closed_left):
        ends.append(job.edges[1])
    stops = np.concatenate([[] if job.b is None else [job.b], *ends])
    hit = stops[x[np.searchsorted(x, stops).clip(max=len(x) - 1)] == stops]
    if not len(hit):
        return None
    return (
        f"With measure=1 and no cells, each amount lies whole at its time, so a range that ends at "
        f"{job.coordinate.show(hit[0])} includes the amount that is stamped then. Say which period "
        "each amount covers, with cells='start', cells='end' or a frequency such as cells='D'. If "
        "the amounts belong to instants, pass cells=False."
    )


def _absent_steps(job: Job, x: Array, bins: Bins | None) -> str | None:
    """Amounts without cells have no length, so `min_coverage` cannot miss a time that is absent."""
    low, high = x[0] if job.a is None else job.a, x[-1] if job.b is None else job.b
    if bins is not None and bins.edges is not None:
        first, last = edge_positions(bins.edges, bins.scale)[[0, -1]]
        cut = not bins.by_frequency
        low = max(first, low) if cut and job.a is not None else first
        high = min(last, high) if cut and job.b is not None else last
    steps = np.diff(x)
    inner = steps[(x[1:] > low) & (x[:-1] < high)].max(initial=0)
    if max(inner, max(x[0] - low, 0) + max(high - x[-1], 0)) < _ABSENT * np.median(steps):
        return None
    return (
        f"Time steps seem to be absent from {job.coordinate.name!r}, but with measure=1 and no "
        "cells, min_coverage counts only the samples that are there. Say which period each amount "
        "covers, as in cells='D'. To count only the samples, pass cells=False."
    )
