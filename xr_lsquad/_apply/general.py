"""The general route, which builds a `Source` for each tile of columns. It serves every job."""

import numpy as np

from ..core._arrays import Array
from ..core._job import Job
from ..core._paper.conditions import AUTO_DEGREE
from ..core._sources import evaluate, shared_source, source_for
from .block import NONE_LEFT, Batch, Block, Solver, Tile

#: The values in a tile. A source holds some tens of arrays of that size. Larger tiles leave the
#: cache, and with smaller ones the threads wait for each other's Python.
_TILE = 2**17
#: On a long axis a tile of cells still takes this many columns, so that it reads whole cache lines.
_FEWEST_COLUMNS, _LARGEST_TILE = 32, 2**21


def by_sources(job: Job, block: Block) -> Array:
    """Fill the block's output."""
    if job.cells is None:
        length = block.values.shape[block.axis]
        block.each(lambda tile: _points(job, block, tile), columns_per_tile(job, length))
    else:
        block.each_rule(lambda part: cell_solver(job, part), tile_size(block))
    return NONE_LEFT


def _points(job: Job, block: Block, tile: Tile) -> None:
    """The weights of points depend on their NaNs, so no two columns share them."""
    part = block.part(tile)
    batch = Batch(part, [k != block.axis for k in range(block.values.ndim)])

    def solve(values: Array) -> Array:
        absent = np.isnan(values[..., 0])
        source = source_for(job, batch.fields, absent if absent.any() or not part.fields else None)
        return evaluate(job, source, values, block.notes)

    part.put(batch.solver(solve)(part.values))


def cell_solver(job: Job, block: Block) -> Solver:
    """The solver for a block of cells, whose weights serve along all axes that its fields lack."""
    batch = Batch(block, block.varying)
    source = source_for(job, batch.fields) if block.fields else shared_source(job)
    return batch.solver(lambda values: evaluate(job, source, values, block.notes))


def tile_size(block: Block) -> int:
    """The number of values in a tile that shares its weights."""
    return max(_TILE, min(_FEWEST_COLUMNS * block.length, _LARGEST_TILE))


def columns_per_tile(job: Job, length: int) -> int:
    """As many columns of points as keep the working memory at some tens of megabytes."""
    size = max(length, job.rows(length)) * len(job.weights)
    if not job.is_composite:
        degree = AUTO_DEGREE if job.degree is None else job.degree
        size *= min(length, degree) // 4 + 1
    elif job.period is not None:
        size += min(12 * length, 512)
    return max(_TILE // size, 1)
