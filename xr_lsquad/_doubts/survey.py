"""Look for the signs of a mistake in a job, and in some columns of its arrays."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._apply.sampling import some_columns
from ..core._arrays import Array
from ..core._cells.layout import column_ends
from ..core._job import FieldName, Fields, Job, Listed, Running, Whole
from ..core._notes import AssumptionWarning, Notes
from ..core._uses import Use
from . import signs, stack
from .results import negative_result

#: A doubt that has this many columns, or bridged samples, behind it needs no more evidence.
_ENOUGH = 16
#: A pass over a result of more values than this would show in the time of a call.
_LARGE = 2**18
_ENDS: tuple[FieldName, ...] = "a", "b", "origin"


class Doubts(NamedTuple):
    """What one array, which may be a chunk of a larger one, gives reason to doubt."""

    certain: Notes
    #: These hold only if every chunk with samples raises them. None if this one has no samples.
    tentative: Notes | None


def doubts_of_job(job: Job) -> Notes:
    """The doubts that follow from a job's shared positions and scalar options alone."""
    if job.built.doubts is None and isinstance(job.verb, Listed):
        values, result = np.zeros(job.source.length), np.full((job.bank, job.verb.count), np.nan)
        certain, tentative = doubts_of_columns(replace(job, skipna=False), values, {}, 0, result)
        job.built.doubts = certain | (tentative or {})
    if job.built.doubts is None:
        x = _shared_positions(job)
        found = {} if x is None else _of_column(job, x, {}, None) or {}
        found["order"] = _order(job, job.a, job.b, x)
        if job.coordinate.traits.stack_read and job.cells and job.cells.size is not None:
            found["stack"] = _of_stack(job, job.cells.x, job.cells.size, {})
        job.built.doubts = {} if job.method == "reference" else _as_notes(job, found)
    return dict(job.built.doubts)


def doubts_of_bounds(job: Job, fields: Fields) -> Notes:
    """The doubts about bounds that differ by column, which need no whole column to be seen."""
    if "a" not in fields and "b" not in fields:
        return {}
    a, b = fields.get("a", job.a), fields.get("b", job.b)
    return _as_notes(job, {"order": _order(job, a, b, _shared_positions(job))})


def doubts_of_columns(job: Job, values: Array, fields: Fields, axis: int, result: Array) -> Doubts:
    """The doubts about arrays in memory and their `result`, as `in_memory` takes and gives them."""
    if isinstance(job.verb, Listed):
        job, fields = _unlisted(job, fields, axis, values.ndim)
        values, result = values[..., None], result[..., None].swapaxes(axis + 1, -1)
    certain, tentative = _of_arrays(job, values, fields, axis, result)
    if job.cells is not None:
        return Doubts(certain, tentative)
    large = isinstance(job.verb, Running) and job.bank == 1 and result.size > _LARGE
    if large and result.size > _ENOUGH**2 * result.shape[axis + 1]:
        # This result is as large as the data, so a few of its columns have to speak for it.
        result = some_columns(result.squeeze(axis), {}, axis)[0]
        (values, fields), axis = some_columns(values, fields, axis), 1
    return Doubts(certain | negative_result(job, values, result, fields, axis), tentative)


def _unlisted(job: Job, fields: Fields, axis: int, ndim: int) -> tuple[Job, Fields]:
    """A list of ranges as bounds along a further, last axis. Bins count as one range."""
    verb, shape = job.verb, [-1 if k == axis else 1 for k in range(ndim)]
    assert isinstance(verb, Listed)
    fields = dict(fields)
    starts, stops = fields.pop("starts", verb.starts), fields.pop("stops", verb.stops)
    if not verb.signed:
        first, last = starts.take([0], axis), stops.take([-1], axis)
        bounded = job.uses(fields) & Use.BOUNDS
        starts, stops = (None, None) if bounded else (np.fmin(first, last), np.fmax(first, last))
    fields = {name: field[..., None] for name, field in fields.items()}
    for name, end in zip(_ENDS, (starts, stops), strict=False):
        if end is not None:
            fields[name] = (end if end.ndim == ndim else end.reshape(shape))[..., None].swapaxes(
                axis, -1
            )
    return replace(job, verb=Whole()), fields


def _of_arrays(job: Job, values: Array, fields: Fields, axis: int, result: Array) -> Doubts:
    """The doubts about the positions, bounds and missing values of some columns."""
    stacked = job.coordinate.traits.stack_read and bool(fields)
    bridges = job.skipna and job.cells is None
    on_land = bridges and job.max_gap is None and job.coordinate.traits.horizontal
    if job.method == "reference" or not values.size or not result.size:
        return Doubts({}, None)
    placed = bool(fields) and job.cells is None
    masked = bridges and job.max_gap is None and job.coordinate.is_time and _mostly_nan(values)
    ranged = (fields or bridges) and _has_range(job, fields)
    if not (placed or on_land or masked or stacked or ranged):
        return Doubts(doubts_of_job(job), {})

    (values, sample), shared = some_columns(values, fields, axis), _shared_positions(job)
    agreed, count = _common_to(job, values, sample)
    certain = dict(agreed) if count >= _ENOUGH else {}
    # That some columns are out of reach is ordinary, so this doubt needs every one of them.
    certain.pop("unreached", None)
    if "unreached" in agreed:
        columns = tuple(k for k in range(result.ndim) if k != axis + 1)
        if not np.isnan(result).all(axis=columns).any():
            del agreed["unreached"]
    bounds = fields.get("a", job.a), fields.get("b", job.b)
    certain["order"] = _order(job, *bounds, shared)
    if stacked:
        agreed["stack"] = _of_stacks(job, sample)
        certain["stack"] = agreed["stack"] if len(values) >= _ENOUGH else None
    if on_land:
        agreed["land"], bridged = signs.land(job, np.isnan(values))
        certain["land"] = agreed["land"] if bridged >= _ENOUGH else None
    return Doubts(_as_notes(job, certain), _as_notes(job, agreed) if count else None)


def _order(job: Job, a: Any, b: Any, x: Array | None) -> str | None:
    return signs.backwards(job, a, b, x) or signs.across_the_seam(job, a, b)


def _of_stacks(job: Job, sample: Fields) -> str | None:
    """The doubt about the stack, if the columns that have the most cells all raise it."""
    assert job.cells is not None
    size: Any = sample.get("size", job.cells.size)
    count = len(next(iter(sample.values())))
    size = np.broadcast_to(size, (count, size.shape[-1]))
    message = None
    for k in np.argsort(-np.count_nonzero(size > 0, axis=1), kind="stable")[:3]:
        if message is not None and np.count_nonzero(size[k] > 0) < 3:
            break
        own = {name: float(sample[name][k, 0]) for name in _ENDS if name in sample}
        message = _of_stack(job, sample["x"][k] if "x" in sample else job.cells.x, size[k], own)
        if message is None:
            break
    return message


def _of_stack(job: Job, x: Array | None, size: Array, own: Fields) -> str | None:
    ends = _ends(job) | own
    asked = [end for end in ends.values() if end is not None]
    asked += [] if job.edges is None else job.edges.ravel().tolist()
    return None if x is None else stack.misplaced(job.coordinate, x, size, asked)


def _ends(job: Job) -> Fields:
    return {"a": job.a, "b": job.b, "origin": job.origin}


def _mostly_nan(values: Array) -> bool:
    """Whether NaNs may be the greater part, judged from a few hundred values."""
    return bool(np.isnan(values.flat[:: values.size // 251 | 1]).mean() > 0.4)


def _has_range(job: Job, fields: Fields) -> bool:
    """Whether the call sets any end of the range, rather than leaving both to the samples."""
    scalars = job.a, job.b, job.origin, job.edges
    return any(end is not None for end in scalars) or not fields.keys().isdisjoint(_ENDS)


def _as_notes(job: Job, found: dict[str, str | None]) -> Notes:
    # Land and a shared period show along several dimensions, but each is one mistake.
    return {
        (AssumptionWarning, topic, "" if topic in ("land", "period") else job.coordinate.name): text
        for topic, text in found.items()
        if text is not None
    }


def _shared_positions(job: Job) -> Array | None:
    """The positions of the samples, or the ends of the cells, if all columns have the same."""
    if job.cells is None or job.cells.low is None or job.cells.high is None:
        return job.x
    return np.concatenate([job.cells.low, job.cells.high])


def _common_to(job: Job, values: Array, fields: Fields) -> tuple[dict[str, str | None], int]:
    """The doubts that all these columns raise, and how many of them had something to integrate."""
    shared, agreed, count = _shared_positions(job), dict[str, str | None](), 0
    for k, column in enumerate(values):
        own = {name: array[k] for name, array in fields.items()}
        if job.cells is None:
            x = own["x"].astype(float) if "x" in own else job.x
        else:
            x = column_ends(job, own) if _has_range(job, fields) else shared
        ends = {name: float(own[name][0]) for name in own if name in _ENDS}
        absent = np.isnan(column) if job.skipna and job.cells is None else None
        found = {} if x is None else _of_column(job, x, ends, absent)
        if found is not None:
            agreed = {k: v for k, v in (agreed if count else found).items() if found.get(k)}
            count += 1
            if not agreed:
                break
    return agreed, count


def _of_column(
    job: Job, x: Array, own: Fields, absent: Array | None
) -> dict[str, str | None] | None:
    """The doubts about one column with its `own` bounds, or None if it has nothing to integrate."""
    ends = _ends(job) | own
    given = [end for end in ends.values() if end is not None]
    nodes = x[np.isfinite(x)]
    nodes = nodes if (nodes[1:] > nodes[:-1]).all() else np.unique(nodes)
    if len(nodes) < 2 or any(map(math.isnan, given)) or (absent is not None and absent.all()):
        return None

    whole = nodes[0], (nodes[-1] if job.period is None else nodes[0] + job.period)
    explicit_bins = job.edges is not None and not job.by_calendar
    whole = (-math.inf, math.inf) if explicit_bins else whole
    unbounded = [end for name, end in zip(_ENDS[:2], whole, strict=True) if ends[name] is None]
    low, high = min(given + unbounded), max(given + unbounded)
    if job.edges is not None:
        low, high = np.clip([job.edges[0, 0], job.edges[1, -1]], low, high)
        given = [low, high] if explicit_bins else given
    # An infinite end stands for that end of the samples.
    given = [end for end in given if math.isfinite(end)]
    low = low if math.isfinite(low) else min(nodes[0], high)
    high = high if math.isfinite(high) else max(nodes[-1], low)
    if not math.isfinite(low + high):
        return {}

    column = signs.Column(nodes, low, high, given)
    found = {"period": signs.stray_period(job, column), "units": signs.other_units(job, column)}
    if job.cells is None and not any(found.values()):
        found["gaps"] = signs.gaps(job, column) or signs.narrow_max_gap(job, column)
        if not found["gaps"] and absent is not None and job.coordinate.is_time:
            found["gaps"] = signs.masked_out(job, column, x[~absent])
        # A range that all columns share has been checked against their positions already.
        if own or job.coordinate.by_column or absent is not None:
            found["unreached"] = signs.unreached(job, column, x, absent)
    return found
