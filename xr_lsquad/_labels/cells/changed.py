"""Check bounds against their coordinate, and restore those that xarray changed with the data.

`concat` and `where` repeat bounds along other dimensions. So the columns are first reduced to one
`_Summary`, and all is decided from that, at the call or in one task.
"""

from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._apply.graphs.nodes import as_node
from ..._doubts import bounds as doubts
from ..._doubts.bounds import NEARLY, Seen
from ...core._arrays import Array
from ...core._notes import AssumptionWarning, Notes, emit
from ..later import as_array, later
from ..request import Request
from ..scales import is_lazy
from ..times.cells import calendar_edges
from ..times.clock import Clock

#: Lazy bounds with more values than this are judged chunk by chunk. All the chunks of the data
#: would otherwise wait in memory for the summary.
_MOST_HELD = 2**22


class Origin(NamedTuple):
    """Where bounds come from, which says how far they are trusted."""

    label: Hashable = None
    #: They are the coordinate's CF bounds, so it is an error if they do not hold it.
    own: bool = False
    #: They have the name of its CF bounds, but may have been computed from those on purpose.
    named: bool = False
    #: They are probably its bounds, so a misfit is worth a warning.
    suspect: bool = False
    #: They are a data variable, which operations on the Dataset change.
    loose: bool = False
    #: They have an encoding, which arithmetic and `clip` would have dropped.
    stored: bool = False
    #: They were passed beside a DataArray, perhaps in other units.
    apart: bool = False
    #: They still have the shape that they had in their file.
    whole: bool = False
    #: They are one chunk of larger bounds.
    part: bool = False


class _Summary(NamedTuple):
    """For each cell, the least and the greatest value in any column: arrays of shape (2, N)."""

    #: The two ends, in the columns in which the cell has a width.
    first: Array
    second: Array
    #: The ends in the columns in which it has none.
    fill: Array
    #: 1 where the ends are NaN, and otherwise 0.
    missing: Array
    #: 1 where a cell has no width and the data does not hold what its ends do.
    unmatched: Array
    data: Array


def examined(
    ends: tuple[xr.Variable, xr.Variable],
    data: xr.Variable | None,
    dim: Hashable,
    about: tuple[Any, Any, Request, Origin],
) -> tuple[xr.Variable, xr.Variable, Notes]:
    """The two `ends` of the cells, restored where that can be done, and the doubts that remain.

    `data` has the same dimensions, and shows whether it was changed together with them. `about`
    holds the coordinate's positions, their scale, the options and the origin of the bounds.
    """
    first, second = ends
    arrays = [a.transpose(*first.dims).data for a in (*ends, data) if a is not None]
    notes: Notes = {}
    if first.ndim == 1:
        lazy = any(map(is_lazy, (*arrays, *about[:2])))
        found = later(_one_column, None if lazy else notes, *about, *arrays)
        found = as_array(found, (2, first.size), float)
        if not lazy and np.array_equal(found, arrays[:2], equal_nan=True):
            return first, second, notes
        return xr.Variable([dim], found[0]), xr.Variable([dim], found[1]), notes

    if first.chunks is not None and first.size > _MOST_HELD and not any(map(is_lazy, about[:2])):
        found = _by_chunks(arrays, first.get_axis_num(dim), about)
        return xr.Variable(first.dims, found[0]), xr.Variable(first.dims, found[1]), notes

    summary = _summary_of(arrays, first.get_axis_num(dim))
    lazy = any(map(is_lazy, (summary, *about[:2])))
    found = later(_many_columns, None if lazy else notes, *about, summary)
    found = as_array(found, (2, first.sizes[dim]), float)
    if not lazy and np.isnan(found).all():
        return first, second, notes
    if lazy and first.chunks is not None:
        found = found.rechunk((1, first.chunksizes[dim]))
    new = [xr.Variable([dim], end) for end in (found[0], found[1])]
    first, second = (
        old.where(end.isnull(), end.where(np.isfinite(end)))
        for old, end in zip(ends, new, strict=True)
    )
    return first, second, notes


def _summary_of(arrays: list[Any], axis: int) -> Any:
    """The rows of a `_Summary`, as one array in which the greatest values are negated."""
    if not any(map(is_lazy, arrays)):
        return _least(*(np.moveaxis(a, axis, -1) for a in arrays)).reshape(
            -1, arrays[0].shape[axis]
        )

    import dask.array as da

    arrays = [da.moveaxis(da.asarray(a), axis, -1) for a in arrays]
    index, rows = tuple(range(arrays[0].ndim)), 2 * len(_Summary._fields)
    parts = da.blockwise(
        _least,
        (-1, *index),
        *(item for array in arrays for item in (array, index)),
        new_axes={-1: rows},
        adjust_chunks=dict.fromkeys(index[:-1], 1),
        meta=np.empty((0,) * (len(index) + 1)),
    )
    return parts.min(index[1:])


def _by_chunks(arrays: list[Any], axis: int, about: tuple[Any, Any, Request, Origin]) -> Any:
    """The two ends along a new first axis, with each chunk restored from its own columns."""
    import dask.array as da

    x, scale, request, origin = about
    index = tuple(range(arrays[0].ndim))
    return da.blockwise(
        _one_chunk,
        (-1, *index),
        *(da.from_array(x, (arrays[0].chunks[axis],)), (axis,)),
        *(as_node((scale, request, origin._replace(part=True), axis)), None),
        *(item for array in arrays for item in (da.asarray(array), index)),
        new_axes={-1: 2},
        meta=np.empty((0,) * (len(index) + 1), arrays[0].dtype),
    )


def _one_chunk(x: Array, about: Any, *arrays: Array) -> Array:
    *rest, axis = about
    new = _many_columns(None, x, *rest, _summary_of(list(arrays), axis))
    ends = np.stack(arrays[:2])
    changed = ~np.isnan(new[0])
    shape = (2, *(1,) * (ends.ndim - 2), changed.sum())
    new = np.where(np.isinf(new), np.nan, new)[:, changed].reshape(shape)
    np.moveaxis(ends, axis + 1, -1)[..., changed] = new
    return ends


def _least(first: Array, second: Array, data: Array | None = None) -> Array:
    """The same for one block, whose last axis runs over the cells. It keeps its dimensions."""
    with np.errstate(invalid="ignore"):
        real, missing = abs(second - first) > 0, np.isnan(first) | np.isnan(second)
    lost, columns = ~real, tuple(range(first.ndim - 1))
    filled, nothing = lost & ~missing, np.full((*(1 for _ in columns), first.shape[-1]), np.nan)
    if not lost.any():
        parts = [first, second, nothing, missing, lost, nothing]
    else:
        fill = np.where(filled, first, np.nan) if filled.any() else nothing
        parts = [np.where(real, first, np.nan), np.where(real, second, np.nan), fill, missing]
        if data is None:
            parts += [np.zeros_like(nothing), nothing]
        else:
            unmatched = (missing & ~np.isnan(data)) | (filled & (data != first) & ~np.isinf(first))
            parts += [unmatched, data]
    rows = [
        sign * extreme.reduce(values, columns, keepdims=True).astype(float)
        for values in parts
        for sign, extreme in ((1, np.fmin), (-1, np.fmax))
    ]
    return np.where(np.isnan(rows), np.inf, rows)


def _one_column(notes: Notes | None, x: Array, scale: Any, *rest: Any) -> Array:
    """The ends of cells that all columns share, of shape (2, N)."""
    request, origin, first, second, *data = rest
    seen = Seen(
        first.astype(float), second.astype(float), x.astype(float), scale, request, origin.label
    )
    rows = partial(_least, first, second, *data)
    restored = None if seen.real.all() else _unpacked(rows())
    seen = _judged(seen, restored, origin, False, notes)
    ends = np.array(_across_the_seam(seen))
    return np.where(np.isinf(ends) & ~seen.real, np.nan, ends)


def _many_columns(notes: Notes | None, x: Array, scale: Any, *rest: Any) -> Array:
    """The ends to put in all columns: NaN to keep their own, and infinite for no cell."""
    request, origin, rows = rest
    summary, x = _unpacked(rows), x.astype(float)
    real = summary.first[0] <= summary.first[1]
    fill = np.where(summary.fill[0] <= summary.fill[1], summary.fill[0], np.nan)
    least, most = (
        Seen(
            np.where(real, summary.first[k], fill),
            np.where(real, summary.second[k], fill),
            x,
            scale,
            request,
            origin.label,
        )
        for k in (0, 1)
    )
    with np.errstate(invalid="ignore"):
        slack = NEARLY**2 * abs(least.second - least.first)
        differs = [real & (np.ptp(end, axis=0) > slack) for end in summary[:2]]
    new = np.full((2, len(x)), np.nan)
    if not np.any(differs):
        seen = _judged(least, summary, origin, True, notes)
        changed = (
            (seen.first != least.first) | (seen.second != least.second) | _lost(least, summary)
        )
        if seen is not least:
            new = np.where(changed & seen.real, seen[:2], np.nan)
    # A cell that differs at one end only is a partial one, as at the sea floor.
    elif origin.named and (differs[0] & differs[1]).any():
        _report(doubts.strayed(least) or doubts.strayed(most), request, notes)
    return np.where(~real & np.isinf(fill), np.inf, new)


def _unpacked(rows: Array) -> _Summary:
    return _Summary(*(rows.reshape(-1, 2, rows.shape[-1]) * np.array([[1], [-1]])))


def _report(message: str | None, request: Request, notes: Notes | None) -> None:
    """Add a doubt to the `notes` of the call, or warn at once from a task, which has none."""
    found: Notes = {(AssumptionWarning, "bounds", request.name): message} if message else {}
    if notes is None:
        emit(found)
    else:
        notes.update(found)


def _judged(
    seen: Seen, summary: _Summary | None, origin: Origin, copied: bool, notes: Notes | None
) -> Seen:
    """`seen`, or new cells if they could be restored. They may be `copied` to many columns."""
    message = None
    if summary is not None and origin.loose and (lost := _lost(seen, summary)).any():
        seen, message = _after_loss(seen, summary, lost, origin, copied)
    if origin.own:
        _check_held(seen, origin)
    fits = origin.own or not seen.outside(seen.period).any()
    if not origin.own:
        message = message or doubts.reversed_cells(seen)
    if origin.suspect and not message:
        if not fits:
            message = doubts.left_behind(seen)
        elif not origin.whole:
            message = doubts.coarsened(seen, origin.loose and not origin.stored)
        if origin.loose and not origin.stored and (fits or origin.named):
            message = message or doubts.rescaled(seen, origin.apart)
            message = message or doubts.clipped(seen)
    _report(message, seen.request, notes)
    return seen


def _lost(seen: Seen, summary: _Summary) -> Array:
    """The cells that have lost their width in some column."""
    least, most = summary.fill
    if isinstance(seen.scale, Clock):
        # Only `where` can change dates, and what it fills them with is no date.
        filled = np.isinf(least) & (least <= most)
    else:
        # An instant at the end of a cell, such as a model's first output, is meant to have none.
        ends = np.append(seen.first[seen.real], seen.second[seen.real])
        instant = (least == most) & (least == seen.x) & (np.isin(least, ends) | (len(least) == 1))
        filled = (least <= most) & ~(instant & ~seen.real)
        filled |= instant & np.isin(least, least[filled])
    return np.asarray(filled | (summary.missing[1] > 0))


def _after_loss(
    seen: Seen, summary: _Summary, lost: Array, origin: Origin, copied: bool
) -> tuple[Seen, str | None]:
    """The cells with those that are `lost` put back, or else a doubt if the loss matters."""
    request, filled = seen.request, lost & (summary.fill[0] <= summary.fill[1])
    witnessed = bool((summary.data[0] <= summary.data[1]).any())
    matched = not summary.unmatched[1][lost].any()
    masked = matched and not filled.any()
    if not origin.part and not seen.real.any() and np.isfinite(summary.fill[:, filled]).any():
        raise ValueError(
            f"The bounds {seen.label!r} give no cell a width: {seen.example(filled)}. That is what "
            f"the difference of two Datasets leaves of them. {doubts.prevention(seen.label)}"
        )
    # Bounds of another quantity, such as the pressure on numbered levels, may well vanish.
    fits = (seen.real & ~seen.outside(seen.period) & ~np.isnan(seen.x)).sum() * 2 >= seen.real.sum()
    shows = witnessed and matched and bool(filled.any())
    if not origin.named and not (shows or (fits and not (copied and masked))):
        return seen, None
    counted = request.min_coverage or "hold" in request.outside
    if masked and request.skipna and not counted and request.verb == "integrate":
        return seen, None

    cut = _cut_by_clip(seen, summary, filled) if witnessed else None
    trusted = (matched and (witnessed or not origin.apart)) or cut is not None
    if not witnessed and filled.any() and not isinstance(seen.scale, Clock):
        # Without the data, a bound that was clipped on purpose looks the same.
        trusted &= _is_out_of_place(seen, summary, filled)
    # Without skipna a masked cell would turn the result into NaN, which a warning must not do.
    if trusted and (request.skipna or not masked):
        whole = seen if seen.real.all() and cut is None else _regular(seen, cut)
        if whole is not None:
            # A new tuple says that the cells were restored, if only from another column.
            return whole._replace(), None
    if masked and request.skipna and not counted:
        return seen, None
    fill = np.where(filled, summary.fill[0], np.nan)
    shown = seen._replace(
        first=np.where(lost, fill, seen.first), second=np.where(lost, fill, seen.second)
    )
    return seen, doubts.vanished(shown, lost, masked)


def _cut_by_clip(seen: Seen, summary: _Summary, filled: Array) -> Array | None:
    """The cells that reach a limit to which the data was clipped too, if all `filled` ones do."""
    limits = summary.data[0].min(), summary.data[1].max()
    fills = summary.fill[:, filled]
    if (
        not filled.any()
        or not np.isin(fills, limits).all()
        or _is_out_of_place(seen, summary, filled)
    ):
        return None
    return np.asarray(np.isin(seen.first, fills) | np.isin(seen.second, fills))


def _is_out_of_place(seen: Seen, summary: _Summary, filled: Array) -> bool:
    """Whether a `filled` cell holds another value than `clip` would have left there."""
    low, high, _ = seen.ascending()
    if not len(low):
        return True
    expected = seen.x[filled].clip(low.min(), high.max())
    return bool((summary.fill[:, filled] != expected).any())


def _regular(seen: Seen, cut: Array | None) -> Seen | None:
    """All the cells of an even or a monthly grid, if those that are left are cells of that grid."""
    order = np.argsort(seen.x)
    x, real = seen.x[order], seen.real[order]
    if len(x) < 3 or not (np.diff(x) > 0).all():
        return None
    known = np.sort([seen.first[order], seen.second[order]], axis=0)
    uncut = real if cut is None else real & ~cut[order]
    for kept in real, uncut:
        for place in "centre", "start", "end":
            edges = _edges(x, seen.scale, place)
            if edges is None or not kept.any():
                continue
            grid = np.stack([edges[:-1], edges[1:]])
            if (abs(grid - known) <= NEARLY**1.5 * np.diff(edges))[:, kept].all():
                # An outer cell around the surface or a pole may have been only a half.
                outer = [k for k in (0, -1) if not kept[k] and abs(x[k]) in (0, 90)]
                if outer and place == "centre" and not isinstance(seen.scale, Clock):
                    return None
                # New cells meet the old ones exactly, whatever their rounding.
                edges[:-1][kept], edges[1:][kept] = known[:, kept]
                ends = np.where(kept, known, [edges[:-1], edges[1:]])[:, np.argsort(order)]
                return seen._replace(first=ends[0], second=ends[1])
    return None


def _edges(x: Array, scale: Any, place: str) -> Array | None:
    """The edges of regular cells with the ascending positions `x` at this `place` in them."""
    steps = np.diff(x)
    if np.ptp(steps) <= NEARLY**1.5 * steps.min():
        before = {"start": 0, "centre": 0.5, "end": 1}[place]
        return np.append(x, x[-1] + steps.mean()) - before * steps.mean()
    if not isinstance(scale, Clock):
        return None
    return calendar_edges(np.array([scale.value_at(position) for position in x]), scale, place)


def _check_held(seen: Seen, origin: Origin) -> None:
    """Refuse CF bounds if the coordinate does not lie within them."""
    wrong, real, x = seen.outside(seen.period), np.flatnonzero(seen.real), seen.x
    if isinstance(seen.scale, Clock) and len(real):
        # The outermost bins of a record are cut short, but keep the labels of whole periods.
        low = np.minimum(seen.first, seen.second)
        earliest, latest = real[low[real].argmin()], real[low[real].argmax()]
        wrong[earliest] &= x[earliest] > low[earliest]
        wrong[latest] &= x[latest] < low[latest]
    if wrong.any():
        raise ValueError(
            f"The bounds {seen.label!r} do not hold their own coordinate: {seen.example(wrong)}. "
            "They may be in other units or in another order, or the coordinate was changed without "
            "them. Correct them, or pass other bounds or interfaces as cells. If the axis is "
            f"periodic, say so with period. {doubts.prevention(seen.label) * origin.loose}".strip()
        )


def _across_the_seam(seen: Seen) -> tuple[Array, Array]:
    """The ends of the cells. A lone one on a loop goes the way round that holds its coordinate."""
    low, high = np.minimum(seen.first, seen.second), np.maximum(seen.first, seen.second)
    period = seen.period
    if len(low) > 1 or period is None or not period / 2 < high[0] - low[0] < period:
        return seen.first, seen.second
    past, width = (seen.x[0] - low[0]) % period, high[0] - low[0]
    return (low, high) if 0 < past < width else (high, low) if past > width else seen[:2]
