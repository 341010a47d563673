"""The error that the unresolved part of the data causes, judged from the samples alone.

The data is taken for a polynomial plus a random walk. A high divided difference removes the
polynomial, so its size gives the local rate D at which the walk's variance grows. Between two
samples a width h apart the walk adds D h**3 / 12 to the variance of the integral.
"""

import numpy as np
from scipy.sparse import csr_array

from ._arrays import Array, sum_by
from ._composite import parts_of
from ._coverage import INSIDE
from ._moments import Ranges, power_moments
from ._panels import Panels
from ._quadrature import Quadrature

_POINTS = 9


class Roughness:
    """Maps the values at the nodes to the standard error of each row."""

    def __init__(self, quadrature: Quadrature, panels: Panels | None) -> None:
        samples, spans, x = quadrature.samples, quadrature.coverage.spans, quadrature.samples.x
        beyond = spans.kind != INSIDE
        span, node, low, high = parts_of(spans._replace(last=spans.last + beyond), np.append(x, 0))
        beyond, self.row = beyond[span], spans.row[span]
        self.void = quadrature.coverage.void

        runs = samples.runs(quadrature.recipe, at_missing=True)
        run = np.searchsorted(runs, node, "right")
        count = np.minimum(runs[run] - runs[run - 1], _POINTS)
        first = np.clip(node - _POINTS // 2, runs[run - 1], runs[run] - count)
        live = np.arange(_POINTS)[:, None] < count
        window = first + np.minimum(np.arange(_POINTS)[:, None], count - 1)
        length = x[window[-1]] - x[first]
        with np.errstate(all="ignore"):
            s = (x[window] - x[first]) / length
            difference = live.astype(float)
            for j in range(_POINTS):
                difference /= np.where(live[j] & (window != window[j]), s - s[j], 1)
            difference /= abs(difference).max(axis=0)
            walk = (difference.cumsum(axis=0)[:-1] ** 2 * np.diff(x[window], axis=0)).sum(axis=0)

            _, norm = power_moments(panels, Ranges(low, high, low, high - low), 1)
            width = x[np.minimum(node + 1, len(x) - 1)] - x[node]
            # Past the last sample nothing ties the walk down: the variance is D h**3 / 3.
            reach = np.maximum(abs(low - x[node]), abs(high - x[node]))
            scale = norm * np.sqrt(np.where(beyond, reach / 3, width / 12) / walk)
            # Two samples cannot tell a line from roughness.
            entries = np.where(count > 2, difference * scale, np.nan).T.ravel()
        source = window if samples.source is None else samples.source[window]
        starts = np.arange(len(node) + 1) * _POINTS
        self.matrix = csr_array((entries, source.T.ravel(), starts), shape=(len(node), len(x)))

    def __call__(self, values: Array) -> Array:
        """The standard errors for `values` of shape (nodes, R)."""
        return np.sqrt(sum_by(self.row, abs(self.matrix @ values) ** 2, len(self.void)))
