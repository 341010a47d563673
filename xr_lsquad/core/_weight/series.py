"""A real weight as a Chebyshev series on each panel, which compiled loops can evaluate."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._arrays import Array
from .panels import Panels

# Terms below this share of the weight's size on their panel are rounding.
_NEGLIGIBLE = 2e-15


class Series(NamedTuple):
    """The ends of the panels, and the `terms` between each two, of shape (panels, terms)."""

    breaks: Array
    terms: Array


def as_series(panels: Panels, low: float, high: float) -> Series:
    """The weight from `low` to `high`."""
    breaks = np.unique(np.append(panels.breaks, [low, high]).clip(low, high))
    points = chebyshev.chebpts1(panels.degree + 1)
    values = panels.evaluate(breaks[:-1, None] + np.diff(breaks)[:, None] * (points + 1) / 2)
    series = np.linalg.solve(chebyshev.chebvander(points, panels.degree), values.T).T
    needed = abs(series) > _NEGLIGIBLE * abs(values).max(axis=1, keepdims=True)
    count = np.flatnonzero(needed.any(axis=0)).max(initial=0) + 1
    return Series(breaks, series[:, :count].copy())
