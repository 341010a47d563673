"""A job's operators for a batch of columns. Every faster route gives this one's answer."""

from typing import Any, NamedTuple

import numpy as np

from ..core._arrays import Array
from ..core._contract import result_dtype
from ..core._notes import Notes
from ..core._operator import Operator
from ..core._quadrature import Quadrature
from ..core._roughness import Roughness
from ..core._samples import collect
from .job import Fields, Job
from .rows import rows_for

#: The integral of the weight counts as zero below this fraction of the integral of its size.
CANCELLED = 1e-11
ZERO_WEIGHT = (
    "The weight integrates to zero over the range of {name!r}{where}, so there is no mean{result}. "
    "Check the bounds and the weight, or use integrate, which needs no divisor."
)


class Term(NamedTuple):
    """The operator for one weight function, and what each of its rows is multiplied by."""

    operator: Operator
    factor: Array
    roughness: Roughness | None


class Scheme:
    """Built from the positions `x` (columns or 1, N) and from which values are `absent`."""

    def __init__(self, job: Job, x: Array, absent: Array | None, fields: Fields) -> None:
        recipe = job.recipe
        count = max((len(values) for values in fields.values()), default=1)
        if absent is None and len(x) < count:
            x = np.broadcast_to(x, (count, x.shape[1]))
        self.samples = collect(x, absent, recipe)
        self.rows = rows_for(job, self.samples, x, fields)
        strict: Any = not (recipe.coordinate.by_column or {"a", "b"} & fields.keys())
        if recipe.skipna and absent is not None:
            strict = strict & ~(absent & ~np.isnan(x)).any(axis=1)
        self.quadrature = Quadrature(
            self.samples, recipe, self.rows.extent, self.rows.ranges, strict, job.ceiling
        )
        self.notes: Notes = {}
        self.terms = []
        for weight in job.weights:
            panels = self.quadrature.panels(weight)
            operator = self.quadrature.operator(panels)
            self.notes |= operator.notes
            if operator.direct.dtype.kind == "c" and not job.complex_weight:
                raise ValueError(
                    "weight returned complex values after real ones, so the type of the result is "
                    "unknown. Make it return complex values everywhere, for example by adding 0j."
                )
            roughness = Roughness(self.quadrature, panels) if job.verb == "roughness" else None
            self.terms.append(Term(operator, self._factor(job, operator), roughness))

    def _factor(self, job: Job, operator: Operator) -> Array:
        columns = len(self.rows.sign)
        void = operator.void.reshape(columns, -1)
        if not job.mean:
            return np.where(void, np.nan, self.rows.sign[:, None])
        divisor = operator(np.ones((len(self.samples.x), 1))).reshape(void.shape)
        norm = operator.norm.reshape(void.shape)
        zero = abs(divisor) <= CANCELLED * norm
        counted = norm > 0
        if job.weights != (None,) and zero.any():
            counted.flat[self.quadrature.coverage.spans.row] = True
        if (zero & counted & ~void).any():
            self.notes[RuntimeWarning] = ZERO_WEIGHT.format(
                name=job.recipe.coordinate.name, where=" in places", result=" and they are NaN"
            )
        return np.where(void | zero, np.nan, 1 / np.where(zero, 1, divisor))

    def apply(self, values: Array) -> Array:
        """The results for `values` of shape (columns, N, R): (columns, weights * rows, R)."""
        values = values.astype(result_dtype(values.dtype, float), copy=False)
        nodes, results = self.samples.gather(values), []
        with np.errstate(invalid="ignore", over="ignore"):
            for operator, factor, roughness in self.terms:
                rows = (roughness or operator)(nodes).reshape(*factor.shape, -1)
                rows = rows * (abs(factor) if roughness else factor)[..., None]
                results.append(rows if self.rows.walk is None else self.rows.walk.accumulate(rows))
        return results[0] if len(results) == 1 else np.concatenate(results, axis=1)

    def weights(self) -> Array:
        """For one row a column, the weight of each sample: (columns, weights, N)."""
        spread = self.samples.spread
        return np.stack(
            [spread(term.operator.summed()) * term.factor for term in self.terms], axis=1
        )
