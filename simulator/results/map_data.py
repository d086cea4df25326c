"""What a run was flown over: all that it takes to draw its map."""

from collections.abc import Mapping
from typing import NamedTuple, Self

from airspace.metering import Kind, LineMeter, Meter, Spacing
from airspace.separation import Minima
from airspace.surface import Surface
from airspace.units import Point
from airspace.volumes.sectors import Slab
from scenarios import Scenario
from scenarios.world import World


class Gate(NamedTuple):
    """A metering restriction, without the means to time its crossings."""

    name: str
    kind: Kind
    spacing: Spacing
    points: tuple[Point, ...]

    @classmethod
    def of(cls, meter: Meter) -> Self:
        points = meter.path if isinstance(meter, LineMeter) else meter.points
        return cls(meter.name, meter.kind, meter.spacing, points)


class MapData(NamedTuple):
    surface: Surface
    minima: Minima
    slabs: tuple[Slab, ...]
    fixes: Mapping[str, Point]
    """The named fixes that some route uses."""
    gates: tuple[Gate, ...]

    @classmethod
    def of(cls, scenario: Scenario, world: World) -> Self:
        routes = [flight.plan.route for flight in world.flights] if scenario.fixes else []
        return cls(
            world.surface,
            world.minima,
            tuple(world.airspace.slabs),
            {fix.name: fix.point for way in routes for fix in way if fix.name in scenario.fixes},
            tuple(map(Gate.of, world.meters)),
        )
