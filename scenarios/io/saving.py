"""Writes a scenario as compact TOML that reads back exactly."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from scenarios.errors import InputError
from scenarios.io.files import atomic_write
from scenarios.model.keys import Leg
from scenarios.model.wind import utc_text
from scenarios.scenario import Scenario

NOTES_FILE = "import-notes.txt"

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t", "\r": "\\r"}
_WIDTH = 100
_INDENT = "  "


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Writes a scenario to a file that `load_scenario` reads back.

    It replaces the file whole, or not at all. Keys that have their default are left out.
    """
    folder = Path(path).absolute().parent
    # A wind file in the same folder can then be moved along with it.
    if scenario.wind_file:
        wind_file = Path(scenario.wind_file).absolute()
        near = wind_file.relative_to(folder) if wind_file.is_relative_to(folder) else wind_file
        scenario = scenario.model_copy(update={"wind_file": near.as_posix()})
    try:
        with atomic_write(path) as stream:
            stream.writelines(f"{line}\n" for line in _lines(scenario))
    except IsADirectoryError:
        raise InputError(path, "is a folder, not a file") from None
    except (NotADirectoryError, FileExistsError):
        raise InputError(path, "lies under a file, not in a folder") from None
    except UnicodeEncodeError:
        raise InputError(scenario.source, "holds text that is not valid Unicode") from None


def save_notes(scenario: Scenario, path: Path) -> None:
    """Writes the whole list, if the scenario's notes are cut short."""
    if scenario._notes_in_full:
        with atomic_write(path) as stream:
            stream.writelines(f"{note}\n" for note in scenario._notes_in_full)


def _lines(scenario: Scenario) -> Iterator[str]:
    # Without its name, the scenario would come back under that of its file.
    keys = {"format_version": scenario.format_version, "name": scenario.name} | _stated(scenario)
    sections: dict[str, Any] = {key: value for key, value in keys.items() if _is_section(value)}
    yield from _pairs({key: value for key, value in keys.items() if key not in sections})
    for key, value in sections.items():
        if isinstance(value, tuple):
            for item in value:
                yield f"\n[[{key}]]"
                yield from _pairs(_stated(item))
        else:
            yield f"\n[{key}]"
            yield from _pairs(_stated(value))


def _is_section(value: object) -> bool:
    if isinstance(value, tuple):
        return bool(value) and isinstance(value[0], BaseModel)
    return isinstance(value, BaseModel | Mapping)


def _stated(table: BaseModel | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(table, Mapping):
        return dict(table)
    fields = type(table).model_fields
    return {key: value for key, value in table if key not in fields or value != fields[key].default}


def _pairs(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if key in ("reports", "holes") and isinstance(value[0], tuple):
            yield f"{key} = ["
            yield from (f"{_INDENT}{toml_value(item)}," for item in value)
            yield "]"
        elif len(line := f"{_key(key)} = {toml_value(value)}") > _WIDTH and key == "boundary":
            yield from _wrapped(key, value) if isinstance(value, tuple) else [line]
        else:
            yield line


def _wrapped(key: str, items: Sequence[object]) -> Iterator[str]:
    yield f"{key} = ["
    line = _INDENT
    for text in map(toml_value, items):
        if len(line) + len(text) >= _WIDTH:
            yield line.rstrip()
            line = _INDENT
        line += f"{text}, "
    yield line.rstrip()
    yield "]"


def toml_value(value: object) -> str:
    match value:
        case bool():
            return str(value).lower()
        case float():
            return repr(float(value)).removesuffix(".0")
        case int():
            return str(value)
        case str():
            return _quoted(value)
        case datetime():
            return utc_text(value)
        case tuple() | list():
            return f"[{', '.join(map(toml_value, value))}]"
        case Leg() if _stated(value).keys() == {"to"}:
            return toml_value(value.to)
        case BaseModel() | Mapping():
            pairs = (f"{_key(key)} = {toml_value(item)}" for key, item in _stated(value).items())
            return f"{{ {', '.join(pairs)} }}"
    raise TypeError(f"TOML cannot hold {value!r}")


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _quoted(key)


def _quoted(text: str) -> str:
    return f'"{"".join(map(_escaped, text))}"'


def _escaped(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    # A lone surrogate has no escape. Left as it is, it fails to encode.
    if character.isprintable() or "\ud800" <= character <= "\udfff":
        return character
    code = ord(character)
    return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"
