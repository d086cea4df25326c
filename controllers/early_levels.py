"""A level change as an eager pilot would fly it: sooner and steeper than predicted."""

from airspace.kernels.tables import ALTITUDE, SCALE, SCALE_RATE, X
from airspace.paths import along_arc
from airspace.trajectory import Piece, Trajectory, pieces_from
from controllers import Aircraft, Picture


def early_change(
    picture: Picture, aircraft: Aircraft, trajectory: Trajectory, cleared_ft: float, sigmas: float
) -> Trajectory | None:
    """One that is cleared now, if the pilot's delay and the rate each err by `sigmas`."""
    errors, responds_s = picture.uncertainty, aircraft.responds_at_s
    early_s = min(sigmas * errors.pilot_delay_sd_s, responds_s - picture.time_s)
    steeper = 1 + sigmas * errors.climb_rate_sd_pct / 100
    return hastened(trajectory, cleared_ft, responds_s, early_s, steeper)


def hastened(
    trajectory: Trajectory, cleared_ft: float, responds_s: float, early_s: float, steeper: float
) -> Trajectory | None:
    """The change that begins at `responds_s`, on the same ground track. None if none begins then.

    It begins `early_s` sooner, at `steeper` times the greatest predicted rate. The result ends
    where the predicted change does, because the two are the same from there on.
    """
    start_s = responds_s - early_s
    pieces = _until_level(trajectory, start_s, responds_s)
    change = [piece for piece in pieces if piece.end_s > responds_s]
    if not change:
        return None
    climb = steeper * max([piece.climb for piece in change], key=abs)
    last, from_ft = change[-1], change[0].altitude_ft
    to_ft = last.altitude_ft + last.climb * (last.end_s - last.start_s)
    if last.end_s >= trajectory.end_s and (cleared_ft - to_ft) * climb > 0:
        # It is predicted to leave on the way, and would get further before it leaves.
        to_ft = cleared_ft
    level_s = start_s + (to_ft - from_ft) / climb
    parts = []
    for piece in pieces:
        begins_s, ends_s = max(piece.start_s, start_s), piece.end_s
        if begins_s < level_s:
            altitude_ft = from_ft + climb * (begins_s - start_s)
            parts.append(_part(piece, begins_s, min(ends_s, level_s), altitude_ft, climb))
        if ends_s > level_s:
            parts.append(_part(piece, max(begins_s, level_s), ends_s, to_ft, 0.0))
    return Trajectory(parts)


def _until_level(trajectory: Trajectory, start_s: float, responds_s: float) -> list[Piece]:
    """The pieces from `start_s` on, as far as those after `responds_s` all climb or all descend."""
    pieces, climb = [], 0.0
    for piece in pieces_from(trajectory, start_s):
        if piece.end_s > responds_s:
            climb = climb or piece.climb
            if piece.climb * climb <= 0:
                break
        pieces.append(piece)
    return pieces


def _part(piece: Piece, start_s: float, end_s: float, altitude_ft: float, climb: float) -> Piece:
    elapsed_s = start_s - piece.start_s
    if not elapsed_s:
        return Piece._make((start_s, end_s, *piece[X:ALTITUDE], altitude_ft, climb, *piece[SCALE:]))
    place = along_arc(
        piece.x_nm, piece.y_nm, piece.direction, piece.curvature, piece.along_nm(start_s)
    )
    speed = piece.speed + piece.acceleration * elapsed_s
    scale = piece.scale + piece.scale_rate * elapsed_s
    motion = piece.curvature, speed, piece.acceleration, altitude_ft, climb, scale
    return Piece(start_s, end_s, *place, *motion, *piece[SCALE_RATE:])
