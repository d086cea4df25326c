"""Tries many clearances on one flight, each only as far as a horizon."""

from airspace import kernels
from airspace.intent.assignments import assign
from airspace.intent.clearances import Clearance
from airspace.intent.flight import Flight
from airspace.intent.steering import may_turn
from airspace.kernels.tables import TRACK_LEG
from airspace.motion import fly_on, room_for
from airspace.units import Floats


class Sketcher:
    """Speeds and levels given at one time share their beginning, which is worked out once."""

    def __init__(self, flight: Flight, issued_s: float) -> None:
        self._flight, self._issued_s = flight, issued_s
        self._time_s = flight.effective_time_s(issued_s)
        plain = not (flight.recorded or flight.plan.handling)
        self._has_shortcut = plain and self._time_s < flight.trajectory.end_s
        if not self._has_shortcut:
            return
        rows = flight.trajectory.rows
        self._moment = flight.moment_at(issued_s)
        self._out = room_for(len(rows))
        self._past = kernels.flying.keep_past(rows, flight.track, self._time_s, self._out)

    def rows_after(self, clearance: Clearance, until_s: float) -> Floats:
        """The pieces that `Flight.cleared` gives, at least up to `until_s`. Raises ClearanceError.

        They hold only until the next call.
        """
        flight, time_s = self._flight, self._time_s
        if not self._has_shortcut or time_s >= until_s or may_turn(clearance, flight.rerouted):
            return flight.cleared(clearance, self._issued_s).trajectory.rows
        assigned = assign(flight.plan, flight.assigned, clearance, self._moment)
        if assigned is flight.assigned or assigned.delay_s != flight.assigned.delay_s:
            return flight.cleared(clearance, self._issued_s).trajectory.rows
        count, place, altitude_ft, start_kt = self._past
        before_entry = self._issued_s < flight.entry_s
        if before_entry or flight.plan.performance.instant:
            leg = 0 if before_entry else int(flight.track.item(place[0], TRACK_LEG))
            altitude_ft, start_kt = flight.met_at_once(assigned, leg, altitude_ft, start_kt)
        pilot, conditions = flight.pilot_with(assigned), flight.filing.conditions
        self._out, count = fly_on(
            self._out,
            count,
            flight.track,
            place,
            time_s,
            altitude_ft,
            start_kt,
            pilot,
            conditions,
            until_s,
        )
        return self._out[:count]
