"""Integrals on a shared coordinate from a table of weights, one entry for each group of columns.

Columns with the same NaNs share their weights. With a bound that differs by column they still
share them as polynomials in that bound, as long as it lies between the same two samples. The
table comes from a `Source`, evaluated at enough bounds to fix those polynomials.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..core._arrays import Array
from ..core._fast.patterns import weigh
from ..core._job import FieldName, Fields, Job, Output
from ..core._points.coverage import SPACINGS
from ..core._sources import evaluate, source_for
from ..core._sums import Sums, finish
from ..core._uses import Use
from .block import NONE_LEFT, Block, Tile
from .general import columns_per_tile
from .patterns import corners, factorise, find_patterns, is_compiled

# The integral of a piece of degree 7.
_DEGREE = 8
_POINTS = chebyshev.chebpts1(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_MAX_TABLE = 2**23
#: With any of these, the weights are no polynomials of a bound.
_NO_POLYNOMIAL = Use.LS | Use.NNLS | Use.WEIGHT | Use.PERIOD


class WeightTable(NamedTuple):
    """A group's weights are `constant` plus, for each bound, ``series @ (T_1(u), T_2(u), ...)``."""

    #: Shapes (groups, N + 1) and (groups, bounds, N + 1, degree). Entry N is the sum of the rest.
    constant: Array
    series: Array
    #: ``u = (bound - centre) * scale``, with shapes (groups, bounds).
    centre: Array
    scale: Array
    #: The samples for which `series` is not zero: (groups, bounds, 2), a start and a stop.
    window: Array


def by_table(job: Job, block: Block) -> Array | None:
    """Fill the block's output, if that is faster than a rule for each column."""
    assert job.x is not None
    values, names, uses = block.values, sorted(block.fields), job.uses(block.fields)
    if (names and uses & _NO_POLYNOMIAL) or (Use.SUMS | Use.WEIGHT) in uses:
        return None
    length = values.shape[1]
    most = min(values.size // 2, _MAX_TABLE) // length // (1 + (_DEGREE + 1) * len(names))
    if (patterns := find_patterns(block, most)) is None:
        return None
    masks, group = patterns
    bounds = np.empty((len(names), *group.shape))
    cells: list[Array] = []
    for k, name in enumerate(names):
        bounds[k] = block.fields[name][:, 0]
        knots = _knots(job.x, bounds[k])
        size = 2 * len(knots) + 1
        pairs, group = factorise(group * size + _cells(block, knots, bounds[k]), len(masks) * size)
        if len(pairs) > most:
            return None
        parent, cell = np.divmod(pairs, size)
        padded = np.concatenate([[np.nan], knots, [np.nan]])
        masks, cells = masks[parent], [ends[:, parent] for ends in cells]
        cells.append(np.stack([padded[(cell + 1) // 2], padded[cell // 2 + 1]]))

    # The weights of a mean are no polynomials of a bound either, so then it is divided afterwards.
    divided = job.divides and not names
    weigher = replace(job, output=Output.MEAN_WEIGHTS if divided else Output.WEIGHTS)
    table = _tabulate(weigher, masks, dict(zip(names, cells, strict=True)), block)
    divisor = _evaluate(table, group, bounds, block._replace(out=block.out[:, :1]))
    if job.output is Output.SUMS or (job.divides and not divided):
        block.put(finish(job, Sums(block.out[None, :, :1], divisor[None, :, None]), block.notes))
    if not names:
        return NONE_LEFT
    # The polynomials are accurate relative to a whole interval, not to a sliver of one.
    with np.errstate(divide="ignore"):
        half_width = np.where(table.scale > 0, 1 / table.scale, 0).max(axis=1)
    half_width[~table.series.any(axis=(1, 2, 3))] = 0
    return np.asarray(abs(divisor) < (1e-2 * half_width)[group])


def _knots(x: Array, bounds: Array) -> Array:
    """The positions at which the weights stop being one polynomial of a bound."""
    nodes = np.unique(x[~np.isnan(x)]) if not np.isnan(x).all() else np.zeros(1)
    low, high = (nodes[1] - nodes[0], nodes[-1] - nodes[-2]) if len(nodes) > 1 else (0.0, 0.0)
    # Far out, the cells grow with the distance, so that no bound is a sliver of its cell.
    span = nodes[-1] - nodes[0] or 1.0
    farthest = np.max(abs(bounds), where=np.isfinite(bounds), initial=0) + abs(nodes).max()
    far = span * 16.0 ** np.arange(min(np.log2(farthest + span) - np.log2(span), 900) / 4 + 2)
    below, above = (
        np.append(np.multiply(SPACINGS, low), far),
        np.append(np.multiply(SPACINGS, high), far),
    )
    return np.unique(np.concatenate([nodes[0] - below, nodes, nodes[-1] + above]))


def _cells(block: Block, knots: Array, bounds: Array) -> Array:
    """2k for a bound just below knot k, and 2k + 1 for one on it, which needs no other sample."""
    cells = np.empty(bounds.shape, np.intp)

    def work(tile: Tile) -> None:
        part = bounds[tile[::2]]
        above = np.searchsorted(knots, part)
        cells[tile[::2]] = 2 * above + (knots.take(above, mode="clip") == part)

    block.each(work, 2**16)
    return cells


def _tabulate(job: Job, masks: Array, cells: dict[FieldName, Array], block: Block) -> WeightTable:
    assert job.x is not None
    groups, length = masks.shape
    centre, half = np.zeros((2, groups, len(cells)))
    # The first trial has every bound at the centre of its cell; the others move one at a time.
    trials = np.zeros((1 + len(cells) * len(_POINTS), len(cells)))
    for k, (low, high) in enumerate(cells.values()):
        centre[:, k], half[:, k] = low + (high - low) / 2, (high - low) / 2
        trials[1 + k * len(_POINTS) :, k][: len(_POINTS)] = _POINTS
    ends = (centre[:, None] + half[:, None] * trials).reshape(groups * len(trials), len(cells))
    absent, parts = np.repeat(masks, len(trials), axis=0), []
    step = columns_per_tile(job, length)
    for start in range(0, len(absent), step):
        part = slice(start, start + step)
        fields: Fields = {name: ends[part, k, None] for k, name in enumerate(cells)}
        source, values = source_for(job, fields, absent[part]), np.where(absent[part], np.nan, 1)
        parts.append(evaluate(job, source, values[..., None], block.notes)[0, ..., 0])
    weights = np.concatenate(parts).reshape(groups, len(trials), length)
    weights = np.concatenate([weights, weights.sum(axis=2, keepdims=True)], axis=2)

    change = (weights[:, 1:] - weights[:, :1]).reshape(groups, len(cells), len(_POINTS), length + 1)
    change[abs(change) <= 4e-16 * abs(weights[:, None, :1])] = 0
    series = change.transpose(0, 1, 3, 2) @ _TO_SERIES.T
    moves = change[..., :length].any(axis=2)
    window = np.stack([moves.argmax(axis=2), length - moves[..., ::-1].argmax(axis=2)], axis=2)
    return WeightTable(
        weights[:, 0] + series[..., 0].sum(axis=1),
        np.ascontiguousarray(series[..., 1:]),
        centre,
        np.divide(1, half, out=np.zeros_like(half), where=half > 0),
        window * moves.any(axis=2)[..., None],
    )


def _evaluate(table: WeightTable, group: Array, bounds: Array, block: Block) -> Array:
    """Fill the block's result, and return the sum of each column's weights."""
    values, total = block.values, np.empty(group.shape, table.constant.dtype)
    fast = block.out.dtype.kind == "f" and is_compiled(weigh, values)

    def compiled(tile: Tile) -> None:
        weigh(values, *corners(tile, values), group, bounds, *table, block.out, total)

    def vectorised(tile: Tile) -> None:
        at = group[tile[::2]].ravel()
        weights = table.constant[at]
        with np.errstate(invalid="ignore", over="ignore"):
            for k, bound in enumerate(bounds):
                u = (bound[tile[::2]].ravel() - table.centre[at, k]) * table.scale[at, k]
                weights += (table.series[at, k] @ chebyshev.chebvander(u, _DEGREE)[:, 1:, None])[
                    ..., 0
                ]
            rows = np.where(
                weights[:, :-1] == 0, 0, values[tile].swapaxes(1, 2).reshape(len(at), -1)
            )
            out = block.out[tile]
            out[...] = np.einsum("ij,ij->i", weights[:, :-1], rows).reshape(out.shape)
        total[tile[::2]] = weights[:, -1].reshape(total[tile[::2]].shape)

    block.each(
        compiled if fast else vectorised,
        max((2**20 if fast else 2**16) // values.shape[1], 1),
    )
    return total
