"""Builds each sector's picture from the traffic."""

from collections.abc import Collection

import numpy as np

from airspace.trajectory import positions_at
from airspace.units import Bools
from controllers import Aircraft, Picture, Restriction
from controllers.api.picture import ConflictWarning
from controllers.uncertainty import PredictionError
from scenarios import Scenario
from scenarios.world import World
from simulator.core.restrictions import sharing_a_restriction
from simulator.core.traffic import Strip


class Surveillance:
    """Who sees what, at one instant."""

    def __init__(
        self,
        scenario: Scenario,
        world: World,
        strips: Collection[Strip],
        time_s: float,
        seed: int,
        restrictions: tuple[Restriction, ...],
        error: PredictionError,
    ) -> None:
        self.time_s = time_s
        self._scenario, self._world, self._seed = scenario, world, seed
        self._strips = list(strips)
        self._restrictions, self._error = restrictions, error
        self._rings = self._within_rings()

    def watching(self) -> list[str]:
        """The sectors that own or see an aircraft, in the scenario's order."""
        if self._world.airspace.undivided:
            return list(self._world.airspace.sector_names)
        busy = {strip.owner for strip in self._strips}
        busy.update(sector for sector, seen in self._rings.items() if seen.any())
        return [sector for sector in self._world.airspace.sector_names if sector in busy]

    def picture(
        self,
        sector: str,
        *,
        told_of: Collection[str] = (),
        held: Collection[str] = (),
        warnings: tuple[ConflictWarning, ...] = (),
    ) -> Picture:
        """`told_of` are seen wherever they fly, and `held` may not be moved."""
        if self._restrictions and self._scenario.coordination:
            metered = sharing_a_restriction(self._world.meters, self._strips, sector, self.time_s)
            told_of = metered.union(told_of)
        ring = self._rings.get(sector)
        in_ring = [False] * len(self._strips) if ring is None else ring.tolist()
        time_s, aircraft = self.time_s, []
        for strip, seen in zip(self._strips, in_ring, strict=True):
            owner = strip.owner
            if seen or owner == sector or strip.callsign in told_of:
                flight = strip.belief(time_s)
                movable = not (owner is None or flight.recorded or strip.callsign in held)
                aircraft.append(
                    Aircraft(flight, time_s, owner, owner == sector, movable, strip.history)
                )
        return Picture(
            time_s=self.time_s,
            sector=sector,
            aircraft=tuple(aircraft),
            minima=self._world.minima,
            levels=self._world.levels,
            lookahead_s=self._scenario.lookahead_s,
            replan_interval_s=self._scenario.replan_interval_s,
            warnings=warnings,
            uncertainty=self._error,
            restrictions=self._restrictions,
            seed=self._seed,
            uncontrolled_levels=self._world.airspace.uncontrolled_levels,
        )

    def _within_rings(self) -> dict[str, Bools]:
        airspace, scenario = self._world.airspace, self._scenario
        if airspace.undivided or not scenario.coordination or not self._strips:
            return {}
        trajectories = [strip.belief(self.time_s).trajectory for strip in self._strips]
        x_nm, y_nm, now_ft = positions_at(trajectories, self.time_s)
        # An aircraft bound for this sector's levels is of interest before it gets near them.
        later_ft = positions_at(trajectories, self.time_s + scenario.lookahead_s)[2]
        low_ft = np.minimum(now_ft, later_ft) - scenario.ring_ft
        high_ft = np.maximum(now_ft, later_ft) + scenario.ring_ft
        return airspace.within_ring(x_nm, y_nm, low_ft, high_ft, scenario.ring_nm)
