"""The timeline: what happened, in words."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from simulator.output.formatting import feet_in_a_loss, miles
from simulator.output.wall_clock import WallClock
from simulator.results.events import Event
from simulator.results.result import Result

Lane = Literal["loss", "clearance", "handoff", "coordination", "net", "alert", "difference"]

LANES: dict[Lane, str] = {
    "loss": "Losses",
    "clearance": "Clearances",
    "handoff": "Handoffs",
    "coordination": "Coordination",
    "net": "STCA, TCAS",
    "alert": "Alerts",
    "difference": "Differences",
}

# The replay itself shows these, and every handoff has its offer and acceptance.
_ROUTINE = ("announce", "enter", "exit", "offer", "accept")
_WORDING: dict[str, tuple[Lane, str, str]] = {
    "clearance": ("clearance", "Clearance", "{detail}"),
    "transfer": ("handoff", "Handoff", "{sector} → {other_sector}"),
    "assume": ("handoff", "Assumed", "from no sector → {sector}"),
    "release": ("handoff", "Released", "{sector} → no sector"),
    "cancel": ("handoff", "Offer withdrawn", "{sector} → {other_sector}"),
    "conflict": ("coordination", "Conflict", "{sector} predicts {detail}"),
    "warning": ("coordination", "Warning", "{sector} → {other_sector}: {detail}"),
    "request": ("coordination", "Request", "{sector} → {other_sector}: {detail}"),
    "request_accepted": ("coordination", "Request accepted", "{sector} → {other_sector}: {detail}"),
    "request_rejected": ("coordination", "Request rejected", "{sector} → {other_sector}: {detail}"),
    "blocked": ("coordination", "Blocked", "{sector}: {detail}"),
    "missed": ("alert", "Clearance missed", "{detail}"),
    "outage": ("alert", "Outage", "{sector}: {detail}"),
    "level_bust": ("alert", "Level bust", "{detail}"),
    "stca": ("net", "STCA", "a loss is near"),
    "ta": ("net", "TCAS TA", "traffic"),
    "ra": ("net", "TCAS RA", "{detail}"),
    "controller_warning": ("alert", "Controller warning", "{sector}: {detail}"),
    "failure": ("alert", "Controller failure", "{sector}: {detail}"),
}


class Moment(NamedTuple):
    time_s: float
    lane: Lane
    title: str
    callsigns: tuple[str, ...]
    text: str
    reason: str = ""
    sector: str | None = None


def moments(result: Result, clock: WallClock) -> list[Moment]:
    events = (_of_event(event, clock) for event in result.events if event.kind not in _ROUTINE)
    return sorted([*_findings(result, clock), *events], key=lambda moment: moment.time_s)


def _of_event(event: Event, clock: WallClock) -> Moment:
    lane, title, text = _WORDING.get(event.kind, ("alert", event.kind, "{detail}"))
    fields = {key: "no sector" if part is None else part for key, part in event._asdict().items()}
    if event.case:
        fields["detail"] = re.sub(r"-?\d+ s$", lambda at: clock(int(at[0][:-2])), event.detail)
    callsigns = tuple(name for name in (event.callsign, event.other_callsign) if name)
    return Moment(
        event.time_s, lane, title, callsigns, text.format_map(fields), event.reason, event.sector
    )


def _findings(result: Result, clock: WallClock) -> Iterator[Moment]:
    for loss in result.losses:
        least = miles(loss.least_distance_nm, result._map.minima.horizontal_nm)
        vertical = feet_in_a_loss(loss.vertical_ft, result._map.minima.vertical_ft)
        yield Moment(
            loss.start_s,
            "loss",
            "Loss at entry" if loss.at_entry else "Loss",
            (loss.first, loss.second),
            f"{least} and {vertical} at {clock(loss.least_time_s)}, "
            f"for {loss.end_s - loss.start_s:,.1f} s",
        )
    for one in result.crossings:
        if one.violation and one.leader:
            yield Moment(
                one.time_s,
                "alert",
                "Metering violation",
                (one.callsign, one.leader),
                f"{one.restriction}: {one.gap_s:.1f} s in trail, of {one.required_gap_s:.1f} s",
            )
