"""What the LS and NNLS rules share: one polynomial degree for all the samples within the bounds."""

import math

import numpy as np
from scipy.sparse import csr_array

from .._arrays import Array, expand, offsets, sum_by
from .._job import Job
from .._notes import ExactnessWarning, Notes, StabilityWarning
from .._points.coverage import HELD, Coverage, Spans
from .._points.operator import Operator, held_values, marked
from .._points.samples import Samples
from .._weight.moments import Ranges, legendre_moments
from .._weight.panels import Panels
from . import ls, nnls
from .conditions import AUTO_DEGREE, Conditions, Solution

#: The most points times (degree + 1) for an LS rule, which then takes some twenty seconds.
MAX_WORK = 2**31
#: The most (points + rows) times (degree + 1) for cumulative or binned LS. Each takes 40 bytes.
MAX_FITTED = 2**25


def paper_operator(
    samples: Samples,
    whole: Coverage,
    rows: Coverage | None,
    panels: Panels | None,
    job: Job,
    strict: Array,
) -> Operator:
    """The rule for the `whole` range of each column, or the integrals of its fit over `rows`.

    If a column is not `strict` and has too few samples for the job's degree, a lower one is used.
    """
    columns, size = len(samples.first), len(samples.x)
    spans = whole.spans.select(whole.spans.kind != HELD)
    low, high = np.full(columns, np.inf), np.full(columns, -np.inf)
    np.minimum.at(low, spans.row, spans.low)
    np.maximum.at(high, spans.row, spans.high)
    fitted = low < high
    low, high = np.where(fitted, low, 0), np.where(fitted, high, 1)
    first = samples.search(np.arange(columns), low, "left")
    count = np.where(fitted, samples.search(np.arange(columns), high, "right") - first, 0)
    top = _highest_degree(count, low, high, fitted, strict, job, rows is not None)

    def moments(spans: Spans, column: Array, terms: int, total: int) -> tuple[Array, Array]:
        ranges = Ranges(spans.low, spans.high, low[column], (high - low)[column])
        values, norm = legendre_moments(panels, ranges, terms)
        return sum_by(spans.row, values.T, total), sum_by(spans.row, norm, total)

    live = np.arange(max(count.max(), 1)) < count[:, None]
    x = samples.x[np.minimum(first[:, None] + np.arange(live.shape[1]), size - 1)]
    t = np.where(live, 2 * (x - low[:, None]) / (high - low)[:, None] - 1, 0)
    legendre, norm = moments(spans, spans.row, top.max() + 1, columns)
    use = np.flatnonzero(count)
    exactly = strict[use] & (job.degree is not None)
    conditions = Conditions(t[use], live[use], legendre[use], norm[use], top[use], exactly)

    coverage = rows or whole
    per_column = len(coverage.void) // columns
    void = coverage.void | np.repeat(whole.void | (fitted & (count == 0)), per_column)
    held = coverage.spans.select(coverage.spans.kind == HELD)
    direct, held_norm = held_values(held, panels, (len(void), size))
    operator = Operator(direct, void, held_norm, np.zeros(columns, int))
    operator.seen = marked(*whole.brackets, size)
    if not len(use):
        return operator

    if job.method == "ls":
        solution = ls.solve(conditions, with_residual=columns == 1)
    else:
        solution = nnls.solve(conditions, _near_points(panels, x[use], low[use], high[use]))
    operator.notes = _judge(conditions, solution, job)
    operator.residual = float(solution.residual.max())
    operator.degree[use] = solution.degree if not len(held.row) else np.minimum(solution.degree, 0)
    if rows is None:
        _, node = expand(first, count)
        weights = solution.weights[conditions.live]
        operator.direct = direct + csr_array((weights, node, offsets(count)), shape=direct.shape)
        operator.norm = held_norm + norm
        return operator

    terms = int(solution.degree.max()) + 1
    _check_fit(int(count.max()), job, terms - 1)
    fit = ls.fitted(conditions, solution.degree)
    repeated = np.repeat(count, terms)
    _, node = expand(np.repeat(first, terms), repeated)
    entries = fit[np.broadcast_to(conditions.live[:, None], fit.shape)]
    operator.analysis = csr_array((entries, node, offsets(repeated)), shape=(columns * terms, size))
    spans = rows.spans.select(rows.spans.kind != HELD)
    legendre, norm = moments(spans, spans.row // per_column, terms, len(void))
    _, term = expand(np.arange(len(void)) // per_column * terms, np.full(len(void), terms))
    operator.synthesis = csr_array(
        (legendre.ravel(), term, np.arange(len(void) + 1) * terms),
        shape=(len(void), columns * terms),
    )
    operator.norm = held_norm + norm
    return operator


def _highest_degree(
    count: Array, low: Array, high: Array, fitted: Array, strict: Array, job: Job, fit: bool
) -> Array:
    coordinate, asked = job.coordinate, job.degree
    short = np.flatnonzero(strict & fitted & (count <= (asked or 0)))
    if len(short):
        c = short[0]
        remedy = (
            "Lower the degree, or leave it out to have one chosen."
            if count[c]
            else "Check that the bounds are in the coordinate's units, or use method='composite'."
        )
        raise ValueError(
            f"degree={asked or 0} needs {(asked or 0) + 1} distinct values of {coordinate.name!r} "
            f"between {coordinate.show(low[c])} and {coordinate.show(high[c])}, but there are "
            f"{count[c]}. {remedy}"
        )
    points = max(int(count.max()), 1)
    most = MAX_WORK // points - 1
    if job.method == "nnls":
        most = min(nnls.MAX_ENTRIES // points, math.isqrt(nnls.MAX_WORK // points)) - 1
    top = np.clip(count - 1, 0, min(AUTO_DEGREE, max(most, 0)) if asked is None else asked)
    _check_size(int(top.max()), most, f"method={job.method!r} on {points:,} points")
    if fit and asked is not None:
        _check_fit(points, job, int(top.max()))
    return top


def _check_fit(points: int, job: Job, degree: int) -> None:
    """Cumulative and binned integrals store a value of each degree for each point and each row."""
    size = points + job.rows(points)
    what = f"LS integrals over {job.rows(points):,} ranges from {points:,} points"
    _check_size(degree, MAX_FITTED // (size * len(job.weights)) - 1, what)


def _check_size(degree: int, most: int, what: str) -> None:
    if degree > most:
        raise ValueError(
            f"degree={degree} is too large for {what}, as it would take too much memory or time. "
            f"Give a degree of at most {max(most, 0)}, or use method='composite'."
        )


def _near_points(panels: Panels | None, x: Array, low: Array, high: Array) -> Array:
    """The weight function at the points, for its sign."""
    return np.ones(x.shape) if panels is None else panels.at(x.clip(low[:, None], high[:, None]))


def _judge(conditions: Conditions, solution: Solution, job: Job) -> Notes:
    notes: Notes = {}
    name, kappa = job.coordinate.name, abs(solution.weights).sum(axis=1)
    wanted = np.where(conditions.strict, conditions.top, 0)
    inexact = solution.degree < wanted
    for c in np.flatnonzero(~(kappa <= conditions.limit) & ~inexact)[:1]:
        advice = (
            f"The highest stable degree is {solution.safe[c]}. Use that, or leave the degree out."
        )
        if not np.isfinite(kappa[c]):
            raise ValueError(
                f"degree={conditions.top[c]} is so unstable on {name!r} that the weights "
                f"overflow. {advice}"
            )
        notes[StabilityWarning] = (
            f"degree={conditions.top[c]} is unstable on {name!r}: the weights can amplify "
            f"errors in the data {kappa[c] / conditions.norm[c]:.3g} times, and a stable rule "
            f"does so at most twofold. {advice}"
        )
    for c in np.flatnonzero(inexact)[:1]:
        remedy = f"degree={solution.safe[c]}, or " if solution.safe[c] >= 0 else ""
        notes[ExactnessWarning] = (
            f"method='nnls' found no exact weights of degree {wanted[c]} on {name!r}. The residual "
            f"is {solution.residual[c]:.3g}, and the weights can amplify errors in the data "
            f"{kappa[c] / conditions.norm[c]:.3g} times. Use {remedy}method='ls'."
        )
    t, live = conditions.t, conditions.live
    covered = t.max(axis=1, where=live, initial=-1) - t.min(axis=1, where=live, initial=1)
    if job.degree is None and ((covered > 0) & (covered < 0.04)).any():
        notes[StabilityWarning] = (
            f"The samples of {name!r} cover under 2% of the bounds, so the result is almost all "
            "extrapolation. Check the units of the bounds, or give a degree to confirm them."
        )
    return notes
