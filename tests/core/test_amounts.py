"""`cells` together with `measure`, and `measure=1` for amounts."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from support import NAN, close, generators, series

SOIL = xr.DataArray([90, 500, 300], dims="z", attrs={"units": "mm", "standard_name": "thickness"})
DEPTHS = xr.DataArray([0, 0.3, 2.8, 3.8], dims="edge", attrs={"units": "m"})


@pytest.mark.parametrize("chunks", [None, 1])
def test_a_cut_cell_gives_its_share_of_an_amount(chunks):
    soil = SOIL.chunk(chunks) if chunks else SOIL
    top = soil.lsquad.integrate("z", cells=DEPTHS, measure=1, bounds=(0, 1), keep_attrs=True)
    close(top, 230)
    assert top.attrs == SOIL.attrs
    close(soil.lsquad.integrate("z", measure=1), 890)
    close(soil.lsquad.mean("z", measure=1), 890 / 3)
    close(soil.lsquad.cumulative_integrate("z", measure=1), [90, 590, 890])
    close(soil.lsquad.weights("z", cells=DEPTHS, measure=1, bounds=(0, 1)), [1, 0.28, 0])


def test_weekly_totals_are_shared_among_the_months():
    weeks = series(pd.to_datetime(["2001-01-29"]), 7, units="mm", cell_methods="x: sum")
    week = [pd.to_datetime(["2001-01-29", "2001-02-05"])]
    months = weeks.lsquad.integrate_bins(
        "x", "MS", cells=np.array(week), measure=1, keep_attrs=True
    )
    close(months, [3, 4])
    assert months.attrs == {"units": "mm", "cell_methods": "x: sum"}


@pytest.mark.parametrize("chunks", [None, 7, 31])
@pytest.mark.parametrize("frequency", ["MS", "ME", "W", "5D"])
def test_amounts_without_cells_are_added_whole(frequency, chunks):
    rain = series(pd.date_range("2001", periods=70), np.arange(70.0))
    lazy = rain.chunk(chunks) if chunks else rain
    close(lazy.lsquad.integrate_bins("x", frequency, measure=1), rain.resample(x=frequency).sum())
    close(lazy.lsquad.mean_bins("x", "x.month", measure=1), rain.groupby("x.month").mean())
    days = "2001-01-02", "2001-01-05"
    close(lazy.lsquad.integrate("x", measure=1, cells=False, bounds=days), 10)


@pytest.mark.parametrize("chunks", [None, 1, 2])
def test_a_cell_of_no_width_counts_whole_at_its_position(chunks):
    data = xr.DataArray([1, 10, 100, 1000], dims="z")
    data = data.chunk(chunks) if chunks else data
    options = {"cells": xr.DataArray([0, 0, 2, 2, 4], dims="e"), "measure": [1, 2, 3, 4]}
    close(data.lsquad.integrate("z", **options), 4321)
    close(data.lsquad.integrate("z", bounds=(2, 3), **options), 2300)
    close(data.lsquad.integrate_bins("z", [0, 1, 2, 4], **options), [11, 310, 4000])
    close(data.lsquad.integrate("z", lambda z: z, **options), 20 + 600 + 12_000)
    close(data.lsquad.cumulative_integrate("z", bounds=(0, 3), **options), [1, 21, 321, 2321])
    close(data.lsquad.cumulative_integrate("z", reverse=True, **options), [4321, 4320, 4300, 4000])
    low = xr.DataArray([0, 0, 1, 2, 2, 3], dims="r")
    ranges = low, low + np.array([0, 2, 1, 0, 2, 1])
    close(data.lsquad.integrate("z", bounds=ranges, **options), [1, 321, 310, 300, 4300, 2000])


def test_amounts_on_a_loop():
    counts = series([10, 130, 250], [1, 2, 4])
    close(counts.lsquad.integrate("x", measure=1, period=360, bounds=(-120, 20)), 5)
    close(counts.lsquad.integrate("x", measure=1, period=360), 7)


@settings(max_examples=40)
@given(generators)
def test_each_measure_counts_by_the_share_of_its_cell(rng):
    count, step = rng.choice([3, 700]), rng.choice([1, -1])
    edges = xr.DataArray(rng.uniform(0.1, 1, (count, 8)).cumsum(axis=1)[:, ::step], dims=["c", "e"])
    edges = edges if rng.random() < 0.5 else edges[0]
    size = xr.DataArray(rng.choice([0, NAN, 1, 2, 5, 7], (count, 7)), dims=["c", "z"])
    size = size if rng.random() < 0.5 else size[0].fillna(1) + 1
    data = xr.DataArray(rng.choice([NAN, *range(1, 9)], (count, 7)), dims=["c", "z"])
    bins = np.sort([0, *rng.uniform(1, 4, 2), 9])
    low, high = (end.rename(e="z") for end in (edges[..., :-1], edges[..., 1:])[::step])
    overlaps = [high.clip(a, b) - low.clip(a, b) for a, b in pairwise(bins)]
    weights = (xr.concat(overlaps, "z_bins") / (high - low) * size.fillna(0)).where(data.notnull())
    options = {"cells": edges, "measure": size, "skipna": True}
    total = (weights * data).sum("z").where((data * size > 0).any("z"))
    data = data if rng.random() < 0.7 else data.chunk(z=3)
    close(data.lsquad.integrate_bins("z", bins, **options), total.transpose("c", ...))
    close(
        data.lsquad.mean_bins("z", bins, **options), (total / weights.sum("z")).transpose("c", ...)
    )


def test_the_units_are_those_of_the_measure_and_the_positions_those_of_the_cells():
    mass = xr.DataArray([10, 20, 30], dims="z", attrs={"units": "kg m-2"})
    ratio = xr.Dataset({"q": SOIL.assign_attrs(units="g kg-1")})
    result = ratio.lsquad.integrate_bins("z", [0, 0.3], cells=DEPTHS, measure=mass, keep_attrs=True)
    close(result.q, [900])
    assert (result.q.units, result.z_bins.units) == ("g m-2", "m")


def test_an_area_with_bounds_in_latitude():
    data = xr.DataArray([[1, 3], [5, 7]], {"lat": [-45, 45], "lon": [0, 180]})
    area = xr.DataArray([[1, 1], [2, 6]], data.coords)
    for dims in ["lat", "lon"], ["lon", "lat"]:
        options = {"cells": {"lat": "centre"}, "bounds": {"lat": (-45, 90)}, "measure": area}
        close(data.lsquad.mean(dims, **options), (0.5 + 1.5 + 10 + 42) / 9)


def test_coverage_is_a_share_of_the_measure():
    data = series([0.5, 1.5, 2.5, 3.5], [1, NAN, 5, 3])
    options = {"cells": "centre", "measure": [3, 1, 0, 6], "skipna": True}
    close(data.lsquad.mean("x", min_coverage=0.89, **options), 21 / 9)
    close(data.lsquad.mean("x", min_coverage=0.91, **options), NAN)


def test_a_held_cell_keeps_its_measure_for_each_unit_of_length():
    options = {"cells": DEPTHS, "measure": 1, "bounds": (-0.6, 0.3), "outside": "hold"}
    close(SOIL.lsquad.integrate("z", **options), 270)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"measure": 2}, "pass 1"), ({"measure": 1, "cells": DEPTHS / [1, 1, 1, 0]}, "infinitely")],
)
def test_bad_measures_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        SOIL.lsquad.integrate("z", **options)


def test_the_tropics_with_gaussian_weights(load):
    ncep = load("ncep_june_climo_plev")
    zonal = ncep.TREFHT.astype(float).mean("lon").squeeze()
    mean = zonal.lsquad.mean("lat", cells="centre", measure=ncep.gw, bounds=(-30, 30))
    assert float(mean) == pytest.approx(297.7528, abs=1e-4)


def test_the_second_moment_of_a_wave_spectrum(data):
    for buoy in json.loads((data / "cdip_wave_spectra.json").read_text()).values():
        frequency = np.array(list(buoy["S"]), float)
        density = series(frequency, list(buoy["S"].values()))
        options = {"cells": "centre", "measure": list(buoy["freqBinWidth"].values())}
        m2 = density.lsquad.integrate("x", lambda f: f**2, **options)
        assert float(m2) == pytest.approx(buoy["m"]["2"], rel=0.01)
