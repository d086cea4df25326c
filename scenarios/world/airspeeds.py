"""Finds the airspeeds at which a flight that states ground speeds keeps its times in a wind.

The scenario keeps its ground speeds, and this is done each time that it is laid out. So the wind
can be given, changed or taken away at any time, and is never allowed for twice.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from airspace.intent.flight import Flight
from airspace.intent.plans import FlightPlan, Performance
from airspace.intent.steering import filed_track
from airspace.kernels.tables import END, FROM_FT, LEG, PLANNED_KT, TRACK_LEG, TRACK_LENGTH
from airspace.motion import STILL_AIR, Conditions
from airspace.units import SECONDS_PER_HOUR, STANDING_KT, feet_of
from airspace.wind import Wind
from scenarios.model.keys import FlightSpec
from scenarios.text.messages import counted

_CLOSE_ENOUGH_S, _WORTH_A_NOTE_S = 1.0, 5.0
_MOST_ROUNDS = 10
_STEADY_S = 120.0
_SAMPLE_NM = 100.0
_DETOUR_NM = 1.0
_SLOWEST_KT, _FASTEST_KT = 1.0, 5000.0


class Timekeeper:
    """Gives each leg one airspeed, so that it takes as long in the wind as it would in still air.

    A first guess settles a flight's range of speeds and with that its track, which is slow to
    lay. The speeds are then corrected on that track.
    """

    def __init__(self, wind: Wind) -> None:
        self._wind = wind
        self._misses_s: dict[str, float] = {}

    def at_guessed_airspeeds(self, over_ground: FlightPlan, spec: FlightSpec) -> FlightPlan:
        """Its range of speeds moves along. Limits that it states give way only where they must."""
        speeds_kt = _guessed_kt(over_ground, self._wind)
        moving_kt = [speed_kt for speed_kt in speeds_kt if speed_kt > STANDING_KT]
        slowest_kt, fastest_kt = min(moving_kt), max(moving_kt)
        was_slowest_kt, was_fastest_kt = spec.planned_speeds_kt
        least_kt = spec.min_speed_kt or over_ground.min_speed_kt * slowest_kt / was_slowest_kt
        most_kt = spec.max_speed_kt or over_ground.max_speed_kt * fastest_kt / was_fastest_kt
        return _at_speeds(over_ground, speeds_kt, least_kt, most_kt)

    def on_time(self, flight: Flight, over_ground: FlightPlan) -> Flight:
        """Corrects the guess, until each stage ends on time or the rounds are used up."""
        flight = _without_new_loops(flight, over_ground)
        legs, conditions = range(len(over_ground.route)), flight.filing.conditions
        ground_kt = list(map(over_ground.leg_speed_kt, legs))
        speeds_kt = list(map(flight.plan.leg_speed_kt, legs))
        wanted_s = _leg_ends_s(_flown_at(_unlimited(flight), ground_kt, STILL_AIR))
        stages = _stages(wanted_s, speeds_kt, flight.plan.performance)
        best, least_miss_s = flight, math.inf
        for _ in range(_MOST_ROUNDS):
            reached_s = _leg_ends_s(flight)
            miss_s = max(abs(reached_s[last] - wanted_s[last]) for _, last in stages)
            if miss_s < least_miss_s:
                best, least_miss_s = flight, miss_s
            if miss_s <= _CLOSE_ENOUGH_S:
                break
            for before, last in stages:
                taken_s = max(reached_s[last] - reached_s[before], _CLOSE_ENOUGH_S)
                too_fast = (wanted_s[last] - wanted_s[before]) / taken_s - 1
                for leg in range(before + 1, last + 1):
                    if _is_over_ground(over_ground, leg):
                        speeds_kt[leg] = _possible(speeds_kt[leg] - too_fast * ground_kt[leg])
            speeds_kt[0] = _entry_kt(over_ground, speeds_kt)
            flight, radius_nm = _flown_at(flight, speeds_kt, conditions), flight.plan.turn_radius_nm
            if flight.plan.turn_radius_nm != radius_nm:
                flight = Flight.filed(flight.plan, flight.surface, conditions)
                flight = _without_new_loops(flight, over_ground)
        self._misses_s[over_ground.callsign] = least_miss_s
        return best

    def notes(self) -> list[str]:
        note = "speeds are over the ground, so each leg was given the airspeed that keeps its time"
        missed = {name: one for name, one in self._misses_s.items() if one > _WORTH_A_NOTE_S}
        if missed:
            worst = max(missed, key=missed.__getitem__)
            note += (
                f"; none does so to {_WORTH_A_NOTE_S:g} s for {counted(len(missed), 'flight')} "
                f"(worst: {worst}, {missed[worst]:.0f} s)"
            )
        return [note] if self._misses_s else []


def _holds_airspeed(plan: FlightPlan, leg: int) -> bool:
    handling = plan.leg_handling(leg)
    return bool(handling.cas_kt or handling.mach)


def _is_over_ground(plan: FlightPlan, leg: int) -> bool:
    """Whether its speed has yet to allow for the wind."""
    return plan.leg_handling(leg).in_wind and not _holds_airspeed(plan, leg)


def _without_new_loops(flight: Flight, over_ground: FlightPlan) -> Flight:
    """A wider turn can miss a point and go round again. Such a flight keeps its still-air track."""
    length_nm = flight.track[:, TRACK_LENGTH].sum()
    legs_nm = sum(math.dist(start.point, end.point) for start, end in pairwise(over_ground.route))
    if length_nm < legs_nm + _DETOUR_NM:
        return flight
    plan = flight.plan
    track = filed_track(replace(plan, max_speed_kt=over_ground.max_speed_kt), flight.surface)
    if length_nm < track[:, TRACK_LENGTH].sum() + _DETOUR_NM:
        return flight
    return Flight.filed(plan, flight.surface, flight.filing.conditions, track)


def _unlimited(flight: Flight) -> Flight:
    """A type's limits are on its airspeed, and say nothing of its speed over the ground."""
    envelope = flight.plan.envelope
    if envelope is None or envelope.believed:
        return flight
    envelope = replace(envelope, under_kt=math.inf, over_kt=math.inf)
    return flight.refiled(plan=replace(flight.plan, envelope=envelope))


def _guessed_kt(plan: FlightPlan, wind: Wind) -> list[float]:
    """By the wind triangle, at a few points of each leg's straight line on the map."""
    speeds_kt, time_s = [plan.speed_kt], plan.entry_time_s
    for leg, (start, end) in enumerate(pairwise(plan.route), start=1):
        origin, ground_kt = complex(*start.point), plan.leg_speed_kt(leg)
        length_nm, direction = cmath.polar(complex(*end.point) - origin)
        samples, total_kt = math.ceil(length_nm / _SAMPLE_NM), 0.0
        for sample in range(samples):
            along_nm = (sample + 0.5) / samples * length_nm
            point = origin + cmath.rect(along_nm, direction)
            when_s = time_s + along_nm / ground_kt * SECONDS_PER_HOUR
            air_kt = wind.at(point.real, point.imag, feet_of(end.flight_level), when_s)
            total_kt += abs(cmath.rect(ground_kt, direction) - air_kt)
        speeds_kt.append(_possible(total_kt / samples) if _is_over_ground(plan, leg) else ground_kt)
        time_s += length_nm / ground_kt * SECONDS_PER_HOUR
    speeds_kt[0] = _entry_kt(plan, speeds_kt)
    return speeds_kt


def _entry_kt(over_ground: FlightPlan, speeds_kt: Sequence[float]) -> float:
    """It enters with the allowance of its first leg."""
    if _holds_airspeed(over_ground, 0):
        return over_ground.speed_kt
    return _possible(speeds_kt[1] + (over_ground.speed_kt - over_ground.leg_speed_kt(1)))


def _possible(speed_kt: float) -> float:
    return min(max(speed_kt, _SLOWEST_KT), _FASTEST_KT)


def _at_speeds(
    plan: FlightPlan, speeds_kt: Sequence[float], least_kt: float, most_kt: float
) -> FlightPlan:
    """With these speeds planned for its entry and its legs, and a range that holds them."""
    route = [plan.route[0]]
    for fix, speed_kt in zip(plan.route[1:], speeds_kt[1:], strict=True):
        route.append(fix._replace(speed_kt=speed_kt))
    return replace(
        plan,
        route=tuple(route),
        speed_kt=speeds_kt[0],
        min_speed_kt=min(least_kt, _possible(min(speeds_kt))),
        max_speed_kt=max(most_kt, *speeds_kt),
    )


def _flown_at(flight: Flight, speeds_kt: Sequence[float], conditions: Conditions) -> Flight:
    """Over the same ground track."""
    plan, track = flight.plan, flight.track.copy()
    track[:, PLANNED_KT] = np.array(speeds_kt)[track[:, TRACK_LEG].astype(np.intp)]
    # At other speeds it has another profile.
    track[:, FROM_FT] = math.nan
    plan = _at_speeds(plan, speeds_kt, plan.min_speed_kt, plan.max_speed_kt)
    return Flight.filed(plan, flight.surface, conditions, track)


def _leg_ends_s(flight: Flight) -> list[float]:
    """The entry, and then the end of each leg. One that is passed over takes no time."""
    rows = flight.planned.rows
    pieces = rows[:, LEG].searchsorted(np.arange(len(flight.plan.route)), "right").tolist()
    return [rows.item(count - 1, END) if count else flight.entry_s for count in pieces]


def _stages(
    ends_s: Sequence[float], speeds_kt: Sequence[float], performance: Performance
) -> list[tuple[int, int]]:
    """Runs of legs that can be timed, each as the leg before it and its last.

    While a speed is still changing, another target makes no difference. So a run must last well
    beyond its changes of speed.
    """
    marks, steady_s = [0], 0.0
    for leg in range(1, len(ends_s)):
        steady_s += ends_s[leg] - ends_s[leg - 1]
        if not performance.instant:
            steady_s -= abs(speeds_kt[leg] - speeds_kt[leg - 1]) / performance.acceleration_kt_s
        if steady_s >= _STEADY_S:
            marks.append(leg)
            steady_s = 0.0
    # What is left over joins the last run.
    return list(pairwise([*(marks[:-1] or marks), len(ends_s) - 1]))
