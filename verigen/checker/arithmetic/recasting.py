"""Expressions as polynomials, with a further variable, an *atom*, for each function's value.

That makes identities such as sin² + cos² = 1, or x·(1/x) = 1, checkable exactly. Terms do cancel
here, so whatever is shown holds only where every atom is defined, which must be shown too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from math import factorial

from flint import fmpq

from verigen import expressions as tree
from verigen.checker.arithmetic.elementary import KINKS, Undefined, exact_value, linear_piece
from verigen.checker.arithmetic.functions import (
    Algebra,
    Call,
    Function,
    Polynomial,
    Remainder,
    rational,
    times,
)
from verigen.checker.claims import NotShown, require
from verigen.expressions.functions import PRIMITIVES, by_abs

ROOM = 48  # atoms; each makes every polynomial's exponents longer
PARITY = dict.fromkeys(("cos", "cosh", "abs"), 1) | dict.fromkeys(
    ("sin", "tan", "atan", "tanh", "sat", "inverse"), -1
)


@dataclass(frozen=True, eq=False)
class Atom:
    """function(argument); or with Taylor coefficients, the gain that is left after those terms."""

    function: str
    argument: Polynomial
    about: fmpq | None = None
    taylor: tuple[Polynomial, ...] = ()

    @property
    def order(self) -> int:
        return len(self.taylor)


class Recasting:
    """Polynomials in `count` variables, and then in the atoms, each made from earlier ones."""

    def __init__(self, count: int, room: int = ROOM) -> None:
        self.count, self.room, self.algebra = count, room, Algebra(count + room)
        self.variables = self.algebra.variables[:count]
        self.atoms: list[Atom] = []
        self._functions: dict[int, Function] = {}

    def constant(self, value: Fraction | fmpq | int) -> Polynomial:
        return self.algebra.constant(value)

    def power(self, base: Polynomial, exponent: int) -> Polynomial:
        return reduce(times, [base] * exponent, self.constant(1))

    def atoms_in(self, polynomial: Polynomial) -> dict[int, Atom]:
        """Return the atoms that occur directly, by their variables' numbers."""
        degrees = polynomial.degrees()
        return {k: atom for k, atom in enumerate(self.atoms, self.count) if degrees[k] > 0}

    def atoms_within(self, *polynomials: Polynomial) -> dict[int, Atom]:
        """Return those atoms, and the ones that they are made from, in order."""
        found = {k: atom for each in polynomials for k, atom in self.atoms_in(each).items()}
        for k in reversed(range(self.count, self.count + len(self.atoms))):
            found |= self.atoms_in(found[k].argument) if k in found else {}
        return dict(sorted(found.items()))

    def depends(self, polynomial: Polynomial, axis: int) -> bool:
        arguments = (atom.argument for atom in self.atoms_within(polynomial).values())
        return any(each.degrees()[axis] > 0 for each in (polynomial, *arguments))

    def convert(self, node: tree.Node, names: Mapping[str, Polynomial]) -> Polynomial:
        """Return a parse tree as a polynomial, with a polynomial in place of each name."""
        match node:
            case tree.Number(value):
                return self.constant(value)
            case tree.Pi():
                return self._variable(Atom("pi", self.constant(0)))
            case tree.Name(name):
                return names[name]
            case tree.Negation(operand):
                return -self.convert(operand, names)
            case tree.Sum(terms):
                return sum((self.convert(term, names) for term in terms), self.constant(0))
            case tree.Product(factors):
                return reduce(times, (self.convert(factor, names) for factor in factors))
            case tree.Power(base, exponent):
                return self._raised(base, exponent, names)
            case tree.Call(function, argument):
                return self.call(function, self.convert(argument, names))
        return self._limited(node, names)

    def _raised(
        self, base: tree.Node, exponent: Fraction, names: Mapping[str, Polynomial]
    ) -> Polynomial:
        if isinstance(base, tree.Power) and exponent == -1 and base.exponent > 0:
            return self._raised(base.base, -base.exponent, names)  # 1/a² is (1/a)²
        value = self.convert(base, names)
        if exponent.denominator != 1:
            return self.call("exp", rational(exponent) * self.call("log", value))
        return self.power(
            self.call("inverse", value) if exponent < 0 else value, abs(int(exponent))
        )

    def _limited(self, limiter: tree.Limiter, names: Mapping[str, Polynomial]) -> Polynomial:
        """A saturation between two numbers is one atom, with its limits scaled to ±1."""
        if limiter.function == "sat":
            x, *limits = (self.convert(each, names) for each in limiter.arguments)
            if all(limit.is_constant() for limit in limits):
                low, high = map(value_of, limits) if limits else (fmpq(-1), fmpq(1))
                if low < high:
                    middle, half = (low + high) / 2, (high - low) / 2
                    return middle + half * self.call("sat", (x - middle) / half)
        return self.convert(by_abs(limiter), names)

    def call(self, function: str, argument: Polynomial) -> Polynomial:
        """Return one of the parser's functions, or "inverse" or "sat", of a polynomial."""
        value = exact_value(function, value_of(argument)) if argument.is_constant() else None
        if value is not None:
            return self.constant(value)
        if function in PARITY and (leading := argument.leading_coefficient()) < 0:
            return PARITY[function] * self.call(function, -argument)
        if function == "abs" and leading != 1:
            return leading * self.call("abs", argument / leading)
        return self._variable(Atom(function, argument))

    def gain(self, function: str, argument: Polynomial, about: fmpq, order: int) -> Polynomial:
        """Return the g in function(argument) = Taylor's terms + (argument − about)^order·g."""
        return self._variable(Atom(function, argument, about, self.taylor(function, about, order)))

    def taylor(self, function: str, about: fmpq, order: int) -> tuple[Polynomial, ...]:
        """Return a function's Taylor coefficients below an order."""
        point = self.constant(about)
        if function in KINKS:
            if about in KINKS[function]:
                raise Undefined("at a kink")
            line = self.call(function, point), self.constant(linear_piece(function, about))
            return (*line, *[self.constant(0)] * order)[:order]
        scratch = Recasting(1, 8)
        derivatives = [scratch.call(function, scratch.variables[0])]
        while len(derivatives) < order:
            derivatives.append(scratch.derivative(derivatives[-1], 0))
        values = self.imported(scratch, derivatives, [point])
        return tuple(value / factorial(k) for k, value in enumerate(values))

    def series(self, taylor: Sequence[Polynomial], step: Polynomial) -> Polynomial:
        return reduce(lambda total, each: times(total, step) + each, reversed(taylor))

    def imported(
        self, source: Recasting, polynomials: Sequence[Polynomial], values: Sequence[Polynomial]
    ) -> list[Polynomial]:
        """Return polynomials of another recasting at these values. They may hold no gains."""
        images, ring = [*values, *[self.constant(0)] * source.room], self.algebra.ring
        for k, atom in source.atoms_within(*polynomials).items():
            assert not atom.order
            images[k] = self.call(atom.function, atom.argument.compose(*images, ctx=ring))
        return [polynomial.compose(*images, ctx=ring) for polynomial in polynomials]

    def _variable(self, atom: Atom) -> Polynomial:
        keys = [(a.function, a.argument, a.about, a.order) for a in (*self.atoms, atom)]
        if (place := keys.index(keys[-1])) == len(self.atoms):
            require(place < self.room, "there are too many functions")
            self.atoms.append(atom)
        return self.algebra.variables[self.count + place]

    def derivative(self, polynomial: Polynomial, axis: int) -> Polynomial:
        """Differentiate, or raise `NotShown` for a gain, or a kink that is not smoothed out."""
        total = polynomial.derivative(axis)
        for k, atom in self.atoms_in(polynomial).items():
            require(not atom.order, "a gain has no derivative")
            inner = self.derivative(atom.argument, axis)
            if atom.function in KINKS:
                total += times(self._through_kink(polynomial.derivative(k), k), inner)
            elif not inner.is_zero():
                y = self.algebra.variables[k]
                outer = -y * y
                if atom.function != "inverse":
                    rule = PRIMITIVES[atom.function].derivative
                    outer = self.convert(rule, {"u": atom.argument, "y": y})
                total += times(times(polynomial.derivative(k), outer), inner)
        return total

    def _through_kink(self, weight: Polynomial, k: int) -> Polynomial:
        """Multiply by the slope of kink k, which jumps. The weight must vanish where it does.

        So a·|a| is differentiable, and so is a·sat(a) − sat(a)²/2.
        """
        atom, value = self.atoms[k - self.count], self.algebra.variables[k]
        a, zero = atom.argument, self.constant(0)
        pairs = [(value, a), (a, value)] if atom.function == "abs" else [(a - value, zero)]
        for factor, times_slope in pairs:
            if (weight % factor).is_zero():
                return times(weight / factor, times_slope)
        raise NotShown("a kink has no derivative")

    def is_zero(self, polynomial: Polynomial) -> bool:
        """Whether the atoms' known relations reduce a polynomial to 0, the last atoms first."""
        groups: dict[str, list[int]] = defaultdict(list)
        for k, atom in enumerate(self.atoms, self.count):
            groups[str(atom.argument)].append(k)
        for group in reversed(groups.values()):
            for k in group:
                polynomial = self.reduced(polynomial, k)
            for k in sorted(group, key=lambda k: self.atoms[k - self.count].order):
                polynomial = self._through_gain(polynomial, k, group)
        return polynomial.is_zero()

    def reduced(self, polynomial: Polynomial, k: int) -> Polynomial:
        """Lower atom k's powers by its square; or for 1/a, multiply by a until it is gone."""
        atom, variable = self.atoms[k - self.count], self.algebra.variables[k]
        if atom.order or not (parts := by_powers(polynomial, k))[1:]:
            return polynomial
        if atom.function == "inverse":
            return self.series(parts[::-1], atom.argument)
        if atom.function == "cos":
            square = 1 - self.call("sin", atom.argument) ** 2
        elif atom.function in ("abs", "sqrt"):
            square = self.power(atom.argument, 2 if atom.function == "abs" else 1)
        else:
            return polynomial
        return self.series(parts[::2], square) + variable * self.series(parts[1::2], square)

    def _through_gain(self, polynomial: Polynomial, k: int, group: Sequence[int]) -> Polynomial:
        """Write atom k through a gain of higher order, of the same function and argument."""
        atom = self.atoms[k - self.count]
        for other in group:
            gain = self.atoms[other - self.count]
            alike = gain.function == atom.function and atom.about in (None, gain.about)
            if alike and gain.about is not None and gain.order > atom.order:
                terms = *gain.taylor[atom.order :], self.algebra.variables[other]
                value = self.series(terms, gain.argument - gain.about)
                return self.series(by_powers(polynomial, k), value)
        return polynomial

    def function(self, polynomial: Polynomial) -> Function:
        """Return a polynomial as a function of the variables alone, which cells can enclose."""
        if not self.room:
            return polynomial
        algebra = Algebra(self.count)
        groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = defaultdict(dict)
        for power, weight in polynomial.terms():
            groups[tuple(map(int, power[self.count :]))][power[: self.count]] = weight
        return algebra.sum(
            algebra.product(
                algebra.ring.from_dict(terms),
                *(self.atom_function(k) for k, n in enumerate(powers) for _ in range(n)),
            )
            for powers, terms in groups.items()
        )

    def atom_function(self, place: int) -> Function:
        """Return the value of `atoms[place]`, as `function` does."""
        if place not in self._functions:
            atom, algebra = self.atoms[place], Algebra(self.count)
            argument = self.function(atom.argument)
            value = _applied(algebra, atom.function, argument)
            if atom.about is not None:
                step = atom.argument - atom.about
                rest = algebra.minus(value, self.function(self.series(atom.taylor, step)))
                quotient = algebra.product(
                    rest, *[Call("inverse", self.function(step))] * atom.order
                )
                value = Remainder(atom.function, argument, atom.about, atom.order, quotient)
            self._functions[place] = value
        return self._functions[place]


class Expansion(Recasting):
    """A recasting in which each function is expanded about where variable `axis`, r ≥ 0, is 0."""

    def __init__(self, count: int, room: int, axis: int, order: int) -> None:
        super().__init__(count, room)
        self.axis, self.order = axis, order

    def call(self, function: str, argument: Polynomial) -> Polynomial:
        start = argument.subs({self.axis: 0})
        if not self.order or start == argument or not start.is_constant():
            return super().call(function, argument)
        if function == "sat":
            return (self.call("abs", argument + 1) - self.call("abs", argument - 1)) / 2
        if function == "abs" and start.is_zero():
            rest = self.leading(argument)
            return argument / rest * super().call("abs", rest)
        about = value_of(start)
        gain = self.gain(function, argument, about, self.order)
        return self.series([*self.taylor(function, about, self.order), gain], argument - about)

    def leading(self, polynomial: Polynomial) -> Polynomial:
        """Divide by the highest power of r that divides every term."""
        lowest = min((power[self.axis] for power in polynomial.monoms()), default=0)
        return polynomial / self.variables[self.axis] ** lowest


def value_of(constant: Polynomial) -> fmpq:
    return constant[(0,) * constant.context().nvars()]


def by_powers(polynomial: Polynomial, k: int) -> list[Polynomial]:
    """Return the coefficients of each power of variable k, from the power 0 up."""
    parts = []
    while not polynomial.is_zero():
        parts.append(polynomial.subs({k: 0}))
        polynomial = (polynomial - parts[-1]) / polynomial.context().gen(k)
    return parts or [polynomial]


def _applied(algebra: Algebra, function: str, argument: Function) -> Function:
    if function == "sat":
        return algebra.convert(tree.Limiter("sat", (tree.Name("u"),)), {"u": argument})
    return tree.Pi() if function == "pi" else Call(function, argument)
