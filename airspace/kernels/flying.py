"""Puts time on a ground track: speed changes, climbs and descents, and the wind.

Each kernel adds pieces to the `count` rows of `out`, and returns the new count or FULL.
"""

import math

from numba.extending import register_jitable

from airspace.compiling import kernel, step
from airspace.kernels.steps.pieces import altitude_at, piece_at
from airspace.kernels.steps.piloting import climb_in_band, ramp, speed_in_band
from airspace.kernels.steps.projection import Projection, map_scale, sphere_stretch
from airspace.kernels.steps.tracks import NEGLIGIBLE_NM, place_at, point_on
from airspace.kernels.steps.winds import velocity
from airspace.kernels.tables import (
    ACCELERATION,
    AIRSPEED,
    AIRSPEED_RATE,
    ALTITUDE,
    CLIMB,
    CURVATURE,
    DIRECTION,
    END,
    END_SCALE,
    FULL,
    IN_WIND,
    LEG,
    PIECE_COLUMNS,
    PLANNED_FPM,
    PLANNED_FT,
    PLANNED_KT,
    PLANNED_KT_S,
    SCALE,
    SCALE_RATE,
    SPEED,
    START,
    START_SCALE,
    TRACK_CURVATURE,
    TRACK_DIRECTION,
    TRACK_LEG,
    TRACK_LENGTH,
    TRACK_VECTORED,
    TRACK_X,
    TRACK_Y,
    VECTORED,
    Column,
    Pilot,
    Table,
    WindTables,
    X,
    Y,
)
from airspace.units import SECONDS_PER_HOUR

_WIDEST_TURN_IN_WIND = math.radians(10)
# An aircraft makes headway in any wind, so that every flight ends.
_LEAST_HEADWAY = 0.1

register_jitable(sphere_stretch)
_map_scale = step(map_scale)


@step
def _time_to_cover(distance: float, speed: float, acceleration: float) -> float:
    final_squared = speed * speed + 2 * acceleration * distance
    return 2 * distance / (speed + math.sqrt(final_squared)) if final_squared > 0 else math.inf


@step
def _wind_gain_kt(air: tuple[float, float], direction: float, airspeed_kt: float) -> float:
    """What the wind adds to the speed of an aircraft that heads into it to hold its track."""
    along_kt = air[0] * math.cos(direction) + air[1] * math.sin(direction)
    across_kt = air[1] * math.cos(direction) - air[0] * math.sin(direction)
    ground_kt = math.sqrt(max(0.0, airspeed_kt * airspeed_kt - across_kt * across_kt)) + along_kt
    return max(ground_kt, _LEAST_HEADWAY * airspeed_kt) - airspeed_kt


@step
def _stretch_end(segment: Column, along: float, step_nm: float) -> float:
    """A segment is flown in equal stretches, over which the wind along it is nearly constant."""
    length = float(segment[TRACK_LENGTH])
    turn = abs(segment[TRACK_CURVATURE]) * length
    stretches = math.ceil(max(length / step_nm, turn / _WIDEST_TURN_IN_WIND) - 1e-6)
    done = math.floor((along + 2 * NEGLIGIBLE_NM) / length * stretches)
    return length if done + 1 >= stretches else (done + 1) * length / stretches


@step
def fly_track(
    track: Table,
    place: tuple[int, float],
    offset: tuple[float, float],
    time: float,
    until: float,
    state: tuple[float, float],
    pilot: Pilot,
    wind: WindTables,
    errors: tuple[float, float],
    out: Table,
    count: int,
) -> int:
    """Flies from a place on a track, moved by `offset`, to its end or just past `until`."""
    (index, along), (altitude, speed_kt), (speed_error, climb_factor) = place, state, errors
    windy = len(wind.profiles) + len(wind.grid) + len(wind.waves) > 0
    pace = 0.0
    while index < len(track) and time <= until:
        segment = track[index]
        length = segment[TRACK_LENGTH]
        if length - along <= NEGLIGIBLE_NM:
            index, along = index + 1, 0.0
            continue
        end = _stretch_end(segment, along, wind.step_nm) if windy else length
        scale_per_nm = (segment[END_SCALE] - segment[START_SCALE]) / length
        map_per_kt = (segment[START_SCALE] + scale_per_nm * (along + end) / 2) / SECONDS_PER_HOUR
        gain_kt_s = pilot.acceleration_kt_s
        if segment[PLANNED_KT_S] and math.isnan(pilot.speed_kt):
            gain_kt_s = segment[PLANNED_KT_S]
        if len(pilot.bands):
            vertical = climb_in_band(
                pilot, track, index, along, altitude, pace or speed_kt * map_per_kt, climb_factor
            )
            forward = speed_in_band(pilot, segment, altitude, speed_kt, vertical, gain_kt_s)
        else:
            target_kt = segment[PLANNED_KT] if math.isnan(pilot.speed_kt) else pilot.speed_kt
            target_ft, rate_fpm = pilot.altitude_ft, pilot.climb_rate_fpm
            if math.isnan(target_ft):
                target_ft, rate_fpm = segment[PLANNED_FT], segment[PLANNED_FPM]
            vertical = ramp(altitude, target_ft, rate_fpm * climb_factor / 60)
            forward = ramp(speed_kt, target_kt, gain_kt_s)
        (climb, to_level_s, target_ft), (gain, to_speed_s, target_kt) = vertical, forward
        to_change_s = min(to_speed_s, to_level_s)

        ground_kt = speed_kt * (1 + speed_error)
        if windy and segment[IN_WIND]:
            half_s = min((end - along) / map_per_kt / speed_kt, to_change_s) / 2
            middle = along + half_s * speed_kt * map_per_kt
            x, y = point_on(segment, middle)
            air = velocity(
                wind, x + offset[0], y + offset[1], altitude + climb * half_s, time + half_s
            )
            direction = segment[TRACK_DIRECTION] + segment[TRACK_CURVATURE] * middle
            ground_kt += _wind_gain_kt(air, direction, min(speed_kt, target_kt) * (1 + speed_error))
        speed, acceleration = ground_kt * map_per_kt, gain * (1 + speed_error) * map_per_kt
        to_end_s = _time_to_cover(end - along, speed, acceleration)
        duration = min(to_end_s, to_change_s)
        flown = (speed + acceleration * duration / 2) * duration

        if time + duration > time:
            if count == len(out):
                return FULL
            piece = out[count]
            count += 1
            x, y = point_on(segment, along)
            piece[START], piece[END] = time, time + duration
            piece[X], piece[Y] = x + offset[0], y + offset[1]
            piece[DIRECTION] = segment[TRACK_DIRECTION] + segment[TRACK_CURVATURE] * along
            piece[CURVATURE] = segment[TRACK_CURVATURE]
            piece[SPEED], piece[ACCELERATION] = speed, acceleration
            piece[ALTITUDE], piece[CLIMB] = altitude, climb
            piece[SCALE] = segment[START_SCALE] + scale_per_nm * along
            piece[SCALE_RATE] = scale_per_nm * flown / duration
            piece[AIRSPEED], piece[AIRSPEED_RATE] = speed_kt, gain
            piece[LEG], piece[VECTORED] = segment[TRACK_LEG], segment[TRACK_VECTORED]
        time, pace = time + duration, speed + acceleration * duration
        # Targets are met exactly, so that adjacent levels are exactly 1,000 ft apart.
        along = end if duration == to_end_s else along + flown
        speed_kt = target_kt if duration == to_speed_s else speed_kt + gain * duration
        altitude = target_ft if duration == to_level_s else altitude + climb * duration
    return count


@kernel
def fly(
    track: Table,
    place: tuple[int, float],
    time: float,
    until: float,
    altitude: float,
    speed_kt: float,
    pilot: Pilot,
    wind: WindTables,
    errors: tuple[float, float],
    out: Table,
    count: int,
) -> int:
    """`errors` are the share by which it flies too fast, and the factor on its rate of climb."""
    state = altitude, speed_kt
    return fly_track(track, place, (0.0, 0.0), time, until, state, pilot, wind, errors, out, count)


@kernel
def state_on_track(
    rows: Table, track: Table, time: float
) -> tuple[tuple[int, float], float, float]:
    """The place on its track, the altitude and the speed of a trajectory."""
    piece = rows[piece_at(rows, time)]
    speed_kt = piece[AIRSPEED] + piece[AIRSPEED_RATE] * (time - piece[START])
    return place_at(rows, track, time), altitude_at(piece, time), speed_kt


@kernel
def keep_past(rows: Table, time: float, out: Table) -> int:
    """Copies the pieces up to `time`, for which `out` has room."""
    count = 0
    while count < len(rows) and rows[count, START] < time:
        for column in range(PIECE_COLUMNS):
            out[count, column] = rows[count, column]
        out[count, END] = min(time, rows[count, END])
        count += 1
    return count


@kernel
def fill_scales(track: Table, projection: Projection) -> None:
    for index in range(len(track)):
        segment = track[index]
        segment[START_SCALE] = _map_scale(projection, segment[TRACK_X], segment[TRACK_Y])
        x, y = point_on(segment, segment[TRACK_LENGTH])
        segment[END_SCALE] = _map_scale(projection, x, y)


@kernel
def wind_at(
    wind: WindTables, x: float, y: float, altitude: float, time: float
) -> tuple[float, float]:
    return velocity(wind, x, y, altitude, time)
