"""The weights of cells, for any job."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from .._arrays import Array, cached_property, offsets, sum_by, zeroed
from .._footprint import Footprint
from .._job import Classes, Fields, Job, Output, Whole
from .._notes import Notes
from .._sums import Sums, needed
from .._weight.forms import Function, Steps, Table, Weight, resolved
from .._weight.moments import Ranges, power_moments
from .._weight.panels import Panels
from .classes import Sorter
from .curves import HALO, Neighbours, neighbours
from .layout import arrange, cells_of, ends_of
from .narrow import Narrow, narrow_cells
from .parts import finite, held_to, parts_of, rows_in

#: The matrices of a bank of weights are kept if they have up to this many entries in all.
_KEPT = 2**20
_TINY = 1e-100
# Margins on the two parts of an error: what a parabola would change, and what no curve can know.
# With these, the estimate covers the error nine times in ten on block means of measured records.
_ON_PARABOLA, _ON_MISFIT = 1.5, 4.0


class Term(NamedTuple):
    """What one weight function makes of the parts of the cells."""

    #: The weights of constant cells, of shape (columns * rows, columns * N), and those of |w|.
    matrix: csr_array
    norm: csr_array
    panels: Panels | None
    #: What the weight is multiplied by in each cell, in the order of storage.
    steps: Array


class Extra(NamedTuple):
    """Weights that depend on which values are valid. `at` and `weight` have the shape (m, R)."""

    row: Array
    at: Array
    weight: Array


class CellSource:
    """The `Source` for cells. A total is the sum of each value times its cell's part in the row."""

    def __init__(self, job: Job, fields: Fields) -> None:
        self.job, self.notes, cells = job, Notes(), cells_of(job, fields)
        columns = max((len(field) for field in fields.values()), default=1)
        low, high, size = (np.broadcast_to(a, (columns, a.shape[-1])) for a in ends_of(cells, job))
        if cells.are_spread and job.output is Output.ASKED:
            # A cell without a measure is no gap in the range, but a part of it that has no share.
            size = np.where(high > low, np.maximum(size, _TINY), size)
        self.layout = layout = arrange(low, high, size, job)
        self.rows, self.held_to = rows_in(job, fields, layout, (low, high)), held_to(job, fields)
        self.are_spread = cells.are_spread
        self.holds = job.period is None and "hold" in job.outside
        each_lap = any(isinstance(weight, Function | Table) for weight in job.weights)
        parts = parts_of(layout, self.rows, job, each_lap)
        if cells.only is not None:
            at = layout.stored.take(parts.cell)
            parts = parts.select((cells.only[0] <= at) & (at < cells.only[1]))
        self.parts = parts
        self.exists = np.zeros((low.size, 1), bool)
        self.exists[layout.stored, 0] = layout.density > 0
        self.narrow: Narrow | None = None
        if cells.are_spread and (narrow := (size > 0) & (high == low) & np.isfinite(low)).any():
            self.exists |= narrow.reshape(-1, 1)
            if cells.only is not None:
                narrow[:, : cells.only[0]] = narrow[:, cells.only[1] :] = False
            position = np.where(narrow, low, np.nan)
            self.narrow, self.rows = narrow_cells(job, fields, layout, self.rows, position, size)
        self.sorter = None
        if isinstance(job.verb, Classes):
            self.sorter = sorter = Sorter(job.verb, fields, (low, high), cells.low)
            self.parts = parts = sorter.parts(parts, layout)
            self.narrow = self.narrow and sorter.narrow(self.narrow)
            low, high = (np.broadcast_to(end, (columns, sorter.count)) for end in self.rows[:2])
            self.rows = self.rows._replace(low=low, high=high)
        self.cut = parts.select(np.empty(0, int))
        if job.degree or job.output is Output.ERROR:
            low, high = layout.low.take(parts.cell), layout.high.take(parts.cell)
            is_cut = (parts.low > low) | (parts.high < high)
            self.cut = parts.select(is_cut & np.isfinite(high - low))
        keep = len(job.weights) == 1 or len(job.weights) * len(parts.row) <= _KEPT or not fields
        self._kept = list(map(self._term, job.weights)) if keep else None

    @property
    def terms(self) -> Iterable[Term]:
        """One for each weight function. A large bank has them built one at a time."""
        return self._kept or map(self._term, self.job.weights)

    @property
    def is_linear(self) -> bool:
        """Whether a missing cell leaves the weights of the others as they are."""
        return not (self.holds or len(self.cut.row))

    @cached_property
    def ranges(self) -> tuple[Array, Array]:
        """The rows with the ends of the cells for infinity."""
        return finite(self.rows.low, self.rows.high, self.layout.start, self.layout.stop)

    def _full_ranges(self) -> tuple[Array, Array]:
        """The ranges that coverage is judged against. Periods of the calendar are whole."""
        if self.job.by_calendar and self.job.edges is not None:
            low, high = np.broadcast_to(self.job.edges[:, None], (2, *self.rows.low.shape))
            return low, high
        return self.ranges

    def _panels(self, weight: Weight) -> Panels | None:
        """`weight`, resolved over all that it is integrated over."""
        parts, cut, layout = self.parts, self.cut, self.layout
        ends = [parts.low + parts.shift, parts.high + parts.shift]
        ends += [end.take(cut.cell) + cut.shift for end in (layout.low, layout.high)]
        for side, word in enumerate(self.job.outside):
            if self.job.output is Output.ASKED or (self.holds and word == "hold"):
                # A held value reaches from this end of the range as far as the cells do.
                low, high = self._full_ranges()
                inner = (layout.start if side else layout.stop).clip(low, high)
                some = (layout.n > 0) & (high > low)
                ends += [(low, high)[side][some], inner[some]]
        reached = np.concatenate(ends)
        if not len(reached) or reached.min() == reached.max():
            return None
        if np.isinf(reached).any():
            raise ValueError(
                f"A cell along {self.job.coordinate.name!r} is infinitely long, so the weight "
                "cannot be integrated over it. Give finite bounds."
            )
        extent, cells = (reached.min(), reached.max()), layout.low.shape[1]
        return resolved(weight, extent, cells, self.job.complex_weight, self.notes)

    def _term(self, weight: Weight) -> Term:
        parts, layout = self.parts, self.layout
        panels = self._panels(weight) if isinstance(weight, Function | Table) else None
        steps = weight.values if isinstance(weight, Steps) else np.ones(layout.low.shape[1])
        steps = np.tile(steps, len(layout.low))
        integral, norm = _integrals(panels, parts.low + parts.shift, parts.high + parts.shift)
        at = layout.stored.take(parts.cell)
        factor = steps[at] * layout.density.take(parts.cell) * parts.laps
        row, integral, norm = parts.row, integral * factor, norm * abs(factor)
        if (narrow := self.narrow) is not None:
            whole = narrow.size * steps[narrow.stored]
            whole = (
                whole * weight(narrow.position) if isinstance(weight, Function | Table) else whole
            )
            order = np.argsort(np.append(row, narrow.row), kind="stable")
            pairs = (row, narrow.row), (at, narrow.stored), (integral, whole), (norm, abs(whole))
            row, at, integral, norm = (np.append(*pair)[order] for pair in pairs)
        heads = offsets(np.bincount(row, minlength=self.rows.low.size))
        shape = self.rows.low.size, layout.low.size
        matrix = csr_array((integral, at, heads), shape)
        if weight is None:
            return Term(matrix, matrix, panels, steps)
        # SciPy sorts a matrix's indices in place as it sees fit, so two must never share them.
        return Term(matrix, csr_array((norm, at.copy(), heads.copy()), shape), panels, steps)

    def _cut_moments(self, term: Term) -> tuple[Array, Array, Array]:
        """For each cut part, the moments of a curve's two terms, and the scale of its error."""
        cut, layout = self.cut, self.layout
        low, high = (end.take(cut.cell) + cut.shift for end in (layout.low, layout.high))
        own = Ranges(cut.low + cut.shift, cut.high + cut.shift, low, high - low)
        part, part_norm = power_moments(term.panels, own, 3)
        cell, cell_norm = power_moments(term.panels, own._replace(low=low, high=high), 3)
        share = part_norm / np.where(cell_norm > 0, cell_norm, 1)
        factor = term.steps[layout.stored.take(cut.cell)] * layout.density.take(cut.cell)
        # Less their share of the whole cell's, the moments of a cell's parts add up to nothing.
        moments = (part - share * cell) * factor
        scale = abs(part_norm * (1 - share) * factor)
        return moments[1, :, None], (moments[2] - moments[0] / 12)[:, None], scale[:, None]

    def _neighbours(self, valid: Array) -> tuple[Array, Neighbours]:
        own = self.layout.stored.take(self.cut.cell)[:, None]
        return own, neighbours(self.layout, self.cut.cell, valid, self.job.period)

    def _curved(self, term: Term, valid: Array) -> Iterator[Extra]:
        """What the curves in the cut cells add."""
        if self.job.degree and len(self.cut.row):
            own, near = self._neighbours(valid)
            shares = near.shares(self.job.degree, *self._cut_moments(term)[:2])
            for at, weight in zip((own, *near.at), (-shares.sum(axis=0), *shares), strict=True):
                yield Extra(self.cut.row, at, weight)

    def _held(self, term: Term, counts: Array) -> Iterator[tuple[Extra, Array]]:
        """What the outermost cells that count add beyond their ends, and the same for |w|."""
        layout, row = self.layout, np.arange(self.rows.low.size)
        for side, word in enumerate(self.job.outside if self.holds else ()):
            if word != "hold":
                continue
            counting = counts[layout.stored] & (layout.density > 0)[..., None]
            last = counting.shape[1] - 1
            k = last - counting[:, ::-1].argmax(axis=1) if side else counting.argmax(axis=1)
            edge = np.take_along_axis(layout.high if side else layout.low, k, 1)[:, None]
            low, high = (end[..., None] for end in self.ranges)
            reach = np.asarray(self.held_to[side])[..., None]
            low, high = (
                (np.maximum(low, edge), np.minimum(high, reach))
                if side
                else (np.maximum(low, reach), np.minimum(high, edge))
            )
            low, high = np.broadcast_arrays(low, high)
            some = (high > low) & counting.any(axis=1, keepdims=True)
            if self.sorter is not None:
                some &= self.sorter.holds(np.take_along_axis(layout.stored, k, 1), side)
            integral, norm = np.zeros((2, *some.shape), term.matrix.dtype)
            integral[some], norm[some] = _integrals(term.panels, low[some], high[some])
            at = np.take_along_axis(layout.stored, k, 1).repeat(some.shape[1], axis=0)
            steps = term.steps[at]
            if self.are_spread:
                steps = steps * np.take_along_axis(layout.density, k, 1).repeat(some.shape[1], 0)
            yield (
                Extra(row, at, integral.reshape(at.shape) * steps),
                abs(norm.reshape(at.shape) * steps),
            )

    def _validity(self, values: Array) -> tuple[Array, Array]:
        """The cells that have a value, and those that count. A mask for all R has one column."""
        looks = self.job.skipna or len(self.cut.row)
        missing = np.isnan(values) if looks and values.dtype.kind in "fc" else None
        valid = self.exists if missing is None or not missing.any() else self.exists & ~missing
        return valid, valid if self.job.skipna else self.exists

    def _shaped(self, rows: list[Array], signed: bool) -> Array:
        """The rows of each weight function as results, of shape (weights, columns, rows, R)."""
        results = [self.rows.results(each, signed) for each in rows]
        return results[0][None] if len(results) == 1 else np.stack(np.broadcast_arrays(*results))

    def sums(self, values: Array) -> Sums:
        names, values = needed(self.job), values.reshape(-1, values.shape[2])
        valid, counts = self._validity(values)
        present = counts if self.sorter is None else counts & self.sorter.known & (values == values)
        if counts is not self.exists:
            values = zeroed(values, counts)
        values = values.astype(np.result_type(values, float), copy=False)
        found: dict[str, list[Array]] = {name: [] for name in names}
        ones = counts.astype(float) if len(found) > 1 else None
        for term in self.terms:
            held = list(self._held(term, counts))
            total = term.matrix @ values
            for row, at, weight in *self._curved(term, valid), *(extra for extra, _ in held):
                added = np.where(weight != 0, weight * np.take_along_axis(values, at, 0), 0)
                total = total + sum_by(row, added, len(total))
            own = {"total": total}
            if ones is not None:
                own["divisor"] = own["counted"] = sum(
                    (e.weight for e, _ in held), term.matrix @ ones
                )
                if term.norm is not term.matrix:
                    own["counted"] = sum((norm for _, norm in held), term.norm @ ones)
            if "asked" in names:
                own["asked"] = self._asked(term, values)
            for name, rows in found.items():
                rows.append(own[name])
        present = present.reshape(*self.layout.low.shape, -1).any(axis=1, keepdims=True)
        shaped = {k: self._shaped(rows, k in ("total", "divisor")) for k, rows in found.items()}
        return Sums(present=np.asarray(present)[None], **shaped)

    def _asked(self, term: Term, values: Array) -> Array:
        """Where there is no cell, a weight that is given by cell is taken to have its mean."""
        parts, shape = self.parts, self.layout.low.shape
        low, high = self._full_ranges()
        length = _integrals(term.panels, low.ravel(), high.ravel())[1][:, None]
        own = _integrals(term.panels, parts.low + parts.shift, parts.high + parts.shift)[1]
        covered = sum_by(parts.row, own * parts.laps, len(length))[:, None]
        density = np.empty(self.exists.shape)
        density[self.layout.stored, 0] = self.layout.density
        everywhere = np.where(self.exists, values * abs(term.steps)[:, None] * density, 0)
        average = everywhere.reshape(*shape, -1).sum(axis=1) / np.maximum(self.layout.n, 1)
        held, average = term.norm @ values, average.repeat(low.shape[1], axis=0)
        # Where only cells of no width lie in a range, they are all that can be asked of it.
        return np.where(
            covered > 0, held * length / covered, np.where(held > 0, held, length * average)
        )

    def weights(self, values: Array) -> Array:
        valid, counts = self._validity(values.reshape(-1, values.shape[2]))
        results = []
        for term in self.terms:
            own = (np.ones(term.matrix.shape[0]) @ term.matrix)[:, None] * counts
            own = np.broadcast_to(own, valid.shape).copy()
            for _, at, weight in (
                *self._curved(term, valid),
                *(e for e, _ in self._held(term, counts)),
            ):
                at, weight, lane = np.broadcast_arrays(at, weight, np.arange(own.shape[1]))
                np.add.at(own, (at, lane), weight)
            results.append(
                own.reshape(*self.layout.low.shape, -1) * self.rows.limits.sign[..., None]
            )
        return np.stack(results)

    def error(self, values: Array) -> Array:
        """Only the cut cells have one."""
        values = values.reshape(-1, values.shape[2]).astype(np.result_type(values, float))
        valid = self._validity(values)[0]
        own, near = self._neighbours(valid)
        excess = np.take_along_axis(values[None], near.at, 1) - values[own[:, 0]]
        results = []
        for term in self.terms:
            *moments, scale = self._cut_moments(term)
            shares = near.shares(2, *moments)
            if self.job.degree:
                shares = shares - near.shares(self.job.degree, *moments)
            error = _ON_PARABOLA * abs((shares * excess).sum(axis=0))
            error = np.where(valid[own[:, 0]], error + _ON_MISFIT * scale * near.misfit(excess), 0)
            results.append(sum_by(self.cut.row, error, self.rows.low.size))
        return self._shaped(results, signed=False)

    def matrix(self) -> csr_array | None:
        if not self.is_linear or self.rows.walk is not None:
            return None
        return csr_array(
            vstack([term.matrix for term in self.terms]) * self.rows.limits.sign.item()
        )

    def footprint(self) -> Footprint:
        used = self.exists.ravel()
        read = next(iter(self.terms)).matrix.indices
        if self.is_linear and len(read):
            used = np.zeros_like(used)
            used[read] = True
        one_row = isinstance(self.job.verb, Whole) and not self.job.gives_weights
        spreads_nan = one_row and self.is_linear and len(read) > 0 and not self.job.skipna
        return Footprint(
            self.exists.ravel(), used, used, spreads_nan, HALO if len(self.cut.row) else 0
        )


def _integrals(panels: Panels | None, low: Array, high: Array) -> tuple[Array, Array]:
    """The integrals of the weight and of its absolute value over each range."""
    width = high - low
    if panels is None:
        return width, width
    moments, norm = power_moments(panels, Ranges(low, high, low, np.where(width > 0, width, 1)), 1)
    return moments[0], norm
