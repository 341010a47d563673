"""Cut a chunked axis into segments whose sums add up to the result.

A sample changes the weights only of those near it. So a segment can be integrated from its own
samples and a few on each side, its halo. Segments are by turns the inside of a chunk and the seam
between two, because with dask's `overlap` a chunk would stay in memory until its neighbours came.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ...core._arrays import Array, offsets
from ...core._arrays.product import contract
from ...core._cells.curves import HALO
from ...core._cells.whole import is_weighted_sum
from ...core._job import Binned, Cells, Classes, Fields, Job, Listed, Output, Points, Running, Whole
from ...core._notes import Notes
from ...core._rows import Limits, edges_of, limits_of, rows_of
from ...core._shared import SharedRule
from ...core._uses import RANGED, Use
from ...core._weight.forms import Steps
from ..routes import in_memory
from ..shared import shared_rule
from .chunks import along, at_least

#: A chunk is made at least this many halos long, so that the overlap adds little work.
_HALOS = 4

#: Gives what `in_memory` does, from the job for the whole axis and the arrays of one segment.
Work: TypeAlias = Callable[[Job, Array, Fields, int], tuple[Array, Notes]]


class Segment(NamedTuple):
    """One task: the samples that it reads, the rows that it adds to, and how."""

    samples: slice
    rows: slice
    work: Work


class Plan(NamedTuple):
    """The segments of an axis with these `chunks`, and the `output` that each of them gives."""

    segments: list[Segment]
    chunks: tuple[int, ...]
    output: Output
    #: For a cumulative integral, the place among the samples from which it runs to both sides.
    origin: int | None = None


class Window(NamedTuple):
    """Some samples, and the ones among them that count, as indices along the whole axis."""

    samples: slice
    own: slice
    #: For points, the positions between which they count, and the degrees of their pieces.
    span: tuple[float, float] = (-np.inf, np.inf)
    degrees: Array | None = None


def plan_for(job: Job, fields: Fields, chunks: tuple[int, ...], known: bool) -> Plan | None:
    """The plan for an axis with these `chunks`, or None if the job needs whole columns after all.

    The cells of a job that is `known` have been `laid_out`. Of others, only the stamps are known.
    """
    if isinstance(job.verb, Listed) and not _all_ascend(job.verb):
        return None
    plan = _of_points(job, chunks) if job.cells is None else _of_cells(job, fields, chunks, known)
    return plan if plan is not None and plan.segments else None


def _all_ascend(verb: Listed) -> bool:
    if verb.starts is None or verb.stops is None:
        return False
    return bool((np.isfinite(verb.stops - verb.starts) & (verb.starts <= verb.stops)).all())


def _of_points(job: Job, chunks: tuple[int, ...]) -> Plan | None:
    assert job.x is not None
    x, uses = job.x, job.uses({})
    combined = bool(uses & (Use.GROUPS | Use.LISTED))
    # Rows that are combined have no one rule, but the pieces are those of the whole axis.
    whole = replace(job, verb=Whole(), output=Output.WEIGHTS, a=None, b=None, weights=(None,))
    rule = shared_rule(whole if combined else job)
    if rule.footprint.spreads_nan:
        return Plan(list(_weighted_sums(rule, chunks)), chunks, job.output)
    steps = np.diff(x)
    local = job.method == "composite" and job.period is None
    if not (local and ((steps > 0).all() or (steps < 0).all())):
        return None
    halo, limits = rule.footprint.halo + 1, limits_of(job, {}, x.min(), x.max())

    def window(start: int, stop: int, first: int = 0, last: int = len(x)) -> Window:
        """The intervals from `start` to `stop`, from samples between `first` and `last`."""
        samples, far = slice(max(start - halo, first), min(stop + halo, last)), steps[0] * np.inf
        low, high = sorted((x[start] if start else -far, x[stop] if stop < len(x) else far))
        nodes = samples if steps[0] > 0 else slice(len(x) - samples.stop, len(x) - samples.start)
        assert rule.footprint.degrees is not None
        return Window(samples, slice(start, stop), (low, high), rule.footprint.degrees[nodes])

    if isinstance(job.verb, Whole):
        return _between_bounds(job, rule, limits, chunks, window)
    chunks = at_least(chunks, _HALOS * halo)
    windows = [window(*own) for own in _owned(chunks, halo)]
    if len(chunks) == 1 or (isinstance(job.verb, Running) and Use.BOUNDS in uses):
        return None
    if isinstance(job.verb, Running):
        return _running_points(job, windows, chunks)
    spans = np.array([each.span for each in windows]).T
    return Plan(list(_in_rows(job, limits, windows, spans)), chunks, job.in_sums().output)


def _weighted_sums(rule: SharedRule, chunks: tuple[int, ...]) -> Iterator[Segment]:
    """Each chunk times its slice of the weights. Sums that need no values go with the first."""
    assert rule.dense is not None
    constants = np.ravel([getattr(rule.ones, name) for name in rule.job.sums[1:]])
    for samples in (slice(*pair) for pair in pairwise(offsets(np.array(chunks)).tolist())):
        if (used := rule.footprint.used[samples]).any():
            yield Segment(
                samples, slice(0, 1), partial(_weigh, rule.dense[:, samples], used, constants)
            )
            constants = np.zeros_like(constants)


def _weigh(
    weights: Array, used: Array, constants: Array, job: Job, values: Array, _: Fields, axis: int
) -> tuple[Array, Notes]:
    """The `Work` that multiplies the values by some `weights`, of which it reads those `used`."""
    if (idle := used & ~weights.any(axis=0)).any():
        # An infinite value that has no weight must not make the sum NaN.
        idle = idle.reshape(-1, *(1,) * (values.ndim - axis - 1))
        values = np.where(idle & np.isinf(values), 0, values)
    sums = contract(weights, used, values, axis, job.dtype(values.dtype))
    if len(constants):
        shape = (*sums.shape[:axis], len(constants), *sums.shape[axis + 1 :])
        rest = np.broadcast_to(constants.reshape(-1, *(1,) * (sums.ndim - axis - 1)), shape)
        sums = np.concatenate([sums, rest], axis)
    return np.expand_dims(sums, axis + 1), {}


def _between_bounds(
    job: Job,
    rule: SharedRule,
    limits: Limits,
    chunks: tuple[int, ...],
    window: Callable[..., Window],
) -> Plan | None:
    """An integral that uses samples beyond its bounds, although a NaN there must not spoil it.

    Only the two ends have to watch for NaN. The segment between them is a plain weighted sum.
    """
    assert job.x is not None
    used = np.flatnonzero(rule.footprint.used)
    inside = np.flatnonzero((job.x >= limits.low) & (job.x <= limits.high))
    if not len(used):
        return None
    read, length = (max(used[0] - 1, 0), min(used[-1] + 2, len(job.x))), len(job.x)
    halo, parts = rule.footprint.halo, job.in_sums()
    if len(inside) <= 2 * halo + 1:
        windows, middle = [window(0, length, *read)], []
    else:
        start, stop = inside[halo], inside[-1 - halo]
        windows = [window(0, start, *read), window(stop, length, *read)]
        a, b = sorted(job.x[[start, stop]])[:: int(limits.sign)]
        middle = list(_weighted_sums(shared_rule(replace(parts, a=a, b=b)), chunks))
    ends = [
        Segment(w.samples, slice(0, 1), partial(_sum, w, limits, np.zeros(1, int), slice(0, 1)))
        for w in windows
    ]
    return Plan(middle + ends, chunks, parts.output)


def _running_points(job: Job, windows: list[Window], chunks: tuple[int, ...]) -> Plan:
    """Each sample's row reaches only to its neighbour, which the halo holds."""
    assert job.x is not None
    x, step = job.x[None], 1 if job.x[0] < job.x[-1] else -1
    rows = rows_of(job, {}, x.min(1, keepdims=True), x.max(1, keepdims=True), (x, x))
    assert rows.walk is not None
    side = rows.walk.side[0]
    below = side <= 0 if side.max() <= 0 else side < 0
    edges = np.concatenate(rows[:2])[:, ::step]
    signs = (np.where(below, -1, 1) * rows.limits.sign.item())[::step]
    segments = [
        Segment(w.samples, w.own, partial(_steps, w, edges[:, w.own], signs[w.own], step))
        for w in windows
    ]
    return Plan(segments, chunks, job.output, int((below if step > 0 else ~below).sum()))


def _of_cells(job: Job, fields: Fields, chunks: tuple[int, ...], known: bool) -> Plan | None:
    assert job.cells is not None
    uses, running = job.uses(fields), isinstance(job.verb, Running)
    if Use.OWN_SIZES in uses and not is_weighted_sum(job, fields):
        return None
    halo = HALO if Use.DEGREE in uses else 0
    ordered = bool(halo) or not isinstance(job.verb, Whole | Classes)
    placed = not fields and (ordered or (known and bool(uses & RANGED)))
    extents = _extents(job.cells, known) if placed else None
    if ordered and extents is None:
        return None
    # Each segment adds to all the classes, and its sums should be no larger than its values.
    least = 2 * job.in_sums().bank * job.rows(0) if isinstance(job.verb, Classes) else _HALOS * halo
    chunks, length = at_least(chunks, max(least, 1)), sum(chunks)
    windows = [
        Window(slice(max(start - halo, 0), min(stop + halo, length)), slice(start, stop))
        for start, stop in _owned(chunks, halo)
    ]
    if isinstance(job.verb, Classes):
        limits, rows = Limits(-np.inf, np.inf, -np.inf, 1), slice(0, job.rows(0))
        segments = [
            Segment(w.samples, rows, partial(_sum, w, limits, np.zeros(1, int), rows))
            for w in windows
        ]
        return Plan(segments, chunks, job.in_sums().output)
    if extents is None:
        spans = np.repeat([[-np.inf], [np.inf]], len(windows), axis=1)
    elif running and known and has_narrow(job.cells):
        return None
    elif running:
        assert isinstance(job.verb, Running)
        step = 1 if extents[0, 0] < extents[0, -1] else -1
        segments = [Segment(w.samples, w.own, partial(_steps, w, None, 1, step)) for w in windows]
        return Plan(segments, chunks, job.output, length if job.verb.reverse == (step > 0) else 0)
    else:
        starts = [each.own.start for each in windows]
        spans = np.array(
            [np.minimum.reduceat(extents[0], starts), np.maximum.reduceat(extents[1], starts)]
        )
    limits = limits_of(job, {}) if placed else Limits(-np.inf, np.inf, -np.inf, 1)
    return Plan(list(_in_rows(job, limits, windows, spans)), chunks, job.in_sums().output)


def _extents(cells: Cells, known: bool) -> Array | None:
    """For cells that are stored in order, two positions that enclose each; or else None."""
    x = cells.low if known else cells.x
    if x is None or not (x < np.inf).all():
        return None
    if not ((x[1:] > x[:-1]).all() or (x[1:] < x[:-1]).all()):
        return None
    return np.array([cells.low, cells.high]) if known else between_stamps(x)


def has_narrow(cells: Cells) -> bool:
    """Whether any of the cells, which have been laid out, has a size but no width."""
    return cells.are_spread and bool((np.equal(cells.low, cells.high) & (cells.size != 0)).any())  # type: ignore[arg-type]


def between_stamps(x: Array) -> Array:
    """Cells that hold their stamps and do not overlap lie between their neighbours' stamps."""
    far = np.inf if x[0] < x[-1] else -np.inf
    return np.sort([np.append(-far, x[:-1]), np.append(x[1:], far)], axis=0)


def _owned(chunks: tuple[int, ...], halo: int) -> list[tuple[int, int]]:
    """The start and stop of each segment: the chunks or, with a halo, their insides and seams."""
    cuts = offsets(np.array(chunks))
    if halo:
        cuts = np.concatenate([[0], (cuts[1:-1, None] + [-halo, halo]).ravel(), cuts[-1:]])
    return list(pairwise(cuts.tolist()))


def _in_rows(job: Job, limits: Limits, windows: list[Window], spans: Array) -> Iterator[Segment]:
    """A segment for each window that reaches some rows, judged by its pair of `spans`."""
    low, high = (edge.clip(limits.low, limits.high) for edge in _ranges(job))
    # A row that only touches a span may still hold a missing point, or a cell of no width.
    touching = job.cells is None or has_narrow(job.cells)
    sides = ("left", "right") if touching else ("right", "left")
    first = np.searchsorted(np.maximum.accumulate(high), spans[0], sides[0])  # type: ignore[call-overload]
    stop = np.searchsorted(np.minimum.accumulate(low[::-1])[::-1], spans[1], sides[1])  # type: ignore[call-overload]
    groups = job.verb.groups if isinstance(job.verb, Binned) else None
    for window, reached in zip(windows, map(np.arange, first, stop), strict=True):
        for rows, bins in _by_rows(reached, groups):
            yield Segment(window.samples, rows, partial(_sum, window, limits, bins, rows))


def _by_rows(bins: Array, groups: Array | None) -> Iterator[tuple[slice, Array]]:
    """The rows that some `bins` go to, in runs, each with its bins.

    The days around New Year go to both ends of a climatology, and one run would span all its rows.
    """
    rows = bins if groups is None else np.setdiff1d(groups[:, bins], -1)
    if not len(rows):
        return
    for run in np.split(rows, 1 + np.flatnonzero(np.diff(rows) > len(rows))):
        own = bins if groups is None else bins[np.isin(groups[:, bins], run).any(axis=0)]
        yield slice(int(run[0]), int(run[-1]) + 1), own


def _ranges(job: Job) -> tuple[Array, Array]:
    if isinstance(job.verb, Listed):
        assert job.verb.starts is not None
        assert job.verb.stops is not None
        return job.verb.starts, job.verb.stops
    return edges_of(job, {})


def _on_window(job: Job, window: Window) -> Job:
    """The job for the samples of a window. Cells at its ends are not the ends of the axis."""
    samples, own = window[:2]
    if job.cells is None:
        assert job.x is not None
        return replace(job, source=Points(job.x[samples], window.degrees))
    cells = job.cells
    low, high, size = (
        None if a is None else a[samples] for a in (cells.low, cells.high, cells.size)
    )
    only = None if own == samples else (own.start - samples.start, own.stop - samples.start)
    weights = (Steps(w.values[samples]) if isinstance(w, Steps) else w for w in job.weights)
    source = Cells(low, high, size, only=only)
    return replace(job, source=source, weights=tuple(weights), outside=("clip", "clip"))


def _sum(
    window: Window,
    limits: Limits,
    bins: Array,
    rows: slice,
    job: Job,
    values: Array,
    fields: Fields,
    axis: int,
) -> tuple[Array, Notes]:
    """The `Work` that gives a window's part of some `bins`, which go to these `rows`."""
    job, verb = _on_window(job, window), job.verb
    if job.cells is not None and isinstance(verb, Whole | Classes):
        return in_memory(job, values, fields, axis)
    edges = np.array([edge[bins] for edge in _ranges(job)])
    if job.cells is None:
        a, b = limits[:2][:: int(limits.sign)]
        job, edges = replace(job, a=float(a), b=float(b)), edges.clip(limits.low, limits.high)
    apart = (edges[1] < window.span[0]) | (edges[0] > window.span[1])
    edges = edges.clip(*window.span)
    groups = verb.groups if isinstance(verb, Binned) else None
    if groups is not None:
        groups = groups[:, bins] - rows.start
        groups = np.where((groups >= 0) & (groups < rows.stop - rows.start), groups, -1)
    if isinstance(verb, Binned) and job.cells is not None:
        verb = replace(verb, edges=edges, groups=groups)
    else:
        verb = (
            Listed(len(bins), *edges) if isinstance(verb, Listed) else Binned(edges, groups=groups)
        )
    sums, notes = in_memory(replace(job, verb=verb), values, fields, axis)
    if groups is None:
        sums[along(axis + 1, apart)] = 0
    return sums, notes


def _steps(
    window: Window,
    edges: Array | None,
    signs: Array | int,
    step: int,
    job: Job,
    values: Array,
    fields: Fields,
    axis: int,
) -> tuple[Array, Notes]:
    """The `Work` that gives what each sample adds to a cumulative integral.

    Their `edges` are the cells' own ends unless given, and they ascend by this `step`, 1 or -1.
    """
    if edges is None:
        assert job.cells is not None
        edges = np.array([job.cells.low, job.cells.high])[:, window.own]
    job = replace(_on_window(job, window), verb=Binned(edges[:, ::step]))
    sums, notes = in_memory(job, values, fields, axis)
    sums = sums[along(axis + 1, slice(None, None, step))]
    if np.any(signs != 1):
        sums *= np.reshape(signs, (-1, *(1,) * (values.ndim - axis - 1)))
    return sums, notes
