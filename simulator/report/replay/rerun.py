"""Flies a run again from its clearances, to learn what its result does not hold.

The seed is the same, so every error is. No controller's code is run.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from airspace.trajectory import Trajectory
from airspace.wind import Wind
from controllers import ClearanceError
from simulator.core.engine import Simulation, simulation_of
from simulator.core.flights.strip import Strip
from simulator.core.setup import set_up
from simulator.report.replay.misses import SAME_S, parting_s
from simulator.report.replay.orders import Order
from simulator.results.result import Result
from simulator.results.sector_loads import time_span_s


class Instant(NamedTuple):
    """A time at which clearances were given. It is only good until the run goes on."""

    time_s: float
    orders: Sequence[Order]
    before: Mapping[str, Trajectory]
    """What each flight that got one would have flown, if nothing more had ever been said."""
    present: Mapping[str, Strip]

    def with_all(self, callsign: str) -> Trajectory:
        """What a flight would fly with this instant's clearances, and no later ones."""
        return self.present[callsign].known.actual

    def with_none(self, callsign: str) -> Trajectory:
        return self.before.get(callsign) or self.with_all(callsign)


class Rerun(NamedTuple):
    strips: Mapping[str, Strip]
    """Of the flights that have come out as they are stored."""
    winds: Mapping[float, Wind]
    """The true wind from each time on, if there is any. A fork with a seed draws it anew."""
    forecast: Wind | None


class _Step(NamedTuple):
    time_s: float
    place: float
    """Among the steps of one instant."""
    what: Order | Mapping[str, Any]


def rerun(result: Result, orders: Sequence[Order], look: Callable[[Instant], None]) -> Rerun:
    """Calls `look` after each instant's clearances. Raises InputError if there is no scenario."""
    summary = result.summary
    setup = set_up(result.scenario, "none", seed=summary["seed"], moves=summary.get("moves", ""))
    simulation = simulation_of(replace(setup, takes_turns=False, logs_conflicts=False))
    winds = {-math.inf: simulation._traffic.chance.wind}
    steps = sorted(_steps(result, orders), key=lambda step: (step.time_s, step.place))
    for time_s, together in groupby(steps, attrgetter("time_s")):
        simulation.advance(max(time_s, simulation.time_s))
        given: list[Order] = []
        before: dict[str, Trajectory] = {}
        for _, _, what in together:
            if isinstance(what, Order):
                given.append(what)
                _give(simulation, what, before)
            else:
                simulation = _after_deed(simulation, what)
                if what["kind"] == "fork":
                    winds[time_s] = simulation._traffic.chance.wind
        present = simulation._traffic.present
        if given := [one for one in given if one.callsign in before and one.callsign in present]:
            look(Instant(time_s, given, before, present))
    # A result may have been taken before its run had ended.
    whole = summary["flights_completed"] == summary["flights"]
    simulation.advance(math.inf if whole else max(time_span_s(result)[1], simulation.time_s))
    strips = {}
    for strip in simulation._traffic.strips():
        stored = result.trajectories.get(strip.callsign)
        if stored and _is_same(stored, strip.known.actual):
            strips[strip.callsign] = strip
    blowing = {since_s: wind for since_s, wind in winds.items() if wind}
    return Rerun(strips, blowing, setup.world.forecast)


def _steps(result: Result, orders: Sequence[Order]) -> Iterator[_Step]:
    for order in orders:
        yield _Step(order.time_s, order.deed, order)
    scripted = [answer for answer in result._transcript if answer.call is None]
    for place, answer in enumerate(scripted):
        if answer.changes_traffic:
            yield _Step(answer.time_s, place, answer.clearances[0])
    for fork in result.summary.get("forks", ()):
        yield _Step(fork["time_s"], fork["issued"] - 0.5, {"kind": "fork", **fork})


def _give(simulation: Simulation, order: Order, before: dict[str, Trajectory]) -> None:
    """If that fails, the flight comes out otherwise, and so nothing is said of it."""
    traffic = simulation._traffic
    if strip := traffic.present.get(order.callsign):
        before.setdefault(order.callsign, strip.known.actual)
        if order.clearance:
            with suppress(ClearanceError):
                traffic.give(strip, order.clearance, order.time_s)


def _after_deed(simulation: Simulation, deed: Mapping[str, Any]) -> Simulation:
    if deed["kind"] == "fork":
        return simulation.fork(deed["seed"])
    if deed["kind"] == "add_flight":
        simulation.add_flight(**deed["flight"])
        # It may get a clearance in the same instant.
        simulation.advance(simulation.time_s)
    else:
        simulation.remove_flight(deed["callsign"])
    return simulation


def _is_same(stored: Trajectory, again: Trajectory) -> bool:
    """A flight may have been stored before it had left."""
    return stored.end_s <= again.end_s + SAME_S and parting_s(stored, again) is None
