"""The figures of a result, by name."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from scenarios import InputError
from scenarios.text.messages import listed, nearest
from simulator.output.files import check_output, staged
from simulator.output.style import Drawing, styled_figure, write_figure
from simulator.output.wall_clock import start_of
from simulator.plots.histories import draw_distance, draw_loads, draw_profiles
from simulator.plots.inputs import Source, StudySummary, opened
from simulator.plots.plan_view import draw_map
from simulator.plots.study import study_drawings
from simulator.results.metering.spacing_plot import draw_crossings
from simulator.results.monitor import by_severity
from simulator.results.result import Result

SUFFIXES = (".png", ".svg", ".pdf")

_PRINT_DPI = 300


class Unavailable(NamedTuple):
    why: str


def plot(
    source: Source,
    figure: str,
    path: str | Path | None = None,
    *,
    flights: Sequence[str] = (),
) -> Figure:
    """One figure of a run, a study or the folder of either, which is also saved if `path` is given.

    A run has `map`, `profile`, `distance`, `load` and `crossings`. `flights` names the callsigns
    that the first three show. A study has `comparison` and `sweep`. Raises InputError.
    """
    if path is not None:
        _check_path(Path(path))
    drawn = styled_figure(_chosen(_drawings(source, flights), figure))
    if path is not None:
        _save({Path(path).name: drawn}, Path(path).parent)
    return drawn


def plot_all(
    source: Path, names: Sequence[str], folder: Path, suffix: str, flights: Sequence[str]
) -> list[Path]:
    """Saves the named figures, or with no names all that the source has."""
    _check_path(folder / f"figure{suffix}")
    offered = _drawings(source, flights)
    names = names or [name for name, one in offered.items() if not isinstance(one, Unavailable)]
    figures = {name + suffix: styled_figure(_chosen(offered, name)) for name in names}
    _save(figures, folder)
    return [folder / name for name in figures]


def study_figures(summary: StudySummary) -> dict[str, Drawing]:
    """The comparison, and then one figure for each swept key: sweep, sweep-2 and so on."""
    drawings = {"comparison": study_drawings(summary)["comparison"]}
    for number, (key, values) in enumerate(summary["sweeps"].items(), start=1):
        along_key = study_drawings({**summary, "sweeps": {key: values}})
        drawings["sweep" if number == 1 else f"sweep-{number}"] = along_key["sweep"]
    return drawings


def _check_path(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(path, f"the name of a figure must end in one of {listed(SUFFIXES)}")
    check_output(path)


def _save(figures: Mapping[str, Figure], folder: Path) -> None:
    with staged(folder) as stage:
        for name, figure in figures.items():
            write_figure(figure, stage / name, _PRINT_DPI)


def _chosen(offered: Mapping[str, Drawing | Unavailable], name: str) -> Drawing:
    if name not in offered:
        raise InputError(name, f"there is no such figure; there are {listed(offered)}")
    if isinstance(drawing := offered[name], Unavailable):
        raise InputError(name, drawing.why)
    return drawing


def _drawings(source: Source, flights: Sequence[str]) -> Mapping[str, Drawing | Unavailable]:
    content = opened(source)
    if isinstance(content, Result):
        return _of_run(content, flights)
    if flights:
        raise InputError("flights", "a study keeps none; fly one of its runs again with --out DIR")
    drawings = study_figures(content)
    return (
        drawings if content["sweeps"] else {**drawings, "sweep": Unavailable("the study has none")}
    )


def _of_run(result: Result, flights: Sequence[str]) -> Mapping[str, Drawing | Unavailable]:
    flights = list(dict.fromkeys([flights] if isinstance(flights, str) else flights))
    for name in flights:
        if name not in result.trajectories:
            close = nearest(name, result.trajectories)
            hint = f"; did you mean {close}?" if close else ""
            raise InputError(name, f"the run has no such flight{hint}")
    telling = _most_telling(result, flights)
    empty = None if result.flights else Unavailable("no flight has entered yet")
    gates, start_utc = result._map.gates, start_of(result.summary)
    return {
        "map": partial(draw_map, result, flights),
        "profile": empty or partial(draw_profiles, result, flights or telling),
        "distance": _why_no_pair(result, telling) or partial(draw_distance, result, telling),
        "load": empty or partial(draw_loads, result),
        "crossings": partial(draw_crossings, gates, result.crossings, start_utc=start_utc)
        if gates
        else Unavailable("the scenario has no metering restriction"),
    }


def _most_telling(result: Result, flights: Sequence[str]) -> Sequence[str]:
    """The pair of the closest loss, or else of the first conflict, among those with `flights`."""
    if len(flights) > 1:
        return flights
    losses = sorted(result.losses, key=by_severity)
    pairs = chain(
        ((loss.first, loss.second) for loss in losses),
        ((one.callsign or "", one.other_callsign or "") for one in result.events if one.case),
        [tuple(result.trajectories)] if len(result.trajectories) == 2 else [],
    )
    for pair in pairs:
        if set(flights) <= set(pair) <= result.trajectories.keys():
            return pair
    return flights or list(result.trajectories)[:1]


def _why_no_pair(result: Result, callsigns: Sequence[str]) -> Unavailable | None:
    if len(callsigns) != 2:
        return Unavailable("name two flights, as in --flight A --flight B")
    first, second = (result.trajectories[name] for name in callsigns)
    if max(first.start_s, second.start_s) >= min(first.end_s, second.end_s):
        return Unavailable(f"{' and '.join(callsigns)} were never in the air together")
    return None
