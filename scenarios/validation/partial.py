"""Keeps the sound parts of a faulty scenario, so that later checks can report on them too."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from scenarios.model.keys import FlightSpec, Leg, Recording, ScenarioKeys, SectorSpec

_Part = TypeVar("_Part", bound=BaseModel)

_ANYWHERE = (0.0, 0.0)


def sound_parts(data: Mapping[str, Any]) -> ScenarioKeys:
    """For checks only: a faulty part keeps its name and its place, and little else."""
    parts = {
        "flights": tuple(map(_flight, _items(data, "flights"))),
        "recordings": tuple(map(_recording, _items(data, "recordings"))),
        "sectors": tuple(map(_sector, _items(data, "sectors"))),
        "fixes": {name: _fix(point) for name, point in _table(data.get("fixes")).items()},
    }
    settings = {
        key: getattr(alone, key)
        for key, value in data.items()
        if key not in parts and (alone := _valid(ScenarioKeys, {key: value}))
    }
    return ScenarioKeys().model_copy(update=settings | parts)


def _flight(data: object) -> FlightSpec:
    if flight := _valid(FlightSpec, data):
        return flight
    route = tuple(_valid(Leg, leg) or Leg(to=_ANYWHERE) for leg in _items(data, "route"))
    callsign = _name(data, "callsign")
    return FlightSpec.model_construct(callsign=callsign, route=route, flight_level=0, speed_kt=1)


def _recording(data: object) -> Recording:
    callsign = _name(data, "callsign")
    return _valid(Recording, data) or Recording.model_construct(callsign=callsign, reports=())


def _sector(data: object) -> SectorSpec:
    name = _name(data, "name")
    return _valid(SectorSpec, data) or SectorSpec.model_construct(name=name, boundary=())


def _fix(point: object) -> tuple[float, float]:
    leg = _valid(Leg, {"to": point})
    return leg.to if leg and not isinstance(leg.to, str) else _ANYWHERE


def _valid(model: type[_Part], data: object) -> _Part | None:
    try:
        return model.model_validate(data)
    except ValidationError:
        return None


def _table(data: object) -> dict[str, Any]:
    pairs = data.items() if isinstance(data, Mapping) else ()
    return {str(key): value for key, value in pairs}


def _items(data: object, key: str) -> Sequence[object]:
    items = _table(data).get(key)
    return items if isinstance(items, list | tuple) else ()


def _name(data: object, key: str) -> str:
    name = _table(data).get(key)
    return name if isinstance(name, str) else ""
