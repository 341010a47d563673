"""What a job knows of its coordinate apart from the positions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


def plain(position: float) -> str:
    """A numeric position as a message shows it."""
    return f"{position:.10g}"


class Traits(NamedTuple):
    """What labels and the spelling of a call reveal about likely mistakes along one axis."""

    #: `outside` is a pair that says one word twice.
    ends_confirmed: bool = False
    #: One `period` was given for several dimensions.
    period_shared: bool = False
    #: Several dimensions were each given a period by name.
    period_confirmed: bool = False
    #: NaN is skipped along a latitude, a longitude or an axis of a curvilinear grid.
    horizontal: bool = False
    #: The coordinate is in Pa, and a bound is a DataArray.
    pascals: bool = False
    #: The coordinate is a longitude, and there are bounds.
    longitude: bool = False
    #: The call names no method.
    method_left_out: bool = False
    #: ``min_coverage=0`` accepts that any share of the range is left out.
    losses_confirmed: bool = False
    #: `weight` is a dict with an entry for this axis, even if that is None.
    weight_named: bool = False
    #: Positions are read in the stack of a measure that is lazy or differs by column.
    stack_read: bool = False
    #: The coordinate of that stack has units, so it does not number the levels.
    has_units: bool = False


@dataclass(frozen=True, slots=True)
class Coordinate:
    """What a rule knows of a coordinate apart from its values."""

    name: str = "x"
    #: Relative precision of the stored positions; lengths that agree within it are equal.
    resolution: float = float(np.finfo(float).eps)
    by_column: bool = False
    show: Callable[[float], str] = field(default=plain, compare=False)
    is_time: bool = False
    #: Only the doubts read these. They never change a result.
    traits: Traits = field(default_factory=Traits)
    #: The name of the variable that holds the bounds of its cells, if they have one.
    bounds: str | None = None

    def span(self, low: float, high: float) -> str:
        """A range of positions, as a message shows it."""
        return f"{self.show(low)} to {self.show(high)}"

    def load_bounds(self) -> str:
        """The remedy for cells that are not where their time stamps made them seem to be."""
        return (
            f"Load the bounds before the call, as in ds[{self.bounds or 'time_bnds'!r}].load(). "
            "They are small, and the data stays lazy."
        )
