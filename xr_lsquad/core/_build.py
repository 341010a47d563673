"""Build a `Rule` from positions and options."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import (
    check_length,
    check_method,
    check_outside,
    check_pair,
    check_position,
)
from ._arrays import Array
from ._checks import as_floats, check_range, resolution_of, snap
from ._coordinate import Coordinate
from ._job import Job, Output, Points, Whole
from ._notes import emit
from ._paper.basis import polynomials
from ._points.source import PointSource
from ._rule import Rule, opposed
from ._weight.forms import as_weight
from ._weight.moments import Ranges, legendre_moments

# A plot draws the weight function through this many points, which is more than it has pixels.
_CURVE_POINTS = 2001


def quadrature_rule(
    x: ArrayLike,
    weight: Callable[..., Any] | ArrayLike | str | None = None,
    degree: int | None = None,
    method: str = "auto",
    *,
    bounds: tuple[float | None, float | None] | None = None,
    outside: str | tuple[str, str] = "extrapolate",
    period: float | None = None,
    max_gap: float | None = None,
) -> Rule:
    """Compute the weights that turn samples at `x` into an integral.

    The sum of ``weights * f(x)`` approximates ∫ f(x) ω(x) dx between the bounds, where ω is
    `weight`.

    Parameters
    ----------
    x : array_like
        The positions of the samples, as a 1-D array of real numbers in any order. Samples at the
        same position are averaged. Where a position is NaN there is no sample.
    weight : callable, "coslat" or array_like, optional
        The function that multiplies the data under the integral. By default it is 1. A callable may
        change sign, oscillate, jump, be complex, or have an integrable singularity at an end. An
        array gives the function's values at `x`, which are joined by straight lines. A DataArray
        gives them at its own coordinate instead, and is zero beyond it.
    degree : int, optional
        For ``"ls"`` and ``"nnls"``, the rule is exact for polynomials up to this degree. The
        default is the highest degree, up to 200, that is exact and stable. For ``"composite"``,
        this is the highest degree that a piece may have.
    method : {"auto", "composite", "trapezoid", "ls", "nnls"}
        ``"composite"`` fits a polynomial around each interval, and is the one to use for measured
        data. ``"trapezoid"`` joins the samples with straight lines. ``"ls"`` gives the exact
        weights that have the least 2-norm. ``"nnls"`` gives sparse weights that have the sign of
        `weight`. ``"auto"`` means ``"ls"`` if you give a degree, and otherwise ``"composite"``.
    bounds : pair of float or None, optional
        The integral runs from the first to the second. None stands for that end of `x`.
    outside : {"extrapolate", "hold", "clip"} or a pair of them
        What happens where a bound lies beyond the samples. ``"extrapolate"`` continues the curve,
        ``"hold"`` continues the outermost value, and ``"clip"`` stops at the outermost sample.
        ``"composite"`` extrapolates by at most the distance between the last two samples.
    period : float, optional
        The length of a periodic axis, such as 360 for longitudes. It needs ``"composite"`` or
        ``"trapezoid"``.
    max_gap : float, optional
        A stretch between samples that is longer than this is left out.

    Returns
    -------
    Rule
        The weights and the measures of their quality. Call it on an array to integrate that array.

    Warns
    -----
    StabilityWarning
        If the degree that you asked for can amplify errors in the data more than twofold.
    ExactnessWarning
        If NNLS finds no exact weights, or the integrals of `weight` do not converge.

    References
    ----------
    J. Glaubitz, "Stable High Order Quadrature Rules for Scattered Data and General Weight
    Functions", SIAM Journal on Numerical Analysis 58(4), 2144-2164, 2020. arXiv:2007.09082.

    Examples
    --------
    >>> import numpy as np
    >>> from xr_lsquad.core import quadrature_rule
    >>> x = np.array([0.0, 0.1, 0.3, 0.45, 0.7, 0.8, 1.0])
    >>> print(f"{quadrature_rule(x)(np.exp(x)):.5f}")  # e - 1
    1.71828

    The samples need not resolve the weight function. This one has 500 periods:

    >>> rule = quadrature_rule(x, lambda x: np.sin(1000 * np.pi * x), degree=3)
    >>> print(f"{rule(x) * 1000 * np.pi:.9f}")
    -1.000000000
    """
    given = np.asanyarray(x)
    if given.dtype.kind not in "iuf" or given.ndim != 1 or not given.size:
        raise ValueError(
            f"x has type {given.dtype} and shape {given.shape}, but positions must be a 1-D array "
            "of one or more real numbers. For times, use the .lsquad accessor."
        )
    positions = np.ma.filled(as_floats(given, "x"), np.nan)
    job = Job(
        Points(positions),
        Whole(),
        Output.WEIGHTS,
        *check_method(method, degree),
        outside=check_outside(outside),
        period=check_length("period", period),
        max_gap=check_length("max_gap", max_gap),
        coordinate=Coordinate(resolution=resolution_of(given.dtype)),
    )
    a, b = (check_position("bounds", end) for end in check_pair(bounds))
    a, b = (None if end is None else snap(end, positions, job) for end in (a, b))
    check_range(positions, [end for end in (a, b) if end is not None], job)
    weights = (as_weight(weight, positions, job.period),)
    return build_rule(replace(job, weights=weights, a=a, b=b))


def build_rule(job: Job, skipped: Array | None = None) -> Rule:
    """Build the rule for positions that all columns share, leaving out the `skipped` samples."""
    assert job.x is not None
    x, job = job.x, replace(job, complex_weight=True)
    source = PointSource(job, {}, None if skipped is None else skipped[None])
    panels, operator = source.terms[0]
    if operator.void[0]:
        raise ValueError(
            f"{job.coordinate.name!r} has no valid samples that reach the bounds, so there is "
            "no rule. Check the positions and the data for NaN, or pass outside='hold' or 'clip'."
        )
    emit(source.notes)

    summed = operator.summed()
    degree = int(operator.degree[0])
    sign = int(source.rows.limits.sign.item())
    a, b = (end[0] for end in source.rows[:2][::sign])
    weights = sign * source.samples.spread(summed)[0]
    residual = operator.residual
    if job.method == "composite":
        residual = _residual(source, summed, degree)
    used = (weights != 0) | source.bracketed()

    spans = source.coverage.spans
    low, high = (spans.low.min(), spans.high.max()) if len(spans.row) else (a[0], a[0])
    grid = np.linspace(low, high, _CURVE_POINTS)
    where = np.nan_to_num(x, nan=low)
    if job.period is not None:
        where = low + (where - low) % job.period
    evaluate = np.ones_like if panels is None else panels.at
    at_nodes = sign * evaluate(where.clip(low, high))
    return Rule(
        x.copy(),
        weights,
        (float(a[0]), float(b[0])),
        job.method,
        degree,
        float(abs(weights).sum()),
        float(operator.norm[0]),
        2 * float(np.mean(opposed(weights, at_nodes))),
        residual,
        job.coordinate.name,
        used,
        at_nodes,
        (grid, sign * evaluate(grid)),
    )


def _residual(source: PointSource, weights: Array, degree: int) -> float:
    """Measure how far the `weights` are from integrating the orthonormal polynomials exactly."""
    spans, used = source.coverage.spans, weights != 0
    if not used.any():
        return 0.0
    x, weights = source.samples.x[used], weights[used]
    # On a loop the only polynomials are the constants.
    degree = min(degree, len(x) - 1) if source.job.period is None else 0
    low, high = min(x[0], spans.low.min()), max(x[-1], spans.high.max())
    ranges = Ranges(spans.low, spans.high, *(np.full(len(spans.row), v) for v in (low, high - low)))
    moments = legendre_moments(source.terms[0].panels, ranges, degree + 1)[0].sum(axis=1)
    t = 2 * (x[None] - low) / (high - low) - 1
    basis = polynomials(t, np.ones(t.shape, bool), degree, stored=True)
    return float(np.linalg.norm([values @ weights - series @ moments for values, series in basis]))
