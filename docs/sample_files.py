"""Write the small files that the recipes open into the current folder.

The sea surface temperatures come from iris-sample-data. Everything else is made up, in the layout
and with the quirks of the files that it stands in for.
"""

from pathlib import Path

import iris_sample_data
import numpy as np
import pandas as pd
import xarray as xr

SAMPLES = Path(iris_sample_data.path)
EARTH_RADIUS = 6.371e6
LAT = xr.DataArray(np.arange(-88.0, 90, 4), dims="lat", attrs={"units": "degrees_north"})
LON = xr.DataArray(np.arange(0.0, 360, 4), dims="lon", attrs={"units": "degrees_east"})
COS = np.cos(np.deg2rad(LAT)).drop_attrs()


def labelled(array, units, **attrs):
    return array.drop_attrs(deep=False).assign_attrs(units=units, **attrs)


def hill(lat, lon, size):
    return np.exp(-((LAT - lat) ** 2 + (LON - lon) ** 2 / 3) / size**2)


def surface_pressure():
    return labelled(101_300 - 44_000 * hill(34, 88, 10) - 22_000 * hill(-18, 292, 8), "Pa")


def humidity(pressure):
    return labelled((0.001 + 0.017 * COS**4) * (pressure / 1e5) ** 3, "kg kg-1")


def pressure_levels():
    levels = 100.0 * np.array([1000, 925, 850, 700, 600, 500, 400, 300, 250, 200, 150, 100])
    plev, ps = xr.DataArray(levels, dims="plev", attrs={"units": "Pa"}), surface_pressure()
    hus = humidity(plev).where(plev <= ps)
    variables = {"hus": hus, "huss": humidity(ps), "ps": ps}
    return xr.Dataset(variables, {"plev": plev, "lat": LAT, "lon": LON})


def hybrid_levels():
    interfaces = np.sin(np.linspace(0.05, np.pi / 2, 31)) ** 1.5
    ds = xr.Dataset({"P0": labelled(xr.DataArray(1e5), "Pa"), "PS": surface_pressure()})
    for dim, end, eta in (
        ("ilev", "i", interfaces),
        ("lev", "m", np.convolve(interfaces, [0.5] * 2)[1:-1]),
    ):
        ds[f"hya{end}"], ds[f"hyb{end}"] = (dim, eta - eta**2), (dim, eta**2)
        attrs = {
            "units": "hPa",
            "standard_name": "atmosphere_hybrid_sigma_pressure_coordinate",
            "formula_terms": f"a: hya{end} b: hyb{end} p0: P0 ps: PS",
        }
        ds.coords[dim] = dim, 1000 * eta, attrs
    ds["Q"] = humidity(ds.hyam * ds.P0 + ds.hybm * ds.PS)
    return ds.assign_coords(lat=LAT, lon=LON)


def soundings():
    """Two soundings that start below the ground, of which the second ends early."""
    pressure = [
        [1000, 959, 925, 850, 790, 700, 500, 300],
        [1000, 919, 880, 850, 700, 606, 500, 400],
    ]
    mixing = [[np.nan, 15, 13, 11, 3, 2.5, 1, 0.1], [np.nan, 4, 6, 5, 3, 1, np.nan, np.nan]]
    dims = "sounding", "level"
    return xr.Dataset(
        {"PRES": (dims, pressure, {"units": "hPa"}), "MIXR": (dims, mixing, {"units": "g/kg"})}
    )


def roms():
    """A section in the manner of ROMS, from land out to deep water."""
    s = np.linspace(-1, 0, 21)
    ds = xr.Dataset({"hc": 20.0, "Cs_w": ("s_w", s**3)}, {"s_w": s, "s_rho": s[1:] - 0.025})
    ds["h"], ds["mask_rho"] = ("xi_rho", [10.0, 30, 120, 400]), ("xi_rho", [0, 1, 1, 1])
    ds["zeta"] = 0.3 * ds.mask_rho
    ds["temp"] = (4 + 10 * np.exp(ds.s_rho**3 * ds.h / 60)) * ds.mask_rho
    return ds


def ocean_model():
    """An ocean in the manner of MITgcm: depth is negative, and land holds 0."""
    thickness = xr.DataArray(np.geomspace(20, 900, 15).round(), dims="Z")
    top = thickness.cumsum("Z") - thickness
    middle = top + thickness / 2
    floor = 4000 - 9000 * (hill(40, 80, 35) + hill(0, 290, 25))
    wet = ((floor - top) / thickness).clip(0, 1)
    theta = (2 + 26 * COS**2 * np.exp(-middle / 500)).where(wet > 0, 0)
    area = (EARTH_RADIUS * np.deg2rad(4)) ** 2 * COS * xr.ones_like(LON)
    variables = {
        "THETA": labelled(theta, "degC"),
        "drF": labelled(thickness, "m"),
        "hFacC": wet.drop_attrs(),
        "rA": labelled(area, "m2"),
    }
    coords = {"Z": labelled(-middle, "m"), "lat": LAT, "lon": LON}
    return xr.Dataset(variables, coords).rename(lat="YC", lon="XC")


def ocean_atlas():
    """The same ocean in the manner of an atlas: depth is positive, and land is NaN."""
    model = ocean_model().rename(Z="depth", YC="lat", XC="lon")
    ds = xr.Dataset({"temp": model.THETA.where(model.hFacC > 0.5)})
    return ds.assign_coords(depth=-ds.depth, edges=np.r_[0, model.drF.cumsum()])


def ocean_currents():
    """A basin that overturns, in the manner of MITgcm: VVEL lies on the cells' southern faces."""
    ds = ocean_model().sel(XC=slice(160, 220), YC=slice(-72, 72))
    ds = ds[["drF"]].assign(THETA=2 + 26 * np.cos(np.deg2rad(ds.YC)) ** 2 * np.exp(ds.Z / 700))
    ds["THETA"] = ds.THETA + xr.DataArray(np.linspace(1, -1, 16), {"XC": LON[40:56].values})
    ds["SALT"] = xr.full_like(ds.THETA, 35)
    ds.coords["YG"] = ds.YC.values - 2
    ds["dxG"] = EARTH_RADIUS * np.deg2rad(4) * np.cos(np.deg2rad(ds.YG)) * xr.ones_like(ds.XC)
    ds["hFacS"] = 1.0 * (ds.YG[0] < ds.YG) * xr.ones_like(ds.drF * ds.XC)
    shear = np.exp(ds.Z / 800) - np.exp(ds.Z / 800).weighted(ds.drF).mean()
    ds["VVEL"] = 5e4 * shear * np.cos(ds.YG * np.pi / 148) * ds.hFacS / ds.dxG.sum("XC")
    units = {"VVEL": "m s-1", "dxG": "m", "hFacS": "1", "THETA": "degC", "SALT": "1e-3"}
    return ds.assign({name: labelled(ds[name], unit) for name, unit in units.items()})


def mesh():
    """Nodes that crowd towards the north, each with its area and the number of its basin."""
    k = (np.arange(4000) + 0.5) / 4000
    lat, lon = np.rad2deg(np.arcsin(1 - 2 * k**1.5)), np.arange(4000) * 137.508 % 360
    variables = {
        "sst": ("node", 29 * np.cos(np.deg2rad(lat)) ** 2 - 1, {"units": "degC"}),
        "area": ("node", 4 * np.pi * EARTH_RADIUS**2 * 1.5 * k**0.5 / 4000, {"units": "m2"}),
        "basin": (
            "node",
            np.select([lat < -50, (lon > 290) | (lon < 20), lon > 120], [4, 1, 2], 3),
        ),
    }
    return xr.Dataset(variables, {"lat": ("node", lat, LAT.attrs), "lon": ("node", lon, LON.attrs)})


def radiation():
    """The net radiation at the top of the atmosphere, which does not quite balance."""
    net = 175 * COS**2 - 116 - 30 * hill(24, 12, 12)
    return xr.Dataset({"net": labelled(net, "W m-2")}, {"lat": LAT, "lon": LON})


def float_profiles():
    """Profiles in the manner of Argo: each has its own pressures, and some are bad or short."""
    rng, dims, count = np.random.default_rng(0), ("N_PROF", "N_LEVELS"), 110
    pressure = np.geomspace(45, 2040, 56) - 40 + rng.uniform(0, 2, (count, 56))
    pressure[[30, 71], 30:] = np.nan
    season = np.sin(2 * np.pi * np.arange(count) / 36.5)[:, None]
    eddies = rng.normal(0, 8, (count, 1))
    temperature = 3 + 14 * np.exp(-pressure / (450 + eddies)) + 3 * season * np.exp(-pressure / 70)
    bad = rng.random(pressure.shape) < 0.01
    variables = {
        "PRES_ADJUSTED": (dims, pressure, {"units": "decibar"}),
        "TEMP_ADJUSTED": (dims, np.where(bad, 45, temperature), {"units": "degree_Celsius"}),
        "PRES_ADJUSTED_QC": (dims, np.full(bad.shape, b"1")),
        "TEMP_ADJUSTED_QC": (dims, np.where(bad, b"4", b"1")),
        "JULD": ("N_PROF", pd.date_range("2005", periods=count, freq="10D")),
    }
    return xr.Dataset(variables)


def air_temperature():
    """A year of monthly means in the manner of CMIP, with bounds along every dimension."""
    months = pd.date_range("2001", periods=13, freq="MS")
    season = xr.DataArray(-np.cos(2 * np.pi * np.arange(12) / 12), dims="time")
    tas = 250 + 50 * COS + season * (LAT / 9 + 14 * hill(50, 60, 30))
    ds = xr.Dataset({"tas": labelled(tas, "K", cell_methods="area: time: mean")})
    for dim, edges in (
        ("time", months),
        ("lat", np.arange(-90.0, 91, 4)),
        ("lon", np.arange(-2.0, 359, 4)),
    ):
        ds[f"{dim}_bnds"] = (dim, "bnds"), np.column_stack([edges[:-1], edges[1:]])
        ds.coords[dim] = dim, edges[:-1] + np.diff(edges) / 2, {"bounds": f"{dim}_bnds"}
    ds.time.encoding["units"] = "hours since 2001-01-01"
    return ds


def sea_surface_temperature():
    source = xr.load_dataset(SAMPLES / "ostia_monthly.nc", decode_timedelta=False)
    ds = source[["surface_temperature", "time_bnds"]].reset_coords(drop=True).drop_encoding()
    ds = ds.rename(surface_temperature="sst", latitude="lat", longitude="lon")
    ds["sst"] = labelled(ds.sst - 273.15, "degC", cell_methods="time: mean")
    ds.time.encoding["units"] = "hours since 2001-01-01"
    return ds


def rain():
    """Daily mean rates with a week missing in March."""
    rng, days = np.random.default_rng(1), pd.date_range("2021-01-01", "2021-04-30")
    rate = rng.exponential(7 / 86_400, len(days)) * (rng.random(len(days)) < 0.4)
    rate[65:72] = np.nan
    attrs = {"units": "kg m-2 s-1", "cell_methods": "time: mean"}
    return xr.Dataset({"pr": ("time", rate, attrs)}, {"time": days})


def hourly_rain():
    """Three days in the manner of ERA5 (tp), and of ERA5-Land, which adds up each day's hours."""
    rng, time = np.random.default_rng(3), pd.date_range("2021-06-01 01:00", periods=72, freq="h")
    tp = rng.exponential(4e-4, (3, 24))
    variables = {"tp": tp.ravel(), "tp_land": tp.cumsum(axis=1).ravel()}
    return xr.Dataset(
        {name: ("valid_time", values, {"units": "m"}) for name, values in variables.items()},
        {"valid_time": time},
    )


def buoy():
    """Readings every ten minutes with drop-outs and an outage, in a wind that is near north."""
    rng, time = np.random.default_rng(2), pd.date_range("2018-07-01", periods=1440, freq="10min")
    days = np.arange(len(time)) / 144
    water = 27 + 0.1 * days - 0.4 * np.cos(2 * np.pi * days) + rng.normal(0, 0.03, len(time))
    water[(rng.random(len(time)) < 0.05) | (abs(days - 4.9) < 0.65)] = np.nan
    direction = (20 * np.sin(days) + rng.normal(0, 20, len(time))) % 360
    variables = {
        "WTMP": ("time", water, {"units": "degC"}),
        "WSPD": ("time", rng.gamma(9, 0.7, len(time)), {"units": "m/s"}),
        "WDIR": ("time", direction, {"units": "degT"}),
    }
    return xr.Dataset(variables, {"time": time})


def spectrum():
    """The light of a black body at 5772 K, with four bands taken out of it."""
    nm = np.r_[280:400:0.5, 400:1700:1.0, 1700:4001:5.0]
    light = 8e15 / nm**5 / np.expm1(1.4388e7 / (nm * 5772))
    for centre, width in (250, 60), (940, 25), (1380, 50), (1870, 70):
        light *= np.exp(-3 * np.exp(-(((nm - centre) / width) ** 2)))
    irradiance = "wavelength", light, {"units": "W m-2 nm-1"}
    return xr.Dataset(
        {"irradiance": irradiance}, {"wavelength": ("wavelength", nm, {"units": "nm"})}
    )


def waves():
    """A wave spectrum whose bands are twice as wide above 0.1 Hz, as a buoy reports it."""
    f = np.r_[np.arange(25, 96, 5), 101.25, np.arange(110, 581, 10)] / 1000
    width = np.r_[[0.005] * 15, 0.0075, [0.01] * 48]
    variables = {
        "S": ("frequency", 5e-4 / f**5 * np.exp(-1.25 * (0.1 / f) ** 4), {"units": "m2 Hz-1"}),
        "band_width": ("frequency", width, {"units": "Hz"}),
    }
    return xr.Dataset(variables, {"frequency": ("frequency", f, {"units": "Hz"})})


FILES = [
    pressure_levels,
    hybrid_levels,
    soundings,
    roms,
    ocean_model,
    ocean_atlas,
    ocean_currents,
    mesh,
    radiation,
    float_profiles,
    air_temperature,
    sea_surface_temperature,
    rain,
    hourly_rain,
    buoy,
    spectrum,
    waves,
]


def write():
    for make in FILES:
        make().to_netcdf(f"{make.__name__}.nc")


if __name__ == "__main__":
    write()
