"""The words in which a job says what it asks for, and a route says what it accepts."""

from dataclasses import field, fields
from enum import Flag, auto
from typing import Any

import numpy as np


class Use(Flag):
    """One thing that a job can ask for."""

    NOTHING = 0

    # What the values are.
    POINTS = auto()
    CELLS = auto()

    # The verb, unless it is one integral over the whole range.
    BINS = auto()
    OWN_BINS = auto()
    GROUPS = auto()
    LISTED = auto()
    RUNNING = auto()
    CLASSES = auto()

    # The members of `Output`.
    INTEGRAL = auto()
    MEAN = auto()
    TOTAL = auto()
    SUMS = auto()
    COUNTED = auto()
    ASKED = auto()
    WEIGHTS = auto()
    MEAN_WEIGHTS = auto()
    ERROR = auto()

    # The method, unless it is the default, and the other options.
    LS = auto()
    NNLS = auto()
    REFERENCE = auto()
    DEGREE = auto()
    BOUNDS = auto()
    ORIGIN = auto()
    HOLD = auto()
    PERIOD = auto()
    MAX_GAP = auto()
    SKIPNA = auto()
    WEIGHT = auto()
    COMPLEX_WEIGHT = auto()
    BANK = auto()
    #: The samples are a segment of a longer axis.
    SEGMENT = auto()

    # What the arrays are like.
    OWN_POSITIONS = auto()
    OWN_SIZES = auto()
    OWN_BOUNDS = auto()
    #: `by` is given at the ends of the cells, so the edges of its bins cut them.
    BY_ENDS = auto()
    COMPLEX_VALUES = auto()

    #: An option that has no word here yet. No quick route accepts it.
    UNLISTED = auto()


#: The outputs that follow from the total and the divisor.
RESULTS = Use.INTEGRAL | Use.MEAN | Use.TOTAL | Use.SUMS
#: What can put the end of a range between samples, or within a cell.
RANGED = Use.BOUNDS | Use.ORIGIN | Use.BINS | Use.OWN_BINS | Use.LISTED


def option(default: Any, use: Use) -> Any:
    """A field of a dataclass that asks for `use` whenever it differs from its `default`."""
    return field(default=default, metadata={"use": use})


def uses_of(options: Any) -> Use:
    """What the fields of a dataclass ask for. One that is no `option` counts as UNLISTED."""
    found = Use.NOTHING
    for item in fields(options):
        value = getattr(options, item.name)
        if isinstance(value, np.ndarray) or value != item.default:
            found |= item.metadata.get("use", Use.UNLISTED)
    return found
