"""Run a function on values that may be lazy: at once if none is, and otherwise in a task."""

from collections.abc import Callable
from typing import Any

import dask

from .._apply.graphs.nodes import as_node, in_one_piece
from .scales import is_lazy


def later(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result, which is a delayed object if any argument is lazy."""
    if not any(map(is_lazy, arguments)):
        return function(*arguments)
    return dask.delayed(function, pure=True)(
        *(in_one_piece(a) if is_lazy(a) else as_node(a) for a in arguments)
    )


def as_array(result: Any, shape: tuple[int, ...], dtype: Any) -> Any:
    """An array that `later` gave, as a dask array if it is delayed."""
    if not is_lazy(result):
        return result
    import dask.array as da

    return da.from_delayed(result, shape, dtype)
