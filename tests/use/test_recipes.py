"""The code of the manual's recipes, run as it is written on real files with known answers."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import close

plt = pytest.importorskip("matplotlib.pyplot")
PAGE = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text(encoding="utf-8")
G = 9.80665


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Run the code under some headings, with `ds` as the file that it opens."""
    monkeypatch.chdir(tmp_path)

    def follow(ds, *headings, skip=0, **names):
        monkeypatch.setattr(xr, "open_dataset", lambda path: ds)
        names |= {"np": np, "plt": plt, "xr": xr}
        sections = [PAGE.split(f"# {heading}\n")[1].split("\n##")[0] for heading in headings]
        cells = re.findall(r"```\{code-cell\}\n(.*?)```", "".join(sections), re.DOTALL)
        for cell in cells[skip:]:
            if not cell.startswith(":tags:"):
                exec(cell, names)
        return names

    yield follow
    plt.close("all")


def test_column_water_on_pressure_levels(follow, load):
    ncep = load("ncep_june_climo_plev").rename(lev2="plev").squeeze()
    ds = xr.Dataset({"hus": ncep.SHUM / 1000, "ps": ncep.PS * 100})
    water = follow(ds.assign_coords(plev=ds.plev * 100), "On pressure levels")["water"]
    # The file's own precipitable water is a loose reference, with a mean of 25 mm.
    assert np.sqrt(((water - ncep.PREH2O) ** 2).mean(skipna=False)) < 1


@pytest.mark.parametrize("below_ground", [np.nan, 1e20, 0])
def test_column_water_ignores_what_lies_below_the_ground(follow, below_ground):
    ds = xr.Dataset({"ps": ("x", [103_000, 91_000, 72_000])}, {"plev": [1e5, 85e3, 7e4, 5e4, 3e4]})
    ds["hus"] = xr.where(ds.plev <= ds.ps, 0.01, below_ground)
    close(follow(ds, "On pressure levels")["water"], 0.01 * (ds.ps - 3e4) / G)


def test_column_water_on_hybrid_levels(follow, load):
    found = follow(load("e3sm_hybrid_q"), "On hybrid levels")
    expected = np.array([14.985983, 21.775637, 23.308162]) * 9.80616 / G
    close(found["column"][0], expected, 1e-6)
    close(found["points"][0], expected, 2e-3)


def test_column_water_from_soundings(follow, load):
    ds = load("wyoming_soundings")
    assert abs(follow(ds, "From soundings")["water"] - ds.published_pw).max(skipna=False) < 0.005


def test_depth_mean_on_roms_levels(follow, load):
    ds = load("roms_nordic")
    found = follow(ds, "A depth mean on ROMS levels")
    z = found["z"].transpose("ocean_time", "s_w", ...)
    close(z[:, 0], -ds.h.broadcast_like(ds.zeta), 1e-4)
    for name, top in ("whole", z), ("upper", np.maximum(z, ds.zeta - 50)):
        thickness = ds.temp.copy(data=np.diff(top, axis=1))
        close(found[name], ds.temp.weighted(thickness).mean("s_rho").where(ds.mask_rho > 0.5), 1e-6)


def test_heat_from_a_model(follow, load):
    heat = follow(load("mitgcm_partial_cells"), "From a model")["heat"]
    close(heat, 2.6053856e18 * 1025 * 3990, 1e-6)


def test_heat_from_an_atlas(follow, load):
    ds = load("levitus_ocean_3deg").rename(
        TEMP="temp", ZAXLEVITR="depth", ZAXLEVITRedges="edges", YAXLEVITR="lat", XAXLEVITR="lon"
    )
    thickness = xr.DataArray(np.diff(ds.edges.clip(0, 700)), dims="depth")
    height = np.rad2deg(np.sin(np.deg2rad(ds.lat + 1.5)) - np.sin(np.deg2rad(ds.lat - 1.5)))
    close(
        follow(ds, "From a gridded atlas")["total"], (ds.temp * thickness * height).sum() * 3, 1e-6
    )


@pytest.mark.parametrize(("name", "count"), [("argo_5900446_prof", 214), ("argo_2902269_prof", 46)])
def test_heat_from_floats(follow, load, name, count):
    ds = load(name)
    found = follow(ds, "From floats", "Above an isotherm")
    assert found["heat"].count() == count
    grid = np.arange(701)
    for k in np.flatnonzero(found["heat"].notnull()):
        p, t = (ds[key][k].values[found["good"][k]] for key in ("PRES_ADJUSTED", "TEMP_ADJUSTED"))
        # One profile has a gap of 170 dbar, across which straight lines are a loose reference.
        close(found["upper"][k], np.trapezoid(np.interp(grid, p, t)), 0.02)
        excess = np.maximum(np.interp(np.arange(2000), p, t) - 12, 0)
        expected = np.trapezoid(excess) if t.min() < 12 else np.nan
        np.testing.assert_allclose(found["warm"][k], expected, rtol=0.03, atol=5)


def test_means_over_an_area(follow, load):
    ds = load("canesm5_tas_monthly")
    found = follow(ds, "Global and regional means", "Across the meridian")
    close(found["world"].tas[0], 284.585563, 1e-6)
    height = np.sin(np.deg2rad(ds.lat_bnds.clip(35, 70))).diff("bnds").squeeze()
    width = sum((ds.lon_bnds - lap).clip(-10, 40).diff("bnds").squeeze() for lap in (0, 360))
    close(found["europe"].tas, ds.tas.weighted(height * width).mean(["lat", "lon"]), 1e-6)


def test_the_ocean_only(follow, load):
    sst = load("levitus_ocean_3deg").TEMP[:1].rename(YAXLEVITR="lat", XAXLEVITR="lon")
    close(follow(xr.Dataset({"sst": sst}), "Over the ocean only")["ocean"], 18.0704, 1e-5)


def test_months_that_are_stamped_at_their_end(follow, load):
    pop = load("cesm_pop_end_stamped")[["SHF", "time_bound"]].isel(nlat=0, nlon=0)
    headings = "Monthly, seasonal and annual means", "A climatology and anomalies"
    found = follow(None, *headings, skip=1, nino=pop.rename(SHF="sst"))
    close(found["annual"].sst[:2], [44.363675, 31.505725], 1e-6)
    januaries = pop.SHF[::12]
    close(found["climatology"].sst[0], januaries.mean(), 1e-3)
    close(found["anomaly"][::12], januaries - januaries.mean(), 1e-2)


def test_a_buoy(follow, load):
    ds = load("ndbc_41002_gaps")
    found = follow(ds, "Daily means of a record with gaps", "A mean wind direction")
    plain = ds.WTMP.sortby("time").resample(time="D").mean()
    assert found["daily"].count() >= 44
    assert abs(found["daily"] - plain).max() < 0.05
    vector = (ds.WSPD * np.exp(1j * np.deg2rad(ds.WDIR))).sum()
    assert found["direction"] == pytest.approx(np.angle(vector.item(), deg=True) % 360, abs=0.5)


def test_a_spectrum(follow, data):
    ds = pd.read_csv(data / "astm_g173.csv", skiprows=1, index_col="wavelength").to_xarray()
    bands = follow(ds.rename({"global": "irradiance"}), "Band integrals of a spectrum")["bands"]
    assert abs(bands.sum() - 1000.37) < 0.1


def test_saving(follow, load):
    ds = load("canesm5_tas_monthly")
    found = follow(ds, "Saving a result")
    close(found["first"], ds.tas[:, 0, 0].weighted(ds.time.dt.days_in_month).mean(), 1e-6)


def test_a_subset_of_model_levels(follow, load):
    water = follow(load("e3sm_hybrid_q"), "On a subset of model levels")["water"]
    close(water[0], np.array([14.985983, 21.775637, 23.308162]) * 9.80616 / G, 0.03)


def test_a_known_value_at_the_boundary(follow, load):
    ncep = load("ncep_june_climo_plev").rename(lev2="plev").isel(time=0, drop=True, lon=[0, 31])
    ds = xr.Dataset({"ps": ncep.PS.astype(float) * 100}, {"plev": ncep.plev * 100})
    # A straight line over the real mountains, with nonsense below the ground.
    ds["hus"], ds["huss"] = (1e-7 * ds.plev).where(ds.plev < ds.ps, 1e20), 1e-7 * ds.ps
    found = follow(ds, "With a known value at the boundary")
    close(found["water"], 1e-7 * (ds.ps**2 - 3e4**2) / 2 / G, 1e-6)
    close(found["mean"], (0.21 + 0.485 + 1.18 + 1.31 + 0.68) / 7)


def test_overturning(follow, load):
    ds = load("mitgcm_partial_cells").isel(time=0)
    found = follow(ds, "Overturning in depth", "Overturning in density classes")
    flow = (ds.VVEL.astype(float) * ds.drF * ds.hFacS * ds.dxG).values / 1e6
    in_depth = found["in_depth"].transpose("interface", "YG")
    close(in_depth.interface[:3], [0, -50, -120])
    np.testing.assert_allclose(in_depth[0], 0)
    np.testing.assert_allclose(in_depth[1:], flow.sum(axis=2).cumsum(axis=0), atol=1e-3)
    sigma = (28 - 0.2 * ds.THETA + 0.76 * (ds.SALT - 35)).values
    sigma = (sigma[:, 1:] + sigma[:, :-1]) / 2
    for limit in 24, 26.5, 27.5, 32:
        lighter = (flow[:, 1:] * (sigma <= limit)).sum(axis=(0, 2))
        result = found["in_density"].sel(sigma_bins=limit)[1:].fillna(0)
        np.testing.assert_allclose(result, lighter, atol=1e-3)


def test_implied_heat_transport(follow, load):
    ncep = load("ncep_june_climo_plev").squeeze()
    transport = follow(xr.Dataset({"net": ncep.RESTOA}), "Implied heat transport")["transport"]
    zonal = ncep.RESTOA.astype(float).mean("lon")
    bands = (zonal - zonal.weighted(ncep.gw).mean()) * ncep.gw * 2 * np.pi * 6.371e6**2 / 1e15
    # The file's Gaussian weights are the bands' widths in the sine of latitude.
    sines = np.r_[0, ncep.gw.cumsum()] - 1
    expected = np.interp(np.sin(np.deg2rad(transport.edge)), sines, np.r_[0, bands.cumsum()])
    np.testing.assert_allclose(transport, expected, atol=0.01)


def test_onto_other_layers(follow, load):
    ds = load("e3sm_hybrid_q").isel(time=0)
    found = follow(ds, "Onto another model's layers, or a satellite's")
    for column in range(3):
        one = ds.isel(ncol=column)
        old = (one.hyai * one.P0 + one.hybi * one.PS).values
        new = np.clip(np.array([1, 0.85, 0.6, 0.3, 0]) * one.PS.item(), old[0], None)
        water = -np.diff(np.interp(new, old, np.r_[0, np.cumsum(one.Q.values * np.diff(old))]))
        close(found["partial"].isel(ncol=column), water / G, 1e-5)
        close(found["means"].isel(ncol=column), water / -np.diff(new), 1e-5)


def test_soil_water(follow):
    close(follow(None, "Soil water in the top metre")["top"], 230)


def test_bands_and_regions_on_a_mesh(follow, load):
    mesh = load("fesom_mesh").set_coords("lat").rename(nod2="node").isel(time=0, nz=0, nz1=0)
    basin = 1 + mesh.lon % 360 // 90
    ds = xr.Dataset({"sst": mesh.temp, "area": mesh.nod_area, "basin": basin})
    found = follow(ds, "Zonal means on a mesh", "Many regions at once")
    close(found["zonal"].round(2), [-0.17, 12.93, 26.35, 25.01, 10.65, -0.17])
    masks = [abs(ds.lat) < 23.5, ds.lat > 0, *(basin == k for k in range(1, 5))]
    expected = [np.average(ds.sst[mask], weights=ds.area[mask]) for mask in masks]
    close(np.r_[found["regions"], found["basins"]], expected)


@pytest.mark.parametrize("start", [0, 1])
def test_accumulations(follow, start):
    """A download starts at midnight, with the last hour of the day before."""
    tp = np.random.default_rng(0).random((4, 24))
    ds = xr.Dataset(
        {"tp": ("valid_time", tp.ravel()), "tp_land": ("valid_time", tp.cumsum(axis=1).ravel())},
        {"valid_time": pd.date_range("2021-05-31 01:00", periods=96, freq="h")},
    )
    found = follow(ds.isel(valid_time=slice(23 + start, -1)), "ERA5 and GRIB accumulations")
    for name in "daily", "again":
        whole = found[name].dropna("valid_time")
        assert list(whole.valid_time.dt.day) == [1, 2]
        close(whole, tp[1:3].sum(axis=1))
    close(found["days"], [10, 2])


def test_a_day_that_lacks_an_hour_has_no_total(follow):
    time = pd.date_range("2021-06-01 01:00", periods=72, freq="h")
    ds = xr.Dataset({"tp": ("valid_time", np.ones(72))}, {"valid_time": time})
    ds["tp_land"] = "valid_time", np.arange(72) % 24 + 1.0
    found = follow(ds.drop_isel(valid_time=30), "ERA5 and GRIB accumulations")
    for name in "daily", "again":
        np.testing.assert_allclose(found[name], [24, np.nan, 24])


def test_a_running_mean_and_the_spread(follow, load):
    ds = load("ndbc_41002_gaps").isel(time=slice(1500))
    found = follow(ds, "A running mean", "A standard deviation and a quantile")
    minutes = ds.WTMP.to_series().sort_index().resample("min").mean().interpolate()
    expected = minutes.rolling("24h", center=True).mean().to_xarray().sel(time=ds.time)
    assert found["smooth"].count() > 1300
    assert abs(found["smooth"] - expected).max() < 0.005
    assert found["spread"] == pytest.approx(minutes.std(), abs=0.005)
    assert found["warm"] == pytest.approx(minutes.quantile(0.9), abs=0.05)


def test_the_moments_of_a_wave_spectrum(follow, data):
    for buoy in json.loads((data / "cdip_wave_spectra.json").read_text()).values():
        ds = xr.Dataset(
            {
                "S": ("frequency", list(buoy["S"].values())),
                "band_width": ("frequency", list(buoy["freqBinWidth"].values())),
            },
            {"frequency": [float(f) for f in buoy["S"]]},
        )
        found = follow(ds, "The moments of a spectrum with band widths")
        close([found["m0"], found["m2"]], [buoy["m"]["0"], buoy["m"]["2"]], 0.01)
