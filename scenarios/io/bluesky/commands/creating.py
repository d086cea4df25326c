"""The commands that create aircraft: CRE, MCRE, CRECONFS and SYN."""

import cmath
import math
import random
import string
from collections.abc import Callable

from airspace.units import SECONDS_PER_HOUR, Point
from scenarios import limits
from scenarios.io.bluesky import air, earth
from scenarios.io.bluesky.commands import synthetic
from scenarios.io.bluesky.commands.orders import as_calibrated
from scenarios.io.bluesky.commands.synthetic import Start
from scenarios.io.bluesky.flying import envelopes
from scenarios.io.bluesky.flying.aircraft import Aircraft, WindAt
from scenarios.io.bluesky.flying.autopilot import State
from scenarios.io.bluesky.flying.sky import Flight, Sky
from scenarios.io.bluesky.navaids import Navaids, Place
from scenarios.io.bluesky.syntax import arguments as read
from scenarios.io.bluesky.syntax.arguments import Airspeed, Arguments
from scenarios.io.bluesky.syntax.remarks import CommandError, RejectedError, Remarks
from scenarios.io.bluesky.syntax.script import Command

# CRECONFS goes by BlueSky's default minima, whatever ZONER and ZONEDH say.
_ZONE_NM, _ZONE_FT = 5.0, 1000.0
_RANDOM_BOX = (-1.0, -1.0), (1.0, 1.0)
_RANDOM_FT, _RANDOM_KT = (2000, 39_000), (250, 450)
_POLAR_LAT = 85.0


class Creating:
    def __init__(self, sky: Sky, navaids: Navaids, remarks: Remarks, wind: WindAt | None) -> None:
        self._sky, self._navaids, self._remarks, self._wind = sky, navaids, remarks, wind
        self._random = random.Random(0)
        self.in_wind = False
        self.with_limits = True
        self.separation_nm = _ZONE_NM
        self.box: tuple[Point, Point] = _RANDOM_BOX
        """Where MCRE puts aircraft."""
        self.commands: dict[str, Callable[[Command, Arguments], None]] = {
            "CRE": self._one,
            "CRECONFS": self._in_conflict,
            "MCRE": self._at_random,
            "SEED": self._seed,
            "SYN": self._synthetic,
        }

    def _one(self, command: Command, arguments: Arguments) -> None:
        """CRE id,type,pos,[hdg,alt,spd]"""
        callsign, kind = arguments.name("callsign"), arguments.optional("type", str) or ""
        place = self._navaids.take(arguments)
        heading_deg = arguments.optional("heading", read.heading)
        altitude_ft = arguments.optional("altitude", read.altitude) or 0.0
        airspeed = arguments.optional("speed", read.airspeed) or Airspeed()
        arguments.done()
        if heading_deg is None:
            heading_deg = place.runway_deg or 0.0
        start = Start(callsign, kind, place.position, heading_deg, altitude_ft, airspeed)
        self._create(command, start).start = place

    def _create(self, command: Command, start: Start) -> Flight:
        if self._sky.find(start.callsign, command.time_s):
            raise RejectedError(f"duplicate callsign; {start.callsign} exists already")
        if len(self._sky.created) >= limits.FLIGHTS:
            raise CommandError(f"the scenario {limits.too_many('flight', limits.FLIGHTS)}")
        envelope = envelopes.envelope_of(start.type) if self.with_limits else envelopes.Envelope()
        true_kt = min(start.airspeed.true_kt(start.altitude_ft), envelopes.FASTEST_KT)
        state = State(
            time_s=command.time_s,
            position=start.position,
            course_deg=start.heading_deg % 360,
            altitude_ft=start.altitude_ft,
            true_kt=true_kt,
            ground_kt=true_kt,
        )
        # BlueSky holds the calibrated airspeed of a Mach number that an aircraft is created with.
        aircraft = Aircraft(
            state, as_calibrated(start.airspeed, start.altitude_ft), envelope, self._wind
        )
        if self.in_wind:
            state.course_deg = aircraft.autopilot.course_deg = aircraft.course_of(state.course_deg)
            aircraft.restart()
        if start.cleared_ft is not None:
            aircraft.autopilot.select_altitude(start.cleared_ft, start.climb_fpm)
            state.climb_fpm = start.climb_fpm * start.is_climbing
        place = Place(start.position)
        flight = Flight(start.callsign, start.type, command.line, aircraft, place, command.time_s)
        self._sky.add(flight)
        return flight

    def _seed(self, command: Command, arguments: Arguments) -> None:
        self._random.seed(arguments.last("seed", read.number))

    def _at_random(self, command: Command, arguments: Arguments) -> None:
        """MCRE n,[type,alt,spd,dest]. BlueSky does nothing with the destination."""
        count = arguments.take("number", lambda word: read.count(word, limits.FLIGHTS_AT_ONCE))
        kind = arguments.optional("type", str) or envelopes.STAND_IN
        altitude_ft = arguments.optional("altitude", read.altitude)
        airspeed = arguments.optional("speed", read.airspeed)
        draw, (one, other) = self._random, self.box
        letters = "".join(draw.choices(string.ascii_uppercase, k=2))
        while f"{letters}00000" in self._sky.flying:
            letters += draw.choice(string.ascii_uppercase)
        for number in range(count):
            start = Start(
                callsign=f"{letters}{number:05}",
                type=kind,
                position=(draw.uniform(one[0], other[0]), draw.uniform(one[1], other[1])),
                heading_deg=draw.randrange(1, 360),
                altitude_ft=altitude_ft or draw.randrange(*_RANDOM_FT),
                airspeed=airspeed or Airspeed(draw.randrange(*_RANDOM_KT)),
            )
            self._create(command, start)
        note = "drew the aircraft of {} by BlueSky's rules but not its numbers; SEED changes them"
        self._remarks.warn(note, "MCRE", command.line)

    def _in_conflict(self, command: Command, arguments: Arguments) -> None:
        """CRECONFS id,type,target,angle,miss_nm,time,[dh,vertical_time,spd]"""
        callsign, kind = arguments.name("callsign"), arguments.optional("type", str) or ""
        target = self._sky.flight(arguments.name("target"), command.time_s).aircraft.state
        course_deg = target.course_deg + arguments.take("angle", read.heading)
        miss_nm = arguments.take("miss distance", lambda word: read.number(word, -500, 500))
        to_loss_s = arguments.take("time", read.seconds)
        above_ft = arguments.optional("height", read.feet)
        to_level_s = arguments.optional("time", read.seconds) or to_loss_s
        airspeed = arguments.optional("speed", read.airspeed)
        arguments.done()
        altitude_ft = read.altitude(f"{target.altitude_ft + (above_ft or 0.0):.3f}")
        wind_kt = self._wind(target.position, altitude_ft) if self._wind and self.in_wind else 0j
        # Velocities are north + i east.
        velocity_kt = cmath.rect(target.ground_kt, math.radians(course_deg))
        if airspeed:
            velocity_kt = cmath.rect(airspeed.true_kt(altitude_ft), math.radians(course_deg))
            velocity_kt += wind_kt
        position = _start_of_conflict(target, velocity_kt, miss_nm, to_loss_s)
        true_kt, heading = cmath.polar(velocity_kt - wind_kt)
        airspeed = Airspeed(air.calibrated_kt(true_kt, altitude_ft))
        start = Start(callsign, kind, position, math.degrees(heading), altitude_ft, airspeed)
        if above_ft and to_level_s:
            closing_fpm = math.copysign(1, above_ft) * (abs(above_ft) - _ZONE_FT) / to_level_s * 60
            rate_fpm = target.climb_fpm - closing_fpm
            start = start._replace(cleared_ft=target.altitude_ft, climb_fpm=rate_fpm)
        self._create(command, start)

    def _synthetic(self, command: Command, arguments: Arguments) -> None:
        starts = synthetic.traffic(arguments, self.separation_nm)
        for flight in self._sky.everyone(command.time_s):
            self._sky.delete(flight)
        for start in starts:
            self._create(command, start)


def _start_of_conflict(
    target: State, velocity_kt: complex, miss_nm: float, to_loss_s: float
) -> Point:
    """Flies the target on to the closest point, and the intruder back from there."""
    closing_kt = cmath.rect(target.ground_kt, math.radians(target.course_deg)) - velocity_kt
    if abs(closing_kt) < 1e-3:
        raise RejectedError("two aircraft with one velocity never meet")
    within_nm = math.sqrt(max(_ZONE_NM**2 - miss_nm**2, 0.0))
    hours = to_loss_s / SECONDS_PER_HOUR + within_nm / abs(closing_kt)
    reach_deg = (hours * (target.ground_kt + abs(velocity_kt)) + abs(miss_nm)) / 60
    if abs(target.position[0]) + reach_deg > _POLAR_LAT:
        raise CommandError("the conflict would be too far off, or too near a pole")
    closest = earth.along_rhumb(target.position, target.course_deg, hours * target.ground_kt)
    beside = earth.along_geodesic(closest, math.degrees(cmath.phase(closing_kt)) - 90, miss_nm)
    back_deg = math.degrees(cmath.phase(-velocity_kt))
    return earth.along_rhumb(beside, back_deg, hours * abs(velocity_kt))
