"""Writes a scenario, or what was flown in it, as the text of a .scn file."""

import cmath
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from airspace.intent.flight import Flight
from airspace.surface import Globe, Surface
from airspace.trajectory import Piece, Trajectory
from airspace.units import FEET_PER_LEVEL, Point, heading_of
from scenarios.io.bluesky import tracing
from scenarios.io.bluesky.earth import along_geodesic, course_deg
from scenarios.io.bluesky.syntax.script import EXPORTED
from scenarios.model.wind import WindSpec
from scenarios.scenario import Scenario
from scenarios.text.messages import counted, listed, printable
from scenarios.world import build_world
from scenarios.world.forecast import build_forecast

# BlueSky holds each type to its limits, which could undo a clearance. This jet's are wide.
_USUAL_TYPE = "B744"
_JET_KT = 300.0
_DAY_S = 86_400
_SAME_SPEED_KT = 0.02
# DEL takes these for something else.
_RESERVED = ("ALL", "WIND")


class Script(NamedTuple):
    text: str
    notes: tuple[str, ...]
    """What differs from the source. The text holds them as comments."""


class _Flown(NamedTuple):
    callsign: str
    trajectory: Trajectory
    waypoints: Sequence[Point]
    recorded: bool = False


def scenario_script(scenario: Scenario) -> Script:
    """The traffic as filed, in the forecast wind. Raises InputError."""
    world = build_world(scenario)
    flights = list(map(_as_filed, world.flights))
    return _Writer(scenario, world.surface, flights, flown=False).script()


def flown_script(
    scenario: Scenario, surface: Surface, trajectories: Mapping[str, Trajectory]
) -> Script:
    """What a run flew, with each clearance as the pilot carried it out."""
    recorded = {recording.callsign for recording in scenario.recordings}
    flights = [
        _as_flown(callsign, trajectory, surface, recorded=callsign in recorded)
        for callsign, trajectory in trajectories.items()
    ]
    return _Writer(scenario, surface, flights, flown=True).script()


def _as_filed(flight: Flight) -> _Flown:
    plan = flight.plan
    if flight.recorded or any(fix.arc_deg for fix in plan.route):
        return _as_flown(plan.callsign, flight.planned, flight.surface, recorded=flight.recorded)
    return _Flown(plan.callsign, flight.planned, [fix.point for fix in plan.route[1:]])


def _as_flown(callsign: str, trajectory: Trajectory, surface: Surface, *, recorded: bool) -> _Flown:
    trajectory = tracing.thinned(trajectory, surface) if recorded else trajectory
    return _Flown(callsign, trajectory, tracing.track_points(trajectory, surface), recorded)


class _Writer:
    def __init__(
        self, scenario: Scenario, surface: Surface, flights: Sequence[_Flown], *, flown: bool
    ) -> None:
        self._scenario, self._surface, self._flights = scenario, surface, flights
        self._flown, self._uncertain = flown, scenario.uncertainty.settled().present
        self._forecast = build_forecast(scenario.wind, surface)
        points = [point for one in flights for point in (_start(one), one.waypoints[-1])]
        xs, ys = zip(*points or [(0.0, 0.0)], strict=True)
        self._middle = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
        first_s = min((one.trajectory.start_s for one in flights), default=0.0)
        self._origin_s = 0.0 if 0 <= first_s < _DAY_S else first_s
        self._taken = set(_RESERVED)
        self._renamed: list[str] = []
        self._retyped: list[str] = []

    def script(self) -> Script:
        types = {flight.callsign: flight.type for flight in self._scenario.flights}
        types |= {one.callsign: one.type for one in self._scenario.recordings}
        timed = [
            command
            for flight in self._flights
            for command in self._flight(flight, types.get(flight.callsign, ""))
        ]
        opening = [*self._settings(), *self._fixes(), *self._shapes(), *self._wind()]
        notes = tuple(map(printable, self._notes()))
        manner = "as flown" if self._flown else "as filed"
        lines = [f"# {printable(self._scenario.name)}, {manner}. {EXPORTED}"]
        lines += [f"# Note: {note}" for note in notes]
        lines += [f"{_clock(0)}>{command}" for command in opening]
        lines += [
            f"{_clock(time_s - self._origin_s)}>{command}"
            for time_s, command in sorted(timed, key=lambda command: command[0])
        ]
        # BlueSky reads in the system's own encoding.
        text = "\n".join(lines).encode("ascii", "backslashreplace").decode()
        return Script(text + "\n", notes)

    def _notes(self) -> Iterator[str]:
        scenario = self._scenario
        if not isinstance(self._surface, Globe):
            x_nm, y_nm = self._middle
            yield f"the plane was laid on the globe, with [{x_nm:g}, {y_nm:g}] at 0 N 0 E"
        if self._origin_s:
            yield f"times are counted from the first entry, at {self._origin_s:.12g} s"
        if self._renamed:
            names = counted(len(self._renamed), "name")
            yield f"changed {names} that BlueSky cannot take: {listed(self._renamed)}"
        if self._retyped:
            yield (
                f"wrote {counted(len(self._retyped), 'flight')} as {_USUAL_TYPE}, lest BlueSky's "
                f"limits undo what was flown: {listed(self._retyped)}"
            )
        masses = [one.mass_kg for one in scenario.flights]
        if any(masses) or any(one.mass_kg for one in scenario.recordings):
            yield "left out the masses, which BlueSky's files cannot hold"
        if holed := [sector.name for sector in scenario.sectors if sector.holes]:
            yield f"left out the holes of {listed(dict.fromkeys(holed))}"
        if scenario.recordings:
            yield f"thinned {counted(len(scenario.recordings), 'recording')} to a report a minute"
        if scenario.wind_file:
            yield "left out the wind file; the speeds give the same motion in still air"
        if scenario.safety_nets and not self._flown:
            yield "left out the safety nets, which BlueSky lacks"
        if scenario.dynamics == "ideal":
            yield "the dynamics are ideal, but BlueSky needs time to turn and to change speed"
        if not self._flown and (scenario.metering or self._uncertain):
            yield "left out metering and uncertainty, which BlueSky's files cannot hold"

    def _settings(self) -> list[str]:
        return [
            f"SCEN {re.sub(r'[^A-Za-z0-9_.-]', '_', self._scenario.name) or 'scenario'}",
            "CDMETHOD STATEBASED",
            "RESO OFF",
            f"ZONER {self._scenario.separation_nm:g}",
            # By rounding in metres, BlueSky finds FL340 and FL350 less than 1,000 ft apart.
            f"ZONEDH {self._scenario.separation_ft - 0.01:.2f}",
            f"PAN {self._on_map(self._middle)}",
        ]

    def _fixes(self) -> Iterator[str]:
        taken: set[str] = set()
        for name, position in self._scenario.fixes.items():
            yield f"DEFWPT {self._name(name, taken)},{self._stated(position)},FIX"

    def _shapes(self) -> Iterator[str]:
        for sector in self._scenario.sectors:
            limits = (
                f"{level * FEET_PER_LEVEL:g}" for level in (sector.ceiling_fl, sector.floor_fl)
            )
            words = [self._name(sector.name, self._taken), *limits]
            yield f"POLYALT {','.join([*words, *map(self._stated, sector.boundary)])}"

    def _wind(self) -> Iterator[str]:
        by_place: dict[Point | None, dict[float, WindSpec]] = defaultdict(dict)
        for wind in self._scenario.wind:
            by_place[wind.at][wind.flight_level or 0] = wind
        for place, levels in by_place.items():
            words = [self._stated(place) if place else self._on_map((0.0, 0.0))]
            for level, wind in sorted(levels.items()):
                words += [f"{level * FEET_PER_LEVEL:g}"] * (len(levels) > 1)
                words += [f"{wind.from_deg:g}", f"{wind.speed_kt:g}"]
            yield f"WIND {','.join(words)}"

    def _flight(self, flight: _Flown, kind: str) -> Iterator[tuple[float, str]]:
        name, trajectory = self._name(flight.callsign, self._taken), flight.trajectory
        start_s, first = trajectory.start_s, trajectory.piece_at(trajectory.start_s)
        as_forecast = not (flight.recorded or (self._flown and self._uncertain))
        as_forecast &= not self._scenario.wind_file
        (_, held_kt), *speeds = tracing.speeds(trajectory, self._forecast, as_forecast=as_forecast)
        kind = re.sub(r"[^A-Z0-9]", "", kind.upper())[:20] or _USUAL_TYPE
        is_jet = any(Piece._make(row).airspeed_kt > _JET_KT for row in trajectory.rows.tolist())
        if (self._flown or flight.recorded) and is_jet and kind != _USUAL_TYPE:
            self._retyped.append(f"{name} ({kind})")
            kind = _USUAL_TYPE
        state = f"{self._heading_deg(flight):.4f},{first.altitude_ft:.0f},{held_kt:g}"
        yield start_s, f"CRE {name},{kind},{self._on_map(_start(flight))},{state}"
        yield from ((start_s, f"ADDWPT {name},{self._on_map(one)}") for one in flight.waypoints)
        for time_s, altitude_ft, rate_fpm in tracing.climbs(trajectory):
            if math.isfinite(rate_fpm):
                yield time_s, f"ALT {name},{altitude_ft:.0f},{rate_fpm:.6g}"
            else:
                here = self._on_map(trajectory.state_at(time_s)[:2])
                yield time_s, f"MOVE {name},{here},{altitude_ft:.0f}"
        for time_s, speed_kt in speeds:
            if abs(speed_kt - held_kt) > _SAME_SPEED_KT:
                held_kt = speed_kt
                yield time_s, f"SPD {name},{speed_kt:g}"
        yield trajectory.end_s, f"DEL {name}"

    def _heading_deg(self, flight: _Flown) -> float:
        """Where the nose points at the entry, which in a wind is not along the track."""
        piece = flight.trajectory.piece_at(flight.trajectory.start_s)
        ahead = piece.segment._replace(curvature=0.0).pose_at(0.01).point
        course = course_deg(self._position(_start(flight)), self._position(ahead))
        if self._forecast and piece.airspeed_kt:
            air_kt = self._forecast.at(piece.x_nm, piece.y_nm, piece.altitude_ft, piece.start_s)
            from_right = (air_kt * cmath.rect(1, -piece.direction)).imag / piece.airspeed_kt
            course += math.degrees(math.asin(min(1.0, max(-1.0, from_right))))
        return round(course, 4) % 360

    def _name(self, name: str, taken: set[str]) -> str:
        """In capitals, with nothing that parts arguments, and distinct."""
        chosen = plain = re.sub(r"[^A-Z0-9_-]", "_", name.upper())[:80]
        number = 1
        while chosen in taken:
            number += 1
            chosen = f"{plain}-{number}"
        taken.add(chosen)
        if chosen != name.upper():
            self._renamed.append(f"{name} to {chosen}")
        return chosen

    def _position(self, point: Point) -> Point:
        if isinstance(self._surface, Globe):
            lat, lon = self._surface.to_lat_lon(*point)
            return float(lat), float(lon)
        offset = complex(*point) - complex(*self._middle)
        return along_geodesic((0.0, 0.0), heading_of(cmath.phase(offset)), abs(offset))

    def _on_map(self, point: Point) -> str:
        return _degrees(self._position(point))

    def _stated(self, position: Point) -> str:
        """A position in the scenario's own coordinates."""
        return _degrees(position) if isinstance(self._surface, Globe) else self._on_map(position)


def _start(flight: _Flown) -> Point:
    return flight.trajectory.state_at(flight.trajectory.start_s)[:2]


def _degrees(position: Iterable[float]) -> str:
    return ",".join(f"{round(math.remainder(angle, 360), 7) + 0.0:.7f}" for angle in position)


def _clock(time_s: float) -> str:
    minutes, hundredths = divmod(round(time_s * 100), 6000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{hundredths / 100:05.2f}"
