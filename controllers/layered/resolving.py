"""Chooses one remedy at a time, each probed against the plan so far."""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from airspace import Trajectory
from controllers import Aircraft, Conflict
from controllers.layered.exit_levels import ExitCosts, leaves_en_route
from controllers.layered.failures import Failures
from controllers.layered.options import LayeredOptions
from controllers.layered.prices import Prices
from controllers.layered.probing import Probe, Trial
from controllers.layered.remedies import Remedy, combinations, remedies
from controllers.layered.slots import Slots
from controllers.layered.twins import Twins

# A neighbour may refuse, so its aircraft is moved only if that is clearly cheaper.
_REQUEST_FACTOR = 1.6
# A remedy that leaves a conflict must gain this much, or plans would dither.
_LEAST_GAIN = 0.05
_MOST_PASSES = 6
# Separation comes before metering, but a missed slot is as bad as a thin margin.
_MISSED_SLOT = 0.05
_LEAST_LOOP_NM = 3.0


class _Option(NamedTuple):
    cost: float
    aircraft: Aircraft
    remedy: Remedy


class Resolver:
    def __init__(self, probe: Probe, slots: Slots, options: LayeredOptions) -> None:
        self._probe, self._slots, self._options = probe, slots, options
        # An aircraft's remedies are worth another try only once its rivals have changed course.
        self._exhausted: dict[str, set[Trajectory]] = {}

    def resolve(self, conflicts: Sequence[Conflict]) -> None:
        """Takes the conflicts, earliest first, again and again while that helps."""
        for _ in range(_MOST_PASSES):
            if not conflicts:
                return
            partial: list[Aircraft] = []
            for conflict in conflicts:
                partial += self._take_up(conflict.first, conflict.second)
            standing = (
                one for aircraft in partial for one in self._probe.standing(aircraft.callsign)
            )
            pairs = {one.pair: one for one in standing if self._is_ours(one)}
            conflicts = sorted(pairs.values(), key=lambda conflict: conflict.start_s)

    def _is_ours(self, conflict: Conflict) -> bool:
        return (conflict.first.own or conflict.second.own) and self._probe.calls_for_remedy(
            conflict
        )

    def _take_up(self, one: Aircraft, other: Aircraft) -> list[Aircraft]:
        """Moves one of a pair, if they still conflict. Returns it if it is left in any conflict."""
        probe = self._probe
        standing = {a.callsign: probe.standing(a.callsign) for a in (one, other)}
        between = [c for c in standing[one.callsign] if c.second.callsign == other.callsign]
        if not any(map(probe.calls_for_remedy, between)):
            return []
        if clear := self._cheapest_clear(between[0], standing):
            self._choose(clear, standing[clear.aircraft.callsign], clear=True)
            return []
        before = {callsign: probe.severity(found) for callsign, found in standing.items()}
        best, best_gain, best_is_clear = None, 0.0, False
        for option, trial in self._trials(between[0], standing):
            keeps_slot = self._slots.allow(option.aircraft, trial.trajectory)
            if not trial.conflicts and keeps_slot:
                best, best_is_clear = option, True
                break
            was = before[option.aircraft.callsign]
            gain = was - probe.risk(trial) - _MISSED_SLOT * (not keeps_slot)
            # Options come cheapest first, so a dearer one must be clearly better.
            if gain > max(_LEAST_GAIN * probe.severity(between), best_gain * 1.002):
                best, best_gain, best_is_clear = option, gain, not trial.conflicts
        if best is None:
            return []
        self._choose(best, standing[best.aircraft.callsign], best_is_clear)
        return [] if best_is_clear else [best.aircraft]

    def _cheapest_clear(
        self, conflict: Conflict, standing: Mapping[str, Sequence[Conflict]]
    ) -> _Option | None:
        """There mostly is a single manoeuvre that is clear, and then no other need be weighed."""
        probe = self._probe
        queues, failures, exits = [], {}, {}
        for one in self._worth_moving(standing):
            its = standing[one.callsign]
            failures[one] = Failures(one, probe)
            exits[one] = ExitCosts(probe.now, one, max([met.end_s for met in its]))
            futile_kt = failures[one].futile_speeds_kt(its)
            queues.append(_weighed(one, self._singles(one, conflict, futile_kt), its))
        minds_exits = self._options.keep_exit_levels and not probe.now.one_shot
        best, least_cost, only_gentle = None, math.inf, False
        for option in heapq.merge(*queues, key=attrgetter("cost")):
            if option.cost >= least_cost or probe.trials >= self._options.trial_limit:
                break
            if only_gentle and not option.remedy.is_gentle:
                continue
            (clearance,), aircraft = option.remedy.clearances, option.aircraft
            too_dear = option.cost + exits[aircraft].least(clearance) >= least_cost
            if too_dear or failures[aircraft].rule_out(clearance):
                continue
            if obstacle := probe.obstacle(clearance):
                failures[aircraft].note(clearance, [obstacle])
                continue
            exit_cost = exits[aircraft].of(clearance) if minds_exits else 0.0
            cost = option.cost + exit_cost
            trial = probe.trial(aircraft, [clearance]) if cost < least_cost else None
            if trial and trial.nominal and trial.conflicts:
                failures[aircraft].note(clearance, trial.conflicts)
            if not trial or trial.conflicts or not self._slots.allow(aircraft, trial.trajectory):
                continue
            cost += _loop_cost(option, trial.trajectory)
            if cost < least_cost:
                best, least_cost = option, cost
                # En route, an exit level is not worth a large change of speed or a detour.
                only_gentle = exit_cost > 0 and leaves_en_route(aircraft)
            if cost == option.cost:
                break
        return best

    def _worth_moving(self, standing: Mapping[str, Sequence[Conflict]]) -> list[Aircraft]:
        worth = []
        for callsign, found in standing.items():
            aircraft, tried_against = self._probe.now[callsign], self._exhausted.get(callsign)
            if (
                found
                and aircraft.movable
                and not (tried_against and _rivals(found) <= tried_against)
            ):
                worth.append(aircraft)
        return worth

    def _singles(
        self, aircraft: Aircraft, conflict: Conflict, futile_kt: tuple[float, float] = (0.0, 0.0)
    ) -> Iterator[Remedy]:
        return remedies(aircraft, conflict, self._probe.now, self._options.max_turn_deg, futile_kt)

    def _trials(
        self, conflict: Conflict, standing: Mapping[str, Sequence[Conflict]]
    ) -> Iterator[tuple[_Option, Trial]]:
        """Both aircraft's single manoeuvres, and then their combinations, as they turn out."""
        probe = self._probe
        tried: dict[Aircraft, dict[Remedy, float]] = {
            one: {} for one in self._worth_moving(standing)
        }
        twins = {one: Twins(one, standing[one.callsign]) for one in tried}
        for combining in (False, True):
            queues = [
                _weighed(
                    aircraft,
                    combinations(tried[aircraft])
                    if combining
                    else self._singles(aircraft, conflict),
                    standing[aircraft.callsign],
                )
                for aircraft in tried
            ]
            for option in heapq.merge(*queues, key=attrgetter("cost")):
                if probe.trials >= self._options.trial_limit:
                    return
                _, aircraft, remedy = option
                if twin := twins[aircraft].failed(remedy.clearances):
                    tried[aircraft][remedy] = probe.risk(twin)
                elif trial := probe.trial(aircraft, remedy.clearances):
                    tried[aircraft][remedy] = probe.risk(trial)
                    twins[aircraft].note(remedy.clearances, trial)
                    yield option, trial
        self._exhausted.update((one.callsign, _rivals(standing[one.callsign])) for one in tried)

    def _choose(self, option: _Option, standing: Sequence[Conflict], clear: bool) -> None:
        first = min(standing, key=lambda conflict: conflict.start_s)
        others = len({conflict.pair for conflict in standing}) - 1
        in_s = first.least_time_s - self._probe.now.time_s
        reason = (
            f"{'avoids' if clear else 'widens the miss with'} {first.second.callsign} "
            f"({first.least_distance_nm:.1f} NM in {in_s:.0f} s)"
            + (f" and {others} more" if others else "")
        )
        self._slots.book(
            self._probe.adopt([replace(one, reason=reason) for one in option.remedy.clearances])
        )


def _loop_cost(option: _Option, flown: Trajectory) -> float:
    """Near a fix, the way back from a detour may take a loop that its price left out."""
    aircraft, priced_nm = option.aircraft, option.remedy.extra_nm
    if priced_nm is None:
        return 0.0
    more_nm = flown.distance_nm() - aircraft.trajectory.distance_nm() - priced_nm
    return Prices(aircraft, 0.0).of_detour(more_nm) if more_nm > _LEAST_LOOP_NM else 0.0


def _weighed(
    aircraft: Aircraft, candidates: Iterable[Remedy], standing: Sequence[Conflict]
) -> Iterator[_Option]:
    # Moving an aircraft that is in several conflicts spares all the others.
    weight = (1.0 if aircraft.own else _REQUEST_FACTOR) / len({one.pair for one in standing})
    return (_Option(remedy.cost * weight, aircraft, remedy) for remedy in candidates)


def _rivals(conflicts: Iterable[Conflict]) -> set[Trajectory]:
    return {conflict.second.trajectory for conflict in conflicts}
