"""Messages stay short and point to the remedy that fits."""

import dask.array
import numpy as np
import pytest
import xarray as xr

from xr_lsquad.core._shown import shown


@pytest.mark.parametrize("value", ["MS", 1.5, None, (1,), (0, "a"), [1, 2, 3], [], {"x": 1}])
def test_a_short_value_is_shown_as_it_is(value):
    assert shown(value) == repr(value)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (list(range(5000)), "[0, 1, 2, ... and 4,997 more]"),
        (np.zeros((3, 400)), "<ndarray of shape (3, 400)>"),
        ((xr.DataArray(1), None), "(<DataArray of shape ()>, None)"),
        (dask.array.ones(7), "<Array of shape (7,)>"),
        ("x" * 500, "'" + "x" * 76 + "..."),
    ],
)
def test_a_long_value_is_summed_up(value, text):
    assert shown(value) == text
