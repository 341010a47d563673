"""Check positions and bounds that all columns share, before any data is read."""

import numpy as np

from ..core._cells.checks import check_cells
from ..core._job import Job, Listed, Output
from ..core._notes import Notes
from ..core._sources import shared_source
from ..core._sums import zero_weight
from ..core._uses import Use
from .shared import shared_rule
from .stretches import ungrouped


def checked(job: Job) -> Notes:
    """Refuse a job without fields that cannot be meant, and return what there is to warn of."""
    if job.built.notes is None:
        with np.errstate(all="ignore"):
            job.built.notes = {} if isinstance(job.verb, Listed) else _check(job)
    return dict(job.built.notes)


def _check(job: Job) -> Notes:
    job = ungrouped(job) if Use.GROUPS in job.uses({}) else job
    if job.cells is not None:
        return check_cells(shared_source(job))
    rule = shared_rule(job)
    if job.output is Output.MEAN and rule.count == 1 and RuntimeWarning in rule.notes:
        raise ValueError(zero_weight(job.coordinate.name))
    return rule.notes
