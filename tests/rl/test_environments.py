"""The two environments keep their libraries' contracts, and tell the truth about the run."""

import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import atcsim
from atcsim import ClearanceError, InputError, SetHeading, SetLevel
from atcsim.rl import (
    ContinuousAction,
    DiscreteAction,
    Penalties,
    PolicyController,
    SectorEnv,
    parallel_env,
)
from tests.builders import box, crossing, events, flight, scenario

UNCERTAIN = {"uncertainty": "en-route"}
NOTHING = np.zeros(3, np.float32)
HALVES = [box("W", -100, 10), box("E", 10, 100)]
ACROSS = scenario(*crossing(), sectors=[box("W", -100, 60), box("E", 60, 100)])


def evade(observation):
    """Uses all three kinds of clearance, and follows the noise in what it sees."""
    threat, ahead = observation[[18, 10]]
    return np.array([-2 * threat, -ahead * threat * 3, threat], np.float32)


class Evade(PolicyController):
    def act(self, observation):
        return evade(observation)


def alone(env, policy, seed=0):
    """Each step's reward and info."""
    observation, _ = env.reset(seed=seed)
    steps, ended = [], False
    while not ended:
        observation, reward, ended, _, info = env.step(policy(observation))
        steps.append((reward, info))
    return steps


def together(env, policy, seed=0):
    """Each agent's infos."""
    observations, infos = env.reset(seed=seed)
    told = {agent: [info] for agent, info in infos.items()}
    while env.agents:
        observations, _, _, _, infos = env.step({a: policy(observations[a]) for a in env.agents})
        for agent, info in infos.items():
            told.setdefault(agent, []).append(info)
    return told


@pytest.mark.parametrize("settings", [{}, {"action": DiscreteAction(), "overrides": UNCERTAIN}])
def test_gymnasiums_check(settings):
    with warnings.catch_warnings(action="error"):
        check_env(gymnasium.make("atcsim/Sector-v0", aircraft=16, step_s=5, **settings).unwrapped)


@pytest.mark.parametrize(
    ("source", "settings"),
    [
        pytest.param("demo", {"overrides": UNCERTAIN, "step_s": 120}, marks=pytest.mark.slow),
        ("boundary", {"sectors": ["EAST"], "controller": "layered", "action": DiscreteAction()}),
        (scenario(generator={"family": "random", "aircraft": 2}), {"step_s": 300}),
    ],
)
def test_pettingzoos_checks(source, settings):
    with warnings.catch_warnings(action="error"):
        # A flight that is shorter than a step never has an agent.
        warnings.filterwarnings("ignore", "No agents present but not all possible_agents")
        parallel_api_test(parallel_env(source, **settings), num_cycles=100)
        parallel_seed_test(lambda: parallel_env(source, **settings), num_cycles=10)


def test_one_seed_gives_one_episode_and_it_is_that_seeds_run():
    env = SectorEnv(step_s=60, overrides=UNCERTAIN)
    first, other, again = (alone(env, evade, seed) for seed in (5, 6, 5))
    assert first == again != other
    following = env.reset()[1]["seed"]
    env.reset(seed=5)
    assert env.reset()[1]["seed"] == following != 5

    many = parallel_env(env.scenario)
    together(many, lambda _: NOTHING, seed=5)
    plain = atcsim.run(env.scenario, "none", seed=5)
    assert (many.result().losses, many.result().events) == (plain.losses, plain.events)


@pytest.mark.parametrize("source", [SectorEnv(8).scenario, ACROSS], ids=["drawn", "sectors"])
def test_a_policy_flies_as_a_controller_just_as_in_the_environment(source):
    env = parallel_env(source, step_s=30, overrides=UNCERTAIN | {"coordination": False})
    told = together(env, evade, seed=2)
    episode, run = env.result(), atcsim.run(env.scenario, Evade, seed=2, strict=True)
    assert sum(info["clearances"] for infos in told.values() for info in infos) > 5
    assert episode.flights == run.flights
    for callsign, trajectory in run.trajectories.items():
        assert np.array_equal(episode.trajectories[callsign].rows, trajectory.rows)


@pytest.mark.slow
def test_the_scorecard_judges_a_policy():
    class TurnsAway(PolicyController):
        def act(self, observation):
            return [-observation[18], 0, 0]

    card = atcsim.check_controller(TurnsAway(), max_replan_s=60)
    assert card.keeps_contract
    assert {"crossing", "head-on"} <= {one.encounter for one in card.scores if one.resolved}


@pytest.mark.parametrize("step_s", [7, 300])
def test_each_loss_is_counted_once_however_long_the_steps(step_s):
    # Head-on, they are in a loss from 460 s to 500 s.
    pair = flight("A", (-60, 0), (60, 0)), flight("B", (60, 0), (-60, 0))
    env = SectorEnv(scenario=scenario(*pair), step_s=step_s, reward=Penalties(conflict=0))
    steps = alone(env, lambda _: NOTHING)
    assert [(reward, info["time_s"]) for reward, info in steps if reward] == [
        (-1, step_s * (460 // step_s + 1))
    ]


@pytest.mark.parametrize(
    "overrides", [UNCERTAIN, {"uncertainty": "rvsm", "safety_nets": ["stca", "tcas"]}]
)
def test_agents_are_told_of_the_monitors_losses(overrides):
    env = parallel_env(SectorEnv(12).scenario, step_s=45, overrides=overrides)
    env.action_space("S1").seed(0)
    told = together(env, lambda _: env.action_space("S1").sample(), seed=1)
    losses = env.result().losses
    assert len(losses) > 2
    for agent, infos in told.items():
        own = [loss for loss in losses if agent in (loss.first, loss.second)]
        assert sum(info["losses"] for info in infos) == len(own)


def test_agents_come_and_go_and_other_sectors_have_their_controller():
    late = flight("LATE", (50, 0), (90, 0), entry=5000)
    traffic = scenario(*crossing(), late, sectors=HALVES)
    env = parallel_env(traffic, sectors="E", controller="layered")
    told = together(env, lambda _: NOTHING)
    result = env.result()
    assert {"A", "LATE"} <= told.keys()
    assert told["LATE"][0]["time_s"] == 5040
    assert not result.losses
    assert {one.sector for one in events(result, "clearance")} >= {"W"}
    assert result.summary["sector_controllers"] == {"E": "Agents"}


def test_an_action_outside_its_sectors_does_nothing():
    env = SectorEnv(scenario=scenario(crossing()[0], sectors=HALVES), sectors=["W"])
    steps = alone(env, lambda _: [0.4, 0, 0])
    assert {info["steered"] for _, info in steps} == {True, False}
    assert {one.sector for one in events(env.result(), "clearance")} == {"W"}


def test_an_episode_is_saved_and_replayed_like_any_run(tmp_path):
    env = SectorEnv(step_s=30, overrides=UNCERTAIN, action=ContinuousAction(turn_deg=30))
    env.action_space.seed(1)
    steps = alone(env, lambda _: env.action_space.sample(), seed=3)
    result = env.result()
    assert result.flights[0].losses <= sum(info["losses"] for _, info in steps)
    assert result.flights[0].clearances > 20 and events(result, "conflict")
    flown = env._episode.simulation.result()
    assert (result.flights, result.losses) == (flown.flights, flown.losses)
    result.save(tmp_path)
    assert atcsim.load_result(tmp_path) == result
    assert atcsim.picture_at(tmp_path, 300)["S1"].history
    assert atcsim.write_report(tmp_path).is_file()


def test_frames_show_the_traffic_move():
    env = gymnasium.make("atcsim/Sector-v0", step_s=60, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    env.step(NOTHING)
    assert (first.shape, first.dtype) == ((640, 640, 3), np.uint8)
    assert (first != env.render()).any()


@pytest.mark.parametrize("mode", ["sync", pytest.param("async", marks=pytest.mark.slow)])
def test_vector_environments_fly_the_same_episodes(mode):
    envs = gymnasium.make_vec("atcsim/Sector-v0", 2, mode, step_s=120)
    envs.reset(seed=10)
    rewards = [envs.step(np.zeros((2, 3), np.float32))[1][1] for _ in range(12)]
    envs.close()
    single = [reward for reward, _ in alone(SectorEnv(step_s=120), lambda _: NOTHING, seed=11)]
    assert rewards[: len(single)] == single


class Given:
    space = gymnasium.spaces.Discrete(1)

    def __init__(self, *clearances):
        self.clearances = clearances

    def __call__(self, *_):
        return self.clearances


def test_the_parts_can_be_replaced():
    class Altitude:
        space = gymnasium.spaces.Box(0, 1e5, (1,))

        def __call__(self, aircraft, picture):
            return np.float32([aircraft.altitude_ft])

    pair = scenario(*crossing())
    action = Given(SetHeading("A", 80), SetLevel("A", 355), SetLevel("A", 360))
    env = SectorEnv(scenario=pair, observation=Altitude(), action=action, reward=lambda step: 7)
    env.reset()
    observation, reward, _, _, info = env.step(0)
    assert (observation[0], reward, info["clearances"], info["refused"]) == (36000, 7, 2, 1)
    assert env.result().summary["clearances"] == 2

    env = SectorEnv(scenario=pair, action=Given(SetLevel("A", 36000)))
    env.reset()
    with pytest.raises(ClearanceError, match="looks like feet"):
        env.step(0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"aircraft": 0}, "aircraft"),
        ({"step_s": 0}, "replan_interval_s"),
        ({"callsign": "S99"}, "there is no flight S99"),
        ({"scenario": "demo", "aircraft": 3}, "a scenario has its own"),
        ({"scenario": "demo", "controller": "mvp"}, "name the agents' sectors"),
        ({"scenario": "demo", "sectors": ["NOWHERE"]}, "there is no sector NOWHERE"),
        ({"scenario": "demo", "sectors": []}, "cannot be steered"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        SectorEnv(**settings).reset()


@pytest.mark.slow
def test_a_missing_library_is_named():
    code = "import sys; sys.modules['gymnasium'] = None; import atcsim.rl"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stderr.endswith("needs gymnasium: install atcsim's extra `rl`\n")
