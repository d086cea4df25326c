"""The parts that docs/plug-ins.md offers to build with."""

import re
from pathlib import Path

import numpy as np
import pytest

from controllers import Controller, Plan, SetHeading, SetLevel, SetSpeed
from controllers.pieces import Pieces
from controllers.plan_checks import admit_faults
from controllers.resuming import fullest_resume, resume_where_clear
from controllers.units import SECONDS_PER_HOUR, heading_of
from simulator import Simulation, run
from tests.builders import Once, crossing, events, flight, scenario


def picture_of(*flights, time_s=10):
    simulation = Simulation(scenario(*flights), "none")
    simulation.advance(time_s)
    return simulation.picture()


def resumes_tried(aircraft, **parts):
    tried = []
    assert fullest_resume(aircraft, lambda resume: tried.append(str(resume)), **parts) is None
    return [one.removeprefix("resume ") for one in tried]


def test_resumes_are_tried_from_the_fullest_down():
    picture = picture_of(flight("A", (0, 0), (100, 0), {"to": (200, 0), "flight_level": 370}))
    assert resumes_tried(picture["A"]) == []
    aircraft = picture.what_if(SetHeading("A", 70), SetLevel("A", 350), SetSpeed("A", 440))["A"]
    pairs = ["route, level", "route, speed", "level, speed"]
    assert resumes_tried(aircraft) == ["route, level, speed", *pairs, "route", "level", "speed"]
    assert resumes_tried(aircraft, route=False, level=False) == ["speed"]
    assert str(fullest_resume(aircraft, lambda resume: not resume.route)) == "resume level, speed"


def test_a_level_not_yet_reached_is_not_resumed():
    climbing = picture_of(flight("A", (0, 0), (200, 0))).what_if(SetLevel("A", 370))["A"]
    assert resumes_tried(climbing) == []


def test_pieces_agree_with_the_states_of_their_trajectory():
    aircraft = picture_of(flight("A", (0, 0), (60, 0), (60, 60)))["A"]
    trajectory = aircraft.predict(SetLevel("A", 370), SetSpeed("A", 430))
    pieces = Pieces(trajectory)
    states = [trajectory.state_at(time_s) for time_s in pieces.start_s]
    x_nm, y_nm, altitude_ft, heading_deg, speed_kt, climb_fpm = np.transpose(states)
    assert pieces.x_nm == pytest.approx(x_nm)
    assert pieces.y_nm == pytest.approx(y_nm)
    assert pieces.altitude_ft == pytest.approx(altitude_ft)
    assert [heading_of(one) for one in pieces.direction] == pytest.approx(heading_deg)
    assert pieces.speed_nm_s * SECONDS_PER_HOUR == pytest.approx(speed_kt)
    assert pieces.climb_ft_s * 60 == pytest.approx(climb_fpm)
    gained_kt = pieces.acceleration_nm_s2 @ pieces.duration_s * SECONDS_PER_HOUR
    assert gained_kt == pytest.approx(-20)
    assert pieces.curvature.max() > 0
    assert set(pieces.leg) == {1, 2}
    assert len(Pieces(trajectory, pieces.end_s[0])) == len(pieces) - 1
    assert len(Pieces(trajectory, trajectory.end_s)) == 0


def test_a_plan_admits_the_conflict_that_it_leaves():
    picture, plan = picture_of(*crossing(), time_s=600), Plan()
    assert admit_faults(picture, plan)
    assert plan.unresolved == [("A", "B")]
    assert not admit_faults(picture, Plan([SetLevel("A", 360)]))


def test_the_documented_controller_separates_and_resumes():
    page = (Path(__file__).parents[2] / "docs" / "plug-ins.md").read_text("utf-8")
    parts = page.partition("## Parts to build with")[2]
    names = {}
    exec(re.search(r"```python\n(.*?)```", parts, re.DOTALL)[1], names)
    result = run(scenario(*crossing()), names["ClimbAndReturn"], strict=True)
    assert not result.losses
    assert [one.detail.split()[0] for one in events(result, "clearance")] == ["level", "resume"]


class UpAndBack(Controller):
    def plan(self, picture):
        plan = Plan([SetLevel("A", 370)] if picture.time_s == 0 else [])
        if picture.time_s >= 180:
            resume_where_clear(picture, plan, margin_nm=0.5)
        return plan


def test_a_level_comes_back_safely_though_pilots_and_rates_vary():
    errors = {"pilot_delay_sd_s": 5, "climb_rate_sd_pct": 20}
    for seed, away_nm in enumerate(np.linspace(30, 50, 60)):
        # A comes back through the level of B, which it would never have met.
        own = flight("A", (-away_nm, 0), (50, 0))
        other = flight("B", (away_nm, 1), (-50, 1), level=360)
        traffic = scenario(own, other, uncertainty=errors, replan_interval_s=10)
        result = run(traffic, UpAndBack(), seed=seed, strict=True)
        assert not result.losses
        assert result.summary["clearances"] == 2


@pytest.mark.parametrize(("chance", "resumes"), [(0, 1), (0.01, 0)])
def test_no_level_comes_back_on_the_strength_of_a_call_that_may_be_missed(chance, resumes):
    flights = flight("A", (-60, 0), (60, 0)), flight("B", (60, 0), (-60, 0))
    traffic = scenario(*flights, uncertainty={"missed_clearance_probability": chance})
    simulation = Simulation(traffic, Once(SetLevel("A", 360)))
    simulation.advance(120)
    plan = Plan([SetLevel("B", 340)])
    resume_where_clear(simulation.picture(), plan, margin_nm=0.5)
    assert len(plan) == 1 + resumes


def test_a_level_can_come_back_just_before_the_exit():
    traffic = scenario(flight("A", (0, 0), (25, 0)), uncertainty={"climb_rate_sd_pct": 20})
    assert run(traffic, UpAndBack(), strict=True).summary["clearances"] == 2
