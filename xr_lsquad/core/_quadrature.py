"""From samples, ranges and a weight to an operator, by whichever method the recipe names."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._arrays import Array
from ._basis import polynomials
from ._composite import composite, whole_axis
from ._coverage import INSIDE, Coverage, cover
from ._moments import Ranges, legendre_moments
from ._operator import Operator, marked
from ._panels import Panels
from ._pieces import Pieces, choose
from ._polynomial import polynomial
from ._recipe import Recipe
from ._samples import Samples
from ._weight import Weight


def limits_of(
    samples: Samples, recipe: Recipe, a: Array | float | None, b: Array | float | None
) -> tuple[Array, Array]:
    """The bounds of each column, with None as that end of its samples."""
    low, high = samples.x[samples.first], samples.x[samples.last]
    if recipe.period is not None:
        low, high = samples.ends[0], samples.ends[0] + recipe.period
    return np.broadcast_to(low if a is None else a, low.shape), np.broadcast_to(
        high if b is None else b, low.shape
    )


@dataclass
class Quadrature:
    """Integrals over given ranges in a batch of columns, ready for any weight."""

    samples: Samples
    recipe: Recipe
    #: Each column's range as a whole, low then high: what LS and NNLS are fitted to.
    extent: tuple[Array, Array]
    #: The ranges of the rows, each of shape (columns, rows). None for one row, the extent.
    rows: tuple[Array, Array] | None = None
    #: The columns in which a degree has to be delivered as asked.
    strict: Array | bool = True
    #: The degrees of the composite pieces, where these samples are part of a longer axis.
    ceiling: Array | None = None

    @cached_property
    def pieces(self) -> Pieces:
        """The composite rule's piecewise polynomial."""
        return choose(self.samples, self.recipe, self.ceiling)

    @cached_property
    def coverage(self) -> Coverage:
        """What counts towards each row."""
        return self._whole if self.rows is None else cover(self.samples, *self.rows, self.recipe)

    @cached_property
    def _whole(self) -> Coverage:
        return cover(self.samples, self.extent[0][:, None], self.extent[1][:, None], self.recipe)

    def panels(self, weight: Weight) -> Panels | None:
        """`weight`, resolved over all that is integrated."""
        if weight is None:
            return None
        spans = (self.coverage if self.recipe.method == "composite" else self._whole).spans
        if not len(spans.row):
            return None
        longest = int(np.diff(self.samples.start).max())
        return weight.panels(float(spans.low.min()), float(spans.high.max()), longest)

    def operator(self, panels: Panels | None) -> Operator:
        """The linear map from the values at the nodes to the rows."""
        samples = self.samples
        if self.recipe.method != "composite":
            rows = None if self.rows is None else self.coverage
            strict = np.broadcast_to(self.strict, samples.first.shape)
            operator = polynomial(samples, self._whole, rows, panels, self.recipe, strict)
        elif panels is None and self.rows is None and self._end_to_end():
            operator = whole_axis(samples, self.pieces)
        elif panels is None and self.rows is None and self._encloses_batch():
            # Only what lies past the samples has to be fitted anew.
            spans = self.coverage.spans
            past = self.coverage._replace(spans=spans.select(spans.kind != INSIDE))
            operator = composite(samples, self.pieces, past, None)
            within = whole_axis(samples, self.pieces)
            operator.direct = operator.direct + within.direct
            operator.norm = operator.norm + within.norm
        else:
            operator = composite(samples, self.pieces, self.coverage, panels)
        if panels is not None:
            operator.notes = operator.notes | panels.notes
        return operator

    def bracketed(self) -> Array:
        """For one column, the samples within the ranges or at their edges."""
        return self.samples.members(marked(*self.coverage.brackets, len(self.samples.x)))

    def residual(self, weights: Array, panels: Panels | None, degree: int) -> float:
        """How far the `weights` of one column's nodes are from exact, in the orthonormal basis."""
        spans, used = self.coverage.spans, weights != 0
        if not used.any():
            return 0.0
        x, weights = self.samples.x[used], weights[used]
        # On a loop the only polynomials are the constants.
        degree = min(degree, len(x) - 1) if self.recipe.period is None else 0
        low, high = min(x[0], spans.low.min()), max(x[-1], spans.high.max())
        ranges = Ranges(
            spans.low, spans.high, *(np.full(len(spans.row), v) for v in (low, high - low))
        )
        moments = legendre_moments(panels, ranges, degree + 1)[0].sum(axis=1)
        t = 2 * (x[None] - low) / (high - low) - 1
        basis = polynomials(t, np.ones(t.shape, bool), degree, stored=True)
        return float(
            np.linalg.norm([values @ weights - series @ moments for values, series in basis])
        )

    def _end_to_end(self) -> bool:
        low, high = limits_of(self.samples, self.recipe, None, None)
        return np.array_equal(self.extent[0], low) and np.array_equal(self.extent[1], high)

    def _encloses_batch(self) -> bool:
        low, high = limits_of(self.samples, self.recipe, None, None)
        short = (self.extent[0] > low) | (self.extent[1] < high)
        return len(low) > 1 and self.recipe.period is None and not short.any()
