"""Turns the positions that a scenario writes in degrees, minutes and seconds into numbers."""

from collections.abc import Callable, Container
from functools import partial
from typing import Any

from scenarios.text import angles
from scenarios.text.locations import Unreadable

# The keys that lead to positions. A star stands for each item of a list or a table.
_PATHS = (
    ("fixes", "*"),
    ("flights", "*", "route", "*"),
    ("sectors", "*", "boundary", "*"),
    ("sectors", "*", "holes", "*", "*"),
    ("wind", "*", "at"),
)


def with_numeric_positions(data: Any) -> Any:
    """A scenario's keys, which need not be valid yet. The name of a fix stays a name."""
    if not isinstance(data, dict):
        return data
    fixes = data["fixes"] if isinstance(data.get("fixes"), dict) else {}
    geographic = data.get("coordinates") == "geographic"
    for path in _PATHS:
        names = fixes if "route" in path else ()
        data = _changed(data, path, partial(_numeric, names=names, geographic=geographic))
    return data


def _changed(node: Any, path: tuple[str, ...], change: Callable[[Any], Any]) -> Any:
    if not path:
        return change(node)
    key, rest = path[0], path[1:]
    if key == "*" and isinstance(node, list | tuple):
        return [_changed(item, rest, change) for item in node]
    if key == "*" and isinstance(node, dict):
        return {name: _changed(item, rest, change) for name, item in node.items()}
    if isinstance(node, dict) and key in node:
        return node | {key: _changed(node[key], rest, change)}
    return node


def _numeric(point: Any, names: Container[str], geographic: bool) -> Any:
    try:
        match point:
            case {"to": to}:
                return point | {"to": _numeric(to, names, geographic)}
            case str() if point not in names and (found := angles.position(point)):
                why = 'is a latitude and a longitude, which need coordinates = "geographic"'
                return found if geographic else Unreadable(why)
            case [str(lat), str(lon)] if geographic:
                return angles.degrees(lat, "latitude"), angles.degrees(lon, "longitude")
    except ValueError as error:
        return Unreadable(str(error))
    return point
