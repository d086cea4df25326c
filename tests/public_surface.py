"""Describes the public surface, and finds what a later one has broken.

`python -m tests.public_surface > tests/released/COMMIT.json` pins a release.
"""

import dataclasses
import importlib
import inspect
import json
import re
from importlib.metadata import entry_points
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

PACKAGES = ("airspace", "atcsim", "controllers", "scenarios", "simulator")
_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
_BY_NAME = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")
_PLAIN = (bool, int, float, str, type(None))


def surface():
    """By dotted name: a list of parameters for what can be called, or else a word for its kind."""
    found = {}
    for module in public_modules():
        for name in module.__all__:
            _describe(f"{module.__name__}.{name}", getattr(module, name), found)
    for point in entry_points(group="atcsim.controllers"):
        if point.dist.name == "atcsim":
            found[f"controller {point.name}"] = "controller"
            _describe_keys(f"controller {point.name}", point.load().Options, found)
    _describe_commands(found)
    return dict(sorted(found.items()))


def public_modules():
    root = Path(importlib.import_module("simulator").__file__).parents[1]
    modules = []
    for package in PACKAGES:
        for path in sorted((root / package).rglob("*.py")):
            if re.search(r"^__all__\b", path.read_text("utf-8"), re.MULTILINE):
                name = ".".join(path.relative_to(root).with_suffix("").parts)
                modules.append(importlib.import_module(name.removesuffix(".__init__")))
    return modules


def breaks(released, now):
    """Each way in which a program written against `released` could fail `now`."""
    found = []
    for name, was in released.items():
        if name not in now:
            found.append(f"{name} is gone")
        elif isinstance(was, list) and isinstance(now[name], list):
            found += [f"{name}: {why}" for why in _broken_calls(was, now[name])]
        elif was != now[name]:
            found.append(f"{name} was {was}, and is {now[name]}")
    return found


def _broken_calls(was, now):
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(was):
        if kind.startswith("VAR_"):
            if kind not in [new_kind for _, new_kind, _ in now]:
                yield f"*{name} is gone"
            continue
        if name not in by_name:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = by_name[name]
        if kind in _BY_POSITION and (new_place != place or new_kind not in _BY_POSITION):
            yield f"{name} has lost its position"
        if kind in _BY_NAME and new_kind not in _BY_NAME:
            yield f"{name} can no longer be named"
        if default not in ("required", new_default):
            yield f"the default of {name} was {default}, and is {new_default}"
    known = [name for name, _, _ in was]
    for name, kind, default in now:
        if name not in known and default == "required" and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


def _describe(name, thing, found):
    if not inspect.isclass(thing):
        found[name] = _parameters(thing) if inspect.isroutine(thing) else "value"
        return
    found[name] = _constructor(thing)
    if issubclass(thing, BaseModel):
        _describe_keys(name, thing, found)
    for base in thing.__mro__[1:]:
        if issubclass(base, Exception | tuple):
            found[f"{name} is a {base.__name__}"] = "base"
    if issubclass(thing, tuple):
        # Programs unpack these, so even one more field would break them.
        found[f"{name} unpacks to"] = ", ".join(thing._fields)
    for member in _members(thing):
        value = inspect.getattr_static(thing, member, None)
        is_method = isinstance(value, classmethod | staticmethod) or inspect.isfunction(value)
        found[f"{name}.{member}"] = _parameters(getattr(thing, member)) if is_method else "value"


def _members(kind):
    names = set()
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] in PACKAGES:
            names.update(vars(base), vars(base).get("__annotations__", ()))
            # What the constructor sets is a member too.
            if inspect.isfunction(vars(base).get("__init__")) and not dataclasses.is_dataclass(
                base
            ):
                names.update(re.findall(r"self\.(\w+)(?::.+?)? = ", inspect.getsource(base)))
    protocols = {"__contains__", "__getitem__", "__iter__", "__len__"}
    return [name for name in names if not name.startswith(("_", "model_")) or name in protocols]


def _constructor(kind):
    try:
        parameters = _parameters(kind)
    except ValueError:
        return "class"
    takes_internals = any(name[0] == "_" and need == "required" for name, _, need in parameters)
    return "class" if takes_internals or issubclass(kind, BaseModel) else parameters


def _parameters(function):
    parameters = []
    for one in inspect.signature(function).parameters.values():
        default = repr(one.default) if isinstance(one.default, _PLAIN) else "optional"
        default = "required" if one.default is one.empty else default
        if default == "required" or not one.name.startswith("_"):
            parameters.append([one.name, one.kind.name, default])
    return parameters


def _describe_keys(name, model, found):
    for key, field in model.model_fields.items():
        found[f"{name} key {key}"] = "key"
        for inner in _models_in(field.annotation):
            _describe_keys(f"{name} key {key}", inner, found)


def _models_in(annotation):
    if not get_args(annotation) and inspect.isclass(annotation):
        return [annotation] if issubclass(annotation, BaseModel) else []
    return [model for part in get_args(annotation) for model in _models_in(part)]


def _describe_commands(found):
    from simulator.cli import app

    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        title = f"atcsim {name}".strip()
        arguments = found[title] = []
        for one in command.params:
            if one.param_type_name == "argument":
                arguments.append([one.name, "POSITIONAL_ONLY", "required" if one.required else "-"])
                continue
            if one.required:
                arguments.append([one.opts[0], "KEYWORD_ONLY", "required"])
            for flag in (*one.opts, *one.secondary_opts):
                kind = "repeatable" if one.multiple else "option"
                found[f"{title} {flag}"] = "flag" if one.is_flag else kind


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(what)}" for name, what in surface().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
