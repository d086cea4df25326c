"""Turns speed changes into a plan, with what the probe finds in it."""

from collections.abc import Iterable
from functools import partial
from math import comb
from typing import TYPE_CHECKING

import numpy as np

from controllers import Picture, Plan, SetSpeed
from controllers.subliminal.detection import Traffic, conflicting_pairs
from controllers.subliminal.greedy import GreedyChanges
from controllers.subliminal.model import SpeedChanges, fewest_to_move
from controllers.subliminal.options import SubliminalOptions
from controllers.toolkit.passing_order import Pair, separated

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 12
_MOST_LABELS = 60


def as_plan(traffic: Traffic, outcome: SpeedChanges, options: SubliminalOptions) -> Plan:
    """The figures come from the probe, so they hold whatever the model believes."""
    picture = traffic.picture
    plan = Plan(list(_clearances(traffic, outcome)))
    after = picture.what_if(plan)
    lost = conflicting_pairs(after)
    past = {pair for pair, places in traffic.past.items() if not separated(places, outcome.changes)}
    left = lost | past
    removed = outcome.removed if isinstance(outcome, GreedyChanges) else []
    outside = fewest_to_move(traffic, left, removed, options.node_limit)
    to_move = fewest_to_move(traffic, lost, outside, options.node_limit) if past else outside

    count = len(picture.aircraft)
    missed = len(left if options.objective == "pairs" else outside)
    plan.objective = (comb(count, 2) if options.objective == "pairs" else count) - missed
    if not missed or (outcome.proven and missed <= outcome.given_up):
        plan.status = "optimal"
    else:
        plan.status = "partial" if lost else "feasible"
    plan.unresolved = _named(picture, lost)
    needy = [picture.aircraft[index].callsign for index in to_move]
    if lost:
        plan.warn(
            f"speed leaves {_listed('/'.join(pair) for pair in plan.unresolved)} in conflict; "
            f"another manoeuvre is needed for {_listed(needy)}"
        )
    deviations_pct = {
        one.callsign: 100 * (one.cleared_speed_kt / one.nominal_speed_kt - 1) for one in after
    }
    plan.details = {
        "separated_pairs": comb(count, 2) - len(left),
        "conflict_free_aircraft": count - len(outside),
        "need_another_manoeuvre": needy,
        "nominal_conflicts": _named(picture, traffic.nominal),
        "potential_conflicts": _named(picture, traffic.potential),
        "already_in_loss": _named(picture, traffic.in_loss),
        "past_conflicts": _named(picture, past - lost),
        "accelerated": sum(change > 0 for change in outcome.changes.values()),
        "decelerated": sum(change < 0 for change in outcome.changes.values()),
        "mean_deviation_pct": sum(map(abs, deviations_pct.values())) / count,
        "least_change_proven": outcome.least_change,
    }
    if isinstance(outcome, GreedyChanges):
        plan.details["removed"] = [picture.aircraft[index].callsign for index in removed]
        plan.details["iterations"] = outcome.additions + len(removed)
    plan.explanation = [
        f"Of {comb(count, 2)} pairs, {len(traffic.nominal)} conflict at the present speeds and "
        f"{len(traffic.potential)} could at some speeds within reach.",
        f"Changing {len(plan)} of {count} speeds separates {comb(count, 2) - len(left)} pairs, "
        f"and {count - len(outside)} aircraft form a conflict-free set.",
    ]
    if past - lost:
        plan.explanation.append(f"Conflicts in the past count, and {len(past - lost)} are left.")
    if not outcome.least_change:
        plan.explanation.append("It is not proven that no smaller change does as well.")
    plan.drawings["speeds"] = partial(_draw_speeds, deviations_pct, needy, options)
    return plan


def _clearances(traffic: Traffic, outcome: SpeedChanges) -> Iterable[SetSpeed]:
    aircraft = traffic.picture.aircraft
    solved = [
        pair
        for pair in sorted(traffic.nominal)
        if separated(traffic.potential[pair], outcome.changes)
    ]
    for index, change in sorted(outcome.changes.items()):
        speed_kt = traffic.speeds_kt[index] * (1 + change / 100)
        speed_kt = float(np.clip(speed_kt, traffic.low_kt[index], traffic.high_kt[index]))
        rivals = [aircraft[sum(pair) - index].callsign for pair in solved if index in pair]
        reason = f"conflict with {_listed(rivals)}" if rivals else "makes room for others"
        yield SetSpeed(aircraft[index].callsign, speed_kt, reason=reason)


def _named(picture: Picture, pairs: Iterable[Pair]) -> list[tuple[str, str]]:
    named = ((picture.aircraft[i].callsign, picture.aircraft[j].callsign) for i, j in pairs)
    return sorted((min(pair), max(pair)) for pair in named)


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _draw_speeds(
    deviations_pct: dict[str, float], needy: list[str], options: SubliminalOptions, figure: "Figure"
) -> None:
    figure.set_size_inches(8, 4)
    axes = figure.subplots()
    shown = list(deviations_pct)
    if len(shown) > _MOST_LABELS:
        shown = [name for name in shown if deviations_pct[name] or name in needy]
    axes.axhspan(
        options.slowest_pct, options.fastest_pct, color="#F0F0F0", label="allowed", zorder=0
    )
    axes.axhline(0, color="C6", lw=0.8)
    axes.bar(range(len(shown)), [deviations_pct[name] for name in shown], label="speed change")
    if marked := [place for place, name in enumerate(shown) if name in needy]:
        label = "needs another manoeuvre"
        axes.plot(marked, [0] * len(marked), "x", color="C3", mew=2, ms=7, label=label)
    labelled = shown if len(shown) <= _MOST_LABELS else []
    axes.set_xticks(range(len(labelled)), labelled, rotation=90, fontsize=7)
    axes.set(xlabel="aircraft", ylabel="change from the nominal speed (%)")
    axes.set_ylim(options.slowest_pct - 0.5, options.fastest_pct + 0.5)
    figure.legend(loc="outside upper center", ncols=3)
