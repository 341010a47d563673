"""xr_lsquad with default settings beside its peers, in one process."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import xarray as xr
from measure import best_times, header, milliseconds, peak_megabytes, row
from scipy.integrate import simpson, trapezoid
from scipy.interpolate import CubicSpline

from xr_lsquad.core import quadrature_rule

LEVELS = np.r_[1, 2, 3, 5, 7, 10, 20, 30, 50, 70, 100:251:25, 300:751:50, 775:1001:25].astype(float)
DEPTHS = np.r_[
    0, 10, 20, 30, 50, 75, 100, 150, 200, 300, 400, 600, 800, 1000, 1200, 1500, 2000:5001:1000
]
RNG = np.random.default_rng(0)


class Peer(NamedTuple):
    name: str
    call: Callable
    #: How many times faster than the peer we mean to be.
    target: float | None
    #: The difference allowed between the answers, relative to the largest.
    tolerance: float = 1e-2


def atmosphere(dtype, last=False):
    columns = RNG.uniform(0.9, 1.1, (16, 1, 181, 360)).astype(dtype)
    values = columns * (220 + 0.07 * LEVELS[:, None, None]).astype(dtype)
    da = xr.DataArray(values, {"level": LEVELS}, ["time", "level", "lat", "lon"])
    if last:
        da = da.transpose(..., "level")
        return da.copy(data=np.ascontiguousarray(da))
    return da


def shared_levels():
    for dtype in "float32", "float64":
        for place in "middle", "last":
            yield from _shared_levels(atmosphere(dtype, place == "last"), f"{dtype}, axis {place}")


def _shared_levels(da, label):
    weights = da.lsquad.weights("level").astype(da.dtype)
    w, values = weights.values, da.values

    def blas():
        if da.dims[-1] == "level":
            return (values.reshape(-1, len(w)) @ w).reshape(values.shape[:-1])
        return (w @ values.reshape(16, len(w), -1)).reshape(16, 181, 360)

    yield (
        f"37 levels, {label}",
        lambda: da.lsquad.integrate("level"),
        Peer("`integrate`", lambda: da.integrate("level"), 6),
        Peer("bare BLAS", blas, 1 / 1.3, 1e-6),
    )
    lazy = da.chunk(time=2)
    yield (
        f"The same on dask, {label}",
        lambda: lazy.lsquad.integrate("level").compute(),
        Peer("`integrate`", lambda: lazy.integrate("level").compute(), 3),
        Peer("`xr.dot`", lambda: xr.dot(lazy, weights).compute(), 1, 1e-6),
    )


def ocean():
    """The Levitus climatology if XR_LSQUAD_DATA has it, else an ocean of the same size."""
    path = Path(os.environ.get("XR_LSQUAD_DATA", "")) / "levitus_ocean_3deg.nc"
    if path.exists():
        return "Levitus", xr.load_dataset(path).TEMP.values
    wet = np.arange(20)[:, None, None] < RNG.integers(-10, 21, (60, 120))
    return "synthetic", np.where(wet, 2 + 20 * np.exp(-DEPTHS / 500)[:, None, None], np.nan)


def masks_and_bounds():
    name, values = ocean()
    values = np.tile(values.astype("float32"), (200, 1, 1, 1))
    sea = xr.DataArray(values, {"depth": DEPTHS.astype(float)}, ["time", "depth", "lat", "lon"])
    # The zeros add a wedge below the last valid level, so the answers agree only roughly.
    yield (
        f"Sea floor, `skipna=True` ({name} x 200)",
        lambda: sea.lsquad.integrate("depth", skipna=True),
        Peer("`fillna(0).integrate`", lambda: sea.fillna(0).integrate("depth"), 2, 0.4),
    )
    air = atmosphere("float32")
    ps = xr.DataArray(RNG.uniform(550, 1020, (16, 181, 360)), dims=["time", "lat", "lon"])
    yield (
        "Surface pressure as a bound",
        lambda: air.lsquad.integrate("level", bounds=(None, ps)),
        Peer(
            "`where.fillna.integrate`",
            lambda: air.where(air.level <= ps).fillna(0).integrate("level"),
            2,
            0.05,
        ),
    )
    yield (
        "`cumulative_integrate`, 37 levels",
        lambda: air.lsquad.cumulative_integrate("level"),
        Peer("xarray's", lambda: air.cumulative_integrate("level"), 1),
    )


def own_coordinates():
    shape = (60, 200_000)
    hybrid = np.linspace(0.1, 1, 60)[:, None] ** 2 * RNG.uniform(0.6, 1, shape[1])
    yield from _own_coordinates("hybrid levels", hybrid)
    yield from _own_coordinates("hybrid, axis last", np.ascontiguousarray(hybrid.T))
    yield from _own_coordinates("jittered", RNG.uniform(0.5, 1.5, shape).cumsum(axis=0) / 60)
    yield from _own_coordinates("random", np.sort(RNG.random(shape), axis=0))


def _own_coordinates(label, x):
    axis = x.shape.index(60)
    coord = xr.DataArray(x, dims=["level", "column"][:: 1 - 2 * axis])
    da = np.exp(coord)

    def ours():
        return da.lsquad.integrate("level", coord=coord)

    def without_numba():
        with mock.patch.dict(os.environ, XR_LSQUAD_NUMBA="0"):
            return ours()

    peer = Peer("`simpson`", lambda: simpson(da.values, x=x, axis=axis), 1.5)
    second = Peer("`trapezoid`", lambda: trapezoid(da.values, x, axis=axis), None)
    yield f"Own coordinate, 60 x 200,000, {label}", ours, peer, second
    if label == "hybrid levels":
        yield "The same without numba", without_numba, peer._replace(target=0.1)


def long_axes():
    for size in 300_000, 1_000_000:
        yield _least_squares(np.r_[-1, np.sort(RNG.uniform(-1, 1, size - 2)), 1])
    yield _default_weights("jittered", RNG.uniform(0.5, 1.5, 10**6).cumsum() / 10**6)
    yield _default_weights("random", np.sort(RNG.random(10**6)))


def _least_squares(x):
    def lstsq():
        basis = np.polynomial.legendre.legvander(x, 50)
        return np.linalg.lstsq(basis.T, np.r_[2.0, np.zeros(50)])[0]

    label = f"LS weights, {len(x):,} points, degree 50"
    return label, lambda: quadrature_rule(x, degree=50).weights, Peer("`lstsq`", lstsq, 5, 1e-9)


def _default_weights(label, x):
    y = np.exp(x)

    def splines():
        return [CubicSpline(x, y) for _ in range(10)][-1].integrate(x[0], x[-1])

    label = f"Default weights, a million {label} points"
    return label, lambda: quadrature_rule(x)(y), Peer("10 `CubicSpline`s", splines, 1, 1e-9)


def small_calls():
    da = atmosphere("float64").isel(time=0, lat=0, lon=slice(20)).assign_coords(lon=np.arange(20))
    da = da.copy()
    yield (
        "A repeated small call",
        lambda: da.lsquad.integrate("level"),
        Peer("`integrate`", lambda: da.integrate("level"), 0.5),
    )


def main(groups=(shared_levels, masks_and_bounds, own_coordinates, long_axes, small_calls)):
    header("Work", "ms", "MB", "Peer", "ms", "MB", "Speed-up", "Target")
    for group in groups:
        for label, ours, *peers in group():
            answer = np.asarray(ours())
            for peer in peers:
                difference = np.nanmax(abs(answer - np.asarray(peer.call())))
                assert difference <= peer.tolerance * np.nanmax(abs(answer)), (label, difference)
            calls = [ours, *(peer.call for peer in peers)]
            rounds = 5 if group in (own_coordinates, long_axes) else 15
            times = best_times(calls, rounds, repeat=500 if group is small_calls else 1)
            cells = [label, milliseconds(times[0]), f"{peak_megabytes(ours):.0f}"]
            for peer, seconds in zip(peers, times[1:], strict=True):
                ratio, target = seconds / times[0], peer.target
                verdict = (
                    "" if target is None else f"{target:.2g}" + " **missed**" * (ratio < target)
                )
                memory = f"{peak_megabytes(peer.call):.0f}"
                row(*cells, peer.name, milliseconds(seconds), memory, f"{ratio:.2f}", verdict)
                cells = ["", "", ""]
