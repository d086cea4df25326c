"""Digests of controllers' code, so that a study is not resumed after that has been edited."""

import ast
import dis
import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import cloudpickle
from pydantic import BaseModel

from atcsim_guard import PACKAGES
from controllers.api.plug_in_files import imported_sources, is_library
from controllers.api.registry import Recipe

_PYTHONS_OWN = Path(ast.__file__).parent
_MODEL_SUFFIXES = (".zip", ".npz", ".npy", ".pt", ".pth", ".onnx", ".pkl", ".safetensors", ".keras")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def source_file(kind: type) -> Path | None:
    try:
        file = Path(inspect.getfile(kind))
    except (TypeError, OSError):
        return None
    return file if file.is_file() else None


def code_digest(kind: type) -> str:
    """Of the class and its bases, with their packages and the user's modules that they import."""
    files: set[Path] = set()
    parts: list[bytes] = []
    for one in kind.__mro__:
        package = one.__module__.partition(".")[0]
        if package in sys.stdlib_module_names:
            continue
        file = source_file(one)
        # No file tells what a notebook's class is, or what a function made its class from.
        if package == "__main__" or "<locals>" in one.__qualname__ or file is None:
            parts.append(" ".join(_described(one, one.__module__, set())).encode(errors="replace"))
        if file:
            folders = getattr(sys.modules.get(package), "__path__", ())
            files.update([file], *(Path(folder).rglob("*.py") for folder in folders))
            if _is_users(package, file):
                files.update(_imported_by(file))
    parts += sorted(file.read_bytes() for file in files if file.is_file())
    return digest(b"\0".join(parts))


def inputs_digest(recipe: Recipe) -> str:
    """Of what an instance holds, and of the trained models that its options or its file name."""
    names, folders, parts = list(recipe.options.values()), [Path()], []
    if recipe.instance is not None:
        state = dict(vars(recipe.instance))
        # The label has the options, and a notebook's classes are pickled anew in each process.
        if isinstance(options := state.get("options"), BaseModel):
            names += dict(options).values()
            del state["options"]
        parts.append(cloudpickle.dumps(state))
    file = source_file(recipe.kind)
    if file and _is_users(recipe.kind.__module__, file):
        folders.append(file.parent)
        with suppress(SyntaxError, ValueError):
            nodes = ast.walk(ast.parse(file.read_bytes()))
            names += [node.value for node in nodes if isinstance(node, ast.Constant)]
    for name in names:
        if isinstance(name, str | Path) and str(name).endswith(_MODEL_SUFFIXES):
            for folder in folders:
                with suppress(OSError, ValueError):
                    parts.append((folder / name).read_bytes())
                    break
    return digest(b"\0".join(parts))


def _is_users(module: str, file: Path) -> bool:
    package = module.partition(".")[0]
    return package not in {*sys.stdlib_module_names, *PACKAGES, "atcsim"} and not is_library(file)


def _imported_by(file: Path) -> list[Path]:
    folders = [str(file.parent)]
    for folder in sys.path:
        if not is_library(folder) and not Path(folder).is_relative_to(_PYTHONS_OWN):
            folders.append(folder)
    return list(imported_sources(file, folders))


def _described(thing: object, module: str, seen: set[int]) -> Iterator[str]:
    """The code and plain values that a thing reaches in its module, alike in every process."""
    if isinstance(thing, str | bytes | int | float | None):
        yield repr(thing)
    elif isinstance(thing, set | frozenset):
        yield from sorted(" ".join(_described(one, module, set(seen))) for one in thing)
    elif isinstance(thing, tuple):
        for one in thing:
            yield from _described(one, module, seen)
    elif id(thing) not in seen:
        seen.add(id(thing))
        yield from _described(tuple(_parts(thing, module)), module, seen)


def _parts(thing: object, module: str) -> Iterator[object]:
    if isinstance(thing, list | dict):
        yield from thing.items() if isinstance(thing, dict) else thing
    elif isinstance(thing, CodeType):
        yield from (thing.co_code, thing.co_consts, thing.co_names)
    elif isinstance(thing, staticmethod | classmethod):
        yield thing.__func__
    elif isinstance(thing, property):
        yield thing.fget
    elif isinstance(thing, FunctionType) and thing.__module__ == module:
        yield from (thing.__code__, thing.__defaults__, thing.__kwdefaults__)
        yield from (thing.__globals__.get(name) for name in _globals(thing.__code__))
        for cell in thing.__closure__ or ():
            with suppress(ValueError):
                yield cell.cell_contents
    elif isinstance(thing, type) and thing.__module__ == module:
        if issubclass(thing, BaseModel):
            yield from ((name, field.default) for name, field in thing.model_fields.items())
        # What Python and pydantic keep in a class changes as the class is used.
        yield from (
            (name, value)
            for name, value in vars(thing).items()
            if not name.startswith("__") or isinstance(value, FunctionType)
        )
    elif type(thing).__module__ == "numpy" and hasattr(thing, "tobytes"):
        yield thing.tobytes()
    elif isinstance(thing, ModuleType | FunctionType | type):
        home = inspect.getmodule(thing)
        file = Path(getattr(home, "__file__", None) or "")
        if home and file.is_file() and _is_users(home.__name__, file):
            yield from (one.read_bytes() for one in (file, *_imported_by(file)))


def _globals(code: CodeType) -> Iterator[str]:
    yield from (one.argval for one in dis.get_instructions(code) if one.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals(inner)
