"""Whatever goes wrong with numba or with threads, the call still gives its result."""

import logging
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
import xarray as xr
from support import close

from xr_lsquad._apply import cache, threads
from xr_lsquad._apply.graphs import tally
from xr_lsquad.core._fast import kernels

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")


def double(x):
    return 2 * x


@pytest.fixture
def numba(monkeypatch, tmp_path, caplog):
    """numba, with an empty cache, and with any failure forgotten after the test."""
    module = pytest.importorskip("numba")
    monkeypatch.setenv("XR_LSQUAD_NUMBA", "1")
    monkeypatch.setattr(module.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernels._compiler, "failed", False)
    caplog.set_level(logging.INFO, "xr_lsquad")
    return module


def runs_compiled():
    """Whether a kernel that starts afresh, as in a new process, is compiled. It must be right."""
    loop = kernels.Kernel(double, 1)
    assert loop(21.0) == 42
    return loop.is_compiled()


def test_the_wait_for_the_compiler_is_logged_once(numba, caplog):
    loop = kernels.Kernel(double, 1)
    assert (loop(1.0), loop(2.0)) == (2, 4)
    (record,) = (record for record in caplog.records if record.name == "xr_lsquad")
    assert record.levelno == logging.INFO
    assert record.args[0] > 0
    assert "double" in record.getMessage()


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("content", [b"", b"not a pickle"])
@pytest.mark.slow
def test_a_damaged_cache_is_done_without_and_then_mended(numba, tmp_path, suffix, content):
    assert runs_compiled()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(content)
    assert runs_compiled()
    assert runs_compiled()
    assert path.read_bytes() != content


@pytest.mark.parametrize("call", ["os.replace", "os.makedirs"])
def test_a_cache_that_cannot_be_written_is_done_without(numba, monkeypatch, tmp_path, call):
    def refuse(*args, **kwargs):
        raise OSError("No space left on device")

    monkeypatch.setattr(call, refuse)
    assert runs_compiled()
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("job", ["levels", "least squares", "sea floor", "estimate"])
def test_numpy_answers_if_nothing_can_be_compiled(numba, monkeypatch, caplog, job):
    def refuse(self, types):
        raise RuntimeError("LLVM is broken")

    monkeypatch.setattr(kernels.Kernel, "_compile", refuse)
    # Kernels that other tests have compiled must ask again.
    monkeypatch.setattr(kernels, "_kind", lambda arguments: object())
    monkeypatch.setattr(numba, "typeof", lambda argument: object())
    z = np.linspace(1, 2, 30) ** 2
    x = xr.DataArray(z + np.zeros((400, 1)), {"z": z}, ["c", "z"])
    floor = xr.DataArray(np.resize([z[20], z[-1]], 400), dims="c")
    calls = {
        "levels": lambda: x.lsquad.integrate("z", coord=x),
        "least squares": lambda: x.lsquad.integrate("z", coord=x, degree=3),
        "sea floor": lambda: x.where(x <= floor).lsquad.integrate("z", skipna=True),
        "estimate": lambda: x.lsquad.estimate("z", coord=x).to_dataarray()[0],
    }
    close(calls[job](), (floor**2 - 1) / 2 if job == "sea floor" else 7.5)
    assert "LLVM is broken" in caplog.text


def test_an_error_while_a_kernel_runs_is_not_taken_for_a_failure_of_numba(numba):
    def refuse(x):
        raise ValueError("refused")

    loop = kernels.Kernel(refuse, 1)
    with pytest.raises(ValueError, match="refused"):
        loop(1.0)
    assert loop.is_compiled()


def test_all_tiles_are_done_if_no_thread_can_be_started(monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    threads._pool.cache_clear()
    monkeypatch.setattr(threading.Thread, "start", refuse)
    done = []
    threads.in_threads(done.append, list(range(9)), 3)
    assert done == list(range(9))


def test_an_error_in_another_thread_reaches_the_caller():
    failing = threading.Event()

    def work(tile):
        if threading.current_thread() is threading.main_thread():
            failing.wait(30)
        else:
            failing.set()
            raise ValueError("in a tile")

    with pytest.raises(ValueError, match="in a tile"):
        threads.in_threads(work, [0, 1], 2)


START = """
import atexit, os, signal, sys, threading
sys.modules["sparse"] = None  # dask imports it if it can, and it imports numba.
import dask, numpy as np, xarray as xr, xr_lsquad
dask.config.set(num_workers=2)
x = xr.DataArray(np.linspace(1, 2, 30) ** 2 + np.zeros((6000, 1)))
def integrate():
    return round(float(x.lsquad.integrate("dim_1", coord=x).mean()), 9)
"""

FORK = """
within = threading.Event()
def stall(frame, event, argument):
    if (frame.f_globals.get("__name__"), frame.f_code.co_name) == {place}:
        within.set()
        threading.Event().wait()
def other():
    sys.settrace(stall)
    {call}
dask.config.set(num_workers=1)
threading.Thread(target=other, daemon=True).start()
assert within.wait(60)
if os.fork() == 0:
    signal.alarm(60)
    print(integrate(), flush=True)
else:
    os.wait()
os._exit(0)
"""


def printed(script, **settings):
    command = [sys.executable, "-c", START + script]
    return subprocess.check_output(command, env=os.environ | settings, text=True).strip()


@pytest.mark.slow
def test_a_threaded_call_while_python_shuts_down():
    assert printed("atexit.register(lambda: print(integrate()))") == "7.5"


@needs_fork
@pytest.mark.parametrize(
    "place", [("numba.core.config", "<module>"), ("numba.core.compiler", "compile_extra")]
)
@pytest.mark.parametrize(
    "call",
    [
        "integrate()",
        "import numba; numba.njit(lambda: 1)()",
    ],
)
@pytest.mark.slow
def test_a_fork_while_another_thread_loads_numba_or_compiles(tmp_path, place, call):
    pytest.importorskip("numba")
    script = FORK.format(place=place, call=call)
    assert printed(script, XR_LSQUAD_NUMBA="1", NUMBA_CACHE_DIR=str(tmp_path)) == "7.5"


@needs_fork
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("lock", [cache._LOCK, tally._LOCK], ids=["cache", "tally"])
def test_a_fork_while_another_thread_holds_one_of_our_locks(lock):
    held, forked = threading.Event(), threading.Event()

    def hold():
        with lock:
            held.set()
            forked.wait(0.1)

    threading.Thread(target=hold).start()
    held.wait()
    if (child := os.fork()) == 0:
        os._exit(0 if lock.acquire(blocking=False) else 1)
    forked.set()
    assert os.waitpid(child, 0)[1] == 0
