"""The default observations, actions and rewards, against geometry done by hand."""

import cmath
import math

import numpy as np
import pytest

from atcsim import Resume, SetHeading, SetLevel, SetSpeed, Simulation, generate, run
from atcsim.rl import ContinuousAction, DiscreteAction, NearestIntruders, SectorEnv
from tests.builders import flight, scenario

EASTBOUND = flight("A", (0, 0), (150, 0))


def observed(*flights, count=2, **settings):
    picture = Simulation(scenario(*flights, **settings), "none").picture()
    values = NearestIntruders(count)(picture["A"], picture)
    return values[:9], values[9:].reshape(count, 11)


@pytest.mark.parametrize("turned_deg", [0, 130])
def test_an_intruder_is_described_in_own_axes(turned_deg):
    def at(x_nm, y_nm):
        point = complex(x_nm, y_nm) * cmath.rect(1, math.radians(turned_deg))
        return point.real, point.imag

    # Head-on at 900 kt, it passes 3 NM to the right after 160 s.
    own, (first, second) = observed(
        flight("A", at(0, 0), at(80, 0)), flight("B", at(40, -3), at(-40, -3))
    )
    assert own == pytest.approx([0, 0, 0.8, 0, 0, 0, 0, 1, 1], abs=1e-6)
    expected = [1, 0.8, 0.06, -1, 0, 0, 0, 160 / 300, 0.2, 0.7, math.hypot(40, 3) / 50]
    assert first == pytest.approx(expected, abs=1e-6)
    assert not second.any()


def test_a_threat_ranks_before_a_neighbour_and_announced_flights_are_left_out():
    _, rows = observed(
        EASTBOUND,
        flight("ABOVE", (0, 12), (150, 12), level=360),
        flight("BEHIND", (-12, 0), (-150, 0)),
        flight("THREAT", (45, 0), (-50, 0)),
        flight("LATER", (6, 0), (-50, 0), entry=100),
        count=4,
        airborne_at_start=True,
    )
    assert rows[:, 1] == pytest.approx([0.9, -0.24, 0, 0], abs=1e-6)
    assert rows[:, 5].tolist() == [0, 0, 0.5, 0]


def test_observations_are_the_belief():
    pair = scenario(EASTBOUND, flight("B", (40, -3), (-40, -3)), uncertainty={"position_sd_nm": 1})
    simulation = Simulation(pair, "none")
    simulation.advance(60)
    picture, truth = simulation.picture(), simulation.result().trajectories
    seen_nm = 50 * NearestIntruders()(picture["A"], picture)[10]
    assert seen_nm == pytest.approx(picture["B"].x_nm - picture["A"].x_nm, abs=1e-4)
    assert abs(seen_nm - (truth["B"].state_at(60).x_nm - truth["A"].state_at(60).x_nm)) > 0.05


def test_an_action_gives_only_what_the_aircraft_lacks():
    simulation = Simulation(scenario(EASTBOUND), "none")

    def clearances(action, values):
        picture = simulation.picture()
        given = action(values, picture["A"], picture)
        for clearance in given:
            simulation.issue(clearance)
        return given

    action = ContinuousAction()
    assert clearances(action, [0.05, -0.1, 0.4]) == []
    assert clearances(action, [3, -1, 1]) == [
        SetSpeed("A", 405),
        SetLevel("A", 360),
        SetHeading("A", 135, 120),
    ]
    assert clearances(action, [1, -1, 1]) == []
    assert clearances(DiscreteAction(), 0) == [Resume("A")]
    for kind, wrong in ((action, [0, math.nan, 0]), (action, [0]), (DiscreteAction(), 45)):
        with pytest.raises(ValueError, match="the action must be"):
            clearances(kind, wrong)


@pytest.mark.parametrize("step_s", [10, 60])
def test_the_hardest_turn_still_reaches_the_exit(step_s):
    route = flight("A", (0, 0), (60, 0), (60, 60), (0, 60))
    env = SectorEnv(scenario=scenario(route), step_s=step_s)
    env.reset()
    while not env.step([1, 0, 0])[2]:
        pass
    # At 45° to the way, each leg is √2 times as long, and corners are cut.
    assert 1 < env.result().flights[0].distance_nm / 180 < math.sqrt(2) + 0.1


def test_the_reward_prefers_a_resolution_to_a_loss_and_nothing_to_a_detour():
    def total(turn_until_s, *others):
        env = SectorEnv(scenario=scenario(EASTBOUND, *others), step_s=20)
        time_s, ended, rewards = env.reset()[1]["time_s"], False, 0.0
        while not ended:
            _, reward, ended, _, info = env.step([0.35 * (time_s < turn_until_s), 0, 0])
            time_s, rewards = info["time_s"], rewards + reward
        return rewards

    head_on = flight("B", (75, 0), (-75, 0))
    assert total(0, head_on) < -1 < total(320, head_on) < total(0) == 0
    assert total(320) < 0


def test_the_family_starts_clear_and_stays_whole():
    results = [run(generate("sector", seed=seed), "none") for seed in range(5)]
    exits_s = [one.exit_time_s for result in results for one in result.flights]
    assert np.allclose(exits_s, 900)
    assert min(loss.start_s for result in results for loss in result.losses) > 120
