"""Named places: those that DEFWPT defines, and those of a fixes file."""

import math
from collections import defaultdict
from typing import NamedTuple

from airspace.units import Point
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
}


class Place(NamedTuple):
    position: Point
    name: str = ""


class Navaids:
    """A name may stand for several places, as beacons do around the world."""

    def __init__(self) -> None:
        self._places: dict[str, list[Point]] = defaultdict(list)
        self._defined: dict[Point, str] = {}
        self._labels: dict[Place, str] = {}
        self.fixes: dict[str, Point] = {}
        """The scenario's fixes: every place that was defined or labelled."""

    def add(self, name: str, position: Point) -> None:
        self._places[name].append(position)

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
        if not isinstance(stated, str):
            return Place(stated, self._defined.get(stated, ""))
        if stated not in self._places:
            raise UnresolvedNameError(stated)
        places = self._places[stated]
        if near is None and len(set(places)) > 1:
            raise CommandError(f"{stated} names {len(set(places))} places; give its position")
        return Place(min(places, key=lambda one: _remoteness(one, near or one)), stated)

    def label(self, place: Place) -> str:
        """Its name among the scenario's fixes. The second place called ABC becomes ABC-2."""
        if place not in self._labels:
            label, number = place.name, 1
            while label in self.fixes:
                number += 1
                label = f"{place.name}-{number}"
            self._labels[place], self.fixes[label] = label, place.position
        return self._labels[place]


def read_navaids(file: InputFile) -> Navaids:
    """From a table of name, lat and lon, or from the DEFWPT commands of a .scn file."""
    navaids = Navaids()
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
            navaids.add(row.cells["name"].upper(), on_the_globe(lat, lon))
        except CommandError as error:
            faults.append(f"line {row.line}: {error}")
    return faults


def _degrees(table: Table, cell: str, axis: str) -> float:
    if (angle := degrees(cell.upper(), "NS" if axis == "lat" else "EW")) is not None:
        return angle
    try:
        return table.number(cell, axis)
    except ValueError as error:
        raise CommandError(f"the {axis} {error}") from None


def _remoteness(one: Point, other: Point) -> float:
    """Grows with the distance on a sphere."""
    lat, lon, other_lat, other_lon = map(math.radians, (*one, *other))
    across = math.cos(lat) * math.cos(other_lat) * math.cos(lon - other_lon)
    return -math.sin(lat) * math.sin(other_lat) - across
