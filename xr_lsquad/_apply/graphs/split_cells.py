"""Run a job with cells on a dask array that stays chunked along the axis.

The sums over cells add up. So each chunk gives its own for the rows that it reaches, those are
added as a tree, and only then do they become integrals or means.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize

from ..._doubts.survey import doubts_of_job
from ...core._arrays import Array, offsets
from ...core._cells.overlaps import Overlaps, Steps
from ...core._cells.plain import can_cut, is_weighted_sum
from ...core._cells.rows import limits
from ...core._cells.sums import Sums, finish, needed
from ...core._job import Cells, Fields, Job
from ...core._notes import Notes
from ..cells.memory import over_cells
from ..cells.shared import shared_overlaps
from ..limits import common_shape
from .add_rows import add_rows
from .chunks import along, at_least, regroup
from .nodes import as_node
from .running import running_sum
from .tally import Report, Tally, tally_node
from .whole_axis import BANK

#: The curve in a cut cell looks at this many neighbours on either side.
_HALO = 2


class Task(NamedTuple):
    """What the chunks of one lazy result are computed by."""

    axis: int
    halo: int
    #: The names of the sums, and of the fields.
    sums: tuple[str, ...]
    fields: tuple[str, ...]
    #: Whether each chunk has rows of its own, whose totals need no more precision than the result.
    as_result: bool

    def sum(self, whole: Job, plan: Array, values: Array, *arrays: Array) -> Array:
        """The sums of one chunk. Its `plan` is its range of cells, and then its range of rows."""
        assert whole.cells is not None
        start, stop, first, last = plan.item()
        window = slice(max(start - self.halo, 0), stop + self.halo)
        own = slice(start - window.start, stop - window.start)
        cells = Cells(*(None if array is None else array[window] for array in whole.cells[:3]))
        weights = (Steps(w.values[window]) if isinstance(w, Steps) else w for w in whole.weights)
        parts = () if self.as_result else self.sums
        job = replace(whole, cells=cells, weights=tuple(weights), parts=parts, mean=bool(parts))
        if job.verb == "cumulative":
            job = replace(job, verb="bins", edges=np.array(cells[:2])[:, own])
        elif job.edges is not None:
            job = replace(job, edges=job.edges[:, first:last])
        if cells.low is not None and not self.fields:
            with np.errstate(all="ignore"):
                job.memo["shared"] = Overlaps(job, {}, own)
        fields = dict(zip(self.fields, arrays, strict=True))
        return over_cells(job, values, fields, self.axis, last=_unfinished)[0]

    def finish(self, sums: Array, tally: Tally, job: Job, result_type: np.dtype) -> Array:
        """The result from complete `sums`, as if every column had a valid cell."""
        each = np.split(np.moveaxis(sums, self.axis, 0), len(self.sums))
        found: dict[str, Any] = dict(zip(self.sums, each, strict=True))
        found, notes = {"counted": found.get("divisor"), **found, "present": True}, Notes()
        with np.errstate(all="ignore"):
            result = finish(job, Sums(**found), notes)
        tally.add(Report("", 0, notes, {}))
        return np.moveaxis(result, 0, self.axis).astype(result_type, copy=False)


def _unfinished(job: Job, sums: Sums, notes: Notes) -> Array:
    parts = [np.broadcast_to(getattr(sums, name), sums.total.shape) for name in job.parts]
    return np.concatenate(parts) if len(parts) > 1 else np.asarray(sums.total)


def over_split_cells(job: Job, values: Any, fields: Fields, axis: int, late: Any) -> Any:
    """The lazy result, or None if the job needs whole columns."""
    if not isinstance(values, da.Array) or values.numblocks[axis] == 1 or not _adds_up(job, fields):
        return None
    if late is not None and (fields or "hold" in job.outside):
        return None  # A lazy weight or bound is not in `job` yet, and may need whole columns.
    bounded, running = can_cut(job, fields), job.verb == "cumulative"
    halo = _HALO if job.degree and bounded else 0
    ordered = job.edges is not None or halo or running
    placed = not fields and (ordered or (bounded and late is None))
    extents = _extents(job, late is None) if placed else None
    if ordered and extents is None:
        return None
    shape = common_shape([values, *fields.values()])
    if (fields or running) and np.isnan(shape).any():
        return None
    values = da.broadcast_to(values, shape) if fields else values
    values = regroup(values, axis, at_least(values.chunks[axis], max(halo, 1)))
    starts = offsets(np.array(values.chunks[axis]))
    cells = np.stack([starts[:-1], starts[1:]])
    rows = cells if running else _reached(job, extents, starts)

    used = rows[1] > rows[0]
    used[0] |= not used.any()
    rows[1] = np.maximum(rows[1], rows[0] + 1)
    spared = {"present": True, "counted": not job.parts and job.weights == (None,)}
    names = tuple(name for name in needed(job) if not spared.get(name))
    task = Task(axis, halo, names, tuple(fields), running and not job.parts)

    if late is None:
        whole = as_node(_prepared(job, task.fields))
    else:
        whole = dask.delayed(_prepared, pure=True)(late, task.fields, tally_node(), placed)
    parts = _partial_sums(task, job, whole, values, fields, np.concatenate([cells, rows]), used)
    sums = parts if running else add_rows(parts, axis + 1, rows[:, used], job.rows(0))
    dtype, light = job.dtype(values.dtype), replace(job, cells=None, edges=None, weights=())
    result = sums.map_blocks(
        partial(task.finish, job=light, result_type=dtype),
        tally_node(),
        chunks=(*sums.chunks[:axis], (job.bank,), *sums.chunks[axis + 1 :]),
        meta=np.empty((0,) * sums.ndim, dtype),
        name=f"lsquad-{tokenize(sums.name)}",
    )
    if running and extents is not None:
        result = running_sum(result, axis + 1, job.reverse != (extents[0, 0] > extents[0, -1]))
    # The divisor of a mean is 0 where there is no valid cell, but an integral has to be told.
    present = True if job.mean else _census(job, whole, values, fields, axis, late is None)
    return result if present is True else da.where(present, result, dtype.type(np.nan))


def _census(job: Job, whole: Any, values: Any, fields: Fields, axis: int, known: bool) -> Any:
    """Which columns have a valid cell, shaped like the result. It is just True if all have."""
    if "size" in fields:
        valid = fields["size"] > 0
    else:
        length = values.shape[axis]
        size: Any = _prepared(job, tuple(fields)).cells.size if known else whole.cells.size  # type: ignore[union-attr]
        valid = (size if known else da.from_delayed(size, (length,), float)) > 0
        valid = valid.reshape((1,) * axis + (length,) + (1,) * (values.ndim - axis - 1))
    if job.skipna and values.dtype.kind in "fc":
        valid = valid & ~da.isnan(values)
    present = valid.any(axis, keepdims=True)[along(axis, None)]
    return True if isinstance(present, np.ndarray) and present.all() else present


def _adds_up(job: Job, fields: Fields) -> bool:
    """Whether a stretch of the axis can be summed without knowing the values elsewhere."""
    if job.verb not in ("integrate", "bins", "cumulative") or "whole" in job.parts:
        return False
    if job.period is not None or job.origin is not None:
        return False
    if "hold" in job.outside and can_cut(job, fields):
        return False
    return is_weighted_sum(job, fields) or fields.keys() <= {"a", "b"}


def _extents(job: Job, known: bool) -> Array | None:
    """For cells that are stored in order, two positions that enclose each; or else None."""
    cells = _prepared(job, ()).cells if known else job.cells
    assert cells is not None
    x = cells.low if known else cells.x
    if x is None or not (x < np.inf).all():
        return None
    if not ((x[1:] > x[:-1]).all() or (x[1:] < x[:-1]).all()):
        return None
    return np.array(cells[:2]) if known else _between_stamps(x)


def _between_stamps(x: Array) -> Array:
    """Cells that hold their stamps and do not overlap lie between their neighbours' stamps."""
    far = np.inf if x[0] < x[-1] else -np.inf
    return np.sort([np.append(-far, x[:-1]), np.append(x[1:], far)], axis=0)


def _reached(job: Job, extents: Array | None, starts: Array) -> Array:
    """The first row that each chunk reaches, and the one after its last."""
    if extents is None:
        return np.repeat([[0], [1]], len(starts) - 1, axis=1)
    low = np.minimum.reduceat(extents[0], starts[:-1])
    high = np.maximum.reduceat(extents[1], starts[:-1])
    edges = job.row_edges().clip(*limits(job, {})[:2])
    first = np.searchsorted(edges[1], low, "right")
    stop = np.maximum(np.searchsorted(edges[0], high, "left"), first)
    return np.stack([first, stop]) - (first == edges.shape[1])


def _prepared(
    job: Job, fields: tuple[str, ...], tally: Tally | None = None, guessed: bool = False
) -> Job:
    """`job` with its cells checked, and with their ends and sizes in a form that can be cut up."""
    assert job.cells is not None
    if is_weighted_sum(job, dict.fromkeys(fields, 0)):
        return job
    rule = shared_overlaps(replace(job, a=None, b=None, weights=(None,)) if fields else job)
    low, high, density, stored = (array[0] for array in rule.layout[:4])
    size = density * np.subtract(high, low, out=0 * density, where=density > 0)
    ends = np.empty((3, len(low)))
    ends[:, stored] = low, high, size
    if tally is not None:
        tally.add(Report("", 0, rule.notes | doubts_of_job(job), {}))
    if guessed and job.cells.x is not None:
        low, high = _between_stamps(job.cells.x)
        if ((ends[2] > 0) & ((ends[0] < low) | (ends[1] > high))).any():
            raise ValueError(
                f"The bounds of the cells along {job.coordinate.name!r} were lazy, so each cell "
                "was expected near its own time stamp, but some reach past their neighbours' "
                f"stamps. {job.coordinate.load_bounds()}"
            )
    return replace(job, cells=Cells(*ends))


def _partial_sums(
    task: Task, job: Job, whole: Any, values: Any, fields: Fields, plans: Array, used: Array
) -> Any:
    """The sums of each chunk that is `used`, one after another along the axis."""
    axis, index = task.axis, tuple(range(values.ndim))
    arrays = [da.overlap.overlap(values, {axis: task.halo}, "none") if task.halo else values]
    if not used.all():
        arrays[0] = arrays[0].blocks[along(axis, np.flatnonzero(used).tolist())]
    for field in fields.values():
        own = [c if n == sum(c) else -1 for c, n in zip(values.chunks, field.shape, strict=True)]
        arrays.append(da.asarray(field).rechunk(tuple(own)))
    records = np.array(list(map(tuple, plans.T[used])), "i8,i8,i8,i8")
    token = tokenize(whole.key, [array.name for array in arrays], tuple(task), records)
    dtype = replace(job, parts=() if task.as_result else task.sums).dtype(values.dtype)
    return da.blockwise(
        task.sum,
        (*index[:axis], BANK, *index[axis:]),
        *(whole, None, da.from_array(records, chunks=1), (axis,)),
        *(item for array in arrays for item in (array, index)),
        new_axes={BANK: len(task.sums) * len(job.weights)},
        adjust_chunks={axis: tuple((plans[3] - plans[2])[used].tolist())},
        align_arrays=False,
        meta=np.empty((0,) * (values.ndim + 1), dtype),
        name=f"lsquad-sums-{token}",
    )
