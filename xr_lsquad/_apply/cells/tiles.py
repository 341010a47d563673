"""Cut arrays into tiles of columns, and work through those on several threads."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...core._arrays.product import slabs
from ..block import Tile
from ..threads import in_threads


def tiles_of(shape: Sequence[int], split: Sequence[bool], axis: int, columns: int) -> list[Tile]:
    """Tiles of about this many `columns`, which `split` some dimensions and take the rest whole."""
    part = tuple(n if split[k] and k != axis else 1 for k, n in enumerate(shape))
    if math.prod(part) <= columns:
        return [(slice(None),) * len(shape)]
    return [within(tile, part) for tile in slabs(part, axis, columns)]


def within(tile: Tile, shape: Sequence[int]) -> Tile:
    """The part of an array of this `shape` that broadcasts against a tile."""
    return tuple(index if n > 1 else slice(None) for index, n in zip(tile, shape, strict=True))


def each(work: Callable[[Tile], None], tiles: list[Tile], threads: int) -> None:
    """Call `work` on every tile. Infinite and missing cells are no cause for NumPy to warn."""
    in_threads(np.errstate(all="ignore")(work), tiles, threads)
