"""The searches and the rule of parsimony, against exhaustive regression and sums done by hand."""

from itertools import combinations
from math import exp, log
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, sparse

from tests.identification import records as r
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.thinning import choose_sample
from verigen.identification.estimation.work import UNLIMITED
from verigen.identification.libraries.polynomials import monomials
from verigen.identification.selection.beam import Beam
from verigen.identification.selection.exchange import Exchange
from verigen.identification.selection.parsimony import (
    bic_difference,
    simplest,
    undominated,
)
from verigen.identification.selection.resolvent.projection import DesignMatrix, VariableProjection
from verigen.identification.selection.resolvent.proposals import propose
from verigen.identification.selection.resolvent.regression import Regression
from verigen.identification.structure import BasisFunction, Regressor, Structure, VectorField

CUBICS = monomials(2, 3)
NOISE = 0.05


def design(points, rates, functions):
    """A regression of `rates` on functions of the points, with no windows."""
    labels = np.tile(rates[:, None], points.shape[1])
    identity = sparse.csr_array(np.eye(len(points)))
    states = tuple("xyz"[: points.shape[1]])
    regression = Regression(states, points, identity, labels, np.full(labels.shape, NOISE))
    return DesignMatrix.of(regression, functions)


def mean_squares(columns, target):
    """The mean square residual of every subset of the columns, in units of the noise."""
    found = {}
    for size in range(columns.shape[1] + 1):
        for subset in combinations(range(columns.shape[1]), size):
            own = columns[:, subset]
            found[subset] = np.mean((target - own @ np.linalg.lstsq(own, target)[0]) ** 2)
    return {subset: value / NOISE**2 for subset, value in found.items()}


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_the_subset_of_least_bic(seed):
    random = np.random.default_rng(seed)
    points = random.uniform(-1, 1.5, (80, 2))
    columns = np.column_stack([np.prod(points**f.powers, axis=1) for f in CUBICS])
    rates = r.noisy(columns[:, random.choice(10, 3, replace=False)] @ [1, -0.7, 0.4], NOISE, seed)
    losses = mean_squares(columns, rates)

    def bic(subset):  # windows count as 25 readings, and the loss has a floor
        complexity = sum(CUBICS[i].complexity for i in subset)
        return 25 * log(losses[subset] + 0.02) + (log(25) + 5) * complexity

    expected = min(losses, key=bic)
    found = propose(design(points, rates, CUBICS), 0).equations()[0]
    weights = np.linalg.lstsq(columns[:, expected], rates)[0]
    assert len(expected) == 3
    assert {term.function: weight for term, (weight,) in found.items()} == pytest.approx(
        {CUBICS[i]: weight for i, weight in zip(expected, weights)}
    )


def test_the_beam_leaves_behind_the_term_that_forward_selection_takes_first():
    """z is nearly x + y, so it is the best single term, and no part of the best pair."""
    points = np.random.default_rng(0).normal(size=(80, 3))
    points[:, 2] = points[:, 0] + points[:, 1] + 0.3 * points[:, 2]
    rates = r.noisy(points[:, 0] + points[:, 1], NOISE, 1)
    losses = mean_squares(points, rates)
    best = [min((s for s in losses if len(s) == size), key=losses.get) for size in range(4)]
    moves = VariableProjection(design(points, rates, monomials(3, 1)[1:]), 0, UNLIMITED)
    beam = Beam(most=3, ahead=2)
    beam.add([moves.fit([])])
    beam.explore(moves, 1, UNLIMITED)
    assert best[1:3] == [(2,), (0, 1)]
    assert [tuple(sorted(subset.members)) for subset in beam.front()] == best
    assert sorted(beam.best().members) == [0, 1]


def test_one_exchange_finds_the_subset_that_scipy_fits_best():
    """x' = Σ wₖ xᵏ from the wrong terms {1, x}; SciPy fits each subset that holds x."""
    times, functions = r.clock(2, 20), monomials(1, 3)
    data = r.record("x' = -x - 0.3*x^3", [[1.5], [-1.2]], times, 0.003)
    values = np.array([run.values[:, 0] for run in data.runs])

    def fitted(powers):
        def residuals(p):
            rate = " + ".join(f"({w:.17g})*x^{k}" for w, k in zip(p[2:], powers))
            return (r.paths(f"x' = {rate}", p[:2, None], times)[..., 0] - values).ravel()

        return optimize.least_squares(residuals, [1.5, -1.2, *[0] * len(powers)], ftol=1e-4)

    fits = {s: fitted(s) for size in (1, 2, 3) for s in combinations(range(4), size) if 1 in s}
    expected = min(fits, key=lambda s: 80 * log(fits[s].cost) + (log(80) + 5) * len(s))
    sample, terms = choose_sample(data, 1), [Regressor(0, f) for f in functions]
    wrong = VectorField.of(Structure(("x",), 0, ()), {terms[0]: (0.0,), terms[1]: (-1.0,)})
    fit = refine(wrong, Segments.unbroken(sample, np.array([0.003])), sample.guess)
    field, _ = Exchange(fit, dict.fromkeys(terms, ()), UNLIMITED).shortlist([])[0]
    assert expected == (1, 3)
    assert field.terms == (Regressor(0, BasisFunction((1,))), Regressor(0, BasisFunction((3,))))
    assert field.weights == pytest.approx(fits[expected].x[2:], rel=0.1)


def scored(complexity, loss, n_eff=100):
    return SimpleNamespace(complexity=complexity, loss=loss, n_eff=n_eff)


def test_the_difference_in_bic_is_the_gain_less_the_penalty():
    assert bic_difference(scored(4, 1), scored(2, 2)) == pytest.approx(69.315 - 2 * 9.605, abs=0.01)


@pytest.mark.parametrize(("gain", "complexity"), [(9.5, 2), (9.7, 3)])
def test_a_parameter_must_gain_its_penalty(gain, complexity):
    """For 100 readings that is log 100 + 5 = 9.605."""
    assert simplest([scored(3, exp(-gain / 100)), scored(2, 1)]).complexity == complexity


def test_a_fit_is_dropped_only_for_a_gain_both_significant_and_large():
    plain = scored(2, 1)
    slight, unsure, clear = scored(3, 0.95, 1e4), scored(3, 0.8, 10), scored(3, 0.8)
    kept = [plain in undominated([plain, other]) for other in (slight, unsure, clear)]
    assert kept == [True, True, False]
