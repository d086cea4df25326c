"""Runs a plug-in's file so that it can import the modules beside it, and finds what it imports.

The folder is never put on Python's path. There it could hide other packages, and two plug-ins that
each have a `helper.py` would get the same one.
"""

import ast
import builtins
import functools
import hashlib
import importlib.util
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from atcsim_guard import PACKAGES

_NEVER_BESIDE = {*sys.stdlib_module_names, *PACKAGES, "atcsim", "atcsim_guard", "__main__"}
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def run_file(path: Path) -> ModuleType:
    """A new module. Those beside it are run again only if one of them has been edited."""
    neighbours = _Neighbours(path.parent, sources_beside(path))
    if path not in _LATEST or _LATEST[path].sources != neighbours.sources:
        _LATEST[path] = neighbours
    name = f"atcsim_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    loader = _Loader(name, path, _LATEST[path])
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None, "it was given a loader"
    # Dataclasses and pydantic look the module up by name while it runs.
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    with _LATEST[path].importable():
        loader.exec_module(module)
    return module


def sources_beside(path: Path) -> dict[Path, bytes]:
    """The modules in a file's folder that it imports, directly or not, with what each holds."""
    return imported_sources(path, [str(path.parent)])


def imported_sources(path: Path, folders: Sequence[str]) -> dict[Path, bytes]:
    """The same in several folders. Python's own modules and installed libraries are left out."""
    sources, seen = {path: path.read_bytes()}, set(_NEVER_BESIDE)
    waiting = [path]
    while waiting:
        names = _imported_names(sources[waiting.pop()]) - seen
        seen |= names
        for name in sorted(names):
            for file in _files_of(name, folders):
                if file not in sources:
                    sources[file] = file.read_bytes()
                    waiting.append(file)
    del sources[path]
    return sources


def is_library(file: str | Path) -> bool:
    """Whether a file was put in its place by an installer."""
    return not _LIBRARY_FOLDERS.isdisjoint(Path(file).parts)


def loaded_modules() -> list[ModuleType]:
    """Those that another process could not import by their names."""
    return [one for one in [*sys.modules.values()] if _is_ours(one)]


class _Neighbours:
    """The modules beside one plug-in. It is a finder for `sys.meta_path`."""

    def __init__(self, folder: Path, sources: dict[Path, bytes]) -> None:
        self.sources, self._folder = sources, folder
        self._names = {file.relative_to(folder).parts[0].removesuffix(".py") for file in sources}
        self._modules: dict[str, ModuleType] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.partition(".")[0] not in self._names:
            return None
        importlib.invalidate_caches()
        spec = PathFinder.find_spec(name, path or [str(self._folder)])
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, Path(spec.loader.path), self)
        elif spec and spec.submodule_search_locations:
            # A folder with no __init__.py would otherwise be looked for again on Python's path.
            spec.submodule_search_locations = list(spec.submodule_search_locations)
            spec.loader_state = self
        return spec

    def import_(self, name: str, *arguments: Any, **keywords: Any) -> ModuleType:
        """What `import` does in the plug-in, also in a function that is called much later."""
        relative = len(arguments) > 3 and arguments[3]
        if not relative and name.partition(".")[0] not in self._names:
            return builtins.__import__(name, *arguments, **keywords)
        with self.importable():
            return builtins.__import__(name, *arguments, **keywords)

    @contextmanager
    def importable(self) -> Iterator[None]:
        """They stay in `sys.modules` afterwards, for pickle, unless the program has its own."""
        if not self._names or self in sys.meta_path:
            yield
            return
        programs = {}
        for name, module in self._under_our_names().items():
            if not _is_ours(module) and self._is_beside(module):
                continue
            del sys.modules[name]
            if not _is_ours(module):
                programs[name] = module
        for name, module in self._modules.items():
            sys.modules.setdefault(name, module)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules = self._under_our_names()
            sys.modules.update(programs)

    def _under_our_names(self) -> dict[str, ModuleType]:
        modules = [*sys.modules.items()]
        return {name: one for name, one in modules if name.partition(".")[0] in self._names}

    def _is_beside(self, module: ModuleType) -> bool:
        place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
        depth = module.__name__.count(".") + (Path(place).name == "__init__.py")
        return Path(place).resolve().parents[depth : depth + 1] == (self._folder,)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: Path, neighbours: _Neighbours) -> None:
        super().__init__(name, str(path))
        self._neighbours = neighbours

    def exec_module(self, module: ModuleType) -> None:
        if self._neighbours.sources:
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._neighbours.import_}
        # Compiled afresh: cached bytecode would miss an edit made within the same second.
        path = Path(self.path)
        source = self._neighbours.sources.get(path) or path.read_bytes()
        exec(compile(source, path, "exec"), vars(module))


_LATEST: dict[Path, _Neighbours] = {}


def _is_ours(module: object) -> bool:
    # Through its dictionary, because any attribute would wake a library's lazy module.
    spec = vars(module).get("__spec__") if type(module) is ModuleType else None
    return isinstance(spec, ModuleSpec) and (
        isinstance(spec.loader, _Loader) or isinstance(spec.loader_state, _Neighbours)
    )


@functools.lru_cache(maxsize=256)
def _imported_names(source: bytes) -> frozenset[str]:
    names = []
    # Running a file that cannot be parsed gives the better message.
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Import(names=aliases):
                    names += [alias.name for alias in aliases]
                case ast.ImportFrom(module=str(name), level=0):
                    names.append(name)
                case ast.Call(
                    func=ast.Name(id="import_module") | ast.Attribute(attr="import_module"),
                    args=[ast.Constant(value=str(name)), *_],
                ):
                    names.append(name)
    return frozenset(name.partition(".")[0] for name in names if name[:1] not in ".")


def _files_of(name: str, folders: Sequence[str]) -> list[Path]:
    if _is_installed(name):
        return []
    for folder in map(Path, folders):
        package, module = folder / name, folder / f"{name}.py"
        files = [module] if module.is_file() else []
        if (package / "__init__.py").is_file() or (package.is_dir() and not files):
            files = sorted(file for file in package.rglob("*.py") if file.is_file())
        if files:
            return files
    return []


@functools.cache
def _is_installed(name: str) -> bool:
    spec = PathFinder.find_spec(name, [folder for folder in sys.path if is_library(folder)])
    return bool(spec and spec.origin)
