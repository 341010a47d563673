"""The route for bins of another variable, `by`.

A source of cells sorts their parts itself. For points, the runs of the axis in which `by` stays in
one bin become a list of ranges, which the other routes integrate.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..core._arrays import Array, offsets
from ..core._cells.classes import by_ends
from ..core._cells.parts import MAX_PARTS
from ..core._cells.whole import is_weighted_sum
from ..core._classes import Runs, in_batches, runs_of
from ..core._job import Binned, Classes, Fields, Job, OwnBins
from ..core._points.samples import collect, on_one_lap
from ..core._rows import limits_of
from ..core._stretches import by_labels
from ..core._sums import Sums, finish
from .block import NONE_LEFT, Batch, Block, Solver
from .general import cell_solver, tile_size
from .reuse import InMemory
from .stretches import axis_end

#: The values in a tile of points. The routes that it goes to cut it further.
_TILE = 2**20
_WHOLE_CELLS = 2**19


def by_classes(job: Job, block: Block, solve: InMemory) -> Array:
    """Fill the block's output."""
    if job.cells is not None:
        # Cells that are summed whole take far less memory than those that are cut.
        whole = "by" in block.fields and is_weighted_sum(job, block.fields)
        block.each_rule(partial(_cells, job), max(tile_size(block), _WHOLE_CELLS * whole))
        return NONE_LEFT
    by, values = block.fields["by"], block.values
    if np.isnan(by.min()):
        values = np.where(np.isnan(by), np.nan, values)  # Such a point is a missing sample.
    gappy = bool(np.isnan(values.min()))
    if gappy and job.skipna:
        # A column's own NaNs decide where it starts and stops, so no two share their ranges.
        by = np.broadcast_to(by, values.shape)
    block = block._replace(values=values, fields=block.fields | {"by": by})
    block.each_rule(partial(_points, job, gappy=gappy, solve=solve), _TILE)
    return NONE_LEFT


def _cells(job: Job, block: Block) -> Solver:
    assert isinstance(job.verb, Classes)
    if "by" in block.fields:
        return cell_solver(job, block)
    verb = job.verb
    jobs = [
        replace(job, verb=replace(verb, edges=edges))
        for edges in in_batches(*by_ends(block.fields), verb.edges)
    ]
    return _joined([partial(cell_solver, each, block) for each in jobs], block.axis)


def _joined(makers: list[partial[Solver]], axis: int) -> Solver:
    """One solver for batches of bins. If there are several, only one is in memory at a time."""
    if len(makers) == 1:
        return makers[0]()
    return lambda values: np.concatenate([make()(values) for make in makers], axis + 1)


def _points(job: Job, block: Block, gappy: bool, solve: InMemory) -> Solver:
    assert isinstance(job.verb, Classes)
    varying, axis = block.varying, block.axis
    own = [n for k, n in enumerate(block.values.shape) if varying[k]]

    def by_column(array: Array) -> Array:
        """An array with a first axis of 1, those of the block that vary, and the axis last."""
        array = np.moveaxis(array, axis, -1)
        array = array[tuple(slice(None) if v else 0 for k, v in enumerate(varying) if k != axis)]
        return np.broadcast_to(array, (1, *own, array.shape[-1]))

    whole = replace(job, skipna=job.skipna and gappy)
    ends = (axis_end(whole, block, side) for side in (0, 1))
    low, high, _, sign = (
        by_column(np.asarray(a)).ravel() for a in _full(limits_of(job, block.fields, *ends), block)
    )
    x = by_column(block.fields["x"]) if job.x is None else job.x
    x, by = _in_order(job, x, by_column(block.fields["by"]), low, high)

    def make(edges: Array) -> Solver:
        runs = runs_of(x, by, edges)
        start, stop = (end.clip(low[runs.column], high[runs.column]) for end in runs[2:])
        runs = Runs(*(array[stop > start] for array in (*runs[:2], start, stop)))
        return _over_runs(job, block, runs, len(edges) - 1, (high, sign), gappy, solve)

    return _joined(
        [partial(make, e) for e in in_batches(by[..., :-1], by[..., 1:], job.verb.edges)], axis
    )


def _full(arrays: tuple[Array, ...], block: Block) -> list[Array]:
    """The arrays, each with as many axes as the block."""
    return [np.reshape(a, (1,) * (block.values.ndim - np.ndim(a)) + np.shape(a)) for a in arrays]


def _in_order(job: Job, x: Array, by: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The points that have a `by`, in ascending order, and on a loop for each lap of the range."""
    if job.period is None and not np.isnan(by.min()):
        for step in 1, -1:
            if (x[..., ::step][..., 1:] > x[..., ::step][..., :-1]).all():
                return x[..., ::step], by[..., ::step]
    x, by = (np.broadcast_to(a, by.shape).reshape(-1, by.shape[-1]).astype(float) for a in (x, by))
    samples = collect(on_one_lap(x, job), np.isnan(by), replace(job, skipna=True, period=None))
    # A column with fewer nodes than others repeats its last one.
    nodes = samples.first[:, None] + np.arange(np.diff(samples.start).max())
    nodes = np.minimum(nodes, samples.last[:, None])
    x, by = samples.x[nodes], samples.gather(by[..., None])[nodes, 0]
    if job.period is None:
        return x, by
    laps = (np.stack([low, high]) - x[:, 0]) // job.period
    first, last = (int(end(laps, where=np.isfinite(laps), initial=0)) for end in (np.min, np.max))
    if (last - first + 2) * x.size > max(MAX_PARTS, 3 * x.size):
        raise ValueError(
            f"The range goes round period={job.period:g} about {last - first} times, and by would "
            f"have to be followed through more than the limit of {MAX_PARTS:,} points. Check that "
            "the bounds and the period are in the same units, or split the range."
        )
    shifts = job.period * np.arange(first, last + 2)
    return np.hstack([x + shift for shift in shifts]), np.tile(by, len(shifts))


def _over_runs(
    job: Job,
    block: Block,
    runs: Runs,
    bins: int,
    limits: tuple[Array, Array],
    gappy: bool,
    solve: InMemory,
) -> Solver:
    """The solver that integrates the `runs` and adds them to their bins.

    `limits` holds the upper limit of each column, and the sign that its bounds give it.
    """
    (high, sign), axis = limits, block.axis
    batch = Batch(block._replace(fields={}), block.varying)
    counts = np.bincount(runs.column, minlength=len(high))
    at = runs.column, np.arange(len(runs.column)) - offsets(counts)[runs.column]
    # A column with fewer runs than others gets more, which have no length and go to no bin.
    edges = np.tile(np.nan_to_num(high)[:, None], (2, 1, max(counts.max(), 1)))
    labels = np.full(edges.shape[1:], -1)
    edges[0][at], edges[1][at], labels[at] = runs.start, runs.stop, runs.column * bins + runs.bin
    gather = by_labels(labels.reshape(1, -1), len(high) * bins)

    fields: Fields = {name: field for name, field in block.fields.items() if name == "x"}
    verb = Binned(edges[:, 0]) if len(high) == 1 else OwnBins(edges.shape[2])
    if len(high) > 1:
        fields["starts"], fields["stops"] = batch.unfolded(edges[..., None])
    inner = replace(job, verb=verb, a=None, b=None).in_sums()

    def solver(values: Array) -> Array:
        found, notes = solve(inner, values, fields, axis, 1)
        block.notes.update(notes)
        stretches = (batch.folded(each) for each in np.moveaxis(found, axis, 0))
        rows = np.stack([gather(each.reshape(labels.size, -1)) for each in stretches])
        sums = Sums.unstacked(inner, rows.reshape(len(rows), len(high), bins, -1))
        if gappy:
            sums = sums._replace(
                present=batch.folded(np.asarray(~np.isnan(values).all(axis, keepdims=True)))
            )
        output = finish(
            replace(job, empty_is_zero=False), sums.signed(sign[:, None, None]), block.notes
        )
        return batch.unfolded(output, values.shape)

    # There can be far more runs than samples, and the sums of a tile should not outgrow it.
    return partial(_in_halves, solver, batch.order[len(batch.shape) + 1 :], _TILE // labels.size)


def _in_halves(solver: Solver, axes: list[int], most: int, values: Array) -> Array:
    """Solve parts of `values` that have up to `most` entries along these `axes` together."""
    if math.prod(values.shape[k] for k in axes) <= max(most, 1):
        return solver(values)
    longest = max(axes, key=lambda k: values.shape[k])
    halves = np.array_split(values, 2, longest)
    return np.concatenate([_in_halves(solver, axes, most, half) for half in halves], longest + 1)
