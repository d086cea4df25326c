"""How many aircraft each sector owned, over time."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from airspace.units import SECONDS_PER_HOUR, Floats, Ints
from simulator.results.result import Result


class Occupancy(NamedTuple):
    """From each time up to the next, there were so many aircraft. The last count is 0."""

    times_s: Floats
    counts: Ints

    @classmethod
    def of(cls, spans_s: Iterable[tuple[float, float]]) -> "Occupancy":
        edges_s = np.array(list(spans_s), dtype=float).reshape(-1, 2)
        # Rounded, so that one aircraft leaving as another comes does not count as two.
        times_s, place = np.unique(edges_s.round(6).ravel(), return_inverse=True)
        changes = np.bincount(place, np.tile([1, -1], len(edges_s)), len(times_s))
        return cls(times_s, changes.cumsum().astype(np.intp))

    @property
    def peak(self) -> int:
        return int(self.counts.max(initial=0))

    @property
    def peak_time_s(self) -> float:
        return float(self.times_s[self.counts.argmax()])

    @property
    def hours(self) -> float:
        return float(np.diff(self.times_s) @ self.counts[:-1]) / SECONDS_PER_HOUR

    def peaks(self, start_s: float, end_s: float, bins: int) -> Ints:
        """The greatest count in each of some equal stretches of time."""
        edges_s = np.linspace(start_s, end_s, bins + 1)[:-1]
        peaks = np.append(0, self.counts)[np.searchsorted(self.times_s, edges_s, side="right")]
        within = np.searchsorted(edges_s, self.times_s, side="right") - 1
        np.maximum.at(peaks, within.clip(0), self.counts)
        return np.asarray(peaks)


class SectorLoad(NamedTuple):
    sector: str | None
    """None stands for the time spent outside all sectors."""
    occupancy: Occupancy
    flights: int
    clearances: int
    losses: int
    """Pairs that lost separation with one of them in the sector's hands."""


def sector_loads(result: Result) -> Sequence[SectorLoad]:
    """Every sector that owned a flight, the busiest first."""
    spans: dict[str | None, list[tuple[float, float]]] = defaultdict(list)
    flights: dict[str | None, set[str]] = defaultdict(set)
    for callsign in result.trajectories:
        for sector, start_s, end_s in tenures(result, callsign):
            spans[sector].append((start_s, end_s))
            flights[sector].add(callsign)
    clearances = Counter(event.sector for event in result.events if event.kind == "clearance")
    involved = {
        (sector, loss.first, loss.second)
        for loss in result.losses
        for sector in (loss.first_sector, loss.second_sector)
    }
    losses = Counter(sector for sector, _, _ in involved)
    loads = [
        SectorLoad(name, Occupancy.of(held), len(flights[name]), clearances[name], losses[name])
        for name, held in spans.items()
    ]
    return sorted(loads, key=lambda load: (load.sector is None, -load.occupancy.hours))


def tenures(result: Result, callsign: str) -> Iterator[tuple[str | None, float, float]]:
    """A flight's owners, each with the times from and until which it had the flight."""
    owners = result.owners[callsign]
    ends_s = [*(visit.start_s for visit in owners[1:]), result.trajectories[callsign].end_s]
    for visit, end_s in zip(owners, ends_s, strict=False):
        yield visit.sector, visit.start_s, end_s


def time_span_s(result: Result) -> tuple[float, float]:
    """From the first entry or clearance to the last exit. It always has a length."""
    flown = result.trajectories.values()
    starts_s = [trajectory.start_s for trajectory in flown]
    starts_s += [event.time_s for event in result.events if event.kind != "announce"][:1]
    start_s = min(starts_s, default=0.0)
    return start_s, max([start_s + 1, *(trajectory.end_s for trajectory in flown)])
