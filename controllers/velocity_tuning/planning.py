"""From a tuning to a plan: its clearances, status, warnings and pictures."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from controllers import Picture, Plan, SetSpeed, Status
from controllers.geometry import keeps_cleared_speed
from controllers.resuming import resume_where_clear
from controllers.toolkit.safeguard import any_speed, safeguarded
from controllers.velocity_tuning.closed_loop import Replan
from controllers.velocity_tuning.explanation import Account
from controllers.velocity_tuning.options import VelocityTuningOptions
from controllers.velocity_tuning.search import SpeedSearch
from controllers.velocity_tuning.tuning import Tuning, tune_once

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A replan makes many searches, and another replan follows.
_REPLAN_SHARE = 0.02


def make_plan(options: VelocityTuningOptions, picture: Picture) -> Plan:
    picture = picture.looking_ahead(max(picture.lookahead_s, options.lookahead_s))
    search = SpeedSearch(options, picture.random(), 1.0 if picture.one_shot else _REPLAN_SHARE)
    plan = Plan(status="optimal")
    if picture.one_shot and picture.aircraft:
        plan = _as_plan(options, picture, tune_once(picture, options.priorities, search), search)
    elif (replan := Replan(picture, options, search)).conflicts:
        plan = _as_plan(options, picture, replan.tune(), search)
    speeds_kt = {aircraft.callsign: aircraft.cleared_speed_kt for aircraft in picture}
    if options.resume and not picture.one_shot:
        resume_where_clear(picture, plan, options.margin_nm, level=False)
    plan = safeguarded(picture, plan, any_speed, margin_nm=options.margin_nm)
    for one in plan:
        nominal_kt = picture[one.callsign].nominal_speed_kt
        speeds_kt[one.callsign] = one.speed_kt if isinstance(one, SetSpeed) else nominal_kt
    plan.objective = sum(speeds_kt.values())
    return plan


def _as_plan(
    options: VelocityTuningOptions, picture: Picture, tuning: Tuning, search: SpeedSearch
) -> Plan:
    account = Account(tuning, options)
    plan = Plan(explanation=list(account.lines()), details=account.details())
    plan.details["steps"] = search.steps
    plan.drawings = _drawings(options, picture, account)
    for body, speed_kt in enumerate(tuning.speeds_kt.tolist()):
        aircraft = picture.aircraft[body]
        # A single plan also holds an aircraft to its speed where its legs plan others.
        held = picture.one_shot and aircraft.movable and not keeps_cleared_speed(aircraft)
        if held or speed_kt != aircraft.cleared_speed_kt:
            reason = account.reason(body, one_shot=picture.one_shot)
            plan.add(SetSpeed(account.names[body], speed_kt, reason=reason))
    plan.unresolved = sorted({conflict.pair for conflict in picture.what_if(plan).conflicts()})
    plan.status = _status(picture, account, bool(plan.unresolved))
    plan.warnings += _warnings(options, picture, account, plan)
    return plan


def _warnings(
    options: VelocityTuningOptions, picture: Picture, account: Account, plan: Plan
) -> Iterator[str]:
    tuning = account.tuning
    if plan.status in ("partial", "infeasible"):
        yield from account.blame()
    if plan.unresolved:
        yield f"the plan leaves {', '.join(map('/'.join, plan.unresolved))} in conflict"
    if not tuning.finished:
        yield f"{options.method} stopped at its limit, so a better plan may exist"
    passed = {
        (account.names[one.ahead], account.names[one.behind]): one.kind != "unresolved"
        for one in account.passages
    }
    for first, second in options.priorities:
        if passed.get((second, first)):
            yield f"{second} passes before {first}, against their priority"
        elif picture.one_shot and not passed.keys() & {(first, second), (second, first)}:
            known = first in picture and second in picture
            why = "no speeds bring them into conflict" if known else "no such pair flies"
            yield f"the priority of {first} over {second} has no effect: {why}"
    for pair in options.draw_pairs if picture.one_shot else ():
        if not all(name in picture for name in pair):
            yield f"the state space of {' and '.join(pair)} is not drawn: no such pair flies"


def _drawings(
    options: VelocityTuningOptions, picture: Picture, account: Account
) -> "dict[str, Callable[[Figure], None]]":
    pairs = [
        (picture.index(first), picture.index(second))
        for first, second in options.draw_pairs
        if first in picture and second in picture
    ]
    drawings: dict[str, Callable[[Figure], None]] = {
        name: partial(_draw, name, account) for name in ("bridges", "conflict_areas")
    }
    for i, j in pairs if options.draw_pairs else account.telling_pairs():
        name = f"state_space_{account.names[i]}_{account.names[j]}"
        drawings[name] = partial(_draw, "state_space", account, picture.minima, i, j)
    return drawings


def _status(picture: Picture, account: Account, conflicts_left: bool) -> Status:
    tuning = account.tuning
    if not picture.one_shot:
        return "partial" if conflicts_left else "feasible"
    doubtful = account.doubt(list(range(len(account.names))))
    if any(not account.doubt(bodies) for bodies in tuning.blamed) or not (
        tuning.solved or doubtful
    ):
        return "infeasible"
    if conflicts_left:
        return "partial"
    at_top = (tuning.speeds_kt == tuning.problem.high_kt).all()
    return "optimal" if at_top or (tuning.finished and not doubtful) else "feasible"


def _draw(name: str, *arguments: Any) -> None:
    """Leaves Matplotlib unloaded until a picture is wanted."""
    from controllers.velocity_tuning import drawings

    getattr(drawings, name)(*arguments)
