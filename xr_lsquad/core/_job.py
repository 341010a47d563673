"""One call along one axis, with its options checked and its positions as plain floats."""

from collections.abc import Hashable
from dataclasses import dataclass, field, fields, is_dataclass, replace
from enum import Enum
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from ._arrays import Array, cached_property
from ._arrays.product import result_dtype
from ._coordinate import Coordinate
from ._notes import Notes
from ._uses import RANGED, Use, option, uses_of
from ._weight.forms import Weight

if TYPE_CHECKING:
    from ._shared import SharedRule
    from ._sources import Source

FieldName: TypeAlias = (
    Literal["x", "low", "high", "interfaces", "size", "weights"]
    | Literal["a", "b", "origin", "starts", "stops", "by", "by_first", "by_second"]
)
#: The arrays that differ by column. Each takes the place of the job's attribute of that name.
Fields: TypeAlias = dict[FieldName, Any]
_FIELD_USES: dict[FieldName, Use] = {
    "x": Use.OWN_POSITIONS,
    "low": Use.OWN_POSITIONS,
    "high": Use.OWN_POSITIONS,
    "interfaces": Use.OWN_POSITIONS,
    "size": Use.OWN_SIZES,
    "a": Use.OWN_BOUNDS | Use.BOUNDS,
    "b": Use.OWN_BOUNDS | Use.BOUNDS,
    "origin": Use.OWN_BOUNDS | Use.ORIGIN,
    "starts": Use.OWN_BOUNDS,
    "stops": Use.OWN_BOUNDS,
    "by": Use.NOTHING,
    "by_first": Use.BY_ENDS,
    "by_second": Use.BY_ENDS,
    "weights": Use.NOTHING,
}
_METHOD_USES = {
    "composite": Use.NOTHING,
    "ls": Use.LS,
    "nnls": Use.NNLS,
    "reference": Use.REFERENCE,
}


@dataclass(frozen=True, eq=False)
class Points:
    """The values are samples at the positions `x`."""

    x: Array | None = option(None, Use.NOTHING)
    #: Where `x` is a segment of a longer axis, the degrees that its pieces have on that axis.
    ceiling: Array | None = option(None, Use.SEGMENT)

    @property
    def length(self) -> int:
        """The number of samples, if all columns share their positions."""
        return 0 if self.x is None else len(self.x)


@dataclass(frozen=True, eq=False)
class Cells:
    """The values are means over cells, which have two ends in either order, or sizes, or both.

    Cells that have only sizes are stacked from 0 in the order of `x`, or else as they are stored.
    Beside their ends, `x` may hold the stamps.
    """

    low: Array | None = option(None, Use.NOTHING)
    high: Array | None = option(None, Use.NOTHING)
    size: Array | None = option(None, Use.NOTHING)
    x: Array | None = option(None, Use.NOTHING)
    #: The start and stop of the cells that count, where the others serve only as neighbours.
    only: tuple[int, int] | None = option(None, Use.SEGMENT)

    @property
    def length(self) -> int:
        """The number of cells, if all columns share them."""
        return next((len(array) for array in (self.low, self.size) if array is not None), 0)

    @property
    def are_spread(self) -> bool:
        """Whether they have both ends and sizes. Each size is spread evenly between its ends."""
        return self.size is not None and self.low is not None


@dataclass(frozen=True, eq=False)
class Whole:
    """The verb with one row, from bound to bound."""


@dataclass(frozen=True, eq=False)
class Binned:
    """The verb with a row for each of some ascending bins, which all columns share."""

    #: Their low and high edges, of shape (2, bins). They may leave gaps, but do not overlap.
    edges: Array = field(metadata={"use": Use.BINS})
    #: Whether they are periods of the calendar, which count only as far as the record goes.
    calendar: bool = option(False, Use.NOTHING)
    #: Whether a cell of no width that lies on an edge belongs to the bin that starts there.
    closed_left: bool = option(False, Use.NOTHING)
    #: For a climatology, the rows that each bin is added to, or -1. The shape is (any, bins).
    groups: Array | None = option(None, Use.GROUPS)


@dataclass(frozen=True, eq=False)
class OwnBins:
    """The same for bins that differ by column, from the fields "starts" to "stops"."""

    count: int = field(metadata={"use": Use.OWN_BINS})


@dataclass(frozen=True, eq=False)
class Listed:
    """The verb with a row for each of any ranges, which may overlap and come in any order."""

    count: int = field(metadata={"use": Use.LISTED})
    #: Their ends, unless those are fields. None stands for that end of the samples.
    starts: Array | None = option(None, Use.NOTHING)
    stops: Array | None = option(None, Use.NOTHING)
    #: Whether a descending range changes the sign, as bounds do and the edges of bins do not.
    signed: bool = option(False, Use.NOTHING)


@dataclass(frozen=True, eq=False)
class Running:
    """The verb with a row for each sample, which reaches from the origin to it."""

    origin: float | None = option(None, Use.ORIGIN)
    reverse: bool = option(False, Use.NOTHING)


@dataclass(frozen=True, eq=False)
class Classes:
    """The verb with a row for each bin of another variable, which comes as fields."""

    #: The ascending edges of the bins, in the units of that variable.
    edges: Array = field(metadata={"use": Use.CLASSES})
    #: Whether its pairs are in the order of the cells' own bounds, and not in that of storage.
    like_bounds: bool = option(False, Use.NOTHING)


Verb: TypeAlias = Whole | Binned | OwnBins | Listed | Running | Classes


class Output(Enum):
    """What a job gives for each row. The names of sums are those of `Sums`."""

    INTEGRAL = Use.INTEGRAL
    MEAN = Use.MEAN
    #: Sums in double precision, to be added to others: the total, or all that a mean needs.
    TOTAL = Use.TOTAL
    SUMS = Use.SUMS
    #: The two sums whose ratio is the coverage.
    COUNTED = Use.COUNTED
    ASKED = Use.ASKED
    #: In place of one row, the weight of each sample in the integral or in the mean.
    WEIGHTS = Use.WEIGHTS
    MEAN_WEIGHTS = Use.MEAN_WEIGHTS
    #: The error that is due to what the samples do not resolve.
    ERROR = Use.ERROR


SumName: TypeAlias = Literal["total", "divisor", "counted", "asked"]
_SUMS: dict[Output, tuple[SumName, ...]] = {
    Output.TOTAL: ("total",),
    Output.SUMS: ("total", "divisor", "counted"),
    Output.COUNTED: ("counted",),
    Output.ASKED: ("asked",),
}


@dataclass
class Built:
    """What has been worked out from a job, and is kept with it so that it is worked out once."""

    #: For positions and bounds that all columns share.
    source: "Source | None" = None
    rule: "SharedRule | None" = None
    notes: Notes | None = None
    doubts: Notes | None = None
    #: For a climatology, the job for its single periods.
    ungrouped: "Job | None" = None
    #: The job as a node of a dask graph.
    node: Any = None


@dataclass(frozen=True, eq=False)
class Job:
    """What to compute. The result has two axes in place of the data's one: bank, and row.

    A new field asks for `Use.UNLISTED` unless it is an `option`, so no quick route ignores it.
    """

    source: Points | Cells = field(metadata={"use": Use.NOTHING})
    verb: Verb = option(Whole(), Use.NOTHING)
    output: Output = option(Output.INTEGRAL, Use.NOTHING)
    #: "composite", "ls", "nnls", or "reference": the bolder rule that error estimates compare with.
    method: str = option("composite", Use.NOTHING)
    degree: int | None = option(None, Use.DEGREE)
    a: float | None = option(None, Use.BOUNDS)
    b: float | None = option(None, Use.BOUNDS)
    outside: tuple[str, str] = option(("extrapolate", "extrapolate"), Use.NOTHING)
    period: float | None = option(None, Use.PERIOD)
    max_gap: float | None = option(None, Use.NOTHING)
    skipna: bool = option(False, Use.SKIPNA)
    #: One weight function, or a bank of them.
    weights: tuple[Weight, ...] = option((None,), Use.WEIGHT)
    complex_weight: bool = option(False, Use.COMPLEX_WEIGHT)
    #: Whether a column without a valid cell gives 0 and not NaN, as a part of a larger sum must.
    empty_is_zero: bool = option(False, Use.NOTHING)
    coordinate: Coordinate = option(Coordinate(), Use.NOTHING)
    #: What the job will ask for besides, once its lazy options have been computed.
    pending: Use = option(Use.NOTHING, Use.NOTHING)

    def __post_init__(self) -> None:
        if self.period is not None and not self.is_composite:
            raise ValueError(
                f"period={self.period:g} does not work with method={self.method!r}, because one "
                "polynomial cannot close the loop. Use method='composite'."
            )

    @cached_property
    def built(self) -> Built:
        """A changed copy of the job starts with nothing built."""
        return Built()

    @cached_property
    def _uses(self) -> Use:
        found = uses_of(self) | uses_of(self.source) | uses_of(self.verb) | self.pending
        found |= self.output.value | _METHOD_USES.get(self.method, Use.UNLISTED)
        implied = {
            Use.POINTS: self.cells is None,
            Use.CELLS: self.cells is not None,
            Use.RUNNING: isinstance(self.verb, Running),
            Use.HOLD: "hold" in self.outside,
            Use.BANK: len(self.weights) > 1,
            # Cells were laid out with their gaps, so for them the option has done its work.
            Use.MAX_GAP: self.cells is None and self.max_gap not in (None, np.inf),
        }
        for use, given in implied.items():
            found |= use if given else Use.NOTHING
        return found

    def uses(self, fields: Fields) -> Use:
        """All that the job asks for, with these `fields`."""
        found = self._uses
        for name in fields:
            found |= _FIELD_USES[name]
        # Without a range, nothing is held and no cell is cut, so those options have no effect.
        if not found & RANGED:
            found &= (
                ~Use.HOLD
                if self.cells is None or Use.BY_ENDS in found
                else ~(Use.HOLD | Use.DEGREE)
            )
        return found

    @property
    def x(self) -> Array | None:
        """The positions of points, if all columns share them."""
        return self.source.x if isinstance(self.source, Points) else None

    @property
    def cells(self) -> Cells | None:
        """The source, if the values are cell means."""
        return self.source if isinstance(self.source, Cells) else None

    @property
    def edges(self) -> Array | None:
        """The edges of bins that all columns share."""
        return self.verb.edges if isinstance(self.verb, Binned) else None

    @property
    def by_calendar(self) -> bool:
        """Whether the rows are periods of the calendar."""
        return isinstance(self.verb, Binned) and self.verb.calendar

    @property
    def by_edges(self) -> bool:
        """Whether the rows are bins whose edges act as bounds."""
        return isinstance(self.verb, Binned | OwnBins | Listed) and not self.by_calendar

    @property
    def origin(self) -> float | None:
        """Where a cumulative integral is 0, if that is given and all columns share it."""
        return self.verb.origin if isinstance(self.verb, Running) else None

    @property
    def is_composite(self) -> bool:
        """Whether the method has a piece for each interval, and not one polynomial for all."""
        return self.method in ("composite", "reference")

    @property
    def divides(self) -> bool:
        """Whether the output is a mean, or the weights of one."""
        return self.output in (Output.MEAN, Output.MEAN_WEIGHTS)

    @property
    def gives_weights(self) -> bool:
        """Whether the output has an entry for each sample in place of each row."""
        return self.output in (Output.WEIGHTS, Output.MEAN_WEIGHTS)

    @cached_property
    def sums(self) -> tuple[SumName, ...]:
        """The sums that make up the output, one after another along the bank, if it is sums."""
        if self.output is Output.SUMS and Use.WEIGHT not in self._uses:
            return "total", "divisor"  # What counted is the size of the divisor.
        return _SUMS.get(self.output, ())

    @property
    def bank(self) -> int:
        """The number of results for each row."""
        return len(self.weights) * max(len(self.sums), 1)

    def rows(self, length: int) -> int:
        """The number of results in a column of `length` samples, for one entry of the bank."""
        verb = self.verb
        if isinstance(verb, Whole):
            return length if self.gives_weights else 1
        if isinstance(verb, Binned):
            return int(verb.edges.shape[1] if verb.groups is None else verb.groups.max() + 1)
        if isinstance(verb, Classes):
            return len(verb.edges) - 1
        return length if isinstance(verb, Running) else verb.count

    def dtype(self, data: np.dtype) -> np.dtype:
        """The type of the result."""
        if self.output is Output.ERROR:
            return np.finfo(result_dtype(data, float)).dtype
        kind = complex if self.complex_weight else float
        if self.sums:
            return np.result_type(data, kind, float)
        return np.dtype(kind) if self.gives_weights else result_dtype(data, kind)

    def in_sums(self) -> "Job":
        """The job whose outputs can be added up, and then be made into this one's by `finish`."""
        output = {Output.INTEGRAL: Output.TOTAL, Output.MEAN: Output.SUMS}.get(self.output)
        return self if output is None else replace(self, output=output)

    def key(self) -> Hashable:
        """All that decides the result, by value; None if that cannot be known."""
        if any(weight is not None and weight.key is None for weight in self.weights):
            return None
        weights = tuple(None if weight is None else weight.key for weight in self.weights)
        others = (getattr(self, item.name) for item in fields(self) if item.name != "weights")
        return weights, *map(_by_value, others)


def _by_value(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if is_dataclass(value) and not isinstance(value, Coordinate):
        return type(value).__name__, *(_by_value(getattr(value, f.name)) for f in fields(value))
    return value
