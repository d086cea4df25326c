"""The wind at one place and time."""

import math

from airspace.atmosphere import standard_air
from airspace.compiling import step
from airspace.kernels.tables import (
    COS_X,
    COS_Y,
    EAST_KT,
    FADES_FROM,
    FADES_PER_S,
    LAT_AXIS,
    LEVEL_FT,
    LON_AXIS,
    NORTH_KT,
    PER_FT,
    PER_S,
    PER_X,
    PER_Y,
    PLACE_LEVELS,
    PLACE_X,
    PLACE_Y,
    PRESSURE_AXIS,
    SIN_X,
    SIN_Y,
    TIME_AXIS,
    Table,
    WindTables,
)

_standard_air = step(standard_air)


@step
def velocity(
    wind: WindTables, x: float, y: float, altitude: float, time: float
) -> tuple[float, float]:
    """In knots along the map's axes."""
    along_x = along_y = 0.0
    if len(wind.profiles) + len(wind.grid):
        if len(wind.grid):
            lat, lon = _on_sphere(wind.radius_nm, wind.pole_nm, x, y)
            place = time, _standard_air(altitude)[1], lat, lon
            east, north = _gridded(wind.grid, wind.axes, place)
        else:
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
def _gridded(
    grid: Table, axes: Table, place: tuple[float, float, float, float]
) -> tuple[float, float]:
    """Linear along each axis, and constant beyond its ends."""
    cells = (
        _cell(axes, TIME_AXIS, place[TIME_AXIS]),
        _cell(axes, PRESSURE_AXIS, place[PRESSURE_AXIS]),
        _cell(axes, LAT_AXIS, place[LAT_AXIS]),
        _cell(axes, LON_AXIS, place[LON_AXIS]),
    )
    east = north = 0.0
    for corner in range(16):
        row, weight = 0, 1.0
        for axis in range(4):
            below, share = cells[axis]
            above = corner >> axis & 1
            row = row * int(axes[axis, 0]) + below + above
            weight *= share if above else 1 - share
        # A corner beyond the end of an axis has no weight, and no row.
        if weight > 0:
            east += weight * grid[row, 0]
            north += weight * grid[row, 1]
    return east, north


@step
def _cell(axes: Table, axis: int, value: float) -> tuple[int, float]:
    """The last point of an axis that is not past a value, and the share of the way to the next."""
    low, high = 1, int(axes[axis, 0])
    if value >= axes[axis, high]:
        return high - 1, 0.0
    if not value > axes[axis, low]:
        return 0, 0.0
    while high - low > 1:
        middle = (low + high) >> 1
        if axes[axis, middle] <= value:
            low = middle
        else:
            high = middle
    return low - 1, (value - axes[axis, low]) / (axes[axis, high] - axes[axis, low])


@step
def _on_sphere(radius_nm: float, pole_nm: float, x: float, y: float) -> tuple[float, float]:
    """The latitude of a map point on the conformal sphere, and its longitude from the centre."""
    east, north, pole = x / (2 * radius_nm), y / (2 * radius_nm), pole_nm / (2 * radius_nm)
    sin_centre, cos_centre = (1 - pole * pole) / (1 + pole * pole), 2 * pole / (1 + pole * pole)
    up = (1 - east * east - north * north) / 2
    outward = up * cos_centre - north * sin_centre
    polar = up * sin_centre + north * cos_centre
    return math.atan2(polar, math.sqrt(east * east + outward * outward)), math.atan2(east, outward)


@step
def _north_turn(wind: WindTables, x: float, y: float) -> float:
    """The angle from the map's y axis to true north, as in `Globe.north_at`."""
    if wind.radius_nm == math.inf:
        return 0.0
    bulge = -math.atan2(x * wind.pole_nm, 4 * wind.radius_nm * wind.radius_nm + y * wind.pole_nm)
    return math.atan2(wind.pole_nm - y, -x) + bulge - math.pi / 2
