"""Puts time on a ground track: speed changes, climbs and descents, and the wind."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from airspace.paths import NEGLIGIBLE_NM, Segment
from airspace.surface import Surface
from airspace.trajectory import Piece
from airspace.units import SECONDS_PER_HOUR
from airspace.wind import Wind

_WIDEST_TURN_IN_WIND = math.radians(10)
# An aircraft makes headway in any wind, so that every flight ends.
_LEAST_HEADWAY = 0.1


class Target(NamedTuple):
    """What the pilot makes for on one leg."""

    altitude_ft: float
    speed_kt: float
    climb_rate_fpm: float


class Conditions(NamedTuple):
    """What moves an aircraft besides its pilot's intent."""

    wind: Wind | None = None
    speed_error: float = 0.0
    """The share by which it flies faster than it means to."""
    climb_factor: float = 1.0


STILL_AIR = Conditions()


def fly(
    track: Iterable[Segment],
    *,
    time_s: float,
    altitude_ft: float,
    speed_kt: float,
    targets: Sequence[Target],
    acceleration_kt_s: float,
    surface: Surface,
    conditions: Conditions,
) -> list[Piece]:
    """Flies a track from the given state, towards each leg's target."""
    pieces = []
    wind, speed_error, climb_factor = conditions
    for segment in _in_steps(track, wind) if wind else track:
        start_scale = surface.scale_at(*segment.start.point)
        scale_change = surface.scale_at(*segment.end.point) - start_scale
        map_per_kt = (start_scale + scale_change / 2) / SECONDS_PER_HOUR
        target_ft, target_kt, rate_fpm = targets[segment.leg]
        flown_nm = 0.0
        while (left_nm := segment.length_nm - flown_nm) > NEGLIGIBLE_NM:
            gain, to_speed_s = _ramp(target_kt - speed_kt, acceleration_kt_s)
            climb, to_level_s = _ramp(target_ft - altitude_ft, rate_fpm * climb_factor / 60)
            ground_kt = speed_kt * (1 + speed_error)
            if wind:
                half_s = min(left_nm / map_per_kt / speed_kt, to_speed_s, to_level_s) / 2
                x_nm, y_nm, direction = segment.pose_at(flown_nm + half_s * speed_kt * map_per_kt)
                air_kt = wind.at(x_nm, y_nm, altitude_ft + climb * half_s, time_s + half_s)
                ground_kt += _wind_gain_kt(
                    air_kt * cmath.rect(1, -direction), min(speed_kt, target_kt) * (1 + speed_error)
                )
            speed, acceleration = ground_kt * map_per_kt, gain * (1 + speed_error) * map_per_kt
            to_end_s = _time_to_cover(left_nm, speed, acceleration)
            duration_s = min(to_end_s, to_speed_s, to_level_s)
            step_nm = (speed + acceleration * duration_s / 2) * duration_s
            if time_s + duration_s > time_s:
                pieces.append(
                    Piece(
                        time_s,
                        time_s + duration_s,
                        *(segment.pose_at(flown_nm) if flown_nm else segment.start),
                        segment.curvature,
                        speed,
                        acceleration,
                        altitude_ft,
                        climb,
                        start_scale + scale_change * flown_nm / segment.length_nm,
                        scale_change * step_nm / segment.length_nm / duration_s,
                        speed_kt,
                        gain,
                        segment.leg,
                        segment.vectored,
                    )
                )
            time_s += duration_s
            # Targets are met exactly, so that adjacent levels are exactly 1,000 ft apart.
            flown_nm = segment.length_nm if duration_s == to_end_s else flown_nm + step_nm
            speed_kt = target_kt if duration_s == to_speed_s else speed_kt + gain * duration_s
            altitude_ft = (
                target_ft if duration_s == to_level_s else altitude_ft + climb * duration_s
            )
    return pieces


def _in_steps(track: Iterable[Segment], wind: Wind) -> Iterator[Segment]:
    """The track in parts over which the wind along it is nearly constant."""
    for segment in track:
        turn = abs(segment.curvature) * segment.length_nm
        count = math.ceil(max(segment.length_nm / wind.step_nm, turn / _WIDEST_TURN_IN_WIND) - 1e-6)
        yield from segment.split(count) if count > 1 else (segment,)


def _wind_gain_kt(along_and_across_kt: complex, airspeed_kt: float) -> float:
    """What the wind adds to the speed of an aircraft that heads into it to hold its track."""
    along_kt, across_kt = along_and_across_kt.real, along_and_across_kt.imag
    ground_kt = math.sqrt(max(0.0, airspeed_kt**2 - across_kt**2)) + along_kt
    return max(ground_kt, _LEAST_HEADWAY * airspeed_kt) - airspeed_kt


def _ramp(change: float, rate: float) -> tuple[float, float]:
    """The signed rate of a change, and how long it lasts."""
    return (math.copysign(rate, change), abs(change) / rate) if change else (0.0, math.inf)


def _time_to_cover(distance: float, speed: float, acceleration: float) -> float:
    final_squared = speed * speed + 2 * acceleration * distance
    return 2 * distance / (speed + math.sqrt(final_squared)) if final_squared > 0 else math.inf
