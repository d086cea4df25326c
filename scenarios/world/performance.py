"""Gives each flight what its type can do, and says where its plan asks for more."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from airspace.aircraft import aircraft_types
from airspace.aircraft.envelopes import EDGES_FT, Envelope, unlimited
from airspace.intent.flight import Flight
from airspace.intent.plans import FlightPlan
from airspace.kernels.tables import (
    AIRSPEED,
    AIRSPEED_RATE,
    ALTITUDE,
    BAND_FT,
    CLIMB,
    CLIMB_FPM,
    END,
    FASTEST_KT,
    SLOWEST_KT,
    START,
    STEEPEST_DOWN_FPM,
    STEEPEST_UP_FPM,
)
from airspace.trajectory import Trajectory, smoothed
from airspace.units import feet_of
from scenarios.model.keys import FlightSpec, PerformanceSpec
from scenarios.text.messages import counted, listed

# Turns must suit the top speed on the levels near its own, to which it may be sent.
_NEAR_LEVELS_FT = 4000.0
_WORTH_A_NOTE_KT = 1.0
_BELIEVED = {
    "faster": "faster than their type's VMO or MMO, which a tailwind may explain",
    "slower": "slower than their type's least speed",
    "steeper": "at steeper rates than their type is seen to",
    "higher": "above their type's ceiling",
}


class MassError(ValueError):
    """A mass that the type cannot have."""


class Fleet:
    """Equips the flights of one scenario, and gathers the notes on them."""

    def __init__(self, spec: PerformanceSpec) -> None:
        self._by_type, self._believed = spec.model == "openap", spec.believe_plans
        self._stand_ins: Counter[tuple[str, str]] = Counter()
        self._beyond: dict[str, list[str]] = defaultdict(list)
        self._held: list[str] = []

    def equipped(self, plan: FlightPlan, spec: FlightSpec) -> FlightPlan:
        """The plan with its envelope, if it needs one. Raises MassError."""
        if not self._by_type:
            holds_airspeeds = any(leg.cas_kt or leg.mach for leg in plan.handling)
            return replace(plan, envelope=unlimited()) if holds_airspeeds else plan
        envelope = self._envelope(spec.type, spec.mass_kg)
        planned_ft = [feet_of(fix.flight_level) for fix in plan.route]
        ceiling_ft = max(envelope.ceiling_ft, *planned_ft)
        levels = tuple([one for one in plan.levels if feet_of(one) <= ceiling_ft])
        if spec.climb_rate_fpm:
            envelope = replace(envelope, has_rates=False)
        else:
            cruise_fpm = envelope.bands.item(int(max(planned_ft) // BAND_FT), CLIMB_FPM)
            plan = replace(plan, performance=replace(plan.performance, climb_rate_fpm=cruise_fpm))
        # Only a plan can say what is flown on a runway.
        if self._believed or plan.from_rest or any(not leg.in_wind for leg in plan.handling):
            envelope = replace(envelope, believed=True, under_kt=math.inf, over_kt=math.inf)
            return replace(plan, envelope=envelope, levels=levels)
        near = (min(planned_ft) - _NEAR_LEVELS_FT <= EDGES_FT) & (
            max(planned_ft) + _NEAR_LEVELS_FT >= EDGES_FT
        )
        plan = replace(
            plan,
            envelope=envelope,
            levels=levels,
            min_speed_kt=spec.min_speed_kt or float(envelope.bands[near, SLOWEST_KT].min()),
            max_speed_kt=spec.max_speed_kt or float(envelope.bands[near, FASTEST_KT].max()),
        )
        if _asks_too_much(plan, envelope):
            self._held.append(plan.callsign)
        return plan

    def settled(self, flight: Flight) -> Flight:
        """The flight, with limits that have given way as far as a believed plan needs."""
        plan, envelope = flight.plan, flight.plan.envelope
        if envelope is None or not self._by_type:
            return flight
        planned = smoothed(flight.planned, flight.surface) if flight.recorded else flight.planned
        if (
            planned.rows[:, ALTITUDE].max()
            > envelope.ceiling_ft + flight.planned.altitude_tolerance_ft
        ):
            self._beyond["higher"].append(plan.callsign)
        if not envelope.believed:
            return flight
        under_kt, over_kt = self._excess_kt(plan.callsign, planned, envelope)
        if flight.recorded:
            return flight
        envelope = replace(envelope, under_kt=under_kt, over_kt=over_kt)
        return flight.refiled(plan=replace(plan, envelope=envelope))

    def recorded(self, plan: FlightPlan, mass_kg: float | None) -> FlightPlan:
        """The plan of a recording, with its type's envelope for the fuel. Raises MassError."""
        if not self._by_type:
            return plan
        envelope = self._envelope(plan.aircraft_type, mass_kg)
        return replace(plan, envelope=replace(envelope, believed=True))

    def notes(self) -> list[str]:
        notes = []
        if self._stand_ins:
            swaps = [
                f"{given or 'no type'} as {flown} ({count:,})"
                for (given, flown), count in self._stand_ins.most_common()
            ]
            flights = counted(self._stand_ins.total(), "flight")
            notes.append(
                f"flew {flights} as stand-ins, with no fuel, because OpenAP lacks their types: "
                f"{listed(swaps)}"
            )
        for kind, what in _BELIEVED.items():
            if names := self._beyond[kind]:
                notes.append(
                    f"believed {counted(len(names), 'flight')} that fly {what}: {listed(names)}"
                )
        if self._held:
            notes.append(
                f"held {counted(len(self._held), 'flight')} to their type's speeds and rates, "
                f"which their plans exceed: {listed(self._held)}"
            )
        return notes

    def _envelope(self, designator: str, mass_kg: float | None) -> Envelope:
        flown_as = aircraft_types.flown_as(designator)
        if flown_as != designator.strip().upper():
            self._stand_ins[designator.strip().upper(), flown_as] += 1
        elif mass_kg is not None:
            empty_kg, full_kg = aircraft_types.aircraft_type(flown_as).mass_range_kg
            if not empty_kg <= mass_kg <= full_kg:
                raise MassError(
                    f"{flown_as} weighs from {empty_kg:,.0f} kg, empty, to {full_kg:,.0f} kg"
                )
        return aircraft_types.envelope_of(designator, mass_kg)

    def _excess_kt(
        self, callsign: str, planned: Trajectory, envelope: Envelope
    ) -> tuple[float, float]:
        """By how much it is under and over the limits at the edges of its bands."""
        rows, bands = planned.rows, envelope.bands
        duration_s = rows[:, END] - rows[:, START]
        start_kt = rows[:, AIRSPEED]
        end_kt = start_kt + rows[:, AIRSPEED_RATE] * duration_s
        middle = ((rows[:, ALTITUDE] + rows[:, CLIMB] * duration_s / 2) / BAND_FT).clip(
            0, len(bands) - 1
        )
        below, above = bands[middle.astype(np.intp)], bands[np.ceil(middle).astype(np.intp)]
        slowest_kt = np.maximum(below[:, SLOWEST_KT], above[:, SLOWEST_KT])
        fastest_kt = np.minimum(below[:, FASTEST_KT], above[:, FASTEST_KT])
        under_kt = max(0.0, float((slowest_kt - np.minimum(start_kt, end_kt)).max()))
        over_kt = max(0.0, float((np.maximum(start_kt, end_kt) - fastest_kt).max()))
        rate_fpm = 60 * rows[:, CLIMB]
        steeper = (rate_fpm - 1 > below[:, STEEPEST_UP_FPM]) | (
            -rate_fpm - 1 > below[:, STEEPEST_DOWN_FPM]
        )
        found = under_kt > _WORTH_A_NOTE_KT, over_kt > _WORTH_A_NOTE_KT, steeper.any()
        for kind, is_so in zip(("slower", "faster", "steeper"), found, strict=True):
            if is_so:
                self._beyond[kind].append(callsign)
        return under_kt, over_kt


def _asks_too_much(plan: FlightPlan, envelope: Envelope) -> bool:
    """Whether a planned speed or rate is beyond the limits at its leg's level."""
    for leg, fix in enumerate(plan.route):
        altitude_ft = feet_of(fix.flight_level)
        slowest_kt, fastest_kt = envelope.speed_limits_kt(altitude_ft)
        if (
            not slowest_kt - _WORTH_A_NOTE_KT
            <= plan.leg_speed_kt(leg)
            <= fastest_kt + _WORTH_A_NOTE_KT
        ):
            return True
        change = fix.flight_level - plan.route[max(leg - 1, 0)].flight_level
        stated_fpm = fix.climb_rate_fpm or (
            0 if envelope.has_rates else plan.performance.climb_rate_fpm
        )
        limit = STEEPEST_UP_FPM if change > 0 else STEEPEST_DOWN_FPM
        if change and stated_fpm > envelope.bands.item(int(altitude_ft // BAND_FT), limit):
            return True
    return False
