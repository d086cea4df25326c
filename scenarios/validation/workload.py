"""Holds a scenario to the limits on its size, and on the work that a run of it would be."""

from collections.abc import Iterator, Mapping, Sequence, Sized
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import shapely

from airspace.intent.flight import Flight
from airspace.intent.plans import FlightPlan
from airspace.intent.steering import RouteError
from airspace.paths import arc
from airspace.surface import Surface
from airspace.units import Floats
from scenarios import limits
from scenarios.model.keys import ScenarioKeys
from scenarios.text.locations import Fault

_COUNTS = (
    (("flights", "recordings"), "flight", limits.FLIGHTS),
    (("sectors",), "slab", limits.SLABS),
    (("metering",), "metering restriction", limits.RESTRICTIONS),
    (("wind",), "wind", limits.WINDS),
)


def count_faults(data: Mapping[str, Any]) -> Iterator[Fault]:
    """Takes a scenario's keys, which need not be valid yet."""
    for keys, noun, limit in _COUNTS:
        parts = [data.get(key) for key in keys]
        if sum(len(part) for part in parts if isinstance(part, Sized)) > limit:
            yield Fault((), limits.too_many(noun, limit))


def boundary_faults(scenario: ScenarioKeys) -> Iterator[Fault]:
    given = (ring for one in scenario.sectors for ring in (one.boundary, *one.holes) if ring)
    rings = [np.array([*ring, ring[0]]) for ring in given]
    if scenario.coordinates == "geographic":
        rings = [np.unwrap(ring, period=360, axis=0) for ring in rings]
        if sum(np.hypot(*np.diff(ring, axis=0).T).sum() for ring in rings) > limits.BOUNDARY_DEG:
            why = f"their boundaries are longer than the limit of {limits.BOUNDARY_DEG:,}° in all"
            yield Fault(("sectors",), why)
            return
    if any(count > limits.SELF_CROSSINGS for count in accumulate(_self_crossings(rings))):
        why = f"their boundaries cross themselves more than {limits.SELF_CROSSINGS:,} times"
        yield Fault(("sectors",), f"{why}; are the corners in order?")


def _self_crossings(rings: Sequence[Floats]) -> Iterator[float]:
    """Edge by edge, so that the count can stop early. Each crossing has two edges."""
    for ring in rings:
        if not shapely.is_simple(shapely.linestrings(ring)):
            edges = shapely.linestrings(np.stack([ring[:-1], ring[1:]], axis=1))
            tree = shapely.STRtree(edges)
            yield from (len(tree.query(edge, predicate="crosses")) / 2 for edge in edges)


def check_curves(plan: FlightPlan, surface: Surface) -> None:
    """Raises RouteError for a curve so wide that merely laying it out would take too long."""
    if plan.turn_radius_nm > limits.TURN_RADIUS_NM:
        raise RouteError(
            f"{plan.max_speed_kt:g} kt at {plan.performance.bank_deg:g}° of bank makes turns wider "
            f"than the limit of {limits.TURN_RADIUS_NM:,} NM in radius"
        )
    for start, end in pairwise(plan.route):
        if (
            end.arc_deg
            and arc(start.point, end.point, end.arc_deg, surface).length_nm > limits.ARC_NM
        ):
            raise RouteError(
                f"the RF leg to {end.name} is longer than the limit of {limits.ARC_NM:,} NM"
            )


def run_faults(scenario: ScenarioKeys, flights: Sequence[Flight]) -> list[Fault]:
    """`flights` are the scenario's flights and then its recordings, as planned."""
    entries_s = np.array([flight.planned.start_s for flight in flights])
    exits_s = np.array([flight.planned.end_s for flight in flights])
    paths = [("flights", index) for index in range(len(scenario.flights))]
    paths += [("recordings", index) for index in range(len(scenario.recordings))]
    faults = [
        Fault(path, f"it flies for {_over(duration_s, limits.FLIGHT_S)}")
        for path, duration_s in zip(paths, (exits_s - entries_s).tolist(), strict=True)
        if duration_s > limits.FLIGHT_S
    ]
    if faults or not flights:
        return faults
    if (span_s := exits_s.max() - entries_s.min()) > limits.SCENARIO_S:
        first, last = (
            flights[int(one)].plan.callsign for one in (entries_s.argmin(), exits_s.argmax())
        )
        why = f"from the entry of {first} to the exit of {last} is "
        return [Fault(("flights",), why + _over(span_s, limits.SCENARIO_S))]
    return list(_load_faults(scenario, entries_s - scenario.announce_s, exits_s))


def _load_faults(scenario: ScenarioKeys, announced_s: Floats, exits_s: Floats) -> Iterator[Fault]:
    times_s = np.concatenate([exits_s, announced_s])
    order = np.argsort(times_s, kind="stable")
    present = np.cumsum(np.where(order < len(exits_s), -1, 1))[:-1]
    if present.max() > limits.FLIGHTS_AT_ONCE:
        yield Fault((), limits.too_many("flight", limits.FLIGHTS_AT_ONCE) + " at once")
    replans = np.diff(times_s[order]) / scenario.replan_interval_s
    for count, limit, what in (
        (replans[present > 0].sum(), limits.REPLANS, "replans"),
        (replans @ present, limits.FLIGHT_REPLANS, "replans of single flights"),
    ):
        if count > limit:
            why = f"{scenario.replan_interval_s:g} s makes {count:,.0f} {what}"
            yield Fault(("replan_interval_s",), f"{why}, more than the limit of {limit:,}")
            return


def _over(duration_s: float, limit_s: int) -> str:
    days, limit = duration_s / limits.DAY_S, limit_s // limits.DAY_S
    return f"{days:,.1f} days, longer than the limit of {limit} days"
