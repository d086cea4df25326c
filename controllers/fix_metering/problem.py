"""Program (25)-(28) in the paces p = 1 / v, in seconds per NM, where all of it is linear."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from airspace.units import Bools, Floats, Ints

TOLERANCE_S = 1e-7


class Row(NamedTuple):
    """behind × p[follower] ≥ ahead × p[leader] + lag_s. Neither coefficient is negative."""

    leader: int
    follower: int
    ahead: float
    behind: float
    lag_s: float


class Choice(NamedTuple):
    """Either aircraft may go first. All rows of that side must then hold."""

    sides: tuple[Sequence[Row], Sequence[Row]]
    spacing: bool
    """True for the metering disjunction (28), and False for the separation disjunction (27)."""

    @property
    def pair(self) -> tuple[int, int]:
        """Its two aircraft, with the leader of the first side first."""
        row = self.sides[0][0]
        return row.leader, row.follower


class Queue(NamedTuple):
    """The aircraft bound for one restriction. Each crosses at start_s + distance_nm × p."""

    members: Ints
    start_s: Floats
    distance_nm: Floats
    least_gap_s: float

    def times_s(self, paces: Floats) -> Floats:
        return self.start_s + self.distance_nm * paces[self.members]

    def slots_s(self, paces: Floats) -> Floats:
        """The earliest that the first, second, … crossing can be, if none is faster than this."""
        steps_s = self.least_gap_s * np.arange(len(self.members))
        return np.asarray(np.maximum.accumulate(np.sort(self.times_s(paces)) - steps_s) + steps_s)

    def overloaded(self, low: Floats, high: Floats) -> bool:
        """Whether more aircraft must cross within some span of time than fit into it."""
        earliest_s, latest_s = self.times_s(low), self.times_s(high)
        within = (earliest_s >= earliest_s[:, None]).astype(float) @ (latest_s[:, None] <= latest_s)
        spare_s = latest_s - earliest_s[:, None] - (within - 1) * self.least_gap_s
        return bool((spare_s[within > 1] < -TOLERANCE_S * len(self.members)).any())


class Rows(NamedTuple):
    """All rows as columns. `side` is twice the number of a row's choice, plus 0 or 1."""

    leader: Ints
    follower: Ints
    ahead: Floats
    behind: Floats
    lag_s: Floats
    side: Ints

    def slack_s(self, of_leaders: Floats, of_followers: Floats) -> Floats:
        leading = self.ahead * of_leaders[self.leader] + self.lag_s
        return self.behind * of_followers[self.follower] - leading

    def only(self, kept: Bools) -> "Rows":
        index = np.flatnonzero(kept)
        return Rows._make(column[index] for column in self)


@dataclass(frozen=True)
class Problem:
    low: Floats
    high: Floats
    filed: Floats
    due: Floats
    """The least pace that leaves room behind the last crossings. It may be above `high`."""
    choices: Sequence[Choice]
    queues: Sequence[Queue]
    start_s: Floats
    distance_nm: Floats
    """To its last restriction, as in a queue. The distance is 0 if it is bound for none."""

    @cached_property
    def rows(self) -> Rows:
        table = np.array(
            [
                (*row, 2 * number + side)
                for number, choice in enumerate(self.choices)
                for side, rows in enumerate(choice.sides)
                for row in rows
            ]
        ).reshape(-1, 6)
        leader, follower, side = table[:, [0, 1, 5]].T.astype(np.intp)
        return Rows(leader, follower, table[:, 2], table[:, 3], table[:, 4], side)

    @cached_property
    def spacing(self) -> Bools:
        return np.array([choice.spacing for choice in self.choices], dtype=bool)

    @property
    def overloaded(self) -> bool:
        """Whether a restriction cannot be met, even with no regard to separation."""
        return any(queue.overloaded(self.low, self.high) for queue in self.queues)

    def slack_s(self, of_leaders: Floats, of_followers: Floats) -> Floats:
        """The least slack of each side, with a row for each choice."""
        slack_s = self.rows.slack_s(of_leaders, of_followers)
        return np.minimum.reduceat(slack_s, self._first_rows).reshape(-1, 2)

    def groups(self) -> Iterable[tuple[Ints, "Problem"]]:
        """The sets of aircraft that no choice links, each as a problem of its own."""
        group = np.arange(len(self.low))
        for choice in self.choices:
            leader, follower = choice.pair
            group[group == group[leader]] = group[follower]
        for label in dict.fromkeys(group.tolist()):
            members = np.flatnonzero(group == label)
            yield members, self._part(members)

    def without_hopeless(self) -> "Problem":
        """The problem without the conflicts that no speeds resolve, even on their own."""
        kept = self.spacing | (self.slack_s(self.low, self.high).max(axis=1) >= -TOLERANCE_S)
        return self if kept.all() else replace(self, choices=[*compress(self.choices, kept)])

    def separation_near(self, paces: Floats) -> "Problem":
        """The problem with no restriction, and these paces in place of the filed ones."""
        choices = [*compress(self.choices, ~self.spacing)]
        return replace(self, filed=paces, due=self.low, choices=choices, queues=())

    def eased(self, paces: Floats) -> "Problem":
        """The problem that asks for no more than these paces achieve."""
        choices, queues = [], self.queues
        for choice, slacks_s in zip(self.choices, self.slack_s(paces, paces), strict=True):
            short_s = max(0.0, -slacks_s.max())
            if choice.spacing and short_s > TOLERANCE_S:
                queues = ()
            if choice.spacing or short_s <= TOLERANCE_S:
                one, other = (
                    [row._replace(lag_s=row.lag_s - short_s) for row in side]
                    for side in choice.sides
                )
                choices.append(Choice((one, other), choice.spacing))
        return replace(self, due=np.minimum(self.due, paces), choices=choices, queues=queues)

    @cached_property
    def _first_rows(self) -> Ints:
        return np.searchsorted(self.rows.side, np.arange(2 * len(self.choices)))

    def _part(self, members: Ints) -> "Problem":
        index = {old: new for new, old in enumerate(members.tolist())}
        choices = []
        for choice in self.choices:
            if choice.sides[0][0].leader in index:
                one, other = (
                    [Row(index[row.leader], index[row.follower], *row[2:]) for row in side]
                    for side in choice.sides
                )
                choices.append(Choice((one, other), choice.spacing))
        queues = [
            Queue(
                np.searchsorted(members, queue.members[inside]),
                queue.start_s[inside],
                queue.distance_nm[inside],
                queue.least_gap_s,
            )
            for queue in self.queues
            if (inside := np.isin(queue.members, members)).sum() > 1
        ]
        return Problem(
            self.low[members],
            self.high[members],
            self.filed[members],
            self.due[members],
            choices,
            queues,
            self.start_s[members],
            self.distance_nm[members],
        )
