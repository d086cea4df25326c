"""Table 1 and Figure 11 of Le Ny and Pappas (2010)."""

import statistics
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from scenarios import generate
from simulator.papers import Cell, Findings, Setup, Study, Table
from simulator.papers.timing import timed
from simulator.solving import Solution, solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By number of aircraft: the median, the standard deviation and the maximum, in seconds.
_TABLE_1 = {
    2: (0.12, 0.14, 1.44),
    3: (0.44, 0.29, 1.8),
    4: (1.33, 1.0, 4.4),
    5: (8.5, 10.7, 51.1),
    6: (61.4, 44.3, 208.0),
}
_METHODS = {"paper": "as printed", "iterated": "with other sides and re-linearising"}


def separated_for_ever(solution: Solution) -> bool:
    """The paper's test of a `geometric` plan: no loss even if nobody ever leaves."""
    return not solution.losses and not solution.plan.details["conflicts_straight_on"]


def fix_scheduling(setup: Setup) -> Findings:
    count = 100 if setup.full else 10
    timed(generate("merge", 2), "fix-metering")
    rows: list[Sequence[Cell]] = []
    times_s: dict[int, list[float]] = {}
    for aircraft in (*_TABLE_1, 9, 12):
        runs = [
            timed(generate("merge", aircraft, seed=count * setup.seed + number), "fix-metering")
            for number in setup.track(range(count), f"{aircraft} aircraft")
        ]
        seconds = times_s[aircraft] = [spent_s for _, spent_s in runs]
        ours = statistics.median(seconds), statistics.stdev(seconds), max(seconds)
        rows.append(
            (
                aircraft,
                sum(solution.status == "optimal" for solution, _ in runs),
                *(round(figure, 3) for figure in ours),
                *_TABLE_1.get(aircraft, (None, None, None)),
            )
        )
    columns = ("aircraft", "optimal", "median_s", "sd_s", "max_s")
    columns_of_paper = ("paper median_s", "paper sd_s", "paper max_s")
    title = f"Table 1: time to schedule a fix, over {count} instances each"
    return Findings(
        [Table("table-1", title, (*columns, *columns_of_paper), rows)],
        {"times": partial(_draw_times, times_s)},
        [
            "The paper's instances are not published. Ours follow its prose and Figure 7.",
            "Our times are CPU times, with the monitor's check. The paper's are Bonmin's on a "
            "3.06 GHz Core 2 Duo.",
            "The paper stops at 6 aircraft. Beyond that, 10 minutes in trail cannot be met, so "
            "the gap is an hour divided by their number.",
        ],
    )


def infeasible_instances(setup: Setup) -> Findings:
    count, sizes = (100, range(5, 51, 5)) if setup.full else (10, (15, 30, 45))
    rows = []
    for aircraft in sizes:
        failures = dict.fromkeys(_METHODS, 0)
        for number in setup.track(range(count), f"{aircraft} aircraft"):
            scenario = generate("square", aircraft, seed=count * setup.seed + number)
            for method in _METHODS:
                solution = solve(scenario, f"geometric,method={method},refinements=0", strict=True)
                failures[method] += not separated_for_ever(solution)
        rows.append((aircraft, *(100 * failed / count for failed in failures.values())))
    title = f"Figure 11: instances left unsolved, of {count} each"
    return Findings(
        [Table("figure-11", title, ("aircraft", "as_printed_pct", "iterated_pct"), rows)],
        {"figure-11": partial(_draw_failures, rows)},
        [
            "The paper gives Figure 11 only as a histogram, and its text has no figures from it. "
            "Its method, as printed, is run here in their place.",
            "An instance counts as solved if its plan is separated, even where the cautious "
            "program is infeasible. So the paper's own shares may be higher.",
            "The paper's instances are not published. Ours follow its description of Figure 10.",
        ],
    )


def _draw_times(times_s: dict[int, list[float]], figure: "Figure") -> None:
    axes = figure.subplots()
    for aircraft, seconds in times_s.items():
        axes.plot([aircraft] * len(seconds), seconds, ".", color="C0", alpha=0.3)
    medians_s = [statistics.median(seconds) for seconds in times_s.values()]
    axes.plot(list(times_s), medians_s, "o-", color="C0", label="fix-metering")
    published_s = [median_s for median_s, _, _ in _TABLE_1.values()]
    axes.plot(list(_TABLE_1), published_s, "s--", color="C1", label="paper")
    axes.set(yscale="log", xlabel="aircraft", ylabel="time (s)", xticks=list(times_s))
    axes.set_title("Time to schedule a fix: medians, and each of our instances", loc="left")
    axes.legend()


def _draw_failures(rows: Sequence[Sequence[float]], figure: "Figure") -> None:
    axes = figure.subplots()
    for column, label in enumerate(_METHODS.values(), 1):
        places = [place + 0.4 * column - 0.6 for place in range(len(rows))]
        axes.bar_label(axes.bar(places, [row[column] for row in rows], 0.4, label=label), fmt="%g")
    axes.set_xticks(range(len(rows)), [f"{row[0]:g}" for row in rows])
    axes.set(xlabel="aircraft in the 300 NM square", ylabel="instances left unsolved (%)")
    axes.set_ylim(bottom=0)
    axes.legend()


STUDIES = (
    Study("fix-metering", "Le Ny and Pappas, Table 1: time to schedule a fix", fix_scheduling),
    Study(
        "geometric", "Le Ny and Pappas, Figure 11: instances left unsolved", infeasible_instances
    ),
)
