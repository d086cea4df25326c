"""What the controllers of a run answered. With it, the run can be flown again without them."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from controllers import (
    Clearance,
    DelayEntry,
    DirectTo,
    FlyArc,
    Resume,
    SetAirspeed,
    SetHeading,
    SetLevel,
    SetSpeed,
)

_PLAIN = (str, int, type(None))
_KINDS = {
    kind.__name__: kind
    for kind in (SetSpeed, SetLevel, SetHeading, DirectTo, FlyArc, Resume, SetAirspeed, DelayEntry)
}


class Answer(NamedTuple):
    """A plan that was not empty, or else a request that was accepted."""

    time_s: float
    sector: str
    call: int | None
    """How often the controller had been called before. None for a clearance from outside."""
    clearances: tuple[Mapping[str, Any], ...] = ()
    """From outside, there may instead be one of the kind `add_flight` or `remove_flight`."""

    @property
    def changes_traffic(self) -> bool:
        """Whether it adds or removes a flight, and so holds no clearance."""
        return any(one["kind"] in ("add_flight", "remove_flight") for one in self.clearances)

    def restored(self) -> list[Clearance]:
        return [
            _KINDS[one["kind"]](**{key: value for key, value in one.items() if key != "kind"})
            for one in self.clearances
        ]


class Deed(NamedTuple):
    """What a script did from outside: clearances, or else a flight added or removed."""

    time_s: float
    sector: str
    clearances: Sequence[Clearance] = ()
    other: Mapping[str, Any] | None = None

    def answer(self) -> Answer:
        deeds = (self.other,) if self.other else transcribed(self.clearances)
        return Answer(self.time_s, self.sector, None, deeds)


def transcribed(clearances: Iterable[Clearance]) -> tuple[dict[str, Any], ...]:
    return tuple(map(_as_json, clearances))


def _as_json(clearance: Clearance) -> dict[str, Any]:
    own_kind: type = type(clearance)
    name, keys = _layout(own_kind)
    values: dict[str, Any] = {"kind": name}
    for key in keys:
        value = getattr(clearance, key)
        values[key] = value if isinstance(value, _PLAIN) or key == "reason" else float(value)
    values["reason"] = str(clearance.reason)
    return values


@functools.lru_cache
def _layout(own_kind: type) -> tuple[str, list[str]]:
    name, kind = next(item for item in _KINDS.items() if issubclass(own_kind, item[1]))
    return name, [field.name for field in fields(kind)]
