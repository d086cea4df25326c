"""Flies one aircraft as BlueSky would, in steps that last until something changes."""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

from airspace.units import SECONDS_PER_HOUR, STANDING_KT, Point
from scenarios.io.bluesky import air, earth
from scenarios.io.bluesky.earth import Way
from scenarios.io.bluesky.flying.autopilot import Autopilot, State
from scenarios.io.bluesky.flying.envelopes import GROUND_FT, LOW_FT, Envelope
from scenarios.io.bluesky.flying.route import Waypoint, turn_radius_nm
from scenarios.io.bluesky.syntax.arguments import Airspeed

SLOWEST_KT = 1.0
# About a metre. BlueSky lets an aircraft at rest spin on the spot.
_TIGHTEST_NM = 5e-4
_WINDLESS_FT = 50.0
_LEAST_HEADWAY = 0.1
_NO_TURN_DEG = 0.01
# An aircraft that is created this nearly towards its first waypoint starts out lined up.
_LINED_UP_DEG = 2.0
_SAME_KT = 0.01
# The longest steps: of a turn, of a held course at the equator, and while something changes.
_TURN_DEG, _COURSE_NM, _WINDY_NM = 15.0, 100.0, 10.0
_PITCHING_S, _SPEEDING_S, _CLIMBING_S, _TIMED_S = 2.0, 5.0, 30.0, 10.0
_SHORTEST_S, _ARRIVING_S = 1e-3, 0.08

WindAt = Callable[[Point, float], complex]
"""The wind over a position at an altitude, in knots as north + i east."""


class Sample(NamedTuple):
    """The state at the end of a step, and how the step was flown."""

    time_s: float
    position: Point
    course_deg: float
    altitude_ft: float
    true_kt: float
    flown_nm: float = 0.0
    aim: int = 0
    turned_deg: float = 0.0
    windless: bool = False
    cleared_ft: float = 0.0
    passes: Waypoint | None = None


class _Climb(NamedTuple):
    cleared_ft: float
    wanted_fpm: float
    """Signed."""
    longest_s: float


class Aircraft:
    def __init__(
        self, state: State, airspeed: Airspeed, envelope: Envelope, wind: WindAt | None
    ) -> None:
        self.state, self.envelope, self._wind = state, envelope, wind
        self.has_wings = envelope.lift_off_kt > 0
        # BlueSky works out thrust on each whole second. Until the first, it has that of take-off.
        self._rated_s = math.ceil(state.time_s)
        self.autopilot = Autopilot(state, airspeed)
        self.samples: list[Sample] = []
        self.held: dict[str, tuple[float, float]] = {}
        """Where its type has limited it, what was last asked and what allowed, by their unit."""
        self.marks_ft: list[float] = []
        self.marks_kt: list[float] = []
        """Altitudes and calibrated speeds at which a step must end."""
        self.restart()

    def restart(self) -> list[Sample]:
        """Begins a new track from the present state, and gives the old one."""
        state, old = self.state, self.samples
        state.true_kt = state.true_kt if state.true_kt >= SLOWEST_KT else STANDING_KT
        wind_kt = self._wind_kt(state.true_kt)
        state.ground_kt = state.true_kt + _tailwind_kt(wind_kt, state.course_deg, state.true_kt)
        here = state.position, state.course_deg, state.altitude_ft, state.true_kt
        self.samples = [Sample(state.time_s, *here)]
        return old

    @property
    def calibrated_kt(self) -> float:
        true_kt = self.state.true_kt
        return air.calibrated_kt(true_kt, self.state.altitude_ft) * (true_kt > STANDING_KT)

    def course_of(self, heading_deg: float) -> float:
        """The course over the ground that a heading gives in the wind here."""
        if not (wind := self._wind_kt(self.state.true_kt)):
            return heading_deg
        through_air = cmath.rect(self.state.true_kt, math.radians(heading_deg))
        return math.degrees(cmath.phase(through_air + wind)) % 360

    def arrive(self) -> None:
        """A time in hundredths of a second may fall just short of the waypoint that it means."""
        last, autopilot = self.samples[-1], self.autopilot
        if autopilot.lnav and len(self.samples) > 1 and not last.turned_deg:
            target = autopilot.route.target
            left_nm = earth.distance_nm(last.position, target.place.position)
            if left_nm < _ARRIVING_S * self.state.ground_kt / SECONDS_PER_HOUR:
                self.samples[-1] = last._replace(
                    position=target.place.position, flown_nm=last.flown_nm + left_nm, passes=target
                )

    def step(self, longest_s: float, longest_nm: float = math.inf) -> Waypoint | None:
        """Flies on, or else passes a waypoint and returns it."""
        state, autopilot = self.state, self.autopilot
        way = None
        if autopilot.lnav:
            target = autopilot.route.target
            way = earth.way(state.position, target.place.position)
            if autopilot.has_reached(way):
                autopilot.pass_waypoint()
                self.samples[-1] = self.samples[-1]._replace(passes=target)
                return target
            autopilot.course_deg = way.course_deg
            if target.due_s is not None:
                longest_s = min(longest_s, _TIMED_S)
        most_kt_s = self.envelope.acceleration_kt_s(
            state.true_kt, state.altitude_ft, state.climb_fpm
        )
        if self.has_wings and (unrated_s := self._rated_s - state.time_s) > _SHORTEST_S:
            most_kt_s, longest_s = self.envelope.take_off_kt_s, min(longest_s, unrated_s)
        rate_fpm, to_descent_nm = autopilot.follow_altitudes(way)
        longest_nm = min(longest_nm, to_descent_nm, autopilot.follow_speeds(way, most_kt_s))
        if state.true_kt == STANDING_KT and state.altitude_ft > GROUND_FT and self.has_wings:
            self._leave_the_stall()
        self._fly(way, rate_fpm, most_kt_s, longest_s, longest_nm)
        if STANDING_KT < state.true_kt < SLOWEST_KT:
            self._skip_the_crawl(rate_fpm, most_kt_s)
        autopilot.measure()
        return None

    def _skip_the_crawl(self, rate_fpm: float, most_kt_s: float) -> None:
        """No leg can end between rest and the slowest speed, so the step goes on past those."""
        state, before = self.state, self.samples[-2]
        end_kt = SLOWEST_KT if state.true_kt > before.true_kt else STANDING_KT
        step_s = abs(end_kt - state.true_kt) / most_kt_s
        flown_nm = (state.true_kt + end_kt) / 2 * step_s / SECONDS_PER_HOUR
        climb = self._climb(rate_fpm, 0)
        state.time_s += step_s
        state.altitude_ft, state.climb_fpm = self._height_after(climb, step_s)
        state.true_kt = state.ground_kt = end_kt
        self._move(flown_nm, 0.0, True, climb.cleared_ft)
        # One step, of which only the first part may have turned.
        turned_deg = self.samples.pop(-2).turned_deg
        self.samples[-1] = self.samples[-1]._replace(turned_deg=turned_deg)

    def _leave_the_stall(self) -> None:
        """In BlueSky, an aeroplane at rest in the air has its speed once its thrust is known."""
        if len(self.samples) == 1 and self.state.time_s == self._rated_s:
            self.state.true_kt = self._wanted_kt(self.state.altitude_ft)
            self.restart()

    def _fly(
        self, way: Way | None, rate_fpm: float, most_kt_s: float, step_s: float, step_nm: float
    ) -> None:
        state = self.state
        wanted_kt = self._wanted_kt(state.altitude_ft)
        change_kt = wanted_kt - state.true_kt
        speeding_up = (change_kt > _SAME_KT) - (change_kt < -_SAME_KT)
        climb = self._climb(rate_fpm, speeding_up)
        step_s = min(step_s, climb.longest_s)
        if speeding_up:
            step_s = min(step_s, _SPEEDING_S, self._to_next_mark_kt(change_kt) / most_kt_s)
        if self.marks_kt and climb.wanted_fpm:
            step_s = min(step_s, _PITCHING_S)
        slowest_kt = min(state.true_kt, wanted_kt)
        windless = not self._wind or state.altitude_ft <= _WINDLESS_FT or slowest_kt < SLOWEST_KT
        if not windless:
            step_nm = min(step_nm, _WINDY_NM)

        # The step's mean speed sets the radius, and the radius may shorten the step.
        middle_kt = state.true_kt + speeding_up * most_kt_s * min(step_s, _SPEEDING_S) / 2
        curvature = tailwind_kt = 0.0
        if middle_kt > STANDING_KT:
            curvature, turn_nm = self._steer(way, middle_kt, windless)
            step_nm = min(step_nm, turn_nm)
        if self._wind and not windless:
            half_nm = min(step_nm, step_s * state.ground_kt / SECONDS_PER_HOUR) / 2
            middle = earth.along_arc(state.position, state.course_deg, half_nm, curvature * half_nm)
            half_s = half_nm / state.ground_kt * SECONDS_PER_HOUR
            wind_kt = self._wind(middle[0], self._height_after(climb, half_s)[0])
            tailwind_kt = _tailwind_kt(wind_kt, middle[1], state.true_kt)
        ground_kt = state.true_kt + tailwind_kt
        step_s = min(step_s, 2 * step_nm / ground_kt * SECONDS_PER_HOUR + _SHORTEST_S)

        end_kt = self._wanted_kt(self._height_after(climb, step_s)[0])
        gain_kt_s = min(max((end_kt - state.true_kt) / step_s, -most_kt_s), most_kt_s)
        final_kt = state.true_kt + gain_kt_s * step_s
        ground_kt = max(ground_kt, state.true_kt - (1 - _LEAST_HEADWAY) * final_kt)
        flown_nm = (ground_kt + gain_kt_s * step_s / 2) * step_s / SECONDS_PER_HOUR
        if flown_nm > step_nm:
            knot_seconds, flown_nm = step_nm * SECONDS_PER_HOUR, step_nm
            final_kt = math.sqrt(max(ground_kt**2 + 2 * gain_kt_s * knot_seconds, 0.0))
            step_s = 2 * knot_seconds / (ground_kt + final_kt)

        state.time_s += step_s
        state.altitude_ft, state.climb_fpm = self._height_after(climb, step_s)
        state.true_kt += gain_kt_s * step_s
        if abs(state.true_kt - end_kt) < 1e-9:
            state.true_kt = end_kt
        state.ground_kt = ground_kt + gain_kt_s * step_s
        self._move(flown_nm, curvature, windless, climb.cleared_ft)

    def _to_next_mark_kt(self, change_kt: float) -> float:
        state = self.state
        marks_kt = [air.true_kt(mark, state.altitude_ft) for mark in self.marks_kt]
        ahead_kt = [abs(change_kt)]
        for mark_kt in (self.envelope.lift_off_kt, *marks_kt):
            if (to_mark_kt := (mark_kt - state.true_kt) * math.copysign(1, change_kt)) > 1e-7:
                ahead_kt.append(max(to_mark_kt, _SAME_KT))
        return min(ahead_kt)

    def _move(self, flown_nm: float, curvature: float, windless: bool, cleared_ft: float) -> None:
        state, turned_deg = self.state, curvature * flown_nm
        if curvature or self.autopilot.lnav:
            state.position, state.course_deg = earth.along_arc(
                state.position, state.course_deg, flown_nm, turned_deg
            )
        else:
            state.position = earth.along_rhumb(state.position, state.course_deg, flown_nm)
        sample = Sample(
            time_s=state.time_s,
            position=state.position,
            course_deg=state.course_deg,
            altitude_ft=state.altitude_ft,
            true_kt=state.true_kt,
            flown_nm=self.samples[-1].flown_nm + flown_nm,
            aim=self.autopilot.aim,
            turned_deg=turned_deg,
            windless=windless,
            cleared_ft=cleared_ft,
        )
        self.samples.append(sample)

    def _cleared_ft(self) -> float:
        return min(self.autopilot.altitude_ft, self.envelope.ceiling_ft)

    def _wanted_kt(self, altitude_ft: float) -> float:
        state = self.state
        asked_kt = self.autopilot.airspeed.true_kt(altitude_ft)
        # A step that ends at the edge of a phase belongs to the phase that it is leaving.
        phase_ft = state.altitude_ft + math.copysign(1e-3, state.climb_fpm)
        allowed_kt = self.envelope.speed_kt(asked_kt, self._cleared_ft(), phase_ft, state.climb_fpm)
        # The limit on a runway is over in a moment, and not worth a note.
        taking_off = phase_ft < GROUND_FT <= self._cleared_ft()
        if abs(allowed_kt - asked_kt) > SLOWEST_KT and not taking_off:
            if mach := self.autopilot.airspeed.mach:
                self.held["Mach"] = mach, mach * allowed_kt / asked_kt
            else:
                self.held["kt true"] = asked_kt, allowed_kt
        return allowed_kt if allowed_kt >= SLOWEST_KT else STANDING_KT

    def _climb(self, rate_fpm: float, speeding_up: int) -> _Climb:
        state, envelope, cleared_ft = self.state, self.envelope, self._cleared_ft()
        if cleared_ft < self.autopilot.altitude_ft:
            self.held["ft"] = self.autopilot.altitude_ft, cleared_ft
        if not (change_ft := cleared_ft - state.altitude_ft):
            return _Climb(cleared_ft, 0.0, math.inf)
        if rate_fpm > envelope.steepest_fpm:
            self.held["ft/min"] = rate_fpm, envelope.steepest_fpm
        wanted_fpm = math.copysign(envelope.climb_fpm(rate_fpm, speeding_up), change_ft)
        rolling = state.altitude_ft < GROUND_FT and state.true_kt < envelope.lift_off_kt - _SAME_KT
        if rolling or abs(wanted_fpm) < 1:
            wanted_fpm = 0.0
        to_pitch_s = self._to_pitch_s(wanted_fpm)
        now_fpm = state.climb_fpm if to_pitch_s else wanted_fpm
        longest_s = min(to_pitch_s, _PITCHING_S) or (_CLIMBING_S if now_fpm else math.inf)
        edges_ft = [GROUND_FT, LOW_FT] if self.has_wings else []
        edges_ft += [_WINDLESS_FT + math.copysign(1e-3, now_fpm)] if self._wind else []
        for edge_ft in (cleared_ft, *edges_ft, *self.marks_ft):
            ahead_s = (edge_ft - state.altitude_ft) / now_fpm * 60 if now_fpm else 0.0
            if ahead_s > (0 if edge_ft == cleared_ft else _SHORTEST_S):
                longest_s = min(longest_s, max(ahead_s, _SHORTEST_S))
        return _Climb(cleared_ft, wanted_fpm, longest_s)

    def _to_pitch_s(self, wanted_fpm: float) -> float:
        """How long the rate of climb takes to change. BlueSky makes the last second's at once."""
        needed_s = abs(wanted_fpm - self.state.climb_fpm) / self.envelope.pitch_fpm_s - 1
        return needed_s if needed_s > _SHORTEST_S else 0.0

    def _height_after(self, climb: _Climb, step_s: float) -> tuple[float, float]:
        """The altitude and the rate of climb."""
        state, mean_fpm, final_fpm = self.state, climb.wanted_fpm, climb.wanted_fpm
        if step_s <= self._to_pitch_s(climb.wanted_fpm):
            change_fpm = self.envelope.pitch_fpm_s * step_s
            final_fpm = state.climb_fpm + math.copysign(change_fpm, final_fpm - state.climb_fpm)
            mean_fpm = (state.climb_fpm + final_fpm) / 2
        altitude_ft = max(state.altitude_ft + mean_fpm * step_s / 60, 0.0)
        before_ft, after_ft = climb.cleared_ft - state.altitude_ft, climb.cleared_ft - altitude_ft
        if before_ft * after_ft <= 0 or abs(after_ft) < 1e-3:
            altitude_ft = climb.cleared_ft
        return altitude_ft, final_fpm

    def _steer(self, way: Way | None, speed_kt: float, windless: bool) -> tuple[float, float]:
        """The curvature in degrees per NM to the right, and for how many NM it holds."""
        state, autopilot = self.state, self.autopilot
        off_deg = earth.turn_deg(state.course_deg, autopilot.course_deg)
        unmoved = way is not None and len(self.samples) == 1
        if abs(off_deg) < (_LINED_UP_DEG if unmoved else _NO_TURN_DEG):
            state.course_deg = autopilot.course_deg
            if unmoved:
                self.samples[0] = self.samples[0]._replace(course_deg=state.course_deg)
            if way:
                return 0.0, autopilot.spare_nm(way, turning=False)
            return 0.0, _COURSE_NM * math.cos(math.radians(state.position[0]))
        radius_nm = turn_radius_nm(speed_kt, autopilot.bank_deg)
        if self.envelope.drifts_in_turns and not windless and (wind := self._wind_kt(speed_kt)):
            # The heading turns at a steady rate, so the track curves least with the wind behind.
            ahead_deg = state.course_deg + min(max(off_deg, -_TURN_DEG), _TURN_DEG) / 2
            ground_kt = speed_kt + _tailwind_kt(wind, ahead_deg, speed_kt)
            along_kt = (wind * cmath.rect(1, -math.radians(ahead_deg))).real
            radius_nm *= ground_kt**2 / speed_kt / max(ground_kt - along_kt, speed_kt / 10)
        radius_nm = max(radius_nm, _TIGHTEST_NM)
        if way:
            angle_deg = _turn_towards_deg(abs(off_deg), way.length_nm / radius_nm)
            spare_nm = autopilot.spare_nm(way, turning=True)
        else:
            # North moves while it turns.
            length_nm = math.radians(abs(off_deg)) * radius_nm
            drift_deg = earth.convergence_deg(
                state.position[0], state.course_deg + off_deg / 2, length_nm
            )
            angle_deg = max(abs(off_deg) - math.copysign(1, off_deg) * drift_deg, abs(off_deg) / 2)
            spare_nm = math.inf
        turn_nm = math.radians(min(angle_deg, _TURN_DEG)) * radius_nm
        return math.copysign(math.degrees(1 / radius_nm), off_deg), min(turn_nm, spare_nm)

    def _wind_kt(self, speed_kt: float) -> complex:
        """BlueSky has no wind on the ground. Here an aircraft that hovers is not blown away."""
        if not self._wind or self.state.altitude_ft <= _WINDLESS_FT or speed_kt < SLOWEST_KT:
            return 0j
        return self._wind(self.state.position, self.state.altitude_ft)


def _tailwind_kt(wind_kt: complex, course_deg: float, speed_kt: float) -> float:
    """What a wind adds to the speed of an aircraft that holds a course."""
    wind_kt *= cmath.rect(1, -math.radians(course_deg))
    ground_kt = math.sqrt(max(speed_kt**2 - wind_kt.imag**2, 0.0)) + wind_kt.real
    return max(ground_kt, _LEAST_HEADWAY * speed_kt) - speed_kt


def _turn_towards_deg(off_deg: float, distance: float) -> float:
    """The turn that ends pointing at a place, `distance` turn radii away. Infinite if none does."""
    ahead = distance * math.cos(math.radians(off_deg))
    past_centre = distance * math.sin(math.radians(off_deg)) - 1
    from_centre = math.hypot(ahead, past_centre)
    if from_centre <= 1:
        return math.inf
    return math.degrees(math.atan2(past_centre, ahead) + math.asin(1 / from_centre)) % 360
