"""Run a call on each node of a DataTree."""

from collections.abc import Callable

import xarray as xr

from .coordinates import dimension_of
from .options import Call


def _with_named(node: xr.DataTree, call: Call) -> xr.Dataset:
    """A node's Dataset with the coordinates that are named: a tree passes down only indexes."""
    dataset = node.to_dataset()
    used = {dim for variable in dataset.data_vars.values() for dim in variable.dims}
    for name in (n for o in call.axes for n in (o.name, o.coord) if isinstance(n, str)):
        for parent in node.parents:
            found = parent.variables.get(name)
            if name not in dataset.variables and found is not None and used & {*found.dims}:
                dataset = dataset.assign_coords({name: found})
    return dataset


def over_tree(
    tree: xr.DataTree, call: Call, run: Callable[[xr.Dataset, Call], xr.Dataset]
) -> xr.DataTree:
    """`run` for each node, along the axes that its variables have."""
    nodes = {node.relative_to(tree): _with_named(node, call) for node in tree.subtree}
    dims = {}
    for options in call.axes:
        found = [
            d for node in nodes.values() if (d := dimension_of(node, options.name)) is not None
        ]
        if not found:
            choices = list(dict.fromkeys(d for node in nodes.values() for d in node.sizes))
            raise ValueError(
                f"{options.name!r} is not a dimension or a 1-D coordinate of any node of the tree. "
                f"Choose from {choices}."
            )
        dims[options.name] = found[0]

    results = {}
    for path, node in nodes.items():
        used = {d for variable in node.data_vars.values() for d in variable.dims}
        own = {o.name: dimension_of(node, o.name) or dims[o.name] for o in call.axes}
        if call.verb != "cumulative":
            # A node that only holds the coordinate for its children has nothing to integrate.
            node = node.drop_dims({d for d in own.values() if d in node.sizes and d not in used})
        axes = tuple(options for options in call.axes if own[options.name] in used)
        try:
            results[path] = run(node, call._replace(axes=axes)) if axes else node
        except ValueError as error:
            raise ValueError(f"In the node {path!r}: {error}") from error
    return xr.DataTree.from_dict(results, name=tree.name)
