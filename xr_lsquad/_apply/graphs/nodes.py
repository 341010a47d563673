"""Put jobs and other values into a dask graph, each under a key that follows from its contents."""

import math
import pickle
import sys
from dataclasses import replace
from typing import Any
from uuid import uuid4

import dask
from dask.base import tokenize

from ...core._job import Job
from ...core._weight.forms import Function, Weight

#: An array is gathered if it has more chunks than the first of these, and no more values than the
#: second.
_FEW_CHUNKS, _MOST_GATHERED = 64, 2**22
_GATHER = "lsquad-gather-"


def as_node(value: Any) -> Any:
    """`value` as a delayed object, so that it is in the graph once and goes to each worker once."""
    if not isinstance(value, Job):
        return dask.delayed(value, name=f"lsquad-option-{tokenize(value)}", traverse=False)
    if value.built.node is None:
        job = frozen(value)
        value.built.node = dask.delayed(job, name=f"lsquad-job-{_token(job)}", traverse=False)
    return value.built.node


def gathered(array: Any) -> Any:
    """A small dask array of many chunks, such as the time bounds of many files, as one task.

    Every task of a call needs all of it. dask's ordering keeps, for each task, the set of all the
    roots that it depends on, which would take memory by the square of the number of chunks.
    """
    if not _has_many_chunks(array) or not array.size <= _MOST_GATHERED:
        return array
    import dask.array as da
    from dask.array.utils import meta_from_array

    task = dask.delayed(_Subgraph(array), name=f"{_GATHER}{array.name}", traverse=False)
    whole = dask.delayed(_Subgraph.compute, pure=True)(task)
    return da.from_delayed(whole, array.shape, meta=meta_from_array(array))


def in_one_piece(value: Any) -> Any:
    """A lazy value as the argument of a task. An array keeps its keys, so that tasks share them."""
    if not is_dask_array(value) or math.isnan(value.size):
        return value
    return gathered(value).rechunk(-1).to_delayed(optimize_graph=False).item()


def after(values: Any, job: Any) -> Any:
    """`values`, to be read only once the delayed `job` is ready, if that has much to gather.

    Idle threads would otherwise read all of them in the meantime, and hold them in memory.
    """
    waits = any(str(name).startswith(_GATHER) for name in job.__dask_graph__().layers)
    if not waits or not _has_many_chunks(values):
        return values
    from dask.graph_manipulation import bind

    return bind(values, job, seed=tokenize(job.key))


def is_dask_array(value: Any) -> bool:
    """Whether `value` is one, which is found without importing dask.array."""
    return type(value).__module__.startswith("dask.array")


def _has_many_chunks(array: Any) -> bool:
    """Whether `array` is lazy, with many chunks that are not on a cluster already."""
    if not is_dask_array(array) or array.npartitions <= _FEW_CHUNKS:
        return False
    cluster = sys.modules.get("distributed")
    return cluster is None or not cluster.futures_of(array)


class _Subgraph:
    """Keeps dask from seeing the tasks of an array."""

    def __init__(self, array: Any) -> None:
        self.array = array

    def compute(self) -> Any:
        return self.array.compute(scheduler=dask.get)


def _token(job: Job) -> str:
    """The same text for equal jobs. A job with a callable weight equals no other."""
    key = job.key()
    return uuid4().hex if key is None else str(tokenize(key))


def frozen(job: Job) -> Job:
    """A copy of `job`, with its shared rule, that later changes to a callable cannot affect."""
    copy = replace(job, weights=tuple(map(_snapshot, job.weights)))
    copy.built.source, copy.built.rule, copy.built.notes = (
        job.built.source,
        job.built.rule,
        job.built.notes,
    )
    copy.built.ungrouped = job.built.ungrouped and frozen(job.built.ungrouped)
    return copy


def _snapshot(weight: Weight) -> Weight:
    """A callable as it is now. A lambda made in a loop would later see the loop's last value."""
    if not isinstance(weight, Function) or weight.key is not None:
        return weight
    import cloudpickle  # A dependency of dask, which sends functions to its workers this way.

    try:
        return Function(pickle.loads(cloudpickle.dumps(weight.function)))
    except Exception:  # What cannot be copied still works in threads.
        return weight
