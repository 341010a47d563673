"""Properties that hold for every method, and between the routes that a job can take."""

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import NAN, both_backends, close, generators, grids, random_grid, series

# Clustered grids and far bounds are drawn on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::xr_lsquad.AssumptionWarning")
methods = st.sampled_from(["composite", "ls", "nnls"])


@given(grids, generators, methods)
def test_linearity(x, rng, method):
    f, g = (series(x, rng.uniform(1, 2, len(x))) for _ in range(2))
    parts = [y.lsquad.integrate("x", method=method) for y in (f, g, 2 * f + 3j * g)]
    close(parts[2], 2 * parts[0] + 3j * parts[1])


@given(grids, generators, methods)
def test_order_repeats_shift_scale_and_chunks_change_nothing(x, rng, method):
    y = rng.uniform(1, 2, len(x))
    data = series(x, y)
    expected = data.lsquad.integrate("x", method=method)
    shuffled = data[rng.permutation(len(x))]
    repeated = series(np.r_[x, x[:2]], np.r_[y[:2] + 1, y[2:], y[:2] - 1])
    for same in shuffled, data[::-1], repeated, shuffled.chunk(x=int(rng.integers(1, 9))):
        close(same.lsquad.integrate("x", method=method), expected)
    close(series(x - 17.3, y).lsquad.integrate("x", method=method), expected, 1e-6)
    close(series(x * 3e7, y).lsquad.integrate("x", method=method), 3e7 * expected, 1e-6)


@given(grids, generators, st.sampled_from(["composite", "ls"]), st.sampled_from([None, np.cos]))
def test_bins_and_cumulative_add_up_to_the_whole(x, rng, method, weight):
    data, options = (
        series(x, rng.uniform(1, 2, len(x))).lsquad,
        {"method": method, "weight": weight},
    )
    whole = pytest.approx(float(data.integrate("x", **options)), abs=1e-9 * np.ptp(x))
    edges = np.r_[x[0], np.sort(rng.uniform(x[0], x[-1], 5)), x[-1]]
    assert float(data.integrate_bins("x", edges, **options).sum()) == whole
    assert float(data.cumulative_integrate("x", **options)[-1]) == whole
    assert float(data.cumulative_integrate("x", reverse=True, **options)[0]) == whole


def random_problem(rng, columns, own_positions):
    n = rng.choice([2, 5, 14, 60])
    x = np.stack(
        [rng.permutation(random_grid(rng, n)) for _ in range(columns if own_positions else 1)]
    )
    x = np.sort(x) if rng.random() < 0.6 else x
    y = rng.normal(size=(columns, n))
    y[rng.random(y.shape) < rng.choice([0, 0.002, 0.2])] = NAN
    y[np.arange(n) >= rng.choice([n, n, n // 2], columns)[:, None]] = NAN

    def bound():
        inside = rng.uniform(x.min(), x.max(), columns)
        inside[::4] = rng.choice(x[0])
        return [None, inside[1], xr.DataArray(inside, dims="c")][rng.integers(3)]

    options = {
        "coord": xr.DataArray(x, dims=["c", "z"])
        if own_positions
        else xr.DataArray(x[0], dims="z"),
        "skipna": bool(rng.integers(2)),
        "outside": tuple(map(str, rng.choice(["hold", "clip"], 2))),
        "max_gap": rng.choice([None, 2.5]),
        "weight": rng.choice([None, None, np.cos]),
    }
    return xr.DataArray(y, dims=["c", "z"]), (bound(), bound()), options


def column(value, c):
    return value.isel(c=c) if "c" in getattr(value, "dims", ()) else value


@pytest.mark.usefixtures("backend")
@settings(max_examples=30)
@given(generators, st.sampled_from(["integrate", "cumulative_integrate", "integrate_bins"]))
def test_each_column_gives_what_it_gives_alone(rng, verb):
    own_positions = rng.random() < 0.3
    # Many columns on a shared coordinate go through tables; a few get a rule each.
    columns = 5 if own_positions or rng.random() < 0.7 else 1500
    data, bounds, options = random_problem(rng, columns, own_positions)
    if verb == "integrate_bins":
        options["bins"] = np.sort(rng.uniform(0, options["coord"].max().item(), 6))
    together = getattr(data.lsquad, verb)("z", bounds=bounds, **options)
    chunked = data.chunk(z=int(rng.choice([3, 25, -1])), c=columns // 2)
    with dask.config.set(scheduler="sync"):
        close(getattr(chunked.lsquad, verb)("z", bounds=bounds, **options), together, 1e-10)
    for c in range(4):
        own = {key: column(value, c) for key, value in options.items()}
        alone = getattr(data[c].lsquad, verb)("z", bounds=[column(b, c) for b in bounds], **own)
        np.testing.assert_allclose(together[c], alone, rtol=1e-9, atol=1e-9)


@settings(max_examples=60)
@given(generators, st.sampled_from(["integrate", "mean"]), st.sampled_from([None, 1, 4]))
@pytest.mark.slow
def test_whole_columns_agree_under_numba_and_numpy(rng, verb, degree):
    n, skipna = rng.choice([2, 9, 60]), bool(rng.integers(2))
    x = np.stack([random_grid(rng, n)[:: rng.choice([1, -1])] for _ in range(12)])
    x[0], x[1, 0], x[2, -1], x[3, 1:], x[4] = rng.permutation(x[0]), x[1, 1], np.inf, NAN, NAN
    x[5, n // 2 + 1 :], x[6] = NAN, np.linspace(1, 4, n)
    y = rng.normal(size=x.shape)
    y[rng.random(y.shape) < 0.02] = NAN
    y[6] = x[6]
    order = str(rng.choice(["C", "F"]))
    data, coord = (xr.DataArray(a.copy(order), dims=["c", "z"]) for a in (y, x))
    call = getattr(data.lsquad, verb)
    found = both_backends(lambda: call("z", None, degree, "composite", coord=coord, skipna=skipna))
    np.testing.assert_allclose(*found, rtol=1e-9, atol=1e-9)
    close(found[1][6], 7.5 if verb == "integrate" else 2.5)


@given(grids, generators, methods)
def test_skipping_is_dropping(x, rng, method):
    y = rng.uniform(1, 2, (4, len(x)))
    y[:, 2:][rng.random(y[:, 2:].shape) < 0.3] = NAN
    data = xr.DataArray(y, {"x": x}, ["c", "x"])
    alone = [part.dropna("x").lsquad.integrate("x", method=method) for part in data]
    close(data.lsquad.integrate("x", method=method, skipna=True), alone, 1e-8)
    close((data.lsquad.weights("x", method=method, skipna=True) * data).sum("x"), alone, 1e-8)
