"""What each aircraft may be given, and the clearances that a choice of speeds and turns means."""

import cmath
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from airspace.units import Floats, wrap
from controllers import (
    Aircraft,
    Clearance,
    ClearanceError,
    Picture,
    Plan,
    Restriction,
    Resume,
    SetHeading,
)
from controllers.geometry import place_of
from controllers.resuming import speed_change
from controllers.units import SECONDS_PER_HOUR, direction_of, heading_of

SHIFT = math.pi
"""A heading enters the program as SHIFT + turn. All are then alike in (37), and above 1/2."""

_LONGEST_HOLD_S = 3600.0
_SHORTEST_HOLD_S = 45.0
# A heading ends before the next fix is abeam. With no replan to cut it short, it ends sooner.
_SHARE_OF_LEG = {False: 0.9, True: 0.75}
_WIDEST_TURN = math.radians(75)
_INSIDE_LINE = math.radians(0.1)


class Point(NamedTuple):
    """A speed for each aircraft, and a turn from its course in radians to the left."""

    speeds_kt: Floats
    turns: Floats


class Flyer:
    """One aircraft. Left alone, it flies its course to the next fix at its wanted speed."""

    def __init__(self, aircraft: Aircraft, picture: Picture) -> None:
        self.aircraft, self._picture = aircraft, picture
        self.start_s = aircraft.responds_at_s
        self.free = aircraft.movable and self.start_s < aircraft.trajectory.end_s
        restores = self.free and aircraft.own
        self.wanted_kt = aircraft.nominal_speed_kt if restores else aircraft.cleared_speed_kt
        self._returns = restores and aircraft.vectored
        self._piece = aircraft.trajectory.piece_at(self.start_s)
        self.leg = int(self._piece.leg)

    @cached_property
    def place(self) -> complex:
        return place_of(self.aircraft.trajectory.state_at(self.start_s))

    @cached_property
    def course(self) -> float:
        if self._returns or self._piece.curvature:
            return cmath.phase(self._to_fix)
        return self._direction

    @property
    def present_turn(self) -> float:
        return wrap(self._direction - self.course) if self._returns else 0.0

    @cached_property
    def hold_s(self) -> float:
        """How long it would hold a heading, at its cleared speed."""
        picture = self._picture
        if picture.one_shot and len(self.aircraft.fixes) == 1:
            return math.inf
        to_fix_s = abs(self._to_fix) / self._speed
        longest_s = min(_LONGEST_HOLD_S, _SHARE_OF_LEG[picture.one_shot] * to_fix_s)
        to_lines_s = [1.1 * time_s for _, time_s in self._lines if time_s < longest_s]
        return min(longest_s, max([picture.lookahead_s, *to_lines_s]))

    @property
    def hold_nm(self) -> float:
        return self.hold_s * self._speed

    @cached_property
    def steerable(self) -> bool:
        aircraft, picture = self.aircraft, self._picture
        on_arc = aircraft.flight_plan.route[self.leg].arc_deg
        if not self.free or on_arc or (aircraft.vectored and not aircraft.own):
            return False
        fixes = (one for one in picture.restrictions if one.kind == "fix")
        if self.hold_s == math.inf and any(one.crossing(aircraft) for one in fixes):
            return False
        try:
            aircraft.predict(SetHeading(aircraft.callsign, aircraft.heading_deg, self.hold_s))
        except ClearanceError:
            return False
        return self.hold_s >= _SHORTEST_HOLD_S and self.reach[1] - self.reach[0] > _INSIDE_LINE

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The turns with which it still crosses each metered line that it is bound for."""
        low, high = -_WIDEST_TURN, _WIDEST_TURN
        for line, time_s in self._lines:
            if time_s * self._speed > self.hold_nm:
                continue
            near, far = (complex(*end) - self.place for end in line.points)
            right, left = sorted(wrap(cmath.phase(end) - self.course) for end in (near, far))
            low, high = max(low, right + _INSIDE_LINE), min(high, left - _INSIDE_LINE)
            if self.hold_s == math.inf:
                # It leaves after its filed distance, so the line must lie within that.
                along = (far - near) / abs(far - near)
                foot = near - along * (near / along).real
                spread = math.acos(min(1.0, abs(foot) / abs(self._to_fix))) - _INSIDE_LINE
                square = wrap(cmath.phase(foot) - self.course)
                low, high = max(low, square - spread), min(high, square + spread)
        return min(low, 0.0), max(high, 0.0)

    def steers_at(self, after: Aircraft, time_s: float) -> bool:
        """Whether a turn moves the part of this trial trajectory that is flown at `time_s`."""
        piece = after.trajectory.piece_at(time_s)
        if not self.steerable or piece.leg != self.leg:
            return False
        if after.vectored:
            return bool(piece.vectored)
        flown_nm = abs(place_of(after.trajectory.state_at(time_s)) - self.place)
        return flown_nm <= self.hold_nm

    def clearances(self, speed_kt: float, turn: float, reason: str) -> Iterator[Clearance]:
        """The heading comes first, so that the length of its hold does not depend on the speed."""
        callsign = self.aircraft.callsign
        if turn:
            yield SetHeading(callsign, heading_of(self.course + turn), self.hold_s, reason=reason)
        elif self._returns:
            yield Resume(callsign, level=False, speed=False, reason="clear of conflict")
        if self.free:
            restored = speed_kt == self.wanted_kt
            yield from speed_change(
                self.aircraft, speed_kt, "no longer needed" if restored else reason
            )

    @property
    def _direction(self) -> float:
        return direction_of(self.aircraft.trajectory.state_at(self.start_s).heading_deg)

    @cached_property
    def _to_fix(self) -> complex:
        return complex(*self.aircraft.flight_plan.route[self.leg].point) - self.place

    @property
    def _speed(self) -> float:
        return self.aircraft.cleared_speed_kt * self._piece.scale / SECONDS_PER_HOUR

    @cached_property
    def _lines(self) -> list[tuple[Restriction, float]]:
        """The metered lines on its present leg, and the time to each."""
        crossings = (
            (one, one.crossing(self.aircraft))
            for one in self._picture.restrictions
            if one.kind == "line"
        )
        return [
            (line, crossing.time_s - self.start_s)
            for line, crossing in crossings
            if crossing and self.aircraft.trajectory.piece_at(crossing.time_s).leg == self.leg
        ]


class Fleet:
    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        self.flyers = [Flyer(aircraft, picture) for aircraft in picture]
        wanted_kt = np.array([flyer.wanted_kt for flyer in self.flyers])
        self.wanted = Point(wanted_kt, np.zeros(len(wanted_kt)))

    def present_cost(self, rho: float) -> float:
        turns = np.array([flyer.present_turn for flyer in self.flyers])
        return self.cost(Point(self.picture.arrays.cleared_speed_kt, turns), rho)

    def plan(self, point: Point, reasons: dict[int, str]) -> Plan:
        plan = Plan()
        speeds_kt, turns = point.speeds_kt.tolist(), point.turns.tolist()
        for index, flyer in enumerate(self.flyers):
            plan.add(*flyer.clearances(speeds_kt[index], turns[index], reasons.get(index, "")))
        return plan

    def cost(self, point: Point, rho: float) -> float:
        """Objective (37)."""
        ratios = np.array([point.speeds_kt / self.wanted.speeds_kt, 1 + point.turns / SHIFT])
        speeds, headings = np.maximum(ratios, 1 / ratios).sum(axis=1)
        return float(speeds + rho * headings)
