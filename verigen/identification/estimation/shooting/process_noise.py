"""The sizes of the random forces and of the measurement noise, by maximum likelihood."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.kalman import Transitions
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.numerics import Array
from verigen.numerics.deferred import optimize

_NEEDED = 9.5  # twice the log-likelihood that a force must gain; none does so once in 1,000 records
_RATIOS = 10.0 ** np.arange(-4, 2)  # of a force's effect in one step to the noise, tried at first
_REACH = np.log([1e-3, 1e3])  # factors by which the search may move a size
_LEAST_NOISE = 0.01  # of the record's roughness, which holds the forces' part too
_ITERATIONS, _SETTLED = 25, 0.05  # the second in twice the log-likelihood


def usual_forces(segments: Segments) -> Array:
    """The forces that move each state by its noise in one step. A position has none of its own."""
    sample = segments.sample
    forces = sample.scales.of_all_states(segments.sigma) / np.sqrt(sample.step)
    forces[: sample.scales.positions] = 0
    return forces


def with_likeliest_noise(fit: Fit, budget: WorkLimit) -> Segments:
    """Return a filtered fit's segments with the noises that suit it. A needless force is 0."""
    segments, k = fit.segments, len(fit.segments.sigma)
    assert segments.forces is not None
    transitions = Transitions.of(fit.field, segments, fit.starts, fit.tolerance)
    usual, scales = usual_forces(segments), segments.sample.scales
    pushed = np.flatnonzero(usual)

    def noisy(sizes: Array) -> Segments:
        forces = np.zeros(len(usual))
        forces[pushed] = sizes[k:]
        return replace(segments, sigma=sizes[:k], forces=forces)

    def judged(sizes: Array) -> tuple[float, float]:
        """Minus twice the log-likelihood, with the variances best scaled; and that scale."""
        passed = transitions.filtered(noisy(sizes), slopes=False)
        budget.spend(0.01 * transitions.references.size * len(usual) ** 2)
        mean = float((passed.rows**2).sum()) / segments.dof + 1e-300
        return float(np.nan_to_num(segments.dof * np.log(mean) + passed.volume, nan=1e300)), mean

    def cost(sizes: Array) -> float:
        return judged(sizes)[0]

    present = np.where(segments.forces > 0, segments.forces, _RATIOS[0] * usual)
    tries = (np.r_[segments.sigma, each[pushed]] for each in (present, *np.outer(_RATIOS, usual)))
    first = min(tries, key=cost)
    bounds = np.tile(_REACH, (len(first), 1))
    bounds[:k, 0] = np.log(_LEAST_NOISE * scales.noise.clip(min=1e-300) / first[:k]).clip(
        _REACH[0], 0
    )
    least = cost(first)

    def each_reading(changes: Array) -> float:
        return (cost(first * np.exp(changes)) - least) / segments.dof

    options = {"maxiter": _ITERATIONS, "ftol": _SETTLED / segments.dof, "eps": 1e-4}
    settings: Any = {"method": "L-BFGS-B", "bounds": bounds.tolist(), "options": options}
    found = optimize.minimize(each_reading, np.zeros(len(first)), **settings)
    sizes = first * np.exp(found.x)
    for place in range(k, len(sizes)):
        if cost(without := sizes * (np.arange(len(sizes)) != place)) < cost(sizes) + _NEEDED:
            sizes = without
    return noisy(sizes * np.sqrt(judged(sizes)[1]))
