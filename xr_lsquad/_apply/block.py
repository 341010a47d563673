"""A block of columns in memory, with its result and the threads that may work on it."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..core._arrays import Array
from ..core._arrays.product import slabs
from ..core._job import Fields
from ..core._notes import Notes
from .sampling import some_columns
from .threads import in_threads

Tile: TypeAlias = tuple[slice, ...]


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


def as_rows(tile: Array) -> Array:
    """A folded array with a row for each column."""
    return tile.transpose(0, 2, 1).reshape(-1, tile.shape[1])


def put_rows(target: Array, rows: Array) -> None:
    """The inverse of `as_rows`."""
    target[...] = rows.reshape(target.shape[0], target.shape[2], -1).transpose(0, 2, 1)
