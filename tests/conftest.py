import os
import warnings
from pathlib import Path

import dask
import pytest
import xarray as xr
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# Tests of the compiled loops ask for them. The others should not wait for the compiler.
os.environ.setdefault("XR_LSQUAD_NUMBA", "0")
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real files, which are not part of the project."""
    folder = os.environ.get("XR_LSQUAD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("XR_LSQUAD_DATA does not name the folder of real files")
    return Path(folder)


@pytest.fixture(scope="session")
def load(data):
    def load(name):
        with warnings.catch_warnings():
            # Some of the files have quirks that xarray remarks on.
            warnings.simplefilter("ignore")
            return xr.load_dataset(data / f"{name}.nc")

    return load


@pytest.fixture
def no_compute():
    """A context in which any computation by dask fails the test."""

    def refuse(*args, **kwargs):
        pytest.fail("dask computed something")

    return lambda: dask.config.set(scheduler=refuse)


@pytest.fixture(params=["numpy", pytest.param("numba", marks=pytest.mark.slow)])
def backend(request, monkeypatch):
    if request.param == "numba":
        pytest.importorskip("numba")
    monkeypatch.setenv("XR_LSQUAD_NUMBA", str(int(request.param == "numba")))
