"""The compiled inner loops. Each module is loaded, and Numba with it, when it is first used.

A kernel allocates nothing. It writes into an array that it is given, and answers FULL if that is
too small.
"""

import functools
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from airspace.kernels import alerting as alerting
    from airspace.kernels import believing as believing
    from airspace.kernels import flying as flying
    from airspace.kernels import regions as regions
    from airspace.kernels import searching as searching
    from airspace.kernels import seeding as seeding
    from airspace.kernels import watching as watching

_MODULES = ("alerting", "believing", "flying", "regions", "searching", "seeding", "watching")


@functools.cache
def load() -> None:
    """Loads now those that any run may need, so that no timed step waits for that."""
    for name in ("believing", "flying", "searching"):
        import_module(f"{__name__}.{name}")


if not TYPE_CHECKING:

    def __getattr__(name: str) -> ModuleType:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(f"{__name__}.{name}")
