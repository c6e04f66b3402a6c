"""Nelder and Mead's method over a law's weights, for costs that have no gradient."""

from collections.abc import Callable
from typing import Any

import numpy as np

from verigen.feedback.laws import Law
from verigen.numerics import Array
from verigen.numerics.deferred import optimize

_FIRST_STEP = 0.4  # of each weight
_SETTLED = 0.002  # of the weights, and in the cost


def minimised(cost: Callable[[Law], float], start: Law, tries_each: int) -> Law:
    """Return the best law of so many tries for each weight. A weight of 0 stays so."""

    def moved(changes: Array) -> Law:
        weights = start.weights.copy()
        weights[weights != 0] *= 1 + changes
        return start.form.law(weights)

    def moved_cost(changes: Array) -> float:
        return cost(moved(changes))

    if not (count := start.length):
        return start
    corners = np.vstack([np.zeros(count), _FIRST_STEP * np.eye(count)])
    options = {"initial_simplex": corners, "maxfev": tries_each * count}
    settings: Any = {"method": "Nelder-Mead", "tol": _SETTLED, "options": options}
    return moved(optimize.minimize(moved_cost, corners[0], **settings).x)
