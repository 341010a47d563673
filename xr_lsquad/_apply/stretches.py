"""The route for rows that overlap or share a label. Other routes give it the sums of stretches."""

from dataclasses import replace

import numpy as np

from ..core._arrays import Array
from ..core._cells.layout import cells_of, ends_of, extent_of
from ..core._cells.parts import finite
from ..core._job import Binned, FieldName, Fields, Job, Listed, Output, OwnBins
from ..core._stretches import Gather, by_labels, disjoint
from ..core._sums import Sums, finish
from .block import NONE_LEFT, Batch, Block, Solver, Tile
from .reuse import InMemory

#: The values in a tile. Its sums are in double precision, and a tree of them takes twice that.
_TILE = 2**18
#: On a long axis a tile still takes this many columns, so that BLAS has something to work on.
_FEWEST_COLUMNS, _LARGEST_TILE = 32, 2**21
_ENDS: tuple[FieldName, FieldName] = "starts", "stops"


def ungrouped(job: Job) -> Job:
    """The job for the sums of each period of a climatology."""
    assert isinstance(job.verb, Binned)
    if job.built.ungrouped is None:
        job.built.ungrouped = replace(job, verb=replace(job.verb, groups=None)).in_sums()
    return job.built.ungrouped


def by_groups(job: Job, block: Block, solve: InMemory) -> Array:
    """Fill the block's output for a climatology."""
    assert isinstance(job.verb, Binned)
    assert job.verb.groups is not None
    inner, gather = ungrouped(job), by_labels(job.verb.groups, job.rows(0))

    def work(tile: Tile) -> None:
        part, axis = block.part(tile), block.axis
        found, notes = solve(inner, part.values, part.fields, axis, 1)
        block.notes.update(notes)
        periods = np.moveaxis(found, (axis, axis + 1), (0, 1))
        sums = np.stack([gather(each.reshape(len(each), -1)) for each in periods])
        sums = np.moveaxis(sums.reshape(len(sums), -1, *periods.shape[2:]), 1, axis + 1)
        part.put(finish(job, Sums.unstacked(inner, sums), block.notes))

    length = max(block.length, inner.rows(0))
    block.each(work, max(_LARGEST_TILE // 2 // length, 1))
    return NONE_LEFT


def by_stretches(job: Job, block: Block, solve: InMemory) -> Array:
    """Fill the block's output for any list of ranges."""
    assert isinstance(job.verb, Listed)
    signed = job.verb.signed
    job, block = _with_ends(job, block)
    if not signed and (step := _order(block)):
        # They are bins already, though they may descend.
        fields = dict(block.fields)
        if step < 0:
            for name, other in _ENDS, _ENDS[::-1]:
                fields[name] = np.flip(block.fields[other], block.axis)
        bins = replace(job, verb=OwnBins(job.rows(0)))
        found, notes = solve(bins, block.values, fields, block.axis, block.threads)
        block.notes.update(notes)
        block.put(np.moveaxis(np.flip(found, block.axis + 1) if step < 0 else found, block.axis, 0))
        return NONE_LEFT

    def prepare(part: Block) -> Solver:
        batch = Batch(part, part.varying)
        return batch.solver(_solver(job, batch.fields, signed, part, solve))

    block.each_rule(prepare, max(_TILE, min(_FEWEST_COLUMNS * block.length, _LARGEST_TILE)))
    return NONE_LEFT


def _solver(job: Job, fields: Fields, signed: bool, block: Block, solve: InMemory) -> Solver:
    """The solver for a batch of columns whose `fields` hold the ends of the ranges."""
    others: Fields = {k: v[..., None] for k, v in fields.items() if k not in _ENDS}
    a, b = np.broadcast_arrays(fields["starts"].astype(float), fields["stops"].astype(float))
    if (a == a[:1]).all() and (b == b[:1]).all():
        a, b = a[:1], b[:1]
    low, high = np.minimum(a, b), np.maximum(a, b)
    sign = np.where(np.isnan(low), np.nan, np.where(signed & (a > b), -1, 1))[..., None]
    if job.cells is not None and (np.isinf(low).any() or np.isinf(high).any()):
        low, high = finite(low, high, *extent_of(job, fields))
    elif job.cells is None:
        low = np.where(np.isinf(low) | np.isinf(high), np.nan, low)
        sign = np.where(np.isnan(low)[..., None], np.nan, sign)
    if job.cells is not None and _has_narrow_cells(job, fields):
        # They count at either end of a range. Of bins, only the lowest holds its lower edge.
        lowest = np.where(np.isnan(low), np.inf, low).argmin(axis=1, keepdims=True)
        closed = signed | (np.arange(low.shape[1]) == lowest)
        low = np.where(closed, np.nextafter(low, -np.inf), low)
    starts, stops, gather = disjoint(low, high)
    if len(starts) == 1:
        inner = replace(job, verb=Binned(np.concatenate([starts, stops]))).in_sums()
    else:
        inner = replace(job, verb=OwnBins(starts.shape[1])).in_sums()
        others |= {"starts": starts[..., None], "stops": stops[..., None]}

    def sums_of(inner: Job, values: Array) -> Sums:
        found, notes = solve(inner, values, others, 1, 1)
        block.notes.update(notes)
        rows = [_gathered(gather, each, len(starts)) for each in found.swapaxes(0, 1)]
        return Sums.unstacked(inner, rows[0][None] if len(rows) == 1 else np.stack(rows))

    # Unless NaNs are skipped, they only spoil totals, and one divisor serves all that share a rule.
    totals, complete = replace(inner, output=Output.TOTAL), None
    columns, length = len(fields["starts"]), block.values.shape[block.axis]
    if inner.output is Output.SUMS and columns * length < block.values.size:
        complete = sums_of(inner, np.ones((columns, length, 1)))

    def output(values: Array) -> Array:
        if complete is None or (job.skipna and np.isnan(values.min())):
            sums = sums_of(inner, values)
        else:
            sums = complete._replace(total=sums_of(totals, values).total)
        return np.asarray(finish(job, sums.signed(sign), block.notes))

    return output


def _has_narrow_cells(job: Job, fields: Fields) -> bool:
    """Whether any cell has a measure but no width."""
    cells = cells_of(job, fields)
    if not cells.are_spread:
        return False
    low, high, size = ends_of(cells, job)
    return bool(((low == high) & (size > 0)).any())


def _gathered(gather: Gather, stretches: Array, columns: int) -> Array:
    """The rows from (any, stretches, R), for a `gather` that was made for this many columns."""
    count, length, lanes = stretches.shape
    if columns > 1:
        return gather(stretches.reshape(-1, lanes)).reshape(count, -1, lanes)
    rows = gather(stretches.swapaxes(0, 1).reshape(length, -1))
    return rows.reshape(-1, count, lanes).swapaxes(0, 1)


def _with_ends(job: Job, block: Block) -> tuple[Job, Block]:
    """The job and the block with both ends of the ranges as fields, and neither of them None."""
    assert isinstance(job.verb, Listed)
    fields, outside = dict(block.fields), list(job.outside)
    shape = [-1 if k == block.axis else 1 for k in range(block.values.ndim)]
    for side, name in enumerate(_ENDS):
        if (shared := getattr(job.verb, name)) is not None:
            fields[name] = shared.reshape(shape)
        elif name not in fields:
            fields[name] = axis_end(job, block, side)
            # Nothing is held out to an end that the user left to the cells.
            outside[side] = outside[side] if job.cells is None else "clip"
    return replace(job, outside=(outside[0], outside[1])), block._replace(fields=fields)


def axis_end(job: Job, block: Block, side: int) -> Array:
    """What a bound of None stands for at the low `side`, which is 0, or at the high one."""
    axis = block.axis
    fields: Fields = {name: field.swapaxes(axis, -1) for name, field in block.fields.items()}
    if job.cells is None:
        x = fields["x"] if job.x is None else job.x
        if job.skipna and job.period is None:
            x = np.where(np.isnan(block.values.swapaxes(axis, -1)), np.nan, x)
        reduce = np.fmax.reduce if side and job.period is None else np.fmin.reduce
        end = reduce(x, -1, keepdims=True)
    else:
        end = (
            np.array([np.inf if side else -np.inf])
            if job.period is None
            else extent_of(job, fields)[0]
        )
    end = end + side * (job.period or 0)
    end = end.flat[:1] if (end == end.flat[0]).all() else end
    return np.asarray(
        end.reshape((1,) * (block.values.ndim - end.ndim) + end.shape).swapaxes(axis, -1)
    )


def _order(block: Block) -> int:
    """1 if the bins of all columns ascend, -1 if they all descend, and else 0."""
    starts, stops = block.fields["starts"], block.fields["stops"]
    if not any(Block(block.values, {"starts": starts}, *block[2:]).varying):
        return 0
    return 1 if not (stops < starts).any() else -1 if not (stops > starts).any() else 0
