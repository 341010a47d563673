"""The route for a shared coordinate on which the columns have only a few patterns of NaN.

The columns of a group, such as those with one depth of the sea floor, share one rule.
"""

from functools import partial

import numpy as np

from ..core._arrays import Array
from ..core._fast.kernels import Kernel, worth_compiling
from ..core._fast.patterns import valid_range
from ..core._job import Job
from ..core._shared import SharedRule
from ..core._sources import source_for
from .block import Block, Tile
from .shared import apply_rule

_SECONDS = 1e-8
# A rule of its own pays for a group of at least this many columns and values.
_COLUMNS, _VALUES = 16, 4096
_MOST_RULES = 256


def by_patterns(job: Job, block: Block) -> Array | None:
    """Fill the block's output if its columns form few enough groups."""
    most = min(block.values[:, 0].size // _COLUMNS, block.values.size // _VALUES, _MOST_RULES)
    if (patterns := find_patterns(block, most)) is None:
        return None
    masks, index = patterns
    for k, mask in enumerate(masks):
        rule = SharedRule(job, source_for(job, {}, mask[None]), len(mask))
        block.notes.update(rule.notes)
        block.redo(index == k, partial(apply_rule, rule))
    # In a dense product, an infinite value spreads to rows in which it has no weight.
    return np.asarray(np.isinf(block.values).any(axis=1))


def factorise(codes: Array, size: int) -> tuple[Array, Array]:
    """The distinct values of `codes`, all below `size`, and the index of each code among them."""
    if size > max(codes.size, 2**16):
        distinct, index = np.unique(codes, return_inverse=True)
        return distinct, index.reshape(codes.shape)
    present = np.zeros(size, bool)
    present[codes] = True
    return np.flatnonzero(present), (present.cumsum() - 1)[codes]


def find_patterns(block: Block, most: int) -> tuple[Array, Array] | None:
    """The distinct masks of NaN and each column's index among them; None if there are over `most`.

    Most columns are valid from one level to another, like the sea above its floor. Those are
    grouped by the two levels, which needs no sorting.
    """
    values = block.values
    length, columns = values.shape[1], (values.shape[0], values.shape[2])
    if values.dtype.kind not in "fc":
        return np.zeros((1, length), bool), np.zeros(columns, np.intp)
    sample = np.isnan(block.some_columns())
    if len(sample) > 1 and len({row.tobytes() for row in sample}) == len(sample):
        # The NaNs are scattered, which shows without a pass over the data.
        return None
    codes, holed = np.empty(columns, np.intp), (length + 1) ** 2
    compiled = is_compiled(valid_range, values)

    def work(tile: Tile) -> None:
        if compiled:
            valid_range(values, *corners(tile, values), codes)
            return
        valid = ~np.isnan(values[tile])
        first, count = valid.argmax(axis=1), valid.sum(axis=1)
        stop = np.where(count, length - valid[:, ::-1].argmax(axis=1), 0)
        codes[tile[::2]] = np.where(stop - first == count, first * (length + 1) + stop, holed)

    block.each(work, max(2**20 // length, 1))
    distinct, index = factorise(codes, holed + 1)
    if len(distinct) > most:
        return None
    first, stop = np.divmod(distinct[distinct != holed, None], length + 1)
    masks = (np.arange(length) < first) | (np.arange(length) >= stop)
    if distinct[-1] == holed:
        before, after = np.nonzero(codes == holed)
        absent = np.isnan(values).transpose(0, 2, 1)[before, after]
        bits = np.ascontiguousarray(np.packbits(absent, axis=1))
        _, example, which = np.unique(
            bits.view(f"V{bits.shape[1]}")[:, 0], return_index=True, return_inverse=True
        )
        index[before, after] = len(masks) + which
        masks = np.concatenate([masks, absent[example]])
    return (masks, index) if len(masks) <= most else None


def is_compiled(loop: Kernel, values: Array) -> bool:
    """Whether a loop over this array is to be used in place of NumPy."""
    suits = values.dtype in (np.float32, np.float64) and values.flags.c_contiguous
    return suits and worth_compiling((loop,), _SECONDS * values.size)


def corners(tile: Tile, values: Array) -> tuple[int, ...]:
    """The start and stop of a tile before the axis, and after it."""
    return tile[0].indices(values.shape[0])[:2] + tile[2].indices(values.shape[2])[:2]
