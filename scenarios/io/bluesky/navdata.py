"""Looks names up in the package bluesky-navdata, which the extra `navdata` installs."""

import functools
import re
import zipfile
from collections import defaultdict
from importlib import metadata
from pathlib import Path

from airspace.units import METRES_PER_NM, Point
from scenarios.io.bluesky.earth import along_geodesic, course_deg

INSTALL = "pip install 'atcsim[navdata]'"

# The files are in X-Plane's formats. Beacons of the kinds NDB, VOR, DME and TACAN are waypoints.
_BEACON = re.compile(r"^(?:2|3|12|13) +(\S+) +(\S+)(?: +\S+){4} +(\S+)", re.MULTILINE)
_FIX = re.compile(r"^ *(-?\d+\.\d+) +(\S+) +(\S+)", re.MULTILINE)
_AIRPORT_OR_RUNWAY = re.compile(rb"\n(1|100) +([^\n]*)")
_PAVED = (b"1", b"2")
_CHUNK = 1 << 22


@functools.cache
def folder() -> Path | None:
    """None if the package is not installed. Nothing of BlueSky is imported."""
    try:
        package = metadata.distribution("bluesky-navdata")
    except metadata.PackageNotFoundError:
        return None
    path = Path(str(package.locate_file("bluesky/resources/navdata")))
    return path if path.is_dir() else None


def places(name: str) -> list[Point]:
    """An airport, or else every fix and beacon of that name."""
    if not (path := folder()):
        return []
    if airport := _airports(path).get(name):
        return [airport]
    return [(float(lat), float(lon)) for lat, lon in _waypoints(path).get(name, ())]


def is_airport(name: str) -> bool:
    path = folder()
    return path is not None and name in _airports(path)


def runway(airport: str, number: str) -> tuple[Point, float] | None:
    """The threshold and the true heading of a runway such as 18L."""
    path = folder()
    for row in _runways(path).get(airport.encode(), ()) if path else ():
        cells = row.decode("ascii", "replace").split()
        ends = cells[7:11], cells[16:20]
        for near, far in (ends, ends[::-1]):
            if near[0] == number:
                start = float(near[1]), float(near[2])
                heading_deg = course_deg(start, (float(far[1]), float(far[2]))) % 360
                displaced_nm = float(near[3]) / METRES_PER_NM
                return along_geodesic(start, heading_deg, displaced_nm), heading_deg
    return None


@functools.cache
def _airports(path: Path) -> dict[str, Point]:
    airports: dict[str, Point] = {}
    for line in (path / "airports.dat").read_text("latin-1").splitlines():
        cells = [cell.strip() for cell in line.split(",")]
        if len(cells) > 4 and not line.startswith("#") and cells[4] != "Closed":
            airports.setdefault(cells[0], (float(cells[2]), float(cells[3])))
    return airports


@functools.cache
def _waypoints(path: Path) -> dict[str, list[tuple[str, str]]]:
    waypoints = defaultdict(list)
    for file, row in (("nav.dat", _BEACON), ("fix.dat", _FIX)):
        for lat, lon, name in row.findall((path / file).read_text("latin-1")):
            waypoints[name].append((lat, lon))
    return waypoints


@functools.cache
def _runways(path: Path) -> dict[bytes, list[bytes]]:
    """Each airport's rows of paved runways."""
    runways: dict[bytes, list[bytes]] = {}
    rows: list[bytes] = []
    with zipfile.ZipFile(path / "apt.zip") as archive, archive.open("apt.dat") as stream:
        while chunk := stream.read(_CHUNK):
            for kind, row in _AIRPORT_OR_RUNWAY.findall(b"\n" + chunk + stream.readline()):
                if kind == b"1":
                    rows = runways[row.split()[3]] = []
                elif row.split()[1] in _PAVED:
                    rows.append(row)
    return runways
