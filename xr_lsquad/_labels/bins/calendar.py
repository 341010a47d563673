"""Bins that follow the calendar: frequencies, seasons and climatologies."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ...core._arrays import Array
from ...core._shown import shown
from ..options import Options
from ..scales import is_lazy
from ..times import dates
from ..times.clock import Clock
from ..times.periods import CLIMATOLOGIES, Periods, climatology, count_periods, periods_of, seasons
from .edges import Bins
from .limits import check_count

#: The low and high ends of cells as positions, or two Nones if they are lazy.
Cells = tuple[Any, Any]


def by_calendar(
    bins: Bins, obj: Any, dim: Hashable, options: Options, times: Any, cells: Cells | None
) -> Bins:
    """`bins` with the periods that span the record, which is the cells' extent if it has cells."""
    given, clock = options.bins, bins.scale
    _check_times(options, times, clock)
    if bins.extent is None:
        first, last = clock.origin[0], times[~pd.isna(times)].max()
    else:
        first, last = map(clock.value_at, bins.extent)
    low, high = clock.positions(dates.joined([first, last]), "bins").tolist()
    component, by_season = _component(obj, dim, options, clock), hasattr(given, "drop_incomplete")
    frequency = "MS" if by_season else CLIMATOLOGIES[component] if component else given

    check_count(obj, dim, options, count_periods(frequency, first, last, clock))
    periods = periods_of(frequency, first, last, clock)
    covered = np.ones(len(periods.labels), bool)
    if cells is not None and bins.extent is not None:
        periods, covered = _over_cells(periods, cells, clock)
    if by_season:
        periods = seasons(periods, given, clock)
    elif component:
        periods = climatology(periods, component, covered, clock)
        bins = bins._replace(dim=component, attrs={}, pooled=True, with_bounds=False)
    bins = bins._replace(labels=periods.labels, edges=periods.edges, groups=periods.groups)
    return bins._replace(by_frequency=True, extent=(low, high))


def _check_times(options: Options, times: Any, scale: Any) -> None:
    given, name = options.bins, options.name
    if is_lazy(scale):
        raise ValueError(
            f"bins={shown(given)} needs the values of {name!r} to label the result, but they are "
            "lazy. Load the coordinate first, or give the edges."
        )
    if not isinstance(scale, Clock) or pd.isna(times).all():
        raise ValueError(
            f"bins={shown(given)} follows the calendar, but {name!r} holds no times. "
            "Give the edges."
        )
    if options.labels is not None:
        raise ValueError(
            f"labels names only bins that are given by their edges, and bins={shown(given)} "
            "brings its own. Leave it out, and rename them afterwards with assign_coords."
        )


def _component(obj: Any, dim: Hashable, options: Options, clock: Clock) -> str | None:
    """The "month" in bins="time.month". It is None for a frequency, even one such as "1.5h"."""
    given = options.bins
    name, _, component = given.rpartition(".") if isinstance(given, str) else ("", "", "")
    if not name or not component.isidentifier() or name.isdigit():
        return None
    if clock.origin.dtype.kind == "m":
        raise ValueError(
            f"bins={shown(given)} needs dates, but {options.name!r} holds durations. "
            "Add the date that they count from, or give a frequency such as 'h'."
        )
    if component not in CLIMATOLOGIES or name not in (str(options.name), str(dim), clock.name):
        choices = [f"{options.name}.{known}" for known in CLIMATOLOGIES]
        raise ValueError(
            f"bins={shown(given)} is not a climatology along {options.name!r}. "
            f"Choose one of {choices}, or a frequency such as 'YS'."
        )
    if component != dim and component in {*obj.dims, *getattr(obj, "data_vars", ())}:
        raise ValueError(
            f"bins={shown(given)} gives the dimension {component!r}, but the data has a "
            "dimension or variable of that name already. Rename or drop that one first."
        )
    return component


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
