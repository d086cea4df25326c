"""The last step of a replan: no plan may cause a loss of separation, or deepen one.

A paper's model takes manoeuvres to be instant, gives pairs up, and counts on its requests. So its
plan is flown here on the predicted trajectories, and mended where it does harm or falls short.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from airspace.units import feet_of
from controllers import (
    Aircraft,
    Clearance,
    ClearanceError,
    Picture,
    Plan,
    Resume,
    SetLevel,
    SetSpeed,
)
from controllers.toolkit.choosing import cheapest_choices
from controllers.toolkit.outlook import Course, Orders, Outlook

Alternatives = Callable[[Aircraft], Iterable[Orders]]
"""What else an aircraft may be given, from the least disturbing on."""

# The limits on work: the aircraft that are offered alternatives, and the tables read to choose.
_MOST_SEARCHED, _MOST_TABLES = 24, 3000
# As shares of the way from the cleared speed to each end of the range.
_SPEED_STEPS = (0.125, 0.25, 0.5, 0.75, 1.0)
_NEAREST_LEVELS = 4
_MOST_NAMED = 12

# What a course costs in itself. All are far below the cost of a conflict.
_PROPOSED_COST, _ALTERNATIVE_COST, _RANK_COST, _REQUEST_COST = 1.0, 1.5, 0.1, 0.5


def safeguarded(
    picture: Picture,
    plan: Plan,
    alternatives: Alternatives | None = None,
    *,
    margin_nm: float = 0.0,
    wanted: Collection[str] = (),
) -> Plan:
    """The plan itself if it is sound, or else the best that does no harm.

    Each aircraft takes the plan's clearances, none, or one of its `alternatives`. In a mended plan
    a clearance stays only if it helps separation, is a resume, or is for a `wanted` callsign.
    """
    if picture.one_shot or not (plan.clearances or (alternatives and picture.conflicts())):
        return plan
    outlook = Outlook(picture, margin_nm)
    proposed = _by_aircraft(picture, plan)
    menus = {
        index: _first_courses(picture.aircraft[index], orders, wanted)
        for index, orders in proposed.items()
    }
    review = outlook.review({index: menu[-1] for index, menu in menus.items()})
    if not review.harmed and not (alternatives and review.lost):
        return plan
    if alternatives:
        _add_alternatives(outlook, menus, [*review.harmed, *review.lost], alternatives)
    as_proposed = {index: int(index in proposed) for index in menus}
    starts = as_proposed, dict.fromkeys(menus, 0)
    chosen = cheapest_choices(outlook.prices(menus), starts, picture.random(), _MOST_TABLES)
    courses = {index: menus[index][choice] for index, choice in sorted(chosen.items())}
    if not review.harmed and len(outlook.review(courses).lost) >= len(review.lost):
        return plan
    return _mended(picture, plan, courses)


def other_speeds(aircraft: Aircraft, low_kt: float, high_kt: float) -> Iterator[Orders]:
    """Its planned speed, then speeds ever further from the cleared one, to the ends of a range."""
    if aircraft.assigned_speed_kt is not None and low_kt <= aircraft.nominal_speed_kt <= high_kt:
        yield (Resume(aircraft.callsign, route=False, level=False),)
    speed_kt = aircraft.cleared_speed_kt
    for share in _SPEED_STEPS:
        for end_kt in (low_kt, high_kt):
            if abs(end_kt - speed_kt) * share > 0.5:
                trial_kt = np.clip(speed_kt + share * (end_kt - speed_kt), low_kt, high_kt)
                yield (SetSpeed(aircraft.callsign, float(trial_kt)),)


def any_speed(aircraft: Aircraft) -> Iterator[Orders]:
    """Other speeds from its whole envelope."""
    return other_speeds(aircraft, aircraft.min_speed_kt, aircraft.max_speed_kt)


def any_speed_or_level(aircraft: Aircraft) -> Iterator[Orders]:
    """Other speeds, and then the levels nearest to where it is."""
    yield from any_speed(aircraft)
    nearest = sorted(aircraft.levels, key=lambda level: abs(feet_of(level) - aircraft.altitude_ft))
    for level in nearest[: 1 + _NEAREST_LEVELS]:
        yield (SetLevel(aircraft.callsign, level),)


def _by_aircraft(picture: Picture, plan: Plan) -> dict[int, Orders]:
    orders: dict[int, Orders] = defaultdict(tuple)
    for clearance in plan:
        orders[picture.index(clearance.callsign)] += (clearance,)
    return dict(orders)


def _left_alone(aircraft: Aircraft) -> Course:
    return Course((), aircraft.trajectory, 0.0)


def _first_courses(aircraft: Aircraft, orders: Orders, wanted: Collection[str]) -> list[Course]:
    """No clearance, and the proposed ones."""
    for_its_own_sake = aircraft.callsign in wanted or all(isinstance(one, Resume) for one in orders)
    cost = -_PROPOSED_COST if for_its_own_sake else _PROPOSED_COST
    return [_left_alone(aircraft), Course(orders, aircraft.predict(*orders), cost)]


def _add_alternatives(
    outlook: Outlook,
    menus: dict[int, list[Course]],
    pairs: Iterable[tuple[int, int]],
    alternatives: Alternatives,
) -> None:
    """For the aircraft of these pairs, and then for the bystanders who may have to make room."""
    searched: set[int] = set()

    def offer(indices: Iterable[int]) -> None:
        for index in indices:
            aircraft = outlook.picture.aircraft[index]
            if index in searched or not aircraft.movable or len(searched) == _MOST_SEARCHED:
                continue
            searched.add(index)
            menu = menus.setdefault(index, [_left_alone(aircraft)])
            for rank, orders in enumerate(alternatives(aircraft)):
                cost = _ALTERNATIVE_COST + _RANK_COST * rank + _REQUEST_COST * (not aircraft.own)
                with suppress(ClearanceError):
                    menu.append(Course(orders, aircraft.predict(*orders), cost))

    offer(index for pair in pairs for index in pair)
    offer(outlook.in_the_way({index: menus[index] for index in sorted(searched)}))


def _mended(picture: Picture, proposed: Plan, courses: dict[int, Course]) -> Plan:
    plan = Plan()
    for course in courses.values():
        plan.add(*(_with_reason(picture, clearance) for clearance in course.orders))
    plan.unresolved = sorted({conflict.pair for conflict in picture.what_if(plan).conflicts()})
    plan.status = "partial" if plan.unresolved else "feasible"
    if plan.unresolved == proposed.unresolved:
        plan.warnings = proposed.warnings
    elif plan.unresolved:
        pairs = ", ".join("/".join(pair) for pair in plan.unresolved[:_MOST_NAMED])
        unnamed = len(plan.unresolved) - _MOST_NAMED
        more = f" and {unnamed} more" if unnamed > 0 else ""
        plan.warn(f"the best plan that does no harm leaves {pairs}{more} in conflict")
    return plan


def _with_reason(picture: Picture, clearance: Clearance) -> Clearance:
    if clearance.reason:
        return clearance
    rivals = [conflict.second.callsign for conflict in picture.conflicts_of(clearance.callsign)]
    names = ", ".join(dict.fromkeys(rivals))
    return replace(clearance, reason=f"conflict with {names}" if names else "makes room for others")
