"""BlueSky's altitude and speed modes, as the targets that the legs of a route can hold."""

import math

from airspace.motion import Target
from airspace.units import FEET_PER_LEVEL, SECONDS_PER_HOUR
from scenarios.io.bluesky.flying.steering import RoutePoint, Steering
from scenarios.io.bluesky.syntax.arguments import Airspeed
from scenarios.model.keys import PerformanceSpec

# The engine sizes turns for 5% over the planned speed. This bank gives BlueSky's turns at 25°.
PERFORMANCE = PerformanceSpec(bank_deg=27.208)
# A climb at one CAS or Mach is cut into steps of at most this height, each at one true airspeed.
_STEP_FT = 2000.0
_VNAV_FT_PER_NM = 300.0
_STEEPEST_VNAV_FPM = 6000.0
_SOON_NM = 0.02
_FASTEST_KT = 4500.0


def on_a_level(altitude_ft: float) -> float:
    return math.floor(altitude_ft / FEET_PER_LEVEL + 0.5) * FEET_PER_LEVEL


class Autopilot:
    def __init__(self, altitude_ft: float, airspeed: Airspeed) -> None:
        self.airspeed = airspeed
        self.selected_ft = altitude_ft
        self.follows_altitudes = self.follows_speeds = True
        self.asked_for_vnav = False
        self.followed_unasked = False
        """Whether a waypoint changed its altitude or speed with no VNAV ON."""
        self._selected_fpm = 0.0
        self._vnav_fpm: float | None = None
        self._target = Target(on_a_level(altitude_ft), 0.0, PERFORMANCE.climb_rate_fpm)
        self.expiry_s = -math.inf
        """When the target must be worked out again."""

    def true_kt(self, altitude_ft: float) -> float:
        return round(min(max(self.airspeed.true_kt(altitude_ft), 1.0), _FASTEST_KT), 3)

    def select_altitude(self, altitude_ft: float, rate_fpm: float | None, now_ft: float) -> None:
        """An earlier rate stands, unless it points the other way."""
        if not rate_fpm:
            rate_fpm = self._selected_fpm if self._selected_fpm * (altitude_ft - now_ft) > 0 else 0
        self.selected_ft = altitude_ft
        self.select_rate(rate_fpm)

    def select_rate(self, rate_fpm: float) -> None:
        self._selected_fpm, self._vnav_fpm, self.follows_altitudes = rate_fpm, None, False
        self.expiry_s = -math.inf

    def select_speed(self, airspeed: Airspeed) -> None:
        self.airspeed, self.follows_speeds, self.expiry_s = airspeed, False, -math.inf

    def set_vnav(self, on: bool) -> None:
        self.follows_altitudes = self.follows_speeds = self.asked_for_vnav = on

    def take_speed_of(self, waypoint: RoutePoint) -> None:
        if self.follows_speeds and waypoint.airspeed and waypoint.airspeed != self.airspeed:
            self.airspeed, self.expiry_s = waypoint.airspeed, -math.inf
            self.followed_unasked |= not self.asked_for_vnav

    def follow_speeds(self, steering: Steering, altitude_ft: float, speed_kt: float) -> float:
        """Changes speed in time for the active waypoint. Returns the NM until it must."""
        waypoint = steering.route[steering.active]
        if not self.follows_speeds or not waypoint.airspeed or waypoint.airspeed == self.airspeed:
            return math.inf
        change = abs(waypoint.airspeed.true_kt(altitude_ft) ** 2 - speed_kt**2)
        needed_nm = change / (2 * PERFORMANCE.acceleration_kt_s * SECONDS_PER_HOUR)
        if (spare_nm := steering.to_waypoint_nm - needed_nm) > _SOON_NM:
            return spare_nm
        self.take_speed_of(waypoint)
        return math.inf

    def follow_altitudes(
        self, steering: Steering, time_s: float, altitude_ft: float, ground_kt: float
    ) -> float:
        """Climbs early and descends late for the next altitude. Returns the NM until it must."""
        if not self.follows_altitudes or not (ahead := self._next_altitude(steering)):
            return math.inf
        wanted_ft, distance_nm = ahead
        change_ft = on_a_level(wanted_ft) - altitude_ft
        if wanted_ft == self.selected_ft:
            if not change_ft or time_s < self.expiry_s:
                return math.inf
        elif (spare_nm := distance_nm + change_ft / _VNAV_FT_PER_NM) > _SOON_NM and change_ft < 0:
            return spare_nm
        ft_per_nm = max(_VNAV_FT_PER_NM, abs(change_ft) / max(distance_nm, _SOON_NM))
        self._vnav_fpm = min(round(ft_per_nm * ground_kt / 60), _STEEPEST_VNAV_FPM)
        self.followed_unasked |= bool(change_ft) and not self.asked_for_vnav
        self.selected_ft, self.expiry_s = wanted_ft, -math.inf
        return math.inf

    def target(self, time_s: float, altitude_ft: float) -> Target:
        if time_s < self.expiry_s:
            return self._target
        level_ft = on_a_level(self.selected_ft)
        if not (change_ft := level_ft - altitude_ft):
            self._target = Target(level_ft, self.true_kt(self.selected_ft), self._target[2])
            self.expiry_s = math.inf
            return self._target
        rate_fpm = max(1.0, self._vnav_fpm or abs(self._selected_fpm) or PERFORMANCE.climb_rate_fpm)
        step_ft = change_ft / max(1, math.ceil(abs(change_ft) / _STEP_FT - 1e-6))
        step_s = abs(step_ft) / rate_fpm * 60
        gain_kt = abs(self.true_kt(altitude_ft + step_ft) - self.true_kt(altitude_ft))
        # The speed of the step's middle, and a little beyond for the time that it takes to gain.
        share = min(1.0, 0.5 + gain_kt / PERFORMANCE.acceleration_kt_s / step_s / 2)
        self._target = Target(level_ft, self.true_kt(altitude_ft + share * step_ft), rate_fpm)
        self.expiry_s = time_s + step_s
        return self._target

    def _next_altitude(self, steering: Steering) -> tuple[float, float] | None:
        """The next altitude that a waypoint asks for, and the distance to that waypoint."""
        route = steering.route
        for index in range(steering.active, len(route)):
            lands = route[index].is_destination and self.asked_for_vnav
            if (altitude_ft := 0.0 if lands else route[index].altitude_ft) is not None:
                if index == steering.active:
                    return altitude_ft, steering.to_waypoint_nm
                points = [
                    steering.pose.point,
                    *(w.point for w in route[steering.active : index + 1]),
                ]
                return altitude_ft, sum(map(steering.globe.distance_nm, points, points[1:]))
        return None
