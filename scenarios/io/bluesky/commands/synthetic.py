"""The geometries of the command SYN, which all lie around 0 N 0 E."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from airspace.units import METRES_PER_FOOT, METRES_PER_NM, SECONDS_PER_HOUR, Point
from scenarios.io.bluesky.syntax import arguments as read
from scenarios.io.bluesky.syntax.arguments import Airspeed, Arguments
from scenarios.io.bluesky.syntax.remarks import CommandError
from scenarios.text.messages import listed

# BlueSky states these geometries in metres, and in metres a second of calibrated airspeed.
_METRES_PER_DEG = 111_319.0
_USUAL_FT, _USUAL_M_S = 20_000.0, 200.0
_MOST = 1000


class Start(NamedTuple):
    """How an aircraft is created."""

    callsign: str
    type: str
    position: Point
    heading_deg: float
    altitude_ft: float
    airspeed: Airspeed
    cleared_ft: float | None = None
    climb_fpm: float = 0.0
    is_climbing: bool = True
    """Whether it has that rate from the start."""


def traffic(arguments: Arguments, separation_nm: float) -> list[Start]:
    if (geometry := _GEOMETRIES.get(arguments.name("geometry"))) is None:
        raise CommandError(f"the geometry must be one of {listed(_GEOMETRIES, 20)}")
    starts = list(geometry(arguments, separation_nm * METRES_PER_NM / _METRES_PER_DEG))
    arguments.done()
    for start in starts:
        read.on_the_globe(*start.position)
    return starts


def _start(
    callsign: str,
    kind: str,
    position: Point,
    heading_deg: float,
    altitude_ft: float = _USUAL_FT,
    speed_m_s: float = _USUAL_M_S,
) -> Start:
    airspeed = Airspeed(speed_m_s * SECONDS_PER_HOUR / METRES_PER_NM)
    return Start(callsign, kind, position, heading_deg, altitude_ft, airspeed)


def _count(arguments: Arguments) -> int:
    return arguments.take("number", lambda word: read.count(word, _MOST))


def _ring(count: int) -> Iterator[tuple[int, Point, float]]:
    """Each place half a degree from the centre, with the heading to there."""
    for number in range(count):
        angle = math.tau * number / count
        yield number, (-math.cos(angle) / 2, math.sin(angle) / 2), -math.degrees(angle)


def _simple(arguments: Arguments, zone_deg: float) -> Iterator[Start]:
    yield _start("OWNSHIP", "GENERIC", (-0.5, 0.0), 0, 5000)
    yield _start("INTRUDER", "GENERIC", (0.0, 0.5), 270, 5000)


def _super(arguments: Arguments, zone_deg: float) -> Iterator[Start]:
    for number, position, heading_deg in _ring(_count(arguments)):
        yield _start(f"SUP{number}", "SUPER", position, heading_deg)


def _sphere(arguments: Arguments, zone_deg: float) -> Iterator[Start]:
    """Three rings, of which the lowest climbs and the highest descends."""
    speed_m_s, rate_m_s = 150.0, 4.0
    # BlueSky takes the speed for knots and the rate for feet a second, here alone.
    apart_ft = rate_m_s * _METRES_PER_DEG / 2 / METRES_PER_NM / speed_m_s * SECONDS_PER_HOUR
    for number, position, heading_deg in _ring(_count(arguments)):
        for name, side in (("LOW", -1), ("MID", 0), ("HIG", 1)):
            altitude_ft = _USUAL_FT + side * apart_ft
            start = _start(
                f"SPH{number}{name}", "SUPER", position, heading_deg, altitude_ft, speed_m_s
            )
            rate_fpm = -side * rate_m_s * 60 / METRES_PER_FOOT
            yield start._replace(cleared_ft=_USUAL_FT - side * apart_ft, climb_fpm=rate_fpm)


def _funnel(arguments: Arguments, zone_deg: float) -> Iterator[Start]:
    """Eight aircraft make for a gap between two slanting walls."""
    altitude_ft, spacing_deg = _USUAL_FT / METRES_PER_FOOT, 1.01 * zone_deg
    gap_deg = (_count(arguments) + 1) / 2 * spacing_deg
    for number in range(8):
        angle = math.radians(45 + 11.25 * number)
        position = -0.9 * math.cos(angle), -0.9 * math.sin(angle)
        yield _start(f"SUP{number}", "SUPER", position, 90, altitude_ft)
    for number in range(15):
        out_deg = number * spacing_deg / math.sqrt(2)
        for name, side in (("FUNN", 1), ("FUNL", -1)):
            position = side * (gap_deg + out_deg), 0.5 - out_deg
            yield _start(f"{name}0-{number}", "FUNNEL", position, 0, altitude_ft, 0.0)


def _matrix(arguments: Arguments, zone_deg: float) -> Iterator[Start]:
    """Four lines abreast, five and a half minutes from the square where they cross."""
    count, spacing_deg = _count(arguments), 1.1 * zone_deg
    out_deg = spacing_deg * (count - 1) / 2 + _USUAL_M_S * 330 / _METRES_PER_DEG
    for number in range(count):
        aside_deg = (number - (count - 1) / 2) * spacing_deg
        yield _start(f"NORTH{number}", "MATRIX", (out_deg, aside_deg), 180)
        yield _start(f"SOUTH{number}", "MATRIX", (-out_deg, aside_deg), 0)
        yield _start(f"EAST{number}", "MATRIX", (aside_deg, out_deg), 270)
        yield _start(f"WEST{number}", "MATRIX", (aside_deg, -out_deg), 90)


def _floor(arguments: Arguments, zone_deg: float) -> Iterator[Start]:
    """One aircraft descends through a line of twenty."""
    own = _start("OWNSHIP", "FLOOR", (-1.0, 0.0), 90, _USUAL_FT + 3000)
    rate_fpm = -10 * 60 / METRES_PER_FOOT
    yield own._replace(cleared_ft=_USUAL_FT - 3000, climb_fpm=rate_fpm, is_climbing=False)
    for number in range(20):
        yield _start(f"OTH{number}", "FLOOR", (-1.0, (number - 10) * 1.1 * zone_deg), 90)


def _takeover(arguments: Arguments, zone_deg: float) -> Iterator[Start]:
    """Ever faster aircraft in trail, each five minutes from the centre."""
    for number in range(1, _count(arguments) + 1):
        speed_m_s = 50 * number
        position = 0.0, -speed_m_s * 300 / _METRES_PER_DEG
        yield _start(f"OT{speed_m_s}", "OT", position, 90, speed_m_s=speed_m_s)


def _wall(arguments: Arguments, zone_deg: float) -> Iterator[Start]:
    yield _start("OWNSHIP", "WALL", (0.0, -0.6), 90)
    for number in range(20):
        yield _start(f"OTHER{number}", "WALL", ((number - 10) * 1.1 * zone_deg, 0.6), 270)


def _two_streams(arguments: Arguments, zone_deg: float, *, abreast: bool) -> Iterator[Start]:
    """ROW or COL n,angle,[radius_deg,alt,spd,type]: mirror images that meet at the centre."""
    count, angle_deg = _count(arguments), arguments.take("angle", read.heading)
    radius_deg = arguments.optional("radius", lambda word: read.number(word, 0, 60)) or 1.0
    altitude_ft = arguments.optional("altitude", read.altitude) or _USUAL_FT
    airspeed = arguments.optional("speed", read.airspeed) or Airspeed(300.0)
    kind = arguments.optional("type", str) or "B747"
    north, east = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    step = (abs(east), -abs(north)) if abreast else (abs(north), abs(east))
    for number in range(count):
        # A row grows to either side in turn.
        places = (number + 1) // 2 * (-1) ** number if abreast else number
        lat = radius_deg * north + places * 1.1 * zone_deg * step[0]
        lon = radius_deg * east + places * 1.1 * zone_deg * step[1]
        for twin, side in enumerate((1, -1)):
            callsign, heading_deg = f"ANG{2 * number + twin}", 180 + side * angle_deg
            yield Start(callsign, kind, (lat, side * lon), heading_deg, altitude_ft, airspeed)


_GEOMETRIES: dict[str, Callable[[Arguments, float], Iterator[Start]]] = {
    "COL": lambda arguments, zone_deg: _two_streams(arguments, zone_deg, abreast=False),
    "FLOOR": _floor,
    "FUNNEL": _funnel,
    "MATRIX": _matrix,
    "ROW": lambda arguments, zone_deg: _two_streams(arguments, zone_deg, abreast=True),
    "SIMPLE": _simple,
    "SPHERE": _sphere,
    "SUPER": _super,
    "TAKEOVER": _takeover,
    "WALL": _wall,
}
