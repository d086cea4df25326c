"""What a run's summary says of its losses, its collisions and its safety nets."""

from collections.abc import Sequence
from typing import Any

from airspace.separation import Minima
from scenarios import Scenario
from simulator.core.flights.strip import Strip
from simulator.results.collisions import CloseCalls, close_calls, reach
from simulator.results.events import Event
from simulator.results.monitor import Flown, Loss, Verdict
from simulator.results.record import FlightRecord


def summarise_safety(
    scenario: Scenario,
    verdict: Verdict,
    flown: Sequence[Flown],
    records: Sequence[FlightRecord],
    log: Sequence[Event],
) -> dict[str, Any]:
    losses, close = verdict.losses, _close_calls(scenario, verdict, flown, records)
    alerted: dict[str, set[frozenset[str | None]]] = {"stca": set(), "ta": set(), "ra": set()}
    for event in log if scenario.safety_nets else ():
        if event.kind in alerted:
            alerted[event.kind].add(frozenset((event.callsign, event.other_callsign)))
    return {
        "losses_of_separation": len({(loss.first, loss.second) for loss in losses}),
        "losses_under_control": len(_under_control(losses, flown)),
        "losses_at_entry": sum(loss.at_entry for loss in losses),
        "near_collisions": len(close.near_collisions),
        "collisions": len(close.collisions),
        "min_separation_nm": verdict.min_separation_nm,
        "least_separation_pct": min((loss.separation_pct or 0.0 for loss in losses), default=None),
        "stca_alerts": len(alerted["stca"]),
        "traffic_advisories": len(alerted["ta"]),
        "resolution_advisories": len(alerted["ra"]),
    }


def level_busts(strips: Sequence[Strip], until_s: float) -> list[Event]:
    """They follow from the trajectories, and nobody is told of them during the run."""
    events = []
    for strip in strips:
        straying, intended = strip.known.straying, strip.flight.trajectory
        for bust in straying.level_busts(intended) if straying else ():
            time_s, rate = bust.rates[0]
            if time_s < min(until_s, strip.removed_s):
                owner = Flown(strip.callsign, intended, strip.owners).owner_at(time_s)
                verb = "climbs" if rate > 0 else "descends"
                detail = f"{verb} through {intended.state_at(time_s).altitude_ft:,.0f} ft"
                events.append(Event(time_s, "level_bust", owner, strip.callsign, detail=detail))
    return events


def _close_calls(
    scenario: Scenario, verdict: Verdict, flown: Sequence[Flown], records: Sequence[FlightRecord]
) -> CloseCalls:
    box = Minima(scenario.collision_box_nm, scenario.collision_box_ft)
    errors_ft = [record.altimetry_error_ft for record in records]
    tolerance_ft = scenario.altitude_tolerance_ft if scenario.recordings else 0.0
    # The monitor has the least distance of all pairs that came closer than this in height.
    judged_ft = (
        scenario.separation_ft
        - tolerance_ft
        - (max(errors_ft, default=0.0) - min(errors_ft, default=0.0))
    )
    least_nm, needed = verdict.min_separation_nm, reach(box)
    if judged_ft >= needed.vertical_ft and (least_nm is None or least_nm > needed.horizontal_nm):
        return CloseCalls()
    return close_calls([one.trajectory for one in flown], errors_ft, box)


def _under_control(losses: Sequence[Loss], flown: Sequence[Flown]) -> set[tuple[str, str]]:
    """The pairs with a loss during which either had an owner."""
    by_name = {flight.callsign: flight for flight in flown} if losses else {}
    pairs = set()
    for loss in losses:
        pair = loss.first, loss.second
        if any(by_name[name].is_owned_between(loss.start_s, loss.end_s) for name in pair):
            pairs.add(pair)
    return pairs
