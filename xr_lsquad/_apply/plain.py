"""The route for constant cells that are in order, which clips their interfaces to each row."""

from functools import cache

import numpy as np

from ..core._arrays import Array
from ..core._cells.plain import Ends, Plain, ends_of_rows, stack_of
from ..core._job import Fields, Job, Running
from ..core._sums import finish
from ..core._uses import RANGED, Use
from .block import NONE_LEFT, Block, Solver
from .general import cell_solver

#: The values in a tile. It holds only a few arrays of that size.
_TILE = 2**20
#: Smaller arrays gain nothing here, and keep the double precision of the general route.
_SMALL = 2**12
#: Each row takes a pass over the cells. With more rows than this, the general route is quicker.
_MOST_ROWS = 64


def clipping_pays(job: Job, block: Block) -> bool:
    """Whether the block is large, has few rows, and has no matrix that all its columns share."""
    unshared = bool(block.fields) or isinstance(job.verb, Running)
    return unshared and block.values.size > _SMALL and job.rows(0) <= _MOST_ROWS


def by_clipping(job: Job, block: Block) -> Array | None:
    """Fill the block's output. Tiles whose cells are out of order get the general solver."""
    uses, axis = job.uses(block.fields), block.axis
    if isinstance(job.verb, Running) and job.sums:
        return None

    @cache
    def shared_ends(single: bool) -> Ends:
        return ends_of_rows(job, {}, single)

    def prepare(part: Block) -> Solver:
        fields: Fields = {name: field.swapaxes(axis, -1) for name, field in part.fields.items()}
        stack = stack_of(job, fields, part.values.dtype == np.float32)
        if stack is None:
            return cell_solver(job, part)
        own = Use.OWN_BOUNDS in uses
        plain = Plain(
            job,
            stack,
            ends_of_rows(job, fields, stack.single) if own else shared_ends(stack.single),
        )

        def solve(tile: Array) -> Array:
            output = finish(job, plain.sums(tile.swapaxes(axis, -1)), block.notes)
            return np.asarray(output).swapaxes(axis + 1, -1)

        return solve

    # The arrays of a layer span only the levels that it reaches.
    block.each_rule(prepare, _TILE + _TILE // 2 if uses & RANGED else _TILE)
    return NONE_LEFT
