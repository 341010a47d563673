"""The entry to this layer. It takes a job and its arrays, and is lazy if any of them is."""

import threading
from typing import Any

import dask
import numpy as np
from dask.system import CPU_COUNT

from .._doubts.survey import doubts_of_columns, doubts_of_job
from ..core._arrays import flat
from ..core._job import Fields, Job
from ..core._notes import Notes
from .checks import checked
from .graphs.nodes import after
from .limits import check_job, common_shape
from .reuse import Sharing, build_weights, mostly_served, weights_pay
from .routes import KEPT_WEIGHTS, LOGGER, in_memory, may_split

#: Below this many values, starting threads for a shared rule costs more than they save.
_THREADED = 2**16


def run(
    job: Job, values: Any, fields: Fields, axis: int, late: Any, sharing: Sharing
) -> tuple[Any, Notes]:
    """The output, with `axis` replaced by (bank, row), and the warnings that are known so far.

    `late` is a delayed job to use in place of `job`, which then only describes the output.
    """
    arrays = [values, *fields.values()]
    check_job(job, values, fields, axis)
    shared = late is None and not fields
    notes = checked(job) if shared else {}
    keep = bool(fields) and KEPT_WEIGHTS.serves(job.uses(fields))
    keep = keep and weights_pay(job, values, fields, axis, sharing.variables)
    if late is None and all(isinstance(array, np.ndarray) for array in arrays):
        threads, kept = _threads() if fields or values.size > _THREADED else 1, fields
        if keep and mostly_served(job, values, fields, axis):
            kept = fields | {"weights": _weights(job, values, fields, axis, threads, sharing)}
        result, more = in_memory(job, values, kept, axis, threads)
        certain, tentative = doubts_of_columns(job, values, fields, axis, result)
        return result, more | notes | certain | (tentative or {})
    # dask.array takes a third of a second to import, and many users never need it.
    from .graphs.split import over_split_axis
    from .graphs.whole import over_whole_axis

    notes |= doubts_of_job(job) if shared else {}
    values = values if late is None else after(values, late)
    graph, lazy = "split axis", None
    chunked = len(getattr(values, "chunks", ((),) * values.ndim)[axis]) > 1
    if chunked and may_split(job.uses(fields), known=late is None):
        lazy = over_split_axis(job, values, fields, axis, late, notes)
    if lazy is None:
        graph, lazy = "whole axis", over_whole_axis(job, values, fields, axis, late, notes, keep)
    LOGGER.debug(
        "Graph %r takes values of shape %s along %r.", graph, values.shape, job.coordinate.name
    )
    return lazy, notes


def as_one_axis(arrays: list[Any], axis: int, count: int) -> list[Any]:
    """Arrays that broadcast together, each with `count` axes from `axis` on as one."""
    own, shape = slice(axis, axis + count), common_shape(arrays)
    arrays = [
        np.broadcast_to(a, (*a.shape[:axis], *shape[own], *a.shape[own.stop :])) for a in arrays
    ]
    lazy = [array for array in arrays if not isinstance(array, np.ndarray)]
    if not lazy:
        return [flat(array, axis, count) for array in arrays]
    from .graphs.chunks import chunked_like, flattened

    chunks = [
        next((a.chunks[k] for a in lazy if a.shape[k] == n), (n,)) for k, n in enumerate(shape)
    ]
    return [flattened(chunked_like(array, chunks), axis, count) for array in arrays]


def _weights(
    job: Job, values: Any, fields: Fields, axis: int, threads: int, sharing: Sharing
) -> Any:
    """The weights by column, which are kept for the call's other variables."""
    dtype = job.dtype(np.empty(0, values.dtype).real.dtype)
    if (
        key := (job.output, dtype, axis, *(array.shape for array in fields.values()))
    ) not in sharing.weights:
        weights = build_weights(job, fields, axis, threads, in_memory)
        with np.errstate(over="ignore"):
            sharing.weights[key] = weights.astype(dtype, copy=False)
    return sharing.weights[key]


def _threads() -> int:
    """As many threads as dask would use, unless the caller is one of several threads already."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    return int(dask.config.get("num_workers", None) or CPU_COUNT)
