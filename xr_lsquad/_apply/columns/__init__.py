"""The general route: every column gets its own rule, a tile of columns at a time."""

from functools import partial

import numpy as np

from ...core._arrays import Array, contiguous
from ...core._compiled.kernels import or_numpy, worth_compiling
from ...core._job import Fields, Job
from ...core._ordered import integrate_ordered, plan_for
from ...core._paper.conditions import AUTO_DEGREE
from ...core._quadrature import Quadrature
from ..block import Block, Tile, as_rows, put_rows
from .levels import by_lanes

# Larger tiles leave the cache, and with smaller ones the threads wait for each other's Python.
# Compiled loops make few temporaries, so theirs can be larger.
_TILE, _COMPILED_TILE = 2**17, 2**18
# A long series has its gaps fitted and its signs repaired, which takes many more calls a tile.
_LONG, _SERIES_TILE = 256, 2**19


@or_numpy
def by_column(job: Job, block: Block) -> None:
    """Fill the block's result: by compiled loops where they serve and pay, else by matrices."""
    handed_back = by_lanes(job, block)
    if handed_back is None:
        _one_by_one(job, block)
    else:
        block.redo(handed_back, partial(_one_by_one, job))


def _one_by_one(job: Job, block: Block) -> None:
    plan = None if block.values.dtype.kind == "c" else plan_for(job, block.fields)
    if plan is None or not worth_compiling(plan.kernels, plan.seconds * block.values.size):
        _by_matrices(job, block)
        return
    handed_back = np.empty(block.values[:, 0].shape, bool)

    def work(tile: Tile) -> None:
        x, values, fields = _columns(job, block, tile)
        x, values = (contiguous(array) for array in (x, values))
        with np.errstate(all="ignore"):
            rows, left = integrate_ordered(job, x, values, fields, block.notes)
            put_rows(block.out[tile], rows)
        handed_back[tile[::2]] = left.reshape(handed_back[tile[::2]].shape)

    # A weight function is surveyed for each tile, so then there are fewer.
    size = _COMPILED_TILE if job.weights == (None,) else 2 * _COMPILED_TILE
    length = max(block.values.shape[1], block.out.shape[1])
    block.each(work, max((_SERIES_TILE if length > _LONG else size) // length, 1))
    block.redo(handed_back, partial(_by_matrices, job))


def _by_matrices(job: Job, block: Block) -> None:
    def work(tile: Tile) -> None:
        x, values, fields = _columns(job, block, tile)
        absent = np.isnan(values)
        alike = len(x) < len(values) and not fields
        quadrature = Quadrature(job, x, absent if alike or absent.any() else None, fields)
        weights = job.verb == "weights"
        put_rows(
            block.out[tile],
            quadrature.weights() if weights else quadrature.apply(values[..., None]),
        )
        block.notes.update(quadrature.notes)

    block.each(work, columns_per_tile(job, block.values.shape[1]))


def _columns(job: Job, block: Block, tile: Tile) -> tuple[Array, Array, Fields]:
    """A tile's positions and values with a row for each column, and its other fields."""
    fields = {name: as_rows(array[tile]) for name, array in block.fields.items()}
    x = job.x[None] if job.x is not None else fields.pop("x").astype(float, copy=False)
    return (
        x,
        as_rows(block.values[tile]),
        {name: a[:, 0].astype(float) for name, a in fields.items()},
    )


def columns_per_tile(job: Job, length: int) -> int:
    """As many columns as keep the working memory of a `Quadrature` at some tens of megabytes."""
    size = max(length, job.rows(length)) * len(job.weights)
    if job.method != "composite":
        degree = AUTO_DEGREE if job.degree is None else job.degree
        size *= min(length, degree) // 4 + 1
    elif job.period is not None:
        size += min(12 * length, 512)
    return max(_TILE // size, 1)
