"""The route in an aircraft's flight management system, and the turns at its waypoints."""

import functools
import math
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from typing import NamedTuple, Self

from airspace.units import GRAVITY_NM_S2, SECONDS_PER_HOUR, Point
from scenarios.io.bluesky import earth
from scenarios.io.bluesky.navaids import Place
from scenarios.io.bluesky.syntax.arguments import Airspeed
from scenarios.io.bluesky.syntax.remarks import CommandError, RejectedError
from scenarios.io.bluesky.syntax.script import Command

MOST_WAYPOINTS = 5000
USUAL_BANK_DEG = 25.0
_GRAVITY_KT2_NM = GRAVITY_NM_S2 * SECONDS_PER_HOUR**2

_leg_nm = functools.lru_cache(2 * MOST_WAYPOINTS)(earth.distance_nm)


def turn_radius_nm(speed_kt: float, bank_deg: float) -> float:
    return speed_kt**2 / (_GRAVITY_KT2_NM * math.tan(math.radians(bank_deg)))


def bank_deg(speed_kt: float, radius_nm: float) -> float:
    return math.degrees(math.atan2(speed_kt**2, _GRAVITY_KT2_NM * radius_nm))


class Turn(NamedTuple):
    speed_kt: float
    radius_nm: float
    bank_deg: float


@dataclass(frozen=True)
class Manner:
    """How a waypoint is passed."""

    mode: str = "FLYBY"
    stated: tuple[tuple[str, float], ...] = ()
    """For FLYTURN, the latest two of its speed, radius, bank and rate."""

    def flown(self, mode: str) -> Self:
        return replace(self, mode=mode)

    def stating(self, what: str, value: float | None) -> Self:
        others = [one for one in self.stated if one[0] != what]
        stated = (*others[-1:], (what, value)) if value else tuple(others)
        return replace(self, mode="FLYTURN", stated=stated)

    def turn(self, speed_kt: float, usual_bank_deg: float) -> Turn:
        """Any two of the four fix a turn. The present speed and then the usual bank fill in."""
        stated = dict(self.stated) if self.mode == "FLYTURN" else {}
        radius_nm, bank = stated.get("radius"), stated.get("bank")
        per_hour = math.radians(stated.get("rate", 0.0)) * SECONDS_PER_HOUR
        if "speed" in stated:
            speed_kt = stated["speed"]
        elif radius_nm and per_hour:
            speed_kt = radius_nm * per_hour
        elif radius_nm and bank:
            speed_kt = math.sqrt(radius_nm / turn_radius_nm(1.0, bank))
        elif per_hour and bank:
            speed_kt = 1 / (turn_radius_nm(1.0, bank) * per_hour)
        if per_hour:
            radius_nm = speed_kt / per_hour
        if radius_nm:
            return Turn(speed_kt, radius_nm, bank_deg(speed_kt, radius_nm))
        bank = bank or (USUAL_BANK_DEG if stated else usual_bank_deg)
        return Turn(speed_kt, turn_radius_nm(speed_kt, bank), bank)


@dataclass(eq=False)
class Waypoint:
    place: Place
    name: str
    """What commands call it."""
    manner: Manner
    altitude_ft: float | None = None
    airspeed: Airspeed | None = None
    role: str = ""
    """ORIG, DEST or nothing."""
    due_s: float | None = None
    commands: list[Command] = field(default_factory=list)
    """They are given when it is passed."""


class Route:
    def __init__(self) -> None:
        self.waypoints: list[Waypoint] = []
        self.active = 0
        self.manner = Manner()
        """That of the waypoints still to be added."""
        self.unnamed = 0

    @property
    def target(self) -> Waypoint:
        return self.waypoints[self.active]

    @property
    def on_last_leg(self) -> bool:
        return self.active >= len(self.waypoints) - 1

    def has(self, role: str) -> bool:
        return bool(self.waypoints) and self.waypoints[0 if role == "ORIG" else -1].role == role

    def index_of(self, name: str) -> int:
        for index in chain(range(self.active, len(self.waypoints)), range(self.active)):
            if name in (self.waypoints[index].name, self.waypoints[index].place.name):
                return index
        raise RejectedError(f"{name[:40]} is not on the route")

    def end(self) -> Point | None:
        """The last position before the destination."""
        if not self.waypoints:
            return None
        before = self.has("DEST") and len(self.waypoints) > 1
        return self.waypoints[-2 if before else -1].place.position

    def insert(self, waypoint: Waypoint, index: int | None = None) -> None:
        """By default before the destination. A new origin or destination replaces the old."""
        waypoints, role = self.waypoints, waypoint.role
        if role and self.has(role):
            waypoints[0 if role == "ORIG" else -1] = waypoint
            return
        if len(waypoints) >= MOST_WAYPOINTS:
            raise CommandError(f"a route has at most {MOST_WAYPOINTS:,} waypoints")
        if role == "ORIG":
            index = 0
            self.active += bool(waypoints)
        elif index is None:
            index = len(waypoints) - self.has("DEST")
        elif index < self.active:
            self.active += 1
        waypoints.insert(index, waypoint)

    def onward_deg(self) -> float | None:
        """The course of the leg after the active waypoint."""
        if self.on_last_leg:
            return None
        following = self.waypoints[self.active + 1]
        return earth.course_deg(self.target.place.position, following.place.position)

    def next_altitude(self) -> tuple[float, float] | None:
        """The next altitude that is asked for, and how many NM past the active waypoint."""
        for index in range(self.active, len(self.waypoints)):
            waypoint = self.waypoints[index]
            altitude_ft = 0.0 if waypoint.role == "DEST" else waypoint.altitude_ft
            if altitude_ft is not None:
                ahead = [one.place.position for one in self.waypoints[self.active : index + 1]]
                return altitude_ft, sum(_leg_nm(*leg) for leg in pairwise(ahead))
        return None

    def next_fly_turn(self) -> Waypoint | None:
        ahead = self.waypoints[self.active :]
        return next((one for one in ahead if one.manner.mode == "FLYTURN"), None)
