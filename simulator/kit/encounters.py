"""Small named encounters. Each loses separation if nobody acts, and leaves time to act."""

from typing import Any

from scenarios import Scenario


def _flight(
    callsign: str, *route: object, level: int = 350, speed_kt: float = 450
) -> dict[str, Any]:
    return {"callsign": callsign, "route": route, "flight_level": level, "speed_kt": speed_kt}


def _half(name: str, x_nm: float) -> dict[str, Any]:
    return {"name": name, "boundary": [(0, -150), (x_nm, -150), (x_nm, 150), (0, 150)]}


_EASTBOUND = _flight("ONE", (-90, 0), (70, 0))
_ENCOUNTERS: dict[str, dict[str, Any]] = {
    "crossing": {"flights": [_EASTBOUND, _flight("TWO", (0, -93), (0, 70))]},
    "head-on": {"flights": [_EASTBOUND, _flight("TWO", (90, 0), (-70, 0))]},
    "overtaking": {
        "flights": [
            _flight("ONE", (0, 0), (220, 0), speed_kt=465),
            _flight("TWO", (12, 0), (220, 0), speed_kt=435),
        ]
    },
    "climbing through": {
        "flights": [
            _EASTBOUND,
            _flight("TWO", (0, -93), (0, -10), {"to": (0, 70), "flight_level": 370}, level=330),
        ]
    },
    "merging": {
        "flights": [
            _flight("ONE", (-80, 45), (0, 0), (60, 0)),
            _flight("TWO", (-83, -45), (0, 0), (60, 0)),
        ]
    },
    "on a boundary": {
        "sectors": [_half("WEST", -150), _half("EAST", 150)],
        "flights": [_flight("ONE", (-65, -65), (50, 50)), _flight("TWO", (67, -67), (-50, 50))],
    },
    "on an RF leg": {
        "flights": [
            _flight("ONE", (-80, 0), {"to": (80, 0), "arc_deg": 45}),
            _flight("TWO", (0, 125), (0, -40)),
        ]
    },
}


def encounters() -> list[Scenario]:
    return [Scenario(name=name, **keys) for name, keys in _ENCOUNTERS.items()]
