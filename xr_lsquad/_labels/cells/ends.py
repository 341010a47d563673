"""Find the dimension of bounds or interfaces that runs over the ends of the cells."""

import re
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr

from ..companions import aligned
from ..scales import is_lazy

# The names that files give to the two ends of a cell, and to its interfaces.
_OF_PAIRS = re.compile(r".*(bnd|bound|vert|interval).*|_?ends?|n[vb]\d?|d2|two", re.IGNORECASE)
_OF_INTERFACES = re.compile(r".*(edge|interface|half|stag).*|ilev|.*(_w|_?p1|_i)", re.IGNORECASE)


def is_named_for_ends(dim: Hashable, paired: bool) -> bool:
    """Whether `dim` has a usual name for the two ends of a cell, or else for interfaces."""
    return (_OF_PAIRS if paired else _OF_INTERFACES).fullmatch(str(dim)) is not None


def ends_of(
    obj: Any, dim: Hashable, given: xr.DataArray, positions: xr.Variable
) -> tuple[xr.Variable, xr.Variable, xr.DataArray]:
    """The two ends of each cell, as views along `dim`, and an array with their columns' labels."""
    paired = given.sizes.get(dim) == obj.sizes[dim]
    end = _end_dimension(obj, dim, given, positions, paired)
    source = given.isel({end: 0}, drop=True)
    aligned(obj, source, "cells")
    if paired:
        return positions.isel({end: 0}), positions.isel({end: 1}), source
    dims = tuple(dim if d == end else d for d in given.dims)
    low, high = (positions.isel({end: part}).data for part in (slice(-1), slice(1, None)))
    return xr.Variable(dims, low), xr.Variable(dims, high), source


def _end_dimension(
    obj: Any, dim: Hashable, given: xr.DataArray, positions: xr.Variable, paired: bool
) -> Hashable:
    """The dimension of the ends. Another one, such as time, may have the same length by chance."""
    count = obj.sizes[dim]
    arrays = [obj] if isinstance(obj, xr.DataArray) else obj.data_vars.values()
    along = [a for a in arrays if dim in a.dims and (a is obj or a.name != given.name)]

    def is_named(d: Hashable) -> bool:
        return is_named_for_ends(d, paired)

    def is_column(d: Hashable) -> bool:
        """Whether all the data has it, or its labels are dates and the cells are not."""
        dated = d in given.coords and given[d].dtype.kind == "M" and given.dtype.kind not in "mMO"
        if not isinstance(obj, xr.DataArray) and is_named(d):
            return False
        if dated and (paired or dim not in obj.coords or obj[dim].dtype.kind not in "MO"):
            return True
        return bool(along) and all(d in a.dims for a in along)

    if paired:
        found = [d for d, n in given.sizes.items() if n == 2 and d != dim and not is_column(d)]
    elif dim in given.dims:
        found = [dim] if given.sizes[dim] == count + 1 else []
    else:
        found = [d for d, n in given.sizes.items() if n == count + 1 and not is_column(d)]
    largest = max(along, key=lambda a: a.size).dims if along else ()
    hints: tuple[Callable[[Hashable], bool], ...] = (
        is_named,
        lambda d: d not in given.coords or given[d].dtype.kind not in "MO",
        lambda d: _makes_cells(positions, dim, d, paired),
        lambda d: d not in largest,
    )
    for hint in hints:
        found = ([d for d in found if hint(d)] or found) if len(found) > 1 else found
    if len(found) > 1:
        raise ValueError(
            f"cells has the sizes {dict(given.sizes)}, so any of {found} could run over the ends "
            f"of the cells along {dim!r}. Rename the one that does to "
            f"{'bnds' if paired else 'edges'!r}, or broadcast the data against the others."
        )
    # Ends that are left over would become a dimension of the result.
    spare = [d for d in given.dims if d not in (dim, *found, *largest)]
    if not found or any(
        (_OF_PAIRS.fullmatch(str(d)) and given.sizes[d] == 2 and not paired)
        or (is_named(d) and not paired and found != [dim] and not is_named(found[0]))
        for d in spare
    ):
        raise _misfit(obj, dim, given)
    return found[0]


def _makes_cells(positions: xr.Variable, dim: Hashable, end: Hashable, paired: bool) -> bool:
    """Whether the ends along `end` are known to give cells that follow one another."""
    if is_lazy(positions.data):
        return False
    if not paired:
        steps = np.diff(positions.data, axis=positions.get_axis_num(end))
        return bool(steps.any() and not ((steps > 0).any() and (steps < 0).any()))
    pairs = np.sort(positions.transpose(..., dim, end).data, axis=-1)
    low, high = np.sort(pairs[..., 0]), np.sort(pairs[..., 1])
    return low.shape[-1] > 1 and np.allclose(low[..., 1:], high[..., :-1], 1e-6, 0, equal_nan=True)


def _misfit(obj: Any, dim: Hashable, given: xr.DataArray) -> ValueError:
    count = obj.sizes[dim]
    message = (
        f"cells has the sizes {dict(given.sizes)}, which do not fit the {count} values along "
        f"{dim!r}. Give bounds, with {dim!r} and a dimension of 2, or interfaces, with a "
        f"dimension of {count + 1} in place of {dim!r}. The sizes of cells go in measure."
    )
    own = [d for d, n in given.sizes.items() if n > count + 1 and d not in (dim, *obj.dims)]
    own = own or [
        d for d, n in given.sizes.items() if n > count + 1 and _OF_INTERFACES.fullmatch(str(d))
    ]
    if given.sizes.get(dim) == count and any(given.sizes[d] == count + 1 for d in given.dims):
        message += (
            " Interfaces that are a data variable are spread along the data by where and "
            "arithmetic. Make them a coordinate beforehand, with set_coords."
        )
    elif own or given.sizes.get(dim, 0) > count:
        longer = own[0] if own else dim
        message += (
            f" If you selected adjacent levels i to j, select their cells too, as in cells.isel("
            f"{longer}=slice(i, j + {2 if own else 1})). If you kept only some levels, their own "
            "cells leave out all that lies between them: take the values as points, and pass the "
            "positions of those levels, such as their pressures, as coord in place of cells."
        )
    return ValueError(message)
