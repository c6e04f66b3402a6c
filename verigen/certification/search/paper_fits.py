"""The paper's two least-squares fits, each carried through to a proof."""

from verigen.base.errors import InputError
from verigen.base.progress import stage
from verigen.certification.search.degrees import DegreeSearch
from verigen.lyapunov.basin import SAMPLED_STATES
from verigen.lyapunov.basis import Fitted, PolynomialBasis
from verigen.lyapunov.fits.least_squares import basis_within, equation_fit, in_best_box, zubov_fit
from verigen.numerics import Array


def fit_equation(state: DegreeSearch, box: Array) -> None:
    """Fit V to Lyapunov's equation over a box. With no degree given, V takes L's own monomials."""
    problem = state.problem
    basis = None if state.degree else basis_within(problem, problem.generator.dictionary)
    if basis is None:
        usual = min(4 if len(box) <= SAMPLED_STATES else 2, state.degrees(2)[-1])
        basis = PolynomialBasis.of_degree(problem, state.degree or usual)
    with stage("Fitting V to Lyapunov's equation"):
        _offer(state, equation_fit(basis, box, state.budget))


def fit_zubov(state: DegreeSearch) -> None:
    if len(state.problem.box) > SAMPLED_STATES:
        raise InputError(f'`fit="zubov"` reaches {SAMPLED_STATES} states; use `fit="largest"`.')
    for degree in state.degrees(2):
        with stage(f"Fitting V of degree {degree} to Zubov's equation"):
            basis = PolynomialBasis.of_degree(state.basin().problem, degree)
            _offer(state, zubov_fit(basis, state.basin(), state.budget))


def _offer(state: DegreeSearch, fitted: Fitted | None) -> None:
    if (best := in_best_box(fitted, state.budget)) and best.volume > state.volume:
        state.offer(best.fitted, best.level, box=best.box)
