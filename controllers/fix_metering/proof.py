"""What can be proven of a single plan.

The model that finds plans errs on the safe side, so it proves nothing unless it is exact. Proofs
come from a relaxation, which asks only for what every safe plan does. Its tangents are refined at
its own answer until that answer is safe, or is no better than the plan in hand.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from airspace.units import Floats
from controllers import Picture
from controllers.fix_metering.building import Builder
from controllers.fix_metering.problem import Problem
from controllers.fix_metering.schedule import Schedule
from controllers.plan_checks import Margins

_MOST_ROUNDS = 12


class Bound(NamedTuple):
    """No safe plan does better than these airspeeds. With none, no plan is safe."""

    speeds_kt: list[float] | None
    schedule: Schedule


def bounds(picture: Picture, solve: Callable[[Problem], Schedule]) -> Iterator[Bound]:
    """Ever tighter bounds, until the relaxation cannot be refined or a limit stops its search."""
    builder = Builder(picture, Margins())
    answers: list[Floats] = []
    for _ in range(_MOST_ROUNDS):
        found = solve(builder.relaxation(answers))
        if found.impossible:
            yield Bound(None, found)
        if found.impossible or not (found.complete and found.proven):
            return
        yield Bound(builder.speeds_kt(found.paces), found)
        if not builder.has_tangents or any((found.paces == one).all() for one in answers):
            return
        answers.append(found.paces)
