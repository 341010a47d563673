"""Run a job on dask arrays that stay chunked along the axis.

Each segment of the `plans` gives its sums for the rows that it reaches. Those are added as a tree,
and only then do they become integrals or means.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from ..._doubts.results import is_negative, negative_result
from ..._doubts.survey import doubts_of_bounds, doubts_of_job
from ...core._arrays import Array, offsets
from ...core._cells.classes import by_ends
from ...core._cells.layout import ends_of
from ...core._cells.source import CellSource
from ...core._cells.whole import is_weighted_sum
from ...core._job import Cells, Classes, FieldName, Fields, Job, Output, Running, Whole
from ...core._notes import Notes
from ...core._sums import Sums, finish
from ..checks import checked
from ..limits import column_shape
from .chunks import along, chunked_like, other_chunks, regroup
from .combine import add_rows, sum_outwards
from .nodes import as_node
from .plans import Plan, Work, between_stamps, has_narrow, plan_for
from .tally import Report, Tally, tally_node


class SplitTask(NamedTuple):
    """What the chunks of one lazy result are computed by."""

    axis: int
    #: The names of the fields, and what the call has warned of already.
    names: tuple[FieldName, ...]
    known: tuple[Any, ...]
    array: str

    def sum(self, work: Work, job: Job, tally: Tally, values: Array, *arrays: Array) -> Array:
        """The sums of one segment."""
        fields = dict(zip(self.names, arrays, strict=True))
        sums, notes = work(job, values, fields, self.axis)
        suspected = negative_result(job, values, sums, fields, self.axis)
        notes |= doubts_of_bounds(job, fields)
        tally.add(Report(self.array, self._unknown(notes), suspected=suspected))
        return sums

    def finish(self, sums: Array, tally: Tally, job: Job, parts: Job, dtype_: np.dtype) -> Array:
        """The output from the complete `sums` of the `parts`, as if no column were empty."""
        notes = Notes()
        with np.errstate(all="ignore"):
            if parts.sums:
                sums = finish(job, Sums.unstacked(parts, np.moveaxis(sums, self.axis, 0)), notes)
                sums = np.moveaxis(sums, 0, self.axis)
            result = sums.astype(dtype_, copy=False)
        tally.add(Report(self.array, self._unknown(notes), confirms=is_negative(job, result)))
        return result

    def _unknown(self, notes: Notes) -> Notes:
        return {key: text for key, text in notes.items() if key not in self.known}


def over_split_axis(
    job: Job, values: Any, fields: Fields, axis: int, late: Any, known: Notes
) -> Any:
    """The lazy output, or None if the job needs whole columns after all."""
    shape = column_shape([values, *fields.values()], axis)
    if fields and np.isnan(shape).any():
        return None
    ready = job if late is not None else laid_out(job, tuple(fields))
    if (plan := plan_for(ready, fields, values.chunks[axis], late is None)) is None:
        return None
    if values.shape != shape and fields:
        values = da.broadcast_to(values, shape)
    values = regroup(values, axis, plan.chunks)
    parts = replace(ready, output=plan.output, empty_is_zero=True)
    if late is None:
        node = as_node(parts)
    else:
        guessed = not (fields or (isinstance(job.verb, Whole) and not job.degree))
        prepare = partial(_late_parts, names=tuple(fields), output=plan.output, guessed=guessed)
        node = dask.delayed(prepare, pure=True)(late, tally_node())
    fields = {name: chunked_like(field, values.chunks) for name, field in fields.items()}
    arrays = [values, *fields.values()]
    token = tokenize(
        node.key, [array.name for array in arrays], tuple(fields), axis, job.output.name
    )
    task = SplitTask(axis, tuple(fields), tuple(known), token)

    sums = _segments(task, plan, node, arrays, parts)
    if plan.origin is None:
        rows = np.array([(each.rows.start, each.rows.stop) for each in plan.segments]).T
        sums = add_rows(sums, axis + 1, rows, job.rows(0))
    else:
        sums = sum_outwards(sums, axis + 1, plan.origin, offsets(np.array(plan.chunks)))
    dtype = job.dtype(values.dtype)
    result = sums.map_blocks(
        partial(task.finish, job=_outline(job), parts=_outline(parts), dtype_=dtype),
        tally_node(),
        chunks=(*sums.chunks[:axis], (job.bank,), *sums.chunks[axis + 1 :]),
        meta=np.empty((0,) * sums.ndim, dtype),
        name=f"lsquad-{tokenize(sums.name, job.empty_is_zero)}",
    )
    # The divisor of a mean is 0 where there is no valid cell, but an integral has to be told.
    if job.cells is None or job.divides or job.empty_is_zero:
        return result
    size = ready.cells.size if late is None else node.cells.size  # type: ignore[union-attr]
    present = _census(job, values, fields, fields.get("size", size), axis)
    return result if present is True else da.where(present, result, dtype.type(np.nan))


def laid_out(job: Job, names: tuple[FieldName, ...]) -> Job:
    """`job` with its cells checked, and with their ends and sizes in a form that can be cut up."""
    if job.cells is None or "size" in names or is_weighted_sum(job, dict.fromkeys(names, 0)):
        return job
    source = job.built.source
    if not isinstance(source, CellSource):
        with np.errstate(all="ignore"):
            source = CellSource(Job(job.source, coordinate=job.coordinate), {})
    low, high, density, stored = (array[0] for array in source.layout[:4])
    ends = np.empty((3, len(low)))
    ends[:, stored] = (
        low,
        high,
        density * np.subtract(high, low, out=0 * density, where=density > 0),
    )
    if source.narrow is not None:
        given = np.array(ends_of(job.cells, job))
        ends = np.where(given[0] == given[1], given, ends)
    return replace(job, source=Cells(*ends))


def _late_parts(
    job: Job, tally: Tally, names: tuple[FieldName, ...], output: Output, guessed: bool
) -> Job:
    """The job for the segments, once its lazy options are known.

    If the plan has `guessed` where the cells lie from their stamps, that is checked here.
    """
    if not names:
        tally.add(Report("", checked(job) | doubts_of_job(job)))
    stamps, job = None if job.cells is None else job.cells.x, laid_out(job, names)
    if isinstance(job.verb, Running) and job.cells is not None and has_narrow(job.cells):
        raise ValueError(
            f"The bounds of the cells along {job.coordinate.name!r} were lazy, so each cell was "
            f"expected to have a width, but some have none. {job.coordinate.load_bounds()}"
        )
    if guessed and stamps is not None and job.cells is not None and job.cells.low is not None:
        cells, (low, high) = job.cells, between_stamps(stamps)
        if (np.greater(cells.size, 0) & ((cells.low < low) | (cells.high > high))).any():  # type: ignore[arg-type]
            raise ValueError(
                f"The bounds of the cells along {job.coordinate.name!r} were lazy, so each cell "
                "was expected near its own time stamp, but some reach past their neighbours' "
                f"stamps. {job.coordinate.load_bounds()}"
            )
    return replace(job, output=output, empty_is_zero=True)


def _outline(job: Job) -> Job:
    """All that the last step needs of a job, without the arrays that each task would carry."""
    source, weights = type(job.source)(), (None,) * len(job.weights)
    verb = job.verb if job.edges is None and not job.by_edges else Whole()
    return replace(job, source=source, verb=verb, weights=weights, pending=job.uses({}))


def _segments(task: SplitTask, plan: Plan, node: Any, arrays: list[Any], parts: Job) -> Any:
    """The sums of all the segments, one after another along the axis."""
    values, axis, tally = arrays[0], task.axis, tally_node()
    name, graph = f"lsquad-segment-{tokenize(task.array, task.known)}", dict[Any, Any]()
    cuts = offsets(np.array(plan.chunks))
    for k, (samples, _, work) in enumerate(plan.segments):
        run = partial(task.sum, work)
        held = range(
            np.searchsorted(cuts, samples.start, "right") - 1, np.searchsorted(cuts, samples.stop)
        )
        pieces = [
            (c, max(samples.start - cuts[c], 0), min(samples.stop, cuts[c + 1]) - cuts[c])
            for c in held
        ]
        for before, after in other_chunks(values, axis):
            inputs = (_read(graph, array, (*before, 0, *after), axis, pieces) for array in arrays)
            graph[(name, *before, 0, k, *after)] = (run, node.key, tally.key, *inputs)
    layers = HighLevelGraph.from_collections(name, graph, [node, tally, *arrays])
    rows = tuple(each.rows.stop - each.rows.start for each in plan.segments)
    chunks = (*values.chunks[:axis], (parts.bank,), rows, *values.chunks[axis + 1 :])
    return da.Array(
        layers, name, chunks, meta=np.empty((0,) * len(chunks), parts.dtype(values.dtype))
    )


def _read(
    graph: dict[Any, Any], array: Any, at: tuple[int, ...], axis: int, pieces: list[Any]
) -> Any:
    """The key or task for `pieces` of `array`, each a chunk along the axis, a start and a stop.

    A part of a chunk is copied by a task of its own, so that the chunk can be released.
    """
    index = [k % count for k, count in zip(at, array.numblocks, strict=True)]
    keys = []
    for chunk, start, stop in [(0, 0, 1)] if array.shape[axis] == 1 else pieces:
        key = (array.name, *index[:axis], int(chunk), *index[axis + 1 :])
        if stop - start < array.chunks[axis][chunk]:
            whole, key = (
                key,
                (f"lsquad-halo-{tokenize(array.name, axis)}", int(start), int(stop), *key[1:]),
            )
            graph[key] = (partial(np.take, indices=np.arange(start, stop), axis=axis), whole)
        keys.append(key)
    return keys[0] if len(keys) == 1 else (partial(np.concatenate, axis=axis), keys)


def _census(job: Job, values: Any, fields: Fields, size: Any, axis: int) -> Any:
    """Which columns have a valid cell, shaped like the output. It is just True if all have."""
    length = values.shape[axis]
    if not isinstance(size, np.ndarray | da.Array):
        size = da.from_delayed(size, (length,), float)
    valid = size > 0
    if valid.ndim < values.ndim:
        valid = valid.reshape((1,) * axis + (length,) + (1,) * (values.ndim - axis - 1))
    classes = isinstance(job.verb, Classes)
    for array in [values, *by_ends(fields)] if classes else [values] * job.skipna:
        valid = valid & ~np.isnan(array) if array.dtype.kind in "fc" else valid
    present = valid.any(axis, keepdims=True)[along(axis, None)]
    return True if isinstance(present, np.ndarray) and present.all() else present
