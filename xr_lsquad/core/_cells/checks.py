"""Checks on cells and bounds that all columns share, made before any data is read."""

from typing import Any

import numpy as np

from .._job import Output, Whole
from .._notes import Notes
from .._rows import asked_range
from .._sums import is_cancelled, zero_weight
from .source import CellSource


def check_cells(source: Any) -> Notes:
    """Check the source of a job with cells, and return what there is to warn of."""
    if not isinstance(source, CellSource):
        return {}
    check_touches(source)
    job = source.job
    one_mean = job.output is Output.MEAN and isinstance(job.verb, Whole) and len(job.weights) == 1
    if one_mean and job.weights != (None,) and len(source.parts.row) and not source.holds:
        sums = source.sums(np.ones((1, len(source.exists), 1)))
        if (is_cancelled(sums) | (sums.counted == 0)).all():
            raise ValueError(zero_weight(job.coordinate.name))
    return source.notes


def check_touches(source: CellSource) -> None:
    """Refuse a range that touches no cell."""
    job, layout, coordinate = source.job, source.layout, source.job.coordinate
    low, high = asked_range(job)
    start, stop = layout.start.item(), layout.stop.item()
    # A range of no length counts nothing, and is no mistake if it lies among the cells.
    touched = len(source.parts.row) or (source.narrow is not None and len(source.narrow.row))
    if layout.n.item() and not touched and not start <= low == high <= stop:
        if coordinate.is_time:
            advice = "Check that the times lie within the record."
        elif job.cells is not None and job.cells.size is not None and not job.cells.are_spread:
            advice = "Thicknesses are stacked from 0, on the side of 0 where the coordinate lies."
        else:
            advice = "Check the units and the sign, and pass period if the axis is periodic."
        asked = " to ".join(coordinate.show(e) if np.isfinite(e) else str(e) for e in (low, high))
        raise ValueError(
            f"The range {asked} touches no cell along {coordinate.name!r}, where the cells run "
            f"from {coordinate.span(start, stop)}. {advice}"
        )
