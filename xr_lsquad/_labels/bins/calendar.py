"""Bins that follow the calendar: frequencies, seasons and climatologies."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ...core._arrays import Array
from ...core._shown import shown
from ..request import Request
from ..scales import is_lazy
from ..times import climatologies as pooling
from ..times import dates
from ..times.clock import Clock
from ..times.periods import Periods, count_periods, periods_of, seasons
from .edges import Bins
from .limits import check_count, check_size

#: The low and high ends of cells as positions, or two Nones if they are lazy.
Cells = tuple[Any, Any]
#: The dimension of a climatology until `with_bins` lays it out by the parts of the date.
_FLAT = "__lsquad_bins__"


def unnamed(bins: Any) -> str:
    """What to add to a refusal of `bins`, if it may be meant as the name of a variable."""
    named = isinstance(bins, str) and bins.isidentifier()
    return f" If a variable {bins!r} holds them, pass bins=ds.{bins}." if named else ""


def by_calendar(
    bins: Bins, obj: Any, dim: Hashable, request: Request, times: Any, cells: Cells | None
) -> Bins:
    """`bins` with the periods that span the record, which is the cells' extent if it has cells."""
    given, clock = request.bins, bins.scale
    _check_times(request, times, clock)
    if bins.extent is None:
        first, last = clock.origin[0], times[~pd.isna(times)].max()
    else:
        first, last = map(clock.value_at, bins.extent)
    low, high = clock.positions(dates.joined([first, last]), "bins").tolist()
    parts, by_season = _parts(obj, dim, request, clock), hasattr(given, "drop_incomplete")
    frequency = (
        "MS" if hasattr(given, "seasons") else pooling.frequency_of(parts) if parts else given
    )

    count = count_periods(frequency, first, last, clock)
    check_count(obj, dim, request, count)
    if not parts:  # The periods of a climatology are added up a few columns at a time.
        check_size(obj, dim, count)
    periods = periods_of(frequency, first, last, clock)
    covered, bins = (
        np.ones(len(periods.labels), bool),
        bins._replace(closed_left=not periods.holds_end),
    )
    if cells is not None and bins.extent is not None:
        periods, covered = _over_cells(periods, cells, clock)
    if by_season:
        periods = seasons(periods, given, clock)
    elif parts:
        if hasattr(given, "seasons"):
            periods = pooling.by_seasons(periods, given, covered, clock)
        else:
            periods = pooling.by_parts(periods, parts, covered, clock)
        flat = isinstance(periods.labels, pd.MultiIndex)
        count = math.prod(periods.labels.levshape) if flat else len(periods.labels)
        check_count(obj, dim, request, count)
        check_size(obj, dim, count)
        bins = bins._replace(dim=_FLAT if flat else parts[0], attrs={}, with_bounds=False)
        bins = bins._replace(pooled=True, cycles=pooling.cycles_of(parts))
    bins = bins._replace(labels=periods.labels, edges=periods.edges, groups=periods.groups)
    return bins._replace(by_frequency=True, extent=(low, high))


def _check_times(request: Request, times: Any, scale: Any) -> None:
    given, name = request.bins, request.name
    if is_lazy(scale):
        raise ValueError(
            f"bins={shown(given)} needs the values of {name!r} to label the result, but they are "
            "lazy. Load the coordinate first, or give the edges."
        )
    if not isinstance(scale, Clock) or pd.isna(times).all():
        raise ValueError(
            f"bins={shown(given)} follows the calendar, but {name!r} holds no times. "
            "Give the edges." + unnamed(given)
        )
    if request.labels is not None:
        raise ValueError(
            f"labels names only bins that are given by their edges, and bins={shown(given)} "
            "brings its own. Leave it out, and rename them afterwards with assign_coords."
        )


def _parts(obj: Any, dim: Hashable, request: Request, clock: Clock) -> list[str]:
    """The parts of the date that label a climatology, such as "month". A frequency has none."""
    given = request.bins
    by_seasons = hasattr(given, "seasons") and not hasattr(given, "drop_incomplete")
    if not by_seasons and not pooling.names_parts(given):
        return []
    if clock.origin.dtype.kind == "m":
        raise ValueError(
            f"bins={shown(given)} needs dates, but {request.name!r} holds durations. "
            "Add the date that they count from, or give a frequency such as 'h'."
        )
    parts = ["season"] if by_seasons else []
    for entry in [] if by_seasons else [given] if isinstance(given, str) else given:
        name, _, part = str(entry).rpartition(".")
        if part not in pooling.PARTS or name not in (str(request.name), str(dim), clock.name):
            choices = [f"{request.name}.{known}" for known in pooling.PARTS]
            raise ValueError(
                f"bins={shown(given)} is not a climatology along {request.name!r}. "
                f"Choose one or several of {choices}, or a frequency such as 'YS'."
            )
        if part in parts:
            raise ValueError(f"bins={shown(given)} names {entry!r} twice. Give it once.")
        parts.append(part)
    for part in parts:
        if part != dim and part in {*obj.dims, *getattr(obj, "data_vars", ())}:
            raise ValueError(
                f"bins={shown(given)} gives the dimension {part!r}, but the data has a "
                "dimension or variable of that name already. Rename or drop that one first."
            )
    return parts


def _over_cells(periods: Periods, cells: Cells, clock: Clock) -> tuple[Periods, Array]:
    """The periods from the first to the last that overlap a cell, and which of those do so."""
    edges = clock.positions(periods.edges, "bins")
    rounding = 8 * np.spacing(abs(edges).max())
    real = cells[1] > cells[0]
    starts = np.searchsorted(edges, cells[0][real] + rounding, "right") - 1
    stops = np.searchsorted(edges, cells[1][real] - rounding)
    begun, ended = (np.bincount(at, minlength=len(edges)).cumsum() for at in (starts, stops))
    covered = (begun > ended)[: len(edges) - 1]
    first, end = covered.argmax(), len(covered) - covered[::-1].argmax()
    return Periods(periods.labels[first:end], periods.edges[first : end + 1]), covered[first:end]
