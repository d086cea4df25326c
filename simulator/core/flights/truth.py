"""What a flight really does, and what controllers believe of it."""

import math
from contextlib import suppress
from copy import copy
from typing import NamedTuple

import numpy as np

from airspace.aircraft.deviations import Excursion
from airspace.intent.clearances import Clearance, ClearanceError
from airspace.intent.flight import Flight
from airspace.intent.sighting import Tracker
from airspace.kernels.tables import CLIMB, START
from airspace.metering import Crossing
from airspace.motion import Conditions
from airspace.trajectory import Trajectory
from simulator.core.draws import Series
from simulator.core.flights.chance import Chance, log_normal
from simulator.core.flights.straying import Straying, level_offs

# A flight that is overdue at its entry is expected at any moment.
_IMMINENT_S = 1.0
_EXACT_SIGHTINGS = np.zeros((1, 3))


class Delivery(NamedTuple):
    expected_s: float
    """When controllers expect the pilot to act."""
    missed: str = ""
    """Why the pilot never will."""


class KnownFlight:
    """A flight with no uncertainty: the belief is the truth.

    Like a strip's, its values are replaced and never changed, so a shallow copy is independent.
    """

    altimetry_error_ft = 0.0
    """How far it really is above its indicated altitude."""
    straying: Straying | None = None

    def __init__(self, nominal: Flight) -> None:
        self.nominal = self.truth = nominal
        self.settled: Flight | Tracker | None = nominal
        """What `believed` gives from now on, if the mere passing of time will not change that."""

    @property
    def actual(self) -> Trajectory:
        """The truth, with all by which it strays from its track and its levels."""
        return self.truth.trajectory

    def scrutinise(self, time_s: float) -> None:
        """An alert has the controller look closely, and see which calls have been missed."""

    def belief(self, time_s: float) -> Flight:
        return self.believed(time_s).flight_at(time_s)

    def believed(self, time_s: float) -> Flight | Tracker:
        """The belief, or what can work it out as far as it is needed."""
        return self.truth

    def forget_belief(self) -> None:
        """Frees its memory once the flight has left."""

    def reported(self, crossing: Crossing) -> Crossing:
        """A crossing that it has flown, as surveillance timed it."""
        return crossing

    def transmit(self, clearance: Clearance, time_s: float, radio: bool) -> Delivery | None:
        """None if the clearance is believed to change nothing. Raises ClearanceError."""
        cleared = self.truth.cleared(clearance, time_s)
        if cleared is self.truth:
            return None
        self.settled = self.truth = cleared
        return Delivery(cleared.effective_time_s(time_s))

    def redrawn(self, chance: Chance, time_s: float) -> "KnownFlight":
        """The same flight up to `time_s`, with new errors for all that has yet to happen."""
        return self


class _Sent(NamedTuple):
    clearance: Clearance
    call: int
    issued_s: float
    expected_s: float
    evident_s: float
    """When surveillance shows that it was followed, or that it was missed."""
    outcome: Flight | None


class UncertainFlight(KnownFlight):
    """The belief is the flight's last sighting, flown on as forecast with the clearances due."""

    _tracker: Flight | Tracker
    _strayed: tuple[Trajectory, Straying, Trajectory] | None = None

    def __init__(self, nominal: Flight, entry_s: float, chance: Chance) -> None:
        super().__init__(nominal)
        errors, callsign = chance.errors, nominal.plan.callsign
        self._errors, self._scan_s = errors, chance.scan_s
        self._as_announced = nominal
        radar_sds = errors.position_sd_nm, errors.position_sd_nm, errors.altitude_sd_ft
        self._sightings = Series(chance.draws, "surveillance", callsign, radar_sds)
        self._delays = Series(chance.draws, "delay", callsign)
        self._misses = Series(chance.draws, "miss", callsign)
        self._enter(chance, entry_s)
        self._outstanding: tuple[_Sent, ...] = ()
        self._calls, self._call_s, self._acts_s = 0, -math.inf, -math.inf
        self._belief: Flight | Tracker = nominal
        self._belief_s = -math.inf

    @property
    def actual(self) -> Trajectory:
        return self._with_straying(self.truth.trajectory)

    def leave_level(self, excursion: Excursion, *, anew: bool) -> None:
        """Follows an advisory of TCAS, which is new or else revises the latest."""
        straying = self.straying or Straying(self._errors, 0.0, None)
        earlier = straying.advisories if anew else straying.advisories[:-1]
        self.straying = straying._replace(advisories=(*earlier, excursion))
        self._track(self._executed)
        self._belief_s = -math.inf

    def scrutinise(self, time_s: float) -> None:
        self._outstanding = tuple(
            sent for sent in self._outstanding if sent.outcome or sent.expected_s >= time_s
        )
        self._belief_s = -math.inf

    def believed(self, time_s: float) -> Flight | Tracker:
        if time_s == self._belief_s:
            return self._belief
        if time_s < self.truth.entry_s:
            self._belief = self._expected(time_s)
        elif self._outstanding:
            self._belief = self._with_calls_due(time_s)
        else:
            self.settled = self._belief = self._tracker
        self._belief_s = time_s
        return self._belief

    def forget_belief(self) -> None:
        self._belief = self._tracker = self._executed = self._as_announced = self.truth
        self.settled, self._outstanding = None, ()

    def reported(self, crossing: Crossing) -> Crossing:
        scan = self._scan(crossing.time_s)
        east_nm, north_nm, _ = self._sightings.through(scan)[scan]
        piece = self.truth.trajectory.piece_at(crossing.time_s)
        direction = piece.segment.pose_at(piece.along_nm(crossing.time_s)).direction
        ahead_nm = east_nm * math.cos(direction) + north_nm * math.sin(direction)
        return crossing._replace(time_s=float(crossing.time_s - ahead_nm / piece.speed))

    def transmit(self, clearance: Clearance, time_s: float, radio: bool) -> Delivery | None:
        before = self.belief(time_s)
        believed = before.cleared(clearance, time_s)
        if believed is before:
            return None
        self.settled, self._belief = None, believed
        expected_s = believed.effective_time_s(time_s)
        if time_s < self.truth.entry_s:
            self._as_announced = self._as_announced.cleared(clearance, -math.inf)
            self.truth = self.truth.cleared(clearance, time_s)
            self._track(self.truth)
            return Delivery(expected_s)
        # Clearances of one instant are one call, heard or missed whole.
        if time_s != self._call_s:
            self._calls, self._call_s = self._calls + 1, time_s
        sent = _Sent(clearance, self._calls - 1, time_s, expected_s, math.inf, None)
        if not radio:
            return Delivery(expected_s, self._miss(sent, "the sector's radio was out"))
        if self._misses.happens(sent.call, self._errors.missed_clearance_probability):
            return Delivery(expected_s, self._miss(sent, "the pilot missed the call"))
        return Delivery(expected_s, self._follow(sent))

    def redrawn(self, chance: Chance, time_s: float) -> KnownFlight:
        flight = copy(self)
        flight._redraw(chance, time_s)
        return flight

    def _redraw(self, chance: Chance, time_s: float) -> None:
        # What is believed at this instant has happened, and stays.
        self.believed(time_s)
        entered = time_s >= self.truth.entry_s
        self._sightings = self._sightings.redrawn(chance.draws, entered * (self._scan(time_s) + 1))
        self._misses = self._misses.redrawn(chance.draws, self._calls)
        pending = [sent.call for sent in self._outstanding if sent.outcome]
        self._delays = self._delays.redrawn(chance.draws, min(pending, default=self._calls))
        if not entered:
            self._enter(chance, chance.entry_s(self.nominal, self.truth.assigned.delay_s))
            return
        if self.straying and self.straying.busts:
            done = sum(one.time_s <= time_s for one in level_offs(self.truth.trajectory))
            busts = self.straying.busts.redrawn(chance.draws, done)
            self.straying = self.straying._replace(busts=busts)
        _, speed_error, climb_factor = self.truth.filing.conditions
        rows = self.truth.trajectory.rows
        if not rows[rows[:, START] <= time_s, CLIMB].any():
            climb_factor = chance.climb_factor(self.nominal.plan.callsign)
        conditions = Conditions(chance.wind, speed_error, climb_factor)
        self.truth = self._executed.going_on_in(conditions, time_s)
        self._track(self.truth)
        calls, self._outstanding, self._acts_s = self._outstanding, (), time_s
        for sent in calls:
            if sent.outcome:
                # All that is known of the earliest call's delay is that it has not yet passed.
                self._follow(sent, time_s - sent.issued_s if sent.call == pending[0] else 0.0)
            else:
                self._outstanding += (sent,)

    def _enter(self, chance: Chance, entry_s: float) -> None:
        callsign = self.nominal.plan.callsign
        conditions = Conditions(
            chance.wind, chance.speed_error(callsign), chance.climb_factor(callsign)
        )
        self.truth = self._as_announced.entering_in(conditions, entry_s)
        errors = self._errors
        if errors.altimetry_sd_ft:
            sd_ft = errors.altimetry_sd_ft
            self.altimetry_error_ft = chance.constant_error("altimetry", callsign, sd_ft)
        if errors.cross_track_sd_nm or errors.level_bust_probability:
            left_nm = chance.constant_error("cross-track", callsign, errors.cross_track_sd_nm)
            self.straying = Straying(errors, left_nm, Series(chance.draws, "bust", callsign))
        self._track(self.truth)

    def _with_straying(self, intended: Trajectory) -> Trajectory:
        straying, known = self.straying, self._strayed
        if straying is None:
            return intended
        if known is None or known[0] is not intended or known[1] is not straying:
            known = self._strayed = intended, straying, straying.applied(intended)
        return known[2]

    def _track(self, executed: Flight) -> None:
        """Has surveillance follow the flight with the clearances that it is seen to have taken."""
        filing, errors = self.nominal.filing, self._errors
        self.settled, self._executed = None, executed
        if self.straying:
            executed = executed.with_trajectory(self._with_straying(executed.trajectory))
        self._tracker = executed
        if errors.position_sd_nm or errors.altitude_sd_ft:
            sightings = self._sightings.through(self._scan(executed.trajectory.end_s))
            self._tracker = Tracker(filing, executed, sightings, self._scan_s)
        elif self.straying or executed.filing.conditions != filing.conditions:
            self._tracker = Tracker(filing, executed, _EXACT_SIGHTINGS, self._scan_s)

    def _follow(self, sent: _Sent, waited_s: float = 0.0) -> str:
        """Has the pilot act on a clearance, or says why that cannot be."""
        delay_s, sd_s = self.truth.plan.performance.delay_s, self._errors.pilot_delay_sd_s
        if delay_s and sd_s:
            delay_s = log_normal(delay_s, sd_s, self._delays.value(sent.call), above=waited_s)
        # Calls are acted on in order.
        self._acts_s = max(self._acts_s, sent.issued_s + delay_s)
        try:
            self.truth = self.truth.cleared(sent.clearance, sent.issued_s, self._acts_s)
        except ClearanceError as error:
            return self._miss(sent, str(error))
        self._outstanding += (sent._replace(evident_s=self._acts_s, outcome=self.truth),)
        return ""

    def _miss(self, sent: _Sent, why: str) -> str:
        noticed_s = sent.issued_s + self._errors.missed_clearance_noticed_s
        self._outstanding += (sent._replace(evident_s=noticed_s, outcome=None),)
        return why

    def _expected(self, time_s: float) -> Flight:
        flight = self._as_announced
        if time_s < flight.entry_s:
            return flight
        late_s = time_s + _IMMINENT_S - flight.entry_s
        return flight.with_trajectory(flight.trajectory.shifted(late_s=late_s))

    def _with_calls_due(self, time_s: float) -> Flight | Tracker:
        self._notice(time_s)
        if not self._outstanding:
            return self._tracker
        believed = self._tracker.flight_at(time_s)
        for sent in self._outstanding:
            with suppress(ClearanceError):
                believed = believed.cleared(sent.clearance, time_s, max(time_s, sent.expected_s))
        return believed

    def _notice(self, time_s: float) -> None:
        """Keeps only the clearances that surveillance has yet to show followed or missed."""
        unseen: list[_Sent] = []
        for sent in self._outstanding:
            if sent.evident_s > time_s:
                unseen.append(sent)
            elif sent.outcome:
                # Once a later call is followed, an earlier one is plainly missed.
                self._track(sent.outcome)
                unseen = []
        self._outstanding = tuple(unseen)

    def _scan(self, time_s: float) -> int:
        return int(time_s // self._scan_s - self.truth.entry_s // self._scan_s)


def realised(nominal: Flight, entry_s: float, chance: Chance, has_tcas: bool) -> KnownFlight:
    """A flight of the scenario, with its errors in one run."""
    if nominal.recorded or not (chance.present or has_tcas):
        return KnownFlight(nominal)
    return UncertainFlight(nominal, entry_s, chance)
