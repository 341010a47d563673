"""A block of columns in memory, with its result, and the ways to work through it in tiles."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..core._arrays import Array
from ..core._arrays.product import fold, slabs
from ..core._job import Fields
from ..core._notes import Notes
from .sampling import COLUMNS, some_columns
from .threads import in_threads

Tile: TypeAlias = tuple[slice, ...]
#: Turns a tile of values into its output, which has the bank as a further, first axis.
Solver: TypeAlias = Callable[[Array], Array]
#: What a route returns when it hands no column back.
NONE_LEFT = np.zeros((), bool)
#: Columns that have to be copied are taken in parts of this many values.
_SLAB = 2**22
#: The number of values that a sample of the columns should stay within.
_SAMPLE = 2**15


class Block(NamedTuple):
    """Arrays with their axes in the order of memory. A column is an index along all but `axis`.

    The `fields` broadcast against the `values`, except along `axis`. In `out`, the rows of each
    entry of the bank follow each other along it. A block is *folded* if all its arrays have the
    shape (before, axis, after).
    """

    values: Array
    fields: Fields
    out: Array
    notes: Notes
    threads: int = 1
    axis: int = 1
    #: The weights of each column, if they have been built already.
    weights: Array | None = None

    @property
    def length(self) -> int:
        """The length of a column, or of its output if that is longer."""
        return int(max(self.values.shape[self.axis], self.out.shape[self.axis]))

    @property
    def column_shape(self) -> tuple[int, ...]:
        """The shape of a mask of the columns."""
        return (*self.values.shape[: self.axis], *self.values.shape[self.axis + 1 :])

    @property
    def is_folded(self) -> bool:
        shapes = {array.shape[::2] for array in (self.values, *self.fields.values())}
        return self.values.ndim == 3 and self.axis == 1 and len(shapes) == 1

    @property
    def varying(self) -> list[bool]:
        """For each axis, whether any field differs along it from column to column."""
        axes, fields = range(self.values.ndim), self.fields.values()
        return [k != self.axis and any(field.shape[k] > 1 for field in fields) for k in axes]

    def some_columns(self) -> Array:
        """A sample of the columns, as rows. Of long ones there are fewer."""
        count = min(max(_SAMPLE // self.values.shape[self.axis], 2), COLUMNS)
        return some_columns(self.values, {}, self.axis, count)[0]

    def tiles(self, columns: int, split: Sequence[bool] | None = None) -> list[Tile]:
        """Tiles of about this many `columns`, which `split` some axes and take the others whole."""
        shape = tuple(
            n if k != self.axis and (split is None or split[k]) else 1
            for k, n in enumerate(self.values.shape)
        )
        total, columns = math.prod(shape), max(columns, 1)
        if 2 * total <= columns:
            return [(slice(None),) * len(shape)]
        # Every thread gets the same number of tiles.
        columns = math.ceil(total / (math.ceil(total / columns / self.threads) * self.threads))
        return [within(tile, shape) for tile in slabs(shape, self.axis, columns)]

    def each(self, work: Callable[[Tile], None], columns: int) -> None:
        """Call `work` on tiles of about this many columns."""
        in_threads(work, self.tiles(columns), self.threads)

    def part(self, tile: Tile) -> "Block":
        """The block of one tile, for one thread."""
        fields: Fields = {name: a[within(tile, a.shape)] for name, a in self.fields.items()}
        return Block(self.values[tile], fields, self.out[tile], self.notes, 1, self.axis)

    def put(self, output: Array, tile: Tile = ()) -> None:
        """Store the output of a tile, which has the bank as its first axis."""
        target, axis = self.out[tile], self.axis
        shape = (*target.shape[:axis], len(output), -1, *target.shape[axis + 1 :])
        target.reshape(shape)[...] = np.moveaxis(output, 0, axis)

    def each_rule(self, prepare: Callable[["Block"], Solver], size: int) -> None:
        """Fill the output in tiles of about `size` values, with a solver for each tile of fields.

        That solver serves all the tiles along the axes that the fields lack, such as time.
        """
        varying, shape = self.varying, self.values.shape
        # Axes that run faster in memory than any that the fields have are best left whole.
        last = max(k for k, varies in enumerate(varying) if varies or k == self.axis)
        outer = self.tiles(size // (self.length * math.prod(shape[last + 1 :])), varying)

        def work(tile: Tile) -> None:
            part = self.part(tile)._replace(threads=self.threads if len(outer) == 1 else 1)
            solve, own = prepare(part), math.prod(np.compress(varying, part.values.shape).tolist())
            inner = part.tiles(size // (self.length * own), [not varies for varies in varying])
            in_threads(lambda at: part.put(solve(part.values[at]), at), inner, part.threads)

        in_threads(work, outer, self.threads)

    def in_folded(self, solve: Callable[["Block"], None]) -> None:
        """Solve the block as folded ones. Arrays that do not fold as they lie are copied."""
        axis, shape = self.axis, self.values.shape
        fields: Fields = {name: self._spread(array) for name, array in self.fields.items()}
        long = [array for array in (self.values, *fields.values()) if array.shape[axis] > 1]
        whole = all(array.flags.c_contiguous for array in long)
        for tile in [()] if whole else slabs(shape, axis, _SLAB):
            target = self.out[tile]
            out = target if target.flags.c_contiguous else np.empty(target.shape, target.dtype)
            own: Fields = {name: fold(array[tile], axis) for name, array in fields.items()}
            solve(Block(fold(self.values[tile], axis), own, fold(out, axis), *self[3:5]))
            if out is not target:
                target[...] = out

    def redo(self, chosen: Array, solve: Callable[["Block"], object]) -> None:
        """Solve the columns in the mask `chosen` as folded blocks of their own."""
        places, step = np.nonzero(chosen[None]), max(_SLAB // self.length, 1)

        def columns(array: Array) -> Array:
            return np.moveaxis(array, self.axis, -1)[None]

        for start in range(0, len(places[0]), step):
            at = tuple(index[start : start + step] for index in places)
            fields: Fields = {
                name: columns(self._spread(array))[at][..., None]
                for name, array in self.fields.items()
            }
            out = np.empty((len(at[0]), self.out.shape[self.axis], 1), self.out.dtype)
            solve(Block(columns(self.values)[at][..., None], fields, out, *self[3:5]))
            columns(self.out)[at] = out[..., 0]

    def _spread(self, field: Array) -> Array:
        """A field broadcast to all the columns."""
        shape = list(self.values.shape)
        shape[self.axis] = field.shape[self.axis]
        return field if field.shape == tuple(shape) else np.broadcast_to(field, shape)


def within(tile: Tile, shape: Sequence[int]) -> Tile:
    """The part of an array of this `shape` that broadcasts against a tile."""
    return tuple(index if n > 1 else slice(None) for index, n in zip(tile, shape, strict=True))


class Batch:
    """Gives the arrays of a block the shapes that a `Source` takes, and takes those away again.

    Its columns are those along the axes that are `own`. All the others go to the last axis, R.
    """

    def __init__(self, block: Block, own: Sequence[bool]) -> None:
        leading = [k for k, is_own in enumerate(own) if is_own]
        shared = [k for k, is_own in enumerate(own) if not is_own and k != block.axis]
        self.order = [*leading, block.axis, *shared]
        self.shape = tuple(block.values.shape[k] for k in leading)
        self.fields: Fields = {name: self.folded(a)[..., 0] for name, a in block.fields.items()}

    def folded(self, array: Array) -> Array:
        """An array of the block, or a tile along the shared axes, as (columns, axis, R)."""
        array, count = array.transpose(self.order), len(self.shape)
        full = np.broadcast_to(array, (*self.shape, *array.shape[count:]))
        return full.reshape(math.prod(self.shape), array.shape[count], -1)

    def unfolded(self, output: Array, tile: Sequence[int] | None = None) -> Array:
        """An `output` (bank, columns, rows, R) laid out as a `tile` of this shape, if R > 1."""
        rest = [1 if tile is None else tile[k] for k in self.order[len(self.shape) + 1 :]]
        shape = len(output), math.prod(self.shape), output.shape[2], math.prod(rest)
        output = np.broadcast_to(output, shape).reshape(shape[0], *self.shape, shape[2], *rest)
        return output.transpose(0, *(1 + np.argsort(self.order)))

    def solver(self, solve: Solver) -> Solver:
        """A solver for tiles, from one that turns (columns, N, R) into (bank, columns, rows, R)."""
        return lambda tile: self.unfolded(solve(self.folded(tile)), tile.shape)
