"""An identity near the centre: the leading terms are squares, and their weights absorb the rest."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product
from math import inf, prod
from operator import add, le, sub

import numpy as np
from flint import fmpq, fmpq_mat

from verigen.base.budget import Budget
from verigen.checker.arithmetic.functions import Polynomial, rational
from verigen.numerics.deferred import optimize
from verigen.numerics.monomials import Exponent
from verigen.prover.identities.blocks import monomial
from verigen.prover.identities.programs import Block, Equation, cholesky, exact_squares
from verigen.prover.identities.workspace import Workspace
from verigen.systems.centre_manifold import Coordinates

_MOST_CANDIDATES = 4000  # monomials that are tested for lying in half of Newton's polytope


def absorbed(
    workspace: Workspace, polynomial: Polynomial, coordinates: Coordinates | None, budget: Budget
) -> list[tuple[Polynomial, Polynomial]]:
    """Return pairs (q, h) with polynomial = Σ q·h², each q positive at the centre; or no pairs."""
    if not workspace.subject.exact:
        return []
    if coordinates:
        polynomial = composed(workspace, polynomial, coordinates.old)
    weights = _by_monomial(workspace, polynomial)
    starts = {m: x for m, weight in weights.items() if (x := _start(workspace, weight))}
    basis = _square_roots([m for m in starts if not any(p % 2 for p in m)])
    pairs = list(combinations_with_replacement(range(len(basis)), 2))
    products = {tuple(map(add, basis[i], basis[j])): (i, j) for i, j in pairs}
    leading = sum(
        (rational(x) * monomial(workspace, m) for m, x in starts.items() if m in products),
        workspace.constant(0),
    )
    block = Block(workspace.constant(1), tuple(monomial(workspace, m) for m in basis))
    solved = exact_squares(Equation(leading, (block,)), budget) if basis else None
    if (
        not solved
        or solved[0][0] != block
        or len(factor := cholesky(solved[0][1]) or ()) < len(basis)
    ):
        return []
    # The polynomial is mᵀ(Q + E)m for the basis m, with E small near the centre.
    small = [[workspace.constant(0) for _ in basis] for _ in basis]
    for m, weight in _by_monomial(workspace, polynomial - leading).items():
        if (under := next((each for each in products if all(map(le, each, m))), None)) is None:
            return []
        i, j = products[under]
        share = weight * monomial(workspace, tuple(map(sub, m, under))) / 2
        small[i][j] += share
        small[j][i] += share
    rows = [row for _, row in factor]
    bases = [_combined(row, block.basis) for row in rows]
    found = _completed([workspace.constant(0) + d for d, _ in factor], _turned(small, rows), bases)
    back = coordinates.new if coordinates else workspace.z
    return [(composed(workspace, q, back), composed(workspace, h, back)) for q, h in found]


def _turned(matrix: list[list[Polynomial]], rows: list[list[fmpq]]) -> list[list[Polynomial]]:
    """Return the matrix of the same form, in the combinations `rows` of its basis."""
    columns = fmpq_mat(rows).inv().transpose().tolist()
    half = [[_combined(column, row) for column in columns] for row in matrix]
    return [[_combined(column, each) for each in zip(*half)] for column in columns]


def _completed(
    diagonal: list[Polynomial], small: list[list[Polynomial]], bases: list[Polynomial]
) -> list[tuple[Polynomial, Polynomial]]:
    """Complete a square for each cross term: 2e·a·b = s·(a + e·b/s)² − s·a² − e²·b²/s."""
    count, squares = len(bases), []
    weights = [d + small[i][i] for i, d in enumerate(diagonal)]
    for i, j in combinations(range(count), 2):
        if not (cross := small[i][j]).is_zero():
            share = diagonal[i] / (count - i)
            squares.append((share, bases[i] + cross * bases[j] / share))
            weights[i] -= share
            weights[j] -= cross**2 / share
    return [*zip(weights, bases), *squares]


def _combined(weights: Sequence[fmpq], functions: Sequence[Polynomial]) -> Polynomial:
    return sum((a * b for a, b in zip(weights, functions)), 0 * functions[0])


def composed(workspace: Workspace, value: Polynomial, z: Sequence[Polynomial]) -> Polynomial:
    """Put polynomials in the states' places. The atoms keep their meaning."""
    ring, variables = workspace.recasting.algebra.ring, workspace.recasting.algebra.variables
    images = (each.project_to_context(ring) for each in z)
    return value.compose(*images, *variables[workspace.count :])


def _by_monomial(workspace: Workspace, polynomial: Polynomial) -> dict[Exponent, Polynomial]:
    """Return the weight, in atoms and parameters, of each monomial of the states."""
    count, weights = workspace.count, dict[Exponent, Polynomial]()
    for powers, weight in polynomial.terms():
        key, others = tuple(map(int, powers[:count])), (*[0] * count, *powers[count:])
        weights[key] = weights.get(key, 0) + weight * monomial(workspace, others)
    return weights


def _start(workspace: Workspace, weight: Polynomial) -> Fraction:
    """Return a short number near a weight's value at the centre."""
    value = workspace.at_centre(weight, typical=True)
    if not value.signed or inf in (-value.low, value.high):
        return Fraction(0)
    return Fraction(value.low if value.low == value.high else f"{float(value.low):.6g}")


def _square_roots(even: list[Exponent]) -> list[Exponent]:
    """Return the lowest monomials whose squares lie in the hull of the lowest even monomials."""
    lowest = _lowest(even)
    sides = [range(max(powers) // 2 + 1) for powers in zip(*lowest)]
    if not lowest or prod(map(len, sides)) > _MOST_CANDIDATES:
        return []
    corners = np.vstack([np.array(lowest, float).T / 2, np.ones(len(lowest))])
    return _lowest([m for m in product(*sides) if optimize.nnls(corners, np.r_[m, 1.0])[1] < 1e-9])


def _lowest(monomials: list[Exponent]) -> list[Exponent]:
    return [m for m in monomials if not any(o != m and all(map(le, o, m)) for o in monomials)]
