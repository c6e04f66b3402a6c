"""What every claim about a region needs: that a trajectory could leave it only by raising V."""

from collections.abc import Iterator
from fractions import Fraction

from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.arithmetic.ranges import Range, Ranges, Sign
from verigen.checker.arithmetic.recasting import Recasting
from verigen.checker.claims import BoundednessClaim, RegionClaim, UncertainClaim, require
from verigen.checker.proofs import Proof
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.frame import Centred, replaced


def enclosed(frame: Centred, claim: RegionClaim, proof: Proof) -> Iterator[Condition]:
    """V is smooth on the box, and R meets no set to avoid, nor a face that the flow can cross.

    It also holds any set that it is said to contain.
    """
    require_low_centre(frame, claim.level)
    if not isinstance(frame.lyapunov, Polynomial):
        yield Condition("V is defined", frame.box, frame.defined([frame.lyapunov]))
    for face, axis, end in frame.faces():
        if face in proof.inward:
            require(is_inward(claim, face), f"the flow may leave by the {face} face")
            continue
        require(end != 0, "the centre is not inside the box")
        side = replaced(frame.box, axis, (end, end))
        yield Condition(f"V > level on the {face} face", side, frame.outside[0], level_part=0)
    for number, unsafe in enumerate(claim.avoid, 1):
        name = f"set {number} is avoided"
        yield Condition(name, frame.box, frame.convert(unsafe), frame.outside, level_part=1)
    if inner := claim.contains:
        beyond = frame.algebra.minus(
            frame.algebra.constant(inner.level), frame.convert(inner.shape)
        )
        name, below = "the region holds the shape", frame.below(claim.level)
        yield Condition(name, frame.box, below, (beyond,), needs_high_level=True)


def require_low_centre(frame: Centred, level: Fraction) -> None:
    require(frame.at_centre(frame.below(level))[1] < 0, "V at the centre is too high")


def is_inward(claim: RegionClaim, face: str) -> bool:
    """Whether the flow is shown to point along or into the box, all over a face such as "low x"."""
    if isinstance(claim, UncertainClaim | BoundednessClaim):  # other fields than the equations'
        return False
    end, state = face.split()
    axis, recasting = claim.states.index(state), Recasting(len(claim.names))
    fixed = recasting.constant(claim.box[axis][end == "high"])
    names = dict(zip(claim.names, replaced(recasting.variables, axis, fixed)))
    inwards = recasting.convert(claim.equations[axis], names) * (-1 if end == "high" else 1)
    sides = [Range(low, high) for low, high in (*claim.box, *(p[1:] for p in claim.parameters))]
    return recasting.is_zero(inwards) or Ranges(recasting, sides).sign(inwards) > Sign.UNKNOWN
