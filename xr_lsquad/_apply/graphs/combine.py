"""Put the sums of the segments of a chunked axis together: into rows, or cumulatively."""

from functools import partial
from itertools import product
from operator import getitem
from typing import Any

import numpy as np
from dask.base import tokenize

from ...core._arrays import Array, expand, offsets, running_sum
from .chunks import along, from_tasks, other_chunks

#: The most partial sums that one task adds, and so holds in memory.
_FAN_IN = 4
#: The sum passes this many chunks in one task. With fewer it falls behind the workers, and with
#: more dask reads the chunks out of order. Either way they would pile up while they wait for it.
_STRIDE = 2


def add_rows(parts: Any, axis: int, rows: Array, count: int) -> Any:
    """All `count` rows, from chunks of `parts` that each hold a range of `rows` along `axis`."""
    cuts = np.unique([0, *rows[0], count])
    first = np.searchsorted(cuts, rows[0], "right") - 1
    chunk, group = expand(first, np.searchsorted(cuts, rows[1]) - first)
    members = np.split(
        chunk[np.argsort(group, kind="stable")],
        np.bincount(group, minlength=len(cuts) - 1).cumsum(),
    )
    name, graph = f"lsquad-add-{tokenize(parts.name, rows, count)}", {}
    for at in np.ndindex(*parts.numblocks[:axis], len(cuts) - 1, *parts.numblocks[axis + 1 :]):
        start, stop = cuts[at[axis] : at[axis] + 2].tolist()
        # A chunk that reaches none of these rows adds nothing, but tells the shape.
        own = members[at[axis]].tolist() or [0]
        terms = [
            ((parts.name, *at[:axis], k, *at[axis + 1 :]), int(rows[0, k]) - start) for k in own
        ]
        for step in range(len(own)):
            keys, shifts = zip(*terms[:_FAN_IN], strict=True)
            terms, final = terms[_FAN_IN:], len(terms) <= _FAN_IN
            key = (name, *at) if final else (f"{name}-partial", *at, step)
            graph[key] = (partial(_add, shifts=shifts, length=stop - start, axis=axis), *keys)
            if final:
                break
            terms.append((key, 0))
    double = np.result_type(parts.dtype, float)
    return from_tasks(name, graph, parts, axis, tuple(np.diff(cuts).tolist()), double)


def _add(*parts: Array, shifts: tuple[int, ...], length: int, axis: int) -> Array:
    """The sum, over `length` rows, of `parts` whose first rows have these places among them."""
    shape, double = parts[0].shape, np.result_type(parts[0], float)
    total = np.zeros((*shape[:axis], length, *shape[axis + 1 :]), double)
    for part, shift in zip(parts, shifts, strict=True):
        start, stop = max(shift, 0), min(shift + part.shape[axis], length)
        if start < stop:
            with np.errstate(invalid="ignore"):
                total[along(axis, slice(start, stop))] += part[
                    along(axis, slice(start - shift, stop - shift))
                ]
    return total


def sum_outwards(rows: Any, axis: int, origin: int, cuts: Array) -> Any:
    """The cumulative sums to both sides of the place `origin`, in chunks that end at the `cuts`.

    Only the chunks' totals pass from one to the next, so the chunks can be released in turn.
    """
    starts, cuts = offsets(np.array(rows.chunks[axis])), np.union1d(cuts, origin)
    middle = int(np.searchsorted(cuts, origin))
    name, graph = f"lsquad-running-{tokenize(rows.name, axis, origin, cuts)}", dict[Any, Any]()
    total = partial(_total, axis=axis)
    for (before, after), step in product(other_chunks(rows, axis), (-1, 1)):
        totals: list[Any] = []
        for k in range(middle)[::-1] if step < 0 else range(middle, len(cuts) - 1):
            at, (low, high) = (*before, k, *after), cuts[k : k + 2].tolist()
            held = range(np.searchsorted(starts, low, "right") - 1, np.searchsorted(starts, high))
            spans = [slice(max(low - starts[j], 0), high - starts[j]) for j in held]
            parts = [
                (getitem, (rows.name, *before, j, *after), along(axis, span))
                for j, span in zip(held, spans, strict=True)
            ]
            graph[(name, *at)] = (partial(_cumulative, axis=axis, step=step), parts, totals)
            if len(totals) == _STRIDE:
                parts, totals = parts + totals, []
            graph[(f"{name}-total", *at)] = (total, parts)
            totals = [*totals, (f"{name}-total", *at)]
    return from_tasks(name, graph, rows, axis, tuple(np.diff(cuts).tolist()), rows.dtype)


def _total(parts: list[Array], axis: int) -> Array:
    double = np.result_type(parts[0], float)
    with np.errstate(invalid="ignore"):
        return np.asarray(sum(part.sum(axis, double, keepdims=True) for part in parts))


def _cumulative(parts: list[Array], totals: list[Array], axis: int, step: int) -> Array:
    """The cumulative sum over the `parts` of one chunk after the `totals`, in double precision."""
    shape = list(parts[0].shape)
    shape[axis] = sum(part.shape[axis] for part in parts)
    result = np.empty_like(parts[0], shape=shape)
    target = np.moveaxis(result, axis, 0)[::step]
    with np.errstate(invalid="ignore", over="ignore"):
        total = _total(totals, axis).squeeze(axis) if totals else 0
        for part in parts[::step]:
            terms = np.moveaxis(part, axis, 0)[::step]
            total = running_sum(terms, 0, target[: len(terms)], total)
            target = target[len(terms) :]
    return result
