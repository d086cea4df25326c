"""The commands that create, steer and delete aircraft."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from airspace import atmosphere
from airspace.motion import Conditions
from airspace.surface import Globe
from airspace.units import FEET_PER_LEVEL, Point
from scenarios.io.bluesky.flying.aircraft import Aircraft
from scenarios.io.bluesky.flying.autopilot import Autopilot, on_a_level
from scenarios.io.bluesky.flying.routes import filed_route
from scenarios.io.bluesky.flying.steering import RoutePoint, Steering
from scenarios.io.bluesky.navaids import Navaids, Place
from scenarios.io.bluesky.syntax import arguments as read
from scenarios.io.bluesky.syntax.arguments import Airspeed, Arguments
from scenarios.io.bluesky.syntax.remarks import AbsentAircraftError, CommandError, Line, Remarks
from scenarios.io.bluesky.syntax.script import Command
from scenarios.model.wind import WindSpec
from scenarios.world.forecast import build_forecast

UNENDED_S = 3600.0
# Aircraft that start in one cell of this size share a map.
_CELL_DEG = 10
_TURN_MODES = ("FLYOVER", "FLYTURN", "TAKEOFF", "TURNBANK", "TURNHDG", "TURNRAD", "TURNSPD")
_TURN_MODES_IN_FULL = ("TURNHDGR", "TURNHDGRATE", "TURNPHI", "TURNRADIUS", "TURNSPEED")


@dataclass
class _Flight:
    callsign: str
    type: str
    start: Place
    line: Line
    aircraft: Aircraft
    last_command_s: float
    unnamed_waypoints: int = 0


class Traffic:
    def __init__(self, navaids: Navaids, winds: Sequence[WindSpec], remarks: Remarks) -> None:
        self._navaids, self._winds, self._remarks = navaids, winds, remarks
        self._maps: dict[Point, tuple[Globe, Conditions]] = {}
        self._created: list[_Flight] = []
        self._flying: dict[str, _Flight] = {}
        self.callsigns: set[str] = set()
        self.in_wind = False
        """Whether a WIND has come yet. BlueSky turns a heading into a course when it is given."""
        self.orders: dict[str, Callable[[_Flight, Arguments, Line], None]] = {
            "ADDWPT": self._add_waypoint,
            "ALT": self._altitude,
            "DELRTE": self._delete_route,
            "DELWPT": self._delete_waypoint,
            "DEST": self._destination,
            "DIRECT": self._direct,
            "HDG": self._heading,
            "LNAV": self._lnav,
            "ORIG": self._origin,
            "SPD": self._speed,
            "VNAV": self._vnav,
            "VS": self._vertical_speed,
        }

    def create(self, command: Command, arguments: Arguments) -> None:
        callsign, kind = arguments.name("callsign"), arguments.optional("type", str) or ""
        start = self._navaids.take(arguments)
        heading_deg = arguments.optional("heading", read.heading) or 0.0
        altitude_ft = arguments.optional("altitude", read.altitude) or 0.0
        airspeed = arguments.optional("speed", read.airspeed) or Airspeed()
        arguments.done()
        if callsign in self._flying:
            raise CommandError(f"duplicate callsign; {callsign} exists already")
        # BlueSky holds the calibrated airspeed of a Mach number that an aircraft is created with.
        if airspeed.mach:
            airspeed = Airspeed(
                atmosphere.calibrated_kt(airspeed.true_kt(altitude_ft), altitude_ft)
            )
        globe, conditions = self._map(start.position)
        steering = Steering(globe, start.position, heading_deg)
        aircraft = Aircraft(command.time_s, steering, Autopilot(altitude_ft, airspeed), conditions)
        if self.in_wind:
            aircraft.steering = Steering(globe, start.position, aircraft.course_of(heading_deg))
        flight = _Flight(callsign, kind, start, command.line, aircraft, command.time_s)
        self._flying[callsign] = flight
        self._created.append(flight)
        self.callsigns.add(callsign)
        self._note_rounding(altitude_ft, command.line)

    def order(self, name: str, command: Command, arguments: Arguments) -> None:
        flight = self._flight(arguments.word("callsign"))
        # Without arguments, most commands only show a setting.
        if arguments or name == "DELRTE":
            if name != "ORIG":
                flight.aircraft.fly(command.time_s)
                flight.last_command_s = command.time_s
            self.orders[name](flight, arguments, command.line)

    def delete(self, name: str, time_s: float) -> None:
        for flight in list(self._flying.values()) if name == "ALL" else [self._flight(name)]:
            flight.aircraft.leave(time_s)
            del self._flying[flight.callsign]

    def flights(self, stop_s: float) -> list[dict[str, Any]]:
        """Ends the flights that no DEL has ended, and files them all."""
        for flight in self._flying.values():
            self._end(flight, stop_s)
        filed = []
        for flight in self._created:
            if not (route := filed_route(flight.aircraft, flight.start, self._navaids)):
                why = "that never moved" if flight.aircraft.entry_kt else "with a speed of zero"
                refusal = CommandError(f"CRE: left out a flight {why}")
                self._remarks.refuse(refusal, flight.line)
                continue
            self._note_manner(flight)
            filed.append(
                {
                    "callsign": flight.callsign,
                    "type": flight.type,
                    "entry_time_s": flight.aircraft.entry_time_s,
                    "flight_level": round(flight.aircraft.entry_ft / FEET_PER_LEVEL),
                    "speed_kt": flight.aircraft.entry_kt,
                    "route": route,
                }
            )
        return filed

    def _end(self, flight: _Flight, stop_s: float) -> None:
        aircraft = flight.aircraft
        if aircraft.steering.on_route:
            aircraft.fly(stop_s, to_last_waypoint=True)
            where = "where the file stops" if aircraft.steering.on_route else "at the last waypoint"
        elif math.isfinite(stop_s):
            aircraft.fly(stop_s)
            where = "where the file stops"
        else:
            aircraft.fly(flight.last_command_s + UNENDED_S)
            where = f"{UNENDED_S / 60:g} minutes after the last command to each"
        if aircraft.stretches and not aircraft.cut_short:
            self._remark(f"ended {{}} with no DEL {where}", flight)

    def _note_manner(self, flight: _Flight) -> None:
        autopilot, route = flight.aircraft.autopilot, flight.aircraft.steering.route
        if flight.aircraft.cut_short:
            self._remark("ended {} early: after 48 hours, at a pole or far round the globe", flight)
        if autopilot.followed_unasked:
            note = "flew {} to the altitudes and speeds of waypoints; BlueSky needs VNAV ON for it"
            self._remark(note, flight)
        if route and route[-1].is_destination and not autopilot.asked_for_vnav:
            self._remark("flew {} to DEST without descending; VNAV ON makes them descend", flight)

    def _remark(self, note: str, flight: _Flight) -> None:
        self._remarks.remark(note, "flight", flight.line)

    def _note_rounding(self, altitude_ft: float, line: Line) -> None:
        if abs(on_a_level(altitude_ft) - altitude_ft) >= 1:
            self._remarks.remark("rounded {} to the nearest 100 ft", "altitude", line)

    def _flight(self, callsign: str) -> _Flight:
        if callsign == "*" and self._flying:
            return next(reversed(self._flying.values()))
        if callsign not in self._flying:
            raise AbsentAircraftError(callsign)
        return self._flying[callsign]

    def _map(self, position: Point) -> tuple[Globe, Conditions]:
        lat, lon = (round(angle / _CELL_DEG) * _CELL_DEG for angle in position)
        if (lat, lon) not in self._maps:
            globe = Globe.around(lat, lon)
            self._maps[lat, lon] = globe, Conditions(build_forecast(self._winds, globe))
        return self._maps[lat, lon]

    def _place(self, flight: _Flight, arguments: Arguments) -> Place:
        """Of several places with one name, the nearest to the end of the route."""
        steering = flight.aircraft.steering
        ends = [one.place.position for one in steering.route[-2:] if not one.is_destination]
        return self._navaids.take(arguments, ends[-1] if ends else steering.position)

    def _add_waypoint(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        mode = arguments.peek().replace("-", "")
        if mode in _TURN_MODES + _TURN_MODES_IN_FULL:
            raise CommandError(f"{mode} is not supported, and every waypoint is flown by")
        if mode == "FLYBY":
            return
        steering, place = flight.aircraft.steering, self._place(flight, arguments)
        # BlueSky writes -999 for no altitude and no speed.
        altitude_ft = arguments.optional("altitude", read.altitude, unset="-999")
        airspeed = arguments.optional("speed", read.airspeed, unset="-999")
        after = arguments.optional("waypoint", steering.index_of)
        before = arguments.optional("waypoint", steering.index_of)
        arguments.done()
        name = place.name or f"{flight.callsign}{flight.unnamed_waypoints + 1:03}"
        point = steering.on_map(place.position)
        moving = airspeed if airspeed and any(airspeed) else None
        waypoint = RoutePoint(place, name, point, altitude_ft or None, moving)
        steering.insert(waypoint, before if after is None else after + 1)
        flight.unnamed_waypoints += not place.name
        self._note_rounding(altitude_ft or 0.0, line)

    def _destination(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        steering, place = flight.aircraft.steering, self._place(flight, arguments)
        airspeed = arguments.last("speed", read.moving_airspeed) if arguments else None
        point = steering.on_map(place.position)
        steering.insert(RoutePoint(place, place.name, point, None, airspeed, is_destination=True))

    def _origin(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        self._place(flight, arguments)

    def _altitude(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        altitude_ft = arguments.take("altitude", read.altitude)
        rate_fpm = arguments.optional("rate", read.climb_rate)
        arguments.done()
        aircraft = flight.aircraft
        aircraft.autopilot.select_altitude(altitude_ft, rate_fpm, aircraft.altitude_ft)
        self._note_rounding(altitude_ft, line)

    def _vertical_speed(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        flight.aircraft.autopilot.select_rate(arguments.last("rate", read.climb_rate))

    def _speed(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        flight.aircraft.autopilot.select_speed(arguments.last("speed", read.moving_airspeed))

    def _heading(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        aircraft, heading_deg = flight.aircraft, arguments.last("heading", read.heading)
        course_deg = aircraft.course_of(heading_deg) if self.in_wind else heading_deg
        aircraft.steering.hold_course(course_deg)

    def _direct(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        steering = flight.aircraft.steering
        steering.direct(arguments.last("waypoint", steering.index_of))

    def _lnav(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        steering = flight.aircraft.steering
        if arguments.last("switch", read.switch):
            steering.rejoin()
        elif steering.on_route:
            steering.hold_course()

    def _vnav(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        flight.aircraft.autopilot.set_vnav(arguments.last("switch", read.switch))

    def _delete_waypoint(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        steering = flight.aircraft.steering
        if arguments.peek() == "*":
            steering.clear()
        else:
            steering.remove(arguments.last("waypoint", steering.index_of))

    def _delete_route(self, flight: _Flight, arguments: Arguments, line: Line) -> None:
        flight.aircraft.steering.clear()
