"""Finds a user's file that hides one of atcsim's packages, whose names are common words.

It is a package of its own because any of the others may be the hidden one.
"""

import os
import sys
from collections.abc import Iterable
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import TracebackType

PACKAGES = ("simulator", "airspace", "controllers", "scenarios")
ROOT = Path(__file__).resolve().parents[1]


class HiddenPackageError(ImportError):
    """Python finds another module under the name of one of atcsim's packages."""


def refuse_hidden(*packages: str) -> None:
    """Raises HiddenPackageError unless importing each of these would give atcsim's own."""
    for package in packages:
        file = _file_of(package)
        if file is None or _is_ours(package, file):
            continue
        culprit = Path(file).parent if Path(file).stem == "__init__" else Path(file)
        _show_without_traceback()
        raise HiddenPackageError(
            f"{culprit} hides atcsim's package `{package}`: rename it, for example to "
            f"my_{culprit.name}, or keep its folder off Python's import path"
        )


def ours_first(import_path: Iterable[str]) -> list[str]:
    """An import path for a new process: the folders that would hide a package come last."""
    return sorted(map(os.path.abspath, import_path), key=_hides)


def _hides(folder: str) -> bool:
    for package in PACKAGES:
        spec = PathFinder.find_spec(package, [folder])
        if spec and spec.origin and not _is_ours(package, spec.origin):
            return True
    return False


def _file_of(package: str) -> str | None:
    """Where it has been imported from, or would be. No code of the user's is run to find out."""
    if package in sys.modules:
        return getattr(sys.modules[package], "__file__", None)
    spec = find_spec(package)
    return spec.origin if spec else None


def _is_ours(package: str, file: str) -> bool:
    return Path(file).resolve().parent == (ROOT / package).resolve()


def _show_without_traceback() -> None:
    """The error comes during an import, before the command has a chance to catch it."""
    usual = sys.excepthook

    def show(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if isinstance(error, HiddenPackageError):
            print(f"error: {error}", file=sys.stderr)
        else:
            usual(kind, error, trace)

    sys.excepthook = show
