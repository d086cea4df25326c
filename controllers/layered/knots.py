"""Solves a knot of conflicts together, where one remedy at a time has led to detours."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from controllers import FORESIGHT, Clearance, Conflict, FlyArc, Picture, SetHeading, SetLevel
from controllers.layered.options import LayeredOptions
from controllers.layered.probing import Probe
from controllers.layered.resolving import Resolver
from controllers.layered.slots import Slots

Given = Mapping[str, Sequence[Clearance]]

_LEAST_CONFLICTS = 3
_WORTH_A_TRY_NM = 0.25
_WIDEST_TURN_DEG = 60.0
_HEADING_WEIGHT = 0.5
_SMALL_SPEED_RATIOS = (0.94, 1.03)
# Speeds take two more clearances each, so they must cut the detours to this share.
_SPEEDS_MUST_LEAVE = 0.6
# The joint search gets this much work for each trial that `trial_limit` allows.
_WORK_PER_TRIAL = 0.2


def untangle(probe: Probe, options: LayeredOptions) -> None:
    """Replaces the remedies of each knot by dog-legs planned together, if that is shorter."""
    turned = [
        callsign
        for callsign, given in probe.adopted.items()
        if any(isinstance(clearance, SetHeading | FlyArc) for clearance in given)
    ]
    # A one-shot plan is reported as one speed, level and arc, which cannot describe a dog-leg.
    if not turned or probe.now.one_shot:
        return
    # A level change costs no distance, so it stays, and its aircraft is out of the knot.
    levels = {
        callsign: given
        for callsign, given in probe.adopted.items()
        if all(isinstance(clearance, SetLevel) for clearance in given)
    }
    tangled = _ahead(probe.now).what_if(*levels.values())
    seen = set(levels)
    for callsign in turned:
        if callsign not in seen:
            members, conflicts = _knot_of(callsign, tangled, options.margin_nm, levels)
            seen |= members
            detour_nm = _extra_nm(probe, members)
            if len(conflicts) >= _LEAST_CONFLICTS and detour_nm > _WORTH_A_TRY_NM:
                _try_together(probe, members, options)


def _knot_of(
    callsign: str, picture: Picture, margin_nm: float, left_out: Collection[str]
) -> tuple[set[str], list[Conflict]]:
    """The aircraft that are linked to one by conflicts, and those conflicts."""
    members, waiting = {callsign}, [callsign]
    conflicts: dict[tuple[str, str], Conflict] = {}
    while waiting:
        for conflict in picture.conflicts_of(waiting.pop(), margin_nm=margin_nm):
            other = conflict.second.callsign
            if other not in left_out:
                conflicts.setdefault(conflict.pair, conflict)
                if other not in members:
                    members.add(other)
                    waiting.append(other)
    return members, list(conflicts.values())


def _try_together(probe: Probe, members: set[str], options: LayeredOptions) -> None:
    now = probe.now
    # Detours would upset the slots.
    if any(one.crossing(now[callsign]) for one in now.restrictions for callsign in members):
        return
    best, least_nm = None, math.inf
    for together in _joint_plans(probe, members, options):
        extra_nm = _extra_nm(together, members)
        safe = _severity(together, members) <= _severity(probe, members)
        if safe and extra_nm < _SPEEDS_MUST_LEAVE * least_nm:
            best, least_nm = together, extra_nm
    if best is None:
        return
    singly = _probe_with(_ahead(now), probe.adopted, options)
    if least_nm > _extra_nm(singly, members):
        # The joint plan also ends the knot's later conflicts, so the remedies must pay for those.
        Resolver(singly, Slots(singly.now, options), options).resolve(_standing(probe, members))
    if least_nm < _extra_nm(singly, members):
        probe.adopt_only(best.adopted)


def _joint_plans(probe: Probe, members: set[str], options: LayeredOptions) -> Iterator[Probe]:
    """The plan so far with the knot solved by headings alone, and then with small speed changes."""
    # Imported and compiled only when the first knot needs it.
    from controllers.toolkit.joint.limits import Limits
    from controllers.toolkit.joint.manoeuvres import resolve_together
    from controllers.toolkit.joint.search import Budget

    others = {name: given for name, given in probe.adopted.items() if name not in members}
    before = _ahead(probe.now).what_if(*others.values())
    conflicts = [
        conflict
        for callsign in sorted(members)
        for conflict in before.conflicts_of(callsign, margin_nm=probe.widest_nm)
        if conflict.second.callsign in members and _can_keep_margin(conflict, probe)
    ]
    for speed_ratios in ((1.0, 1.0), _SMALL_SPEED_RATIOS) if conflicts else ():
        limits = Limits(_HEADING_WEIGHT, min(options.max_turn_deg, _WIDEST_TURN_DEG), *speed_ratios)
        budget = Budget(_WORK_PER_TRIAL * options.trial_limit)
        if joint := resolve_together(before, conflicts, limits, budget, margin_nm=probe.widest_nm):
            yield _probe_with(probe.now, others | joint.clearances, options)


def _can_keep_margin(conflict: Conflict, probe: Probe) -> bool:
    """A pair that is inside the margin already, and is not lost, need only come no closer."""
    first_s = max(conflict.first.responds_at_s, conflict.second.responds_at_s)
    lost = conflict.least_distance_nm < probe.now.minima.horizontal_nm
    return lost or conflict.start_s > first_s


def _ahead(picture: Picture) -> Picture:
    return picture.looking_ahead(FORESIGHT * picture.lookahead_s)


def _probe_with(picture: Picture, given: Given, options: LayeredOptions) -> Probe:
    probe = Probe(picture, options)
    probe.adopt_only(given)
    return probe


def _standing(probe: Probe, members: set[str]) -> list[Conflict]:
    found = {one.pair: one for callsign in sorted(members) for one in probe.standing(callsign)}
    return sorted(found.values(), key=lambda conflict: conflict.start_s)


def _severity(probe: Probe, members: set[str]) -> float:
    return probe.severity(_standing(probe, members))


def _extra_nm(probe: Probe, members: set[str]) -> float:
    return sum(
        probe.ahead[callsign].trajectory.distance_nm()
        - probe.now[callsign].trajectory.distance_nm()
        for callsign in sorted(members & probe.adopted.keys())
    )
