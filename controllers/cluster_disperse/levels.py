"""Which flight is on which level: the initialisation, (10) to (14), and the dispersal."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

import numpy as np

from airspace.separation import Encounter
from controllers import SetLevel
from controllers.cluster_disperse.options import ClusterDisperseOptions
from controllers.rf_leg.events import conflict_clusters
from controllers.toolkit.arcs.draft import Draft, Harm, Orders
from controllers.toolkit.arcs.limits import (
    CLIMB_CHOICES,
    can_move,
    jumps_levels,
    steady_altitude_ft,
)


class Levels:
    """The level of each flight of a draft that may be moved."""

    def __init__(
        self, draft: Draft, options: ClusterDisperseOptions, rng: np.random.Generator
    ) -> None:
        self.draft, self.options, self.rng = draft, options, rng
        self.level_of = {
            flight: aircraft.flight_level
            for flight, aircraft in enumerate(draft.picture)
            if can_move(aircraft)
        }
        self._cleared: set[int] = set()

    def flights_on(self, level: float) -> list[int]:
        return [flight for flight, own in self.level_of.items() if own == level]

    def orders(self, flight: int) -> Orders:
        """What puts a flight on its level."""
        callsign = self.draft.picture.aircraft[flight].callsign
        return (SetLevel(callsign, self.level_of[flight]),) if flight in self._cleared else ()

    def conflicts_by_level(self, conflicts: Sequence[Encounter]) -> dict[float, list[Encounter]]:
        """A conflict between flights bound for two levels counts on both."""
        found = defaultdict(list)
        for conflict in conflicts:
            pair = conflict.first, conflict.second
            for level in {self.level_of[one] for one in pair if one in self.level_of}:
                found[level].append(conflict)
        return dict(sorted(found.items()))

    def initialise(self, conflicts: Sequence[Encounter]) -> None:
        """(14): deals the flights of each cluster round the levels."""
        picture = self.draft.picture
        clusters = chain.from_iterable(
            conflict_clusters(self.draft, on_level, self.options, self.rng)
            for on_level in self.conflicts_by_level(conflicts).values()
        )
        flights = [one for one in dict.fromkeys(chain(*clusters)) if one in self.level_of]
        if not picture.one_shot:
            # Earlier plans have filled the levels unevenly, so dealing blindly would undo them.
            for flight in flights:
                if picture.aircraft[flight].announced and self.draft.conflicts_of(flight):
                    self._move_among(flight, self._open(flight), quietest=True)
            return
        turn = None
        for flight in flights:
            if levels := sorted(self._open(flight)):
                # The deal begins where the first flight already is.
                turn = self.level_of[flight] if turn is None else turn
                level = next((one for one in levels if one >= turn), levels[0])
                self._move(flight, level)
                turn = level + 1

    def disperse(self, conflicts: Sequence[Encounter]) -> set[float]:
        """Moves up to r flights of each cluster and R of each level. Gives the levels changed."""
        options, one_shot = self.options, self.draft.picture.one_shot
        quietest = options.destination == "quietest" if options.destination else not one_shot
        leavers = [
            flight
            for level, on_level in self.conflicts_by_level(conflicts).items()
            for flight in self._leavers(level, on_level)
        ]
        changed = set()
        for flight in leavers:
            changed.add(self.level_of[flight])
            self._move_among(flight, self._elsewhere(flight), quietest=quietest)
            changed.add(self.level_of[flight])
        return changed

    def _leavers(self, level: float, conflicts: Sequence[Encounter]) -> list[int]:
        """(15) to (17): the flights with the highest scores, from the worst clusters first."""
        aircraft = self.draft.picture.aircraft
        chosen: list[int] = []
        for cluster in conflict_clusters(self.draft, conflicts, self.options, self.rng):
            free = [
                flight
                for flight in cluster
                if self.level_of.get(flight) == level
                and flight not in chosen
                and self._elsewhere(flight)
            ]
            # Another entry level costs nothing, and a climb does.
            free.sort(key=lambda flight: not jumps_levels(aircraft[flight]))
            chosen += free[: self.options.per_cluster]
        return chosen[: self.options.per_level]

    def _open(self, flight: int) -> list[float]:
        aircraft = self.draft.picture.aircraft[flight]
        levels = self.options.open_levels(aircraft)
        return levels if jumps_levels(aircraft) else levels[: 1 + CLIMB_CHOICES]

    def _elsewhere(self, flight: int) -> list[float]:
        """For a flight that has planned a climb, holding its level is a move too."""
        aircraft = self.draft.picture.aircraft[flight]
        held = flight in self._cleared or aircraft.assigned_level is not None
        settled = held or steady_altitude_ft(aircraft) is not None
        return [one for one in self._open(flight) if one != self.level_of[flight] or not settled]

    def _move_among(self, flight: int, levels: Sequence[float], *, quietest: bool) -> None:
        if not levels:
            return
        aircraft = self.draft.picture.aircraft[flight]
        if not quietest:
            self._move(flight, levels[self.rng.choice(len(levels))])
            return
        harms: dict[float, Harm] = {}
        for level in levels:
            trajectory = aircraft.predict(SetLevel(aircraft.callsign, level))
            conflicts = self.draft.conflicts_of(flight, trajectory)
            harms[level] = self.draft.harm(conflicts)
            if not conflicts:
                break
        self._move(flight, min(harms, key=harms.__getitem__))

    def _move(self, flight: int, level: float) -> None:
        """The flight also loses what the planar solver gave it on its old level."""
        self.level_of[flight] = level
        self._cleared.add(flight)
        self.draft.give(flight, self.orders(flight))
        if flight not in self.draft.orders:
            self._cleared.remove(flight)
