"""What made a result."""

import functools
import platform
from importlib.metadata import PackageNotFoundError, version

# Those that draw the numbers, compute the geometry or solve for a plan.
_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "llvmlite",
    "simpy",
    "shapely",
    "pyproj",
    "highspy",
    "cvxpy",
    "clarabel",
    "openap",
)


def versions() -> dict[str, str | None]:
    """Of atcsim, Python and the libraries that bear on the figures. None for one that is absent."""
    found = {"atcsim": _version("atcsim"), "python": platform.python_version()}
    return found | {name: _version(name) for name in _LIBRARIES}


@functools.cache
def _version(name: str) -> str | None:
    try:
        return version(name)
    except PackageNotFoundError:
        return None
