"""A flight as surveillance gives it: where it is seen to be, flown on by its intent."""

from collections.abc import Callable

from airspace import kernels
from airspace.flight import Filing, Flight
from airspace.kernels.tables import FULL, TRACK_X, TRACK_Y
from airspace.motion import enlarged, fly_on, room_for
from airspace.predictions import PieceTable, Span
from airspace.trajectory import Trajectory
from airspace.units import Floats
from airspace.wind import CALM


class Tracker:
    """Follows one real flight, from which it takes only the intent and noisy sightings.

    It puts the flight on its track at the point nearest to a sighting, and flies it on from there
    in the forecast, moved sideways to pass through the sighting.
    """

    def __init__(
        self, filing: Filing, actual: Flight, errors: Callable[[int], Floats], scan_s: float
    ) -> None:
        """`errors` gives a row for each scan up to one: NM along the map's axes, and feet."""
        self.filing, self.entry_s = filing, actual.entry_s
        self.target_speed_kt, self.is_diverted = actual.target_speed_kt, actual.is_diverted
        self._actual, self._errors, self._scan_s = actual, errors, scan_s
        self._first_scan = actual.entry_s // scan_s
        self._latest: tuple[float, Flight] | None = None
        self._wind = (filing.conditions.wind or CALM).tables

    def predict_into(self, table: PieceTable) -> Span:
        """Adds the belief between the table's two times. It is all that most beliefs are asked."""
        actual, time_s, scan_s, first = self._actual, table.since_s, self._scan_s, table.count
        errors = self._errors(int(time_s // scan_s - self._first_scan))
        rows, track, pilot = actual.trajectory.rows, actual.track, actual.pilot
        while True:
            count = kernels.flying.follow(
                rows,
                track,
                time_s,
                table.until_s,
                errors,
                scan_s,
                pilot,
                self._wind,
                table.rows,
                first,
            )
            if count != FULL:
                table.count = count
                return first, count
            table.rows = enlarged(table.rows, first)

    def flight_at(self, time_s: float) -> Flight:
        """The whole belief. Its past is the straight lines between the sightings so far."""
        if self._latest is None or self._latest[0] != time_s:
            self._latest = time_s, self._believed(time_s)
        return self._latest[1]

    def _believed(self, time_s: float) -> Flight:
        actual, scan_s = self._actual, self._scan_s
        scans = int(time_s // scan_s - self._first_scan) + 1
        rows, errors = actual.trajectory.rows, self._errors(scans - 1)
        out = room_for(scans + len(actual.track))
        count = kernels.flying.join_sightings(rows, time_s, errors, scan_s, out[:scans])
        place, offset, state = kernels.flying.sight(rows, actual.track, time_s, errors, scan_s)
        track = actual.track.copy()
        track[:, TRACK_X : TRACK_Y + 1] += offset
        altitude_ft, speed_kt = state
        conditions = self.filing.conditions
        out, count = fly_on(
            out, count, track, place, time_s, altitude_ft, speed_kt, actual.pilot, conditions
        )
        assigned = actual.assigned_speed_kt, actual.assigned_level
        return Flight(self.filing, track, Trajectory(out[:count]), *assigned, actual.rerouted)
