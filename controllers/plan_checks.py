"""Judges a plan by the picture's own predictions: its conflicts and its spacing in trail."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from airspace.metering import SPACING_TOLERANCE_S
from controllers import Aircraft, Crossing, Picture, Plan, Restriction
from controllers.pieces import Pieces
from controllers.units import SECONDS_PER_HOUR

__all__ = ["ShortGap", "admit_faults", "short_gaps"]

_REPLANS_TO_CORRECT = 2
_DEVIATIONS = 3.0


class Margins(NamedTuple):
    """What a plan aims for beyond the limits. It is at fault once it has lost half of that."""

    separation_nm: float = 0.0
    spacing_s: float = 0.0

    def under_uncertainty(self, picture: Picture) -> "Margins":
        """Wider by the error that may build up before a later plan can correct it."""
        flying = [aircraft for aircraft in picture if not aircraft.announced]
        ahead_s = _REPLANS_TO_CORRECT * picture.replan_interval_s
        errors_nm = [picture.uncertainty.along_track_sd_nm(one, ahead_s) for one in flying]
        error_nm = _DEVIATIONS * max(errors_nm, default=0.0)
        if not error_nm:
            return self
        error_s = error_nm * SECONDS_PER_HOUR / min(one.cleared_speed_kt for one in flying)
        return Margins(self.separation_nm + error_nm, self.spacing_s + error_s)


class Faults(NamedTuple):
    """Less is better, field by field."""

    conflict_score: int
    """The number of conflicts, in which a real loss outweighs all thin margins."""
    missing_s: float
    """The seconds missing in trail."""


@dataclass(frozen=True)
class ShortGap:
    """Two successive crossings of a restriction that are predicted to be too close."""

    restriction: str
    leader: str
    follower: str
    short_s: float
    """How much later the follower would have to cross."""


def all_crossings(picture: Picture, restriction: Restriction) -> list[Crossing]:
    """Earliest first, with each crossing of a route that comes back."""
    found = (crossing for aircraft in picture for crossing in restriction.crossings(aircraft))
    return sorted(found, key=lambda crossing: (crossing.time_s, crossing.callsign))


def next_slot_s(restriction: Restriction, leader: Crossing, margin_s: float) -> float:
    """The earliest time at which another aircraft may cross behind `leader`."""
    return leader.time_s + restriction.required_gap_s(leader) + margin_s


def short_gaps(picture: Picture, margin_s: float = 0.0) -> list[ShortGap]:
    """The gaps in trail that are too short and involve an own aircraft.

    `margin_s` is added to each required gap.
    """
    found = []
    own = {aircraft.callsign for aircraft in picture.own}
    for restriction in picture.restrictions:
        queue = filter(None, [restriction.last_crossing, *all_crossings(picture, restriction)])
        for leader, follower in pairwise(queue):
            due_s = next_slot_s(restriction, leader, margin_s)
            names = leader.callsign, follower.callsign
            too_close = follower.time_s < due_s - SPACING_TOLERANCE_S / 2
            if too_close and leader.callsign != follower.callsign and own.intersection(names):
                found.append(ShortGap(restriction.name, *names, due_s - follower.time_s))
    return found


def faults(picture: Picture, margins: Margins) -> Faults:
    """What is wrong with a picture, once half of each margin is allowed for."""
    near = picture.conflicts(margin_nm=margins.separation_nm / 2)
    lost = sum(one.least_distance_nm < picture.minima.horizontal_nm - 1e-8 for one in near)
    missing_s = sum(gap.short_s for gap in short_gaps(picture, margins.spacing_s / 2))
    return Faults(1000 * lost + len(near), round(missing_s, 4))


def bound_for(picture: Picture) -> set[tuple[str, str]]:
    """Each callsign with the name of each restriction that it has yet to cross."""
    return {
        (crossing.callsign, restriction.name)
        for restriction in picture.restrictions
        for crossing in picture.crossings(restriction)
    }


def admit_faults(picture: Picture, plan: Plan) -> bool:
    """Enters in `plan` the conflicts and short gaps that it leaves. True if there are any."""
    after = picture.what_if(plan)
    plan.unresolved = sorted({conflict.pair for conflict in after.conflicts()})
    if plan.unresolved:
        plan.warn(f"the best plan found leaves {_pairs(plan.unresolved)} in conflict")
    gaps = short_gaps(after)
    for name in dict.fromkeys(gap.restriction for gap in gaps):
        pairs = [(gap.leader, gap.follower) for gap in gaps if gap.restriction == name]
        plan.warn(f"the best plan found leaves {_pairs(pairs)} too close in trail at {name}")
    return bool(plan.unresolved or gaps)


def altitudes_ft(aircraft: Aircraft) -> tuple[float, float]:
    """The lowest and the highest that it has yet to fly."""
    trajectory = aircraft.trajectory
    ahead = Pieces(trajectory, aircraft.responds_at_s)
    passed_ft = [
        aircraft.altitude_ft,
        *ahead.altitude_ft[1:].tolist(),
        trajectory.state_at(trajectory.end_s).altitude_ft,
    ]
    return min(passed_ft), max(passed_ft)


def _pairs(pairs: list[tuple[str, str]]) -> str:
    return ", ".join("/".join(pair) for pair in pairs)
