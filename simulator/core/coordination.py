"""A replanning round, and the coordination between sectors (CVAC, section 3.2).

Sectors take turns, and each sees what the earlier ones have issued. A conflict that still stands
is put to every sector that owns one of its aircraft, so none waits for another. A resolution is
then guarded against all other sectors, so none undoes it.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from typing import NamedTuple

from airspace.separation import SeparationSearch
from controllers import Clearance, Conflict, Picture, Request
from controllers.api.picture import Case, ConflictWarning
from simulator.core.controller_host import ControllerHost
from simulator.core.flights.traffic import Traffic
from simulator.core.setup import Setup
from simulator.core.surveillance import Surveillance
from simulator.results.events import Event, Kind

Pair = tuple[str, str]

# A sector plans, tries once more without the aircraft refused, and last with its own alone.
_TRIES = 3


class _Resolution(NamedTuple):
    sector: str
    until_s: float


class Coordination:
    """Runs the rounds, and remembers what the sectors have told each other."""

    def __init__(
        self, setup: Setup, traffic: Traffic, sectors: Mapping[str, ControllerHost]
    ) -> None:
        self._airspace = setup.world.airspace
        self._enabled = setup.scenario.coordination and len(sectors) > 1
        self._logs_conflicts = setup.logs_conflicts
        self._join(traffic, sectors)
        # The values of these three are replaced, and never changed after a sector's turn.
        self._known: dict[str, set[tuple[Pair, Case]]] = {}
        self._warnings: dict[str, Mapping[str, Sequence[ConflictWarning]]] = {}
        """By sender, then by addressee. They stand until the sender's next turn."""
        self._resolutions: dict[Pair, _Resolution] = {}

    def forked(self, traffic: Traffic, sectors: Mapping[str, ControllerHost]) -> "Coordination":
        twin = copy(self)
        twin._join(traffic, sectors)
        twin._known, twin._warnings = self._known.copy(), self._warnings.copy()
        twin._resolutions = self._resolutions.copy()
        return twin

    def _join(self, traffic: Traffic, sectors: Mapping[str, ControllerHost]) -> None:
        self._traffic, self._sectors = traffic, sectors
        self._strips, self._log = traffic.present, traffic.log
        self._minded: tuple[Surveillance | None, dict[str | None, set[str]]] = None, {}

    def replan(self, view: Surveillance) -> None:
        watching = view.watching()
        if self._resolutions:
            self._forget_resolutions(view.time_s)
        for idle in (self._known.keys() | self._warnings.keys()).difference(watching):
            self._known.pop(idle, None)
            self._warnings.pop(idle, None)
        for name in watching:
            self._take_turn(view, self._sectors[name])

    def _forget_resolutions(self, time_s: float) -> None:
        strips = self._strips
        self._resolutions = {
            pair: resolution
            for pair, resolution in self._resolutions.items()
            if resolution.until_s > time_s and pair[0] in strips and pair[1] in strips
        }

    def answer_alerts(self, view: Surveillance, sectors: Collection[str | None]) -> None:
        """These sectors plan at once, out of turn."""
        for name in view.watching():
            if name in sectors:
                self._take_turn(view, self._sectors[name])

    def picture(self, view: Surveillance, sector: str, held: Sequence[str] = ()) -> Picture:
        """The sector's picture, with the aircraft that it has been warned of or must mind."""
        if not self._enabled:
            return view.picture(sector, held=tuple(held))
        warnings = []
        told_of: set[str] = set()
        for sent in filter(None, self._warnings.values()):
            for warning in sent.get(sector, ()):
                if all(callsign in self._strips for callsign in warning.pair):
                    warnings.append(warning)
                    told_of.update(warning.pair)
        told_of.update(self._minded_in(view).get(sector, ()))
        return view.picture(sector, told_of=told_of, held=tuple(held), warnings=tuple(warnings))

    def _minded_in(self, view: Surveillance) -> dict[str | None, set[str]]:
        """For each sector, both aircraft of each guarded pair of which it owns one."""
        if self._minded[0] is not view:
            self._minded = view, {}
            for pair in self._resolutions:
                self._mind(pair)
        return self._minded[1]

    def _mind(self, pair: Pair) -> None:
        for callsign in pair:
            if strip := self._strips.get(callsign):
                self._minded[1].setdefault(strip.owner, set()).update(pair)

    def _take_turn(self, view: Surveillance, sector: ControllerHost) -> None:
        if self._traffic.chance.is_out("blind", sector.name, view.time_s):
            detail = "it has no surveillance, and cannot plan"
            self._log.append(Event(view.time_s, "outage", sector.name, detail=detail))
            return
        picture = first_picture = self.picture(view, sector.name)
        if self._logs_conflicts:
            self._log_conflicts(picture)
        held: list[str] = []
        moved = False
        for attempt in range(1, _TRIES + 1) if sector.name in view.owning else ():
            clearances = sector.plan(picture).clearances
            if held:
                clearances = [one for one in clearances if one.callsign not in held]
            if not clearances:
                break
            refused = self._negotiate(view, picture, clearances)
            for clearance in clearances:
                strip = self._strips[clearance.callsign]
                if clearance.callsign not in refused and strip.owner:
                    self._traffic.give(strip, clearance, view.time_s)
                    view.take_in(strip)
                    moved = True
            held += refused
            if attempt == _TRIES - 1:
                held += [aircraft.callsign for aircraft in picture.ring]
            if refused or self._enabled:
                picture = self.picture(view, sector.name, held)
            if not refused:
                break
        if self._enabled:
            if moved:
                self._guard_resolutions(first_picture, picture)
            self._warn(picture)

    def _log_conflicts(self, picture: Picture) -> None:
        known = self._known.get(picture.sector, ())
        standing = self._known[picture.sector] = set()
        for conflict in picture.conflicts(everywhere=True):
            key = (conflict.pair, conflict.case)
            if key not in known and key not in standing:
                self._log_pair("conflict", picture, conflict, None)
            standing.add(key)

    def _warn(self, picture: Picture) -> None:
        """Tells each other sector that owns one of a pair, or in whose area the loss would be."""
        earlier = self._warnings.get(picture.sector, {})
        sent: dict[str, list[ConflictWarning]] = defaultdict(list)
        self._warnings[picture.sector] = sent
        for conflict in picture.conflicts(everywhere=True):
            place = conflict.first.trajectory.state_at(conflict.least_time_s)
            area = self._airspace.sector_at(place.x_nm, place.y_nm, place.altitude_ft)
            for addressee in dict.fromkeys([conflict.first.owner, conflict.second.owner, area]):
                if addressee is None or addressee == picture.sector:
                    continue
                told = (*earlier.get(addressee, ()), *sent[addressee])
                if all(warning.pair != conflict.pair for warning in told):
                    self._log_pair("warning", picture, conflict, addressee)
                warning = ConflictWarning(picture.sector, conflict.pair, conflict.start_s)
                sent[addressee].append(warning)

    def _negotiate(
        self, view: Surveillance, picture: Picture, clearances: Sequence[Clearance]
    ) -> list[str]:
        """The aircraft whose clearances are refused, by their owner or to guard a resolution."""
        wishes: dict[str, list[Clearance]] = defaultdict(list)
        for clearance in clearances:
            wishes[clearance.callsign].append(clearance)
        refused = self._block(picture, wishes)
        for callsign in [name for name in wishes if not picture[name].own]:
            if not self._ask_owner(view, picture, callsign, wishes):
                del wishes[callsign]
                refused.append(callsign)
        # What is left of the plan may undo a resolution that the whole of it kept.
        return refused + self._block(picture, wishes) if refused else refused

    def _ask_owner(
        self,
        view: Surveillance,
        picture: Picture,
        callsign: str,
        wishes: Mapping[str, Sequence[Clearance]],
    ) -> bool:
        owner = picture[callsign].owner
        asked = Event(
            view.time_s,
            "request",
            picture.sector,
            callsign,
            owner,
            detail="; ".join(map(str, wishes[callsign])),
            reason=str(wishes[callsign][0].reason),
        )
        self._log.append(asked)
        accepted = False
        if owner is not None:
            theirs = self.picture(view, owner)
            others = [name for name in wishes if name != callsign and name in theirs]
            alongside = tuple(clearance for name in others for clearance in wishes[name])
            request = Request(picture.sector, callsign, tuple(wishes[callsign]), alongside)
            accepted = self._sectors[owner].accepts(request, theirs)
        answer: Kind = "request_accepted" if accepted else "request_rejected"
        self._log.append(asked._replace(kind=answer, sector=owner, other_sector=picture.sector))
        return accepted

    def _block(self, picture: Picture, wishes: dict[str, list[Clearance]]) -> list[str]:
        """Takes out of `wishes` whatever would undo another sector's resolution."""
        for pair, resolution in self._resolutions.items():
            if resolution.sector == picture.sector or wishes.keys().isdisjoint(pair):
                continue
            if self._in_conflict(picture, pair, wishes) and not self._in_conflict(
                picture, pair, {}
            ):
                blocked = [callsign for callsign in pair if callsign in wishes]
                for callsign in blocked:
                    self._log.append(
                        Event(
                            picture.time_s,
                            "blocked",
                            picture.sector,
                            callsign,
                            resolution.sector,
                            pair[callsign == pair[0]],
                            detail="; ".join(map(str, wishes.pop(callsign))),
                            reason=f"it would undo a resolution by {resolution.sector}",
                        )
                    )
                return blocked + self._block(picture, wishes)
        return []

    def _in_conflict(
        self, picture: Picture, pair: Pair, wishes: Mapping[str, Sequence[Clearance]]
    ) -> bool:
        trajectories = []
        for callsign in pair:
            flight = self._strips[callsign].known.belief(picture.time_s)
            for clearance in wishes.get(callsign, ()):
                flight = flight.cleared(clearance, picture.time_s)
            trajectories.append(flight.trajectory)
        search = SeparationSearch(
            trajectories, picture.time_s, picture.time_s + picture.lookahead_s
        )
        return bool(search.encounters(picture.minima))

    def _guard_resolutions(self, before: Picture, after: Picture) -> None:
        standing = {conflict.pair for conflict in after.conflicts(everywhere=True)}
        for conflict in before.conflicts(everywhere=True):
            if conflict.pair not in standing:
                # A slower aircraft meets the other later, so the guard outlasts the conflict.
                seen_to_s = min(conflict.end_s, before.time_s + before.lookahead_s)
                until_s = seen_to_s + before.lookahead_s
                self._resolutions[conflict.pair] = _Resolution(before.sector, until_s)
                self._mind(conflict.pair)

    def _log_pair(
        self, kind: Kind, picture: Picture, conflict: Conflict, addressee: str | None
    ) -> None:
        self._log.append(
            Event(
                picture.time_s,
                kind,
                picture.sector,
                conflict.first.callsign,
                addressee,
                conflict.second.callsign,
                conflict.case,
                f"{conflict.least_distance_nm:.2f} NM at {conflict.least_time_s:.0f} s",
            )
        )
