"""Exact witnesses against stability, or against a proposed V and level."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpq_mat

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.enclosure import Cell
from verigen.checker.arithmetic.functions import Algebra, Function, rational
from verigen.checker.claims import Claim, ConvergenceClaim, Matrix, NotShown, Proof, Vector, require
from verigen.checker.format.certificate import reread
from verigen.checker.rules.frame import Centred, at_origin
from verigen.expressions import Node, has_kink


@dataclass(frozen=True)
class Instability:
    """Hints that an equilibrium within `radius` of `centre` has an eigenvalue beyond `growth`."""

    centre: Vector
    radius: Vector
    newton: Matrix  # nearly J⁻¹; unused where the centre is exactly at rest
    growth: Fraction
    form: Matrix  # P, with (J − growth)ᵀP + P(J − growth) positive definite
    direction: Vector  # v, with vᵀPv > 0


def confirm_instability(
    states: Sequence[str], equations: Sequence[Node], hint: Instability
) -> None:
    """Raise `NotShown` unless an equilibrium exists in the cell and is unstable.

    Chetaev's theorem: with y = x − x*, the form W = yᵀPy is positive arbitrarily near x*, and
    W′ > 2·growth·W there. It is shown for all slopes J on the cell, on both sides of any kink.
    """
    count, algebra = len(states), Algebra(len(states))
    vectors = hint.centre, hint.radius, hint.direction, hint.form, *hint.form, equations
    require(all(len(vector) == count for vector in vectors), "the hints have the wrong size")
    require(len(set(states)) == count, "a state is named twice")
    symmetric = hint.form == tuple(zip(*hint.form))
    require(min(hint.radius) > 0 and hint.growth >= 0 and symmetric, "the hints are malformed")
    x = dict(zip(states, algebra.variables))
    field = [algebra.convert(equation, x) for equation in equations]
    centre, radius = (list(map(rational, vector)) for vector in (hint.centre, hint.radius))
    point, cell = (Cell([(c - k * r, c + k * r) for c, r in zip(centre, radius)]) for k in (0, 1))
    try:
        for rate in field:
            cell.enclose(rate)
        value, doubt = _balls(point, [[rate] for rate in field])
        slope, spread = _balls(
            cell, [[algebra.derivative(f, k) for k in range(count)] for f in field]
        )
    except Undefined:
        raise NotShown("the equations are undefined near the equilibrium") from None
    if any(entry != 0 for entry in (*value.entries(), *doubt.entries())):
        # Newton's map x − N·f(x) sends the cell strictly into itself, so it has a fixed point
        # (Brouwer); and |I − N·J| then contracts, so N is invertible and f vanishes there.
        newton, reach = _matrix(hint.newton), fmpq_mat(count, 1, radius)
        stretch = _abs(_identity(count) - newton * slope) + _abs(newton) * spread
        image = _abs(newton * value) + _abs(newton) * doubt + stretch * reach
        require(min((reach - image).entries()) > 0, "no equilibrium is shown")
    form, direction = _matrix(hint.form), _matrix([hint.direction])
    require((direction * form * direction.transpose())[0, 0] > 0, "no direction grows")
    half = form * (slope - _identity(count) * rational(hint.growth))
    slack = 2 * sum((_abs(form) * spread).entries())  # bounds the norm of what J may add
    require(_is_definite(half + half.transpose() - _identity(count) * slack), "growth is not shown")


def confirm_failure(claim: Claim, point: Vector, equilibrium: Vector) -> str:
    """Return which condition of the claim fails at a point, or raise `NotShown`.

    `equilibrium` is the one that the claim is meant for; it counts only if it is exactly at rest.
    """
    claim, _ = reread(claim, Proof("A", equilibrium))
    require(isinstance(claim, ConvergenceClaim), "under a force, V need not fall everywhere")
    require(len(point) == len(claim.box), "the point has the wrong size")
    require(all(low < high for low, high in claim.box), "the box is flat")
    sides = list(zip(point, claim.box))
    require(all(low <= x <= high for x, (low, high) in sides), "the point is outside the box")
    require(not has_kink(claim.lyapunov), "V is not differentiable")
    frame, count = Centred(claim, point), len(point)
    try:
        rests = Centred(claim, equilibrium).at_rest
        least, most = at_origin(frame.below(claim.level), count)
        if point == equilibrium and rests and least >= 0:
            return "centre"
        require(most <= 0, "the point is outside the region")
        if any(x in side for x, side in sides):
            return "face"
        if any(at_origin(frame.convert(unsafe), count)[0] >= 0 for unsafe in claim.avoid):
            return "avoid"
        moves = any(low > 0 or high < 0 for low, high in (at_origin(f, count) for f in frame.field))
        require(moves or (rests and point != equilibrium), "this may be the equilibrium")
        least, most = at_origin(frame.lie(frame.field), count)
        require(least >= 0, "V may fall there")
    except Undefined:
        raise NotShown("the equations or V are undefined there") from None
    return "rise" if least > 0 else "flat"


def _balls(cell: Cell, table: Sequence[Sequence[Function]]) -> tuple[fmpq_mat, fmpq_mat]:
    """Return the middles and the radii of a table of functions on a cell."""
    ranges = [[cell.enclose(function).range for function in row] for row in table]
    return (
        fmpq_mat([[(low + high) / 2 for low, high in row] for row in ranges]),
        fmpq_mat([[(high - low) / 2 for low, high in row] for row in ranges]),
    )


def _matrix(rows: Sequence[Sequence[Fraction]]) -> fmpq_mat:
    return fmpq_mat([list(map(rational, row)) for row in rows])


def _abs(matrix: fmpq_mat) -> fmpq_mat:
    return fmpq_mat(matrix.nrows(), matrix.ncols(), list(map(abs, matrix.entries())))


def _identity(count: int) -> fmpq_mat:
    return fmpq_mat([[fmpq(int(i == j)) for j in range(count)] for i in range(count)])


def _is_definite(matrix: fmpq_mat) -> bool:
    """Sylvester's criterion: every leading minor is positive."""
    rows = matrix.tolist()
    return all(fmpq_mat([row[:k] for row in rows[:k]]).det() > 0 for k in range(1, len(rows) + 1))
