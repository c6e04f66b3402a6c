"""A second checker for verigen's polynomial claims: python second_checker.py proof.json

It needs only the standard library, shares no code with verigen, and computes in integers and
fractions. The manual's pages certificates.md and rules.md give the format and the theorems.
Exit status: 0 all proved; 1 a claim is not proved; 2 malformed; 3 a claim is not polynomial.
"""

from __future__ import annotations

import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import product
from keyword import iskeyword
from math import comb, inf, isqrt, lcm, prod
from typing import Any, NamedTuple

PROVED, NOT_PROVED, MALFORMED, NOT_POLYNOMIAL = range(4)
MOST_POWER = 100  # as in verigen; x^(10^9) would fill the memory
DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?0*[0-9]{1,4})?"
FUNCTIONS = ("sin", "cos", "exp", "log", "tanh", "sqrt", "abs", "ln", "Abs")
# These may name states too.
ALSO_CALLED = ("cosh", "tan", "atan", "arctan", "min", "max", "Min", "Max", "sat")
PI = ("pi", "π")
SPELLINGS = {"**": "^", "−": "-", "·": "*", "×": "*"}
ON_THE_CUBE = ("V < level on the core", "the core contracts")  # these have n more variables
FAR = 1024  # where a tail begins, on which a term of V may be shown to rise

# Each kind of claim: the keys that it needs, those that it may have, and the rules that prove it.
REGION, LOCATED = "lyapunov level box", "avoid contains equilibrium_box"
BY_PLACE = {
    "claim": (REGION, LOCATED, "ABCLQ"),
    "robust_claim": (f"{REGION} weights", LOCATED, "BQ"),
    "robust_bounded_claim": (f"{REGION} weights start band band_box", "avoid contains", "W"),
    "margin_claim": (f"{REGION} margin", "avoid contains disturbances", "M"),
    "short_claim": (REGION, LOCATED, "ABCLQ"),
}
BY_NAME = {
    "stable": (REGION, LOCATED, "S"),
    "exponentially-stable": (f"{REGION} decay", LOCATED, "DK"),
    "globally-asymptotically-stable": ("lyapunov equilibrium_box", "", "G"),
    "globally-exponentially-stable": ("lyapunov equilibrium_box decay", "", "D"),
    "unstable": ("equilibrium_box", "", "IU"),
    "ultimately-bounded": BY_PLACE["margin_claim"],
}
HINTS = "order inward gains identities bounds chetaev mode family"
SINCE_VERSION = {"equilibrium_box": 2} | dict.fromkeys(
    f"short_claim robust_bounded_claim kind parameters disturbances contains {HINTS}".split(), 3
)
# How many signals and numbers each kind of signal or bound has. A sum has as many of each.
SIGNALS = {"product": (2, 0), "pi": (0, 1)} | dict.fromkeys(
    (*FUNCTIONS[:7], *ALSO_CALLED[:3], "sat", "inverse"), (1, 2)
)
BOUNDS = {"range": (1, 2), "gain": (2, 3), "equal": (2, 1), "sector": (1, 4)}
BOUNDS |= dict.fromkeys(("strip", "above", "below"), (1, 5))
Box = list[list[Any]]  # or a matrix; a box's ends are fractions, or ±inf
Table = dict[tuple[int, ...], int]  # a polynomial, as each variable's exponent → coefficient


class NotProved(Exception):
    """The proof has a gap."""


def need(holds: object, gap: str) -> None:
    if not holds:
        raise NotProved(gap)


def expect(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


class Poly:
    """A polynomial. A monomial lists its variables in order: x₀²·x₁ is (0, 0, 1), and 1 is ()."""

    parts: Sequence[Poly] = ()  # if it was written as the product of these
    root: Poly | None = None  # if it was written as an even power of this

    def __init__(self, terms: Iterable[tuple[tuple[int, ...], Any]] = ()) -> None:
        sums: dict[tuple[int, ...], Any] = {}
        for monomial, k in terms:
            sums[monomial] = sums.get(monomial, 0) + k
        self.terms = {monomial: k for monomial, k in sums.items() if k}

    def __add__(self, other: Any) -> Poly:
        return total([self, other])

    def __neg__(self) -> Poly:
        return self * -1

    def __sub__(self, other: Any) -> Poly:
        return self + other * -1

    def __mul__(self, other: Any) -> Poly:
        pairs = product(self.terms.items(), total([other]).terms.items())
        return Poly((tuple(sorted(a + b)), j * k) for (a, j), (b, k) in pairs)

    def __pow__(self, power: int) -> Poly:
        return prod([self] * power, start=total([1]))

    def slope(self, i: int) -> Poly:
        places = ((m, k, j) for m, k in self.terms.items() for j in range(len(m)) if m[j] == i)
        return Poly((m[:j] + m[j + 1 :], k) for m, k, j in places)

    def at(self, values: Sequence[Any]) -> Poly:
        """Put a number or a polynomial in place of each variable, by Horner's rule."""
        terms, firsts = self.terms.items(), {m[0] for m in self.terms if m}
        rests = {i: Poly((m[1:], k) for m, k in terms if m[:1] == (i,)) for i in firsts}
        return total(rests[i].at(values) * values[i] for i in rests) + self.constant()

    def constant(self) -> Fraction:
        return Fraction(self.terms.get((), 0))

    def factors(self) -> list[Poly]:
        return [factor for part in self.parts for factor in part.factors()] or [self]

    def degree(self, i: int) -> int:
        return max((m.count(i) for m in self.terms), default=0)

    def over(self, i: int, power: int) -> Poly:
        """Divide by a power of variable i, and drop the terms that it does not divide."""
        cuts = {m: sum(j < i for j in m) for m in self.terms if m.count(i) >= power}
        return Poly((m[:cut] + m[cut + power :], self.terms[m]) for m, cut in cuts.items())

    def reduced(self, i: int) -> Poly:
        """Divide by the highest power of variable i that divides every term."""
        return self.over(i, min((m.count(i) for m in self.terms), default=0))

    def is_multiple(self, other: Poly) -> bool:
        """Whether it is a constant times the other, and neither is zero."""
        ratios = {Fraction(k) / other.terms.get(m, 1) for m, k in self.terms.items()}
        return len(ratios) == 1 and self.terms.keys() == other.terms.keys()

    def least(self, box: Box) -> Any:
        """A lower bound on a box, term by term. It may be −inf."""
        lows = []
        for monomial, k in self.terms.items():
            ends = [k]
            for i, power in Counter(monomial).items():
                low, high = box[i]
                values = low**power, high**power, min(max(low, 0), high) ** power
                products = [times(a, b) for a in ends for b in values]
                ends = [min(products), max(products)]
            lows.append(ends[0])
        return -inf if -inf in lows else sum(lows)

    def ball(self, box: Box) -> tuple[Fraction, Fraction]:
        """A middle and a radius that hold its values on a box."""
        mapped = self.at(from_cube(box))
        return mapped.constant(), Fraction(sum(abs(k) for m, k in mapped.terms.items() if m))


def times(a: Any, b: Any) -> Any:
    """The product of two ends of intervals, with 0·inf = 0, and no rounding."""
    if inf not in (abs(a), abs(b)):
        return a * b
    return 0 if 0 in (a, b) else inf if (a > 0) == (b > 0) else -inf


def total(parts: Iterable[Any]) -> Poly:
    """The sum of polynomials and numbers."""
    return Poly(t for p in parts for t in (p.terms.items() if isinstance(p, Poly) else [((), p)]))


def dot(left: Iterable[Any], right: Iterable[Any]) -> Poly:
    return total(total([a]) * b for a, b in zip(left, right, strict=True))


def variables(count: int) -> list[Poly]:
    return [Poly([((i,), 1)]) for i in range(count)]


def from_cube(box: Box) -> list[Poly]:
    """The map from [−1, 1] in each variable onto a box."""
    sides = zip(variables(len(box)), box)
    return [(t * (high - low) + low + high) * Fraction(1, 2) for t, (low, high) in sides]


class Reader:
    """Reads expressions by recursive descent, and notes whether all were polynomials."""

    def __init__(self) -> None:
        self.polynomial = True
        self.names: list[str] = []

    def read(self, text: Any, names: list[str]) -> Poly:
        expect(type(text) is str, f"{text!r:.60} is no expression")
        words = re.findall(rf"{DECIMAL}|\w+|\*\*|\S", text)
        self.names, self.words = names, ["", *(SPELLINGS.get(w, w) for w in reversed(words))]
        value = self.sum()
        expect(self.words == [""], f"unexpected {self.words[-1]!r} in {text!r:.60}")
        return value

    def read_all(self, texts: Any, names: list[str]) -> list[Poly]:
        return [self.read(text, names) for text in each(texts)]

    def take(self, *signs: str) -> str:
        return self.words.pop() if self.words[-1] in signs else ""

    def sum(self) -> Poly:
        terms = [self.product()]
        while self.words[-1] in ("+", "-"):
            terms.append(self.product())  # which takes the sign
        return total(terms) if terms[1:] else terms[0]

    def product(self) -> Poly:
        parts = [self.factor()]
        while sign := self.take("*", "/"):
            parts.append(self.factor() if sign == "*" else self.power(self.factor(), Fraction(-1)))
        value = prod(parts, start=total([1]))
        value.parts = parts
        return value

    def factor(self) -> Poly:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        value = self.atom()
        if self.take("^"):
            reader = Reader()  # in which every name is unknown
            reader.words = self.words
            exponent = reader.factor().constant()
            expect(reader.polynomial, "an exponent must be a rational number")
            base, value = value, self.power(value, exponent)
            value.root = base if exponent > 0 and exponent % 2 == 0 else None
        return -value if negative else value

    def power(self, base: Poly, exponent: Fraction) -> Poly:
        degree = max((m.count(i) for m in base.terms for i in m), default=1)
        expect(abs(exponent) * degree <= MOST_POWER, f"a power is above {MOST_POWER}")
        if exponent < 0 and list(base.terms) == [()]:
            base, exponent = total([1 / base.constant()]), -exponent
        self.polynomial &= exponent >= 0 and exponent.denominator == 1
        return base ** int(abs(exponent))

    def atom(self) -> Poly:
        word = self.words.pop()
        called = word in FUNCTIONS + ALSO_CALLED and self.take("(")
        if called or word in PI:
            self.polynomial = False  # so the value that is returned will not be used
            while called:
                self.sum()
                called = self.take(",")
            expect(word in PI or self.take(")"), "a bracket is not closed")
            return total([1])
        if word in self.names:
            return variables(len(self.names))[self.names.index(word)]
        if re.fullmatch(DECIMAL, word):
            return total([Fraction(word)])
        expect(word == "(", f"unexpected {word or 'end'!r} in an expression")
        value = self.sum()
        expect(self.take(")"), "a bracket is not closed")
        return value


def record(value: Any, required: str, optional: str = "") -> Any:
    keys = set(required.split())
    known = type(value) is dict and keys <= set(value) <= keys | set(optional.split())
    expect(known, f"{value!r:.60} must have the keys {required} [{optional}], and no others")
    return value


def entries(value: Any) -> list[tuple[str, Any]]:
    expect(type(value) is dict, f"{value!r:.60} is no object")
    return list(value.items())


def each(values: Any, length: int | None = None) -> list[Any]:
    fits = type(values) is list and length in (None, len(values))
    expect(fits, f"{values!r:.60} is no list, or has the wrong length")
    return values


def integers(values: Any, low: float, high: float, length: int | None = None) -> list[int]:
    fit = [type(v) is int and low <= v <= high for v in each(values, length)]
    expect(fit and all(fit), f"{values!r:.60} must be integers from {low} to {high}")
    return values


def numbers(value: Any, *shape: int) -> Any:
    """An exact number, or nested lists of them with this shape."""
    if shape:
        return [numbers(item, *shape[1:]) for item in each(value, shape[0])]
    form = rf"[-+]?(?:{DECIMAL}|[0-9]+/0*[1-9][0-9]*)"
    expect(type(value) is str and re.fullmatch(form, value.strip()), f"{value!r:.60} is no number")
    return Fraction(value)


class Squares(NamedTuple):
    """Each sum, multiplied out, with its constraint's number and the lengths of its monomials."""

    sums: list[tuple[Poly, int | None, set[int]]]
    coordinates: Box


class Sectors(NamedTuple):
    """Each signal and each bound is its kind, its signals and its numbers."""

    signals: list[tuple[str, list[int], list[Fraction]]]
    parts: list[list[list[int]]]
    bounds: list[tuple[str, list[int], list[Fraction]]]
    tree: str


def read_step(step: Any, n: int, reader: Reader) -> str | Squares | Sectors:
    """The step for a condition in n variables, besides any ξ."""
    if type(step) is str:
        return step
    if type(step) is not dict:
        return Squares([read_squares(item, n, n) for item in each(step)], [])
    if "coordinates" in step:
        (size,) = integers([len(each(record(step, "coordinates sums")["coordinates"]))], 1, n)
        sums = [read_squares(item, n, inf) for item in each(step["sums"])]
        return Squares(sums, numbers(step["coordinates"], size, size))
    expect(type(record(step, "signals parts bounds tree")["tree"]) is str, "a tree is no text")
    signals = [read_entry(text, SIGNALS) for text in each(step["signals"])]
    reader.polynomial &= all(kind in ("sum", "product") for kind, _, _ in signals)
    parts = [[integers(pair, 0, inf, 2) for pair in each(part)] for part in each(step["parts"])]
    return Sectors(
        signals, parts, [read_entry(b, BOUNDS) for b in each(step["bounds"])], step["tree"]
    )


def read_entry(text: Any, kinds: dict[str, tuple[int, int]]) -> Any:
    found = type(text) is str and re.fullmatch(r"(\w+)\(([0-9]+(?:, *[0-9]+)*)?\)(.*)", text)
    kind, listed, rest = found.groups("") if found else ("", "", "")
    signals, values = [int(s) for s in listed.split(",") if s], [numbers(v) for v in rest.split()]
    sizes = (len(values),) * 2 if kind == "sum" and kinds is SIGNALS else kinds.get(kind)
    expect((len(signals), len(values)) == sizes, f"{text!r:.60} is no signal or bound here")
    return kind, signals, values


def read_squares(item: Any, shortest: int, longest: float) -> tuple[Poly, int | None, set[int]]:
    record(item, "monomials rows denominator", "times")
    exponents = [integers(monomial, 0, MOST_POWER) for monomial in each(item["monomials"])]
    lengths = set(integers([len(m) for m in exponents], shortest, longest))
    basis = [tuple(i for i, power in enumerate(m) for _ in range(power)) for m in exponents]
    rows = [integers(row, -inf, inf) for row in each(item["rows"])]
    expect(len(set(map(tuple, exponents))) == len(basis), "a monomial is listed twice")
    expect(rows and max(len(rows), *map(len, rows)) <= len(basis), "the rows have the wrong shape")
    integers([item.get("times", 0)], 0, inf)
    scale = Fraction(1, *integers([item["denominator"]], 1, inf)) ** 2
    return total(Poly(zip(basis, row)) ** 2 for row in rows) * scale, item.get("times"), lengths


def check_names(names: list[Any], *, keywords: bool = False) -> None:
    fit = {
        s for s in names if type(s) is str and s.isidentifier() and (keywords or not iskeyword(s))
    }
    expect(len(fit - {*PI, *FUNCTIONS}) == len(names) > 0, f"{names!r:.60} are no distinct names")


class Claim:
    """A claim, in the notation of the manual. `ranges` are the parameters' and disturbances'."""

    def __init__(self, claim: Any, place: str) -> None:
        required, optional, self.rules = BY_PLACE[place]
        if place == "claim" and "kind" in claim:
            expect(claim["kind"] in list(BY_NAME), "the kind of claim is unknown")
            required, optional, self.rules = BY_NAME[claim["kind"]]
            required += " kind"
        record(claim, f"states equations {required}", f"parameters {optional}")
        self.states = states = each(claim["states"])
        varying = entries(claim.get("parameters", {})) + entries(claim.get("disturbances", {}))
        self.names = names = states + [name for name, _ in varying]
        check_names(states)
        check_names(names, keywords=True)
        n, self.reader = len(states), Reader()
        self.ranges: Box = [numbers(ends, 2) for _, ends in varying]
        self.f, self.is_region = self.field(claim["equations"], names), "box" in claim
        self.V = self.reader.read(claim.get("lyapunov", "0"), states if self.is_region else names)
        self.c = numbers(claim.get("level", "0"))
        self.box = numbers(claim["box"], n, 2) if self.is_region else []
        located = "equilibrium_box" in claim
        self.equilibrium_box = numbers(claim["equilibrium_box"], n, 2) if located else []
        self.avoid = self.reader.read_all(claim.get("avoid", []), states)
        self.contains: list[Poly] = []  # β − p
        if "contains" in claim:
            inner = record(claim["contains"], "shape level")
            self.contains = [-self.reader.read(inner["shape"], states) + numbers(inner["level"])]
        self.g: list[list[Poly]] = []
        if "weights" in claim:
            weights = record(claim["weights"], "terms factor")
            terms = [self.field(term, states) for term in each(weights["terms"])]
            expect(terms, "the weights have no terms")
            columns = zip(*numbers(weights["factor"], len(terms), len(terms)))
            self.g = [[dot(column, rates) for rates in zip(*terms)] for column in columns]
        if "margin" in claim:
            margin = record(claim["margin"], "force band band_box")
            self.force, self.c0 = numbers(margin["force"], n), numbers(margin["band"])
            self.band_box = numbers(margin["band_box"], n, 2)
        if "start" in claim:
            self.start, self.c0 = numbers(claim["start"]), numbers(claim["band"])
            self.band_box = numbers(claim["band_box"], n, 2)
        if "decay" in claim:
            decay = record(claim["decay"], "rate overshoot")
            self.rate, self.overshoot = numbers(decay["rate"]), numbers(decay["overshoot"])

    def field(self, rates: Any, names: list[str]) -> list[Poly]:
        record(rates, " ".join(self.states))
        return [self.reader.read(rates[state], names) for state in self.states]


class Proof:
    """The hints and the steps. An identity is a list of deductions; the first has only terms."""

    def __init__(self, proof: Any, claim: Claim) -> None:
        n, reader, names = len(claim.states), claim.reader, list(claim.names)
        self.rule = record(proof, "rule centre steps", f"powers core rate {HINTS}")["rule"]
        expect(type(self.rule) is str, "the rule is no text")
        self.x0, self.rate = numbers(proof["centre"], n), numbers(proof.get("rate", "0"))
        self.powers = integers(proof["powers"], 1, 8, n) if "powers" in proof else []
        self.S = numbers(proof["core"], n, n) if "core" in proof else []
        self.bounds = numbers(proof.get("bounds", ["0", "0"]), 2)
        integers([proof.get("order", 1)], 1, 16)
        self.inward = each(proof.get("inward", []))
        faces = [f"{end} {state}" for state in claim.states for end in ("low", "high")]
        expect(all(face in faces for face in self.inward), "an inward face is unknown")
        for gain in each(proof.get("gains", [])):  # no polynomial, so only its name matters here
            names.append(record(gain, "name function argument about order")["name"])
            reader.polynomial = False
        self.identities, keys = {}, "times_zeros times_rates terms"
        for name, identity in entries(proof.get("identities", {})):
            record(identity, "terms deductions")
            first = {"times_zeros": [], "times_rates": [], "terms": identity["terms"]}
            self.identities[name] = [
                [reader.read_all(record(step, keys)[key], names) for key in keys.split()]
                for step in (first, *each(identity["deductions"]))
            ]
        self.curve, self.mode = [], []
        if "chetaev" in proof:
            hint = record(proof["chetaev"], "function box curve")
            self.W, self.box = (
                reader.read(hint["function"], claim.states),
                numbers(hint["box"], n, 2),
            )
            self.curve = [numbers(row, n) for row in each(hint["curve"])]
            integers([len(self.curve)], 1, 16)
        if "mode" in proof:
            shapes = {
                "radius": [n],
                "newton": [n, n],
                "growth": [],
                "form": [n, n],
                "direction": [n],
            }
            hint = record(proof["mode"], " ".join(shapes))
            self.mode = [numbers(hint[key], *shape) for key, shape in shapes.items()]
        self.corrections: list[Poly] = []
        if "family" in proof:
            hint = record(proof["family"], "corrections balance inner low high")
            self.corrections = reader.read_all(hint["corrections"], claim.states)
            self.balance = numbers(hint["balance"], n)
            self.levels = [numbers(hint[key]) for key in ("inner", "low", "high")]
        self.steps = {
            name: read_step(step, len(claim.names) + n * name.startswith(ON_THE_CUBE), reader)
            for name, step in entries(proof["steps"])
        }


class Condition(NamedTuple):
    """At each point of the box, goal + ‖uncertainties‖ < 0, or a side condition is negative."""

    name: str
    box: Box
    goal: Poly
    side_conditions: Sequence[Poly] = ()
    uncertainties: Sequence[Poly] = ()
    one_norm: bool = False
    except_at_zero: int = 0  # if not 0, it need not hold where this many first variables are zero

    def with_xi(self) -> Condition:
        """The same condition, with a further variable ξ to weigh each uncertainty."""
        xi = variables(len(self.box) + len(self.uncertainties))[len(self.box) :]
        box, ball = self.box + [[Fraction(-1), Fraction(1)]] * len(xi), -dot(xi, xi) + 1
        sides = [*self.side_conditions, *([ball] if xi and not self.one_norm else [])]
        goal = self.goal + dot(xi, self.uncertainties)
        return self._replace(box=box, goal=goal, side_conditions=sides, uncertainties=())


def replaced(items: Sequence[Any], i: int, item: Any) -> list[Any]:
    return [*items[:i], item, *items[i + 1 :]]


class Signs:
    """The ways to show a sign on R. The variables are z, with x = x₀ + h·z, and then the ranges."""

    def __init__(self, claim: Claim, proof: Proof) -> None:
        self.claim, self.proof, self.n, x0 = claim, proof, len(claim.states), proof.x0
        is_chetaev = proof.rule == "U" and proof.curve
        V, B = (-proof.W, proof.box) if is_chetaev else (claim.V, claim.box)
        inside = all(low <= v <= high and low < high for v, (low, high) in zip(x0, B))
        need(inside, "the centre is not inside the box")
        self.is_global, self.z = not B, variables(len(claim.names))
        self.h = [(high - low) / 2 for low, high in B] or [Fraction(1)] * self.n
        self.offsets = [z * h for z, h in zip(self.z, self.h)]
        self.x = [offset + v for offset, v in zip(self.offsets, x0)] + self.z[self.n :]
        self.box = (self.scaled(B) or [[-inf, inf]] * self.n) + claim.ranges
        self.centre = [[Fraction(0)] * 2] * self.n + claim.ranges
        self.faces = [
            (i, k, f"{end} {state}")
            for i, state in enumerate(claim.states)
            for k, end in enumerate(("low", "high"))
        ]
        self.V, self.f = V.at(self.x), [rate.at(self.x) for rate in claim.f]
        self.room, self.height = -self.V + claim.c, self.V - V.at(x0 + self.z[self.n :])
        self.fall = -self.rate(self.V, self.f)
        self.positive: list[Any] = []  # the factors that have a condition

    def scaled(self, box: Box) -> Box:
        return [[(end - v) / h for end in side] for side, v, h in zip(box, self.proof.x0, self.h)]

    def rate(self, function: Poly, field: list[Poly]) -> Poly:
        return dot((function.slope(i) * (1 / h) for i, h in enumerate(self.h)), field)

    def show(self, *parts: Any, **options: Any) -> None:
        """Check the step for one condition."""
        condition = Condition(*parts, **options)
        need(condition.name in self.proof.steps, f'there is no step for "{condition.name}"')
        step = self.proof.steps[condition.name]
        need(shows(condition, step), f'the step for "{condition.name}" does not show it')

    def by_scaling(self, name: str, function: Poly) -> None:
        """Show that function > 0 on R without the centre."""
        need(self.proof.powers and not self.is_global, f'"{name}" needs powers and a box')
        for i, k, face in self.faces:
            if self.box[i][k]:
                ends, powers = replaced(self.z, i, self.box[i][k]), self.proof.powers
                rays = [self.z[i] ** w * u for w, u in zip(powers, ends)] + self.z[self.n :]
                goal, room = (p.at(rays).reduced(i) for p in (-function, self.room))
                cone = replaced(self.box, i, [Fraction(0), Fraction(1)])
                self.show(f"{name} towards the {face} face", cone, goal, [room])

    def by_identity(self, name: str, function: Poly) -> list[Poly]:
        """Show that function ≥ 0 on R, and return what vanishes while it does."""
        need(name in self.proof.identities, f'"{name}" needs an identity')
        zeros: list[Poly] = []
        for times_zeros, times_rates, terms in self.proof.identities[name]:
            need(self.proof.rule in "LGU" or not times_rates, f'"{name}" may not use rates')
            pairs = [
                *zip(times_zeros, zeros),
                *zip(times_rates, (self.rate(h, self.f) for h in zeros)),
            ]
            known = function + total(multiplier.at(self.x) * h for multiplier, h in pairs)
            need(not (known - total(terms).at(self.x)).terms, f'an identity of "{name}" is false')
            zeros += [prod(map(self.zero_of, term.factors()), start=total([1])) for term in terms]
            function = Poly()  # a deduction starts from the zeros alone
        return zeros

    def zero_of(self, factor: Poly) -> Poly:
        """Show that a factor is not negative on R. Return what vanishes with it, or else 1."""
        if factor.root:
            return factor.root.at(self.x)
        value = factor.at(self.x)
        least = value.least(self.box)
        if least > 0 or value.terms in self.positive:
            return total([1])
        if least == 0 and (self.is_global or value.least(self.centre) <= 0):
            return value
        need(not self.is_global, "a factor is not shown to keep its sign everywhere")
        self.positive.append(value.terms)
        self.show(f"factor {len(self.positive)} is positive", self.box, -value, [self.room])
        return total([1])

    def not_negative(self, name: str, function: Poly) -> list[Poly]:
        """Show a sign in either way. A scaling leaves only the centre, where each zᵢ vanishes."""
        if name in self.proof.identities:
            return self.by_identity(name, function)
        self.by_scaling(name, function)
        return self.z

    def pin_the_centre(self, zeros: list[Poly]) -> bool:
        return all(any(zero.is_multiple(z) for zero in zeros) for z in self.z[: self.n])

    def radially_unbounded(self) -> None:
        """V is a sum of terms that are bounded below, and that bound one state after another."""
        need("V is unbounded" in self.proof.identities, '"V is unbounded" needs an identity')
        written = self.proof.identities["V is unbounded"][0][2]
        terms, free = [term.at(self.x) for term in written], set(range(self.n))
        need(not (total(terms) - self.V).terms, 'the identity of "V is unbounded" is false')
        for text, term in zip(written, terms):
            signed = all(p.root or p.at(self.x).least(self.box) >= 0 for p in text.factors())
            bounded = signed or term.least(self.box) > -inf or self.bounded_by(term, free)
            need(bounded, "a term of V may be unbounded below")
        while found := {i for term in terms for i in self.bounded_by(term, free)}:
            free -= found
        need(not free, "V is not shown to be radially unbounded")

    def bounded_by(self, term: Poly, free: set[int]) -> list[int]:
        """The one free state that a term names, if the term grows with it both ways."""
        named = [i for i in free if term.degree(i)]
        if len(named) != 1:
            return []
        i, degree = named[0], term.degree(named[0])
        for way, tail in (1, [FAR, inf]), (-1, [-inf, -FAR]):
            leading, slope = term.over(i, degree) * way**degree, term.slope(i) * way
            if max(leading.least(self.box), slope.least(replaced(self.box, i, tail))) <= 0:
                return []
        return named


class Rules(Signs):
    """Each method checks the conditions of one theorem, or a part that several share."""

    def check(self) -> None:
        claim, proof = self.claim, self.proof
        need(
            proof.rule in list(claim.rules),
            f"rule {proof.rule!r} does not prove this kind of claim",
        )
        need(all(low <= high for low, high in claim.ranges), "a range is empty")
        self.locate([0] * self.n)
        need(claim.equilibrium_box or not proof.inward, "the equilibrium's box is missing")
        if claim.is_region:
            self.region()
        {
            "A": self.lyapunov,
            "B": self.contraction,
            "C": self.sums_of_squares,
            "D": self.decay,
            "G": self.global_lasalle,
            "I": self.growing_mode,
            "K": self.contracting_region,
            "L": self.lasalle,
            "M": self.ultimate_bound,
            "Q": self.contraction if proof.S else self.sums_of_squares,
            "S": self.stability,
            "U": self.chetaev,
            "W": self.robust_bound,
        }[proof.rule]()

    def locate(self, radii: Sequence[Any]) -> None:
        sides = zip(self.proof.x0, radii, self.claim.equilibrium_box)
        fits = all(low <= v - r and v + r <= high for v, r, (low, high) in sides)
        need(fits, "the equilibrium is not shown to be in its box")

    def at_rest(self) -> None:
        need(not any(any(f.ball(self.centre)) for f in self.f), "the centre is no equilibrium")

    def region(self) -> None:
        claim = self.claim
        need(self.room.constant() > 0, "V at the centre is not below the level")
        for i, k, face in self.faces:
            if face in self.proof.inward:  # under rules M and W, there is no equilibrium's box
                inwards = claim.f[i].at(replaced(self.z, i, claim.box[i][k])) * (1, -1)[k]
                enters = inwards.least(claim.box + claim.ranges) >= 0 and not claim.g
                need(enters, f"the flow may leave by the {face} face")
            else:
                need(self.box[i][k], "the centre is not inside the box")
                side = replaced(self.box, i, [self.box[i][k]] * 2)
                self.show(f"V > level on the {face} face", side, self.room)
        for number, g in enumerate(claim.avoid, 1):
            self.show(f"set {number} is avoided", self.box, g.at(self.x), [self.room])
        for beyond in claim.contains:
            self.show("the region holds the shape", self.box, -self.room, [beyond.at(self.x)])

    def core_size(self) -> Poly:
        """|S⁻¹(x − x₀)|²."""
        need(self.proof.S, "the rule needs a core")
        return total(dot(row, self.offsets) ** 2 for row in inverted(self.proof.S))

    def core(self, open_faces: Sequence[str], *, in_region: bool, descent: bool = False) -> None:
        """Show that {x₀ + S·z : |z| ≤ 1} is a core, for the claim's fields or else for −∇V."""
        claim, n, S, x0, rate = self.claim, self.n, self.proof.S, self.proof.x0, self.proof.rate
        t = variables(n + len(claim.names))
        z, u, inverse = t[:n], t[n : 2 * n], inverted(S)
        x = [dot(row, z) + v for row, v in zip(S, x0)] + t[2 * n :]
        V, centre = claim.V.at(x), self.centre[:n] + self.centre
        F, *G = ([dot(row, field).at(x) for row in inverse] for field in [claim.f, *claim.g])
        F = [-V.slope(i) for i in range(n)] if descent else F
        a, *b = (sum((abs(m) + r) ** 2 for m, r in (p.ball(centre) for p in g)) for g in [F, *G])
        need(compare_roots(a, sum(b), rate) < 0, "the drift at the centre is not below the rate")
        for i, k, face in self.faces:
            square = sum(entry**2 for entry in S[i])
            fits = face in open_faces or square < (claim.box[i][k] - x0[i]) ** 2
            need(fits, "the core is not inside the box")
            if claim.equilibrium_box:
                reach = rate * abs(claim.equilibrium_box[i][k] - x0[i])
                fits = compare_roots(square * a, square * sum(b), reach) <= 0
                need(fits, "the equilibrium's box is too small")
        cube, ball = [[Fraction(-1), Fraction(1)]] * (2 * n) + claim.ranges, -dot(z, z) + 1
        if in_region:
            self.show("V < level on the core", cube, V - claim.c, [ball])
        if self.proof.rule == "Q":
            need(self.small_core_contracts(inverse), "the core is not shown to contract")
            return
        DF, *DG = (dot(u, [dot(u, map(p.slope, range(n))) for p in field]) for field in [F, *G])
        for i in range(n):
            side, goal = replaced(cube, n + i, [Fraction(1)] * 2), DF + dot(u, u) * rate
            self.show(f"the core contracts, direction {i + 1}", side, goal, [ball], DG)

    def small_core_contracts(self, inverse: Box) -> bool:
        """The test by one matrix. The variables are t, and then the parameters, all in [−1, 1]."""
        claim, S, axes = self.claim, self.proof.S, range(self.n)
        r = [length(row) for row in S]
        x = from_cube([[v - k, v + k] for v, k in zip(self.proof.x0, r)] + claim.ranges)
        to_t = [[entry / k for entry in row] for row, k in zip(S, r)]
        f, *g = ([[rate.at(x).slope(j) for j in axes] for rate in h] for h in [claim.f, *claim.g])

        def term(jacobian: Box, *monomial: int) -> Box:
            """The symmetric part of one monomial's matrix, in the core's coordinates."""
            M = by(by(inverse, [[p.terms.get(monomial, 0) for p in row] for row in jacobian]), to_t)
            return [[(M[i][j] + M[j][i]) / 2 for j in axes] for i in axes]

        def rest(jacobian: Box, degree: int) -> Fraction:
            """A bound on the norm of the terms above this degree."""
            above = [
                [[k for m, k in p.terms.items() if m[degree:]] for p in row] for row in jacobian
            ]
            radii = [[sum(map(abs, terms)) for terms in row] for row in above]
            left, right = ([list(map(abs, row)) for row in M] for M in (inverse, to_t))
            return length(entry for row in by(by(left, radii), right) for entry in row)

        slopes, unit = [term(f, k) for k in range(len(x))], [[i == j for j in axes] for i in axes]
        parts = [(1, term(f)), (self.proof.rate + rest(f, 1) + length(rest(h, 0) for h in g), unit)]
        by_z = [combined(zip(column, slopes)) for column in zip(*to_t)]
        for group in by_z, [term(h) for h in g], *([P] for P in slopes[self.n :]):
            if eta := max(length(entry for M in group for entry in M[i]) for i in axes):
                parts += [(eta / 2, unit), *((1 / (2 * eta), by(M, M)) for M in group)]
        return is_definite(combined((-weight, M) for weight, M in parts))

    def lyapunov(self) -> None:
        self.at_rest()
        self.by_scaling("V falls", self.fall)

    def contraction(self) -> None:
        sides = [self.room, self.core_size() - 1]
        moves = [self.rate(self.V, [p.at(self.x) for p in g]) for g in self.claim.g]
        self.show("V falls outside the core", self.box, -self.fall, sides, moves)
        self.core(self.proof.inward, in_region=True)

    def sums_of_squares(self) -> None:
        need(not self.claim.g, "uncertain weights need a core")
        self.at_rest()
        self.show("V falls", self.box, -self.fall, [self.room], except_at_zero=self.n)

    def lasalle(self) -> None:
        zeros = self.by_identity("V falls", self.fall)
        if self.proof.S and not self.is_global:
            sides = [self.room, self.core_size() - 1]
            self.core(self.proof.inward, in_region=False)
            self.show("V cannot rest outside the core", self.box, -dot(zeros, zeros), sides)
        else:
            need(self.pin_the_centre(zeros), "V may stay constant away from the centre")

    def global_lasalle(self) -> None:
        self.lasalle()
        self.radially_unbounded()

    def stability(self) -> None:
        if self.proof.S:
            self.core([], in_region=True, descent=True)
        else:
            zeros = self.not_negative("V is positive", self.height)
            need(self.pin_the_centre(zeros), "V may be as low away from the centre")
        self.by_identity("V falls", self.fall)

    def decay(self) -> None:
        self.not_negative("V falls fast", self.fall - self.height * 2 * self.claim.rate)
        self.overshoot()

    def contracting_region(self) -> None:
        need(self.claim.c == 1 and not (self.V - self.core_size()).terms, "the region is no core")
        need(self.proof.rate >= self.claim.rate, "the core contracts too slowly")
        self.core([], in_region=False)
        self.overshoot()

    def overshoot(self) -> None:
        (a, b), claim, distance = self.proof.bounds, self.claim, dot(self.offsets, self.offsets)
        need(min(claim.rate, claim.overshoot, a) > 0, "a rate or a bound is not positive")
        need(b <= a * claim.overshoot**2, "the overshoot is too small")
        self.not_negative("V is large enough", self.height - distance * a)
        self.not_negative("V is small enough", distance * b - self.height)

    def chetaev(self) -> None:
        """Here V is −W, and c is 0. So the room is W, and the fall is W'."""
        need(self.proof.curve, "rule U needs Chetaev's function")
        need(all(self.box[i][k] for i, k, _ in self.faces), "the centre is not inside the box")
        self.at_rest()
        need(self.room.constant() == 0, "W is not zero at the centre")
        powers = [self.z[0] ** (j + 1) for j in range(len(self.proof.curve))]
        curve = [dot(powers, a) * (1 / h) for a, h in zip(zip(*self.proof.curve), self.h)]
        need(self.room.at(curve).reduced(0).constant() > 0, "W is not positive along the curve")
        self.show("W is defined", self.box, total([-1]))
        zeros = self.not_negative("W grows", self.fall)
        stops = self.pin_the_centre(zeros) or any(zero.is_multiple(self.room) for zero in zeros)
        need(stops, "W may stay constant while it is positive")

    def growing_mode(self) -> None:
        """With no box, the variables are x − x₀."""
        need(self.proof.mode and not self.claim.ranges, "rule I needs a mode, and no ranges")
        (radius, N, growth, P, v), axes = self.proof.mode, range(self.n)
        symmetric = all(P[i][j] == P[j][i] for i in axes for j in axes)
        need(symmetric and min(radius) > 0 and growth >= 0, "the mode is malformed")
        balls = [[f.slope(j).ball([[-r, r] for r in radius]) for j in axes] for f in self.f]

        def by_jacobian(row: list[Fraction], j: int) -> tuple[Any, Any]:
            """Entry j of row·J, and of |row|·Δ."""
            pairs = [(row[k] * balls[k][j][0], abs(row[k]) * balls[k][j][1]) for k in axes]
            return sum(middle for middle, _ in pairs), sum(spread for _, spread in pairs)

        if any(f.constant() for f in self.f):
            self.locate(radius)
            for i in axes:
                row = [by_jacobian(N[i], j) for j in axes]
                stretch = sum((abs((i == j) - m) + r) * radius[j] for j, (m, r) in enumerate(row))
                step = abs(dot(N[i], self.f).constant())
                need(step + stretch < radius[i], "no equilibrium is shown")
        need(sum(v[i] * P[i][j] * v[j] for i in axes for j in axes) > 0, "no direction grows")
        PJ = [[by_jacobian(row, j) for j in axes] for row in P]
        slack = 2 * sum(spread for row in PJ for _, spread in row)
        M = [
            [PJ[i][j][0] + PJ[j][i][0] - 2 * growth * P[i][j] - slack * (i == j) for j in axes]
            for i in axes
        ]
        need(is_definite(M), "growth is not shown")

    def ultimate_bound(self) -> None:
        claim, below = self.claim, self.V - self.claim.c0
        need(self.V.constant() < claim.c0 < claim.c, "V(centre) < band < level is false")
        need(min(claim.force) >= 0, "a bound on the force is negative")
        pushes = [claim.V.slope(i).at(self.x) * force for i, force in enumerate(claim.force)]
        pushes, sides = pushes if any(claim.force) else [], [self.room, below]
        self.show("f is defined", self.box, total([-1]), [self.room])
        self.show("V falls under any force", self.box, -self.fall, sides, pushes, one_norm=True)
        self.band_in_box()

    def robust_bound(self) -> None:
        claim, proof, V, box = self.claim, self.proof, self.V, self.box
        need(len(proof.corrections) == len(claim.g), "each uncertain weight needs a correction")
        (inner, low, high), Vk = proof.levels, [v.at(self.x) for v in proof.corrections]
        need(V.constant() < claim.c0 < claim.start, "V(centre) < band < start is false")
        need(low <= high and min(proof.balance) > 0, "a level or a balance is out of order")
        self.show("every field is defined", box, total([-1]), [self.room])
        self.show("W starts low enough", box, V - high, [-V + claim.start], Vk)
        self.show("W is high at the edge", box, -V + high, [-self.room, self.room], Vk)
        self.show("W is low near the centre", box, V - low, [-V + inner], Vk)
        self.show("W is low only in the band", box, -V + low, [V - claim.c0, self.room], Vk)
        self.band_in_box()
        g, goal = [[p.at(self.x) for p in field] for field in claim.g], -self.fall
        for i, eta in enumerate(proof.balance):
            a, b = [v.slope(i) * (1 / self.h[i]) for v in Vk], [field[i] for field in g]
            if any(p.terms for p in b):
                goal += dot(a, a) * (eta / 2) + dot(b, b) * (1 / (2 * eta))
        moves = [self.rate(V, field) + self.rate(v, self.f) for field, v in zip(g, Vk)]
        self.show("W falls", box, goal, [self.room, V - inner], moves)

    def band_in_box(self) -> None:
        claim, below = self.claim, self.V - self.claim.c0
        for i, k, face in self.faces:
            side = replaced(self.box[i], 1 - k, self.scaled(claim.band_box)[i][k])
            need(side[0] <= side[1], "the band's box is not within the box")
            self.show(f"the band ends at {face}", replaced(self.box, i, side), -below)


def compare_roots(a: Any, b: Any, c: Fraction) -> Any:
    """A number with the sign of √a + √b − c, found by squaring twice."""
    return 1 if c < 0 or c * c < a + b else 4 * a * b - (c * c - a - b) ** 2


def length(vector: Iterable[Any]) -> Fraction:
    """A vector's Euclidean length, rounded up."""
    p, q = Fraction(sum(entry**2 for entry in vector)).as_integer_ratio()
    return Fraction(p and isqrt((p * q << 128) - 1) + 1, q << 64)


def by(left: Box, right: Box) -> Box:
    """The product of two matrices."""
    return [[sum(a * b for a, b in zip(row, column)) for column in zip(*right)] for row in left]


def combined(parts: Iterable[tuple[Any, Box]]) -> Box:
    """A weighted sum of matrices."""
    weights, matrices = zip(*parts)
    return [by([list(weights)], list(rows))[0] for rows in zip(*matrices)]


def is_definite(matrix: Box) -> bool:
    """Whether a symmetric matrix is positive definite: Bareiss's pivots are its leading minors."""
    scale, last = lcm(*(entry.denominator for row in matrix for entry in row)), 1
    M = [[int(entry * scale) for entry in row] for row in matrix]
    while M and (pivot := M[0][0]) > 0:
        M = [[(pivot * a - row[0] * b) // last for a, b in zip(row, M[0])][1:] for row in M[1:]]
        last = pivot
    return not M


def inverted(matrix: Box) -> Box:
    """By Gauss-Jordan elimination."""
    n = len(matrix)
    rows = [[*matrix[i], *(Fraction(i == j) for j in range(n))] for i in range(n)]
    for i in range(n):
        rows[i:] = sorted(rows[i:], key=lambda row: row[i] == 0)
        need(rows[i][i], "a matrix of the proof is singular")
        pivot = [entry / rows[i][i] for entry in rows[i]]
        rows = replaced([[a - row[i] * b for a, b in zip(row, pivot)] for row in rows], i, pivot)
    return [row[n:] for row in rows]


def shows(condition: Condition, step: str | Squares | Sectors) -> bool:
    if isinstance(step, str):
        return tree_shows(condition, step)
    certain = condition.with_xi()
    return squares_show(certain, step) if isinstance(step, Squares) else sectors_show(certain, step)


def tree_shows(condition: Condition, tree: str) -> bool:
    """Each cell is mapped to [0, 1]ⁿ, where all its polynomials share one positive scale."""
    n, count = len(condition.box), 1 + len(condition.side_conditions)
    cell = [t * (high - low) + low for t, (low, high) in zip(variables(n), condition.box)]
    parts = [
        p.at(cell).terms
        for p in (condition.goal, *condition.side_conditions, *condition.uncertainties)
    ]
    scale = lcm(*(k.denominator for part in parts for k in part.values()))
    waiting = [[{tuple(map(m.count, range(n))): int(p[m] * scale) for m in p} for p in parts]]
    for word in tree.split():
        need(waiting, f'the tree of "{condition.name}" goes on after its last cell')
        tables = waiting.pop()
        if word in [f"s{i}" for i in range(n)]:  # t becomes (1 + t)/2, and t/2
            waiting.append(rewritten(tables, int(word[1:]), lambda d, e, j: comb(e, j) << d - e))
            waiting.append(rewritten(tables, int(word[1:]), lambda d, e, j: (e == j) << d - e))
            continue
        try:
            weights = numbers(word.split(","), count)
        except ValueError:
            return False
        scale = lcm(*(weight.denominator for weight in weights))
        whole = [int(weight * scale) for weight in weights]
        mixed = Poly((m, w * k) for w, table in zip(whole, tables) for m, k in table.items()).terms
        uncertainties = [
            {m: whole[0] * k for m, k in t.items()} for t in tables[count:] if whole[0]
        ]
        if min(weights) < 0 or not is_negative([mixed, *uncertainties], n, condition.one_norm):
            return False
    return not waiting


def rewritten(tables: list[Table], i: int, rule: Callable[[int, int, int], int]) -> list[Table]:
    """Put Σⱼ rule(d, e, j)·tʲ in place of each tᵉ, where t is variable i, and has the degree d."""
    d = max((m[i] for table in tables for m in table), default=0)
    images = [[(j, w) for j in range(d + 1) if (w := rule(d, e, j))] for e in range(d + 1)]
    return [
        Poly(((*m[:i], j, *m[i + 1 :]), w * t[m]) for m in t for j, w in images[m[i]]).terms
        for t in tables
    ]


def is_negative(tables: list[Table], n: int, one_norm: bool) -> bool:
    """Whether first + ‖the rest‖ < 0 on [0, 1]ⁿ, as it is if so for each Bernstein coefficient."""
    degrees = [max((m[i] for table in tables for m in table), default=0) for i in range(n)]
    for i in range(n):  # tᵉ = Σⱼ comb(d − e, d − j)·tʲ·(1 − t)^(d − j)
        tables = rewritten(tables, i, lambda d, e, j: comb(d - e, d - j))
    for index in product(*(range(d + 1) for d in degrees)):
        first, *rest = (table.get(index, 0) for table in tables)
        norm_squared = sum(map(abs, rest)) ** 2 if one_norm else sum(k * k for k in rest)
        if first >= 0 or first**2 <= norm_squared:
            return False
    return True


def squares_show(condition: Condition, step: Squares) -> bool:
    """−goal = Σ squares·constraint + rest, and the rest is at least Σ credit[m]·m²."""
    z = variables(len(condition.box))
    fixed = [low if low == high else t for t, (low, high) in zip(z, condition.box)]
    inverted(step.coordinates)
    old = [dot(row, z[: len(row)]) for row in step.coordinates] + z[len(step.coordinates) :]
    if any(low == high and (a - t).terms for a, t, (low, high) in zip(old, z, condition.box)):
        return False
    fixed = [a.at(fixed) for a in old]
    sides = [-(t - low) * (t - high) for t, (low, high) in zip(z, condition.box)]
    constraints = [constraint.at(fixed) for constraint in (*condition.side_conditions, *sides)]
    rest = -condition.goal.at(fixed)
    for squares, times, lengths in step.sums:
        if lengths != {len(z)}:
            return False
        need(times is None or times < len(constraints), f"there is no constraint {times}")
        rest -= squares if times is None else squares * constraints[times]
    credit: Any = Counter()
    for monomial, k in rest.terms.items():
        a, b = monomial[0::2], monomial[1::2]
        for factor in a, b:  # k·a·b ≥ −|k|(a² + b²)/2
            credit[factor] += Fraction(k if a == b else -abs(k), 2)
    pure = {m[0] for m in credit if len(set(m)) == 1 and credit[m] > 0}
    positive = credit[()] > 0 or (condition.except_at_zero > 0 and len(pure) == len(z))
    return positive and min(credit.values()) >= 0


def sectors_show(condition: Condition, step: Sectors) -> bool:
    """A form is a polynomial whose variable k is signal k, except that signal 0 is the number 1."""
    n, parts = len(condition.box), [condition.goal, *condition.side_conditions]
    own, meanings = variables(1 + n + len(step.signals)), [total([1]), *variables(n)]
    w = [total([1]), *own[1 : n + 1]]
    for kind, of, weights in step.signals:
        need(all(s < len(w) for s in of), "a signal is used too early")
        w.append(dot(weights, (w[s] for s in of)) if kind == "sum" else own[len(w)])
        made = [meanings[s] for s in of]
        meanings.append(dot(weights, made) if kind == "sum" else made[0] * made[1])
    named = [pair for part in step.parts for pair in part] + [of for _, of, _ in step.bounds]
    need(all(s < len(w) for of in named for s in of), "there is no such signal")
    need(len(step.parts) == len(parts), "the parts are not all written in signals")
    forms: list[tuple[Poly, int, Any, Any]] = []  # each applies where a signal is in a range
    for part, pairs in zip(parts, step.parts):
        rest = part - total(meanings[s] * meanings[t] for s, t in pairs)
        need(not any(rest.terms), "the signals do not add up to a part")
        forms.append((total(w[s] * w[t] for s, t in pairs) + rest, 0, 1, 1))
    for kind, (s, *others), values in step.bounds:
        if kind == "range":
            forms.append((-(w[s] - values[0]) * (w[s] - values[1]), s, values[0], values[1]))
            continue
        made_as, factors, _ = step.signals[s - n - 1] if s > n else ("", [], [])
        need(made_as == "product" and others and others[0] in factors, "a bound fits no signal")
        g, t = others[0], factors[factors[0] == others[0]]
        if kind == "equal":
            forms.append(((w[s] - w[g] * w[t]) * values[0], 0, 1, 1))
        else:
            (low, high, o), v = values, w[s] - w[g] * values[2]
            forms.append(((v - (w[t] - o) * low) * ((w[t] - o) * high - v), g, low, high))
    waiting: list[list[tuple[Any, ...]]] = [[]]
    for word in step.tree.split():
        need(waiting, f'the tree of "{condition.name}" goes on after its last cell')
        cuts, is_cut = waiting.pop(), word.startswith("s")
        try:
            items = [numbers(item.split(":"), 2) for item in word[is_cut:].split(",")]
        except ValueError:
            return False
        if any(k % 1 or not 0 <= k < len(w if is_cut else forms) for k, _ in items):
            return False
        if is_cut:
            need(len(items) == 1, "a cut names two signals")
            waiting += [[*cuts, (*items[0], end)] for end in (0, 1)]
            continue
        ranges, used = (
            signal_ranges(condition.box, step, cuts),
            [(v, *forms[int(k)]) for k, v in items],
        )
        fits = all(v >= 0 and a <= ranges[s][0] and ranges[s][1] <= b for v, _, s, a, b in used)
        if not (fits and form_is_negative(total(form * v for v, form, *_ in used), condition)):
            return False
    return not waiting


def signal_ranges(box: Box, step: Sectors, cuts: list[tuple[Any, ...]]) -> Box:
    """Each signal's range on a cell. A cut is a signal, a place, and which end it moves."""
    ranges: Box = []
    for kind, of, given in [("given", [], ends) for ends in ([1, 1], *box)] + step.signals:
        ends = list(given)
        if kind == "sum":
            ends = [
                sum(end(a * e for e in ranges[s]) for a, s in zip(given, of)) for end in (min, max)
            ]
        elif kind == "product":
            corners = [a * b for a in ranges[of[0]] for b in ranges[of[1]]]
            ends = [max(min(corners), 0 if of[0] == of[1] else -inf), max(corners)]
        for signal, place, moved in cuts:
            if signal == len(ranges):
                ends[moved] = min(max(place, ends[0]), ends[1])
        ranges.append(ends)
    return ranges


def form_is_negative(form: Poly, condition: Condition) -> bool:
    """Whether it is negative definite, in signals that are not all zero where it matters."""
    entries = {(0, 0, *m)[-2:]: -k for m, k in form.terms.items()}
    used = sorted({s for pair in entries for s in pair})
    matrix = [[entries.get((i, j), 0) + entries.get((j, i), 0) for j in used] for i in used]
    states = set(range(1, condition.except_at_zero + 1))
    return (0 in used or set() < states <= set(used)) and is_definite(matrix)


def outcome(claim: Claim, proof: Proof) -> tuple[int, str]:
    if not claim.reader.polynomial:
        return NOT_POLYNOMIAL, "NOT CHECKED: it is not polynomial; use `verigen check`"
    try:
        Rules(claim, proof).check()
    except NotProved as gap:
        return NOT_PROVED, f"NOT PROVED: {gap}"
    return PROVED, "PROVED"


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    expect(len(dict(pairs)) == len(pairs), "a key is repeated")
    return dict(pairs)


def check(text: str) -> dict[str, tuple[int, str]]:
    """Map each claim, as it is printed, to its status and outcome; ValueError if malformed."""
    file = json.loads(text, object_pairs_hook=unique_keys)
    top = dict(entries(file))
    places = {k: k.replace("claim", "proof") for k in BY_PLACE if k == "claim" or k in top}
    record(file, " ".join(["format", "version", *places, *places.values()]))
    (version,) = integers([file["version"]], 1, 3)
    expect(file["format"] == "verigen certificate", "this is no verigen certificate")
    read = {}
    for place, proof in places.items():
        for key in place, *dict(entries(file[place]) + entries(file[proof])):
            expect(SINCE_VERSION.get(key, 1) <= version, f"version {version} has no {key!r:.60}")
        claim = Claim(file[place], place)
        shown = "".join(f"\n  {key}: {json.dumps(value)}" for key, value in file[place].items())
        read[place + shown] = claim, Proof(file[proof], claim)
        later = file[proof]["rule"] == "Q" or dict in map(type, file[proof]["steps"].values())
        expect(version == 3 or not later, f"version {version} has no such rule or step")
    return {shown: outcome(*pair) for shown, pair in read.items()}


def main(arguments: Sequence[str]) -> int:
    try:
        expect(len(arguments) == 1, "give one file, as in: python second_checker.py proof.json")
        with open(arguments[0], encoding="utf-8-sig") as file:
            outcomes = check(file.read())
    except (OSError, ValueError, RecursionError, MemoryError) as error:
        print(f"Cannot read the certificate: {str(error) or 'out of memory'}", file=sys.stderr)
        return MALFORMED
    for claim, (_, words) in outcomes.items():
        print(f"{claim}\n  {words}".encode("ascii", "backslashreplace").decode())
    return min({status for status, _ in outcomes.values()} - {PROVED}, default=PROVED)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
