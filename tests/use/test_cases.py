"""Small inputs that trip other integrators."""

import numpy as np
import pytest
import xarray as xr
from support import NAN, close, series

from xr_lsquad import ExactnessWarning

TRAPEZOID = {"method": "composite", "degree": 1}
GAP = [2, 4, NAN, 8, 6, 2]
HELD = {"bounds": (500, 910), "skipna": True, "outside": "hold"}
INTEGRALS = {
    "uneven quadratic": ([2, 3, 7], [4, 9, 49], {"degree": 2}, 335 / 3),
    "reversed": ([5, 2, 1, 0], [10, 4, 2, 0], {}, 25),
    "shuffled": ([1, 5, 0, 2], [2, 10, 0, 4], {}, 25),
    **{
        f"repeats, {m}": ([0, 0, 4, 4, 6], 1, {"method": m}, 6) for m in ("composite", "ls", "nnls")
    },
    "int16": ([0, 1], np.int16(30000), {}, 30000),
    "bounds between samples": ([0, 5, 10, 15], 1, {"bounds": (2, 14)}, 12),
    "below ground": ([1000, 850, 700, 500], [NAN, 1, 1, 1], HELD, 410),
    "gap": (range(6), GAP, TRAPEZOID, NAN),
    "gap bridged": (range(6), GAP, {**TRAPEZOID, "skipna": True}, 26),
    "gap left out": (range(6), GAP, {**TRAPEZOID, "skipna": True, "max_gap": 1}, 14),
    "all missing": ([0, 1, 2], NAN, {"skipna": True}, NAN),
    "NaN past the bounds": ([0, 10, 20, 30, 40], [1, 1, 1, 1, NAN], {"bounds": (0, 25)}, 25),
    "weight": ([0, 1], [0, 1], {"weight": lambda x: x}, 1 / 3),
    "period": (range(0, 360, 60), 1, {"period": 360}, 360),
}


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", INTEGRALS)
@pytest.mark.filterwarnings("ignore:degree=2 is unstable")
def test_integrals(name, lazy):
    x, y, options, expected = INTEGRALS[name]
    data = series(list(x), y)
    close((data.chunk(x=2) if lazy else data).lsquad.integrate("x", **options), expected)


def test_positive_data_where_simpson_is_negative():
    assert 40 < series([0, 19, 20], [2, 2, 9]).lsquad.integrate("x") < 180


def test_nnls_warns_every_time_that_it_misses():
    for _ in range(2):
        with pytest.warns(ExactnessWarning):
            series([0, 19, 20]).lsquad.integrate("x", method="nnls", degree=2)


def test_pascals_against_hectopascals():
    with pytest.raises(ValueError, match=r"30000 to 100000.*100 to 1000"):
        series([100, 500, 1000]).lsquad.integrate("x", bounds=(30000, 100000))


def test_an_even_loop_has_equal_weights():
    close(series(np.arange(0, 360, 60)).lsquad.weights("x", period=360), np.full(6, 60))


@pytest.mark.parametrize("storage", ["s", "us", "ns", "cftime"])
def test_twelve_hours(storage):
    time = xr.date_range("2000", periods=2, freq="12h", use_cftime=storage == "cftime")
    time = time if storage == "cftime" else time.as_unit(storage)
    close(series(time).lsquad.integrate("x"), 43200)


def test_bins():
    close(series(np.arange(9)).lsquad.integrate_bins("x", [0, 2.5, 8]), [2.5, 5.5])


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, [0, 2, 7]), ({"reverse": True}, [7, 5, 0]), ({"origin": 2}, [-2, 0, 5])],
)
def test_cumulative(options, expected):
    close(series([0, 2, 7]).lsquad.cumulative_integrate("x", **options), expected)


def test_padded_columns():
    coord = xr.DataArray([[0, 1, 3], [2, 6, NAN]], dims=["c", "z"])
    close(xr.ones_like(coord).lsquad.integrate("z", coord=coord), [3, 4])


def test_speed_times_seconds_is_metres():
    speed = series([0, 30], 2, units="m s-1")
    speed.x.attrs["units"] = "s"
    result = speed.lsquad.integrate("x", keep_attrs=True)
    assert (result.item(), result.units) == (60, "m")


def test_a_tree_with_an_empty_root():
    tree = xr.DataTree.from_dict({"child": series([0, 2]).to_dataset(name="a")})
    close(tree.lsquad.integrate("x")["child/a"], 2)
