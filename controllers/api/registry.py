"""Finds a controller from its SPEC: a name or `file.py:Class`, then options after commas."""

import difflib
import functools
import inspect
import json
import os
import re
import tomllib
import traceback
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from inspect import Parameter
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from controllers.api.base import Controller
from controllers.api.plug_in_files import run_file

ENTRY_POINT_GROUP = "atcsim.controllers"
# A comma that is outside brackets and quotes.
_OPTION = re.compile(r"""(?:\[(?:[^\[\]]|\[[^\[\]]*\])*\]|"[^"]*"|'[^']*'|[^,])+""")


class SpecError(ValueError):
    """A controller that cannot be found, loaded or given its options."""


class WrongAnswerError(TypeError):
    """A controller has returned, but not with a plan. No line of its code is to blame."""


@dataclass(frozen=True)
class Recipe:
    """Makes instances of one controller with one set of options."""

    label: str
    kind: type[Controller]
    options: Mapping[str, Any]
    instance: Controller | None = None
    """One that the user has made. The others are copies of it."""

    def __call__(self) -> Controller:
        if self.instance is not None:
            return self._copy(self.instance)
        try:
            return self._new()
        except ValidationError as error:
            raise SpecError(f"controller {self.label}: {self._describe(error)}") from None
        except Exception as error:
            raise SpecError(f"controller {self.label} cannot start: {describe(error)}") from error

    def _new(self) -> Controller:
        """A plug-in's own `__init__` gets the options that it asks for. None of them is lost."""
        kind, declared = self.kind, self.kind.Options.model_fields
        if kind.__init__ is Controller.__init__ or not declared:
            return kind(**self.options)
        parameters = inspect.signature(kind.__init__).parameters
        takes_any = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
        asked = {key: one for key, one in self.options.items() if takes_any or key in parameters}
        meant = {key: one for key, one in self.options.items() if key not in parameters}
        meant |= {key: one for key, one in self.options.items() if key in declared}
        if "options" in parameters and parameters["options"].kind is not Parameter.VAR_KEYWORD:
            asked.setdefault("options", kind.Options(**meant))
        controller = kind.__new__(kind, **self.options)
        kind.__init__(controller, **asked)
        misspelt = self.options.keys() - asked.keys() - declared.keys()
        if misspelt or "options" not in vars(controller):
            vars(controller)["options"] = kind.Options(**meant)
        return controller

    def _copy(self, instance: Controller) -> Controller:
        try:
            return deepcopy(instance)
        except Exception as error:
            raise SpecError(
                f"controller {self.label} cannot be copied ({error}), and each sector needs its "
                "own; give the class instead, or give it a __deepcopy__"
            ) from error

    def _describe(self, error: ValidationError) -> str:
        known = list(self.kind.Options.model_fields)
        faults = []
        for fault in error.errors():
            name = ".".join(map(str, fault["loc"]))
            if fault["type"] == "extra_forbidden":
                faults.append(f"it has no option {name}{_choices(name, known, 'options')}")
            else:
                message = fault["msg"].removeprefix("Value error, ")
                faults.append(f"option {name}: {message}" if name else message)
        return "; ".join(faults)


def load_controller(spec: str) -> Controller:
    """A new instance of the controller that a SPEC names. Raises SpecError."""
    return recipe(spec)()


def recipe(spec: str | type[Controller] | Controller, folder: Path = Path()) -> Recipe:
    """`folder` is where a relative file name starts from."""
    if isinstance(spec, type) and issubclass(spec, Controller):
        return Recipe(spec.__name__, spec, {})
    if isinstance(spec, Controller):
        return Recipe(type(spec).__name__ + stated_options(spec), type(spec), {}, spec)
    if not isinstance(spec, str):
        raise SpecError(f"expected a controller's SPEC, class or instance, not {spec!r}")
    target, _, rest = (part.strip() for part in spec.partition(","))
    options = {}
    for option in _OPTION.findall(rest):
        key, equals, value = (part.strip() for part in option.partition("="))
        if not equals or not key:
            raise SpecError(f"controller {spec}: write the option {option!r} as KEY=VALUE")
        options[key] = _option_value(value)
    found = _from_file(target, folder) if _is_file(target) else _from_entry_point(target)
    if not (isinstance(found, type) and issubclass(found, Controller)):
        raise SpecError(f"controller {target} is not a subclass of controllers.Controller")
    return Recipe(spec, found, options)


def stated_options(controller: Controller) -> str:
    """The end of its SPEC: each option that is not at its default, after a comma."""
    stated = {}
    # A plug-in may keep anything under that name.
    with suppress(Exception):
        stated = controller.options.model_dump(mode="json", exclude_defaults=True)
    return "".join(f",{key}={_as_toml(value)}" for key, value in stated.items())


def _as_toml(value: object) -> str:
    return json.dumps(value, separators=(",", "="), ensure_ascii=False)


def named_files(spec: object) -> list[str]:
    """The Python files that a SPEC names, itself or in an option that holds another SPEC."""
    if isinstance(spec, dict | list):
        items = spec.values() if isinstance(spec, dict) else spec
        return [file for item in items for file in named_files(item)]
    if not isinstance(spec, str):
        return []
    target, _, rest = (part.strip() for part in spec.partition(","))
    values = [_option_value(one.partition("=")[2].strip()) for one in _OPTION.findall(rest)]
    return ([_file_and_class(target)[0]] if _is_file(target) else []) + named_files(values)


def _file_and_class(target: str) -> tuple[str, str]:
    return (target, "") if target.endswith(".py") else target.rpartition(":")[::2]


def _is_file(target: str) -> bool:
    return target.endswith(".py") or ".py:" in target


@functools.cache
def installed() -> Mapping[str, EntryPoint]:
    points = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point for point in sorted(points, key=lambda point: point.name)}


def describe(error: BaseException) -> str:
    """One line for a plug-in's exception: its kind, its message and where it was raised."""
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, WrongAnswerError):
        return f"TypeError: {error}"
    if isinstance(error, SyntaxError) or not frames:
        return f"{type(error).__name__}: {error}"
    # The plug-in's own line says more than one inside a library that it called.
    root = Path(__file__).parents[2]
    ours = tuple(f"{root / name}{os.sep}" for name in ("airspace", "controllers", "simulator"))
    outside = (one.filename for one in frames if not one.filename.startswith((*ours, "<")))
    file = next(outside, frames[-1].filename)
    line = next(one.lineno for one in reversed(frames) if one.filename == file)
    place = f"{Path(file).name}, line {line}"
    return f"{type(error).__name__}: {error} ({place})"


def _option_value(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _choices(wrong: str, known: list[str], plural: str) -> str:
    if close := difflib.get_close_matches(wrong, known, n=1):
        return f"; did you mean {close[0]}?"
    return f"; the {plural} are {', '.join(known)}" if known else ""


def _from_entry_point(name: str) -> object:
    if name not in installed():
        hint = _choices(name, list(installed()), "controllers")
        raise SpecError(f"there is no controller named {name!r}{hint}")
    try:
        return _loaded(installed()[name])
    except (Exception, SystemExit) as error:
        raise SpecError(f"controller {name} cannot be loaded: {describe(error)}") from error


@functools.cache
def _loaded(point: EntryPoint) -> object:
    return point.load()


def _from_file(target: str, folder: Path) -> object:
    file, class_name = _file_and_class(target)
    path = (folder / Path(file).expanduser()).resolve()
    if not path.is_file():
        raise SpecError(f"{file}: there is no such file")
    try:
        module = run_file(path)
    except (Exception, SystemExit) as error:
        raise SpecError(f"{file} cannot be loaded: {describe(error)}") from error
    if class_name and hasattr(module, class_name):
        return getattr(module, class_name)
    defined = [
        label
        for label, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, Controller) and kind.__module__ == module.__name__
    ]
    if class_name:
        raise SpecError(f"{file} has no {class_name}{_choices(class_name, defined, 'controllers')}")
    if len(defined) != 1:
        raise SpecError(f"{file} defines {len(defined)} controllers; name one as {file}:Class")
    return getattr(module, defined[0])
