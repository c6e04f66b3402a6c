"""What is written about a system: a Lyapunov function, an inequality, or any one expression."""

from collections.abc import Collection, Sequence
from contextlib import suppress

from verigen.base.errors import InputError
from verigen.expressions import Negation, Node, Sum, parse, parse_inequality
from verigen.expressions.parser import Token
from verigen.notation import tokens
from verigen.notation.equations import CANDIDATE
from verigen.notation.reader import read
from verigen.notation.scope import Expansion, Scope, names_in
from verigen.notation.source import Source
from verigen.notation.statements import Statement, define
from verigen.notation.words import Vocabulary


def read_expression(text: str, names: Collection[str]) -> Node:
    """Read one expression in `names`, such as "2π" or "-x(1 - x²)"."""
    with suppress(InputError):
        return parse(text, names)
    source, scope = Source(text), Scope(names)
    found = tokens.statements(source, names)
    if len(found) != 1:
        raise InputError(f"{source.name} must be one expression.")
    return _tree(found[0], source, scope, Expansion())


def read_lyapunov(text: str, scope: Scope, what: str = "The Lyapunov function") -> Node:
    """Read "x² + y²" or "V = x² + y²", perhaps with definitions: "z = x + y; V = x² + z²"."""
    with suppress(InputError):
        return parse(text, scope.states, scope.values)
    source, scope, expansion = Source(text), scope.copy(), Expansion()
    found = tokens.statements(source, scope.meanings)
    if not found:
        raise InputError(f'{what} is empty. Write it as in "x^2 + y^2".')
    formula = next((each for each in found if _is_named(each, CANDIDATE)), found[-1])
    others = [_definition(each, source) for each in found if each is not formula]
    define(others, source, scope, expansion)
    if any(token.text == "=" for token in formula):
        return _tree(_definition(formula, source).right, source, scope, expansion)
    return _tree(formula, source, scope, expansion)


def read_inequality(text: str, scope: Scope) -> Node:
    """Read "|x| > 1.5" as the g for which that set, with its edge, is {g ≥ 0}."""
    with suppress(InputError):
        return parse_inequality(text, scope.states, scope.values)
    source, expansion = Source(text), Expansion()
    found = tokens.statements(source, scope.meanings)
    line = found[0] if len(found) == 1 else []
    signs = [at for at, token in enumerate(line) if token.text in ("<", ">")]
    if len(signs) != 1 or signs[0] in (0, len(line) - 1):
        raise InputError(f'{source.name} must be one inequality, such as "x > 1.5".')
    at = signs[0]
    left, right = (_tree(side, source, scope, expansion) for side in (line[:at], line[at + 1 :]))
    larger, smaller = (left, right) if line[at].text == ">" else (right, left)
    return Sum((larger, Negation(smaller)))


def _is_named(statement: Sequence[Token], name: str) -> bool:
    return statement[0].text == name and any(token.text == "=" for token in statement)


def _definition(line: Sequence[Token], source: Source) -> Statement:
    statement = Statement.of(line, source, '"V = x^2 + y^2"')
    if statement.subject is None or "'" in statement.subject:
        raise source.error(line[0], 'the left side must be a name, as in "V = x^2 + y^2".')
    return statement


def _tree(line: Sequence[Token], source: Source, scope: Scope, expansion: Expansion) -> Node:
    resolved = Vocabulary(scope.signatures(), scope.states).resolved(line, source)
    node = read(resolved, source, scope, expansion)
    if free := sorted(names_in(node) - set(scope.states)):
        cause = f"this depends on {free[0]}, which has no one value. Use the states alone."
        raise source.error(line[0], cause)
    return node
