"""Short ways to state traffic, and a brute-force judge that shares no code with the monitor."""

from itertools import combinations

import numpy as np

from controllers import Controller, Plan
from scenarios import Scenario
from scenarios.world import build_world


class Once(Controller):
    """Gives each clearance at the first replan, from `at_s` on, that shows its aircraft."""

    def __init__(self, *clearances, at_s=-1e9):
        self.left, self.at_s = list(clearances), at_s

    def plan(self, picture):
        due = [one for one in self.left if one.callsign in picture and picture.time_s >= self.at_s]
        self.left = [one for one in self.left if one not in due]
        return Plan(due)


def flight(callsign, *route, level=350, speed=450, entry=0, **more):
    return {
        "callsign": callsign,
        "route": route,
        "flight_level": level,
        "speed_kt": speed,
        "entry_time_s": entry,
        **more,
    }


def box(name, west, east, south=-100, north=100, **more):
    corners = [(west, south), (east, south), (east, north), (west, north)]
    return {"name": name, "boundary": corners, **more}


def scenario(*flights, **settings):
    return Scenario(flights=flights, **settings)


def filed(*route, settings=None, **more):
    """One flight, laid out on its map."""
    return build_world(scenario(flight("A", *route, **more), **(settings or {}))).flights[0]


def crossing(**more):
    """Two flights that meet at the origin after 800 s."""
    return flight("A", (-100, 0), (100, 0), **more), flight("B", (0, -100), (0, 100), **more)


def random_flights(rng, count, *, size=40, levels=(340, 350, 360), entries_s=120):
    """Routes with corners, RF legs and level changes, packed closely enough to conflict."""
    flights = []
    for number in range(count):
        points = [rng.uniform(-size, size, 2)]
        while len(points) < 2 + number % 3:
            point = rng.uniform(-size, size, 2)
            if np.hypot(*(point - points[-1])) > 20:
                points.append(point)
        legs = [
            {
                "to": point.tolist(),
                "arc_deg": rng.choice([0, rng.uniform(-60, 60)]),
                "flight_level": int(rng.choice(levels)),
            }
            for point in points[1:]
        ]
        flights.append(
            flight(
                f"F{number}",
                points[0].tolist(),
                *legs,
                level=int(rng.choice(levels)),
                speed=rng.uniform(350, 500),
                entry=rng.uniform(0, entries_s),
            )
        )
    return flights


def sampled_distances(trajectories, step_s):
    """For each pair: times, and distances at them (infinite where vertically separated)."""
    for (one, first), (other, second) in combinations(trajectories.items(), 2):
        times = np.arange(
            max(first.start_s, second.start_s), min(first.end_s, second.end_s), step_s
        )
        east, north, up = np.subtract(first.positions(times), second.positions(times))
        yield (one, other), times, np.where(np.abs(up) < 999.999, np.hypot(east, north), np.inf)


def events(result, *kinds):
    return [event for event in result.events if event.kind in kinds]


def least_distances(result):
    """How near each pair came that lost separation, in a run or a solution."""
    least_nm = {}
    for loss in result.losses:
        pair = tuple(sorted((loss.first, loss.second)))
        least_nm[pair] = min(loss.least_distance_nm, least_nm.get(pair, np.inf))
    return least_nm
