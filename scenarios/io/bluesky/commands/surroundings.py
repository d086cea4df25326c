"""The commands that describe the whole run: fixes, shapes, wind, minima and resolution."""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import Any

import shapely

from airspace.surface import Globe
from airspace.units import FEET_PER_LEVEL, METRES_PER_NM, Point, level_of
from scenarios.io.bluesky.commands.resolution import Resolution
from scenarios.io.bluesky.earth import along_geodesic
from scenarios.io.bluesky.flying.aircraft import WindAt
from scenarios.io.bluesky.flying.sky import Area
from scenarios.io.bluesky.navaids import Navaids
from scenarios.io.bluesky.syntax.arguments import Arguments, altitude, feet, heading, number, switch
from scenarios.io.bluesky.syntax.remarks import CommandError, RejectedError, Remarks
from scenarios.io.bluesky.syntax.script import Command
from scenarios.io.bluesky.syntax.vocabulary import proper_name
from scenarios.model.wind import WindSpec
from scenarios.world.forecast import build_forecast

_CIRCLE_CORNERS = 120
_UNLIMITED_FL = 999
# BlueSky's turbulence is a random walk across the track, which comes to this in an hour.
_TURBULENCE_NM = round(6 / METRES_PER_NM, 5)
_FOR_SHAPES = ("BOX", "CIRCLE", "DEFWPT", "POLY", "POLYALT")
_TIMELESS = ("ASAS", "DEFWPT", "SCEN")


def attempt(
    name: str, command: Command, remarks: Remarks, action: Callable[..., None], *arguments: object
) -> bool:
    """Whether a command's action succeeds. If not, the remarks say why."""
    remarks.line = command.line
    try:
        action(*arguments)
    except CommandError as error:
        if type(error) in (CommandError, RejectedError) and not str(error).startswith(name):
            error.args = (f"{name}: {error}",)
        remarks.refuse(error, command.line)
        return False
    return True


class Surroundings:
    def __init__(self, navaids: Navaids, remarks: Remarks) -> None:
        self._navaids, self._remarks = navaids, remarks
        self._winds: dict[tuple[Point, float | None], WindSpec] = {}
        self.shapes: dict[str, dict[str, Any]] = {}
        self.areas: dict[str, Area] = {}
        """The same shapes, as AREA takes them."""
        self.settings: dict[str, Any] = {}
        self._resolution = Resolution(self.settings)
        self.commands: dict[str, Callable[[Arguments], None]] = {
            "BOX": self._box,
            "CIRCLE": self._circle,
            "DEFWPT": navaids.define,
            "NOISE": self._noise,
            "POLY": self._polygon,
            "POLYALT": self._slab,
            "SCEN": self._name,
            "WIND": self._wind,
            "ZONEDH": lambda arguments: self._minimum(arguments, "separation_ft", 0.99, 100_000, 1),
            "ZONER": lambda arguments: self._minimum(arguments, "separation_nm", 0.001, 1000, 6),
            **self._resolution.commands,
        }

    def read(self, commands: Sequence[Command], *, shapes_only: bool = False) -> None:
        """These hold for the whole run, so they are read before any aircraft flies."""
        remarks, chosen = self._remarks, None
        for command in commands:
            name = proper_name(command.words[0])
            if name not in (_FOR_SHAPES if shapes_only else self.commands):
                continue
            done = attempt(
                name, command, remarks, self.commands[name], Arguments(command.words[1:])
            )
            if done and command.time_s and name not in _TIMELESS:
                note = "applied {} for shapes, wind, minima or resolution to the whole run"
                remarks.warn(note, "later command", command.line)
            if self._resolution.chosen:
                chosen = chosen or command
            elif chosen and chosen.time_s == command.time_s:
                # Turned off again before it has acted, as when a called file had turned it on.
                chosen = None
        if chosen:
            self.settings["controller"] = self._resolution.controller()
            note = (
                "took {} to choose mvp, which here waits for each replan and for the pilot; for "
                "BlueSky's pace, --set replan_interval_s=1 --set performance.pilot_delay_s=0"
            )
            remarks.warn(note, "RESO", chosen.line)
            if not self._resolution.detects:
                note = "took {} to choose mvp, though BlueSky resolves nothing without ASAS ON"
                remarks.warn(note, "RESO", chosen.line)

    def wind_at(self) -> WindAt | None:
        """The engine's own forecast, by latitude and longitude."""
        if not self._winds:
            return None
        lats, lons = zip(*(position for position, _ in self._winds), strict=True)
        globe = Globe.around(lats, lons)
        forecast = build_forecast(self.winds, globe)

        def at(position: Point, altitude_ft: float) -> complex:
            assert forecast is not None
            x_nm, y_nm = map(float, globe.to_map(*position))
            on_map = forecast.at(x_nm, y_nm, altitude_ft, 0.0)
            return (on_map * cmath.rect(1, -globe.north_at(x_nm, y_nm))).conjugate()

        return at if forecast else None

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
        self._add(arguments.name(), self._ring(arguments), (-math.inf, math.inf))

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
        self._add(name, circle(centre, radius_nm), _limits(arguments, last=True))

    def _add(self, name: str, ring: list[Point], limits_ft: tuple[float, float]) -> None:
        floor, ceiling = (min(max(one / FEET_PER_LEVEL, 0), _UNLIMITED_FL) for one in limits_ft)
        if floor == ceiling:
            raise CommandError("the shape has no height")
        self.shapes[name] = {"name": name, "boundary": ring}
        self.shapes[name] |= {"floor_fl": floor, "ceiling_fl": ceiling}
        self.areas[name] = Area(shapely.Polygon(ring), *limits_ft)

    def _wind(self, arguments: Arguments) -> None:
        """WIND lat,lon,from,kt or WIND lat,lon,alt,from,kt,[alt,from,kt,...]"""
        position = self._position(arguments)
        winds: dict[tuple[Point, float | None], WindSpec] = {}
        layered = len(arguments) > 2
        while arguments or not winds:
            altitude_ft = arguments.optional("altitude", altitude) if layered else None
            level = None if altitude_ft is None else level_of(altitude_ft)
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

    def _noise(self, arguments: Arguments) -> None:
        on = arguments.optional("switch", switch)
        if on:
            self.settings["uncertainty"] = {"cross_track_sd_nm": _TURBULENCE_NM}
            note = "flew the turbulence of {} as an error of 6 m across each track; --seed draws it"
            self._remarks.warn(note, "NOISE", self._remarks.line)
        elif on is not None:
            self.settings.pop("uncertainty", None)

    def _name(self, arguments: Arguments) -> None:
        self.settings["name"] = arguments.as_written()


def circle(centre: Point, radius_nm: float) -> list[Point]:
    courses = (360 * corner / _CIRCLE_CORNERS for corner in range(_CIRCLE_CORNERS))
    corners = (along_geodesic(centre, course, radius_nm) for course in courses)
    return [(round(lat, 6), round(lon, 6)) for lat, lon in corners]


def box_area(arguments: Arguments) -> Area:
    """lat,lon,lat,lon,[top,bottom]"""
    corners = [arguments.take("corner", lambda word: number(word, -360, 360)) for _ in range(4)]
    return Area(shapely.box(*corners), *_limits(arguments, last=True))


def _limits(arguments: Arguments, *, last: bool = False) -> tuple[float, float]:
    """The bottom and the top in feet, from a top and a bottom in either order."""
    top_ft, bottom_ft = arguments.optional("top", feet), arguments.optional("bottom", feet)
    if last:
        arguments.done()
    stated_ft = (
        math.inf if top_ft is None else top_ft,
        -math.inf if bottom_ft is None else bottom_ft,
    )
    return min(stated_ft), max(stated_ft)
