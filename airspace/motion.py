"""Puts time on a ground track: speed changes, climbs and descents."""

import math
from collections.abc import Iterable, Sequence

from airspace.paths import NEGLIGIBLE_NM, Segment
from airspace.plans import Performance
from airspace.surface import Surface
from airspace.trajectory import Piece
from airspace.units import SECONDS_PER_HOUR


def fly(
    track: Iterable[Segment],
    *,
    time_s: float,
    altitude_ft: float,
    speed_kt: float,
    target_speed_kt: float,
    leg_altitudes_ft: Sequence[float],
    performance: Performance,
    surface: Surface,
) -> list[Piece]:
    """Flies a track from the given state, towards a speed and towards each leg's altitude."""
    pieces = []
    for segment in track:
        start_scale = surface.scale_at(*segment.start.point)
        scale_change = surface.scale_at(*segment.end.point) - start_scale
        map_per_kt = (start_scale + scale_change / 2) / SECONDS_PER_HOUR
        target_ft = leg_altitudes_ft[segment.leg]
        flown_nm = 0.0
        while (left_nm := segment.length_nm - flown_nm) > NEGLIGIBLE_NM:
            gain, to_speed_s = _ramp(target_speed_kt - speed_kt, performance.acceleration_kt_s)
            climb, to_level_s = _ramp(target_ft - altitude_ft, performance.climb_rate_fpm / 60)
            speed, acceleration = speed_kt * map_per_kt, gain * map_per_kt
            to_end_s = _time_to_cover(left_nm, speed, acceleration)
            duration_s = min(to_end_s, to_speed_s, to_level_s)
            step_nm = (speed + acceleration * duration_s / 2) * duration_s
            if time_s + duration_s > time_s:
                pieces.append(
                    Piece(
                        time_s,
                        time_s + duration_s,
                        *segment.pose_at(flown_nm),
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
            speed_kt = target_speed_kt if duration_s == to_speed_s else speed_kt + gain * duration_s
            altitude_ft = (
                target_ft if duration_s == to_level_s else altitude_ft + climb * duration_s
            )
    return pieces


def _ramp(change: float, rate: float) -> tuple[float, float]:
    """The signed rate of a change, and how long it lasts."""
    return (math.copysign(rate, change), abs(change) / rate) if change else (0.0, math.inf)


def _time_to_cover(distance: float, speed: float, acceleration: float) -> float:
    final_squared = speed * speed + 2 * acceleration * distance
    return 2 * distance / (speed + math.sqrt(final_squared)) if final_squared > 0 else math.inf
