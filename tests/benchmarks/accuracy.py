"""The error of each method on thinned records, as a ratio to the trapezoid's, and how often
the error bars of `estimate` hold on a few samples.

The real records come with iris-sample-data, or from the folder that XR_LSQUAD_DATA names. Their
truth is the integral of the full record.
"""

import os
from pathlib import Path

import iris_sample_data
import numpy as np
import pandas as pd
import xarray as xr
from grids import real
from measure import header, row
from scipy.integrate import simpson, trapezoid
from scipy.interpolate import CubicSpline, PchipInterpolator

import xr_lsquad  # noqa: F401

DRAWS = 200
FINE = np.linspace(0, 1, 50_001)
COUNTS = 4, 6, 8, 12, 24
SONDE = "pres", "alt", "tdry", "dp", "rh", "wspd", "deg", "u_wind", "v_wind", "asc", "lat", "lon"


def ours(method):
    return lambda x, y: float(xr.DataArray(y, {"x": x}).lsquad.integrate("x", method=method))


METHODS = {
    "Simpson": lambda x, y: simpson(y, x=x),
    "spline": lambda x, y: CubicSpline(x, y).integrate(x[0], x[-1]),
    "PCHIP": lambda x, y: PchipInterpolator(x, y).integrate(x[0], x[-1]),
    **{method: ours(method) for method in ("ls", "nnls", "composite")},
}


def synthetic(rng):
    """Pairs of a name and a function that draws samples and their true integral."""

    def without_gap():
        x = np.linspace(0, 1, 200)
        return x[abs(x - rng.uniform(0.3, 0.7)) > 0.04]

    grids = {
        "jittered": lambda: np.linspace(0.02, 0.98, 50) + rng.uniform(-0.005, 0.005, 50),
        "a fifth dropped": lambda: np.linspace(0, 1, 80)[rng.random(80) > 0.2],
        "clustered": lambda: np.repeat(np.linspace(0.05, 0.95, 25), 4) + rng.normal(0, 0.004, 100),
        "random": lambda: rng.random(120),
        "a long gap": without_gap,
    }

    def smooth():
        return np.cos(8 * FINE + rng.uniform(0, 7)) / (1 + FINE)

    signals = {
        "smooth": smooth,
        "1% noise": lambda: smooth() + rng.normal(0, 0.01, len(FINE)),
        "random walk": lambda: rng.normal(size=len(FINE)).cumsum(),
    }
    for signal, values in signals.items():
        for grid, points in grids.items():

            def draw(values=values, points=points):
                return thinned(FINE, values(), (points() * (len(FINE) - 1)).astype(int))

            yield f"{signal}, {grid}", draw


def measured(rng):
    folder = Path(iris_sample_data.path)
    theta = xr.load_dataset(folder / "atlantic_profiles.nc").theta.stack(c=["lat", "lon"])
    sst = xr.load_dataset(folder / "ostia_monthly.nc").surface_temperature
    soi = xr.load_dataset(folder / "SOI_Darwin.nc").SOI_Darwin.dropna("time").values

    def profile():
        column = theta.isel(c=rng.integers(theta.sizes["c"])).dropna("depth")
        return thinned(
            column.depth.values, column.values, np.arange(rng.integers(3), len(column), 3)
        )

    def section():
        pacific = sst[rng.integers(len(sst)), rng.integers(18)].sel(longitude=slice(180, 265))
        pacific = pacific.dropna("longitude")
        return thinned(pacific.longitude.values, pacific.values, rng.integers(2, 7, 22).cumsum())

    def index():
        return thinned(
            np.arange(len(soi)), soi, rng.integers(1400) + rng.integers(1, 5, 60).cumsum()
        )

    yield "ocean temperature, every third level", profile
    yield "Pacific SST, 2-5° apart", section
    yield "Southern Oscillation, 1-4 months apart", index


def on_stretched_levels(rng):
    """Dense profiles, read at the depths of the Levitus atlas or at depths that double."""
    files = {
        "radiosonde humidity": ("arm_sonde_bnf_20250619.nc", "alt", "rh", 8),
        "Argo temperature": ("argo_5900446_prof.nc", "PRES", "TEMP", 1),
        "Argo salinity": ("argo_5900446_prof.nc", "PRES", "PSAL", 1),
    }
    grids = {
        "standard levels": np.r_[0:31:10, 50, 75, 100:201:50, 300, 400:1201:200],
        "doubling levels": np.r_[0, 20 * 2 ** np.arange(7)],
    }
    for name, (file, position, variable, scale) in files.items():
        if (source := real(file)) is None:
            continue
        x, y = (np.atleast_2d(source[key].values) for key in (position, variable))
        records = [
            (a[np.isfinite(a + b)], b[np.isfinite(a + b)]) for a, b in zip(x, y, strict=True)
        ]
        records = [(a, b) for a, b in records if len(a) > 50]
        for grid, levels in grids.items():

            def draw(records=records, levels=levels * scale):
                x, y = records[rng.integers(len(records))]
                x, first = np.unique(x, return_index=True)
                return thinned(
                    x, y[first], np.searchsorted(x, x[0] + levels * rng.uniform(0.7, 1.2))
                )

            yield f"{name}, {grid}", draw


def thinned(x, y, kept):
    x, y, kept = x.astype(float), y.astype(float), np.unique(kept.clip(0, len(x) - 1))
    span = slice(kept[0], kept[-1] + 1)
    # Simpson's rule on a dense record keeps the truth well below the errors being compared.
    return x[kept], y[kept], simpson(y[span], x=x[span])


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def dense_records():
    """For each family and variable, pairs of positions and values. They need the real files."""
    folder = Path(os.environ.get("XR_LSQUAD_DATA", ""))

    def load(name):
        return xr.load_dataset(folder / f"{name}.nc", decode_times=False)

    sonde = load("arm_sonde_bnf_20250619")
    for along in "pres", "alt":
        for name in SONDE:
            if name != along:
                yield "radiosonde", f"{name} along {along}", [(sonde[along], sonde[name])]
    cast = load("ctd_gulf_24hz").isel(scan=slice(5743, 36439))  # The way down.
    for name in "t090C", "c0S_m", "sbeox0Mm_Kg":
        yield "CTD cast", name, [(cast.prDM, cast[name])]
    for number in "5900446", "2902269":
        argo = load(f"argo_{number}_prof")
        for name in "TEMP", "PSAL":
            good = argo[name].where(argo[f"{name}_QC"] == b"1").values
            yield "Argo floats", f"{name} of {number}", zip(argo.PRES.values, good, strict=True)
    tide = pd.read_csv(folder / "coops_9415020_tide.csv")
    for name in "Predicted (ft)", "Verified (ft)":
        yield (
            "tide, 40 hours",
            name,
            [(range(400), y) for y in tide[name].values[:7200].reshape(-1, 400)],
        )
    spectrum = pd.read_csv(folder / "astm_g173.csv", skiprows=1)
    for name in "extraterrestrial", "global", "direct":
        yield "solar spectrum", name, [(spectrum.wavelength, spectrum[name])]
    buoy = load("ndbc_41002_gaps")
    for name in "PRES", "WSPD", "WTMP", "WVHT":
        yield "buoy, 45 days", name, [(buoy.time, buoy[name])]
    model = load("e3sm_hybrid_q")
    columns = model.Q.transpose(..., "lev").values.reshape(-1, model.sizes["lev"])
    yield "model humidity", "Q", [(model.lev, y) for y in columns]


def ascending(x, y):
    x, y = np.asarray(x, float), np.asarray(y, float)
    valid = np.isfinite(x + y)
    x, first = np.unique(x[valid], return_index=True)
    return x, y[valid][first]


def few_samples(rng, x, y, count):
    """`count` samples of at least half of a record, and the integral of all that lies between."""
    size = rng.integers(max(len(x) // 2, 2 * count), len(x) + 1)
    start = rng.integers(len(x) - size + 1)
    x, y, even = x[start : start + size], y[start : start + size], np.linspace(0, 1, count)
    spacings = [
        even * (size - 1),
        np.interp(x[0] + even * np.ptp(x), x, np.arange(size)),
        (even + np.r_[0, rng.uniform(-0.3, 0.3, count - 2), 0] / (count - 1)) * (size - 1),
        np.r_[0, np.sort(rng.choice(size - 2, count - 2, replace=False)) + 1, size - 1],
        even**2 * (size - 1),
    ]
    kept = np.unique(spacings[rng.integers(len(spacings))].round().astype(int))
    padding = np.full(count - len(kept), np.nan)
    return np.r_[x[kept], padding], np.r_[y[kept], padding], trapezoid(y, x)


def error_bars():
    """The share of true errors that `error` covers, and in brackets the median of their ratio."""
    if real("arm_sonde_bnf_20250619.nc") is None:
        return
    rng, ratios = np.random.default_rng(1), {}
    for family, name, pairs in dense_records():
        records = [record for pair in pairs if len((record := ascending(*pair))[0]) >= 50]
        for count in COUNTS:
            chosen = rng.integers(len(records), size=2 * DRAWS)
            draws = [few_samples(rng, *records[k], count) for k in chosen]
            x, y, truth = (xr.DataArray(np.array(part)) for part in zip(*draws, strict=True))
            found = y.lsquad.estimate("dim_1", coord=x)
            ratio = (found.error / abs(found.integral - truth)).values
            ratios.setdefault(family, {}).setdefault(name, []).append(ratio)

    def cells(ratio):
        return (f"{(own >= 1).mean():.0%} ({np.median(own):.1f})" for own in ratio)

    header("Records", *(f"{count} samples" for count in COUNTS), "Worst variable")
    for family, variables in ratios.items():
        share, name, count = min(
            ((own >= 1).mean(), name, count)
            for name, ratio in variables.items()
            for own, count in zip(ratio, COUNTS, strict=True)
        )
        worst = f"{share:.0%}: {name}, {count} samples"
        row(family, *cells(np.hstack(list(variables.values()))), worst)
    together = np.hstack([ratio for family in ratios.values() for ratio in family.values()])
    row("all", *cells(together), "")
    print("\nAll the draws together:", *cells([together]))


def main():
    methods()
    print()
    error_bars()


def methods():
    rng = np.random.default_rng(0)
    header("Record", *METHODS, "`error` covers", "`error` / true")
    for name, draw in (*synthetic(rng), *measured(rng), *on_stretched_levels(rng)):
        draws = [draw() for _ in range(DRAWS)]
        plain = rms([trapezoid(y, x) - truth for x, y, truth in draws])
        errors = {
            m: np.array([f(x, y) - truth for x, y, truth in draws]) for m, f in METHODS.items()
        }
        ratios = [rms(values) / plain for values in errors.values()]
        bars = [float(xr.DataArray(y, {"x": x}).lsquad.estimate("x").error) for x, y, _ in draws]
        ratio = bars / abs(errors["composite"])
        cells = (f"{float(f'{value:.2g}'):g}" for value in ratios)
        row(name, *cells, f"{(ratio >= 1).mean():.0%}", f"{np.median(ratio):.1f}")
