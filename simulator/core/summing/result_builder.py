"""Has a run's trajectories judged, and sums them up with its log as a Result."""

import math
import time
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

from airspace import Trajectory
from airspace.units import SECONDS_PER_HOUR
from scenarios import Scenario
from scenarios.model.wind import utc_text
from scenarios.world import World
from simulator.core.collector import collecting_seldom
from simulator.core.controller_host import ControllerHost
from simulator.core.flights.strip import Strip
from simulator.core.summing.costs import level_changes_ft, summarise_costs, with_fuel
from simulator.core.summing.safety_figures import level_busts, summarise_safety
from simulator.output.versions import versions
from simulator.results.events import Event
from simulator.results.map_data import MapData
from simulator.results.metering.spacing import idle_notes, measure_spacing, summarise_spacing
from simulator.results.monitor import Flown, judge
from simulator.results.record import FORMAT_VERSION, FlightRecord
from simulator.results.result import Result
from simulator.results.transcript import Answer


@collecting_seldom
def build_result(
    scenario: Scenario,
    world: World,
    strips: Sequence[Strip],
    log: Sequence[Event],
    *,
    until_s: float,
    settings: Mapping[str, Any],
    sectors: Collection[ControllerHost],
    outside_clearances: Sequence[Answer],
    started: float,
    notes: Sequence[str],
) -> Result:
    begun = [strip for strip in strips if strip.has_begun(until_s)]
    flown = [Flown(strip.callsign, strip.flown(until_s), strip.owners) for strip in begun]
    if busts := level_busts(begun, until_s):
        log = sorted([*log, *busts], key=lambda event: event.time_s)
    judging = time.perf_counter()
    verdict = judge(flown, world)
    flights = list(world.flights)
    for strip in strips:
        flights[strip.number] = strip.flight
    removed_s = {strip.callsign: strip.removed_s for strip in strips if strip.removed_s <= until_s}
    crossings = measure_spacing(world.meters, [one.flight for one in strips], until_s, removed_s)
    monitor_s = time.perf_counter() - judging

    pairs = {(loss.first, loss.second) for loss in verdict.losses}
    partners = Counter(callsign for pair in pairs for callsign in pair)
    records = tuple(
        _record(strip, flight.trajectory, partners[strip.callsign])
        for strip, flight in zip(begun, flown, strict=True)
    )
    records = with_fuel(records, begun, [one.trajectory for one in flown], world.forecast)
    completed = [record for record in records if record.exit_time_s is not None]
    planned_nm = sum(record.planned_distance_nm for record in completed)
    extra_nm = sum(record.extra_distance_nm or 0.0 for record in completed)
    kinds = Counter(event.kind for event in log)
    cases = Counter(event.case for event in log if event.kind == "conflict")
    seconds_flown = sum(one.trajectory.end_s - one.trajectory.start_s for one in flown)
    start = world.weather.cut.start_utc if world.weather.cut else scenario.start_utc
    summary = {
        "format_version": FORMAT_VERSION,
        "scenario": scenario.name,
        **settings,
        **({"start_utc": utc_text(start)} if start else {}),
        "dynamics": scenario.dynamics,
        "flights": len(flights),
        "flights_completed": len(completed),
        "flight_hours": seconds_flown / SECONDS_PER_HOUR,
        **summarise_safety(scenario, verdict, flown, records, log),
        "handoffs": kinds["transfer"],
        "clearances": kinds["clearance"],
        "missed_clearances": kinds["missed"],
        "controller_failures": kinds["failure"],
        "controller_warnings": kinds["controller_warning"],
        "extra_distance_pct": 100 * extra_nm / planned_nm if planned_nm else 0.0,
        "mean_delay_s": sum(one.delay_s or 0.0 for one in completed) / (len(completed) or 1),
        **summarise_costs(records),
        "uncontrolled_hours": sum(record.uncontrolled_s for record in records) / SECONDS_PER_HOUR,
        **summarise_spacing(world.meters, crossings),
        "coordination": {
            "enabled": scenario.coordination,
            "cases": {case: cases[case] for case in ("1", "2", "3.1", "3.2")},
            "warnings": kinds["warning"],
            "requests": kinds["request"],
            "requests_accepted": kinds["request_accepted"],
            "requests_rejected": kinds["request_rejected"],
            "blocked": kinds["blocked"],
        },
        "notes": [
            *notes,
            *world.wind_notes,
            *world.notes,
            *_uncontrolled_note(records),
            *idle_notes(world.meters, flights),
        ],
        "versions": versions(),
    }
    timings = {
        "format_version": FORMAT_VERSION,
        "total_s": time.perf_counter() - started,
        "monitor_s": monitor_s,
        "controllers_s": sum(sector.seconds for sector in sectors),
        "controller_calls": sum(sector.calls for sector in sectors),
        "longest_call_s": max((sector.longest_call_s for sector in sectors), default=0.0),
    }
    trajectories = {flight.callsign: flight.trajectory for flight in flown}
    answers = [answer for sector in sectors for answer in sector.answers]
    answers += outside_clearances
    return Result(
        summary={key: _rounded(value) for key, value in summary.items()},
        flights=records,
        losses=verdict.losses,
        events=tuple(log),
        trajectories=trajectories,
        timings=timings,
        crossings=crossings,
        planned={strip.callsign: strip.flight.planned for strip in begun},
        owners={strip.callsign: strip.owners for strip in begun},
        _map=MapData.of(scenario, world),
        _scenario=scenario,
        _transcript=tuple(sorted(answers, key=lambda answer: answer.time_s)),
    )


def _record(strip: Strip, flown: Trajectory, losses: int) -> FlightRecord:
    planned = strip.flight.planned
    planned_nm = planned.distance_nm()
    # An error of navigation is no cost of control.
    on_track = strip.flight.trajectory.continued(flown.end_s) if strip.known.straying else flown
    distance_nm = planned_nm if flown is planned else on_track.distance_nm()
    owners = [visit.sector for visit in strip.owners]
    ends_s = [*(visit.start_s for visit in strip.owners[1:]), flown.end_s]
    entry_ft, exit_ft = level_changes_ft(strip, flown)
    controlled = [sector for sector in owners if sector]
    return FlightRecord(
        callsign=strip.callsign,
        entry_time_s=flown.start_s,
        exit_time_s=flown.end_s if strip.completed else None,
        delay_s=flown.end_s - planned.end_s if strip.completed else None,
        distance_nm=distance_nm,
        planned_distance_nm=planned_nm,
        extra_distance_nm=distance_nm - planned_nm if strip.completed else None,
        clearances=len(strip.history),
        handoffs=sum(bool(one and other) for one, other in pairwise(owners)),
        losses=losses,
        uncontrolled_s=math.fsum(
            end_s - visit.start_s
            for visit, end_s in zip(strip.owners, ends_s, strict=True)
            if visit.sector is None
        ),
        first_sector=controlled[0] if controlled else None,
        last_sector=controlled[-1] if controlled else None,
        altimetry_error_ft=strip.known.altimetry_error_ft,
        entry_level_change_ft=entry_ft,
        exit_level_miss_ft=exit_ft if strip.completed else None,
    )


def _uncontrolled_note(records: Sequence[FlightRecord]) -> list[str]:
    outside = [record for record in records if record.uncontrolled_s]
    if not outside:
        return []
    if not any(record.first_sector for record in records):
        return ["no flight meets any sector, so none was controlled; check coordinates and levels"]
    longest = max(outside, key=lambda record: record.uncontrolled_s)
    return [
        f"{len(outside)} of {len(records)} flights spent time outside all sectors, where no one "
        f"can clear them (longest: {longest.callsign}, {longest.uncontrolled_s:.0f} s)"
    ]


def _rounded(value: Any) -> Any:
    """Drops rounding noise, and with it the minus of a zero."""
    return round(value, 9) + 0.0 if isinstance(value, float) else value
