"""One axis of an xarray object, resolved into a job and the arrays that go with it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray as xr

from .._apply.cache import MAX_SAMPLES, cached
from .._apply.job import Job, Verb
from .._apply.run import run, snapshot
from ..core._arrays import Array
from ..core._checks import check_range, resolution_of, snap
from ..core._notes import Notes
from ..core._recipe import Coordinate, Recipe, check_length
from ..core._weight import Table, as_weight
from .bins import Bins, bins_for, edge_positions
from .companions import aligned, new_coords
from .options import Options
from .scales import Scale, is_lazy, scale_of, to_positions
from .weighting import Along, Weighting, probe, weighting_for


@dataclass
class Axis:
    """Everything needed to integrate any variable of an object along `dim`."""

    dim: Hashable
    job: Job
    #: The job as a delayed object, where it depends on lazy values. `job` then gives its shape.
    late: Any
    fields: dict[str, xr.Variable]
    weighting: Weighting
    bins: Bins | None
    #: The coordinate's units: a pint quantity, a CF string, or None if unknown.
    units: Any
    #: Coordinates of the dimensions that the result gains.
    coords: list[xr.Coordinates]

    def changed(self, **changes: Any) -> "Axis":
        """This axis with other settings in its job."""
        late = None if self.late is None else dask.delayed(_changed)(self.late, changes)
        return replace(self, job=_changed(self.job, changes), late=late)

    def run(self, dims: tuple[Hashable, ...], values: Any, notes: Notes) -> tuple[Any, Any]:
        """The dimensions and values of the result for one variable."""
        extra = [d for field in self.fields.values() for d in field.dims if d not in dims]
        dims = (*dims, *dict.fromkeys(extra))
        values = values[(..., *(None,) * (len(dims) - values.ndim))] if extra else values
        fields = {name: _arranged(field, dims) for name, field in self.fields.items()}
        at = dims.index(self.dim)
        result, found = run(self.job, values, fields, at, self.late)
        notes.update(found)

        reduced = self.job.verb in ("integrate", "roughness")
        own = () if reduced else (self.dim if self.bins is None else self.bins.dim,)
        rows, bank = 0 if reduced else slice(None), dict(self.weighting.bank)
        result = result[(*(slice(None),) * at, slice(None) if bank else 0, rows, ...)]
        if bank:
            result = np.moveaxis(result, at, -1)
            result = result.reshape(*result.shape[:-1], *bank.values())
        return (*dims[:at], *own, *dims[at + 1 :], *bank), result


def _changed(job: Job, changes: dict[str, Any]) -> Job:
    changes = {**changes, "recipe": replace(job.recipe, **changes.get("recipe", {}))}
    return replace(job, **changes)


def _arranged(variable: xr.Variable, dims: tuple[Hashable, ...]) -> Any:
    ordered = variable.transpose(*(d for d in dims if d in variable.dims))
    return ordered.data[tuple(slice(None) if d in variable.dims else None for d in dims)]


def dimension_of(obj: Any, name: Hashable) -> Hashable | None:
    """The dimension that `name` stands for in `obj`, if any."""
    if name in obj.dims:
        return name
    variable = _variables(obj).get(name)
    return variable.dims[0] if variable is not None and variable.ndim == 1 else None


def _variables(obj: Any) -> Any:
    return obj.coords.variables if isinstance(obj, xr.DataArray) else obj.variables


def _coordinate(obj: Any, options: Options) -> tuple[Hashable, Hashable, xr.Variable]:
    """The dimension, and the name and values of the positions along it."""
    variables, coord = _variables(obj), options.coord
    dim = dimension_of(obj, options.name)
    if dim is None:
        choices = [
            *obj.sizes,
            *(n for n, v in variables.items() if v.ndim == 1 and n in obj.coords),
        ]
        hint = " Positions that differ by column go in coord." if options.name in variables else ""
        raise ValueError(
            f"{options.name!r} is not a dimension or a 1-D coordinate. "
            f"Choose from {list(dict.fromkeys(choices))}.{hint}"
        )
    if not obj.sizes[dim]:
        raise ValueError(f"{dim!r} has length 0: there are no samples. Check the selection.")
    if coord is None:
        name = options.name
        return (
            dim,
            name,
            variables[name] if name in variables else xr.Variable([dim], np.arange(obj.sizes[dim])),
        )
    if isinstance(coord, xr.DataArray):
        name, variable = coord.name, aligned(obj, coord, "coord")
        # Arithmetic on the index keeps its name, but tables along the index do not apply to it.
        if name is None or (name == dim and not variable.equals(variables.get(dim))):
            name = f"{dim}_coord"
    elif isinstance(coord, Hashable) and coord in variables:
        name, variable = coord, variables[coord]
    else:
        raise ValueError(
            f"coord={coord!r} is neither a DataArray nor one of the names {list(variables)}. "
            "Pass the positions as a DataArray."
        )
    if dim not in variable.dims:
        raise ValueError(
            f"coord has the dimensions {variable.dims}, which lack {dim!r}. "
            "It must give a position for each sample along the axis."
        )
    return dim, name, variable


class _Request(NamedTuple):
    """What a job is built from, apart from the values that may be lazy."""

    job: Job
    ends: dict[str, Any]
    period: Any
    max_gap: Any
    edges: Any


def resolve(obj: Any, options: Options, verb: Verb, mean: bool) -> Axis:
    """The axis of the DataArray or Dataset `obj` that `options` describe."""
    dim, name, coordinate = _coordinate(obj, options)
    key = None
    simple = coordinate.ndim == 1 and coordinate.size <= MAX_SAMPLES and verb != "bins"
    if simple and _is_literal(options):
        x, units = coordinate.data, coordinate.attrs.get("units")
        if type(x) is np.ndarray and x.dtype.kind in "iufmM" and _is_literal((units,)):
            key = options, verb, mean, dim, x.dtype, x.tobytes(), units
    return cached(key, lambda: _resolve(obj, options, verb, mean, (dim, name, coordinate)))


_LITERALS = frozenset({type(None), bool, int, float, str})


def _is_literal(values: tuple[Any, ...]) -> bool:
    """Whether these values say everything about themselves, as a callable or an array does not."""
    kinds = set(map(type, values)) - _LITERALS
    return not kinds or (
        kinds == {tuple} and all(_is_literal(v) for v in values if type(v) is tuple)
    )


def _resolve(obj: Any, options: Options, verb: Verb, mean: bool, found: Any) -> Axis:
    dim, name, coordinate = found
    values, scale, units = scale_of(str(name), coordinate, options.datetime_unit)
    x, by_column = to_positions(values, scale, repr(name)), coordinate.ndim > 1
    fields = {"x": xr.Variable(coordinate.dims, x)} if by_column else {}
    coords = new_coords(obj, options.coord, dim) if isinstance(options.coord, xr.DataArray) else []

    ends = {}
    for key, end in zip(("a", "b", "origin"), (*options.bounds, options.origin), strict=True):
        option = "origin" if key == "origin" else "bounds"
        if not isinstance(end, xr.DataArray):
            ends[key] = end
        elif not end.ndim and end.chunks is None:
            ends[key] = end.data[()]
        elif dim in end.dims:
            raise ValueError(
                f"{option} has the dimension {dim!r}, which is being integrated over. "
                "Give one value for each column, or use integrate_bins."
            )
        else:
            variable = aligned(obj, end, option)
            fields[key] = xr.Variable(variable.dims, to_positions(variable.data, scale, option))
            coords += new_coords(obj, end, dim)

    columns = {*obj.sizes, *(d for field in fields.values() for d in field.dims)} - {dim}
    weighting = weighting_for(obj, options.weight, Along(dim, name, by_column, scale, columns))
    if isinstance(options.weight, str) and str(units).lower().startswith("rad"):
        raise ValueError(f"weight='coslat' needs degrees, but {name!r} is in {units}. Use np.cos.")
    bins = None
    if verb == "bins":
        label = dim if name == f"{dim}_coord" else name
        bins = bins_for(options.bins, label, values, scale)

    known = Coordinate(str(name), resolution_of(values.dtype), by_column)
    recipe = Recipe(
        options.method, options.degree, options.outside, None, None, bool(options.skipna), known
    )
    job = Job(
        verb,
        recipe,
        (as_weight(weighting.function, None, None),) * math.prod(n for _, n in weighting.bank),
        weighting.tables is not None and weighting.tables.dtype.kind == "c",
        mean=mean,
        reverse=bool(options.reverse),
        clip_edges=bins is not None and bins.by_frequency,
    )
    request = _Request(job, ends, options.period, options.max_gap, bins and bins.edges)
    inputs: list[Any] = [scale, None if by_column else x, weighting.tables, weighting.positions]
    late = None
    if any(map(is_lazy, inputs)):
        request = request._replace(job=replace(job, weights=tuple(map(snapshot, job.weights))))
        held = [v if is_lazy(v) else dask.delayed(v, traverse=False) for v in (request, *inputs)]
        late = dask.delayed(_build)(*held)
        if not is_lazy(scale):
            job = _build(request, scale, None, None, None)
        elif bins is not None:
            job = replace(job, edges=np.zeros((2, len(bins.labels))))
    else:
        job = _build(request, *inputs)
    if callable(weighting.function):
        is_complex, unit = probe(weighting.function, _trial_points(job, x))
        weighting = weighting._replace(units=unit)
    axis = Axis(dim, job, late, fields, weighting, bins, units, [*coords, *weighting.coords])
    return (
        axis.changed(complex_weight=True) if callable(weighting.function) and is_complex else axis
    )


def _trial_points(job: Job, x: Any) -> Array:
    """A few positions at which the weight is likely to be defined."""
    known = np.empty(0) if is_lazy(x) else x.flat[:: x.size // 1000 + 1]
    known = known[np.isfinite(known)] if np.isfinite(known).any() else np.array([0.0, 1.0])
    low, high = known.min() if job.a is None else job.a, known.max() if job.b is None else job.b
    return np.asarray(low + (high - low) * np.array([0.51, 0.03, 0.27, 0.76, 0.98]))


def _build(request: _Request, scale: Scale, x: Array | None, tables: Any, at: Array | None) -> Job:
    """The job with everything in floats; `x` is None where positions differ by column."""
    job = request.job
    period, max_gap = (
        None if value is None else check_length(option, scale.length(value, option))
        for option, value in (("period", request.period), ("max_gap", request.max_gap))
    )
    coordinate = replace(job.recipe.coordinate, show=scale.show)
    recipe = replace(job.recipe, period=period, max_gap=max_gap, coordinate=coordinate)
    ends: dict[str, Any] = {
        key: scale.position(value, "origin" if key == "origin" else "bounds")
        for key, value in request.ends.items()
        if value is not None
    }
    edges = None if request.edges is None else edge_positions(request.edges, scale)
    if x is not None:
        x = x.astype(float)
        ends = {key: float(snap(end, x, recipe)) for key, end in ends.items()}
        reached = list(ends.values())
        if edges is not None:
            edges = snap(edges, x, recipe)
            if not job.clip_edges:
                limits = sorted([ends.get("a", -np.inf), ends.get("b", np.inf)])
                reached = edges[[0, -1]].clip(*limits).tolist()
        check_range(x, reached, recipe)
    weights = job.weights
    if tables is not None:
        at = x if at is None else at.astype(float)
        assert at is not None
        same = x is not None and np.array_equal(np.sort(at), np.sort(x), equal_nan=True)
        weights = tuple(Table(at, values, period, same) for values in tables)
    pairs = None if edges is None else np.stack([edges[:-1], edges[1:]])
    return replace(job, recipe=recipe, weights=weights, x=x, edges=pairs, **ends)
