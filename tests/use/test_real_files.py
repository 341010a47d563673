"""The real files in the folder that XR_LSQUAD_DATA names."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import close, series

G = 9.80665
TRAPEZOID = {"method": "composite", "degree": 1}
# For each file: a variable, its natural axis, and the positions where they are no index.
FILES = {
    "argo_2902269_prof": ("TEMP", "N_LEVELS", "PRES"),
    "argo_5900446_prof": ("TEMP", "N_LEVELS", "PRES"),
    "arm_sonde_bnf_20250619": ("tdry", "time", "pres"),
    "ccm_hybrid_vinth2p": ("T", "lev", None),
    "ctd_gulf_24hz": ("t090C", "scan", "prDM"),
    "levitus_ocean_3deg": ("TEMP", "ZAXLEVITR", None),
    "ncep_june_climo_plev": ("T", "lev", None),
    "ndbc_41002_gaps": ("WTMP", "time", None),
    "um_a1b_360day": ("air_temperature", "time", None),
    "wyoming_soundings": ("TEMP", "level", "PRES"),
}


@pytest.mark.parametrize("name", FILES)
def test_each_column_equals_itself_alone_and_the_result_can_be_stored(name, load, tmp_path):
    variable, dim, coord = FILES[name]
    dataset = load(name)
    result = dataset.lsquad.integrate(dim, coord=coord, skipna=True, keep_attrs=True, cells=False)
    assert result[variable].notnull().any()
    rng = np.random.default_rng(0)
    for _ in range(8):
        where = {d: rng.integers(n) for d, n in result[variable].sizes.items()}
        alone = dataset.isel(where).lsquad.integrate(dim, coord=coord, skipna=True, cells=False)
        close(result[variable].isel(where), alone[variable], 1e-6)
    with warnings.catch_warnings():
        # The writers remark on string types, old dates and Zarr's metadata.
        warnings.simplefilter("ignore")
        result.to_netcdf(tmp_path / "result.nc")
        # xarray cannot read back Argo's byte strings from Zarr, integrated or not.
        result[[n for n, v in result.items() if v.dtype != object]].to_zarr(
            tmp_path / "result.zarr"
        )
        for stored in (
            xr.load_dataset(tmp_path / "result.nc"),
            xr.open_zarr(tmp_path / "result.zarr"),
        ):
            xr.testing.assert_identical(stored[variable].compute(), result[variable])


@pytest.mark.parametrize("method", ["ls", "nnls"])
def test_ncep_chunked_along_its_levels(load, method):
    air = load("ncep_june_climo_plev")["T"]
    result = air.lsquad.integrate("lev", method=method)
    close(air.chunk(lev=4).lsquad.integrate("lev", method=method), result, 1e-6)
    close(result, -air.integrate("lev"), 0.02)


def test_published_precipitable_water(load):
    soundings = load("wyoming_soundings")
    water = soundings.lsquad.integrate("level", coord="PRES", skipna=True, **TRAPEZOID).MIXR
    np.testing.assert_allclose(water * 0.1 / G, [26.86, 11.09, 23.36], atol=0.005)


def test_the_solar_constant_at_the_ground(data):
    table = pd.read_csv(data / "astm_g173.csv", skiprows=1)
    sun = series(table["wavelength"].to_numpy(), table["global"].to_numpy())
    assert abs(sun.lsquad.integrate("x", **TRAPEZOID) - 1000.37) < 0.005
    assert abs(sun.lsquad.integrate("x") - 1000.37) < 0.1


def test_the_global_mean_of_the_gaussian_weights(load):
    zonal = load("ncep_june_climo_plev").TREFHT.mean("lon")
    assert abs(zonal.lsquad.mean("lat", "coslat", bounds=(-90, 90)).item() - 288.5973) < 0.005


def test_precipitable_water_from_the_surface_up(load):
    ncep = load("ncep_june_climo_plev")
    water = ncep.SHUM.lsquad.integrate("lev2", bounds=(None, ncep.PS), outside="hold") * 0.1 / G
    assert water.notnull().all()
    assert np.sqrt(((water - ncep.PREH2O) ** 2).mean()) < 0.7


def test_a_mass_weighted_mean_on_hybrid_levels(load):
    ccm = load("ccm_hybrid_vinth2p")
    p = (ccm.hyam * 1e5 + ccm.hybm * ccm.PS).transpose(*ccm["T"].dims)
    expected = np.trapezoid(ccm["T"], p, axis=1) / (p[:, -1] - p[:, 0])
    close(ccm["T"].lsquad.mean("lev", coord=p), expected, 0.003)


@pytest.mark.parametrize("name", ["levitus_ocean_3deg", "argo_2902269_prof", "argo_5900446_prof"])
def test_the_upper_700_metres(load, name):
    _, dim, coord = FILES[name]
    ocean = load(name)
    options = {"bounds": (0, 700), "outside": ("hold", "extrapolate"), "skipna": True}
    heat = ocean.lsquad.integrate(dim, coord=coord, **options).TEMP
    mean, temperature = heat / 700, ocean.TEMP
    assert heat.notnull().mean() > 0.5
    assert not ((mean < temperature.min(dim)) | (mean > temperature.max(dim))).any()


def test_daily_means_from_the_buoy(load):
    pressure = load("ndbc_41002_gaps").PRES
    daily = pressure.lsquad.mean_bins("time", "D", skipna=True)
    xr.testing.assert_allclose(
        daily, pressure.sortby("time").resample(time="D").mean(), atol=0.1, rtol=0
    )


def test_decadal_means_on_the_360_day_calendar(load):
    air = load("um_a1b_360day").air_temperature
    decades, expected = (
        air.lsquad.mean_bins("time", "10YS", cells=False),
        air.resample(time="10YS").mean(),
    )
    assert decades.indexes["time"].equals(expected.indexes["time"])
    assert abs(decades - expected).mean() < 0.03
