"""Complete a job once its positions are known: at the call, or in a task if they are lazy."""

from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from .._apply.limits import check_bank
from ..core._arguments import check_length, is_number
from ..core._checks import check_range, narrowest_type, resolution_of, snap
from ..core._job import Binned, Job, Points, Running
from ..core._uses import Use
from ..core._weight.forms import Table
from .bins import edge_positions
from .cells.job import with_cells
from .later import later
from .quantities import strip
from .scales import Scale, is_lazy

#: What a job will ask for once these lazy options are known.
_PENDING = {
    "a": Use.BOUNDS,
    "b": Use.BOUNDS,
    "origin": Use.ORIGIN,
    "period": Use.PERIOD,
    "tables": Use.WEIGHT,
}
_ENDS = {"a": "bounds", "b": "bounds", "origin": "origin"}


def with_positions(job: Job, scale: Any, **given: Any) -> tuple[Job, Any]:
    """The job with all that is measured along its coordinate, and its delayed form or None.

    These may be `given`: the shared positions `x` or the fields of `Cells`, the scalar bounds `a`
    and `b`, `origin`, `period`, `max_gap`, the `edges` of bins, and weight `tables` at the
    positions `table_x`. If the scale or any of them is lazy, the delayed job is the real one, and
    the other only has its shape.
    """
    given = {name: value for name, value in given.items() if value is not None}
    if "tables" in given:
        lengths = (len(given.get(name, ())) for name in ("x", "low", "edges"))
        check_bank(given["tables"], sum(lengths))
    # The values go in one by one, because dask can reorder a dict that mixes kinds of collection.
    built = later(_build, job, scale, tuple(given), *given.values())
    if not is_lazy(built):
        return built, None
    # Mistakes in the options that are known already are reported at the call.
    options = () if is_lazy(scale) else (*_ENDS, "period", "max_gap", "edges")
    known = {name: value for name, value in given.items() if name in options and not is_lazy(value)}
    job = _build(job, scale, tuple(known), *known.values()) if options else job
    pending = (_PENDING.get(name, Use.NOTHING) for name in given.keys() - known.keys())
    return replace(job, pending=reduce(or_, pending, Use.NOTHING)), built


def _build(job: Job, scale: Scale, names: tuple[str, ...], *values: Any) -> Job:
    given = dict(zip(names, values, strict=True))
    lengths: dict[str, Any] = {
        name: check_length(name, scale.length(given[name], name))
        for name in ("period", "max_gap")
        if name in given
    }
    job = replace(job, coordinate=replace(job.coordinate, show=scale.show), **lengths)
    ends: dict[str, Any] = {
        name: _position(given[name], scale, option, job)
        for name, option in _ENDS.items()
        if name in given
    }
    edges = edge_positions(given["edges"], scale) if "edges" in given else None
    if edges is not None and edges[0] > edges[-1]:
        raise ValueError(
            "The edges in bins descend, which could not be seen at the call, because they are "
            "strings and the times are lazy. Give them as dates, or load the times."
        )
    x = given["x"].astype(float) if "x" in given and job.cells is None else None
    if x is not None:
        ends = {name: float(snap(end, x, job)) for name, end in ends.items()}
        reached = list(ends.values())
        if edges is not None:
            edges = snap(edges, x, job)
            if not job.by_calendar:
                limits = sorted([ends.get("a", -np.inf), ends.get("b", np.inf)])
                reached = edges[[0, -1]].clip(*limits).tolist()
        check_range(x, reached, job)
        if job.max_gap is not None and not job.coordinate.is_time:
            resolution = resolution_of(narrowest_type(given["x"]))
            resolution = max(resolution, job.coordinate.resolution)
            job = replace(job, coordinate=replace(job.coordinate, resolution=resolution))
    if edges is not None and job.by_calendar:
        _check_within_bins(job, ends, edges[0], edges[-1])
    weights = job.weights
    table_x = given["table_x"].astype(float) if "table_x" in given else x
    if "tables" in given and table_x is not None:
        weights = tuple(Table(table_x, values, job.period, x) for values in given["tables"])
    verb, origin = job.verb, ends.pop("origin", None)
    if isinstance(verb, Binned) and edges is not None:
        verb = replace(verb, edges=np.stack([edges[:-1], edges[1:]]))
    elif isinstance(verb, Running):
        verb = replace(verb, origin=origin)
    source = job.source if x is None else Points(x)
    job = replace(job, source=source, verb=verb, weights=weights, **ends)
    return job if job.cells is None else with_cells(job, given)


def _position(value: Any, scale: Scale, option: str, job: Job) -> float | None:
    """A bound or the origin as a float. Unlike points, cells take an infinite one."""
    value = value[()] if isinstance(value, np.ndarray) else value
    bare = strip(value)[0]
    if job.cells is not None and is_number(bare) and abs(bare) == np.inf:
        return float(bare)
    return scale.position(value, option)


def _check_within_bins(job: Job, ends: dict[str, float], first: float, last: float) -> None:
    """Refuse a range that would lose a part, because calendar bins stop where the record does."""
    of_points = job.cells is None
    ends = {"a": 0, "b": job.period or 0} | ends if of_points else ends
    for end in ends.get("a", first), ends.get("b", last):
        word = job.outside[int(end > last)]
        continued = job.period is not None or word == "hold" or (of_points and word != "clip")
        if continued and np.isfinite(end) and not first <= end <= last:
            raise ValueError(
                f"The range reaches {job.coordinate.show(end)}, but the bins that hold samples run "
                f"from {job.coordinate.span(first, last)}. Narrow the bounds, or give the edges of "
                "the bins in place of a frequency."
            )
