"""A result carries no attribute that is untrue of it, and inputs are read as theirs say."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import NAN, close, series

DAYS = np.datetime64("2000-01-01", "ns") + np.arange(3).astype("m8[D]")
PACKED = {"scale_factor": 0.01, "add_offset": 280.0, "_FillValue": np.int16(-999), "units": "K"}


@pytest.fixture
def pint():
    return pytest.importorskip("pint_xarray").unit_registry


@pytest.mark.parametrize("lazy", [False, True])
def test_packed_data_is_unpacked(lazy, no_compute):
    data = series([0, 1, 2, 3], np.int16([100, -999, 300, 400]), **PACKED)
    data = data.chunk(2) if lazy else data
    with no_compute():
        mean = data.to_dataset(name="a").lsquad.mean("x", skipna=True, keep_attrs=True).a
        running = data.lsquad.cumulative_integrate("x", skipna=True)
        estimate = data.lsquad.estimate("x", skipna=True)
    close(mean, 282.5)
    assert mean.attrs == {"units": "K"}
    close([running[-1], estimate.integral], [847.5] * 2)
    close(data.lsquad.integrate("x"), NAN)


@pytest.mark.parametrize(
    ("stored", "attrs", "mean"),
    [
        (np.int8([-56, -1, -56]), {"_Unsigned": "true", "_FillValue": np.int8(-1)}, 200),
        (np.int8([-56, -1, -56]), {"_Unsigned": "true", "_FillValue": 255}, 200),
        (np.uint8([255, 255, 255]), {"_Unsigned": "false"}, -1),
        (np.float32([2, 1e20, 2]), {"missing_value": 1e20, "scale_factor": 1.0}, 2),
        (np.array([2, -8, 2]), {"missing_value": [-9, -8]}, 2),
    ],
)
def test_fill_values_and_signs(stored, attrs, mean):
    result = series([0, 1, 2], stored, **attrs).lsquad.mean("x", skipna=True, keep_attrs=True)
    close(result, mean)
    assert result.attrs == {}


def test_floats_that_may_be_packed_are_refused():
    with pytest.raises(ValueError, match=r"scale_factor=0\.01.*decode_cf"):
        series([0, 1], 281.0, **PACKED).lsquad.mean("x")


def test_packed_positions_bounds_and_weights():
    data, half = series([0, 2, 4]), {"scale_factor": 0.5}
    close(data.lsquad.integrate("x"), 4)
    close(data.lsquad.integrate("x", bounds=(0, xr.DataArray(2, attrs=half))), 1)
    close(data.lsquad.integrate("x", series([0, 4], 6, **half)), 12)
    data.x.attrs.update(half)
    close(data.lsquad.integrate("x"), 2)


def test_undecoded_files_give_what_decoded_ones_do(data, load):
    for name, variable, options in [
        ("argo_5900446_prof", "TEMP", {"dim": "N_LEVELS", "coord": "PRES", "skipna": True}),
        ("roms_nordic", "temp", {"dim": "eta_rho"}),
    ]:
        raw = xr.load_dataset(data / f"{name}.nc", decode_cf=False)
        means = (each.lsquad.mean(**options)[variable] for each in (raw, load(name)))
        close(*means, 1e-5)


@pytest.mark.parametrize("change", [lambda a: a, lambda a: a.drop_encoding()])
def test_a_packed_valid_range_does_not_mask_the_mean(change, tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    raw = series([0, 1], np.int16([100, 200]), valid_range=np.int16([-200, 200]), **PACKED)
    decoded = change(xr.decode_cf(raw.to_dataset(name="a")))
    decoded.lsquad.mean("x", keep_attrs=True).to_netcdf(tmp_path / "mean.nc")
    with netcdf.Dataset(tmp_path / "mean.nc") as saved:
        close(np.ma.filled(saved["a"][:], NAN), 281.5)


def test_a_valid_range_goes_where_the_curve_can_overshoot_it():
    rain = series(range(8), [0, 0, 0, 40, 0, 0, 0, 0], valid_min=0.0).lsquad
    curve = {"method": "composite", "keep_attrs": True}
    assert "valid_min" in rain.mean("x", keep_attrs=True).attrs
    assert "valid_min" not in rain.mean("x", bounds=(1, 2), **curve).attrs
    assert "valid_min" not in rain.mean("x", lambda x: x - 3.2, keep_attrs=True).attrs
    assert "valid_min" not in rain.mean_bins("x", [1, 2], **curve).attrs


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        *((rate, "K") for rate in ("degC/day", "deg C/day", "degrees Celsius per day")),
        *(("degF d-1", "degR"), ("degC/h", "K h-1 d"), ("degC", "degC d")),
    ],
)
def test_a_rate_of_warming_adds_up_to_a_difference(data, expected):
    rate = series(DAYS, units=data).lsquad
    assert rate.integrate("x", datetime_unit="D", keep_attrs=True).units == expected
    assert rate.mean("x", keep_attrs=True).units == data


@pytest.mark.parametrize(("data", "expected"), [("1", "K"), ("J kg-1 K-1", "J kg-1")])
def test_steps_along_a_temperature_are_differences(data, expected):
    array = series([0, 1], units=data)
    array.x.attrs["units"] = "degC"
    assert array.lsquad.integrate("x", keep_attrs=True).units == expected


@pytest.mark.parametrize("quantified", [False, True])
def test_bounds_on_a_temperature_scale(pint, quantified):
    data = series(np.arange(31.0))
    data.x.attrs["units"] = "degC"
    data = (data.pint.quantify() if quantified else data).lsquad

    def integral(**options):
        return data.integrate("x", **options).pint.dequantify()

    for ten in pint.Quantity(283.15, "K"), pint.Quantity(10, "degC"), pint.Quantity(50, "degF"):
        close(integral(bounds=(None, ten)), 10)
        by_column = xr.DataArray(pint.Quantity([ten.magnitude], ten.units), dims="c")
        close(integral(bounds=(None, by_column)), [10])
        close(integral(bounds=(None, by_column.chunk())), [10])
    edges = pint.Quantity([273.15, 278.15, 303.15], "K")
    close(data.integrate_bins("x", edges).pint.dequantify(), [5, 25])
    for forty in pint.Quantity(40, "K"), pint.Quantity(40, "degC"), pint.Quantity(72, "degF"):
        close(integral(period=forty), 40)


def test_bounds_of_bins_are_in_the_units_of_their_edges(pint):
    dataset = series(np.arange(31.0)).to_dataset(name="a")
    dataset.x.attrs["units"] = "degC"
    edges = pint.Quantity([250, 283.15, 400], "K")
    result = dataset.lsquad.integrate_bins("x", edges, outside="clip", labels=False)
    close(result.x_bins_bnds, [[273.15, 283.15], [283.15, 303.15]])
    with pytest.raises(ValueError, match="without pint units"):
        dataset.lsquad.integrate_bins("x", edges, outside="clip", labels=edges[1:])


def test_a_bound_in_celsius_on_an_axis_in_kelvin(pint):
    data = series(273.15 + np.arange(31))
    data.x.attrs["units"] = "K"
    close(data.lsquad.integrate("x", bounds=(None, pint.Quantity(10, "degC"))), 10)


@pytest.mark.parametrize(
    ("before", "verb", "after"),
    [
        ("x: point", "mean", "x: mean"),
        ("time: point", "mean", "x: mean"),
        ("x: point", "integrate", "x: sum"),
        ("x: y: point", "mean", "y: point x: mean"),
        (
            "x: maximum (interval: 1 h) y: mean",
            "mean",
            "x: maximum (interval: 1 h) y: mean x: mean",
        ),
        ("area: mean where sea x: point", "mean", "area: mean where sea x: mean"),
        ("area: x: mean", "mean", "area: x: mean"),
        ("area: x: mean", "integrate", "area: mean x: sum"),
        ("area: mean x: maximum", "cumulative_integrate", "area: mean"),
        ("x: point", "cumulative_integrate", None),
    ],
)
def test_cell_methods_say_what_was_done(before, verb, after):
    accessor = series(DAYS, cell_methods=before).lsquad
    result = getattr(accessor, verb)("x", cells=False, keep_attrs=True)
    assert result.attrs.get("cell_methods") == after


def test_cell_measures_go_with_the_cells():
    measures = {"cell_measures": "area: a volume: v"}
    dataset = xr.Dataset(
        {"q": (("t", "z", "y"), np.ones((3, 2, 2)), measures)},
        {"t": DAYS, "a": ("y", [1, 2]), "v": (("z", "y"), np.ones((2, 2)))},
    )
    for obj, expected in [
        (dataset, {"t": "area: a volume: v", "z": "area: a", "y": None}),
        (dataset.drop_vars(["a", "v"]), {"t": "area: a volume: v", "y": None}),
    ]:
        for dim, text in expected.items():
            for result in (
                obj.lsquad.mean(dim, keep_attrs=True).q,
                obj.q.lsquad.mean(dim, keep_attrs=True),
            ):
                assert result.attrs.get("cell_measures") == text


def test_a_coordinate_as_the_data():
    x = series([0, 2, 4]).x
    close(x.lsquad.cumulative_integrate("x"), [0, 2, 8])
    close(x.lsquad.integrate_bins("x", [0, 2, 4]), [2, 6])
    close(x.lsquad.weights("x").sum(), 4)
    close(x, [0, 2, 4])


@pytest.mark.parametrize("dtype", ["Int64", "UInt8", "Float32"])
def test_pandas_nullable_numbers(dtype):
    def nullable(values, dim="x"):
        return pd.DataFrame({"v": pd.array(values, dtype)}).rename_axis(dim).to_xarray().v

    data = series(pd.Index([0, 2, 4], dtype)).lsquad
    close(data.integrate("x"), 4)
    close(data.integrate_bins("x", pd.array([0, 1, 4], dtype)), [1, 3])
    close(data.integrate("x", bounds=(0, nullable([1, 3], "c"))), [1, 3])
    ones = nullable([1, 1, 1]).lsquad
    close(ones.integrate("x", nullable([2, 2, 2])), 4)
    close(ones.integrate("x", coord=nullable([0, 5, None])), 5)


@pytest.mark.parametrize(
    ("bounds", "advice"),
    [((-20, 30), "period"), ((-10, 10), "period"), ((3e4, 1e5), "hPa against")],
)
def test_advice_for_a_range_past_the_samples(bounds, advice):
    with pytest.raises(ValueError, match=advice) as caught:
        series(np.arange(5, 360, 10)).lsquad.integrate("x", bounds=bounds)
    assert ("hPa" in str(caught.value)) != ("period" in str(caught.value))
