import math
from collections import defaultdict
from itertools import combinations

import pytest

from scenarios import InputError, generate
from simulator import reproduce, solve
from simulator.papers.velocity_tuning import count_branches


@pytest.mark.parametrize(("family", "aircraft"), [("T1", 14), ("T2", 60)])
def test_bodies_start_separated(family, aircraft):
    flights = generate(family, aircraft, seed=3).flights
    assert len(flights) == aircraft
    assert {(one.min_speed_kt, one.max_speed_kt) for one in flights} == {(120, 250)}
    starts = [one.route[0].to for one in flights]
    assert min(math.dist(*pair) for pair in combinations(starts, 2)) >= 5


def test_too_many_bodies_are_refused():
    with pytest.raises(InputError, match="at most 14"):
        generate("t1", 15)


@pytest.mark.parametrize("family", ["t1", "t2"])
def test_the_study_counts_the_branches_that_the_controller_does(family):
    scenario = generate(family, seed=1)
    assert count_branches(scenario) == solve(scenario, "velocity-tuning").plan.details["branches"]


def test_the_study(tmp_path, monkeypatch):
    monkeypatch.setattr("simulator.papers.velocity_tuning._QUICK", (6, 2, 2_000_000))
    findings = reproduce("velocity-tuning")
    tables = {table.name: table for table in findings.tables}
    assert {row[0] for row in tables["methods"].rows} >= set(map(str, range(8, 15)))
    optima = defaultdict(list)
    for run in tables["runs"].rows:
        optima[run.instance] += [run.sum_of_speeds_kt] * (run.status == "optimal")
    assert all(len(sums) >= 8 and max(sums) - min(sums) < 1e-6 for sums in optima.values())
    assert {"methods.csv", "steps.png"} <= {path.name for path in findings.save(tmp_path / "out")}
