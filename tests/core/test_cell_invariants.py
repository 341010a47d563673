"""Properties of cell means that hold for any cells, checked against sums written out in full."""

from itertools import pairwise

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import NAN, close, generators

from xr_lsquad._apply import general, plain, shared

VERBS = ["integrate", "mean", "integrate_bins", "mean_bins", "cumulative_integrate"]


def draw_cells(rng, shape, gaps):
    """Ascending bounds along "z" for columns of this shape, from near 0 to near 10."""
    n = shape[-1]
    edges = rng.uniform(0.1, 1, (*shape[:-1], n + 1)).cumsum(-1)
    edges = edges * 10 / edges[..., -1:]
    high = edges[..., 1:] - gaps * rng.choice([0, 0, 0.5], shape) * np.diff(edges)
    return xr.DataArray(
        np.stack([edges[..., :-1], high], -1), dims=["y", "z", "end"][-len(shape) - 1 :]
    )


def draw_data(rng, n, missing):
    values = rng.normal(size=(3, 4, n))
    values[rng.random(values.shape) < missing] = NAN
    values[0, 0] += NAN if missing else 0
    return xr.DataArray(values, dims=["t", "y", "z"])


def draw_call(rng, verb, geometry):
    """Data, and options with a geometry of this kind."""
    n, by_column = rng.integers(1, 12), rng.random() < 0.4
    data = draw_data(rng, n, rng.choice([0, 0.2]))
    cells = draw_cells(rng, (4, n) if by_column else (n,), rng.random() < 0.3)
    options = {"skipna": bool(rng.integers(2))}
    if geometry == "cells":
        options["cells"] = cells
    else:
        options["measure"] = (cells[..., 1] - cells[..., 0]) * (rng.random(cells.shape[:-1]) < 0.8)
    if rng.random() < 0.6:
        top = (
            xr.DataArray(rng.uniform(3, 12, 4), dims="y")
            if rng.random() < 0.3
            else rng.uniform(9.9, 12)
        )
        options["bounds"] = rng.uniform(-1, 0.05), top
    if "bins" in verb:
        options["bins"] = np.sort(
            [-2, *rng.uniform(-1, 11, rng.integers(4)), rng.choice([11.5, np.inf])]
        )
    return data, options


def written_out(data, verb, skipna, cells=None, measure=None, bounds=(-np.inf, np.inf), bins=None):
    if cells is None:
        high = measure.cumsum("z")
        low = high - measure
    else:
        low, high = cells[..., 0], cells[..., 1]
    exists = high - low > 1e-12
    counts = exists & (data.notnull() | (not skipna))

    def over(a, b):
        a, b = np.maximum(a, bounds[0]), np.minimum(b, bounds[1])
        overlap = (np.minimum(high, b) - np.maximum(low, a)).clip(0)
        return (data * overlap).where(counts & (overlap > 1e-12), 0), overlap.where(counts, 0)

    if verb == "cumulative_integrate":
        return over(-np.inf, np.inf)[0].cumsum("z", skipna=False).where(counts.any("z"))
    edges = [-np.inf, np.inf] if bins is None else bins
    rows = []
    for a, b in pairwise(edges):
        total, length = (part.sum("z", skipna=False) for part in over(a, b))
        rows.append(
            total / length.where(length > 1e-12) if "mean" in verb else total.where(counts.any("z"))
        )
    return rows[0] if bins is None else xr.concat(rows, "z_bins")


@pytest.mark.parametrize("geometry", ["cells", "measure"])
@pytest.mark.parametrize("small", [0, 10**6], ids=["plain", "general"])
@settings(max_examples=25)
@given(generators, st.sampled_from(VERBS))
def test_each_value_counts_by_its_overlap(geometry, small, rng, verb):
    data, options = draw_call(rng, verb, geometry)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plain, "_SMALL", small)
        patch.setattr(shared, "_PER_ROW", small)
        patch.setattr(shared, "_CACHED", 16)
        patch.setattr(plain, "_TILE", 32)
        patch.setattr(general, "_TILE", 16)
        patch.setattr(general, "_FEWEST_COLUMNS", rng.choice([1, 3, 8]))
        result = getattr(data.lsquad, verb)("z", **options)
    close(result, written_out(data, verb, **options).transpose(*result.dims))


@pytest.mark.parametrize("geometry", ["cells", "measure"])
@given(generators, st.sampled_from(VERBS))
def test_the_quick_routes_agree_with_the_general_one(geometry, rng, verb):
    data, options = draw_call(rng, verb, geometry)
    step, side = rng.choice([1, -1], 2)
    data = data.assign_coords(z=side * np.arange(data.sizes["z"]))[..., ::step]
    options[geometry] = options[geometry].isel(z=slice(None, None, step)).copy()
    if "y" in options[geometry].dims:
        options[geometry][1] = NAN
        lower = xr.DataArray([NAN, *rng.uniform(-12, 12, 3)], dims="y")
        options |= {"bounds": (lower, lower + rng.uniform(-9, 9))} if rng.random() < 0.5 else {}
    elif side < 0 and geometry == "measure":
        options |= {"bounds": (-20, 20)} | ({"bins": [-20, -3, 1]} if "bins" in verb else {})
    options |= {"reverse": bool(rng.integers(2))} if verb == "cumulative_integrate" else {}
    options["outside"] = "clip", "clip"
    expected = getattr(data.lsquad, verb)("z", **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plain, "_SMALL", 0)
        patch.setattr(shared, "_PER_ROW", 0)
        close(getattr(data.lsquad, verb)("z", **options), expected)


def test_large_single_precision_means_do_not_overflow():
    data = xr.DataArray(np.full((12, 20_000), 1e30, "f4"), dims=["z", "y"])
    sizes = xr.full_like(data, 1e12)
    for measure in sizes, sizes[:, 0]:
        mean = data.lsquad.mean("z", measure=measure)
        assert mean.dtype == "f4"
        close(mean, 1e30, 1e-6)


def draw_more(rng, n):
    """Options that shape the cut cells or weigh them."""
    weights = [None, None, lambda z: np.cos(z), rng.uniform(0.5, 2, n)]
    return {"degree": [None, 1, 2][rng.integers(3)], "weight": weights[rng.integers(4)]}


@given(generators, st.sampled_from(["cells", "measure"]), st.sampled_from(["clip", "hold", "loop"]))
def test_bins_and_weights_add_up_to_the_whole(rng, geometry, outside):
    data, options = draw_call(rng, "integrate", geometry)
    options |= draw_more(rng, data.sizes["z"]) | {"skipna": True, "bounds": (-2, 12)}
    options |= {"period": 10.5} if outside == "loop" else {"outside": outside}
    whole = data.lsquad.integrate("z", **options)
    bins = data.lsquad.integrate_bins("z", np.sort([-2, *rng.uniform(-2, 12, 6), 12]), **options)
    close(bins.sum("z_bins", skipna=False), whole, 1e-10)
    close((data.lsquad.weights("z", **options) * data).sum("z"), whole.fillna(0), 1e-10)


@given(generators, st.sampled_from(["cells", "measure"]))
def test_a_mean_of_constant_cells_lies_within_the_data(rng, geometry):
    data, options = draw_call(rng, "mean_bins", geometry)
    means = data.lsquad.mean_bins("z", **options)
    assert not (means < data.min("z") - 1e-14).any()
    assert not (means > data.max("z") + 1e-14).any()


@given(generators, st.sampled_from(VERBS))
def test_the_order_of_storage_changes_nothing(rng, verb):
    data, options = draw_call(rng, verb, "cells")
    options |= draw_more(rng, data.sizes["z"]) | {"weight": None}
    expected = getattr(data.lsquad, verb)("z", **options)
    order = {"z": rng.permutation(data.sizes["z"])}
    options["cells"] = options["cells"][order].isel(end=rng.permutation(2)).T
    stored = data[order].transpose(*rng.permutation(data.dims).tolist())
    result = getattr(stored.copy(data=stored.values.copy()).lsquad, verb)("z", **options)
    close(result.transpose(*expected.dims), expected.isel(order, missing_dims="ignore"))


@settings(max_examples=25)
@given(generators, st.sampled_from(["integrate", "mean"]), st.booleans())
def test_the_order_of_dimensions_changes_nothing(rng, verb, skipna):
    data = draw_data(rng, 6, 0.3 * skipna)
    bounds = {dim: draw_cells(rng, (n,), True).rename(z=dim) for dim, n in data.sizes.items()}
    sizes = [ends[:, 1] - ends[:, 0] for ends in bounds.values()]
    volume = (sizes[0] * sizes[1] * sizes[2]).where(data.notnull(), 0)
    expected = (data * volume).sum() / (volume.sum() if verb == "mean" else 1)
    for geometry in {"cells": bounds}, {"measure": sizes[0] * sizes[1] * sizes[2]}:
        dims = rng.permutation(data.dims).tolist()
        close(getattr(data.lsquad, verb)(dims, skipna=skipna, **geometry), expected)


@settings(max_examples=50)
@given(generators, st.sampled_from(VERBS), st.sampled_from(["cells", "measure"]))
def test_chunks_change_nothing_and_nothing_is_computed(no_compute, rng, verb, geometry):
    data, options = draw_call(rng, verb, geometry)
    options |= draw_more(rng, data.sizes["z"]) if rng.random() < 0.5 else {}
    options |= {"min_coverage": 0.6} if rng.random() < 0.2 else {}
    options |= {"reverse": bool(rng.integers(2))} if verb == "cumulative_integrate" else {}
    if geometry == "cells" and rng.random() < 0.3:
        data, options["cells"] = data[..., ::-1], options["cells"][..., ::-1, :]
    expected = getattr(data.lsquad, verb)("z", **options)
    if rng.random() < 0.4:
        options[geometry] = options[geometry].chunk(z=rng.integers(1, 6))
    with no_compute():
        lazy = data.chunk(z=rng.integers(1, 5), y=rng.integers(2, 5))
        result = getattr(lazy.lsquad, verb)("z", **options)
    close(result.compute(scheduler="sync"), expected, 1e-10)
