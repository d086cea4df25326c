"""An air-traffic simulator for conflict-resolution research.

It has every public name of `simulator`, `scenarios`, `controllers` and `airspace`:

    import atcsim

    result = atcsim.run("demo", "layered")
"""

import importlib as _importlib
from typing import TYPE_CHECKING

import atcsim_guard as _guard

_guard.refuse_hidden(*_guard.PACKAGES)

__version__: str

if TYPE_CHECKING:
    from airspace import *  # noqa: F403
    from controllers import *  # noqa: F403
    from scenarios import *  # noqa: F403
    from simulator import *  # noqa: F403
else:
    # Names load on first use, so that `atcsim --help` does not wait for NumPy.

    def _packages():
        # The import path may have changed since this module was loaded.
        _guard.refuse_hidden(*_guard.PACKAGES)
        return map(_importlib.import_module, _guard.PACKAGES)

    def _look_up(name: str) -> object:
        if name == "__version__":
            return _importlib.import_module("importlib.metadata").version("atcsim")
        if name == "__all__":
            return sorted({public for package in _packages() for public in package.__all__})
        if not name.startswith("_"):
            for package in _packages():
                if name in package.__all__:
                    return getattr(package, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __getattr__(name: str) -> object:
        globals()[name] = found = _look_up(name)
        return found

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
