import threading

import numpy as np
import pytest
from scipy import stats

from airspace.kernels.tables import CLIMB, START
from controllers import Controller, Plan, SetLevel
from scenarios import load_scenario
from simulator import Simulation, picture_at, run
from simulator.core.draws import _normals
from tests.builders import crossing, flight, scenario

UNCERTAIN = {"uncertainty": "en-route"}


def stored(result, folder):
    result.save(folder)
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.stem != "timings"}


def paused(traffic, controller="none", at_s=100, **options):
    simulation = Simulation(traffic, controller, **options)
    simulation.advance(at_s)
    return simulation


@pytest.mark.parametrize(("name", "at_s"), [("demo", 425), ("demo", 600), ("merge", 300)])
def test_a_fork_with_no_seed_ends_as_its_parent_does_in_either_order(name, at_s, tmp_path):
    traffic = load_scenario(name, overrides=UNCERTAIN)
    parent = paused(traffic, "layered", at_s, seed=2)
    before, after = parent.fork(), parent.fork()
    results = [run(traffic, "layered", seed=2), before.run(), parent.run(), after.fork().run()]
    whole, *others = (stored(one, tmp_path / str(n)) for n, one in enumerate(results))
    assert others == [whole] * 3


@pytest.mark.parametrize("uncertainty", ["none", "en-route"])
def test_a_clearance_to_one_never_touches_the_other(uncertainty):
    traffic = scenario(*crossing(), uncertainty=uncertainty)
    parent = paused(traffic)
    fork, untouched = parent.fork(), parent.fork()
    fork.issue(SetLevel("A", 370))
    parent.issue(SetLevel("B", 330))
    exits = [
        [one.state_at(1e9).altitude_ft for one in simulation.run().trajectories.values()]
        for simulation in (fork, parent)
    ]
    assert exits == [[37_000, 35_000], [35_000, 33_000]]
    assert untouched.run() == run(traffic, "none")


def test_each_has_its_own_copy_of_a_controllers_state():
    class Counts(Controller):
        def __init__(self):
            super().__init__()
            self.pictures = []

        def plan(self, picture):
            self.pictures.append(picture)
            return Plan([SetLevel("A", 360)] if len(self.pictures) == 5 else [])

    parent = paused(scenario(*crossing()), Counts)
    for simulation in (parent.fork(), parent):
        (given,) = (event for event in simulation.run().events if event.kind == "clearance")
        assert given.time_s == 240


def test_a_controller_that_cannot_be_copied_is_named():
    class Locks(Controller):
        def plan(self, picture):
            self.lock = threading.Lock()
            return Plan()

    with pytest.raises(TypeError, match="controller of ALL cannot be copied"):
        paused(scenario(*crossing()), Locks).fork()


def test_a_fork_with_a_seed_keeps_its_past_and_has_its_own_future():
    parent = paused(load_scenario("demo", overrides=UNCERTAIN), "layered", 605)
    so_far, seen = parent.result(), parent.picture("WEST")
    forks = [parent.fork(seed) for seed in (1, 1, 2)]
    assert list(forks[2].picture("WEST").arrays.x_nm) == list(seen.arrays.x_nm)
    one, again, other = (fork.run() for fork in forks)
    assert one == again
    assert one.flights != other.flights != parent.run().flights
    assert other.events[: len(so_far.events)] == so_far.events
    for callsign, past in so_far.trajectories.items():
        times_s = np.linspace(past.start_s, past.end_s, 50)
        flown = other.trajectories[callsign].positions(times_s)
        assert np.allclose(flown, past.positions(times_s), rtol=0, atol=1e-9)


def test_an_entry_is_drawn_anew_given_that_it_has_not_happened():
    flights = [flight(f"F{n}", (0, 20 * n), (9, 20 * n), entry=100) for n in range(400)]
    parent = paused(scenario(*flights, uncertainty={"entry_time_sd_s": 30}), at_s=110)
    before, after = (
        np.array([one.entry_time_s for one in simulation.run().flights])
        for simulation in (parent.fork(), parent.fork(0))
    )
    waiting = before > 110
    assert (after[~waiting] == before[~waiting]).all()
    assert stats.kstest(after[waiting], stats.truncnorm(1 / 3, np.inf, 100, 30).cdf).pvalue > 0.01
    assert abs(np.corrcoef(before[waiting], after[waiting])[0, 1]) < 0.2


def test_a_pilot_who_has_yet_to_act_does_so_at_another_time():
    flights = [flight(f"F{n}", (0, 20 * n), (30, 20 * n)) for n in range(300)]
    parent = Simulation(scenario(*flights, uncertainty={"pilot_delay_sd_s": 5}), "none")
    for one in flights:
        parent.issue(SetLevel(one["callsign"], 360))
    parent.advance(8)

    def climbs_s(simulation):
        flown = simulation.run().trajectories.values()
        return np.array([one.rows[one.rows[:, CLIMB] > 0][0, START] for one in flown])

    before, after = climbs_s(parent.fork()), climbs_s(parent.fork(5))
    waiting = before > 8
    assert (after[~waiting] == before[~waiting]).all()
    assert (after[waiting] != before[waiting]).all()
    assert after[waiting].min() > 8
    assert stats.ks_2samp(after[waiting], before[waiting]).pvalue > 0.01


def test_a_picture_is_rebuilt_from_a_run_that_was_forked():
    parent = paused(scenario(*crossing(), **UNCERTAIN), at_s=100)
    parent.issue(SetLevel("A", 370))
    fork = parent.fork(7)
    fork.issue(SetLevel("B", 330))
    fork.advance(240)
    seen = fork.picture()
    rebuilt = picture_at(fork.run(), 240)
    assert [one.trajectory.rows.tolist() for one in rebuilt] == [
        one.trajectory.rows.tolist() for one in seen
    ]


def test_a_fork_of_an_empty_sky_replans_when_its_own_flights_come():
    late = flight("A", (0, 0), (100, 0), entry=5000)
    traffic = scenario(late, uncertainty={"entry_time_sd_s": 900}, announce_s=0)
    parent = paused(traffic, at_s=10)
    for seed in range(8):
        fork = parent.fork(seed)
        fork.step()
        first_replan_s = fork.time_s
        announced_s = fork.run().events[0].time_s
        assert 0 <= first_replan_s - announced_s < 60


@pytest.mark.parametrize("seed", [0, 7, 2**32, 2**48 - 1, 2**130 + 5])
@pytest.mark.parametrize("key", [(0,), (5, 1), (2**64 - 3,), (2**40, 2, 3)])
def test_streams_are_those_of_numpys_seed_sequence(seed, key):
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
    assert (_normals(seed, key, 5) == generator.standard_normal(5)).all()
