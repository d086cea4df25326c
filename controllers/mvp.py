"""The Modified Voltage Potential method (Hoekstra): aircraft repel each other where closest.

It is state-based. It extends each aircraft's present velocity, and knows nothing of routes.
"""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, PositiveFloat
from scipy.spatial import KDTree

from airspace.units import Bools, Floats, Ints, feet_of
from controllers import (
    Aircraft,
    Clearance,
    Controller,
    ControllerOptions,
    Picture,
    Plan,
    Resume,
    SetHeading,
    SetLevel,
    SetSpeed,
)
from controllers.geometry import Vectors
from controllers.units import SECONDS_PER_HOUR, heading_of

__all__ = ["Mvp"]

_HEAD_ON_NM = 1e-6
_SOONEST_S = 10.0
_LONGEST_HOLD_S = 1200.0
_CRUISING_FPM = 20.0
_SAME_ALTITUDE_FT = 100.0


def _listed(value: object) -> object:
    """A SPEC may leave the quotes out: `ignored=KL1` or `ignored=[KL1,KL2]`."""
    if isinstance(value, str):
        return value.strip("[]").replace(",", " ").split()
    return value


_Callsigns = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class MvpOptions(ControllerOptions):
    lookahead_s: PositiveFloat = 300.0
    zone_factor: PositiveFloat = 1.05
    """It aims for this multiple of the horizontal minimum."""
    vertical_zone_factor: PositiveFloat = 1.0
    """The same for the vertical minimum, before rounding to a level."""
    heading: bool = True
    speed: bool = True
    vertical: bool = False
    """These three say which parts of the resolution vector are flown."""
    priority: Literal["none", "cruising", "climbing"] = "none"
    """Who keeps its course when one of a pair cruises and the other climbs or descends."""
    ignored: _Callsigns = ()
    """Nobody avoids these aircraft."""
    passive: _Callsigns = ()
    """These aircraft avoid nobody."""


class _Intrusions(NamedTuple):
    """Predicted intrusions. Vectors are those of `second` as seen from `first`, in NM and NM/s."""

    first: Ints
    second: Ints
    position: Vectors
    velocity: Vectors
    closest_s: Floats
    half_s: Floats
    """For how long before and after that they are within the horizontal minimum."""

    def only(self, chosen: Ints | Bools) -> "_Intrusions":
        return _Intrusions._make(column[chosen] for column in self)

    def from_both_sides(self) -> "_Intrusions":
        mirrored = self._replace(
            first=self.second, second=self.first, position=-self.position, velocity=-self.velocity
        )
        return _Intrusions._make(map(np.concatenate, zip(self, mirrored, strict=True)))


class Mvp(Controller):
    """Pushes each aircraft away from the predicted closest points, and sums the pushes."""

    Options = MvpOptions
    options: MvpOptions
    manoeuvres = ("heading", "speed", "level")
    paper = "Hoekstra's Modified Voltage Potential"

    def plan(self, picture: Picture) -> Plan:
        """A heading, speed or level for each own aircraft that is repelled. The others resume."""
        arrays = picture.arrays
        velocity = np.asarray((arrays.vx_kt + 1j * arrays.vy_kt) / SECONDS_PER_HOUR, complex)
        passing, conflicts = self._detect(picture, velocity)
        # From here on, `first` is the aircraft that gives way.
        found = conflicts.from_both_sides()
        found = found.only(self._gives_way(found.first, found.second, picture))
        wanted, hold_s = velocity.copy(), np.zeros(len(velocity))
        # Each aircraft resolves the whole conflict, as though the other would not.
        np.add.at(wanted, found.first, -self._avoidance(found, picture))
        np.maximum.at(hold_s, found.first, np.maximum(found.closest_s, picture.replan_interval_s))
        rivals = dict(zip(found.first.tolist(), found.second.tolist(), strict=True))
        levels = self._levels(found, picture) if self.options.vertical else {}

        plan = Plan()
        for index in np.flatnonzero(arrays.own & arrays.movable).tolist():
            aircraft = picture.aircraft[index]
            if index in rivals:
                reason = f"repelled by {picture.aircraft[rivals[index]].callsign}"
                if wanted[index] != velocity[index]:
                    plan.add(*self._steer(aircraft, wanted[index], float(hold_s[index]), reason))
                if index in levels and levels[index] != aircraft.assigned_level:
                    plan.add(SetLevel(aircraft.callsign, levels[index], reason=reason))
            elif aircraft.off_plan and not aircraft.vectored:
                level = self.options.vertical and aircraft.assigned_level is not None
                level = level and _way_back_is_free(index, passing, picture)
                speed = self._takes_speed_back(index, velocity, picture)
                if level or speed:
                    reason = "past the closest point"
                    plan.add(Resume(aircraft.callsign, level=level, speed=speed, reason=reason))
        return plan

    def _takes_speed_back(self, index: int, velocity: Vectors, picture: Picture) -> bool:
        """Whether its planned speed would bring no conflict. If so, `velocity` is changed to it."""
        aircraft = picture.aircraft[index]
        if aircraft.assigned_speed_kt is None:
            return False
        trial = velocity.copy()
        gain_kt = aircraft.nominal_speed_kt - aircraft.speed_kt
        trial[index] *= 1 + gain_kt / aircraft.ground_speed_kt
        _, conflicts = self._detect(picture, trial)
        if index in conflicts.first or index in conflicts.second:
            return False
        velocity[index] = trial[index]
        return True

    def _steer(
        self, aircraft: Aircraft, wanted: complex, hold_s: float, reason: str
    ) -> Iterator[Clearance]:
        if self.options.speed:
            gain_kt = abs(wanted) * SECONDS_PER_HOUR - aircraft.ground_speed_kt
            speed_kt = aircraft.speed_kt + gain_kt
            speed_kt = min(max(speed_kt, aircraft.min_speed_kt), aircraft.max_speed_kt)
            yield SetSpeed(aircraft.callsign, float(speed_kt), reason=reason)
        if self.options.heading:
            heading_deg = heading_of(float(np.angle(wanted)))
            hold_s = min(hold_s, _LONGEST_HOLD_S)
            yield SetHeading(aircraft.callsign, heading_deg, hold_s, reason=reason)

    def _detect(self, picture: Picture, velocity: Vectors) -> tuple[_Intrusions, _Intrusions]:
        """The pairs that pass within the horizontal minimum, and those of them that conflict."""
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
        start_s, end_s = (closest_s - half_s).clip(0), (closest_s + half_s).clip(None, lookahead_s)
        passes = (slack > 1e-7) & (start_s < end_s)
        climb = np.where(climb == 0, 1e-12, climb)
        level_s, half_level_s = -gap_ft / climb, (minima.vertical_ft - 1e-3) / np.abs(climb)
        start_s = np.maximum(start_s, level_s - half_level_s)
        end_s = np.minimum(end_s, level_s + half_level_s)
        hit = np.flatnonzero(passes & (start_s < end_s))
        pairs = _Intrusions(first, second, position, motion, closest_s, half_s)
        return pairs.only(passes), pairs.only(hit[np.lexsort((second[hit], first[hit]))])

    def _gives_way(self, who: Ints, to_whom: Ints, picture: Picture) -> Bools:
        options = self.options
        callsigns = np.array([aircraft.callsign for aircraft in picture], dtype=str)
        excused = np.isin(callsigns[who], options.passive)
        excused |= np.isin(callsigns[to_whom], options.ignored)
        if options.priority != "none":
            cruising = np.abs(picture.arrays.climb_rate_fpm) < _CRUISING_FPM
            privileged = cruising if options.priority == "cruising" else ~cruising
            excused |= privileged[who] & ~privileged[to_whom]
        return np.asarray(~excused)

    def _levels(self, found: _Intrusions, picture: Picture) -> dict[int, float]:
        """By index, the level to which the sum of its vertical pushes takes an aircraft."""
        zone_ft = self.options.vertical_zone_factor * picture.minima.vertical_ft
        shared = self._gives_way(found.second, found.first, picture)
        starts_ft: dict[int, float] = {}
        pushes_ft: dict[int, float] = {}
        for at in np.argsort(found.closest_s, kind="stable").tolist():
            index = int(found.first[at])
            one, other = picture.aircraft[index], picture.aircraft[found.second[at]]
            # Giving way to a climb or a descent is done horizontally.
            if self.options.priority == "climbing" and _cruises(one) and not _cruises(other):
                continue
            up = 1 if _is_above(one, other) else -1
            times_s = found.closest_s[at] + found.half_s[at] * np.array([-1, 1])
            own_ft, other_ft = _altitudes_ft(one, times_s), _altitudes_ft(other, times_s)
            gaps_ft = up * (own_ft - other_ft)
            worst = gaps_ft.argmin()
            if gaps_ft[worst] < zone_ft:
                push_ft = up * (zone_ft - gaps_ft[worst]) / (2 if shared[at] else 1)
                starts_ft.setdefault(index, own_ft[worst])
                pushes_ft[index] = pushes_ft.get(index, 0.0) + push_ft
        levels = {}
        for index, push_ft in pushes_ft.items():
            if abs(push_ft) > 1:
                aircraft = picture.aircraft[index]
                levels[index] = _level_beyond(aircraft, starts_ft[index] + push_ft, push_ft > 0)
        return {index: level for index, level in levels.items() if level is not None}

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
        # A zone that is smaller than the minimum must not attract.
        needed_nm = np.where(miss_nm < zone_nm, needed_nm, 0)
        return np.asarray(outwards / np.abs(outwards) * needed_nm / np.maximum(time_s, _SOONEST_S))


def _cruises(aircraft: Aircraft) -> bool:
    return abs(aircraft.climb_rate_fpm) < _CRUISING_FPM


def _is_above(one: Aircraft, other: Aircraft) -> bool:
    """Two sectors must give a pair on one level opposite answers, so the callsigns break a tie."""
    if abs(one.altitude_ft - other.altitude_ft) > _SAME_ALTITUDE_FT:
        return one.altitude_ft > other.altitude_ft
    return (one.flight_level, one.callsign) > (other.flight_level, other.callsign)


def _altitudes_ft(aircraft: Aircraft, ahead_s: Floats) -> Floats:
    """At its present rate, up to the level that it is bound for."""
    low_ft, high_ft = sorted((aircraft.altitude_ft, feet_of(aircraft.flight_level)))
    return np.clip(aircraft.altitude_ft + aircraft.climb_rate_fpm * ahead_s / 60, low_ft, high_ft)


def _level_beyond(aircraft: Aircraft, altitude_ft: float, upwards: bool) -> float | None:
    """Its first level at or past an altitude, or else the last that it has that way."""
    levels = sorted(aircraft.levels, reverse=not upwards)
    for level in levels:
        if (feet_of(level) - altitude_ft) * (1 if upwards else -1) > -1:
            return level
    if levels and (levels[-1] > aircraft.flight_level) == upwards:
        return levels[-1]
    return None


def _way_back_is_free(index: int, passing: _Intrusions, picture: Picture) -> bool:
    """Whether nobody whom it has yet to pass is between it and its planned level."""
    aircraft, arrays = picture.aircraft[index], picture.arrays
    others = np.append(
        passing.second[passing.first == index], passing.first[passing.second == index]
    )
    planned_ft = feet_of(aircraft.fixes[0].flight_level)
    low_ft, high_ft = sorted((aircraft.altitude_ft, planned_ft))
    reach_ft = picture.minima.vertical_ft - 1e-3
    for other in others.tolist():
        # The other may be on its own way back.
        levels = [arrays.flight_level[other], picture.aircraft[other].fixes[0].flight_level]
        spans_ft = [arrays.altitude_ft[other], *(feet_of(level) for level in levels)]
        if min(spans_ft) < high_ft + reach_ft and max(spans_ft) > low_ft - reach_ft:
            return False
    return True
