"""Running cvxpy so that a solver's failure leads to the next solver."""

from __future__ import annotations

import io
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from typing import Any

from verigen.base import memory
from verigen.base.budget import Budget
from verigen.numerics.deferred import cvxpy as cp

Choice = tuple[str, dict[str, Any]]

# Limits count iterations rather than seconds, so that the same input gives the same answer.
HIGHS: Choice = "HIGHS", {"presolve": "off", "simplex_iteration_limit": 20_000, "threads": 1}
CLARABEL: Choice = "CLARABEL", {"max_iter": 80, "max_threads": 1, "tol_infeas_rel": 1e-15}
SCS: Choice = "SCS", {"max_iters": 4_000, "eps_abs": 1e-7, "eps_rel": 1e-7}

_TIME_LIMIT = {"HIGHS": "time_limit", "CLARABEL": "time_limit", "SCS": "time_limit_secs"}
_LEAST_SECONDS = 1e-3  # SCS takes 0 for no limit
_SCS_INTERRUPTED = -5  # its status after Ctrl-C


def solve(program: cp.Problem, choices: Sequence[Choice], budget: Budget) -> bool:
    """Return whether a solver left values in the variables. They all share the one budget.

    "Inaccurate" values are kept only if no later solver does better. Either way they are mere
    suggestions: the caller tests them, and only the checker accepts a claim. Raise `OutOfTime` if
    the budget ends with no values, since that says nothing of the program.
    """
    for solver, options in choices:
        if budget.spent:
            break
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                _attempt(program, solver, options, budget)
        except (KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException:  # Clarabel's panics derive from BaseException
            if memory.scarce() and solver not in cp.installed_solvers():
                raise MemoryError(f"There is no room to load {solver}.") from None
            continue
        if program.status in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
            return program.status == cp.OPTIMAL
    if program.status == cp.OPTIMAL_INACCURATE:
        return True
    budget.enforce()
    return False


def _attempt(program: cp.Problem, solver: str, options: dict[str, Any], budget: Budget) -> None:
    """The steps of `program.solve`, taken apart so that compiling counts against the budget."""
    data, chain, inverse = program.get_problem_data(solver, solver_opts=dict(options))
    while True:
        left = budget.left
        limit = {} if left is None else {_TIME_LIMIT[solver]: max(left, _LEAST_SECONDS)}
        with _SURROUNDINGS.get(solver, nullcontext)():
            outcome = chain.solve_via_data(program, data, True, False, options | limit)
        if solver != "SCS" or outcome["info"]["status_val"] != _SCS_INTERRUPTED:
            break
        # SCS takes Ctrl-C for itself. Hand it on; and if the program ignores it, start again.
        signal.raise_signal(signal.SIGINT)
    program.unpack_results(outcome, chain, inverse)


@contextmanager
def _fresh_highs_threads() -> Iterator[None]:
    """HiGHS keeps its first solve's count of threads, and refuses any other until it is reset."""
    from highspy import Highs

    Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        Highs.resetGlobalScheduler(True)


@contextmanager
def _without_scs_messages() -> Iterator[None]:
    """SCS prints its failures through `sys.stdout`, even when it is told to be quiet."""
    if threading.current_thread() is not threading.main_thread():
        yield  # two threads that each swap the stream could leave it swapped
        return
    with redirect_stdout(_OthersOnly(sys.stdout)):
        yield


class _OthersOnly(io.TextIOBase):
    """A stream that drops what the main thread writes, and passes on the rest."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        if self.stream is not None and threading.current_thread() is not threading.main_thread():
            self.stream.write(text)
        return len(text)


_SURROUNDINGS = {"HIGHS": _fresh_highs_threads, "SCS": _without_scs_messages}
