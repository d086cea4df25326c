"""TRAFGEN: random flows of traffic from sources and to drains, as the commands that create it."""

import math
import random
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from airspace.units import FEET_PER_LEVEL, SECONDS_PER_HOUR, Point
from scenarios import limits
from scenarios.io.bluesky import earth, navdata
from scenarios.io.bluesky.commands.surroundings import attempt
from scenarios.io.bluesky.flying.envelopes import STAND_IN
from scenarios.io.bluesky.flying.sky import UNENDED_S
from scenarios.io.bluesky.navaids import Navaids, Place
from scenarios.io.bluesky.syntax import arguments as read
from scenarios.io.bluesky.syntax.arguments import Arguments
from scenarios.io.bluesky.syntax.remarks import CommandError, Line, Remarks, UnresolvedNameError
from scenarios.io.bluesky.syntax.script import Command
from scenarios.io.bluesky.syntax.vocabulary import proper_name
from scenarios.text.messages import shown

_Words = tuple[str, ...]

_TAKE_OFF_INTERVAL_S = 90.0
_CLIMB_OUT: list[_Words] = [("SPD", "250"), ("ALT", "FL100")]
_SEGMENT = re.compile(r"SEGM(\d{1,3})")
_RANGES: dict[str, Callable[[str], float]] = {
    "ALT": read.altitude,
    "SPD": lambda word: read.number(word, 1, 1500),
    "HDG": read.heading,
}


class _OtherEnd(NamedTuple):
    """A source's destination, or a drain's origin."""

    place: Place
    weight: float
    types: dict[str, float]


@dataclass
class _Flow:
    place: Place
    is_source: bool
    line: Line
    per_hour: float = 0.0
    ends: list[_OtherEnd] = field(default_factory=list)
    types: dict[str, float] = field(default_factory=dict)
    runways: list[Place] = field(default_factory=list)
    ranges: dict[str, list[float]] = field(default_factory=dict)


class Generator:
    def __init__(self, navaids: Navaids, remarks: Remarks) -> None:
        self._navaids, self._remarks = navaids, remarks
        self._random = random.Random(0)
        self.centre: Point = (52.6, 5.4)
        self.radius_nm = 230.0
        """Of the circle on which traffic from outside appears."""
        self._bounded, self._gain = False, 1.0
        self._flows: dict[tuple[bool, str], _Flow] = {}
        self._free_s: dict[Place, float] = {}
        self._created: list[Command] = []
        self._count = 0

    def commands(self, script: Sequence[Command], stop_s: float) -> list[Command]:
        """Those that the script's flows give, until the stop or an hour after the last change."""
        own = [one for one in script if proper_name(one.words[0]) == "TRAFGEN"]
        if not own:
            return []
        seeds = [one.words[1:] for one in script if proper_name(one.words[0]) == "SEED"]
        self._random.seed(repr(seeds))
        end_s = stop_s if stop_s < math.inf else own[-1].time_s + UNENDED_S
        for command, until_s in zip(own, [*(one.time_s for one in own[1:]), end_s], strict=True):
            attempt("TRAFGEN", command, self._remarks, self._set, Arguments(command.words[1:]))
            if until_s > command.time_s:
                attempt("TRAFGEN", command, self._remarks, self._draw, command.time_s, until_s)
        created = [one for one in self._created if one.time_s < end_s]
        note = f"drew {{}} for TRAFGEN until {end_s:,.0f} s, by BlueSky's rules; SEED changes them"
        for command in created:
            if command.words[0] == "CRE":
                self._remarks.warn(note, "flight", own[0].line)
        return created

    def _set(self, arguments: Arguments) -> None:
        what = arguments.name("setting")
        if what in ("CIRCLE", "CIRC"):
            centre = self._navaids.take(arguments, self.centre).position
            self.radius_nm = arguments.last("radius", lambda word: read.number(word, 0.01, 5000))
            self.centre, self._bounded = centre, True
        elif what in ("GAIN", "FACTOR"):
            self._gain = arguments.last("gain", _amount)
        elif what in ("SRC", "SOURCE", "DRN", "DRAIN"):
            is_source, name = what.startswith("S"), arguments.name()
            if (is_source, name) not in self._flows:
                place = self._place(name)
                flow = self._flows[is_source, name] = _Flow(place, is_source, self._remarks.line)
                flow.runways = [] if place.runway_deg is None else [place]
            self._describe(self._flows[is_source, name], arguments)
        else:
            raise CommandError(f"it takes CIRCLE, GAIN, SRC or DRN, not {shown(what)}")

    def _describe(self, flow: _Flow, arguments: Arguments) -> None:
        what = arguments.name("setting")
        if what == "FLOW":
            flow.per_hour = arguments.last("flow", _amount)
        elif what == ("DEST" if flow.is_source else "ORIG"):
            place = self._place_or_segment(arguments.name())
            weight = arguments.optional("weight", _amount)
            if weight != 0:
                flow.ends.append(_OtherEnd(place, weight or 1.0, _types(arguments)))
        elif what in ("TYPES", "TYPE"):
            flow.types |= _types(arguments)
        elif what in ("RUNWAY", "RUNWAYS", "RWY"):
            # A drain's runways are only drawn.
            words = arguments.rest("runway") if flow.is_source else ()
            flow.runways = [self._runway(flow.place, word.upper()) for word in words]
        elif what in _RANGES:
            one = arguments.take("value", _RANGES[what])
            other = arguments.last("value", _RANGES[what]) if arguments else one
            flow.ranges[what] = sorted([one, other])
        else:
            raise CommandError(f"there is no setting {shown(what)}")

    def _place(self, name: str) -> Place:
        if segment := _SEGMENT.fullmatch(name):
            return self._on_the_circle(float(segment[1]))
        return self._navaids.take(Arguments([name]), self.centre)

    def _place_or_segment(self, name: str) -> Place:
        try:
            return self._place(name)
        except UnresolvedNameError:
            if not navdata.folder():
                raise
        note = "put {} of TRAFGEN anywhere on its circle, as BlueSky does"
        self._remarks.warn(note, "unknown place", self._remarks.line)
        return self._on_the_circle(self._random.uniform(0, 360))

    def _runway(self, airport: Place, word: str) -> Place:
        """One that is not known starts at the airport, on the heading of its number."""
        if not (number := re.fullmatch(r"(?:RWY?)?((\d\d)[LCR]?)", word)):
            raise CommandError(f"{shown(word)} is no runway")
        try:
            return self._place(f"{airport.name}/RW{number[1]}")
        except UnresolvedNameError:
            return Place(airport.position, runway_deg=10.0 * int(number[2]))

    def _on_the_circle(self, bearing_deg: float) -> Place:
        return Place(earth.along_geodesic(self.centre, bearing_deg, self.radius_nm))

    def _is_outside(self, place: Place) -> bool:
        if not place.name:
            return True
        return self._bounded and earth.distance_nm(self.centre, place.position) > self.radius_nm

    def _draw(self, from_s: float, until_s: float) -> None:
        """Each flow is a Poisson process."""
        per_s = [self._gain * flow.per_hour / SECONDS_PER_HOUR for flow in self._flows.values()]
        if self._count + sum(per_s) * (until_s - from_s) > limits.FLIGHTS:
            raise CommandError(f"the scenario {limits.too_many('flight', limits.FLIGHTS)}")
        for flow, rate in zip(self._flows.values(), per_s, strict=True):
            time_s = from_s
            while rate and (time_s := time_s + self._random.expovariate(rate)) < until_s:
                self._add_flight(flow, round(time_s, 2))

    def _add_flight(self, flow: _Flow, time_s: float) -> None:
        draw, end = self._random, None
        if flow.ends:
            (end,) = draw.choices(flow.ends, [one.weight for one in flow.ends])
        types = (end and end.types) or flow.types or {STAND_IN: 1.0}
        (kind,) = draw.choices(list(types), list(types.values()))
        self._count += 1
        callsign = f"GEN{self._count:04}"
        if flow.runways:
            runway = draw.choice(flow.runways)
            time_s = max(time_s, self._free_s.get(runway, 0.0))
            self._free_s[runway] = time_s + _TAKE_OFF_INTERVAL_S
            start, orders = _at_rest(runway.position, runway.runway_deg or 0.0), _CLIMB_OUT
        elif flow.is_source:
            start, orders = self._from_source(flow, end)
        else:
            start, orders = self._to_drain(flow, end)
        command = partial(Command, time_s, line=flow.line)
        self._created.append(command(("CRE", callsign, kind, *start)))
        self._created += [command((name, callsign, *rest)) for name, *rest in orders]

    def _from_source(self, flow: _Flow, end: _OtherEnd | None) -> tuple[_Words, list[_Words]]:
        """It appears in the air: over the source, or on the circle if that lies outside."""
        position, heading_deg = flow.place.position, self._random.uniform(0, 360)
        if self._is_outside(flow.place):
            position = self._on_the_circle(earth.course_deg(self.centre, position)).position
            heading_deg = earth.course_deg(position, self.centre)
        start = self._in_the_air(flow, position, heading_deg)
        if not end:
            return start, []
        if not end.place.name:
            return start, [("HDG", f"{earth.course_deg(position, end.place.position):.4f}")]
        return start, [("DEST", end.place.name)]

    def _to_drain(self, flow: _Flow, end: _OtherEnd | None) -> tuple[_Words, list[_Words]]:
        """It appears on the circle, or takes off from an airport inside."""
        drain, heading_deg = flow.place, self._random.uniform(0, 360)
        order = ("DEST", drain.name) if drain.name else ("ADDWPT", *_words(drain.position))
        if end and not self._is_outside(end.place):
            origin = end.place
            if origin.runway_deg is None and not navdata.is_airport(origin.name):
                return self._in_the_air(flow, origin.position, heading_deg), [order]
            return _at_rest(origin.position, heading_deg), [order, *_CLIMB_OUT]
        if end:
            # As in BlueSky, it is the course on which it leaves its origin, however far off.
            heading_deg = earth.course_deg(end.place.position, drain.position)
        entry = self._on_the_circle(heading_deg + 180).position
        return self._in_the_air(flow, entry, heading_deg), [order]

    def _in_the_air(self, flow: _Flow, position: Point, heading_deg: float) -> _Words:
        """The arguments of CRE from the position on."""
        low_deg, high_deg = flow.ranges.get("HDG", (heading_deg, heading_deg))
        if high_deg - low_deg > 180:
            high_deg -= 360
        heading_deg = self._random.uniform(low_deg, high_deg)
        altitude_ft = self._random.uniform(*flow.ranges.get("ALT", (20_000, 30_000)))
        speed_kt = self._random.uniform(*flow.ranges.get("SPD", (250, 350)))
        level = f"FL{altitude_ft / FEET_PER_LEVEL:.0f}"
        return (*_words(position), f"{heading_deg:.4f}", level, f"{speed_kt:.0f}")


def _amount(word: str) -> float:
    return read.number(word, 0, 1e6)


def _types(arguments: Arguments) -> dict[str, float]:
    """Each with its weight, from words such as B738:3."""
    types: dict[str, float] = {}
    while arguments:
        kind, _, count = arguments.name("type").partition(":")
        if weight := _amount(count or "1"):
            types[kind] = types.get(kind, 0.0) + weight
    return types


def _at_rest(position: Point, heading_deg: float) -> _Words:
    return *_words(position), f"{heading_deg:.4f}", "0", "0"


def _words(position: Point) -> _Words:
    return f"{position[0]:.7f}", f"{position[1]:.7f}"
