"""The paper's two least-squares fits, each carried through to a proof."""

from dataclasses import replace

import numpy as np

from verigen.base.errors import InputError
from verigen.base.progress import stage
from verigen.certification.search.degrees import SAMPLED_STATES, Ladder
from verigen.koopman import Generator
from verigen.lyapunov import Region
from verigen.lyapunov.basis import Basis, Fitted
from verigen.lyapunov.fits.least_squares import basis_within, equation_fit, zubov_fit
from verigen.lyapunov.level import find_edge
from verigen.numerics import Array, sampling


def fit_equation(ladder: Ladder, generator: Generator | None, box: Array) -> None:
    """The directly learned L is used if its dictionary holds the monomials that are wanted."""
    basis = None if generator is None else basis_within(ladder.problem, generator)
    if ladder.degree:
        wanted = Basis.of_degree(ladder.problem, ladder.degree)
        covered = basis is not None and set(wanted.monomials) <= set(basis.monomials)
        basis, generator = wanted, generator if covered else None
    elif basis is None:
        degree = 4 if len(box) <= SAMPLED_STATES else 2
        basis, generator = Basis.of_degree(ladder.problem, degree), None
    with stage("Fitting V to Lyapunov's equation"):
        _offer_in_best_box(ladder, equation_fit(basis, generator, box, ladder.prover.budget))


def fit_zubov(ladder: Ladder) -> None:
    if len(ladder.problem.box) > SAMPLED_STATES:
        raise InputError(f'`fit="zubov"` reaches {SAMPLED_STATES} states; use `fit="largest"`.')
    for degree in ladder.degrees(2):
        with stage(f"Fitting V of degree {degree} to Zubov's equation"):
            basis = Basis.of_degree(ladder.basin.problem, degree)
            _offer_in_best_box(ladder, zubov_fit(basis, ladder.basin, ladder.prover.budget))


def _offer_in_best_box(ladder: Ladder, fitted: Fitted | None) -> None:
    """A least-squares V may dip again far away, and then a smaller box proves more."""
    if fitted is None:
        return
    problem, tried = fitted.basis.problem, []
    lyapunov = fitted.written(1e-12 * abs(fitted.theta).max())
    for share in 0.8 ** np.arange(10):
        ladder.prover.budget.enforce()
        box = problem.centre[:, None] + share * (problem.box - problem.centre[:, None])
        within = replace(problem, box=sampling.tidy(box, problem.box))
        if (level := find_edge(within, fitted).level) > 0:
            region = Region(problem.system.states, lyapunov, level, within.box, problem.centre)
            tried.append((region.volume, level, within))
            if (np.ptp(region.extent, axis=1) > 0.98 * np.ptp(within.box, axis=1)).any():
                break
    if tried and (best := max(tried, key=lambda entry: entry[0]))[0] > ladder.volume:
        ladder.offer(fitted, best[1], within=best[2])
