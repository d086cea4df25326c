"""The compiled loop behind `NearestIntruders`. It reads the believed pieces of a picture."""

import math

from airspace.compiling import kernel, step
from airspace.kernels.steps.pieces import altitude_at, flown_nm, piece_at, position
from airspace.kernels.tables import (
    ACCELERATION,
    CURVATURE,
    DIRECTION,
    END,
    SPEED,
    START,
    Column,
    IndexTable,
    Table,
)

FEATURES = 11
# In horizontal minima, and in vertical ones.
_RANGE, _MISS_RANGE, _HEIGHT_RANGE = 10.0, 3.0, 2.0
_LEVEL_AHEAD_S = 90.0
# In the ranking, the whole horizon counts as so many horizontal minima, and so does one level.
_HORIZON_WEIGHT, _LEVEL_WEIGHT = 2.5, 2.0


@step
def _motion(piece: Column, time: float) -> tuple[complex, complex]:
    """Place and velocity, as x + iy."""
    elapsed = min(time, piece[END]) - piece[START]
    x, y = position(piece, elapsed)
    direction = piece[DIRECTION] + piece[CURVATURE] * flown_nm(piece, elapsed)
    speed = piece[SPEED] + piece[ACCELERATION] * elapsed
    return complex(x, y), complex(speed * math.cos(direction), speed * math.sin(direction))


@step
def _altitude(rows: Table, time: float) -> float:
    piece = rows[piece_at(rows, time)]
    return altitude_at(piece, min(time, piece[END]))


@step
def _make_room(ranks: Column, out: Table, rank: float) -> int:
    """The row for an intruder of this rank, after worse ones have moved down."""
    row = len(ranks)
    while row > 0 and rank < ranks[row - 1]:
        row -= 1
        if row + 1 < len(ranks):
            ranks[row + 1] = ranks[row]
            for column in range(FEATURES):
                out[row + 1, column] = out[row, column]
    return row


@kernel
def describe_nearest(
    pieces: Table,
    spans: IndexTable,
    own: int,
    time: float,
    horizon: float,
    minimum_nm: float,
    minimum_ft: float,
    out: Table,
    ranks: Column,
) -> None:
    """Fills a row of `out` for each of the nearest. `ranks` is room for a number for each row."""
    for row in range(len(ranks)):
        ranks[row] = math.inf
    mine = pieces[spans[own, 0] : spans[own, 1]]
    place, velocity = _motion(mine[0], time)
    speed = max(abs(velocity), 1e-9)
    # Times this, a vector's real part is ahead and its imaginary part to the left.
    to_own_axes = velocity.conjugate() * (1 / speed)
    altitude, later_altitude = _altitude(mine, time), _altitude(mine, time + _LEVEL_AHEAD_S)
    for other in range(len(spans)):
        theirs = pieces[spans[other, 0] : spans[other, 1]]
        if other == own or theirs[0, START] > time:
            continue
        their_place, their_velocity = _motion(theirs[0], time)
        apart = (their_place - place) * to_own_axes * (1 / minimum_nm)
        drift = (their_velocity - velocity) * to_own_axes * (1 / minimum_nm)
        drift_speed = max(abs(drift), 1e-12)
        product = apart.conjugate() * drift
        closest_s = min(max(-product.real / drift_speed**2, 0.0), horizon)
        miss = abs(apart + drift * closest_s)
        above = (_altitude(theirs, time) - altitude) / minimum_ft
        later = (_altitude(theirs, time + _LEVEL_AHEAD_S) - later_altitude) / minimum_ft
        levels = min(abs(above), abs(later)) if above * later > 0 else 0.0

        rank = math.hypot(miss, _HORIZON_WEIGHT * closest_s / horizon) + _LEVEL_WEIGHT * levels
        row = _make_room(ranks, out, rank)
        if row == len(ranks):
            continue
        ranks[row], features = rank, out[row]
        features[0] = 1.0
        features[1], features[2] = apart.real / _RANGE, -apart.imag / _RANGE
        features[3] = drift.real * minimum_nm / (2 * speed)
        features[4] = -drift.imag * minimum_nm / (2 * speed)
        features[5], features[6] = above / _HEIGHT_RANGE, later / _HEIGHT_RANGE
        features[7] = closest_s / horizon
        features[8] = miss / _MISS_RANGE
        threat = max(0.0, 1 - miss / 2) if levels < 1 - 1e-6 else 0.0
        features[9] = math.copysign(threat, -product.imag)
        features[10] = abs(apart) / _RANGE


@kernel
def clip(values: Column) -> None:
    """To between -1 and 1. For so few values, NumPy takes longer to begin than this takes."""
    for index in range(len(values)):
        values[index] = min(max(values[index], -1.0), 1.0)
