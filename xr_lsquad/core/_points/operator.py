"""Integrals as a linear map from the values at the nodes."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from .._arrays import Array, sum_by
from .._notes import Notes
from .._weight.moments import Ranges, power_moments
from .._weight.panels import Panels
from .coverage import Spans
from .samples import Samples


@dataclass
class Operator:
    """A row for each integral: ``direct @ y + synthesis @ (analysis @ y)``.

    The product holds a fitted polynomial, so that many rows need no rows-by-nodes matrix.
    """

    direct: csr_array
    #: The rows that are NaN whatever the values are.
    void: Array
    #: K, the integral of |w|, for each row.
    norm: Array
    #: For each column, the degree up to which its rows are exact.
    degree: Array
    synthesis: csr_array | None = None
    analysis: csr_array | None = None
    #: Nodes whose values matter, or whose being NaN does. None stands for all of them.
    seen: Array | None = None
    residual: float = 0.0
    notes: Notes = field(default_factory=dict)

    def __call__(self, values: Array) -> Array:
        """The rows for `values` of shape (nodes, R)."""
        result = self.direct @ values
        if self.synthesis is not None and self.analysis is not None:
            result = result + self.synthesis @ (self.analysis @ values)
        return np.asarray(result)

    def summed(self) -> Array:
        """The weight of each node, summed over the rows."""
        ones = np.ones(len(self.void))
        result = ones @ self.direct
        if self.synthesis is not None and self.analysis is not None:
            result = result + (ones @ self.synthesis) @ self.analysis
        return np.asarray(result)


def by_column(samples: Samples, weights: Array) -> csr_array:
    """The matrix with a row for each column, from the `weights` of all the nodes."""
    shape = len(samples.first), len(weights)
    return csr_array((weights, np.arange(len(weights)), samples.start.copy()), shape=shape)


def held_values(
    spans: Spans, panels: Panels | None, shape: tuple[int, int]
) -> tuple[csr_array, Array]:
    """The matrix and the norms for spans over which a node's value is continued."""
    ranges = Ranges(spans.low, spans.high, spans.low, spans.high - spans.low)
    moments, norm = power_moments(panels, ranges, 1)
    matrix = csr_array((moments[0], (spans.row, spans.first)), shape=shape)
    return matrix, sum_by(spans.row, norm, shape[0])


def marked(first: Array, last: Array, size: int) -> Array:
    """A mask of the nodes in any range from `first` to `last` inclusive."""
    steps = np.bincount(first, minlength=size + 1) - np.bincount(last + 1, minlength=size + 1)
    return steps.cumsum()[:size] > 0
