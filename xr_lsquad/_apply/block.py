"""A block of columns in memory, with its result and the threads that may work on it."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..core._arrays import Array
from ..core._arrays.product import slabs
from ..core._compiled.kernels import kernel, or_numpy, worth_compiling
from ..core._compiled.loops import each, lesser, shift
from ..core._job import Fields
from ..core._notes import Notes
from .sampling import some_columns
from .threads import in_threads

Tile: TypeAlias = tuple[slice, ...]

_TURN_SECONDS = 2e-9


class Block(NamedTuple):
    """All arrays are folded to (before, axis, after); a column is a pair (before, after)."""

    values: Array
    fields: Fields
    out: Array
    notes: Notes
    threads: int

    def each(self, work: Callable[[Tile], None], columns: int) -> None:
        """Call `work` on tiles of about this many columns."""
        shape = (self.values.shape[0], 1, self.values.shape[2])
        total = shape[0] * shape[2]
        if 2 * total > columns:
            # Every thread gets the same number of tiles.
            columns = math.ceil(total / (math.ceil(total / columns / self.threads) * self.threads))
        in_threads(work, list(slabs(shape, 1, columns)), self.threads)

    def some_columns(self) -> Array:
        """A sample of the columns, as rows."""
        return some_columns({"values": self.values}, 1)["values"]

    def redo(self, chosen: Array, solve: Callable[["Block"], None]) -> None:
        """Solve the columns in the mask `chosen` as a block of their own."""
        before, after = np.nonzero(chosen)
        step = max(2**22 // max(self.values.shape[1], self.out.shape[1]), 1)
        for start in range(0, len(before), step):
            at = before[start : start + step], slice(None), after[start : start + step]
            fields = {name: array[at][..., None] for name, array in self.fields.items()}
            out = np.empty((len(at[0]), self.out.shape[1], 1), self.out.dtype)
            solve(self._replace(values=self.values[at][..., None], fields=fields, out=out))
            self.out[at] = out[..., 0]


@or_numpy
def as_rows(tile: Array) -> Array:
    """A folded array with a row for each column."""
    if min(tile.shape[1:]) > 1 and tile.dtype in (np.float32, np.float64):
        flags = tile.flags
        loop = _turn.variant(
            tile.dtype.char, flags.c_contiguous, flags.f_contiguous, flags.writeable
        )
        if worth_compiling((loop,), _TURN_SECONDS * tile.size):
            return np.asarray(loop(tile))
    return tile.transpose(0, 2, 1).reshape(-1, tile.shape[1])


@kernel(seconds=0.5)
def _turn(tile: Array) -> Array:
    before, length, after = tile.shape
    rows = np.empty((before * after, length))
    for p in range(before):
        # A patch of 64 by 16 values stays in the cache, so that each line is read only once.
        for top in range(0, length, 64):
            for left in range(0, after, 16):
                for j in each(top, lesser(top + 64, length)):
                    for q in each(left, lesser(left + 16, after)):
                        rows[shift(q, p * after), j] = tile[p, j, q]
    return rows


def put_rows(target: Array, rows: Array) -> None:
    """The inverse of `as_rows`."""
    target[...] = rows.reshape(target.shape[0], target.shape[2], -1).transpose(0, 2, 1)
