"""The bins of cells, which span the cells' extent as far as it is known at the call."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core._arguments import is_number
from ...core._arrays import Array
from ...core._cells.layout import stacked
from ...core._coordinate import Coordinate
from ..bins import Bins, bins_for
from ..later import later
from ..positions import Positions
from ..quantities import is_quantity
from ..request import Request
from ..scales import is_lazy
from ..times.clock import Clock, as_times
from ..times.periods import month_number, month_starts
from .guess import likely_cells

#: One month can be this many times as long as the next.
_UNEVEN_STEPS = 1.15


def bins_of_cells(obj: Any, request: Request, cells: Positions) -> Bins:
    """The bins that `request` asks for."""
    values, scale = cells.values, cells.scale
    ends = [cells.arrays[name].data for name in ("low", "high") if name in cells.arrays]
    timed = cells.dtype.kind in "mMO"
    known = ends and not any(map(is_lazy, ends)) and (timed or not cells.by_column)
    if timed and isinstance(request.bins, list | tuple):
        request = request._replace(bins=_finite_times(request, scale, ends if known else None))
    if request.are_amounts and ends and not request.is_placed:
        bins = bins_for(obj, request, values, scale, (None, None))._replace(with_bounds=False)
    elif known:
        bins = bins_for(obj, request, values, scale, (np.minimum(*ends), np.maximum(*ends)))
    else:
        bins = bins_for(obj, request, values, scale, (None, None))
        bins = _guessed(obj, request, cells, bins) if bins.by_frequency else bins
        extent = _extent(cells) if bins.own_edges is None else None
        if getattr(request.bins, "drop_incomplete", False) and extent is not None:
            label = getattr(cells.source, "name", None)
            extent = later(_with_whole_seasons, extent, _months_needed(bins), scale, label)
        bins = bins._replace(extent=extent)
    if bins.own_edges is not None:
        return bins
    # The edges are in the units of the cells, which need not be those of the coordinate.
    units = None if cells.units is None else str(getattr(cells.units, "units", cells.units))
    if timed or is_quantity(bins.edges) or (units and units == bins.attrs.get("units")):
        return bins
    return bins._replace(attrs={"units": units} if units else {})


def _finite_times(request: Request, clock: Clock, ends: list[Array] | None) -> Any:
    """No date is infinite, so an edge that is becomes a time at or beyond the cells' `ends`."""
    edges = request.bins
    infinite = [is_number(edge) and np.isinf(edge) for edge in edges]
    if not any(infinite):
        return edges
    if ends is None:
        raise ValueError(
            f"An infinite edge in bins is labelled by the end of the cells along {request.name!r}, "
            "which is not known yet. Give a date beyond the record, or load the cells' bounds."
        )
    given = [clock.position(e, "bins") for e, far in zip(edges, infinite, strict=True) if not far]
    beside = np.add.outer(np.array(given, float), clock.length("1s", "bins") * np.array([-1, 1]))
    reach = np.append(ends, beside)
    outermost = clock.value_at(np.nanmin(reach)), clock.value_at(np.nanmax(reach))
    return [
        outermost[edge > 0] if far else clock.parse(edge)
        for edge, far in zip(edges, infinite, strict=True)
    ]


def _extent(cells: Positions) -> Any:
    """Where cells in time, or cells that all columns share, start and stop. It may be lazy."""
    if not cells.by_column:
        arrays = (
            getattr(cells.arrays.get(name), "data", None) for name in ("low", "high", "size", "x")
        )
        return later(_outermost, *arrays)
    if "low" not in cells.arrays or cells.dtype.kind not in "mMO":
        return None
    ends: Any = xr.Variable.concat([cells.arrays["low"], cells.arrays["high"]], "_ends")
    return later(_outermost, ends.min().data, ends.max().data, None, None)


def _outermost(low: Any, high: Any, size: Any, x: Any) -> tuple[float, float] | None:
    ends = np.array((low, high) if low is not None else stacked(np.fmax(size, 0), x), float)
    ends = ends[:, abs(ends[1] - ends[0]) > 0]
    return (float(ends.min()), float(ends.max())) if ends.size else None


def _months_needed(bins: Bins) -> tuple[float, float]:
    """Where the first month of the first season ends, and the last month of the last starts."""
    assert bins.groups is not None
    first, last = np.flatnonzero(bins.groups >= 0)[[0, -1]]
    start, stop = bins.scale.as_index(bins.edges[[first, last + 1]])
    months = month_starts([month_number(start) + 1, month_number(stop) - 1], start)
    low, high = bins.scale.positions(as_times(months), "bins")
    return float(low), float(high)


def _with_whole_seasons(extent: Any, needed: tuple[float, float], clock: Clock, label: Any) -> Any:
    """The cells' `extent`, if they reach every month of the seasons that were chosen for them."""
    if extent is not None and (extent[0] >= needed[0] or extent[1] <= needed[1]):
        coordinate = Coordinate(clock.name, show=clock.show, bounds=label)
        raise ValueError(
            f"The bounds of the cells along {clock.name!r} were lazy, so the seasons had to be "
            f"chosen from the time stamps. But the cells run from {coordinate.span(*extent)}, so "
            f"one of those seasons lacks a whole month. {coordinate.load_bounds()}"
        )
    return extent


def _guessed(obj: Any, request: Request, cells: Positions, bins: Bins) -> Bins:
    """Calendar bins for lazy bounds, in place of the `bins` that hold their stamps.

    The bounds cannot be read for the labels. The job checks the bins against them later.
    """

    def spanning(start: float, stop: float) -> Bins:
        extent = np.array([start]), np.array([stop])
        return bins_for(obj, request, cells.values, cells.scale, extent)

    guess = likely_cells(cells.values, cells.scale, cells.source)
    bins = bins if guess is None else spanning(*guess.extent)
    x = np.unique(cells.scale.positions(cells.values[~pd.isna(cells.values)], "bins"))
    if not bins.pooled or len(x) < 2:
        return bins
    # Further periods do a climatology no harm, unless they bring further labels.
    before, after = _UNEVEN_STEPS * np.diff(x)[[0, -1]]
    wider = spanning(x[0] - before, x[-1] + after)
    return wider if np.array_equal(wider.labels, bins.labels) else bins
