"""Types, labels, attributes and units of results."""

import numpy as np
import pytest
import xarray as xr
from support import GRADED, NAN, close, series


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("f4", "f4"),
        ("f8", "f8"),
        (">f4", "f4"),
        ("i1", "f8"),
        ("u8", "f8"),
        ("?", "f8"),
        ("c8", "c8"),
    ],
)
@pytest.mark.parametrize("chunks", [None, {"x": 7}])
def test_dtypes(given, expected, chunks):
    data = series(GRADED, np.ones(41, given))
    data = data if chunks is None else data.chunk(chunks)
    for result, last in [
        (data.lsquad.integrate("x"), 8),
        (data.lsquad.mean("x", skipna=True), 1),
        (data.lsquad.cumulative_integrate("x"), 8),
        (data.lsquad.integrate_bins("x", [1, 2, 9], method="ls"), 7),
    ]:
        assert result.dtype == result.compute().dtype == expected
        close(result.values.flat[-1], last, 1e-6)


def test_a_complex_weight_keeps_single_precision():
    data = series(GRADED, np.float32(1)).chunk()
    assert data.lsquad.integrate("x", lambda x: 1j * x).compute().dtype == "complex64"


@pytest.mark.parametrize("chunk", [-1, pytest.param(1000, marks=pytest.mark.slow)])
def test_float32_on_a_long_axis(chunk):
    data = xr.DataArray(np.full((300_001, 2), 0.1, "f4"), dims=["x", "c"]).chunk(x=chunk)
    close(data.lsquad.integrate("x"), [30_000] * 2, 1e-6)
    close(data.lsquad.cumulative_integrate("x").values[-1], [30_000] * 2, 1e-6)


@pytest.mark.parametrize("skipna", [False, True])
def test_any_memory_layout_and_no_writing(skipna):
    values = np.random.default_rng(0).uniform(1, 2, (4, 1, 6, 8)) * GRADED[:, None, None]
    values.flags.writeable = False
    data = xr.DataArray(values, {"x": GRADED}, ["a", "x", "b", "c"])
    for view in data, data.T, data[::-1, ::-1, ::2], data.transpose("b", "a", "c", "x"), data[:0]:
        result = view.lsquad.integrate("x", skipna=skipna)
        xr.testing.assert_allclose(result, 40 * view.sel(x=1, drop=True))


def test_a_cached_rule_follows_changed_positions():
    data = xr.DataArray(np.ones(3), {"z": ("x", [0.0, 1, 2])}, ["x"])
    close(data.lsquad.integrate("z"), 2)
    data.z.values[-1] = 3
    close(data.lsquad.integrate("z"), 3)
    data.lsquad.weights("z").values[:] = NAN
    close(data.lsquad.weights("z").sum(), 3)


def mixed():
    x = xr.Variable("x", [0.0, 1, 2], {"units": "m", "bounds": "x_bnds"})
    return xr.Dataset(
        {
            "a": (
                ("y", "x"),
                np.ones((2, 3)),
                {"units": "K", "standard_name": "t", "valid_max": 9},
            ),
            "x_bnds": (("x", "n"), np.zeros((3, 2))),
            "flag": ("x", list("abc")),
            "other": ("y", [1, 2], {"units": "s"}),
        },
        {"x": x, "y": [5, 6], "along": (("x", "y"), np.zeros((3, 2))), "height": 2},
        {"title": "kept"},
    )


def test_a_mixed_dataset():
    dataset = mixed()
    result = dataset.lsquad.integrate("x", keep_attrs=True)
    variables = {"a": ("y", [2.0, 2], {"units": "K m"}), "other": dataset.other.variable}
    expected = xr.Dataset(variables, {"y": [5, 6], "height": 2}, dataset.attrs)
    xr.testing.assert_allclose(result, expected)
    assert (result.attrs, result.a.attrs) == (expected.attrs, expected.a.attrs)
    xr.testing.assert_identical(dataset.a.lsquad.integrate("x", keep_attrs=True), result.a)
    running = dataset.lsquad.cumulative_integrate("x")
    assert set(running.variables) == {"a", "other", "x", "y", "along", "height"}
    assert "bounds" not in running.x.attrs
    xr.testing.assert_identical(dataset, mixed())


def test_keep_attrs_follows_the_option():
    data = mixed().a
    with xr.set_options(keep_attrs=True):
        assert data.lsquad.mean("x").attrs == data.attrs
        assert data.lsquad.integrate("x", np.cos).attrs == {}
    with xr.set_options(keep_attrs=False):
        assert data.lsquad.mean("x").attrs == {}


@pytest.mark.parametrize(
    ("data", "coordinate", "expected"),
    [
        ("g/kg", "millibars", "g kg-1 mbar"),
        ("W/m^2/nm", "nm", "W m-2"),
        ("kg m**-2 s**-1", "seconds since 1970-01-01", "kg m-2"),
        ("kg/(m2 s)", "s", "kg m-2"),
        ("m.s-1", "s", "m"),
        ("DEG C", "METERS", "degC m"),
        ("degree_Celsius", "decibar", "degC dbar"),
        ("ITS-90, deg C", "db", "degC dbar"),
        ("1e-3", "m", "0.001 m"),
        ("1/m", "m", "1"),
        ("m s", "m", "m2 s"),
        ("mm/day", "days", "mm"),
        ("percent", "degrees north", "% degree"),
        ("K", "hybrid_sigma_pressure", None),
        ("K", None, None),
        *((text, "s", None) for text in ("mm/3hr", "m s^-0.5", "m2/3", "kg/m2 s", "ms-1")),
        ("log(re 1 mW)", "m", None),
    ],
)
def test_products_of_units(data, coordinate, expected):
    array = series([0, 1], units=data)
    array.x.attrs.update({"units": coordinate} if coordinate else {})
    assert array.lsquad.integrate("x", keep_attrs=True).attrs.get("units") == expected


def test_the_units_of_a_table_count():
    density = series([0, 2], 3, units="kg m-3")
    assert mixed().a.lsquad.integrate("x", density, keep_attrs=True).units == "K kg m-2"


@pytest.mark.parametrize("lazy", [False, True])
def test_pint(lazy):
    units = pytest.importorskip("pint_xarray").unit_registry
    data = series([0.0, 1, 2], 3.0, units="degC")
    data.x.attrs["units"] = "km"
    data = (data.chunk() if lazy else data).pint.quantify()
    result = data.lsquad.integrate("x", bounds=(None, 1500 * units.m)).compute()
    close(result.data.m_as("K m"), 4500)
    assert data.lsquad.mean("x").data.units == units.degC
    speed = series(
        np.array(["2000-01-01", "2000-01-02"], "M8[ns]"), 2.0, units="m/s"
    ).pint.quantify()
    close(speed.lsquad.integrate("x", datetime_unit="h").data.m_as("m"), 172_800)


def test_a_tree_with_inherited_coordinates():
    nodes = {
        "/": xr.Dataset(coords={"x": [0, 1, 3]}, attrs={"title": "root"}),
        "a": xr.Dataset({"v": ("x", [2, 2, 2])}),
        "a/b": xr.Dataset({"v": ("x", [1, 1, 1]), "w": 7}),
        "c": xr.Dataset({"u": ("y", [1, 2])}),
    }
    tree = xr.DataTree.from_dict(nodes)
    result = tree.lsquad.integrate("x")
    close([result["a/v"], result["a/b/v"], result["a/b/w"]], [6, 3, 7])
    assert "x" not in result.dims
    assert result.attrs == {"title": "root"}
    xr.testing.assert_identical(result["c/u"], nodes["c"].u)
    close(tree.lsquad.cumulative_integrate("x")["a/v"], [0, 2, 6])
    close(tree.lsquad.integrate_bins("x", [0, 2, 3])["a/b/v"], [2, 1])
    close(tree.lsquad.weights("x").sum(), 3)


def test_a_tree_along_a_coordinate_of_the_parent():
    root = xr.Dataset(coords={"x": [0, 1], "h": ("x", [0, 30])})
    tree = xr.DataTree.from_dict({"/": root, "a": xr.Dataset({"v": ("x", [2, 2])})})
    close(
        [tree.lsquad.integrate("h")["a/v"], tree.lsquad.integrate("x", coord="h")["a/v"]], [60, 60]
    )
