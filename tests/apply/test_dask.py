"""Laziness, and the shape of the graph."""

import pickle

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from support import GRADED, close, series

VERBS = {
    "integrate": lambda a, **k: a.lsquad.integrate("x", **k),
    "mean": lambda a, **k: a.lsquad.mean("x", **k),
    "cumulative": lambda a, **k: a.lsquad.cumulative_integrate("x", **k),
    "bins": lambda a, **k: a.lsquad.mean_bins("x", [2, 3, 5], **k),
    "estimate": lambda a, **k: a.lsquad.estimate("x", noise=1, **k).to_dataarray(),
}
DATA = series(GRADED, np.sin) * xr.DataArray([1.0, 2, 3], dims="c")
ARGUMENTS = {
    "plain": lambda wrap: {},
    "ls": lambda wrap: {"method": "ls", "skipna": True},
    "1-D coord": lambda wrap: {"coord": wrap(series(GRADED, GRADED + 0.5))},
    "N-D coord": lambda wrap: {"coord": wrap(DATA / 50 + DATA.x)},
    "bounds": lambda wrap: {"bounds": (wrap(xr.DataArray(1.5)), wrap(DATA.c + 6))},
    "table": lambda wrap: {"weight": wrap(series([0, 4, 10], [1, 2, 1]))},
    "field": lambda wrap: {"weight": wrap(DATA**2)},
}


@pytest.mark.parametrize("arguments", ARGUMENTS)
@pytest.mark.parametrize("verb", VERBS)
def test_nothing_is_computed_at_the_call(verb, arguments, no_compute):
    options = ARGUMENTS[arguments](lambda array: array.chunk(2))
    with no_compute():
        result = VERBS[verb](DATA.chunk(x=20, c=2), **options)
    assert result.chunks is not None
    expected = VERBS[verb](DATA, **ARGUMENTS[arguments](lambda array: array))
    xr.testing.assert_allclose(result.compute(scheduler="sync"), expected)


def test_weights_are_computed_once_for_all_variables_and_chunks():
    def calls(obj):
        seen = []
        obj.lsquad.integrate("x", lambda x: seen.append(1) or x).compute()
        return len(seen)

    assert calls(xr.Dataset({"a": DATA, "b": 2 * DATA}).chunk(x=5, c=1)) == calls(DATA)


@pytest.mark.parametrize("method", ["composite", "ls"])
@pytest.mark.parametrize("verb", ["integrate", "bins", "cumulative"])
@pytest.mark.parametrize("bounds", [(300, 500), (395, 402)])
def test_chunks_out_of_reach_are_not_read(verb, method, bounds):
    read = set()

    def block(x):
        read.update(x // 100)
        return np.ones(len(x))

    values = da.arange(1000, chunks=100).map_blocks(block, meta=np.empty(0))
    data, options = xr.DataArray(values, dims="x").lsquad, {"method": method, "bounds": bounds}
    if verb == "integrate":
        result = data.integrate("x", **options)
    elif verb == "bins":
        result = data.integrate_bins("x", [0, 400, 999], **options).sum()
    else:
        result = data.cumulative_integrate("x", **options)[-1]
    close(result.compute(scheduler="sync"), bounds[1] - bounds[0], 1e-9)
    assert read <= {2, 3, 4, 5}


@pytest.mark.parametrize("verb", ["integrate", "cumulative"])
def test_the_graph_is_linear_and_the_axis_stays_split(verb):
    def result(chunks):
        data = xr.DataArray(da.ones((100 * chunks, 4), chunks=100), dims=["x", "c"])
        return VERBS[verb](data).data

    assert len(result(200).__dask_graph__()) < 11 * len(result(20).__dask_graph__())
    if verb == "cumulative":
        assert max(result(20).chunks[0]) <= 101
    else:
        assert not any("rechunk" in name for name in result(20).__dask_graph__().layers)


@pytest.mark.parametrize("chunks", [(-1, 1), (1000, 1)])
def test_the_graph_holds_the_weights_once(chunks):
    def size(columns):
        data = xr.DataArray(da.ones((50_000, columns), chunks=chunks), dims=["x", "c"])
        return len(pickle.dumps(dict(data.lsquad.integrate("x").data.__dask_graph__())))

    assert size(20) - size(1) < 2 * 50_000 * 8


def test_a_whole_axis_is_rechunked_within_the_limit():
    data = xr.DataArray(da.ones((100, 300, 40), chunks=(1, -1, -1)), dims=["x", "a", "b"])
    with dask.config.set({"array.chunk-size": "200kB"}):
        result = data.lsquad.integrate("x", skipna=True)
    assert np.prod(result.data.chunksize) * 100 * 8 <= 200_000
    close(result, np.full((300, 40), 99))


@pytest.mark.parametrize("shape", [(2, 41, 25_001), (25_001, 41, 1), (700, 41, 30)])
def test_large_chunks_are_multiplied_in_batches(shape):
    slope = np.random.default_rng(0).uniform(1, 2, (shape[0], 1, shape[2]))
    data = xr.DataArray(slope * GRADED[:, None], {"x": GRADED}, ["a", "x", "b"]).chunk()
    close(data.lsquad.integrate("x"), 40 * slope[:, 0])
    close(data.lsquad.integrate_bins("x", [1, 3, 9]), slope * [[4], [36]])
