"""A flight as surveillance gives it: where it is seen to be, flown on by its intent."""

import math

from airspace import kernels
from airspace.flight import Filing, Flight
from airspace.kernels.tables import TRACK_LEG, TRACK_X, TRACK_Y
from airspace.lazy import lazy
from airspace.motion import fly_on, room_for
from airspace.predictions import PieceTable, Span
from airspace.trajectory import Piece, Trajectory
from airspace.units import Floats


class SightedFlight(Flight):
    """Only the intent is taken from the real flight, and it is flown in the forecast.

    It follows its track from the point nearest to the sighting, moved sideways to pass through
    that. Most are looked at only as far as a horizon, so the rest is flown when it is asked for.
    """

    def __init__(
        self, filing: Filing, actual: Flight, time_s: float, errors: Floats, scan_s: float
    ) -> None:
        """`errors` has a row for each scan so far: NM along the map's axes, and feet."""
        self.filing, self.plan, self.entry_s = filing, filing.plan, actual.entry_s
        self.assigned_speed_kt, self.assigned_level = (
            actual.assigned_speed_kt,
            actual.assigned_level,
        )
        self.rerouted = actual.rerouted
        self._actual, self._time_s, self._errors, self._scan_s = actual, time_s, errors, scan_s
        self._place, self._offset, self._altitude_ft, self._speed_kt = kernels.flying.sight(
            actual.trajectory.rows, actual.track, time_s, errors, scan_s
        )

    def __reduce__(self) -> tuple[type[Flight], tuple[object, ...]]:
        """A copy for another process leaves the real flight behind."""
        assigned = self.assigned_speed_kt, self.assigned_level
        return Flight, (self.filing, self.track, self.trajectory, *assigned)

    @lazy
    def track(self) -> Floats:  # type: ignore[override]
        track = self._actual.track.copy()
        track[:, TRACK_X : TRACK_Y + 1] += self._offset
        return track

    @lazy
    def trajectory(self) -> Trajectory:  # type: ignore[override]
        scans = int(self._time_s // self._scan_s - self.entry_s // self._scan_s) + 1
        out = room_for(scans + len(self._actual.track))
        count = kernels.flying.join_sightings(
            self._actual.trajectory.rows, self._time_s, self._errors, self._scan_s, out[:scans]
        )
        out, count = self._fly(out, count, math.inf)
        return Trajectory(out[:count])

    def piece_at(self, time_s: float) -> Piece:
        if time_s != self._time_s:
            return super().piece_at(time_s)
        out, _ = self._fly(room_for(0), 0, time_s)
        return Piece._make(out[0].tolist())

    def leg_at(self, time_s: float) -> int:
        if time_s != self._time_s:
            return super().leg_at(time_s)
        return int(self._actual.track.item(self._place[0], TRACK_LEG))

    def predict_into(self, table: PieceTable) -> Span:
        first = table.count
        table.rows, table.count = self._fly(table.rows, first, table.until_s)
        return first, table.count

    def _fly(self, out: Floats, count: int, until_s: float) -> tuple[Floats, int]:
        actual = self._actual
        return fly_on(
            out,
            count,
            actual.track,
            self._place,
            self._time_s,
            self._altitude_ft,
            self._speed_kt,
            actual.pilot,
            self.filing.conditions,
            self._offset,
            until_s,
        )
