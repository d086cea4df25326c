"""STCA and TCAS: they watch the true traffic each second, and act between replans."""

import math
from copy import copy

import numpy as np

from airspace import kernels
from airspace.aircraft import tcas
from airspace.kernels.tables import DMOD_NM, FULL, RA, STCA, TA, TA_COLUMN, TAU_S, ZTHR_FT
from airspace.predictions import PieceTable, as_array
from airspace.units import Ints
from scenarios import Scenario
from simulator.core.clock import NETS, Due
from simulator.core.flights.traffic import Traffic
from simulator.core.nets.advisories import Advisories
from simulator.results.events import Event, Kind

Pair = tuple[str, str]

# Alerts are worked out so far ahead at once, and again if a trajectory changes.
_WINDOW_S = 60
_USUAL_PIECES = 4
_ROUNDING = 1e-6


class SafetyNets:
    """It sets the clock only for the seconds in which an alert stands, begins or ends."""

    def __init__(self, scenario: Scenario, traffic: Traffic) -> None:
        self._traffic, self._tolerance_ft = traffic, scenario.altitude_tolerance_ft
        self._stca, self._tcas = (0.0, 0.0, 0.0), tcas.THRESHOLDS[:0]
        if "stca" in scenario.safety_nets:
            minima = scenario.separation_nm - _ROUNDING, scenario.separation_ft - _ROUNDING
            self._stca = (*minima, float(scenario.stca_lookahead_s))
        if "tcas" in scenario.safety_nets:
            self._tcas = tcas.THRESHOLDS
        widest = self._tcas[:, TA_COLUMN:].max(axis=0, initial=0.0)[[DMOD_NM, ZTHR_FT, TAU_S]]
        self._reach = tuple(np.maximum(widest, self._stca).tolist())
        self._advisories = Advisories()
        # The values of these two are replaced, and never changed.
        self._coming: dict[int, dict[Pair, int]] = {}
        """The flags of each pair at each second, up to `_known_until_s`."""
        self._standing: dict[Pair, int] = {}
        self._known_until_s = self._latest_s = -math.inf
        self._alarm_s = math.inf

    def forked(self, traffic: Traffic) -> "SafetyNets":
        twin = copy(self)
        twin._traffic, twin._advisories = traffic, self._advisories.forked()
        return twin

    def heed_changes(self) -> None:
        """To be called when a flight may have been announced, cleared or drawn anew."""
        traffic = self._traffic
        changed_s, traffic.changed_s = traffic.changed_s, math.inf
        if changed_s < math.inf:
            self._known_until_s = min(self._known_until_s, changed_s)
            self._await(max(changed_s, self._latest_s + 1))

    def watch(self, second: int) -> list[Pair]:
        """Takes one second's alerts. Gives the pairs of which STCA has newly warned."""
        if second != self._alarm_s:
            return []
        traffic, self._alarm_s, self._latest_s = self._traffic, math.inf, second
        if second >= self._known_until_s:
            self._look_ahead(second)
        before, self._standing = self._standing, self._standing_at(second)
        warned, threats = [], []
        for pair, flags in self._standing.items():
            new = flags & ~before.get(pair, 0)
            if new & STCA:
                warned.append(pair)
                self._note("stca", second, pair)
            for shift, own_first in enumerate((pair, (pair[1], pair[0]))):
                if traffic.present[own_first[0]].flight.recorded:
                    continue
                if new & TA << shift:
                    self._note("ta", second, own_first)
                if flags & RA << shift:
                    threats.append(own_first)
        if threats or self._advisories.standing:
            traffic.log += self._advisories.update(threats, traffic.present, second)
            if self._advisories.fly(traffic.present, traffic.chance, second):
                self._known_until_s = second
        if self._standing or self._advisories.standing:
            self._await(second + 1)
        elif traffic.present:
            later = (one for one in self._coming if one > second)
            self._await(max(second + 1, min([self._known_until_s, *later])))
        return warned

    def _standing_at(self, second: int) -> dict[Pair, int]:
        """STCA needs a sector that owns one of the pair, and that can see."""
        standing, strips, chance = {}, self._traffic.present, self._traffic.chance
        for pair, flags in self._coming.get(second, {}).items():
            if not all(callsign in strips for callsign in pair):
                continue
            owners = (strips[callsign].owner for callsign in pair)
            if not any(one and not chance.is_out("blind", one, second) for one in owners):
                flags &= ~STCA
            if flags:
                standing[pair] = flags
        return standing

    def _look_ahead(self, second: int) -> None:
        self._known_until_s, self._coming = second + _WINDOW_S, {}
        strips = [
            one for one in self._traffic.present.values() if one.flight.entry_s < second + _WINDOW_S
        ]
        if len(strips) < 2:
            return
        table = PieceTable(second, second + _WINDOW_S, _USUAL_PIECES * len(strips))
        spans = as_array(table.add(strip.known.actual) for strip in strips)
        alerts = self._alerts(table, spans, second, self._stca)
        recorded = [strip.flight.recorded for strip in strips]
        radius_nm, height_ft, ahead_s = self._stca
        if ahead_s and self._tolerance_ft and any(recorded):
            # A pair with a recording has the monitor's smaller vertical minimum.
            lenient = radius_nm, height_ft - self._tolerance_ft, ahead_s
            alerts = [one for one in alerts if not (recorded[one[1]] or recorded[one[2]])]
            for alert in self._alerts(table, spans, second, lenient):
                if recorded[alert[1]] or recorded[alert[2]]:
                    alerts.append(alert)
        for later, one, other, flags in alerts:
            pair = strips[one].callsign, strips[other].callsign
            self._coming.setdefault(second + later, {})[pair] = flags

    def _alerts(
        self, table: PieceTable, spans: Ints, second: int, stca: tuple[float, float, float]
    ) -> list[list[int]]:
        """For each: the seconds from now, the two flights, and its flags."""
        states = np.empty((_WINDOW_S * len(spans), kernels.alerting.STATE_COLUMNS))
        ranges = np.empty((len(spans), kernels.alerting.RANGE_COLUMNS))
        setting = float(second), self._reach, stca, self._tcas
        count, room = FULL, _WINDOW_S
        while count == FULL:
            room *= 4
            found = np.empty((room, 4), np.intp)
            count = kernels.alerting.find_alerts(table.rows, spans, *setting, states, ranges, found)
        return list(found[:count].tolist())

    def _await(self, time_s: float) -> None:
        second = math.ceil(time_s)
        if second < self._alarm_s:
            self._alarm_s = second
            self._traffic.clock.set(second, NETS, Due("nets", number=second))

    def _note(self, kind: Kind, second: int, pair: Pair) -> None:
        own, other = (self._traffic.present[callsign] for callsign in pair)
        sectors = (own.owner, other.owner) if kind == "stca" else (own.owner, None)
        self._traffic.log.append(
            Event(float(second), kind, sectors[0], pair[0], sectors[1], pair[1])
        )
