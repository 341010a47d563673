"""Checks on single arguments, which the accessor and `quadrature_rule` share."""

import math
from numbers import Real
from typing import Any

import numpy as np

from ._shown import shown

METHODS = ("auto", "composite", "trapezoid", "ls", "nnls")
OUTSIDE = ("extrapolate", "hold", "clip")

MAX_DEGREE = 1000
#: The means of a cell and of its two neighbours determine a parabola.
MAX_CELL_DEGREE = 2


def check_method(method: Any, degree: Any) -> tuple[str, int | None]:
    """The method with 'auto' and 'trapezoid' resolved, and the degree as an int."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method={shown(method)} is unknown. Choose one of {METHODS}.")
    if method == "trapezoid":
        if degree is not None and not (is_number(degree) and degree == 1):
            raise ValueError(
                f"degree={shown(degree)} does not go with method='trapezoid', which joins the "
                "samples with straight lines. Leave degree out, or use method='composite'."
            )
        return "composite", 1
    if degree is None:
        return ("composite" if method == "auto" else method), None
    if not is_number(degree) or not 0 <= degree < math.inf or degree != int(degree):
        raise ValueError(
            f"degree={shown(degree)} is not a polynomial degree. "
            "Give a whole number from 0 up, or leave it out to have one chosen."
        )
    if degree > MAX_DEGREE:
        raise ValueError(
            f"degree={degree} is past the limit of {MAX_DEGREE}. "
            "Lower the degree, or leave it out to have one chosen."
        )
    if method == "composite" and degree == 0:
        raise ValueError(
            "degree=0 is too low for method='composite', which joins the samples with at least "
            "straight lines. Use method='trapezoid', which is the same as degree=1."
        )
    return ("ls" if method == "auto" else method), int(degree)


def check_cell_method(method: Any, degree: Any) -> tuple[str, int | None]:
    """The same for cell means, where the degree is that of the curve within a cut cell."""
    if isinstance(method, str) and method == "trapezoid":
        return check_method(method, degree)[0], None
    degree = check_method("ls", degree)[1]
    if check_method(method, None)[0] != "composite":
        raise ValueError(
            f"method={method!r} fits one polynomial to point values, so it cannot be used with "
            "cells or measure. Leave method out: whole cells are summed exactly."
        )
    if degree is not None and degree > MAX_CELL_DEGREE:
        raise ValueError(
            f"degree={degree} is too high for cell means. A cut cell is constant by default, a "
            "line with degree=1, and a parabola with degree=2."
        )
    return "composite", degree or None


def check_share(share: Any) -> float | None:
    """`min_coverage` as a float."""
    if share is not None and not (is_number(share) and 0 <= share <= 1):
        raise ValueError(
            f"min_coverage={shown(share)} is not a share of the range. "
            "Give a number from 0 to 1, such as 0.8 for 80%, or None."
        )
    return None if share is None else float(share)


def check_outside(outside: Any) -> tuple[str, str]:
    """The words for the low and the high end."""
    if isinstance(outside, str) and outside in OUTSIDE:
        return outside, outside
    pair = tuple(outside) if isinstance(outside, tuple | list) else (outside, outside)
    if len(pair) != 2 or not all(isinstance(word, str) and word in OUTSIDE for word in pair):
        raise ValueError(
            f"outside={shown(outside)} is unknown. Choose one of {OUTSIDE}, "
            "or a pair of them for the low and the high end."
        )
    return pair[0], pair[1]


def check_length(option: str, length: Any) -> float | None:
    """`period` or `max_gap` as a float."""
    if length is None:
        return None
    if not is_number(length) or not length > 0 or (option == "period" and length == math.inf):
        raise ValueError(
            f"{option}={shown(length)} is not a length along the coordinate. "
            "Give a positive number in the coordinate's units, or None."
        )
    return float(length)


def check_pair(bounds: Any) -> tuple[Any, Any]:
    """The two entries of `bounds`."""
    if bounds is None:
        return None, None
    if isinstance(bounds, tuple | list):
        paired = len(bounds) == 2
    else:
        paired = getattr(bounds, "shape", None) == (2,)
    if not paired:
        raise ValueError(
            f"bounds={shown(bounds)} is not a pair. "
            "Give bounds=(a, b), with None for an end that should follow the samples."
        )
    return bounds[0], bounds[1]


def check_position(option: str, position: Any) -> float | None:
    """One scalar bound, or an origin, as a float."""
    if position is None:
        return None
    if not is_number(position) or not math.isfinite(position):
        raise ValueError(
            f"{option} holds {shown(position)}, but a position must be a finite number. "
            "Give one in the coordinate's units, or None for the end of the samples."
        )
    return float(position)


def is_number(value: Any) -> bool:
    """Whether `value` is one real number; booleans and durations are not."""
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iuf"
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
