"""The chance that errors of altimetry bring two aircraft to one true height.

Those errors change nothing else in a run, so the search takes them in closed form.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from simulator.core.draws import upper_tail


class HeightError(NamedTuple):
    """The difference between two aircraft's errors, of which `altimeters` have one at all."""

    sd_ft: float
    laplace: bool
    altimeters: int = 2

    def bridges(self, gaps_ft: Iterable[tuple[float, float]], height_ft: float) -> float:
        """The chance that it takes some indicated gap in these ranges to under `height_ft`."""
        chance, covered_ft = 0.0, -math.inf
        for least_ft, most_ft in sorted(gaps_ft):
            low_ft, high_ft = max(covered_ft, least_ft - height_ft), most_ft + height_ft
            if high_ft > low_ft:
                chance += self._between(low_ft, high_ft)
                covered_ft = high_ft
        return min(1.0, chance)

    def _between(self, low_ft: float, high_ft: float) -> float:
        if not (self.sd_ft and self.altimeters):
            return float(low_ft < 0 < high_ft)
        # Tails are subtracted on their own side, where they keep their digits.
        if low_ft >= 0:
            return self._over(low_ft) - self._over(high_ft)
        if high_ft <= 0:
            return self._over(-high_ft) - self._over(-low_ft)
        return 1 - self._over(-low_ft) - self._over(high_ft)

    def _over(self, feet: float) -> float:
        if not self.laplace:
            return upper_tail(feet / (self.sd_ft * math.sqrt(self.altimeters)))
        scales = feet * math.sqrt(2) / self.sd_ft
        return math.exp(-scales) / 2 * (1 + scales / 2 if self.altimeters == 2 else 1)
