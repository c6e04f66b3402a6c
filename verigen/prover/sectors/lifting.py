"""Writing a condition as quadratic forms, with a signal for each product and each function."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from verigen import expressions as tree
from verigen.checker.arithmetic import functions
from verigen.checker.arithmetic.elementary import DERIVATIVES, constant_value, exact_value, pi
from verigen.checker.arithmetic.functions import Algebra, Function, Polynomial, rational
from verigen.checker.arithmetic.ranges import fraction
from verigen.checker.arithmetic.recasting import PARITY
from verigen.checker.claims import BoundednessClaim, Claim, NotShown, RobustClaim
from verigen.checker.proofs import Entry, Proof
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.theorems import frame_of
from verigen.expressions.functions import by_abs
from verigen.numerics.symbolic import exact

Linear = dict[int, Fraction]
"""Weights on the coordinates, by their signals' numbers. Number 0 is the constant 1."""

Pairs = list[tuple[Linear, Linear]]
_ONE: Linear = {0: Fraction(1)}


@dataclass(frozen=True)
class Lifted:
    """A condition's signals, and each of its parts as a sum of products of two of them."""

    signals: tuple[Entry, ...]
    parts: tuple[tuple[tuple[int, int], ...], ...]


def lift(claim: Claim, hints: Proof, condition: Condition) -> Lifted:
    """V's rate is lifted from the equations as written, which share more than its expansion."""
    certain = condition.without_uncertainties()
    lifter = _Lifter(len(certain.box))
    goal = lifter.rate(claim, hints, condition) if condition.is_rate else lifter.pairs(certain.goal)
    parts = goal, *map(lifter.pairs, certain.side_conditions)
    named = tuple(tuple((lifter.name(a), lifter.name(b)) for a, b in part) for part in parts)
    return Lifted(tuple(lifter.entries), named)


def is_exact_at_the_centre(claim: Claim, hints: Proof) -> bool:
    """Whether each function in V' has a rational value there, so that bounds can be tight."""
    lifter = _Lifter(len(claim.names))
    lifter.rate(claim, hints, Condition("", (), Algebra(1).constant(0)))
    made = (entry for entry in lifter.entries if entry.kind not in ("sum", "product"))
    return all(e.signals and exact_value(e.kind, rational(e.numbers[0])) is not None for e in made)


class _Lifter:
    """Each signal that it makes is zero at the centre, or as near as a short number allows."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self.entries: dict[Entry, int] = {}
        self.names: Mapping[str, Linear] = {}

    def rate(self, claim: Claim, hints: Proof, condition: Condition) -> Pairs:
        """Return ∇V·f, where f has any uncertain terms, weighted by the further variables."""
        frame = frame_of(claim, hints)
        assert frame is not None
        values = *frame.x, *frame.algebra.variables[len(frame.x) :]
        self.names = dict(zip(claim.names, map(self.linear, values)))
        rates, first = [[self.linear(rate)] for rate in claim.equations], len(condition.box) + 1
        if isinstance(claim, RobustClaim):
            for term, row in zip(claim.weights.terms, claim.weights.factor):
                weight = {k: each for k, each in enumerate(row, first) if each}
                for rate, node in zip(rates, term):
                    rate.append(self.times(weight, self.linear(node)))
        elif isinstance(claim, BoundednessClaim) and condition.uncertainties:
            for k, (rate, force) in enumerate(zip(rates, claim.margin.force), first):
                rate.append({k: force})
        return list(zip(map(self.linear, frame.gradient), map(_total, rates)))

    def pairs(self, function: Function) -> Pairs:
        """Return a function as a sum of products, so that its last products need no signals."""
        match function:
            case functions.Sum(terms):
                return [pair for term in terms for pair in self.pairs(term)]
            case functions.Product((Polynomial() as factor, inner)) if factor.is_constant():
                scale = self.linear(factor).get(0, Fraction(0))
                return [(_scaled(scale, a), b) for a, b in self.pairs(inner)]
            case functions.Product((*others, last)):
                return [(self._product(map(self.linear, others)), self.linear(last))]
            case Polynomial():
                groups: dict[tuple[int, ...], list[Linear]] = {}
                for factors, weight in _monomials(function):
                    half = (len(factors) + 1) // 2
                    rest = _scaled(weight, self._monomial(factors[half:]))
                    groups.setdefault(factors[:half], []).append(rest)
                return [(self._monomial(first), _total(rest)) for first, rest in groups.items()]
        return [(_ONE, self.linear(function))]

    def linear(self, part: Function | tree.Node) -> Linear:
        match part:
            case Polynomial():
                return _total(_scaled(w, self._monomial(each)) for each, w in _monomials(part))
            case tree.Number(value):
                return _scaled(value, _ONE)
            case tree.Name(name):
                return self.names[name]
            case tree.Pi():
                value = exact(float(pi()[0]))
                return {0: value, self._signal(Entry("pi", (), (value,))): Fraction(1)}
            case tree.Negation(operand):
                return _scaled(Fraction(-1), self.linear(operand))
            case tree.Sum(terms) | functions.Sum(terms):
                return _total(map(self.linear, terms))
            case tree.Product(factors) | functions.Product(factors):
                return self._product(map(self.linear, factors))
            case tree.Power(base, exponent):
                return self._power(self.linear(base), exponent)
            case tree.Call(function, argument) | functions.Call(function, argument):
                return self._call(function, self.linear(argument))
            case tree.Limiter():
                return self._limited(part)
        raise NotShown("sector bounds do not apply to a Taylor remainder")

    def name(self, form: Linear) -> int:
        """Return the number of a signal that equals a sum."""
        if list(form.values()) == [1]:
            return next(iter(form))
        signals = tuple(sorted(form))
        return self._signal(Entry("sum", signals, tuple(form[k] for k in signals)))

    def times(self, left: Linear, right: Linear) -> Linear:
        (a, p), (b, q) = _split(left), _split(right)
        terms = [_scaled(a * b, _ONE), _scaled(a, q), _scaled(b, p)]
        if p and q:
            (first_scale, first), (second_scale, second) = self._unit(p), self._unit(q)
            product = self._signal(Entry("product", tuple(sorted((first, second)))))
            terms.append({product: first_scale * second_scale})
        return _total(terms)

    def _signal(self, entry: Entry) -> int:
        return self.entries.setdefault(entry, 1 + self.variables + len(self.entries))

    def _unit(self, form: Linear) -> tuple[Fraction, int]:
        """Return a scale and a signal, which all multiples of the form share."""
        scale = max((form[k] for k in sorted(form)), key=abs)
        return scale, self.name(_scaled(1 / scale, form))

    def _product(self, factors: Iterable[Linear]) -> Linear:
        """The factors are put in one order, so that equal products share their signals."""
        return reduce(self.times, sorted(factors, key=lambda form: sorted(form.keys() - {0})), _ONE)

    def _monomial(self, factors: Sequence[int]) -> Linear:
        return self._product({k: Fraction(1)} for k in factors)

    def _power(self, base: Linear, exponent: Fraction) -> Linear:
        if exponent.denominator != 1:
            return self._call("exp", _scaled(exponent, self._call("log", base)))
        if exponent < 0 and base.keys() == {0}:
            return {0: base[0] ** int(exponent)}
        return self._product(
            [self._call("inverse", base) if exponent < 0 else base] * abs(int(exponent))
        )

    def _limited(self, limiter: tree.Limiter) -> Linear:
        """A saturation between two numbers is one signal, with its limits scaled to ±1."""
        x, *limits = map(self.linear, limiter.arguments)
        if limiter.function == "sat" and all(limit.keys() <= {0} for limit in limits):
            low, high = (_split(limit)[0] for limit in limits or ({0: Fraction(-1)}, _ONE))
            if low < high:
                middle, half = (low + high) / 2, (high - low) / 2
                inner = self._call("sat", _scaled(1 / half, _total([x, {0: -middle}])))
                return _total([{0: middle}, _scaled(half, inner)])
        return self.linear(by_abs(limiter))

    def _call(self, function: str, argument: Linear) -> Linear:
        about, rest = _split(argument)
        value = exact_value(function, rational(about))
        if value is not None and not rest:
            return _scaled(fraction(value), _ONE)
        if value is None and function not in DERIVATIVES:
            raise NotShown("sector bounds do not apply to the slope of a kink")
        scale, unit = self._unit(rest) if rest else (Fraction(1), self.name({}))
        if scale < 0 and function in PARITY and function != "sat":  # written by abs, it is not odd
            mirrored = self._call(function, _scaled(Fraction(-1), argument))
            return _scaled(Fraction(PARITY[function]), mirrored)
        at = rational(about)
        offset = (
            exact(float(constant_value(function, at, at)[0])) if value is None else fraction(value)
        )
        step = unit if scale == 1 else self._signal(Entry("sum", (unit,), (scale,)))
        return _total(
            [{0: offset}, {self._signal(Entry(function, (step,), (about, offset))): Fraction(1)}]
        )


def _monomials(polynomial: Polynomial) -> list[tuple[tuple[int, ...], Fraction]]:
    """List each term's variables, by their signals' numbers and with repeats, and its weight."""
    return [
        (tuple(k for k, power in enumerate(powers, 1) for _ in range(power)), fraction(weight))
        for powers, weight in polynomial.terms()
    ]


def _split(form: Linear) -> tuple[Fraction, Linear]:
    return form.get(0, Fraction(0)), {k: weight for k, weight in form.items() if k}


def _scaled(scale: Fraction, form: Linear) -> Linear:
    return {k: scale * weight for k, weight in form.items() if scale}


def _total(forms: Iterable[Linear]) -> Linear:
    total: Linear = {}
    for form in forms:
        for k, weight in form.items():
            total[k] = total.get(k, 0) + weight
    return {k: weight for k, weight in total.items() if weight}
