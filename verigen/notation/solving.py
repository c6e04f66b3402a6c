"""Equations solved for their highest derivatives, which the trees hold as names such as x''."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.expressions import Name, Negation, Node, Product, Sum, substituted
from verigen.expressions.size import guard_size
from verigen.notation import algebra
from verigen.notation.scope import Expansion, names_in
from verigen.numerics.program import Program

_REST = ""  # in a linear form, the key of the term that holds no unknown


class Equation(NamedTuple):
    left: Node
    right: Node
    place: str

    @property
    def unknowns(self) -> set[str]:
        return {name for name in names_in(self.left) | names_in(self.right) if "'" in name}


def solved(equations: Sequence[Equation], expansion: Expansion) -> dict[str, Node]:
    """Return each highest derivative as an expression of the states.

    An equation with one unknown left is solved by itself, so it may be nonlinear in the others.
    """
    found: dict[str, Node] = {}
    pending = [(equation, equation.unknowns) for equation in equations]
    while pending:
        block = _next_block([unknowns - found.keys() for _, unknowns in pending])
        known = [_with_values(pending[at][0], found, expansion) for at in block]
        found |= _solution(known, expansion)
        pending = [each for at, each in enumerate(pending) if at not in block]
    return found


def _next_block(unknowns: Sequence[set[str]]) -> list[int]:
    """Return the fewest equations, of those tried, that hold no more unknowns than their number."""
    blocks = []
    for wanted in unknowns:
        if len(wanted) <= 1:
            return [unknowns.index(wanted)]
        while True:
            block = [at for at, each in enumerate(unknowns) if each <= wanted]
            wider = wanted.union(*(each for each in unknowns if each & wanted))
            if len(block) >= len(wanted) or wider == wanted:
                break
            wanted = wider
        blocks.append(block)
    return min(blocks, key=len)


def _with_values(equation: Equation, values: dict[str, Node], expansion: Expansion) -> Equation:
    if not equation.unknowns & values.keys():
        return equation
    left, right = (
        expansion.counted(substituted(side, values), equation.place) for side in equation[:2]
    )
    return Equation(left, right, equation.place)


def _solution(block: Sequence[Equation], expansion: Expansion) -> dict[str, Node]:
    left, right, place = block[0]
    unknowns = sorted(set().union(*(equation.unknowns for equation in block)))
    if not unknowns:
        raise InputError(
            f"{place}: this equation gives no highest derivative that the others leave open. Write "
            "one equation for each unknown function."
        )
    if (
        len(block) == len(unknowns) == 1
        and left == Name(unknowns[0])
        and unknowns[0] not in names_in(right)
    ):
        return {unknowns[0]: right}
    limits.COUPLED_EQUATIONS.enforce(len(block), place)
    forms = [_linear(Sum((e.left, Negation(e.right))), unknowns, e.place) for e in block]
    rows = [[form.get(unknown, algebra.ZERO) for unknown in unknowns] for form in forms]
    square = len(block) == len(unknowns)
    below = expansion.counted(algebra.determinant(rows), place) if square else algebra.ZERO
    guard_size(below, place)
    if _vanishes(below):
        raise InputError(
            f"{place}: the equations do not determine {' and '.join(unknowns)}. Look for a "
            "coefficient that is zero, or an equation that repeats another."
        )
    sides = [algebra.negated(form.get(_REST, algebra.ZERO)) for form in forms]
    found = {}
    for j, unknown in enumerate(unknowns):  # Cramer's rule
        pairs = ((algebra.cofactor(rows, i, j), side) for i, side in enumerate(sides))
        above = algebra.total(algebra.times(*pair) for pair in pairs if algebra.ZERO not in pair)
        found[unknown] = expansion.counted(algebra.quotient(above, below), place)
    return found


def _linear(node: Node, unknowns: Collection[str], place: str) -> dict[str, Node]:
    """Return the coefficient of each unknown that an expression holds, and the rest."""
    held = sorted(names_in(node).intersection(unknowns))
    if not held:
        return {_REST: node}
    match node:
        case Name(name):
            return {name: algebra.ONE}
        case Negation(operand):
            return {k: algebra.negated(v) for k, v in _linear(operand, unknowns, place).items()}
        case Sum(terms):
            gathered = defaultdict(list)
            for term in terms:
                for name, coefficient in _linear(term, unknowns, place).items():
                    gathered[name].append(coefficient)
            return {name: algebra.total(each) for name, each in gathered.items()}
        case Product(factors):
            at, *others = (k for k, f in enumerate(factors) if names_in(f).intersection(held))
            if not others:
                form = _linear(factors[at], held, place)
                before, after = factors[:at], factors[at + 1 :]
                return {k: algebra.times(*before, v, *after) for k, v in form.items()}
    raise InputError(
        f"{place}: this equation is not linear in {' and '.join(held)}, so it may have several "
        f"solutions. Solve it yourself, as {held[0]} = …"
    )


def _vanishes(node: Node) -> bool:
    """Whether an expression is exactly zero at two arbitrary points, and so likely everywhere."""
    names = sorted(names_in(node))
    point = 0.37 + 0.11 * np.arange(len(names)) ** 2
    program = Program.of([node], names)
    return not (program(point).any() or program(-point).any())
