"""The doubts that a variable's labels raise, together with the axes that it is integrated along."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._labels.axis import Axis
from .._labels.cells.variables import cf_text
from .._labels.companions import variables_of
from .._labels.geography import Geographic, geographic
from .._labels.quantities import strip
from .._labels.request import is_place
from .._labels.units import factors
from ..core._arrays import Array
from ..core._notes import AssumptionWarning, Notes
from .cells import cell_means, sums_as_means

#: Up to this many samples, one straight line may well be what was meant.
_FEW = 4
#: The cosine of latitude matters if it varies by this share over the range.
_COSINE = 0.01
#: The cells of a curvilinear grid are alike if their areas agree to this share.
_AREAS = 0.1

#: CF's dimensionless vertical coordinates (appendix D), by their standard names and terms.
_FORMULAS = {
    "atmosphere_ln_pressure_coordinate": ["{p0} * exp(-{lev})"],
    "atmosphere_sigma_coordinate": ["{ptop} + {sigma} * ({ps} - {ptop})", "{sigma} * {ps}"],
    "atmosphere_hybrid_sigma_pressure_coordinate": ["{a} * {p0} + {b} * {ps}", "{ap} + {b} * {ps}"],
    "atmosphere_hybrid_height_coordinate": ["{a} + {b} * {orog}"],
    "ocean_sigma_coordinate": ["{eta} + {sigma} * ({depth} + {eta})"],
    "ocean_s_coordinate_g1": [
        "{eta} + ({depth_c} * {s} + ({depth} - {depth_c}) * {C}) * (1 + {eta} / {depth})"
    ],
    "ocean_s_coordinate_g2": [
        "{eta} + ({eta} + {depth}) * ({depth_c} * {s} + {depth} * {C}) / ({depth_c} + {depth})"
    ],
}

# What models add to the name of a dimension to mark a place in the cell, as in west_east_stag,
# xi_u, XG, xq, xt_ocean, Zp1, nz1 and ilev.
_MARKS = [
    (r"_(stag|rho|psi|p1|[cfghilqrtuvw]|faces?|edges?|cent(er|re)|left|right|outer|inner)$", ""),
    (r"^(n?[xyz]|lat|lon|depth|lev)([cfghilqtuvw]|p1)(?=_|$)", r"\1"),
    (r"^[is](lat|lon|lev)$", r"\1"),
    (r"^nz1$", "nz"),
]
DIRECTION = re.compile(r"direction_of_\w+|\w+_direction(_at_\w+)?")


def doubts_of_variable(obj: Any, variable: xr.Variable, axes: Sequence[Axis]) -> Notes:
    """The doubts about one `variable` of the DataArray or Dataset `obj`. They compute nothing."""
    found: dict[tuple[Hashable, ...], str | None] = {}
    for axis in axes:
        name = axis.request.name
        # Means or sums over several dimensions of the call are one mistake.
        if text := cell_means(obj, variable, axis) or sums_as_means(obj, variable, axis):
            found["cell means", axis.request.of_cells] = text
        found["formula", name] = _dimensionless_levels(obj, axis)
        found["one line", name] = _one_line(obj, axis)
        if twins := _twins(obj, variable, axis):
            found[("twins", *twins)] = _staggered(*twins)
    if sum(not _says_how_much(axis) for axis in axes) > 1:
        found["area",] = _without_areas(obj, axes) or _curvilinear(obj, axes)
    if axes[0].request.mean:
        found["direction",] = _mean_of_angles(variable)
    return {(AssumptionWarning, *key): text for key, text in found.items() if text}


def _one_line(obj: Any, axis: Axis) -> str | None:
    """``degree=1`` alone looks like the trapezoid rule, but it is a least-squares line."""
    request = axis.request
    if not (request.degree == 1 and request.method == "ls" and request.traits.method_left_out):
        return None
    if obj.sizes[axis.dim] <= _FEW:
        return None
    return (
        f"degree=1 without a method fits one straight line to all {obj.sizes[axis.dim]:,} samples "
        f"along {request.name!r}. To join each sample to the next, pass method='trapezoid'. If one "
        "line is what you want, name it with method='ls'."
    )


def _dimensionless_levels(obj: Any, axis: Axis) -> str | None:
    """The coordinate only labels a model's levels, and a formula gives their positions."""
    request = axis.request
    if request.coord is not None or request.measure is not None:
        return None
    source = variables_of(obj).get(request.name)
    text = cf_text(source, "formula_terms")
    own_cells = request.cells is None or isinstance(request.cells, bool) or is_place(request.cells)
    # A weight with values of its own may be the derivative of the formula.
    if text is None or not own_cells or isinstance(request.weight, xr.DataArray):
        return None
    kind = cf_text(source, "standard_name") or ""
    if request.mean and kind in ("atmosphere_sigma_coordinate", "ocean_sigma_coordinate"):
        return None  # The position is a straight line in sigma, so the two means are the same.
    terms = dict(re.findall(r"(\w+):\s*(\S+)", text))
    known = [f for f in _FORMULAS.get(kind, []) if {*re.findall(r"{(\w+)}", f)} <= terms.keys()]
    formula = known[0].format_map(terms) if known else cf_text(source, "formula")
    confirm = "its own bounds as cells" if request.of_cells else f"coord={request.name!r}"
    return (
        f"{request.name!r} has formula_terms, so it only labels the levels, and the result is not "
        f"over pressure or height. Work those out as {formula or f'CF defines for {text!r}'}, and "
        "pass them as coord, or pass those of the interfaces as cells. To integrate over the "
        f"labels themselves, pass {confirm}."
    )


def _twins(obj: Any, variable: xr.Variable, axis: Axis) -> tuple[Hashable, Hashable] | None:
    """A dimension of the data, and its staggered twin that an option adds to the result."""
    arrays = [field.sizes for field in axis.fields.values()]
    if axis.weighting.field is not None:
        arrays.append(axis.weighting.field.sizes)
    if axis.weighting.bank:
        arrays.append(dict(axis.weighting.bank))
    for sizes in arrays:
        for new in (dim for dim in sizes if dim not in variable.dims):
            # Bounds at the interfaces of the axis itself are a way to integrate up to each.
            for own in (dim for dim in variable.dims if dim not in sizes and dim != axis.dim):
                apart = abs(sizes[new] - variable.sizes[own])
                if _are_twins(obj, axis, own, new, apart):
                    return own, new
    return None


def _are_twins(obj: Any, axis: Axis, own: Hashable, new: Hashable, apart: int) -> bool:
    """Whether two dimensions, whose sizes are this far `apart`, run along one direction."""
    if _stem(own) == _stem(new):
        return apart <= 2 or "stag" in f"{own}{new}"
    one, other = variables_of(obj).get(own), variables_of(obj).get(new)
    for coords in axis.coords:
        other = coords.variables.get(new, other)
    if apart > 1 or one is None or other is None:
        return False
    direction, kind = cf_text(one, "axis"), geographic(own, one)
    if direction in ("X", "Y", "Z") and direction == cf_text(other, "axis"):
        return True
    return kind is not None and kind is geographic(new, other)


def _stem(dim: Hashable) -> str:
    stem = str(dim).lower()
    for mark, rest in _MARKS:
        stem = re.sub(mark, rest, stem)
    return stem


def _staggered(own: Hashable, new: Hashable) -> str:
    return (
        f"The data lies on {own!r}, but its by, bins, coord, cells, measure, bounds or weight lies "
        f"on {new!r}, which looks like the same direction of a staggered grid. Every point of one "
        f"is being paired with every point of the other. Interpolate from {new!r} to {own!r} "
        "first, or take the variable that belongs to the data's own points. If you do want every "
        f"pair, give the data the dimension {new!r} first, with expand_dims or broadcast_like."
    )


def _mean_of_angles(variable: xr.Variable) -> str | None:
    """The mean of 350 and 10 degrees is not 180."""
    name = variable.attrs.get("standard_name")
    if not isinstance(name, str) or not DIRECTION.fullmatch(name):
        return None
    if (factors(str(variable.attrs.get("units", ""))) or {}).keys() - {"degree", "rad"}:
        return None
    if variable.chunks is None and variable.size and variable.dtype.kind == "f":
        # xarray may hand the attributes of an angle on to its sine and cosine.
        values = np.asarray(strip(variable.data)[0])
        if np.fmax.reduce(abs(values.flat[:: values.size // 251 | 1])) <= 1:
            return None
    return (
        f"standard_name={name!r} says that the values are directions, and the mean of 350 and 10 "
        "degrees comes out as 180. Average their sine and cosine, or the vector's two components, "
        "and take arctan2 of the means, as in the recipe 'A mean wind direction'. If the values "
        "never wrap round, or are no longer angles, drop that attribute, as with drop_attrs()."
    )


def _says_how_much(axis: Axis) -> bool:
    """Whether the call says how much the parts of this axis count, or that they count alike."""
    request = axis.request
    plain = request.weight is None and request.measure is None and request.coord is None
    return request.traits.weight_named or not plain


def _is_weighted(axes: Sequence[Axis], horizontal: Sequence[Axis]) -> bool:
    """Whether a weight or a measure applies to one of the `horizontal` axes."""
    dims = {axis.dim for axis in horizontal}
    if any(map(_says_how_much, horizontal)):
        return True
    return any(dims & {*getattr(axis.weighting.field, "dims", ())} for axis in axes)


def _without_areas(obj: Any, axes: Sequence[Axis]) -> str | None:
    """Latitude and longitude together, as if a degree of longitude were as long everywhere."""
    variables = variables_of(obj)
    kinds = {
        geographic(axis.request.name, variables[axis.request.name]): axis
        for axis in axes
        if axis.request.name in variables
    }
    lat, lon = kinds.get(Geographic.LATITUDE), kinds.get(Geographic.LONGITUDE)
    if lat is None or lon is None or _is_weighted(axes, [lat, lon]):
        return None
    name = lat.request.name
    if variables[name].chunks is None and not _cosine_matters(lat, variables[name]):
        return None
    return (
        f"{name!r} and {lon.request.name!r} are a latitude and a longitude, but there is no weight "
        "and no measure, so a degree near the pole counts as much as one at the equator. Pass "
        "weight='coslat', or the cells' areas as measure. To count all degrees alike, pass "
        f"weight={{{name!r}: None}}."
    )


def _cosine_matters(axis: Axis, latitude: xr.Variable) -> bool:
    """Whether the range of latitudes is one in which leaving out the cosine changes the result."""
    job, values = axis.job, np.asarray(strip(latitude.data)[0])
    if values.dtype.kind not in "iuf" or np.isnan(values).all():
        return True
    ends = np.array([np.nanmin(values), np.nanmax(values)], float)
    if job.cells is not None and job.cells.low is not None and job.cells.high is not None:
        # Cells that are given in the sine of latitude, or in metres, are not degrees any more.
        reach, size = np.fmax.reduce(abs(np.r_[job.cells.low, job.cells.high])), abs(ends).max()
        if reach < 0.9 * size or reach > 180:
            return False
    bounds = -np.inf if job.a is None else job.a, np.inf if job.b is None else job.b
    ends = ends.clip(min(bounds), max(bounds))
    radians = (cf_text(latitude, "units") or "").lower().startswith("rad")
    cosines = np.cos(ends if radians else np.deg2rad(ends))
    # A mean needs only that the cosine is even over the range, and an integral that it is 1.
    most = cosines.max() if axis.request.mean and ends[0] * ends[1] > 0 else 1
    return bool(cosines.min() < (1 - _COSINE) * most)


def _curvilinear(obj: Any, axes: Sequence[Axis]) -> str | None:
    """The two indices of a curvilinear grid, whose cells differ in area but count alike."""
    coords = obj.coords.variables
    if all(coordinate.ndim < 2 for coordinate in coords.values()):
        return None
    # Projected coordinates, and cells that are given by their bounds, are lengths of their own.
    indices = {
        axis.dim: axis
        for axis in axes
        if (axis.request.name not in coords or _is_index(coords[axis.request.name]))
        and (not axis.request.of_cells or is_place(axis.request.cells))
    }
    grids: dict[frozenset[Hashable], dict[Geographic, Hashable]] = {}
    for name, coordinate in coords.items():
        if coordinate.ndim > 1 and (kind := geographic(name, coordinate)):
            grids.setdefault(frozenset(coordinate.dims[-2:]), {}).setdefault(kind, name)
    for dims, names in grids.items():
        if len(names) < 2 or not dims <= indices.keys():
            continue
        lat, lon = names[Geographic.LATITUDE], names[Geographic.LONGITUDE]
        if _is_weighted(axes, [indices[dim] for dim in dims]):
            continue
        if _areas_differ(coords[lat], coords[lon]):
            one, other = (indices[dim].request.name for dim in coords[lat].dims[-2:])
            return (
                f"{one!r} and {other!r} span a grid with the latitudes {lat!r}, but there is no "
                "weight and no measure, so small cells count as much as large ones. Pass the "
                "cells' areas as measure, since weight='coslat' serves only a regular grid. To "
                f"count all cells alike, pass weight={{{one!r}: None}}."
            )
    return None


def _is_index(coordinate: xr.Variable) -> bool:
    """Whether a coordinate only numbers its points."""
    if coordinate.chunks is not None or coordinate.dtype.kind not in "iuf":
        return False
    if factors(cf_text(coordinate, "units") or ""):
        return False
    return bool((abs(np.diff(strip(coordinate.data)[0])) == 1).all())


def _areas_differ(lat: xr.Variable, lon: xr.Variable) -> bool:
    """Whether some cells from all over a grid differ in area. Lazy ones have to be taken to."""
    if lat.chunks is not None or lon.chunks is not None:
        return True
    dims = lat.dims[-2:]
    if min(lat.shape[-2:]) < 2 or not {lat.dtype.kind, lon.dtype.kind} <= set("iuf"):
        return False
    rows, columns = (np.linspace(0, size - 2, 8).astype(int) for size in lat.shape[-2:])
    radians = (cf_text(lat, "units") or "").lower().startswith("rad")

    def corners(variable: xr.Variable) -> Array:
        values = np.asarray(strip(variable.transpose(..., *dims).data)[0])
        values = values[(0,) * (values.ndim - 2)]
        picked = [values[np.ix_(rows + j, columns + i)] for j, i in ((0, 0), (1, 0), (0, 1))]
        return np.array(picked, float) * (1 if radians else np.pi / 180)

    phi, lam = corners(lat), corners(lon)
    points = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], -1)
    areas = np.linalg.norm(np.cross(points[1] - points[0], points[2] - points[0]), axis=-1)
    return bool(np.fmin.reduce(areas, None) < (1 - _AREAS) * np.fmax.reduce(areas, None))
