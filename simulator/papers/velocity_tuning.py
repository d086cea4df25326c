"""Van der Hurk's comparison of methods and sortings: sections 7.2.2 and 7.3, Tables 7 to 14."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from controllers.geometry import forbidden_ratios
from scenarios import Scenario, generate
from simulator.papers import Cell, Findings, Setup, Study, Table
from simulator.papers.timing import timed
from simulator.solving import solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SORTINGS = {"R": "random", "I": "incremental", "W": "smallest-wedge", "SW": "sum-of-wedges"}
_SOLVERS = {
    f"{short}+{letters}": f"method={method},sorting={sorting}"
    for short, method in (("BC", "branch-cut"), ("BCS", "branch-cut-swap"))
    for letters, sorting in _SORTINGS.items()
} | {"VF": "method=violated-first", "BF": "method=brute-force"}
_BRUTE_FORCE_BRANCHES = 18
# Instances drawn for the methods, instances of each size for Table 7, and the limit on steps.
_QUICK, _FULL = (30, 100, 2_000_000), (1000, 1000, 50_000_000)

# Table 7: by family and number of bodies, the most branches in 1,000 instances.
_MOST_BRANCHES = {
    "t1": {5: 10, 10: 38},
    "t2": dict(zip(range(5, 51, 5), (8, 28, 43, 79, 105, 181, 200, 242, 274, 353), strict=True)),
}
# By table and solver: the greatest, mean and median factor, and the per cent of times fastest.
_FACTORS: dict[str, dict[str, tuple[float | None, ...]]] = {
    "8": {
        "BC+R": (2070.14, 26.38, 2.40, 9.48),
        "BC+I": (1934.88, 22.08, 3.08, 4.28),
        "BC+W": (744.69, 9.25, 1.88, 7.65),
        "BC+SW": (3.04, 1.08, 1.00, 78.59),
    },
    "9": {
        "BCS+R": (3.40, 1.26, 1.10, 34.86),
        "BCS+I": (5.53, 1.48, 1.31, 19.88),
        "BCS+W": (5.75, 1.41, 1.26, 25.08),
        "BCS+SW": (13.33, 1.54, 1.33, 21.10),
    },
    "10": {"BC+R": (799.34, 14.86, 1.85, 20.18), "BCS+R": (2.99, 1.07, 1.00, 79.82)},
    "11": {"BC+I": (1086.17, 10.76, 1.93, 15.60), "BCS+I": (2.02, 1.03, 1.00, 84.40)},
    "12": {"BC+W": (671.78, 6.67, 1.34, 27.83), "BCS+W": (3.15, 1.11, 1.00, 72.48)},
    "13": {"BC+SW": (2.17, 1.05, 1.00, 81.96), "BCS+SW": (19.09, 1.90, 1.53, 18.04)},
    "14": {"BC+SW": (2.42, 1.07, 1.00, 72.17), "BCS+R": (7.77, 1.58, 1.30, 28.13)},
    "ours": {"BC+SW": (None,) * 4, "VF": (None,) * 4},
}
_TOTAL_MINUTES = {
    "BC+R": 2286.96,
    "BC+I": 1515.58,
    "BC+W": 1906.36,
    "BC+SW": 48.62,
    "BCS+R": 90.35,
    "BCS+I": 107.78,
    "BCS+W": 100.17,
    "BCS+SW": 138.95,
}


class _Run(NamedTuple):
    instance: str
    branches: int
    solver: str
    steps: int
    seconds: float
    status: str
    sum_of_speeds_kt: float | None


def count_branches(scenario: Scenario) -> int:
    """The pairs that have two wedges, for straight flights that start together."""
    points = np.array([[leg.to for leg in one.route] for one in scenario.flights]) @ [1, 1j]
    starts, courses = points[:, 0], points[:, 1] - points[:, 0]
    low_kt, high_kt = np.array([(one.min_speed_kt, one.max_speed_kt) for one in scenario.flights]).T
    i, j = np.triu_indices(len(starts), 1)
    length_nm = np.abs(courses)
    low, high = forbidden_ratios(
        starts[i] - starts[j],
        courses[i] / length_nm[i],
        courses[j] / length_nm[j],
        scenario.separation_nm,
        (0.0, length_nm[i]),
        (0.0, length_nm[j]),
    )
    return int(((low >= low_kt[i] / high_kt[j]) & (high <= high_kt[i] / low_kt[j])).sum())


def compare_methods(setup: Setup) -> Findings:
    draws, counted, limit = _FULL if setup.full else _QUICK
    first_seed = 1000 * setup.seed
    drawn = [generate("t2", 20 + k % 5, seed=first_seed + k) for k in range(draws)]
    # Section 7.3 keeps one instance for each number of bodies and of branches.
    distinct = list({(len(one.flights), count_branches(one)): one for one in drawn}.values())
    # Loads the compiled code, which is no part of a solver's time.
    for options in _SOLVERS.values():
        solve(generate("t2", 2), f"velocity-tuning,{options}")
    runs = [run for one in setup.track(distinct, "methods") for run in _runs(one, limit)]
    solvable = len({run.instance for run in runs})
    return Findings(
        [
            _branches_table(setup, range(first_seed, first_seed + counted)),
            _factors_table(runs),
            _totals_table(runs),
            Table("runs", "Each run", _Run._fields, runs, shown=False),
        ],
        {"steps": partial(_draw_steps, runs)},
        [
            "T1 and T2 have a tenth of their printed lengths. T2's areas are ours, fitted to "
            "Tables 6 and 7, so Table 7 is no independent check for T2.",
            f"Table 7 draws {counted} instances of each size, and the thesis 1000.",
            f"The methods meet {solvable} solvable instances out of {len(distinct)}, and in the "
            "thesis 327 out of 330.",
            "Factors compare steps, not times. A step enters one wedge, where the thesis calls "
            "Gurobi. Our seconds are CPU times, and mostly spent on the geometry.",
            f"A search stops after {limit:,} steps, so its factor is then a lower bound.",
            "BF is brute force, BC branch cut, BCS branch cut with swap, and VF our default, "
            "violated-first. The sortings are Random, Incremental, Wedge and Sum of Wedges.",
        ],
    )


def _runs(scenario: Scenario, limit: int) -> Iterator[_Run]:
    """Each solver on one instance, unless it is unsolvable."""
    if solve(scenario, "velocity-tuning", strict=True).status != "optimal":
        return
    branches = count_branches(scenario)
    for solver, options in _SOLVERS.items():
        if solver != "BF" or branches <= _BRUTE_FORCE_BRANCHES:
            spec = f"velocity-tuning,{options},components=false,work_limit={limit}"
            found, seconds = timed(scenario, spec)
            steps, seconds = max(1, found.plan.details["steps"]), round(seconds, 4)
            yield _Run(
                scenario.name, branches, solver, steps, seconds, found.status, found.objective
            )


def _branches_table(setup: Setup, seeds: range) -> Table:
    sizes = [(family, count) for family, most in _MOST_BRANCHES.items() for count in most]
    rows: list[list[Cell]] = []
    for family, count in setup.track(sizes, "branches"):
        found = [count_branches(generate(family, count, seed=seed)) for seed in seeds]
        possible, mean = count * (count - 1) // 2, round(float(np.mean(found)), 1)
        rows.append(
            [family.upper(), count, possible, mean, max(found), _MOST_BRANCHES[family][count]]
        )
    columns = ("family", "bodies", "possible", "mean", "most", "paper most")
    return Table("branches", "Table 7: branches", columns, rows)


def _factors_table(runs: list[_Run]) -> Table:
    """Section 7.3.1: each solver's work on an instance, over the least among those compared."""
    rows: list[list[Cell]] = []
    for table, published in _FACTORS.items():
        steps = np.array([[run.steps for run in runs if run.solver == one] for one in published])
        for solver, factors in zip(published, steps / steps.min(axis=0), strict=True):
            ours = factors.max(), factors.mean(), np.median(factors), 100 * (factors == 1).mean()
            row: list[Cell] = [table, solver]
            for our, paper in zip(ours, published[solver], strict=True):
                row += [round(float(our), 2), paper]
            rows.append(row)
    columns = ["table", "solver"]
    for figure in ("max", "mean", "median", "% fastest"):
        columns += [figure, f"paper {figure}"]
    return Table("methods", "Tables 8-14: work as a factor of the least", columns, rows)


def _totals_table(runs: list[_Run]) -> Table:
    """Each of the thesis's eight solvers is ranked by our steps and by its minutes."""
    of_solver = {name: [run for run in runs if run.solver == name] for name in _SOLVERS}
    steps = {name: sum(run.steps for run in own) for name, own in of_solver.items()}
    ours = sorted(_TOTAL_MINUTES, key=steps.__getitem__)
    theirs = sorted(_TOTAL_MINUTES, key=_TOTAL_MINUTES.__getitem__)
    rows: list[list[Cell]] = []
    for solver in [*_TOTAL_MINUTES, "VF"]:
        stopped = sum(run.status != "optimal" for run in of_solver[solver])
        seconds = round(sum(run.seconds for run in of_solver[solver]), 2)
        ranks = [order.index(solver) + 1 if solver in order else None for order in (ours, theirs)]
        rows.append([solver, steps[solver], stopped, seconds, _TOTAL_MINUTES.get(solver), *ranks])
    columns = ("solver", "steps", "stopped", "seconds", "paper minutes", "rank", "paper rank")
    return Table("totals", "Tables 8 and 9: the whole set", columns, rows)


def _draw_steps(runs: list[_Run], figure: "Figure") -> None:
    panels = {
        "Branch cut (Figure 24)": [f"BC+{letters}" for letters in _SORTINGS],
        "With swap (Figure 25)": [f"BCS+{letters}" for letters in _SORTINGS],
        "Brute force, the best of each, and ours": ["BF", "BC+SW", "BCS+R", "VF"],
    }
    figure.set_size_inches(11, 4.5)
    grid = figure.subplots(1, len(panels), sharex=True, sharey=True)
    for axes, (title, solvers) in zip(grid, panels.items(), strict=True):
        for solver, marker in zip(solvers, "os^x", strict=True):
            own = [run for run in runs if run.solver == solver]
            points = [run.branches for run in own], [run.steps for run in own]
            axes.plot(*points, marker, ms=3.5, alpha=0.7, label=solver)
        axes.set(title=title, xlabel="branches", yscale="log")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=4, handletextpad=0)
    grid[0].set_ylabel("steps")


STUDIES = (
    Study(
        "velocity-tuning",
        "van der Hurk (2015), Tables 7-14: branches, methods and sortings",
        compare_methods,
    ),
)
