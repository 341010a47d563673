"""The error that the unresolved part of the data causes, judged from the samples alone.

The data is taken for a polynomial plus a random walk. A high divided difference removes the
polynomial, so its size gives the local rate D at which the walk's variance grows. Between two
samples a width h apart the walk adds D h**3 / 12 to the variance of the integral.

A few differences can all be small by chance. So the standard error is widened as Student's t
widens a normal quantile, with a degree of freedom for each independent difference behind it.
"""

from math import comb

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri, stdtrit

from .._arrays import Array, real_parts, sum_by
from .._fast.kernels import formula, kernel, worth_compiling
from .._fast.loops import batch_size, each, greater, lesser, select, shift
from .._points.coverage import INSIDE, Coverage
from .._points.operator import Operator, by_column
from .._points.samples import Samples
from .._weight.moments import Ranges, power_moments
from .._weight.panels import Panels
from .operator import parts_of

# A short difference keeps a sharp feature from spreading, and a long one removes more of a smooth
# curve. Each errs on the high side, so the smallest result counts.
_POINTS = (5, 9, 13)
_LONGEST = _POINTS[-1] - 1
# Overlapping differences are correlated. This many of each length are worth one independent one:
# it is the sum of their squared correlations, for a walk on even points.
_OVERLAP = np.array([[comb(4 * p - 8, 2 * p - 4) / comb(2 * p - 4, p - 2) ** 2] for p in _POINTS])
# Nine in ten, on both sides, is the quantile 0.95. A longer difference counts only when it comes
# out smaller, which favours a lucky one, so it needs far stronger evidence.
_QUANTILES = np.array([[0.95], [0.999], [0.999]])
# The margin that `estimate` puts on the standard error is this many times what nine in ten needs.
# Student's t uses that up first, so from nine degrees of freedom on nothing is added.
_SPARE = 1.43
_FREEDOM = np.linspace(1, 9, 65)
_WIDENING = np.maximum(stdtrit(_FREEDOM, _QUANTILES) / (_SPARE * ndtri(_QUANTILES)), 1)
_SECONDS = 3e-7


class Roughness(Operator):
    """Maps the values at the nodes to the standard error of each row.

    Its matrix maps D to the variances. Without a `coverage`, the rows are the whole columns.
    """

    def __init__(
        self, samples: Samples, runs: Array, coverage: Coverage | None, panels: Panels | None
    ) -> None:
        self.samples, self.runs, x = samples, runs, samples.x
        self.x = np.append(x, np.zeros(_LONGEST + 1))
        if coverage is None:
            width = self.x[1 : len(x) + 1] - x
            width[samples.last] = 0
            matrix, void = by_column(samples, width * width * width / 12), samples.spoilt()
            if (samples.first == samples.last).any():
                # A lone sample has no rate, and needs none.
                matrix.eliminate_zeros()
            differences = _differences(samples.last - samples.first)
        else:
            matrix, void = _variances(self.x, coverage, panels), coverage.void
            differences = _differences_in_range(samples, runs, coverage)
        self.widening = _widening(differences)
        super().__init__(matrix, void, np.zeros(len(void)), np.zeros(len(samples.first), int))

    def __call__(self, values: Array) -> Array:
        """The standard errors for `values` of shape (nodes, R)."""
        source, (size, count) = self.samples.source, values.shape
        worth_compiling((walk_rates,), _SECONDS * size * (1 + count / 4))
        start, stop = self.runs[:-1], self.runs[1:]
        # Distances are measured in mean widths, so that a product of twelve fits a float.
        unit = np.repeat(
            (self.x[stop - 1] - self.x[start]) / np.maximum(stop - start - 1, 1), stop - start
        )
        joined = np.zeros(size + 2 * _LONGEST + 1, bool)
        joined[_LONGEST : _LONGEST + size], joined[_LONGEST + stop - 1] = True, False
        variances = np.zeros((len(_POINTS), len(self.void), count))
        for _, part in real_parts(values if source is None else values[source]):
            y = np.empty((count, len(self.x)))
            y[:, :size], y[:, size:] = part.T, 0
            for k, rates in enumerate(walk_rates(self.x, y, unit, joined)):
                variances[k] += self.direct @ rates.T
        variances *= self.widening[..., None] ** 2
        return np.asarray(np.sqrt(np.fmin.reduce(variances)))


def _widening(differences: Array) -> Array:
    """The factor on the standard error, for the number of `differences` of each length and row."""
    freedom = 1 + (differences - 1) / _OVERLAP
    return np.array([np.interp(n, _FREEDOM, t) for n, t in zip(freedom, _WIDENING, strict=True)])


def _differences(intervals: Array) -> Array:
    """How many differences of each length fit in runs of `intervals`. A short run has one."""
    return np.asarray(np.maximum(intervals + 2 - np.array(_POINTS)[:, None], 1))


def _differences_in_range(samples: Samples, runs: Array, coverage: Coverage) -> Array:
    """`_differences` for each row. A run shares its differences evenly among its intervals."""
    spans, rows = coverage.spans, len(coverage.void)
    run = np.searchsorted(runs, spans.first, "right")
    in_run = np.maximum(runs[run] - runs[run - 1] - 1, 1)
    shares = _differences(in_run) * ((spans.last - spans.first) / in_run)
    # A second lap of a loop brings no new samples.
    most = np.repeat(samples.last - samples.first, rows // len(samples.first))
    return np.asarray(np.minimum(sum_by(spans.row, shares.T, rows).T, most))


def _variances(x: Array, coverage: Coverage, panels: Panels | None) -> csr_array:
    spans, rows = coverage.spans, len(coverage.void)
    beyond = spans.kind != INSIDE
    span, node, low, high = parts_of(spans._replace(last=spans.last + beyond), x)
    _, norm = power_moments(panels, Ranges(low, high, low, high - low), 1)
    # Past the last sample nothing ties the walk down: the variance is D h**3 / 3.
    reach = np.maximum(abs(low - x[node]), abs(high - x[node]))
    variance = np.where(beyond[span], reach / 3, (x[node + 1] - x[node]) / 12)
    variance *= (norm * spans.laps[span]) ** 2
    heads = np.searchsorted(spans.row[span], np.arange(rows + 1))
    return csr_array((variance, node, heads), shape=(rows, len(x) - _LONGEST - 1))


@kernel(seconds=3)
def walk_rates(x: Array, y: Array, unit: Array, joined: Array) -> Array:
    """D for each length of difference, each row of `y` and each interval.

    `joined` says whether a node and the next are in one run, with _LONGEST entries of padding.
    """
    size, strip = len(unit), batch_size(8192, 256)
    rates, around = np.empty((len(_POINTS), len(y), size)), np.zeros((2, size), np.int8)
    # The number of nodes on either side of a node within its run, as far as a difference reaches.
    before, after = around[0], around[1]
    for m in range(_LONGEST):
        for i in each(0, size):
            before[i] += joined[shift(i, _LONGEST - 1 - m)] & (before[i] == m)
            after[i] += joined[shift(i, _LONGEST + m)] & (after[i] == m)
    # A node's weight in a difference is the product of 1 / distance to the others. Row m of these
    # has that product for the m nodes behind node i + m, and for the m nodes ahead of node i.
    products = np.ones((2, _LONGEST + 1, lesser(strip, size) + 2 * _LONGEST))
    for start in range(0, size, strip):
        count, here, room = lesser(strip, size - start), x[start:], after[start:]
        for m in range(1, _LONGEST + 1):
            behind, ahead, there, scale = products[0, m], products[1, m], here[m:], unit[start:]
            shorter_behind, shorter_ahead = products[0, m - 1, 1:], products[1, m - 1]
            for i in each(0, lesser(count + _LONGEST - m, size - start)):
                inverse = select(m <= room[i], scale[i] / (there[i] - here[i]), -1.0)
                behind[i] = select(m <= room[i], shorter_behind[i] * inverse, 0.0)
                ahead[i] = -inverse * shorter_ahead[i]
        for p in range(len(rates)):
            _rates_from(here, y, room, products, _POINTS[p], start, count, rates[p])

    centred = np.zeros((len(y), size + 2))
    index = np.arange(size)
    for p in range(len(rates)):
        points, own = _POINTS[p], rates[p]
        for r in each(0, len(y)):
            for i in each(0, size):
                back = lesser(before[i], greater((points - 2) // 2, points - 1 - after[i]))
                centred[r, shift(i, 1)] = own[r, shift(index[i], -back)]
            # One difference is a noisy measure of D, so neighbouring intervals are averaged.
            for i in each(0, size):
                previous, middle = centred[r, i], centred[r, shift(i, 1)]
                following = centred[r, shift(i, 2)]
                sides = select(before[i] > 0, previous, middle) + select(
                    after[i] > 0, following, middle
                )
                own[r, i] = (middle + sides) * (1 / 3)
    return rates


@formula
def _rates_from(
    x: Array,
    y: Array,
    after: Array,
    products: Array,
    points: int,
    start: int,
    count: int,
    out: Array,
) -> None:
    """The square of the difference that starts at each node, over what a walk with D = 1 gives."""
    space = np.zeros((4 + len(y), count))
    weight, partial, walk, scale, difference = space[0], space[1], space[2], space[3], space[4:]
    for i in each(0, count):
        scale[i] = 1 / products[1, points - 1, i]
    for j in range(points):
        behind, ahead, node = products[0, j], products[1, points - 1 - j, j:], x[j:]
        for i in each(0, count):
            own = behind[i] * ahead[i] * scale[i]
            weight[i] = select(j <= after[i], own, 0.0)
        for i in each(0, count):
            gap = node[shift(i, 1)] - node[i]
            partial[i] += weight[i]
            walk[i] += partial[i] * partial[i] * select(j < after[i], gap, 0.0)
        for r in each(0, len(y)):
            for i in each(0, count):
                term = weight[i] * y[r, shift(i, start + j)]
                difference[r, i] += select(weight[i] != 0, term, 0.0)
    for r in each(0, len(y)):
        for i in each(0, count):
            rate = difference[r, i] * difference[r, i] / walk[i]
            # Two samples cannot tell a line from roughness.
            out[r, shift(i, start)] = select(after[i] > 1, rate, np.nan)
