"""Threads that share the tiles of a block, and locks that survive a fork."""

import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from contextvars import copy_context
from functools import lru_cache
from typing import Any

import numpy as np

from ..core._fast.kernels import repeated


def in_threads(work: Callable[[Any], None], tiles: list[Any], threads: int) -> None:
    """Call `work` on each tile. What it tells `worth_compiling` counts for all of them.

    The caller's thread works too, and does everything if no other can be had. Infinite and missing
    values are no cause for NumPy to warn.
    """
    waiting = deque(tiles)

    def take_turns() -> None:
        try:
            while True:
                try:
                    tile = waiting.popleft()
                except IndexError:
                    return
                with np.errstate(all="ignore"):
                    work(tile)
        finally:
            # After an error or an interrupt, the other threads stop too.
            waiting.clear()

    with repeated(len(tiles)):
        tasks = [_offer(take_turns, threads - 1) for _ in range(min(threads, len(tiles)) - 1)]
        try:
            take_turns()
        finally:
            # A task that has not started has nothing left to do, and may be queued behind this one.
            started = [task for task in tasks if not task.cancel()]
            wait(started)
        for task in started:
            task.result()


def _offer(work: Callable[[], None], threads: int) -> Future[None]:
    """Queue `work` for another thread, which may never take it up."""
    # A pool that fails to start a thread returns no future, but an older thread may run the work.
    task: Future[None] = Future()

    def run() -> None:
        if task.set_running_or_notify_cancel():
            try:
                work()
            except BaseException as error:
                task.set_exception(error)
            else:
                task.set_result(None)

    try:
        _pool(os.getpid(), threads).submit(copy_context().run, run)
    except RuntimeError:
        # Python is shutting down, or there are no more threads. The queue would hold on to arrays.
        _pool.cache_clear()
    return task


@lru_cache(maxsize=1)
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Starting threads takes a tenth of a short call. A forked `process` needs its own."""
    return ThreadPoolExecutor(threads, "lsquad")


def fork_safe_lock() -> AbstractContextManager[Any]:
    """A lock for a module's brief updates. A fork waits for it, so the child finds it free."""
    lock = threading.RLock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )
    return lock
