"""Takes one replan out of a finished run."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from controllers import ClearanceError, Controller, Picture, Plan, Request
from scenarios import InputError
from scenarios.text.messages import listed
from simulator.core.engine import Simulation
from simulator.results.events import Event
from simulator.results.result import Result, load_result
from simulator.results.transcript import Answer

# Releases cut a flight into pieces in different places, which moves its times by up to this much.
_ROUNDING_S = 0.5


def picture_at(run: Result | str | Path, time_s: float, sector: str | None = None) -> Picture:
    """The picture that a sector's controller was given at the last replan up to `time_s`.

    `run` is a Result or its folder. It is flown again from its recorded clearances, so the
    controller may have changed since, and none of its code is run. The sector's name is needed
    only if several had aircraft then. Raises InputError.
    """
    result = run if isinstance(run, Result) else load_result(run)
    source = result.summary["scenario"] if isinstance(run, Result) else run
    if not math.isfinite(time_s):
        raise InputError(source, f"the time must be a number of seconds, not {time_s}")
    interval_s = result.scenario.replan_interval_s
    replan_s = math.floor(time_s / interval_s + 1e-9) * interval_s
    try:
        pictures, faithful = _replayed(result, replan_s)
    except (ClearanceError, LookupError, TypeError):
        faithful = False
    if not faithful:
        raise InputError(source, "this version of atcsim flies the run otherwise; run it again")
    if not pictures:
        raise InputError(source, f"no sector had an aircraft at the replan of {replan_s:g} s")
    if sector is None and len(pictures) == 1:
        (sector,) = pictures
    if sector is None or sector not in pictures:
        why = f"name one of the sectors that planned at {replan_s:g} s: {listed(pictures, 30)}"
        raise InputError(source, why)
    return pictures[sector]


def _replayed(result: Result, replan_s: float) -> tuple[dict[str, Picture], bool]:
    """Each sector's first picture of that replan, and whether the run has come out the same."""
    answers = {(one.sector, one.call): one for one in result._transcript}
    pictures: dict[str, Picture] = {}

    class Recorded(Controller):
        calls = -1

        def plan(self, picture: Picture) -> Plan:
            self.calls += 1
            if picture.time_s == replan_s:
                pictures.setdefault(picture.sector, picture)
            answer = answers.get((picture.sector, self.calls))
            return Plan(answer.restored() if answer else [])

        def review(self, request: Request, picture: Picture) -> bool:
            self.calls += 1
            return (picture.sector, self.calls) in answers

    summary = result.summary
    simulation = Simulation(
        result.scenario, Recorded, seed=summary["seed"], moves=summary.get("moves", "")
    )
    outside = [answer for answer in result._transcript if answer.call is None]
    forks = [fork for fork in summary.get("forks", ()) if fork["time_s"] < replan_s]
    for issued in range(len(outside) + 1):
        while forks and forks[0]["issued"] == issued:
            simulation.advance(forks[0]["time_s"])
            simulation = simulation.fork(forks.pop(0)["seed"])
        if issued == len(outside) or outside[issued].time_s >= replan_s:
            break
        simulation.advance(outside[issued].time_s)
        _repeat(outside[issued], simulation)
    if replan_s >= simulation.time_s:
        simulation.advance(replan_s)
    return pictures, _agree(result.events, simulation.result().events, replan_s)


def _repeat(answer: Answer, simulation: Simulation) -> None:
    """Does again what a script did."""
    deed = answer.clearances[0]
    if deed["kind"] == "add_flight":
        simulation.add_flight(**deed["flight"])
    elif deed["kind"] == "remove_flight":
        simulation.remove_flight(deed["callsign"])
    else:
        simulation.issue(*answer.restored())


def _agree(stored: Sequence[Event], replayed: Sequence[Event], until_s: float) -> bool:
    """Whether each flight had the same clearances and transfers, but for rounding."""
    then, now = _milestones(stored, until_s), _milestones(replayed, math.inf)
    # A result may have been taken before its run had ended, so the replay may have more.
    for callsign, milestones in then.items():
        if len(now[callsign]) < len(milestones):
            return False
        for was, is_now in zip(milestones, now[callsign], strict=False):
            if (was.kind, was.sector) != (is_now.kind, is_now.sector):
                return False
            if abs(was.time_s - is_now.time_s) > _ROUNDING_S:
                return False
    return True


def _milestones(events: Sequence[Event], until_s: float) -> dict[str | None, list[Event]]:
    by_flight = defaultdict(list)
    for event in events:
        if event.kind in ("clearance", "transfer") and event.time_s < until_s:
            by_flight[event.callsign].append(event)
    return by_flight
