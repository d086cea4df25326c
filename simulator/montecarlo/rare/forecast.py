"""Shares a descent's runs among its levels and its groups, by what is expected of each group."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from simulator.montecarlo.rare.groups import Way

KEPT_SHARE = 0.2
UNKNOWN_DEPTH = 1e-9

_FEWEST_KEPT = 3
_LEAST_DEMAND = 0.15
_SPARE_LEVELS = 1.0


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
