"""The aircraft of a run: flies each when it is needed, watches its conditions, and ends it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import shapely

from airspace.units import SECONDS_PER_HOUR, STANDING_KT, Point
from scenarios.io.bluesky import earth
from scenarios.io.bluesky.flying.aircraft import Aircraft, Sample
from scenarios.io.bluesky.flying.route import Waypoint
from scenarios.io.bluesky.navaids import Place
from scenarios.io.bluesky.syntax.remarks import AbsentAircraftError, Line, Remarks
from scenarios.io.bluesky.syntax.script import Command

UNENDED_S = 3600.0
_LONGEST_FLIGHT_S = 48 * SECONDS_PER_HOUR
_MOST_STEPS = 100_000
_POLAR_LAT, _FURTHEST_NM = 89.5, 5000.0
_INSTANT_S = 1e-6
# Aircraft that can set off commands for others advance together, by this much.
_ROUND_S = 1.0
_PRECISION_S = 0.1
# After the runway of its route, an aircraft slows to a taxi and is then deleted.
_TAXI_AFTER_S, _GONE_AFTER_S = 10.0, 42.0


class Area(NamedTuple):
    """Aircraft that leave it are deleted."""

    outline: shapely.Polygon
    """In latitude and longitude."""
    bottom_ft: float
    top_ft: float

    def holds(self, flight: "Flight") -> bool:
        state = flight.aircraft.state
        if not self.bottom_ft <= state.altitude_ft <= self.top_ft:
            return False
        return bool(shapely.intersects_xy(self.outline, *state.position))


@dataclass(eq=False)
class Condition:
    """Gives a command when a value crosses a mark."""

    kind: str
    """ATALT, ATSPD, ATDIST or DELAY."""
    mark: float
    command: Command
    position: Point = (0.0, 0.0)
    short_by: float = 0.0


@dataclass(eq=False)
class Flight:
    callsign: str
    type: str
    line: Line
    aircraft: Aircraft
    start: Place
    last_command_s: float
    earlier: list[tuple[Place, list[Sample]]] = field(default_factory=list)
    """Its tracks before each MOVE."""
    conditions: list[Condition] = field(default_factory=list)
    steps: int = 0
    inside: bool = False
    passed_last: Waypoint | None = None
    """The end of its route, if it has just passed that."""


class Sky:
    def __init__(self, remarks: Remarks, stop_s: float) -> None:
        self.created: list[Flight] = []
        self.flying: dict[str, Flight] = {}
        self.callsigns: set[str] = set()
        self.area: Area | None = None
        self.floor_ft: float | None = None
        """Aircraft that descend through it are deleted."""
        self.stop_s = stop_s
        self.set_off: Callable[[Flight, Command], None] = lambda flight, command: None
        """Takes each command that a condition or a waypoint gives."""
        self.watched: dict[Flight, None] = {}
        """The flights that may give commands which concern others."""
        self._remarks = remarks

    def add(self, flight: Flight) -> None:
        self.flying[flight.callsign] = flight
        self.created.append(flight)
        self.callsigns.add(flight.callsign)

    def find(self, callsign: str, time_s: float) -> Flight | None:
        """The flight, flown on to that time, if it is still there."""
        if flight := self.flying.get(callsign):
            self._fly(flight, time_s)
        return self.flying.get(callsign)

    def flight(self, callsign: str, time_s: float) -> Flight:
        if not (flight := self.find(callsign, time_s)):
            raise AbsentAircraftError(callsign)
        return flight

    def everyone(self, time_s: float) -> list[Flight]:
        return [flight for name in list(self.flying) if (flight := self.find(name, time_s))]

    def delete(self, flight: Flight) -> None:
        self.flying.pop(flight.callsign, None)
        self.watched.pop(flight, None)

    def expect(self, flight: Flight, condition: Condition) -> None:
        condition.short_by = condition.mark - _value(flight.aircraft, condition)
        flight.conditions.append(condition)

    def watch(self, until_s: float) -> bool:
        """Flies the watched aircraft one round on. False if all are at that time, or at an end."""
        ends_s = {one: self._end_s(one) if until_s == math.inf else until_s for one in self.watched}
        behind = [one for one in ends_s if one.aircraft.state.time_s < ends_s[one] - _INSTANT_S]
        if not behind:
            return False
        round_s = min(one.aircraft.state.time_s for one in behind) + _ROUND_S
        for flight in behind:
            if len(behind) == 1:
                self._step(flight, ends_s[flight])
            else:
                self._fly(flight, min(round_s, ends_s[flight]))
        return True

    def end_all(self) -> None:
        """Ends the flights that nothing has deleted."""
        for flight in list(self.flying.values()):
            state = flight.aircraft.state
            while self._is_flying(flight) and state.time_s < self._end_s(flight) - _INSTANT_S:
                self._step(flight, self._end_s(flight))
            if not self._is_flying(flight):
                continue
            where = f"{UNENDED_S / 60:g} minutes after the last command to each"
            if state.time_s >= self.stop_s - _INSTANT_S:
                where = "where the file stops"
            elif flight.passed_last:
                where = "at the last waypoint"
            self._remarks.remark(f"ended {{}} with no DEL {where}", "flight", flight.line)

    def _end_s(self, flight: Flight) -> float:
        """When a flight ends if no further command comes, as far as can be told now."""
        aircraft, last = flight.aircraft, flight.passed_last
        if last and not flight.conditions and flight.last_command_s < aircraft.state.time_s:
            goes_on = flight.inside or self.stop_s < math.inf
            if last.role == "DEST" or not goes_on:
                return aircraft.state.time_s
        bound = aircraft.autopilot.lnav or flight.inside
        if self.stop_s < math.inf or (bound and aircraft.state.true_kt > STANDING_KT):
            return self.stop_s
        return flight.last_command_s + UNENDED_S

    def _is_flying(self, flight: Flight) -> bool:
        return self.flying.get(flight.callsign) is flight

    def _fly(self, flight: Flight, until_s: float) -> None:
        while self._is_flying(flight) and flight.aircraft.state.time_s < until_s - _INSTANT_S:
            self._step(flight, until_s)

    def _step(self, flight: Flight, until_s: float) -> None:
        aircraft, state = flight.aircraft, flight.aircraft.state
        left_s = aircraft.samples[0].time_s + _LONGEST_FLIGHT_S - state.time_s
        flight.steps += 1
        if left_s < _INSTANT_S or flight.steps > _MOST_STEPS or _is_off_the_map(aircraft):
            note = "ended {} early: after 48 hours, in a loop, at a pole or far round the globe"
            self._remarks.warn(note, "flight", flight.line)
            self.delete(flight)
            return
        longest_s, longest_nm = self._room(flight)
        before_ft = state.altitude_ft
        passed = aircraft.step(min(until_s - state.time_s, left_s, longest_s), longest_nm)
        flight.passed_last = passed if passed and not aircraft.autopilot.lnav else None
        landed = self.floor_ft is not None and before_ft > self.floor_ft >= state.altitude_ft
        if self._leaves_area(flight) or landed:
            self.delete(flight)
            return
        if passed:
            self._pass(flight, passed)
        for condition in list(flight.conditions):
            short_by = condition.mark - _value(aircraft, condition)
            if short_by * condition.short_by <= 0 or abs(short_by) < _INSTANT_S:
                flight.conditions.remove(condition)
                self._give(flight, condition.command)

    def _room(self, flight: Flight) -> tuple[float, float]:
        """For how long and how far it can fly without missing a condition or the area's edge."""
        aircraft, state = flight.aircraft, flight.aircraft.state
        longest_s = longest_nm = math.inf
        aircraft.marks_ft = [] if self.floor_ft is None else [self.floor_ft]
        aircraft.marks_kt = []
        for condition in flight.conditions:
            if condition.kind == "ATALT":
                aircraft.marks_ft.append(condition.mark)
            elif condition.kind == "ATSPD":
                aircraft.marks_kt.append(condition.mark)
            elif condition.kind == "ATDIST":
                longest_nm = min(longest_nm, abs(condition.mark - _value(aircraft, condition)))
            else:
                longest_s = min(longest_s, max(condition.mark - state.time_s, _INSTANT_S))
            if abs(condition.short_by) < _INSTANT_S:
                longest_s = _PRECISION_S
        if self.area:
            flight.inside = self.area.holds(flight)
            aircraft.marks_ft += [self.area.bottom_ft - 0.1, self.area.top_ft + 0.1]
            apart_deg = float(self.area.outline.exterior.distance(shapely.Point(state.position)))
            poleward = math.radians(min(abs(state.position[0]) + apart_deg, 85.0))
            longest_nm = min(longest_nm, 59.0 * apart_deg * math.cos(poleward))
        return longest_s, max(longest_nm, _PRECISION_S * state.ground_kt / SECONDS_PER_HOUR)

    def _leaves_area(self, flight: Flight) -> bool:
        was_inside, flight.inside = flight.inside, bool(self.area and self.area.holds(flight))
        return was_inside and not flight.inside and self.area is not None

    def _pass(self, flight: Flight, waypoint: Waypoint) -> None:
        aircraft, route = flight.aircraft, flight.aircraft.autopilot.route
        on_to_destination = aircraft.autopilot.lnav and route.target.role == "DEST"
        heading_deg = waypoint.place.runway_deg
        if heading_deg is not None and on_to_destination and not waypoint.role:
            aircraft.autopilot.leave_route()
            aircraft.autopilot.hold_course(aircraft.course_of(heading_deg))
            slow, gone = ("SPD", flight.callsign, "10"), ("DEL", flight.callsign)
            for after_s, words in ((_TAXI_AFTER_S, slow), (_GONE_AFTER_S, gone)):
                due_s = aircraft.state.time_s + after_s
                self.expect(flight, Condition("DELAY", due_s, Command(due_s, words, flight.line)))
            flight.last_command_s = aircraft.state.time_s
        for command in list(waypoint.commands):
            self._give(flight, command)

    def _give(self, flight: Flight, command: Command) -> None:
        time_s = flight.aircraft.state.time_s
        self.set_off(flight, command._replace(time_s=time_s, is_conditional=True))


def _value(aircraft: Aircraft, condition: Condition) -> float:
    if condition.kind == "ATALT":
        return aircraft.state.altitude_ft
    if condition.kind == "ATSPD":
        return aircraft.calibrated_kt
    if condition.kind == "ATDIST":
        return earth.distance_nm(aircraft.state.position, condition.position)
    return aircraft.state.time_s


def _is_off_the_map(aircraft: Aircraft) -> bool:
    """Whether a held course has led to a pole, or a quarter of the way round the globe."""
    if aircraft.autopilot.lnav:
        return False
    position, start = aircraft.state.position, aircraft.samples[0].position
    far = aircraft.samples[-1].flown_nm > _FURTHEST_NM
    return abs(position[0]) > _POLAR_LAT or (
        far and earth.distance_nm(start, position) > _FURTHEST_NM
    )
