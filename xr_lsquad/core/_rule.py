"""`Rule`, the weights for one set of positions, and `quadrature_rule`, which builds it."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, real_parts
from ._checks import as_floats, check_range, resolution_of, snap
from ._contract import contract, result_dtype
from ._notes import emit
from ._plot import draw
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
from ._samples import collect
from ._weight import Weight, as_weight

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 2001


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """Quadrature weights for one set of positions, with the measures of their quality.

    Get one from :func:`quadrature_rule` or from ``obj.lsquad.rule(dim)``; the constructor is not
    public. A rule is immutable and can be pickled.

    Attributes
    ----------
    nodes : ndarray
        The positions, in the order given.
    weights : ndarray
        The weight of each node. Nodes at one position share its weight equally.
    bounds : tuple of float
        The integral runs from the first to the second.
    method : {"composite", "ls", "nnls"}
        The method that made the weights.
    degree : int
        The degree up to which the rule is exact. For ``"composite"`` that is the lowest degree of
        any piece. For an NNLS rule that missed its moments it is below the degree asked for, and
        -1 if not even constants are integrated exactly.
    kappa : float
        The sum of ``abs(weights)``. An error of e in each value changes the result by at most
        ``kappa * e``.
    weight_norm : float
        K, the integral of the absolute weight function: what `kappa` is for exact integration.
    sign_consistency : float
        S, twice the share of nodes whose weight has the opposite sign to the weight function
        there. A weight of zero is consistent. For a complex weight function, the mean over the
        real and imaginary parts.
    residual : float
        The 2-norm of the error in the exactness conditions up to the degree asked for, in the
        basis that is orthonormal on the nodes.

    Examples
    --------
    >>> from xr_lsquad.core import quadrature_rule
    >>> rule = quadrature_rule([0.0, 1.0, 2.0], degree=2)
    >>> rule.weights * 3
    array([1., 4., 1.])
    >>> float(rule([0.0, 3.0, 12.0]).round(12))
    8.0
    """

    nodes: Array
    weights: Array
    bounds: tuple[float, float]
    method: str
    degree: int
    kappa: float
    weight_norm: float
    sign_consistency: float
    residual: float
    _name: str
    #: The nodes that make the result NaN if their value is.
    _used: Array
    #: The weight function at the nodes, and as a curve for the plot. A lambda cannot be pickled.
    _at_nodes: Array
    _curve: tuple[Array, Array]

    def __post_init__(self) -> None:
        self.nodes.flags.writeable = self.weights.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle holds the fields by name. Stored rules must open in every later release, so a
        # field that is added or renamed needs a fallback here.
        for item in fields(self):
            object.__setattr__(self, item.name, state[item.name])
        self.__post_init__()

    def __call__(self, values: ArrayLike, axis: int = -1) -> Any:
        """Integrate `values` along `axis`, which runs over the nodes.

        The weights are fixed, so a NaN or masked entry gives NaN if it lies within the bounds,
        brackets one, or has a weight. float32 stays float32; integers become float64.
        """
        values = np.asanyarray(values)
        if values.dtype.kind not in "biufc":
            raise ValueError(f"values have type {values.dtype}. Convert them to numbers first.")
        if not -values.ndim <= axis < values.ndim or values.shape[axis] != len(self.nodes):
            raise ValueError(
                f"values have shape {values.shape}, but the rule needs {len(self.nodes)} entries "
                f"along axis={axis}, one for each node. Pass the axis that runs over the nodes."
            )
        dtype = result_dtype(values.dtype, self.weights.dtype)
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(dtype), np.nan)
        axis %= values.ndim
        result = contract(self.weights[None], self._used, np.asarray(values), axis, dtype)
        return result.squeeze(axis)[()]

    def __repr__(self) -> str:
        ratio = self.kappa / self.weight_norm if self.weight_norm else 1.0
        return (
            f"<Rule {self.method!r}: {len(self.nodes)} nodes of {self._name!r}, "
            f"from {self.bounds[0]:g} to {self.bounds[1]:g}>\n"
            f"  degree            {self.degree}\n"
            f"  kappa             {self.kappa:.6g} ({ratio:.3g} K)\n"
            f"  weight_norm (K)   {self.weight_norm:.6g}\n"
            f"  sign_consistency  {self.sign_consistency:.3g}\n"
            f"  residual          {self.residual:.1e}"
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the weights against position, beside the weight function.

        Weights whose sign opposes the weight function are marked with a cross. This needs
        matplotlib, which the ``plot`` extra installs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the weights. The weight function has a twin with the same zero.
        """
        title = (
            f"{self.method}, degree {self.degree}, κ = {self.kappa / (self.weight_norm or 1):.3g} K"
        )
        wrong = _opposed(self.weights, self._at_nodes)
        ax = draw(ax, self.nodes, self.weights, wrong, self._curve)
        ax.set(title=title, xlabel=self._name)
        return ax


def _opposed(weights: Array, at_nodes: Array) -> list[Array]:
    """For the real and any imaginary part, the weights whose sign opposes the weight function."""
    pairs = zip(real_parts(weights), real_parts(at_nodes.astype(weights.dtype)), strict=True)
    return [(w != 0) & ((w < 0) != (np.signbit(f) & (f != 0))) for (_, w), (_, f) in pairs]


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
        at `x`, joined by straight lines.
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
        2 * float(np.mean(_opposed(weights, at_nodes))),
        residual,
        recipe.coordinate.name,
        used,
        at_nodes,
        (grid, sign * evaluate(grid)),
    )
