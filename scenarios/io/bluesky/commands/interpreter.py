"""Carries commands out in order of time, with those that aircraft set off on their way."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence

import shapely

from scenarios.io.bluesky.commands.creating import Creating
from scenarios.io.bluesky.commands.generating import Generator
from scenarios.io.bluesky.commands.orders import CONDITIONAL, FOR_GROUPS, Order, Orders
from scenarios.io.bluesky.commands.surroundings import Surroundings, attempt, box_area, circle
from scenarios.io.bluesky.flying.sky import Area, Flight, Sky
from scenarios.io.bluesky.navaids import Navaids, Place
from scenarios.io.bluesky.syntax import arguments as read
from scenarios.io.bluesky.syntax import vocabulary
from scenarios.io.bluesky.syntax.arguments import Arguments
from scenarios.io.bluesky.syntax.remarks import (
    CommandError,
    RejectedError,
    Remarks,
    UnknownCommandError,
)
from scenarios.io.bluesky.syntax.script import MOST, Command, postponed
from scenarios.io.bluesky.syntax.vocabulary import STOPS, moves_nothing, proper_name
from scenarios.text.messages import shown

_LONGEST_NAME = 40
_TAXI_FT = 1500.0
_IDLE = "passed over {} for the display, the clock or the logs"


class Interpreter:
    def __init__(
        self, surroundings: Surroundings, navaids: Navaids, remarks: Remarks, stop_s: float
    ) -> None:
        self._surroundings, self._navaids, self._remarks = surroundings, navaids, remarks
        self.sky = Sky(remarks, stop_s)
        self.creating = Creating(self.sky, navaids, remarks, surroundings.wind_at())
        self.creating.separation_nm = surroundings.settings.get("separation_nm", 5.0)
        self._orders = Orders(self.sky, navaids, remarks)
        self.sky.set_off, self._orders.expects = self._set_off, self._expect
        navaids.aircraft = self._place_of
        self._queue: list[tuple[float, int, Command]] = []
        self._numbers = itertools.count()
        self._now_s = 0.0
        self._logs: set[str] = set()
        self._lines: set[str] = set()
        self._groups: dict[str, list[Flight]] = {}
        self._for_each_new: list[Command] = []
        self._commands: dict[str, Callable[[Command, Arguments], None]] = {
            "AREA": self._area,
            "CLRCRECMD": lambda command, arguments: self._for_each_new.clear(),
            "CRECMD": self._after_creation,
            "DEL": self._delete,
            "GROUP": self._group,
            "INSIDE": self._inside,
            "PERF": self._performance,
            "TAXI": self._taxi,
            "TRAFGEN": self._generated,
            "UNGROUP": self._ungroup,
            "WIND": self._wind,
            **dict.fromkeys(self.creating.commands, self._create),
        }

    def run(self, commands: Sequence[Command]) -> None:
        generator = Generator(self._navaids, self._remarks)
        generated = generator.commands(commands, self.sky.stop_s)
        if generated:
            ring = circle(generator.centre, generator.radius_nm)
            self._surroundings.areas["SPAWN"] = Area(shapely.Polygon(ring), -math.inf, math.inf)
        for command in (*commands, *generated):
            self._enqueue(command)
        while True:
            next_s = min(self._queue[0][0] if self._queue else math.inf, self.sky.stop_s)
            if self.sky.watch(next_s):
                continue
            if not self._queue or self._queue[0][0] > self.sky.stop_s:
                break
            self._carry_out(heapq.heappop(self._queue)[2])
        self.sky.end_all()

    def _enqueue(self, command: Command) -> None:
        if (number := next(self._numbers)) > 2 * MOST["commands"]:
            raise CommandError(f"conditions give more than {MOST['commands']:,} commands")
        heapq.heappush(self._queue, (command.time_s, number, command))

    def _concerns_only(self, flight: Flight, command: Command) -> bool:
        name, words = self._in_order(command.words)
        if name in CONDITIONAL or not (name in self._orders.commands or name == "DEL"):
            return moves_nothing(name, words)
        callsigns = words if name == "DEL" else words[:1]
        return [word.upper() for word in callsigns] == [flight.callsign]

    def _expect(self, flight: Flight, command: Command) -> None:
        if not self._concerns_only(flight, command):
            self.sky.watched[flight] = None

    def _set_off(self, flight: Flight, command: Command) -> None:
        if self._concerns_only(flight, command):
            self._carry_out(command)
        else:
            flight.last_command_s = command.time_s
            attempt("DELAY", command, self._remarks, lambda: self._enqueue(postponed(command)))

    def _carry_out(self, command: Command) -> None:
        name, words = self._in_order(command.words)
        earlier_s, self._now_s = self._now_s, command.time_s
        named = command._replace(words=(name, *words))
        attempt(name, command, self._remarks, lambda: self._dispatch(named, command.words[0]))
        self._now_s = earlier_s

    def _in_order(self, words: Sequence[str]) -> tuple[str, Sequence[str]]:
        """The command's name and its arguments. KL204 ALT FL100 is ALT KL204 FL100."""
        first = proper_name(words[0])
        if self._is_known(first) or moves_nothing(first, words[1:]):
            return first, words[1:]
        # A callsign alone shows the aircraft.
        second = proper_name(words[1]) if words[1:] else "POS"
        if words[0].upper() in self.sky.callsigns or second in (*self._orders.commands, "DEL"):
            return second, (words[0], *words[2:])
        return first, words[1:]

    def _is_known(self, name: str) -> bool:
        tables = (self._orders.commands, self._commands, self._surroundings.commands, STOPS)
        return any(name in table for table in tables)

    def _dispatch(self, command: Command, first_word: str) -> None:
        name, words = command.words[0], command.words[1:]
        if name in self._orders.commands:
            self._order(name, command)
        elif name in self._commands:
            self._commands[name](command, Arguments(words))
        elif name == "IC" and words and self.sky.created:
            note = "ended the run at {}, whose file is another scenario; run that alone"
            self._remarks.warn(note, "IC", command.line)
        elif name in ("IC", "BATCH") and words:
            raise CommandError(f"{shown(words[0])} is not loaded; run it alone, or use PCALL")
        elif name in STOPS and command.is_conditional:
            self.sky.stop_s = command.time_s
        elif moves_nothing(name, words) or name in self._logs:
            if name == "CRELOG" and words:
                self._logs.add(words[0].upper())
            if name in vocabulary.LINES and words:
                self._lines.add(words[0].upper())
            self._remarks.remark(_IDLE, "command", command.line)
        elif name in vocabulary.OBSOLETE:
            raise RejectedError("it is from an older simulator")
        elif name in self._surroundings.commands and command.is_conditional:
            raise CommandError("it holds for the whole run, so it takes no condition")
        elif not self._is_known(name) or proper_name(first_word) != name:
            raise UnknownCommandError(name[:_LONGEST_NAME] or "a comma")

    def _order(self, name: str, command: Command) -> None:
        callsign = Arguments(command.words[1:]).word("callsign")
        flights = self._addressed(callsign, command.time_s)
        for flight in flights if name in FOR_GROUPS else flights[-1:]:
            arguments = Arguments(command.words[2:])
            # Without arguments, most commands only show a setting.
            if arguments or name == "DELRTE":
                self._orders.commands[name](Order(flight, arguments, command))
                flight.last_command_s = command.time_s

    def _addressed(self, name: str, time_s: float) -> list[Flight]:
        if name == "*":
            return self.sky.everyone(time_s)
        if name in self._groups:
            return [one for one in self._groups[name] if self.sky.find(one.callsign, time_s) is one]
        return [self.sky.flight(name, time_s)]

    def _place_of(self, callsign: str) -> Place | None:
        flight = self.sky.find(callsign, self._now_s)
        return Place(flight.aircraft.state.position) if flight else None

    def _create(self, command: Command, arguments: Arguments) -> None:
        count = len(self.sky.created)
        self.creating.commands[command.words[0]](command, arguments)
        for flight in self.sky.created[count:]:
            for later in self._for_each_new:
                words = (flight.callsign, *later.words)
                self._enqueue(later._replace(time_s=command.time_s, words=words))

    def _generated(self, command: Command, arguments: Arguments) -> None:
        if command.is_conditional:
            raise CommandError("its traffic is drawn before the run, so it takes no condition")

    def _after_creation(self, command: Command, arguments: Arguments) -> None:
        if arguments:
            if proper_name(arguments.peek()) not in self._orders.commands:
                raise CommandError("it takes a command to one aircraft")
            self._for_each_new.append(command._replace(words=arguments.rest("command")))

    def _inside(self, command: Command, arguments: Arguments) -> None:
        """INSIDE lat,lon,lat,lon,command or INSIDE shape,command, which says where MCRE draws."""
        if area := self._surroundings.areas.get(arguments.peek()):
            arguments.name()
            south, west, north, east = area.outline.bounds
            self.creating.box = (south, west), (north, east)
        else:
            corners = self._navaids.take(arguments), self._navaids.take(arguments)
            self.creating.box = corners[0].position, corners[1].position
        if proper_name(arguments.peek()) != "MCRE":
            raise CommandError("it takes MCRE")
        self._carry_out(command._replace(words=arguments.rest("command")))

    def _delete(self, command: Command, arguments: Arguments) -> None:
        if not arguments:
            raise CommandError("the callsign is missing")
        for word in filter(None, arguments.rest("callsign")):
            attempt("DEL", command, self._remarks, self._delete_one, word.upper(), command.time_s)

    def _delete_one(self, name: str, time_s: float) -> None:
        if name == "WIND":
            raise CommandError("the wind lasts for the whole run")
        if name in self._surroundings.shapes and name not in self.sky.callsigns:
            note = "kept the shape of {} as a sector for the whole run"
            self._remarks.warn(note, "DEL", self._remarks.line)
            return
        if name in self._lines and name not in self.sky.callsigns:
            self._remarks.remark(_IDLE, "command", self._remarks.line)
            return
        for flight in self._addressed("*" if name == "ALL" else name, time_s):
            flight.aircraft.arrive()
            self.sky.delete(flight)

    def _group(self, command: Command, arguments: Arguments) -> None:
        """GROUP name,id,... or GROUP name,shape"""
        name, members = arguments.name(), []
        if area := self._surroundings.areas.get(arguments.peek()):
            members = [one for one in self.sky.everyone(command.time_s) if area.holds(one)]
        while arguments and not area:
            members += self._addressed(arguments.word("callsign"), command.time_s)
        self._groups[name] = list(dict.fromkeys([*self._groups.get(name, ()), *members]))

    def _ungroup(self, command: Command, arguments: Arguments) -> None:
        name, leaving = arguments.name(), [word.upper() for word in arguments.rest("callsign")]
        members = self._groups.get(name, [])
        members[:] = [one for one in members if one.callsign not in leaving]

    def _area(self, command: Command, arguments: Arguments) -> None:
        """AREA shape, AREA OFF or AREA lat,lon,lat,lon,[top,bottom]"""
        while arguments and not arguments.peek():
            arguments.optional("name", str)
        if not arguments:
            return
        name = arguments.peek()
        area = self._surroundings.areas.get(name)
        if len(arguments) > 1:
            area = box_area(arguments)
        elif not area and name not in ("OFF", "OF"):
            raise RejectedError(f"there is no shape {shown(name)}")
        if area:
            shapely.prepare(area.outline)
        self.sky.everyone(command.time_s)
        self.sky.area = area

    def _taxi(self, command: Command, arguments: Arguments) -> None:
        if arguments.peek() in ("", "*", *self.sky.callsigns):
            raise RejectedError("it takes ON or OFF")
        on = arguments.take("switch", read.switch)
        floor_ft = arguments.optional("altitude", read.altitude)
        self.sky.everyone(command.time_s)
        self.sky.floor_ft = None if on else floor_ft or _TAXI_FT

    def _wind(self, command: Command, arguments: Arguments) -> None:
        if not self.creating.in_wind:
            # Those just created still point as they did, and have yet to head into the wind.
            for aircraft in (flight.aircraft for flight in self.sky.everyone(command.time_s)):
                if len(aircraft.samples) == 1:
                    aircraft.state.course_deg = aircraft.course_of(aircraft.state.course_deg)
                    aircraft.restart()
        self._orders.in_wind = self.creating.in_wind = True

    def _performance(self, command: Command, arguments: Arguments) -> None:
        model = arguments.optional("model", str)
        if model not in (None, "OFF", "OPENAP"):
            raise CommandError("atcsim has the limits of OPENAP, or none with OFF")
        if model:
            self.creating.with_limits = model != "OFF"
