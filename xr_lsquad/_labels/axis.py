"""One axis of an xarray object, resolved into a job and the arrays that go with it."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import dask
import numpy as np
import xarray as xr

from .._apply.cache import MAX_SAMPLES, cached
from .._apply.checks import checked
from .._apply.reuse import Sharing
from .._apply.run import as_one_axis, run
from .._doubts.cells import doubts_of_cells, doubts_of_stack
from .._doubts.edges import doubts_of_edges
from ..core._arrays import Array
from ..core._checks import resolution_of
from ..core._coordinate import Coordinate, Traits
from ..core._job import (
    Binned,
    Cells,
    FieldName,
    Fields,
    Job,
    Listed,
    Output,
    Points,
    Running,
    Verb,
    Whole,
)
from ..core._notes import Notes
from ..core._weight.forms import as_weight
from .bins import Bins, bins_for
from .cells.bins import bins_of_cells
from .cells.choose import cells_of
from .cells.variables import cf_text
from .companions import new_coords, variables_of
from .coordinates import coordinate_of
from .jobs import with_positions
from .packing import is_packed
from .positions import Positions, points_of
from .ranges import EACH, Variables, as_result, ends_of, listing
from .request import Request
from .scales import is_lazy
from .weighting import Along, Weighting, probe, weighting_for

#: The dimension of an output that is several sums.
SUM = "__lsquad_sum__"


@dataclass
class Axis:
    """Everything needed to integrate any variable of an object along `dim`."""

    dim: Hashable
    request: Request
    job: Job
    #: The job as a delayed object, where it depends on lazy values. `job` then gives its shape.
    late: Any
    fields: dict[FieldName, xr.Variable]
    weighting: Weighting
    bins: Bins | None
    #: The coordinate's units: a pint quantity, a CF string, or None if unknown.
    units: Any
    #: Coordinates of the dimensions that the result gains.
    coords: list[xr.Coordinates]
    notes: Notes
    sharing: Sharing | None = None
    #: Where `before` is false the values are taken as 0, and where `after` is, the result is NaN.
    before: xr.Variable | None = None
    after: xr.Variable | None = None
    #: The dimensions that this axis runs over at once, if they are several. Their own axes, which
    #: only describe the result then, are `absorbed`.
    merged: tuple[Hashable, ...] = ()
    absorbed: bool = False
    #: The job with other outputs. All variables get the same one, and so share what it builds.
    variants: dict[tuple[Output, bool], tuple[Job, Any]] = field(default_factory=dict)

    @property
    def has_own_ranges(self) -> bool:
        """Whether the bounds give each sample a range, so that the result keeps the dimension."""
        return any(EACH in array.dims for array in self.fields.values())

    def mapped(self, change: Callable[[Job], Job]) -> "Axis":
        """This axis with its job passed through `change`."""
        late = None if self.late is None else dask.delayed(change, pure=True)(self.late)
        return replace(self, job=change(self.job), late=late, sharing=None, variants={})

    def changed(self, **changes: Any) -> "Axis":
        """This axis with other settings in its job."""
        return self.mapped(partial(replace, **changes))

    def giving(self, output: Output, empty_is_zero: bool = False) -> "Axis":
        """This axis with another output."""
        if (key := (output, empty_is_zero)) not in self.variants:
            axis = self.changed(output=output, empty_is_zero=empty_is_zero)
            self.variants[key] = axis.job, axis.late
        job, late = self.variants[key]
        return replace(self, job=job, late=late)

    def run(self, dims: tuple[Hashable, ...], values: Any, notes: Notes) -> tuple[Any, Any]:
        """The dimensions and values of the result for one variable."""
        if self.absorbed:
            return (
                (dims, values) if self.after is None else _masked(dims, values, self.after, np.nan)
            )
        if self.before is not None and values.dtype.kind in "fc":
            dims, values = _masked(dims, values, self.before, 0)
        extra = [d for array in self.fields.values() for d in array.dims if d not in dims]
        sizes = dict(zip(dims, values.shape, strict=True))
        if (
            not extra
            or (listed := listing(self.job, self.late, self.fields, self.dim, sizes)) is None
        ):
            found, result = self._output(dims, values, notes)
        else:
            axis = replace(self, job=listed.job, late=listed.late, fields=listed.fields)
            found, result = axis._output(dims, values, notes)
            at = found.index(self.dim)
            shape = (*result.shape[:at], *listed.sizes.values(), *result.shape[at + 1 :])
            found, result = (*found[:at], *listed.sizes, *found[at + 1 :]), result.reshape(shape)
        if extra and self.bins is None:
            # The dimension of each sample's own range takes the place of the axis.
            order = [EACH if d == self.dim and d not in found else d for d in dims]
            order = [d for d in dict.fromkeys([*order, *extra]) if d in found]
            arranged = xr.Variable(found, result).transpose(*order, ...)
            arranged = arranged if self.dim in found else as_result(arranged, self.dim)
            found, result = arranged.dims, arranged.data
        return (found, result) if self.after is None else _masked(found, result, self.after, np.nan)

    def _output(self, dims: tuple[Hashable, ...], values: Any, notes: Notes) -> tuple[Any, Any]:
        """The job's output, with its rows in place of the axis and all new dimensions last."""
        extra = [d for array in self.fields.values() for d in array.dims if d not in dims]
        dims = (*dims, *dict.fromkeys(extra))
        values = values[(..., *(None,) * (len(dims) - values.ndim))] if extra else values
        if self.merged:
            dims, values, fields = _flattened(dims, values, self.fields, self.merged)
        else:
            fields = {name: _arranged(array, dims) for name, array in self.fields.items()}
        job, at = self.job, dims.index(self.dim)
        result, found = run(job, values, fields, at, self.late, self.sharing or Sharing())
        notes.update(self.notes | found)
        reduced = isinstance(job.verb, Whole) and not job.gives_weights
        own = () if reduced else (self.dim if self.bins is None else self.bins.dim,)
        sums: dict[Hashable, int] = {SUM: len(job.sums)} if len(job.sums) > 1 else {}
        rows, bank = 0 if reduced else slice(None), sums | dict(self.weighting.bank)
        result = result[(*(slice(None),) * at, slice(None) if bank else 0, rows, ...)]
        if bank:
            result = np.moveaxis(result, at, -1)
            result = result.reshape(*result.shape[:-1], *bank.values())
        return (*dims[:at], *own, *dims[at + 1 :], *bank), result


def _masked(dims: Any, values: Any, keep: xr.Variable, other: float) -> tuple[Any, Any]:
    masked = xr.Variable(dims, values).where(keep, values.dtype.type(other)).transpose(*dims, ...)
    return masked.dims, masked.data


def _arranged(variable: xr.Variable, dims: tuple[Hashable, ...]) -> Any:
    ordered = variable.transpose(*(d for d in dims if d in variable.dims))
    return ordered.data[tuple(slice(None) if d in variable.dims else None for d in dims)]


def _flattened(
    dims: tuple[Hashable, ...], values: Any, fields: Variables, merged: tuple[Hashable, ...]
) -> tuple[tuple[Hashable, ...], Any, Fields]:
    """The dimensions, values and fields with all of `merged` as one, under the first's name."""
    spanned = [d for d in dims if d in merged]
    at, others = dims.index(spanned[0]), [d for d in dims if d not in merged]
    order = (*others[:at], *spanned, *others[at:])
    arrays = [xr.Variable(dims, values), *fields.values()]
    values, *rest = as_one_axis([_arranged(array, order) for array in arrays], at, len(spanned))
    return (*others[:at], merged[0], *others[at:]), values, dict(zip(fields, rest, strict=True))


def resolve(obj: Any, request: Request) -> Axis:
    """The axis of the DataArray or Dataset `obj` that `request` describes."""
    dim, name, coordinate = coordinate_of(obj, request)
    key = None
    simple = coordinate.ndim == 1 and coordinate.size <= MAX_SAMPLES and request.verb != "bins"
    # Cells that are named, or may have CF bounds, depend on more than the coordinate.
    named = request.measure is not None or request.cells is True
    named = named or (isinstance(request.cells, str) and request.cells in variables_of(obj))
    named = named or (request.of_cells and cf_text(coordinate, "bounds") is not None)
    if simple and not named and _is_literal(request):
        x, words = coordinate.data, tuple(map(coordinate.attrs.get, ("units", "standard_name")))
        plain = type(x) is np.ndarray and not is_packed(coordinate.attrs)
        if plain and x.dtype.kind in "iufmM" and _is_literal(words):
            key = request, dim, x.dtype, x.tobytes(), words
    return cached(key, lambda: _resolve(obj, request, dim, name, coordinate))


_LITERALS = frozenset({type(None), bool, int, float, str, Traits})


def _is_literal(values: tuple[Any, ...]) -> bool:
    """Whether these values say everything about themselves, as a callable or an array does not."""
    kinds = set(map(type, values)) - _LITERALS
    return not kinds or (
        kinds == {tuple} and all(_is_literal(v) for v in values if type(v) is tuple)
    )


def _resolve(
    obj: Any, request: Request, dim: Hashable, name: Hashable, coordinate: xr.Variable
) -> Axis:
    if request.of_cells:
        positions = cells_of(obj, request, dim, coordinate)
    else:
        positions = points_of(str(name), coordinate, request)
    scale, by_column = positions.scale, positions.by_column
    ends, fields = ends_of(obj, request, dim, scale)
    fields = positions.fields | fields
    shared = {} if by_column else {key: array.data for key, array in positions.arrays.items()}

    columns = {*obj.sizes, *(d for array in fields.values() for d in array.dims)} - {dim}
    along = Along(dim, name, by_column, scale, columns, request.skipna, request.of_cells)
    weighting = weighting_for(obj, request.weight, along)
    units = str(getattr(positions.units, "units", positions.units))
    if isinstance(request.weight, str) and units.lower().startswith("rad"):
        raise ValueError(
            f"weight='coslat' needs degrees, but {name!r} is in radians. Pass weight=np.cos."
        )
    table = weighting.positions is not None
    traits, notes = doubts_of_stack(obj, request, name, coordinate, positions, table)
    bins = None
    if request.verb == "bins" and request.of_cells:
        bins = bins_of_cells(obj, request, positions)
    elif request.verb == "bins":
        bins = bins_for(obj, request, positions.values, scale)
    if bins is not None and bins.own_edges is not None:
        fields |= {
            "starts": bins.own_edges[{dim: slice(-1)}],
            "stops": bins.own_edges[{dim: slice(1, None)}],
        }

    is_time = positions.dtype.kind in "mMO"
    job = Job(
        Cells(x=positions.stamps) if request.of_cells else Points(),
        _verb(request, bins),
        Output.WEIGHTS
        if request.verb == "weights"
        else Output.MEAN
        if request.mean
        else Output.INTEGRAL,
        request.method,
        request.degree,
        outside=request.outside,
        skipna=bool(request.skipna),
        coordinate=Coordinate(
            str(name),
            resolution_of(positions.dtype),
            by_column,
            is_time=is_time,
            traits=traits,
            bounds=getattr(positions.source, "name", None) if request.cells is not None else None,
        ),
        weights=(as_weight(weighting.function, None, None),)
        * math.prod(n for _, n in weighting.bank),
        complex_weight=weighting.tables is not None and weighting.tables.dtype.kind == "c",
    )
    lengths = {"period": request.period, "max_gap": request.max_gap, "edges": bins and bins.edges}
    tables = {"tables": weighting.tables, "table_x": weighting.positions}
    if bins is not None and bins.by_frequency and is_lazy(bins.extent):
        shared |= {"extent": bins.extent, "pooled": bins.pooled}
    job, late = with_positions(job, scale, **shared, **lengths, **tables, **ends)

    sizes = positions.measure or positions
    given = positions.source, sizes.source, *request.bounds, request.origin
    coords = [c for a in given if isinstance(a, xr.DataArray) for c in new_coords(obj, a, dim)]
    coords += weighting.coords
    notes |= positions.notes or {}
    notes |= doubts_of_edges(request, job, coordinate, positions, bins, fields)
    axis = Axis(dim, request, job, late, fields, weighting, bins, sizes.units, coords, notes)
    if callable(weighting.function):
        is_complex, unit = probe(weighting.function, _trial_points(job, positions))
        axis.weighting = weighting._replace(units=unit)
        axis = axis.changed(complex_weight=True) if is_complex else axis
    if request.of_cells:
        known = checked(axis.job) if late is None and not fields else {}
        axis.notes = notes | known | doubts_of_cells(obj, request, job, positions)
    return axis


def _verb(request: Request, bins: Bins | None) -> Verb:
    """The verb, with zeros in the place of its edges until `with_positions` has measured them."""
    if bins is not None and bins.own_edges is not None:
        return Listed(len(bins.labels))
    if bins is not None:
        groups = None if bins.groups is None else np.atleast_2d(bins.groups)
        return Binned(
            np.zeros((2, len(bins.edges) - 1)), bins.by_frequency, bins.closed_left, groups
        )
    return Running(reverse=bool(request.reverse)) if request.verb == "cumulative" else Whole()


def _trial_points(job: Job, positions: Positions) -> Array:
    """A few positions at which the weight is likely to be defined."""
    x = next(iter(positions.arrays.values())).data
    known = np.empty(0) if is_lazy(x) else x.flat[:: x.size // 1000 + 1]
    known = known[np.isfinite(known)] if np.isfinite(known).any() else np.array([0.0, 1.0])
    low, high = (
        end if end is not None and np.isfinite(end) else default
        for end, default in ((job.a, known.min()), (job.b, known.max()))
    )
    return np.asarray(low + (high - low) * np.array([0.51, 0.03, 0.27, 0.76, 0.98]))
