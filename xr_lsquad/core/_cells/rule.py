"""The `Rule` for cells that all columns share. Its nodes are the cells' centres."""

from dataclasses import replace

import numpy as np

from .._arrays import Array
from .._job import Job, Output
from .._notes import emit
from .._rule import Rule, opposed
from .checks import check_touches
from .layout import ends_of
from .source import CellSource

_CURVE_POINTS = 2001


def build_cell_rule(job: Job, skipped: Array | None = None) -> Rule:
    """The rule for a job with cells, without those that are `skipped`."""
    assert job.cells is not None
    with np.errstate(all="ignore"):
        source, (low, high, _) = (
            CellSource(replace(job, output=Output.COUNTED), {}),
            ends_of(job.cells, job),
        )
        check_touches(source)
        values = np.where(np.zeros(len(low), bool) if skipped is None else skipped, np.nan, 1)
        weights = source.weights(values[None, :, None])[0, 0, :, 0]
        sums = source.sums(values[None, :, None])
    if not sums.present.all():
        raise ValueError(
            f"{job.coordinate.name!r} has no valid cell, so there is no rule. "
            "Check the cells and the data for NaN."
        )
    emit(source.notes)

    nodes, sign, term = (
        (low + high) / 2,
        int(source.rows.limits.sign.item()),
        next(iter(source.terms)),
    )
    start, stop = (end.item() for end in source.ranges)
    counted = source.parts.low + source.parts.shift, source.parts.high + source.parts.shift
    grid = np.linspace(counted[0].min(initial=stop), counted[1].max(initial=start), _CURVE_POINTS)
    where = np.nan_to_num(nodes, nan=start)
    where = where if job.period is None else start + (where - start) % job.period
    if term.panels is None:
        at_nodes = sign * term.steps
        curve = np.sort(nodes), at_nodes[np.argsort(nodes)]
    else:
        at_nodes = sign * term.panels.at(where.clip(grid.min(), grid.max()))
        curve = grid, sign * term.panels.at(grid)
    used = weights != 0
    used[term.matrix.indices] |= ~np.isnan(values[term.matrix.indices])
    return Rule(
        nodes,
        weights,
        (start, stop) if sign > 0 else (stop, start),
        job.method,
        job.degree or 0,
        float(abs(weights).sum()),
        float(sums.counted.item()),
        2 * float(np.mean(opposed(weights, at_nodes))),
        0.0,
        job.coordinate.name,
        used,
        at_nodes,
        curve,
    )
