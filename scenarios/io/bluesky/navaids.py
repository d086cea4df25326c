"""Named places: those of DEFWPT, of a fixes file and of BlueSky's navigation data."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from airspace.units import Point
from scenarios.io.bluesky import navdata
from scenarios.io.bluesky.earth import course_deg, distance_nm
from scenarios.io.bluesky.syntax.arguments import Arguments, degrees, on_the_globe
from scenarios.io.bluesky.syntax.remarks import CommandError, Remarks, UnresolvedNameError
from scenarios.io.bluesky.syntax.script import read_commands, recognises
from scenarios.io.files import InputFile
from scenarios.io.tables import Table
from scenarios.text.messages import shown

_COLUMNS = {
    **dict.fromkeys(("name", "ident", "id", "fix", "waypoint", "icao"), "name"),
    **dict.fromkeys(("lat", "latitude", "lat_deg", "latitude_deg"), "lat"),
    **dict.fromkeys(("lon", "longitude", "lon_deg", "longitude_deg", "long", "lng"), "lon"),
    **dict.fromkeys(("heading", "heading_deg", "hdg"), "heading"),
}
_SAME_PLACE_NM = 1.0
_RUNWAY = re.compile(r"(\d\d)([LCR]?)")
_OTHER_SIDE = {"L": "R", "R": "L"}


class Place(NamedTuple):
    position: Point
    name: str = ""
    runway_deg: float | None = None
    """The true heading, if it is a runway's threshold."""
    by_position: bool = False
    """Whether the file gave its position, which is that of a defined name."""


class Navaids:
    """A name may stand for several places, as beacons do around the world.

    The file's own definitions and the fixes file come before BlueSky's navigation data.
    """

    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks
        self._places: dict[str, list[Point]] = defaultdict(list)
        self._defined: dict[Point, str] = {}
        self._labels: dict[tuple[Point, str], str] = {}
        self._latest = (0.0, 0.0)
        self.headings_deg: dict[str, float] = {}
        self.aircraft: Callable[[str], Place | None] = lambda callsign: None
        """A callsign stands for where that aircraft is."""
        self.fixes: dict[str, Point] = {}
        """The scenario's fixes: every place that was defined or labelled."""

    def add(self, name: str, position: Point) -> None:
        self._places[name.replace("/RWY", "/RW")].append(position)

    def define(self, arguments: Arguments) -> None:
        """DEFWPT name,lat,lon,[type]"""
        name, position = arguments.name(), self.take(arguments).position
        if (kind := arguments.optional("type", str)) in ("DEL", "DELETE"):
            raise CommandError("a waypoint cannot be deleted")
        if kind and not kind.isalpha():
            raise CommandError(f"the type must be a word such as FIX, not {shown(kind)}")
        arguments.done()
        self.add(name, position)
        self._defined.setdefault(position, name)
        self.label(Place(position, name))

    def take(self, arguments: Arguments, near: Point | None = None) -> Place:
        """The next position among the arguments."""
        stated = arguments.position(self._places.__contains__)
        if isinstance(stated, str):
            place = self._named(stated.replace("/RWY", "/RW"), near)
        else:
            place = Place(stated, self._defined.get(stated, ""), by_position=True)
        self._latest = place.position
        return place

    def _named(self, name: str, near: Point | None) -> Place:
        if "/RW" in name:
            return self._runway(name)
        places = self._places.get(name)
        if not places and (aircraft := self.aircraft(name)):
            return aircraft
        if not (places := places or navdata.places(name)):
            raise UnresolvedNameError(name)
        nearest = min(places, key=lambda one: distance_nm(one, near or self._latest))
        if near is None and any(distance_nm(one, nearest) > _SAME_PLACE_NM for one in places):
            note = (
                "took {} of several places for the one nearest the position before it, or 0 N 0 E"
            )
            self._remarks.warn(note, "name", self._remarks.line)
        return Place(nearest, name)

    def _runway(self, name: str) -> Place:
        airport, _, number = name.partition("/RW")
        own, heading_deg = self._places.get(name), self.headings_deg.get(name)
        known = navdata.runway(airport, number) if heading_deg is None else None
        if not own:
            if not known:
                raise UnresolvedNameError(name)
            return Place(known[0], name, known[1])
        if known:
            heading_deg = known[1]
        if heading_deg is None and (parts := _RUNWAY.fullmatch(number)):
            tens = int(parts[1])
            other_end = (
                f"{airport}/RW{(tens + 17) % 36 + 1:02}{_OTHER_SIDE.get(parts[2], parts[2])}"
            )
            if far := self._places.get(other_end):
                heading_deg = course_deg(own[0], far[0]) % 360
            else:
                heading_deg = tens * 10 % 360
                note = "took the heading of {} from its number; give --fixes a column heading"
                self._remarks.warn(note, "runway", self._remarks.line)
        return Place(own[0], name, heading_deg)

    def label(self, place: Place) -> str:
        """Its name among the scenario's fixes. The second place called ABC becomes ABC-2."""
        key = place.position, place.name
        if key not in self._labels:
            label, number = place.name, 1
            while label in self.fixes:
                number += 1
                label = f"{place.name}-{number}"
            self._labels[key], self.fixes[label] = label, place.position
        return self._labels[key]


def read_navaids(file: InputFile, remarks: Remarks) -> Navaids:
    """From a table of name, lat and lon, or from the DEFWPT commands of a .scn file."""
    navaids = Navaids(remarks)
    faults = _from_script(file, navaids) if recognises(file) else _from_table(file, navaids)
    if faults:
        raise file.error(faults)
    return navaids


def _from_script(file: InputFile, navaids: Navaids) -> list[str]:
    remarks = Remarks()
    commands = [one for one in read_commands(file, remarks) if one.words[0].upper() == "DEFWPT"]
    faults = remarks.refusals() if commands else ["holds no DEFWPT command"]
    for command in commands:
        arguments = Arguments(command.words[1:])
        try:
            navaids.add(arguments.name(), navaids.take(arguments).position)
        except UnresolvedNameError as error:
            faults.append(f"{command.line}: {shown(str(error))} is not a latitude")
        except CommandError as error:
            faults.append(f"{command.line}: {error}")
    return faults


def _from_table(file: InputFile, navaids: Navaids) -> list[str]:
    table = Table(file, _COLUMNS)
    if missing := [one for one in ("name", "lat", "lon") if one not in table.headings]:
        return [f"line {table.header.line}: there is no column {one}" for one in missing]
    faults = []
    for row in table.rows():
        try:
            if row.fault:
                raise CommandError(row.fault)
            if empty := [one for one in ("name", "lat", "lon") if one not in row.cells]:
                raise CommandError(f"the {empty[0]} is missing")
            lat, lon = (_degrees(table, row.cells[axis], axis) for axis in ("lat", "lon"))
            name = row.cells["name"].upper().replace("/RWY", "/RW")
            navaids.add(name, on_the_globe(lat, lon))
            if "heading" in row.cells:
                navaids.headings_deg[name] = _number(table, row.cells["heading"], "heading") % 360
        except CommandError as error:
            faults.append(f"line {row.line}: {error}")
    return faults


def _degrees(table: Table, cell: str, axis: str) -> float:
    if (angle := degrees(cell.upper(), "NS" if axis == "lat" else "EW")) is not None:
        return angle
    return _number(table, cell, axis)


def _number(table: Table, cell: str, column: str) -> float:
    try:
        return table.number(cell, column)
    except ValueError as error:
        raise CommandError(f"the {column} {error}") from None
