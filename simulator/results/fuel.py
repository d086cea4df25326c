"""The fuel that trajectories burn, worked out once they have been flown."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from airspace.aircraft.aircraft_types import aircraft_type, flown_as
from airspace.atmosphere import GRAVITY
from airspace.kernels.tables import AIRSPEED, AIRSPEED_RATE, ALTITUDE, CLIMB, END, START
from airspace.trajectory import Trajectory, stacked
from airspace.units import METRES_PER_FOOT, METRES_PER_NM, SECONDS_PER_HOUR, Floats, Ints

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


class _Steps(NamedTuple):
    flight: Ints
    end_s: Floats
    burnt_kg: Floats


def energy_gained_ft(trajectory: Trajectory) -> float:
    """By climbing and speeding up, as a height. Sudden changes are not flown, and do not count."""
    rows = trajectory.rows
    duration_s = rows[:, END] - rows[:, START]
    end_kt = rows[:, AIRSPEED] + rows[:, AIRSPEED_RATE] * duration_s
    kinetic_ft = _FT_PER_KT_SQUARED * (end_kt**2 - rows[:, AIRSPEED] ** 2)
    return float((rows[:, CLIMB] * duration_s + kinetic_ft).sum())


def burnt_kg(burners: Sequence[Burner]) -> list[float]:
    fuel_kg = np.zeros(len(burners))
    for batch, steps in _in_batches(burners):
        fuel_kg[batch] = np.bincount(steps.flight, steps.burnt_kg, len(batch))
    return list(fuel_kg.tolist())


def burn_histories(burners: Sequence[Burner]) -> list[tuple[Floats, Floats]]:
    """For each: some times from its entry to its exit, and the kg that it had burnt by them."""
    histories = {}
    for batch, steps in _in_batches(burners):
        firsts = steps.flight.searchsorted(np.arange(len(batch) + 1))
        for index, first, last in zip(batch, firsts, firsts[1:], strict=False):
            times_s = np.append(burners[index].trajectory.start_s, steps.end_s[first:last])
            histories[index] = times_s, np.append(0.0, steps.burnt_kg[first:last].cumsum())
    return [histories[index] for index in range(len(burners))]


def _in_batches(burners: Sequence[Burner]) -> Iterator[tuple[list[int], _Steps]]:
    by_type = defaultdict(list)
    for index, burner in enumerate(burners):
        by_type[flown_as(burner.aircraft_type)].append(index)
    for name, indices in by_type.items():
        for first in range(0, len(indices), _FLIGHTS_AT_ONCE):
            batch = indices[first : first + _FLIGHTS_AT_ONCE]
            yield batch, _of_one_type(name, [burners[index] for index in batch])


def _of_one_type(name: str, burners: Sequence[Burner]) -> _Steps:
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
    return _Steps(flight, rows[:, START] + elapsed_s + step_s / 2, step_kg)
