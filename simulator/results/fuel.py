"""The fuel that trajectories burn, worked out once they have been flown."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from airspace.aircraft.aircraft_types import aircraft_type, flown_as
from airspace.atmosphere import GRAVITY
from airspace.kernels.tables import AIRSPEED, AIRSPEED_RATE, ALTITUDE, CLIMB, END, START
from airspace.trajectory import Trajectory, stacked
from airspace.units import METRES_PER_FOOT, METRES_PER_NM, SECONDS_PER_HOUR, Floats

CO2_PER_FUEL = 3.16
"""ICAO's factor for jet fuel, by mass."""

_LONGEST_STEP_S = 600.0
_FLIGHTS_AT_ONCE = 500
# The first takes the mass to be constant, and each further one that which the last has left.
# These are within 0.01% where a third of the mass is burnt.
_PASSES = 4
# The height, in feet, that the square of a speed in knots is worth: v² / 2g.
_FT_PER_KT_SQUARED = (METRES_PER_NM / SECONDS_PER_HOUR) ** 2 / (2 * GRAVITY) / METRES_PER_FOOT
# Height is priced at the burn of so gentle a climb, less that of level flight.
_GENTLE_FPM = 500.0


class Burner(NamedTuple):
    trajectory: Trajectory
    aircraft_type: str
    mass_kg: float
    """At the entry."""
    speed_factor: float = 1.0
    """Its true airspeed over the one that it means to fly."""
    owed_ft: float = 0.0
    """Energy that it was given and has not flown for, as a height. It pays for that climb."""


def energy_gained_ft(trajectory: Trajectory) -> float:
    """By climbing and speeding up, as a height. Sudden changes are not flown, and do not count."""
    rows = trajectory.rows
    duration_s = rows[:, END] - rows[:, START]
    end_kt = rows[:, AIRSPEED] + rows[:, AIRSPEED_RATE] * duration_s
    kinetic_ft = _FT_PER_KT_SQUARED * (end_kt**2 - rows[:, AIRSPEED] ** 2)
    return float((rows[:, CLIMB] * duration_s + kinetic_ft).sum())


def burnt_kg(burners: Sequence[Burner]) -> list[float]:
    by_type = defaultdict(list)
    for index, burner in enumerate(burners):
        by_type[flown_as(burner.aircraft_type)].append(index)
    fuel_kg = np.zeros(len(burners))
    for name, indices in by_type.items():
        for first in range(0, len(indices), _FLIGHTS_AT_ONCE):
            batch = indices[first : first + _FLIGHTS_AT_ONCE]
            fuel_kg[batch] = _of_one_type(name, [burners[index] for index in batch])
    return list(fuel_kg.tolist())


def _of_one_type(name: str, burners: Sequence[Burner]) -> Floats:
    """By the midpoint rule, over equal steps of each piece."""
    kind = aircraft_type(name)
    rows, flight = stacked(burner.trajectory for burner in burners)
    steps = np.ceil((rows[:, END] - rows[:, START]) / _LONGEST_STEP_S).clip(1).astype(np.intp)
    number = np.arange(steps.sum()) - np.repeat(steps.cumsum() - steps, steps)
    step_s = np.repeat((rows[:, END] - rows[:, START]) / steps, steps)
    rows, flight = rows.repeat(steps, axis=0), flight.repeat(steps)
    elapsed_s = (number + 0.5) * step_s
    factor = np.array([burner.speed_factor for burner in burners])[flight]
    speed_kt = factor * (rows[:, AIRSPEED] + rows[:, AIRSPEED_RATE] * elapsed_s)
    altitude_ft = rows[:, ALTITUDE] + rows[:, CLIMB] * elapsed_s
    motion = speed_kt, altitude_ft, 60 * rows[:, CLIMB], rows[:, AIRSPEED_RATE]

    entry_kg = np.array([burner.mass_kg for burner in burners])[flight]
    firsts = flight.searchsorted(flight)
    step_kg = np.zeros(len(rows))
    for _ in range(_PASSES):
        before_kg = step_kg.cumsum() - step_kg
        mass_kg = entry_kg - (before_kg - before_kg[firsts]) - step_kg / 2
        step_kg = step_s * kind.fuel_flow_kg_s(mass_kg.clip(kind.mass_range_kg[0]), *motion)

    owed_ft = np.array([burner.owed_ft for burner in burners])[flight]
    if (owes := owed_ft > 0).any():
        state = mass_kg[owes].clip(kind.mass_range_kg[0]), speed_kt[owes], altitude_ft[owes]
        steady = np.zeros(owes.sum())
        level, climbing = (
            kind.fuel_flow_kg_s(*state, steady + rate_fpm, steady) for rate_fpm in (0, _GENTLE_FPM)
        )
        share = step_s[owes] / np.bincount(flight, step_s)[flight[owes]]
        step_kg[owes] += share * owed_ft[owes] * (climbing - level) * 60 / _GENTLE_FPM
    return np.bincount(flight, step_kg, len(burners)).astype(float)
