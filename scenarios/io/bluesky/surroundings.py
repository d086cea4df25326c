"""The commands that describe the whole run: fixes, shapes, wind and the separation minima."""

import math
from collections.abc import Callable
from typing import Any

from airspace.units import FEET_PER_LEVEL, Point
from scenarios.io.bluesky.earth import along_geodesic
from scenarios.io.bluesky.navaids import Navaids
from scenarios.io.bluesky.syntax.arguments import Arguments, altitude, feet, heading, number
from scenarios.io.bluesky.syntax.remarks import CommandError
from scenarios.model.wind import WindSpec

_CIRCLE_CORNERS = 120
_UNLIMITED_FL = 999


class Surroundings:
    def __init__(self, navaids: Navaids) -> None:
        self._navaids = navaids
        self._winds: dict[tuple[Point, int | None], WindSpec] = {}
        self.shapes: dict[str, dict[str, Any]] = {}
        self.settings: dict[str, Any] = {}
        self.commands: dict[str, Callable[[Arguments], None]] = {
            "BOX": self._box,
            "CIRCLE": self._circle,
            "DEFWPT": navaids.define,
            "POLY": self._polygon,
            "POLYALT": self._slab,
            "SCEN": self._name,
            "WIND": self._wind,
            "ZONEDH": lambda arguments: self._minimum(arguments, "separation_ft", 0.99, 100_000, 1),
            "ZONER": lambda arguments: self._minimum(arguments, "separation_nm", 0.001, 1000, 6),
        }

    @property
    def winds(self) -> list[WindSpec]:
        if len({position for position, _ in self._winds}) > 1:
            return list(self._winds.values())
        return [wind.model_copy(update={"at": None}) for wind in self._winds.values()]

    def _position(self, arguments: Arguments) -> Point:
        return self._navaids.take(arguments).position

    def _ring(self, arguments: Arguments) -> list[Point]:
        ring = []
        while arguments:
            ring.append(self._position(arguments))
        if len(set(ring)) < 3:
            raise CommandError("a polygon needs three corners")
        return ring

    def _polygon(self, arguments: Arguments) -> None:
        self._add(arguments.name(), self._ring(arguments), {})

    def _slab(self, arguments: Arguments) -> None:
        name, limits = arguments.name(), _limits(arguments)
        self._add(name, self._ring(arguments), limits)

    def _box(self, arguments: Arguments) -> None:
        name = arguments.name()
        (south, west), (north, east) = self._position(arguments), self._position(arguments)
        if south == north or west == east:
            raise CommandError("the box has no area")
        # Edges take the short way round the globe, so a wide box needs corners along its sides.
        steps = 1 if abs(east - west) < 180 else 3
        lons = [west, *(west + (east - west) * step / steps for step in range(1, steps)), east]
        ring = [(south, lon) for lon in lons] + [(north, lon) for lon in reversed(lons)]
        self._add(name, ring, _limits(arguments, last=True))

    def _circle(self, arguments: Arguments) -> None:
        name, centre = arguments.name(), self._position(arguments)
        radius_nm = arguments.take("radius", lambda word: number(word, 0.01, 5000))
        courses = (360 * corner / _CIRCLE_CORNERS for corner in range(_CIRCLE_CORNERS))
        corners = (along_geodesic(centre, course, radius_nm) for course in courses)
        ring = [(round(lat, 6), round(lon, 6)) for lat, lon in corners]
        self._add(name, ring, _limits(arguments, last=True))

    def _add(self, name: str, ring: list[Point], limits: dict[str, float]) -> None:
        self.shapes[name] = {"name": name, "boundary": ring, **limits}

    def _wind(self, arguments: Arguments) -> None:
        """WIND lat,lon,from,kt or WIND lat,lon,alt,from,kt,[alt,from,kt,...]"""
        position = self._position(arguments)
        winds: dict[tuple[Point, int | None], WindSpec] = {}
        layered = len(arguments) > 2
        while arguments or not winds:
            altitude_ft = arguments.optional("altitude", altitude) if layered else None
            level = None if altitude_ft is None else round(altitude_ft / FEET_PER_LEVEL)
            winds[position, level] = WindSpec(
                from_deg=arguments.take("direction", heading),
                speed_kt=arguments.take("speed", lambda word: number(word, 0, 500)),
                at=position,
                flight_level=level,
            )
        self._winds |= winds

    def _minimum(
        self, arguments: Arguments, key: str, low: float, high: float, digits: int
    ) -> None:
        value = arguments.optional("minimum", lambda word: number(word, low, high))
        if arguments:
            raise CommandError("all aircraft have the same minimum")
        if value is not None:
            self.settings[key] = round(value, digits)

    def _name(self, arguments: Arguments) -> None:
        self.settings["name"] = arguments.as_written()


def _limits(arguments: Arguments, *, last: bool = False) -> dict[str, float]:
    """A top and a bottom, in either order."""
    top_ft, bottom_ft = arguments.optional("top", feet), arguments.optional("bottom", feet)
    if last:
        arguments.done()
    stated_ft = math.inf if top_ft is None else top_ft, bottom_ft or 0.0
    floor, ceiling = sorted(min(max(one / FEET_PER_LEVEL, 0), _UNLIMITED_FL) for one in stated_ft)
    if floor == ceiling:
        raise CommandError("the shape has no height")
    return {"floor_fl": floor, "ceiling_fl": ceiling}
