"""In a worker: how near each pair of a run came to the event, and what had struck it."""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from airspace.separation import Encounter, Minima, SeparationSearch, closest_encounters
from airspace.trajectory import Trajectory
from scenarios.world import World
from simulator.core.causes import OUTAGES
from simulator.core.draws import Draws
from simulator.core.setup import Setup
from simulator.montecarlo.rare.altimetry import HeightError
from simulator.montecarlo.rare.unmet import ROUNDING_FT, Pair, gaps_ft, unmet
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
_PAIRS_OF_A_RANKING = 16
_FEW_FLIGHTS = 30
_ANYWHERE_NM, _ANY_HEIGHT_FT = 1e6, 1e9
# Among many flights, pairs further apart than this many minima are not followed.
_REACH_ON_A_LEVEL, _REACH_ACROSS_LEVELS = 12, 3
_WIDEST_LEVEL_FT = 1000.0
_DEVIATIONS_BRIDGED = 30
_LEAST_MARGIN_NM = 1e-9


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
        limit_nm = setup.world.minima.horizontal_nm
        passings = _towards_losses(trajectories, setup.world.minima)
    else:
        limit_nm, passings = 0.0, _CloseCalls(event, setup, callsigns, trajectories).passings()
    struck = draws.causes.struck()
    approaches = []
    for passing in _reported(passings, callsigns, setup.world, limit_nm):
        pair = sorted(callsigns[index] for index in passing.pair)
        cause = _cause(pair, passing.across_levels, struck, result)
        # A generator gives the same callsign to another flight in each run.
        first, second = ("", "") if drawn else pair
        margin_nm = float(f"{passing.margin_nm:.8g}")
        approaches.append(
            Approach(first, second, cause, margin_nm, passing.chance, passing.ceiling)
        )
    gradual = drawn or bool(draws.sources - {*_CAUSES, _ALTIMETRY})
    causes = draws.causes
    return Findings(causes.likelihood_ratio(), gradual, tuple(approaches), causes.strokes())


def _towards_losses(trajectories: Sequence[Trajectory], minima: Minima) -> Iterator[_Passing]:
    for pair in closest_encounters(trajectories, minima):
        yield _Passing(pair, False, 0.0, 1.0)
    limit_nm, limit_ft = minima.horizontal_nm, minima.vertical_ft
    reach_nm = _reach_nm(trajectories, _REACH_ON_A_LEVEL * limit_nm)
    for pair, met in closest_encounters(trajectories, Minima(reach_nm, limit_ft)).items():
        yield _passing(pair, False, met.least_distance_nm - limit_nm, 0.0, 1.0)
    for pair, distance_nm, gap_ft, late_nm in unmet(trajectories, minima, reach_nm):
        beyond = max(0.0, distance_nm / limit_nm - 1) + max(0.0, gap_ft / limit_ft - 1)
        yield _passing(pair, False, beyond * limit_nm + late_nm, 0.0, 1.0)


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
        flown = self._flown
        unit_nm = max(self._minima.horizontal_nm, self._size.horizontal_nm)
        reach_nm = _reach_nm(flown, _REACH_ON_A_LEVEL * unit_nm)
        nearby = on_a_level = closest_encounters(flown, Minima(reach_nm, self._level_ft))
        if sd_ft := self._errors.altimetry_sd_ft:
            across_nm = _reach_nm(flown, _REACH_ACROSS_LEVELS * unit_nm)
            height_ft = self._level_ft + _DEVIATIONS_BRIDGED * sd_ft
            nearby = on_a_level | closest_encounters(flown, Minima(across_nm, height_ft))
        for pair, met in nearby.items():
            yield from self._of_pair(pair, met, on_a_level.get(pair))
        for one in unmet(flown, Minima(unit_nm, self._level_ft), reach_nm):
            yield self._on_a_level(one.pair, one.distance_nm + one.late_nm, one.gap_ft, 0.0)

    def _of_pair(self, pair: Pair, met: Encounter, level: Encounter | None) -> Iterator[_Passing]:
        first, second = (self._flown[index] for index in pair)
        error, height_ft = self._height_error(pair), self._size.vertical_ft
        may_overlap = met.least_distance_nm < 2 * self._size.horizontal_nm
        spans = self._overlaps(first, second) if may_overlap else []
        ranges_ft = [gap for span in spans for gap in gaps_ft(first, second, span)]
        chance = error.bridges(ranges_ft, height_ft)
        within_ft = self._level_ft - ROUNDING_FT
        if level:
            shared = any(least < within_ft and most > -within_ft for least, most in ranges_ft)
            gap_ft = _gap_ft(first, second, level)
            yield self._on_a_level(pair, level.least_distance_nm, gap_ft, chance * shared)
            if shared:
                return
        gap_ft = _gap_ft(first, second, met)
        if chance or gap_ft >= within_ft:
            ceiling = error.bridges([(max(gap_ft, within_ft),) * 2], height_ft)
            if chance or ceiling:
                yield _passing(pair, True, met.least_distance_nm, chance, ceiling)

    def _on_a_level(self, pair: Pair, distance_nm: float, gap_ft: float, chance: float) -> _Passing:
        width_nm, height_ft = self._size.horizontal_nm, self._size.vertical_ft
        margin_nm = math.hypot(distance_nm, gap_ft * width_nm / height_ft)
        ceiling = self._height_error(pair).bridges([(0.0, 0.0)], height_ft)
        return _passing(pair, False, margin_nm, chance, ceiling)

    def _height_error(self, pair: Pair) -> HeightError:
        altimeters = sum(self._altimeters[index] for index in pair)
        laplace = self._errors.tails == "laplace"
        return HeightError(self._errors.altimetry_sd_ft, laplace, altimeters)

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


def _gap_ft(first: Trajectory, second: Trajectory, met: Encounter) -> float:
    time_s = met.least_time_s
    return abs(first.state_at(time_s).altitude_ft - second.state_at(time_s).altitude_ft)


def _reported(
    passings: Iterable[_Passing], callsigns: Sequence[str], world: World, limit_nm: float
) -> list[_Passing]:
    """All that add to the risk, the nearest of the rest, and those that the nearest could hide.

    On a level these are the ones that have lost the most of their planned distance, which steady
    pairs never do. Across levels they are the ones with the least height to bridge.
    """

    def share_left(one: _Passing) -> tuple[float, ...]:
        first, second = (callsigns[index] for index in one.pair)
        far_nm = _REACH_ON_A_LEVEL * world.minima.horizontal_nm
        planned_nm = world.planned_distances_nm.get((first, second), far_nm)
        return (one.margin_nm / max(_LEAST_MARGIN_NM, planned_nm - limit_nm),)

    def least_height(one: _Passing) -> tuple[float, ...]:
        return -round(math.log10(one.ceiling)), one.margin_nm

    best: dict[tuple[Pair, bool], _Passing] = {}
    for one in sorted(passings, key=lambda one: (not one.chance, one.margin_nm)):
        best.setdefault((one.pair, one.across_levels), one)
    kept = [one for one in best.values() if one.chance]
    for across_levels, ranking in ((False, share_left), (True, least_height)):
        rest = [
            one for one in best.values() if not one.chance and one.across_levels == across_levels
        ]
        kept += rest[:_PAIRS_OF_A_RANKING]
        kept += heapq.nsmallest(_PAIRS_OF_A_RANKING, rest[_PAIRS_OF_A_RANKING:], key=ranking)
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
