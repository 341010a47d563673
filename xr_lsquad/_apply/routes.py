"""The table of routes. A job takes the first that accepts it, and that pays on its arrays.

A route lists what it accepts, so a new option takes the general route until it is added here.
docs/architecture.md has the same table in words.
"""

import logging
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..core._arrays import Array
from ..core._arrays.product import fold, memory_order
from ..core._job import Fields, Job
from ..core._notes import Notes
from ..core._uses import RESULTS, Use
from .block import Block
from .classes import by_classes
from .compiled import by_default_rule, by_low_degree, by_model_levels, by_roughness
from .general import by_sources
from .limits import column_shape
from .patterns import by_patterns
from .plain import by_clipping, by_compiled_cells, clipping_pays, compiled_cells_pay
from .reuse import by_weights, has_weights
from .shared import by_masks, by_one_rule, has_long_rows, one_rule_pays
from .stretches import by_groups, by_stretches
from .tables import by_table

LOGGER = logging.getLogger("xr_lsquad")


class Route(NamedTuple):
    """One way to fill the output of a block."""

    name: str
    #: Returns a mask of the columns that it hands back, or None if it has done nothing after all.
    run: Callable[[Job, Block], Array | None]
    #: A job may ask for any of what the route `accepts`, and must ask for all that it `needs`.
    accepts: Use
    needs: Use = Use.NOTHING
    #: Whether it is worth trying, judged from the size of the block and a few of its columns.
    pays: Callable[[Job, Block], bool] | None = None
    #: Whether it takes only folded blocks.
    folded: bool = False

    def serves(self, uses: Use) -> bool:
        """Whether the route gives the right answer for a job that asks for these `uses`."""
        return uses in self.accepts | self.needs and self.needs in uses


def in_memory(
    job: Job, values: Array, fields: Fields, axis: int, threads: int = 1
) -> tuple[Array, Notes]:
    """The output, with `axis` replaced by (bank, row), and what there is to warn of.

    The `fields` have as many axes as `values`, and broadcast against it along all the others.
    """
    bank, rows, notes = job.bank, job.rows(values.shape[axis]), Notes()
    if not fields and values.flags.c_contiguous and values.size:
        # The usual case needs no rearranging, which would double the time of a small call.
        shape = (*values.shape[:axis], bank, rows, *values.shape[axis + 1 :])
        data, out = fold(values, axis), np.empty(shape, job.dtype(values.dtype))
        solve(job, Block(data, {}, out.reshape(len(data), -1, data.shape[2]), notes, threads))
        return out, notes
    order = memory_order(values)
    at, shape = order.index(axis), column_shape([values, *fields.values()], axis)
    data = np.broadcast_to(values, shape).transpose(order)
    before, after = data.shape[:at], data.shape[at + 1 :]
    out = np.empty((*before, bank * rows, *after), job.dtype(values.dtype))
    fields = {name: field.transpose(order) for name, field in fields.items()}
    weights = fields.pop("weights", None)
    if out.size:
        solve(job, Block(data, fields, out, notes, threads, at, weights))
    back: list[int] = []
    for k in map(order.index, range(len(order))):
        back += [k] if k < at else [k + 1] if k > at else [k, k + 1]
    return out.reshape(*before, bank, rows, *after).transpose(back), notes


_METHODS = Use.LS | Use.NNLS | Use.REFERENCE | Use.DEGREE
_RANGES = Use.BOUNDS | Use.HOLD | Use.PERIOD | Use.MAX_GAP
_WEIGHTS = Use.WEIGHT | Use.COMPLEX_WEIGHT
_MATRIX = _METHODS | _RANGES | _WEIGHTS | Use.SKIPNA | Use.SEGMENT | Use.COMPLEX_VALUES | RESULTS
_ROWS = Use.BINS | Use.RUNNING | Use.ORIGIN
_WEIGHTS_OUT = Use.WEIGHTS | Use.MEAN_WEIGHTS
_BY_COLUMN = Use.OWN_POSITIONS | Use.OWN_BOUNDS
_CONSTANT_CELLS = RESULTS | Use.COUNTED | Use.BINS | Use.BOUNDS | Use.SKIPNA
_EVERYTHING = ~Use.NOTHING

GROUPS = Route("groups", partial(by_groups, solve=in_memory), _EVERYTHING, Use.GROUPS)
STRETCHES = Route("stretches", partial(by_stretches, solve=in_memory), _EVERYTHING, Use.LISTED)
CLASSES = Route("classes", partial(by_classes, solve=in_memory), _EVERYTHING, Use.CLASSES)
KEPT_WEIGHTS = Route(
    "kept weights", by_weights, _MATRIX | _BY_COLUMN, needs=Use.POINTS, pays=has_weights
)
ONE_RULE = Route(
    "one rule",
    by_one_rule,
    Use.POINTS | Use.CELLS | _MATRIX | _ROWS | _WEIGHTS_OUT | Use.BANK | Use.ERROR,
    pays=one_rule_pays,
    folded=True,
)
MASKED_CELLS = Route(
    "masked cells",
    by_masks,
    _CONSTANT_CELLS | Use.PERIOD | Use.WEIGHT | Use.SEGMENT | Use.COMPLEX_VALUES,
    needs=Use.CELLS,
    pays=has_long_rows,
    folded=True,
)
COMPILED_CELLS = Route(
    "compiled cells",
    by_compiled_cells,
    _CONSTANT_CELLS | _BY_COLUMN | Use.OWN_SIZES | Use.OWN_BINS,
    needs=Use.CELLS,
    pays=compiled_cells_pay,
    folded=True,
)
CLIPPED_CELLS = Route(
    "clipped cells",
    by_clipping,
    COMPILED_CELLS.accepts | Use.RUNNING | Use.COMPLEX_VALUES,
    needs=Use.CELLS,
    pays=clipping_pays,
)
TABLE = Route("table", by_table, _MATRIX | Use.OWN_BOUNDS, needs=Use.POINTS, folded=True)
PATTERNS = Route(
    "patterns", by_patterns, _MATRIX | _ROWS | Use.BANK | Use.ERROR, needs=Use.POINTS, folded=True
)
_COMPILED = (
    RESULTS
    | _WEIGHTS_OUT
    | _ROWS
    | _BY_COLUMN
    | Use.OWN_BINS
    | Use.BOUNDS
    | Use.HOLD
    | Use.SKIPNA
    | Use.DEGREE
)
MODEL_LEVELS = Route("compiled model levels", by_model_levels, _COMPILED, Use.POINTS, folded=True)
DEFAULT_RULE = Route(
    "compiled default rule",
    by_default_rule,
    _COMPILED | Use.WEIGHT | Use.MAX_GAP | Use.REFERENCE,
    needs=Use.POINTS,
    folded=True,
)
LOW_DEGREE = Route(
    "compiled least squares",
    by_low_degree,
    RESULTS | Use.SKIPNA,
    needs=Use.POINTS | Use.LS | Use.DEGREE | Use.OWN_POSITIONS,
    folded=True,
)
ROUGHNESS = Route(
    "compiled roughness",
    by_roughness,
    Use.REFERENCE | Use.SKIPNA | Use.OWN_POSITIONS,
    needs=Use.POINTS | Use.ERROR,
    folded=True,
)
GENERAL = Route("general", by_sources, _EVERYTHING)

ROUTES = (
    # These rewrite the rows and send the simpler job through the table again. Only classes of
    # cells go straight to their source.
    GROUPS,
    STRETCHES,
    CLASSES,
    KEPT_WEIGHTS,
    ONE_RULE,
    MASKED_CELLS,
    COMPILED_CELLS,
    CLIPPED_CELLS,
    TABLE,
    PATTERNS,
    MODEL_LEVELS,
    DEFAULT_RULE,
    LOW_DEGREE,
    ROUGHNESS,
    GENERAL,
)


#: What the graph for a chunked axis accepts. Other lazy jobs get the graph that joins the axis.
_SPLIT = (
    RESULTS | Use.BINS | Use.GROUPS | Use.LISTED | Use.RUNNING | Use.BOUNDS | _WEIGHTS | Use.BANK
)
_SPLIT_POINTS = _SPLIT | Use.POINTS | _METHODS | _RANGES | Use.ORIGIN
_SPLIT_CELLS = (
    _SPLIT | Use.CELLS | Use.DEGREE | Use.SKIPNA | Use.COUNTED | Use.OWN_BOUNDS | Use.OWN_SIZES
)


def may_split(uses: Use, known: bool) -> bool:
    """Whether a segment of the axis can be summed without the values elsewhere.

    The weights of points have to be `known` at the call, and so cannot rest on lazy options.
    """
    if Use.BY_ENDS in uses and not uses & (Use.BOUNDS | Use.WEIGHT | Use.DEGREE):
        uses &= ~Use.BY_ENDS  # Then it does not matter which end of a cell is which.
    return uses in _SPLIT_CELLS | Use.CLASSES or (known and uses in _SPLIT_POINTS)


def solve(job: Job, block: Block, routes: tuple[Route, ...] | None = None) -> None:
    """Fill the block's output. The columns that a route hands back go on to the next."""
    if routes is None:
        complex_values = Use.COMPLEX_VALUES if block.values.dtype.kind == "c" else Use.NOTHING
        routes = _serving(ROUTES, job.uses(block.fields) | complex_values)
    for k, route in enumerate(routes):
        if route.pays is not None and not route.pays(job, block):
            continue
        if route.folded and not block.is_folded:
            block.in_folded(
                partial(solve, job, routes=(route._replace(pays=None), *routes[k + 1 :]))
            )
            return
        if (left := route.run(job, block)) is None:
            continue
        count = np.count_nonzero(left)
        LOGGER.debug(
            "Route %r gave the %s for values of shape %s along %r, and handed back %d columns.",
            *(route.name, job.output.name.lower(), block.values.shape, job.coordinate.name, count),
        )
        if count:
            block.redo(left, partial(solve, job, routes=routes[k + 1 :]))
        return


@lru_cache(maxsize=256)
def _serving(routes: tuple[Route, ...], uses: Use) -> tuple[Route, ...]:
    return tuple(route for route in routes if route.serves(uses))
