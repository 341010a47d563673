"""What bins are, and how they are made from a list of edges."""

import math
import sys
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core._arrays import Array
from ...core._shown import shown
from ..quantities import is_quantity, strip
from ..request import Request
from ..scales import Scale, data_of, is_lazy, without_nullable
from ..times import dates
from ..times.clock import Clock
from .limits import check_count, check_size


class Bins(NamedTuple):
    """Consecutive stretches of the axis, and the dimension of the result that they make."""

    dim: Hashable
    #: A MultiIndex, with only the entries that occur, stands for one dimension for each level.
    labels: Any
    #: Ascending values of the coordinate. Calendar periods are whole, whatever the record covers.
    edges: Any
    scale: Any
    #: The attributes of the coordinate that hold for the edges too.
    attrs: dict[Hashable, Any]
    #: Whether they are periods of the calendar, which count only as far as the record goes.
    by_frequency: bool = False
    #: The index of each stretch's label, or -1 if it has none. None if each has its own label.
    #: Seasons that overlap have the shape (k, stretches), and a stretch goes to all its labels.
    groups: Array | None = None
    #: Whether they are a climatology, in which many stretches have one label.
    pooled: bool = False
    #: What a climatology is taken over, in the words of CF: "days", "years", both or neither.
    cycles: tuple[str, ...] = ()
    of_cells: bool = False
    #: Whether a Dataset gains their CF bounds. These add a dimension, which would change what
    #: programs get from `to_dataframe`, so bins of points have them only with `labels`.
    with_bounds: bool = False
    #: The lowest and highest position of the samples or cells. It may be delayed, or None.
    extent: Any = None
    #: Whether they are bins of another variable, and not stretches of the axis.
    of_classes: bool = False
    #: Whether a value on an edge belongs to the bin that starts there.
    closed_left: bool = False
    #: Whether the user's edges descend. All else here ascends, and the result is turned round.
    descending: bool = False
    #: In place of `edges`, positions that differ by column, with the edges along the axis.
    own_edges: xr.Variable | None = None


def edge_positions(edges: Any, scale: Scale) -> Array:
    """The edges as floats, checked."""
    positions = scale.positions(edges, "bins").astype(float)
    wrong = np.isnan(positions)
    descend = positions[0] > positions[-1]
    wrong[1:] |= positions[1:] >= positions[:-1] if descend else positions[1:] <= positions[:-1]
    if wrong.any():
        at = int(wrong.argmax())
        raise ValueError(
            f"The edges in bins must be strictly increasing or decreasing, but edge {at} is "
            f"{edges[at]}{f', after {edges[at - 1]}' if at else ''}. Sort them and drop repeats."
        )
    return positions


def by_edges(bins: Bins, obj: Any, dims: list[Hashable], request: Request, values: Any) -> Bins:
    """`bins` along `dims` with the edges that the user listed, and their labels."""
    given, scale = request.bins, bins.scale
    check_count(obj, dims[0], request, _length(given) - 1)
    # Bins that take the place of several dimensions are shared out among the others.
    check_size(obj, dims[0], (_length(given) - 1) // math.prod(obj.sizes[d] for d in dims[1:]))
    edges = _as_edges(given, request.name, values.dtype.kind)
    bare, unit = strip(edges)
    closed = _closed(given) if bins.of_classes or request.are_amounts else "right"
    if not is_lazy(scale):
        if np.isinf(edge_positions(edges, scale)).any() and not bins.of_cells:
            raise ValueError(
                f"The edges in bins run from {edges[0]} to {edges[-1]}, but for point values they "
                "must be finite. Give a finite edge past the samples, and pass outside='clip'."
            )
    elif values.dtype.kind != "O":
        scale = Clock(str(request.name), np.zeros(1, values.dtype), "s")
    if isinstance(scale, Clock) and (bare.dtype != values.dtype or bare.dtype == object):
        bare = dates.joined([scale.parse(edge) for edge in bare])

    step = -1 if bare.dtype.kind != "U" and bare[0] > bare[-1] else 1
    edges, bare = edges[::step], bare[::step]
    attrs = bins.attrs if unit is None else bins.attrs | {"units": str(unit.units)}
    if request.labels is not None:
        labels = checked_labels(request.labels, len(bare) - 1)[::step]
    elif bare.dtype.kind in "OU":
        labels = bare[:-1]  # pandas has no intervals of cftime dates.
    elif isinstance(scale, Clock):
        labels = pd.IntervalIndex.from_breaks(scale.as_index(bare), closed)
    else:
        labels = pd.IntervalIndex.from_breaks(
            bare.astype(float) if bare.dtype.kind == "f" else bare, closed
        )
    edges = bare if unit is None else edges
    bins = bins._replace(
        dim=f"{request.name}_bins", descending=step < 0, closed_left=closed == "left"
    )
    return bins._replace(labels=labels, edges=edges, attrs=attrs)


def _closed(given: Any) -> Any:
    """The side on which bins are closed, for values that may lie on an edge."""
    closed = given.closed if isinstance(given, pd.IntervalIndex) else "right"
    if closed not in ("left", "right"):
        raise ValueError(
            f"The intervals in bins have closed={closed!r}, but a value on an edge has to go into "
            "one bin. Close them on the left or on the right, with set_closed."
        )
    return closed


def _is_flat(given: Any) -> bool:
    """Whether `given` has one dimension, which a ragged list has not."""
    try:
        return np.ndim(given) == 1
    except ValueError:
        return False


def _length(given: Any) -> int:
    """The length of a sequence, found without making an array of it; 0 for anything else."""
    if isinstance(given, range):
        return len(given[: sys.maxsize])
    return len(given) if isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1 else 0


def _as_edges(given: Any, name: Hashable, kind: str) -> Any:
    """A copy of the edges as an array, which is a quantity if they were."""
    if isinstance(given, pd.IntervalIndex) and given.left[1:].equals(given.right[:-1]):
        given = given.left.append(given.right[-1:])
    edges = data_of(given.variable) if isinstance(given, xr.DataArray) else without_nullable(given)
    if isinstance(edges, list | tuple) and edges:
        if all(map(is_quantity, edges)):
            edges = type(edges[0]).from_list(list(edges))
        elif all(isinstance(edge, np.datetime64 | np.timedelta64) for edge in edges):
            edges = dates.joined(list(edges))
    if not _is_flat(edges) or len(edges) < 2 or isinstance(edges, pd.IntervalIndex):
        dated = f", a frequency such as 'MS' or a climatology such as '{name}.month'"
        more = {"m": " or a frequency such as '6h'", "M": dated, "O": dated}.get(kind, "")
        raise ValueError(
            f"bins={shown(given)} does not give the edges of bins along {name!r}. "
            f"Give two or more edges in order{more}."
        )
    bare, unit = strip(edges)
    bare = pd.DatetimeIndex(bare) if hasattr(getattr(bare, "dtype", None), "tz") else np.array(bare)
    return bare if unit is None else type(unit)(bare, unit.units)


def checked_labels(given: Any, count: int) -> Any:
    """The user's labels. As in `groupby_bins`, False stands for the numbers of the bins."""
    labels = np.arange(count) if given is False else given
    plain = _length(labels) == count and _is_flat(labels) and not is_quantity(labels)
    if not plain or not pd.Index(labels).is_unique:
        raise ValueError(
            f"labels={shown(given)} does not name the {count} bins. "
            "Give one distinct number, time or string for each bin, without pint units."
        )
    return (
        pd.Index(labels) if isinstance(labels, pd.Index) else pd.Index(labels).to_numpy(copy=True)
    )
