"""A compiled route for whole columns with no weight function, whose samples are in order."""

import numpy as np

from ..core._pieces import choose_for_runs
from .block import Block, Tile
from .columns import by_column, columns_per_tile
from .job import Job
from .patterns import compiled_for


def in_order(job: Job, block: Block) -> bool:
    """Fill the block's result, if the job is of that kind."""
    recipe, values = job.recipe, block.values
    options = job.a, job.b, job.ceiling, recipe.period, recipe.max_gap
    plain = job.verb == "integrate" and recipe.method == "composite" and job.weights == (None,)
    if not plain or block.fields.keys() - {"x"} or any(option is not None for option in options):
        return False
    if (kernels := compiled_for(values)) is None:
        return False
    x = block.fields["x"] if job.x is None else np.broadcast_to(job.x[:, None], values.shape)
    others = np.empty(values[:, 0].shape, bool)

    def work(tile: Tile) -> None:
        positions = x[tile] if x.dtype in (np.float32, np.float64) else x[tile].astype(float)
        nodes, data, start, rest = kernels.pack(positions, values[tile], recipe.skipna)
        others[tile[::2]] = rest
        if len(nodes):
            weights = choose_for_runs(nodes, start, recipe).weights
            block.out[tile][:, 0][~rest] = kernels.sum_columns(weights, data, start, job.mean)

    block.each(work, columns_per_tile(job, values.shape[1]))
    block.redo(others, lambda part: by_column(job, part))
    return True
