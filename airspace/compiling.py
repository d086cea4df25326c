"""Compiles inner loops with Numba, and keeps the machine code for the next process.

Numba's own cache looks only at the file of the function that it holds, so it would go on serving
code that was built from an older version of another file. This one also looks at all that the file
imports from the project. Where nothing can be written, each process compiles for itself.
"""

import functools
import hashlib
import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
# Without reference counts, a row of an array costs nothing to take.
_BARE: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_KEPT_ALIVE: list[object] = []


class _Stopwatch:
    """Compiling one function compiles those that it calls, and that must count once."""

    def __init__(self) -> None:
        self.total_s = 0.0
        self._depth = 0

    @contextmanager
    def running(self) -> Iterator[None]:
        started = time.perf_counter()
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
            if not self._depth:
                self.total_s += time.perf_counter() - started


_STOPWATCH = _Stopwatch()


def compiling_s() -> float:
    """How long this process has spent on compiling and loading, which is no controller's time."""
    return _STOPWATCH.total_s


def compiled(function: Function, **options: Any) -> Function:
    """The function as machine code, which is built or loaded when it is first called."""
    with _STOPWATCH.running():
        import numba

        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return function
        dispatcher = numba.njit(**options)(function)
        dispatcher._cache = _Cache(function)
    dispatcher.compile = _STOPWATCH.running()(dispatcher.compile)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Like `compiled`, for a function that is too hot to be called."""
    return compiled(function, inline="always")


def kernel(function: Function) -> Function:
    """Machine code for the annotated types alone, built or loaded now. Only Python can call it.

    Its arguments are taken for what the annotations say, because checking them would cost more
    than most kernels do. So arrays must be contiguous, row by row. It cannot
    allocate, and a division by zero gives infinity or NaN.
    """
    dispatcher: Any = compiled(function, **_BARE)
    if dispatcher is function:
        return function
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    _KEPT_ALIVE.append(dispatcher)
    return cast(Function, dispatcher.compile(tuple(map(_numba_type, hints.values()))))


def step(function: Function) -> Function:
    """A part of kernels, which is built with them. Only they can call it."""
    with _STOPWATCH.running():
        import numba

        options: dict[str, Any] = _BARE | {"no_cpython_wrapper": True}
        dispatcher = numba.njit(**options)(function)
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    # Numba would build it anew for each constant that it is called with.
    for_types = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: for_types(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return cast(Function, dispatcher)


def _numba_type(hint: Any) -> Any:
    from numba import types

    if get_origin(hint) is Annotated:
        number, axes = hint.__metadata__
        return types.Array(getattr(types, number), axes, "C")
    if get_origin(hint) is tuple:
        return types.Tuple([_numba_type(one) for one in get_args(hint)])
    if hint in (int, float):
        return types.intp if hint is int else types.float64
    members = get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(one) for one in members], hint)


class _Cache:
    """What Numba asks for a function's code before it compiles, and gives the code afterwards."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = None
        # A file that is unreadable or damaged is as good as none.
        with suppress(Exception):
            found = self._on_disk.load_overload(signature, context) if self._on_disk else None
        if found is None:
            _say_compiling(kept=self._on_disk is not None)
        return found

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):
            if self._on_disk:
                self._on_disk.save_overload(signature, code)

    @functools.cached_property
    def _on_disk(self) -> Any:
        from numba.core.caching import FunctionCache

        try:
            cache = FunctionCache(self._function)
        except (RuntimeError, OSError):
            return None
        file = Path(self._function.__code__.co_filename)
        root = file.parents[self._function.__module__.count(".")]
        cache._cache_file._source_stamp = _digest(file, root)
        return cache


@functools.cache
def _say_compiling(*, kept: bool) -> None:
    when = (
        "Later runs will not wait for this."
        if kept
        else "No folder can be written to keep them, so set NUMBA_CACHE_DIR to one that can."
    )
    logging.getLogger("atcsim").warning("atcsim is compiling its inner loops. %s", when)


@functools.cache
def _digest(file: Path, root: Path) -> str:
    """Of a file, and of all under `root` that it imports, directly or not."""
    sources: dict[Path, bytes] = {}
    waiting = [file]
    while waiting:
        path = waiting.pop()
        if path in sources or not path.is_file():
            continue
        sources[path] = path.read_bytes()
        for module, names in _IMPORT.findall(sources[path]):
            place = root.joinpath(*module.decode().split("."))
            waiting.append(place.with_suffix(".py"))
            waiting += [place / f"{name.decode()}.py" for name in re.findall(rb"\w+", names)]
    return hashlib.sha256(b"\0".join(sources.values())).hexdigest()
