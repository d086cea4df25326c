"""The ways to the event, sorted into groups that are each pushed towards it by themselves.

One threshold for all would follow whatever is nearest now, which need not be what gets there.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from simulator.core.draws import upper_tail
from simulator.montecarlo.runs import Approach, Findings, Run

FAILED_RUN = "failed run"

_DECADES_IN_A_BAND = 1.5
_HEAVIEST_WEIGHT = 2.0
_FEWEST_SIGHTINGS = 8
# A pair so many deviations from the event, such as one in trail, is followed only in runs that
# bring it notably nearer.
_STEADY_DEVIATIONS, _NOTABLY_NEARER = 100, 0.95
# A run that failed may have had the event.
_FAILURE = Findings(1.0, False, (Approach("", "", FAILED_RUN, 0.0, 1.0, 1.0),))


class Way(NamedTuple):
    """A pair and what struck it. Without them, it is the group of all other ways of its band."""

    band: int
    """Ways of one band have about the same stake, and those of band 0 the greatest."""
    first: str = ""
    second: str = ""
    cause: str = ""


class Lead(NamedTuple):
    """An approach, weighed by the likelihood of its run."""

    way: Way
    margin_nm: float
    stake: float
    """What it would add to the number of events if it went all the way."""
    events: float
    """What it does add to their number."""
    chance: float
    """What it adds to the chance of any."""


def leads(run: Run) -> list[Lead]:
    ratio, _, approaches, _ = run.outcome.findings or _FAILURE
    # Half of the runs are raised, so this is the true density over that of the mixture.
    weight = 2 / (1 + ratio)
    events, any_event = 0.0, 0.0
    for one in approaches:
        events += one.chance
        any_event += (1 - any_event) * one.chance
    found = []
    for first, second, cause, margin_nm, chance, ceiling in approaches:
        if stake := weight * ceiling:
            decades = math.log10(_HEAVIEST_WEIGHT) - math.log10(stake)
            way = Way(max(0, int(decades / _DECADES_IN_A_BAND)), first, second, cause)
            share = chance and chance / events * any_event
            found.append(Lead(way, margin_nm, stake, weight * chance, weight * share))
    return found


class Grouping:
    """Learns from some runs how each way's margin spreads. The likeliest ways stand alone."""

    def __init__(self, runs: Sequence[Run], most_alone: int) -> None:
        seen: dict[Way, list[Lead]] = defaultdict(list)
        for run in runs:
            for lead in leads(run):
                seen[lead.way].append(lead)
        self._spreads_nm: dict[Way, float] = {}
        self._floors_nm: dict[Way, float] = {}
        risks = {}
        for way, own in seen.items():
            if len(own) < _FEWEST_SIGHTINGS:
                continue
            margins_nm = [lead.margin_nm for lead in own]
            middle_nm = median(margins_nm)
            spread_nm = _spread_under(middle_nm, margins_nm)
            if middle_nm < _STEADY_DEVIATIONS * spread_nm:
                self._spreads_nm[way] = spread_nm
                stake = math.fsum(lead.stake for lead in own) / len(runs)
                risks[way] = stake * upper_tail(middle_nm / spread_nm), -middle_nm / spread_nm
            elif middle_nm:
                self._floors_nm[way] = _NOTABLY_NEARER * middle_nm
        self._usual_spread_nm = median(self._spreads_nm.values() or [1.0])
        self._alone = set(sorted(risks, key=risks.__getitem__, reverse=True)[:most_alone])

    def group(self, way: Way) -> Way:
        return way if way in self._alone else Way(way.band)

    def score(self, lead: Lead) -> float:
        """The margin in its own deviations. It is infinite for a steady way as it usually is."""
        if lead.margin_nm >= self._floors_nm.get(lead.way, math.inf):
            return math.inf
        return lead.margin_nm / self._spreads_nm.get(lead.way, self._usual_spread_nm)


def _spread_under(middle: float, values: Sequence[float]) -> float:
    """The deviation of a Gaussian with the same lower half."""
    return math.sqrt(2 * math.fsum(min(0.0, one - middle) ** 2 for one in values) / len(values))
