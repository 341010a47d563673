"""The forms of `weight`, the function under the integral. None stands for the constant 1."""

from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Array, real_parts, sum_by
from .._notes import Notes
from .._shown import shown
from .panels import Panels, resolve

#: The most points of a periodic table over all the laps in a range (256 MiB of them).
MAX_BREAKS = 2**25


class Function:
    """A weight given as a callable, written for arrays or for scalars."""

    #: What a callable computes can change while it stays the same object, so it is never cached.
    key: Hashable = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, x: Array) -> Array:
        flat = x.flatten()
        with np.errstate(all="ignore"):
            try:
                result = self.function(flat.copy())
            except Exception:
                # A fault that has nothing to do with arrays comes up again point by point.
                result = None
            values = self._pointwise(flat) if result is None else _numbers(result)
            if values.ndim == 0:
                # Either a constant, or a function for scalars that reduced the array.
                constant = (self._pointwise(flat[:: len(flat) // 256 + 1]) == values).all()
                values = np.full(flat.shape, values) if constant else self._pointwise(flat)
        if values.shape != flat.shape:
            raise ValueError(
                f"weight returned shape {values.shape} for positions of shape {flat.shape}. "
                "It must return one value for each position."
            )
        return values.reshape(x.shape)

    def _pointwise(self, x: Array) -> Array:
        values: list[Any] = []
        for position in x.tolist():
            try:
                values.append(self.function(position))
            except (ZeroDivisionError, OverflowError):
                values.append(np.inf)
            except ValueError as error:
                # The math module raises where NumPy returns NaN.
                if "domain" not in str(error) and not str(error).startswith("expected a "):
                    raise
                values.append(np.nan)
        return _numbers([getattr(value, "magnitude", value) for value in values])

    def panels(self, low: float, high: float, samples: int) -> Panels:
        """The weight from `low` to `high`, ready for moments."""
        return resolve(self, low, high, samples)


class CosLatitude(Function):
    """The cosine of a coordinate in degrees."""

    key = "coslat"

    def __init__(self) -> None:
        super().__init__(_cos_degrees)

    def panels(self, low: float, high: float, samples: int) -> Panels:
        """The two hemispheres. On each, the cosine equals a polynomial of degree 15 to rounding."""
        if low < -90.001 or high > 90.001:
            raise ValueError(
                f"weight='coslat' needs latitudes in degrees, but the range is {low:g} to "
                f"{high:g}. Keep it within -90 to 90, or give the weight as a callable."
            )
        return Panels(np.array([-90.0, 0.0, 90.0]), self, 15, {})


class Table:
    """A weight that is linear between its points and zero beyond them.

    On a periodic axis, its last point is joined to its first if the table has the positions of the
    `samples`, or if it goes all the way round.
    """

    def __init__(self, x: Array, values: Any, period: float | None, samples: Array | None) -> None:
        values = _numbers(values)
        if values.shape != x.shape:
            raise ValueError(
                f"weight has shape {values.shape}, but there are {len(x)} positions. Give one "
                "value for each, or a DataArray with a coordinate of its own."
            )
        on_samples = period is not None and samples is not None and _same_points(x, samples)
        x, values = x[~np.isnan(x)], values[~np.isnan(x)]
        wrong = ~(np.isfinite(values) & np.isfinite(x))
        if wrong.any():
            raise ValueError(
                f"weight holds {str(values[wrong][0]).replace('nan', 'NaN')} at {x[wrong][0]:.10g}"
                ", and a table must be finite. Fill such entries with 0 or drop them."
            )
        order = np.argsort(x, kind="stable")
        self.x, group, counts = np.unique(x[order], return_inverse=True, return_counts=True)
        # One sample covers no length, so its own weight is as good as any.
        if len(self.x) < 2 and not (
            len(self.x) and samples is not None and _same_points(x, samples)
        ):
            raise ValueError(
                f"weight has {len(self.x)} distinct positions, and a table needs 2 or more. "
                "Multiply the data by a constant weight instead."
            )
        self.values = sum_by(group, values[order], len(counts)) / counts
        # On a loop the table repeats, unless it is itself longer than a lap.
        opening = np.inf if period is None else self.x[0] + period - self.x[-1]
        self.period = period if period and opening > -1e-6 * period else None
        if (
            self.period
            and opening > 0
            and (on_samples or opening <= 1.001 * np.diff(self.x).max(initial=0))
        ):
            self.x = np.append(self.x, self.x[0] + self.period)
            self.values = np.append(self.values, self.values[0])
        self.key: Hashable = (self.x.tobytes(), self.values.tobytes(), self.period)

    def __call__(self, x: Array) -> Array:
        if self.period is not None:
            x = self.x[0] + (x - self.x[0]) % self.period
        return np.asarray(np.interp(x, self.x, self.values, left=0, right=0))

    def panels(self, low: float, high: float, samples: int) -> Panels:
        """Panels that end at the table's points and where it changes sign."""
        found = [self.x]
        for _, v in real_parts(self.values):
            at = np.flatnonzero(np.sign(v[:-1]) * np.sign(v[1:]) < 0)
            found.append(self.x[at] + np.diff(self.x)[at] * v[at] / (v[at] - v[at + 1]))
        breaks = np.concatenate(found)
        if self.period is not None:
            first, last = (np.array([low, high]) - self.x[0]) // self.period
            if (last - first + 1) * len(breaks) > max(MAX_BREAKS, 3 * len(breaks)):
                raise ValueError(
                    f"weight has {len(self.x):,} points on each of {last - first + 1:,.0f} laps. "
                    f"The limit is {MAX_BREAKS:,} in all. Shift the bounds by whole periods to "
                    "bring them closer together, or use a coarser table."
                )
            breaks = breaks + self.period * np.arange(first, last + 1)[:, None]
        # K is the integral of |w|, which is no polynomial if w is complex, so it needs more nodes.
        return Panels(np.unique(breaks), self, 15 if np.iscomplexobj(self.values) else 1, {})


class Steps:
    """A weight that is constant in each cell, with its `values` in the order of storage."""

    def __init__(self, values: Array) -> None:
        self.values = values.astype(np.result_type(values, float))
        self.key = ("steps", self.values.dtype.char, self.values.tobytes())


Weight: TypeAlias = Function | Table | Steps | None


def resolved(
    weight: Weight, extent: Any, samples: int, may_be_complex: bool, notes: Notes
) -> Panels | None:
    """The panels of `weight` over the `extent`, or None if it is constant in each cell."""
    if weight is None or isinstance(weight, Steps):
        return None
    panels = weight.panels(float(extent[0]), float(extent[1]), samples)
    notes |= panels.notes
    middles = (panels.breaks[1:] + panels.breaks[:-1]) / 2
    if not may_be_complex and np.iscomplexobj(panels.at(middles)):
        raise ValueError(
            "weight returned complex values after real ones, so the type of the result is "
            "unknown. Make it return complex values everywhere, for example by adding 0j."
        )
    return panels


def as_weight(weight: Any, x: Array | None, period: float | None) -> Weight:
    """A user's `weight`; a plain array is a table on the positions `x`."""
    if weight is None:
        return None
    if isinstance(weight, str) and weight == "coslat":
        return CosLatitude()
    if callable(weight):
        return Function(weight)
    if x is None or np.ndim(weight) == 0:
        raise ValueError(
            f"weight={shown(weight)} is unknown. Give 'coslat', a callable of the coordinate, "
            "a DataArray, or an array as long as the axis."
        )
    own = _own_positions(weight)
    return Table(x if own is None else own, weight, period, x)


def _same_points(one: Array, other: Array) -> bool:
    return np.array_equal(np.sort(one), np.sort(other), equal_nan=True)


def _own_positions(weight: Any) -> Array | None:
    """The coordinate of a 1-D DataArray, which is known here by its attributes alone."""
    if np.ndim(weight) != 1 or not hasattr(weight, "dims") or not hasattr(weight, "coords"):
        return None
    if weight.dims[0] not in weight.coords:
        return None
    own = np.asarray(weight.coords[weight.dims[0]])
    if own.dtype.kind not in "iuf":
        raise ValueError(
            f"weight has a coordinate of type {own.dtype}, but x is numeric. Assign it positions "
            "in the units of x, or use the .lsquad accessor."
        )
    return own.astype(float)


def _cos_degrees(x: Array) -> Array:
    return np.cos(np.deg2rad(x))


def _numbers(result: Any) -> Array:
    """A fresh float64 or complex128 array, with NaN for masked entries."""
    values: Any = np.ma.asarray(getattr(result, "magnitude", result))
    if values.dtype.kind == "O" and not any(value is None for value in values.flat):
        values = values.astype(complex)
        values = values if values.imag.any() else values.real
    if values.dtype.kind not in "biufc":
        raise ValueError(
            f"weight gave values of type {values.dtype}, such as {values.flat[0]!r}. "
            "It must give real or complex numbers."
        )
    return np.array(values.astype(complex if values.dtype.kind == "c" else float).filled(np.nan))
