"""Run a call on each node of a DataTree."""

from collections.abc import Callable, Hashable, Sequence

import xarray as xr

from ..core._shown import shown
from .cells.variables import cf_bounds, geometry_names
from .coordinates import dimension_of, several_dimensions
from .request import Request


def nodes_of(tree: xr.DataTree, call: Sequence[Request]) -> dict[str, xr.Dataset]:
    """Each node's Dataset by its path. One that only describes cells holds them as coordinates."""
    nodes = {node.relative_to(tree): _with_inherited(node, call) for node in tree.subtree}
    if not any(request.of_cells for request in call):
        return nodes
    cells = set().union(*(cf_bounds(node) | geometry_names(node, call) for node in nodes.values()))
    return {
        path: node.set_coords(along) if (along := data_along(node, call)) <= cells else node
        for path, node in nodes.items()
    }


def data_along(dataset: xr.Dataset, call: Sequence[Request]) -> set[Hashable]:
    """The names of the data variables that have any of the call's dimensions."""
    dims = {dimension_of(dataset, request.name) for request in call}
    return {name for name in dataset.data_vars if dims & {*dataset.variables[name].dims}}


def _with_inherited(node: xr.DataTree, call: Sequence[Request]) -> xr.Dataset:
    """A node's Dataset with what the call needs from its parents, who pass down only indexes."""
    dataset = node.to_dataset()
    used = {dim for variable in dataset.data_vars.values() for dim in variable.dims}
    names: list[Hashable] = [n for o in call for n in (o.name, o.coord, o.by) if isinstance(n, str)]
    for name in *names, *geometry_names(dataset, call):
        for parent in node.parents:
            found = parent.variables.get(name)
            if name in dataset.variables or found is None:
                continue
            # Interfaces have a dimension of their own.
            if used & {*found.dims} or (name not in names and data_along(dataset, call)):
                # Bounds stay a data variable, which says that they may have been changed.
                loose = name in parent.data_vars and name not in names
                dataset = (dataset.assign if loose else dataset.assign_coords)({name: found})
    return dataset


def over_tree(
    tree: xr.DataTree,
    call: Sequence[Request],
    run: Callable[[xr.Dataset, Sequence[Request]], xr.Dataset],
) -> xr.DataTree:
    """`run` for each node, along the axes that its variables have."""
    nodes = nodes_of(tree, call)
    dims = {}
    for request in call:
        found = [
            d for node in nodes.values() if (d := dimension_of(node, request.name)) is not None
        ]
        if not found:
            choices = list(dict.fromkeys(d for node in nodes.values() for d in node.sizes))
            named = (n.variables[request.name] for n in nodes.values() if request.name in n)
            raise ValueError(
                f"{request.name!r} is not a dimension or a 1-D coordinate of any node of the tree. "
                f"Choose from {shown(choices)}.{several_dimensions(next(named, None))}"
            )
        dims[request.name] = found[0]

    results = {}
    for path, node in nodes.items():
        used = {d for variable in node.data_vars.values() for d in variable.dims}
        own = {o.name: dimension_of(node, o.name) or dims[o.name] for o in call}
        if call[0].verb != "cumulative":
            # A node that only holds the coordinate for its children has nothing to integrate.
            kept = used | {d for o in call for end in o.bounds for d in getattr(end, "dims", ())}
            node = node.drop_dims({d for d in own.values() if d in node.sizes and d not in kept})
        axes = tuple(request for request in call if own[request.name] in used)
        try:
            results[path] = run(node, axes) if axes else node
        except ValueError as error:
            raise ValueError(f"In the node {path!r}: {error}") from error
        # Interfaces that were inherited for the call are still with the parent.
        inherited = {*node.variables} - {*(tree if path == "." else tree[path]).variables}
        inherited &= geometry_names(node, call)
        unused = [name for name in inherited if {*node[name].dims}.isdisjoint(own.values())]
        results[path] = results[path].drop_vars(unused, errors="ignore")
    return xr.DataTree.from_dict(results, name=tree.name)
