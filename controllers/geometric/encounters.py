"""The separation constraints (2) and (3) of a pair, the choice between them, and phase I."""

import cmath
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

from airspace.units import Floats, wrap
from controllers import Aircraft
from controllers.geometric.fleet import Fleet, Point
from controllers.units import direction_of

RIGHT = 1
"""The side on which a head-on pair passes when both turn right. The other is −1."""

_EPSILON = 1e-3
_MOST_PASSES = 50
_LATEST_S = 1e5


class Ray(NamedTuple):
    """The straight line on which an aircraft flies at some time, as speed and turn move it."""

    aircraft: int
    start_s: float
    origin: complex
    per_kt: complex
    """Its velocity on the map for each knot, with no turn."""
    steers: bool

    @classmethod
    def at(cls, fleet: Fleet, index: int, after: Aircraft, point: Point, time_s: float) -> Self:
        flyer, trajectory = fleet.flyers[index], after.trajectory
        time_s = min(max(time_s, trajectory.start_s), trajectory.end_s)
        piece, state = trajectory.piece_at(time_s), trajectory.state_at(time_s)
        speed = piece.speed + piece.acceleration * (time_s - piece.start_s)
        velocity = cmath.rect(speed, direction_of(state.heading_deg))
        origin = complex(state.x_nm, state.y_nm) - velocity * (time_s - flyer.start_s)
        steers = flyer.steers_at(after, time_s)
        unturned = velocity * cmath.rect(1, -point.turns[index] * steers)
        return cls(index, flyer.start_s, origin, unturned / point.speeds_kt[index], steers)

    def velocity(self, point: Point) -> complex:
        turn = point.turns[self.aircraft] if self.steers else 0.0
        return self.per_kt * cmath.rect(point.speeds_kt[self.aircraft], turn)

    def place(self, point: Point, time_s: float) -> complex:
        return self.origin + self.velocity(point) * (time_s - self.start_s)


class Term(NamedTuple):
    """weight × v × sin(angle), where the angle grows with the aircraft's turn if it `steers`."""

    aircraft: int
    weight: float
    angle: float
    steers: bool

    @property
    def sine(self) -> float:
        return math.sin(self.angle)


class Inequality(NamedTuple):
    """Σ terms + constant ≥ 0"""

    terms: list[Term]
    constant: float

    @property
    def possible(self) -> bool:
        """Whether some speeds meet it with no sine changing its sign."""
        return self.constant > 0 or any(term.sine > _EPSILON / 10 for term in self.terms)

    @property
    def trivial(self) -> bool:
        """Whether all speeds do."""
        return self.constant >= 0 and all(term.sine >= 0 for term in self.terms)

    def value(self, point: Point) -> float:
        sizes = (term.weight * term.sine * point.speeds_kt[term.aircraft] for term in self.terms)
        return float(sum(sizes, self.constant))


@dataclass(eq=False)
class Encounter:
    first: Ray
    second: Ray
    radius_nm: float
    abreast_s: tuple[float, ...] = ()
    """For rays that set off within the radius, and so have no cone: when one must be ahead."""
    side: int = RIGHT
    flips: int = 0

    @property
    def pair(self) -> tuple[int, int]:
        return self.first.aircraft, self.second.aircraft

    def inequalities(self, point: Point, side: int | None = None) -> list[Inequality]:
        side, first, second = side or self.side, self.first, self.second
        if self.abreast_s:
            ahead = side * first.per_kt / (abs(first.per_kt) or 1.0)
            return [self._beyond(point, ahead, time_s) for time_s in self.abreast_s]
        start_s = max(first.start_s, second.start_s)
        offset = second.place(point, start_s) - first.place(point, start_s)
        alpha = math.asin(min(1.0, self.radius_nm / (abs(offset) or 1.0)))
        normal = cmath.rect(1, cmath.phase(offset) + side * (math.pi / 2 - alpha))
        if first.start_s == second.start_s:
            return [Inequality(self._beyond(point, normal, start_s + 1).terms, 0.0)]
        # The cone itself moves with whichever sets off first. This is exact to first order.
        closing = abs(second.velocity(point) - first.velocity(point))
        tangent_s = min(abs(offset) * math.cos(alpha) / (closing or 1.0), _LATEST_S)
        return [self._beyond(point, normal, start_s + tangent_s)]

    def possible(self, point: Point, side: int | None = None) -> bool:
        return all(one.possible for one in self.inequalities(point, side))

    def choose_side(self, point: Point) -> None:
        """Section V B 1: a side that always holds, or else that of the relative velocity."""

        def merit(side: int) -> tuple[bool, bool, float]:
            rows = self.inequalities(point, side)
            value = min(one.value(point) for one in rows) + 1e-9 * (side == RIGHT)
            return all(one.trivial for one in rows), all(one.possible for one in rows), value

        merits = {side: merit(side) for side in (RIGHT, -RIGHT)}
        head_on = not any(possible for _, possible, _ in merits.values())
        self.side = RIGHT if head_on else max(merits, key=merits.__getitem__)

    def turns_out(self, point: Point) -> Iterator[tuple[int, float]]:
        """The least further turn of each aircraft that makes its sine positive."""
        for term in self.inequalities(point)[0].terms:
            if term.steers and term.sine <= _EPSILON / 10:
                ways = wrap(_EPSILON - term.angle), wrap(math.pi - _EPSILON - term.angle)
                yield term.aircraft, min(ways, key=abs)

    def _beyond(self, point: Point, normal: complex, time_s: float) -> Inequality:
        """At this time the second is at least the radius beyond the first, along the normal."""
        terms = []
        for ray, towards in ((self.first, -normal), (self.second, normal)):
            weight = abs(ray.per_kt) * (time_s - ray.start_s)
            if weight > 1e-12:
                angle = wrap(cmath.phase(ray.velocity(point) / towards) + math.pi / 2)
                terms.append(Term(ray.aircraft, weight, angle, ray.steers))
        apart_nm = ((self.second.origin - self.first.origin) / normal).real
        return Inequality(terms, apart_nm - self.radius_nm)


def turn_head_on_pairs(fleet: Fleet, encounters: Collection[Encounter], point: Point) -> Floats:
    """Phase I. Turns them right, in `point` itself, and returns how far each aircraft was turned.

    It ends, because turns only go right, each aircraft's reach is bounded, and so are the passes.
    """
    before = point.turns.copy()
    for _ in range(_MOST_PASSES):
        turned = False
        for encounter in encounters:
            if encounter.possible(point):
                continue
            encounter.choose_side(point)
            if encounter.abreast_s or encounter.possible(point):
                continue
            for index, turn in encounter.turns_out(point):
                if turn < 0 and point.turns[index] + turn >= fleet.flyers[index].reach[0]:
                    point.turns[index] += turn
                    turned = True
        if not turned:
            break
    return point.turns - before
