"""The default rule has given a negative result for values that are nowhere negative."""

import math
from typing import Any

import numpy as np

from ..core._arrays import Array
from ..core._job import Fields, Job
from ..core._notes import AssumptionWarning, Notes
from ..core._uses import RESULTS
from ..core._weight.forms import CosLatitude, Steps, Table

#: A result is negative from this share of its scale on, in single and in double precision.
_ROUNDING = {True: 2e-6, False: 1e-10}
#: The sign of a weight function is tried at this many points.
_TRIALS = 1024


def _may_undershoot(job: Job) -> bool:
    """Whether `negative_result` can have anything to say about this job."""
    default = job.coordinate.traits.method_left_out and job.degree is None and job.cells is None
    real = job.output.value in RESULTS and not job.complex_weight
    return default and real and job.origin is None and job.method == "composite"


def _descends(job: Job, fields: Fields) -> bool:
    """Whether all the ranges of an integral run from high to low."""
    a, b = fields.get("a", job.a), fields.get("b", job.b)
    return not job.divides and a is not None and b is not None and bool(np.all(a > b))


def _lowest(result: Array, descends: bool) -> Any:
    return -np.fmax.reduce(result, None) if descends else np.fmin.reduce(result, None)


def is_negative(job: Job, result: Array) -> bool:
    """Whether a `result` bears out the doubt that a part of its sum has raised."""
    real = _may_undershoot(job) and result.dtype.kind == "f" and result.size > 0
    return real and bool(_lowest(result, _descends(job, {})) < 0)


def negative_result(job: Job, values: Array, result: Array, fields: Fields, axis: int) -> Notes:
    """The doubt about a `result`, with the arrays as `in_memory` takes and gives them.

    An ordinary call costs one look at the result, and signed data a few hundred values more.
    """
    if not _may_undershoot(job) or "origin" in fields or result.dtype.kind != "f":
        return {}
    if not result.size or not values.size:
        return {}
    if len(job.sums) > 1:
        result = result[(*(slice(None),) * axis, slice(len(job.weights)))]
    a, b = fields.get("a", job.a), fields.get("b", job.b)
    descends = _descends(job, fields)
    lowest = _lowest(result, descends)
    if not lowest < 0 or (values.flat[:: values.size // 251 | 1] < 0).any():
        return {}
    x: Any = fields.get("x", job.x)
    first, last = float(np.fmin.reduce(x, None)), float(np.fmax.reduce(x, None))
    ends = np.append(first if a is None else a, last if b is None else b)
    ends = np.nan_to_num(ends, nan=first, posinf=last, neginf=first)
    weight = _largest_weight(job, ends.min(), ends.max())
    if weight is None or np.fmin.reduce(values, None) < 0:
        return {}
    if not (job.divides or descends or _ascends(a, b, x, values, axis)):
        return {}

    # One sample's share of an integral is what the rounding of a sum is measured against.
    share = 1 if job.divides else weight * (last - first) / x.shape[axis if x.ndim > 1 else 0]
    finite = abs(result[np.isfinite(result)]).max(initial=0)
    scale = max(float(np.fmax.reduce(values, None)) * share, float(finite))
    if not -lowest > _ROUNDING[result.dtype.itemsize < 8] * scale:
        return {}
    name = job.coordinate.name
    return {
        (AssumptionWarning, "negative", name): (
            f"The values are nowhere negative, but {'a mean' if job.divides else 'an integral'} "
            f"along {name!r} comes to {lowest:.3g}{' from low to high' * descends}. The default "
            "rule's curve dips below 0 beside a sharp peak or step, or where it is extrapolated. "
            "Pass method='trapezoid', which stays between the samples, or cells if the values are "
            "means over cells. To keep the curve, name it with method='composite'."
        )
    }


def _ascends(a: Any, b: Any, x: Array, values: Array, axis: int) -> bool:
    """Whether no column's range runs from high to low, which would turn the sign of its result."""
    if (a is None) == (b is None):
        return a is None or not np.any(a > b)
    # The open end is a column's outermost valid sample.
    x = x if x.ndim == values.ndim else x.reshape(-1, *(1,) * (values.ndim - axis - 1))
    if (
        x.shape[axis - values.ndim] == values.shape[axis]
    ):  # A stretch of the axis has no NaN to skip.
        x = np.where(np.isnan(values), np.nan, x)
    axis -= values.ndim
    if a is None:
        return not np.any(b < np.fmin.reduce(x, axis, keepdims=True))
    return not np.any(a > np.fmax.reduce(x, axis, keepdims=True))


def _largest_weight(job: Job, low: float, high: float) -> float | None:
    """The size of the weights between `low` and `high`, or None if one of them is negative."""
    largest = 0.0
    for weight in job.weights:
        if weight is None or isinstance(weight, CosLatitude):
            values = np.ones(1)
        elif isinstance(weight, Table | Steps):
            values = weight.values
        else:
            # Steps of the golden ratio fall in with no period of the function.
            shares = (0.5 + np.arange(_TRIALS) * (math.sqrt(5) - 1) / 2) % 1
            try:
                values = weight(low + (high - low) * shares)
            except Exception:  # It need not be defined where nothing was integrated.
                return None
        if values.dtype.kind == "c" or (values < 0).any():
            return None
        largest = max(largest, float(values.max(initial=0, where=np.isfinite(values))))
    return largest
