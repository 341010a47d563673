"""The entry to this layer. It takes a job and its arrays, and is lazy if any of them is."""

import threading
from typing import Any

import dask
import numpy as np
from dask.system import CPU_COUNT

from .._doubts.survey import doubts_of_columns, doubts_of_job
from ..core._arrays import Array
from ..core._job import Fields, Job
from ..core._notes import Notes
from .limits import check_job
from .memory import in_memory
from .shared import shared_rule
from .weighted import build_weights, mostly_served, weights_pay

#: Below this many values, starting threads for a shared rule costs more than they save.
_THREADED = 2**16


def run(
    job: Job, values: Any, fields: Fields, axis: int, late: Any = None, variables: int = 1
) -> tuple[Any, Notes]:
    """The result, with `axis` replaced by (weight, row), and the warnings that are known so far.

    `late` is a delayed job to use in place of `job`, which then only describes the result.
    `variables` is the number of arrays that the call integrates with this job and these `fields`.
    """
    arrays = [values, *fields.values()]
    check_job(job, arrays, axis)
    shared = job.x is not None and late is None and not fields
    notes = dict(shared_rule(job).notes) if shared else {}
    once = weights_pay(job, values, fields, axis, variables)
    if late is None and all(isinstance(array, np.ndarray) for array in arrays):
        threads = _threads() if fields or values.size > _THREADED else 1
        once = once and mostly_served(job, values, fields, axis)
        weights = {"weights": _weights(job, values.dtype, fields, axis, threads)} if once else {}
        result, more = in_memory(job, values, fields | weights, axis, threads)
        certain, tentative = doubts_of_columns(job, values, fields, axis, result)
        return result, more | notes | certain | (tentative or {})

    # dask.array takes a third of a second to import, and many users never need it.
    from .graphs.split_axis import over_split_axis
    from .graphs.split_cells import over_split_cells
    from .graphs.whole_axis import over_whole_axis

    if late is None and not fields:
        notes |= doubts_of_job(job)
    if job.cells is not None:
        split = over_split_cells(job, values, fields, axis, late)
        if split is not None:
            return split, notes
    if shared and not job.skipna:
        if len(values.chunks[axis]) > 1:
            return over_split_axis(job, values, axis), notes
        return over_whole_axis(job, values, fields, axis, known=notes), notes
    return over_whole_axis(job, values, fields, axis, late, notes, once), notes


def _weights(job: Job, data: np.dtype, fields: Fields, axis: int, threads: int) -> Array:
    """The weights by column, which the job keeps for the call's other variables."""
    views = [(name, a.ctypes.data, a.shape, a.strides) for name, a in fields.items()]
    dtype = job.dtype(np.empty(0, data).real.dtype)
    key = f"weights {dtype} {axis} {views}"
    if key not in job.memo:
        weights = build_weights(job, fields, axis, threads, in_memory)
        # While the fields are kept too, no other array can come to lie at their addresses.
        with np.errstate(over="ignore"):
            job.memo[key] = weights.astype(dtype, copy=False), fields
    return np.asarray(job.memo[key][0])


def _threads() -> int:
    """As many threads as dask would use, unless the caller is one of several threads already."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    return int(dask.config.get("num_workers", None) or CPU_COUNT)
