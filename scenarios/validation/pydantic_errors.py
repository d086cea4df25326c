"""Puts pydantic's validation errors into plain words."""

import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from scenarios.model.keys import ScenarioKeys
from scenarios.text.locations import Fault, KeyPath, Unreadable
from scenarios.text.messages import counted, listed, nearest, shown

_DEMANDS = {
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "finite_number": "a finite number",
    "literal_error": "{expected}",
}
_KINDS = {
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list in [ ]",
    "list": "a list in [ ]",
    "dict": "a table of keys",
    "model": "a table of keys",
}
_MARKERS = re.compile(r"<\w+>|\[key\]")
_SECTORS_FILE = "sectors_file"


def explain(error: ValidationError, model: type[BaseModel] = ScenarioKeys) -> list[Fault]:
    """One fault for each mistake."""
    faults: list[Fault] = []
    misspelt: set[KeyPath] = set()
    for detail in error.errors(include_url=False):
        path = tuple(key for key in detail["loc"] if not _MARKERS.fullmatch(str(key)))
        why: str | None
        if detail["type"] == "extra_forbidden":
            *table, key = detail["loc"]
            meant, hint = _meant(str(key), _model_at(model, tuple(table)))
            misspelt.add((*table, meant))
            path, why = detail["loc"], f"unknown key; {hint}"
        elif detail["type"] == "missing" and isinstance(path[-1], int):
            path, why = path[:-1], f"has only {counted(len(detail['input']), 'number')}"
        else:
            why = _why(detail, path)
        if why:
            faults.append(Fault(_as_written(path), why))
    return [fault for fault in dict.fromkeys(faults) if fault.path not in misspelt]


def _as_written(path: KeyPath) -> KeyPath:
    """Most points of a route are bare, without the key `to`."""
    return (*path[:4], *path[5:]) if path[2:5:2] == ("route", "to") and path[5:] else path


def _why(detail: ErrorDetails, path: KeyPath) -> str | None:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if isinstance(value, Unreadable):
        return value.why
    match kind:
        case "missing":
            return "is missing"
        case "value_error":
            return str(context["error"])
        case "string_too_short":
            return "is empty"
        case "string_too_long":
            return f"is longer than {context['max_length']} characters"
        case "too_short":
            # Pydantic does not count the items that have faults of their own.
            if hasattr(value, "__len__") and len(value) >= context["min_length"]:
                return None
            return f"needs at least {counted(context['min_length'], 'item')}"
        case "too_long":
            return f"takes {context['max_length']} items, not {context['actual_length']}"
        case "model_type" | "tuple_type" if "route" in path[-3:-1]:
            return f"must be the name of a fix or a position in [ ], not {shown(value)}"
        case "less_than_equal" if "level" in str(path[-2:]) and context["le"] == 999:
            return f"must be at most 999, not {shown(value)}; a flight level is in hundreds of feet"
    if kind in _DEMANDS:
        demand = _DEMANDS[kind].format(**context).replace("'", '"')
    else:
        demand = _KINDS.get(kind.partition("_")[0], "something else")
    return f"must be {demand}, not {shown(value)}"


def _meant(key: str, model: type[BaseModel]) -> tuple[str, str]:
    """The key that an unknown one stands for, if any, and advice."""
    known = [*model.model_fields, *([_SECTORS_FILE] if model is ScenarioKeys else [])]
    if key in known:
        return "", "only a TOML file can state it, so use --sectors"
    if model is not ScenarioKeys and key in ScenarioKeys.model_fields:
        return "", "it belongs at the top of the file, above the first [table]"
    for table, field in model.model_fields.items():
        if isinstance(field.default, BaseModel) and key in type(field.default).model_fields:
            return "", f"did you mean {table}.{key}?"
    without_unit = next((one for one in known if one.rpartition("_")[0] == key), None)
    if close := without_unit or nearest(key, known):
        return close, f"did you mean {close}?"
    return "", f"the keys here are {listed(known, most=len(known))}"


def _model_at(model: type[BaseModel], path: KeyPath) -> type[BaseModel]:
    for key in path:
        if isinstance(key, str) and key in model.model_fields:
            model = next(_models_in(model.model_fields[key].annotation), model)
    return model


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
