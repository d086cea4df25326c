"""Algorithm 3: a large conflict-free set, by removing one aircraft at a time."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cache

from controllers.subliminal.detection import Traffic
from controllers.subliminal.model import Model, SpeedChanges, clusters
from controllers.subliminal.options import SubliminalOptions
from controllers.toolkit.passing_order import Pair, separated
from controllers.toolkit.work import Work


@dataclass
class GreedyChanges(SpeedChanges):
    removed: list[int] = field(default_factory=list)
    additions: int = 0
    """How often all the current conflicts were solved."""


def solve_greedily(traffic: Traffic, options: SubliminalOptions, work: Work) -> GreedyChanges:
    # An iteration changes few of the clusters, and the others keep their solutions.
    @cache
    def most_separated(group: tuple[Pair, ...]) -> tuple[Model, SpeedChanges]:
        model = Model(traffic, group, options, work, by_aircraft=False)
        return model, model.most_separated()

    @cache
    def least_change(group: tuple[Pair, ...]) -> SpeedChanges:
        model, solution = most_separated(group)
        return model.least_change(solution)

    places, random = traffic.potential, traffic.picture.random()
    potential = Counter(index for pair in places for index in pair)  # ν
    remaining, current = set(places), set(traffic.nominal)  # P among A_C, and C
    outcome = GreedyChanges()
    while current:
        groups = clusters(current, traffic.nominal)
        changes: dict[int, float] = {}
        for _, solution in map(most_separated, groups):
            changes |= solution.changes
        unsolved = [pair for pair in current if not separated(places[pair], changes)]
        if unsolved:
            blame = Counter(index for pair in unsolved for index in pair)  # μ
            worst = max((blame[index], potential[index]) for index in blame)
            tied = sorted(index for index in blame if (blame[index], potential[index]) == worst)
            removed = tied[random.integers(len(tied))]
            outcome.removed.append(removed)
            remaining = {pair for pair in remaining if removed not in pair}
            current &= remaining
            continue
        outcome.additions += 1
        trial = SpeedChanges()
        for group in groups:
            trial.add(least_change(group))
        new = {pair for pair in remaining - current if not separated(places[pair], trial.changes)}
        if not new:
            outcome.add(trial)
            break
        current |= new
    outcome.given_up = len(outcome.removed)
    outcome.proven = not outcome.removed
    return outcome
