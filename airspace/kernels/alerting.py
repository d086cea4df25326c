"""The tests of STCA and TCAS, at each second of a short time, for the pairs that may alert."""

import math

from airspace.compiling import kernel, step
from airspace.kernels.steps.pieces import altitude_at, flown_nm, piece_at, position
from airspace.kernels.tables import (
    ACCELERATION,
    CLIMB,
    CURVATURE,
    DIRECTION,
    DMOD_NM,
    END,
    FULL,
    RA,
    RA_COLUMN,
    SCALE,
    SCALE_RATE,
    SPEED,
    START,
    STCA,
    TA,
    TA_COLUMN,
    TAU_S,
    TCAS_FLOOR_FT,
    ZTHR_FT,
    Column,
    IndexTable,
    Table,
)

# A state is a place on the map, its rates for a second, and the map's scale, or 0 on no flight.
STATE_COLUMNS = 7
_X, _Y, _FT, _EAST, _NORTH, _UP, _SCALE = range(STATE_COLUMNS)
# A range holds an aircraft's places, the altitudes that it is heading for, and its top speed.
RANGE_COLUMNS = 8
_WEST, _EASTMOST, _SOUTH, _NORTHMOST, _LOW, _HIGH, _FASTEST, _TOP_SCALE = range(RANGE_COLUMNS)


@step
def _sample(rows: Table, first_s: float, ahead_s: float, states: Table, extent: Column) -> None:
    extent[_WEST] = extent[_SOUTH] = extent[_LOW] = math.inf
    extent[_EASTMOST] = extent[_NORTHMOST] = extent[_HIGH] = -math.inf
    extent[_FASTEST] = extent[_TOP_SCALE] = 0.0
    for second in range(len(states)):
        time, state = first_s + second, states[second]
        state[_SCALE] = 0.0
        if not len(rows) or not rows[0, START] <= time < rows[-1, END]:
            continue
        piece = rows[piece_at(rows, time)]
        elapsed = time - piece[START]
        x, y = position(piece, elapsed)
        direction = piece[DIRECTION] + piece[CURVATURE] * flown_nm(piece, elapsed)
        speed = piece[SPEED] + piece[ACCELERATION] * elapsed
        state[_X], state[_Y], state[_FT] = x, y, altitude_at(piece, time)
        state[_EAST], state[_NORTH] = speed * math.cos(direction), speed * math.sin(direction)
        state[_UP], state[_SCALE] = piece[CLIMB], piece[SCALE] + piece[SCALE_RATE] * elapsed
        extent[_WEST], extent[_EASTMOST] = min(extent[_WEST], x), max(extent[_EASTMOST], x)
        extent[_SOUTH], extent[_NORTHMOST] = min(extent[_SOUTH], y), max(extent[_NORTHMOST], y)
        extent[_LOW] = min(extent[_LOW], state[_FT] + min(0.0, state[_UP]) * ahead_s)
        extent[_HIGH] = max(extent[_HIGH], state[_FT] + max(0.0, state[_UP]) * ahead_s)
        extent[_FASTEST] = max(extent[_FASTEST], speed)
        extent[_TOP_SCALE] = max(extent[_TOP_SCALE], state[_SCALE])


@step
def _may_alert(one: Column, other: Column, reach: tuple[float, float, float]) -> bool:
    radius, height, ahead_s = reach
    if one[_LOW] - other[_HIGH] > height or other[_LOW] - one[_HIGH] > height:
        return False
    radius *= max(one[_TOP_SCALE], other[_TOP_SCALE])
    radius += ahead_s * (one[_FASTEST] + other[_FASTEST])
    east = max(one[_WEST] - other[_EASTMOST], other[_WEST] - one[_EASTMOST])
    north = max(one[_SOUTH] - other[_NORTHMOST], other[_SOUTH] - one[_NORTHMOST])
    return bool(max(east, north) <= radius)


@step
def _flags(one: Column, other: Column, stca: tuple[float, float, float], tcas: Table) -> int:
    scale = (one[_SCALE] + other[_SCALE]) / 2
    x, y = (other[_X] - one[_X]) / scale, (other[_Y] - one[_Y]) / scale
    east, north = (other[_EAST] - one[_EAST]) / scale, (other[_NORTH] - one[_NORTH]) / scale
    # The square of the distance after t seconds is the first + 2 t the second + t² the third.
    across = x * x + y * y, x * east + y * north, east * east + north * north
    upwards = other[_FT] - one[_FT], other[_UP] - one[_UP]
    flags = STCA if stca[2] and _meet_soon(across, upwards, stca) else 0
    for shift in range(2):
        altitude = other[_FT] if shift else one[_FT]
        level = len(tcas) - 1
        while level >= 0 and altitude <= tcas[level, TCAS_FLOOR_FT]:
            level -= 1
        if level < 0:
            continue
        if _is_threat(across, upwards, tcas[level, TA_COLUMN:]):
            flags |= TA << shift
        limits = tcas[level, RA_COLUMN:]
        if _is_threat(across, upwards, limits) and _least_nm(across) <= limits[DMOD_NM]:
            flags |= RA << shift
    return flags


@step
def _meet_soon(
    across: tuple[float, float, float],
    upwards: tuple[float, float],
    stca: tuple[float, float, float],
) -> bool:
    """Whether straight lines lose both minima at once, within the look-ahead."""
    (squared, slope, speed_squared), (above, rate), (radius, height, until) = across, upwards, stca
    since = 0.0
    if rate:
        low, high = (-height - above) / rate, (height - above) / rate
        since, until = max(since, min(low, high)), min(until, max(low, high))
    if since >= until or (not rate and abs(above) >= height):
        return False
    closest = min(max(-slope / speed_squared, since), until) if speed_squared else since
    return squared + (2 * slope + speed_squared * closest) * closest < radius * radius


@step
def _is_threat(
    across: tuple[float, float, float], upwards: tuple[float, float], limits: Column
) -> bool:
    """The range test, by the modified tau, and the altitude test."""
    (squared, slope, _), (above, rate) = across, upwards
    in_range = squared - limits[DMOD_NM] * limits[DMOD_NM] <= limits[TAU_S] * max(0.0, -slope)
    converging = abs(rate) if above * rate < 0 else 0.0
    return bool(in_range and abs(above) <= max(limits[ZTHR_FT], limits[TAU_S] * converging))


@step
def _least_nm(across: tuple[float, float, float]) -> float:
    squared, slope, speed_squared = across
    if slope < 0:
        squared -= slope * slope / speed_squared
    return math.sqrt(max(squared, 0.0))


@kernel
def find_alerts(
    rows: Table,
    spans: IndexTable,
    first_s: float,
    reach: tuple[float, float, float],
    stca: tuple[float, float, float],
    tcas: Table,
    states: Table,
    ranges: Table,
    out: IndexTable,
) -> int:
    """A row (second, one, other, flags) for each alert. `states` has room for all the seconds.

    `reach` and `stca` are NM, feet and seconds ahead. Flags of TCAS are those of the first of the
    pair, and those of the second shifted by one bit.
    """
    seconds = len(states) // len(spans)
    for one in range(len(spans)):
        own = rows[spans[one, 0] : spans[one, 1]]
        _sample(own, first_s, reach[2], states[one * seconds : (one + 1) * seconds], ranges[one])
    count = 0
    for one in range(len(spans)):
        for other in range(one + 1, len(spans)):
            if not _may_alert(ranges[one], ranges[other], reach):
                continue
            for second in range(seconds):
                its, theirs = states[one * seconds + second], states[other * seconds + second]
                flags = _flags(its, theirs, stca, tcas) if its[_SCALE] and theirs[_SCALE] else 0
                if flags:
                    if count == len(out):
                        return FULL
                    out[count, 0], out[count, 1] = second, one
                    out[count, 2], out[count, 3] = other, flags
                    count += 1
    return count
