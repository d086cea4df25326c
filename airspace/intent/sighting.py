"""A flight as surveillance gives it: where it is seen to be, flown on by its intent."""

from typing import Self

from airspace import kernels
from airspace.intent.filing import Filing
from airspace.intent.flight import Flight
from airspace.kernels.tables import TRACK_X, TRACK_Y
from airspace.motion import fly_on, room_for
from airspace.predictions import dossier_of
from airspace.trajectory import Trajectory
from airspace.units import Floats


class Tracker:
    """Follows one real flight, from which it takes only the intent and noisy sightings.

    It puts the flight on its track at the point nearest to a sighting, and flies it on from there
    in the forecast, moved sideways to pass through the sighting.
    """

    def __init__(self, filing: Filing, actual: Flight, errors: Floats, scan_s: float) -> None:
        """`errors` has a row for each scan of the whole flight, or one row for all."""
        self.filing, self.plan, self.entry_s = filing, filing.plan, actual.entry_s
        self.assigned = actual.assigned
        self.rerouted, self.is_diverted = actual.rerouted, actual.is_diverted
        self._actual, self._errors, self._scan_s = actual, errors, scan_s
        self._latest: tuple[float, Flight] | None = None
        self._pilot = actual.pilot
        entry_kt = filing.plan.leg_speed_kt(0)
        self.dossier = dossier_of(actual.trajectory, actual.track, errors, self._pilot, entry_kt)

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self.filing, self._actual, self._errors, self._scan_s)

    def flight_at(self, time_s: float) -> Flight:
        """The whole belief. Its past is the straight lines between the sightings so far."""
        if self._latest is None or self._latest[0] != time_s:
            self._latest = time_s, self._believed(time_s)
        return self._latest[1]

    def _believed(self, time_s: float) -> Flight:
        actual, scan_s = self._actual, self._scan_s
        scans = int(time_s // scan_s - actual.entry_s // scan_s) + 1
        rows, errors = actual.trajectory.rows, self._errors
        out = room_for(scans + len(actual.track))
        count = kernels.believing.join_sightings(rows, time_s, errors, scan_s, out[:scans])
        place, offset, state = kernels.believing.sight(rows, actual.track, time_s, errors, scan_s)
        track = actual.track.copy()
        track[:, TRACK_X : TRACK_Y + 1] += offset
        altitude_ft, speed_kt = state
        conditions = self.filing.conditions
        out, count = fly_on(
            out, count, track, place, time_s, altitude_ft, speed_kt, self._pilot, conditions
        )
        return Flight(self.filing, track, Trajectory(out[:count]), actual.assigned, actual.rerouted)
