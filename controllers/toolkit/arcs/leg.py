"""A flight's way to its next fix, bent into an RF arc."""

import math
from dataclasses import replace

from airspace import Trajectory
from airspace.kernels.tables import CURVATURE, DIRECTION, END, SPEED, START
from airspace.trajectory import Piece
from airspace.units import Floats, wrap
from controllers import Aircraft, Clearance, ClearanceError, FlyArc
from controllers.toolkit.arcs.limits import can_move, jumps_levels
from controllers.units import SECONDS_PER_HOUR, direction_of

_ARC_DECIMALS = 2
# The map's scale and the geodesic's bulge make an arc's radius a little uncertain.
_RADIUS_RESERVE = 1.01


class ArcLeg:
    """One aircraft's way to its next fix, as a function of the angle θ."""

    def __init__(self, aircraft: Aircraft, limit_deg: float) -> None:
        self.aircraft = aircraft
        self.present_deg = 0.0
        """The angle that stands for giving no clearance."""
        self.limit_deg = 0.0
        self._flown: dict[float, Trajectory | None] = {}
        self._line = _plain_line(aircraft)
        if can_move(aircraft):
            self._survey(limit_deg)

    def bounded(self, arc_deg: float) -> float:
        """The nearest angle that may be cleared."""
        return min(max(round(arc_deg, _ARC_DECIMALS), -self.limit_deg), self.limit_deg)

    def flown(self, arc_deg: float) -> Trajectory | None:
        """The trajectory after this arc is cleared, or None if it would be refused."""
        if arc_deg not in self._flown:
            self._flown[arc_deg] = self._predicted(arc_deg)
        return self._flown[arc_deg]

    def trajectory(self, arc_deg: float) -> Trajectory:
        flown = None if arc_deg == self.present_deg else self.flown(arc_deg)
        return flown or self.aircraft.trajectory

    def clearances(self, arc_deg: float) -> tuple[Clearance, ...]:
        if self.trajectory(arc_deg) is self.aircraft.trajectory:
            return ()
        return (FlyArc(self.aircraft.callsign, arc_deg),)

    def _predicted(self, arc_deg: float) -> Trajectory | None:
        if self._line is not None:
            return _bent(self._line, arc_deg) if arc_deg else self.aircraft.trajectory
        try:
            return self.aircraft.predict(FlyArc(self.aircraft.callsign, arc_deg))
        except ClearanceError:
            return None

    def _survey(self, limit_deg: float) -> None:
        aircraft, plan = self.aircraft, self.aircraft.flight_plan
        time_s = aircraft.responds_at_s
        piece, state = aircraft.trajectory.piece_at(time_s), aircraft.trajectory.state_at(time_s)
        fix = plan.route[int(piece.leg)]
        east_nm, north_nm = fix.x_nm - state.x_nm, fix.y_nm - state.y_nm
        if aircraft.vectored or (fix.arc_deg and time_s > aircraft.trajectory.start_s):
            off_chord = wrap(direction_of(state.heading_deg) - math.atan2(north_nm, east_nm))
            self.present_deg = round(math.degrees(off_chord), _ARC_DECIMALS)
        else:
            self.present_deg = fix.arc_deg
        # The bank limit holds under ideal dynamics too, so that a solved plan can be filed.
        banked = replace(plan.performance, instant=False)
        radius_nm = max(plan.turn_radius_nm, banked.turn_radius_nm(aircraft.cleared_speed_kt))
        sine = math.hypot(east_nm, north_nm) / piece.scale / (2 * radius_nm * _RADIUS_RESERVE)
        tightest_deg = math.floor(10 * math.degrees(math.asin(min(1.0, sine)))) / 10
        self.limit_deg = min(limit_deg, tightest_deg)


def _plain_line(aircraft: Aircraft) -> Floats | None:
    """Its only piece, if it is about to fly one level line on a plane in still air."""
    rows = aircraft.trajectory.rows
    if len(rows) > 1 or aircraft.responds_at_s > aircraft.trajectory.start_s:
        return None
    piece = Piece(*rows[0].tolist())
    steady = not (piece.curvature or piece.climb or piece.acceleration or piece.scale_rate)
    still = math.isclose(piece.speed * SECONDS_PER_HOUR, piece.airspeed_kt, rel_tol=1e-12)
    return rows if steady and still and jumps_levels(aircraft) else None


def _bent(line: Floats, arc_deg: float) -> Trajectory:
    """In closed form, because predicting thousands of arcs would take most of the time."""
    half_angle, rows = math.radians(arc_deg), line.copy()
    piece = rows[0]
    duration_s = (piece[END] - piece[START]) * half_angle / math.sin(half_angle)
    piece[END] = piece[START] + duration_s
    piece[DIRECTION] += half_angle
    piece[CURVATURE] = -2 * half_angle / (piece[SPEED] * duration_s)
    return Trajectory(rows)
