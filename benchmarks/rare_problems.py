"""Rare events with known answers, each made of pairs that fly far apart in height.

A pair gives its flights, its chance by a closed form or by quadrature, and a *stand-in*: a formula
for what the real flight would report from the same errors, which is a hundred times as quick.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import integrate, optimize, stats

from controllers import Controller, Plan, SetLevel
from scenarios import Scenario
from simulator.core.causes import SuddenCauses
from simulator.core.draws import RAISED, Move, is_raised, upper_tail
from simulator.montecarlo.cases import build_cases
from simulator.montecarlo.rare.altimetry import HeightError
from simulator.montecarlo.rare.estimate import Estimate
from simulator.montecarlo.rare.search import RareEvents
from simulator.montecarlo.runs import Approach, Findings, Run, RunFigures, Task
from simulator.montecarlo.worker import CaseRunner

KNOTS, MINIMUM_NM, BOX_NM, BOX_FT = 450, 5.0, 0.03, 55.0
NM_S = KNOTS / 3600
CALLS_S = (60, 120, 180)
DRAWS_OF_A_PAIR = 3


class ThreeCalls(Controller):
    """Tells each flight whose callsign begins with M to climb, and twice more if it does not."""

    def plan(self, picture):
        if picture.time_s not in CALLS_S:
            return Plan()
        names = [one.callsign for one in picture.own if one.callsign.startswith("M")]
        return Plan([SetLevel(name, 110) for name in names])


def flight(callsign, level, route, entry_s=0.0):
    return {
        "callsign": callsign,
        "flight_level": level,
        "speed_kt": KNOTS,
        "route": route,
        "entry_time_s": entry_s,
    }


class Crossing(NamedTuple):
    """At right angles, after `run_nm`. Either entry times or speeds err."""

    run_nm: float
    gap_s: float

    def flights(self, name, level):
        beyond_nm = self.gap_s * NM_S + 20
        return [
            flight(f"A{name}", level, [(-self.run_nm, 0), (beyond_nm, 0)]),
            flight(f"B{name}", level, [(0, -self.run_nm), (0, 20)], self.gap_s),
        ]

    def miss_nm(self, errors, first, second):
        """Signed, for the two flights' standard normal errors."""
        share = errors.get("speed_sd_pct", 0) / 100
        one, other = NM_S * (1 + share * first), NM_S * (1 + share * second)
        late_s = self.gap_s + errors.get("entry_time_sd_s", 0) * (second - first)
        late_s += self.run_nm / other - self.run_nm / one
        return late_s * one * other / math.hypot(one, other)

    def chance(self, errors):
        if sd_s := errors.get("entry_time_sd_s"):
            gap, critical_s = stats.norm(self.gap_s, sd_s * 2**0.5), MINIMUM_NM * 2**0.5 / NM_S
            return gap.cdf(critical_s) - gap.cdf(-critical_s)

        def given(first):
            near, far = (
                optimize.brentq(lambda x, nm=nm: self.miss_nm(errors, first, x) - nm, -95, 500)
                for nm in (MINIMUM_NM, -MINIMUM_NM)
            )
            return (upper_tail(near) - upper_tail(far)) * stats.norm.pdf(first)

        return integrate.quad(given, -12, 4, epsabs=0, epsrel=1e-5)[0]

    def stand_in(self, name, errors, normals, causes):
        margin_nm = max(0.0, abs(self.miss_nm(errors, normals[0], normals[1])) - MINIMUM_NM)
        return Approach(
            f"A{name}", f"B{name}", "gradual errors", margin_nm, float(not margin_nm), 1
        )


class Relay(NamedTuple):
    """One enters where the other has left, and flies back. They meet only if it comes first."""

    gap_s: float

    def flights(self, name, level):
        route = [(-50, 0), (0, 0)]
        return [
            flight(f"A{name}", level, route),
            flight(f"B{name}", level, route[::-1], 50 / NM_S + self.gap_s),
        ]

    def chance(self, errors):
        return upper_tail(self.gap_s / errors["entry_time_sd_s"] / 2**0.5)

    def stand_in(self, name, errors, normals, causes):
        late_s = max(0.0, self.gap_s + errors["entry_time_sd_s"] * (normals[1] - normals[0]))
        return Approach(f"A{name}", f"B{name}", "", late_s * NM_S, float(not late_s), 1)


class MissedCalls(NamedTuple):
    """Head-on at FL100, so that it is a loss exactly if all of `ThreeCalls` are missed."""

    def flights(self, name, level):
        return [
            flight(f"M{name}", 100, [(-50, 0), (10, 0)]),
            flight(f"N{name}", 100, [(50, 0), (-10, 0)]),
        ]

    def chance(self, errors):
        return errors["missed_clearance_probability"] ** len(CALLS_S)

    def stand_in(self, name, errors, normals, causes):
        chance, missed = errors["missed_clearance_probability"], 0
        while missed < len(CALLS_S) and causes.strikes(
            "miss", name, missed, upper_tail(normals[missed]), chance
        ):
            missed += 1
        margin_nm = (80.0, 65.0, 50.0, 0.0)[missed]
        cause = f"missed call (x{missed})"
        return Approach(f"M{name}", f"N{name}", cause, margin_nm, float(not margin_nm), 1)


class Opposite(NamedTuple):
    """On parallel routes so far apart, and so many feet apart. The event is a collision."""

    apart_nm: float
    apart_ft: float

    def flights(self, name, level):
        return [
            flight(f"E{name}", level, [(-10, 0), (10, 0)]),
            flight(
                f"W{name}", level + self.apart_ft / 100, [(10, self.apart_nm), (-10, self.apart_nm)]
            ),
        ]

    def chance(self, errors):
        across = overlap(errors, "cross_track_sd_nm", self.apart_nm, BOX_NM)
        return across * overlap(errors, "altimetry_sd_ft", self.apart_ft, BOX_FT)

    def stand_in(self, name, errors, normals, causes):
        laplace, sd_nm = errors.get("tails") == "laplace", errors.get("cross_track_sd_nm", 0)
        one, other = (_laplace(x) if laplace else x for x in normals[:2])
        miss_nm = abs(self.apart_nm + sd_nm * (one + other))
        height = HeightError(errors.get("altimetry_sd_ft", 0), laplace)
        ceiling = height.bridges([(self.apart_ft, self.apart_ft)], BOX_FT)
        met = miss_nm < BOX_NM
        return Approach(f"E{name}", f"W{name}", "", miss_nm * (not met), ceiling * met, ceiling)


def _laplace(normal):
    return math.copysign(math.log(2 * upper_tail(abs(normal))) / math.sqrt(2), normal)


def overlap(errors, key, apart, size):
    """The chance that two errors bring `apart` to under `size`, by convolving them numerically."""
    if not (sd := errors.get(key)):
        return float(apart < size)
    one = stats.laplace(0, sd / 2**0.5) if errors.get("tails") == "laplace" else stats.norm(0, sd)
    x = np.linspace(-15 * sd, apart + 15 * sd, 40_001)
    return float(
        integrate.trapezoid(one.pdf(x) * (one.sf(apart - size - x) - one.sf(apart + size - x)), x)
    )


class Problem(NamedTuple):
    pairs: Sequence
    errors: dict
    event: str = "loss"
    budget: int = 10_000

    @property
    def controller(self):
        return ThreeCalls if "missed_clearance_probability" in self.errors else "none"

    def scenario(self):
        flights = [
            one for n, pair in enumerate(self.pairs) for one in pair.flights(n, 200 + 20 * n)
        ]
        errors = self.errors | {"missed_clearance_noticed_s": 30}
        replan_s = 3600 if self.controller == "none" else CALLS_S[0]
        return Scenario(flights=flights, uncertainty=errors, replan_interval_s=replan_s)

    def answer(self):
        return -math.expm1(sum(math.log1p(-pair.chance(self.errors)) for pair in self.pairs))

    def flown(self, budget, seed):
        """The real estimator on real flights, in this process."""
        _, (case,) = build_cases(self.scenario(), [self.controller])
        runner = CaseRunner([replace(case, searched=self.event)], Path())
        return _estimate(budget, seed, lambda tasks: [Run(one, runner.fly(one)) for one in tasks])

    def searched(self, budget, seed):
        """The real estimator, fed by the stand-ins."""
        rng, drawn = np.random.default_rng(seed), {}
        gradual = any("_sd_" in key and "altimetry" not in key for key in self.errors)

        def fly(tasks: Sequence[Task]):
            noises = rng.standard_normal((len(tasks), len(self.pairs), DRAWS_OF_A_PAIR))
            runs = []
            for task, normals in zip(tasks, noises, strict=True):
                moves = task.moves.removeprefix(RAISED).lstrip(",")
                tosses = task.seed
                if moves:
                    before, _, last = moves.rpartition(",")
                    move_seed, _, step = last.partition(":")
                    move, (earlier, tosses) = (
                        Move(int(move_seed), float(step)),
                        drawn[task.seed, before],
                    )
                    normals = math.sqrt(1 - move.step**2) * earlier + move.step * normals
                    tosses = move.seed if move.tosses_anew else tosses
                drawn[task.seed, moves] = normals, tosses
                flights = 2 * len(self.pairs)
                causes = SuddenCauses(tosses, raised=is_raised(task.moves), flights=flights)
                approaches = tuple(
                    pair.stand_in(str(n), self.errors, own, causes)
                    for n, (pair, own) in enumerate(zip(self.pairs, normals.tolist(), strict=True))
                )
                findings = Findings(
                    causes.likelihood_ratio(), gradual, approaches, causes.strokes()
                )
                runs.append(Run(task, RunFigures(flights=flights, findings=findings)))
            return runs

        return _estimate(budget, seed, fly)


def _estimate(budget, seed, fly):
    search = RareEvents(0, seed, budget, fly)
    for _ in search.search():
        pass
    return Estimate(search)


ENTRIES, SPEEDS = {"entry_time_sd_s": 30}, {"speed_sd_pct": 1}
LAPLACE = {"tails": "laplace"}
PROBLEMS = {
    "one pair, 1e-3": Problem([Crossing(50, 187)], ENTRIES, budget=2000),
    "one pair, 1e-6": Problem([Crossing(50, 258)], ENTRIES),
    "one pair, 1e-9": Problem([Crossing(50, 311)], ENTRIES),
    "a steady pair hides another": Problem([Crossing(250, 195), Crossing(25, 75)], SPEEDS),
    "six pairs, the furthest matters": Problem(
        [
            Crossing(*one)
            for one in ((20, 73), (40, 88), (80, 119), (120, 148), (200, 205), (400, 295))
        ],
        SPEEDS,
    ),
    "five pairs that all matter": Problem(
        [Crossing(*one) for one in ((30, 73), (60, 89), (120, 120), (200, 162), (300, 215))], SPEEDS
    ),
    "a pair that is never aloft together": Problem([Crossing(50, 311), Relay(165)], ENTRIES),
    "three missed calls, 1e-6": Problem(
        [MissedCalls()], {"missed_clearance_probability": 0.01}, budget=2000
    ),
    "three missed calls, 1e-9": Problem(
        [MissedCalls()], {"missed_clearance_probability": 0.001}, budget=2000
    ),
    "missed calls beside a drift": Problem(
        [MissedCalls(), Crossing(100, 111)], SPEEDS | {"missed_clearance_probability": 0.01}
    ),
    "adjacent levels, Gaussian": Problem(
        [Opposite(0, 1000)], {"altimetry_sd_ft": 170, "cross_track_sd_nm": 0.1}, "collision", 2000
    ),
    "adjacent levels, Laplace": Problem(
        [Opposite(0, 1000)],
        LAPLACE | {"altimetry_sd_ft": 75, "cross_track_sd_nm": 0.5},
        "collision",
        2000,
    ),
    "parallel routes, Gaussian": Problem([Opposite(6, 0)], {"cross_track_sd_nm": 1}, "collision"),
    "parallel routes, Laplace": Problem(
        [Opposite(6, 0)], LAPLACE | {"altimetry_sd_ft": 60, "cross_track_sd_nm": 0.5}, "collision"
    ),
}
