import math
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from scenarios import generate
from simulator import run, solve
from tests.builders import box, crossing, flight, random_flights, scenario

FIX = 500 + 200j


class Merge:
    """An instance as the paper states it, with no code of the controller's."""

    def __init__(self, instance):
        self.starts = np.array([complex(*one.route[0].to) for one in instance.flights])
        self.distances = np.abs(FIX - self.starts)
        self.directions = (FIX - self.starts) / self.distances
        self.paces = np.array(
            [(1 / one.max_speed_kt, 1 / one.min_speed_kt) for one in instance.flights]
        )
        self.gap_h = instance.metering[0].minutes_in_trail / 60
        self.minimum = instance.separation_nm

    def row(self, terms):
        row = np.zeros(len(self.starts))
        row[list(terms)] = list(terms.values())
        return row

    def in_order(self, order):
        return [self.row({j: self.distances[j], i: -self.distances[i]}) for i, j in pairwise(order)]

    def literals(self, i, j):
        """(1) and (5) in vectors. a v_i + b v_j ≥ 0 is b p_i + a p_j ≥ 0."""
        offset = self.starts[j] - self.starts[i]
        alpha, unit = math.asin(self.minimum / abs(offset)), offset / abs(offset)
        one, other = self.directions[[i, j]]
        forms = [
            (-(one / normal).real, (other / normal).real)
            for normal in (unit * np.exp(side * 1j * (math.pi / 2 - alpha)) for side in (1, -1))
        ]
        room, (d_i, d_j) = abs(offset) - self.minimum, self.distances[[i, j]]
        cos_i, cos_j = (one / unit).real, (other / unit).real
        forms += [(room - d_i * cos_i, d_i * cos_j), (-d_j * cos_i, room + d_j * cos_j)]
        return [self.row({i: b, j: a}) for a, b in forms]

    def best(self, cheapest):
        """Every order. Within one, every literal of a pair that its optimum leaves in conflict."""
        count, best = len(self.starts), math.inf
        clauses = [np.array(self.literals(i, j)) for i, j in combinations(range(count), 2)]
        earliest, latest = self.distances * self.paces.T
        for order in permutations(range(count)):
            free = -math.inf
            if any(
                (free := max(free + self.gap_h, earliest[k])) > latest[k] + 1e-12 for k in order
            ):
                continue
            stack = [[]]
            while stack:
                rows = stack.pop()
                floors = [self.gap_h] * (count - 1) + [0] * len(rows)
                value, paces = cheapest(np.array(self.in_order(order) + rows), np.array(floors))
                if value < best:
                    broken = next((one for one in clauses if (one @ paces).max() < -1e-9), None)
                    if broken is None:
                        best = value
                    else:
                        stack += [[*rows, literal] for literal in broken]
        return best

    def total(self, rows, floors):
        found = linprog(self.distances, -rows, -floors, bounds=self.paces)
        return (found.fun, found.x) if found.success else (math.inf, None)

    def makespan(self, rows, floors):
        _, paces = self.total(rows, floors)
        return (math.inf, None) if paces is None else ((self.distances * paces).max(), paces)

    def deviation(self, rows, floors):
        _, start = self.total(rows, floors)
        if start is None:
            return math.inf, None
        count = len(start)

        def slack(x):
            ratios, costs = x[:count], x[count:]
            return np.concatenate(
                [rows @ ratios / 300 - floors, costs - ratios, costs - 1 / ratios]
            )

        found = minimize(
            lambda x: x[count:].sum(),
            np.concatenate([300 * start, np.full(count, 2.0)]),
            bounds=[*300 * self.paces, *[(1, 2)] * count],
            constraints={"type": "ineq", "fun": slack},
            method="SLSQP",
            tol=1e-11,
        )
        return found.fun, found.x[:count] / 300


@pytest.mark.parametrize(
    ("objective", "aircraft", "minutes", "seeds"),
    [
        *(("total", aircraft, 10, range(2)) for aircraft in range(2, 6)),
        ("total", 6, 10, (0, 18)),
        ("total", 3, 1, range(3)),
        ("makespan", 5, 10, range(2)),
        ("deviation", 4, 10, range(2)),
        ("deviation", 3, 1, range(2)),
    ],
)
def test_it_equals_the_enumeration_of_all_orders(objective, aircraft, minutes, seeds):
    for seed in seeds:
        instance = generate("merge", aircraft, seed=seed, minutes_in_trail=minutes)
        merge = Merge(instance)
        best = merge.best(getattr(merge, objective))
        solution = solve(instance, f"fix-metering,objective={objective}", strict=True)
        if best == math.inf:
            assert solution.status == "infeasible"
        else:
            assert solution.objective == pytest.approx(best, rel=1e-6)
            # (6) and (7) are cautious, and a plan that they make dearer is not called optimal.
            exact = solve(instance, f"fix-metering,objective={objective},separation=exact")
            beaten = exact.objective < best * (1 - 2e-6)
            assert solution.status == ("feasible" if beaten else "optimal")
            assert minutes == 1 or not beaten


def test_exact_separation_allows_all_that_the_papers_does_and_more():
    gains = []
    for seed in range(8):
        instance = generate("merge", 4, seed=seed, minutes_in_trail=0.5)
        printed, exact = (
            solve(instance, f"fix-metering,separation={one}") for one in ("paper", "exact")
        )
        assert exact.status == "optimal"
        gains.append(printed.objective - exact.objective)
    assert min(gains) > -1e-7
    assert max(gains) > 1e-4


def to_the_origin(callsign, start, **more):
    return flight(callsign, start, (0, 0), speed=400, min_speed_kt=360, max_speed_kt=450, **more)


def test_the_shortfall_is_the_least_holding():
    # Each can cross from 720 s to 900 s, and the slots are at 720 s, 1,020 s and 1,320 s.
    flights = [to_the_origin(*one) for one in zip("ABC", [(-90, 0), (0, 90), (90, 0)], strict=True)]
    instance = scenario(*flights, metering=[{"at": (0, 0), "minutes_in_trail": 5}], levels=[350])
    solution = solve(instance, "fix-metering", strict=True)
    assert (solution.status, solution.remaining_conflicts) == ("infeasible", 0)
    assert solution.plan.details["shortfall_s"] == pytest.approx(120 + 420)
    assert any("speed alone falls short by" in warning for warning in solution.warnings)
    apart = [one | {"flight_level": 340 + 10 * place} for place, one in enumerate(flights)]
    solution = solve(scenario(*apart, metering=instance.metering), "fix-metering", strict=True)
    assert sorted(solution.plan.details["holding_s"].values()) == pytest.approx([120, 420])


def test_miles_in_trail_with_a_later_entry():
    flights = to_the_origin("A", (-180, 0)), to_the_origin("B", (0, 150), entry=260)
    solution = solve(
        scenario(*flights, metering=[{"at": (0, 0), "miles_in_trail": 30}]), "fix-metering"
    )
    # A arrives after 1,440 s at its top speed, and B follows by 30 NM at that speed.
    assert [one.speed_kt for one in solution.flights] == pytest.approx([450, 150 / 1420 * 3600])


@pytest.mark.parametrize("entry", [0, 20])
def test_with_no_restriction_it_changes_speeds_least(entry):
    first, second = crossing()
    flights = first, second | {"entry_time_s": entry}, flight("HIGH", (-99, 0), (99, 0), level=360)
    solution = solve(scenario(*flights), "fix-metering", strict=True)
    grid = np.array([*product(np.linspace(405, 472.5, 400), repeat=2)]).T
    offset = -100 + grid[0] * entry / 3600 + 100j
    miss_nm = np.abs((offset / (grid[0] - 1j * grid[1])).imag) * np.hypot(*grid)
    least = np.maximum(grid / 450, 450 / grid).sum(axis=0)[miss_nm >= 5].min() + 1
    assert solution.status == "optimal"
    assert least - 1e-3 < solution.objective < least + 1e-5
    assert not solution.flights[2].clearances


def test_a_head_on_pair_is_admitted_and_the_rest_resolved():
    head_on = flight("E", (-100, 300), (100, 300)), flight("W", (100, 300), (-100, 300))
    solution = solve(scenario(*crossing(), *head_on), "fix-metering", strict=True)
    assert solution.status == "infeasible"
    assert solution.plan.unresolved == [loss[:2] for loss in solution.losses] == [("E", "W")]


@pytest.mark.parametrize("controller", ["fix-metering", "geometric,rounds=12"])
def test_the_monitor_agrees_with_its_word_on_any_traffic(controller):
    line = [{"across": ((0, -200), (0, 200)), "minutes_in_trail": 1}]
    mended = 0
    for seed in (1, 5, 9, 25):
        wind = [{"from_deg": 250, "speed_kt": 60}] if seed % 3 == 0 else []
        flights = random_flights(np.random.default_rng(seed), 10, size=100, entries_s=400)
        instance = scenario(*flights, metering=line, wind=wind)
        solution = solve(instance, controller, strict=True)
        clean = not (solution.losses or solution.metering_violations)
        assert (solution.plan.status in ("optimal", "feasible")) == clean
        mended += clean and solve(instance, "none").status == "partial"
    assert mended >= 2


def test_the_bundled_merge_flies_clean_and_resumes_its_speed_after_the_fix():
    assert run("merge", "none").summary["metering_violations"] == 5
    result = run("merge", strict=True)
    assert result.summary["dynamics"] == "realistic"
    assert (result.summary["losses_of_separation"], result.summary["metering_violations"]) == (0, 0)
    assert 600 <= result.summary["metering"][0]["least_gap_s"] < 605
    assert {one.state_at(one.end_s).speed_kt for one in result.trajectories.values()} == {300}


@pytest.mark.parametrize("controller", ["fix-metering", "geometric,refinements=0"])
def test_a_stream_is_spaced_at_a_handoff_behind_those_that_have_crossed(controller):
    flights = [
        flight(f"F{number}", (-190, 20 * (number % 2)), (10, 20 * (number % 2)), entry=90 * number)
        for number in range(4)
    ]
    instance = scenario(
        *flights,
        sectors=[box("W", -200, 0), box("E", 0, 100)],
        metering=[{"handoff": ("W", "E"), "minutes_in_trail": 2}],
    )
    assert run(instance, "none").summary["metering_violations"] == 3
    summary = run(instance, controller, strict=True).summary
    assert (summary["losses_of_separation"], summary["metering_violations"]) == (0, 0)


def test_a_conflict_between_fixed_speeds_is_infeasible():
    pinned = scenario(*crossing(min_speed_kt=450, max_speed_kt=450))
    assert solve(pinned, "fix-metering").status == "infeasible"


def test_a_hopeless_pair_does_not_spoil_the_others_on_the_globe():
    envelope = {"speed": 400, "min_speed_kt": 340, "max_speed_kt": 440}
    flights = (
        flight("A", (60, 179.5), (59.95833, -177.18378), **envelope),
        flight("B", (60.03323, 179.56645), (61.66207, 179.56991), **envelope),
        flight("C", (59.15866, -178.88132), (60.82038, -178.79806), **envelope),
    )
    solution = solve(scenario(*flights, coordinates="geographic"), "fix-metering")
    assert solution.plan.unresolved == [("A", "B")]


def test_in_wind_it_equals_the_enumeration_of_all_orders_at_ground_speeds():
    wind = 70 * np.exp(1j * np.radians(90 - 200 - 180))
    statuses = set()
    for seed in range(6):
        instance = generate("merge", 5, seed=seed, minutes_in_trail=15.5)
        merge = Merge(instance)
        # The wind triangle, with the wind resolved along and across each track.
        relative = (wind / merge.directions)[:, None]
        merge.paces = 1 / (np.sqrt(merge.paces**-2 - relative.imag**2) + relative.real)
        best = merge.best(merge.total)
        windy = instance.with_overrides({"wind": [{"from_deg": 200, "speed_kt": 70}]})
        solution = solve(windy, "fix-metering", strict=True)
        statuses.add(solution.status)
        assert solution.status == ("infeasible" if best == math.inf else "optimal")
        assert best == math.inf or solution.objective == pytest.approx(best, rel=1e-6)
    assert len(statuses) == 2


@pytest.mark.parametrize(("follower_kt", "lag_s"), [(445, 50), (430, 47), (460, 60)])
def test_two_in_trail_get_the_least_change_that_a_grid_finds(follower_kt, lag_s):
    route = (0, 0), (200, 0)
    flights = flight("A", *route, speed=415), flight("B", *route, speed=follower_kt, entry=lag_s)
    instance = scenario(*flights)
    solution = solve(instance, "fix-metering", strict=True)
    ranges = [np.linspace(0.9 * filed, 1.05 * filed, 1500) for filed in (415, follower_kt)]
    leader, follower = np.meshgrid(*ranges)
    # The gap is least when the follower enters, or when the leader leaves.
    safe = (leader * lag_s / 3600 >= 5) & (200 - follower * (200 / leader - lag_s / 3600) >= 5)
    ratios = np.array([leader / 415, follower / follower_kt])
    least = np.maximum(ratios, 1 / ratios).sum(axis=0)[safe].min()
    assert (solution.status, solution.remaining_conflicts) == ("optimal", 0)
    assert least - 3e-4 < solution.objective < least + 3e-6


def test_a_cautious_model_proves_nothing():
    climber = flight("A", (-100, 0), {"to": (100, 0), "flight_level": 360}, climb_rate_fpm=50)
    solution = solve(scenario(climber, crossing()[1]), "fix-metering", strict=True)
    assert (solution.status, solution.remaining_conflicts) == ("feasible", 0)
