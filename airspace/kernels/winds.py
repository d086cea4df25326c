"""The wind at one place and time."""

import math

from airspace.compiling import step
from airspace.kernels.tables import (
    COS_X,
    COS_Y,
    EAST_KT,
    FADES_FROM,
    FADES_PER_S,
    LEVEL_FT,
    NORTH_KT,
    PER_FT,
    PER_S,
    PER_X,
    PER_Y,
    PLACE_LEVELS,
    PLACE_X,
    PLACE_Y,
    SIN_X,
    SIN_Y,
    Table,
    WindTables,
)


@step
def velocity(
    wind: WindTables, x: float, y: float, altitude: float, time: float
) -> tuple[float, float]:
    """In knots along the map's axes."""
    along_x = along_y = 0.0
    if len(wind.profiles):
        east, north = _forecast(wind.profiles, x, y, altitude)
        turn = _north_turn(wind, x, y)
        along_x = east * math.cos(turn) - north * math.sin(turn)
        along_y = east * math.sin(turn) + north * math.cos(turn)
    left = -1.0
    for row in range(len(wind.waves)):
        wave = wind.waves[row]
        phase = wave[PER_X] * x + wave[PER_Y] * y + wave[PER_FT] * altitude + wave[PER_S] * time
        cosine, sine = math.cos(phase), math.sin(phase)
        if wave[FADES_PER_S]:
            # All that fade do so together.
            if left < 0:
                age = (time - wave[FADES_FROM]) * wave[FADES_PER_S]
                left = math.exp(-age * age)
            cosine, sine = cosine * left, sine * left
        along_x += wave[COS_X] * cosine + wave[SIN_X] * sine
        along_y += wave[COS_Y] * cosine + wave[SIN_Y] * sine
    return along_x, along_y


@step
def _forecast(profiles: Table, x: float, y: float, altitude: float) -> tuple[float, float]:
    """Linear between levels, and each place counts by the inverse square of its distance."""
    east = north = weights = 0.0
    first = 0
    while first < len(profiles):
        last = first + int(profiles[first, PLACE_LEVELS]) - 1
        below = first
        while below < last and profiles[below + 1, LEVEL_FT] <= altitude:
            below += 1
        low, high = profiles[below], profiles[min(below + 1, last)]
        share = 0.0
        if below < last and altitude > low[LEVEL_FT]:
            share = (altitude - low[LEVEL_FT]) / (high[LEVEL_FT] - low[LEVEL_FT])
        dx, dy = x - low[PLACE_X], y - low[PLACE_Y]
        weight = 1 / (dx * dx + dy * dy + 1e-12)
        east += weight * (low[EAST_KT] + share * (high[EAST_KT] - low[EAST_KT]))
        north += weight * (low[NORTH_KT] + share * (high[NORTH_KT] - low[NORTH_KT]))
        weights += weight
        first = last + 1
    return east / weights, north / weights


@step
def _north_turn(wind: WindTables, x: float, y: float) -> float:
    """The angle from the map's y axis to true north, as in `Globe.north_at`."""
    if wind.radius_nm == math.inf:
        return 0.0
    bulge = -math.atan2(x * wind.pole_nm, 4 * wind.radius_nm * wind.radius_nm + y * wind.pole_nm)
    return math.atan2(wind.pole_nm - y, -x) + bulge - math.pi / 2
