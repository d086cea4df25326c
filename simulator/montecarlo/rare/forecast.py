"""Shares a descent's runs among its levels and its groups, by what is expected of each group."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from simulator.montecarlo.rare.groups import Way

KEPT_SHARE = 0.2
NEGLIGIBLE_SHARE = 0.01
UNKNOWN_DEPTH = 1e-9

_FEWEST_KEPT = 3
_LEAST_DEMAND = 0.15
_SPARE_LEVELS = 1.0
# A Gaussian tail falls about twice as fast, further out, as it does among the nearest runs.
_STEEPENING = 2.0
_FEWEST_TO_EXTRAPOLATE = 5
_LEAST_GUESS = 1e-20
_DOUBT_OF_A_GUESS = 0.5


class Forecast(NamedTuple):
    risks: Mapping[Way, float]
    depths: Mapping[Way, float]
    """The mass of the level at which each group will be settled."""
    doubt: float
    """What every group gets whatever its risk, beside the 1 of a group that has it all."""

    def quotas(self, groups: Collection[Way], level_size: int) -> dict[Way, int]:
        """How many runs each group may keep. The error is least if they go as the risk's root."""
        claims = {group: self.doubt + math.sqrt(self._share(group)) for group in groups}
        total = math.fsum(claims.values())
        return {
            group: max(_FEWEST_KEPT, round(KEPT_SHARE * level_size * claim / total))
            for group, claim in claims.items()
        }

    def level_size(self, groups: Collection[Way], mass: float, runs_left: int) -> int:
        """For a level of this mass. Levels that only settle groups of little risk are small."""
        demands = []
        while groups:
            unsettled = math.fsum(map(self._share, groups))
            demands.append(max(_LEAST_DEMAND, math.sqrt(unsettled)))
            groups = [one for one in groups if self.depths.get(one, UNKNOWN_DEPTH) < mass / 2]
            mass *= KEPT_SHARE
        demands = demands or [1.0]
        return int(runs_left * demands[0] / (math.fsum(demands) + _SPARE_LEVELS * demands[-1]))

    def _share(self, group: Way) -> float:
        total = math.fsum(self.risks.values())
        return self.risks.get(group, 0.0) / total if total else 1 / max(1, len(self.risks))


class Guesses:
    """Stands in for an earlier descent. It extrapolates each group's nearest runs to the event."""

    def __init__(self) -> None:
        self._logs: dict[Way, float] = defaultdict(float)
        self._counts: dict[Way, int] = defaultdict(int)

    def forecast(
        self,
        scores: Mapping[Way, Sequence[float]],
        stakes: Mapping[Way, float],
        found: Mapping[Way, float],
        each: float,
    ) -> Forecast:
        """From one more level, of which each run has the mass `each`."""
        risks, masses = dict(found), {}
        for group, own in scores.items():
            # Averaged over the levels, or one unlucky level would starve a group for good.
            self._logs[group] += len(own) * math.log(max(_LEAST_GUESS, each * _arriving(own)))
            self._counts[group] += len(own)
            guess = math.exp(self._logs[group] / self._counts[group])
            masses[group] = max(each * own.count(0.0), min(guess, each * len(own)))
            risks[group] += masses[group] * stakes[group]
        negligible = NEGLIGIBLE_SHARE * math.fsum(risks.values())
        deepest = min(each, UNKNOWN_DEPTH)
        depths = {one: max(masses[one], negligible / stakes[one], deepest) for one in scores}
        return Forecast(risks, depths, _DOUBT_OF_A_GUESS)


def _arriving(scores: Sequence[float]) -> float:
    """How many of these runs would reach the event, if they went on thinning out as they do."""
    *nearer, cut = scores[: max(_FEWEST_TO_EXTRAPOLATE, round(KEPT_SHARE * len(scores)))]
    spacing = math.fsum(cut - score for score in nearer) / max(1, len(nearer))
    guess = len(nearer) * math.exp(-_STEEPENING * cut / spacing) if spacing else 0.0
    return max(guess, scores.count(0.0))
