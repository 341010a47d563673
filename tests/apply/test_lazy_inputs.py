"""Lazy and unusual arrays give what plain ones do."""

import itertools
import pickle

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from support import GRADED, NAN, close, series

ONES = series(np.arange(11.0))
VERBS = {
    "integrate": lambda a, **k: a.lsquad.integrate("x", **k),
    "mean": lambda a, **k: a.lsquad.mean("x", **k),
    "cumulative": lambda a, **k: a.lsquad.cumulative_integrate("x", **k),
    "integrate_bins": lambda a, **k: a.lsquad.integrate_bins("x", [2, 3, 5, 8], **k),
    "mean_bins": lambda a, **k: a.lsquad.mean_bins("x", [2, 4, 8], **k),
    "weights": lambda a, **k: a.lsquad.weights("x", **k),
    "estimate": lambda a, **k: a.lsquad.estimate("x", noise=1, **k).to_dataarray(),
}
GRID = series(GRADED, np.sin) * xr.DataArray([1.0, 2, 3], dims="c") + 4


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="sync"):
        yield


def test_a_lazy_scalar_bound():
    depth = xr.DataArray([4.0, 7], dims="c").chunk(1)
    close(ONES.lsquad.integrate("x", bounds=(0, depth[0])), 4)
    close(ONES.lsquad.integrate("x", bounds=(None, depth[0])), 4)
    close(ONES.lsquad.integrate("x", bounds=(depth[1], None)), 3)
    close(ONES.lsquad.rule("x", bounds=(1, depth[1])).weights.sum(), 6)


SHARED, BY_COLUMN = 1, 2


def draw_arguments(rng, kinds):
    """The data, and each argument in its kind: SHARED, BY_COLUMN, or 0 to leave it out."""
    x = series(GRADED[::3], GRADED[::3]).rename(None)
    shift = xr.DataArray(rng.uniform(0, 0.3, 3), dims="c")
    data = np.sin(x) + shift + 2
    data[rng.integers(1, 13), 1] = rng.choice([NAN, 1])
    choices = {
        "coord": (x + 0.1, x + shift),
        "a": (xr.DataArray(1.5), 1.5 + shift),
        "b": (xr.DataArray(7.0), 7 + shift),
        "weight": (1 + x, 1 + x * shift),
        "origin": (xr.DataArray(4.0), 4 + shift),
    }
    chosen = zip(choices, kinds, strict=False)
    return {"data": data} | {name: choices[name][kind - 1] for name, kind in chosen if kind}


def count_of(verb):
    """How many of those arguments the verb takes."""
    return 5 if verb == "cumulative" else 4


def call(verb, data, a=None, b=None, **options):
    return VERBS[verb](data, bounds=(a, b), **options)


def compare_every_mix(verb, kinds, no_compute):
    rng = np.random.default_rng([list(VERBS).index(verb), *kinds])
    arguments, skipna = draw_arguments(rng, kinds), bool(rng.integers(2))
    expected = call(verb, skipna=skipna, **arguments)
    assert np.isfinite(expected).any()
    for lazy in itertools.product([False, True], repeat=len(arguments)):
        mixed = {
            name: value.chunk({d: int(rng.choice([2, 9, -1])) for d in value.dims}) if on else value
            for (name, value), on in zip(arguments.items(), lazy, strict=True)
        }
        with no_compute():
            result = call(verb, skipna=skipna, **mixed)
        xr.testing.assert_allclose(result.compute(), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    "verb", [pytest.param(verb, marks=[pytest.mark.slow] * (verb == "estimate")) for verb in VERBS]
)
def test_every_mix_of_eager_and_lazy_gives_the_eager_result(verb, no_compute):
    rng = np.random.default_rng(list(VERBS).index(verb))
    compare_every_mix(verb, rng.integers(3, size=count_of(verb)), no_compute)


@pytest.mark.slow
@pytest.mark.parametrize("verb", VERBS)
def test_every_mix_for_every_kind_of_each_argument(verb, no_compute):
    for kinds in itertools.product([SHARED, BY_COLUMN], repeat=count_of(verb)):
        compare_every_mix(verb, kinds, no_compute)


@pytest.mark.parametrize("kinds", list(itertools.product(range(3), repeat=3)))
def test_each_scalar_keeps_its_role(kinds):
    a, b, origin = (
        [None, value, xr.DataArray(value).chunk()][kind]
        for value, kind in zip((2.0, 8.0, 5.0), kinds, strict=True)
    )
    low, high = (2 if kinds[0] else 0), (8 if kinds[1] else 10)
    result = ONES.lsquad.cumulative_integrate("x", bounds=(a, b), origin=origin)
    close(result, np.clip(ONES.x.values, low, high) - (5 if kinds[2] else low))


def masked(array, value):
    """`array` with chunks that are masked where it has this value, under a plain meta."""
    meta = np.empty((0,) * array.ndim, array.dtype)
    return array.copy(data=array.chunk(4).data.map_blocks(np.ma.masked_equal, value, meta=meta))


@pytest.mark.parametrize("dtype", [float, np.float32, np.int16])
def test_masked_chunks_are_missing_values(dtype):
    data = masked(series(np.arange(8), np.array([1, 1, 1, -999, 1, 1, 1, 1], dtype)), -999)
    close(data.lsquad.mean("x", skipna=True), 1, 1e-6)
    close(data.lsquad.cumulative_integrate("x", skipna=True), np.arange(8), 1e-6)
    close(data.lsquad.integrate("x"), NAN)
    close(data.lsquad.integrate_bins("x", [0, 2, 7]), [2, NAN], 1e-6)


@pytest.mark.parametrize("dtype", [float, int])
def test_masked_positions_bounds_and_weights(dtype):
    data = xr.DataArray(np.ones((2, 4)), dims=["c", "x"])
    coord = masked(data.copy(data=np.array([[0, 1, 3, -9], [0, 2, 4, 6]], dtype)), -9)
    close(data.lsquad.integrate("x", coord=coord), [3, 6])
    close(data[0].lsquad.integrate("x", coord=coord[0]), 3)
    depth = masked(xr.DataArray(np.array([2, -9], dtype), dims="c"), -9)
    close(data.lsquad.integrate("x", bounds=(0, depth), outside="hold"), [2, NAN])
    close(data.lsquad.mean("x", weight=coord, skipna=True), [1, 1])


def test_a_masked_integer_survives_being_joined_to_earlier_chunks():
    data = masked(series(np.arange(8), np.array([1, 1, 1, 1, 1, -9, 1, 1], np.int16)), -9)
    close(data.lsquad.mean("x", skipna=True), 1)
    coord = masked(data.copy(data=np.array([0, 1, 2, 3, 4, -9, 6, 7])), -9)
    close(series(np.arange(8)).lsquad.integrate("x", coord=coord), 7)


@pytest.mark.parametrize("shape", [(8,), (2, 4)])
def test_lazy_positions_that_floats_would_round_are_refused(shape):
    coord = xr.DataArray(2**62 + np.arange(8).reshape(shape), dims=["c", "x"][-len(shape) :])
    with pytest.raises(ValueError, match="more digits"):
        xr.ones_like(coord).lsquad.integrate("x", coord=coord.chunk(2)).compute()


def test_masked_edges_are_not_taken_for_numbers():
    edges, data = np.ma.masked_equal([0, 1, 999], 999), xr.DataArray([1.0, 1.0], dims="x")
    close(data.lsquad.integrate("x", cells=edges), 1)
    with pytest.raises(ValueError, match="edge 2 is nan"):
        data.lsquad.integrate_bins("x", edges, outside="clip")


def test_a_coord_of_unknown_length_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        of_unknown_length().lsquad.integrate("x", coord=of_unknown_length())


def of_unknown_length(chunks=-1):
    rows = da.from_array(GRID.values.T, (2, chunks))[da.from_array(np.array([1, 0, 1]) > 0, 2)]
    return xr.DataArray(rows, {"x": GRADED}, ["c", "x"])


@pytest.mark.parametrize("chunks", [-1, 20])
@pytest.mark.parametrize(
    "options", [{}, {"skipna": True}, {"bounds": (1.5, 8.5)}, {"degree": 3}, {"cells": "centre"}]
)
@pytest.mark.parametrize("verb", [verb for verb in VERBS if verb not in ("weights", "estimate")])
def test_unknown_chunk_sizes_on_another_dimension(verb, options, chunks):
    result = VERBS[verb](of_unknown_length(chunks), **options)
    close(dask.compute(result.data)[0], VERBS[verb](GRID.T[::2], **options), 1e-9)


@pytest.mark.parametrize(
    ("verb", "options"), [("weights", {}), ("estimate", {}), ("mean", {"min_coverage": 0.5})]
)
def test_what_needs_all_the_lengths_says_so(verb, options):
    with pytest.raises(ValueError, match=r"'c' is unknown.*compute_chunk_sizes"):
        VERBS[verb](of_unknown_length(), **options)


def test_unknown_chunk_sizes_along_the_axis_are_refused():
    values = da.arange(9, chunks=3)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        xr.DataArray(values[values > 2], dims="x").lsquad.integrate("x")


def test_sparse_arrays():
    sparse = pytest.importorskip("sparse")
    data = ONES.copy(data=sparse.COO(ONES.x.values))
    close(data.chunk(4).lsquad.integrate("x"), 50)
    with pytest.raises(ValueError, match=r"sparse.*as_numpy"):
        data.lsquad.integrate("x")


def test_cubed_arrays_are_refused():
    cubed = pytest.importorskip("cubed")
    lazy = ONES.copy(data=cubed.from_array(ONES.values, chunks=4))
    for data, options in (lazy, {}), (ONES, {"weight": lazy}), (ONES, {"coord": lazy}):
        with pytest.raises(ValueError, match=r"'cubed'.*dask"):
            data.lsquad.integrate("x", **options)


ARGUMENTS = {
    "plain": lambda n: {"degree": n + 2},
    "skipna": lambda n: {"skipna": True, "max_gap": n + 1},
    "bounds": lambda n: {"bounds": (1.5, 6 + n)},
    "lazy bound": lambda n: {"bounds": (None, xr.DataArray(6.0 + n).chunk())},
    "coord": lambda n: {"coord": GRID.x + GRID / (50 + n)},
    "table": lambda n: {"weight": series([0, 4, 10], [1, 2 + n, 1])},
    "lazy table": lambda n: {"weight": series([0, 4, 10], [1, 2 + n, 1]).chunk()},
}


@pytest.mark.parametrize("arguments", ARGUMENTS)
@pytest.mark.parametrize("verb", ["mean", "cumulative", "mean_bins", "estimate"])
def test_equal_calls_and_only_those_have_equal_keys(verb, arguments):
    first, again, other = (
        VERBS[verb](GRID.chunk(x=20), **ARGUMENTS[arguments](n)).data.name for n in (0, 0, 1)
    )
    assert first == again != other


def test_a_coordinate_is_in_the_graph_once():
    coord = xr.DataArray(
        np.random.default_rng(0).uniform(1, 2, (30, 999)).cumsum(0), dims=["x", "c"]
    )
    data = xr.DataArray(da.ones((8, 30, 999), chunks=(1, -1, 500)), dims=["t", "x", "c"])
    result = xr.Dataset({k: data * n for n, k in enumerate("uvw")}).lsquad.integrate(
        "x", coord=coord
    )
    assert len(pickle.dumps(dict(result.__dask_graph__()))) < 1.5 * coord.nbytes
    close(result.w[3], 2 * (coord[-1] - coord[0]))


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("options", [{}, {"reverse": True}, {"origin": 0.403}, {"origin": 0.5}])
def test_cumulative_integrals_along_a_chunked_axis(options, step):
    x = np.linspace(0, 1, 401)[::step]
    data = series(x, 3 * x**2) * xr.DataArray(np.ones(300), dims="c")
    result = data.chunk(x=90).lsquad.cumulative_integrate("x", **options)
    assert max(result.chunks[0]) < 200
    expected = 1 - x**3 if "reverse" in options else x**3 - options.get("origin", 0) ** 3
    close(result[:, 7], expected)
    data[150, 0] = NAN
    lazy = data.chunk(x=90).lsquad.cumulative_integrate("x", **options)
    close(lazy, data.lsquad.cumulative_integrate("x", **options))


def test_many_chunks_of_lazy_bounds_are_one_root_of_the_graph(no_compute):
    edges = xr.date_range("2001", periods=366)
    days = xr.Dataset(
        {
            "v": ("time", edges[:-1].month),
            "time_bnds": (("time", "nv"), np.c_[edges[:-1], edges[1:]]),
        },
        {"time": ("time", edges[:-1], {"bounds": "time_bnds"})},
    ).chunk(time=1)
    with no_compute():
        months = days.lsquad.mean_bins("time", "MS", cells=True).v
    graph = dict(months.data.__dask_graph__())
    assert sum(not needs for needs in dask.core.get_deps(graph)[0].values()) < 20
    close(months, np.arange(1, 13))
