"""A tuning in words (section 4.3): who passes first, and which crossing limits whose speed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from airspace.units import Ints
from controllers.velocity_tuning.legs import Points
from controllers.velocity_tuning.options import VelocityTuningOptions
from controllers.velocity_tuning.tuning import Tuning

Kind = Literal["limiting", "forced", "free", "unresolved"]

_MOST_PAIRS = 4
# A speed this near to the most that a wedge allows is limited by it.
_AT_LIMIT = 1 - 1e-7


class Passage(NamedTuple):
    """How two bodies pass one crossing, and where on the map."""

    number: int
    ahead: int
    behind: int
    kind: Kind
    """`limiting` holds the body behind to its speed. Else the order is `forced` or `free`."""
    place: complex
    direction: complex
    """That of the body ahead."""


def passages(tuning: Tuning) -> list[Passage]:
    problem, speeds_kt = tuning.problem, tuning.speeds_kt
    met, rows = problem.met(speeds_kt), np.arange(len(problem))
    wedge = met.argmax(axis=1)
    ahead, behind = problem.bodies[rows, wedge], problem.bodies[rows, 1 - wedge]
    limiting = speeds_kt[behind] >= problem.allowed_kt(speeds_kt)[rows, wedge] * _AT_LIMIT
    kinds = np.select(
        [~met.any(axis=1), limiting & (speeds_kt[behind] < problem.high_kt[behind])],
        ["unresolved", "limiting"],
        np.where(problem.usable.all(axis=1), "free", "forced"),
    )
    columns = (problem.number, ahead, behind, kinds, *_places(tuning, wedge))
    return list(map(Passage._make, zip(*(column.tolist() for column in columns), strict=True)))


def _places(tuning: Tuning, wedge: Ints) -> tuple[Points, Points]:
    """For each crossing, where the body ahead comes nearest to the other's path, and its course."""
    crossings = tuning.crossings
    first, second = crossings.regions.first, crossings.regions.second
    flown_nm = crossings.regions.nearest_states()
    gap_nm = np.abs(first.at(flown_nm[0]) - second.at(flown_nm[1]))
    order = np.lexsort((gap_nm, crossings.crossing))
    nearest = order[crossings.crossing[order].searchsorted(tuning.problem.number)]
    place = np.array([first.at(flown_nm[0]), second.at(flown_nm[1])])[wedge, nearest]
    direction = np.array([first.direction, second.direction])[wedge, nearest]
    return place, direction / np.abs(direction)


class Account:
    """What a plan says about its tuning."""

    def __init__(self, tuning: Tuning, options: VelocityTuningOptions) -> None:
        self.tuning, self._options = tuning, options
        self.names = [aircraft.callsign for aircraft in tuning.crossings.bodies.aircraft]
        self.passages = passages(tuning)
        wedges = tuning.problem.usable.sum(axis=1)
        self._branches, self._stable = int((wedges == 2).sum()), int((wedges == 1).sum())
        self._by_body: dict[int, list[Passage]] = defaultdict(list)
        for passage in self.passages:
            self._by_body[passage.ahead].append(passage)
            self._by_body[passage.behind].append(passage)

    def reason(self, body: int, *, one_shot: bool) -> str:
        """Why a body gets its speed, for its clearance."""
        mine = self._by_body[body]
        limits = [one for one in mine if one.kind == "limiting"]
        if ahead := [one.ahead for one in limits if one.behind == body]:
            return f"passes behind {self._listed(ahead)}"
        if one_shot:
            return "nothing limits its speed"
        # Those that it holds up most are the likeliest cause.
        leads = [one for one in limits or mine if one.ahead == body and one.kind != "unresolved"]
        others = [one.ahead + one.behind - body for one in mine]
        if leads:
            return f"passes before {self._listed(one.behind for one in leads)}"
        return f"keeps clear of {self._listed(others)}" if others else "makes room for others"

    def blame(self) -> Iterator[str]:
        for bodies in self.tuning.blamed:
            pins = self._options.priorities
            names = {self.names[body] for body in bodies}
            barred = self.tuning.problem.among(bodies).barred.any()
            held = [f"{one} before {other}" for one, other in pins if {one, other} <= names]
            condition = f" with {' and '.join(held)}" if barred else ""
            yield f"no speeds separate {self._listed(bodies)}{condition}{self.doubt(bodies)}"

    def doubt(self, bodies: list[int]) -> str:
        """Why the model of these bodies may rule out speeds that are in fact safe, if it may."""
        numbers = self.tuning.problem.among(bodies).number
        if self.tuning.crossings.cautious[numbers].any():
            return ", allowing for their changes of level"
        return ", allowing for the wind" if self.tuning.in_wind and len(numbers) else ""

    def telling_pairs(self) -> list[tuple[int, int]]:
        """A few pairs to draw: those left in conflict, then those that slow a body most."""
        rank = {"unresolved": 0, "limiting": 1, "free": 2, "forced": 3}
        speeds_kt = self.tuning.speeds_kt
        telling = sorted(self.passages, key=lambda one: (rank[one.kind], speeds_kt[one.behind]))
        pairs = ((min(one.ahead, one.behind), max(one.ahead, one.behind)) for one in telling)
        return list(dict.fromkeys(pairs))[:_MOST_PAIRS]

    def lines(self) -> Iterator[str]:
        yield (
            f"Aircraft: {len(self.names)}, branches: {self._branches}, "
            f"stable constraints: {self._stable}, parts searched: {self.tuning.parts}."
        )
        for blame in self.blame():
            yield f"To blame: {blame}."
        for one in sorted(self.passages, key=lambda one: one.behind):
            if one.kind == "limiting":
                speed_kt = self.tuning.speeds_kt[one.behind]
                yield (
                    f"{self.names[one.behind]} is held to {speed_kt:.1f} kt "
                    f"by {self.names[one.ahead]}, which passes first at "
                    f"({one.place.real:z.1f}, {one.place.imag:z.1f})."
                )
        for body, mine in sorted(self._by_body.items()):
            led = [
                one.behind for one in mine if one.ahead == body and one.kind in ("forced", "free")
            ]
            if led:
                yield f"{self.names[body]} passes before {self._listed(led)}, with room to spare."

    def details(self) -> dict[str, Any]:
        return {
            "method": self._options.method,
            "sorting": self._options.sorting,
            "branches": self._branches,
            "stable_constraints": self._stable,
            "components": self.tuning.parts,
            "blamed": [[self.names[body] for body in bodies] for bodies in self.tuning.blamed],
            "crossings": [
                {
                    "first": self.names[one.ahead],
                    "second": self.names[one.behind],
                    "kind": one.kind,
                    "x_nm": one.place.real,
                    "y_nm": one.place.imag,
                }
                for one in self.passages
            ],
        }

    def _listed(self, bodies: Iterable[int]) -> str:
        *most, last = (self.names[body] for body in dict.fromkeys(bodies))
        return f"{', '.join(most)} and {last}" if most else last
