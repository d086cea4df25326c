"""Where one piece of a trajectory is. The other kernels build on these."""

import math

from airspace.compiling import step
from airspace.kernels.tables import (
    ACCELERATION,
    ALTITUDE,
    CLIMB,
    CURVATURE,
    DIRECTION,
    END,
    FULL,
    PIECE_COLUMNS,
    SCALE,
    SCALE_RATE,
    SPEED,
    START,
    Column,
    Table,
    X,
    Y,
)


@step
def along_arc(
    x: float, y: float, direction: float, curvature: float, along: float
) -> tuple[float, float]:
    half_turn = curvature * along / 2
    chord = along * math.sin(half_turn) / half_turn if half_turn else along
    return x + chord * math.cos(direction + half_turn), y + chord * math.sin(direction + half_turn)


@step
def flown_nm(piece: Column, elapsed: float) -> float:
    return float((piece[SPEED] + piece[ACCELERATION] * elapsed / 2) * elapsed)


@step
def position(piece: Column, elapsed: float) -> tuple[float, float]:
    if not elapsed:
        return piece[X], piece[Y]
    along = flown_nm(piece, elapsed)
    return along_arc(piece[X], piece[Y], piece[DIRECTION], piece[CURVATURE], along)


@step
def altitude_at(piece: Column, time: float) -> float:
    return float(piece[ALTITUDE] + piece[CLIMB] * (time - piece[START]))


@step
def top_speed(piece: Column) -> float:
    return float(piece[SPEED] + max(0.0, piece[ACCELERATION]) * (piece[END] - piece[START]))


@step
def top_acceleration(piece: Column) -> float:
    speed = top_speed(piece)
    return float(abs(piece[ACCELERATION]) + speed * speed * abs(piece[CURVATURE]))


@step
def top_scale(piece: Column) -> float:
    return float(piece[SCALE] + max(0.0, piece[SCALE_RATE]) * (piece[END] - piece[START]))


@step
def last_up_to(rows: Table, column: int, value: float) -> int:
    """The last row that is not past a value in a rising column, or else the first."""
    low, high = 0, len(rows) - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if rows[middle, column] <= value:
            low = middle
        else:
            high = middle - 1
    return low


@step
def piece_at(rows: Table, time: float) -> int:
    """The last piece to have begun, or else the first."""
    return last_up_to(rows, START, time)


@step
def extent(piece: Column, since: float, until: float) -> tuple[float, float, float, float]:
    """West, east, south and north of a piece between two of its times."""
    x, y = position(piece, since - piece[START])
    far_x, far_y = position(piece, until - piece[START])
    span = until - since
    pad = min(top_acceleration(piece) * span * span / 8, top_speed(piece) * span)
    return min(x, far_x) - pad, max(x, far_x) + pad, min(y, far_y) - pad, max(y, far_y) + pad


@step
def copy_pieces(rows: Table, since: float, until: float, out: Table, count: int) -> int:
    """Adds the pieces between two times to the `count` rows of `out`, and at least one."""
    first = piece_at(rows, since)
    for row in range(first, len(rows)):
        if row > first and rows[row, START] >= until:
            break
        if count == len(out):
            return FULL
        for column in range(PIECE_COLUMNS):
            out[count, column] = rows[row, column]
        count += 1
    return count
