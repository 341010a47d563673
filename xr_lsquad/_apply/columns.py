"""The general route: every column gets its own rule, a tile of columns at a time."""

from functools import partial
from typing import Any

import numpy as np

from ..core._arrays import Array
from ..core._fast.kernels import or_numpy
from ..core._job import Fields, Job
from ..core._paper.conditions import AUTO_DEGREE
from ..core._quadrature import Quadrature
from . import compiled
from .block import Block, Tile, as_rows, put_rows

# Larger tiles leave the cache, and with smaller ones the threads wait for each other's Python.
_TILE = 2**17
_ROUTES = compiled.model_levels, compiled.default_rule, compiled.low_degree, compiled.roughness


@or_numpy
def by_column(job: Job, block: Block) -> None:
    """Fill the block's result: by compiled loops where they serve and pay, else by matrices."""
    _in_turn(_ROUTES, job, block)


def _in_turn(routes: tuple[Any, ...], job: Job, block: Block) -> None:
    """Each route gets the columns that those before it have declined or handed back."""
    for k, route in enumerate(routes):
        if (handed_back := route(job, block)) is not None:
            block.redo(handed_back, partial(_in_turn, routes[k + 1 :], job))
            return
    _by_matrices(job, block)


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
