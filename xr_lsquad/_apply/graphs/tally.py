"""Turn the notes of a graph's many tasks into one warning each."""

import os
import pickle
import sys
from functools import lru_cache
from typing import Any, NamedTuple
from uuid import uuid4
from weakref import WeakSet

import dask

from ...core._notes import Notes, emit
from ..threads import fork_safe_lock

_TOPIC = "xr_lsquad"
_SESSION = uuid4().hex
_LOCK = fork_safe_lock()
_LISTENING: WeakSet[Any] = WeakSet()


class Report(NamedTuple):
    """What one task found."""

    #: Names the array that the task works on.
    array: str
    certain: Notes
    #: These are due if all of this many `chunks` raise them, as in `Doubts`.
    tentative: Notes | None = None
    chunks: int = 0
    #: A part of a sum has raised these. They are due if a task with a whole sum `confirms` them.
    suspected: Notes | None = None
    confirms: bool = False


class Tally:
    """The reports of one computation. A task makes it, so each computation has a new one."""

    def __init__(self, name: str | None = None) -> None:
        self.name = name or uuid4().hex
        self.issued: set[Any] = set()
        self.votes: dict[str, tuple[int, Notes | None]] = {}
        self.suspected: dict[str, Notes] = {}
        self.confirmed: set[str] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        return _tally_named, (self.name,)

    def add(self, report: Report) -> None:
        """Count a task's report. On a cluster, pass it on to the user's own process too."""
        # A chunk without doubts need not vote: the count then stays short of all the chunks.
        votes = report.chunks and report.tentative != {}
        if report.certain or votes or report.suspected or report.confirms:
            if (worker := _distributed("get_worker")) is not None:
                worker.log_event(_TOPIC, pickle.dumps((_process(), self.name, report)))
            self.count(report)

    def count(self, report: Report) -> None:
        """Issue the warnings that have become due with this report."""
        with _LOCK:
            votes, agreed = self.votes.get(report.array, (0, None))
            if report.tentative is not None:
                earlier = report.tentative if agreed is None else agreed
                agreed = {key: text for key, text in earlier.items() if key in report.tentative}
            self.votes[report.array] = votes + 1, agreed
            due = report.certain | (agreed if agreed and votes + 1 == report.chunks else {})
            self.suspected.setdefault(report.array, {}).update(report.suspected or {})
            self.confirmed.update([report.array] * report.confirms)
            due |= self.suspected[report.array] if report.array in self.confirmed else {}
            due = {key: text for key, text in due.items() if key not in self.issued}
            self.issued.update(due)
        emit(due)


def tally_node() -> Any:
    """The task that makes the tally. Its key is fixed, so all parts of a call share it."""
    client = _distributed("default_client")
    if client is not None and client not in _LISTENING and not client.asynchronous:
        _LISTENING.add(client)
        client.subscribe_topic(_TOPIC, _receive)
    return dask.delayed(Tally, pure=True)()


def _receive(event: tuple[float, bytes]) -> None:
    process, name, report = pickle.loads(event[1])
    if process != _process():
        _tally_named(name).count(report)


@lru_cache(maxsize=64)
def _tally_named(name: str) -> Tally:
    """This process's own copy of a tally that was made in another."""
    return Tally(name)


def _process() -> tuple[str, int]:
    return _SESSION, os.getpid()


def _distributed(getter: str) -> Any:
    """The worker or the client that dask.distributed has here, if it is in use at all."""
    try:
        return getattr(sys.modules["distributed"], getter)()
    except (KeyError, ValueError):
        return None
