"""The edges and labels of bins."""

import datetime
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..core._arrays import Array
from .quantities import is_quantity, strip
from .scales import Scale, data_of, is_lazy
from .times import Clock

# resample labels these by their last day, which the bin includes whole.
_END_LABELLED = re.compile(r"\d*(B?[MQYA]E?|W)(-\w+)?")


class Bins(NamedTuple):
    """The dimension of the result, its labels, and the edges in the coordinate's own terms."""

    dim: Hashable
    labels: Any
    edges: Any
    by_frequency: bool


def bins_for(bins: Any, name: Hashable, values: Any, scale: Any) -> Bins:
    """A user's `bins` along the coordinate `name`, which has these bare `values`."""
    if isinstance(bins, datetime.timedelta | np.timedelta64):
        bins = pd.Timedelta(bins)
    if isinstance(bins, str | pd.offsets.BaseOffset | pd.Timedelta):
        return _by_frequency(bins, name, values, scale)
    edges = data_of(bins.variable) if isinstance(bins, xr.DataArray) else bins
    if isinstance(edges, list | tuple) and edges and all(map(is_quantity, edges)):
        edges = type(edges[0]).from_list(list(edges))
    if np.ndim(edges) != 1 or len(edges) < 2:
        raise ValueError(
            f"bins={bins!r} does not give the edges of bins along {name!r}. "
            "Give two or more ascending edges or, for times, a frequency such as 'MS'."
        )
    bare, unit = strip(edges)
    bare = bare if hasattr(getattr(bare, "dtype", None), "tz") else np.array(bare)
    edges = bare if unit is None else type(unit)(bare, unit.units)
    if not is_lazy(scale):
        edge_positions(edges, scale)
    elif values.dtype.kind != "O":
        scale = Clock(str(name), np.zeros(1, values.dtype), "s")
    if isinstance(scale, Clock):
        bare = np.array([scale.parse(edge) for edge in bare])
    if bare.dtype.kind in "OU":
        # pandas has no intervals of cftime dates.
        return Bins(f"{name}_bins", bare[:-1], edges, False)
    breaks = pd.Index(bare.astype(float) if bare.dtype.kind == "f" else bare)
    if isinstance(scale, Clock) and scale.zone is not None:
        breaks = pd.DatetimeIndex(breaks, tz="UTC").tz_convert(scale.zone)
    return Bins(f"{name}_bins", pd.IntervalIndex.from_breaks(breaks), edges, False)


def edge_positions(edges: Any, scale: Scale) -> Array:
    """The edges as floats, checked."""
    positions = scale.positions(edges, "bins").astype(float)
    wrong = ~np.isfinite(positions)
    wrong[1:] |= positions[1:] <= positions[:-1]
    if wrong.any():
        at = int(wrong.argmax())
        raise ValueError(
            f"The edges in bins must be finite and strictly increasing, but edge {at} is "
            f"{edges[at]}{f', after {edges[at - 1]}' if at else ''}. Sort them and drop repeats."
        )
    return positions


def _by_frequency(frequency: Any, name: Hashable, times: Any, scale: Any) -> Bins:
    if is_lazy(scale):
        raise ValueError(
            f"bins={frequency!r} needs the values of {name!r} to label the result, but they are "
            "lazy. Load the coordinate first, or give the edges."
        )
    if not isinstance(scale, Clock) or pd.isna(times).all():
        raise ValueError(
            f"bins={frequency!r} is a frequency, but {name!r} holds no times. Give the edges."
        )
    ends: Any = np.array([scale.origin[0], times[~pd.isna(times)].max()])
    if scale.zone is not None:
        ends = pd.DatetimeIndex(ends, tz="UTC").tz_convert(scale.zone)
    try:
        counted = xr.DataArray([0, 0], {"time": ends}).resample(time=frequency).count()
        labels = counted.indexes["time"]
        at_end = _END_LABELLED.fullmatch(str(getattr(frequency, "freqstr", frequency)))
        if times.dtype.kind == "O":
            other = labels[[0 if at_end else -1]].shift(-1 if at_end else 1, frequency)[0]
            day: Any = pd.Timedelta(days=1).to_pytimedelta()
        else:
            step = pd.tseries.frequencies.to_offset(frequency)
            other, day = labels[0] - step if at_end else labels[-1] + step, pd.DateOffset(days=1)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"bins={frequency!r} is not a frequency that resample accepts for {name!r}. "
            f"Give one such as '6h', 'D', 'MS' or '10YS'. ({error})"
        ) from error
    edges = [t + day for t in (other, *labels)] if at_end else labels.insert(len(labels), other)
    return Bins(name, labels, np.array(edges) if times.dtype.kind == "O" else pd.Index(edges), True)
