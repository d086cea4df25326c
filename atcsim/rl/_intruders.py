"""The compiled loop behind `NearestIntruders`. It reads the believed pieces of a picture."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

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

OWN_FEATURES, FEATURES = 9, 11
_RANK, ROOM_COLUMNS = FEATURES, FEATURES + 1
OwnState = tuple[float, float, float, float, float, float, float, float, float]
Observed = Annotated[NDArray[np.float32], "float32", 1]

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
def _make_room(out: Table, rank: float) -> int:
    """The row for an intruder of this rank, after worse ones have moved down."""
    row = len(out)
    while row > 0 and rank < out[row - 1, _RANK]:
        row -= 1
        if row + 1 < len(out):
            for column in range(ROOM_COLUMNS):
                out[row + 1, column] = out[row, column]
    return row


@step
def _describe_nearest(
    pieces: Table,
    spans: IndexTable,
    own: int,
    time: float,
    scales: tuple[float, float, float],
    out: Table,
) -> None:
    """Fills a row of `out` for each of the nearest, with its features and then its rank."""
    horizon, minimum_nm, minimum_ft = scales
    for row in range(len(out)):
        out[row, _RANK] = math.inf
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
        row = _make_room(out, rank)
        if row == len(out):
            continue
        features = out[row]
        features[0], features[_RANK] = 1.0, rank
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
def observe(
    own_state: OwnState,
    pieces: Table,
    spans: IndexTable,
    own: int,
    time: float,
    scales: tuple[float, float, float],
    room: Table,
    out: Observed,
) -> None:
    """The own state and then the nearest, from -1 to 1. NumPy would take longer to begin.

    `scales` are the horizon and the two minima. `room` has a row of zeros for each intruder.
    """
    _describe_nearest(pieces, spans, own, time, scales, room)
    for place in range(len(out)):
        row, column = divmod(place - OWN_FEATURES, FEATURES)
        value = own_state[place] if row < 0 else room[row, column]
        out[place] = min(max(value, -1.0), 1.0)
