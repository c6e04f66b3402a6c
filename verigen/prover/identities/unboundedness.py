"""The search for terms that show V to be radially unbounded."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import Polynomial, rational
from verigen.checker.claims import NotShown
from verigen.checker.proofs import Identity, Proof
from verigen.checker.rules.signs import Signs
from verigen.checker.rules.unboundedness import NAME, require_unbounded
from verigen.expressions import Node, Number, Product, Sum
from verigen.prover.identities.blocks import by_atoms, monomial
from verigen.prover.identities.decomposition import Decomposer
from verigen.prover.identities.writing import Writer

_MARGINS = Fraction(0), Fraction(1, 64), Fraction(1, 4096)  # of each state's own highest power


def unbounded_terms(decompose: Decomposer) -> Identity | None:
    """Return an identity for the workspace's V that the checker accepts, if one is found."""
    frame = decompose.workspace.signs.frame
    for terms in _splits(decompose, frame.claim.lyapunov):
        hints = Proof("G", decompose.workspace.origin, identities={NAME: Identity(tuple(terms))})
        with suppress(NotShown, Undefined):
            require_unbounded(Signs(frame, hints))
            return hints.identities[NAME]
    return None


def _splits(decompose: Decomposer, lyapunov: Node) -> Iterator[list[Node]]:
    """Yield V as it was written; by the states or the functions in it; and as sums of squares."""
    workspace = decompose.workspace
    write, whole = Writer(workspace), workspace.signs.lyapunov
    yield _summands(lyapunov)
    yield [*map(write, _by_states(decompose, whole))]
    yield [*map(write, by_atoms(workspace, whole))]
    recasting = workspace.recasting
    plain = whole.subs(dict.fromkeys(recasting.atoms_in(whole), 0))
    plain -= plain.subs(dict.fromkeys(range(workspace.count), 0))
    others = [*map(write, _by_states(decompose, whole - plain))]
    tops = [_highest_pure_power(decompose, plain, axis) for axis in range(workspace.count)]
    for margin in map(rational, _MARGINS):
        kept = [margin * top for top in tops if margin]
        if (terms := decompose.squares(plain - sum(kept))) is not None:
            yield [*(term.written(write) for term in terms), *map(write, kept), *others]


def _summands(node: Node) -> list[Node]:
    """Split a sum, and share out any factors in front of one."""
    if isinstance(node, Sum):
        return [part for term in node.terms for part in _summands(term)]
    if isinstance(node, Product) and sum(isinstance(f, Sum) for f in node.factors) == 1:
        inner = next(factor for factor in node.factors if isinstance(factor, Sum))
        rest = [factor for factor in node.factors if factor is not inner]
        return [Product((*rest, part)) for part in _summands(inner)]
    return [node] if node != Number(Fraction(0)) else []


def _by_states(decompose: Decomposer, polynomial: Polynomial) -> list[Polynomial]:
    workspace, groups = decompose.workspace, dict[tuple[bool, ...], Polynomial]()
    for powers, weight in polynomial.terms():
        term = weight * monomial(workspace, powers)
        key = tuple(workspace.recasting.depends(term, axis) for axis in range(workspace.count))
        groups[key] = groups.get(key, 0) + term
    return list(groups.values())


def _highest_pure_power(decompose: Decomposer, polynomial: Polynomial, axis: int) -> Polynomial:
    pure = (
        (powers, weight) for powers, weight in polynomial.terms() if powers[axis] == sum(powers)
    )
    powers, weight = next(pure, ((), 0))
    return weight * monomial(decompose.workspace, powers)
