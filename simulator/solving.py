"""One plan for a whole scenario, as the papers pose it, checked by the monitor."""

import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from airspace import Trajectory
from airspace.intent.flight import Flight
from airspace.units import level_of
from airspace.volumes.sectors import WHOLE_AIRSPACE
from controllers import Aircraft, Clearance, FlyArc, Picture, Plan, Restriction, SetHeading
from controllers.api.plan import Status
from scenarios import Scenario, load_scenario
from scenarios.generators import drawn
from scenarios.world import World, build_world
from simulator.core.controller_choice import ControllerSpec, choose_controllers
from simulator.core.controller_host import ControllerHost
from simulator.output.files import staged, write_json
from simulator.output.versions import versions
from simulator.results.events import Event
from simulator.results.metering.spacing import (
    CrossingRecord,
    idle_notes,
    last_crossing,
    measure_spacing,
    summarise_spacing,
)
from simulator.results.monitor import Flown, Loss, judge
from simulator.results.record import FORMAT_VERSION
from simulator.results.storage import write_crossings


class PlannedFlight(NamedTuple):
    """How a flight sets off under a plan. A positive heading change is to the right."""

    callsign: str
    speed_kt: float
    heading_change_deg: float
    flight_level: float
    arc_deg: float
    clearances: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Solution:
    """A controller's plan, and the losses that the monitor found in it."""

    controller: str
    status: Status
    solve_time_s: float
    flights: tuple[PlannedFlight, ...]
    losses: tuple[Loss, ...]
    min_separation_nm: float | None
    warnings: tuple[str, ...]
    plan: Plan
    trajectories: dict[str, Trajectory]
    _world: World = field(compare=False)
    crossings: tuple[CrossingRecord, ...] = ()
    _start_utc: datetime | None = field(default=None, compare=False, kw_only=True)

    def __repr__(self) -> str:
        return f"<Solution: {self.status}, {self.remaining_conflicts} remaining conflicts>"

    @property
    def objective(self) -> float | None:
        """The plan's cost in the controller's own terms, or None if it states no finite one."""
        objective = self.plan.objective
        return float(objective) if objective is not None and math.isfinite(objective) else None

    @property
    def remaining_conflicts(self) -> int:
        """How many pairs still lose separation when the plan is flown."""
        return len({(loss.first, loss.second) for loss in self.losses})

    @property
    def metering_violations(self) -> int:
        """How many crossings are closer in trail than their restriction allows."""
        return sum(crossing.violation for crossing in self.crossings)

    def as_json(self) -> dict[str, Any]:
        """What `atcsim solve --json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "controller": self.controller,
            "status": self.status,
            "objective": self.objective,
            "solve_time_s": self.solve_time_s,
            "remaining_conflicts": self.remaining_conflicts,
            "min_separation_nm": self.min_separation_nm,
            **summarise_spacing(self._world.meters, self.crossings),
            "flights": [flight._asdict() for flight in self.flights],
            "conflicts": sorted({(loss.first, loss.second) for loss in self.losses}),
            "warnings": self.warnings,
            "explanation": [str(line) for line in self.plan.explanation],
            "details": _plain(self.plan.details),
            "versions": versions(),
        }

    def save(self, folder: str | Path) -> list[Path]:
        """Writes solution.json, a map of the plan, and the controller's own drawings."""
        from simulator.output.style import save_figure
        from simulator.plots.plan_view import draw_plan_view

        drawings = {"plan": partial(draw_plan_view, self.trajectories, self.losses, self._world)}
        with staged(Path(folder)) as stage:
            write_json(stage / "solution.json", self.as_json())
            write_crossings(stage, self._world.meters, self.crossings, self._start_utc)
            for name, draw in (drawings | self.plan.drawings).items():
                save_figure(draw, stage / (re.sub(r"[^\w-]+", "_", name) + ".png"))
            return [Path(folder, file.name) for file in sorted(stage.iterdir())]


def solve(
    scenario: Scenario | str | Path,
    controller: ControllerSpec | None = None,
    *,
    seed: int = 0,
    strict: bool = False,
    allow_code: bool = False,
) -> Solution:
    """Plans once, with ideal dynamics, no horizon, and one sector that sees every flight."""
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    scenario = drawn(scenario, seed)
    world = build_world(scenario.model_copy(update={"dynamics": "ideal"}))
    world = replace(world, flights=tuple(one.refiled(open_ended=True) for one in world.flights))
    recipe = choose_controllers(scenario, controller, {}, allow_code)[None]
    log: list[Event] = []
    sector = ControllerHost(WHOLE_AIRSPACE, recipe(), log, strict)
    picture = _whole_picture(scenario, world, seed)
    plan = sector.plan(picture)

    flights = {flight.plan.callsign: flight for flight in world.flights}
    given: dict[str, list[Clearance]] = {callsign: [] for callsign in flights}
    for clearance in plan:
        flights[clearance.callsign] = flights[clearance.callsign].cleared(clearance, picture.time_s)
        given[clearance.callsign].append(clearance)
    trajectories = {callsign: flight.trajectory for callsign, flight in flights.items()}
    verdict = judge([Flown(*item) for item in trajectories.items()], world)
    status, doubts = _checked_status(plan, verdict.losses)
    crossings = measure_spacing(world.meters, flights.values(), math.inf)
    doubts += [*idle_notes(world.meters, flights.values()), *world.wind_notes]
    if status in ("optimal", "feasible") and any(one.violation for one in crossings):
        too_close = ", ".join(f"{one.leader}/{one.callsign}" for one in crossings if one.violation)
        status = "partial"
        doubts.append(f"the monitor finds {too_close} closer in trail than a restriction allows")
    failures = [
        f"the controller failed: {event.detail}" for event in log if event.kind == "failure"
    ]
    return Solution(
        controller=recipe.label,
        status=status,
        solve_time_s=sector.seconds,
        flights=tuple(_planned(flight, given[callsign]) for callsign, flight in flights.items()),
        losses=verdict.losses,
        min_separation_nm=verdict.min_separation_nm,
        warnings=(*failures, *plan.warnings, *doubts),
        plan=plan,
        trajectories=trajectories,
        _world=world,
        crossings=crossings,
        _start_utc=world.weather.cut.start_utc if world.weather.cut else scenario.start_utc,
    )


def _whole_picture(scenario: Scenario, world: World, seed: int) -> Picture:
    time_s = min(flight.planned.start_s for flight in world.flights)
    return Picture(
        time_s=time_s,
        sector=WHOLE_AIRSPACE,
        aircraft=tuple(
            Aircraft(flight, time_s, WHOLE_AIRSPACE, own=True, movable=not flight.recorded)
            for flight in world.flights
        ),
        minima=world.minima,
        levels=world.levels,
        lookahead_s=math.inf,
        replan_interval_s=scenario.replan_interval_s,
        restrictions=tuple(
            Restriction(meter, time_s, last_crossing(meter, world.flights, time_s))
            for meter in world.meters
        ),
        one_shot=True,
        seed=seed,
    )


def _checked_status(plan: Plan, losses: Sequence[Loss]) -> tuple[Status, list[str]]:
    """The controller's word holds only if the monitor finds no loss beyond those it admits."""
    if plan.status is None:
        return "partial" if losses else "feasible", []
    lost = {tuple(sorted((loss.first, loss.second))) for loss in losses}
    unexpected = sorted(lost - {tuple(sorted(pair)) for pair in plan.unresolved})
    if not unexpected or plan.status in ("partial", "infeasible"):
        return plan.status, []
    pairs = ", ".join("/".join(map(str, pair)) for pair in unexpected)
    return "partial", [f"the plan calls {pairs} separated, and the monitor finds a loss"]


def _planned(flight: Flight, given: Sequence[Clearance]) -> PlannedFlight:
    start_s = flight.planned.start_s
    state = flight.trajectory.state_at(start_s)
    lateral = next((one for one in given[::-1] if isinstance(one, SetHeading | FlyArc)), None)
    turn_deg, arc_deg = 0.0, flight.plan.route[1].arc_deg
    if isinstance(lateral, FlyArc):
        arc_deg = float(lateral.arc_deg)
    elif lateral:
        turn_deg = math.remainder(
            state.heading_deg - flight.planned.state_at(start_s).heading_deg, 360
        )
        arc_deg = 0.0
    return PlannedFlight(
        callsign=flight.plan.callsign,
        speed_kt=state.speed_kt,
        heading_change_deg=turn_deg,
        flight_level=level_of(state.altitude_ft),
        arc_deg=arc_deg,
        clearances=tuple(map(str, given)),
    )


def _plain(details: object) -> Any:
    """A plug-in's details as strict JSON, with NumPy's values converted and null for infinity."""

    def convert(value: Any) -> object:
        with suppress(AttributeError):
            return value.tolist()
        return str(value)

    text = json.dumps(details, default=convert, skipkeys=True)
    return json.loads(text, parse_constant=lambda _: None)
