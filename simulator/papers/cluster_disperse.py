"""The case study of Gharibi and Clarke's Cluster & Disperse: Figures 6 to 9 and Table I."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from airspace.units import Floats
from scenarios import Scenario, generate
from simulator.papers import Cell, Findings, Setup, Study, Table
from simulator.papers.timing import timed
from simulator.solving import solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAPERS_SETTINGS, _DEFAULTS, _FIRST_FIT = "paper's settings", "defaults", "first-fit"
_METHODS = {
    _PAPERS_SETTINGS: "cluster-disperse,iterations=10,warm_start=false,changed_only=false,"
    'planar="rf-leg,restarts=0"',
    _DEFAULTS: "cluster-disperse",
    _FIRST_FIT: "first-fit",
}
# The upper ends of the histograms' bins. The first bin holds only the straight flights.
_ARC_BINS_DEG = (0, 5, 10, 15, 20, 25)
_STRETCH_BINS_PCT = (0, 0.55, 1.1, 1.65, 2.2, 2.75, 3.3)
# This many times the flights leave about as many in conflict after the deal as the paper has.
_MATCHING_SHARE = 345 / 320
_DIFFERENCES = (
    "The instances are drawn anew from the paper's description. Its text gives only a few "
    "points of Figures 6 to 9, and those are shown.",
    "At the paper's number of flights, fewer of ours are in conflict after the initialisation, so "
    "the iterations have less to do. The second table adds flights to match the paper's start.",
    "Conflicts are found by exact closest approach, and not by sampling every 2.5 s.",
    "The paper's settings are N = 10 and cold starts on every level, with no restart. Unlike the "
    "paper, they still take back every arc and level change that proves needless.",
    "Our times are CPU seconds on this machine, the monitor's check included. The paper's are "
    "from an Apple M1 Max. Levels are not solved in parallel here, so that row has no estimate.",
)


class _Trial(NamedTuple):
    """One method on one instance."""

    cleared: bool
    seconds: float
    conflicting: list[int]
    """Flights in conflict after the initialisation and after each iteration."""
    arcs_deg: Floats
    stretches_pct: Floats
    peak: int

    @property
    def iterations(self) -> int:
        return len(self.conflicting) - 1

    def conflicting_after(self, iteration: int) -> int:
        return self.conflicting[min(iteration, self.iterations)]


_Trials = Mapping[str, Sequence[_Trial]]


def case_study(setup: Setup, flights: int = 320, instances: int | None = None) -> Findings:
    seeds = range(setup.seed, setup.seed + (instances or (20 if setup.full else 3)))
    scenarios = [generate("case-study", flights, seed=seed) for seed in seeds]
    # Loads the compiled code, which is no part of a method's time.
    for spec in _METHODS.values():
        solve(generate("case-study", 1), spec)
    trials = _trials(scenarios, setup)
    more = round(_MATCHING_SHARE * flights)
    matched = _trials([generate("case-study", more, seed=seed) for seed in seeds], setup)
    initial_s = [_trial(one, "cluster-disperse,iterations=0").seconds for one in scenarios]
    iterating = {name: trials[name] for name in (_PAPERS_SETTINGS, _DEFAULTS)}
    figures: dict[str, tuple[Table, Callable[[Table, Figure], None]]] = {
        "figure_6": (_conflicting(iterating), partial(_draw_curves, [(0, 320 / 3), (1, 40)])),
        "figure_7": (_unresolved(iterating), partial(_draw_curves, [(5, 30), (10, 0)])),
        "figure_8": (_angles(trials), _draw_bars),
        "figure_9": (_stretches(trials), _draw_bars),
    }
    tables = [
        _summary("summary", f"{flights} flights", trials),
        _summary("matched", f"{more} flights, beside the paper's {flights}", matched),
        _times(trials, initial_s),
    ]
    if setup.full:
        doubled = [generate("case-study", 2 * flights, seed=seed) for seed in seeds]
        tables.append(_doubled(doubled, setup))
    return Findings(
        [*tables, *(table for table, _ in figures.values())],
        {name: partial(draw, table) for name, (table, draw) in figures.items()},
        _DIFFERENCES,
    )


def _trials(scenarios: Sequence[Scenario], setup: Setup) -> _Trials:
    flights = len(scenarios[0].flights)
    return {
        name: [_trial(one, spec) for one in setup.track(scenarios, f"{name}, {flights} flights")]
        for name, spec in _METHODS.items()
    }


def _trial(scenario: Scenario, spec: str) -> _Trial:
    solution, seconds = timed(scenario, spec)
    angles = np.abs([flight.arc_deg for flight in solution.flights])
    spans_s = np.array([(one.start_s, one.end_s) for one in solution.trajectories.values()])
    flying = (spans_s[:, :1] <= spans_s[:, 0]) & (spans_s[:, 0] < spans_s[:, 1:])
    return _Trial(
        not solution.losses,
        seconds,
        [step["conflicting_flights"] for step in solution.plan.details.get("progress", ())],
        angles,
        # An arc is θ / sin θ times as long as its chord.
        100 / np.sinc(angles / 180) - 100,
        int(flying.sum(axis=0).max()),
    )


def _spread(values: Sequence[float], decimals: int = 1) -> str:
    return f"{np.mean(values):.{decimals}f} ± {np.std(values):.{decimals}f}"


def _cleared(trials: Sequence[_Trial]) -> str:
    return f"{sum(one.cleared for one in trials)} of {len(trials)}"


def _summary(name: str, title: str, trials: _Trials) -> Table:
    def column(runs: Sequence[_Trial]) -> list[Cell]:
        stretches_pct = np.concatenate([one.stretches_pct for one in runs])
        iterative: list[Cell] = [None] * 4
        if runs[0].conflicting:
            iterative = [
                *(f"{np.mean([one.conflicting_after(at) for one in runs]):.0f}" for at in (0, 1)),
                f"{np.mean([not one.conflicting_after(5) for one in runs]):.0%}",
                _spread([one.iterations for one in runs]),
            ]
        return [
            _cleared(runs),
            *iterative,
            f"{np.mean(stretches_pct == 0):.0%}",
            f"{stretches_pct.mean():.3f}%",
            f"{stretches_pct.max():.1f}%",
            _spread([one.peak for one in runs], 0),
        ]

    published = {
        "Instances cleared": "20 of 20",
        "Flights in conflict, initially": "about 107",
        "Flights in conflict, iteration 1": "40",
        "Cleared by iteration 5": "70%",
        "Iterations": "5 ± 1.6",
        "Straight flights": "75%",
        "Extra path, mean": "0.15%",
        "Extra path, most": "3.3%",
        "Most flights at once": "45 ± 3",
    }
    rows = zip(published, published.values(), *map(column, trials.values()), strict=True)
    return Table(name, title, ["", "published", *trials], list(rows))


def _times(trials: _Trials, initial_s: Sequence[float]) -> Table:
    def column(runs: Sequence[_Trial]) -> list[Cell]:
        total = _spread([one.seconds for one in runs], 2)
        if not runs[0].conflicting:
            return [None, None, total, None]
        each_s = [
            max(0.0, one.seconds - start_s) / max(1, one.iterations)
            for one, start_s in zip(runs, initial_s, strict=True)
        ]
        return [_spread(initial_s, 2), _spread(each_s, 2), total, None]

    published = {
        "Initialisation": "9.8 ± 0.1",
        "One iteration": "74 ± 21",
        "Serial run": "400 ± 143",
        "Parallel run, estimated": "40",
    }
    rows = zip(published, published.values(), *map(column, trials.values()), strict=True)
    return Table("table_1_times", "Table I: seconds", ["", "published", *trials], list(rows))


def _doubled(scenarios: Sequence[Scenario], setup: Setup) -> Table:
    title = f"{len(scenarios[0].flights)} flights"
    rows: list[list[Cell]] = [["published", "10 of 20", "82 ± 5", "14400"]]
    for name in (_DEFAULTS, _FIRST_FIT):
        runs = [_trial(one, _METHODS[name]) for one in setup.track(scenarios, f"{name}, {title}")]
        peak, seconds = _spread([one.peak for one in runs], 0), [one.seconds for one in runs]
        rows.append([name, _cleared(runs), peak, _spread(seconds)])
    return Table("doubled_times", title, ["", "cleared", "most at once", "seconds"], rows)


def _by_iteration(trials: _Trials) -> dict[int, list[Floats]]:
    last = max(10, *(one.iterations for runs in trials.values() for one in runs))
    return {
        at: [np.array([one.conflicting_after(at) for one in runs]) for runs in trials.values()]
        for at in range(last + 1)
    }


def _conflicting(trials: _Trials) -> Table:
    rows = [
        [at, *(round(float(counts.mean()), 2) for counts in methods)]
        for at, methods in _by_iteration(trials).items()
    ]
    title = "Figure 6: flights in conflict, mean"
    return Table("figure_6", title, ["iteration", *trials], rows, shown=False)


def _unresolved(trials: _Trials) -> Table:
    rows = [
        [at, *(round(100 * float(np.mean(counts > 0)), 2) for counts in methods)]
        for at, methods in _by_iteration(trials).items()
    ]
    title = "Figure 7: instances unresolved, %"
    return Table("figure_7", title, ["iteration", *trials], rows, shown=False)


def _angles(trials: _Trials) -> Table:
    values = {name: [one.arcs_deg for one in runs] for name, runs in trials.items()}
    return _histogram(8, "half the arc's angle, degrees", _ARC_BINS_DEG, values)


def _stretches(trials: _Trials) -> Table:
    values = {name: [one.stretches_pct for one in runs] for name, runs in trials.items()}
    return _histogram(9, "extra path, %", _STRETCH_BINS_PCT, values)


def _histogram(
    figure: int, quantity: str, tops: Sequence[float], values: Mapping[str, Sequence[Floats]]
) -> Table:
    bins = [np.searchsorted(tops, np.concatenate(parts)) for parts in values.values()]
    rows: list[list[Cell]] = [
        [
            f"up to {top:g}" if top else "straight",
            *(round(100 * float(np.mean(found == place)), 2) for found in bins),
        ]
        for place, top in enumerate(tops)
    ]
    title = f"Figure {figure}: share of flights, %"
    return Table(f"figure_{figure}", title, [quantity, *values], rows, shown=False)


def _draw_curves(published: Sequence[tuple[float, float]], table: Table, figure: "Figure") -> None:
    axes = figure.subplots()
    iterations, *curves = np.array(table.rows, dtype=float).T
    for name, curve in zip(table.columns[1:], curves, strict=True):
        axes.plot(iterations, curve, marker="o", label=name)
    axes.plot(*np.transpose(published), "kx", markersize=9, label="published")
    axes.set(title=table.title, xlabel="iteration (0 is the initialisation)")
    axes.set_ylabel(table.title.partition(": ")[2])
    axes.locator_params(axis="x", integer=True)
    axes.legend()


def _draw_bars(table: Table, figure: "Figure") -> None:
    axes = figure.subplots()
    labels, *shares = zip(*table.rows, strict=True)
    places, width = np.arange(len(labels)), 0.8 / len(shares)
    for number, (name, share) in enumerate(zip(table.columns[1:], shares, strict=True)):
        offset = (number - (len(shares) - 1) / 2) * width
        axes.bar_label(axes.bar(places + offset, share, width, label=name), fmt="%.1f", size=7)
    axes.plot(0, 75, "kx", markersize=9, label="published")
    axes.set_xticks(places, labels)
    axes.set(title=table.title, xlabel=table.columns[0], ylabel="share of flights, %")
    axes.legend()


STUDIES = [
    Study(
        "cluster-disperse", "Gharibi and Clarke: the case study, Figures 6-9, Table I", case_study
    )
]
