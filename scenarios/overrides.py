"""Overrides: other values for a scenario's keys, named by dotted paths."""

import csv
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from scenarios.errors import InputError
from scenarios.text.messages import printable, shown

OVERRIDE = "override"
"""The source of faults that lie in an override."""


def parse_override(text: str) -> tuple[str, object]:
    """Splits KEY=VALUE. The value is TOML, and a bare word is a string."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals or not value:
        raise InputError(OVERRIDE, f"{shown(text)} is not KEY=VALUE, such as separation_nm=3")
    try:
        parsed = tomllib.loads(f"value = {value}")
    except (ValueError, RecursionError):
        parsed = {}
    if len(parsed) == 1:
        return key, parsed["value"]
    if value[0] in "[{\"'":
        why = 'is not a TOML value, such as [330, 350], "two words" or {bank_deg = 20}'
        raise InputError(OVERRIDE, f"{printable(key)}: {shown(value)} {why}")
    return key, value


def parse_sweep(text: str) -> tuple[str, list[object]]:
    """Splits KEY=A,B,C or KEY=[A, B, C]. Values are as in an override."""
    key, _, values = (part.strip() for part in text.partition("="))
    if not key or not values:
        raise InputError("sweep", f"{shown(text)} is not KEY=A,B,C, such as separation_nm=3,5")
    if not set(values) & set("[{\"'"):
        return key, [parse_override(f"{key}={value}")[1] for value in values.split(",")]
    listed = parse_override(f"{key}=[{values}]")[1]
    assert isinstance(listed, list), "what stands in brackets is a list"
    return key, listed[0] if len(listed) == 1 and isinstance(listed[0], list) else listed


def overridden(data: dict[str, Any], overrides: Mapping[str, object]) -> dict[str, Any]:
    """A scenario's keys with the overrides applied in order. `data` is left as it is."""
    faults = []
    for key, value in overrides.items():
        try:
            data = _replaced(data, _split(key), 0, value)
        except ValueError as error:
            faults.append(printable(f"{key}: {error}"))
    if faults:
        raise InputError(OVERRIDE, faults)
    return data


def _split(key: str) -> list[str]:
    """The parts of a dotted path. Double quotes keep a name that holds a dot in one piece."""
    try:
        parts = [part.strip() for part in next(csv.reader([key], delimiter=".", strict=True))]
    except csv.Error:
        parts = []
    if not 0 < len(parts) < 20 or not all(parts):
        raise ValueError("is not a dotted path, such as performance.pilot_delay_s")
    return parts


def _replaced(node: object, path: Sequence[str], depth: int, value: object) -> Any:
    if depth == len(path):
        return value
    key, here = path[depth], ".".join(path[:depth])
    if depth == 4 and path[2] == "route" and isinstance(node, str | list | tuple):
        node = {"to": node}
    if here == "uncertainty" and isinstance(node, str):
        node = {} if node == "none" else {"preset": node}
    if node is None and key.isdecimal() and path[0] not in ("fixes", "sector_controllers"):
        node = []
    if isinstance(node, list | tuple):
        if not node:
            raise ValueError(f"{here} has no items; set it as a whole")
        if not key.isdecimal() or int(key) >= len(node):
            raise ValueError(f"the items of {here} are numbered from 0 to {len(node) - 1}")
        items = list(node)
        items[int(key)] = _replaced(items[int(key)], path, depth + 1, value)
        return items
    if node is not None and not isinstance(node, Mapping | BaseModel):
        raise ValueError(f"{here} is a single value, with no keys inside it")
    table = {} if node is None else dict(node)
    return table | {key: _replaced(table.get(key), path, depth + 1, value)}
