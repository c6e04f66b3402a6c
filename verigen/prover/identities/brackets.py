"""The coordinates in which a V was written, such as the errors of backstepping."""

from verigen.checker.arithmetic.functions import Algebra, Polynomial, rational
from verigen.expressions import Node, Power, Sum, parts
from verigen.prover.identities.workspace import Subject
from verigen.systems.centre_manifold import Coordinates

_HIGHEST_DEGREE = 12  # of a change of coordinates; each bracket multiplies the last one's


def bracket_coordinates(subject: Subject, lyapunov: Node) -> Coordinates | None:
    """Let each bracket that V raises to a power replace a state in which it is linear."""
    algebra, count = Algebra(len(subject.states)), len(subject.states)
    x = {s: rational(c) + z for s, c, z in zip(subject.states, subject.centre, algebra.variables)}
    old, new, replaced = list(algebra.variables), list(algebra.variables), set[int]()
    for part in parts(lyapunov) if subject.exact else ():
        if not (isinstance(part, Power) and isinstance(part.base, Sum) and part.exponent > 1):
            continue
        try:
            bracket = algebra.convert(part.base, x)
        except KeyError:  # it names a parameter
            continue
        if not isinstance(bracket, Polynomial) or bracket[(0,) * count] or len(bracket) < 2:
            continue
        if bracket.total_degree() * max(z.total_degree() for z in old) > _HIGHEST_DEGREE:
            break
        in_new = bracket.compose(*old)
        slopes = {k: in_new.derivative(k) for k in range(count) if k not in replaced}
        if linear := [k for k, s in slopes.items() if s.is_constant() and not s.is_zero()]:
            axis, images = linear[-1], list(algebra.variables)
            images[axis] += (images[axis] - in_new) / slopes[axis]
            old, new[axis] = [z.compose(*images) for z in old], bracket
            replaced.add(axis)
    return Coordinates(tuple(old), tuple(new), count) if replaced else None
