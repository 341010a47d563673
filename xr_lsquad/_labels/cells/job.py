"""Put cells into a job, and check them against the bins that were made before they were known."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core._cells.layout import checked_sizes
from ...core._job import Binned, Job
from ...core._rows import limits_of
from ...core._weight.forms import Steps


def with_cells(job: Job, given: dict[str, Any]) -> Job:
    """`job` with the fields of `Cells` that are `given`, and any tables with a value for each.

    If calendar bins were guessed, the cells' `extent` is given, and whether the bins are `pooled`.
    """
    assert job.cells is not None
    names = given.keys() & {"low", "high", "size", "x"}
    arrays: dict[str, Any] = {name: np.array(given[name], float) for name in names}
    job = replace(job, source=replace(job.cells, **arrays))
    if "size" in arrays:
        checked_sizes(arrays["size"], job.coordinate.name)
    if given.get("extent") is not None:
        job = _with_guessed_bins(job, given["extent"], given["pooled"])
    if "tables" in given and "table_x" not in given:
        steps: Any = tuple(Steps(table) for table in given["tables"])
        return replace(job, weights=steps)
    return job


def _with_guessed_bins(job: Job, extent: tuple[float, float], pooled: bool) -> Job:
    """Refuse bins that leave out a part of the cells, which have this `extent`."""
    assert isinstance(job.verb, Binned)
    assert job.edges is not None
    start, stop = extent
    first, last, coordinate = job.edges[0, 0], job.edges[1, -1], job.coordinate
    low, high = limits_of(job, {})[:2]
    slack = 8 * np.spacing(max(abs(first), abs(last)))
    if max(start, low) < first - slack or min(stop, high) > last + slack:
        raise ValueError(
            f"The bounds of the cells along {coordinate.name!r} were lazy, so the bins had to be "
            f"chosen from the time stamps. They run from {coordinate.span(first, last)}, but the "
            f"cells run from {coordinate.span(start, stop)}. {coordinate.load_bounds()}"
        )
    # Periods outside the record are no part of a climatology, and must not lower its coverage.
    idle = pooled & ((job.edges[1] <= start) | (job.edges[0] >= stop))
    return replace(job, verb=replace(job.verb, edges=np.where(idle, job.edges[0], job.edges)))
