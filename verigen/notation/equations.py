"""Equations and definitions as typed, to a system of the first order."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.expressions import Name, Node, is_state_name, parse_equations, substituted
from verigen.expressions.parser import DECIMAL, Token, quoted
from verigen.expressions.size import guard_size
from verigen.notation import tokens
from verigen.notation.reader import read
from verigen.notation.scope import Definition, Expansion, Scope, names_in
from verigen.notation.solving import Equation, solved
from verigen.notation.source import Source
from verigen.notation.spelling import base_and_order, key, state_name
from verigen.notation.statements import Statement, define
from verigen.notation.unknowns import highest_derivatives, with_dot_words
from verigen.notation.words import Vocabulary

CANDIDATE = "V"

_EXAMPLE = "\"x' = -y; y' = x - y\""
_TWICE = "{!r} is defined twice in the equations and their parameters."
_EQUATIONS = "="  # stands for the equations among the users of definitions


@dataclass(frozen=True)
class Equations:
    """x' = f(x), with what else the text held. `lyapunov` is a V that no equation uses."""

    states: tuple[str, ...]
    rates: tuple[Node, ...]
    definitions: tuple[Definition, ...] = ()
    lyapunov: Node | None = None
    warnings: tuple[Notice, ...] = ()


def read_equations(
    text: str, values: Mapping[str, Node], free: Collection[str] = (), file: str | None = None
) -> Equations:
    """Read equations of any order, and definitions.

    Args:
        text: Statements such as "x'' + x' = u; u = -2x".
        values: The parameters that have a value.
        free: The inputs and the other parameters, which stay in the trees as names.
        file: The file that the text came from, for errors to name.

    >>> read_equations("x'' + 2x' = u; u = -x", {}).states
    ('x', 'x_dot')
    """
    source = Source(text, file)
    try:
        # What the strict grammar reads has that meaning, whatever else it might look like.
        states, rates = parse_equations(text, values, free)
    except InputError:
        pass
    else:
        return Equations(states, rates, warnings=_doubtful_numbers(text, (*states, *values, *free)))
    return _in_course_notation(source, values, free)


def _in_course_notation(
    source: Source, values: Mapping[str, Node], free: Collection[str]
) -> Equations:
    declared = {*values, *free}
    written = [Statement.of(each, source, _EXAMPLE) for each in tokens.statements(source, declared)]
    limits.DEFINITIONS.enforce(len(written) - limits.STATES.most, source.name)
    written = with_dot_words(written, declared, source)
    highest = highest_derivatives(written, declared, source)
    derivatives = _derivatives(highest, declared, source)
    states = tuple(name for name in derivatives.values() if "'" not in name)
    equations, definitions, defaults = _by_role(written, derivatives, declared)
    _require_one_each(equations, highest, source)

    variables = {**{name: name for name in free}, **derivatives}
    scope = Scope(states, values)
    scope.meanings |= {word: Definition(word, Name(name)) for word, name in variables.items()}
    expansion = Expansion()
    defined, uses = define(definitions, source, scope, expansion)
    vocabulary = Vocabulary(scope.signatures(), states)

    def tree(side: Sequence[Token]) -> Node:
        resolved = vocabulary.resolved(side, source)
        uses.setdefault(_EQUATIONS, []).extend(token.text for token in resolved)
        return read(resolved, source, scope, expansion)

    for default in defaults:
        if default.arguments or names_in(tree(default.right)):
            raise source.error(default.left[0], _TWICE.format(default.subject))
    posed = [Equation(tree(s.left), tree(s.right), source.place(s.left[0])) for s in equations]
    solution = solved(posed, expansion)

    def explicit(node: Node) -> Node:
        if names_in(node) & solution.keys():
            node = expansion.counted(substituted(node, solution), source.name)
        return node

    rates = [solution.get(name, Name(name)) for word, name in derivatives.items() if "'" in word]
    for rate in rates:
        guard_size(rate, source.name)
    defined = [replace(each, body=explicit(each.body)) for each in defined]
    return Equations(states, tuple(rates), tuple(defined), _candidate(defined, uses, states))


def _derivatives(
    highest: Sequence[Token], declared: Collection[str], source: Source
) -> dict[str, str]:
    """Return the name in a tree of x, x' and so on: a state, or for the highest its own."""
    limits.STATES.enforce(sum(base_and_order(token.text)[1] for token in highest), source.name)
    names: dict[str, str] = {}
    for token in highest:
        base, order = base_and_order(token.text)
        for lower in range(order):
            state = state_name(base, lower)
            if not is_state_name(state):
                raise source.error(
                    token, f"{quoted(state)} cannot name a state; choose another name."
                )
            if key(state) in map(key, (*declared, *names.values())):
                raise source.error(token, _TWICE.format(state))
            names[base + "'" * lower] = state
        names[token.text] = token.text
    return names


def _by_role(
    written: Sequence[Statement], derivatives: Mapping[str, str], declared: Collection[str]
) -> tuple[list[Statement], list[Statement], list[Statement]]:
    """Return the equations, the definitions, and the constants that a parameter overrides."""
    unknown, given = set(map(key, derivatives.values())), set(map(key, declared))
    equations, definitions, defaults = [], [], []
    for statement in written:
        name = statement.subject
        if name is None or "'" in name or key(name) in unknown:
            equations.append(statement)
        elif key(name) in given:
            defaults.append(statement)
        else:
            definitions.append(statement)
    return equations, definitions, defaults


def _require_one_each(
    equations: Sequence[Statement], highest: Sequence[Token], source: Source
) -> None:
    if not highest:
        raise InputError(f"{source.name} holds no derivative. Write equations as in {_EXAMPLE}.")
    unknowns = ", ".join(base_and_order(token.text)[0] for token in highest)
    if len(equations) < len(highest):
        raise source.error(
            highest[-1],
            f"{unknowns} are all differentiated, but there are equations for only "
            f"{len(equations)} of them. Add one, or give each constant's value with `param=`.",
        )
    if len(equations) == len(highest):
        return
    seen = set()
    for equation in equations:
        first, sides = equation.left[0], (*equation.left, *equation.right)
        if not any("'" in token.text for token in sides):
            raise source.error(
                first,
                f"{quoted(source.between(first, sides[-1]))} holds no derivative, and defines no "
                "new name. Leave out initial values and constraints.",
            )
        if equation.subject and equation.subject in seen:
            raise source.error(first, f"{equation.subject} is defined twice. Remove one equation.")
        seen.add(equation.subject)
    raise source.error(
        equations[len(highest)].left[0],
        f"there are {len(equations)} equations for {unknowns}. Write one for each.",
    )


def _candidate(
    defined: Sequence[Definition], uses: Mapping[str, Sequence[str]], states: Collection[str]
) -> Node | None:
    """Return V if it is a function of the states that is no part of the equations."""
    needed = [_EQUATIONS]
    for user in needed:
        needed += {name for name in uses[user] if name in uses and name not in needed}
    for each in defined:
        if each.name == CANDIDATE and CANDIDATE not in needed:
            names = names_in(each.body)
            if names & set(states) and not names & (set(each.arguments) - set(states)):
                return each.body
    return None


def _doubtful_numbers(text: str, names: Sequence[str]) -> tuple[Notice, ...]:
    """Warn of a number such as 2e1 where e1 is a name."""
    vocabulary = Vocabulary(dict.fromkeys(names, ()), names)
    for number in re.findall(rf"(?<![\w.]){DECIMAL}", text):
        if product := vocabulary.product_like(number):
            message = f"{number} was read as one number. If you meant {product}, write that."
            return (Notice("ambiguous-number", message),)
    return ()
