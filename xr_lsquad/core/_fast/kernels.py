"""When and how loops are compiled by numba, which the `fast` extra installs.

Kernels are serial and release the GIL, so the caller's threads, or dask's, decide how many cores
are used. numba is imported only once there is enough work to pay for it. Whatever goes wrong
with it, NumPy gives the answer instead.
"""

import hashlib
import logging
import os
import sys
import threading
import time
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, update_wrapper, wraps
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Tuple = TypeVar("Tuple", bound=tuple[Any, ...])

# What it costs, in seconds, to import numba and read its cache.
_TO_LOAD = 0.5
# A process that has done long work of another kind will probably go on, and so needs only this
# share of the work that would pay for a kernel.
_WHEN_BUSY = 0.1
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# With the second, sums are reordered, so that loops which add are vectorised too.
_IN_ORDER, _ANY_ORDER = {"fastmath": {"contract"}}, {"fastmath": {"contract", "reassoc"}}
# Counting the references to arrays would take longer than a short step's own work.
_NO_ARRAYS_MADE = {"_nrt": False}

#: For each function that kernels may call, what is compiled in its place, and with which options.
_formulas: dict[Callable[..., Any], tuple[Callable[..., Any], dict[str, Any]]] = {}
_any_layout: list[type] = []
_work: defaultdict[tuple["Kernel", ...], float] = defaultdict(float)
_repeats = ContextVar("repeats", default=1.0)
_can_start_again = ContextVar("can_start_again", default=False)
_log = logging.getLogger("xr_lsquad")


class _Compiler:
    """What this process knows about numba."""

    def __init__(self) -> None:
        #: It is held while numba is imported or compiles.
        self.lock = threading.RLock()
        self.failed = self.busy_at_fork = False

    def give_up(self, error: Exception) -> None:
        """Leave all further work to NumPy."""
        self.failed = True
        _log.info("NumPy is used in place of numba, which failed with %r", error)

    def before_fork(self) -> None:
        """Note whether any thread is within numba, which need not be on our behalf."""
        self.busy_at_fork = "numba" in sys.modules and any(
            str(frame.f_globals.get("__name__")).partition(".")[0] == "numba"
            for innermost in sys._current_frames().values()
            for frame, _ in traceback.walk_stack(innermost)
        )

    def after_fork(self) -> None:
        """A thread that was within numba is gone in the child, and will never release its locks."""
        self.failed |= self.busy_at_fork or not self.lock.acquire(blocking=False)
        self.lock = threading.RLock()


_compiler = _Compiler()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_compiler.before_fork, after_in_child=_compiler.after_fork)


class _NotCompiledError(Exception):
    """A kernel that was to run compiled cannot. `or_numpy` catches this."""


def formula(function: Function) -> Function:
    """Let kernels call `function`, which NumPy can run too."""
    return compiled_as(function)(function)


def inline(function: Function) -> Function:
    """Let kernels call `function`, a short step that neither makes arrays nor returns any."""
    _formulas[function] = function, _IN_ORDER | _NO_ARRAYS_MADE | {"forceinline": True}
    return function


def subroutine(function: Function) -> Function:
    """As `inline`, for a long step, which stays a function of its own."""
    _formulas[function] = function, _IN_ORDER | _NO_ARRAYS_MADE
    return function


def any_layout(named_tuple: type[Tuple]) -> type[Tuple]:
    """Let one compiled form read this NamedTuple's arrays, whatever their strides and flags."""
    _any_layout.append(named_tuple)
    return named_tuple


def compiled_as(scalar: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let kernels call a function, with `scalar` taking its place in them."""

    def register(function: Function) -> Function:
        _formulas[function] = scalar, _ANY_ORDER | {"forceinline": True}
        return function

    return register


class Kernel:
    """A function that runs compiled once `worth_compiling` has said so, and as it is until then."""

    def __init__(
        self, function: Callable[..., Any], seconds: float, plain: bool = False, label: str = ""
    ) -> None:
        self.function, self.seconds, self.plain, self.label = function, seconds, plain, label
        self.chosen = False
        self.variants: dict[tuple[Any, ...], Kernel] = {}
        #: The compiled form for each kind of arguments, and for each signature.
        self._by_kind: dict[Any, Callable[..., Any]] = {}
        self._by_types: dict[Any, Callable[..., Any]] = {}
        self._dispatchers: list[Any] = []
        update_wrapper(self, function)

    def variant(self, *key: Any) -> "Kernel":
        """A copy for arguments of other types, which has to be compiled and paid for on its own."""
        if key not in self.variants:
            self.variants.setdefault(
                key, Kernel(self.function, self.seconds, self.plain, "".join(map(str, key)))
            )
        return self.variants[key]

    def __call__(self, *arguments: Any) -> Any:
        if self._is_wanted():
            if (compiled := self._compiled(arguments)) is not None:
                return compiled(*arguments)
            if _can_start_again.get():
                raise _NotCompiledError
        with np.errstate(all="ignore"):
            return self.function(*arguments)

    def _is_wanted(self) -> bool:
        setting = os.environ.get("XR_LSQUAD_NUMBA")
        return setting != "0" and (self.chosen or setting == "1")

    def is_compiled(self) -> bool:
        """Whether a call now runs the compiled form."""
        return self._is_wanted() and _numba() is not None

    def is_cached(self) -> bool:
        """Whether an earlier process has left the compiled form on disk."""
        try:
            folder = Path(self._jit(cache=True).stats.cache_path)
            return any(folder.glob(f"*.{self._name()}-*.nbi"))
        except Exception:  # There may be no folder that can be read and written.
            return False

    def _compiled(self, arguments: tuple[Any, ...]) -> Callable[..., Any] | None:
        """The compiled form for these arguments, or None if numba fails."""
        kind = _kind(arguments)
        if kind not in self._by_kind and (numba := _numba()) is not None:
            with _compiler.lock:
                try:
                    types = tuple(map(numba.typeof, arguments))
                    if types not in self._by_types:
                        self._by_types[types] = self._compile(types)
                    self._by_kind[kind] = self._by_types[types]
                except Exception as error:
                    _compiler.give_up(error)
        return None if _compiler.failed else self._by_kind[kind]

    def _compile(self, types: tuple[Any, ...]) -> Any:
        """Read the compiled form from the cache, or make it, if need be without the cache."""
        start, dispatcher = time.perf_counter(), None
        try:
            dispatcher = self._jit(cache=True)
            dispatcher.compile(types)
        except Exception:
            # If only writing the cache failed, the compiled form is there nevertheless.
            if dispatcher is None or not dispatcher.signatures:
                with suppress(Exception):
                    # This empties a damaged cache, so that the next process can fill it.
                    self._jit(cache=True).recompile()
                dispatcher = self._jit(cache=False)
                dispatcher.compile(types)
        seconds, name = time.perf_counter() - start, self.function.__name__
        _log.info("Waited %.2f s for numba to compile or load the kernel %s", seconds, name)
        # The dispatcher would look at the arguments again, which is slow for NamedTuples.
        self._dispatchers.append(dispatcher)
        return dispatcher.get_overload(types)

    def _name(self) -> str:
        # numba renews its cache when a kernel's own file changes, but not when a formula's does.
        return f"{self.function.__name__}{self.label}_{_digest()}"

    def _jit(self, cache: bool) -> Any:
        function = _linked(self.function, self._name())
        options = _IN_ORDER | _NO_ARRAYS_MADE if self.plain else _ANY_ORDER
        return _numba().njit(function, cache=cache, nogil=True, **_OPTIONS, **options)


def _kind(arguments: tuple[Any, ...]) -> Any:
    """All that decides the arguments' types in numba. This is far quicker than `numba.typeof`."""
    kinds: list[Any] = [type(arguments)]
    for each in arguments:
        if isinstance(each, np.ndarray):
            kinds += each.dtype, each.ndim, each.flags.num
        else:
            kinds.append(_kind(each) if isinstance(each, tuple) else type(each))
    return tuple(kinds)


def or_numpy(function: Function) -> Function:
    """Start `function` again if numba fails within it. `worth_compiling` then says no.

    Without this, a kernel that cannot be compiled runs as Python, which is slow for plain loops.
    """

    @wraps(function)
    def guarded(*arguments: Any) -> Any:
        token = _can_start_again.set(not _compiler.failed)
        try:
            with suppress(_NotCompiledError):
                return function(*arguments)
            _can_start_again.set(False)
            return function(*arguments)
        finally:
            _can_start_again.reset(token)

    return cast(Function, guarded)


def kernel(seconds: float, plain: bool = False) -> Callable[[Callable[..., Any]], Kernel]:
    """Make a function a `Kernel` that takes about this many `seconds` to compile.

    A `plain` one is compiled as a `subroutine` is, and so must neither make arrays nor return any.
    """
    return lambda function: Kernel(function, seconds, plain)


def worth_compiling(kernels: tuple[Kernel, ...], seconds: float) -> bool:
    """Whether `kernels` run compiled, for work that would take NumPy about this many `seconds`.

    The work adds up over the process until it would have paid for the wait, so the total is never
    much more than twice the better choice. XR_LSQUAD_NUMBA=0 means never, and 1 means always.
    """
    if os.environ.get("XR_LSQUAD_NUMBA") not in ("0", "1"):
        # Threads may lose a little of each other's work here, which only delays the choice.
        expected = _work[kernels] + seconds * _repeats.get()
        _work[kernels] += seconds
        waiting, done = [each for each in kernels if not each.chosen], list(_work.values())
        if waiting and max(expected, sum(done)) >= _TO_LOAD and _numba() is not None:
            wait = sum(each.seconds for each in waiting if not each.is_cached())
            if expected >= wait * (_WHEN_BUSY if max(done) >= wait else 1):
                for each in waiting:
                    each.chosen = True
    return all(each.is_compiled() for each in kernels)


def may_compile() -> bool:
    """Whether numba is installed and allowed, which is found without importing it."""
    return os.environ.get("XR_LSQUAD_NUMBA") != "0" and find_spec("numba") is not None


@contextmanager
def repeated(times: float) -> Iterator[None]:
    """Count the work within as the first of this many like it, such as tiles or dask chunks."""
    token = _repeats.set(_repeats.get() * times)
    try:
        yield
    finally:
        _repeats.reset(token)


def _numba() -> Any:
    """The module, or None if it cannot compile here."""
    if not _compiler.failed and not _load.cache_info().currsize:
        with _compiler.lock:
            try:
                _load()
            except Exception as error:  # It can be absent, fail to load LLVM or refuse this NumPy.
                _compiler.give_up(error)
    return None if _compiler.failed else _load()


@cache
def _load() -> Any:
    import numba
    from numba.extending import typeof_impl

    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set")

    def general_type(fields: tuple[Any, ...], context: Any) -> Any:
        types = [
            own.copy(layout="A", readonly=True) if isinstance(own, numba.types.Array) else own
            for own in map(numba.typeof, fields)
        ]
        return numba.types.BaseTuple.from_types(types, type(fields))

    for named_tuple in _any_layout:
        typeof_impl.register(named_tuple, general_type)
    return numba


def _linked(function: Callable[..., Any], name: str = "") -> Callable[..., Any]:
    """A copy of `function` that calls the compiled forms of the formulas that it names."""
    names = dict(function.__globals__)
    for key in function.__code__.co_names:
        if isinstance(names.get(key), FunctionType) and names[key] in _formulas:
            names[key] = _compiled_formula(names[key])
    copy = FunctionType(function.__code__, names)
    copy.__qualname__ = name or function.__qualname__
    return copy


@cache
def _compiled_formula(function: Callable[..., Any]) -> Any:
    scalar, options = _formulas[function]
    return _load().njit(_linked(scalar), no_cpython_wrapper=True, **_OPTIONS, **options)


@cache
def _digest() -> str:
    """Changes with the formulas, and with the constants that they take from files beside them."""
    folders = {Path(function.__code__.co_filename).parent for function in _formulas}
    paths = sorted(path for folder in folders for path in folder.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]
