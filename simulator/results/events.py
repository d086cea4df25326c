"""The record of everything that happens in a run."""

from typing import Literal, NamedTuple

Kind = Literal[
    "announce",
    "enter",
    "exit",
    "offer",
    "accept",
    "cancel",
    "transfer",
    "assume",
    "release",
    "conflict",
    "warning",
    "request",
    "request_accepted",
    "request_rejected",
    "blocked",
    "clearance",
    "missed",
    "outage",
    "level_bust",
    "stca",
    "ta",
    "ra",
    "controller_warning",
    "failure",
]


class Event(NamedTuple):
    """One row of events.csv. `sector` acts, and `other_sector` is the one that it addresses."""

    time_s: float
    kind: Kind
    sector: str | None = None
    callsign: str | None = None
    other_sector: str | None = None
    other_callsign: str | None = None
    case: str | None = None
    detail: str = ""
    reason: str = ""
