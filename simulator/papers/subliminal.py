"""Tables 1-8 of Cafieri and Rey (2017): the exact models and Algorithm 3 on RCP and RTP."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import fmean, median
from typing import TYPE_CHECKING, NamedTuple

from scenarios import generate
from simulator.papers import Cell, Findings, Setup, Study, Table
from simulator.papers.timing import timed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SETS = {"RCP-10": ("rcp", 10), "RCP-20": ("rcp", 20), "RTP-10": ("rtp", 10), "RTP-20": ("rtp", 20)}
_QUICK_INSTANCES, _FULL_INSTANCES = 5, 20


class _Instance(NamedTuple):
    set: str
    seed: int
    nominal_conflicts: int
    potential_conflicts: int
    too_close_at_start: int
    separated_pairs: int
    pairs_proven: int
    pairs_time_s: float
    accelerated: int
    decelerated: int
    mean_deviation_pct: float
    conflict_free_set: int
    set_proven: int
    set_time_s: float
    greedy_set: int
    greedy_iterations: int
    greedy_removals: int
    greedy_time_s: float
    greedy_deviation_pct: float


class _Row(NamedTuple):
    label: str
    column: str
    published: tuple[float, float, float, float]
    """For each set, summarised over the paper's 20 instances as ours are."""
    summary: Callable[[Sequence[float]], float] = fmean


def _per_cent(flags: Sequence[float]) -> float:
    return 100 * fmean(flags)


_PAIRS_TIME = _Row("Median time (s)", "pairs_time_s", (300.55, 300.6, 0.5, 300.1), median)
_SET_TIME = _Row("Median time (s)", "set_time_s", (300.15, 300.4, 0.55, 300.3), median)
_GREEDY_TIME = _Row("Greedy: median time (s)", "greedy_time_s", (15.9, 120.75, 0.95, 16.7), median)
_PAIRS = (
    _Row("Nominal conflicts", "nominal_conflicts", (7.35, 16.75, 4.35, 17.7)),
    _Row("Potential conflicts", "potential_conflicts", (20.75, 71.05, 13.1, 57.15)),
    _Row("Too close at the start", "too_close_at_start", (0, 0, 0.35, 1.35)),
    _Row("Separated pairs", "separated_pairs", (43.3, 184.05, 43.35, 172.1)),
    _Row("Proven optimal (%)", "pairs_proven", (35, 10, 100, 45), _per_cent),
    _PAIRS_TIME,
    _Row("Accelerated", "accelerated", (3.25, 9.8, 2.45, 6.6)),
    _Row("Decelerated", "decelerated", (6.75, 10.2, 7.55, 13.4)),
    _Row("Speed deviation (%)", "mean_deviation_pct", (2.995, 2.38, 2.525, 3.385)),
)
_AIRCRAFT = (
    _Row("Conflict-free set", "conflict_free_set", (8.45, 14.4, 8.0, 11.8)),
    _Row("Proven optimal (%)", "set_proven", (25, 15, 100, 10), _per_cent),
    _SET_TIME,
    _Row("Greedy: set", "greedy_set", (8.45, 18.55, 7.45, 11.85)),
    _Row("Greedy: iterations", "greedy_iterations", (2.55, 2.45, 3.35, 9.1)),
    _Row("Greedy: removals", "greedy_removals", (1.55, 1.45, 2.55, 8.15)),
    _GREEDY_TIME,
    _Row("Greedy: deviation (%)", "greedy_deviation_pct", (2.87, 2.565, 4.545, 3.675)),
)

_DIFFERENCES = (
    "The paper's instances are not published. These are drawn by its rules, so compare the means.",
    "Its times are Couenne's on a 2.9 GHz i7, stopped at 300 s, and its objectives are the best "
    "found by then. Ours are CPU times, with the detection, the search for the least speed "
    "change and the monitor's check.",
    "Its potential conflicts include every pair that fails (27)-(29). Ours are exact.",
    "Its columns without detection have no counterpart: a pair that is no potential conflict has "
    "nothing to add to the MILP.",
    "It takes any optimal speeds, so every aircraft changes. Ours change as little as they can.",
    "Its sets on RTP seem too small. RTP_10_3 has all 45 pairs separated in Table 3, and yet a "
    "conflict-free set of only 8 in Table 7.",
)


def _run(setup: Setup) -> Findings:
    count = _FULL_INSTANCES if setup.full else _QUICK_INSTANCES
    draws = [(name, setup.seed * _FULL_INSTANCES + k) for name in _SETS for k in range(count)]
    # Loads the compiled code, which is no part of an instance's time.
    _measure(*draws[0])
    instances = [_measure(*draw) for draw in setup.track(draws, "Instances")]
    sets = {name: [one for one in instances if one.set == name] for name in _SETS}
    each = f"means of {count} instances, and of the paper's 20"
    tables = [
        _beside("pairs", f"Tables 1-4, the most separated pairs: {each}", _PAIRS, sets),
        _beside("aircraft", f"Tables 5-8, the largest conflict-free set: {each}", _AIRCRAFT, sets),
        Table("instances", "Every instance", _Instance._fields, instances, shown=False),
    ]
    return Findings(tables, {"times": partial(_draw_times, sets)}, _DIFFERENCES)


def _measure(name: str, seed: int) -> _Instance:
    family, aircraft = _SETS[name]
    run = partial(timed, generate(family, aircraft, seed=seed), seed=seed)
    # The paper solves RCP by Models 1 and 3, and RTP by Models 2 and 4.
    spec = "subliminal,divergence=" + ("false" if family == "rcp" else "true")
    (pairs, pairs_s), (exact, exact_s), (greedy, greedy_s) = (
        run(spec + more) for more in ("", ",objective=aircraft", ",method=greedy")
    )
    # Its Algorithms 1 and 2 go by the discriminant alone in both families.
    detection, _ = run("subliminal,divergence=false,least_change_node_limit=0")
    detected = detection.plan.details
    removals = len(greedy.plan.details["removed"])
    return _Instance(
        name,
        seed,
        len(detected["nominal_conflicts"]),
        len(detected["potential_conflicts"]),
        len(detected["already_in_loss"]),
        pairs.plan.details["separated_pairs"],
        int(pairs.status == "optimal"),
        pairs_s,
        pairs.plan.details["accelerated"],
        pairs.plan.details["decelerated"],
        pairs.plan.details["mean_deviation_pct"],
        exact.plan.details["conflict_free_aircraft"],
        int(exact.status == "optimal"),
        exact_s,
        aircraft - removals,
        greedy.plan.details["iterations"],
        removals,
        greedy_s,
        greedy.plan.details["mean_deviation_pct"],
    )


def _values(row: _Row, instances: Sequence[_Instance]) -> list[float]:
    return [getattr(instance, row.column) for instance in instances]


def _beside(
    name: str, title: str, rows: Sequence[_Row], sets: Mapping[str, Sequence[_Instance]]
) -> Table:
    lines: list[list[Cell]] = []
    for row in rows:
        ours = [round(row.summary(_values(row, some)), 3) for some in sets.values()]
        lines += [[row.label, "ours", *ours], [row.label, "paper", *row.published]]
    return Table(name, title, ["Figure", "Source", *sets], lines)


def _draw_times(sets: Mapping[str, Sequence[_Instance]], figure: "Figure") -> None:
    panels = {
        "Most separated pairs": _PAIRS_TIME,
        "Largest conflict-free set": _SET_TIME,
        "Greedy set": _GREEDY_TIME,
    }
    figure.set_size_inches(9, 4)
    grid = figure.subplots(1, len(panels), sharey=True)
    for axes, (title, row) in zip(grid, panels.items(), strict=True):
        times = [(name, time_s) for name, some in sets.items() for time_s in _values(row, some)]
        axes.plot(*zip(*times, strict=True), "o", ms=4, alpha=0.6, label="each of our instances")
        axes.plot(list(sets), row.published, "D", label="the paper's median (stopped at 300 s)")
        axes.set(title=title, yscale="log", xmargin=0.15)
    grid[0].set_ylabel("solve time (s)")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)


STUDIES = [Study("subliminal", "Cafieri and Rey's Tables 1-8: speed control on RCP and RTP", _run)]
