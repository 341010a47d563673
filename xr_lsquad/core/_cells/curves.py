"""The line or parabola within a cut cell that keeps its mean and meets its neighbours' means.

In widths of the cell from its centre, the curve is ``v + s t + c (t**2 - 1/12)``. Its mean over a
neighbour of width h at the distance d is ``v + s d + c e``, where ``e = d**2 + (h**2 - 1) / 12``.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .layout import Layout

#: Cells are neighbours across a gap of this share of the narrower, as after 23:59 or 31 January.
_TOUCHING = 0.1
#: The curve in a cut cell looks at this many neighbours on either side.
HALO = 2
_STEPS = np.array([-2, -1, 1, 2])


class Neighbours(NamedTuple):
    """Two for each cut cell, of shape (2, cuts, R): one on each side, or else both on one side."""

    #: Where they are stored. One that is lacking is the cut cell itself.
    at: Array
    found: Array
    d: Array
    e: Array

    def shares(self, degree: int, linear: Array, quadratic: Array) -> Array:
        """The weights of each neighbour's excess over v, for these moments of the two terms."""
        (d1, d2), (e1, e2) = self.d, self.e
        central = self.found[1] & (d1 * d2 < 0)
        line = [np.where(central, 1 / (d1 - d2), 1 / d1), np.where(central, 1 / (d2 - d1), 0)]
        result = linear * np.stack(line)
        if degree == 2:
            parabola = np.stack([linear * e2 - quadratic * d2, quadratic * d1 - linear * e1])
            result = np.where(self.found[1], parabola / (d1 * e2 - d2 * e1), result)
        return np.where(self.found, result, 0)

    def misfit(self, excess: Array) -> Array:
        """How far v is from the line through its neighbours, or from the only one; else NaN."""
        d1, d2 = self.d
        line = np.where(self.found[1], (excess[0] * d2 - excess[1] * d1) / (d2 - d1), excess[0])
        return np.where(self.found[0], abs(line), np.nan)


def neighbours(layout: Layout, cell: Array, valid: Array, period: float | None) -> Neighbours:
    """The neighbours of cells of the layout. They are `valid`, and none lies across a gap."""
    column, k = np.divmod(cell, layout.low.shape[1])
    lap, within = np.divmod(k + np.arange(-2, 3)[:, None], np.maximum(layout.n[column, 0], 1))
    near = cell - k + within
    # Without a period there is no other lap.
    shift = np.where(lap, np.nan if period is None else lap * period, 0)
    low, high = layout.low.take(near) + shift, layout.high.take(near) + shift
    width, centre, at = high - low, (low + high) / 2, layout.stored.take(near)
    touching = low[1:] - high[:-1] <= _TOUCHING * np.minimum(width[1:], width[:-1])
    touching &= np.isfinite(width[1:] + width[:-1])
    others = _STEPS + 2
    far_left, left, right, far_right = touching[..., None] & valid[at[others]]
    first = np.where(left, 1, 3)
    second = np.where(left & right, 3, np.where(left, 0, 4))
    both = (left & right) | (left & far_left) | (right & far_right)
    found = np.stack([left | right, both])
    chosen = np.where(found, np.stack([first, second]), 2), np.arange(len(cell))[:, None]
    d = (centre - centre[2]) / width[2]
    e = d**2 + ((width / width[2]) ** 2 - 1) / 12
    return Neighbours(at[chosen], found, d[chosen], e[chosen])
