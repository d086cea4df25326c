"""In a worker: how near each pair of a run came to the event, and what had struck it."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from airspace.separation import Encounter, Minima, SeparationSearch, all_encounters
from airspace.trajectory import Trajectory
from simulator.core.causes import OUTAGES
from simulator.core.draws import Draws
from simulator.core.setup import Setup
from simulator.montecarlo.rare.altimetry import HeightError
from simulator.montecarlo.runs import Approach, Findings
from simulator.results.collisions import NEAR_COLLISION, Span, overlap_spans
from simulator.results.result import Result

_CAUSES = {
    "miss": "missed call",
    "bust": "level bust",
    "ra-ignored": "ignored RA",
    "radio": "radio outage",
    "blind": "surveillance outage",
}
_NO_SUDDEN_CAUSE = "gradual errors"
_ALTIMETRY = "altimetry"
_MOST_PAIRS = 32
_FEW_FLIGHTS = 30
_ANYWHERE_NM, _ANY_HEIGHT_FT = 1e6, 1e9
# Among many flights, pairs further apart than this many minima are not followed.
_REACH_ON_A_LEVEL, _REACH_ACROSS_LEVELS = 12, 3
_WIDEST_LEVEL_FT = 1000.0
_ROUNDING_FT = 1e-3
_DEVIATIONS_BRIDGED = 30
_LEAST_MARGIN_NM = 1e-9

Pair = tuple[int, int]


class _Passing(NamedTuple):
    pair: Pair
    across_levels: bool
    margin_nm: float
    chance: float
    ceiling: float = 1.0


def findings(event: str, setup: Setup, draws: Draws, result: Result, *, drawn: bool) -> Findings:
    """`drawn` says that a generator has made the traffic."""
    callsigns, trajectories = list(result.trajectories), list(result.trajectories.values())
    if event == "loss":
        passings = list(_towards_losses(trajectories, setup.world.minima))
    else:
        passings = list(_CloseCalls(event, setup, callsigns, trajectories).passings())
    struck = draws.causes.struck()
    approaches = []
    for passing in _nearest(passings):
        pair = sorted(callsigns[index] for index in passing.pair)
        cause = _cause(pair, passing.across_levels, struck, result)
        # A generator gives the same callsign to another flight in each run.
        first, second = ("", "") if drawn else pair
        margin_nm = float(f"{passing.margin_nm:.8g}")
        approaches.append(
            Approach(first, second, cause, margin_nm, passing.chance, passing.ceiling)
        )
    gradual = drawn or bool(draws.sources - {*_CAUSES, _ALTIMETRY})
    return Findings(draws.causes.likelihood_ratio(), gradual, tuple(approaches))


def _towards_losses(trajectories: Sequence[Trajectory], minima: Minima) -> Iterator[_Passing]:
    lost = _closest(trajectories, minima)
    for pair in lost:
        yield _Passing(pair, False, 0.0, 1.0)
    reach_nm = _reach_nm(trajectories, _REACH_ON_A_LEVEL * minima.horizontal_nm)
    for pair, met in _closest(trajectories, Minima(reach_nm, minima.vertical_ft)).items():
        if pair not in lost:
            margin_nm = max(_LEAST_MARGIN_NM, met.least_distance_nm - minima.horizontal_nm)
            yield _Passing(pair, False, margin_nm, 0.0)


class _CloseCalls:
    """A pair comes to one on a shared level, or across levels by its altimeters alone."""

    def __init__(
        self, event: str, setup: Setup, callsigns: Sequence[str], flown: Sequence[Trajectory]
    ) -> None:
        scenario, self._errors, self._minima = setup.scenario, setup.errors, setup.world.minima
        self._boxes = event == "collision"
        box = Minima(scenario.collision_box_nm, scenario.collision_box_ft)
        self._size = box if self._boxes else NEAR_COLLISION
        # Without a recording's altitude tolerance, which is more than the whole height.
        self._flown = [Trajectory(one.rows) if one.altitude_tolerance_ft else one for one in flown]
        recorded = {one.plan.callsign for one in setup.world.flights if one.recorded}
        self._altimeters = [callsign not in recorded for callsign in callsigns]
        level_ft = min(self._minima.vertical_ft, _WIDEST_LEVEL_FT)
        self._level_ft = max(level_ft, 2 * self._size.vertical_ft)

    def passings(self) -> Iterator[_Passing]:
        unit_nm = max(self._minima.horizontal_nm, self._size.horizontal_nm)
        reach_nm = _reach_nm(self._flown, _REACH_ON_A_LEVEL * unit_nm)
        nearby = on_a_level = _closest(self._flown, Minima(reach_nm, self._level_ft))
        if sd_ft := self._errors.altimetry_sd_ft:
            reach_nm = _reach_nm(self._flown, _REACH_ACROSS_LEVELS * unit_nm)
            height_ft = self._level_ft + _DEVIATIONS_BRIDGED * sd_ft
            nearby = on_a_level | _closest(self._flown, Minima(reach_nm, height_ft))
        for pair, met in nearby.items():
            yield from self._of_pair(pair, met, on_a_level.get(pair))

    def _of_pair(self, pair: Pair, met: Encounter, level: Encounter | None) -> Iterator[_Passing]:
        first, second = (self._flown[index] for index in pair)
        altimeters = sum(self._altimeters[index] for index in pair)
        laplace = self._errors.tails == "laplace"
        error = HeightError(self._errors.altimetry_sd_ft, laplace, altimeters)
        width_nm, height_ft = self._size.horizontal_nm, self._size.vertical_ft
        spans = self._overlaps(first, second) if met.least_distance_nm < 2 * width_nm else []
        gaps_ft = [gap for span in spans for gap in _gaps_ft(first, second, span)]
        chance = error.bridges(gaps_ft, height_ft)
        within_ft = self._level_ft - _ROUNDING_FT
        if level:
            shared = any(least < within_ft and most > -within_ft for least, most in gaps_ft)
            gap_nm = _gap_ft(first, second, level) * width_nm / height_ft
            distance_nm = math.hypot(level.least_distance_nm, gap_nm)
            ceiling = error.bridges([(0.0, 0.0)], height_ft)
            yield _passing(pair, False, distance_nm, chance * shared, ceiling)
            if shared:
                return
        gap_ft = _gap_ft(first, second, met)
        if chance or gap_ft >= within_ft:
            ceiling = error.bridges([(max(gap_ft, within_ft),) * 2], height_ft)
            if chance or ceiling:
                yield _passing(pair, True, met.least_distance_nm, chance, ceiling)

    def _overlaps(self, first: Trajectory, second: Trajectory) -> list[Span]:
        if self._boxes:
            return overlap_spans(first, second, self._size.horizontal_nm)
        column = Minima(self._size.horizontal_nm, _ANY_HEIGHT_FT)
        return [
            (met.start_s, met.end_s) for met in SeparationSearch([first, second]).encounters(column)
        ]


def _passing(
    pair: Pair, across_levels: bool, distance_nm: float, chance: float, ceiling: float
) -> _Passing:
    # Coming any closer could no more than double its chance.
    arrived = chance > 0 and chance >= ceiling / 2
    margin_nm = 0.0 if arrived else max(_LEAST_MARGIN_NM, distance_nm)
    return _Passing(pair, across_levels, margin_nm, chance, max(chance, ceiling))


def _reach_nm(trajectories: Sequence[Trajectory], among_many_nm: float) -> float:
    return _ANYWHERE_NM if len(trajectories) <= _FEW_FLIGHTS else among_many_nm


def _closest(trajectories: Sequence[Trajectory], within: Minima) -> dict[Pair, Encounter]:
    closest: dict[Pair, Encounter] = {}
    for met in all_encounters(trajectories, within):
        pair = met.first, met.second
        if pair not in closest or met.least_distance_nm < closest[pair].least_distance_nm:
            closest[pair] = met
    return closest


def _gap_ft(first: Trajectory, second: Trajectory, met: Encounter) -> float:
    time_s = met.least_time_s
    return abs(first.state_at(time_s).altitude_ft - second.state_at(time_s).altitude_ft)


def _gaps_ft(first: Trajectory, second: Trajectory, span: Span) -> Iterator[tuple[float, float]]:
    """The ranges through which the difference of their indicated altitudes goes, piece by piece."""
    time_s, end_s = span
    while time_s < end_s:
        one, other = first.piece_at(time_s), second.piece_at(time_s)
        until_s = min([end_s, *(piece.end_s for piece in (one, other) if piece.end_s > time_s)])
        before, after = (
            one.state_at(at_s).altitude_ft - other.state_at(at_s).altitude_ft
            for at_s in (time_s, until_s)
        )
        yield min(before, after), max(before, after)
        time_s = until_s


def _nearest(passings: Sequence[_Passing]) -> list[_Passing]:
    """All that add to the risk, and the nearest of the rest."""
    kept = [one for one in passings if one.chance]
    for across_levels in (False, True):
        rest = (one for one in passings if not one.chance and one.across_levels == across_levels)
        kept += heapq.nsmallest(_MOST_PAIRS, rest, key=lambda one: one.margin_nm)
    return kept


def _cause(
    pair: Sequence[str], across_levels: bool, struck: Counter[tuple[str, str]], result: Result
) -> str:
    """Names what struck either flight, or a sector that had either."""
    counts: Counter[str] = Counter()
    for (source, subject), count in struck.items():
        if source in OUTAGES:
            sector = subject.rpartition("/")[0]
            if any(visit.sector == sector for name in pair for visit in result.owners[name]):
                counts[source] += count
        elif subject in pair:
            counts[source] += count
    names = [
        _CAUSES.get(source, source) + (f" (x{count})" if count > 1 else "")
        for source, count in sorted(counts.items())
    ]
    return ", ".join(names + [_ALTIMETRY] * across_levels) or _NO_SUDDEN_CAUSE
