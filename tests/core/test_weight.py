"""Every form of `weight`, against closed forms."""

import math

import mpmath as mp
import numpy as np
import pytest
import xarray as xr
from support import GRADED, NAN, close, series

from xr_lsquad import ExactnessWarning
from xr_lsquad.core import quadrature_rule

K = 4000.3 * np.pi
# The weight, the integral of exp(x) times it over (0, 1), and the tolerance.
CLOSED_FORMS = {
    "oscillating": (lambda x: np.cos(K * x), ((np.exp(1 + K * 1j) - 1) / (1 + K * 1j)).real, 1e-13),
    "complex": (lambda x: np.exp(30j * x), (np.exp(1 + 30j) - 1) / (1 + 30j), 1e-13),
    "jump": (lambda x: np.where(x < 0.3, -2, 1), np.e - 3 * np.exp(0.3) + 2, 1e-13),
    "jump for scalars": (lambda x: 1 if x > 0.3 else 0, np.e - np.exp(0.3), 1e-13),
    "math module": (lambda x: math.exp(-x), 1, 1e-13),
    "reduces arrays": (lambda x: np.max(x), 1, 1e-13),
    "constant": (lambda x: 2, 2 * (np.e - 1), 1e-13),
    "square root": (np.sqrt, mp.hyp1f1(1.5, 2.5, 1) / 1.5, 1e-13),
    "singular at 0": (lambda x: x**-0.5, 2 * mp.hyp1f1(0.5, 1.5, 1), 1e-7),
    "singular at 1": (lambda x: (1 - x) ** -0.9, mp.e * mp.gammainc(0.1, 0, 1), 1e-7),
    "singular, scalars": (lambda x: 1 / math.sqrt(1 - x), mp.e * mp.gammainc(0.5, 0, 1), 1e-7),
    "logarithm": (np.log, mp.euler - mp.ei(1), 1e-7),
    "0 / 0": (lambda x: np.sin(x) / x, mp.quad(lambda x: mp.exp(x) * mp.sinc(x), [0, 1]), 1e-13),
}


@pytest.mark.parametrize("options", [{}, {"degree": 12}, {"degree": 12, "method": "nnls"}])
@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.filterwarnings("ignore::xr_lsquad.StabilityWarning")
def test_callables(name, options):
    weight, exact, tolerance = CLOSED_FORMS[name]
    if "method" in options and "singular" in name:
        options = {"degree": 7, "method": "nnls"}
    x = (1 - np.cos(np.linspace(0, np.pi, 400))) / 2
    assert abs(quadrature_rule(x, weight, **options)(np.exp(x)) - complex(exact)) < tolerance


def test_a_narrow_window_on_a_long_axis_is_found():
    result = series(np.arange(100_000)).lsquad.integrate("x", lambda x: abs(x - 31_337.3) < 2)
    close(result, 4, 1e-10)


def test_the_norm_is_the_integral_of_the_absolute_weight():
    close(quadrature_rule([-1, 1], lambda x: np.cos(20 * np.pi * x)).weight_norm, 4 / np.pi)
    close(quadrature_rule([0, 1], [-1, 3]).weight_norm, 1.25)


def test_moments_that_do_not_converge_are_reported():
    with pytest.warns(ExactnessWarning, match="did not converge"):
        quadrature_rule([0, 1], lambda x: abs(x - 0.3) ** -0.9)


@pytest.mark.parametrize("method", ["composite", "ls", "nnls"])
def test_coslat(method):
    lat = series(np.arange(-88.5, 90, 3), lambda x: np.sin(np.deg2rad(x)) ** 2)
    close(lat.lsquad.mean("x", "coslat", method=method, bounds=(-90, 90)), 1 / 3, 1e-7)


@pytest.mark.parametrize("method", ["composite", "ls"])
def test_a_table_on_its_own_grid_is_zero_beyond_its_points(method):
    tent = series([6, 2, 4], [1, 1, 3])
    close(series(GRADED, lambda x: x).lsquad.integrate("x", tent, method=method), 32)


def test_the_core_reads_a_dataarray_at_its_own_coordinate():
    x, tent = np.array([1.0, 5, 9]), series([6, 2, 4], [1, 1, 3])
    close(quadrature_rule(x, tent)(x), 32)
    close(quadrature_rule(x, tent.drop_vars("x"))(np.ones(3)), 12)


def test_a_plain_array_is_a_table_on_the_samples():
    x = GRADED[::-1]
    close(series(x, lambda x: x**2).lsquad.integrate("x", x), (9**4 - 1) / 4)


@pytest.mark.parametrize("chunks", [None, {"x": 9}])
def test_a_bank_of_filters_adds_its_dimensions(chunks):
    heights = xr.DataArray([[1, 2, 3], [4, 5, 6]], {"band": ["a", "b"]}, ["band", "gain"])
    bank, data = heights * series([2, 4]), series(GRADED, lambda x: x)
    data = data if chunks is None else data.chunk(chunks)
    result = data.lsquad.integrate("x", bank)
    xr.testing.assert_allclose(result.compute(), 6.0 * heights)
    close(data.lsquad.mean("x", bank), np.full((2, 3), 3))
    binned = data.lsquad.integrate_bins("x", [1, 3, 9], bank)
    close(binned, np.multiply.outer([2.5, 3.5], heights.values))


def test_a_weight_that_varies_by_column_is_multiplied_in():
    slope = xr.DataArray([1.0, 2.0], dims="c")
    data, density = series(GRADED, lambda x: x) * slope, series(GRADED, lambda x: x**2) * slope
    close(data.lsquad.integrate("x", density), slope**2 * (9**4 - 1) / 4)
    close(data.lsquad.mean("x", density), slope * 3 * (9**4 - 1) / (4 * (9**3 - 1)))
    close((data.lsquad.weights("x", density) * data).sum("x"), slope**2 * (9**4 - 1) / 4)


def test_a_mean_leaves_out_the_weight_where_the_data_is_missing():
    data = xr.DataArray([[3, 3, 3, NAN]], dims=["c", "x"])
    close(data.lsquad.mean("x", xr.DataArray([[1, 2, 3, 50]], dims=["c", "x"]), skipna=True), [3])


def test_a_table_on_a_periodic_axis_closes_the_loop():
    close(series([0, 90, 180, 270]).lsquad.integrate("x", [2, 2, 2, 2], period=360), 720)


def test_a_changed_closure_is_seen_by_the_next_call():
    data, height = series(GRADED), [1.0]

    def weight(x):
        return height[0] + 0 * x

    close(data.lsquad.integrate("x", weight), 8)
    height[0] = 2.0
    close(data.lsquad.integrate("x", weight), 16)


def test_a_lazy_result_keeps_the_closure_as_it_was():
    data, results = series([0, 1, 2, 3], [1, NAN, 1, 1]).chunk(), []
    for k in 1, 2:
        results.append(data.lsquad.integrate("x", lambda x: k + 0 * x, skipna=True))  # noqa: B023
    close(results, [3, 6])


def test_arithmetic_on_a_coordinate_does_not_move_the_weight():
    data = xr.DataArray(np.ones(3), {"p": ("k", [100, 500, 1000])}, ["k"])
    close(data.lsquad.integrate("k", coord=data.p * 100, weight=2 * data), 180_000)


def test_a_labelled_bank_in_a_cumulative_integral():
    bank = xr.DataArray([1, 2], {"band": ["a", "b"]}) * series([0, 9])
    result = series(np.arange(10)).lsquad.cumulative_integrate("x", bank)
    close(result.sel(band="b"), 2 * np.arange(10))


def test_one_column_of_a_density_with_a_sea_floor():
    column = series([0, 1, 2, 3], [2, 2, 2, NAN])
    close(column.lsquad.integrate("x", column, skipna=True), 8)


@pytest.mark.parametrize("dims", [["x", "y"], ["y", "x"]])
def test_a_field_broadcasts_a_variable_in_either_order(dims):
    field = xr.DataArray(np.full((3, 4), 2), dims=["x", "y"])
    dataset = xr.Dataset({"a": field, "b": ("x", [1, 1, 1])})
    close(dataset.lsquad.integrate(dims, field).b, 12)


def test_a_float32_mean_does_not_overflow_on_the_way():
    data = xr.DataArray(np.full((2, 3), 1e30, "f4"), dims=["c", "x"])
    result = data.lsquad.mean("x", xr.full_like(data, 1e12))
    assert result.dtype == "f4"
    close(result, [1e30, 1e30], 1e-6)


def test_a_jump_counts_where_the_weight_is_small():
    result = series([0, 1, 100]).lsquad.integrate_bins(
        "x", [0, 1, 100], lambda x: np.exp(x) * (x > 0.3)
    )
    close(result[0], np.e - np.exp(0.3))
