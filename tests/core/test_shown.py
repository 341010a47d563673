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


def test_some_model_levels_are_pointed_to_coord(load):
    model = load("e3sm_hybrid_q")
    interfaces = model.hyai * model.P0 + model.hybi * model.PS
    with pytest.raises(ValueError, match=r"isel\(ilev=slice\(i, j \+ 2\)\).*as coord"):
        model.Q.isel(lev=slice(None, None, 3)).lsquad.integrate("lev", cells=interfaces)


def test_a_curvilinear_grid_is_pointed_to_measure():
    grid = xr.Dataset({"v": (("j", "i"), np.ones((2, 2)))}, {"lat": (("j", "i"), np.eye(2))})
    for data in grid, grid.v, xr.DataTree(grid):
        with pytest.raises(ValueError, match=r"\['j', 'i'\] with the cells' areas as measure"):
            data.lsquad.mean("lat")


def test_stations_are_pointed_to_measure():
    with pytest.raises(ValueError, match="measure"):
        xr.DataArray([1, 2], {"station": np.array(["a", "b"], object)}).lsquad.mean("station")


@pytest.mark.parametrize(
    "options",
    [
        {"bins": 5},
        {"bins": np.ones((50, 50))},
        {"bins": [0, 1], "labels": list(range(500))},
        {"bins": [0, 1], "coord": np.arange(500)},
    ],
)
def test_an_error_about_bins_of_latitude_is_short_and_suggests_no_dates(options):
    with pytest.raises(ValueError, match=r"bins=|labels=|coord=") as caught:
        xr.DataArray([1, 2], {"lat": [0, 1]}).lsquad.mean_bins("lat", **options)
    assert len(str(caught.value)) < 200
    assert "month" not in str(caught.value)
