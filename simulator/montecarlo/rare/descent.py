"""One subset simulation (Au and Beck), with a threshold for each group of ways to the event.

A level holds the runs that are under some group's threshold, and its *mass* is the chance of that.
Each group keeps its nearest runs, and the next level is bred from all of those by moves that leave
the distribution of the errors as it is. A lead adds to the risk at the last level that holds it, so
the sum is right whatever the thresholds are.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from simulator.core.draws import MOST_MOVES, RAISED, Move
from simulator.montecarlo.intervals import UNSEEN
from simulator.montecarlo.rare.forecast import KEPT_SHARE, NEGLIGIBLE_SHARE, Forecast, Guesses
from simulator.montecarlo.rare.groups import Grouping, Lead, Way, leads
from simulator.montecarlo.runs import Run, Task

SMALLEST_CHANCE = 1e-14

_SMALLEST_LEVEL = 60
_FEWEST_ALIKE = 10
_FIRST_STEP, _SMALLEST_STEP = 0.6, 0.001
_WANTED_ACCEPTANCE = 0.4
# So many bred runs tell as much as one independent run, even on a Gaussian tail.
_RELATED = 3.0

Ending = Literal["reached", "negligible", "stalled", "cut short"]
Fly = Callable[[Sequence[tuple[int, str]]], list[Run]]


@dataclass
class Trail:
    """How one group fared."""

    ending: Ending | None = None
    threshold: float = math.inf
    margins_nm: list[float] = field(default_factory=list)
    """Of the first run that each level left out."""
    mass: float = 1.0
    stake: float = 0.0
    chance: float = 0.0
    events: float = 0.0
    bound: float = math.inf
    """On what it may add beyond its last level."""
    safe_bound: float = math.inf
    """The same, allowing for the error of the level's mass."""
    log_variance: float = 0.0
    nearest: Way = field(default=Way(0))

    def limit(self, mass: float) -> None:
        """Takes note that runs of at most this mass go further."""
        self.bound = mass * self.stake
        error = math.exp(min(50, 2 * math.sqrt(self.log_variance)))
        self.safe_bound = min(self.safe_bound, self.bound * error)


class Term(NamedTuple):
    root: int
    """The run of the first level from which it was bred."""
    way: Way
    chance: float
    events: float


class _Point(NamedTuple):
    task: Task
    root: int
    gradual: bool
    leads: list[tuple[Way, float, Lead]]
    """Each with its group and its score."""


class _Member(NamedTuple):
    score: float
    point: _Point
    lead: Lead


class Descent:
    """From a first level of independent runs, down to where every group is settled.

    With no `forecast` from an earlier descent, it guesses one at each level.
    """

    def __init__(
        self, first_level: Sequence[Run], grouping: Grouping, forecast: Forecast | None, seed: int
    ) -> None:
        self._grouping, self._given = grouping, forecast
        self._guesses = Guesses()
        self._rng = np.random.default_rng(seed)
        self.roots = self.runs = len(first_level)
        self.terms: list[Term] = []
        self.trails: dict[Way, Trail] = {}
        self._level = [self._point(run, root) for root, run in enumerate(first_level)]
        self._mass, self._step, self._is_bred = 1.0, _FIRST_STEP, False

    def descend(self, fly: Fly, most_runs: int, expected: float) -> None:
        """`expected` is a number of events that there is thought to be at least."""
        while True:
            members = self._members()
            thresholds = {group: trail.threshold for group, trail in self.trails.items()}
            forecast = self._given or self._guessed(members)
            self._settle(members, forecast, expected)
            going = {group: own for group, own in members.items() if not self.trails[group].ending}
            left = most_runs - self.runs
            size = forecast.level_size(going, self._mass * KEPT_SHARE, left)
            size = max(_SMALLEST_LEVEL, size)
            longest = max(point.task.moves.count(":") for point in self._level)
            if left < size or longest >= MOST_MOVES // 2:
                for group in going:
                    self._end(group, "cut short")
                going = {}
            for group, quota in forecast.quotas(going, min(size, len(self._level))).items():
                self._tighten(self.trails[group], going[group], quota)
            self._add_terms(thresholds)
            if not going:
                self._level = []
                return
            kept = [point for point in self._level if self._holds(point)]
            self._mass *= len(kept) / len(self._level)
            self._level, self._is_bred = self._bred(kept, size, fly), True

    def _point(self, run: Run, root: int) -> _Point:
        grouping, findings = self._grouping, run.outcome.findings
        scored = [(grouping.group(lead.way), grouping.score(lead), lead) for lead in leads(run)]
        return _Point(run.task, root, bool(findings and findings.gradual), scored)

    def _threshold(self, group: Way) -> float:
        """A group that no run has shown yet is open to any."""
        trail = self.trails.get(group)
        return trail.threshold if trail else math.inf

    def _holds(self, point: _Point) -> bool:
        return any(score < self._threshold(group) for group, score, _ in point.leads)

    def _members(self) -> dict[Way, list[_Member]]:
        """The runs under each group's threshold, the nearest first."""
        members: dict[Way, list[_Member]] = defaultdict(list)
        for point in self._level:
            nearest: dict[Way, _Member] = {}
            for group, score, lead in point.leads:
                if score < (nearest[group].score if group in nearest else self._threshold(group)):
                    nearest[group] = _Member(score, point, lead)
            for group, member in nearest.items():
                members[group].append(member)
        for group, own in members.items():
            own.sort(key=lambda member: member.score)
            self.trails.setdefault(group, Trail())
        return members

    def _guessed(self, members: Mapping[Way, list[_Member]]) -> Forecast:
        return self._guesses.forecast(
            scores={group: [one.score for one in own] for group, own in members.items()},
            stakes={group: _mean_stake(own) for group, own in members.items()},
            found={group: trail.events for group, trail in self.trails.items()},
            each=self._mass / len(self._level),
        )

    def _settle(
        self, members: Mapping[Way, list[_Member]], forecast: Forecast, expected: float
    ) -> None:
        """Ends each group that has arrived, that can come no nearer, or that no longer matters."""
        each = self._mass / len(self._level)
        seen = math.fsum(one.lead.events for own in members.values() for one in own) * each
        seen += math.fsum(trail.events for trail in self.trails.values())
        negligible = max(NEGLIGIBLE_SHARE * max(seen, expected), SMALLEST_CHANCE)
        for group, trail in self.trails.items():
            if not trail.ending and group not in members:
                trail.limit(min(trail.bound / trail.stake, each * UNSEEN * self._related()))
        for group, quota in forecast.quotas(members, len(self._level)).items():
            own, trail = members[group], self.trails[group]
            trail.mass, trail.nearest = self._mass, own[0].lead.way
            trail.stake = _mean_stake(own)
            trail.limit(each * min(len(own), UNSEEN * self._related()))
            alike = [one for one in own if one.score == own[0].score]
            enough = max(quota, _FEWEST_ALIKE)
            if not own[0].score and len(alike) >= enough:
                trail.log_variance += self._variance(len(alike), len(own))
                trail.bound = trail.safe_bound = 0.0
                self._end(group, "reached")
            elif trail.bound < negligible:
                self._end(group, "negligible")
            elif len({one.point.task for one in alike}) >= enough:
                # With no gradual error, nothing lies between the runs that were seen.
                if not any(one.point.gradual for one in alike):
                    trail.bound = trail.safe_bound = 0.0
                self._end(group, "stalled")

    def _end(self, group: Way, ending: Ending) -> None:
        self.trails[group].ending, self.trails[group].threshold = ending, -math.inf

    def _tighten(self, trail: Trail, own: Sequence[_Member], quota: int) -> None:
        """Ties make it keep fewer than its quota, or more if they are the nearest."""
        kept = len(own)
        if left_out := next((one for one in own[quota:] if one.score > own[0].score), None):
            trail.threshold = left_out.score
            trail.margins_nm.append(left_out.lead.margin_nm)
            kept = sum(one.score < trail.threshold for one in own)
        trail.log_variance += self._variance(kept, len(own))

    def _related(self) -> float:
        return _RELATED if self._is_bred else 1.0

    def _variance(self, kept: int, members: int) -> float:
        """The relative variance of the share that is kept."""
        among = members if self._is_bred else len(self._level)
        return self._related() * (1 / kept - 1 / among)

    def _add_terms(self, thresholds: Mapping[Way, float]) -> None:
        """Counts the leads that this level holds, by these thresholds, and the next will not."""
        each = self._mass / len(self._level)
        for point in self._level:
            for group, score, lead in point.leads:
                held = not self._is_bred or score < thresholds.get(group, math.inf)
                if lead.events and held and score >= self._threshold(group):
                    chance, events = each * lead.chance, each * lead.events
                    self.terms.append(Term(point.root, lead.way, chance, events))
                    if trail := self.trails.get(group):
                        trail.chance += chance
                        trail.events += events

    def _bred(self, parents: list[_Point], size: int, fly: Fly) -> list[_Point]:
        """A Markov chain from each parent, which moves only to runs that the level holds."""
        # Picked blindly, since related runs stand side by side.
        chains = [parents[index] for index in self._rng.permutation(len(parents))[: size // 2]]
        level = list(chains)
        size = min(size, len(chains) * (MOST_MOVES // 2))
        while room := size - len(level):
            chains = chains[:room]
            seeds = self._rng.integers(2**40, size=len(chains)).tolist()
            proposals = [
                (chain.task.seed, _moved(chain.task.moves, Move(seed, self._step)))
                for chain, seed in zip(chains, seeds, strict=True)
            ]
            accepted = 0
            for index, run in enumerate(fly(proposals)):
                if self._holds(point := self._point(run, chains[index].root)):
                    chains[index], accepted = point, accepted + 1
            level += chains
            self.runs += len(chains)
            surplus = (accepted - _WANTED_ACCEPTANCE * len(chains)) / (len(chains) + 10)
            step = min(1.0, max(_SMALLEST_STEP, self._step * math.exp(surplus)))
            self._step = float(f"{step:.2g}")
        return level


def _mean_stake(members: Sequence[_Member]) -> float:
    return math.fsum(one.lead.stake for one in members) / len(members)


def _moved(moves: str, move: Move) -> str:
    if move.tosses_anew:
        # Whether it is raised at all is one of the tosses.
        moves = moves.removeprefix(RAISED).lstrip(",")
        if move.seed % 2:
            moves = f"{RAISED},{moves}".rstrip(",")
    return f"{moves},{move}".lstrip(",")
