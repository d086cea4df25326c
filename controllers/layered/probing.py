"""Probes trajectories with margins that grow with the picture's uncertainty."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from airspace import Trajectory
from airspace.lazy import lazy
from controllers import (
    FORESIGHT,
    Aircraft,
    Clearance,
    ClearanceError,
    Conflict,
    Picture,
    Resume,
    SetLevel,
)
from controllers.early_levels import early_change
from controllers.geometry import apart_nm
from controllers.layered.options import LayeredOptions
from controllers.units import FEET_PER_LEVEL

# The time that a later replan needs to put right what it sees.
_REACTION_S = 180.0
_USUAL_INTERVAL_S = 60.0
# A pair is taken up only when it has used this share of its margin, so plans do not flip.
TRIGGER_SHARE = 0.5
# A pair counts half as much as an imminent one if it is this far off.
_URGENT_S = 180.0
# A conflict counts this much if it takes a missed call, or a pilot or an entry that is off time.
_UNLIKELY = 0.1


def uncorrectable_s(picture: Picture) -> float:
    """Errors that build up after this long are left to later replans, which see them in time."""
    return max(picture.replan_interval_s, _USUAL_INTERVAL_S) + _REACTION_S


class Trial(NamedTuple):
    """Where some clearances would take an aircraft, and whom it would meet there."""

    trajectory: Trajectory
    conflicts: list[Conflict]
    nominal: bool = True
    """False if it is clear as predicted, and meets them only if something goes otherwise."""


class Probe:
    """The picture with the plan so far, looking further ahead than the trigger does."""

    def __init__(self, picture: Picture, options: LayeredOptions) -> None:
        self.now = picture
        self.trials = 0
        self.adopted: dict[str, Sequence[Clearance]] = {}
        self._options = options
        self._tried: dict[tuple[Aircraft, Sequence[Clearance]], Trial | None] = {}
        self._exact = not options.sigmas or not any(vars(picture.uncertainty).values())
        self.widest_nm = options.margin_nm
        self._uncorrectable_s = uncorrectable_s(picture)
        if not self._exact:
            worst_nm = picture.greatest_sd_nm(self._uncorrectable_s)
            self.widest_nm += options.sigmas * math.sqrt(2) * worst_nm

    @lazy
    def ahead(self) -> Picture:
        return self.now.looking_ahead(FORESIGHT * self.now.lookahead_s)

    def adopt(self, clearances: Sequence[Clearance]) -> Aircraft:
        """Makes these the clearances of their aircraft, in the place of any adopted before."""
        callsign = clearances[0].callsign
        revised = callsign in self.adopted
        self.adopted[callsign] = clearances
        self._tried = {}
        if revised:
            del self.ahead
            self.ahead = self.ahead.what_if(*self.adopted.values())
        else:
            self.ahead = self.ahead.what_if(clearances)
        return self.ahead[callsign]

    def adopt_only(self, given: Mapping[str, Sequence[Clearance]]) -> None:
        """Makes these the whole plan so far."""
        self.adopted, self._tried = dict(given), {}
        vars(self).pop("ahead", None)
        self.ahead = self.ahead.what_if(*given.values())

    def clearances(self) -> list[Clearance]:
        return [one for clearances in self.adopted.values() for one in clearances]

    def triggered(self) -> list[Conflict]:
        """The conflicts that call for a remedy now."""
        found = self.now.conflicts(margin_nm=self.widest_nm * TRIGGER_SHARE)
        if not self._exact:
            found = self._inside_margins(found, None, TRIGGER_SHARE)
        return [conflict for conflict in found if self.calls_for_remedy(conflict)]

    def calls_for_remedy(self, conflict: Conflict) -> bool:
        limit_nm = self.now.minima.horizontal_nm
        if not (self._exact and self._begins_at_once(conflict)):
            limit_nm += self._margin_nm(conflict, conflict.least_time_s) * TRIGGER_SHARE
        in_reach = conflict.start_s < self.now.time_s + self.now.lookahead_s
        return in_reach and conflict.least_distance_nm < limit_nm - 1e-8

    def standing(self, callsign: str, trajectory: Trajectory | None = None) -> list[Conflict]:
        """An aircraft's conflicts, margins included, as planned so far or on a trial trajectory."""
        return self._within_margins(self.ahead, callsign, trajectory)

    def _within_margins(
        self, picture: Picture, callsign: str, trajectory: Trajectory | None
    ) -> list[Conflict]:
        found = picture.conflicts_of(callsign, margin_nm=self.widest_nm, trajectory=trajectory)
        return found if self._exact else self._inside_margins(found, trajectory, 1.0)

    def obstacle(self, clearance: Clearance) -> Conflict | None:
        """A conflict that a quick look finds after a clearance. It may miss one."""
        if clearance.callsign in self.adopted:
            return None
        try:
            closest = self.ahead.closest_conflict(clearance, margin_nm=self.widest_nm)
        except ClearanceError:
            return None
        return closest if closest and self.shortfall_nm(closest) > 0 else None

    def shortfall_nm(self, conflict: Conflict) -> float:
        """By how much a pair misses the minimum and its margin."""
        wanted_nm = self.now.minima.horizontal_nm + self._margin_nm(conflict, conflict.least_time_s)
        return wanted_nm - conflict.least_distance_nm

    def trial(self, aircraft: Aircraft, clearances: Sequence[Clearance]) -> Trial | None:
        """The trajectory and the conflicts after these clearances. None if they cannot be flown."""
        key = aircraft, tuple(clearances)
        if key not in self._tried:
            self._tried[key] = self._trial(aircraft, clearances)
        return self._tried[key]

    def _trial(self, aircraft: Aircraft, clearances: Sequence[Clearance]) -> Trial | None:
        self.trials += 1
        try:
            trajectory = aircraft.predict(*clearances)
            conflicts = self.standing(aircraft.callsign, trajectory)
            if conflicts or self._exact:
                return Trial(trajectory, conflicts)
            conflicts = self._if_early_or_late(aircraft, clearances, trajectory)
        except ClearanceError:
            return None
        conflicts = conflicts or self._if_others_miss(aircraft.callsign, trajectory)
        conflicts = conflicts or self._if_entries_are_early(aircraft, trajectory)
        return Trial(trajectory, conflicts, nominal=not conflicts)

    def _if_early_or_late(
        self, aircraft: Aircraft, clearances: Sequence[Clearance], trajectory: Trajectory
    ) -> list[Conflict]:
        """The conflicts if a level change is made sooner and faster, or later and slower."""
        cleared_ft = _cleared_ft(aircraft, clearances)
        if cleared_ft is None or aircraft.announced:
            return []
        change_ft = cleared_ft - aircraft.altitude_ft
        errors, sigmas = self.now.uncertainty, self._options.sigmas
        late_s = sigmas * errors.level_change_sd_s(aircraft, change_ft)
        if not late_s:
            return []
        early = early_change(self.now, aircraft, trajectory, cleared_ft, sigmas)
        if early and (conflicts := self.standing(aircraft.callsign, early)):
            return conflicts
        # Late for the next level, it is where it would be without the resume, or with it on time.
        if isinstance(clearances[0], Resume) and abs(change_ft) <= self.now.minima.vertical_ft:
            return []
        return self.standing(aircraft.callsign, aircraft.predict(*clearances, late_s=late_s))

    def _if_others_miss(self, callsign: str, trajectory: Trajectory) -> list[Conflict]:
        """The conflicts, too soon to put right, with those who miss their calls of this plan."""
        if not (self.adopted and self.now.uncertainty.missed_clearance_probability):
            return []
        too_soon_s = self.now.time_s + self._uncorrectable_s
        return [
            one
            for one in self._within_margins(self.now, callsign, trajectory)
            if one.start_s < too_soon_s
            and one.second.callsign in self.adopted
            and not one.second.announced
        ]

    def _if_entries_are_early(self, aircraft: Aircraft, trajectory: Trajectory) -> list[Conflict]:
        """The conflicts where one of a pair is predicted to leave just before the other enters."""
        errors = self.now.uncertainty
        # Unless someone is announced, nobody's place is less sure now than a sighting.
        if self.now.greatest_sd_nm(0.0) <= errors.position_sd_nm:
            return []
        early_s = self._options.sigmas * errors.entry_time_sd_s
        if aircraft.announced:
            early_s = min(early_s, trajectory.start_s - self.now.time_s)
            found = self.standing(aircraft.callsign, trajectory.shifted(late_s=-early_s))
            found = [one for one in found if one.second.trajectory.end_s <= trajectory.start_s]
        elif trajectory.end_s < self.now.time_s + self.now.lookahead_s:
            found = self.standing(aircraft.callsign, trajectory.shifted(late_s=early_s))
            found = [one for one in found if one.second.trajectory.start_s >= trajectory.end_s]
        else:
            return []
        # The shift stands for the error of the entry, so the margin must not count it again.
        limit_nm = self.now.minima.horizontal_nm + self._options.margin_nm
        return [one for one in found if one.least_distance_nm < limit_nm]

    def risk(self, trial: Trial) -> float:
        """The severity of a trial's conflicts, for how likely they are."""
        return self.severity(trial.conflicts) * (1.0 if trial.nominal else _UNLIKELY)

    def severity(self, conflicts: Iterable[Conflict]) -> float:
        """0 for no conflict. A loss outweighs many thin margins, and a deep one several grazes."""
        total = 0.0
        minimum_nm = self.now.minima.horizontal_nm
        for conflict in conflicts:
            badness = 0.01 + (self.shortfall_nm(conflict) / minimum_nm) ** 2
            depth = 1 - conflict.least_distance_nm / minimum_nm
            if depth > 1e-8:
                badness += 1 + 10 * depth + (conflict.end_s - conflict.start_s) / 100
            wait_s = 0.0 if self.now.one_shot else conflict.start_s - self.now.time_s
            total += badness / (1 + (wait_s / _URGENT_S) ** 2)
        return total

    def _inside_margins(
        self, found: Iterable[Conflict], trajectory: Trajectory | None, share: float
    ) -> list[Conflict]:
        """Those that come inside this share of their margins, each at its worst moment.

        That is after the closest approach if the error grows faster than the gap, as in trail.
        """
        minimum_nm, inside = self.now.minima.horizontal_nm, []
        for conflict in found:
            gap_nm = conflict.least_distance_nm - minimum_nm
            if gap_nm < 0:
                inside.append(conflict)
                continue
            later_s = min(conflict.end_s, self.now.time_s + self._uncorrectable_s)
            later_margin_nm = share * self._margin_nm(conflict, max(later_s, conflict.least_time_s))
            if gap_nm >= later_margin_nm:
                continue
            spare_nm = gap_nm - share * self._margin_nm(conflict, conflict.least_time_s)
            if later_s > conflict.least_time_s:
                later_nm = _distance_nm(conflict, trajectory, later_s)
                if (later_spare_nm := later_nm - minimum_nm - later_margin_nm) < spare_nm:
                    conflict = replace(conflict, least_distance_nm=later_nm, least_time_s=later_s)
                    spare_nm = later_spare_nm
            if spare_nm < 0:
                inside.append(conflict)
        return inside

    def _begins_at_once(self, conflict: Conflict) -> bool:
        """Whether the margin is gone from the first instant, so that no remedy could keep it."""
        entries_s = (conflict.first.trajectory.start_s, conflict.second.trajectory.start_s)
        return conflict.start_s <= max(self.now.time_s, *entries_s) + 1e-6

    def _margin_nm(self, conflict: Conflict, time_s: float) -> float:
        if self._exact:
            return self._options.margin_nm
        ahead_s = min(time_s - self.now.time_s, self._uncorrectable_s)
        sd_nm = self.now.uncertainty.along_track_sd_nm
        both_nm = math.hypot(sd_nm(conflict.first, ahead_s), sd_nm(conflict.second, ahead_s))
        return self._options.margin_nm + self._options.sigmas * both_nm


def _distance_nm(conflict: Conflict, trial: Trajectory | None, time_s: float) -> float:
    """Between the two of a conflict, of which the first may be on a trial trajectory."""
    own = trial or conflict.first.trajectory_until(time_s)
    other = conflict.second.trajectory_until(time_s)
    return apart_nm(own.state_at(time_s), other.state_at(time_s)) / own.piece_at(time_s).scale


def _cleared_ft(aircraft: Aircraft, clearances: Sequence[Clearance]) -> float | None:
    """Where these clearances send it, or None if they say nothing of its level."""
    for clearance in clearances:
        if isinstance(clearance, SetLevel):
            return FEET_PER_LEVEL * clearance.flight_level
        if isinstance(clearance, Resume) and clearance.level:
            return FEET_PER_LEVEL * aircraft.fixes[0].flight_level
    return None
