"""The parts of cells, assigned to rows by the classes of another variable."""

import numpy as np

from .._arrays import Array
from .._classes import classes_of, shares_of
from .._job import Classes, Fields
from .layout import Layout
from .narrow import Narrow
from .parts import Parts


def by_ends(fields: Fields) -> tuple[Array, Array]:
    """`by` at the first and second end of each cell. They are one array if it has one value.

    Where one end is NaN, as on the sea floor, `by` stays level at the value of the other.
    """
    if "by" in fields:
        return fields["by"], fields["by"]
    first, second = fields["by_first"], fields["by_second"]
    return (
        np.asarray(np.where(np.isnan(first), second, first)),
        np.asarray(np.where(np.isnan(second), first, second)),
    )


class Sorter:
    """Knows `by` at the low and the high end of each cell of a batch, in the order of storage."""

    def __init__(
        self, verb: Classes, fields: Fields, ends: tuple[Array, Array], given: Array | None
    ) -> None:
        """`given` is the first end of each cell as the user gave it, if the cells have ends."""
        (low, high), (first, second) = ends, by_ends(fields)
        self.edges, self.count, self.length = verb.edges, len(verb.edges) - 1, low.shape[1]
        if given is not None and (verb.like_bounds or self.length == 1):
            upwards = given < high
        else:
            upwards = np.nansum(np.sign(np.diff(low + high)), axis=1, keepdims=True) >= 0
        upwards = np.broadcast_to(upwards, low.shape)
        self.at_low, self.at_high = (
            np.where(upwards, *pair).ravel() for pair in ((first, second), (second, first))
        )
        #: The cells that are in some class, if only one outside the bins.
        self.known = ~(np.isnan(self.at_low) | np.isnan(self.at_high))[:, None]

    def parts(self, parts: Parts, layout: Layout) -> Parts:
        """The parts of one row a column, cut where `by` crosses an edge and put into the bins."""
        stored = layout.stored.take(parts.cell)
        shares = shares_of(self.at_low[stored], self.at_high[stored], self.edges)
        parts = parts.select(shares.item)
        low, high = layout.low.take(parts.cell), layout.high.take(parts.cell)
        parts = parts._replace(
            row=parts.row * self.count + shares.bin,
            low=np.fmax(
                parts.low, np.where(shares.start > 0, low + shares.start * (high - low), low)
            ),
            high=np.fmin(
                parts.high, np.where(shares.stop < 1, low + shares.stop * (high - low), high)
            ),
        )
        parts = parts.select(parts.high > parts.low)
        return parts.select(np.argsort(parts.row, kind="stable"))

    def narrow(self, cells: Narrow) -> Narrow:
        """The same for cells of no width, whose size is shared out."""
        shares = shares_of(self.at_low[cells.stored], self.at_high[cells.stored], self.edges)
        row, stored, position, size = (array[shares.item] for array in cells)
        return Narrow(
            row * self.count + shares.bin, stored, position, size * (shares.stop - shares.start)
        )

    def holds(self, stored: Array, side: int) -> Array:
        """Which bin holds the outer end of the cells `stored` (columns, R), as a mask over bins."""
        found = classes_of((self.at_high if side else self.at_low)[stored], self.edges)
        return np.asarray(found[:, None] == 1 + np.arange(self.count)[:, None])
