"""The report of one run."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from simulator.output.formatting import miles
from simulator.report.moments import LANES, moments
from simulator.report.rendering import Headline, render
from simulator.report.replay_data import replay_data
from simulator.results.monitor import by_severity
from simulator.results.result import Result
from simulator.results.sector_loads import Occupancy, sector_loads, time_span_s

_MOST_LOSSES = 100
_LOAD_BINS = 240


def run_page(result: Result) -> str:
    loads, timeline, span_s = sector_loads(result), moments(result), time_span_s(result)
    counts = Counter(moment.lane for moment in timeline)
    closest = sorted(result.losses, key=by_severity)[:_MOST_LOSSES]
    return render(
        "run.html",
        summary=result.summary,
        minima=result._map.minima,
        headlines=list(headlines(result)),
        lanes=[
            (lane, label, counts[lane])
            for lane, label in LANES.items()
            if counts[lane] or lane != "alert"
        ],
        loads=[(load, _skyline(load.occupancy, span_s)) for load in loads],
        load_box=(_LOAD_BINS, max((load.occupancy.peak for load in loads), default=1)),
        span_s=span_s,
        closest=sorted(closest, key=lambda loss: loss.start_s),
        loss_count=len(result.losses),
        figures=list(_flattened(result.summary)),
        data=replay_data(result, [load.sector for load in loads if load.sector], timeline),
    )


def headlines(result: Result) -> Iterator[Headline]:
    summary = result.summary
    losses, least_nm = summary["losses_of_separation"], summary["min_separation_nm"]
    remark = f"({at_entry:,} at entry)" if (at_entry := summary["losses_at_entry"]) else ""
    yield Headline("Losses of separation", f"{losses:,}", remark, losses > 0)
    if least_nm is None:
        yield Headline("Least separation", "–", "no two shared a level")
    else:
        yield Headline("Least separation", miles(least_nm, result._map.minima.horizontal_nm))
    if summary.get("collisions"):
        yield Headline("Collisions", f"{summary['collisions']:,}", alarming=True)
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
        remark = f"(of {known:,} with a known type)" if known < summary["flights"] else ""
        yield Headline("Extra fuel", f"{extra_pct:z.3f}%", remark)
    if (misses := summary.get("exit_level_misses")) is not None:
        remark = f"({summary['entry_level_changes']:,} changed at entry)"
        yield Headline("Exit levels missed", f"{misses:,}", remark)
    if summary["metering"]:
        violations = summary["metering_violations"]
        remark = f"(of {len(result.crossings):,})"
        yield Headline("Metering violations", f"{violations:,}", remark, violations > 0)
    failures = summary["controller_failures"]
    yield Headline("Controller failures", f"{failures:,}", alarming=failures > 0)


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
