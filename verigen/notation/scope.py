"""What the names in an expression stand for."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass

from verigen.base import limits
from verigen.expressions import Name, Node, parts, substituted
from verigen.expressions.tree import children
from verigen.notation.spelling import state_name

_LEVELS_IN_A_BRACKET = 3  # of a tree: a sum, a product, and a power or a call


@dataclass(frozen=True)
class Definition:
    """A name for an expression, as u = -2*x; or with `arguments` a function, as h(s) = s^3."""

    name: str
    body: Node
    arguments: tuple[str, ...] = ()

    def substituted(self, values: Mapping[str, Node]) -> Definition:
        """Return the definition with expressions in place of names, its arguments aside."""
        outer = {name: node for name, node in values.items() if name not in self.arguments}
        return Definition(self.name, substituted(self.body, outer), self.arguments)


class Scope:
    """The names that an expression may use.

    Args:
        states: The names that stay in the tree.
        values: The parameters, which are replaced by their values.
        definitions: Further names, which are replaced likewise.
        rates: What x' stands for, for each state. By default, the state x_dot if there is one.
    """

    def __init__(
        self,
        states: Collection[str],
        values: Mapping[str, Node] | None = None,
        definitions: Iterable[Definition] = (),
        rates: Sequence[Node] = (),
    ) -> None:
        self.states, self.values = tuple(states), values or {}
        by_name = {s: Name(state_name(s, 1)) for s in states if state_name(s, 1) in states}
        nodes = {**self.values, **_derivatives(dict(zip(states, rates)) or by_name)}
        nodes |= {state: Name(state) for state in states}
        self.meanings = {each.name: each for each in definitions}
        self.meanings |= {name: Definition(name, node) for name, node in nodes.items()}

    def copy(self) -> Scope:
        """Return a scope to which names can be added while this one stays as it is."""
        other = copy(self)
        other.meanings = dict(self.meanings)
        return other

    def signatures(self) -> dict[str, tuple[str, ...]]:
        """Return each name, with its arguments if it is a function."""
        return {name: each.arguments for name, each in self.meanings.items()}


class Expansion:
    """A count of what has been put in place of names, which can double with each definition."""

    def __init__(self) -> None:
        self.symbols = 0

    def counted(self, node: Node, place: str) -> Node:
        """Return the node, unless it is too deep or takes the count past its limit."""
        level, depth = [node], 0
        while level := [child for each in level for child in children(each)]:
            self.symbols += len(level)
            depth += 1
            limits.WRITTEN_OUT.enforce(self.symbols, place)
            limits.NESTING.enforce(depth // _LEVELS_IN_A_BRACKET, place)
        return node


def names_in(node: Node) -> set[str]:
    return {part.name for part in parts(node) if isinstance(part, Name)}


def _derivatives(rates: Mapping[str, Node]) -> dict[str, Node]:
    """Return x' for each state; and x'' too where x' is a state, and so on."""
    found = {}
    for state in rates:
        node: Node = Name(state)
        for order in range(1, len(rates) + 1):
            if not (isinstance(node, Name) and node.name in rates):
                break
            node = found[state + "'" * order] = rates[node.name]
    return found
