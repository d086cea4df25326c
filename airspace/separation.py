"""Finds, in continuous time, where trajectories come closer than the separation minima."""

import functools
import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from airspace.trajectory import END, Trajectory, stacked
from airspace.units import Floats

# Exactly the minimum is separated. These allow for rounding: 0.02 mm and 0.03 mm.
_ROUNDING_NM = 1e-8
_ROUNDING_FT = 1e-4
_FASTEST_NM_S = 1.0
_SAME_INSTANT_S = 1e-6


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


class SeparationSearch:
    """A set of trajectories, ready to be searched between two times."""

    def __init__(
        self,
        trajectories: Sequence[Trajectory],
        start_s: float = -math.inf,
        end_s: float = math.inf,
    ) -> None:
        self._rows, self._index = stacked(trajectories)
        self._tolerances_ft = np.array([one.altitude_tolerance_ft for one in trajectories])
        self._window_s = (float(start_s), float(end_s))
        self._discs: Floats | None = None
        # At Unix times, one step of the clock moves an aircraft by more than the usual rounding.
        clock_step_s = math.ulp(self._rows.item(-1, END)) if len(self._rows) else 0.0
        self._rounding_nm = max(_ROUNDING_NM, clock_step_s * _FASTEST_NM_S)

    def until(self, end_s: float) -> "SeparationSearch":
        """The same set, to be searched up to another time."""
        search = copy(self)
        search._window_s, search._discs = (self._window_s[0], float(end_s)), None
        return search

    def replaced(self, trajectories: Mapping[int, Trajectory]) -> "SeparationSearch":
        """The same set, with other futures for the aircraft of these indices."""
        search = copy(self)
        if trajectories:
            rows, order = stacked(trajectories.values())
            indices = np.fromiter(trajectories, np.intp)
            kept = np.ones(len(self._tolerances_ft), dtype=bool)
            kept[indices] = False
            kept = kept[self._index]
            search._rows = np.concatenate([self._rows.compress(kept, axis=0), rows])
            search._index = np.concatenate([self._index[kept], indices[order]])
            search._discs = None
        return search

    def encounters(self, minima: Minima, *, whole: bool = False) -> list[Encounter]:
        """Every encounter in the set, in order of its start.

        One that outlasts the search is cut at its end, unless it is wanted `whole`.
        """
        radius_nm = minima.horizontal_nm - self._rounding_nm
        heights_ft = minima.vertical_ft - _ROUNDING_FT - self._tolerances_ft
        found = _joined(
            _compiled().sweep(self._rows, self._index, heights_ft, *self._window_s, radius_nm)
        )
        return [self._whole(one, minima) for one in found] if whole else found

    def against(
        self, index: int, trajectory: Trajectory, minima: Minima, *, whole: bool = False
    ) -> list[Encounter]:
        """The encounters that `trajectory` would have in the place of number `index`."""
        if self._discs is None:
            self._discs = _compiled().discs(self._rows, *self._window_s)
        height_ft = minima.vertical_ft - _ROUNDING_FT
        found = _joined(
            _compiled().probe(
                trajectory.rows,
                index,
                height_ft - trajectory.altitude_tolerance_ft,
                self._rows,
                self._index,
                height_ft - self._tolerances_ft,
                self._discs,
                *self._window_s,
                minima.horizontal_nm - self._rounding_nm,
            )
        )
        return [self._whole(one, minima, trajectory) for one in found] if whole else found

    def _whole(self, cut: Encounter, minima: Minima, first: Trajectory | None = None) -> Encounter:
        if cut.end_s < self._window_s[1] - _SAME_INSTANT_S:
            return cut
        pair = [first or self._trajectory(cut.first), self._trajectory(cut.second)]
        later = SeparationSearch(pair, self._window_s[1]).encounters(minima)
        rest = [one._replace(first=cut.first, second=cut.second) for one in later]
        return _joined([cut, *rest])[0]

    def _trajectory(self, index: int) -> Trajectory:
        return Trajectory(self._rows[self._index == index], self._tolerances_ft[index])


def level_overlap_s(
    first: Trajectory, second: Trajectory, minima: Minima, start_s: float, end_s: float
) -> tuple[float, float] | None:
    """The first and last time in [start_s, end_s] without vertical separation, if there is any."""
    tolerance_ft = max(first.altitude_tolerance_ft, second.altitude_tolerance_ft)
    height_ft = minima.vertical_ft - _ROUNDING_FT - tolerance_ft
    earliest_s, latest_s = _compiled().level_overlap(
        first.rows, second.rows, float(start_s), float(end_s), height_ft
    )
    return (earliest_s, latest_s) if latest_s > earliest_s else None


@functools.cache
def _compiled() -> Any:
    """Loads Numba when it is first needed."""
    from airspace import _kernels

    return _kernels


def _joined(parts: Sequence[tuple[int, int, float, float, float, float]]) -> list[Encounter]:
    """Joins the parts of an encounter that spans several pieces."""
    if not parts:
        return []
    joined: list[Encounter] = []
    for part in map(Encounter._make, sorted(parts)):
        last = joined[-1] if joined else None
        if last and last[:2] == part[:2] and part.start_s <= last.end_s + _SAME_INSTANT_S:
            closer = part if part.least_distance_nm < last.least_distance_nm else last
            joined[-1] = closer._replace(start_s=last.start_s, end_s=max(last.end_s, part.end_s))
        else:
            joined.append(part)
    return sorted(joined, key=lambda encounter: encounter.start_s)
