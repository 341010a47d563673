"""The weights of point values, for any method."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from .._arrays import Array, cached_property
from .._arrays.product import result_dtype
from .._composite.operator import between_bounds, composite, influence, whole_axis
from .._composite.pieces import Pieces, choose
from .._composite.roughness import Roughness
from .._footprint import Footprint
from .._job import Binned, Fields, Job, Output, Running, Whole
from .._notes import Notes
from .._paper.operator import paper_operator
from .._rows import rows_of
from .._sums import Sums, needed
from .._uses import Use
from .._weight.forms import Weight, resolved
from .._weight.panels import Panels
from .coverage import Coverage, cover
from .operator import Operator, marked
from .samples import collect

_TINY = 1e-300


class Weighted(NamedTuple):
    """One weight function, resolved over all that is integrated, and the operator for it."""

    panels: Panels | None
    operator: Operator


class PointSource:
    """The `Source` for points. It lays the columns end to end as `Samples`."""

    def __init__(self, job: Job, fields: Fields, absent: Array | None) -> None:
        x = fields["x"].astype(float, copy=False) if job.x is None else job.x[None]
        count = max((len(field) for field in fields.values()), default=1)
        all_x = np.broadcast_to(x, (count, x.shape[1])) if absent is None and len(x) < count else x
        self.job, self.notes = job, Notes()
        self.samples = samples = collect(all_x, absent, job)
        start, stop = samples.axis_ends(job.period)[..., None]
        self.rows = rows_of(job, fields, start, stop, (x, x))
        self.is_whole = isinstance(job.verb, Whole)
        self.end_to_end = self.is_whole and all(map(np.array_equal, self.rows[:2], (start, stop)))
        #: The columns in which a degree has to be delivered as asked.
        self.strict: Any = not (job.coordinate.by_column or fields.keys() - {"origin"})
        if job.skipna and absent is not None:
            self.strict = self.strict & ~(absent & ~np.isnan(x)).any(axis=1)

    def _operator(self, panels: Panels | None) -> Operator:
        """The linear map from the values at the nodes to the rows. A new method is added here."""
        job, samples = self.job, self.samples
        if job.output is Output.ERROR:
            runs = samples.runs(job, at_missing=True)
            whole = panels is None and runs is samples.start and job.period is None
            coverage = None if whole and self.end_to_end else self.coverage
            return Roughness(samples, runs, coverage, panels)
        if job.method == "composite" and panels is None and self.end_to_end:
            return whole_axis(samples, self.pieces)
        plain = job.method == "composite" and panels is None and job.period is None
        if plain and 1 < len(samples.first) == len(self.coverage.void):
            return between_bounds(samples, self.pieces, self.coverage)
        if job.is_composite:
            return composite(samples, self.pieces, self.coverage, panels)
        rows = None if self.is_whole else self.coverage
        strict = np.broadcast_to(self.strict, samples.first.shape)
        return paper_operator(samples, self._extent, rows, panels, job, strict)

    @cached_property
    def terms(self) -> list[Weighted]:
        """One for each weight function."""
        terms = [Weighted(p, self._operator(p)) for p in map(self._panels, self.job.weights)]
        for term in terms:
            self.notes |= term.operator.notes
        return terms

    @cached_property
    def pieces(self) -> Pieces:
        """The composite rule's piecewise polynomial."""
        return choose(self.samples, self.job)

    @cached_property
    def coverage(self) -> Coverage:
        """What counts towards each row."""
        return cover(self.samples, self.rows.low, self.rows.high, self.job)

    @cached_property
    def _extent(self) -> Coverage:
        """What counts towards all the rows of a column together, which LS is fitted to."""
        if self.is_whole:
            return self.coverage
        low, high = self.rows.limits[:2] if isinstance(self.job.verb, Running) else self.rows[:2]
        low, high = np.fmin.reduce(low, 1, keepdims=True), np.fmax.reduce(high, 1, keepdims=True)
        return cover(self.samples, low, high, self.job)

    def _panels(self, weight: Weight) -> Panels | None:
        if weight is None:
            return None
        spans = (self.coverage if self.job.is_composite else self._extent).spans
        if not len(spans.row):
            return None
        extent, samples = (spans.low.min(), spans.high.max()), np.diff(self.samples.start).max()
        return resolved(weight, extent, int(samples), self.job.complex_weight, self.notes)

    def _results(self, integrals: Array, void: Array, signed: bool = True) -> Array:
        if void.any():
            integrals[void] = np.nan
        return self.rows.results(integrals, signed)

    def _nodes(self, values: Array) -> Array:
        return self.samples.gather(values.astype(result_dtype(values.dtype, float), copy=False))

    def sums(self, values: Array) -> Sums:
        nodes, names = self._nodes(values), needed(self.job)
        operators = [term.operator for term in self.terms]
        sums = Sums(_stacked([self._results(each(nodes), each.void) for each in operators]))
        if "divisor" in names:
            ones = np.ones((len(nodes), 1))
            divisors = [self._results(each(ones), each.void) for each in operators]
            sums = sums._replace(divisor=_stacked(divisors))
        if "counted" in names and Use.WEIGHT in self.job.uses({}):
            # A row that covers some length has counted, even if the weight is 0 all over it.
            some = np.zeros(self.rows.low.size)
            some[self.coverage.spans.row] = _TINY
            norms = [self.rows.results(each.norm + some, signed=False) for each in operators]
            sums = sums._replace(counted=_stacked(norms))
        return sums

    def weights(self, values: Array | None = None) -> Array:
        found = []
        for _, operator in self.terms:
            sign = np.where(operator.void[:, None], np.nan, self.rows.limits.sign)
            found.append((self.samples.spread(operator.summed()) * sign)[..., None])
        return _stacked(found)

    def error(self, values: Array) -> Array:
        nodes = self._nodes(values)
        return _stacked([self._results(each(nodes), each.void, False) for _, each in self.terms])

    def matrix(self) -> csr_array | None:
        if not self.job.is_composite or not isinstance(self.job.verb, Binned):
            return None
        sign = self.rows.limits.sign.item()
        rows = [diags_array(sign * ~each.void) @ each.direct for _, each in self.terms]
        nodes, average = csr_array(vstack(rows)), self.samples.average
        if average is not None:
            return nodes @ average
        return nodes[:, ::-1] if self.samples.descending else nodes

    def footprint(self) -> Footprint:
        job, everything = self.job, np.ones(len(self.samples.x), bool)
        seen = [term.operator.seen for term in self.terms]
        used = self.samples.members(np.any([everything if s is None else s for s in seen], axis=0))
        spreads_nan = (
            not job.skipna
            and self.is_whole
            and job.output is not Output.ERROR
            and not job.gives_weights
            and (seen[0] is None or bool((self.bracketed() == used).all()))
        )
        footprint = Footprint(
            self.samples.members(everything),
            used,
            np.ones_like(used) if job.skipna else used,
            spreads_nan,
        )
        if job.method != "composite":
            return footprint
        windows = self.pieces.windows
        return footprint._replace(
            halo=int(influence(windows).max(initial=1)), degrees=windows.degree
        )

    def bracketed(self) -> Array:
        """For one column, the samples within the ranges or at their edges."""
        return self.samples.members(marked(*self.coverage.brackets, len(self.samples.x)))


def _stacked(arrays: list[Array]) -> Array:
    return arrays[0][None] if len(arrays) == 1 else np.stack(arrays)
