"""How much of the risk each barrier leaves, from cases that differ by that barrier alone."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import Any

from simulator.montecarlo.cases import Case
from simulator.montecarlo.intervals import Interval, as_json

_NO_CONTROL = "none"


def barriers(cases: Sequence[Case], rates: Sequence[Interval]) -> Iterator[dict[str, Any]]:
    """`case` and `without` are places in the list of cases."""
    for index, other in permutations(range(len(cases)), 2):
        if barrier := _barrier_between(cases[index], cases[other]):
            ratio = as_json(risk_ratio(rates[index], rates[other]))
            yield {"barrier": barrier, "case": index, "without": other, "risk_ratio": ratio}


def risk_ratio(rate: Interval, without: Interval) -> Interval:
    """The two intervals' arms add as independent errors do, on a logarithmic scale."""
    if rate.estimate is None or rate.high is None or not (without.estimate and without.high):
        return Interval()
    if not rate.estimate:
        return Interval(0.0, 0.0, rate.high / without.low if without.low else None)
    ratio, low, high = rate.estimate / without.estimate, 0.0, None
    if rate.low:
        arms = math.log(rate.estimate / rate.low), math.log(without.high / without.estimate)
        low = ratio / math.exp(math.hypot(*arms))
    if without.low:
        arms = math.log(rate.high / rate.estimate), math.log(without.estimate / without.low)
        high = ratio * math.exp(math.hypot(*arms))
    return Interval(ratio, low, high)


def _barrier_between(case: Case, without: Case) -> str | None:
    if case.point == without.point:
        return "controller" if without.label == _NO_CONTROL != case.label else None
    if case.label != without.label or _but_nets(case.settings) != _but_nets(without.settings):
        return None
    nets, fewer = set(case.scenario.safety_nets), set(without.scenario.safety_nets)
    return (nets - fewer).pop().upper() if fewer < nets and len(nets - fewer) == 1 else None


def _but_nets(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key != "safety_nets"}
