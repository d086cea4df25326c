"""Section 5 of Alonso-Ayuso, Escudero and Martín-Campo (2014): the testbed and the four cases."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

from controllers import SetLevel, SetSpeed
from scenarios import Scenario, generate, load_scenario
from scenarios.world import build_world
from simulator.core.engine import run
from simulator.papers import Cell, Findings, Setup, Study, Table
from simulator.papers.timing import timed
from simulator.results.events import Event
from simulator.results.result import Result
from simulator.solving import solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS = (5, 7, 10)
# Table 2: by aircraft, the mean objective z_ip and the mean time t_ip on 5, 7 and 10 levels.
_PUBLISHED = {
    20: ((4.3345, 0.75), (2.9606, 1.02), (1.3902, 1.46)),
    25: ((5.1490, 1.01), (4.8456, 1.64), (1.7672, 0.88)),
    30: ((6.3637, 1.30), (6.9474, 1.36), (4.1812, 1.14)),
    35: ((9.9749, 1.74), (4.7442, 1.43), (5.4679, 1.96)),
    40: ((14.7690, 1.83), (6.7500, 1.92), (5.4651, 2.61)),
    45: ((17.5949, 2.95), (12.0977, 2.56), (8.0513, 3.41)),
    50: ((16.7397, 3.65), (12.2295, 3.03), (9.7165, 4.26)),
}
_QUICK_AIRCRAFT = (20, 35, 50)
_QUICK_INSTANCES, _FULL_INSTANCES = 3, 25
_OBSERVER = "CENTRE"
# The paper gives no sizes. With these, the mean objective over its cases is about the paper's.
_SIDE_NM, _RING_NM = 25, 6

_DIFFERENCES = (
    "The paper gives neither its sizes, speeds and weights nor its instances. Ours are those of "
    f"the family cvac with all weights 1, in a sector of {_SIDE_NM} NM with a ring of {_RING_NM}.",
    "That size is fitted to the paper's mean objective, so that the instances are about as hard. "
    "So compare how the objective varies between cases, and not its level.",
    "Its times are CPLEX 12.1's on a 2.26 GHz Core 2 Duo. Ours are CPU times, with the building "
    "of the model and the monitor's check.",
    "Its LP bounds, gaps, nodes and cuts belong to its big-M model, and have no counterpart here.",
    "Its illustrative instance of 37 aircraft is only a figure. Ours has one pair for each case.",
)


class _Instance(NamedTuple):
    aircraft: int
    levels: int
    seed: int
    conflicts: int
    speed_changes: int
    level_changes: int
    objective: float
    time_s: float
    status: str
    remaining_conflicts: int


_Cases = Mapping[tuple[int, int], Sequence[_Instance]]


def _run(setup: Setup) -> Findings:
    count = _FULL_INSTANCES if setup.full else _QUICK_INSTANCES
    seeds = range(setup.seed * _FULL_INSTANCES, setup.seed * _FULL_INSTANCES + count)
    sizes = list(product(_PUBLISHED if setup.full else _QUICK_AIRCRAFT, _LEVELS))
    draws = [(*size, seed) for size in sizes for seed in seeds]
    # Loads the compiled code, which is no part of an instance's time.
    _measure(*draws[0])
    instances = [_measure(*draw) for draw in setup.track(draws, "Instances")]
    cases = {size: [one for one in instances if one[:2] == size] for size in sizes}

    scenario = load_scenario("four-cases")
    free, together = run(scenario, "none"), run(scenario, "cvac", strict=True)
    alone = run(scenario.with_overrides({"coordination": False}), "cvac", strict=True)
    tables = [
        _testbed(cases, count),
        _coordination(together, alone),
        Table("instances", "Every instance", _Instance._fields, instances, shown=False),
    ]
    drawings = {
        "testbed": partial(_draw_testbed, cases),
        "cases": partial(_draw_cases, scenario, free),
    }
    return Findings(tables, drawings, _DIFFERENCES)


def _measure(aircraft: int, levels: int, seed: int) -> _Instance:
    scenario = generate(
        "cvac", aircraft, seed=seed, levels=levels, side_nm=_SIDE_NM, ring_nm=_RING_NM
    )
    solution, time_s = timed(scenario, "cvac")
    return _Instance(
        aircraft,
        levels,
        seed,
        solve(scenario, "none").remaining_conflicts,
        sum(isinstance(clearance, SetSpeed) for clearance in solution.plan),
        sum(isinstance(clearance, SetLevel) for clearance in solution.plan),
        solution.objective or 0.0,
        time_s,
        solution.status,
        solution.remaining_conflicts,
    )


def _mean(instances: Sequence[_Instance], column: str) -> float:
    return round(fmean(getattr(instance, column) for instance in instances), 3)


def _published(aircraft: int, levels: int) -> tuple[float, float]:
    return _PUBLISHED[aircraft][_LEVELS.index(levels)]


def _testbed(cases: _Cases, count: int) -> Table:
    rows: list[list[Cell]] = []
    for (aircraft, levels), some in cases.items():
        objective, time_s = _published(aircraft, levels)
        rows.append(
            [
                f"C{aircraft:03}-{levels:02}",
                *(_mean(some, key) for key in ("conflicts", "speed_changes", "level_changes")),
                sum(one.status == "optimal" for one in some),
                *(_mean(some, "objective"), objective, _mean(some, "time_s"), time_s),
            ]
        )
    columns = ["Case", "Conflicts", "New speeds", "New levels", "Optimal"]
    columns += ["Objective", "Paper z_ip", "Time (s)", "Paper t_ip"]
    title = f"Table 2, by aircraft and levels: means of {count} instances, and of the paper's 25"
    return Table("testbed", title, columns, rows)


def _observed(result: Result) -> dict[str, Event]:
    """The first conflict of each case that the middle sector logs."""
    seen = [one for one in result.events if one.kind == "conflict" and one.sector == _OBSERVER]
    first = {str(event.case): event for event in reversed(seen)}
    return dict(sorted(first.items()))


def _coordination(together: Result, alone: Result) -> Table:
    rows: list[list[Cell]] = []
    for case, conflict in _observed(together).items():
        pair = {conflict.callsign, conflict.other_callsign}
        about = [event for event in together.events if event.callsign in pair]
        warned = {str(event.other_sector) for event in about if event.kind == "warning"}
        clearance = next((event for event in about if event.kind == "clearance"), None)
        rows.append(
            [
                case,
                f"{conflict.callsign}/{conflict.other_callsign}",
                ", ".join(sorted(warned)) or None,
                clearance and clearance.sector,
                clearance and f"{clearance.callsign} {clearance.detail}",
                *(
                    "lost" if any(set(loss[:2]) == pair for loss in result.losses) else "kept"
                    for result in (together, alone)
                ),
            ]
        )
    columns = ["Case", "Pair", "Warned", "Cleared by", "Clearance", "Separation", "Uncoordinated"]
    return Table("cases", f"The cases of section 3.2, as {_OBSERVER} sees them", columns, rows)


def _draw_testbed(cases: _Cases, figure: "Figure") -> None:
    figure.set_size_inches(9, 4)
    left, right = figure.subplots(1, 2)
    for which, (axes, column) in enumerate([(left, "objective"), (right, "time_s")]):
        for colour, levels in enumerate(_LEVELS):
            ours = {size[0]: _mean(cases[size], column) for size in cases if size[1] == levels}
            theirs = [_published(aircraft, levels)[which] for aircraft in _PUBLISHED]
            axes.plot(list(ours), list(ours.values()), f"C{colour}o-", label=f"{levels} levels")
            axes.plot(list(_PUBLISHED), theirs, f"C{colour}--", label=f"{levels} levels, paper")
    left.set(xlabel="aircraft", ylabel="mean objective (2)")
    right.set(xlabel="aircraft", ylabel="mean solve time (s)")
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=3)


def _draw_cases(scenario: Scenario, free: Result, figure: "Figure") -> None:
    from simulator.plots.plan_view import draw_plan_view

    world = build_world(scenario)
    filed = {flight.plan.callsign: flight.planned for flight in world.flights}
    draw_plan_view(filed, free.losses, world, figure)
    axes = figure.axes[0]
    axes.grid(visible=False)
    axes.set_title(f"The four cases as {_OBSERVER} sees them, flown with no controller")
    for sector in scenario.sectors:
        x_nm, y_nm = map(fmean, zip(*sector.boundary, strict=True))
        axes.text(1.1 * x_nm, 1.1 * y_nm, sector.name, color="C6", ha="center", va="center")
    for case, conflict in _observed(free).items():
        loss = next(loss for loss in free.losses if conflict.callsign in loss[:2])
        place = (loss.x_nm, loss.y_nm)
        axes.annotate(f"case {case}", place, (8, -14), textcoords="offset points", color="C3")


STUDIES = [Study("cvac", "CVAC's Table 2, and its four cases of coordination", _run)]
