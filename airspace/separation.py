"""Finds, in continuous time, where trajectories come closer than the separation minima."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np

from airspace import kernels
from airspace.kernels.tables import BOX_COLUMNS, ENCOUNTER_COLUMNS, END, FULL, LEAST_NM, WEST
from airspace.motion import enlarged
from airspace.predictions import PieceTable, as_array, as_table
from airspace.trajectory import Trajectory
from airspace.units import SAME_INSTANT_S, Floats, Ints

# Exactly the minimum is separated. These allow for rounding: 0.02 mm and 0.03 mm.
_ROUNDING_NM = 1e-8
_ROUNDING_FT = 1e-4
_FASTEST_NM_S = 1.0
_USUAL_ENCOUNTERS = 16
_USUAL_PIECES = 4
# A long run of many flights is searched a slot at a time, in which each covers little ground.
_SLOT_S = 600.0
_FEW_FLIGHTS = 30


@dataclass(frozen=True, slots=True)
class Minima:
    """Two aircraft are separated when they keep at least one of these distances."""

    horizontal_nm: float = 5.0
    vertical_ft: float = 1000.0

    def widened(self, margin_nm: float) -> "Minima":
        """The same, with a margin on the horizontal distance."""
        return Minima(self.horizontal_nm + margin_nm, self.vertical_ft)


class Encounter(NamedTuple):
    """One unbroken stretch of time in which two trajectories, by index, are not separated."""

    first: int
    second: int
    start_s: float
    end_s: float
    least_distance_nm: float
    least_time_s: float

    @property
    def inside_s(self) -> float:
        """The least distance's time, or just before if the encounter ends then.

        Under ideal dynamics the instant that ends it has a new level.
        """
        return max(self.start_s, min(self.least_time_s, self.end_s - SAME_INSTANT_S))


_BY_START = itemgetter(*map(Encounter._fields.index, ("start_s", "first", "second")))


class SeparationSearch:
    """A set of trajectories, to be searched between two times. Encounters are cut at those."""

    def __init__(
        self,
        trajectories: Sequence[Trajectory],
        start_s: float = -math.inf,
        end_s: float = math.inf,
    ) -> None:
        table = PieceTable(start_s, end_s, _USUAL_PIECES * len(trajectories))
        spans = as_array(map(table.add, trajectories))
        tolerances_ft = np.array([one.altitude_tolerance_ft for one in trajectories], dtype=float)
        self._hold(table, spans, tolerances_ft, end_s)

    @classmethod
    def in_table(cls, table: PieceTable, spans: Ints, tolerances_ft: Floats, end_s: float) -> Self:
        """The set whose pieces already stand in a table."""
        search = cls.__new__(cls)
        search._hold(table, spans, tolerances_ft, end_s)
        return search

    def _hold(self, table: PieceTable, spans: Ints, tolerances_ft: Floats, end_s: float) -> None:
        self.end_s = end_s
        self._table, self._spans, self._tolerances_ft = table, spans, tolerances_ft
        self._bounds: tuple[Floats, float] | None = None
        latest_s = table.rows.item(table.count - 1, END) if table.count else 0.0
        self._rounding_nm = _rounding_nm(latest_s)

    def _derived(self, spans: Ints, tolerances_ft: Floats, end_s: float) -> "SeparationSearch":
        search = object.__new__(SeparationSearch)
        search.end_s, search._table, search._spans = end_s, self._table, spans
        search._tolerances_ft, search._bounds = tolerances_ft, None
        search._rounding_nm = self._rounding_nm
        return search

    def pieces(self) -> tuple[Floats, Ints]:
        """Its table, and for each trajectory the first of its rows and the one after the last."""
        return self._table.rows, self._spans

    def known_of(self, index: int) -> tuple[Floats, float]:
        """The pieces of one trajectory, and the time up to which it has them."""
        first, last = self._spans[index].tolist()
        return self._table.rows[first:last], self._table.until_s

    def reaches(self, end_s: float) -> bool:
        """Whether the set knows its trajectories up to that time."""
        return end_s <= self._table.until_s

    def until(self, end_s: float) -> "SeparationSearch":
        """The same set, to be searched up to another time that it reaches."""
        return self._derived(self._spans, self._tolerances_ft, end_s)

    def replaced(self, trajectories: Mapping[int, Trajectory]) -> "SeparationSearch":
        """The same set, with other futures for the aircraft of these indices."""
        table, spans = self._table, self._spans.copy()
        for index, trajectory in trajectories.items():
            spans[index] = table.add(trajectory)
        search = self._derived(spans, self._tolerances_ft, self.end_s)
        if self._bounds:
            boxes, scale = self._bounds[0].copy(), self._bounds[1]
            for index in trajectories:
                one = slice(index, index + 1)
                scale = max(scale, self._bound(spans[one], boxes[one]))
            search._bounds = boxes, scale
        return search

    def part(self, chosen: Sequence[int]) -> "SeparationSearch":
        """The set of only these trajectories."""
        indices = np.array(chosen, dtype=np.intp)
        spans, tolerances_ft = self._spans.take(indices, 0), self._tolerances_ft.take(indices)
        part = self._derived(spans, tolerances_ft, self.end_s)
        if self._bounds:
            part._bounds = self._bounds[0].take(indices, 0), self._bounds[1]
        return part

    def encounters(
        self, minima: Minima, margin_nm: float = 0.0, among: Sequence[int] | None = None
    ) -> list[Encounter]:
        """Every encounter in the set, or `among` some of its indices, in order of its start."""
        if len(self._spans) < 2:
            return []
        boxes, scale = self._bounds or self._bound_all()
        if among is None:
            from_west = boxes[:, WEST].argsort()
        else:
            from_west = np.array(among, dtype=np.intp)[boxes[among, WEST].argsort()]
        found = np.empty((_USUAL_ENCOUNTERS + len(boxes), ENCOUNTER_COLUMNS))
        while True:
            count = kernels.searching.among(
                self._table.rows,
                self._spans,
                self._tolerances_ft,
                boxes,
                from_west,
                scale,
                minima.horizontal_nm + margin_nm - self._rounding_nm,
                minima.vertical_ft - _ROUNDING_FT,
                found,
                0,
            )
            if count != FULL:
                return _listed(found, count)
            found = enlarged(found, 0)

    def against(
        self, index: int, trajectory: Trajectory | None, minima: Minima, margin_nm: float = 0.0
    ) -> list[Encounter]:
        """The encounters of number `index`, or those that `trajectory` would have in its place."""
        if trajectory is None:
            own, tolerance_ft = self.known_of(index)[0], self._tolerances_ft.item(index)
        else:
            own, tolerance_ft = trajectory.rows, trajectory.altitude_tolerance_ft
        return _listed(*self._against(index, own, tolerance_ft, minima, margin_nm))

    def closest(
        self, index: int, own: Floats, minima: Minima, margin_nm: float
    ) -> Encounter | None:
        """The closest encounter that some pieces would have in the place of number `index`."""
        found, count = self._against(index, own, 0.0, minima, margin_nm)
        if not count:
            return None
        _, second, *times = found[found[:count, LEAST_NM].argmin() if count > 1 else 0].tolist()
        return Encounter(index, int(second), *times)

    def _against(
        self, index: int, own: Floats, tolerance_ft: float, minima: Minima, margin_nm: float
    ) -> tuple[Floats, int]:
        table = self._table
        boxes, scale = self._bounds or self._bound_all()
        found = np.empty((_USUAL_ENCOUNTERS, ENCOUNTER_COLUMNS))
        while True:
            count = kernels.searching.against(
                own,
                index,
                tolerance_ft,
                table.rows,
                self._spans,
                self._tolerances_ft,
                boxes,
                scale,
                table.since_s,
                self.end_s,
                minima.horizontal_nm + margin_nm - self._rounding_nm,
                minima.vertical_ft - _ROUNDING_FT,
                np.empty(BOX_COLUMNS),
                found,
                0,
            )
            if count != FULL:
                return found, count
            found = enlarged(found, 0)

    def is_cut(self, encounter: Encounter) -> bool:
        """Whether an encounter may go on after the end of the search."""
        return encounter.end_s >= self.end_s - SAME_INSTANT_S

    def followed(
        self, cut: Encounter, trial: Trajectory | None, minima: Minima, margin_nm: float
    ) -> Encounter | None:
        """A cut encounter to its own end, or None if the set does not know that far.

        Its first aircraft may be on a trial trajectory.
        """
        if self.end_s >= self._table.until_s:
            return None
        pair = self.part([cut.first, cut.second]).until(self._table.until_s)
        begun = [
            one for one in pair.against(0, trial, minima, margin_nm) if one.start_s < cut.end_s
        ]
        if not begun or pair.is_cut(begun[-1]):
            return None
        return begun[-1]._replace(first=cut.first, second=cut.second)

    def _bound_all(self) -> tuple[Floats, float]:
        boxes = np.empty((len(self._spans), BOX_COLUMNS))
        self._bounds = boxes, self._bound(self._spans, boxes)
        return self._bounds

    def _bound(self, spans: Ints, boxes: Floats) -> float:
        table = self._table
        return kernels.searching.bound_all(table.rows, spans, table.since_s, self.end_s, boxes)


def _rounding_nm(time_s: float) -> float:
    """At Unix times, one step of the clock moves an aircraft by more than the usual rounding."""
    return max(_ROUNDING_NM, math.ulp(time_s) * _FASTEST_NM_S)


def encounters_of_few(
    dossiers: Sequence[bytes], since_s: float, until_s: float, minima: Minima
) -> list[Encounter]:
    """Between two times, for flights with no tolerance. The work grows with their pairs."""
    limits = minima.horizontal_nm - _rounding_nm(until_s), minima.vertical_ft - _ROUNDING_FT
    table, found = as_table(dossiers), np.empty((_USUAL_ENCOUNTERS, ENCOUNTER_COLUMNS))
    while (count := kernels.watching.among_few(table, since_s, until_s, *limits, found)) == FULL:
        found = enlarged(found, 0)
    return _listed(found, count)


def completed(cut: Encounter, first: Trajectory, second: Trajectory, minima: Minima) -> Encounter:
    """An encounter that was cut at the end of a search, followed to its own end."""
    later = SeparationSearch([first, second], cut.end_s).encounters(minima)
    rest = [one._replace(first=cut.first, second=cut.second) for one in later[:1]]
    return _joined([cut, *rest])[0]


def all_encounters(trajectories: Sequence[Trajectory], minima: Minima) -> list[Encounter]:
    """Every encounter from the first entry to the last exit, in order of its start."""
    if len(trajectories) <= _FEW_FLIGHTS:
        return SeparationSearch(trajectories).encounters(minima)
    entries_s = np.array([one.start_s for one in trajectories])
    exits_s = np.array([one.end_s for one in trajectories])
    parts = []
    start_s = float(entries_s.min())
    while (remaining := exits_s > start_s).any():
        start_s = max(start_s, float(entries_s[remaining].min()))
        end_s = start_s + _SLOT_S
        flying = np.flatnonzero(remaining & (entries_s < end_s)).tolist()
        search = SeparationSearch([trajectories[index] for index in flying], start_s, end_s)
        for one in search.encounters(minima):
            parts.append(one._replace(first=flying[one.first], second=flying[one.second]))
        start_s = end_s
    return _joined(parts)


def closest_encounters(
    trajectories: Sequence[Trajectory], within: Minima
) -> dict[tuple[int, int], Encounter]:
    """The closest of each pair's encounters."""
    closest: dict[tuple[int, int], Encounter] = {}
    for met in all_encounters(trajectories, within):
        pair = met.first, met.second
        if pair not in closest or met.least_distance_nm < closest[pair].least_distance_nm:
            closest[pair] = met
    return closest


def level_overlap_s(
    first: Trajectory, second: Trajectory, minima: Minima, start_s: float, end_s: float
) -> tuple[float, float] | None:
    """The first and last time in [start_s, end_s] without vertical separation, if there is any."""
    tolerance_ft = max(first.altitude_tolerance_ft, second.altitude_tolerance_ft)
    height_ft = minima.vertical_ft - _ROUNDING_FT - tolerance_ft
    earliest_s, latest_s = kernels.searching.level_overlap(
        first.rows, second.rows, start_s, end_s, height_ft
    )
    return (earliest_s, latest_s) if latest_s > earliest_s else None


def _listed(found: Floats, count: int) -> list[Encounter]:
    if not count:
        return []
    encounters = []
    for first, second, start_s, end_s, least_nm, least_s in found[:count].tolist():
        values = int(first), int(second), start_s, end_s, least_nm, least_s
        encounters.append(tuple.__new__(Encounter, values))
    encounters.sort(key=_BY_START)
    return encounters


def _joined(parts: Sequence[Encounter]) -> list[Encounter]:
    """Joins the parts of an encounter that spans several searches."""
    joined: list[Encounter] = []
    for part in sorted(parts):
        last = joined[-1] if joined else None
        same_pair = last and (last.first, last.second) == (part.first, part.second)
        if last and same_pair and part.start_s <= last.end_s + SAME_INSTANT_S:
            closer = part if part.least_distance_nm < last.least_distance_nm else last
            joined[-1] = closer._replace(start_s=last.start_s, end_s=max(last.end_s, part.end_s))
        else:
            joined.append(part)
    return sorted(joined, key=_BY_START)
