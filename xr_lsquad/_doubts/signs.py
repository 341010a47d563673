"""What each likely mistake looks like. Every function gives its message, or None if all is well."""

from typing import Any, NamedTuple

import numpy as np

from ..core._arrays import Array
from ..core._job import Job
from ..core._points.coverage import reach_of_samples
from ..core._points.samples import collect, longest_step

#: A stretch dwarfs another if it is this many times as long. hPa against kPa gives more.
_DWARFS = 10
#: Bounds that miss all the samples are doubted if they are this many times too large or too small.
_OTHER_UNITS = 20
#: The pressure at the ground lies within these numbers of hPa.
_GROUND_HPA = 300, 1100
#: The interval that closes a loop is doubted if it is this many times the longest of the others.
_OPEN_LOOP = 3
#: A gap is this many times as long as its neighbours. One season of monthly values gives 8 to 10.
_GAP = 6
#: On an uneven axis, and at an end, such steps occur by chance or by design, so more is asked.
_WIDE_GAP = 30
#: Steps within this share of the usual one are even, as the months of a year are.
_EVEN = 0.12
#: Runs of NaN count as land if they have this mean length, and this share of the samples. Values
#: that are missing at random come in shorter runs, unless half of all values are missing.
_LAND_RUN, _LAND_SHARE = 2, 0.02
#: Descending longitudes this many degrees apart are a range across the seam, not a change of sign.
_ACROSS, CIRCLE = 120, 360
#: Steps that pass `max_gap` only narrowly are doubted if they make up this share of the range.
_LOST = 0.01


class Column(NamedTuple):
    """A column's distinct positions in ascending order, and the range that is asked of it."""

    nodes: Array
    low: float
    high: float
    #: The ends that the user gave, as opposed to those that follow the samples.
    given: list[float]


def backwards(job: Job, a: Any, b: Any, x: Array | None) -> str | None:
    """Bounds such as (340, 30) run backwards around a loop, and not across its seam."""
    if job.period is None or a is None or b is None:
        return None
    with np.errstate(invalid="ignore"):
        length = np.subtract(a, b, dtype=float)
    wrong = (length > 0) & (length < job.period)
    if x is not None and wrong.any():
        # Whoever writes a short pair that passes the seam, such as (30, -20), knows how to cross.
        start, step = np.fmin.reduce(x), job.period / len(x)
        crosses = (b < start - step) | (a > start + job.period)
        wrong = wrong & ~(crosses & (length < job.period / 2))
    if not wrong.any():
        return None
    a, b = (float(np.broadcast_to(end, wrong.shape)[wrong][0]) for end in (a, b))
    show = job.coordinate.show
    return (
        f"bounds=({show(a)}, {show(b)}) runs backwards along {job.coordinate.name!r}, so it covers "
        f"{job.coordinate.span(b, a)} and negates the integral. To cross the seam, write "
        f"bounds=({show(a - job.period)}, {show(b)}). To go backwards on purpose, swap the "
        "pair and put a minus sign before the result."
    )


def across_the_seam(job: Job, a: Any, b: Any) -> str | None:
    """Longitudes such as (160, -160) with no period run backwards over the rest of the globe."""
    if job.period is not None or not job.coordinate.traits.longitude or a is None or b is None:
        return None
    with np.errstate(invalid="ignore"):
        length = np.subtract(a, b, dtype=float)
    wrong = (length > _ACROSS) & (length < CIRCLE)
    if not wrong.any():
        return None
    a, b = (float(np.broadcast_to(end, wrong.shape)[wrong][0]) for end in (a, b))
    start, stop = (a - CIRCLE, b) if a > CIRCLE / 2 else (a, b + CIRCLE)
    return (
        f"bounds=({a:g}, {b:g}) runs backwards along the longitude {job.coordinate.name!r}, so it "
        f"covers {b:g} to {a:g} and negates the integral. To cross the seam, write "
        f"bounds=({start:g}, {stop:g}) and pass period={CIRCLE}. To go backwards on purpose, swap "
        "the pair and put a minus sign before the integral."
    )


def narrow_max_gap(job: Job, column: Column) -> str | None:
    """`max_gap` is the spacing itself, so rounding or jitter turns ordinary steps into gaps."""
    nodes, low, high, _ = column
    if job.max_gap is None or job.max_gap == np.inf or job.coordinate.traits.losses_confirmed:
        return None
    if job.period is None:
        nodes = nodes[max(np.searchsorted(nodes, low) - 1, 0) : np.searchsorted(nodes, high) + 1]
    steps = np.diff(nodes)
    narrow = steps[(steps > job.max_gap * (1 + 1e-9)) & (steps < job.max_gap * (1 + _EVEN))]
    if not len(narrow):
        return None
    narrow = narrow[narrow > longest_step(job, abs(nodes).max(), (nodes % 1 == 0).all())]
    share = narrow.sum() / (nodes[-1] - nodes[0])
    if share < _LOST or np.mean(abs(steps / job.max_gap - 1) < _EVEN) <= 0.5:
        return None
    return (
        f"max_gap is about the usual spacing of {job.coordinate.name!r}, and {len(narrow):,} steps "
        f"exceed it by no more than {100 * (narrow.max() / job.max_gap - 1):.2g}%, as rounded "
        f"positions do. They count as gaps, so {share:.0%} of the axis is left out. Pass a "
        "slightly larger max_gap, such as 1.5 times the spacing. To leave them out, confirm it "
        "with min_coverage=0."
    )


def stray_period(job: Job, column: Column) -> str | None:
    """One `period` for several dimensions also closes an axis that is no loop."""
    if job.period is None or not job.coordinate.traits.period_shared:
        return None
    nodes, name = column.nodes, job.coordinate.name
    within = nodes[0] <= column.low and column.high <= nodes[-1]
    if within or nodes[0] + job.period - nodes[-1] <= _OPEN_LOOP * np.diff(nodes).max():
        return None
    return (
        f"period={job.period:g} applies to every dimension in dim, so it also closes {name!r} into "
        f"a loop, though that runs only from {job.coordinate.span(nodes[0], nodes[-1])}. Name the "
        f"periodic dimension in a dict, as in period={{'direction': {job.period:g}}}. If all of "
        "them are periodic, name them all."
    )


def other_units(job: Job, column: Column) -> str | None:
    """Bounds in other units, or of the other sign, which `outside` keeps from being an error."""
    nodes, low, high, given = column
    coordinate = job.coordinate
    if not given or job.period is not None or coordinate.traits.ends_confirmed:
        return None
    first, last = nodes[0], nodes[-1]
    size, asked = max(abs(first), abs(last)), max(map(abs, given))
    passed = [
        word for word, far in zip(job.outside, (low < first, high > last), strict=True) if far
    ]
    held = max(np.where(np.equal(job.outside, "hold"), [first - low, high - last], 0))
    silent = not coordinate.is_time and (job.cells is not None or "extrapolate" not in passed)
    misses = silent and (high <= first or low >= last) and low < high
    # A range below the first level is ordinary if it is close to it, or tiny like the top metre.
    too_small = (
        4 * asked < min(abs(first), abs(last)) and 1 < size / _OTHER_UNITS / (asked or size) < 25
    )

    if held > _DWARFS * (last - first):
        seen = f"outside='hold' adds a stretch {held / (last - first):.0f} times as long"
    elif coordinate.traits.pascals and size > 5e4 and _GROUND_HPA[0] < asked < _GROUND_HPA[1]:
        seen = "the bounds look like surface pressures in hPa"
    elif misses and (asked > _OTHER_UNITS * size or too_small):
        seen = "the range holds none of the samples"
    elif silent and _is_mirrored(job, column):
        seen = "the range lies on the other side of 0 from most of that"
    else:
        return None
    check = "Check that the bounds have the coordinate's units and sign (hPa against Pa is common)"
    word = (*passed, *job.outside)[0]
    return (
        f"The range is {coordinate.span(low, high)}, but {coordinate.name!r} runs from "
        f"{coordinate.span(first, last)}, and {seen}. "
        f"{'Check the dates of the bounds' if coordinate.is_time else check}. If they are right, "
        f"confirm it by naming both ends: outside={(word, word)}."
    )


def _is_mirrored(job: Job, column: Column) -> bool:
    """Whether far more of the column lies in the range with its sign turned than in the range."""
    nodes, low, high, _ = column
    ends = np.clip([low, high, -high, -low], nodes[0], nodes[-1])
    # A shallow column may have only one cell, and still its sign is plain to see.
    enough = job.cells is not None or np.count_nonzero((nodes > -high) & (nodes < -low)) > 2
    return bool(enough and ends[3] - ends[2] > _DWARFS * (ends[1] - ends[0]))


def unreached(job: Job, column: Column, x: Array, absent: Array | None) -> str | None:
    """A bound further from the valid samples than 'extrapolate' reaches makes the column NaN."""
    valid = column.nodes if absent is None else x[~absent & np.isfinite(x)]
    confirmed = job.period is not None or job.coordinate.traits.ends_confirmed
    if confirmed or not column.given or "extrapolate" not in job.outside or not len(valid):
        return None
    ends = np.clip([min(column.given), max(column.given)], column.low, column.high)
    if valid.min() <= ends[0] and ends[1] <= valid.max():
        return None
    samples = collect(x[None], None if absent is None else absent[None], job)
    reach = reach_of_samples(job, samples).allowed[:, 0]
    too_far = np.array([ends[0] < reach[0], ends[1] > reach[1]])
    if not too_far.any():
        return None
    coordinate = job.coordinate
    return (
        f"The result is NaN in every column, because the range reaches too far past the valid "
        f"samples of {coordinate.name!r}. In one column, for example, it reaches "
        f"{coordinate.show(ends[too_far][0])} and they run from "
        f"{coordinate.span(valid.min(), valid.max())}. Check the units of the bounds. Then pass "
        "outside='hold' to continue the outermost value, outside='clip' to stop at it, or "
        "outside=('extrapolate', 'extrapolate') to accept the NaN."
    )


def gaps(job: Job, column: Column) -> str | None:
    """Most of the range lies in gaps between groups of samples, as after a selection of months."""
    nodes, low, high, _ = column
    if job.max_gap is not None or low == high:
        return None
    if job.period is not None and nodes[0] + job.period > nodes[-1]:
        nodes = np.append(nodes, nodes[0] + job.period)
    steps = np.diff(nodes)
    if steps.max() < _GAP * steps.min():
        return None
    is_gap = _which_are_gaps(steps, job.period is not None)
    if job.coordinate.traits.period_confirmed:
        is_gap[-1] = False
    if not is_gap.any():
        return None
    before, ends = np.append(0, (steps * is_gap).cumsum()), np.array([low, high])
    laps = np.zeros(2) if job.period is None else (ends - nodes[0]) // job.period
    in_gaps = np.interp(ends - laps * (job.period or 0), nodes, before) + laps * before[-1]
    share = (in_gaps[1] - in_gaps[0]) / (high - low)
    if share <= 0.5:
        return None
    longest = int(np.argmax(steps * is_gap))
    return (
        f"Gaps between the samples of {job.coordinate.name!r} make up {share:.0%} of the range, "
        f"and they are filled in from the values at their edges. The longest runs from "
        f"{job.coordinate.span(nodes[longest], nodes[longest + 1])}. To leave them out, set "
        "max_gap a little above the usual spacing, or give bounds. To fill them in, pass "
        "max_gap=np.inf."
    )


def masked_out(job: Job, column: Column, valid: Array) -> str | None:
    """`where` has kept a part of each year or day. Unlike outages, such gaps are all alike."""
    nodes = np.unique(valid[np.isfinite(valid)])
    if len(nodes) < 3:
        return None
    steps = np.diff(nodes)
    long = steps[_which_are_gaps(steps, False)]
    if len(long) < 2 or _uneven(long):
        return None
    low, high = np.clip([column.low, column.high], nodes[0], nodes[-1])
    return gaps(job, Column(nodes, low, high, column.given))


def _uneven(steps: Array) -> int:
    """How many of the steps differ from the usual one."""
    return int(np.count_nonzero(abs(steps / np.median(steps) - 1) >= _EVEN))


def _which_are_gaps(steps: Array, loop: bool) -> Array:
    """The steps that stand out from both neighbours, which none does on a stretched grid."""
    at_end = _WIDE_GAP / _GAP
    first, last = (steps[-1], steps[0]) if loop else (at_end * steps[1], at_end * steps[-2])
    padded = np.concatenate([[first], steps, [last]])
    is_gap = np.asarray(steps > _GAP * np.maximum(padded[:-2], padded[2:]))
    others, count = steps[~is_gap], np.count_nonzero(is_gap)
    # Pairs of close samples, such as the two faces of an interface, are no groups with gaps.
    if not count or len(others) < max(4, 1.5 * count):
        return np.zeros_like(is_gap)
    if _uneven(others) <= max(0.05 * len(others), len(others) >= 8):
        return is_gap
    return np.asarray(
        is_gap & (len(others) >= 15 * count) & (steps > _WIDE_GAP * np.quantile(others, 0.9))
    )


def land(job: Job, absent: Array) -> tuple[str | None, int]:
    """Long runs of NaN along a horizontal axis. Also gives the number of values that are bridged.

    `absent` marks the NaNs of some columns, and has the shape (columns, samples).
    """
    absent = absent[~absent.all(axis=1)]
    if job.period is None:
        leading = np.logical_and.accumulate(absent, axis=1)
        absent = absent & ~leading & ~np.logical_and.accumulate(absent[:, ::-1], axis=1)[:, ::-1]
    bridged, runs = int(absent.sum()), int((absent & ~np.roll(absent, 1, axis=1)).sum())
    if bridged <= _LAND_SHARE * absent.size or bridged < _LAND_RUN * runs:
        return None, bridged
    return (
        f"skipna=True fills in long runs of NaN along {job.coordinate.name!r} from the values at "
        "their edges. If they are land, it is counted as if it were sea. To leave it out, treat "
        "the values as means over grid boxes, with cells='centre' or with their areas as measure. "
        "To fill the runs in, pass max_gap=np.inf."
    ), bridged
