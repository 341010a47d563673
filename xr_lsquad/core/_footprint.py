"""Which samples the results of one column depend on."""

from typing import NamedTuple

from ._arrays import Array


class Footprint(NamedTuple):
    """The masks have an entry for each sample, in the order of storage."""

    #: The samples that there are: all but those without a position, or a size.
    existing: Array
    #: The samples whose values the results can depend on.
    used: Array
    #: The samples at which a NaN calls for other weights, or has to be kept out of some rows.
    watched: Array
    #: Whether a NaN among those just makes the one row NaN, so that none needs care.
    spreads_nan: bool
    #: For the composite rule, how many samples past a range can change its weights, and the
    #: degree of the piece that follows each distinct position.
    halo: int = 0
    degrees: Array | None = None
