"""The report of one run, or of two on one clock."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from airspace.surface import Globe
from simulator.core.collector import collecting_seldom
from simulator.output.formatting import miles
from simulator.output.wall_clock import WallClock
from simulator.plots.basemap import extent_around
from simulator.report.comparison import SIDES, Comparison, compare, miss_text
from simulator.report.rendering import Headline, render
from simulator.report.replay.backdrop import earth
from simulator.report.replay.conflicts import Opening, opening
from simulator.report.replay.data import Hindsight, packed_json, run_data
from simulator.report.replay.moments import LANES, Moment, moments
from simulator.results.monitor import by_severity
from simulator.results.result import Result
from simulator.results.sector_loads import Occupancy, SectorLoad, sector_loads, time_span_s

_MOST_ROWS = 100
_LOAD_BINS = 240


class _Run(NamedTuple):
    result: Result
    hindsight: Hindsight
    loads: Sequence[SectorLoad]
    timeline: Sequence[Moment]


@collecting_seldom
def run_page(result: Result, against: Result | None = None) -> str:
    """`against` must be of the same traffic."""
    results = [result, against] if against else [result]
    clock, minima = WallClock.of(result.summary), result._map.minima
    comparison = compare(result, against) if against else None
    differences = list(comparison.moments(minima)) if comparison else []
    runs = []
    for one in results:
        timeline = sorted([*moments(one, clock), *differences], key=lambda moment: moment.time_s)
        runs.append(_Run(one, Hindsight.of(one), sector_loads(one), timeline))
    starts_s, ends_s = zip(*map(time_span_s, results), strict=True)
    span_s = min(starts_s), max(ends_s)
    used = {moment.lane for run in runs for moment in run.timeline}
    return render(
        "run.html",
        summary=result.summary,
        minima=minima,
        runs=[
            {"side": side if against else "", **_tables(run, results, span_s)}
            for side, run in zip(SIDES, runs, strict=False)
        ],
        geographic=isinstance(result._map.surface, Globe),
        comparison=comparison,
        miss_text=miss_text,
        most_rows=_MOST_ROWS,
        clock=clock,
        span_s=span_s,
        lanes={lane: label for lane, label in LANES.items() if lane in used or lane == "loss"},
        data=packed_json(_replay(runs, comparison, clock, span_s)),
    )


def _replay(
    runs: Sequence[_Run],
    comparison: Comparison | None,
    clock: WallClock,
    span_s: tuple[float, float],
) -> dict[str, Any]:
    first = runs[0].result
    ways = [one for run in runs for one in (run.result.trajectories, run.result.planned)]
    trajectories = dict.fromkeys(one for by_callsign in ways for one in by_callsign.values())
    extent = extent_around(trajectories, first._map.minima.horizontal_nm)
    # A sector has one colour in both runs.
    sectors = list(dict.fromkeys(load.sector for run in runs for load in run.loads if load.sector))
    start = _first_difference(comparison) or opening(first, runs[0].hindsight.calls)
    return {
        "span": [round(time_s, 3) for time_s in span_s],
        "epoch": clock.epoch_s,
        "opening": {"time": start.time_s, "callsigns": start.callsigns, "lane": start.lane},
        **earth(first, extent),
        "runs": [
            run_data(
                result, hindsight, sectors=sectors, timeline=timeline, extent=extent, span_s=span_s
            )
            for result, hindsight, _, timeline in runs
        ],
    }


def _first_difference(comparison: Comparison | None) -> Opening | None:
    """The closest loss that only one run has, or else the closest that differs."""
    if comparison and comparison.losses:
        loss = min(
            comparison.losses, key=lambda one: all(miss and miss.lost for miss in one.misses)
        )
        return Opening(loss.time_s, (loss.first, loss.second), "difference")
    return None


def _tables(run: _Run, results: Sequence[Result], span_s: tuple[float, float]) -> dict[str, Any]:
    result = run.result
    worst = sorted(result.losses, key=by_severity)[:_MOST_ROWS]
    return {
        "summary": result.summary,
        "minima": result._map.minima,
        "headlines": {figure.label: figure for figure in headlines(result, results)},
        "loads": [(load, _skyline(load.occupancy, span_s)) for load in run.loads],
        "load_box": (_LOAD_BINS, max((load.occupancy.peak for load in run.loads), default=1)),
        "worst": sorted(worst, key=lambda loss: loss.start_s),
        "loss_count": len(result.losses),
        "figures": list(_flattened(result.summary)),
    }


def headlines(result: Result, beside: Sequence[Result] = ()) -> Iterator[Headline]:
    """Collisions are named only if there are any, here or in a run that stands `beside` it."""
    summary = result.summary
    losses, least_nm = summary["losses_of_separation"], summary["min_separation_nm"]
    yield Headline("Losses of separation", f"{losses:,}", _loss_remark(summary), losses > 0)
    if least_nm is None:
        yield Headline("Least separation", "–", "no two shared a level")
    else:
        yield Headline("Least separation", miles(least_nm, result._map.minima.horizontal_nm))
    if "collisions" in summary and any(one.summary.get("collisions") for one in (result, *beside)):
        yield Headline("Collisions", f"{summary['collisions']:,}", "", summary["collisions"] > 0)
    unfinished = summary["flights"] - summary["flights_completed"]
    remark = f"{unfinished:,} not completed" if unfinished else f"{summary['flight_hours']:,.1f} h"
    yield Headline("Flights", f"{summary['flights']:,}", f"({remark})")
    remark = f"({missed:,} missed)" if (missed := summary.get("missed_clearances")) else ""
    yield Headline("Clearances", f"{summary['clearances']:,}", remark)
    yield Headline("Handoffs", f"{summary['handoffs']:,}")
    yield Headline("Extra distance", f"{summary['extra_distance_pct']:z.3f}%")
    yield Headline("Mean delay", f"{summary['mean_delay_s']:z,.1f} s")
    if (extra_pct := summary.get("extra_fuel_pct")) is not None:
        known = summary["flights_with_fuel"]
        remark = f"({known:,} of known type)" if known < summary["flights"] else ""
        yield Headline("Extra fuel", f"{extra_pct:z.3f}%", remark)
    if (misses := summary.get("exit_level_misses")) is not None:
        changes = summary["entry_level_changes"]
        remark = f"({changes:,} changed at entry)" if changes else ""
        yield Headline("Exit levels missed", f"{misses:,}", remark)
    if summary["metering"]:
        violations = summary["metering_violations"]
        remark = f"(of {len(result.crossings):,})"
        yield Headline("Metering violations", f"{violations:,}", remark, violations > 0)
    failures = summary["controller_failures"]
    yield Headline("Controller failures", f"{failures:,}", alarming=failures > 0)


def _loss_remark(summary: Mapping[str, Any]) -> str:
    """Which of the losses a controller cannot answer for."""
    losses = summary["losses_of_separation"]
    counts = {
        "in no sector": losses - summary.get("losses_under_control", losses),
        "at entry": summary["losses_at_entry"],
    }
    parts = [f"{count:,} {what}" for what, count in counts.items() if count]
    return f"({', '.join(parts)})" if parts else ""


def _skyline(occupancy: Occupancy, span_s: tuple[float, float]) -> str:
    """An SVG path, one unit wide for each bin and one unit high for each aircraft."""
    peaks = occupancy.peaks(*span_s, _LOAD_BINS).tolist()
    return "M0 0" + "".join(f"V{-peak}h1" for peak in peaks) + "V0z"


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value if isinstance(value, str) else json.dumps(value)
