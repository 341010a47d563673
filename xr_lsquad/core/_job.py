"""One call along one axis, with its options checked and its positions as plain floats."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ._arrays import Array
from ._arrays.product import result_dtype
from ._weight.forms import Weight

Verb: TypeAlias = Literal["integrate", "bins", "cumulative", "weights", "roughness"]

#: Arrays that take the place of a job's `x`, `a`, `b` or `origin` where these differ by column.
Fields: TypeAlias = dict[str, Any]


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


class Cells(NamedTuple):
    """The cells' two ends, in either order, or their sizes. Fields of the same names go by column.

    Cells that have only sizes are stacked from 0 in the order of `x`, or else as they are stored.
    Beside their ends, `x` may hold the stamps.
    """

    low: Array | None = None
    high: Array | None = None
    size: Array | None = None
    x: Array | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """What to compute. The result has two axes in place of the data's one: weight, and row."""

    verb: Verb
    method: str
    degree: int | None
    outside: tuple[str, str]
    period: float | None = None
    max_gap: float | None = None
    skipna: bool = False
    coordinate: Coordinate = field(default_factory=Coordinate)
    #: One weight function, or a bank of them.
    weights: tuple[Weight, ...] = (None,)
    complex_weight: bool = False
    #: The positions, if all columns share them, and the bounds.
    x: Array | None = None
    a: float | None = None
    b: float | None = None
    mean: bool = False
    origin: float | None = None
    reverse: bool = False
    #: The low and high edges of the bins, shape (2, bins), and whether the samples cut them short.
    edges: Array | None = None
    clip_edges: bool = False
    #: Use the less cautious composite rule that error estimates compare with.
    reference: bool = False
    #: The degrees of the pieces, where `x` is a stretch of a longer axis.
    ceiling: Array | None = None
    #: The cells that the values are means over. None if they are point values.
    cells: Cells | None = None
    #: For cells, the sums to give in place of the result: names of the attributes of `Sums`.
    parts: tuple[str, ...] = ()
    #: Holds the shared rule once it is built, so that it travels with the job.
    memo: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.period is not None and self.method != "composite":
            raise ValueError(
                f"period={self.period:g} does not work with method={self.method!r}, because one "
                "polynomial cannot close the loop. Use method='composite'."
            )

    @property
    def bank(self) -> int:
        """The number of results for each row."""
        return len(self.weights) * max(len(self.parts), 1)

    @property
    def is_default_rule(self) -> bool:
        """Whether it is the composite rule itself, not its reference, with a weight of 1."""
        return self.method == "composite" and self.weights == (None,) and not self.reference

    def rows(self, length: int) -> int:
        """The number of results in a column of `length` samples, for one weight function."""
        if self.edges is not None:
            return int(self.edges.shape[1])
        return length if self.verb in ("cumulative", "weights") else 1

    def row_edges(self) -> Array:
        """A copy of the `edges`. Without bins, there is one row that reaches over everything."""
        return np.array([[-np.inf], [np.inf]] if self.edges is None else self.edges, float)

    def dtype(self, data: np.dtype) -> np.dtype:
        """The type of the result."""
        if self.verb == "roughness":
            return np.finfo(result_dtype(data, float)).dtype
        kind = complex if self.complex_weight else float
        if self.parts:
            return np.result_type(data, kind, float)
        return np.dtype(kind) if self.verb == "weights" else result_dtype(data, kind)

    def key(self) -> Hashable:
        """All that decides the result, by value; None if that cannot be known."""
        if any(weight is not None and weight.key is None for weight in self.weights):
            return None
        names = (item.name for item in fields(self) if item.name not in ("weights", "memo"))
        values = [getattr(self, name) for name in names if name != "cells"]
        values += self.cells or ()
        return (
            *(value.tobytes() if isinstance(value, np.ndarray) else value for value in values),
            *(None if weight is None else weight.key for weight in self.weights),
        )
