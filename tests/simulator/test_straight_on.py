import math

import pytest

from controllers import Controller, Plan, SetHeading
from simulator import run, solve
from tests.builders import flight, scenario

LONG_FLIGHT = scenario(flight("A", (0, 0), (600, 0), speed=200))


class North(Controller):
    def plan(self, picture):
        return Plan([SetHeading("A", 0.0, math.inf)])


def test_a_one_shot_heading_is_flown_for_the_filed_distance():
    solution = solve(LONG_FLIGHT, North, strict=True)
    flown = solution.trajectories["A"]
    assert flown.end_s == pytest.approx(3 * 3600)
    assert flown.state_at(flown.end_s)[:2] == pytest.approx((0, 600))
    assert solution.flights[0].heading_change_deg == pytest.approx(-90)


def test_in_closed_loop_no_heading_lets_a_flight_miss_its_exit():
    result = run(LONG_FLIGHT, North)
    assert result.summary["clearances"] == 0 < result.summary["controller_failures"]
