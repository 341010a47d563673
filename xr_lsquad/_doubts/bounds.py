"""Signs that bounds no longer belong to their coordinate.

xarray treats bounds that are data variables as data, so `where`, `clip` and arithmetic change them
and leave the coordinate as it was. Each doubt reads one column of cells, and gives a message or
None.
"""

from typing import Any, NamedTuple

import numpy as np

from .._labels.request import Request
from .._labels.times.clock import Clock
from ..core._arrays import Array

#: A coordinate may lie this far outside its cell, in widths of the cell, as rounding can put it.
NEARLY = 0.01
_CIRCLE = 360
#: The gaps that `coarsen` leaves on an uneven grid are within this factor of the usual one.
_UNEVEN_GAPS = 2


class Seen(NamedTuple):
    """The two ends of each cell and its coordinate as floats, and what to call them."""

    first: Array
    second: Array
    x: Array
    scale: Any
    request: Request
    label: Any

    @property
    def real(self) -> Array:
        """Which cells have a width."""
        with np.errstate(invalid="ignore"):
            return np.asarray(abs(self.second - self.first) > 0)

    @property
    def period(self) -> float | None:
        """The length of the loop, if the axis is one."""
        given = self.request.period
        period = None if given is None else self.scale.length(given, "period")
        return float(period) if isinstance(period, int | float | np.number) and period > 0 else None

    def outside(self, period: float | None = None) -> Array:
        """Which cells do not hold their coordinate."""
        with np.errstate(invalid="ignore"):
            low, width = np.minimum(self.first, self.second), abs(self.second - self.first)
            past = self.x - low + NEARLY * width
            if period is not None:
                # A pair that spans most of the loop may be a cell across the seam.
                past = np.where(width > period / 2, 0, past % period)
            return np.asarray((width > 0) & ((past < 0) | (past > (1 + 2 * NEARLY) * width)))

    def ascending(self) -> tuple[Array, Array, Array]:
        """The low ends, high ends and coordinates of the cells that exist, in order."""
        low, high = np.minimum(self.first, self.second), np.maximum(self.first, self.second)
        exists = (high > low) & np.isfinite(low) & np.isfinite(high) & np.isfinite(self.x)
        if exists.all() and (self.x[1:] > self.x[:-1]).all():
            return low, high, self.x
        kept = np.flatnonzero(exists)
        kept = kept[np.argsort(self.x[kept], kind="stable")]
        return low[kept], high[kept], self.x[kept]

    def example(self, wrong: Array) -> str:
        """The first of the `wrong` cells, as a message shows it."""
        k = int(wrong.argmax())
        first, second, x = (
            self.scale.show(a[k]) if np.isfinite(a[k]) else "NaN"
            for a in (self.first, self.second, self.x)
        )
        where = f"{self.request.name!r} is {x} at" if np.isfinite(self.x[k]) else "see"
        return f"{where} index {k}, where they run from {first} to {second}"


def prevention(label: Any) -> str:
    """The cause and the remedy that all changed bounds have in common."""
    return (
        "Bounds that are a data variable are changed with the data by where, clip, fillna, astype "
        f"and arithmetic. Make them a coordinate beforehand, with ds.set_coords({label!r}) or "
        "decode_coords='all', or take them from the unchanged Dataset."
    )


def _confirmation(label: Any) -> str:
    return f"If they are as you meant them, pass cells=ds[{label!r}].rename(None)."


def _changed(seen: Seen, what: str) -> str:
    return f"The bounds {seen.label!r} {what}. {prevention(seen.label)} {_confirmation(seen.label)}"


def _is_plain_mean(request: Request) -> bool:
    """Whether the result depends only on the ratios of the cells' widths."""
    return request.mean and request.needs_positions is None and not request.min_coverage


def vanished(seen: Seen, lost: Array, masked: bool) -> str:
    """Cells are `lost`, and if they are `masked` their values are NaN as well."""
    skip = " To leave out masked cells, pass skipna=True." * (masked and not seen.request.skipna)
    what = f"are missing or have no width in {lost.sum():,} of {len(lost):,} cells"
    return _changed(seen, f"{what}, which therefore do not count: {seen.example(lost)}") + skip


def strayed(seen: Seen) -> str | None:
    """Bounds that differ by column do not hold the coordinate that names them."""
    wrong = seen.outside(seen.period)
    what = "differ by column, and do not hold their own coordinate"
    return _changed(seen, f"{what}: {seen.example(wrong)}") if wrong.any() else None


def reversed_cells(seen: Seen) -> str | None:
    """The cells fit the coordinate only when they are turned round."""
    turned, name = seen.x[::-1], seen.request.name
    low, high = np.minimum(seen.first, seen.second), np.maximum(seen.first, seen.second)
    if not (((low < turned) & (turned < high)).all() and seen.outside().any()):
        return None
    return (
        f"The cells run the other way from {name!r}, so each value is being paired with a cell at "
        "the other end of the axis. If the data was sorted or reversed, do the same to cells. If "
        f"this is intended, drop {name!r} first."
    )


def left_behind(seen: Seen) -> str | None:
    """The cells would fit the coordinate in another order, or on another lap of the globe."""
    wrong = seen.outside(seen.period)
    if not wrong.any():
        return None
    low, high, x = seen.ascending()
    reordered = not Seen(np.sort(low), np.sort(high), x, *seen[3:]).outside().any()
    lapped = not isinstance(seen.scale, Clock) and not seen.outside(_CIRCLE).any()
    lapped = lapped and (high - low).max() < _CIRCLE / 2 and not _is_plain_mean(seen.request)
    if not (reordered or lapped):
        return None
    return (
        f"The bounds {seen.label!r} do not hold their coordinate: {seen.example(wrong)}. It seems "
        "that one of the two was moved, sorted or rolled without the other. Do the same to both, "
        f"or pass period if the axis is periodic. {_confirmation(seen.label)}"
    )


def rescaled(seen: Seen, converted: bool) -> str | None:
    """The middles of the cells are a multiple of the coordinate plus a constant.

    If the bounds may have been `converted` to other units, the usual factors are no surprise.
    """
    low, high, x = seen.ascending()
    if isinstance(seen.scale, Clock) or len(x) < 2 or x[0] == x[-1] or _is_plain_mean(seen.request):
        return None
    middle, slack = (low + high) / 2, NEARLY * (high - low)
    if (abs(middle - x) <= slack).all():
        return None
    with np.errstate(invalid="ignore"):
        usual = middle, low, high, np.sign(middle) * np.sqrt(low * high)
    if (
        np.min([abs(place - x) for place in usual], 0, initial=np.inf, where=np.isfinite(usual))
        <= slack
    ).all():
        return None
    factor = (middle[-1] - middle[0]) / (x[-1] - x[0])
    shift = middle[0] - factor * x[0]
    if not factor or (abs(factor * x + shift - middle) > NEARLY * slack).any():
        return None
    if len(x) == 2 and not (converted and seen.outside().any()):
        return None
    powers = np.log10(abs(factor) * np.array([1, 180 / np.pi, np.pi / 180]))
    if converted and abs(shift) <= slack.min() and (abs(powers - powers.round()) < 1e-5).any():
        return None
    shift = 0 if abs(shift) <= NEARLY * slack.min() else shift
    return _changed(
        seen, f"are centred on {factor:.6g} * {seen.request.name} + {shift:.6g}, and not on it"
    )


def clipped(seen: Seen) -> str | None:
    """All cells are centred on their coordinate, but an outermost one stops short."""
    low, high, x = seen.ascending()
    if isinstance(seen.scale, Clock) or len(x) < 3:
        return None
    excess = ((high - x) - (x - low)) / (high - low)
    if (abs(excess[1:-1]) > NEARLY**2).any():
        return None
    for k, end, short in (0, low[0], excess[0]), (-1, high[-1], -excess[-1]):
        # Grids do stop at their last point, at the surface and at the poles.
        if short > NEARLY and end != x[k] and abs(end) not in (0, 90):
            what = "are centred on their coordinate, but seem to have been cut off"
            return _changed(seen, f"{what}: {seen.example(seen.x == x[k])}")
    return None


def coarsened(seen: Seen, computed: bool) -> str | None:
    """Each cell is followed by a gap of about the same number of widths.

    On an even grid that number is whole, unless the bounds were `computed`, as by `interp`.
    """
    low, high, x = seen.ascending()
    if len(x) < 2 or (low[1:] - high[:-1] <= NEARLY * (high - low)[1:]).any():
        return None
    width, middle = high - low, (low + high) / 2
    steps = 2 * np.diff(middle) / (width[1:] + width[:-1])
    usual, even = float(np.median(steps)), np.ptp(width) <= NEARLY * width.min()
    expected = usual if computed else round(usual)
    alike = abs(steps - expected) <= NEARLY * usual if even else steps < _UNEVEN_GAPS * usual
    if usual < 1.2 or not alike.all() or _are_chosen_months(seen.scale, low[:2], high[:2]):
        return None
    # The mean of the widths that were joined is in proportion to their sum.
    if _is_plain_mean(seen.request) and (even or (abs(x - middle) <= NEARLY * width).all()):
        return None
    return (
        f"The bounds {seen.label!r} leave a gap after every cell, and cover only "
        f"{width.sum() / (high[-1] - low[0]):.0%} of their range. coarsen, resample and interp do "
        "that, because they average the bounds like data. Use mean_bins in their place, or pass "
        f"the new cells, for example as cells='centre'. {_confirmation(seen.label)}"
    )


def _are_chosen_months(scale: Any, low: Array, high: Array) -> bool:
    """Whether two cells are whole months or seasons, which averaged bounds would not be."""
    if not isinstance(scale, Clock) or scale.origin.dtype.kind == "m":
        return False
    ends = scale.as_index(np.array([scale.value_at(end) for end in (*low, *high)]))
    year = scale.length("360D", "cells")
    # Where all months are equally long, the mean of three is a whole month too.
    equal = getattr(ends[0], "calendar", "") == "360_day" and low[1] - low[0] < year
    return all((t.day, t.hour) == (1, 0) for t in ends) and high[0] - low[0] < year and not equal
