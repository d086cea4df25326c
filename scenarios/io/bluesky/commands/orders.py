"""The commands to one aircraft: its autopilot, its route and its conditions."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scenarios.io.bluesky import air, earth
from scenarios.io.bluesky.flying.aircraft import SLOWEST_KT
from scenarios.io.bluesky.flying.autopilot import Autopilot
from scenarios.io.bluesky.flying.route import Waypoint
from scenarios.io.bluesky.flying.sky import Condition, Flight, Sky
from scenarios.io.bluesky.navaids import Navaids, Place
from scenarios.io.bluesky.syntax import arguments as read
from scenarios.io.bluesky.syntax.arguments import Airspeed, Arguments
from scenarios.io.bluesky.syntax.remarks import CommandError, RejectedError, Remarks
from scenarios.io.bluesky.syntax.script import Command

FOR_GROUPS = ("ALT", "BANK", "HDG", "LNAV", "SPD", "SWTOC", "SWTOD", "VNAV", "VS")
"""These also take a group, or * for all aircraft."""
CONDITIONAL = ("AT", "ATALT", "ATDIST", "ATSPD")

_MODES = ("FLYBY", "FLYOVER", "FLYTURN")
# Each fly-turn setting's names, and its greatest value in kt, NM, degrees or degrees a second.
_TURN_SETTINGS = {
    **dict.fromkeys(("TURNSPD", "TURNSPEED"), ("speed", 1500)),
    **dict.fromkeys(("TURNRAD", "TURNRADIUS"), ("radius", 500)),
    **dict.fromkeys(("TURNBANK", "TURNPHI"), ("bank", 89)),
    **dict.fromkeys(("TURNHDG", "TURNHDGR", "TURNHDGRATE"), ("rate", 360)),
}
_FURTHEST_NM = 8400.0
_TAKE_OFF_NM = 2.0


class Order(NamedTuple):
    flight: Flight
    arguments: Arguments
    command: Command

    @property
    def autopilot(self) -> Autopilot:
        return self.flight.aircraft.autopilot


class Orders:
    def __init__(self, sky: Sky, navaids: Navaids, remarks: Remarks) -> None:
        self._sky, self._navaids, self._remarks = sky, navaids, remarks
        self.in_wind = False
        """Whether a WIND has come yet. BlueSky turns a heading into a course when it is given."""
        self.expects: Callable[[Flight, Command], None] = lambda flight, command: None
        """Hears of each command that a flight may give later."""
        self.commands: dict[str, Callable[[Order], None]] = {
            "ADDWAYPOINTS": self._add_waypoints,
            "ADDWPT": self._add_waypoint,
            "ADDWPTMODE": self._mode,
            "AFTER": lambda order: self._add_beside(order, 1),
            "ALT": self._altitude,
            "AT": self._at,
            "ATALT": lambda order: self._condition(order, "ATALT"),
            "ATDIST": lambda order: self._condition(order, "ATDIST"),
            "ATSPD": lambda order: self._condition(order, "ATSPD"),
            "BANK": self._bank,
            "BEFORE": lambda order: self._add_beside(order, 0),
            "CRUISESPD": self._cruise,
            "DELRTE": lambda order: order.autopilot.clear(),
            "DELWPT": self._delete_waypoint,
            "DEST": lambda order: self._route_end(order, "DEST"),
            "DIRECT": self._direct,
            "HDG": self._heading,
            "LNAV": self._lnav,
            "MOVE": self._move,
            "ORIG": lambda order: self._route_end(order, "ORIG"),
            "RTA": self._required_time,
            "SPD": self._speed,
            "SWTOC": self._top_of_climb,
            "SWTOD": self._top_of_descent,
            "VNAV": lambda order: order.autopilot.set_vnav(_switch(order)),
            "VS": self._vertical_speed,
        }

    def _altitude(self, order: Order) -> None:
        altitude_ft = order.arguments.take("altitude", read.altitude)
        rate_fpm = order.arguments.optional("rate", read.climb_rate)
        order.arguments.done()
        order.autopilot.select_altitude(altitude_ft, rate_fpm)

    def _vertical_speed(self, order: Order) -> None:
        order.autopilot.climb_fpm = order.arguments.last("rate", read.climb_rate)
        order.autopilot.vnav = False

    def _speed(self, order: Order) -> None:
        if order.flight.aircraft.has_wings and order.arguments.peek().startswith("-"):
            # BlueSky holds an aeroplane that is pushed back to its least speed.
            order.arguments.last("speed", read.number)
            order.autopilot.airspeed = Airspeed()
        else:
            order.autopilot.airspeed = order.arguments.last("speed", read.airspeed)
        order.autopilot.vnav_speed = False

    def _cruise(self, order: Order) -> None:
        order.autopilot.cruise = order.arguments.last("speed", read.airspeed)

    def _heading(self, order: Order) -> None:
        heading_deg = order.arguments.last("heading", read.heading)
        aircraft = order.flight.aircraft
        order.autopilot.hold_course(
            aircraft.course_of(heading_deg) if self.in_wind else heading_deg
        )

    def _bank(self, order: Order) -> None:
        autopilot = order.autopilot
        bank_deg = order.arguments.last("bank", lambda word: read.number(word, 1, 89))
        autopilot.usual_bank_deg = bank_deg
        # On a route, it counts from the next waypoint.
        if not autopilot.route.waypoints:
            autopilot.bank_deg = bank_deg

    def _top_of_climb(self, order: Order) -> None:
        order.autopilot.climbs_early = _switch(order)

    def _top_of_descent(self, order: Order) -> None:
        order.autopilot.descends_late = _switch(order)

    def _lnav(self, order: Order) -> None:
        if _switch(order):
            order.autopilot.rejoin()
        elif order.autopilot.lnav:
            order.autopilot.hold_course(order.autopilot.course_deg)

    def _direct(self, order: Order) -> None:
        order.autopilot.direct(order.arguments.last("waypoint", order.autopilot.route.index_of))

    def _delete_waypoint(self, order: Order) -> None:
        if order.arguments.peek() == "*":
            order.autopilot.clear()
        else:
            order.autopilot.remove(order.arguments.last("waypoint", order.autopilot.route.index_of))

    def _required_time(self, order: Order) -> None:
        route = order.autopilot.route
        waypoint = route.waypoints[order.arguments.take("waypoint", route.index_of)]
        waypoint.due_s = order.arguments.last("time", read.seconds)
        order.autopilot.direct(route.active)

    def _move(self, order: Order) -> None:
        """MOVE id,pos,[alt,hdg,spd,vspd]"""
        flight, arguments, autopilot = order.flight, order.arguments, order.autopilot
        state = flight.aircraft.state
        place = self._navaids.take(arguments, state.position)
        altitude_ft = arguments.optional("altitude", read.altitude)
        heading_deg = arguments.optional("heading", read.heading)
        airspeed = arguments.optional("speed", read.airspeed)
        rate_fpm = arguments.optional("rate", read.climb_rate)
        arguments.done()
        state.position = place.position
        if altitude_ft is not None:
            state.altitude_ft = autopilot.altitude_ft = altitude_ft
        if heading_deg is not None:
            state.course_deg = autopilot.course_deg = heading_deg
        if airspeed is not None:
            autopilot.airspeed = as_calibrated(airspeed, state.altitude_ft)
            state.true_kt = airspeed.true_kt(state.altitude_ft)
        if rate_fpm is not None:
            state.climb_fpm, autopilot.vnav = rate_fpm, False
        if len(track := flight.aircraft.restart()) > 1:
            flight.earlier.append((flight.start, track))
            note = "ended a flight and began another at {}, since no flight jumps"
            self._remarks.warn(note, "MOVE", order.command.line)
        flight.start = place

    def _condition(self, order: Order, kind: str) -> None:
        """ATALT id,alt,command, ATSPD id,spd,command or ATDIST id,pos,nm,command"""
        arguments, state = order.arguments, order.flight.aircraft.state
        position = state.position
        if kind == "ATALT":
            mark = arguments.take("altitude", read.altitude)
        elif kind == "ATSPD":
            mark = as_calibrated(arguments.take("speed", read.airspeed), state.altitude_ft)[0]
        else:
            position = self._navaids.take(arguments, position).position
            mark = arguments.take("distance", lambda word: read.number(word, 0))
        later = order.command._replace(words=arguments.rest("command"))
        self._sky.expect(order.flight, Condition(kind, mark, later, position))
        self.expects(order.flight, later)

    def _at(self, order: Order) -> None:
        """AT id,wpt, then alt/spd, ALT alt, SPD spd, DEL what or DO command"""
        arguments, route = order.arguments, order.autopilot.route
        waypoint = route.waypoints[arguments.take("waypoint", route.index_of)]
        what = arguments.optional("setting", str) or ""
        if "/" in what:
            altitude, speed = ("" if "--" in word else word for word in what.split("/", 1))
            both = Arguments([altitude, speed])
            settings = (
                both.optional("altitude", read.altitude),
                both.optional("speed", read.airspeed),
            )
            waypoint.altitude_ft, waypoint.airspeed = settings
        elif not arguments:
            return
        elif what == "ALT":
            waypoint.altitude_ft = arguments.last("altitude", read.altitude)
        elif what in ("SPD", "SPEED"):
            waypoint.airspeed = arguments.last("speed", read.airspeed)
        elif what in ("DO", "STACK"):
            waypoint.commands.append(self._addressed(order))
            self.expects(order.flight, waypoint.commands[-1])
        elif what in ("DEL", "DELETE", "CLR", "CLEAR"):
            _clear(waypoint, arguments.last("setting", str))
        else:
            raise RejectedError(f"there is no setting {what[:40]}")
        order.autopilot.direct(route.active)

    def _addressed(self, order: Order) -> Command:
        """The command of an AT is for the aircraft itself, unless it names another."""
        name, *rest = order.arguments.rest("command")
        named = bool(rest) and rest[0].upper() in self._sky.callsigns
        own = name.upper() in self.commands or (name.upper() == "DEL" and not rest)
        words = (name, order.flight.callsign, *rest) if own and not named else (name, *rest)
        return order.command._replace(words=words)

    def _place(self, order: Order, furthest_nm: float = _FURTHEST_NM) -> Place:
        """Of several places with one name, the nearest to the end of the route."""
        here = order.flight.aircraft.state.position
        place = self._navaids.take(order.arguments, order.autopilot.route.end() or here)
        if earth.distance_nm(here, place.position) > furthest_nm:
            raise CommandError("the waypoint is on the far side of the globe, beyond one map")
        return place

    def _route_end(self, order: Order, role: str) -> None:
        # Aircraft are seldom meant to fly to their origin, so that may be anywhere.
        place = self._place(order, math.inf if role == "ORIG" else _FURTHEST_NM)
        waypoint = Waypoint(place, place.name, order.autopilot.route.manner, role=role)
        if role == "ORIG":
            waypoint.altitude_ft = 0.0
            waypoint.airspeed = Airspeed(order.flight.aircraft.calibrated_kt)
        else:
            waypoint.airspeed = order.arguments.optional("speed", read.airspeed)
        order.arguments.done()
        order.autopilot.add(waypoint)

    def _mode(self, order: Order) -> None:
        route, mode = order.autopilot.route, order.arguments.name("mode").replace("-", "")
        if mode in _MODES:
            order.arguments.done()
            route.manner = route.manner.flown(mode)
        elif mode in _TURN_SETTINGS:
            what, most = _TURN_SETTINGS[mode]
            least = SLOWEST_KT if what == "speed" else 1e-4
            value = order.arguments.optional(
                what, lambda word: read.number(word, least, most), unset="OFF"
            )
            route.manner = route.manner.stating(what, value)
        else:
            raise RejectedError(f"there is no mode {mode[:40]}")

    def _add_waypoint(self, order: Order) -> None:
        """ADDWPT id,pos,[alt,spd,after,before], or a mode"""
        arguments, route = order.arguments, order.autopilot.route
        first = arguments.peek().replace("-", "")
        if first in _MODES or first in _TURN_SETTINGS:
            self._mode(order)
        elif first == "TAKEOFF":
            self._take_off(order)
        else:
            waypoint = self._waypoint(order)
            after = arguments.optional("waypoint", route.index_of)
            before = arguments.optional("waypoint", route.index_of)
            arguments.done()
            self._add(order, waypoint, before if after is None else after + 1)

    def _add_beside(self, order: Order, offset: int) -> None:
        """AFTER id,wpt,ADDWPT,pos,[alt,spd], and BEFORE"""
        index = order.arguments.take("waypoint", order.autopilot.route.index_of)
        order.arguments.take("word ADDWPT", str)
        waypoint = self._waypoint(order)
        order.arguments.done()
        self._add(order, waypoint, index + offset)

    def _add_waypoints(self, order: Order) -> None:
        """Groups of lat,lon,alt,spd,mode. Older files add a value for TURNSPD or TURNRAD."""
        words, route = order.arguments.rest("position"), order.autopilot.route
        width = 5 if all(word.upper() in ("", *_MODES) for word in words[4::5]) else 6
        waypoints = []
        for start in range(0, len(words), width):
            group = order._replace(arguments=Arguments(words[start : start + width]))
            waypoints.append(self._waypoint(group))
            if group.arguments.peek() in _TURN_SETTINGS:
                self._mode(group)
            else:
                mode = group.arguments.peek()
                route.manner = route.manner.flown(mode if mode in _MODES else "FLYBY")
            waypoints[-1].manner = route.manner
        for waypoint in waypoints:
            self._add(order, waypoint, None)
        order.autopilot.direct(0)

    def _take_off(self, order: Order) -> None:
        """A waypoint straight ahead of a runway, or of the aircraft."""
        order.arguments.take("mode", str)
        state, route = order.flight.aircraft.state, order.autopilot.route
        start = self._place(order) if order.arguments else Place(state.position)
        heading_deg = state.course_deg if start.runway_deg is None else start.runway_deg
        place = Place(earth.along_geodesic(start.position, heading_deg, _TAKE_OFF_NM))
        waypoint = Waypoint(place, f"T/O-{order.flight.callsign}", route.manner)
        order.autopilot.add(waypoint, 1 if route.has("ORIG") else None)

    def _waypoint(self, order: Order) -> Waypoint:
        place = self._place(order)
        # BlueSky writes -999 for no altitude and no speed, and takes 0 for the same.
        altitude_ft = order.arguments.optional("altitude", read.altitude, unset="-999")
        airspeed = order.arguments.optional("speed", read.airspeed, unset="-999")
        moving = airspeed if airspeed and any(airspeed) else None
        return Waypoint(
            place, place.name, order.autopilot.route.manner, altitude_ft or None, moving
        )

    def _add(self, order: Order, waypoint: Waypoint, index: int | None) -> None:
        route = order.autopilot.route
        if not waypoint.name or waypoint.place.by_position:
            route.unnamed += 1
            waypoint.name = f"{order.flight.callsign}{route.unnamed:03}"
        order.autopilot.add(waypoint, index)


def as_calibrated(airspeed: Airspeed, altitude_ft: float) -> Airspeed:
    if not airspeed.mach:
        return airspeed
    return Airspeed(air.calibrated_kt(airspeed.true_kt(altitude_ft), altitude_ft))


def _switch(order: Order) -> bool:
    return order.arguments.last("switch", read.switch)


def _clear(waypoint: Waypoint, what: str) -> None:
    if what in ("ALT", "BOTH", "ALL"):
        waypoint.altitude_ft = None
    if what in ("SPD", "SPEED", "BOTH", "ALL"):
        waypoint.airspeed = None
    if what == "ALL":
        waypoint.commands.clear()
