"""The manoeuvres that one aircraft could fly, from the least intrusive to the most."""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from operator import attrgetter, itemgetter
from typing import NamedTuple

from controllers import (
    Aircraft,
    Clearance,
    Conflict,
    DelayEntry,
    DirectTo,
    FlyArc,
    Picture,
    SetHeading,
    SetLevel,
    SetSpeed,
)
from controllers.layered.prices import Prices
from controllers.units import SECONDS_PER_HOUR

# The workload of each layer, before its size is priced. Their order is the order of the layers.
_SMALL_SPEED, _LEVEL, _LARGE_SPEED, _LATERAL = 1.0, 2.0, 3.5, 4.0
# Nobody could bring an aircraft back from a level outside all sectors, so that is the last resort.
_OUT_OF_CONTROL = 100.0
# A later entry has to be agreed with whoever has the flight before.
_LATER_ENTRY = 4.5
_ENTRY_DELAYS_S = (15, 30, 45, 60, 90, 120, 180)
_PER_DEGREE = 0.01
# A manoeuvre lasts until about this long after its conflict would have ended.
_AFTERMATH_S = 60.0
_SMALL_SPEED_PCT = (1, -1, 2, -2, 3, -3, -4, -5, -6)
_TURNS_DEG = (5, 10, 15, 20, 25, 30, 37, 45, 60, 75, 90)
_ARCS_DEG = (2, 4, 6, 9, 12, 16, 20, 25, 30, 36, 43, 50, 60)
# A dog-leg turns back after these shares of the time to the closest approach.
_HOLD_SHARES = (0.4, 0.7, 1.0, 1.4)
_SHORTEST_HOLD_S, _LONGEST_HOLD_S = 20.0, 1500.0
_LEVELS_COMBINED, _TURNS_COMBINED = 2, 16
# An arc is too gentle for a conflict that is nearer than this.
_SOONEST_ARC_S = 60.0
_COST = attrgetter("cost")


class Remedy(NamedTuple):
    cost: float
    clearances: tuple[Clearance, ...]
    extra_nm: float | None = None
    """What a detour has been priced at, as if turns took no room."""

    @property
    def is_gentle(self) -> bool:
        """A small change of speed, or a level that is near."""
        return self.cost < _LARGE_SPEED

    def plus(self, other: "Remedy") -> "Remedy":
        return Remedy(self.cost + other.cost, self.clearances + other.clearances)


def remedies(
    aircraft: Aircraft,
    conflict: Conflict,
    picture: Picture,
    max_turn_deg: float,
    futile_kt: tuple[float, float],
) -> Iterator[Remedy]:
    """Single manoeuvres, cheapest first. Each layer is built when it is reached.

    The speeds between those of `futile_kt` are left out.
    """
    closest_s = conflict.least_time_s
    prices = Prices(
        aircraft, conflict.end_s - max(picture.time_s, aircraft.responds_at_s) + _AFTERMATH_S
    )
    small_kt = _small_speeds_kt(aircraft)
    small = _speeds(aircraft, small_kt, futile_kt, _SMALL_SPEED, prices)
    yield from (remedy for remedy in small if remedy.cost < _LEVEL)
    dear = [remedy for remedy in small if remedy.cost >= _LEVEL]
    rest = []
    for remedy in heapq.merge(dear, _levels(aircraft, picture, prices), key=_COST):
        if remedy.cost < _LARGE_SPEED:
            yield remedy
        else:
            rest.append(remedy)
    rest += _speeds(aircraft, _large_speeds_kt(aircraft, small_kt), futile_kt, _LARGE_SPEED, prices)
    # A one-shot plan is reported as one speed, level and arc, which cannot describe the others.
    if picture.one_shot or closest_s - picture.time_s > _SOONEST_ARC_S:
        rest += _arcs(aircraft, closest_s, max_turn_deg, prices)
    if not picture.one_shot:
        rest += _dog_legs(aircraft, closest_s - picture.time_s, max_turn_deg, prices)
        rest += _later_entries(aircraft, prices)
    yield from _by_cost(rest)


def combinations(tried: Mapping[Remedy, float]) -> list[Remedy]:
    """Pairs of manoeuvres, cheapest first, from those that left the least severity alone."""
    speeds, levels, laterals = (
        sorted(
            (remedy for remedy in tried if isinstance(remedy.clearances[0], kinds)),
            key=lambda remedy: (tried[remedy], remedy.cost),
        )
        for kinds in (SetSpeed, SetLevel, SetHeading | FlyArc | DirectTo)
    )
    by_speed = sorted(speeds, key=lambda remedy: attrgetter("speed_kt")(remedy.clearances[0]))
    extremes, levels = dict.fromkeys(by_speed[:1] + by_speed[-1:]), levels[:_LEVELS_COMBINED]
    pairs = [*product(levels, extremes), *product([*extremes, *levels], laterals[:_TURNS_COMBINED])]
    return _by_cost(one.plus(other) for one, other in pairs)


def detour_nm(leg_nm: float, turn: float, to_fix_nm: float) -> float:
    """The extra distance of flying `leg_nm` at the angle `turn` to a fix, and then to the fix."""
    back_nm = math.hypot(to_fix_nm - leg_nm * math.cos(turn), leg_nm * math.sin(turn))
    return leg_nm + back_nm - to_fix_nm


def course_to(aircraft: Aircraft, point: tuple[float, float]) -> tuple[float, float]:
    """The heading and the distance to a point, from where the aircraft will respond."""
    start = aircraft.trajectory.state_at(aircraft.responds_at_s)
    east_nm, north_nm = point[0] - start.x_nm, point[1] - start.y_nm
    return math.degrees(math.atan2(east_nm, north_nm)), math.hypot(east_nm, north_nm)


def _by_cost(some: Iterable[Remedy]) -> list[Remedy]:
    return sorted(some, key=_COST)


def _small_speeds_kt(aircraft: Aircraft) -> list[float]:
    """Changes that a pilot hardly notices."""
    nominal_kt, low_kt, high_kt = (
        aircraft.nominal_speed_kt,
        aircraft.min_speed_kt,
        aircraft.max_speed_kt,
    )
    speeds_kt = [nominal_kt * (1 + pct / 100) for pct in (0, *_SMALL_SPEED_PCT)]
    allowed_kt = [one for one in speeds_kt if low_kt <= one <= high_kt]
    # Under its type's limits, the planned speed may be one that it cannot be assigned.
    return allowed_kt or [min(max(nominal_kt, low_kt), high_kt)]


def _large_speeds_kt(aircraft: Aircraft, small_kt: list[float]) -> list[float]:
    """The rest of the envelope."""
    speeds_kt: list[float] = []
    edges_kt = (min(small_kt), aircraft.min_speed_kt), (max(small_kt), aircraft.max_speed_kt)
    for edge_kt, limit_kt in edges_kt:
        room_kt = limit_kt - edge_kt
        if abs(room_kt) > 0.03 * aircraft.nominal_speed_kt:
            speeds_kt += edge_kt + room_kt / 3, edge_kt + 2 * room_kt / 3
        if room_kt:
            speeds_kt.append(limit_kt)
    return speeds_kt


def _speeds(
    aircraft: Aircraft,
    speeds_kt: list[float],
    futile_kt: tuple[float, float],
    layer: float,
    prices: Prices,
) -> list[Remedy]:
    """Cheapest first."""
    (low_kt, high_kt), cleared_kt = futile_kt, aircraft.cleared_speed_kt
    return _by_cost(
        Remedy(layer + prices.of_speed(speed_kt), (SetSpeed(aircraft.callsign, speed_kt),))
        for speed_kt in speeds_kt
        if abs(speed_kt - cleared_kt) > 0.5 and not low_kt < speed_kt < high_kt
    )


def _levels(aircraft: Aircraft, picture: Picture, prices: Prices) -> Iterator[Remedy]:
    """Other levels, and its own if it plans to leave that. Cheapest first."""
    planned = aircraft.fixes[0].flight_level
    leaves = (
        aircraft.assigned_level is None and len({fix.flight_level for fix in aircraft.fixes}) > 1
    )
    priced = []
    for level in dict.fromkeys([*aircraft.levels, planned]):
        if level != aircraft.flight_level or leaves:
            lost = level in picture.uncontrolled_levels and level != planned
            layer = _OUT_OF_CONTROL if lost else _LEVEL
            priced.append((layer + prices.of_level(level, planned), level))
    for cost, level in sorted(priced, key=itemgetter(0)):
        yield Remedy(cost, (SetLevel(aircraft.callsign, level),))


def _later_entries(aircraft: Aircraft, prices: Prices) -> Iterator[Remedy]:
    for delay_s in _ENTRY_DELAYS_S if aircraft.announced else ():
        cost = _LATER_ENTRY + prices.of_delay(delay_s)
        yield Remedy(cost, (DelayEntry(aircraft.callsign, delay_s),))


def _lateral_cost(price: float, turn_deg: float) -> float:
    # Between equals it turns right, so that a crowd circles one way.
    return _LATERAL + price + _PER_DEGREE * abs(turn_deg) + 0.01 * (turn_deg < 0)


def _arcs(
    aircraft: Aircraft, closest_s: float, max_turn_deg: float, prices: Prices
) -> Iterator[Remedy]:
    """Arcs to the fix that follows the conflict."""
    leg = aircraft.trajectory.leg_at(closest_s)
    fix = (
        aircraft.flight_plan.route[leg]
        if aircraft.flight_plan.route[leg] in aircraft.fixes
        else aircraft.fixes[0]
    )
    _, chord_nm = course_to(aircraft, fix.point)
    if aircraft.vectored or fix.arc_deg or fix != aircraft.fixes[0]:
        yield Remedy(_LATERAL, (DirectTo(aircraft.callsign, fix.name),))
    for arc_deg, side in product(_ARCS_DEG, (1, -1)):
        if arc_deg <= max_turn_deg:
            extra_nm = chord_nm * (math.radians(arc_deg) / math.sin(math.radians(arc_deg)) - 1)
            arc = FlyArc(aircraft.callsign, -side * arc_deg, fix.name)
            yield Remedy(
                _lateral_cost(prices.of_detour(extra_nm), side * arc_deg), (arc,), extra_nm
            )


def _dog_legs(
    aircraft: Aircraft, to_closest_s: float, max_turn_deg: float, prices: Prices
) -> Iterator[Remedy]:
    direct_deg, _ = course_to(aircraft, aircraft.fixes[0].point)
    speed = aircraft.cleared_speed_kt / SECONDS_PER_HOUR
    left_s = aircraft.trajectory.end_s - aircraft.responds_at_s
    heading_deg = aircraft.trajectory.state_at(aircraft.responds_at_s).heading_deg
    # Turning back too near the exit would take a loop.
    longest_s = min(_LONGEST_HOLD_S, 0.8 * left_s)
    holds_s = {
        round(max(_SHORTEST_HOLD_S, min(longest_s, share * max(to_closest_s, 60.0))))
        for share in _HOLD_SHARES
    }
    turns_deg = [side * turn for turn in _TURNS_DEG if turn <= max_turn_deg for side in (1, -1)]
    for hold_s, turn_deg in product(sorted(holds_s), turns_deg + [0] * aircraft.vectored):
        off_course_deg = math.remainder(heading_deg + turn_deg - direct_deg, 360)
        if abs(off_course_deg) <= max_turn_deg + 1:
            extra_nm = detour_nm(hold_s * speed, math.radians(off_course_deg), left_s * speed)
            heading = SetHeading(aircraft.callsign, (heading_deg + turn_deg) % 360, hold_s)
            yield Remedy(_lateral_cost(prices.of_detour(extra_nm), turn_deg), (heading,), extra_nm)
