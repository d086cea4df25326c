"""What a flight really does, and what controllers believe of it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from airspace.clearances import Clearance, ClearanceError
from airspace.flight import Flight
from airspace.metering import Crossing
from airspace.motion import Conditions
from airspace.wind import ErrorField, Wind
from scenarios.model.uncertainty import Uncertainty
from simulator.core.draws import Draws, Series
from simulator.core.radar import Radar

# A flight that is overdue at its entry is expected at any moment.
_IMMINENT_S = 1.0
_MOST_SPEED_ERROR = 0.5


class Delivery(NamedTuple):
    expected_s: float
    """When controllers expect the pilot to act."""
    missed: str = ""
    """Why the pilot never will."""


class KnownFlight:
    """A flight with no uncertainty: the belief is the truth."""

    def __init__(self, nominal: Flight) -> None:
        self.nominal = self.truth = nominal

    def belief(self, time_s: float) -> Flight:
        return self.truth

    def reported(self, crossing: Crossing) -> Crossing:
        """A crossing that it has flown, as surveillance timed it."""
        return crossing

    def transmit(self, clearance: Clearance, time_s: float) -> Delivery | None:
        """None if the clearance is believed to change nothing. Raises ClearanceError."""
        cleared = self.truth.cleared(clearance, time_s)
        if cleared is self.truth:
            return None
        self.truth = cleared
        return Delivery(cleared.effective_time_s(time_s))


class _Sent(NamedTuple):
    clearance: Clearance
    expected_s: float
    evident_s: float
    """When surveillance shows that it was followed, or that it was missed."""
    outcome: Flight | None


class UncertainFlight(KnownFlight):
    """The belief is the flight's last sighting, flown on as forecast with the clearances due."""

    def __init__(
        self, nominal: Flight, errors: Uncertainty, draws: Draws, wind: Wind | None, scan_s: float
    ) -> None:
        super().__init__(nominal)
        callsign = nominal.plan.callsign
        late_s, speed_error, climb_factor = 0.0, 0.0, 1.0
        if errors.entry_time_sd_s:
            late_s = errors.entry_time_sd_s * draws.normal("entry", callsign)
        if errors.speed_sd_pct:
            speed_error = errors.speed_sd_pct / 100 * draws.normal("speed", callsign)
            speed_error = max(-_MOST_SPEED_ERROR, min(speed_error, _MOST_SPEED_ERROR))
        if errors.climb_rate_sd_pct:
            normal = draws.normal("climb", callsign)
            climb_factor = _log_normal(1.0, errors.climb_rate_sd_pct / 100, normal)
        plan = replace(nominal.plan, entry_time_s=nominal.plan.entry_time_s + late_s)
        conditions = Conditions(wind, speed_error, climb_factor)
        self.truth = self._executed = Flight.filed(plan, nominal.surface, conditions)
        self._errors = errors
        self._as_announced = nominal
        self._radar = Radar(errors, draws, callsign, scan_s, nominal.surface)
        self._delays = Series(draws, "delay", callsign)
        self._misses = Series(draws, "miss", callsign)
        self._outstanding: list[_Sent] = []
        self._calls, self._call_s, self._acts_s = 0, -math.inf, -math.inf
        self._belief, self._belief_s = nominal, -math.inf

    def belief(self, time_s: float) -> Flight:
        if time_s != self._belief_s:
            entered = time_s >= self.truth.trajectory.start_s
            self._belief = self._tracked(time_s) if entered else self._expected(time_s)
            self._belief_s = time_s
        return self._belief

    def transmit(self, clearance: Clearance, time_s: float) -> Delivery | None:
        believed = self.belief(time_s).cleared(clearance, time_s)
        if believed is self._belief:
            return None
        self._belief, expected_s = believed, believed.effective_time_s(time_s)
        if time_s < self.truth.trajectory.start_s:
            self._as_announced = self._as_announced.cleared(clearance, -math.inf)
            self.truth = self._executed = self.truth.cleared(clearance, time_s)
            return Delivery(expected_s)
        try:
            acts_s = self._response_s(time_s)
            self.truth = self.truth.cleared(clearance, time_s, acts_s)
        except ClearanceError as error:
            noticed_s = time_s + self._errors.missed_clearance_noticed_s
            self._outstanding.append(_Sent(clearance, expected_s, noticed_s, None))
            return Delivery(expected_s, str(error))
        self._outstanding.append(_Sent(clearance, expected_s, acts_s, self.truth))
        return Delivery(expected_s)

    def _response_s(self, time_s: float) -> float:
        """When the pilot acts. Clearances of one instant are one call, heard or missed whole."""
        if time_s != self._call_s:
            self._calls, self._call_s = self._calls + 1, time_s
        if chance := self._errors.missed_clearance_probability:
            (normal,) = self._misses[self._calls - 1]
            if math.erfc(normal / math.sqrt(2)) / 2 <= chance:
                raise ClearanceError("the pilot missed the call")
        delay_s = self.truth.plan.performance.delay_s
        if delay_s and self._errors.pilot_delay_sd_s:
            (normal,) = self._delays[self._calls - 1]
            delay_s = _log_normal(delay_s, self._errors.pilot_delay_sd_s, normal)
        # Calls are acted on in order.
        self._acts_s = max(self._acts_s, time_s + delay_s)
        return self._acts_s

    def _expected(self, time_s: float) -> Flight:
        flight = self._as_announced
        if time_s < flight.trajectory.start_s:
            return flight
        late_s = time_s + _IMMINENT_S - flight.trajectory.start_s
        return replace(flight, trajectory=flight.trajectory.shifted(late_s=late_s))

    def _tracked(self, time_s: float) -> Flight:
        unseen: list[_Sent] = []
        for sent in self._outstanding:
            if sent.evident_s > time_s:
                unseen.append(sent)
            elif sent.outcome:
                # Once a later call is followed, an earlier one is plainly missed.
                self._executed, unseen = sent.outcome, []
        self._outstanding = unseen
        believed = self._executed
        if not self._radar.exact or believed.conditions != self.nominal.conditions:
            seen = self._radar.track(believed.trajectory, time_s)
            believed = self.nominal.following(believed, time_s, seen)
        for sent in unseen:
            with suppress(ClearanceError):
                believed = believed.cleared(sent.clearance, time_s, max(time_s, sent.expected_s))
        return believed

    def reported(self, crossing: Crossing) -> Crossing:
        return self._radar.reported(self.truth.trajectory, crossing)


def realised(
    flights: Sequence[Flight], errors: Uncertainty, draws: Draws, scan_s: float
) -> list[KnownFlight]:
    """The flights of one run. Surveillance errs anew every `scan_s`."""
    if not errors.present:
        return [KnownFlight(flight) for flight in flights]
    wind = next((flight.conditions.wind for flight in flights if not flight.recorded), None)
    if errors.wind_sd_kt:
        lengths = errors.wind_correlation_nm, errors.wind_correlation_ft, errors.wind_correlation_s
        normals = draws.normals("wind", "", ErrorField.DRAWS)
        wind = ErrorField(wind, errors.wind_sd_kt, lengths, normals)
    return [
        KnownFlight(one) if one.recorded else UncertainFlight(one, errors, draws, wind, scan_s)
        for one in flights
    ]


def _log_normal(mean: float, sd: float, normal: float) -> float:
    variance = math.log1p((sd / mean) ** 2)
    return mean * math.exp(math.sqrt(variance) * normal - variance / 2)
