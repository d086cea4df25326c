"""Writes the legs that an aircraft flew as the keys of a flight."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from airspace.units import STANDING_KT, Point, level_of
from scenarios.io.bluesky import earth
from scenarios.io.bluesky.flying.aircraft import SLOWEST_KT, Sample
from scenarios.io.bluesky.flying.legs import Leg, as_one, fitted
from scenarios.io.bluesky.flying.route import bank_deg, turn_radius_nm
from scenarios.io.bluesky.navaids import Navaids, Place
from scenarios.model.keys import PerformanceSpec

# The engine sizes turns for 5% over the planned speed. This bank gives BlueSky's turns at 25°.
PERFORMANCE = PerformanceSpec(bank_deg=27.208)
_SHARPEST_FLY_BY_DEG = 119.0
_KINK_DEG = 0.03
_AT_THE_FIX_NM, _SHORT_NM = 1e-6, 3e-4


class Tolerance(NamedTuple):
    """How closely the route must follow the track."""

    nm: float
    ft: float


def filed(
    samples: Sequence[Sample], start: Place, navaids: Navaids, within: Tolerance, *, windy: bool
) -> dict[str, Any] | None:
    """None if the track is over in an instant."""
    if not (legs := fitted(samples, within.ft)):
        return None
    first = samples[0]
    from_rest = first.true_kt < SLOWEST_KT
    moving_kt = [leg.speed_kt for leg in legs if leg.speed_kt > STANDING_KT]
    entry_kt = (moving_kt or [SLOWEST_KT])[0] if from_rest else round(first.true_kt, 3)
    top_kt = max([entry_kt, *moving_kt])
    keys: dict[str, Any] = {
        "entry_time_s": round(first.time_s, 6),
        "flight_level": level_of(first.altitude_ft),
        "speed_kt": entry_kt,
        "from_rest": from_rest,
    }
    radius_nm = turn_radius_nm(top_kt * (1 + PERFORMANCE.fastest_pct / 100), PERFORMANCE.bank_deg)
    writer = _Writer(round(first.altitude_ft), entry_kt, radius_nm, windy)
    legs = _with_corners(legs, radius_nm, within)
    route: list[Any] = [navaids.label(start) if start.name else start.position]
    for leg, following in zip(legs, [*legs[1:], legs[-1]], strict=True):
        place = _end_of(leg, min(leg.length_nm, following.length_nm))
        route.append({"to": navaids.label(place) if place.name else place.position})
        route[-1] |= writer.changes(leg)
    return keys | {"route": route}


def _end_of(leg: Leg, shortest_nm: float) -> Place:
    waypoint, position = leg.end.passes, leg.end.position
    if waypoint and earth.distance_nm(position, waypoint.place.position) < _AT_THE_FIX_NM:
        return waypoint.place
    # A short leg needs more digits to keep its direction.
    digits = 8 if shortest_nm > 0.01 else 10 if shortest_nm > _SHORT_NM else 13
    return Place((round(position[0], digits) + 0.0, round(position[1], digits) + 0.0))


class _Writer:
    """Gives for each leg in turn the keys that differ from what the engine would go on with."""

    def __init__(self, altitude_ft: float, speed_kt: float, radius_nm: float, windy: bool) -> None:
        self._altitude_ft, self._speed_kt, self._windy = altitude_ft, speed_kt, windy
        self._latest_kt, self._radius_nm = speed_kt, radius_nm
        self._climb_fpm = PERFORMANCE.climb_rate_fpm

    def changes(self, leg: Leg) -> dict[str, Any]:
        keys: dict[str, Any] = {"arc_deg": leg.arc_deg}
        earlier_kt, self._latest_kt = self._latest_kt, leg.speed_kt
        stands = leg.speed_kt == STANDING_KT
        if leg.altitude_ft != self._altitude_ft:
            keys["flight_level"] = level_of(leg.altitude_ft)
            # It is always stated, or the aircraft would take the usual rate of its type.
            keys["climb_rate_fpm"] = PERFORMANCE.climb_rate_fpm
            self._altitude_ft, self._climb_fpm = leg.altitude_ft, PERFORMANCE.climb_rate_fpm
        if leg.climb_fpm and (rate_fpm := max(round(leg.climb_fpm, 2), 1.0)) != self._climb_fpm:
            keys["climb_rate_fpm"] = self._climb_fpm = rate_fpm
        if stands:
            keys["stands"] = True
        elif leg.speed_kt != self._speed_kt:
            keys["speed_kt"] = self._speed_kt = leg.speed_kt
        # Where an aircraft comes to rest decides for how long it stands, so that needs more digits.
        gain_kt_s = max(float(f"{leg.acceleration_kt_s:.{9 if stands else 5}g}"), 0.001)
        if leg.acceleration_kt_s and gain_kt_s != PERFORMANCE.acceleration_kt_s:
            keys["acceleration_kt_s"] = min(gain_kt_s, 1000.0)
        if leg.end.windless and self._windy and not stands:
            keys["in_wind"] = False
        if leg.arc_deg and (radius_nm := _radius_nm(leg)) < 0.995 * self._radius_nm:
            needed_deg = bank_deg(max(earlier_kt, leg.speed_kt), radius_nm / 1.02)
            keys["bank_deg"] = min(max(math.ceil(needed_deg * 10) / 10, 1.0), 90.0)
        if leg.length_nm < _SHORT_NM:
            # The engine takes so short a leg only from one that says how it is flown.
            keys.setdefault("bank_deg", PERFORMANCE.bank_deg)
        return keys


def _radius_nm(leg: Leg) -> float:
    chord_nm = earth.distance_nm(leg.start.position, leg.end.position)
    return chord_nm / 2 / math.sin(math.radians(abs(leg.arc_deg)))


def _with_corners(legs: Sequence[Leg], radius_nm: float, within: Tolerance) -> list[Leg]:
    """Leaves the turn at a waypoint to the engine where that flies it alike, to keep the fix.

    It works from the end backwards, since what follows a corner decides whether it will do.
    """
    done: list[Leg] = []
    index, at_corner = len(legs) - 1, False
    onward = legs[index]
    while index > 0:
        first = index
        while first > 0 and legs[first - 1].turning and not legs[first - 1].end.passes:
            first -= 1
        free = at_corner or not done or (not done[-1].arc_deg and done[-1].length_nm > radius_nm)
        before, turn = legs[first - 1], legs[first:index]
        waypoint = before.end.passes
        whole = as_one([*turn, onward]) if first and waypoint and not onward.turning else None
        at_corner = bool(whole) and _flies_alike(before, turn, onward, radius_nm, within, free)
        if at_corner and waypoint and whole:
            done.append(whole)
            onward = replace(before, end=before.end._replace(position=waypoint.place.position))
            index = first - 1
        else:
            done.append(onward)
            index -= 1
            onward = legs[index]
    return [onward, *reversed(done)]


def _flies_alike(
    before: Leg, turn: Sequence[Leg], after: Leg, radius_nm: float, within: Tolerance, free: bool
) -> bool:
    """Whether the engine's fly-by turn would do. `free` allows a slight kink at the far end."""
    waypoint, onward = before.end.passes, [*turn, after]
    if not waypoint or before.arc_deg or after.arc_deg or after.turning:
        return False
    if STANDING_KT in (before.speed_kt, after.speed_kt):
        return False
    fix: Point = waypoint.place.position
    inbound, outbound = earth.way(before.start.position, fix), earth.way(fix, after.end.position)
    corner_deg = abs(earth.turn_deg(inbound.final_deg, outbound.course_deg))
    lead_nm = radius_nm * math.tan(math.radians(corner_deg / 2))
    kinks_deg = [earth.turn_deg(before.start.course_deg, inbound.course_deg)]
    kinks_deg += [] if free else [earth.turn_deg(after.end.course_deg, outbound.final_deg)]
    if corner_deg > _SHARPEST_FLY_BY_DEG or max(map(abs, kinks_deg)) > _KINK_DEG:
        return False
    own_lead_nm = earth.distance_nm(before.end.position, fix)
    room_nm = min(own_lead_nm + before.length_nm / 2, outbound.length_nm - after.length_nm / 2)
    if lead_nm >= room_nm and corner_deg > _KINK_DEG:
        return False
    # The turns' middles, their ends and their lengths must all be close.
    cut_nm = (lead_nm - own_lead_nm) * math.tan(math.radians(corner_deg / 4))
    rolled_out = earth.way(fix, after.start.position)
    wide_nm = rolled_out.length_nm * math.sin(
        math.radians(earth.turn_deg(outbound.course_deg, rolled_out.course_deg))
    )
    length_nm = (
        own_lead_nm + outbound.length_nm + radius_nm * math.radians(corner_deg) - 2 * lead_nm
    )
    flown_nm = sum(leg.length_nm for leg in onward[:-1]) + earth.distance_nm(
        after.start.position, after.end.position
    )
    misses_nm = [cut_nm, wide_nm, length_nm - flown_nm]
    if not before.goes_on_as(onward[0]):
        # The next leg's climb and speed begin with its turn.
        misses_nm.append(lead_nm - own_lead_nm)
    return max(map(abs, misses_nm)) < min(within.nm, before.end.flown_nm / 200, radius_nm / 20)
