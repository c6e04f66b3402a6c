"""The solvers share one deadline, and leave Ctrl-C and HiGHS's threads to their owner."""

import subprocess
import sys
from types import SimpleNamespace

import cvxpy as cp
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from highspy import Highs

import verigen
from verigen.base import budget
from verigen.base.budget import Budget, OutOfTime
from verigen.numerics.optimisation.solvers import CLARABEL, HIGHS, SCS, solve


def small_program():
    x = cp.Variable()
    return cp.Problem(cp.Minimize(x), [x >= 3])


@pytest.fixture
def limits(monkeypatch):
    """The time limits that solvers are given. Each fails, after 4 s of a pretended clock."""
    given = []

    def fail(chain, program, data, warm_start, verbose, options):
        given.append(options.get("time_limit", options.get("time_limit_secs")))
        raise cp.SolverError

    monkeypatch.setattr(budget, "time", SimpleNamespace(time=lambda: 4.0 * len(given)))
    monkeypatch.setattr(SolvingChain, "solve_via_data", fail)
    return given


def test_each_solver_gets_what_the_last_one_left(limits):
    assert not solve(small_program(), (HIGHS, CLARABEL, SCS), Budget.of(20))
    assert limits == [20, 16, 12]


def test_no_solver_starts_after_the_deadline(limits):
    with pytest.raises(OutOfTime):
        solve(small_program(), (HIGHS, CLARABEL, SCS), Budget.of(6))
    assert limits == [6, 2]


@pytest.mark.parametrize(
    ("ode", "fit"),
    [("x' = -x + x^2 + x^3", "largest"), ("x' = -x + x^3", "zubov"), ("x' = -x^3", "largest")],
)
def test_every_fit_passes_its_budget_on(limits, ode, fit):
    verigen.certify(ode, domain="x=-2:2", fit=fit, budget=1000)
    assert limits
    assert None not in limits


def test_lack_of_memory_is_not_taken_for_a_hard_program(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(SolvingChain, "solve_via_data", fail)
    with pytest.raises(MemoryError):
        solve(small_program(), (CLARABEL, SCS), Budget())


def test_highs_serves_a_user_with_other_threads_before_and_after():
    try:
        assert small_program().solve("HIGHS", threads=3) == pytest.approx(3)
        assert solve(ours := small_program(), (HIGHS,), Budget())
        assert ours.value == pytest.approx(3)
        assert small_program().solve("HIGHS", threads=3) == pytest.approx(3)
    finally:
        Highs.resetGlobalScheduler(True)


# SCS cannot reach this accuracy. Another thread sends Ctrl-C once it has been at work a while.
INTERRUPTED = """
import os, signal, threading, time
import cvxpy as cp, numpy as np, scs
from verigen.base.budget import Budget
from verigen.numerics.optimisation.solvers import solve

def interrupt():
    print("from another thread", flush=True)
    os.kill(os.getpid(), signal.SIGINT)

def timed(*arguments, real=scs.SCS.solve, **settings):
    threading.Timer(0.5, interrupt).start()
    return real(*arguments, **settings)

scs.SCS.solve = timed
signal.signal(signal.SIGINT, signal.default_int_handler)
x, cost = cp.Variable((20, 20), PSD=True), np.random.default_rng(0).normal(size=(20, 20))
program = cp.Problem(cp.Minimize(cp.trace(cost @ x)), [cp.diag(x) == 1])
try:
    solve(program, [("SCS", {"max_iters": 10**9, "eps_abs": 0, "eps_rel": 0})], Budget())
except KeyboardInterrupt:
    print("raised")
"""


def test_ctrl_c_in_scs_is_raised_and_prints_nothing():
    line = [sys.executable, "-c", INTERRUPTED]
    done = subprocess.run(line, capture_output=True, text=True, timeout=90)
    assert done.stdout == "from another thread\nraised\n", done.stderr
