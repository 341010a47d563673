"""8 GB, chunked along the axis of integration, through two workers of 700 MB each.

To try another size, run this file with the number of gigabytes as its argument.
"""

import sys
import time

import dask.array as da
import numpy as np
import xarray as xr
from dask.distributed import Client
from measure import header, row

import xr_lsquad  # noqa: F401

COLUMNS, CHUNK = 50_000, 80
# The work, and its answer for data that rises evenly from 0 to 1, as its position x does.
JOBS = {
    "xarray's `mean`": (lambda a: a.mean("x"), 0.5),
    "`integrate`": (lambda a: a.lsquad.integrate("x"), 0.5),
    "with a lambda and bounds": (
        lambda a: a.lsquad.integrate("x", lambda x: 3 * x, bounds=(0.1, 0.9)),
        0.728,
    ),
    "`mean_bins`": (lambda a: a.lsquad.mean_bins("x", np.linspace(0, 1, 13)).mean("x_bins"), 0.5),
    "`cumulative_integrate`": (lambda a: a.lsquad.cumulative_integrate("x").max("x"), 0.5),
    "daily cells to monthly means": (lambda a: mean_of_months(a.rename(x="time")), 0.5),
    "36 classes in each column": (lambda a: mean_of_classes(a, "x"), 0.5),
    "the same over both dimensions": (lambda a: mean_of_classes(a, ["x", "c"]), 0.5),
}


def mean_of_classes(data, dim):
    size = xr.ones_like(data.x if dim == "x" else data)
    classes = data.lsquad.integrate_bins(dim, np.linspace(0, 1, 37), by=data**2, measure=size)
    return classes.sum() / data.size


def mean_of_months(data):
    daily = data.assign_coords(time=xr.date_range("1950", periods=data.sizes["time"]))
    months = daily.lsquad.mean_bins("time", "MS", cells="D")
    days = xr.ones_like(daily.time, float).resample(time="MS").sum()
    return (months * days).sum("time") / days.sum()


def memory_use(dask_worker):
    """The peak, from the worker's own monitor, which looks twice a second, and what it spilled."""
    spilled = dask_worker.data.cumulative_metrics.get(("disk-write", "bytes"), 0)
    return max(dask_worker.monitor.quantities["memory"]) / 1e6, spilled / 1e6


def main(gigabytes=8.0):
    x = np.linspace(0, 1, round(gigabytes * 1e9 / (8 * COLUMNS)))
    values = da.from_array(x, CHUNK)[:, None] + da.zeros((len(x), COLUMNS), chunks=(CHUNK, -1))
    data = xr.DataArray(values, {"x": x}, ["x", "c"])
    title = f"Work on {gigabytes:g} GB in chunks of 32 MB"
    header(title, "Tasks", "Seconds", "Peak of a worker, MB", "Spilled, MB")
    for name, (work, expected) in JOBS.items():
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
        with Client(n_workers=2, threads_per_worker=1, memory_limit="700MB", **local) as client:
            start = time.perf_counter()
            result = work(data)
            np.testing.assert_allclose(result.compute(), expected)
            seconds = time.perf_counter() - start
            peaks, spilled = zip(*client.run(memory_use).values(), strict=True)
            figures = (f"{figure:.0f}" for figure in (seconds, max(peaks), sum(spilled)))
            row(name, len(result.__dask_graph__()), *figures)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
