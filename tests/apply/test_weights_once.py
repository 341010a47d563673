"""Weights by column are built once for all variables and time steps, and change no result."""

import warnings

import dask
import numpy as np
import pytest
import xarray as xr
from support import NAN, close

from xr_lsquad._apply import run
from xr_lsquad._apply.graphs import whole

RNG = np.random.default_rng(0)
DEPTH = xr.DataArray(RNG.uniform(5, 9, 12), dims="c")
Z = xr.DataArray(np.linspace(0.3, 1, 45) ** 2, dims="k") * DEPTH
STEPS = xr.DataArray(np.arange(1.0, 9), dims="t")
OPTIONS = {
    "whole": {},
    "skipna": {"skipna": True},
    "bounds": {"bounds": (1, 0.8 * DEPTH)},
    "backwards": {"bounds": (DEPTH + 1, 0), "outside": "hold", "skipna": True},
    "partly out of reach": {"bounds": (1, 6)},
    "nothing": {"bounds": (1, 1)},
    "shared positions": {"coord": Z[:, 0], "bounds": (1, DEPTH), "outside": "clip"},
    "trapezoid": {"method": "composite", "degree": 1},
    "gaps": {"max_gap": 0.2, "skipna": True},
    "period": {"period": 9, "max_gap": np.inf},
    "ls": {"degree": 4, "skipna": True},
    "unstable": {"degree": 30},
    "callable": {"weight": np.sqrt},
    "complex": {"weight": lambda z: np.exp(1j * z)},
    "zero weight": {"weight": lambda z: z - 2, "bounds": (1, 3)},
    "field": {"weight": 1 + Z, "skipna": True},
}


def awkward(dtype):
    """Values and positions with holes, land, padding, infinity, repeats and a turned column."""
    z = Z.copy()
    values = (np.sin(z) + 2) * STEPS
    values[7, 0, 2] = values[-1, 1] = values[:, 2] = values[40:, 3] = values[:, 8] = NAN
    values[9, 4, 1] = np.inf if dtype == "f8" else 0
    z[40:, 3] = z[42:, 5] = z[:, 8] = z[:, 9] = NAN
    z[11, 6], z[:, 7] = z[10, 6], z[::-1, 7]
    return values.transpose("t", ...).astype(dtype), z


def observed(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = work().compute(scheduler="sync")
    return result.where(np.isfinite(result)), {warning.category for warning in caught}


@pytest.mark.parametrize(
    ("verb", "dtype"), [("integrate", "f8"), ("mean", "f4"), ("integrate", "c16")]
)
@pytest.mark.parametrize("name", OPTIONS)
def test_results_and_warnings_are_those_of_each_step_alone(name, verb, dtype, backend):
    values, z = awkward(dtype)

    def call(obj):
        return getattr(obj.lsquad, verb)("k", **{"coord": z} | OPTIONS[name])

    expected, due = observed(lambda: xr.concat([call(step) for step in values[:3]], "t"))
    dataset = xr.Dataset({"u": values, "v": values.T, "w": values})
    for obj in dataset, dataset.chunk(t=4, c=6, k=30):
        result, found = observed(lambda: call(obj))  # noqa: B023
        assert found == due
        for array in result.values():
            assert array.dtype == expected.dtype
            close(array.transpose("t", "c")[:3], expected, 1e-6 if dtype == "f4" else 1e-10)


@pytest.fixture
def built(monkeypatch):
    """The number of values in each array of weights that is built."""
    sizes, build = [], run.build_weights

    def counted(*arguments):
        weights = build(*arguments)
        sizes.append(weights.size)
        return weights

    for module in run, whole:
        monkeypatch.setattr(module, "build_weights", counted)
    return sizes


@pytest.mark.parametrize("chunks", [None, {"t": 1, "c": 4}, {"t": 4, "k": 20}])
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("weight", [None, np.ones_like, 1 + 0 * Z])
def test_each_weight_is_built_once(weight, count, chunks, built):
    dataset = xr.Dataset({f"v{n}": n * STEPS * Z for n in range(count)}, {"z": Z})
    dataset = dataset.chunk(chunks) if chunks else dataset
    means = dataset.lsquad.mean("k", weight, coord="z")
    for n, mean in enumerate(dask.compute(*means.values(), scheduler="sync")):
        close(mean, n * STEPS * (Z[0] + Z[-1]) / 2)
    assert sum(built) == Z.size


def test_the_graph_holds_one_task_of_weights_for_each_chunk_of_the_coordinate():
    dataset = xr.Dataset({"u": STEPS * Z, "v": STEPS + Z}, {"z": STEPS * Z}).chunk(t=2, c=6)
    graph = dataset.lsquad.integrate("k", coord="z").__dask_graph__()
    assert sum(key[0].startswith("lsquad-weights") for key in graph) == 8


def test_no_weights_are_built_where_they_would_not_serve(built):
    close(Z.lsquad.mean("k", coord=Z), (Z[0] + Z[-1]) / 2)
    shallow = (STEPS * Z).where(Z.k < 30).lsquad.mean("k", coord=Z, skipna=True)
    close(shallow, STEPS * (Z[0] + Z[29]) / 2)
    assert not built


def test_a_weight_that_fails_only_where_there_are_no_values():
    values = xr.ones_like(STEPS * Z).where(DEPTH < 7)
    result = values.lsquad.mean("k", lambda z: np.where(z < 7, 1, NAN), coord=Z)
    close(result, values[:, 0])
