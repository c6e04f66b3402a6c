"""Running cvxpy so that a solver's failure leads to the next solver."""

import warnings
from collections.abc import Sequence
from typing import Any

import cvxpy as cp

Choice = tuple[str, dict[str, Any]]

# Limits count iterations rather than seconds, so that the same input gives the same answer.
HIGHS: Choice = "HIGHS", {"presolve": "off", "simplex_iteration_limit": 20_000, "threads": 1}
CLARABEL: Choice = "CLARABEL", {"max_iter": 80, "max_threads": 1, "tol_infeas_rel": 1e-15}
SCS: Choice = "SCS", {"max_iters": 4_000, "eps_abs": 1e-7, "eps_rel": 1e-7}


def solve(program: cp.Problem, choices: Sequence[Choice], seconds: float | None = None) -> bool:
    """Return whether a solver left values in the variables.

    "Inaccurate" values are kept only if no later solver does better. Either way they are mere
    suggestions: the caller tests them, and only the checker accepts a claim.
    """
    for solver, options in choices:
        limit = {} if seconds is None else {_TIME_LIMIT[solver]: max(seconds, 1e-3)}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                program.solve(solver=solver, **options, **limit)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # Clarabel's panics derive from BaseException
            continue
        if program.status in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
            break
    return program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


_TIME_LIMIT = {"HIGHS": "time_limit", "CLARABEL": "time_limit", "SCS": "time_limit_secs"}
