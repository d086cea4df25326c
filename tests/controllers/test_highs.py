"""HiGHS under our controllers, and beside a user's own models."""

import math
from concurrent.futures import ThreadPoolExecutor

import cvxpy
import highspy
import numpy as np
import pytest
from scipy.optimize import linprog

from controllers import milp as milp_module
from controllers.milp import Milp
from simulator import solve
from tests.builders import flight, scenario

ON_HIGHS = ["cvac", "subliminal", "fix-metering,objective=deviation"]


@pytest.fixture(autouse=True)
def no_scheduler_left():
    yield
    highspy.Highs.resetGlobalScheduler(True)


def clearances(controller):
    flights = flight("A", (-200, 0), (100, 0)), flight("B", (0, -201), (0, 100))
    given = solve(scenario(*flights), controller).plan.clearances
    assert given
    return given


def users_model_solves(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(1, 2)
    highs.run()
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def market_split(rows=3, columns=20):
    """Equations in binaries that have no solution, and take many nodes to show it."""
    milp = Milp()
    chosen = [milp.binary() for _ in range(columns)]
    for weights in np.random.default_rng(0).integers(100, size=(rows, columns)).tolist():
        milp.require(zip(chosen, weights, strict=True), sum(weights) // 2, sum(weights) // 2)
    return milp


def one_binary(at_least):
    milp = Milp()
    milp.require([(milp.binary(1.0), 1)], low=at_least)
    return milp


@pytest.mark.parametrize("controller", ON_HIGHS)
def test_every_solve_takes_one_thread_whatever_the_machine(controller, monkeypatch):
    threads, run = set(), highspy.Highs.run

    def spied(highs):
        threads.add(highs.getOptions().threads)
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", spied)
    clearances(controller)
    assert threads == {1}


@pytest.mark.parametrize("controller", ON_HIGHS)
def test_a_users_model_takes_any_threads_between_ours_and_changes_no_plan(controller):
    alone = clearances(controller)
    for threads in (3, 0, 1, 2):
        assert users_model_solves(threads)
        assert clearances(controller) == alone


def test_models_in_other_threads_are_left_alone():
    def theirs():
        return all(users_model_solves(2) for _ in range(200))

    with ThreadPoolExecutor(1) as pool:
        solved = pool.submit(theirs)
        while not solved.done():
            assert one_binary(1).solve(10).objective == 1
    assert solved.result()


def test_scipy_and_cvxpy_solve_on_highs_between_ours():
    alone = clearances("cvac")
    assert linprog([1], bounds=(1, 2)).fun == 1
    assert clearances("cvac") == alone
    x = cvxpy.Variable()
    assert cvxpy.Problem(cvxpy.Minimize(x), [x >= 1]).solve(solver="HIGHS", threads=3) == 1
    assert clearances("cvac") == alone


def test_an_option_that_highs_does_not_know_is_an_error(monkeypatch):
    monkeypatch.setitem(milp_module._OPTIONS, "mip_of_the_future", True)
    with pytest.raises(RuntimeError, match=r"HiGHS \d.* mip_of_the_future"):
        one_binary(1).solve(10)


@pytest.mark.parametrize("node_limit", [10**12, math.inf, 1e3, np.int64(10), -1])
def test_limits_outside_the_range_of_highs_are_no_error(node_limit):
    assert one_binary(1).solve(node_limit, time_limit_s=-1).proven


def test_milp_tells_infeasible_from_stopped():
    milp = market_split()
    assert milp.status is None
    assert (milp.solve(node_limit=1), milp.status) == (None, "stopped")
    assert (milp.solve(10**6, time_limit_s=1e-9), milp.status) == (None, "stopped")
    assert (milp.solve(node_limit=10**6), milp.status) == (None, "infeasible")


@pytest.mark.parametrize(("at_least", "status"), [(0, "optimal"), (2, "infeasible")])
def test_the_status_of_a_small_or_an_empty_model(at_least, status):
    empty = Milp()
    empty.require([], low=at_least)
    for milp in (one_binary(at_least), empty):
        assert (milp.solve(10) is not None, milp.status) == (status == "optimal", status)


def test_a_cost_without_a_floor_is_not_mistaken_for_infeasible():
    for milp, status in ((one_binary(1), "unbounded"), (market_split(2, 8), "infeasible")):
        milp.variable(0, math.inf, cost=-1)
        milp.solve(1000)
        assert milp.status == status


def three_at_a_point(distance_nm):
    starts = distance_nm * np.exp(1j * np.radians([0, 60, 120]))
    return scenario(
        *(
            flight(name, (start.real, start.imag), (-start.real, -start.imag))
            for name, start in zip("ABC", starts.tolist(), strict=True)
        )
    )


def test_cvac_says_when_a_limit_is_why_conflicts_are_left():
    instance = three_at_a_point(30).with_overrides({"levels": [350]})
    plan = solve(instance, "cvac,work_limit=1").plan
    assert plan.status == "partial"
    assert any("stopped at its limit" in warning for warning in plan.warnings)


def test_subliminal_takes_an_infeasible_model_as_proof_and_a_stopped_one_as_none(monkeypatch):
    solve_milp = Milp.solve

    def never_proven(milp, *limits, **more):
        solution = solve_milp(milp, *limits, **more)
        return solution and solution._replace(proven=False)

    monkeypatch.setattr(Milp, "solve", never_proven)
    plan = solve(three_at_a_point(120), "subliminal").plan
    assert (plan.objective, plan.status) == (2, "optimal")
    plan = solve(three_at_a_point(120), "subliminal,least_change_node_limit=0").plan
    assert (plan.objective, plan.status) == (2, "partial")
