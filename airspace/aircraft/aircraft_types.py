"""Envelopes and fuel flows from OpenAP, which is imported only when a type is first asked for.

docs/aircraft.md says which of the values here are OpenAP's and which are assumed.
"""

import functools
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from airspace import atmosphere
from airspace.aircraft.envelopes import EDGES_FT, FUEL_SPEEDS_KT, Envelope, standard_bands
from airspace.kernels.tables import (
    BAND_FT,
    CLIMB_FPM,
    DESCENT_FPM,
    FASTEST_KT,
    PRESSURE,
    SLOWEST_KT,
    SOUND_KT,
    STEEPEST_DOWN_FPM,
    STEEPEST_UP_FPM,
)
from airspace.units import METRES_PER_FOOT, METRES_PER_NM, SECONDS_PER_HOUR, Floats

STAND_IN = "A320"
"""For a type that OpenAP has neither data nor a synonym for."""
USUAL_MASS_SHARE = 0.85
"""Of the greatest mass at take-off."""
TAXI_KT = 50.0
"""An aircraft that is slower, and low enough, stands or taxies with its engines at idle."""

_KT = SECONDS_PER_HOUR / METRES_PER_NM
_FPM = 60 / METRES_PER_FOOT
_SEA_LEVEL_PA = 101_325.0
# The most lift that a clean wing gives with room to manoeuvre.
_LIFT_COEFFICIENT = 0.75
# Flaps are out under the first, and in over the second.
_FLAPS_FT = (3000.0, 10_000.0)
_LEAST_ROOM = 0.97
# A chord between two edges lies a little over the true airspeed of VMO.
_CHORD_KT = 0.1
# OpenAP gives a ceiling in rounded metres.
_CEILING_ROUNDING_FT = 100
# No airliner's VMO is higher. OpenAP has a true airspeed in its place for the B787.
_HIGHEST_VMO_KT = 400.0
_HIGHEST_AIRPORT_FT = 15_000.0


class AircraftType(NamedTuple):
    """One of OpenAP's own."""

    name: str
    data: dict[str, Any]
    observed: Any
    plain_fuel: Any
    fuel_with_wave_drag: Any

    @property
    def mass_range_kg(self) -> tuple[float, float]:
        return float(self.data["oew"]), float(self.data["mtow"])

    def fuel_flow_kg_s(
        self,
        mass_kg: Floats,
        speed_kt: Floats,
        altitude_ft: Floats,
        climb_fpm: Floats,
        gain_kt_s: Floats,
    ) -> Floats:
        """OpenAP's own up to the type's cruise Mach, and with the further wave drag above that.

        Without it, fuel for a mile would fall all the way to MMO, and haste would seem free.
        """
        taxiing = (speed_kt < TAXI_KT) & (altitude_ft < _HIGHEST_AIRPORT_FT)
        altitude_ft = altitude_ft.clip(0, _ceiling_ft(self))
        bands = _bands(self.name, self.mass_range_kg[0])
        limits_kt = (
            np.interp(altitude_ft, EDGES_FT, bands[:, one]) for one in (SLOWEST_KT, FASTEST_KT)
        )
        # The model holds only within the envelope. What a recording has beyond it is wind.
        speed_kt = speed_kt.clip(*limits_kt)
        motion = mass_kg, speed_kt, altitude_ft, climb_fpm, gain_kt_s / _KT
        flow = _flow(self.plain_fuel, *motion)
        cruise_kt = self.data["cruise"]["mach"] * np.interp(
            altitude_ft, EDGES_FT, bands[:, SOUND_KT]
        )
        if (fast := speed_kt > cruise_kt).any():
            level = mass_kg[fast], altitude_ft[fast]
            waves = self._wave_flow(speed_kt[fast], *level) - self._wave_flow(
                cruise_kt[fast], *level
            )
            flow[fast] += waves.clip(0)
        flow[taxiing] = self.data["engine"]["number"] * self.plain_fuel.engine["ff_idl"]
        return flow

    def _wave_flow(self, speed_kt: Floats, mass_kg: Floats, altitude_ft: Floats) -> Floats:
        level = mass_kg, speed_kt, altitude_ft
        return _flow(self.fuel_with_wave_drag, *level) - _flow(self.plain_fuel, *level)


@functools.cache
def flown_as(designator: str) -> str:
    """The type whose data serve for an ICAO designator: its own, if OpenAP knows it."""
    prop, wanted = openap_module().prop, designator.strip().lower()
    if wanted in prop.available_aircraft():
        return wanted.upper()
    synonyms = dict(zip(prop.aircraft_synonym.orig, prop.aircraft_synonym.new, strict=True))
    return str(synonyms.get(wanted, STAND_IN)).upper()


@functools.cache
def aircraft_type(name: str) -> AircraftType:
    openap = openap_module()
    with warnings.catch_warnings(action="ignore"):
        return AircraftType(
            name,
            openap.prop.aircraft(name),
            openap.WRAP(name),
            openap.FuelFlow(name, use_synonym=True),
            openap.FuelFlow(name, use_synonym=True, wave_drag=True),
        )


@functools.lru_cache(maxsize=4096)
def envelope_of(designator: str, mass_kg: float | None) -> Envelope:
    """A stand-in has its own usual mass, and no fuel."""
    kind = aircraft_type(flown_as(designator))
    known = kind.name == designator.strip().upper()
    if mass_kg is None or not known:
        mass_kg = float(round(USUAL_MASS_SHARE * kind.mass_range_kg[1]))
    envelope = Envelope(_bands(kind.name, mass_kg), _ceiling_ft(kind), has_rates=True)
    if not known:
        return envelope
    # Controllers only weigh one manoeuvre against another by this, so one table serves all masses.
    usual_kg = USUAL_MASS_SHARE * kind.mass_range_kg[1]
    return replace(envelope, fuel_kg_s=_level_flows(kind.name, usual_kg), mass_kg=mass_kg)


@functools.cache
def openap_module() -> Any:
    # Its import changes the process's warning filters.
    with warnings.catch_warnings():
        import openap

    return openap


def _ceiling_ft(kind: AircraftType) -> float:
    feet = kind.data["ceiling"] / METRES_PER_FOOT
    return float(_CEILING_ROUNDING_FT * round(feet / _CEILING_ROUNDING_FT))


@functools.lru_cache(maxsize=4096)
def _bands(name: str, mass_kg: float) -> Floats:
    kind, bands = aircraft_type(name), _bands_at_any_mass(name).copy()
    # Lift is 0.7 p M² S times the coefficient.
    lift_n = (
        0.7 * _SEA_LEVEL_PA * bands[:, PRESSURE] * kind.data["wing"]["area"] * _LIFT_COEFFICIENT
    )
    clean_kt = np.sqrt(mass_kg * atmosphere.GRAVITY / lift_n) * bands[:, SOUND_KT]
    clean_share = np.interp(EDGES_FT, _FLAPS_FT, (0, 1))
    slowest_kt = clean_share * clean_kt + (1 - clean_share) * bands[:, SLOWEST_KT]
    bands[:, SLOWEST_KT] = np.minimum(slowest_kt, _LEAST_ROOM * bands[:, FASTEST_KT])
    return bands


@functools.cache
def _bands_at_any_mass(name: str) -> Floats:
    """Its least speeds are those with flaps."""
    kind, bands = aircraft_type(name), standard_bands()
    seen = kind.observed
    approach_kt = seen.finalapp_vcas()["minimum"] * _KT
    vmo_kt = kind.data["vmo"]
    if not vmo_kt or vmo_kt > _HIGHEST_VMO_KT:
        vmo_kt = seen.descent_const_vcas()["maximum"] * _KT
    for band, edge_ft in enumerate(EDGES_FT.tolist()):
        bands[band, SLOWEST_KT] = atmosphere.true_kt(approach_kt, edge_ft)
        bands[band, FASTEST_KT] = min(
            atmosphere.true_kt(vmo_kt, edge_ft) - _CHORD_KT,
            kind.data["mmo"] * bands[band, SOUND_KT],
        )
    climb = (
        (seen.climb_cross_alt_concas(), seen.climb_cross_alt_conmach()),
        (seen.climb_vs_pre_concas(), seen.climb_vs_concas(), seen.climb_vs_conmach()),
    )
    descent = (
        (seen.descent_cross_alt_concas(), seen.descent_cross_alt_conmach()),
        (seen.descent_vs_post_concas(), seen.descent_vs_concas(), seen.descent_vs_conmach()),
    )
    middles_km = (EDGES_FT + BAND_FT / 2) * METRES_PER_FOOT / 1000
    for (crossovers, rates), usual, steepest in (
        (climb, CLIMB_FPM, STEEPEST_UP_FPM),
        (descent, DESCENT_FPM, STEEPEST_DOWN_FPM),
    ):
        phase = np.searchsorted(sorted(one["default"] for one in crossovers), middles_km)
        sizes = np.abs([[rate[key] for key in ("default", "minimum", "maximum")] for rate in rates])
        bands[:, usual], bands[:, steepest] = (
            _FPM * sizes[phase, 0],
            _FPM * sizes[phase].max(axis=1),
        )
    return bands


@functools.cache
def _level_flows(name: str, mass_kg: float) -> Floats:
    speeds_kt, altitudes_ft = (one.ravel() for one in np.meshgrid(FUEL_SPEEDS_KT, EDGES_FT))
    steady = np.zeros(len(speeds_kt))
    flows = aircraft_type(name).fuel_flow_kg_s(
        steady + mass_kg, speeds_kt, altitudes_ft, steady, steady
    )
    return flows.reshape(len(EDGES_FT), -1)


def _flow(model: Any, *motion: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.array(model.enroute(*motion), dtype=float, ndmin=1)
