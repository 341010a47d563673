"""Cell means on small inputs with known answers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import NAN, close, series

from xr_lsquad import AssumptionWarning

INF = np.inf


def layers(values, edges):
    """Values on a dimension without a coordinate, and their interfaces."""
    return xr.DataArray(np.array(values, float), dims="x"), xr.DataArray(edges, dims="edge")


def record(start, count, freq, values=1.0, calendar="standard", **attrs):
    time = xr.date_range(start, periods=count, freq=freq, calendar=calendar)
    return xr.DataArray(np.broadcast_to(values, count).astype(float), {"time": time}, attrs=attrs)


def test_means_that_are_taken_as_points_warn():
    data = record("2001", 12, "MS", cell_methods="area: time: mean")
    with pytest.warns(AssumptionWarning, match="cells=False") as caught:
        days = data.lsquad.integrate("time", datetime_unit="D")
    assert len(caught) == 1
    close(days, 334)
    close(data.lsquad.integrate("time", cells=False, datetime_unit="D"), 334)
    with pytest.warns(AssumptionWarning) as caught:
        xr.Dataset({"a": data, "b": data}).lsquad.mean_bins("time", "QS")
    assert len(caught) == 1


@pytest.mark.parametrize("methods", ["time: point", "area: mean", "lat: mean time: maximum"])
def test_other_methods_do_not_warn(methods):
    close(record("2001", 3, "D", cell_methods=methods).lsquad.mean("time"), 1)


@pytest.mark.parametrize("way", [1, -1])
def test_interfaces_and_bounds(way):
    data, edges = layers([1, 3][::way], [0, 1, 3][::way])
    pairs = xr.DataArray([[0, 1], [1, 3]][::way], dims=["x", "end"])
    for cells in edges, pairs, pairs.T, pairs[:, ::-1], edges.values, pairs.values:
        assert data.lsquad.integrate("x", cells=cells) == 7
        assert data.lsquad.integrate("x", cells=cells, bounds=(0, 2)) == 4
        assert data.lsquad.integrate("x", cells=cells, bounds=(2, -INF)) == -4


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_twelve_months_make_a_year(calendar):
    edges = record("2001", 13, "MS", calendar=calendar).indexes["time"]
    middles = edges[:-1] + (edges[1:] - edges[:-1]) / 2
    for stamps, cells in (
        (edges[:-1], "start"),
        (middles, "MS"),
        (middles, "centre"),
        (edges[1:], "end"),
    ):
        ones = xr.DataArray(np.ones(12), {"time": stamps})
        close(ones.lsquad.integrate("time", cells=cells, datetime_unit="D"), 365)


def test_a_wet_day_stays_in_its_month():
    rain = record("2001", 90, "D", 40 * (np.arange(90) == 32))
    totals = rain.lsquad.integrate_bins("time", "MS", cells="D", datetime_unit="D")
    assert totals.values.tolist() == [0, 40, 0]


def test_a_week_is_shared_between_two_months():
    weeks = record("2001-01-01", 9, "7D", 7 * (np.arange(9) == 4))
    close(weeks.lsquad.mean_bins("time", "MS", cells="start")[:2], [21 / 31, 1])


def test_thicknesses_stack_from_zero():
    data, thickness = series([5, 20, 50, 85], [20, 18, 10, 4]), [10, 20, 40, 30]
    assert data.lsquad.integrate("x", measure=thickness) == 1080
    assert data.lsquad.integrate("x", measure=thickness, bounds=(0, 25)) == 470
    assert data[::-1].lsquad.integrate("x", measure=thickness[::-1], bounds=(0, 25)) == 470
    below = data.assign_coords(x=-data.x)
    assert below.lsquad.integrate("x", measure=thickness, bounds=(-25, 0)) == 470
    down = below.lsquad.cumulative_integrate("x", measure=thickness, reverse=True)
    close(down, [200, 560, 960, 1080])


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [3, 0, 4, 2, 1]])
def test_mesh_faces_in_any_order(order):
    mesh = xr.Dataset({"t": ("face", [10, 0, 0, 0, 0]), "area": ("face", [2, 1, 1, 1, 1])})
    mean = mesh.isel(face=order).lsquad.mean("face", measure="area")
    close(mean.t, 10 / 3)
    assert list(mean) == ["t"]


def test_layers_down_to_the_floor():
    data, edges = layers([1, 4, 2, NAN], [0, 10, 20, 30, 40])
    options = {"cells": edges, "skipna": True}
    close(data.lsquad.integrate_bins("x", [0, 20, INF], **options), [50, 20])
    close(data.lsquad.integrate_bins("x", [0, 30, 40], **options), [70, 0])
    close(data.lsquad.mean_bins("x", [0, 30, 40], **options), [7 / 3, NAN])
    close(data.lsquad.integrate_bins("x", [0, 30, 40], cells=edges), [70, NAN])
    close((data * NAN).lsquad.integrate_bins("x", [0, 30, 40], **options), [NAN, NAN])


def test_a_cell_lasts_until_the_next_stamp():
    close(series([1, 10, 11], [100, 0, 0]).lsquad.mean("x", cells="start", bounds=(1, 11)), 90)


def test_a_day_with_three_hours():
    hours = record("2001", 48, "h", np.where(np.arange(48) < 27, 2, NAN))
    options = {"cells": "h", "skipna": True}
    close(hours.lsquad.mean_bins("time", "D", min_coverage=0.5, **options), [2, NAN])
    close(hours.lsquad.mean_bins("time", "D", min_coverage=0.125, **options), [2, 2])


def test_a_climatology_weighs_a_leap_february():
    days = record("2003", 731, "D", 57 * (np.arange(731) >= 365))
    months = days.lsquad.mean_bins("time", "time.month", cells="D")
    close(months.sel(month=[1, 2]), [28.5, 29])


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("bounds", [(0.2, 0.7), (0.5, 8.9), (2.6, 3.1), (7.5, 9)])
def test_curves_are_exact_for_their_degree(degree, bounds):
    edges = np.array([0, 1, 2.5, 3, 5.5, 7, 9])
    data, cells = layers(np.diff(edges ** (degree + 1)) / np.diff(edges), edges)
    result = data.lsquad.integrate("x", degree=degree, cells=cells, bounds=bounds)
    close(result, bounds[1] ** (degree + 1) - bounds[0] ** (degree + 1))


def test_a_curve_does_not_reach_across_a_missing_cell():
    data, cells = layers([1, 3, NAN, 100], [0, 1, 2, 3, 4])
    for skipna in False, True:
        close(
            data.lsquad.integrate("x", degree=2, cells=cells, bounds=(0, 1.5), skipna=skipna), 2.25
        )


def test_only_what_cells_cover_counts_unless_held():
    data, cells = layers([NAN, 1, 3, NAN], [1, 2, 3, 5, 6])
    options = {"cells": cells, "bounds": (0, 10), "skipna": True}
    close(data.lsquad.integrate("x", **options), 7)
    close(data.lsquad.mean("x", **options), 7 / 3)
    close(data.lsquad.integrate("x", outside="hold", **options), 24)
    close(data.lsquad.mean("x", outside=("hold", "clip"), **options), 9 / 5)
    close(data.lsquad.integrate("x", cells=cells, outside="hold", skipna=True), 7)
    close(data.lsquad.weights("x", outside="hold", **options), [0, 3, 7, 0])


def test_periods_without_a_row_are_gaps():
    months = record("2001", 3, "MS", [1, 5, 3]).isel(time=[0, 2])
    close(months.lsquad.integrate("time", cells="MS", datetime_unit="D"), 124)
    close(months.lsquad.mean_bins("time", "MS", cells="MS"), [1, NAN, 3])
    close(months.lsquad.mean("time", cells="MS", min_coverage=62 / 90), 2)
    close(months.lsquad.mean("time", cells="MS", min_coverage=0.7), NAN)


def test_a_box_across_the_meridian():
    lon = np.arange(0, 360, 10)
    data = series(lon, lon)
    wrapped = xr.DataArray(np.stack([lon - 5, lon + 5], 1) % 360, dims=["x", "end"])
    for cells in "centre", wrapped:
        options = {"cells": cells, "period": 360}
        close(data.lsquad.integrate("x", bounds=(-20, 12), **options), 1700 + 3500 + 70)
        close(data.lsquad.mean("x", **options), 175)
        close(
            data.lsquad.integrate("x", bounds=(5, 360 * 8000 + 15), **options), 8000 * 63000 + 100
        )
    close(series(np.arange(0, 361, 10)).lsquad.integrate("x", cells="centre", period=360), 360)


def test_max_gap_keeps_cells_from_filling_a_gap():
    box = series([0, 10, 340, 350], [1, 2, 3, 4])
    close(box.lsquad.integrate("x", cells="centre", period=360, max_gap=10), 100)


def test_latitudes_stop_at_the_poles():
    lat = np.arange(-90, 91, 30)
    ones = series(lat).rename(x="lat")
    areas = np.diff(np.sin(np.deg2rad([-90, *(lat[1:] - 15), 90])))
    close(ones.lsquad.weights("lat", weight="coslat", cells="centre"), np.rad2deg(areas))
    close(ones.lsquad.integrate("lat", cells="centre"), 180)


def test_a_function_is_integrated_over_each_cell():
    data, cells = layers([1, 3], [0, 1, 3])
    close(data.lsquad.integrate("x", np.exp, cells=cells), np.e - 1 + 3 * (np.e**3 - np.e))
    close(data.lsquad.mean("x", lambda x: x, cells=cells, bounds=(0, 2)), 2.5)
    close(data.lsquad.integrate("x", lambda x: 1j * x, cells=cells), 12.5j)


def test_a_table_on_the_samples_is_constant_in_each_cell():
    data, cells = series([0.5, 2], [1, 3]), [0, 1, 3]
    table = series([0.5, 2], [2, 5])
    for weight in table, table[::-1], [2, 5], series([0.5, 2, 9], [2, 5, 7]):
        close(data.lsquad.integrate("x", weight, cells=cells, bounds=(0.5, 2)), 16)
    bank = table * xr.DataArray([1, 10], dims="band")
    close(data.lsquad.integrate("x", bank, cells=cells), [32, 320])
    close(data.lsquad.integrate("x", series([0, 3], [0, 3]), cells=cells), 12.5)


def test_a_cumulative_value_includes_its_cell():
    data, cells = layers([1, 3, 2], [0, 1, 3, 6])
    running = data.lsquad.cumulative_integrate
    close(running("x", cells=cells), [1, 7, 13])
    close(running("x", cells=cells, reverse=True), [13, 12, 6])
    close(running("x", cells=cells, origin=3), [-7, -6, 6])
    close(running("x", cells=cells, bounds=(0.5, 2)), [0.5, 3.5, 3.5])
    close(data[::-1].lsquad.cumulative_integrate("x", cells=cells[::-1]), [13, 7, 1])
    holed = data.where(data != 3).lsquad.cumulative_integrate
    close(holed("x", cells=cells), [1, NAN, NAN])
    close(holed("x", cells=cells, skipna=True), [1, 1, 7])


def test_only_cut_cells_have_an_error():
    edges = np.linspace(0, 3, 13)
    data, cells = layers(-np.diff(np.cos(edges)) / np.diff(edges), edges)
    whole = data.lsquad.estimate("x", cells=cells, bounds=(0.25, 2), noise=1)
    assert whole.error == 0
    close(whole.noise, 0.25 * np.sqrt(7))
    for degree in None, 1, 2:
        cut = data.lsquad.estimate("x", degree=degree, cells=cells, bounds=(0, 1.1))
        assert abs(cut.integral - (1 - np.cos(1.1))) < cut.error < 0.02


def test_the_rule_of_cells():
    data, cells = layers([1, 3, NAN], [0, 1, 3, 4])
    rule = data.lsquad.rule("x", cells=cells, bounds=(0, 2))
    close(rule.weights, [1, 1, 0])
    close(rule.nodes, [0.5, 2, 3.5])
    assert (rule(data.values), rule.bounds, rule.degree, rule.weight_norm) == (4, (0, 2), 0, 2)


def test_a_cell_without_a_size_does_not_exist():
    data = xr.DataArray([[1, NAN, 5], [1e20, INF, NAN], [3, 3, 3]], dims=["y", "x"])
    area = data.copy(data=[[1, 0, 1], [0, NAN, NAN], [2, 2, 0]])
    close(data.lsquad.integrate("x", measure=area), [6, NAN, 12])
    for dims in ["x", "y"], ["y", "x"]:
        close(data.lsquad.integrate(dims, measure=area), 18)
        close(data.lsquad.mean(dims, measure=area, min_coverage=1), 3)
        close(data.lsquad.weights(dims, measure=area), area.fillna(0))
        close(data.lsquad.integrate(dims, measure={"x": area, "y": [1, 1, 2]}), 30)
        close(data.lsquad.estimate(dims, measure=area, noise=1).noise, np.sqrt(10))
    close(data.lsquad.integrate(["x", "y"], measure=area * 0), NAN)


def test_cells_and_points_in_one_call():
    z = xr.DataArray([0.0, 1, 3], dims="z")
    data = record("2001", 2, "MS", [1, 2]) * z.assign_coords(z=z) * 2
    for dims in ["time", "z"], ["z", "time"]:
        close(data.lsquad.integrate(dims, cells={"time": "MS"}, datetime_unit="D"), 87 * 9)
        close(data.lsquad.mean(dims, cells={"time": "MS"}, skipna=True), 87 * 3 / 59)


def test_an_interval_index_gives_the_cells():
    data = xr.DataArray([1, 3], {"x": pd.IntervalIndex.from_breaks([0, 1, 3])})
    assert data.lsquad.integrate("x", cells=True, bounds=(0, 2)) == 4
    days = pd.IntervalIndex.from_breaks(pd.to_datetime(["2001-01-30", "2001-02-02", "2001-02-03"]))
    totals = data.assign_coords(x=days).lsquad.integrate_bins(
        "x", "MS", cells=True, datetime_unit="D"
    )
    close(totals, [2, 4])


def test_rounding_does_not_reach_into_a_missing_cell():
    data = xr.DataArray([1, 1, 1, NAN], dims="x")
    close(data.lsquad.integrate("x", measure=[0.1, 0.7, 0.1, 1], bounds=(0, 0.9)), 0.9)
    cells = np.array([0, 0.1, 0.2, 0.7, 1], "f4")
    close(data.lsquad.integrate("x", cells=cells, bounds=(0, 0.7)), 0.7, 1e-7)


def test_interfaces_that_run_against_the_data_warn():
    with pytest.warns(AssumptionWarning, match="the other way"):
        close(series([2, 0.5], [3, 1]).lsquad.integrate("x", cells=[0, 1, 3]), 5)


def test_a_range_past_the_seam_of_a_globe_warns():
    globe = series(np.arange(0, 360, 10)).rename(x="lon").lsquad
    with pytest.warns(AssumptionWarning, match="period=360"):
        close(globe.integrate("lon", cells="centre", bounds=(-20, 30)), 35)
    close(globe.integrate("lon", cells="centre", bounds=(-20, 30), outside="clip"), 35)
    close(globe.integrate("lon", cells="centre", bounds=(0, 360)), 355)


def test_cells_that_would_fill_a_cut_out_gap_warn():
    box = series([0, 10, 20, 30, 330, 340, 350]).lsquad
    with pytest.warns(AssumptionWarning, match="max_gap"):
        close(box.integrate("x", cells="centre"), 360)
    close(box.integrate("x", cells="centre", max_gap=np.inf), 360)


def test_an_infinite_cell_is_not_dropped():
    data, cells = layers([1, 3], [0, 1, INF])
    assert data.lsquad.integrate("x", cells=cells) == INF
    assert data.lsquad.integrate("x", degree=2, cells=cells, bounds=(0, 5)) == 13
