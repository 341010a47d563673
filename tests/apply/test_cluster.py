"""Jobs on a LocalCluster of worker processes."""

import os
import time

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from support import NAN, close

distributed = pytest.importorskip("distributed")
# distributed leaves sockets and files to the garbage collector when a worker dies.
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(
        "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
    ),
]


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit="700MB",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def ramp(shape, chunks):
    """Each column equals its position, which runs from 0 to 1."""
    x = np.linspace(0, 1, shape[0])
    values = da.ones(shape, chunks=chunks) * da.from_array(x, chunks[0])[:, None]
    return xr.DataArray(values, {"x": x}, ["x", "c"])


def test_eight_gigabytes_pass_through_two_small_workers(client):
    data = ramp((10_000, 100_000), (40, -1))
    assert data.nbytes == 8e9
    workers = set(client.nthreads())
    result = data.lsquad.integrate("x", weight=lambda x: 3 * x)
    close(client.compute(result).result(), np.ones(100_000))
    assert set(client.nthreads()) == workers


def test_a_lambda_on_the_per_column_route(client):
    data = ramp((50, 40), (10, 10))
    data = data.where(data.x != data.x[7], NAN)
    result = data.lsquad.mean("x", lambda x: x, skipna=True, bounds=(0, xr.ones_like(data[0])))
    close(client.compute(result).result(), np.full(40, 2 / 3))


def test_losing_a_worker_does_not_change_the_result(client, tmp_path):
    def crash_once(block):
        time.sleep(0.01)
        if block[0, 0] > 0.5 and not (tmp_path / "crashed").exists():
            (tmp_path / "crashed").touch()
            os._exit(1)
        return block

    data = ramp((2000, 30), (50, -1))
    data = data.copy(data=data.data.map_blocks(crash_once, meta=np.empty((0, 0))))
    close(client.compute(data.lsquad.integrate("x")).result(), np.full(30, 0.5))
    assert (tmp_path / "crashed").exists()


def test_variables_share_their_weights_by_column(client):
    data = ramp((50, 40), (10, 10))
    depth = data * xr.DataArray(np.arange(1.0, 41), dims="c")
    result = xr.Dataset({"u": data, "v": 2 * data}).lsquad.integrate("x", coord=depth)
    close(client.compute(result).result().v, np.arange(1, 41))


def test_a_cumulative_integral_along_a_chunked_axis(client):
    data = ramp((600, 300), (50, 200))
    result = data.lsquad.cumulative_integrate("x", origin=0.4)
    close(client.compute(result).result()[:, -1], (data.x**2 - 0.16) / 2)
