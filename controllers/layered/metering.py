"""Spaces aircraft at restrictions, first come first served: by speed, then by a longer path."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from controllers import (
    Aircraft,
    Clearance,
    ClearanceError,
    Crossing,
    FlyArc,
    Picture,
    Plan,
    Restriction,
    SetHeading,
    SetSpeed,
)
from controllers.layered.options import LayeredOptions
from controllers.layered.probing import Probe
from controllers.layered.remedies import course_to
from controllers.layered.slots import Slots
from controllers.plan_checks import next_slot_s

Manoeuvre = Callable[[float], tuple[Clearance, ...]]
"""The clearances for a size from 0 to 1. A greater size gives more delay."""

_TURNS_DEG = (20, 35, 50, 70, 90)
_WIDEST_ARC_DEG = 120.0
_SHORTEST_HOLD_S, _LONGEST_HOLD_S = 5.0, 3600.0
_CLOSE_ENOUGH_S = 0.25
_MOST_HALVINGS = 20
# A delay at one restriction moves the crossing of the next.
_MOST_PASSES = 4


def meter(picture: Picture, options: LayeredOptions) -> Plan:
    if not picture.restrictions:
        return Plan()
    probe = Probe(picture, options)
    sequencer = _Sequencer(probe, options)
    for _ in range(_MOST_PASSES):
        moved = [sequencer.space(restriction) for restriction in picture.restrictions]
        if len(moved) == 1 or not any(moved):
            break
    return Plan(probe.clearances(), warnings=list(sequencer.warnings.values()))


class _Sequencer:
    def __init__(self, probe: Probe, options: LayeredOptions) -> None:
        self._picture, self._max_turn_deg = probe.now, options.max_turn_deg
        self._probe, self._slots = probe, Slots(probe.now, options)
        self.warnings: dict[str, str] = {}

    def space(self, restriction: Restriction) -> bool:
        """Returns whether any aircraft was delayed."""
        crossings = self._slots.booked(restriction)
        if not any(self._picture[one.callsign].own for one in crossings):
            return False
        settled = [one for one in crossings if not self._picture[one.callsign].movable]
        settled += filter(None, [restriction.last_crossing])
        moved, previous_s = False, -math.inf
        for crossing in crossings:
            if not self._picture[crossing.callsign].movable:
                continue
            if crossing.time_s < previous_s or self._slots.shortfall_s(
                restriction, crossing, settled
            ):
                slot_s, leader = self._first_free(restriction, crossing, settled, previous_s)
                delayed = self._delay(restriction, crossing, slot_s, leader)
                crossing, moved = delayed or crossing, moved or bool(delayed)
            settled.append(crossing)
            previous_s = crossing.time_s
        return moved

    def _first_free(
        self, restriction: Restriction, own: Crossing, settled: Sequence[Crossing], after_s: float
    ) -> tuple[float, str]:
        """The earliest time that keeps clear of all settled crossings, and whom it follows."""
        slot_s, leader, margin_s = max(own.time_s, after_s), "", self._slots.margin_s(own)
        for other in sorted(settled, key=lambda one: one.time_s):
            free_s = next_slot_s(restriction, other, margin_s)
            too_close = other.time_s - restriction.required_gap_s(own) - margin_s < slot_s < free_s
            if too_close and other.callsign != own.callsign:
                slot_s, leader = free_s, other.callsign
        return slot_s, leader

    def _delay(
        self, restriction: Restriction, crossing: Crossing, slot_s: float, leader: str
    ) -> Crossing | None:
        """Takes the mildest manoeuvre that makes the slot and is clear, or else the least bad."""
        aircraft = self._picture[crossing.callsign]
        best, least = None, math.inf
        for manoeuvre in self._manoeuvres(aircraft):
            clearances = _sized(manoeuvre, partial(_crossing_s, restriction, aircraft), slot_s)
            if clearances and (trial := self._probe.trial(aircraft, clearances)):
                severity = self._probe.severity(trial.conflicts)
                # A longer path must be clearly safer, since a level can still resolve the rest.
                if severity < least / 2:
                    best, least = clearances, severity
                if not severity:
                    break
        if best is None:
            self.warnings[aircraft.callsign] = (
                f"{aircraft.callsign} cannot be delayed enough for {restriction.name}"
            )
            best = (SetSpeed(aircraft.callsign, aircraft.min_speed_kt),)
        reason = f"{slot_s - crossing.time_s:.0f} s later at {restriction.name}, behind {leader}"
        delayed = self._probe.adopt([replace(one, reason=reason) for one in best])
        self._slots.book(delayed)
        return restriction.crossing(delayed)

    def _manoeuvres(self, aircraft: Aircraft) -> Iterator[Manoeuvre]:
        callsign, now_kt = aircraft.callsign, aircraft.cleared_speed_kt

        def slower(size: float) -> tuple[Clearance, ...]:
            return (SetSpeed(callsign, now_kt + size * (aircraft.min_speed_kt - now_kt)),)

        def arc(side: int, size: float) -> tuple[Clearance, ...]:
            return *slower(1), FlyArc(callsign, side * size * _WIDEST_ARC_DEG)

        def dog_leg(heading_deg: float, size: float) -> tuple[Clearance, ...]:
            hold_s = _SHORTEST_HOLD_S + size * (_LONGEST_HOLD_S - _SHORTEST_HOLD_S)
            return *slower(1), SetHeading(callsign, heading_deg % 360, hold_s)

        yield slower
        if self._picture.one_shot:
            yield from (partial(arc, side) for side in (-1, 1) if self._max_turn_deg)
            return
        direct_deg, _ = course_to(aircraft, aircraft.fixes[0].point)
        for turn_deg in (turn for turn in _TURNS_DEG if turn <= self._max_turn_deg):
            yield from (partial(dog_leg, direct_deg + side * turn_deg) for side in (1, -1))


def _crossing_s(
    restriction: Restriction, aircraft: Aircraft, clearances: Sequence[Clearance]
) -> float:
    """Infinite for a manoeuvre so large that it cannot be flown or misses the restriction."""
    try:
        trajectory = aircraft.predict(*clearances)
    except ClearanceError:
        return math.inf
    crossing = restriction.crossing(aircraft, trajectory)
    if crossing is None:
        return math.inf
    # Coming abeam of a fix on a heading, or turning back to it, makes no orderly stream.
    overshoots = trajectory.piece_at(crossing.time_s).vectored and restriction.kind == "fix"
    return math.inf if overshoots and isinstance(clearances[-1], SetHeading) else crossing.time_s


def _sized(
    manoeuvre: Manoeuvre, time_of: Callable[[Sequence[Clearance]], float], slot_s: float
) -> tuple[Clearance, ...] | None:
    """The least of a manoeuvre that makes the slot, by bisection."""
    low, high = 0.0, 1.0
    late_s = time_of(manoeuvre(high)) - slot_s
    for _ in range(_MOST_HALVINGS):
        if late_s <= _CLOSE_ENOUGH_S:
            break
        middle = (low + high) / 2
        if (trial_s := time_of(manoeuvre(middle)) - slot_s) < 0:
            low = middle
        else:
            high, late_s = middle, trial_s
    return manoeuvre(high) if 0 <= late_s < math.inf else None
