"""Where spacing is restricted, and when a trajectory crosses such a place.

Controllers ask this of many trial trajectories, each of a few pieces. So it is done in scalar
closed forms, which at that size are many times quicker than arrays.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import ClassVar, Literal, NamedTuple

from airspace.intent.flight import Flight
from airspace.intent.navigation import Navigator
from airspace.paths import Pose, Segment, bearing
from airspace.trajectory import Piece, Trajectory
from airspace.units import SECONDS_PER_HOUR, Point
from airspace.volumes.sectors import Airspace

Kind = Literal["fix", "line", "handoff"]

SPACING_TOLERANCE_S = 1e-3
"""A gap this little short of the required one is rounding, and no violation."""

# A route that comes this close goes via the fix, and one that ends this close ends on the line.
_AT_FIX_NM = 1.0
_ON_LINE_NM = 0.1
_ROUNDING_NM = 1e-7
# A track that grazes a line, or meets it where two pieces join, crosses it once.
_ONE_CROSSING_S = 60.0


class Crossing(NamedTuple):
    """An aircraft passes a restriction."""

    callsign: str
    time_s: float
    speed_kt: float
    x_nm: float
    y_nm: float


class Spacing(NamedTuple):
    """Minutes-in-trail (9) or miles-in-trail (8), numbered as by Le Ny and Pappas."""

    minutes: float | None = None
    miles: float | None = None
    downstream_speed_kt: float | None = None
    """The speed that turns miles into time. By default it is the leader's, as it crosses."""

    def gap_s(self, leader_speed_kt: float) -> float:
        if self.miles is None:
            return 60 * (self.minutes or 0.0)
        speed_kt = self.downstream_speed_kt or max(leader_speed_kt, 1.0)
        return self.miles / speed_kt * SECONDS_PER_HOUR

    def __str__(self) -> str:
        return f"{self.minutes:g} min" if self.miles is None else f"{self.miles:g} NM"


class Meter(ABC):
    """A place that aircraft must cross with some spacing."""

    kind: ClassVar[Kind]

    def __init__(self, name: str, spacing: Spacing, points: tuple[Point, ...]) -> None:
        self.name, self.spacing, self.points = name, spacing, points
        self._latest: dict[str, tuple[Trajectory, list[Crossing]]] = {}

    def crossings(self, callsign: str, trajectory: Trajectory) -> Sequence[Crossing]:
        """All crossings of a flight's whole trajectory, past and future, in order."""
        known = self._latest.get(callsign)
        if known is None or known[0] is not trajectory:
            known = self._latest[callsign] = (trajectory, [*self.trial(callsign, trajectory)])
        return known[1]

    def trial(self, callsign: str, trajectory: Trajectory) -> Iterator[Crossing]:
        """The same, for a trajectory that is not worth remembering."""
        for time_s in self._times_s(callsign, trajectory):
            state = trajectory.state_at(time_s)
            yield Crossing(callsign, time_s, state.speed_kt, state.x_nm, state.y_nm)

    @abstractmethod
    def _times_s(self, callsign: str, trajectory: Trajectory) -> Iterable[float]: ...


class FixMeter(Meter):
    """Flights routed via the fix cross it where they come nearest, however they are led."""

    kind = "fix"

    def __init__(self, name: str, spacing: Spacing, fix: Point, flights: Iterable[Flight]) -> None:
        super().__init__(name, spacing, (fix,))
        self._last_legs = {flight.plan.callsign: _passages(flight, fix) for flight in flights}

    def _times_s(self, callsign: str, trajectory: Trajectory) -> Iterator[float]:
        last_legs = self._last_legs.get(callsign)
        if not last_legs:
            return
        pieces = _pieces(trajectory)
        for after, last in pairwise([-1, *last_legs[:-1], math.inf]):
            best_nm, best_s = math.inf, None
            for piece in pieces:
                if after < piece.leg <= last:
                    distance_nm, along_nm = _nearest(piece.segment, self.points[0])
                    if distance_nm < best_nm - _ROUNDING_NM:
                        best_nm, best_s = distance_nm, _time_at(piece, along_nm)
            if best_s is not None:
                yield best_s


class LineMeter(Meter):
    """Any track that meets the line crosses it, from either side. `path` follows it on the map."""

    kind = "line"

    def __init__(self, name: str, spacing: Spacing, path: Sequence[Point]) -> None:
        super().__init__(name, spacing, (path[0], path[-1]))
        self.path = tuple(path)
        self._edges = [
            Segment(Pose(*near, bearing(near, far)), 0.0, math.dist(near, far))
            for near, far in pairwise(path)
        ]

    def _times_s(self, callsign: str, trajectory: Trajectory) -> Iterator[float]:
        pieces = _pieces(trajectory)
        met = sorted(
            (_time_at(piece, along_nm), piece.leg)
            for piece, track in ((piece, piece.segment) for piece in pieces)
            for edge in self._edges
            for along_nm in _meetings(track, edge)
        )
        first, last = pieces[0], pieces[-1]
        times_s = [trajectory.start_s] if self._touches((first.x_nm, first.y_nm)) else []
        if self._touches(last.segment.end.point):
            # One that overshoots its exit and turns back to it has still crossed only once.
            times_s += [time_s for time_s, leg in met if leg < last.leg]
            final = (time_s for time_s, leg in met if leg == last.leg)
            after_s = times_s[-1] + _ONE_CROSSING_S if times_s else -math.inf
            times_s.append(next((one for one in final if one > after_s), trajectory.end_s))
        else:
            times_s += [time_s for time_s, _ in met]
        previous_s = -math.inf
        for time_s in times_s:
            if time_s > previous_s + _ONE_CROSSING_S:
                yield time_s
                previous_s = time_s

    def _touches(self, point: Point) -> bool:
        return any(_nearest(edge, point)[0] <= _ON_LINE_NM for edge in self._edges)


class HandoffMeter(Meter):
    """A flight crosses when control passes from one sector to the other, in that direction."""

    kind = "handoff"

    def __init__(
        self, name: str, spacing: Spacing, sectors: tuple[str, str], airspace: Airspace
    ) -> None:
        super().__init__(name, spacing, ())
        self._sectors, self._airspace = sectors, airspace

    def _times_s(self, callsign: str, trajectory: Trajectory) -> Iterator[float]:
        for before, after in pairwise(self._airspace.visits(trajectory, trajectory.start_s)):
            if (before.sector, after.sector) == self._sectors:
                yield after.start_s


def _pieces(trajectory: Trajectory) -> list[Piece]:
    return [Piece._make(row) for row in trajectory.rows.tolist()]


def _passages(flight: Flight, fix: Point) -> list[int]:
    """For each time that the filed route passes the fix, the last leg that belongs to it."""
    route = flight.plan.route
    if flight.recorded:
        track = flight.planned.track_from(flight.planned.start_s)
    else:
        track = Navigator(route, 0.0, flight.surface).filed()
    reach_nm = _AT_FIX_NM * flight.surface.scale_at(*fix)
    at_fix = [math.dist(waypoint.point, fix) <= reach_nm for waypoint in route]
    last_legs = []
    for leg in sorted({part.leg for part in track if _nearest(part, fix)[0] <= reach_nm}):
        # A leg into the fix shares its passage with the leg out of it.
        if not at_fix[leg] or leg == len(route) - 1:
            last_legs.append(leg)
    return last_legs


def _nearest(track: Segment, point: Point) -> tuple[float, float]:
    """How near a track comes to a point, and how far along it that is."""
    x_nm, y_nm, direction = track.start
    cosine, sine = math.cos(direction), math.sin(direction)
    east_nm, north_nm = point[0] - x_nm, point[1] - y_nm
    along_nm, left_nm = east_nm * cosine + north_nm * sine, north_nm * cosine - east_nm * sine
    if not track.curvature:
        abeam_nm = min(max(along_nm, 0.0), track.length_nm)
        return math.hypot(along_nm - abeam_nm, left_nm), abeam_nm
    bend = abs(track.curvature)
    abeam_nm = math.atan2(bend * along_nm, 1 - track.curvature * left_nm) % math.tau / bend
    places_nm = (abeam_nm,) if abeam_nm <= track.length_nm else (0.0, track.length_nm)
    return min((math.dist(track.pose_at(place).point, point), place) for place in places_nm)


def _meetings(track: Segment, edge: Segment) -> Iterator[float]:
    """How far along a track it meets a straight edge."""
    x_nm, y_nm, direction = edge.start
    cosine, sine = math.cos(direction), math.sin(direction)
    left_nm = (track.start.y_nm - y_nm) * cosine - (track.start.x_nm - x_nm) * sine
    if abs(left_nm) > track.length_nm + _ROUNDING_NM:
        return
    angle, curvature = track.start.direction - direction, track.curvature
    if curvature:
        # The track lies left_nm + (cos(angle) - cos(angle + κs)) / κ to the left of the edge.
        reach = math.cos(angle) + curvature * left_nm
        turns = (math.acos(reach), -math.acos(reach)) if abs(reach) <= 1 else ()
        circle_nm = math.tau / abs(curvature)
        roots_nm = [
            ((turn - angle) / curvature + _ROUNDING_NM) % circle_nm - _ROUNDING_NM for turn in turns
        ]
    elif abs(math.sin(angle)) * track.length_nm > _ROUNDING_NM:
        roots_nm = [-left_nm / math.sin(angle)]
    else:
        roots_nm = []
    for along_nm in roots_nm:
        if -_ROUNDING_NM <= along_nm <= track.length_nm + _ROUNDING_NM:
            met = track.pose_at(along_nm)
            place_nm = (met.x_nm - x_nm) * cosine + (met.y_nm - y_nm) * sine
            if -_ROUNDING_NM <= place_nm <= edge.length_nm + _ROUNDING_NM:
                yield along_nm


def _time_at(piece: Piece, along_nm: float) -> float:
    if along_nm <= 0:
        return piece.start_s
    final_speed = math.sqrt(max(piece.speed**2 + 2 * piece.acceleration * along_nm, 0.0))
    return min(piece.start_s + 2 * along_nm / (piece.speed + final_speed), piece.end_s)
