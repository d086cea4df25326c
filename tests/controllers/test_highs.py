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
