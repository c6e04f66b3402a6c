"""Expressions and equations set as mathematics, term by term so that long ones can break."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import isfinite

import sympy as sp

from verigen.expressions import (
    Call,
    Limiter,
    Name,
    Negation,
    Node,
    Number,
    Pi,
    Power,
    Product,
    Sum,
    number_text,
)
from verigen.identification.models.model import Model, Term
from verigen.numerics.symbolic import from_sympy, to_sympy
from verigen.report.notation import LATEX, Notation
from verigen.report.text import numbers, plant
from verigen.systems import System

_TERMS_A_LINE = 4


@dataclass(frozen=True)
class Equation:
    """A left side, and the terms of the right side with the sign that joins each to the last."""

    left: str
    terms: tuple[str, ...]


@dataclass(frozen=True)
class Typesetter:
    """Sets parse trees in one notation, with numbers cut to `digits` if that is given.

    A name that has one of the `delays` is set as u(t − 0.2).
    """

    notation: Notation
    digits: int | None = None
    delays: Mapping[str, float] = field(default_factory=dict)

    def among(self, subject: Model | System) -> Typesetter:
        """The typesetter that keeps the names of this subject apart."""
        system = subject.system if isinstance(subject, Model) else subject
        constants = subject.parameters if isinstance(subject, Model) else ()
        names = (*system.states, *system.inputs, *dict(system.outputs), *constants)
        return replace(self, notation=self.notation.among(names))

    def equations(self, subject: Model | System) -> list[Equation]:
        """The rate of each state, and a model's outputs. What was fitted has its standard error."""
        if isinstance(subject, System):
            own = self.among(subject)
            return own._rates(subject.states, map(own.terms, subject.rates))
        return replace(self.among(subject), delays=subject.delays)._of_model(subject)

    def _of_model(self, model: Model) -> list[Equation]:
        name, known = self.notation.name, model.known
        if known and plant.is_given(model):
            outputs = [Equation(name(y), self.terms(h)) for y, h in known.outputs if h != Name(y)]
            constants = [
                Equation(
                    name(k),
                    (
                        self.notation.signs["-"] * (p.value < 0)
                        + self._measured(p.value, p.stderr, is_named=True),
                    ),
                )
                for k, p in model.parameters.items()
            ]
            return self.equations(known) + outputs + constants
        sides = (self._joined(map(self._weighted, model.terms[s])) for s in model.states)
        return self._rates(model.states, sides) + [
            Equation(name(y), self._joined(map(self._weighted, _output_terms(h, model))))
            for y, h in (known.outputs if known else ())
        ]

    def _rates(self, states: Iterable[str], sides: Iterable[tuple[str, ...]]) -> list[Equation]:
        d, t = self.notation.word("d"), self.notation.word("t")
        rates = (self.notation.fraction.format(d + self.notation.name(s), d + t) for s in states)
        return [Equation(left, terms) for left, terms in zip(rates, sides)]

    def _measured(self, value: float, stderr: float, is_named: bool = False) -> str:
        """The value's size, with its error. One that the data leave open has no finite error."""
        measured = plant.value_and_error if is_named else numbers.measured
        size, error = measured(abs(value), stderr)
        error = self.notation.decimal(error) if isfinite(stderr) else self.notation.signs["∞"]
        return self.notation.decimal(size) + self.notation.signs["±"] + error

    def terms(self, node: Node) -> tuple[str, ...]:
        """The terms of a sum."""
        return self._joined(map(self._signed, node.terms if isinstance(node, Sum) else [node]))

    def expression(self, node: Node) -> str:
        return "".join(self.terms(node))

    def _joined(self, terms: Iterable[tuple[bool, str]]) -> tuple[str, ...]:
        plus, minus = self.notation.signs["+"], self.notation.signs["-"]
        signed = [(minus if negative else plus) + text for negative, text in terms]
        signed = signed or [self.notation.decimal("0")]
        return signed[0].removeprefix(plus).lstrip(), *signed[1:]

    def _weighted(self, term: Term) -> tuple[bool, str]:
        notation, node = self.notation, from_sympy(term.term)
        if not term.stderr:
            return self._signed(from_sympy(Fraction(str(term.value)) * term.term))
        weight = notation.brackets.format(self._measured(term.value, term.stderr))
        negative, text = self._signed(node)
        text = "" if term.term == 1 else notation.signs[" "] + text
        return negative != (term.value < 0), weight + text

    def _signed(self, node: Node) -> tuple[bool, str]:
        """Whether a term is subtracted, and the term without that sign."""
        match node:
            case Negation(operand):
                negative, text = self._signed(operand)
                return not negative, text
            case Number(value):
                return value < 0, self._number(abs(value))
            case Product((Negation(first), *rest)):
                return self._signed(Negation(Product((first, *rest))))
            case Product((Number(value), *rest)) if value < 0:
                return True, self._quotient((Number(-value), *rest))
            case Product(factors):
                return False, self._quotient(factors)
            case Power(_, exponent) if exponent < 0:
                return False, self._quotient((node,))
        return False, self._factor(node)

    def _quotient(self, factors: tuple[Node, ...]) -> str:
        below = [
            f.base if f.exponent == -1 else Power(f.base, -f.exponent)
            for f in factors
            if isinstance(f, Power) and f.exponent < 0
        ]
        above = [f for f in factors if not (isinstance(f, Power) and f.exponent < 0)]
        if not below:
            return self._product(above)
        sides = (
            self.expression(side[0]) if len(side) == 1 else self._product(side)
            for side in (above or [Number(Fraction(1))], below)
        )
        return self.notation.fraction.format(*sides)

    def _product(self, factors: list[Node]) -> str:
        text = self._factor(factors[0])
        for factor in factors[1:]:
            leading = factor.base if isinstance(factor, Power) else factor
            text += self.notation.signs["×" if isinstance(leading, Number) else " "]
            text += self._factor(factor)
        return text

    def _factor(self, node: Node) -> str:
        notation = self.notation
        match node:
            case Number(value) if value >= 0:
                return self._number(value)
            case Pi():
                return notation.word("pi")
            case Name(name) if delay := self.delays.get(name):
                late = (
                    notation.word("t")
                    + notation.signs["-"]
                    + notation.decimal(numbers.short(delay, 6))
                )
                return notation.name(name) + notation.brackets.format(late)
            case Name(name):
                return notation.name(name)
            case Call("sqrt", argument):
                return notation.root.format(self.expression(argument))
            case Call("abs", argument):
                return notation.modulus.format(self.expression(argument))
            case Call(function, argument):
                return notation.function(function) + self._bracketed(argument)
            case Limiter(function, arguments):
                listed = notation.signs[","].join(map(self.expression, arguments))
                return notation.function(function) + notation.brackets.format(listed)
            case Power(Name() | Pi() as base, exponent):
                return notation.power.format(self._factor(base), self.expression(Number(exponent)))
            case Power(base, exponent):
                return notation.power.format(
                    self._bracketed(base), self.expression(Number(exponent))
                )
        return self._bracketed(node)

    def _bracketed(self, node: Node) -> str:
        return self.notation.brackets.format(self.expression(node))

    def _number(self, value: Fraction) -> str:
        text = number_text(value)
        if self.digits and len(text) > self.digits + 2:
            text = numbers.short(float(value), self.digits)
        parts = [self.notation.decimal(part) for part in text.split("/")]
        return parts[0] if len(parts) == 1 else self.notation.fraction.format(*parts)


def _output_terms(output: Node, model: Model) -> Iterator[Term]:
    """A hidden model's output is a sum, and each part has one fitted gain or none."""
    for part in map(to_sympy, output.terms if isinstance(output, Sum) else [output]):
        if gain := next((s for s in part.free_symbols if s.name in model.parameters), None):
            fitted = model.parameters[gain.name]
            yield Term(part.xreplace({gain: sp.S.One}), fitted.value, fitted.stderr)
        else:
            yield Term(part, 1.0, 0.0)


def rows(equations: Iterable[Equation]) -> list[str]:
    """Equations as rows of LaTeX's `aligned` environment, with long ones broken."""
    lines = []
    for equation in equations:
        for start in range(0, len(equation.terms), _TERMS_A_LINE):
            head = "&\\quad{}" if start else f"{equation.left} &= "
            lines.append(head + "".join(equation.terms[start : start + _TERMS_A_LINE]))
    return lines


def aligned(lines: Iterable[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def latex(subject: Model | System) -> str:
    """The equations, for a document or a notebook."""
    lines = rows(Typesetter(LATEX, digits=6).equations(subject))
    if isinstance(subject, Model):
        words, notation = plant.HOLD_WORDS[subject.hold], Typesetter(LATEX).among(subject).notation
        lines += [f"{notation.name(name)} &\\text{{ is {words}}}" for name in subject.inputs]
    return aligned(lines)
