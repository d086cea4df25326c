"""Gives aircraft their flight plans back as soon as that is clear."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from controllers import Aircraft, Conflict, Picture, Resume
from controllers.layered.probing import Probe
from controllers.layered.slots import Slots
from controllers.resuming import fullest_resume
from controllers.units import FEET_PER_LEVEL, SECONDS_PER_HOUR

# Cutting a detour short is worth a clearance if it saves this much.
_WORTH_A_SHORT_CUT_S = 20.0


class _Wait(NamedTuple):
    """No resume can be clear in this time, unless one of these aircraft gets a clearance."""

    since_s: float
    until_s: float
    histories: dict[str, object]


class Resumer:
    """Most resumes fail for minutes on end, so it remembers when each is worth another look."""

    def __init__(self) -> None:
        self._waits: dict[str, _Wait] = {}
        self._on_short_detours: dict[str, object] = {}
        """Their histories. What a short cut saves only shrinks, until the next clearance."""

    def resume(self, candidates: Iterable[Aircraft], probe: Probe, slots: Slots) -> None:
        waits, self._waits = self._waits, {}
        short, self._on_short_detours = self._on_short_detours, {}
        for aircraft in candidates:
            if short.get(aircraft.callsign) == aircraft.history:
                self._on_short_detours[aircraft.callsign] = aircraft.history
            wait = waits.get(aircraft.callsign)
            if wait and _holds(wait, probe):
                self._waits[aircraft.callsign] = wait
            elif resume := self._fullest(aircraft, probe, slots):
                slots.book(probe.adopt([resume]))

    def _fullest(self, aircraft: Aircraft, probe: Probe, slots: Slots) -> Resume | None:
        """The most complete way back to the flight plan that is clear and keeps its slots."""
        obstacles: list[Conflict | None] = []

        def is_safe(resume: Resume) -> bool:
            obstacles.append(probe.obstacle(resume))
            trial = None if obstacles[-1] else probe.trial(aircraft, [resume])
            if trial is None or trial.conflicts:
                return False
            return slots.allow(aircraft, trial.trajectory)

        resume = fullest_resume(aircraft, is_safe, route=self._short_cut_pays(aircraft))
        conflicts = [one for one in obstacles if one]
        if conflicts and len(conflicts) == len(obstacles) and _is_steady(aircraft, conflicts):
            involved = [aircraft, *(one.second for one in conflicts)]
            self._waits[aircraft.callsign] = _Wait(
                since_s=probe.now.time_s,
                until_s=min(_lasts_until_s(one, probe.now) for one in conflicts),
                histories={one.callsign: one.history for one in involved},
            )
        return resume

    def _short_cut_pays(self, aircraft: Aircraft) -> bool:
        if not aircraft.vectored or aircraft.callsign in self._on_short_detours or aircraft.pending:
            return False
        direct = aircraft.predict(Resume(aircraft.callsign, level=False, speed=False))
        if aircraft.trajectory.end_s - direct.end_s > _WORTH_A_SHORT_CUT_S:
            return True
        self._on_short_detours[aircraft.callsign] = aircraft.history
        return False


def _holds(wait: _Wait, probe: Probe) -> bool:
    picture = probe.now
    if not wait.since_s <= picture.time_s < wait.until_s:
        return False
    for callsign, history in wait.histories.items():
        if callsign in probe.adopted or callsign not in picture:
            return False
        if picture[callsign].history != history:
            return False
    return True


def _is_steady(aircraft: Aircraft, conflicts: Iterable[Conflict]) -> bool:
    """Whether, up to these conflicts, a later resume gives the same level and speed as one now."""
    if aircraft.vectored or aircraft.changing_level or aircraft.announced:
        return False
    route, fixes = aircraft.flight_plan.route, aircraft.fixes
    last_leg = aircraft.trajectory.leg_at(max([conflict.end_s for conflict in conflicts]))
    fixes = route[len(route) - len(fixes) : last_leg + 1]
    if aircraft.assigned_speed_kt is not None and len({fix.speed_kt for fix in fixes}) > 1:
        return False
    return len({fix.flight_level for fix in fixes}) == 1


def _lasts_until_s(conflict: Conflict, picture: Picture) -> float:
    """Until when a resume would still lose separation. The margins cover the errors of this.

    The miss grows no faster than the aircraft gains on its planned speed and the pair drifts.
    """
    aircraft, errors = conflict.first, picture.uncertainty
    shortfall_nm = picture.minima.horizontal_nm - conflict.least_distance_nm
    drift_kt = math.hypot(aircraft.cleared_speed_kt * errors.speed_sd_pct / 100, errors.wind_sd_kt)
    rate_kt = abs(aircraft.cleared_speed_kt - aircraft.nominal_speed_kt) + drift_kt
    wait_s = shortfall_nm / max(rate_kt, 1e-9) * SECONDS_PER_HOUR
    # A level that is resumed later than this may not be reached by the time of the conflict.
    change_ft = abs(aircraft.fixes[0].flight_level * FEET_PER_LEVEL - aircraft.altitude_ft)
    change_s = 60 * change_ft / aircraft.flight_plan.performance.climb_rate_fpm
    latest_s = conflict.end_s - change_s - aircraft.flight_plan.performance.delay_s
    # The end of a slow overtaking is unsure, so it looks again half way there.
    in_time_s = max(conflict.start_s - change_s, (picture.time_s + latest_s) / 2)
    return min(picture.time_s + wait_s, in_time_s)
