"""8 GB, chunked along the axis of integration, through two workers of 700 MB each."""

import time

import dask.array as da
import numpy as np
import xarray as xr
from dask.distributed import Client
from measure import header, row

import xr_lsquad  # noqa: F401

STEPS, COLUMNS = 20_000, 50_000
# The work, and its answer for data that equals its position.
JOBS = {
    "`integrate`": (lambda a: a.lsquad.integrate("x"), 0.5),
    "with a lambda and bounds": (
        lambda a: a.lsquad.integrate("x", lambda x: 3 * x, bounds=(0.1, 0.9)),
        0.728,
    ),
    "`mean_bins`": (lambda a: a.lsquad.mean_bins("x", np.linspace(0, 1, 13)).mean("x_bins"), 0.5),
    "`cumulative_integrate`": (lambda a: a.lsquad.cumulative_integrate("x").max("x"), 0.5),
}


def peak_megabytes(dask_worker):
    """From the worker's own monitor, which looks twice a second."""
    return max(dask_worker.monitor.quantities["memory"]) / 1e6


def main():
    x = np.linspace(0, 1, STEPS)
    values = da.from_array(x, 80)[:, None] + da.zeros((STEPS, COLUMNS), chunks=(80, -1))
    data = xr.DataArray(values, {"x": x}, ["x", "c"])
    header("Work on 8 GB in chunks of 32 MB", "Tasks", "Seconds", "Peak of a worker, MB")
    for name, (work, expected) in JOBS.items():
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
        with Client(n_workers=2, threads_per_worker=1, memory_limit="700MB", **local) as client:
            result, start = work(data), time.perf_counter()
            np.testing.assert_allclose(result.compute(), expected)
            seconds, peak = time.perf_counter() - start, max(client.run(peak_megabytes).values())
            row(name, len(result.__dask_graph__()), f"{seconds:.0f}", f"{peak:.0f}")
