"""Exact witnesses against stability, or against a proposed V and level."""

from collections.abc import Sequence

from flint import fmpq, fmpq_mat

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.enclosure import Cell
from verigen.checker.arithmetic.functions import Algebra, Function, rational
from verigen.checker.arithmetic.matrices import absolute, identity, is_definite, matrix_of
from verigen.checker.claims import (
    Box,
    GlobalClaim,
    Matrix,
    NotShown,
    RegionClaim,
    StabilityClaim,
    Vector,
    require,
)
from verigen.checker.format.certificate import reread
from verigen.checker.proofs import GrowingMode, Proof
from verigen.checker.rules.frame import Centred, at_origin, is_differentiable
from verigen.expressions import Node


def confirm_instability(
    states: Sequence[str], equations: Sequence[Node], centre: Vector, hint: GrowingMode
) -> Box:
    """Return a box that holds an unstable equilibrium, or raise `NotShown`.

    Chetaev's theorem: with y = x − x*, the form W = yᵀPy is positive arbitrarily near x*, and
    W′ > 2·growth·W there. It is shown for all slopes J on the cell, on both sides of any kink.
    """
    count = len(states)
    vectors = hint.direction, hint.form, *hint.form
    require(all(len(vector) == count for vector in vectors), "the hints have the wrong size")
    require(hint.growth >= 0 and hint.form == tuple(zip(*hint.form)), "the hints are malformed")
    box, slope, spread = confirm_equilibrium(states, equations, centre, hint.radius, hint.newton)
    form, direction = matrix_of(hint.form), matrix_of([hint.direction])
    require((direction * form * direction.transpose())[0, 0] > 0, "no direction grows")
    half = form * (slope - identity(count) * rational(hint.growth))
    slack = 2 * sum((absolute(form) * spread).entries())  # bounds the norm of what J may add
    require(is_definite(half + half.transpose() - identity(count) * slack), "growth is not shown")
    return box


def confirm_equilibrium(
    states: Sequence[str], equations: Sequence[Node], centre: Vector, radius: Vector, newton: Matrix
) -> tuple[Box, fmpq_mat, fmpq_mat]:
    """Return a box that holds an equilibrium within `radius` of `centre`, or raise `NotShown`.

    The middles and the radii of the Jacobian's entries on that cell follow.
    """
    count, algebra = len(states), Algebra(len(states))
    vectors = centre, radius, equations
    require(all(len(vector) == count for vector in vectors), "the hints have the wrong size")
    require(len(set(states)) == count, "a state is named twice")
    require(min(radius) > 0, "the hints are malformed")
    x = dict(zip(states, algebra.variables))
    field = [algebra.convert(equation, x) for equation in equations]
    middles, radii = (list(map(rational, vector)) for vector in (centre, radius))
    point, cell = (Cell([(c - k * r, c + k * r) for c, r in zip(middles, radii)]) for k in (0, 1))
    try:
        for rate in field:
            cell.enclose(rate)
        value, doubt = _balls(point, [[rate] for rate in field])
        slope, spread = _balls(
            cell, [[algebra.derivative(f, k) for k in range(count)] for f in field]
        )
    except Undefined:
        raise NotShown("the equations are undefined near the equilibrium") from None
    if all(entry == 0 for entry in (*value.entries(), *doubt.entries())):
        return tuple((c, c) for c in centre), slope, spread
    # Newton's map x − N·f(x) sends the cell strictly into itself, so it has a fixed point
    # (Brouwer); and |I − N·J| then contracts, so N is invertible and f vanishes there.
    step, reach = matrix_of(newton), fmpq_mat(count, 1, radii)
    stretch = absolute(identity(count) - step * slope) + absolute(step) * spread
    image = absolute(step * value) + absolute(step) * doubt + stretch * reach
    require(min((reach - image).entries()) > 0, "no equilibrium is shown")
    return tuple((c - r, c + r) for c, r in zip(centre, radius)), slope, spread


def confirm_failure(claim: RegionClaim, point: Vector, equilibrium: Vector) -> str:
    """Return which condition of the claim fails at a point, or raise `NotShown`.

    `equilibrium` is the one that the claim is meant for; it counts only if it is exactly at rest.
    The answer is "centre" if V is not below the level there. For a point of the region it is "face"
    or "avoid" if it lies on a face of the box or in a set to avoid, "rise" if V' > 0, and "flat" if
    only V' ≥ 0 is shown, which does not rule out LaSalle's theorem.
    """
    claim, _ = reread(claim, Proof("A", equilibrium))
    require(isinstance(claim, StabilityClaim), "under a force, V need not fall everywhere")
    require(not claim.parameters, "a failure needs one value of each parameter")
    require(len(point) == len(claim.box), "the point has the wrong size")
    require(all(low < high for low, high in claim.box), "the box is flat")
    sides = list(zip(point, claim.box))
    require(all(low <= x <= high for x, (low, high) in sides), "the point is outside the box")
    require(is_differentiable(claim.lyapunov, claim.names), "V is not differentiable")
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


def confirm_rise(
    states: Sequence[str], equations: Sequence[Node], lyapunov: Node, point: Vector
) -> None:
    """Raise `NotShown` unless V' is positive at a point."""
    frame = _at(states, equations, lyapunov, point)
    require(_value(frame, frame.lie(frame.field))[0] > 0, "V may not rise there")


def confirm_dip(states: Sequence[str], lyapunov: Node, point: Vector, centre: Vector) -> None:
    """Raise `NotShown` unless V is no higher at a point than at the centre, which is elsewhere."""
    there, here = (_at(states, (), lyapunov, each) for each in (point, centre))
    dips = _value(there, there.lyapunov)[1] <= _value(here, here.lyapunov)[0]
    require(dips and point != centre, "V may be higher there")


def _at(states: Sequence[str], equations: Sequence[Node], lyapunov: Node, point: Vector) -> Centred:
    require(is_differentiable(lyapunov, states), "V is not differentiable")
    claim = GlobalClaim(tuple(states), tuple(equations), lyapunov=lyapunov, equilibrium_box=())
    return Centred(claim, point)


def _value(frame: Centred, function: Function) -> tuple[fmpq, fmpq]:
    try:
        return frame.at_centre(function)
    except Undefined:
        raise NotShown("the equations or V are undefined there") from None


def _balls(cell: Cell, table: Sequence[Sequence[Function]]) -> tuple[fmpq_mat, fmpq_mat]:
    """Return the middles and the radii of a table of functions on a cell."""
    ranges = [[cell.enclose(function).range for function in row] for row in table]
    return (
        fmpq_mat([[(low + high) / 2 for low, high in row] for row in ranges]),
        fmpq_mat([[(high - low) / 2 for low, high in row] for row in ranges]),
    )
