"""Run a call on a DataArray, Dataset or DataTree, and give its warnings."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import xarray as xr

from ..core._notes import Notes, emit
from .containers import axes_of, check_numeric, for_variable, labelled
from .datasets import over_dataset
from .request import Request
from .trees import over_tree
from .variables import integrate


def evaluate(obj: Any, call: Sequence[Request]) -> Any:
    """The result of `call`, of the same type as `obj`."""
    notes: Notes = {}
    if isinstance(obj, xr.DataTree):
        result: Any = over_tree(obj, call, partial(over_dataset, notes=notes))
    elif isinstance(obj, xr.Dataset):
        result = over_dataset(obj, call, notes)
    else:
        axes = axes_of(obj, call)
        check_numeric(obj)
        axes = for_variable(obj, obj.variable, axes, notes)
        result = labelled(obj, axes, *integrate(obj.variable, axes, notes))
    emit(notes)
    return result
