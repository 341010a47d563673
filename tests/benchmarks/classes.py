"""Bins of another variable, layers by column and running means."""

import numpy as np
import xarray as xr
from grids import RNG, hybrid_pressure, real, surface_pressure
from measure import Peer, compare, comparison_header
from scipy.integrate import simpson

import xr_lsquad  # noqa: F401


def ocean():
    """Salinity, temperature and thickness on the axes (time, Z, y, x)."""
    if (model := real("mitgcm_partial_cells.nc")) is None:
        theta = 28 * np.exp(-np.arange(15) / 4)[:, None, None] * RNG.random((40, 90))
        theta = xr.DataArray(theta.astype("float32"), dims=["Z", "y", "x"])
        salt, dz = 35 + theta / 30, xr.full_like(theta, 50)
    else:
        model = model.reset_coords().isel(time=0, drop=True)
        salt, theta, dz = model.SALT, model.THETA, (model.drF * model.hFacC).transpose("Z", ...)
    warming = xr.DataArray(RNG.uniform(0, 0.5, 80).astype("float32"), dims="time")
    theta = (warming + theta).transpose("time", ...).copy()
    return salt.broadcast_like(theta).copy(), theta, dz


def histograms():
    (salt, theta, dz), edges = ocean(), np.linspace(-3, 33, 37)

    def by_column():
        times, _, *plane = theta.shape
        heads = 38 * np.arange(times * np.prod(plane)).reshape(times, 1, *plane)
        rows = heads + np.searchsorted(edges, theta.values)
        sums = np.bincount(rows.ravel(), (salt * dz).values.ravel(), 38 * heads.size)
        return np.moveaxis(sums.reshape(times, *plane, 38)[..., 1:-1], -1, 1)

    yield (
        "MITgcm, 36 classes in each column",
        lambda: salt.lsquad.integrate_bins("Z", edges, by=theta, measure=dz),
        Peer("`bincount`", by_column, 1e-5),
    )

    lat = xr.DataArray(np.degrees(np.arcsin(RNG.uniform(-1, 1, 300_000))), dims="node")
    area, bands = lat.copy(data=RNG.uniform(1, 2, lat.size)), np.arange(-90, 91)
    field = xr.DataArray(RNG.random((60, lat.size), "float32"), dims=["time", "node"])

    def by_band():
        band = np.searchsorted(bands, lat.values) - 1
        sums = [np.bincount(band, step, 180) for step in field.values * area.values]
        return np.array(sums) / np.bincount(band, area.values, 180)

    yield (
        "Zonal means on a mesh",
        lambda: field.lsquad.mean_bins("node", bands, by=lat, measure=area),
        Peer("`bincount`", by_band, 1e-5),
    )


def layers():
    ps = surface_pressure(8)
    p, interfaces = hybrid_pressure(ps, 72), hybrid_pressure(ps, 73)
    t = 200 + p / 1e3
    own = xr.DataArray(np.linspace(0.02, 1, 35, dtype="float32"), dims="edge") * ps
    own = own.transpose("time", ...)
    yardstick = Peer("`simpson`", lambda: simpson(t.values, x=p.values, axis=1), None)
    yield (
        "E3SM, cells to 34 fixed layers",
        lambda: t.lsquad.mean_bins("lev", np.linspace(2e3, 1e5, 35), cells=interfaces),
        yardstick,
    )
    yield "The same by column", lambda: t.lsquad.mean_bins("lev", own, cells=interfaces), yardstick
    yield (
        "Points warmer than 260 K",
        lambda: t.lsquad.integrate_bins("lev", [260, np.inf], by=t, coord=p),
        yardstick,
    )


def windows():
    time = xr.date_range("2001", periods=8760, freq="h")
    hours = xr.DataArray(RNG.random((len(time), 500), "float32"), {"time": time}, ["time", "x"])
    day = hours.time - np.timedelta64(1, "D"), hours.time
    yield (
        "A running mean of 24 hours",
        lambda: hours.lsquad.mean("time", bounds=day),
        Peer("`rolling.mean`", lambda: hours.rolling(time=24).mean(), None),
    )


def main():
    comparison_header()
    for jobs in histograms, layers, windows:
        compare(jobs())
