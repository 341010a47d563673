"""The cost of ten times the columns, and of ten times the axis, for each verb."""

from functools import partial

import numpy as np
import xarray as xr
from measure import best_times, header, milliseconds, peak_megabytes, row

import xr_lsquad  # noqa: F401

LENGTH, COLUMNS = 200, 5_000


def edges(da):
    return da.x.values[::10]


VERBS = {
    "`integrate`": lambda da: da.lsquad.integrate("x"),
    "`mean`": lambda da: da.lsquad.mean("x"),
    "`cumulative_integrate`": lambda da: da.lsquad.cumulative_integrate("x"),
    "`integrate_bins`": lambda da: da.lsquad.integrate_bins("x", edges(da)),
    "`mean_bins`": lambda da: da.lsquad.mean_bins("x", edges(da)),
    "`estimate`": lambda da: da.lsquad.estimate("x", noise=1),
    "`integrate`, own coordinate": lambda da: da.lsquad.integrate("x", coord=da),
    "`cumulative_integrate`, own coordinate": lambda da: da.lsquad.cumulative_integrate(
        "x", coord=da
    ),
    "`weights`, own coordinate": lambda da: da.lsquad.weights("x", coord=da),
}


def sample(length, columns):
    x = np.linspace(1, 2, length) ** 2
    return xr.DataArray(x[:, None] * np.linspace(1, 2, columns), {"x": x}, ["x", "c"])


def main():
    arrays = sample(LENGTH, COLUMNS), sample(LENGTH, 10 * COLUMNS), sample(10 * LENGTH, COLUMNS)
    print(f"The base is {LENGTH} by {COLUMNS}, 8 MB; the larger inputs are 80 MB.\n")
    header("Verb", "Base, ms", "10 x columns", "MB", "10 x axis", "MB")
    for name, verb in VERBS.items():
        calls = [partial(verb, array) for array in arrays]
        base, *larger = best_times(calls, rounds=3)
        cells = [
            cell
            for seconds, call in zip(larger, calls[1:], strict=True)
            for cell in (f"{seconds / base:.1f} x", f"{peak_megabytes(call):.0f}")
        ]
        row(name, milliseconds(base), *cells)
