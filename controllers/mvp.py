"""The Modified Voltage Potential method (Hoekstra): aircraft repel each other where closest.

It is state-based. It extends each aircraft's present velocity, and knows nothing of routes.
"""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, PositiveFloat
from scipy.spatial import KDTree

from airspace.units import Floats, Ints
from controllers import Controller, ControllerOptions, Picture, Plan, Resume, SetHeading, SetSpeed
from controllers.geometry import Vectors
from controllers.units import SECONDS_PER_HOUR, heading_of

__all__ = ["Mvp"]

_HEAD_ON_NM = 1e-6
_SOONEST_S = 10.0
_LONGEST_HOLD_S = 1200.0


class MvpOptions(ControllerOptions):
    lookahead_s: PositiveFloat = 300.0
    zone_factor: Annotated[float, Field(ge=1)] = 1.05
    """It aims for this multiple of the minimum."""
    speed: bool = True
    """False keeps only the heading of the resolution vector."""


class _Intrusions(NamedTuple):
    """Predicted intrusions. Vectors are those of `second` as seen from `first`, in NM and NM/s."""

    first: Ints
    second: Ints
    position: Vectors
    velocity: Vectors
    closest_s: Floats


class Mvp(Controller):
    """Pushes each aircraft away from the predicted closest points, and sums the pushes."""

    Options = MvpOptions
    options: MvpOptions
    manoeuvres = ("heading", "speed")
    paper = "Hoekstra's Modified Voltage Potential"

    def plan(self, picture: Picture) -> Plan:
        """A heading and a speed for each own aircraft that is repelled. The others resume."""
        arrays = picture.arrays
        velocity = np.asarray((arrays.vx_kt + 1j * arrays.vy_kt) / SECONDS_PER_HOUR, complex)
        found = self._detect(picture, velocity)
        push = self._avoidance(found, picture)
        wanted, hold_s = velocity.copy(), np.zeros(len(velocity))
        # Each aircraft resolves the whole conflict, as though the other would not.
        for who, sign in ((found.first, -1), (found.second, 1)):
            np.add.at(wanted, who, sign * push)
            np.maximum.at(hold_s, who, np.maximum(found.closest_s, picture.replan_interval_s))
        rivals = dict(
            zip([*found.first, *found.second], [*found.second, *found.first], strict=True)
        )

        plan = Plan()
        for index in np.flatnonzero(arrays.own & arrays.movable).tolist():
            aircraft = picture.aircraft[index]
            callsign = aircraft.callsign
            if index in rivals:
                reason = f"repelled by {picture.aircraft[rivals[index]].callsign}"
                heading_deg = heading_of(float(np.angle(wanted[index])))
                hold = min(float(hold_s[index]), _LONGEST_HOLD_S)
                if self.options.speed:
                    gain_kt = (abs(wanted[index]) - abs(velocity[index])) * SECONDS_PER_HOUR
                    speed_kt = aircraft.speed_kt + gain_kt
                    speed_kt = min(max(speed_kt, aircraft.min_speed_kt), aircraft.max_speed_kt)
                    plan.add(SetSpeed(callsign, float(speed_kt), reason=reason))
                plan.add(SetHeading(callsign, heading_deg, hold, reason=reason))
            elif aircraft.off_plan and not aircraft.vectored:
                plan.add(Resume(callsign, level=False, reason="past the closest point"))
        return plan

    def _detect(self, picture: Picture, velocity: Vectors) -> _Intrusions:
        arrays, minima, lookahead_s = picture.arrays, picture.minima, self.options.lookahead_s
        if picture.one_shot:
            lookahead_s = max(aircraft.trajectory.end_s for aircraft in picture) - picture.time_s
        flying = np.flatnonzero(~arrays.announced)
        place = arrays.x_nm + 1j * arrays.y_nm
        reach_nm = minima.horizontal_nm + 2 * lookahead_s * np.abs(velocity).max(initial=0)
        tree = KDTree(np.column_stack([place.real, place.imag])[flying])
        first, second = flying[tree.query_pairs(reach_nm, output_type="ndarray")].T
        position, motion = place[second] - place[first], velocity[second] - velocity[first]
        gap_ft = arrays.altitude_ft[second] - arrays.altitude_ft[first]
        climb = (arrays.climb_rate_fpm[second] - arrays.climb_rate_fpm[first]) / 60

        # Both distances are below their minima for one interval of time each.
        closing = np.maximum(np.abs(motion) ** 2, 1e-18)
        closest_s = -(position * motion.conj()).real / closing
        slack = minima.horizontal_nm**2 - np.abs(position + closest_s * motion) ** 2
        half_s = np.sqrt(np.maximum(slack, 0) / closing)
        climb = np.where(climb == 0, 1e-12, climb)
        level_s, half_level_s = -gap_ft / climb, (minima.vertical_ft - 1e-3) / np.abs(climb)
        start_s = np.maximum(closest_s - half_s, level_s - half_level_s).clip(0)
        end_s = np.minimum(closest_s + half_s, level_s + half_level_s).clip(None, lookahead_s)
        hit = np.flatnonzero((slack > 1e-7) & (start_s < end_s))
        hit = hit[np.lexsort((second[hit], first[hit]))]
        return _Intrusions(first[hit], second[hit], position[hit], motion[hit], closest_s[hit])

    def _avoidance(self, found: _Intrusions, picture: Picture) -> Vectors:
        """The change of relative velocity that moves each closest point to the edge of the zone."""
        zone_nm = self.options.zone_factor * picture.minima.horizontal_nm
        time_s = found.closest_s.clip(0)
        miss = found.position + time_s * found.velocity
        miss_nm, range_nm = np.abs(miss), np.abs(found.position)
        # With no miss to widen, both turn right.
        outwards = np.where(miss_nm < _HEAD_ON_NM, -1j * found.velocity + _HEAD_ON_NM**2, miss)
        # Moved just to the edge, the new relative track would still cut the zone, not touch it.
        outside = range_nm > zone_nm
        range_nm = np.maximum(range_nm, zone_nm)
        swing = np.arcsin(zone_nm / range_nm) - np.arcsin(np.minimum(miss_nm / range_nm, 1))
        needed_nm = np.where(outside, zone_nm / np.cos(swing), zone_nm) - miss_nm
        return np.asarray(outwards / np.abs(outwards) * needed_nm / np.maximum(time_s, _SOONEST_S))
