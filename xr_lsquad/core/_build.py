"""`quadrature_rule`: from positions and options to a `Rule`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array
from ._checks import as_floats, check_range, resolution_of, snap
from ._notes import emit
from ._quadrature import Quadrature, limits_of
from ._recipe import (
    Coordinate,
    Recipe,
    check_length,
    check_method,
    check_outside,
    check_pair,
    check_position,
)
from ._rule import Rule, opposed
from ._samples import collect
from ._weight import Weight, as_weight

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
    r"""Compute weights with which samples at `x` give an integral against `weight`.

    .. math:: \sum_n w_n f(x_n) \approx \int_a^b f(x)\, \omega(x)\, dx

    Parameters
    ----------
    x : array_like
        The positions: 1-D, real, in any order. Samples at one position are averaged. NaN means
        that there is no sample.
    weight : callable, "coslat" or array_like, optional
        The function under the integral, by default 1. A callable may change sign, oscillate,
        jump, be complex, or have an integrable singularity at an end. An array gives its values
        at `x`, joined by straight lines. A DataArray with a coordinate gives them at that
        coordinate instead, and is zero beyond it.
    degree : int, optional
        For ``"ls"`` and ``"nnls"``, the degree up to which the rule is exact. By default it is
        the highest, up to 200, that is exact with ``kappa <= 2 K``. For ``"composite"``, a ceiling
        on the degree of the pieces; 1 gives the trapezoid rule.
    method : {"auto", "composite", "ls", "nnls"}
        ``"ls"`` gives the exact weights of least 2-norm, and ``"nnls"`` sparse weights with the
        sign of `weight`. ``"composite"`` fits each interval on its own. ``"auto"`` is ``"ls"``
        if a degree is given, else ``"composite"``.
    bounds : pair of float or None, optional
        Integrate from the first to the second. None stands for that end of `x`.
    outside : {"extrapolate", "hold", "clip"} or a pair of them
        Where the bounds pass the samples: continue the polynomial, continue the last value, or
        stop. ``"composite"`` extrapolates one end spacing at most.
    period : float, optional
        The length of a periodic axis. For ``"composite"`` only.
    max_gap : float, optional
        Leave out stretches between samples that are longer than this.

    Returns
    -------
    Rule

    Warns
    -----
    StabilityWarning
        If the degree asked for gives ``kappa > 2 K``.
    ExactnessWarning
        If an NNLS rule misses the moments, or the moments of `weight` do not converge.

    References
    ----------
    J. Glaubitz, "Stable High Order Quadrature Rules for Scattered Data and General Weight
    Functions".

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
    recipe = Recipe(
        *check_method(method, degree),
        check_outside(outside),
        check_length("period", period),
        check_length("max_gap", max_gap),
        coordinate=Coordinate(resolution=resolution_of(given.dtype)),
    )
    a, b = (check_position("bounds", end) for end in check_pair(bounds))
    a, b = (None if end is None else snap(end, positions, recipe) for end in (a, b))
    check_range(positions, [end for end in (a, b) if end is not None], recipe)
    return build_rule(positions, as_weight(weight, positions, recipe.period), recipe, (a, b))


def build_rule(
    x: Array,
    weight: Weight,
    recipe: Recipe,
    bounds: tuple[float | None, float | None],
    skipped: Array | None = None,
) -> Rule:
    """The rule for checked arguments, without the samples that are `skipped`."""
    samples = collect(x[None], None if skipped is None else skipped[None], recipe)
    a, b = limits_of(samples, recipe, *bounds)
    extent = np.minimum(a, b), np.maximum(a, b)
    quadrature = Quadrature(samples, recipe, extent, strict=skipped is None)
    panels = quadrature.panels(weight)
    operator = quadrature.operator(panels)
    if operator.void[0]:
        raise ValueError(
            f"{recipe.coordinate.name!r} has no valid samples that reach the bounds, so there is "
            "no rule. Check the positions and the data for NaN, or pass outside='hold' or 'clip'."
        )
    emit(operator.notes)

    summed = operator.summed()
    degree = int(operator.degree[0])
    sign = -1 if a[0] > b[0] else 1
    weights = sign * samples.spread(summed)[0]
    residual = operator.residual
    if recipe.method == "composite":
        residual = quadrature.residual(summed, panels, degree)
    used = (weights != 0) | quadrature.bracketed()

    spans = quadrature.coverage.spans
    low, high = (spans.low.min(), spans.high.max()) if len(spans.row) else (a[0], a[0])
    grid = np.linspace(low, high, _CURVE_POINTS)
    where = np.nan_to_num(x, nan=low)
    if recipe.period is not None:
        where = low + (where - low) % recipe.period
    evaluate = np.ones_like if panels is None else panels.at
    at_nodes = sign * evaluate(where.clip(low, high))
    return Rule(
        x.copy(),
        weights,
        (float(a[0]), float(b[0])),
        recipe.method,
        degree,
        float(abs(weights).sum()),
        float(operator.norm[0]),
        2 * float(np.mean(opposed(weights, at_nodes))),
        residual,
        recipe.coordinate.name,
        used,
        at_nodes,
        (grid, sign * evaluate(grid)),
    )
