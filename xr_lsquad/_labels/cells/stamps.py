"""Cells that follow from the coordinate alone: from a frequency, or from its place in them."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ..._apply.cache import MAX_SAMPLES, cached
from ...core._arguments import check_length
from ...core._arrays import Array
from ...core._checks import narrowest_type, resolution_of
from ..geography import is_latitude
from ..later import as_array, later
from ..positions import Positions, as_cells
from ..request import PLACES, Request, is_place
from ..scales import Scale, is_lazy, scale_of
from ..times.cells import calendar_edges, holding_periods
from ..times.clock import Clock

#: Steps that agree to this many roundings of the positions are equal.
_ROUNDINGS = 4


def from_stamps(obj: Any, request: Request, dim: Hashable, coordinate: xr.Variable) -> Positions:
    """The cells that `request.cells`, a place or a frequency, gives to the `coordinate`."""
    values, scale, units = scale_of(str(request.name), coordinate, request.datetime_unit)
    spelled, pole = str(getattr(units, "units", units)).lower(), None
    if is_latitude(obj, request.name) or isinstance(request.weight, str):
        angle = units is None or spelled.startswith("deg")
        pole = np.pi / 2 if spelled.startswith("rad") else 90.0 if angle else None
    own = Request(request.name, cells=request.cells, period=request.period, max_gap=request.max_gap)
    ends = as_array(later(_ends, values, scale, own, pole), (2, len(values)), float)
    cells = Positions(as_cells((dim,), ends[0], ends[1]), scale, units, values, values.dtype)
    if is_lazy(values) or not is_place(request.cells):
        return cells
    return cells._replace(stamps=scale.positions(values, "cells").astype(float))


def _ends(values: Array, scale: Scale, request: Request, pole: float | None) -> Array:
    """The low and high end of each cell, of shape (2, N)."""
    x = scale.positions(values, repr(request.name)).astype(float)
    if not is_place(request.cells):
        assert isinstance(scale, Clock)
        small = len(x) <= MAX_SAMPLES and isinstance(request.cells, str)
        key = "cells", request.cells, x.tobytes(), repr(scale.origin[0]), scale.unit, scale.zone
        ends = cached(
            key if small else None, lambda: np.stack(holding_periods(request.cells, values, scale))
        )
        _ascending(ends[0], x, scale, request)
        return ends
    ends, order = np.full((2, len(x)), np.nan), _ascending(x, x, scale, request)
    ends[:, order] = _around(x[order], values[order], scale, request)
    is_angle = pole is not None and (abs(x[order].astype("f4")) <= np.float32(pole)).all()
    return ends.clip(-pole, pole) if pole is not None and is_angle else ends


def _ascending(keys: Array, x: Array, scale: Scale, request: Request) -> Array:
    """The order of the `keys` that are not NaN. Each stands for a cell, so none may repeat."""
    order = np.argsort(keys, kind="stable")[: np.count_nonzero(~np.isnan(keys))]
    same = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(same):
        one, other = x[order[same[0] : same[0] + 2]]
        remedy = "Drop the repeats" if one == other else "Give the frequency of the data itself"
        raise ValueError(
            f"cells={request.cells!r} puts two values of {request.name!r} in one cell: those at "
            f"{scale.show(one)} and at {scale.show(other)}. {remedy}, or give the cells' bounds."
        )
    return order


def _around(x: Array, values: Array, scale: Scale, request: Request) -> Array:
    """The ends of cells that have the ascending positions `x` at their start, centre or end."""
    place = PLACES[request.cells]
    period, max_gap = (
        None if length is None else check_length(name, scale.length(length, name))
        for name, length in (("period", request.period), ("max_gap", request.max_gap))
    )
    if not len(x):
        return np.empty((2, 0))
    slack = _ROUNDINGS * resolution_of(narrowest_type(values)) * abs(x).max()
    longest = np.inf if max_gap is None else max_gap + slack
    edges = calendar_edges(values, scale, place) if isinstance(scale, Clock) else None
    if edges is not None and period is None and np.diff(x).max() <= longest:
        return np.stack([edges[:-1], edges[1:]])

    # The positions before and after each, or NaN where it has no neighbour on that side.
    before, after = np.append(np.nan, x[:-1]), np.append(x[1:], np.nan)
    if period is not None:
        repeats = len(x) > 1 and abs(x[0] + period - x[-1]) <= slack
        if repeats or x[-1] < x[0] + period:
            before[0], after[-1] = x[-1 - repeats] - period, x[int(repeats)] + period
    before, after = (np.where(abs(side - x) <= longest, side, np.nan) for side in (before, after))
    step = np.fmin(x - before, after - x)
    if np.isnan(step).all() and max_gap is None:
        raise ValueError(
            f"cells={request.cells!r} takes the width of a cell from its neighbour, but "
            f"{request.name!r} has only one position. Give the cell's bounds, or a frequency."
        )
    # A position that `max_gap` cuts off on both sides takes the shortest step that there is.
    step = np.where(np.isnan(step), np.fmin.reduce(step, initial=max_gap or np.inf), step)
    before = np.where(np.isnan(before), x - step, before)
    after = np.where(np.isnan(after), x + step, after)
    if place == "centre":
        return np.stack([before + x, x + after]) / 2
    return np.stack([x, after] if place == "start" else [before, x])
