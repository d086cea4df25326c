"""What BlueSky lets each type do. For aeroplanes it takes that from OpenAP, and so does this."""

import functools
import math
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from airspace.aircraft.aircraft_types import openap_module
from airspace.units import METRES_PER_FOOT, METRES_PER_NM, SECONDS_PER_HOUR
from scenarios.io.bluesky import air
from scenarios.model.keys import PerformanceSpec

STAND_IN = "B744"
"""BlueSky flies every type that it does not know as this one."""
FASTEST_KT = 4500.0
GROUND_FT = 75.0
LOW_FT = 1000.0

_KT = SECONDS_PER_HOUR / METRES_PER_NM
_FPM = 60 / METRES_PER_FOOT
_LEVEL_FPM = 150.0
_ROLLING_KT_S, _LEAST_KT_S, _ROTOR_KT_S = 2.0 * _KT, 0.5 * _KT, 3.5 * _KT
# Spare thrust is worked out once for each type, at these steps.
_STEP_FT, _STEP_KT, _STEP_FPM = 2000.0, 20.0, 1000.0
_GRID = (26, 36, 5)

# Helicopters and drones, which OpenAP lacks: top speed in kt, climb in ft/min and ceiling in ft.
_ROTORCRAFT = {
    "AMZN": (85.53, 1575, 8202),
    "EC35": (139.86, 1500, 20_000),
    "HORSEFLY": (43.35, 1575, 8202),
    "M100": (42.76, 984, 9843),
    "M200": (44.71, 984, 9843),
    "M600": (34.99, 984, 8202),
    "MAVIC": (34.99, 984, 16_404),
    "MNET": (21.38, 984, 8202),
    "PHAN4": (38.88, 1181, 19_685),
}


@dataclass(frozen=True)
class Envelope:
    """No limits, and atcsim's own acceleration and turns. It is that of `PERF OFF`."""

    ceiling_ft: float = 99_900.0
    steepest_fpm: float = math.inf
    pitch_fpm_s: float = math.inf
    """How quickly the rate of climb changes."""
    lift_off_kt: float = 0.0
    take_off_kt_s: float = 0.0
    drifts_in_turns: ClassVar[bool] = False

    def speed_kt(
        self, wanted_kt: float, cleared_ft: float, altitude_ft: float, climb_fpm: float
    ) -> float:
        """The true airspeed that it flies when one is wanted."""
        return min(wanted_kt, FASTEST_KT)

    def climb_fpm(self, wanted_fpm: float, speeding_up: int) -> float:
        """The rate, up or down, that it flies. `speeding_up` is 1, 0 or -1."""
        return min(wanted_fpm, self.steepest_fpm)

    def acceleration_kt_s(self, speed_kt: float, altitude_ft: float, climb_fpm: float) -> float:
        return float(PerformanceSpec.model_fields["acceleration_kt_s"].default)


@dataclass(frozen=True, kw_only=True)
class _Rotorcraft(Envelope):
    fastest_kt: float
    drifts_in_turns = True

    def speed_kt(
        self, wanted_kt: float, cleared_ft: float, altitude_ft: float, climb_fpm: float
    ) -> float:
        return min(wanted_kt, self.fastest_kt)

    def acceleration_kt_s(self, speed_kt: float, altitude_ft: float, climb_fpm: float) -> float:
        return _ROTOR_KT_S


@dataclass(frozen=True, kw_only=True)
class _Aeroplane(Envelope):
    """Its ranges of speed are calibrated."""

    kind: str
    departure_kt: tuple[float, float]
    en_route_kt: tuple[float, float]
    approach_kt: tuple[float, float]
    fastest_mach: float
    drifts_in_turns = True

    def speed_kt(
        self, wanted_kt: float, cleared_ft: float, altitude_ft: float, climb_fpm: float
    ) -> float:
        if altitude_ft < GROUND_FT:
            slowest_kt, fastest_kt = 0.0, self.departure_kt[1]
        elif altitude_ft < LOW_FT and climb_fpm <= -_LEVEL_FPM:
            slowest_kt, fastest_kt = self.approach_kt
        else:
            slowest_kt, fastest_kt = self.en_route_kt
        # BlueSky takes the limits at the altitude that it is making for, not where it is.
        slowest_kt, fastest_kt, sound_kt = _true_limits(slowest_kt, fastest_kt, cleared_ft)
        return min(max(wanted_kt, slowest_kt), fastest_kt, self.fastest_mach * sound_kt)

    def climb_fpm(self, wanted_fpm: float, speeding_up: int) -> float:
        # Asked for too much, it puts all its thrust into speed first, and trades speed for height.
        return (
            self.steepest_fpm * (1 - speeding_up) if wanted_fpm > self.steepest_fpm else wanted_fpm
        )

    def acceleration_kt_s(self, speed_kt: float, altitude_ft: float, climb_fpm: float) -> float:
        """BlueSky also slows down at the rate that the spare thrust gives."""
        if altitude_ft < GROUND_FT:
            return _ROLLING_KT_S
        table = _spare_thrust_kt_s(self.kind)[min(round(abs(climb_fpm) / _STEP_FPM), _GRID[2] - 1)]
        row, up = divmod(min(altitude_ft / _STEP_FT, _GRID[0] - 1.001), 1)
        column, on = divmod(min(speed_kt / _STEP_KT, _GRID[1] - 1.001), 1)
        low, high = (
            speeds[int(column)] * (1 - on) + speeds[int(column) + 1] * on
            for speeds in table[int(row) : int(row) + 2]
        )
        return max(low * (1 - up) + high * up, _LEAST_KT_S)


def are_aeroplanes(kinds: Collection[str]) -> bool:
    """Whether OpenAP knows any of these types, and none would be ill served by its stand-in."""
    return _ROTORCRAFT.keys().isdisjoint(kinds) and not _aeroplanes().isdisjoint(kinds)


def is_known(kind: str) -> bool:
    return kind in _ROTORCRAFT or kind in _aeroplanes()


def envelope_of(kind: str) -> Envelope:
    if kind in _ROTORCRAFT:
        fastest_kt, steepest_fpm, ceiling_ft = _ROTORCRAFT[kind]
        return _Rotorcraft(ceiling_ft, steepest_fpm, pitch_fpm_s=300.0, fastest_kt=fastest_kt)
    return _aeroplane(kind if is_known(kind) else STAND_IN)


@functools.lru_cache(4096)
def _true_limits(slowest_kt: float, fastest_kt: float, at_ft: float) -> tuple[float, float, float]:
    slowest_kt, fastest_kt = (air.true_kt(one, at_ft) for one in (slowest_kt, fastest_kt))
    return slowest_kt, fastest_kt, air.sound_kt(at_ft)


@functools.cache
def _aeroplanes() -> frozenset[str]:
    return frozenset(map(str.upper, openap_module().prop.available_aircraft(use_synonym=True)))


@functools.cache
def _aeroplane(kind: str) -> Envelope:
    """From the extremes that OpenAP has observed in each phase of flight."""
    seen = openap_module().WRAP(kind)

    def range_kt(*phases: dict[str, float]) -> tuple[float, float]:
        slowest = min(phase["minimum"] for phase in phases)
        return float(slowest * _KT), float(max(phase["maximum"] for phase in phases) * _KT)

    departure, approach = seen.initclimb_vcas(), seen.finalapp_vcas()
    between = seen.climb_const_vcas(), seen.cruise_mean_vcas(), seen.descent_const_vcas()
    climbs = (
        seen.initclimb_vs(),
        seen.climb_vs_pre_concas(),
        seen.climb_vs_concas(),
        seen.climb_vs_conmach(),
    )
    return _Aeroplane(
        kind=kind,
        ceiling_ft=round(seen.cruise_max_alt()["default"] * 1000 / METRES_PER_FOOT),
        steepest_fpm=float(max(climb["maximum"] for climb in climbs) * _FPM),
        pitch_fpm_s=300.0,
        lift_off_kt=range_kt(seen.takeoff_speed())[0],
        take_off_kt_s=float(seen.takeoff_acceleration()["maximum"] * _KT),
        departure_kt=range_kt(departure),
        en_route_kt=range_kt(departure, *between, approach),
        approach_kt=range_kt(approach),
        fastest_mach=float(seen.cruise_max_mach()["default"]),
    )


@functools.cache
def _spare_thrust_kt_s(kind: str) -> list[list[list[float]]]:
    """By rate of climb, altitude and speed, halfway between the empty and the greatest mass."""
    openap = openap_module()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        facts = openap.prop.aircraft(kind, use_synonym=True)
        mass_kg = (facts["oew"] + facts["mtow"]) / 2
        thrust = openap.Thrust(kind, use_synonym=True, force_engine=True)
        # BlueSky rates all engines alike: a fifth of their full thrust at FL350 and Mach 0.8.
        thrust.cruise_alt, thrust.cruise_mach = 35_000, 0.8
        thrust.eng_cruise_thrust = thrust.eng_max_thrust / 5
        rate, height, speed = np.indices((_GRID[2], *_GRID[:2])).reshape(3, -1)
        knots, feet = np.maximum(speed, 1) * _STEP_KT, height * _STEP_FT
        drag_n = openap.Drag(kind, use_synonym=True).clean(mass_kg, knots, feet)
        spare = (thrust.climb(knots, feet, rate * _STEP_FPM) - drag_n) / mass_kg * _KT
    table: list[list[list[float]]] = np.nan_to_num(spare).reshape(_GRID[2], *_GRID[:2]).tolist()
    return table
