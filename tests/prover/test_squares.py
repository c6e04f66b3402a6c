"""The search for sums of squares, against SymPy and against levels that are known exactly."""

import numpy as np
import pytest
import sympy as sp
from flint import fmpq

from tests.checker.forging import claim, exact, objection
from verigen.base.budget import Budget
from verigen.checker.arithmetic.functions import Algebra
from verigen.checker.proofs import Proof
from verigen.checker.rules.condition import Condition
from verigen.prover import Effort, Levels, prove, squares
from verigen.prover.squares import find_squares

X, Y = sp.symbols("x y")


def positive(polynomial, where=None):
    """The condition that a polynomial is positive on [−1, 1]², wherever another is not negative."""
    x, y = Algebra(2).variables
    sides = (where(x, y),) if where else ()
    return Condition("it is positive", ((fmpq(-1), fmpq(1)),) * 2, -polynomial(x, y), sides)


def multiplied_out(sums, constraints):
    total = 0
    for each in sums:
        monomials = [X**a * Y**b for a, b in each.monomials]
        roots = (sum(k * m for k, m in zip(row, monomials)) / each.denominator for row in each.rows)
        factor = 1 if each.times is None else constraints[each.times]
        total += factor * sum(root**2 for root in roots)
    return sp.expand(total)


@pytest.mark.parametrize(
    ("polynomial", "where"),
    [
        (lambda x, y: (x**2 - y) ** 2 + (x * y - 1) ** 2 + 1, None),
        (lambda x, y: 700 - 300 * x**4 - 300 * x * y**3, None),  # only within the box
        (lambda x, y: 4 - 5 * x - 5 * y, lambda x, y: 1 - 4 * x**2 - 4 * y**2),  # only on the disc
    ],
)
def test_the_sums_multiply_out_to_less_than_the_polynomial(polynomial, where):
    sums = find_squares(positive(polynomial, where), Budget())
    constraints = [*([where(X, Y)] if where else []), 1 - X**2, 1 - Y**2]
    left = sp.Poly(polynomial(X, Y) - multiplied_out(sums, constraints), X, Y).as_dict()
    # Even powers with positive weights only add, and no other monomial exceeds 1 in the box.
    doubtful = [abs(c) for (a, b), c in left.items() if c < 0 or a % 2 or b % 2]
    assert sum(doubtful) < left[0, 0] / 1000


@pytest.mark.parametrize(
    "polynomial",
    [
        lambda x, y: x**2 - 3 * x * y + y**2 + fmpq(99, 100),  # −0.01 at a corner
        lambda x, y: (2 * x - 1) ** 2 + (2 * y - 1) ** 4,  # a sum of squares, but with a zero
        lambda x, y: x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1,  # Motzkin's: 0 at the corners
        lambda x, y: 4 - 5 * x - 5 * y,
    ],
)
def test_none_are_found_unless_the_polynomial_is_positive(polynomial):
    assert find_squares(positive(polynomial), Budget()) is None


def test_what_a_solver_gets_wrong_is_not_passed_on(monkeypatch):
    solve, condition = squares._by_moments, positive(lambda x, y: 1 + x**2 + y**2)
    assert find_squares(condition, Budget())

    def too_large(*given):
        return ([gram + np.eye(len(gram)) for gram in grams] for grams in solve(*given))

    monkeypatch.setattr(squares, "_by_moments", too_large)
    assert find_squares(condition, Budget()) is None


@pytest.mark.parametrize("count", [2, 6, 15])  # the last is sparse
def test_the_level_is_lowered_to_just_below_the_largest_valid_one(count):
    """For x' = −x·(1 − |x|²) and V = |x|², V' = −2V·(1 − V): the largest valid level is 1."""
    norm = " + ".join(f"x{k}^2" for k in range(count))
    ode = "; ".join(f"x{k}' = -x{k}*(1 - ({norm}))" for k in range(count))
    stated, hints = claim(ode, norm, 1.02), Proof("C", exact([0] * count))
    attempt = prove(stated, hints, Levels(0, 0), Effort(Budget()))
    assert 0.97 < attempt.claim.level < 1 and objection(attempt.claim, attempt.proof) is None
    assert not isinstance(attempt.proof.steps["V falls"], str)
    refused = prove(stated, hints, Levels(0, 1), Effort(Budget()))
    assert refused.proof is None and refused.obstacle == "no sums of squares were found"
