"""Checks on a coordinate that all columns share, made before any data is read."""

from typing import Any

import numpy as np

from ._arrays import Array
from ._job import Job
from ._points.coverage import MAX_LAPS, reach_of_samples
from ._points.samples import collect, on_one_lap

#: A range this many times larger or smaller than the coordinate is taken to be in other units.
_OTHER_UNITS = 20
#: Longitudes stay below two laps, so a coordinate up to this size may be one.
_LONGITUDES = 720


def resolution_of(dtype: np.dtype) -> float:
    """The relative precision of positions stored as `dtype`."""
    return float(np.finfo(np.float32 if dtype.kind == "f" and dtype.itemsize < 8 else float).eps)


def narrowest_type(x: Array) -> np.dtype:
    """float32 if `x` has fractions that all fit it, as when it was stored so and later widened."""
    with np.errstate(all="ignore"):
        widened = x.dtype.kind == "f" and (x[:64] % 1).any() and (x.astype(np.float32) == x).all()
    return np.dtype(np.float32) if widened else x.dtype


def as_floats(x: Array, name: str) -> Array:
    """A copy in float64. Integers that it would round are refused."""
    result = x.astype(float)
    if (
        x.dtype.kind in "iu"
        and np.any(abs(result) >= 2**53)
        and np.any(result.astype(x.dtype) != x)
    ):
        raise ValueError(
            f"Positions along {name!r} such as {x.max()} have more digits than float64 holds. "
            "Subtract an origin first or, if they are times, store them as datetime64."
        )
    return result


def snap(positions: Any, x: Array, job: Job) -> Any:
    """Move each position that differs from a sample's only by rounding onto that sample.

    A bound of 0.1 means the level stored as float32 0.1, not a sliver of the next interval.
    """
    nodes = np.sort(x[np.isfinite(x)])
    if not len(nodes):
        return positions
    nearest = nodes[np.searchsorted((nodes[1:] + nodes[:-1]) / 2, positions)]
    same = abs(nearest - positions) <= max(job.coordinate.resolution / 2, 4e-16) * abs(nearest)
    return np.where(same, nearest, positions)[()]


def check_range(x: Array, positions: list[float], job: Job) -> None:
    """Refuse infinite positions, too short a period, and bounds too far past the samples."""
    coordinate = job.coordinate
    if np.isinf(x).any():
        raise ValueError(
            f"{coordinate.name!r} holds {x[np.isinf(x)][0]}, and positions must be finite. "
            "Drop those samples, or set their positions to NaN."
        )
    if np.isnan(x).all():
        return
    lowest, highest = np.nanmin(x), np.nanmax(x)
    if job.period is not None:
        if np.isnan(on_one_lap(x[None], job)).all():
            raise ValueError(
                f"period={job.period:g} is shorter than the range of {coordinate.name!r}, "
                f"{coordinate.span(lowest, highest)}. Give the length of the whole loop in the "
                "coordinate's units, or select one lap of the data."
            )
        if positions and max(positions) - min(positions) > MAX_LAPS * job.period:
            raise ValueError(
                f"The range {coordinate.span(min(positions), max(positions))} is over {MAX_LAPS} "
                f"laps of period={job.period:g}. Check that both are in the same units."
            )
    elif positions and (min(positions) < lowest or max(positions) > highest):
        low, high = reach_of_samples(job, collect(x[None], None, job)).allowed[:, 0]
        if min(positions) < low or max(positions) > high:
            raise ValueError(
                f"The range {coordinate.span(min(positions), max(positions))} reaches more than "
                f"one spacing past {coordinate.name!r}, which runs from "
                f"{coordinate.span(lowest, highest)}. {_likely_cause(x, positions, job)} To go "
                "past the samples on purpose, pass outside='hold' or outside='clip'."
            )


def _likely_cause(x: Array, positions: list[float], job: Job) -> str:
    """Advice for a range that lies too far past the samples."""
    if job.coordinate.is_time:
        return "Check that the times lie within the record."
    asked, sampled = max(map(abs, positions)), np.nanmax(abs(x))
    if asked > _OTHER_UNITS * sampled or sampled > max(_OTHER_UNITS * asked, _LONGITUDES):
        return "Check that both are in the same units (hPa against Pa is the usual cause)."
    return (
        "Check that both have the same units and sign. If the axis is periodic, say so with "
        "period, which is 360 for longitudes."
    )
