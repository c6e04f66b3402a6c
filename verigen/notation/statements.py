"""A statement's two sides, and definitions such as u = -2*x, read in the order of their use."""

from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from verigen.base import limits
from verigen.expressions import Name
from verigen.expressions.functions import SPELLINGS
from verigen.expressions.names import is_parameter_name
from verigen.expressions.parser import Token, quoted
from verigen.notation.reader import read
from verigen.notation.scope import Definition, Expansion, Scope
from verigen.notation.source import Source
from verigen.notation.words import TIME, Vocabulary


@dataclass(frozen=True)
class Statement:
    """The tokens on each side of a sign such as "=". Neither side is empty."""

    left: tuple[Token, ...]
    right: tuple[Token, ...]

    @classmethod
    def of(cls, tokens: Sequence[Token], source: Source, example: str) -> "Statement":
        signs = [at for at, token in enumerate(tokens) if token.text == "="]
        if len(signs) != 1 or signs[0] in (0, len(tokens) - 1):
            typed = quoted(source.between(tokens[0], tokens[-1]))
            cause = f"{typed} must hold one '=' between two sides, as in {example}."
            raise source.error(tokens[signs[-1] if signs else 0], cause)
        return cls(tuple(tokens[: signs[0]]), tuple(tokens[signs[0] + 1 :]))

    @property
    def subject(self) -> str | None:
        """The name that the left side is, if it is u, u(t), x' or h(a, b); else None."""
        name, *rest = self.left
        shape = "".join("n" if t.kind == "name" and "'" not in t.text else t.text for t in rest)
        alone = shape in ("", f"({','.join('n' * (len(rest) // 2))})")
        return name.text if name.kind == "name" and alone and shape != "()" else None

    @property
    def arguments(self) -> tuple[str, ...]:
        """Those of a left side that has a `subject`. Time is none: u(t) is just u."""
        return tuple(token.text for token in self.left[2::2] if token.text != TIME)


def define(
    statements: Sequence[Statement], source: Source, scope: Scope, expansion: Expansion
) -> tuple[list[Definition], dict[str, list[str]]]:
    """Read definitions, which may use each other in any order, and add them to the scope.

    Returns them, and for each the names of those that it uses.
    """
    limits.DEFINITIONS.enforce(len(statements), source.name)
    signatures, by_name = scope.signatures(), {}
    for statement in statements:
        token = statement.left[0]
        _require_new_name(token, statement.arguments, token.text in signatures, source)
        signatures[token.text], by_name[token.text] = statement.arguments, statement
    common, bodies, uses = Vocabulary(signatures, scope.states), {}, {}
    for name, statement in by_name.items():
        own = dict.fromkeys(statement.arguments, ())
        vocabulary = Vocabulary(signatures | own, scope.states) if own else common
        bodies[name] = vocabulary.resolved(statement.right, source)
        uses[name] = [t.text for t in bodies[name] if t.text in by_name and t.text not in own]
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        cause = f"{cycle[0]} is defined by itself: {' uses '.join(cycle)}."
        raise source.error(by_name[cycle[0]].left[0], f"{cause} Is a prime missing?") from None
    for name in order:
        arguments, inner = by_name[name].arguments, scope.copy()
        inner.meanings |= {a: Definition(a, Name(a)) for a in arguments}
        body = read(bodies[name], source, inner, expansion)
        scope.meanings[name] = Definition(name, body, arguments)
    return [scope.meanings[name] for name in by_name], uses


def _require_new_name(token: Token, arguments: Sequence[str], taken: bool, source: Source) -> None:
    name = token.text
    if taken:
        raise source.error(token, f"{name!r} is defined twice. Remove one, or rename it.")
    if not is_parameter_name(name) or (arguments and name in SPELLINGS):
        raise source.error(token, f"{quoted(name)} cannot be defined; choose another name.")
    if len(set(arguments)) < len(arguments):
        raise source.error(token, f"the arguments of {name} must have different names.")
