"""The interior-point method on sums of squares, against closed forms and against Clarabel."""

import cvxpy as cp
import numpy as np
import pytest

from verigen.numerics.monomials import exponents
from verigen.numerics.optimisation.squares import Equation, Identity, Square, solutions

ONE = {(0, 0): 1.0}


def solved(*program):
    return next(p for p in solutions(*program) if max(p.gap, p.error, p.dual_error) < 1e-7)


def test_it_finds_the_least_value_of_a_polynomial():
    """x⁴ + y⁴ − 4xy is least at (1, 1)."""
    identity = Identity([Square(exponents(2, 2), ONE)])
    target = identity.vector({(4, 0): 1, (0, 4): 1, (1, 1): -4})
    equation = Equation(identity, target, -identity.vector(ONE)[:, None])
    assert solved([equation], -np.ones(1), np.zeros(1)).free[0] == pytest.approx(-2, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_clarabel_given_a_multiplier_a_curvature_and_cuts(seed):
    random, disc = np.random.default_rng(seed), {(0, 0): 1.0, (2, 0): -1.0, (0, 2): -1.0}
    identity = Identity([Square(exponents(2, 2), ONE), Square(exponents(2, 1), disc)])
    target, columns = identity.vector(ONE), random.normal(size=(len(identity), 4))
    costs, cuts = random.normal(size=4), np.c_[random.normal(size=(3, 4)), np.full(3, 0.1)]
    found = solved([Equation(identity, target, columns)], costs, np.full(4, 2.0), cuts)

    u, grams = cp.Variable(4), [cp.Variable((k, k), PSD=True) for k in (6, 3)]
    total = sum(identity.linear_map(k) @ cp.vec(gram, order="C") for k, gram in enumerate(grams))
    constraints = [total == target + columns @ u, cuts[:, :4] @ u + cuts[:, 4] >= 0]
    cp.Problem(cp.Minimize(costs @ u + cp.sum_squares(u)), constraints).solve("CLARABEL")
    assert found.free == pytest.approx(u.value, abs=1e-3)

    x, y = random.uniform(-2, 2, 2)
    m = np.array([x**a * y**b for a, b in exponents(2, 2)])
    squares = m @ found.matrices[0] @ m + (1 - x**2 - y**2) * m[:3] @ found.matrices[1] @ m[:3]
    wanted = (target + columns @ found.free) @ [x**a * y**b for a, b in identity.rows]
    assert squares == pytest.approx(wanted, abs=1e-4)
