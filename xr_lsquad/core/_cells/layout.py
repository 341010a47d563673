"""Where each column's cells lie: checked, and in ascending order. The axis is the last one."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from .._arrays import Array
from .._job import Cells, Fields, Job

#: Sums of many thicknesses in double precision agree to this fraction.
_SUMMED = 1e-13
#: However coarsely positions are stored, no more than this share of a cell is put down to rounding.
_MOST_ROUNDING = 0.01
#: The ends of two neighbours may have been computed with this many roundings between them.
_ROUNDINGS = 4
#: An overlap is judged by single precision, which many grids have been through.
_OVERLAP = _ROUNDINGS * float(np.finfo(np.float32).eps)
#: Positions near 0 inherit the rounding of larger ones, which for degrees go up to this. That
#: excuses no more than the second number, as a share of a cell.
_INHERITED, _MOST_INHERITED = 360, 1e-3


class Layout(NamedTuple):
    """Arrays of shape (columns, N), ascending. Cells that do not exist come last, at infinity."""

    low: Array
    high: Array
    #: A cell's size over ``high - low``. Without a measure, they differ by rounding. 0 is no cell.
    density: Array
    #: Where each cell is stored, as an index into all the columns laid end to end.
    stored: Array
    #: Of shape (columns, 1): the number of cells, and where they start and stop (0 for none).
    n: Array
    start: Array
    stop: Array

    def axis_ends(self, period: float | None) -> tuple[Array, Array]:
        """What a bound of None stands for: one lap of a loop, or else no limit at all."""
        if period is None:
            return np.full(self.n.shape, -np.inf), np.full(self.n.shape, np.inf)
        return self.start, self.start + period

    def search(
        self, ends: Array, column: Array, at: Array, side: Literal["left", "right"]
    ) -> Array:
        """`np.searchsorted` in the `ends` of each position's own column, as a flat index."""
        if len(ends) == 1:
            return np.searchsorted(ends[0], at, side)
        keys = _pairs(np.arange(len(ends))[:, None], ends).ravel()
        return np.searchsorted(keys, _pairs(column, at), side)

    def snapped(self, column: Array, at: Array, job: Job) -> Array:
        """Positions moved onto the end of a cell where they differ from it only by rounding."""
        last = column * self.low.shape[1] + np.maximum(self.n[column, 0] - 1, 0)
        cell = np.minimum(self.search(self.high, column, at, "left"), last)
        low, high = self.low.take(cell), self.high.take(cell)
        slack = np.where(np.isinf(at), 0, rounding(at, high - low, job) + np.finfo(float).tiny)
        return np.where(abs(at - low) <= slack, low, np.where(abs(at - high) <= slack, high, at))


def _pairs(first: Array, second: Array) -> Array:
    """Complex numbers, which NumPy orders by their real part first. Either may be infinite."""
    result = np.empty(second.shape, complex)
    result.real, result.imag = first, second
    return result


def rounding(position: Any, width: Any, job: Job) -> Any:
    """How far from `position` the end of a cell of this `width` may lie, and be the same place."""
    of_position, of_width = rounding_shares(job)
    return np.minimum(of_position * abs(position), of_width * width)


def rounding_shares(job: Job) -> tuple[float, float]:
    """The most that rounding is, as a share of a position and as one of a cell's width."""
    return max(job.coordinate.resolution, _SUMMED), _MOST_ROUNDING


def checked_sizes(size: Array, name: str) -> Array:
    """A measure with 0 in place of NaN."""
    if size.min(initial=0) >= 0 and size.max(initial=0) < np.inf:
        return size
    wrong = (size < 0) | np.isinf(size)
    if wrong.any():
        raise ValueError(
            f"The measure along {name!r} holds {size[wrong][0]:g}, but the size of a cell must be "
            "finite and not negative. Use abs() on the differences of a descending coordinate, and "
            "0 or NaN where there is no cell."
        )
    return np.asarray(np.fmax(size, 0))


def stacked(size: Array, x: Array | None) -> tuple[Array, Array]:
    """The ends of cells piled up from 0, in the order of `abs(x)` and on the side that `x` is."""
    x = np.arange(size.shape[-1]) if x is None else x
    below = (x < 0) | ((x == 0) & (x < 0).any(-1, keepdims=True) & ~(x > 0).any(-1, keepdims=True))
    order = np.argsort(abs(x), kind="stable")
    size = _taken(size, order)
    below, back = _taken(below, order), np.argsort(order)
    down, up = np.zeros((2, *size.shape[:-1], size.shape[-1] + 1))
    np.cumsum(np.where(below, -size, 0), -1, float, down[..., 1:])
    np.cumsum(np.where(below, 0, size), -1, float, up[..., 1:])
    low = np.where(below, down[..., 1:], up[..., :-1])
    high = np.where(below, down[..., :-1], up[..., 1:])
    return _taken(low, back), _taken(high, back)


def _taken(array: Array, order: Array) -> Array:
    if order.size == order.shape[-1]:
        return array[..., order.ravel()]
    return np.take_along_axis(array, order, -1)


def cells_of(job: Job, fields: Fields) -> Cells:
    """The job's cells, with the `fields` of a batch of columns in their places."""
    assert job.cells is not None
    own: dict[str, Any] = {k: v for k, v in fields.items() if k in ("low", "high", "size", "x")}
    if "interfaces" in fields:
        own["low"], own["high"] = fields["interfaces"][..., :-1], fields["interfaces"][..., 1:]
    return replace(job.cells, **own) if own else job.cells


def ends_of(cells: Cells, job: Job) -> tuple[Array, Array, Array]:
    """The low end, high end and size of each cell, in the order of storage."""
    if cells.size is not None:
        size = checked_sizes(cells.size.astype(float), job.coordinate.name)
        if cells.are_spread:
            low, high, width = ends_of(replace(cells, size=None), job)
            if ((width == np.inf) & (size > 0)).any():
                raise ValueError(
                    f"A cell along {job.coordinate.name!r} is infinitely long, so its measure "
                    "cannot be spread over it. Give it a finite end."
                )
            low, high, size = np.broadcast_arrays(low, high, np.where(np.isnan(width), 0, size))
            return low, high, size
        low, high = stacked(size, cells.x)
        return low, high, np.broadcast_to(size, low.shape)
    assert cells.low is not None
    assert cells.high is not None
    first, second = cells.low.astype(float), cells.high.astype(float)
    if job.period is not None:
        # A pair such as (359, 1) runs against the others, because it crosses the seam.
        step = second - first
        way = np.sign(np.nansum(np.sign(step), -1, keepdims=True))
        # Where there is no majority, the short cells decide. Without any, the cells run upwards.
        short = np.sign(np.where(abs(step) <= job.period / 2, step, 0))
        alone = ~short.any(-1, keepdims=True) & ~(abs(step) >= job.period).any(-1, keepdims=True)
        way = np.where(alone, 1, np.where(way, way, np.sign(short.sum(-1, keepdims=True))))
        second = second + way * job.period * (way * step < -job.period / 2)
    return np.minimum(first, second), np.maximum(first, second), abs(second - first)


def extent_of(job: Job, fields: Fields) -> tuple[Array, Array]:
    """Where the cells of each column start and stop, with an axis of length 1. It is 0 for none."""
    low, high, size = np.broadcast_arrays(*ends_of(cells_of(job, fields), job))
    exists = size > 0
    start = np.min(low, -1, keepdims=True, where=exists, initial=np.inf)
    stop = np.max(high, -1, keepdims=True, where=exists, initial=-np.inf)
    return np.where(start <= stop, start, 0), np.where(start <= stop, stop, 0)


def column_ends(job: Job, fields: Fields) -> Array:
    """All the ends of one column's cells, in no order. It has these `fields` of its own."""
    return np.concatenate(ends_of(cells_of(job, fields), job)[:2])


def arrange(low: Array, high: Array, size: Array, job: Job) -> Layout:
    """The layout of cells with these ends and sizes, each of shape (columns, N)."""
    exists = (size > 0) & (high > low)
    if job.period is not None:
        exists &= ~_repeated(low, high, exists, job.period)
    low, high = np.where(exists, low, np.inf), np.where(exists, high, np.inf)
    index = np.argsort(low, kind="stable") + low.shape[1] * np.arange(len(low))[:, None]
    low, high, size, exists = (array.take(index) for array in (low, high, size, exists))
    _check_apart(low, high, job)
    if (low[:, 1:] - high[:, :-1]).any():
        high[:, :-1] = _met(low[:, :-1], high[:, :-1], low[:, 1:], job)
    n = exists.sum(axis=1, keepdims=True)
    start, stop = (np.where(n, e, 0) for e in (low[:, :1], np.take_along_axis(high, n - 1, 1)))
    if job.period is not None:
        _check_one_lap(start, stop, np.min(high - low, 1, None, True, np.inf, exists), job)
        stop = _met(np.take_along_axis(low, n - 1, 1), stop, start + job.period, job)
        np.put_along_axis(high, n - 1, np.where(n, stop, np.inf), 1)
    density = np.where(np.isfinite(size), size / (high - low), 1)
    return Layout(low, high, np.where(exists, density, 0), index, n, start, stop)


def _met(low: Array, high: Array, following: Array, job: Job) -> Array:
    """`high`, moved onto the start of the `following` cell where they differ only by rounding."""
    slack = _ROUNDINGS * rounding(high, (high - low) / _ROUNDINGS, job)
    if job.coordinate.resolution > _SUMMED and not job.coordinate.is_time:
        slack = np.maximum(slack, _inherited(high, high - low))
    return np.where(following - high <= slack, following, high)


def _inherited(position: Array, width: Array) -> Array:
    """The rounding that ends near 0 have if they were computed from the far end of the axis."""
    largest = np.max(abs(position), -1, None, True, _INHERITED, np.isfinite(position))
    return np.asarray(np.minimum(_OVERLAP * largest, _MOST_INHERITED * width))


def _slack(position: Array, width: Array) -> Array:
    return np.asarray(np.minimum(_OVERLAP * abs(position), _MOST_ROUNDING * width))


def _repeated(low: Array, high: Array, exists: Array, period: float) -> Array:
    """The cell, if any, that is the first one again a lap later, as 360 is after 0."""
    first = np.where(exists, low, np.inf).argmin(axis=1, keepdims=True)
    apart = [abs(end - np.take_along_axis(end, first, 1) - period) for end in (low, high)]
    return np.asarray(np.maximum(*apart) <= _slack(abs(low) + period, high - low))


def _check_apart(low: Array, high: Array, job: Job) -> None:
    if not (high[:, :-1] > low[:, 1:]).any():
        return
    width, position = high - low, np.maximum(abs(low[:, :-1]), abs(high[:, 1:]))
    width = np.fmin(width[:, :-1], width[:, 1:])
    slack = _slack(position, width)
    if not job.coordinate.is_time:
        slack = np.maximum(slack, _inherited(position, width))
    wrong = np.argwhere(high[:, :-1] - low[:, 1:] > slack)
    if len(wrong):
        (column, k), coordinate = wrong[0], job.coordinate
        one, other = (coordinate.span(low[column, j], high[column, j]) for j in (k, k + 1))
        advice = (
            "Drop any repeated times, and do not pass running means or a climatology as cells."
            if coordinate.is_time
            else "Check that interfaces are in order. If a cell crosses the seam of a periodic "
            "axis, say so with period, which is 360 for longitudes."
        )
        raise ValueError(
            f"The cells along {coordinate.name!r} overlap: one runs from {one}, and another from "
            f"{other}, so a stretch would count twice. {advice}"
        )


def _check_one_lap(start: Array, stop: Array, width: Array, job: Job) -> None:
    assert job.period is not None
    wrong = stop - start - job.period > _slack(abs(start) + job.period, width)
    if wrong.any():
        raise ValueError(
            f"period={job.period:g} is shorter than the range of the cells along "
            f"{job.coordinate.name!r}, {job.coordinate.span(start[wrong][0], stop[wrong][0])}, so "
            "they overlap. Give the length of the whole loop, or select one lap of the data."
        )
