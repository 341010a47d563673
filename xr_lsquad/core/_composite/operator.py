"""The composite rule: integrals of the piecewise polynomial against any weight, over any spans."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._arrays import Array, expand, offsets, real_parts, sum_by
from .._points.coverage import FAR, HELD, INSIDE, Coverage, Spans
from .._points.operator import Operator, by_column, held_values, marked
from .._points.samples import Samples
from .._weight.moments import Ranges, power_moments
from .._weight.panels import Panels
from .pieces import Pieces, excess_weights, unfitted_weights
from .windows import FAR_DEGREE, FITTED, LINE, REACH, STRETCHED, Windows


class SpanParts(NamedTuple):
    """Spans cut at the nodes, so that each part belongs to one piece."""

    span: Array
    interval: Array
    low: Array
    high: Array


def whole_axis(samples: Samples, pieces: Pieces) -> Operator:
    """The integral of each column from end to end with a weight of 1: a by-product of `pieces`."""
    assert pieces.weights is not None
    _, _, kind, _, _, degree = pieces.windows
    norm = np.add.reduceat(pieces.weights, samples.start[:-1])
    exact = _exact_degree(kind, degree, len(norm))
    matrix = by_column(samples, pieces.weights)
    if not pieces.weights.all():
        matrix = matrix.copy()
        matrix.eliminate_zeros()
    return Operator(matrix, samples.spoilt(), norm, exact)


def between_bounds(samples: Samples, pieces: Pieces, coverage: Coverage) -> Operator:
    """`composite` for many columns with one row each, a weight of 1 and no period.

    It is quicker, because only the intervals that a bound cuts are taken one by one.
    """
    x, spans, windows = samples.x, coverage.spans, pieces.windows
    first, last = (
        spans.first + (spans.low > x[spans.first]),
        spans.last - (spans.high < x[spans.last]),
    )
    some = (spans.kind == INSIDE) & (last > first)
    enclosed = windows._replace(kind=windows.kind * marked(first[some], last[some] - 1, len(x)))
    weights = unfitted_weights(enclosed)
    for _, nodes, own in excess_weights(enclosed, np.flatnonzero(enclosed.kind == FITTED)):
        np.add.at(weights, nodes.ravel(), own.ravel())

    below = spans._replace(last=first, high=x.take(first, mode="clip")).select(
        some & (first > spans.first)
    )
    above = spans._replace(first=last, low=x.take(last, mode="clip")).select(
        some & (last < spans.last)
    )
    cut = Spans(*map(np.concatenate, zip(below, above, spans.select(~some), strict=True)))
    cut = cut.select(np.argsort(cut.row, kind="stable"))
    operator = composite(samples, pieces, coverage._replace(spans=cut), None)
    operator.direct = operator.direct + by_column(samples, weights)
    operator.norm = sum_by(spans.row, spans.high - spans.low, len(operator.norm))
    return operator


def composite(
    samples: Samples, pieces: Pieces, coverage: Coverage, panels: Panels | None
) -> Operator:
    """The operator for the rows of `coverage`."""
    x, windows, size, rows = samples.x, pieces.windows, len(samples.x), len(coverage.void)
    spans = with_end_intervals(coverage.spans, samples, windows)
    spans, held = spans.select(spans.last > spans.first), spans.select(spans.last == spans.first)
    span, interval, _, _ = parts = parts_of(spans, x)
    degree, moments, norm = part_moments(windows, spans, parts, panels)

    # Each span's weights lie on one band of consecutive nodes.
    heads = offsets(spans.last - spans.first)[:-1]
    first = np.minimum.reduceat(interval - windows.left[interval], heads)
    last = np.maximum.reduceat(interval + 1 + windows.right[interval], heads)
    bands = offsets(last - first + 1)
    weights = np.zeros(bands[-1], moments.dtype)
    offset = (bands[:-1] - first)[span]
    for unit, part in real_parts(moments):
        for chosen, nodes, own in part_weights(windows, interval, part, degree):
            np.add.at(weights, (nodes + offset[chosen]).ravel(), unit * own.ravel())
    _, node = expand(first, last - first + 1)
    if samples.source is not None:
        node = samples.source[node]
    starts = bands[np.searchsorted(spans.row, np.arange(rows + 1))]
    matrix = csr_array((weights, node, starts), shape=(rows, size))
    matrix.eliminate_zeros()  # An infinite value that has no weight must not make a row NaN.
    norm = sum_by(spans.row[span], norm, rows)
    columns = len(samples.first)
    degree = _exact_degree(windows.kind[interval], degree, columns)
    if len(held.row):
        constant, held_norm = held_values(held, panels, (rows, size))
        matrix, norm, degree = matrix + constant, norm + held_norm, 0 * degree

    operator = Operator(matrix, coverage.void, norm, degree)
    if columns == 1:
        reach = influence(windows)
        first = np.minimum.reduceat(interval - reach[interval], heads).clip(0)
        last = np.maximum.reduceat(interval + 1 + reach[interval], heads).clip(max=size - 1)
        operator.seen = marked(first, last, size) | marked(*coverage.brackets, size)
    return operator


def part_moments(
    windows: Windows, spans: Spans, parts: SpanParts, panels: Panels | None
) -> tuple[Array, Array, Array]:
    """For each part, the degree of its piece, the moments of the powers of s, and K."""
    x, (span, interval, low, high) = windows.x, parts
    degree = windows.degree[interval]
    degree = np.where(spans.kind[span] == FAR, np.minimum(degree, FAR_DEGREE), degree)
    ranges = Ranges(low, high, x[interval] + spans.shift[span], x[interval + 1] - x[interval])
    moments, norm = power_moments(panels, ranges, int(degree.max(initial=1)) + 1)
    if (spans.laps != 1).any():
        moments, norm = moments * spans.laps[span], norm * spans.laps[span]
    return degree, moments, norm


def part_weights(
    windows: Windows, interval: Array, moments: Array, degree: Array
) -> Iterator[tuple[Any, Array, Array]]:
    """Batches as from `excess_weights`, with one more for the straight lines."""
    line = moments[0] / 2 + np.array([[-1], [1]]) * moments[1]
    yield slice(None), interval + np.array([[0], [1]]), line
    yield from excess_weights(windows, interval, moments, degree)


def influence(windows: Windows) -> Array:
    """How many nodes past each interval a NaN can lie and still change its piece."""
    # One just past the neighbours makes them an end of the run.
    reach = np.maximum(np.maximum(windows.left, windows.right), REACH) + 1
    return np.where(windows.kind == LINE, 0, reach)


def parts_of(spans: Spans, x: Array) -> SpanParts:
    """The spans cut at the nodes."""
    span, interval = expand(spans.first, spans.last - spans.first)
    low, high, shift = spans.low[span], spans.high[span], spans.shift[span]
    low = np.where(interval == spans.first[span], low, x[interval] + shift)
    high = np.where(interval + 1 == spans.last[span], high, x[interval + 1] + shift)
    return SpanParts(span, interval, low, high)


def with_end_intervals(spans: Spans, samples: Samples, windows: Windows) -> Spans:
    """Give each extrapolated span the interval at its end. Where there is none, it is held."""
    beyond = np.flatnonzero((spans.kind != INSIDE) & (spans.kind != HELD))
    if not len(beyond):
        return spans
    first, last = spans.first.copy(), spans.last.copy()
    interval = first[beyond] - (spans.high[beyond] > samples.x[last[beyond]])
    beyond, interval = (a[windows.degree[interval] > 0] for a in (beyond, interval))
    first[beyond], last[beyond] = interval, interval + 1
    return spans._replace(first=first, last=last)


def _exact_degree(kind: Array, degree: Array, columns: int) -> Array:
    """The degree of exactness, which only the rule of a single column reports."""
    if columns > 1 or not degree.any():
        return np.zeros(columns, int)
    return np.array([1 if (kind == STRETCHED).any() else degree[degree > 0].min()], int)
