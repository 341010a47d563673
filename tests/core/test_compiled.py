"""The compiled loops give what NumPy gives, and are compiled only when that pays."""

import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import NAN, both_backends, close, generators, random_grid

from xr_lsquad.core._fast import default_rule, kernels
from xr_lsquad.core._fast.columns import find_ends

pytestmark = pytest.mark.filterwarnings("ignore::xr_lsquad.AssumptionWarning")


@pytest.fixture(autouse=True)
def numba_does_not_give_up():
    """NumPy takes over from a kernel that cannot be compiled, and would agree with itself."""
    yield
    assert not (kernels._compiler.failed and "numba" in sys.modules)


def columns(rng):
    """Positions and values like a model's or a float's, with some columns spoilt in each way."""
    n, count = rng.choice([2, 3, 4, 5, 6, 9, 18, 40]), rng.choice([1, 7, 70])
    u = np.linspace(0, 1, n)
    shapes = [u, u**2 + u / 9, np.geomspace(1, 300, n), np.sin(u * 3 - 1.5), random_grid(rng, n)]
    x = shapes[rng.integers(len(shapes))] + np.zeros((count, 1))
    x = (x - x.min()) / np.ptp(x) + rng.uniform(0, 1) * rng.random((count, 1)) * u
    x = x + rng.normal(0, 0.02, (count, 1))
    y = 2 + np.sin(3 * x) + rng.normal(0, 0.1, x.shape)
    for c in rng.integers(count, size=rng.choice([0, 3, 12, 200])):
        at, fault = rng.integers(n), rng.integers(10)
        if fault < 4:
            y[c, [at, slice(at, None), slice(at), slice(None)][fault]] = NAN
        elif fault < 8:
            x[c, [at, slice(at, None), at, at][fault - 4]] = [NAN, NAN, x[c, 0], 0.5][fault - 4]
        elif fault == 8:
            x[c], y[c] = x[c, ::-1].copy(), y[c, ::-1].copy()
    x, y = (xr.DataArray(a[:, :: 1 - 2 * (count * n % 3 == 0)], dims=["c", "z"]) for a in (x, y))
    return (x, y) if rng.random() < 0.5 else tuple(a.T.copy(data=a.values.T.copy()) for a in (x, y))


def limit(rng, x):
    """None, a number or one for each column: on a sample, between two, or past the ends."""
    lowest, highest, count = x.min("z"), x.max("z"), x.sizes["c"]
    options = [
        None,
        None,
        xr.DataArray(rng.uniform(-0.1, 1.5, count), dims="c"),
        x.isel(z=rng.integers(x.sizes["z"])),
        lowest - rng.choice([0, 1e-4, 0.04, 0.3]),
        highest + rng.choice([0, 1e-4, 0.04, 0.3]),
        xr.DataArray(rng.choice([0.3, 0.8, NAN], count), dims="c"),
    ]
    return options[rng.integers(len(options))]


@pytest.mark.slow
@settings(max_examples=500)
@given(generators, st.sampled_from(["integrate", "mean", "bins", "cumulative", "others"]))
def test_numba_gives_what_numpy_gives_in_columns(rng, verb):
    x, y = columns(rng)
    options = {
        "coord": x,
        "skipna": rng.random() < 0.5,
        "outside": tuple(rng.choice(["clip", "hold", "extrapolate"], 2).tolist()),
        "bounds": (limit(rng, x), limit(rng, x)) if rng.random() < 0.7 else (None, None),
    }
    extras = [{}] * 5 + [
        {"method": "composite", "degree": 1},
        {"method": "composite", "degree": 3},
        {"max_gap": 0.2},
        {"weight": lambda z: 3 + z},
        {"weight": lambda z: np.exp(-z) + (z > 0.4)},
    ]
    options |= extras[rng.integers(len(extras))]
    edges = np.sort(rng.uniform(-0.2, 1.6, rng.choice([2, 4, 70])))
    origin, reverse, pick = limit(rng, x), rng.random() < 0.5, rng.integers(3)
    own = y.lsquad
    calls = {
        "integrate": lambda: own.integrate("z", **options),
        "mean": lambda: own.mean("z", **options),
        "bins": lambda: (own.mean_bins if reverse else own.integrate_bins)("z", edges, **options),
        "cumulative": lambda: own.cumulative_integrate(
            "z", origin=origin, reverse=reverse, **options
        ),
        "others": [
            lambda: own.estimate("z", **options).to_dataarray(),
            lambda: own.weights("z", **options),
            lambda: own.mean("z", coord=x, degree=len(edges) % 9, skipna=reverse),
        ][pick],
    }
    expected, found = both_backends(calls[verb])
    close(found, expected, 1e-8)


@pytest.mark.slow
@settings(max_examples=150)
@given(generators)
def test_numba_gives_what_numpy_gives_on_long_series_with_gaps(rng):
    n = rng.choice([12, 90, 700])
    x = random_grid(rng, n) if rng.random() < 0.5 else np.arange(float(n))
    y = 2 + rng.normal(0, 1, (5, n))
    y[rng.random(y.shape) < rng.choice([0.01, 0.1, 0.5])] = NAN
    y[0, n // 3 : n // 3 + rng.integers(n // 2)] = NAN
    # Symmetric holes make pieces tie for the blame of a negative weight.
    y[1] += y[1, ::-1]
    data, position = (
        xr.DataArray(y, dims=["c", "z"]),
        xr.DataArray(x + 0 * np.ones((5, 1)), dims=["c", "z"]),
    )
    options = {"coord": position, "skipna": rng.random() < 0.8, "outside": "hold"}
    options |= [{}, {}, {"max_gap": 2.0}, {"method": "composite", "degree": 4}][rng.integers(4)]
    own, edges = data.lsquad, np.sort(rng.uniform(x[0] - 1, x[-1] + 1, 9))
    calls = [
        lambda: own.weights("z", **options),
        lambda: own.mean_bins("z", edges, **options),
        lambda: own.integrate_bins("z", edges, weight=lambda z: np.cos(z / x[-1]), **options),
        lambda: own.cumulative_integrate("z", origin=edges[4], **options),
        lambda: own.estimate("z", **options).to_dataarray(),
    ]
    expected, found = both_backends(calls[rng.integers(len(calls))])
    close(found, expected, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("model_levels", [True, False])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_edges_that_differ_by_column_are_exact_for_a_cubic(monkeypatch, model_levels, dtype):
    pytest.importorskip("numba")
    monkeypatch.setenv("XR_LSQUAD_NUMBA", "1")
    rng = np.random.default_rng(0)
    x = (np.arange(20.0)[::-1, None] + rng.integers(3, size=(3, 1, 70))).astype(dtype)
    values = x**3
    values[2, 5, 69] = np.inf
    cuts = np.sort(rng.uniform(-3, 25, (210, 7)))
    cuts[::3, 2], cuts[::5, 4] = cuts[::3, 1], NAN
    edges = np.stack([cuts[:, :-1], cuts[:, 1:]])
    ends = find_ends(x, values, skipna=False)
    close(ends.nodes, [x.min(axis=1).ravel(), x.max(axis=1).ravel()])
    close(ends.spacing, 1)

    # The range is clipped at the lowest sample, and the highest value is held up to 23.
    (bottom, top), far = ends.nodes[..., None], np.array([[-np.inf], [np.inf]])
    bounds, counted = np.array([[-np.inf], [23]]), np.maximum(ends.nodes, far)
    limits = default_rule.RowLimits(bounds, far, counted, far, np.array([[False], [True]]))
    options = default_rule.Options(model_levels=model_levels)
    found = default_rule.over_ranges(x, values, options, edges, limits, divisor=True)
    at = edges.clip(bottom, 23)
    primitive = np.minimum(at, top) ** 4 / 4 + np.maximum(at - top, 0) * top**3
    total, length = (a.transpose(0, 2, 1).reshape(210, 6)[:-1] for a in found[:2])
    close(total, (primitive[1] - primitive[0])[:-1])
    close(np.where(np.isnan(total), NAN, length), (at[1] - at[0])[:-1])
    assert np.flatnonzero(found.handed_back).tolist() == [209]


@pytest.mark.slow
@pytest.mark.parametrize("x", [[0.0, 86, 105], [0.0, 43, 86, 105]])
def test_an_infinite_value_has_one_answer(x):
    x = xr.DataArray([x], dims=["c", "z"])
    y = x.copy(data=[[3] * (x.size - 2) + [2, np.inf]])
    expected, found = both_backends(
        lambda: y.lsquad.cumulative_integrate("z", coord=x, bounds=(None, 87))
    )
    np.testing.assert_array_equal(found, expected)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_model_levels_are_exact_for_a_straight_line(dtype, backend):
    surface = xr.DataArray(np.linspace(600, 1040, 100), dims="c")
    p = (xr.DataArray(np.linspace(0.1, 1, 30) ** 2, dims="z") * surface).astype(dtype)
    low, high, tolerance = p[0].astype(float), p[-1].astype(float), 10 * np.finfo(dtype).eps
    close(p.lsquad.integrate("z", coord=p), (high**2 - low**2) / 2, tolerance)
    close(p.lsquad.mean("z", coord=p, bounds=(300, 500)), 400, tolerance)
    close(
        p.lsquad.cumulative_integrate("z", coord=p), (p.astype(float) ** 2 - low**2) / 2, tolerance
    )


@pytest.mark.slow
@pytest.mark.usefixtures("backend")
def test_an_empty_column_beside_others_along_a_chunked_axis():
    values = np.ones((3, 60))
    values[0], values[1, 58] = NAN, NAN
    data = xr.DataArray(values, {"z": np.arange(60.0)}, ["c", "z"]).chunk(z=20)
    close(data.lsquad.integrate("z", bounds=(2.5, 56.5)), [NAN, 54, 54])


SCRIPT = """
import sys
sys.modules["sparse"] = None  # dask imports it if it can, and it imports numba.
import numpy as np, xarray as xr, xr_lsquad
x = xr.DataArray(np.linspace(1, 2, 30) ** 2 + np.zeros((2000, 1)))
assert np.allclose(x.lsquad.integrate("dim_1", coord=x), 7.5, rtol=1e-12, atol=0)
print("numba" in sys.modules)
"""


def loads_numba(**settings):
    """Whether a new process that integrates a small array has imported numba."""
    environment = {k: v for k, v in os.environ.items() if k != "XR_LSQUAD_NUMBA"} | settings
    command = [sys.executable, "-W", "error", "-c", SCRIPT]
    return subprocess.check_output(command, env=environment, text=True).strip() == "True"


def test_a_small_job_does_not_wait_for_numba():
    assert not loads_numba()


@pytest.mark.slow
def test_numba_with_its_compiler_disabled_gives_the_numpy_result():
    pytest.importorskip("numba")
    assert loads_numba(XR_LSQUAD_NUMBA="1", NUMBA_DISABLE_JIT="1")


@pytest.mark.slow
def test_numba_that_fails_to_load_gives_the_numpy_result(tmp_path):
    (tmp_path / "numba.py").write_text("raise OSError('Could not load libllvmlite')")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    assert not loads_numba(XR_LSQUAD_NUMBA="1", PYTHONPATH=path)
