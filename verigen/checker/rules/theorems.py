"""From a claim to the conditions that prove it. docs/rules.md states each rule as a theorem."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain
from math import isqrt
from typing import TypeVar

from flint import fmpq

from verigen.checker.arithmetic.functions import Algebra, Function, Polynomial, inverse, rational
from verigen.checker.claims import (
    BoundednessClaim,
    Box,
    Claim,
    ConvergenceClaim,
    NotShown,
    Proof,
    RobustClaim,
    require,
)
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.frame import Centred, Frame, at_origin
from verigen.expressions import has_kink

Item = TypeVar("Item")
_UNIT = fmpq(-1), fmpq(1)


def conditions(claim: Claim, proof: Proof) -> Iterator[Condition]:
    """Yield all that must be shown, or raise `NotShown` if the rule does not apply."""
    require(proof.rule in RULES, f"there is no rule {proof.rule!r}")
    rule = RULES[proof.rule]
    require(type(claim) in rule.proves, f"rule {proof.rule} is not for this kind of claim")
    sides = zip(proof.centre, claim.box, strict=True)
    require(all(low < x < high for x, (low, high) in sides), "the centre is not inside the box")
    require(not has_kink(claim.lyapunov), "V is not differentiable: it has a kink")
    frame = Centred(claim, proof.centre)
    _require_low_centre(frame, claim.level)
    if isinstance(claim, ConvergenceClaim):
        _require_located(claim, proof)
    for condition in chain(_enclosed(frame), rule.conditions(frame, proof)):
        yield replace(condition, states=condition.states or tuple(frame.x))


def equilibrium_box(claim: Claim, proof: Proof) -> Box:
    """Return the smallest box that the proof's rule puts the equilibrium in, if the proof holds."""
    if proof.rule != "B":
        return tuple((x, x) for x in proof.centre)
    # The equilibrium has |z| ≤ drift/rate, and state i is centreᵢ + (row i of the core)·z.
    drift = _drift(_core_fields(claim, proof, _to_core(claim, proof))[1])
    require(drift < proof.rate, "the equilibrium is not located precisely enough for the core")
    reaches = (_length(map(rational, row)) * drift / proof.rate for row in proof.core)
    return tuple((x - reach, x + reach) for x, reach in zip(proof.centre, reaches))


def _require_low_centre(frame: Centred, level: Fraction) -> None:
    require(at_origin(frame.below(level), len(frame.box))[1] < 0, "V at the centre is too high")


def _require_located(claim: ConvergenceClaim, proof: Proof) -> None:
    """The equilibrium that the rule finds must be in the box that the claim states for it."""
    found = equilibrium_box(claim, proof)
    for (low, high), (first, last) in zip(claim.equilibrium_box or found, found, strict=True):
        require(low <= first and last <= high, "the equilibrium is not shown to be in its box")


def _enclosed(frame: Centred) -> Iterator[Condition]:
    """Every rule: V is smooth on the box, and R meets neither its faces nor a set to avoid."""
    claim, outside = frame.claim, frame.above(frame.claim.level)
    if not isinstance(frame.lyapunov, Polynomial):
        yield Condition("V is defined", frame.box, _defined(frame, [frame.lyapunov]))
    for name, axis, end in _faces(frame):
        yield Condition(
            f"V > level on {name}", _with(frame.box, axis, (end, end)), outside, level_part=0
        )
    for number, unsafe in enumerate(claim.avoid, 1):
        yield Condition(
            f"set {number} is avoided", frame.box, frame.convert(unsafe), (outside,), level_part=1
        )


def _exact_equilibrium(frame: Centred, proof: Proof) -> Iterator[Condition]:
    """Rule A: ∇V·f < 0 along each curve from the equilibrium to a face, right up to its start."""
    _require_polynomial_at_rest(frame)
    require(len(proof.powers) == len(frame.box) and min(proof.powers) > 0, "a power is missing")
    lie, outside = frame.lie(frame.field), frame.above(frame.claim.level)
    assert isinstance(lie, Polynomial) and isinstance(outside, Polynomial)
    for name, axis, end in _faces(frame):
        r = frame.algebra.variables[axis]  # this variable, fixed on the face, now runs towards it
        ends = _with(frame.algebra.variables, axis, frame.algebra.constant(end))
        curve = [u * r**power for u, power in zip(ends, proof.powers)]
        along = lie.compose(*curve)
        lowest = min((power[axis] for power in along.monoms()), default=0)
        box = _with(frame.box, axis, (fmpq(0), fmpq(1)))
        states = tuple(x.compose(*curve) for x in frame.x)
        goal, side_conditions = along / r**lowest, (outside.compose(*curve),)
        yield Condition(
            f"V falls towards {name}", box, goal, side_conditions, states=states, level_part=1
        )


def _contracting_core(frame: Centred, proof: Proof) -> Iterator[Condition]:
    """Rule B: ∇V·f < 0 outside an ellipsoid that the flow contracts into itself."""
    claim, algebra, to_core = frame.claim, frame.algebra, _to_core(frame.claim, proof)
    for row, x, (low, high) in zip(proof.core, proof.centre, claim.box):
        require(sum(a * a for a in row) < min(x - low, high - x) ** 2, "the core leaves the box")
    z = [frame.combine(row, [x - c for x, c in zip(frame.x, frame.centre)]) for row in to_core]
    in_core = algebra.minus(algebra.dot(z, z), algebra.constant(1))
    uncertainties = tuple(map(frame.lie, frame.variations))
    side_conditions = frame.above(claim.level), in_core
    yield Condition(
        "V falls outside the core",
        frame.box,
        frame.lie(frame.field),
        side_conditions,
        uncertainties,
        level_part=1,
    )
    yield from _within_core(claim, proof, to_core)


def _to_core(claim: Claim, proof: Proof) -> list[list[fmpq]]:
    """Return the matrix that maps the core onto the unit ball."""
    matrix = inverse(proof.core) if len(proof.core) == len(claim.states) else None
    if matrix is None:
        raise NotShown("the core is flat")
    return matrix


def _core_fields(
    claim: Claim, proof: Proof, to_core: list[list[fmpq]]
) -> tuple[Frame, list[list[Function]]]:
    """Return the field, then its variations, in coordinates z that make the core a unit ball.

    The frame has as many variables again, for a direction u.
    """
    count = len(claim.states)
    algebra = Algebra(2 * count)
    z = algebra.variables[:count]
    x = [
        sum((rational(a) * b for a, b in zip(row, z, strict=True)), algebra.constant(centre))
        for row, centre in zip(proof.core, proof.centre)
    ]
    frame = Frame(claim, algebra, x)
    fields = (frame.field, *frame.variations)
    return frame, [[frame.combine(row, field) for row in to_core] for field in fields]


def _drift(fields: Sequence[Sequence[Function]]) -> Fraction:
    """Bound the speed at the core's centre from above, over every field of the set."""
    sizes = [[max(map(abs, at_origin(f, 2 * len(field)))) for f in field] for field in fields]
    return _length(sizes[0]) + _length(chain(*sizes[1:]))


def _within_core(claim: Claim, proof: Proof, to_core: list[list[fmpq]]) -> Iterator[Condition]:
    """The core lies in the region and contracts, for directions u on the faces of a cube."""
    frame, fields = _core_fields(claim, proof, to_core)
    algebra, x, count = frame.algebra, frame.x, len(claim.states)
    z, u = algebra.variables[:count], algebra.variables[count:]

    def stretch(field: Sequence[Function]) -> Function:
        """uᵀ J u, for the field's Jacobian J."""
        along = algebra.dot(u, field)
        slopes = [algebra.derivative(along, axis) for axis in range(count)]
        return algebra.where_defined(algebra.dot(slopes, u), field)

    cube = (_UNIT,) * (2 * count)
    beyond = (algebra.minus(algebra.constant(1), algebra.dot(z, z)),)
    yield Condition(
        "V < level on the core",
        cube,
        frame.below(claim.level),
        beyond,
        states=tuple(x),
        needs_high_level=True,
    )
    goal = algebra.sum((stretch(fields[0]), algebra.scaled(proof.rate, algebra.dot(u, u))))
    contracts = Condition("", cube, goal, beyond, tuple(map(stretch, fields[1:])), states=tuple(x))
    for axis in range(count):
        face = _with(cube, count + axis, (fmpq(1), fmpq(1)))
        yield replace(contracts, name=f"the core contracts, direction {axis + 1}", box=face)


def _sums_of_squares(frame: Centred, proof: Proof) -> Iterator[Condition]:
    """Rule C: ∇V·f < 0 on R without the equilibrium, in one piece."""
    _require_polynomial_at_rest(frame)
    outside = frame.above(frame.claim.level)
    yield Condition(
        "V falls", frame.box, frame.lie(frame.field), (outside,), punctured=True, level_part=1
    )


def _margin(frame: Centred, proof: Proof) -> Iterator[Condition]:
    """Rule M: V falls between the band and the level, whatever the force does."""
    claim = frame.claim
    assert isinstance(claim, BoundednessClaim)
    _require_low_centre(frame, (margin := claim.margin).band)
    require(margin.band < claim.level, "the band is not below the level")
    require(min(margin.force) >= 0, "a bound on the force is negative")
    outside, in_band = frame.above(claim.level), frame.below(margin.band)
    pushes = tuple(map(frame.algebra.scaled, margin.force, frame.gradient))
    lie = frame.lie(frame.field)
    yield Condition("f is defined", frame.box, _defined(frame, frame.field), (outside,))
    yield Condition(
        "V falls under any force", frame.box, lie, (outside, in_band), pushes, norm=1, level_part=1
    )
    sides = zip(claim.states, frame.box, frame.scaled(margin.band_box))
    for axis, (state, (low, high), (first, last)) in enumerate(sides):
        require(low <= first < last <= high, "the band's box is not within the box")
        for name, side in (f"low {state}", (low, first)), (f"high {state}", (last, high)):
            box = _with(frame.box, axis, side)
            yield Condition(f"the band ends at {name}", box, frame.above(margin.band))


@dataclass(frozen=True)
class Rule:
    """A theorem: the kinds of claim that it `proves`, from its own `conditions` and the common."""

    proves: tuple[type[Claim], ...]
    conditions: Callable[[Centred, Proof], Iterator[Condition]]


RULES = {
    "A": Rule((ConvergenceClaim,), _exact_equilibrium),
    "B": Rule((ConvergenceClaim, RobustClaim), _contracting_core),
    "C": Rule((ConvergenceClaim,), _sums_of_squares),
    "M": Rule((BoundednessClaim,), _margin),
}


def _require_polynomial_at_rest(frame: Centred) -> None:
    functions = frame.lyapunov, *frame.field
    require(all(isinstance(f, Polynomial) for f in functions), "this rule is for polynomials")
    require(frame.at_rest, "the centre is not an equilibrium")


def _faces(frame: Centred) -> Iterator[tuple[str, int, fmpq]]:
    for axis, (state, (low, high)) in enumerate(zip(frame.claim.states, frame.box)):
        yield f"the low {state} face", axis, low
        yield f"the high {state} face", axis, high


def _with(items: Sequence[Item], axis: int, item: Item) -> tuple[Item, ...]:
    return (*items[:axis], item, *items[axis + 1 :])


def _defined(frame: Frame, functions: Sequence[Function]) -> Function:
    return frame.algebra.where_defined(frame.algebra.constant(-1), functions)


def _length(vector: Iterable[fmpq]) -> Fraction:
    """Bound a vector's Euclidean length from above, to 64 bits: √(p/q) is √(p·q)/q."""
    square = sum((entry**2 for entry in vector), fmpq(0))
    scaled = int(square.p * square.q) << 128
    return Fraction(isqrt(scaled - 1) + 1 if scaled else 0, int(square.q) << 64)
