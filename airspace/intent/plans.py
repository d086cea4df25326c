"""What a flight has filed, and what its aircraft can do."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from airspace.aircraft.envelopes import Envelope
from airspace.units import GRAVITY_NM_S2, SECONDS_PER_HOUR, Point


class Waypoint(NamedTuple):
    """A fix of a route, with the leg that leads to it."""

    name: str
    x_nm: float
    y_nm: float
    flight_level: float
    """The leg's planned level. A change of level begins where the leg does."""
    arc_deg: float = 0.0
    """Half the angle of an RF leg. Positive bulges to the left, and 0 is a straight leg."""
    speed_kt: float | None = None
    """The leg's planned speed, if it is not the one at which the flight enters."""
    climb_rate_fpm: float | None = None
    """The rate of the planned change of level, if it is not the aircraft's usual one."""

    @property
    def point(self) -> Point:
        """Its place on the map."""
        return self.x_nm, self.y_nm


class Handling(NamedTuple):
    """How one leg is flown, where that is not as the aircraft usually does."""

    acceleration_kt_s: float | None = None
    """Towards the leg's planned speed."""
    bank_deg: float | None = None
    """The most that an RF leg may take."""
    in_wind: bool = True
    """False on the ground."""
    cas_kt: float = 0.0
    mach: float = 0.0
    """Where one of these is not 0, it is held as the altitude changes. Of two, the slower is."""


_AS_USUAL = Handling()


@dataclass(frozen=True, slots=True)
class Performance:
    """How an aircraft and its pilot respond."""

    bank_deg: float
    acceleration_kt_s: float
    climb_rate_fpm: float
    pilot_delay_s: float
    instant: bool = False
    """Ideal dynamics: corners are sharp, and a clearance is met the moment it is given."""

    @property
    def delay_s(self) -> float:
        """From a clearance to its effect: the pilot's delay, or 0 under ideal dynamics."""
        return 0.0 if self.instant else self.pilot_delay_s

    def turn_radius_nm(self, speed_kt: float) -> float:
        """The radius of a turn at the bank limit, or 0 under ideal dynamics."""
        if self.instant:
            return 0.0
        speed = speed_kt / SECONDS_PER_HOUR
        return speed * speed / (GRAVITY_NM_S2 * math.tan(math.radians(self.bank_deg)))


@dataclass(frozen=True, slots=True)
class FlightPlan:
    """A flight as filed. Its route begins with the point and level at which it appears."""

    callsign: str
    entry_time_s: float
    route: tuple[Waypoint, ...]
    speed_kt: float
    min_speed_kt: float
    max_speed_kt: float
    levels: tuple[float, ...]
    """The flight levels that it may be assigned."""
    performance: Performance
    aircraft_type: str = ""
    handling: tuple[Handling, ...] = ()
    """One for each fix of the route, or none."""
    from_rest: bool = False
    """Whether it enters standing, and only then makes for its speed."""
    envelope: Envelope | None = None
    """What its type can do at each altitude. `Aircraft` gives the limits where it is."""
    least_level: float = 0
    """No lower one is assigned, even if it is among its planned ones."""
    entry_limit_ft: float = math.inf
    """How far from its filed level it can be made to appear."""

    def leg_handling(self, leg: int) -> Handling:
        """How the leg that leads to `route[leg]` is flown."""
        return self.handling[leg] if self.handling else _AS_USUAL

    def leg_speed_kt(self, leg: int) -> float:
        """The planned speed on the leg that leads to `route[leg]`."""
        return self.route[leg].speed_kt or self.speed_kt

    @property
    def turn_radius_nm(self) -> float:
        """Turns suit the top speed, so that no speed clearance moves the ground track."""
        return self.performance.turn_radius_nm(self.max_speed_kt)
