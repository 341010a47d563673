"""Signs that cells are not being used as was meant. Each becomes an AssumptionWarning."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._labels.cell_methods import last_method
from .._labels.cells.guess import likely_cells
from .._labels.cells.variables import cf_text
from .._labels.companions import variables_of
from .._labels.geography import Geographic, geographic
from .._labels.options import Options, is_place
from .._labels.positions import Positions
from .._labels.quantities import strip
from ..core._cells.rows import asked_range
from ..core._job import Job
from ..core._notes import AssumptionWarning, Notes
from . import signs

_CIRCLE = 360


def doubts_of_cells(obj: Any, options: Options, job: Job, cells: Positions) -> Notes:
    """The doubts that can be raised at the call, even if the bounds are lazy."""
    assert job.cells is not None
    coordinate = variables_of(obj).get(options.name)
    if coordinate is None or coordinate.chunks is not None or options.measure is not None:
        return {}
    low, high = map(float, asked_range(job))
    found = {
        "seam": _past_the_seam(options, coordinate, low, high),
        "end stamps": _stamped_at_the_end(obj, options, coordinate, cells),
    }
    shared = job.cells.low is not None and not any(map(np.ndim, options.bounds))
    if shared and is_place(options.cells) and np.isfinite(ends := np.array(job.cells[:2])).all():
        assert job.cells.x is not None
        low, high = ends.min() if low == -np.inf else low, ends.max() if high == np.inf else high
        found["gaps"] = signs.gaps(job, signs.Column(np.sort(job.cells.x), low, high, []))
    name = job.coordinate.name
    return {(AssumptionWarning, topic, name): text for topic, text in found.items() if text}


def _past_the_seam(
    options: Options, coordinate: xr.Variable, low: float, high: float
) -> str | None:
    """Longitudes go all round the globe, and the range passes their end by more than a cell."""
    is_longitude = geographic(options.name, coordinate) is Geographic.LONGITUDE
    is_longitude = is_longitude and coordinate.dtype.kind in "iuf"
    default = options.period is None and options.outside == ("extrapolate", "extrapolate")
    if not (is_longitude and default and coordinate.size > 1) or options.traits.ends_confirmed:
        return None
    x = np.sort(strip(coordinate.data)[0], None).astype(float)
    width = np.median(np.diff(x))
    # An open end stops at the cells, and a range that holds them all loses nothing.
    low, high = x[0] if low == -np.inf else low, x[-1] if high == np.inf else high
    passes = max(x[0] - low, high - x[-1]) > 1.5 * width and (low > x[0] or high < x[-1])
    if not (passes and abs(x[-1] - x[0] - _CIRCLE) <= 1.5 * width):
        return None
    return (
        f"The range {low:g} to {high:g} passes the end of {options.name!r}, which runs from "
        f"{x[0]:g} to {x[-1]:g}, so a part of it is being left out. Pass period={_CIRCLE} to carry "
        "on across the seam, or outside='clip' to stop there."
    )


def _stamped_at_the_end(
    obj: Any, options: Options, coordinate: xr.Variable, cells: Positions
) -> str | None:
    """A frequency gives each value the period after its own, if its stamp is where that ends."""
    name = cf_text(coordinate, "bounds")
    if name is None or cells.source is not None or is_place(options.cells):
        return None
    x, bounds = cells.scale.positions(cells.values, "cells"), variables_of(obj).get(name)
    if not (cells.arrays["low"].data == x).all():
        return None
    if bounds is not None and bounds.chunks is None and bounds.shape == (len(x), 2):
        at_end = bool((bounds[:, 1] == coordinate).all())
    else:
        guess = likely_cells(cells.values, cells.scale, bounds)
        at_end = guess is not None and guess.place == "end"
    if not at_end:
        return None
    return (
        f"cells={options.cells!r} gives each value the period that starts at its stamp, but the "
        f"stamps of {options.name!r} seem to stand at the ends of their cells. Pass "
        f"{'cells=True' if bounds is not None else f'cells=ds.{name}'} to use the bounds, or say "
        "where the stamps stand with cells='end' or cells='start'."
    )


def note_cell_means(
    obj: Any, variable: xr.Variable, options: Options, dim: Hashable, notes: Notes
) -> None:
    """Warn if `cell_methods` says that values which are taken as points are means or sums."""
    if "cell_methods" not in variable.attrs or options.cells is not None or options.of_cells:
        return
    variables = variables_of(obj)
    coordinate = variables.get(options.name)
    names = {str(dim), str(options.name), str(cf_text(coordinate, "standard_name"))}
    if (
        coordinate is not None
        and coordinate.dtype.kind in "MO"
        and "time" not in {*variables, *obj.dims}
    ):
        names.add("time")
    method = last_method(variable.attrs["cell_methods"], names)
    if method not in ("mean", "sum"):
        return
    bounds = cf_text(coordinate, "bounds")
    if bounds is not None:
        choice = "cells=True" if bounds in variables else f"cells=ds.{bounds}"
    elif coordinate is not None and coordinate.dtype.kind in "MO":
        choice = "cells with their bounds or their frequency, such as cells='MS',"
    else:
        choice = "cells with their bounds, or measure with their sizes,"
    sums = " Sums over cells are added up with .sum(), or first divided by the cells' sizes."
    # Means over several dimensions of the call are one mistake.
    notes[AssumptionWarning, "cell means"] = (
        f"cell_methods={variable.attrs['cell_methods']!r} says that each value is a {method} over "
        f"a cell along {options.name!r}, but the values are being taken as points. Pass {choice} "
        f"to integrate cell means exactly, or cells=False if points are what you want."
        f"{sums * (method == 'sum')}"
    )
