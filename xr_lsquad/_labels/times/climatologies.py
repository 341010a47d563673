"""Pool the periods of the calendar that share some parts of their date, or a season."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core._arrays import Array
from ...core._shown import shown
from .clock import Clock
from .periods import Periods

#: The longest periods in which each part of the date stays the same, from long to short.
PARTS = {
    "year": "YS",
    "season": "QS-DEC",
    "quarter": "QS",
    "month": "MS",
    "dayofyear": "D",
    "day": "D",
    "dayofweek": "D",
    "weekday": "D",
    "hour": "h",
    "minute": "min",
}


def names_parts(bins: Any) -> bool:
    """Whether `bins` is a string like "time.month", or a list with one. "1.5h" is not."""
    entries = bins[: len(PARTS)] if isinstance(bins, list | tuple) else [bins]
    splits = (entry.rpartition(".") for entry in entries if isinstance(entry, str))
    return any(name and part.isidentifier() and not name.isdigit() for name, _, part in splits)


def frequency_of(parts: Sequence[str]) -> str:
    """The frequency of the periods that these `parts` pool."""
    shortest = next(PARTS[part] for part in reversed(PARTS) if part in parts)
    # Years, quarters and seasons cut one another.
    return "MS" if shortest.startswith("Q") and len(parts) > 1 else shortest


def cycles_of(parts: Sequence[str]) -> tuple[str, ...]:
    """What CF's cell_methods say that such a climatology is taken over, if they have a word."""
    given = set(parts)
    names_the_day = "dayofyear" in given or {"month", "day"} <= given
    in_the_year = bool(given & {"season", "quarter", "month", "dayofyear"})
    years = ("years",) * (in_the_year and "year" not in given)
    return ("days",) * ("hour" in given and not names_the_day) + years


def _part(periods: Periods, part: str, clock: Clock) -> Array:
    local = periods.labels.tz_localize(None) if clock.zone is not None else periods.labels
    return xr.Dataset(coords={"time": local})[f"time.{part}"].to_numpy()


def by_parts(periods: Periods, parts: Sequence[str], covered: Array, clock: Clock) -> Periods:
    """Label periods by `parts` of their dates. Only the labels of `covered` periods are kept."""
    columns = [_part(periods, part, clock) for part in parts]
    levels = [
        pd.Index(np.unique(column[covered]), dtype=object if part == "season" else np.int64)
        for part, column in zip(parts, columns, strict=True)
    ]
    codes = np.array([level.get_indexer(c) for level, c in zip(levels, columns, strict=True)])
    if len(parts) == 1:
        return Periods(levels[0], periods.edges, codes[0])
    shape = [len(level) for level in levels]
    places = np.where((codes >= 0).all(0), np.ravel_multi_index(tuple(codes), shape, "clip"), -1)
    found = np.unique(places[covered])
    labels = pd.MultiIndex(levels, np.unravel_index(found, shape), names=parts)
    return Periods(labels, periods.edges, pd.Index(found).get_indexer(places))


def by_seasons(months: Periods, grouper: Any, covered: Array, clock: Clock) -> Periods:
    """Label `months` by the seasons of a SeasonGrouper, which may overlap or leave months out."""
    names = list(grouper.seasons)
    year = xr.DataArray(pd.date_range("2001", periods=12, freq="MS"), dims="time", name="time")
    try:
        if len(set(names)) < len(names):
            raise ValueError("A season is named twice")
        layers = np.atleast_2d(grouper.factorize(year).codes).astype(int)
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise ValueError(
            f"bins has the seasons {shown(names)}, which xarray cannot read. Give each once, by "
            f"the initials of consecutive months, as in ['DJFM', 'JJAS']. ({error})"
        ) from error
    codes = layers[:, _part(months, "month", clock) - 1]
    found = np.setdiff1d(codes[:, covered], [-1])
    if not found.size:
        raise ValueError(
            f"{clock.name!r} covers no month of the seasons {shown(names)}. Choose other seasons."
        )
    groups = pd.Index(found).get_indexer(codes.ravel()).reshape(codes.shape)
    labels = pd.MultiIndex([pd.Index(names, dtype=object)], [found], names=["season"])
    return Periods(labels, months.edges, groups if len(groups) > 1 else groups[0])
