"""Builds each sector's picture from the traffic."""

from collections.abc import Collection, Sequence

import numpy as np

from airspace.predictions import PieceTable, as_array
from airspace.separation import SeparationSearch
from controllers import FORESIGHT, Aircraft, Picture, Restriction
from controllers.api.picture import ConflictWarning, searched_by
from simulator.core.restrictions import sharing_a_restriction
from simulator.core.setup import Setup
from simulator.core.strip import Strip

_USUAL_PIECES = 4


class Surveillance:
    """Who sees what, at one instant.

    Each belief is flown once, as far as a careful controller looks, into a table that all the
    sectors' pictures share.
    """

    def __init__(
        self,
        setup: Setup,
        strips: Collection[Strip],
        time_s: float,
        seed: int,
        restrictions: tuple[Restriction, ...],
    ) -> None:
        self.time_s = time_s
        self._setup, self._seed, self._restrictions = setup, seed, restrictions
        scenario, airspace = setup.scenario, setup.world.airspace
        self._strips = list(strips)
        self._places = {strip.callsign: place for place, strip in enumerate(self._strips)}
        self._beliefs = [strip.known.belief(time_s) for strip in self._strips]
        horizon_s = time_s + FORESIGHT * scenario.lookahead_s
        self._table = table = PieceTable(time_s, horizon_s, _USUAL_PIECES * len(strips))
        self._spans = as_array([belief.predict_into(table) for belief in self._beliefs])
        self._tolerances_ft = np.array(
            [belief.filing.planned.altitude_tolerance_ft for belief in self._beliefs], dtype=float
        )
        if airspace.undivided:
            return
        if scenario.coordination:
            later_s = time_s + scenario.lookahead_s
            ring = scenario.ring_nm, scenario.ring_ft
            self._seen = airspace.within_rings(table, self._spans, later_s, *ring)
        else:
            self._seen = np.zeros((len(airspace.sector_names), len(strips)), dtype=np.intp)
        for place, strip in enumerate(self._strips):
            if strip.owner is not None:
                self._seen[airspace.sector_numbers[strip.owner], place] = 1

    def watching(self) -> Sequence[str]:
        """The sectors that own or see an aircraft, in the scenario's order."""
        airspace = self._setup.world.airspace
        if airspace.undivided:
            return airspace.sector_names
        busy = np.flatnonzero(self._seen.any(axis=1))
        return [airspace.sector_names[number] for number in busy.tolist()]

    def update(self, strip: Strip) -> None:
        """Takes in a clearance that a flight has been given."""
        place, belief = self._places[strip.callsign], strip.known.belief(self.time_s)
        if belief is not self._beliefs[place]:
            self._beliefs[place] = belief
            self._spans[place] = belief.predict_into(self._table)

    def picture(
        self,
        sector: str,
        *,
        told_of: Collection[str] = (),
        held: Collection[str] = (),
        warnings: tuple[ConflictWarning, ...] = (),
    ) -> Picture:
        """`told_of` are seen wherever they fly, and `held` may not be moved."""
        scenario, world, time_s = self._setup.scenario, self._setup.world, self.time_s
        places = self._in_view(sector, told_of)
        aircraft = []
        for place in places:
            strip, belief = self._strips[place], self._beliefs[place]
            owner = strip.owner
            movable = not (owner is None or belief.filing.recorded or strip.callsign in held)
            aircraft.append(
                Aircraft(belief, time_s, owner, owner == sector, movable, strip.history)
            )
        picture = Picture(
            time_s=time_s,
            sector=sector,
            aircraft=tuple(aircraft),
            minima=world.minima,
            levels=world.levels,
            lookahead_s=scenario.lookahead_s,
            replan_interval_s=scenario.replan_interval_s,
            warnings=warnings,
            uncertainty=self._setup.prediction_error,
            restrictions=self._restrictions,
            seed=self._seed,
            uncontrolled_levels=world.airspace.uncontrolled_levels,
        )
        chosen = np.array(places, dtype=np.intp)
        spans, tolerances_ft = self._spans.take(chosen, 0), self._tolerances_ft.take(chosen)
        until_s = time_s + scenario.lookahead_s
        search = SeparationSearch.in_table(self._table, spans, tolerances_ft, until_s)
        return searched_by(search, picture)

    def _in_view(self, sector: str, told_of: Collection[str]) -> Sequence[int]:
        world = self._setup.world
        if world.airspace.undivided:
            return range(len(self._strips))
        if self._restrictions and self._setup.scenario.coordination:
            metered = sharing_a_restriction(world.meters, self._strips, sector, self.time_s)
            told_of = metered.union(told_of)
        places: list[int] = self._seen[world.airspace.sector_numbers[sector]].nonzero()[0].tolist()
        if not told_of:
            return places
        return sorted({*places, *(self._places[name] for name in told_of if name in self._places)})
