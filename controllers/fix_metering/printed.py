"""The separation of section IV, for straight flights to a fix: (2), (3), (6) and (7)."""

import math

from controllers import Aircraft, Picture
from controllers.pieces import Pieces
from controllers.units import SECONDS_PER_HOUR, direction_of


def flies_straight_to_a_fix(aircraft: Aircraft, picture: Picture) -> bool:
    """Section IV's setting: one level leg at one speed, on a plane, that ends at a metered fix."""
    pieces, end_s = Pieces(aircraft.trajectory), aircraft.trajectory.end_s
    if not picture.one_shot or len(pieces) > 1 or pieces.curvature[0] or pieces.scale[0] != 1:
        return False
    piece = aircraft.trajectory.piece_at(end_s)
    if piece.climb or not math.isclose(piece.speed * SECONDS_PER_HOUR, piece.airspeed_kt):
        return False
    crossings = (one.crossing(aircraft) for one in picture.restrictions if one.kind == "fix")
    return any(one and abs(one.time_s - end_s) < 1e-6 for one in crossings)


def printed_ratios(one: Aircraft, other: Aircraft, separation_nm: float) -> tuple[float, float]:
    """(2) ∨ (3) ∨ (6) ∨ (7). Each is a v_i + b v_j ≥ 0, so together they forbid one interval."""
    psi_i, psi_j = direction_of(one.heading_deg), direction_of(other.heading_deg)
    d_i, d_j = one.trajectory.distance_nm(), other.trajectory.distance_nm()
    east_nm, north_nm = other.x_nm - one.x_nm, other.y_nm - one.y_nm
    room_nm = math.hypot(east_nm, north_nm) - separation_nm
    low, high = 0.0, math.inf
    if room_nm < 0:
        return low, high
    omega = math.atan2(north_nm, east_nm)
    alpha = math.asin(separation_nm / (room_nm + separation_nm))
    beta, gamma = omega + alpha, omega - alpha
    cos_i, cos_j = math.cos(psi_i - omega), math.cos(psi_j - omega)
    for a, b in (
        (math.sin(psi_i - beta), -math.sin(psi_j - beta)),
        (-math.sin(psi_i - gamma), math.sin(psi_j - gamma)),
        (room_nm - d_i * cos_i, d_i * cos_j),
        (-d_j * cos_i, room_nm + d_j * cos_j),
    ):
        if a > 0:
            high = min(high, -b / a)
        elif b >= 0:
            low = max(low, -b / a if a else math.inf)
    return low, high if high > low else 0.0
