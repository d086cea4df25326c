"""Flies one aircraft from command to command, with the engine's own motion, and logs its way."""

import cmath
import math
from typing import NamedTuple

from airspace import motion
from airspace.motion import Conditions, Target
from airspace.paths import Segment
from airspace.plans import Performance
from airspace.units import SECONDS_PER_HOUR, Point
from scenarios.io.bluesky.flying.autopilot import PERFORMANCE, Autopilot, on_a_level
from scenarios.io.bluesky.flying.steering import OffTheMapError, RoutePoint, Steering

LONGEST_FLIGHT_S = 48 * SECONDS_PER_HOUR
SHORTEST_LEG_NM = 0.01
_WIDEST_STRETCH = math.radians(200)
_SLIVERS_IN_A_ROW = 20
_INSTANT_S = 1e-6
TURNING = Performance(PERFORMANCE.bank_deg, 0, 0, 0)


class Stretch(NamedTuple):
    """A part of the track with one aim, one curvature and one target."""

    segments: list[Segment]
    aim: int
    target: Target
    passes: RoutePoint | None = None
    """The waypoint that counts as passed at its end."""

    @property
    def length_nm(self) -> float:
        return sum(segment.length_nm for segment in self.segments)

    @property
    def curvature(self) -> float:
        return self.segments[-1].curvature

    @property
    def turn(self) -> float:
        return sum(segment.curvature * segment.length_nm for segment in self.segments)

    @property
    def start(self) -> Point:
        return self.segments[0].start.point

    @property
    def end(self) -> Point:
        return self.segments[-1].end.point


def turn_radius_nm(planned_kt: float) -> float:
    """The engine's radius, which leaves a controller the top of the speed envelope."""
    return TURNING.turn_radius_nm(planned_kt * (1 + PERFORMANCE.fastest_pct / 100))


class Aircraft:
    def __init__(
        self, time_s: float, steering: Steering, autopilot: Autopilot, conditions: Conditions
    ) -> None:
        self.steering, self.autopilot, self._conditions = steering, autopilot, conditions
        self.time_s = self.entry_time_s = time_s
        self.altitude_ft = self.entry_ft = on_a_level(autopilot.selected_ft)
        self.entry_kt = self._speed_kt = self._ground_kt = 0.0
        self.stretches: list[Stretch] = []
        self.cut_short = False
        """Whether it flew for too long, or off the map."""
        self._start(autopilot.selected_ft)

    def course_of(self, heading_deg: float) -> float:
        """The course over the ground that a heading gives in the wind here."""
        point, wind = self.steering.pose.point, self._conditions.wind
        if not wind or not self._speed_kt:
            return heading_deg
        north = self.steering.globe.north_at(*point)
        through_air = cmath.rect(self._speed_kt, north - math.radians(heading_deg))
        over_ground = through_air + wind.at(*point, self.altitude_ft, self.time_s)
        return math.degrees(north - cmath.phase(over_ground))

    def fly(self, until_s: float, *, to_last_waypoint: bool = False) -> None:
        if until_s <= self.time_s or self.cut_short:
            return
        if not self._speed_kt and not self._start(self.altitude_ft):
            self.time_s = until_s
            return
        limit_s = self.entry_time_s + LONGEST_FLIGHT_S
        try:
            while self.time_s < min(until_s, limit_s) - _INSTANT_S:
                if to_last_waypoint and not self.steering.on_route:
                    return
                self._step(min(until_s, limit_s))
        except OffTheMapError:
            self.cut_short = True
        self.time_s, self.cut_short = until_s, self.cut_short or until_s > limit_s

    def leave(self, time_s: float) -> None:
        """A time in hundredths of a second may fall just short of the waypoint that it means."""
        self.fly(time_s)
        steering = self.steering
        if (
            steering.on_route
            and steering.planned_segment
            and steering.to_waypoint_nm < SHORTEST_LEG_NM
        ):
            self._pass_waypoint()

    def _start(self, altitude_ft: float) -> bool:
        """An aircraft with no speed is left out until it is given one."""
        if not any(self.autopilot.airspeed) and self.steering.on_route:
            self.autopilot.take_speed_of(self.steering.route[self.steering.active])
        if any(self.autopilot.airspeed):
            self.entry_time_s = self.time_s
            self.entry_kt = self._speed_kt = self._ground_kt = self.autopilot.true_kt(altitude_ft)
        return bool(self._speed_kt)

    def _step(self, until_s: float) -> None:
        """Flies until the segment, the target or the time runs out."""
        steering, autopilot = self.steering, self.autopilot
        spare_nm = math.inf
        if steering.on_route:
            if not steering.planned_segment and not self._next_segment(self._speed_kt):
                self._pass_waypoint()
                return
            spare_nm = min(
                autopilot.follow_speeds(steering, self.altitude_ft, self._speed_kt),
                autopilot.follow_altitudes(
                    steering, self.time_s, self.altitude_ft, self._ground_kt
                ),
            )
        target = autopilot.target(self.time_s, self.altitude_ft)
        if not (segment := self._next_segment(target.speed_kt)):
            self._pass_waypoint()
            return
        spare_nm *= steering.globe.scale_at(*segment.start.point)
        segment = segment._replace(length_nm=min(segment.length_nm, spare_nm), leg=0)
        along_nm = self._move(segment, target, min(until_s, autopilot.expiry_s))
        self._log(segment._replace(length_nm=along_nm), target)
        if steering.advance(along_nm):
            self._pass_waypoint()

    def _next_segment(self, target_kt: float) -> Segment | None:
        """An RF leg must suit both its own speed and that of the leg before."""
        speeds_kt = [target_kt, self._speed_kt]
        for stretch in reversed(self.stretches[-_SLIVERS_IN_A_ROW:]):
            speeds_kt.append(stretch.target.speed_kt)
            if stretch.length_nm >= SHORTEST_LEG_NM:
                break
        return self.steering.next_segment(turn_radius_nm(max(speeds_kt)))

    def _move(self, segment: Segment, target: Target, until_s: float) -> float:
        """Returns how far along the segment it came."""
        pieces = motion.fly(
            [segment],
            time_s=0.0,
            altitude_ft=self.altitude_ft,
            speed_kt=self._speed_kt,
            targets=[target],
            acceleration_kt_s=PERFORMANCE.acceleration_kt_s,
            surface=self.steering.globe,
            conditions=self._conditions,
        )
        flown_s = min(until_s - self.time_s, pieces[-1].end_s)
        pieces = [piece for piece in pieces if piece.start_s <= flown_s]
        last, elapsed_s = pieces[-1], flown_s - pieces[-1].start_s
        self.time_s = until_s if flown_s == until_s - self.time_s else self.time_s + flown_s
        self.altitude_ft = last.altitude_ft + last.climb * elapsed_s
        if abs(self.altitude_ft - target.altitude_ft) < 0.01:
            self.altitude_ft = target.altitude_ft
        self._speed_kt = round(last.airspeed_kt + last.airspeed_rate * elapsed_s, 9)
        map_nm_s = last.speed + last.acceleration * elapsed_s
        self._ground_kt = map_nm_s / last.scale * SECONDS_PER_HOUR
        return sum(piece.along_nm(min(piece.end_s, flown_s)) for piece in pieces)

    def _log(self, segment: Segment, target: Target) -> None:
        last = self.stretches[-1] if self.stretches else None
        if (
            last
            and (last.aim, last.target) == (self.steering.aim, target)
            and math.isclose(last.curvature, segment.curvature, rel_tol=1e-4)
            and abs(last.turn + segment.curvature * segment.length_nm) < _WIDEST_STRETCH
        ):
            last.segments.append(segment)
        else:
            wide = abs(segment.curvature) * segment.length_nm >= _WIDEST_STRETCH
            parts = segment.split(2) if wide else [segment]
            self.stretches += [Stretch([part], self.steering.aim, target) for part in parts]

    def _pass_waypoint(self) -> None:
        steering = self.steering
        waypoint = steering.route[steering.active]
        if self.stretches and self.stretches[-1].aim == steering.aim:
            self.stretches[-1] = self.stretches[-1]._replace(passes=waypoint)
        self.autopilot.take_speed_of(waypoint)
        steering.direct(steering.active + 1)
