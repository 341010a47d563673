"""Signs that cells are not being used as was meant. Each becomes an AssumptionWarning."""

import re
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._labels.cell_methods import last_method
from .._labels.cells.guess import likely_cells
from .._labels.cells.variables import cf_measures, cf_text
from .._labels.companions import variables_of
from .._labels.geography import Geographic, geographic
from .._labels.positions import Positions
from .._labels.quantities import is_quantity, strip
from .._labels.request import Request, is_place
from .._labels.scales import is_lazy
from .._labels.units import factors
from ..core._arguments import is_number
from ..core._coordinate import Coordinate, Traits
from ..core._job import Job
from ..core._notes import AssumptionWarning, Notes
from ..core._rows import asked_range
from ..core._shown import shown
from . import signs, stack

if TYPE_CHECKING:
    from .._labels.axis import Axis


def doubts_of_cells(obj: Any, request: Request, job: Job, cells: Positions) -> Notes:
    """The doubts that can be raised at the call, even if the bounds are lazy."""
    assert job.cells is not None
    coordinate = variables_of(obj).get(request.name)
    if coordinate is None or coordinate.chunks is not None or not request.is_placed:
        return {}
    low, high = map(float, asked_range(job))
    found = {
        "seam": _past_the_seam(request, coordinate, low, high),
        "end stamps": _stamped_at_the_end(obj, request, coordinate, cells),
    }
    if signs.across_the_seam(job, job.a, job.b):
        del found["seam"]
    shared = job.cells.low is not None and not any(map(np.ndim, request.bounds))
    if (
        shared
        and is_place(request.cells)
        and np.isfinite(ends := np.array([job.cells.low, job.cells.high])).all()
    ):
        assert job.cells.x is not None
        low, high = ends.min() if low == -np.inf else low, ends.max() if high == np.inf else high
        found["gaps"] = signs.gaps(job, signs.Column(np.sort(job.cells.x), low, high, []))
    name = job.coordinate.name
    return {(AssumptionWarning, topic, name): text for topic, text in found.items() if text}


def _past_the_seam(
    request: Request, coordinate: xr.Variable, low: float, high: float
) -> str | None:
    """Longitudes go all round the globe, and the range passes their end by more than a cell."""
    is_longitude = geographic(request.name, coordinate) is Geographic.LONGITUDE
    is_longitude = is_longitude and coordinate.dtype.kind in "iuf"
    default = request.period is None and request.outside == ("extrapolate", "extrapolate")
    if not (is_longitude and default and coordinate.size > 1) or request.traits.ends_confirmed:
        return None
    x = np.sort(strip(coordinate.data)[0], None).astype(float)
    width = np.median(np.diff(x))
    # An open end stops at the cells, and a range that holds them all loses nothing.
    low, high = x[0] if low == -np.inf else low, x[-1] if high == np.inf else high
    passes = max(x[0] - low, high - x[-1]) > 1.5 * width and (low > x[0] or high < x[-1])
    if not (passes and abs(x[-1] - x[0] - signs.CIRCLE) <= 1.5 * width):
        return None
    return (
        f"The range {low:g} to {high:g} passes the end of {request.name!r}, which runs from "
        f"{x[0]:g} to {x[-1]:g}, so a part of it is being left out. Pass period={signs.CIRCLE} "
        "to carry on across the seam, or outside='clip' to stop there."
    )


def _stamped_at_the_end(
    obj: Any, request: Request, coordinate: xr.Variable, cells: Positions
) -> str | None:
    """A frequency gives each value the period after its own, if its stamp is where that ends."""
    name = cf_text(coordinate, "bounds")
    if name is None or cells.source is not None or is_place(request.cells):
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
        f"cells={request.cells!r} gives each value the period that starts at its stamp, but the "
        f"stamps of {request.name!r} seem to stand at the ends of their cells. Pass "
        f"{'cells=True' if bounds is not None else f'cells=ds.{name}'} to use the bounds, or say "
        "where the stamps stand with cells='end' or cells='start'."
    )


def doubts_of_stack(
    obj: Any,
    request: Request,
    name: Hashable,
    coordinate: xr.Variable,
    cells: Positions,
    table: bool,
) -> tuple[Traits, Notes]:
    """Refuse to read positions in the stack of a measure that is no thickness, or doubt them.

    `table` says that the weight has positions of its own. If the sizes cannot be seen at the call,
    the traits ask for a look at them later.
    """
    traits = request.traits
    if request.measure is None or not _is_stacked(request):
        return traits, {}
    given = [*request.bounds, request.origin, *([request.bins] * (request.verb == "bins"))]
    given = [end for end in given if end is not None and not (is_number(end) and np.isinf(end))]
    if not (given or table or callable(request.weight)):
        return traits, {}
    size, x = cells.arrays["size"], cells.arrays.get("x")
    numeric = x is not None and coordinate.dtype.kind in "iuf"
    numeric = numeric and (request.coord is not None or name in variables_of(obj))
    seen = None
    if numeric and x is not None and not (cells.by_column or is_lazy(x.data) or is_lazy(size.data)):
        seen = x.data, size.data
    if cause := _no_thickness(obj, request, name, coordinate, cells, seen):
        raise _cannot_stack(name, cause)
    # An origin of 0 is where the stack starts anyway.
    idle = len(given) == 1 and is_number(request.origin) and request.origin == 0
    idle = idle and not (table or callable(request.weight))
    words = cf_text(coordinate, "standard_name") or ""
    if not numeric or idle or cf_text(coordinate, "formula_terms") or "number" in words:
        return traits, {}
    traits = traits._replace(has_units=bool(_powers(coordinate)))
    if seen is None or any(map(is_lazy, given)):
        return traits._replace(stack_read=True), {}
    asked = [end for ends in given for end in _numbers(ends)]
    message = stack.misplaced(Coordinate(str(name), traits=traits), *seen, asked)
    if message and traits.has_units and _powers(cells.source) == {}:
        raise _cannot_stack(name, "it has no units and does not add up to the coordinate")
    return traits, {(AssumptionWarning, "stack", str(name)): message} if message else {}


def _is_stacked(request: Request) -> bool:
    """Whether nothing but a measure says where the cells lie, and the call has not confirmed it."""
    if request.is_placed or request.stack or request.are_amounts:
        return False
    return request.by is None or any(end is not None for end in request.bounds)


def _numbers(given: Any) -> list[float]:
    """The extremes of a bound or of some edges, if they are plain numbers."""
    values, unit = strip(given.data if isinstance(given, xr.DataArray) else given)
    try:
        values = np.ravel(values)
    except ValueError:  # A ragged list is refused where the option is read.
        return []
    if unit is not None or values.dtype.kind not in "iuf":
        return []
    values = abs(values[np.isfinite(values) & (values != 0)])
    return [values.min(), values.max()] if len(values) else []


def _powers(array: Any) -> dict[str, int] | None:
    """The powers of the units of an array, or None if they are not known."""
    units = array.attrs.get("units")
    if units is None and not isinstance(array, xr.IndexVariable) and is_quantity(array.data):
        units = array.data.units
    return None if units is None or not str(units) else factors(str(units).replace(" ** ", "^"))


def _no_thickness(
    obj: Any,
    request: Request,
    name: Hashable,
    coordinate: xr.Variable,
    cells: Positions,
    seen: tuple[Any, Any] | None,
) -> str | None:
    """Why the measure cannot be a length along this axis, if it cannot."""
    own, powers = _powers(coordinate), _powers(cells.source)
    if kind := geographic(name, coordinate):
        # The cells' own widths in degrees are a thickness, if they start from 0.
        widths = powers == {"degree": 1} if seen is None else stack.holds_its_coordinate(*seen)
        return None if widths else f"{name!r} is a {kind.value}"
    if powers and powers == own:
        return None
    if powers and len(powers) == 1:
        ((unit, power),) = powers.items()
        if power in (2, 3) and re.fullmatch(r"[a-zA-Z]?m|ft|n?mi|degree|rad", unit):
            return f"its units are those of {'an area' if power == 2 else 'a volume'}"
        return f"its units are those of a size, {unit}" if unit in ("ha", "sr", "L") else None
    if powers:
        return None
    words = (cf_text(cells.source.variable, "standard_name") or "").split("_")
    if words[-1] in ("area", "volume"):
        return f"its standard_name says that it is the cells' {words[-1]}"
    for variable in [obj.variable] if isinstance(obj, xr.DataArray) else obj.variables.values():
        for role, label in cf_measures(variable).items():
            if label == cells.source.name and role in ("area", "volume"):
                return f"cell_measures says that it is the cells' {role}"
    return None


def _cannot_stack(name: Hashable, cause: str) -> ValueError:
    return ValueError(
        f"A measure alone is a thickness that is stacked from 0, and bounds, bins, origin and "
        f"weight functions read positions in that stack. This one cannot be a thickness along "
        f"{name!r}, because {cause}. Say where the cells lie as well, as in cells='centre', "
        f"measure=.... To sort whole cells into bins, as on a mesh, use mean_bins(dim, edges, "
        f"by={name!r}, measure=...), and to select a region, measure.where(region). If you do "
        "mean positions in the stack, pass cells='stack'."
    )


def cell_means(obj: Any, variable: xr.Variable, axis: "Axis") -> str | None:
    """Values that are taken as points, though `cell_methods` or time's bounds speak of cells."""
    request = axis.request
    if request.cells is not None or request.of_cells:
        return None
    variables = variables_of(obj)
    coordinate = variables.get(request.name)
    method, bounds = _method_along(obj, variable, axis), cf_text(coordinate, "bounds")
    if method in ("mean", "sum"):
        seen = (
            f"cell_methods={shown(variable.attrs['cell_methods'])} says that each value is a "
            f"{method} over a cell along {request.name!r}"
        )
    elif method is None and bounds is not None and request.coord is None:
        is_time = axis.job.coordinate.is_time or " since " in (cf_text(coordinate, "units") or "")
        if not is_time or _are_instants(variables.get(bounds)):
            return None
        seen = f"{request.name!r} has the bounds {bounds!r}, as the times of means over cells do"
    else:
        return None
    if bounds is not None:
        elsewhere = f"cells=ds.{bounds}, or cells=True on the Dataset,"
        choice = "cells=True" if bounds in variables else elsewhere
    elif coordinate is not None and coordinate.dtype.kind in "MO":
        choice = "cells with their bounds or their frequency, such as cells='MS',"
    else:
        choice = "cells with their bounds, or measure with their sizes,"
    sums = " To add up sums over cells, pass measure=1." * (method == "sum")
    return (
        f"{seen}, but the values are being taken as points. Pass {choice} to integrate cell means "
        f"exactly, or cells=False if points are what you want.{sums}"
    )


def _are_instants(bounds: xr.Variable | None) -> bool:
    """Whether cells have no length, which is how some models mark snapshots."""
    if bounds is None or bounds.chunks is not None or bounds.shape[-1:] != (2,):
        return False
    ends = bounds.to_numpy()
    return bool((ends[..., 0] == ends[..., 1]).all())


def sums_as_means(obj: Any, variable: xr.Variable, axis: "Axis") -> str | None:
    """`cell_methods` says that the values are sums, and each is multiplied by its cell's size."""
    request = axis.request
    if not request.of_cells or "sum" not in str(variable.attrs.get("cell_methods")):
        return None
    # A measure without units counts the cells, or picks some of them.
    counts = request.measure is not None and factors(str(axis.units)) == {}
    if request.are_amounts or counts or _method_along(obj, variable, axis) != "sum":
        return None
    return (
        f"cell_methods={shown(variable.attrs['cell_methods'])} says that each value is a sum over "
        f"a cell along {request.name!r}, but it is being taken as a mean, and so is multiplied by "
        "the size of its cell. Pass measure=1 to count each cell once. If the values are means or "
        f"rates by now, say so with assign_attrs(cell_methods='{request.name}: mean')."
    )


def _method_along(obj: Any, variable: xr.Variable, axis: "Axis") -> str | None:
    """What `cell_methods` says was last done along the axis."""
    if "cell_methods" not in variable.attrs:
        return None
    variables, name = variables_of(obj), axis.request.name
    coordinate = variables.get(name)
    names = {str(axis.dim), str(name), str(cf_text(coordinate, "standard_name"))}
    dated = coordinate is not None and coordinate.dtype.kind in "MO"
    if dated and "time" not in {*variables, *obj.dims}:
        names.add("time")
    return last_method(variable.attrs["cell_methods"], names)
