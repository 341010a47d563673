"""A measure is stacked from 0, and the coordinate says that the cells lie elsewhere."""

from collections.abc import Sequence

import numpy as np

from ..core._arrays import Array
from ..core._coordinate import Coordinate

#: A layer has vanished if it fills this share of its spacing, beside the layer that fills most.
_VANISHED = 0.02
#: Bounds this many times larger than the whole coordinate cannot be meant as positions on it.
_BEYOND = 3
#: Nominal depths are spaced within this factor of the layers themselves.
_STRETCH = 1.5
#: A shift shows from this share of the first cell, if it is the same in each to this share.
_SHIFT, _ALIKE = 0.25, 0.2
#: Depths in centimetres or millimetres often go with thicknesses in metres.
_SMALLER_UNITS = 100, 1000


def misplaced(coordinate: Coordinate, x: Array, size: Array, asked: Sequence[float]) -> str | None:
    """The doubt about one column, in which the call reads the positions that are `asked`."""
    known = np.isfinite(x)
    x, size = x[known].astype(float), np.where(np.isfinite(size), size, 0)[known].astype(float)
    if len(x) < 2 or (not coordinate.traits.has_units and _are_level_numbers(x)):
        return None
    asked = [abs(end) for end in asked if end and np.isfinite(end)]
    if asked and min(asked) > _BEYOND * abs(x).max():
        return None
    # Each side of 0 has a stack of its own, and the longer one speaks for both.
    sign = -1 if np.count_nonzero(x < 0) > np.count_nonzero(x > 0) else 1
    order = np.argsort(sign * x)[np.count_nonzero(sign * x < 0) :]
    x, size = sign * x[order], size[order]
    count = 0 if _are_centres(x, size) else _full_cells(x, size)
    if not count or not _disagree(x[:count], size[:count]):
        return None
    within = max(asked, default=0) <= _BEYOND * size.sum()
    if within and any(_are_centres(x[:count] / unit, size[:count]) for unit in _SMALLER_UNITS):
        return None
    name, top = coordinate.name, size[:count].sum()
    ends = sorted([sign * (top - size[count - 1]) + 0.0, sign * top])
    return (
        f"The measure along {name!r} is stacked from 0, and the call reads positions in that "
        f"stack, but the coordinate disagrees with it: the cell at {sign * x[count - 1]:.6g} is "
        f"taken to run from {ends[0]:.6g} to {ends[1]:.6g}. Say where the cells lie as well, as in "
        "cells='centre', measure=..., or with their bounds as cells. To sort whole cells into "
        f"classes of the coordinate, use integrate_bins or mean_bins with by={name!r}. If you do "
        "mean positions in the stack, pass cells='stack'."
    )


def holds_its_coordinate(x: Array, size: Array) -> bool:
    """Whether the stack is the axis itself, as the widths of longitudes that start at 0 are."""
    if not np.isfinite(size).all():
        return False
    sides = [np.flatnonzero(side) for side in (x >= 0, x < 0)]
    sides = [side[np.argsort(abs(x[side]))] for side in sides]
    return all(_are_centres(abs(x[side]), size[side]) for side in sides)


def _are_centres(x: Array, size: Array) -> bool:
    return bool((abs(x - (size.cumsum() - size / 2)) <= _ALIKE * size).all())


def _are_level_numbers(x: Array) -> bool:
    """Whole numbers in a row or at a small stride, or the halves between them from the start."""
    steps = np.diff(np.sort(x))
    if (x % 1 == 0).all():
        return bool(steps.max() <= 2 or ((steps == steps[0]).all() and abs(x).min() <= 1))
    return bool((steps == 1).all() and abs(x).min() == 0.5)


def _full_cells(x: Array, size: Array) -> int:
    """How many cells come before the first that has vanished, less one that may be partial."""
    if len(x) < 2:
        return 0
    spacing = np.gradient(x)
    filled = np.divide(size, spacing, out=np.zeros(len(x)), where=spacing > 0)
    present = int(np.argmin(np.append(filled > _VANISHED * filled.max(), False)))
    return max(present - 1, 0)


def _disagree(x: Array, size: Array) -> bool:
    """Whether the ascending positions `x` are not those of full cells with these sizes."""
    centre = size.cumsum() - size / 2
    shift = x - centre
    outside = abs(shift) > 0.55 * size
    if abs(shift[0]) > 1.25 * size[0]:
        return True
    if len(x) < 2:
        return False
    stretch = np.median(np.diff(x) / np.diff(centre))
    if outside.mean() >= 0.5 and not 1 / _STRETCH < stretch < _STRETCH:
        return True
    # Layers that were sliced off the top shift all the others alike. Among equal cells, a small
    # shift only says where in its cell the coordinate stands.
    shift, size = shift[:4], size[:4]
    usual = abs(np.median(shift))
    alike = usual > _SHIFT * size[0] and np.ptp(shift) <= _ALIKE * usual
    at_an_end = (abs(abs(shift) / size - 0.5) < 0.01).all()
    return bool(alike and not at_an_end and (outside[0] or np.ptp(size) > _ALIKE * size[0]))
