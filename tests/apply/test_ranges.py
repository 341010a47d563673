"""Any list of ranges: edges by column, edges that descend, and a range for each sample."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from support import NAN, close, generators, random_grid, series

pytestmark = pytest.mark.filterwarnings("ignore::xr_lsquad.AssumptionWarning")

LAYERS = xr.DataArray([8, 1, 2, 4], dims="z") * xr.DataArray([1, 1], dims="c")
INTERFACES = xr.DataArray([[50, 200, 500, 800, 1000], [50, 200, 450, 700, 850]], dims=["c", "i"])
EDGES = xr.DataArray([[100, 600, 980], [100, 490, 845]], dims=["c", "e"])
REMAPPED = np.array([[1300, 1120], [1130, 1000]])


@pytest.mark.parametrize("chunks", [None, 1])
def test_layers_that_have_vanished(chunks):
    data = series([2, 5, 8], [3, 6, 9]).expand_dims("c")
    data = data.chunk(chunks) if chunks else data
    edges = xr.DataArray([[2, 2, 5, 5, 8, 8]], dims=["c", "e"])
    mean = data.lsquad.mean_bins("x", edges, cells=[1, 4, 7, 10], measure=1)
    close(mean, [[NAN, 4, NAN, 7, NAN]])
    # An amount that lies on an edge counts once.
    close(data.lsquad.integrate_bins("x", edges, measure=1).sum("x_bins"), [18])


@pytest.mark.parametrize("chunks", [None, 1, 2])
@pytest.mark.parametrize("step", [1, -1])
def test_edges_that_differ_by_column(chunks, step, backend):
    data, cells, edges = (
        array if chunks is None else array.chunk(chunks)
        for array in (LAYERS, INTERFACES, EDGES[:, ::step])
    )
    result = data.lsquad.integrate_bins("z", edges, cells=cells)
    close(result.transpose("c", "z_bins"), REMAPPED[:, ::step])
    assert result.z_bins.values.tolist() == [0, 1]


def test_edges_may_run_either_way_and_be_missing():
    edges = xr.DataArray([[100, 600, 980, NAN], [845, 490, 490, 100]], dims=["c", "e"])
    result = LAYERS.lsquad.integrate_bins("z", edges, cells=INTERFACES, labels=list("abc"))
    close(result.T, [[1300, 1120, NAN], [1000, 0, 1130]])
    assert result.z_bins.values.tolist() == list("abc")


@pytest.mark.parametrize("options", [{}, {"degree": 2}, {"method": "trapezoid"}])
def test_points_between_edges_of_their_own(options, backend):
    edges = xr.DataArray([[0.5, 2, NAN, 6, 9], [9, 7, 3.5, 1, 0]], dims=["c", "e"])
    line = series(np.arange(10.0), lambda x: 2 * x) * xr.DataArray([1, 1], dims="c")
    close(line.lsquad.integrate_bins("x", edges, **options).T, abs(np.diff(edges**2)))


def test_a_dataset_that_holds_its_own_edges():
    dataset = xr.Dataset({"v": LAYERS, "target": EDGES, "ilev": INTERFACES})
    close(dataset.lsquad.integrate_bins("z", dataset.target, cells="ilev").v.T, REMAPPED)


@pytest.mark.parametrize(
    ("edges", "words"),
    [
        (EDGES.copy(data=[[100, 600, 500], [1, 2, 3]]), "ascend or descend"),
        (xr.DataArray([[1, NAN, 3, NAN, 2]] * 2, dims=["c", "e"]), "ascend or descend"),
        (EDGES.expand_dims(member=3), r"any of \['member', 'e'\]"),
        (EDGES[:, :1], "none of length 2"),
        (EDGES[:1], "not aligned"),
        ([0, 500, 200], "increasing or decreasing"),
    ],
)
def test_bad_edges_are_refused_at_the_call(edges, words, no_compute):
    with no_compute(), pytest.raises(ValueError, match=words):
        LAYERS.chunk().lsquad.integrate_bins("z", edges, cells=INTERFACES)


@pytest.mark.parametrize("cells", [None, "start"])
def test_edges_that_descend(cells):
    ones = series(np.linspace(0, -2000, 21))
    result = ones.lsquad.integrate_bins("x", [0, -700, -2000], cells=cells)
    close(result, [700, 1300])
    assert list(result.x_bins.values) == [pd.Interval(-700, 0), pd.Interval(-2000, -700)]


def test_labels_and_bounds_keep_the_order_of_descending_edges():
    ones = series(np.linspace(0, -2000, 21)).to_dataset(name="v").chunk(5)
    result = ones.lsquad.integrate_bins("x", [0, -700, -2000], labels=[-350, -1350])
    close(result.v.sel(x_bins=[-350, -1350]), [700, 1300])
    close(result.x_bins_bnds, [[0, -700], [-700, -2000]])
    days = series(pd.date_range("2001", periods=9))
    edges = ["2001-01-09", "2001-01-03", "2001"]
    close(days.lsquad.integrate_bins("x", edges, datetime_unit="D"), [6, 2])


@pytest.mark.parametrize("chunks", [None, 2])
def test_a_running_mean_on_uneven_times(chunks):
    data = series([0, 1, 4, 6, 7], lambda t: t)
    data = data.chunk(chunks) if chunks else data
    result = data.lsquad.mean("x", bounds=(data.x - 2, data.x), outside="clip")
    close(result, [NAN, 0.5, 3, 5, 6])
    assert result.x.equals(data.x)


def test_a_running_mean_of_a_tree_keeps_its_times():
    time = pd.date_range("2001", periods=48, freq="h")
    child = xr.Dataset({"v": ("time", np.arange(48.0)), "other": 1})
    tree = xr.DataTree.from_dict({"/": xr.Dataset(coords={"time": time}), "a": child})
    window = tree.time - np.timedelta64(8, "h"), tree.time
    result = tree.lsquad.mean("time", bounds=window)["a"]
    close(result.v[8:], np.arange(8, 48) - 4)
    assert result.v[:7].isnull().all()
    assert result.time.equals(tree["a"].time)


def test_only_some_verbs_take_a_range_for_each_sample():
    data = series(np.arange(12.0), lambda x: x)
    window = {"bounds": (data.x - 2, data.x), "outside": "clip"}
    estimate = data.lsquad.estimate("x", noise=0.1, **window)
    close(estimate.integral[2:], 2 * data.x[2:] - 2)
    assert estimate.noise.dims == estimate.error.dims == ("x",)
    for verb in "cumulative_integrate", "weights":
        with pytest.raises(ValueError, match="range of its own"):
            getattr(data.lsquad, verb)("x", **window)


def alone(data, verb, a, b, options):
    try:
        return getattr(data.lsquad, verb)("x", bounds=(a, b), **options)
    except ValueError:
        return xr.full_like(data.isel(x=0, drop=True), NAN)


@settings(max_examples=25)
@given(generators)
def test_each_range_gives_what_it_gives_alone(rng):
    x = random_grid(rng, rng.integers(6, 14))[:: rng.choice([1, -1])]
    data = series(x) * xr.DataArray(rng.normal(size=(len(x), 3)), dims=["x", "c"])
    data = data.where(rng.random(data.shape) > rng.choice([0, 0.15]))
    a = data.x - np.ptp(x) * rng.choice([0, 0.1, 0.5, -0.2], len(x))
    b = data.x + np.ptp(x) * rng.choice([0, 0.07, 0.3])
    a, b = [(a, b), (None, b), (a, None), (x.min(), b)][rng.choice(4, p=[0.55, 0.15, 0.15, 0.15])]
    options = {
        "skipna": bool(rng.integers(2)),
        "outside": rng.choice(["clip", "hold", "extrapolate"]),
    }
    options |= [{}, {"cells": "centre"}, {"weight": np.exp if x.max() < 20 else None}][
        rng.integers(3)
    ]
    options |= {"period": 1.3 * np.ptp(x)} if rng.random() < 0.2 else {}
    options |= {"min_coverage": 0.7} if rng.random() < 0.2 else {}
    verb = rng.choice(["integrate", "mean"])
    ends = [[float(end[k]) if np.ndim(end) else end for end in (a, b)] for k in range(len(x))]
    expected = xr.concat([alone(data, verb, *pair, options) for pair in ends], "x")
    for each in data, data.chunk(x=4):
        close(getattr(each.lsquad, verb)("x", bounds=(a, b), **options), expected, 1e-10)


@pytest.mark.parametrize("cells", [None, "centre"])
def test_a_long_chunked_axis_stays_chunked(cells):
    data = series(np.arange(400.0), lambda x: x).where(lambda a: a != 200).chunk(50)
    result = data.lsquad.mean("x", bounds=(data.x - 30, data.x), outside="clip", cells=cells)
    assert len(result.chunks[0]) >= 8
    close(result[31:], np.where(abs(data.x - 215) <= 15, NAN, data.x - 15)[31:])


def test_a_huge_value_spoils_no_other_range():
    data = series(np.arange(50.0), [1e30, np.inf, *[1] * 48])
    result = data.lsquad.mean("x", bounds=(data.x - 5, data.x), method="trapezoid")
    close(result[7:], 1)


def test_bounds_with_dimensions_of_their_own():
    data = series(np.arange(20.0), lambda x: 2 * x) * xr.DataArray([1, 2], dims="c")
    a = xr.DataArray([0, 3.5, 9], dims="low")
    b = xr.DataArray([[1, 19], [4.5, 2], [NAN, 7]], dims=["high", "c"])
    result = data.lsquad.integrate("x", bounds=(a, b))
    assert result.dims == ("c", "low", "high")
    close(result, ((b**2 - a**2) * data[1] / 2).transpose(*result.dims))


def test_memory_does_not_grow_with_the_window():
    data, peaks = series(np.arange(20_000.0)), []
    for width in 20, 2000:
        tracemalloc.start()
        close(data.lsquad.mean("x", bounds=(data.x - width, data.x), outside="hold"), 1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]
