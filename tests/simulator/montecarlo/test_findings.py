"""What a real run tells the search for rare events."""

from contextlib import closing
from dataclasses import replace

import pytest
from scipy import stats

from benchmarks.rare_problems import Crossing, Opposite, Problem, Relay, flight
from scenarios import InputError, Scenario
from simulator import run
from simulator.core.draws import Draws
from simulator.montecarlo.cases import build_cases
from simulator.montecarlo.runs import Run, RunFigures, Task
from simulator.montecarlo.store import RunStore
from simulator.montecarlo.worker import CaseRunner
from tests.builders import crossing, scenario


def flown(source, event, seeds, tmp_path):
    (case,) = build_cases(source, ["none"])[1]
    runner = CaseRunner([replace(case, searched=event)], tmp_path)
    return [runner.fly(Task(0, seed, seed)) for seed in range(seeds)]


@pytest.mark.parametrize(
    ("event", "count"),
    [
        ("loss", "losses_of_separation"),
        ("near-collision", "near_collisions"),
        ("collision", "collisions"),
    ],
)
def test_without_altimetry_a_runs_findings_are_the_monitors(event, count, tmp_path):
    errors = {"entry_time_sd_s": 60 if event == "loss" else 0.5}
    outcomes = flown(scenario(*crossing(), uncertainty=errors), event, 30, tmp_path)
    counts = [getattr(one, count) for one in outcomes]
    assert 0 < sum(counts) < 30
    assert [sum(near.chance for near in one.findings.approaches) for one in outcomes] == counts


def test_adjacent_levels_are_bridged_as_often_as_the_monitor_finds(tmp_path):
    problem = Problem([Opposite(0, 1000)], {"altimetry_sd_ft": 700})
    outcomes = flown(problem.scenario(), "collision", 300, tmp_path)
    (approach,) = outcomes[0].findings.approaches
    assert approach.cause == "altimetry"
    assert approach.chance == pytest.approx(problem.answer(), rel=1e-3)
    assert (
        stats.binomtest(sum(one.collisions for one in outcomes), 300, approach.chance).pvalue > 0.01
    )


def test_a_generators_pairs_have_no_names(tmp_path):
    (outcome,) = flown(scenario(generator={"family": "circle", "aircraft": 2}), "loss", 1, tmp_path)
    assert outcome.findings == (1, True, (("", "", "gradual errors", 0, 1, 1),), ())


def test_stored_findings_come_back_as_they_were_or_are_refused(tmp_path):
    source = scenario(*crossing(), uncertainty={"entry_time_sd_s": 1, "altimetry_sd_ft": 50})
    cases = [replace(case, searched="collision") for case in build_cases(source, ["none"])[1]]
    table = tmp_path / "out" / "runs.csv"

    def reopen(*outcomes):
        with closing(RunStore(table.parent, cases)) as store:
            store.open({}, source, replays_from_copy=False)
            for number, outcome in enumerate(outcomes):
                store.add(Run(Task(0, number, number), outcome))
        return table.read_bytes()

    written = reopen(*flown(source, "collision", 5, tmp_path), RunFigures("hung"))
    assert reopen() == written
    table.write_bytes(written.replace(b"\r\n", b"\r"))
    assert reopen() == written
    table.write_bytes(written.replace(b"near_collisions,collisions", b"collisions,near_collisions"))
    with pytest.raises(InputError, match="line 1: its columns are not"):
        reopen()
    table.write_bytes(written.replace(b"[1.0,true", b"[null,true", 1))
    with pytest.raises(InputError, match="line 2: it is not a row"):
        reopen()


def test_the_stand_in_for_a_crossing_is_what_is_flown(tmp_path):
    pair, errors = Crossing(250, 195), {"speed_sd_pct": 1}
    for seed, outcome in enumerate(flown(Problem([pair], errors).scenario(), "loss", 5, tmp_path)):
        normals = [Draws(seed).normal("speed", name) for name in ("A0", "B0")]
        (approach,) = outcome.findings.approaches
        assert approach == pytest.approx(pair.stand_in("0", errors, normals, None), abs=1e-5)


def test_a_pair_that_is_never_aloft_together_has_a_margin(tmp_path):
    pair, errors = Relay(60), {"entry_time_sd_s": 30}
    for seed, outcome in enumerate(flown(Problem([pair], errors).scenario(), "loss", 8, tmp_path)):
        normals = [Draws(seed).normal("entry", name) for name in ("A0", "B0")]
        (approach,) = outcome.findings.approaches
        assert approach[3:] == pytest.approx(pair.stand_in("0", errors, normals, None)[3:])


def climbing(callsign, start_level, end_level):
    return flight(callsign, start_level, [(0, 0), {"to": (40, 0), "flight_level": end_level}])


def test_a_pair_that_climbs_together_has_a_margin_in_height(tmp_path):
    flights = [climbing("A", 200, 400), climbing("B", 230, 430)]
    source = Scenario(flights=flights, uncertainty={"climb_rate_sd_pct": 5})
    for seed, outcome in enumerate(flown(source, "loss", 4, tmp_path)):
        lower, upper = run(source, "none", seed=seed).trajectories.values()
        end_s = min(lower.end_s, upper.end_s)
        gap_ft = min(3000, upper.state_at(end_s).altitude_ft - lower.state_at(end_s).altitude_ft)
        (approach,) = outcome.findings.approaches
        assert approach.margin_nm == pytest.approx((gap_ft - 1000) / 200, abs=1e-3)


def test_a_climb_to_the_next_level_is_no_approach(tmp_path):
    source = Scenario(flights=[climbing("A", 200, 240), climbing("B", 250, 250)])
    (outcome,) = flown(source, "loss", 1, tmp_path)
    assert not outcome.findings.approaches


def test_many_steady_pairs_do_not_crowd_out_one_that_is_further(tmp_path):
    abreast = [flight(f"S{n}", 300, [(0, 6 * n), (10, 6 * n)]) for n in range(20)]
    flights = [*abreast, *Crossing(900, 420).flights("", 350)]
    source = Scenario(flights=flights, uncertainty={"speed_sd_pct": 1}, replan_interval_s=1e5)
    reported = [one.findings.approaches for one in flown(source, "loss", 10, tmp_path)]
    assert {len(one) for one in reported} == {32}
    assert sum(any(near.first == "A" for near in one) for one in reported) >= 3
