"""`min_coverage`: a result is NaN where too small a share of its range counted."""

import numpy as np
import pytest
import xarray as xr
from support import NAN, close, series


def has_share(share, method, *arguments, **options):
    """Check that the results have exactly these shares, by asking for a little more and less."""
    for limit in np.unique([np.multiply(share, 1 + 1e-5), share]).clip(1e-3, 1):
        result = method(*arguments, min_coverage=limit, **options)
        np.testing.assert_array_equal(result.notnull(), np.greater_equal(share, limit))


@pytest.mark.parametrize("lazy", [False, True])
def test_points_count_between_their_valid_samples(lazy):
    data = series(np.arange(11), [NAN, 1, 1, 1, NAN, NAN, 1, 1, 1, 1, NAN])
    mean = (data.chunk(4) if lazy else data).lsquad.mean
    has_share(0.8, mean, "x", skipna=True)
    has_share(0.5, mean, "x", skipna=True, max_gap=1)
    has_share(0.4, mean, "x", skipna=True, bounds=(20, 0), outside="clip")
    has_share(0.8, mean, "x", skipna=True, bounds=(0, 10), outside="hold")
    has_share(0.8, mean, "x", skipna=True, degree=2)
    has_share(16 / 25, mean, "x", lambda x: np.where(x < 5, 2, -1) * abs(x - 5), skipna=True)


def test_points_in_calendar_bins_are_judged_against_whole_periods():
    time = xr.date_range("2001-01-01T18", "2001-01-03T12", freq="6h")
    data = xr.DataArray(np.ones(len(time)), {"time": time})
    has_share([0.25, 1, 0.5], data.lsquad.mean_bins, "time", "D")
    has_share([0.25, 1, 0.5], data.lsquad.integrate_bins, "time", "D", cells=False)
    has_share([0.25, 1, 0.75], data.lsquad.mean_bins, "time", "D", cells="start")
    has_share([1.75 / 31], data.lsquad.mean_bins, "time", "time.month")


def test_each_column_has_its_own_range():
    depth = xr.DataArray([[0, 10, 20], [5, 10, NAN]], dims=["cast", "level"])
    options = {"coord": depth, "outside": "clip"}
    mean = xr.ones_like(depth).lsquad.mean
    has_share([0.5, 0.125], mean, "level", bounds=(0, 40), **options)
    has_share([1, 0.5], mean, "level", bounds=(0, xr.DataArray([20, 10], dims="cast")), **options)


def test_cells_count_by_size_and_weight():
    data, options = xr.DataArray([1, NAN, 1], dims="x"), {"cells": [0, 1, 4, 10], "skipna": True}
    has_share(0.7, data.lsquad.integrate, "x", **options)
    has_share(0.7, data.lsquad.integrate, "x", bounds=(0, np.inf), **options)
    has_share(0.35, data.lsquad.integrate, "x", bounds=(0, 20), **options)
    has_share(0.85, data.lsquad.integrate, "x", bounds=(0, 20), outside="hold", **options)
    has_share(0.85, data.lsquad.integrate, "x", lambda x: -x, **options)
    has_share(0.4, data.lsquad.integrate, "x", [-2, 4, 1], **options)
    has_share([1, 0.25, 0.7], data.lsquad.cumulative_integrate, "x", **options)
    has_share([0.7] * 3, data.lsquad.weights, "x", **options)
    has_share(0.7, lambda **more: data.lsquad.estimate("x", **options, **more).error)
    with pytest.raises(ValueError, match="no rule"):
        data.lsquad.rule("x", min_coverage=0.8, **options)


def test_several_dimensions_are_judged_together():
    data = xr.DataArray([[1, NAN], [3, 5]], dims=["y", "x"])
    area = data.copy(data=[[1, 5], [2, 2]])
    for dims in ["x", "y"], ["y", "x"]:
        for own in data, data.chunk(1):
            has_share(0.5, own.lsquad.mean, dims, measure=area, skipna=True)
            has_share(0.5, own.lsquad.mean, dims, weight=area, cells="centre", skipna=True)
            has_share(0.75, own.lsquad.mean, dims, cells="centre", skipna=True)
    in_turn = data.lsquad.mean(["x", "y"], cells="centre", skipna=True, min_coverage={"x": 0.6})
    close(in_turn, 4)


def test_a_dict_judges_each_dimension_in_its_turn():
    """The first column is too empty along x, and the other two make up 5/6 of y."""
    data = xr.DataArray([[1, 2, 4], [NAN, 2, 4], [NAN, NAN, 4]], dims=["x", "y"])
    options = {"cells": {"x": [0, 1, 2, 3], "y": [0, 1, 3, 6]}, "skipna": True}
    for share, expected in (0.8, 2 * 2 * 2 + 4 * 3 * 3), (0.9, NAN):
        shares = {"x": 0.5, "y": share}
        close(data.lsquad.integrate(["x", "y"], min_coverage=shares, **options), expected)


def test_rounded_bounds_meet_at_the_seam():
    lon = np.arange(0, 360, 0.1).astype("f4")
    bounds = np.stack([lon - np.float32(0.05), lon + np.float32(0.05)], axis=1)
    box = {"cells": bounds, "period": 360, "bounds": (-20, 30)}
    close(series(lon).lsquad.mean("x", min_coverage=1, **box), 1)


def test_rounded_bounds_cover_their_range():
    x = np.arange(3600, dtype="f4") / 10
    cells = xr.DataArray(
        np.stack([x - np.float32(0.05), x + np.float32(0.05)], 1), dims=["x", "end"]
    )
    close(series(x).lsquad.mean("x", cells=cells, min_coverage=1), 1)
