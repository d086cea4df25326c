"""Places on a ground track. A place is the number of a segment, and the distance along it."""

import math

from airspace.compiling import step
from airspace.kernels.steps.pieces import along_arc, flown_nm, last_up_to, piece_at, position
from airspace.kernels.tables import (
    END,
    LEG,
    START,
    TRACK_CURVATURE,
    TRACK_DIRECTION,
    TRACK_LEG,
    TRACK_LENGTH,
    TRACK_X,
    TRACK_Y,
    Column,
    Table,
)

NEGLIGIBLE_NM = 1e-9
# A flight that is seen beyond its exit has this much left to fly.
_LAST_STRETCH_NM = 1e-4
_ABEAM_STEPS = 3


@step
def point_on(segment: Column, along: float) -> tuple[float, float]:
    if not along:
        return segment[TRACK_X], segment[TRACK_Y]
    return along_arc(
        segment[TRACK_X],
        segment[TRACK_Y],
        segment[TRACK_DIRECTION],
        segment[TRACK_CURVATURE],
        along,
    )


@step
def _ahead_nm(segment: Column, along: float, x: float, y: float) -> float:
    """How far a point is ahead of a place, along the track there."""
    own_x, own_y = point_on(segment, along)
    direction = segment[TRACK_DIRECTION] + segment[TRACK_CURVATURE] * along
    return (x - own_x) * math.cos(direction) + (y - own_y) * math.sin(direction)


@step
def place_at(rows: Table, track: Table, time: float) -> tuple[int, float]:
    """Where on its track a trajectory is. The two end each leg together, so it counts back."""
    current = piece_at(rows, time)
    elapsed = time - rows[current, START]
    left, leg = -flown_nm(rows[current], elapsed), rows[current, LEG]
    for row in range(current, len(rows)):
        if rows[row, LEG] > leg:
            break
        left += flown_nm(rows[row], rows[row, END] - rows[row, START])
    index = last_up_to(track, TRACK_LEG, leg)
    while index > 0 and left > track[index, TRACK_LENGTH]:
        left -= track[index, TRACK_LENGTH]
        index -= 1
    along = track[index, TRACK_LENGTH] - left
    # The sum carries the rounding of every piece's times, and the position does not.
    x, y = position(rows[current], elapsed)
    along += _ahead_nm(track[index], along, x, y)
    if along >= track[index, TRACK_LENGTH] - NEGLIGIBLE_NM and index < len(track) - 1:
        return index + 1, 0.0
    return index, along if along > NEGLIGIBLE_NM else 0.0


@step
def place_abeam(track: Table, index: int, along: float, x: float, y: float) -> tuple[int, float]:
    """The place nearest to a point, starting from one near it."""
    last = len(track) - 1
    for _ in range(_ABEAM_STEPS):
        ahead = _ahead_nm(track[index], along, x, y)
        if abs(ahead) <= NEGLIGIBLE_NM:
            break
        along += ahead
        while along < 0 and index > 0:
            index -= 1
            along += track[index, TRACK_LENGTH]
        while along >= track[index, TRACK_LENGTH] and index < last:
            along -= track[index, TRACK_LENGTH]
            index += 1
        along = max(0.0, along)
    if index == last:
        along = max(0.0, min(along, track[last, TRACK_LENGTH] - _LAST_STRETCH_NM))
    return index, along
