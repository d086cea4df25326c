"""The clearances that a run really gave, and what each left a flight cleared to."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from airspace.units import feet_of
from controllers import (
    Clearance,
    DirectTo,
    FlyArc,
    Resume,
    SetAirspeed,
    SetHeading,
    SetLevel,
    SetSpeed,
)
from simulator.results.result import Result

BY_A_CONTROLLER = -1


class Order(NamedTuple):
    """A clearance of the log."""

    time_s: float
    callsign: str
    reason: str
    clearance: Clearance | None
    """None if the transcript has nothing that reads as the log does."""
    deed: int
    """Its place among all that a script did to the run, or BY_A_CONTROLLER."""


class Cleared(NamedTuple):
    """From a time on, as a label writes it. What is empty follows the plan."""

    time_s: float
    level: str = ""
    heading: str = ""
    speed: str = ""


def given_orders(result: Result) -> list[Order]:
    """The log has what was given, but in words. The transcript has all wishes, exactly."""
    wished: dict[tuple[float, str, str], list[tuple[Clearance, int]]] = defaultdict(list)
    deeds = 0
    for answer in result._transcript:
        deed = deeds if answer.call is None else BY_A_CONTROLLER
        deeds += answer.call is None
        if answer.changes_traffic:
            continue
        for clearance in answer.restored():
            wished[answer.time_s, clearance.callsign, str(clearance)].append((clearance, deed))
    orders = []
    for event in result.events:
        if event.kind == "clearance" and event.callsign:
            # A wish that was refused is followed by the one that was granted.
            matches = wished.get((event.time_s, event.callsign, event.detail))
            exact, deed = matches[-1] if matches else (None, BY_A_CONTROLLER)
            orders.append(Order(event.time_s, event.callsign, event.reason, exact, deed))
    return orders


def cleared_states(orders: Iterable[Order]) -> dict[str, list[Cleared]]:
    """For each flight that has had a clearance, what stood after each, in order of time."""
    states: dict[str, list[Cleared]] = defaultdict(list)
    heading_ends_s: dict[str, float] = {}
    for time_s, callsign, _, clearance, _ in orders:
        history = states[callsign]
        if (ended_s := heading_ends_s.get(callsign, math.inf)) <= time_s:
            history.append(history[-1]._replace(time_s=ended_s, heading=""))
            del heading_ends_s[callsign]
        before = history[-1] if history else Cleared(time_s)
        history.append(_after(before._replace(time_s=time_s), clearance))
        if isinstance(clearance, SetHeading):
            heading_ends_s[callsign] = time_s + clearance.hold_s
        elif not history[-1].heading:
            heading_ends_s.pop(callsign, None)
    for callsign, ended_s in heading_ends_s.items():
        if ended_s < math.inf:
            states[callsign].append(states[callsign][-1]._replace(time_s=ended_s, heading=""))
    return dict(states)


def _after(state: Cleared, clearance: Clearance | None) -> Cleared:
    match clearance:
        case SetLevel():
            feet = round(feet_of(clearance.flight_level))
            is_flight_level = feet >= 1000 and feet % 100 == 0
            return state._replace(level=f"C{feet // 100:03}" if is_flight_level else f"C{feet}ft")
        case SetHeading():
            return state._replace(heading=f"H{round(clearance.heading_deg) % 360 or 360:03}")
        case DirectTo() | FlyArc():
            return state._replace(heading="")
        case SetSpeed():
            return state._replace(speed=f"S{clearance.speed_kt:.0f}")
        case SetAirspeed():
            held = [f"K{clearance.cas_kt:.0f}"] if clearance.cas_kt else []
            held += [f"M{clearance.mach:.2f}".replace("M0", "M")] if clearance.mach else []
            return state._replace(speed="/".join(held))
        case Resume():
            return state._replace(
                level="" if clearance.level else state.level,
                heading="" if clearance.route else state.heading,
                speed="" if clearance.speed else state.speed,
            )
    return state
