"""Joins the steps that an aircraft flew into a few legs, each of which the engine can fly."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from airspace.units import SECONDS_PER_HOUR, STANDING_KT
from scenarios.io.bluesky import earth
from scenarios.io.bluesky.flying.aircraft import SLOWEST_KT, Sample

# The engine flies on without a turn where legs meet at less than 0.05°.
_KINK_DEG = 0.015
_WIDEST_DEG = 200.0
_SPEED_SHARE = 7e-4
_SHORTEST_NM, _SHORTEST_S = 3e-6, 0.02
_LAST_MOMENT_S = 0.1


@dataclass(frozen=True)
class Leg:
    start: Sample
    end: Sample
    arc_deg: float
    altitude_ft: float
    """Where the climb or descent that it is part of ends."""
    climb_fpm: float
    """0 if it is level."""
    speed_kt: float
    acceleration_kt_s: float
    """0 if it holds its speed."""
    turning: bool

    @property
    def length_nm(self) -> float:
        return self.end.flown_nm - self.start.flown_nm

    def goes_on_as(self, later: "Leg") -> bool:
        """Whether the later leg needs no other altitude, speed or rates."""
        return (
            (self.altitude_ft, self.speed_kt) == (later.altitude_ft, later.speed_kt)
            and self.end.windless == later.end.windless
            and (not later.climb_fpm or math.isclose(self.climb_fpm, later.climb_fpm, rel_tol=1e-6))
            and not later.acceleration_kt_s
        )


def as_one(legs: Sequence[Leg]) -> Leg | None:
    """A straight leg that climbs and changes speed as all of these do, if there is one."""
    first, last = legs[0], legs[-1]
    if all(first.goes_on_as(leg) for leg in legs[1:]):
        return replace(first, end=last.end, arc_deg=0.0)
    whole = replace(_leg(first.start, last.end, last.altitude_ft), arc_deg=0.0)
    for leg in legs:
        if (leg.altitude_ft, leg.end.windless) != (last.altitude_ft, last.end.windless):
            return None
        if not math.isclose(leg.climb_fpm, whole.climb_fpm, rel_tol=0.02):
            return None
        off_kt_s = abs(leg.acceleration_kt_s - whole.acceleration_kt_s)
        one_way = (leg.end.true_kt - leg.start.true_kt) * (last.speed_kt - first.start.true_kt) >= 0
        if not one_way or off_kt_s * (leg.end.time_s - leg.start.time_s) > leg.speed_kt / 500:
            return None
    return whole


def fitted(samples: Sequence[Sample], within_ft: float) -> list[Leg]:
    """Legs that meet without a kink, and keep within `within_ft` of the samples' altitudes."""
    breaks = [0]
    for first, last in pairwise(_changes(samples)):
        breaks += _split(samples, first, last, within_ft)
    levels = _levelling_off(samples)
    legs: list[Leg] = []
    for first, last in pairwise(_without_slivers(samples, breaks)):
        leg = _leg(samples[first], samples[last], levels[last])
        if legs and (joined := _joined(legs[-1], leg)):
            legs[-1] = joined
        else:
            legs.append(leg)
    return [part for leg in legs for part in _smooth(leg)]


def _changes(samples: Sequence[Sample]) -> list[int]:
    """Where a leg must end: at a waypoint, and where a turn, a climb or a stand begins or ends."""
    manners = []
    for before, after in pairwise(samples):
        climbs = _sign(after.altitude_ft - before.altitude_ft)
        stands = max(before.true_kt, after.true_kt) == STANDING_KT
        manners.append((after.aim, _sign(after.turned_deg), climbs, stands, after.windless))
    inner = range(1, len(manners))
    changes = [one for one in inner if manners[one - 1] != manners[one] or samples[one].passes]
    return [0, *changes, len(manners)] if manners else [0]


def _split(samples: Sequence[Sample], first: int, last: int, within_ft: float) -> list[int]:
    """The ends of parts that each have one shape and steady rates (Douglas and Peucker)."""
    ends, spans = [], [(first, last)]
    while spans:
        first, last = spans.pop()
        start, end = samples[first], samples[last]
        worst, middle = 1.0, None
        for index in range(first + 1, last):
            one = samples[index]
            share = (one.time_s - start.time_s) / (end.time_s - start.time_s or 1.0)
            off_ft = one.altitude_ft - start.altitude_ft * (1 - share) - end.altitude_ft * share
            off_kt = one.true_kt - start.true_kt * (1 - share) - end.true_kt * share
            misfit = max(abs(off_ft) / within_ft, abs(off_kt) / one.true_kt / _SPEED_SHARE)
            if misfit > worst:
                worst, middle = misfit, index
        if middle is None and last - first > 1:
            turned_deg = sum(one.turned_deg for one in samples[first + 1 : last + 1])
            uneven = _is_uneven_in_wind(start, end, samples[first + 1])
            if abs(turned_deg) > _WIDEST_DEG or uneven or not _is_one_arc(start, end):
                middle = (first + last) // 2
        if middle is None:
            ends.append(last)
        else:
            spans += [(middle, last), (first, middle)]
    return ends


def _is_uneven_in_wind(start: Sample, end: Sample, following: Sample) -> bool:
    """The engine takes a wind's effect at the lower speed, so a wide change is several legs."""
    steady = math.isclose(start.true_kt, end.true_kt, rel_tol=0.1)
    return not steady and not following.windless


def _without_slivers(samples: Sequence[Sample], breaks: Sequence[int]) -> list[int]:
    """A part that is too short to be a leg goes to its neighbour."""
    kept = [0]
    for index in breaks[1:]:
        start, end, is_last = samples[kept[-1]], samples[index], index == breaks[-1]
        if is_last and len(kept) > 1 and end.time_s - start.time_s < _LAST_MOMENT_S:
            break
        shortest_nm = max(_SHORTEST_NM, end.true_kt * _SHORTEST_S / SECONDS_PER_HOUR)
        if earth.distance_nm(start.position, end.position) >= shortest_nm:
            kept.append(index)
        elif end.passes and not start.passes and len(kept) > 1 and start.true_kt > STANDING_KT:
            kept[-1] = index
    return kept


def _levelling_off(samples: Sequence[Sample]) -> list[float]:
    """For each sample, the whole feet at which its climb or descent ends."""
    last = samples[-1]
    levels, onward = [0.0] * len(samples), _sign(last.cleared_ft - last.altitude_ft)
    level_ft = last.cleared_ft
    for index in range(len(samples) - 1, 0, -1):
        sense = _sign(samples[index].altitude_ft - samples[index - 1].altitude_ft)
        if not sense or sense != onward:
            level_ft = samples[index].altitude_ft
        levels[index], onward = round(level_ft), sense
    return levels


def _leg(start: Sample, end: Sample, level_ft: float) -> Leg:
    duration_s = end.time_s - start.time_s
    speed_kt = round(end.true_kt, 3) if end.true_kt >= SLOWEST_KT else STANDING_KT
    changes_speed = speed_kt != round(start.true_kt, 3)
    gain_kt_s = abs(end.true_kt - start.true_kt) / duration_s * changes_speed
    if changes_speed and (end.windless or speed_kt == STANDING_KT):
        # By the distance, so that it has its speed at the very place, whatever a sliver did.
        change = abs(round(start.true_kt, 3) ** 2 - speed_kt**2)
        gain_kt_s = change / (end.flown_nm - start.flown_nm) / 2 / SECONDS_PER_HOUR
    return Leg(
        start=start,
        end=end,
        arc_deg=_arc_deg(start, end),
        altitude_ft=level_ft,
        climb_fpm=abs(end.altitude_ft - start.altitude_ft) / duration_s * 60,
        speed_kt=speed_kt,
        acceleration_kt_s=gain_kt_s,
        turning=bool(end.turned_deg),
    )


def _joined(leg: Leg, later: Leg) -> Leg | None:
    """A leg holds its altitude and speed once it has reached them, so it can go on."""
    if leg.end.passes or leg.turning != later.turning or not leg.goes_on_as(later):
        return None
    if 2 * abs(leg.arc_deg + later.arc_deg) > _WIDEST_DEG or not _is_one_arc(leg.start, later.end):
        return None
    return replace(leg, end=later.end, arc_deg=_arc_deg(leg.start, later.end))


def _off_chord_deg(start: Sample, end: Sample) -> tuple[float, float, float]:
    """How far left of the chord it sets off, how far right it arrives, and the chord in NM."""
    way = earth.way(start.position, end.position)
    leaving = earth.turn_deg(start.course_deg, way.course_deg)
    return leaving, earth.turn_deg(way.final_deg, end.course_deg), way.length_nm


def _arc_deg(start: Sample, end: Sample) -> float:
    leaving, arriving, _ = _off_chord_deg(start, end)
    straight = max(abs(leaving), abs(arriving)) < _KINK_DEG
    return 0.0 if straight else round((leaving + arriving) / 2, 5)


def _is_one_arc(start: Sample, end: Sample) -> bool:
    leaving, arriving, chord_nm = _off_chord_deg(start, end)
    half = math.radians(leaving + arriving) / 2
    length_nm = chord_nm * half / math.sin(half) if half else chord_nm
    as_long = math.isclose(length_nm, end.flown_nm - start.flown_nm, rel_tol=1e-5)
    return as_long and abs(leaving - arriving) < 2 * _KINK_DEG


def _smooth(leg: Leg) -> Iterator[Leg]:
    """A leg that has taken in a sliver may need two arcs to meet both of its neighbours."""
    leaving, arriving, chord_nm = _off_chord_deg(leg.start, leg.end)
    if abs(leaving - arriving) < 2 * _KINK_DEG or chord_nm < _SHORTEST_NM:
        yield leg
        return
    # The two arcs meet on the chord's perpendicular bisector.
    aside_deg = (leaving + arriving) / 4
    first_deg = leaving - aside_deg
    length_nm = chord_nm / 2 / math.cos(math.radians(aside_deg))
    if first_deg:
        length_nm *= math.radians(first_deg) / math.sin(math.radians(first_deg))
    joint = earth.along_arc(leg.start.position, leg.start.course_deg, length_nm, 2 * first_deg)
    middle = leg.end._replace(
        position=joint[0],
        course_deg=joint[1],
        flown_nm=leg.start.flown_nm + length_nm,
        true_kt=max(leg.start.true_kt, leg.end.true_kt),
        passes=None,
    )
    yield replace(leg, end=middle, arc_deg=_arc_deg(leg.start, middle))
    yield replace(leg, start=middle, arc_deg=_arc_deg(middle, leg.end))


def _sign(value: float) -> int:
    return (value > 0) - (value < 0)
