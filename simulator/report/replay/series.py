"""The wind that each flight met and the fuel that it burnt, at even times from entry to exit."""

import math

import numpy as np

from airspace.kernels.tables import CURVATURE, DIRECTION, SPEED, START
from airspace.trajectory import Trajectory
from airspace.units import Floats
from simulator.core.summing.costs import burner_of, left_alone
from simulator.report.replay.rerun import Rerun
from simulator.results.fuel import Burner, burn_histories
from simulator.results.result import Result

Series = dict[str, list[int]]

_FINEST_STEP_S = 10.0
_MOST_SAMPLES = 100_000
_TENTHS = 10


def sampling_step_s(result: Result) -> float:
    flown_s = sum(one.end_s - one.start_s for one in result.trajectories.values())
    return _FINEST_STEP_S * max(1, math.ceil(flown_s / _MOST_SAMPLES / _FINEST_STEP_S))


def flight_series(result: Result, again: Rerun, step_s: float) -> dict[str, Series]:
    """By callsign. Winds are in knots. Fuel is each step's mean, in tenths of a kg a minute."""
    series: dict[str, Series] = {callsign: {} for callsign in again.strips}
    burners: dict[tuple[str, str], Burner] = {}
    for callsign, strip in again.strips.items():
        flown = result.trajectories[callsign]
        if again.winds:
            series[callsign] |= _winds(flown, again, step_s)
        if burner := burner_of(strip.flight, flown, again.forecast):
            burners[callsign, "fuel"] = burner
            if strip.history:
                burners[callsign, "plannedFuel"] = burner._replace(trajectory=left_alone(strip))
    histories = burn_histories(list(burners.values()))
    for (callsign, name), (times_s, burnt_kg) in zip(burners, histories, strict=True):
        edges_s = _even_times(times_s[0], times_s[-1], step_s)
        per_minute_kg = 60 * np.diff(np.interp(edges_s, times_s, burnt_kg)) / np.diff(edges_s)
        series[callsign][name] = _whole(_TENTHS * per_minute_kg)
    return series


def _winds(flown: Trajectory, again: Rerun, step_s: float) -> Series:
    times_s = _even_times(flown.start_s, flown.end_s, step_s)
    rows = flown.rows[flown.rows[:, START].searchsorted(times_s, side="right") - 1]
    turned = rows[:, CURVATURE] * rows[:, SPEED] * (times_s - rows[:, START])
    to_track = np.exp(-1j * (rows[:, DIRECTION] + turned))
    places = np.array([*flown.positions(times_s), times_s]).T.tolist()
    forecast, drawn = again.forecast, list(again.winds.values())
    spells = np.searchsorted(list(again.winds), times_s) - 1
    met_kt = to_track * [drawn[n].at(*place) for n, place in zip(spells, places, strict=True)]
    # Air that moves to the left of the track comes from the right.
    winds = {"tailwind": _whole(met_kt.real), "crosswind": _whole(met_kt.imag)}
    if forecast and forecast is not drawn[0]:
        winds["forecast"] = _whole((to_track * [forecast.at(*place) for place in places]).real)
    return winds


def _even_times(start_s: float, end_s: float, step_s: float) -> Floats:
    end_s = max(end_s, start_s + 1e-3)
    return np.linspace(start_s, end_s, math.ceil((end_s - start_s) / step_s) + 1)


def _whole(values: Floats) -> list[int]:
    return list(np.rint(values).astype(int).tolist())
