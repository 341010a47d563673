"""The routes for constant cells that are in order, which clip their interfaces to each row."""

from functools import cache

import numpy as np

from ..core._arrays import Array
from ..core._cells.layout import rounding_shares
from ..core._cells.plain import Plain, RowEnds, ends_of_rows, stack_of
from ..core._fast.cells import sum_cells
from ..core._fast.kernels import or_numpy, worth_compiling
from ..core._job import Fields, Job, Running
from ..core._rows import edges_of, limits_of
from ..core._sums import Sums, finish
from ..core._uses import RANGED, Use
from .block import NONE_LEFT, Block, Solver, Tile
from .general import cell_solver

#: The values in a tile. It holds only a few arrays of that size.
_TILE = 2**20
#: Smaller arrays gain nothing here, and keep the double precision of the general route.
_SMALL = 2**12
#: Each row takes a pass over the cells. With more rows than this, the general route is quicker.
_MOST_ROWS = 64
#: From this many rows on the compiled walk is quicker. NumPy takes about so many seconds a value.
_MANY_ROWS, _SECONDS = 6, 5e-8
_WALKED_TILE = 2**18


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
    def shared_ends(single: bool) -> RowEnds:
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


def compiled_cells_pay(job: Job, block: Block) -> bool:
    """Whether the block has so many rows by column that one walk beats a pass for each."""
    many = bool(block.fields) and job.rows(0) >= _MANY_ROWS
    return many and worth_compiling((sum_cells,), _SECONDS * block.values.size)


@or_numpy
def by_compiled_cells(job: Job, block: Block) -> Array | None:
    """Fill the block's output in a compiled loop. Tiles that are out of order are handed back."""
    if not sum_cells.is_compiled() or not job.uses(block.fields) & RANGED:
        return None
    handed_back = np.zeros(block.column_shape, bool)

    def work(tile: Tile) -> None:
        part = block.part(tile)
        fields: Fields = {name: field.swapaxes(1, 2) for name, field in part.fields.items()}
        if (stack := stack_of(job, fields, single=False)) is None or stack.density is not None:
            handed_back[tile[::2]] = True
            return
        before, _, after = part.values.shape

        def folded(array: Array) -> Array:
            array = array if array.dtype == np.float32 else array.astype(float, copy=False)
            return np.broadcast_to(array, (before, after, array.shape[-1])).swapaxes(1, 2)

        low, high, _, sign = (np.atleast_1d(each) for each in limits_of(job, fields))
        sums = np.empty((2, before, job.rows(0), after))
        present = np.empty((before, 1, after), bool)
        sum_cells(
            folded(stack.interfaces),
            folded(part.values[:, :: stack.step].swapaxes(1, 2)),
            *map(folded, edges_of(job, fields)),
            folded(np.concatenate([low, high], axis=-1)),
            *(job.skipna, rounding_shares(job), sums, present),
        )
        found = Sums(sums[:1], sums[1:], present=present[None]).signed(folded(sign))
        part.put(finish(job, found, block.notes))

    block.each(work, _WALKED_TILE // block.length)
    return handed_back
