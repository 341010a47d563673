"""Pick a few columns that stand for a whole array, and tell which of them are incomplete."""

import math

import numpy as np

from ..core._arrays import Array
from ..core._job import Fields
from .limits import common_shape

COLUMNS = 64


def some_columns(
    values: Array, fields: Fields, axis: int, count: int = COLUMNS
) -> tuple[Array, Fields]:
    """The same columns from all over the `values` and each of their `fields`, as rows."""
    shape = common_shape([values, *fields.values()])
    shape = (1, *shape[:axis], *shape[axis + 1 :])
    total = math.prod(shape)
    # Steps of the golden ratio fall in with no pattern of the grid.
    scattered = (0.5 + np.arange(count) * (math.sqrt(5) - 1) / 2) % 1 * total
    index = np.unravel_index(np.arange(total) if total <= count else scattered.astype(int), shape)

    def rows(array: Array) -> Array:
        return np.broadcast_to(np.moveaxis(array, axis, -1), (*shape, array.shape[axis]))[index]

    return rows(values), {name: rows(field) for name, field in fields.items()}


def ragged(absent: Array, fields: Fields) -> Array:
    """The columns, along the last axis, that lack some of their values but not all."""
    lost = absent & ~np.isnan(fields["x"]) if "x" in fields else absent
    return np.asarray(lost.any(axis=-1) & ~absent.all(axis=-1))
