"""Showing a polynomial condition by sums of squares.

In the box, where no side condition is negative, each constraint is at least 0, and so is a
sum of squares times a constraint. Subtract all of those from −goal. If what is left is plainly
positive, the goal is negative. The squares are given as such, so no matrix has to be shown
definite, and a solver's rounding only ends up in what is left.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import comb

from flint import fmpq, fmpz_mat

from verigen.checker.arithmetic.functions import (
    Algebra,
    Polynomial,
    bits,
    guard,
    inverse,
    rational,
    times,
)
from verigen.checker.claims import Matrix, NotShown, require
from verigen.checker.proofs import Squares
from verigen.checker.rules.condition import Condition

Power = tuple[int, ...]


def polynomial_form(
    condition: Condition, coordinates: Matrix = ()
) -> tuple[Polynomial, list[Polynomial]]:
    """Return the goal and the constraints: the side conditions, then the box's, one a variable.

    With `coordinates` they are polynomials in u, where the first variables are coordinates·u.
    A variable that the box fixes must stay as it is, and has its value put in.
    """
    condition = condition.without_uncertainties()
    variables = Algebra(len(condition.box)).variables
    box_constraints = [(z - low) * (high - z) for z, (low, high) in zip(variables, condition.box)]
    fixed: dict[str | int, fmpq] = {
        axis: low for axis, (low, high) in enumerate(condition.box) if low == high
    }
    polynomials = []
    for part in (condition.goal, *condition.side_conditions, *box_constraints):
        if not isinstance(part, Polynomial):
            raise NotShown("sums of squares need polynomials")
        polynomials.append(part.subs(fixed))
    if coordinates:
        polynomials = _changed(polynomials, coordinates, variables, fixed)
    return polynomials[0], polynomials[1:]


def _changed(
    polynomials: Sequence[Polynomial],
    coordinates: Matrix,
    u: Sequence[Polynomial],
    fixed: dict[str | int, fmpq],
) -> list[Polynomial]:
    fits = len(coordinates) <= len(u) and inverse(coordinates) is not None
    require(fits, "its coordinates are not a change of variables")
    old = [sum((rational(a) * each for a, each in zip(row, u)), 0 * u[0]) for row in coordinates]
    old += u[len(old) :]
    require(all(old[int(k)] == u[int(k)] for k in fixed), "its coordinates change a fixed variable")
    old = [each.subs(fixed) for each in old]
    for part in polynomials:
        degree = max(0, int(part.total_degree()))
        guard(comb(len(u) + degree, degree), bits(part) + degree * max(map(bits, old)))
    return [part.compose(*old) for part in polynomials]


def show_by_squares(
    condition: Condition, sums: Sequence[Squares], coordinates: Matrix = ()
) -> None:
    """Raise `NotShown` unless the sums show the condition."""
    goal, constraints = polynomial_form(condition, coordinates)
    count, left = goal.context().nvars(), -goal
    for squares in sums:
        require(all(len(m) == count for m in squares.monomials), "a monomial has the wrong length")
        total = _expanded(squares, count)
        if squares.times is not None:
            require(squares.times in range(len(constraints)), "it names no such constraint")
            total = times(total, constraints[squares.times])
        left -= total
        guard(len(left), left.leading_coefficient().height_bits() + bits(total))
    weights = _as_squares(left)
    require(all(weight >= 0 for weight in weights.values()), "what is left may be negative")
    positive = [power for power, weight in weights.items() if weight > 0]
    if condition.punctured:  # away from the origin, some variable's own power is positive
        strict = all(any(sum(power) == power[axis] for power in positive) for axis in range(count))
    else:
        strict = (0,) * count in positive
    require(strict, "what is left may be zero")


def _expanded(squares: Squares, count: int) -> Polynomial:
    size = len(squares.monomials)
    guard(size * size, 2 * max(entry.bit_length() for row in squares.rows for entry in row))
    factor = fmpz_mat([[*row, *[0] * (size - len(row))] for row in squares.rows])
    gram = (factor.transpose() * factor).tolist()
    ring = Algebra(count).ring
    total = ring.constant(0)
    for monomial, row in zip(squares.monomials, gram):
        total += ring.term(1, monomial) * ring.from_dict(dict(zip(squares.monomials, row)))
    return total / squares.denominator**2


def _as_squares(polynomial: Polynomial) -> dict[Power, fmpq]:
    """Return w with polynomial ≥ Σ w[m]·m², by c·a·b ≥ −|c|(a² + b²)/2."""
    weights: dict[Power, fmpq] = defaultdict(fmpq)
    for power, coefficient in polynomial.terms():
        first, second = split(power)
        if first == second:
            weights[first] += coefficient
        else:
            weights[first] -= abs(coefficient) / 2
            weights[second] -= abs(coefficient) / 2
    return weights


def split(power: Sequence[int]) -> tuple[Power, Power]:
    """Split a monomial evenly in two: variables of odd power go to each side in turn."""
    first, turn = [], 0
    for exponent in map(int, power):
        first.append((exponent + turn) // 2)
        turn ^= exponent % 2
    return tuple(first), tuple(int(whole) - part for whole, part in zip(power, first))
