"""BlueSky's autopilot: the course, altitude and speed that an aircraft makes for.

BlueSky works turns and climbs out when a waypoint becomes the active one, from the state at that
moment, and keeps them until the next. So does this, since the tracks depend on it.
"""

import math
from dataclasses import dataclass

from airspace.units import SECONDS_PER_HOUR, Point
from scenarios.io.bluesky import air, earth
from scenarios.io.bluesky.earth import Way
from scenarios.io.bluesky.flying.route import USUAL_BANK_DEG, Route, Turn, Waypoint, turn_radius_nm
from scenarios.io.bluesky.syntax.arguments import Airspeed
from scenarios.io.bluesky.syntax.remarks import RejectedError

NEGLIGIBLE_NM = 1e-7
USUAL_FPM = 1500.0
_FT_PER_NM = 300.0
_ON_THE_LEG_DEG = 2.0
_TOO_CLOSE_S = 4.0
# BlueSky would take a slower speed for a Mach number.
_MACH_LIKE_KT = 4.0
# What BlueSky has measured to a waypoint before an aircraft's first step.
_UNMEASURED_NM = -0.54


@dataclass(slots=True)
class State:
    time_s: float
    position: Point
    course_deg: float
    altitude_ft: float
    true_kt: float
    ground_kt: float
    climb_fpm: float = 0.0


class Autopilot:
    def __init__(self, state: State, airspeed: Airspeed) -> None:
        self._state = state
        self.route = Route()
        self.course_deg, self.altitude_ft = state.course_deg, state.altitude_ft
        self.airspeed, self.climb_fpm = airspeed, 0.0
        self.lnav = self.vnav = self.vnav_speed = False
        self.climbs_early = self.descends_late = True
        self.usual_bank_deg = self.bank_deg = USUAL_BANK_DEG
        self.cruise: Airspeed | None = None
        """What it goes back to after a fly-turn."""
        self.aim = 0
        """Counts the waypoints and courses that it has made for."""
        self.used_vnav = self.took_true_for_calibrated = False
        self._measured_to: Point | None = None
        self._onward_deg: float | None = None
        self._leg_deg = self._lead_nm = 0.0
        self._vnav_ft: float | None = None
        self._vnav_fpm, self._descent_nm = 0.0, -math.inf
        self._leg_speed: Airspeed | None = None
        self._next_speed: Airspeed | None = None
        self._fly_turn: tuple[Point, Turn] | None = None
        self._coming_turn_kt = self._this_turn_kt = 0.0
        self._for_turn = self._for_next = self._turning = False

    def hold_course(self, course_deg: float) -> None:
        self.course_deg, self.lnav = course_deg, False
        self.aim += 1

    def select_altitude(self, altitude_ft: float, rate_fpm: float | None) -> None:
        """An earlier rate stands, unless it points the other way."""
        if rate_fpm or self.climb_fpm * (altitude_ft - self._state.altitude_ft) < 0:
            self.climb_fpm = rate_fpm or 0.0
        self.altitude_ft, self.vnav = altitude_ft, False

    def set_vnav(self, on: bool) -> None:
        if on and not self.lnav:
            raise RejectedError("it needs a route, with LNAV on")
        self.vnav = self.vnav_speed = on
        self._plan_altitude()

    def add(self, waypoint: Waypoint, index: int | None = None) -> None:
        """Any new waypoint resumes the route. A destination with no other turns VNAV on."""
        route = self.route
        route.insert(waypoint, index)
        self._onward_deg = route.onward_deg()
        self.direct(route.active)
        between = len(route.waypoints) - route.has("ORIG") - route.has("DEST")
        if waypoint.role == "DEST" and not between:
            self.vnav = True
            self.direct(len(route.waypoints) - 1)
        elif not waypoint.role and between == 1:
            self.direct(route.has("ORIG"))

    def remove(self, index: int) -> None:
        route = self.route
        if len(route.waypoints) == 1:
            self.clear()
            return
        was_active, was_last = index == route.active, route.on_last_leg
        del route.waypoints[index]
        route.active = min(route.active - (index < route.active), len(route.waypoints) - 1)
        if was_active and was_last:
            self.leave_route()
        elif was_active:
            self.direct(route.active)

    def clear(self) -> None:
        self.route = Route()
        self.leave_route()

    def leave_route(self) -> None:
        self.hold_course(self.course_deg)
        self.vnav = self.vnav_speed = False

    def rejoin(self) -> None:
        """Makes for the nearest waypoint still to come, or the next if there is no room to turn."""
        route, state = self.route, self._state
        if not route.waypoints:
            raise RejectedError("there is no route")
        if self.lnav:
            return
        ways = [earth.way(state.position, one.place.position) for one in route.waypoints]
        index = max(route.active, min(range(len(ways)), key=lambda one: ways[one].length_nm))
        turn = math.radians(abs(earth.turn_deg(state.course_deg, ways[index].course_deg)))
        awkward = turn * turn_radius_nm(state.true_kt, self.usual_bank_deg) > ways[index].length_nm
        self.direct(min(index + awkward, len(ways) - 1))

    def direct(self, index: int) -> None:
        self.route.active = index
        target = self.route.target
        self._plan_altitude()
        speed = target.airspeed if target.airspeed and any(target.airspeed) else None
        if speed and speed.mach:
            at_ft = self._state.altitude_ft if target.altitude_ft is None else target.altitude_ft
            speed = Airspeed(air.calibrated_kt(speed.true_kt(at_ft), at_ft))
        self._next_speed, self._for_next = speed, False
        turn = self._plan_turn()
        moving = turn.speed_kt > _MACH_LIKE_KT or target.manner.mode == "FLYTURN"
        self._coming_turn_kt = turn.speed_kt if moving else 0.0
        self.lnav = True

    def has_reached(self, way: Way) -> bool:
        """Whether the active waypoint is near enough, behind, or too close to turn for."""
        if way.length_nm <= self._lead_nm + NEGLIGIBLE_NM:
            return True
        state = self._state
        close = way.length_nm < _TOO_CLOSE_S * state.ground_kt / SECONDS_PER_HOUR
        courses = (self._leg_deg, state.course_deg) if close else (self._leg_deg,)
        return any(abs(earth.turn_deg(one, way.course_deg)) > 90 for one in courses)

    def spare_nm(self, way: Way, *, turning: bool) -> float:
        """How far it can surely fly before the active waypoint counts as passed."""
        spare_nm = way.length_nm - self._lead_nm
        if not turning:
            return spare_nm
        margin = math.radians(90 - abs(earth.turn_deg(self._leg_deg, way.course_deg)))
        close_nm = _TOO_CLOSE_S * self._state.ground_kt / SECONDS_PER_HOUR
        spare_nm = min(spare_nm, margin * way.length_nm / 2, abs(way.length_nm - close_nm))
        return max(spare_nm, close_nm / 40)

    def pass_waypoint(self) -> None:
        route, passed = self.route, self.route.target
        self._leg_speed = self._next_speed
        if route.on_last_leg:
            self.leave_route()
            return
        route.active += 1
        self._onward_deg, self._next_speed = route.onward_deg(), route.target.airspeed
        self._for_next = self._for_turn = False
        if self.vnav_speed and self._leg_speed:
            self.airspeed = self._leg_speed
        self._this_turn_kt, bank_deg = self._coming_turn_kt, self.bank_deg
        turn = self._plan_turn()
        self._coming_turn_kt = turn.speed_kt if route.target.manner.mode == "FLYTURN" else 0.0
        if passed.manner.mode == "FLYTURN":
            self.bank_deg = bank_deg
        self.measure()
        self._plan_altitude()

    def measure(self) -> None:
        """With no route, BlueSky measures the way to 0 N 0 E."""
        self._measured_to = self.route.target.place.position if self.route.waypoints else (0.0, 0.0)

    def follow_altitudes(self, way: Way | None) -> tuple[float, float]:
        """Selects the route's altitude when it is time. Gives the rate, and the NM until then."""
        own_fpm = abs(self.climb_fpm) if abs(self.climb_fpm) > 20 else USUAL_FPM
        wanted_ft, altitude_ft = self._vnav_ft, self._state.altitude_ft
        if not way or not self.vnav or wanted_ft is None or wanted_ft == altitude_ft:
            return own_fpm, math.inf
        spare_nm = way.length_nm - self._descent_nm - self._lead_nm
        if wanted_ft < altitude_ft and self.descends_late and spare_nm > NEGLIGIBLE_NM:
            return own_fpm, spare_nm
        self.altitude_ft = wanted_ft
        return self._vnav_fpm, math.inf

    def follow_speeds(self, way: Way | None, acceleration_kt_s: float) -> float:
        """Selects the route's speed in time for a waypoint or a turn. Gives the NM until then."""
        state, spare_nm = self._state, math.inf
        if self.vnav_speed and self._leg_speed:
            self.airspeed = self._leg_speed
        if way and abs(earth.turn_deg(state.course_deg, way.course_deg)) < _ON_THE_LEG_DEG:
            self._this_turn_kt = 0.0
        if not (way and self.vnav and self.vnav_speed):
            self._for_next = self._for_turn = self._turning = False
            return spare_nm

        def to_change_nm(airspeed: Airspeed) -> float:
            change = abs(airspeed.true_kt(state.altitude_ft) ** 2 - state.true_kt**2)
            return change / (2 * acceleration_kt_s * SECONDS_PER_HOUR)

        if self._next_speed and not self._for_next:
            left_nm = way.length_nm - to_change_nm(self._next_speed)
            self._for_next = left_nm <= way.length_nm / 1000
            spare_nm = math.inf if self._for_next else left_nm
        if self._fly_turn and not self._for_turn:
            position, turn = self._fly_turn
            needed_nm = 1.1 * to_change_nm(Airspeed(turn.speed_kt))
            needed_nm += max(self._lead_nm, turn.radius_nm)
            left_nm = earth.distance_nm(state.position, position) - needed_nm
            self._for_turn = left_nm <= needed_nm / 1000
            spare_nm = spare_nm if self._for_turn else min(spare_nm, left_nm)
        self._select_speed(way, acceleration_kt_s)
        # In a climb the speeds and the thrust change on the way there, so it looks again halfway.
        if state.climb_fpm and spare_nm * SECONDS_PER_HOUR > state.ground_kt:
            return spare_nm / 2
        return spare_nm

    def _select_speed(self, way: Way, acceleration_kt_s: float) -> None:
        was_turning, self._turning = self._turning, self._for_turn or bool(self._this_turn_kt)
        due_s = self.route.target.due_s
        if self._for_turn and self._fly_turn:
            self.airspeed = Airspeed(self._fly_turn[1].speed_kt)
        elif self._this_turn_kt:
            # After a direct, BlueSky 1.1.1 holds even a plain turn's true airspeed as a CAS.
            self.airspeed = Airspeed(self._this_turn_kt)
            before = self.route.waypoints[self.route.active - 1]
            self.took_true_for_calibrated |= before.manner.mode != "FLYTURN"
        elif self._for_next and self._next_speed:
            self.airspeed = self._next_speed
        elif due_s is not None and due_s > self._state.time_s and not self._leg_speed:
            self.airspeed = self._in_time(way.length_nm, due_s, acceleration_kt_s)
        elif was_turning and self.cruise and not self._leg_speed:
            self.airspeed = self.cruise

    def _in_time(self, distance_nm: float, due_s: float, acceleration_kt_s: float) -> Airspeed:
        """The speed that, once reached, brings it to the waypoint at the required time."""
        state, left_s = self._state, due_s - self._state.time_s
        change_kt = distance_nm / left_s * SECONDS_PER_HOUR - state.ground_kt
        share = 2 * abs(change_kt) / (acceleration_kt_s * left_s)
        if share <= 1:
            change_kt *= 2 / (1 + math.sqrt(1 - share))
        true_kt = min(max(state.true_kt + change_kt, 0.0), 5000.0)
        return Airspeed(air.calibrated_kt(true_kt, state.altitude_ft))

    def _plan_turn(self) -> Turn:
        state, target = self._state, self.route.target
        self.aim += 1
        self._leg_deg = earth.course_deg(state.position, target.place.position)
        turn = target.manner.turn(state.true_kt, self.usual_bank_deg)
        self.bank_deg, self._lead_nm = max(turn.bank_deg, 0.1), 0.0
        if self._onward_deg is not None and target.manner.mode != "FLYOVER":
            corner = math.radians(abs(earth.turn_deg(self._leg_deg, self._onward_deg)))
            self._lead_nm = turn.radius_nm * math.tan(corner / 2)
        ahead = self.route.next_fly_turn()
        self._fly_turn = None
        if ahead:
            self._fly_turn = ahead.place.position, ahead.manner.turn(state.true_kt, USUAL_BANK_DEG)
        return turn

    def _plan_altitude(self) -> None:
        """Climbs early and descends late, at 300 ft per NM or as steeply as needed."""
        self._vnav_ft, self._descent_nm = None, -math.inf
        if not self.vnav or not (ahead := self.route.next_altitude()):
            return
        state, self.used_vnav = self._state, True
        self._vnav_ft, beyond_nm = ahead
        change_ft = self._vnav_ft - state.altitude_ft
        if -2 <= change_ft < 10:
            return
        if change_ft * state.climb_fpm < 0:
            self.altitude_ft = state.altitude_ft
        if change_ft < 0 and self.descends_late:
            self.measure()
        left_nm = _UNMEASURED_NM
        if self._measured_to:
            left_nm = earth.distance_nm(state.position, self._measured_to)
        ft_per_nm = abs(change_ft) / max(left_nm + beyond_nm, 0.1 / 1852)
        if change_ft > 0 and self.climbs_early:
            ft_per_nm = max(ft_per_nm, _FT_PER_NM)
        elif change_ft < 0 and self.descends_late:
            self._descent_nm = -change_ft / _FT_PER_NM - beyond_nm
            if left_nm - 1.02 * self._lead_nm < self._descent_nm:
                ft_per_nm = -change_ft / max(left_nm, NEGLIGIBLE_NM)
            else:
                ft_per_nm = _FT_PER_NM if self._descent_nm > 0 else 0.0
        self._vnav_fpm = ft_per_nm * state.ground_kt / 60
