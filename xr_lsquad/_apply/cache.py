"""A small cache for things that are keyed by value, so that an entry can never be stale."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from .threads import fork_safe_lock

T = TypeVar("T")

#: Rules on more samples than this are rebuilt each time, which bounds the size of an entry.
MAX_SAMPLES = 2**14
_MAX_ENTRIES = 32
_ENTRIES: OrderedDict[Hashable, Any] = OrderedDict()
_LOCK = fork_safe_lock()


def cached(key: Hashable, build: Callable[[], T]) -> T:
    """What `build` returns, kept under `key` unless that is None."""
    if key is None:
        return build()
    with _LOCK:
        found: T | None = _ENTRIES.get(key)
        if found is not None:
            _ENTRIES.move_to_end(key)
            return found
    found = build()
    with _LOCK:
        _ENTRIES[key] = found
        if len(_ENTRIES) > _MAX_ENTRIES:
            _ENTRIES.popitem(last=False)
    return found
