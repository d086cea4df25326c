"""What a pilot does next about the altitude and the speed, within the bands of an envelope."""

import math

from airspace.compiling import step
from airspace.kernels.tables import (
    BAND_FT,
    CLIMB_FPM,
    DESCENT_FPM,
    FASTEST_KT,
    FROM_FT,
    PLANNED_CAS,
    PLANNED_FPM,
    PLANNED_FT,
    PLANNED_KT,
    PLANNED_MACH,
    PRESSURE,
    SLOWEST_KT,
    SOUND_KT,
    STEEPEST_DOWN_FPM,
    STEEPEST_UP_FPM,
    TRACK_LENGTH,
    Column,
    Pilot,
    Table,
)

# A change is its signed rate, how long it lasts, and the value in which it ends.
Change = tuple[float, float, float]

_SAME_KT = 1e-6
_SAME_FT = 1e-6


@step
def ramp(value: float, target: float, rate: float) -> Change:
    if value == target:
        return 0.0, math.inf, target
    return math.copysign(rate, target - value), abs(target - value) / rate, target


@step
def climb_in_band(
    pilot: Pilot,
    track: Table,
    index: int,
    along: float,
    altitude: float,
    pace: float,
    factor: float,
) -> Change:
    """As far as the band's edge. `pace` is the speed along the track, and `factor` an error."""
    target, rate = pilot.altitude_ft, pilot.climb_rate_fpm
    planned = math.isnan(target)
    if planned:
        target, rate = track[index, PLANNED_FT], track[index, PLANNED_FPM]
    # After a hold, it makes up what it can before the plan turns to another level or ends.
    left = math.inf
    if planned and not math.isnan(pilot.exit_ft):
        left, later = -along, index
        while later < len(track) and track[later, PLANNED_FT] == target:
            left += track[later, TRACK_LENGTH]
            later += 1
        if later == len(track):
            target = pilot.exit_ft
    if altitude == target:
        return 0.0, math.inf, target
    if target > altitude:
        band = math.floor((altitude + _SAME_FT) / BAND_FT)
        edge, usual, limit = (band + 1) * BAND_FT, CLIMB_FPM, STEEPEST_UP_FPM
    else:
        band = math.floor((altitude - _SAME_FT) / BAND_FT)
        edge, usual, limit = band * BAND_FT, DESCENT_FPM, STEEPEST_DOWN_FPM
    row = pilot.bands[min(max(band, 0), len(pilot.bands) - 1)]
    if not rate:
        rate = row[usual]
    elif not (planned and pilot.believed):
        rate = min(rate, row[limit])
    # A leg that drifts by a few feet a minute must not keep a flight off its profile for hours.
    from_ft = track[index, FROM_FT]
    if planned and (from_ft - altitude) * math.copysign(1.0, target - altitude) > _SAME_FT:
        rate = max(rate, row[usual])
        edge = from_ft if abs(from_ft - altitude) < abs(edge - altitude) else edge
    if left > 0:
        rate = max(rate, min(abs(target - altitude) / left * pace * 60 / factor, row[limit]))
    next_ft = target if abs(target - altitude) <= abs(edge - altitude) else edge
    return ramp(altitude, next_ft, rate * factor / 60)


@step
def speed_in_band(
    pilot: Pilot, segment: Column, altitude: float, speed_kt: float, climb: Change, rate: float
) -> Change:
    """In a climb the wanted speed moves linearly from one edge's to the next's."""
    held = pilot.speed_kt, pilot.cas_kt, pilot.mach
    if math.isnan(pilot.speed_kt):
        held = segment[PLANNED_KT], segment[PLANNED_CAS], segment[PLANNED_MACH]
    climb_rate, to_edge_s, next_ft = climb
    if not climb_rate:
        return ramp(speed_kt, _wanted_kt(pilot, held, altitude), rate)
    low_ft = math.floor((altitude + next_ft) / 2 / BAND_FT) * BAND_FT
    low_kt = _wanted_kt(pilot, held, low_ft)
    per_ft = (_wanted_kt(pilot, held, low_ft + BAND_FT) - low_kt) / BAND_FT
    now_kt, next_kt = low_kt + per_ft * (altitude - low_ft), low_kt + per_ft * (next_ft - low_ft)
    gain = per_ft * climb_rate
    if abs(now_kt - speed_kt) <= _SAME_KT:
        return gain, to_edge_s, next_kt
    catch_up_s = abs(now_kt - speed_kt) / rate
    if catch_up_s < to_edge_s:
        return gain + math.copysign(rate, now_kt - speed_kt), catch_up_s, now_kt + gain * catch_up_s
    reached_kt = speed_kt + (gain + math.copysign(rate, now_kt - speed_kt)) * to_edge_s
    slowest_kt, fastest_kt = _limits_kt(pilot, altitude)
    if slowest_kt <= speed_kt + _SAME_KT and speed_kt - _SAME_KT <= fastest_kt:
        slowest_kt, fastest_kt = _limits_kt(pilot, next_ft)
        reached_kt = min(max(reached_kt, slowest_kt), fastest_kt)
    return (reached_kt - speed_kt) / to_edge_s, to_edge_s, reached_kt


@step
def _wanted_kt(pilot: Pilot, held: tuple[float, float, float], altitude: float) -> float:
    """`held` is a true airspeed, or else a calibrated one and a Mach number, of which the less."""
    speed_kt, cas_kt, mach = held
    if cas_kt or mach:
        lesser = mach if mach else math.inf
        if cas_kt:
            at_sea_level = cas_kt / pilot.bands[0, SOUND_KT]
            impact = math.pow(1 + 0.2 * at_sea_level * at_sea_level, 3.5) - 1
            impact /= _between_edges(pilot.bands, PRESSURE, altitude)
            lesser = min(lesser, math.sqrt(5 * (math.pow(impact + 1, 1 / 3.5) - 1)))
        speed_kt = lesser * _between_edges(pilot.bands, SOUND_KT, altitude)
    slowest_kt, fastest_kt = _limits_kt(pilot, altitude)
    return min(max(speed_kt, slowest_kt), fastest_kt)


@step
def _limits_kt(pilot: Pilot, altitude: float) -> tuple[float, float]:
    return (
        _between_edges(pilot.bands, SLOWEST_KT, altitude) - pilot.under_kt,
        _between_edges(pilot.bands, FASTEST_KT, altitude) + pilot.over_kt,
    )


@step
def _between_edges(bands: Table, column: int, altitude: float) -> float:
    place = min(max(altitude / BAND_FT, 0.0), len(bands) - 1.0)
    band = min(int(place), len(bands) - 2)
    return float(
        bands[band, column] + (place - band) * (bands[band + 1, column] - bands[band, column])
    )
