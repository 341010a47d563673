"""Find which stretches of the axis count towards each integral, and which integrals are NaN.

`outside`, `period`, `max_gap` and the handling of NaN are defined here, for every method. Each
integral is called a *row*. A column has one row for `integrate`, and one for each bin or sample in
the other verbs.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, expand, offsets
from .._job import Job
from .samples import Samples

#: Bounds that are more laps apart than this are taken to be in other units than the period.
MAX_LAPS = 10_000
#: The most intervals, over all laps, that have to be integrated one by one. Each takes 100 bytes.
MAX_INTERVALS = 2**23

#: The kinds of span: between samples, up to half a spacing past them, further, and held.
INSIDE, NEAR, FAR, HELD = range(4)
#: How far NEAR and FAR reach, in end spacings, with room for rounded coordinates.
SPACINGS = (0.5005, 1.0005)


class Spans(NamedTuple):
    """Stretches from `low` to `high` within one run of samples, in order of `row`.

    `first` and `last` are the nodes that bracket the stretch, or both the end node that it lies
    beyond. On a loop the nodes have to be moved by `shift` to get there, and one span stands for
    a number of equal `laps`, by which its integral has to be multiplied.
    """

    row: Array
    first: Array
    last: Array
    low: Array
    high: Array
    shift: Array
    kind: Array
    laps: Array

    def select(self, chosen: Array) -> "Spans":
        """The spans picked by a mask or an index."""
        return Spans(*(field[chosen] for field in self))


class Coverage(NamedTuple):
    """The `spans` to integrate, the rows that are NaN, and the nodes that each lap brackets."""

    spans: Spans
    void: Array
    brackets: tuple[Array, Array]


class Reach(NamedTuple):
    """What `outside` means, as positions below and above the samples: (2, columns or 1)."""

    #: How far a range counts, and how far it may go before its row is NaN.
    counted: Array
    allowed: Array
    #: How far the end piece is continued at its full degree.
    near: Array
    #: Whether the outermost value is held instead, for each of the two sides.
    held: tuple[bool, bool]


def reach_of(job: Job, outermost: Array, ends: Array, spacing: Array) -> Reach:
    """The reach of columns with these `outermost` valid nodes, and `Samples`' ends and spacing."""
    away, words = np.array([[-1.0], [1.0]]), np.array(job.outside)[:, None]
    counted = allowed = near = away * np.inf
    if "clip" in job.outside:
        counted = np.where(words == "clip", outermost, counted)
    if "extrapolate" in job.outside:
        unlimited = job.method == "reference" or not (job.is_composite or job.coordinate.by_column)
        furthest = away * (np.inf if unlimited else SPACINGS[1] * spacing)
        # The curve is not continued past an end whose own value is missing.
        furthest = np.where(outermost == ends, outermost + furthest, outermost)
        allowed = np.where(words == "extrapolate", furthest, allowed)
        near = outermost + away * SPACINGS[0] * spacing
    return Reach(counted, allowed, near, (job.outside[0] == "hold", job.outside[1] == "hold"))


def reach_of_samples(job: Job, samples: Samples) -> Reach:
    """`reach_of` the columns of `samples`, with an entry for each."""
    outermost = samples.outermost
    reach = reach_of(job, outermost, samples.ends, samples.spacing)
    counted, allowed, near = (np.broadcast_to(each, outermost.shape) for each in reach[:3])
    return Reach(counted, allowed, near, reach.held)


def cover(samples: Samples, low: Array, high: Array, job: Job) -> Coverage:
    """The coverage of integrals from `low` up to `high`, each of shape (columns, rows)."""
    column = np.repeat(np.arange(low.shape[0]), low.shape[1])
    bottom, top = samples.x[samples.first][column], samples.x[samples.last][column]
    low, high = low.reshape(-1), high.reshape(-1)
    void, reach = ~(np.isfinite(low) & np.isfinite(high)), reach_of_samples(job, samples)
    if job.period is not None:
        void |= np.where(void, 0, high) - np.where(void, 0, low) > MAX_LAPS * job.period
    else:
        void |= (low < reach.allowed[0, column]) | (high > reach.allowed[1, column])
    low, high = np.where(void, bottom, low), np.where(void, bottom, high)

    row, shift, laps = np.arange(len(low)), np.zeros(len(low)), np.ones(len(low))
    if job.period is not None:
        row, shift, laps = _laps(low - bottom, high - bottom, samples, job)
    start, stop = ((end[row] - shift).clip(bottom[row], top[row]) for end in (low, high))
    first = samples.search(column[row], start, "right") - 1
    last = samples.search(column[row], stop, "left")
    if samples.missing is not None:
        lost = offsets(samples.missing)
        void[row[lost[last + 1] > lost[first]]] = True

    spans = Spans(row, first, last, start, stop, shift, np.full(len(row), INSIDE), laps)
    if job.max_gap is not None:
        spans = _without_gaps(spans, samples, job)
    if job.period is not None:
        spans = spans._replace(low=spans.low + spans.shift, high=spans.high + spans.shift)
    elif (low < bottom).any() or (high > top).any():
        groups = [spans, *_beyond(samples, column, low, high, reach)]
        spans = Spans(*map(np.concatenate, zip(*groups, strict=True)))
        spans = spans.select(np.argsort(spans.row, kind="stable"))
    counted = (spans.high > spans.low) & ~void[spans.row]
    return Coverage(spans if counted.all() else spans.select(counted), void, (first, last))


def _laps(low: Array, high: Array, samples: Samples, job: Job) -> tuple[Array, Array, Array]:
    """For each lap that a row touches: the row, the lap's shift, and how many laps it stands for.

    `low` and `high` count from the start of the loop.
    """
    assert job.period is not None
    first = np.floor(low / job.period)
    touched = np.maximum(np.ceil(high / job.period) - first, 1).astype(np.intp)
    # If the weight repeats too, all whole laps are alike, and the second lap stands for them all.
    repeats = all(w is None or getattr(w, "period", None) == job.period for w in job.weights)
    kept = np.minimum(touched, 3) if repeats else touched
    intervals = int(
        ((high - low) / job.period - (touched - kept)).sum() * np.mean(samples.last - samples.first)
    )
    if intervals > max(MAX_INTERVALS, 3 * len(samples.x)):
        raise ValueError(
            f"The ranges go round period={job.period:g} so often that {intervals:,} intervals of "
            f"{job.coordinate.name!r} would be integrated, and the limit is {MAX_INTERVALS:,}. "
            "Check that the bounds and the period are in the same units, or split the range."
        )
    row, step = expand(np.zeros(len(low), np.intp), kept)
    skipped = (touched - kept)[row]
    lap = first[row] + step + np.where(step == 2, skipped, 0)
    return row, lap * job.period, np.where(step == 1, 1.0 + skipped, 1.0)


def _without_gaps(spans: Spans, samples: Samples, job: Job) -> Spans:
    runs = samples.runs(job, at_missing=False)
    begin, end = (np.searchsorted(runs, node, "right") - 1 for node in (spans.first, spans.last))
    parent, run = expand(begin, end - begin + 1)
    spans = spans.select(parent)
    first, last = np.maximum(spans.first, runs[run]), np.minimum(spans.last, runs[run + 1] - 1)
    low, high = np.maximum(spans.low, samples.x[first]), np.minimum(spans.high, samples.x[last])
    return spans._replace(first=first, last=last, low=low, high=high)


def _beyond(samples: Samples, column: Array, low: Array, high: Array, reach: Reach) -> list[Spans]:
    """The spans past the outermost samples."""
    found = []
    for side, sign, end, nodes in (0, -1, low, samples.first), (1, 1, high, samples.last):
        row = np.flatnonzero(sign * (end - samples.x[nodes][column]) > 0)
        node = nodes[column[row]]
        edge, far = samples.x[node], reach.counted[side, column[row]]
        near = np.where(far == edge, edge, reach.near[side, column[row]])
        zones = [(HELD, edge, far)] if reach.held[side] else [(NEAR, edge, near), (FAR, near, far)]
        for kind, inner, outer in zones:
            start = np.maximum(low[row], np.minimum(inner, outer))
            stop = np.minimum(high[row], np.maximum(inner, outer))
            zero = np.zeros(len(row))
            found.append(
                Spans(row, node, node, start, stop, zero, np.full(len(row), kind), zero + 1)
            )
    return found
