"""One aircraft as a controller sees it."""

import math
from dataclasses import dataclass, fields
from typing import ClassVar, NamedTuple

from airspace.intent.assignments import (
    AS_PLANNED,
    Assigned,
    assignable_levels,
    speed_limits_kt,
    wanted_speed_kt,
)
from airspace.intent.clearances import Clearance
from airspace.intent.flight import Flight
from airspace.intent.plans import FlightPlan, Waypoint
from airspace.intent.sighting import Tracker
from airspace.lazy import lazy
from airspace.surface import Globe
from airspace.trajectory import Piece, State, Trajectory
from airspace.units import FEET_PER_LEVEL, SECONDS_PER_HOUR, Floats, feet_of, level_name


class Issued(NamedTuple):
    """A clearance that an aircraft was given."""

    clearance: Clearance
    sector: str
    issued_s: float
    effective_s: float


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Aircraft:
    """What a sector believes about an aircraft. An announced one stands at its entry point."""

    _belief: Flight | Tracker
    _time_s: float
    owner: str | None
    """The sector that may clear it, or None outside all sectors."""
    own: bool
    movable: bool
    """Whether a clearance can reach it: directly if it is `own`, else as a request to its owner."""
    history: tuple[Issued, ...] = ()

    # Surveillance may set these to the pieces that it has flown from now, and how far they reach.
    _known_rows: ClassVar[Floats | None] = None
    _known_until_s: ClassVar[float] = -math.inf

    def __init__(
        self,
        _belief: Flight | Tracker,
        _time_s: float,
        owner: str | None,
        own: bool,
        movable: bool,
        history: tuple[Issued, ...] = (),
    ) -> None:
        # A frozen dataclass sets each field by a call of its own, and a run makes very many.
        vars(self).update(
            _belief=_belief,
            _time_s=_time_s,
            owner=owner,
            own=own,
            movable=movable,
            history=history,
            callsign=_belief.plan.callsign,
        )

    def __deepcopy__(self, memo: object) -> "Aircraft":
        return self

    def __getstate__(self) -> dict[str, object]:
        """A copy for another process has the belief alone, and not the flight that it follows."""
        return {one.name: getattr(self, one.name) for one in fields(self)} | {
            "_belief": self._flight
        }

    def __repr__(self) -> str:
        return f"<Aircraft {self.callsign} {level_name(self.flight_level)} {self.speed_kt:.0f} kt>"

    @lazy
    def callsign(self) -> str:
        """The name by which clearances address it."""
        return self._belief.plan.callsign

    @property
    def flight_plan(self) -> FlightPlan:
        """What it filed, and what its aircraft can do."""
        return self._belief.plan

    @property
    def trajectory(self) -> Trajectory:
        """Its predicted trajectory, with every clearance given so far."""
        return self._flight.trajectory

    def trajectory_until(self, time_s: float) -> Trajectory:
        """A part of `trajectory` that has all from now to `time_s`.

        Within two look-aheads this is much the quicker, because the whole need not be flown.
        """
        if self._known_rows is None or time_s >= self._known_until_s:
            return self.trajectory
        return Trajectory(self._known_rows)

    @lazy
    def announced(self) -> bool:
        """True until it enters. Until then a clearance sets how it enters."""
        return self._time_s < self._belief.entry_s

    @property
    def x_nm(self) -> float:
        """Its place on the map, towards the east."""
        return self._state.x_nm

    @property
    def y_nm(self) -> float:
        """Its place on the map, towards the north."""
        return self._state.y_nm

    @property
    def lat(self) -> float | None:
        """Its latitude in degrees north, or None in a planar scenario."""
        return self._lat_lon[0]

    @property
    def lon(self) -> float | None:
        """Its longitude in degrees east, or None in a planar scenario."""
        return self._lat_lon[1]

    @property
    def altitude_ft(self) -> float:
        """Its pressure altitude."""
        piece = self._piece
        elapsed_s = min(max(self._time_s, piece.start_s), piece.end_s) - piece.start_s
        return piece.altitude_ft + piece.climb * elapsed_s

    @property
    def heading_deg(self) -> float:
        """Its track over the ground, clockwise from the map's y axis."""
        return self._state.heading_deg

    @property
    def speed_kt(self) -> float:
        """Its true airspeed."""
        return self._state.speed_kt

    @property
    def ground_speed_kt(self) -> float:
        """Its speed over the ground in the forecast wind."""
        piece = self._piece
        elapsed_s = max(0.0, self._time_s - piece.start_s)
        scale = piece.scale + piece.scale_rate * (piece.end_s - piece.start_s) / 2
        return (piece.speed + piece.acceleration * elapsed_s) / scale * SECONDS_PER_HOUR

    @property
    def climb_rate_fpm(self) -> float:
        """Negative in a descent."""
        return self._state.climb_rate_fpm

    @lazy
    def flight_level(self) -> float:
        """The level that it holds or is bound for."""
        if self._belief.filing.recorded:
            return round(self.altitude_ft / FEET_PER_LEVEL)
        level = self._belief.assigned.level
        return self.flight_plan.route[self._planned_leg].flight_level if level is None else level

    @property
    def assigned_level(self) -> float | None:
        """The level that overrides its planned ones, if any."""
        return self._belief.assigned.level

    @property
    def changing_level(self) -> bool:
        """Whether it has yet to reach `flight_level`."""
        return abs(self.altitude_ft - feet_of(self.flight_level)) > 1e-3

    @lazy
    def cleared_speed_kt(self) -> float:
        """The speed that it holds or is bound for."""
        return self._wanted_kt(self._belief.assigned)

    @lazy
    def nominal_speed_kt(self) -> float:
        """The speed that it planned for its present leg, as far as it can fly that here."""
        return self._wanted_kt(AS_PLANNED)

    @property
    def assigned_speed_kt(self) -> float | None:
        """The speed that overrides its planned ones, if any."""
        return self._belief.assigned.speed_kt

    @property
    def min_speed_kt(self) -> float:
        """The least speed that it may be assigned at its present altitude."""
        return self._speed_limits_kt[0]

    @property
    def max_speed_kt(self) -> float:
        """The greatest speed that it may be assigned at its present altitude."""
        return self._speed_limits_kt[1]

    @lazy
    def levels(self) -> tuple[float, ...]:
        """The flight levels that it may be assigned now."""
        return assignable_levels(self.flight_plan, before_entry=self.announced)

    @property
    def exit_altitude_ft(self) -> float:
        """Where it would leave if it had been given no clearance."""
        return self._belief.filing.exit_ft

    def fuel_flow_kg_s(self, speed_kt: float, altitude_ft: float) -> float | None:
        """In level flight, at its type's usual mass. None if its fuel is not modelled."""
        envelope = self.flight_plan.envelope
        return envelope.fuel_flow_kg_s(speed_kt, altitude_ft) if envelope else None

    @property
    def fixes(self) -> tuple[Waypoint, ...]:
        """The rest of its route, from the next fix to the exit."""
        return self.flight_plan.route[int(self._piece.leg) :]

    @lazy
    def vectored(self) -> bool:
        """Whether it has a cleared heading or arc still to fly."""
        if not self._belief.rerouted:
            return False
        responds_s = self.responds_at_s
        return self.trajectory_until(responds_s)._is_vectored_after(responds_s)

    @property
    def off_plan(self) -> bool:
        """Whether a level, a speed, a heading or an arc keeps it from its flight plan."""
        belief = self._belief
        assigned = belief.assigned.level is not None or belief.assigned.speed_kt is not None
        return assigned or self.vectored

    @property
    def responds_at_s(self) -> float:
        """When it would act on a clearance given now."""
        if self.announced:
            return self._belief.entry_s
        return self._time_s + self.flight_plan.performance.delay_s

    @property
    def pending(self) -> tuple[Clearance, ...]:
        """Clearances that the pilot has yet to act on."""
        return tuple(given.clearance for given in self.history if given.effective_s > self._time_s)

    def predict(self, *clearances: Clearance, late_s: float = 0.0) -> Trajectory:
        """Its trajectory after these clearances, given now or `late_s` later.

        Raises ClearanceError for an impossible one.
        """
        flight, tried = self._flight, None if late_s else self._tried
        for clearance in clearances:
            known = tried.get((flight, clearance)) if tried else None
            flight = known or flight.cleared(clearance, self._time_s + late_s)
        return flight.trajectory

    def _wanted_kt(self, assigned: Assigned) -> float:
        plan = self.flight_plan
        if plan.envelope or assigned.cas_kt or assigned.mach:
            return wanted_speed_kt(plan, assigned, self._planned_leg, self.altitude_ft)
        return assigned.speed_kt or plan.leg_speed_kt(self._planned_leg)

    @lazy
    def _speed_limits_kt(self) -> tuple[float, float]:
        plan = self.flight_plan
        if plan.envelope is None:
            return plan.min_speed_kt, plan.max_speed_kt
        return speed_limits_kt(plan, self.altitude_ft)

    @lazy
    def _flight(self) -> Flight:
        return self._belief.flight_at(self._time_s)

    @lazy
    def _tried(self) -> dict[tuple[Flight, Clearance], Flight]:
        """Filled by its pictures, which mostly repeat the same trial clearances."""
        return {}

    @lazy
    def _piece(self) -> Piece:
        if self._known_rows is None:
            return self.trajectory.piece_at(self._time_s)
        return Piece._make(self._known_rows[0].tolist())

    @lazy
    def _state(self) -> State:
        piece = self._piece
        return piece.state_at(min(max(self._time_s, piece.start_s), piece.end_s))

    @lazy
    def _lat_lon(self) -> tuple[float, float] | tuple[None, None]:
        surface = self._belief.filing.surface
        if not isinstance(surface, Globe):
            return None, None
        lat, lon = surface.to_lat_lon(self.x_nm, self.y_nm)
        return float(lat), float(lon)

    @property
    def _planned_leg(self) -> int:
        """The leg whose level and speed it plans to have: 0 stands for those of its entry."""
        return 0 if self.announced else int(self._piece.leg)
