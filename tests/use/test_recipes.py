"""The code of the manual's recipes, run as it is written on real files with known answers."""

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
    found = follow(ds, "From floats")
    assert found["heat"].count() == count
    grid = np.arange(701)
    for k in np.flatnonzero(found["heat"].notnull()):
        p, t = (ds[key][k].values[found["good"][k]] for key in ("PRES_ADJUSTED", "TEMP_ADJUSTED"))
        # One profile has a gap of 170 dbar, across which straight lines are a loose reference.
        close(found["upper"][k], np.trapezoid(np.interp(grid, p, t)), 0.02)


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
