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
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from keyword import iskeyword
from math import comb, inf, lcm, prod
from typing import Any, NamedTuple

PROVED, NOT_PROVED, MALFORMED, NOT_POLYNOMIAL = range(4)
MOST_POWER = 100  # as in verigen; x^(10^9) would fill the memory
DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?0*[0-9]{1,4})?"
FUNCTIONS = ("sin", "cos", "exp", "log", "tanh", "sqrt", "abs", "ln", "Abs")
# These may name states too.
ALSO_CALLED = ("cosh", "tan", "atan", "arctan", "min", "max", "Min", "Max", "sat")
PI = ("pi", "π")
SPELLINGS = {"**": "^", "−": "-", "·": "*", "×": "*"}
ON_THE_CUBE = ("V < level on the core", "the core contracts")  # these have 2n variables
Box = list[list[Fraction]]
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

    def __init__(self, terms: Iterable[tuple[tuple[int, ...], Any]] = ()) -> None:
        sums: dict[tuple[int, ...], Any] = {}
        for monomial, k in terms:
            sums[monomial] = sums.get(monomial, 0) + k
        self.terms = {monomial: k for monomial, k in sums.items() if k}

    def __add__(self, other: Any) -> Poly:
        return total([self, other])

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


def total(parts: Iterable[Any]) -> Poly:
    """The sum of polynomials and numbers."""
    return Poly(t for p in parts for t in (p.terms.items() if isinstance(p, Poly) else [((), p)]))


def dot(left: Iterable[Any], right: Iterable[Any]) -> Poly:
    return total(total([a]) * b for a, b in zip(left, right, strict=True))


def variables(count: int) -> list[Poly]:
    return [Poly([((i,), 1)]) for i in range(count)]


class Reader:
    """Reads expressions by recursive descent, and notes whether all were polynomials."""

    def __init__(self, states: list[str]) -> None:
        self.states, self.polynomial = states, True

    def read(self, text: Any) -> Poly:
        expect(type(text) is str, f"{text!r:.60} is no expression")
        words = re.findall(rf"{DECIMAL}|\w+|\*\*|\S", text)
        self.words = ["", *(SPELLINGS.get(word, word) for word in reversed(words))]
        value = self.sum()
        expect(self.words == [""], f"unexpected {self.words[-1]!r} in {text!r:.60}")
        return value

    def field(self, rates: Any) -> list[Poly]:
        return [self.read(record(rates, " ".join(self.states))[state]) for state in self.states]

    def take(self, *signs: str) -> str:
        return self.words.pop() if self.words[-1] in signs else ""

    def sum(self) -> Poly:
        terms = [self.product()]
        while self.words[-1] in ("+", "-"):
            terms.append(self.product())  # which takes the sign
        return total(terms)

    def product(self) -> Poly:
        value = self.factor()
        while sign := self.take("*", "/"):
            value *= self.factor() if sign == "*" else self.power(self.factor(), Fraction(-1))
        return value

    def factor(self) -> Poly:
        if sign := self.take("+", "-"):
            return self.factor() * int(sign + "1")
        base = self.atom()
        if not self.take("^"):
            return base
        exponent = Reader([])  # in which a state is unknown
        exponent.words = self.words
        value = exponent.factor().constant()
        expect(exponent.polynomial, "an exponent must be a rational number")
        return self.power(base, value)

    def power(self, base: Poly, exponent: Fraction) -> Poly:
        degree = max((m.count(i) for m in base.terms for i in m), default=1)
        expect(abs(exponent) * degree <= MOST_POWER, f"a power is above {MOST_POWER}")
        if exponent < 0 and list(base.terms) == [()]:
            base, exponent = total([1 / base.constant()]), -exponent
        self.polynomial &= exponent >= 0 and exponent.denominator == 1
        return base ** int(abs(exponent))

    def atom(self) -> Poly:
        word = self.words.pop()
        if word in self.states:
            return variables(len(self.states))[self.states.index(word)]
        if re.fullmatch(DECIMAL, word):
            return total([Fraction(word)])
        if word in PI or (word in FUNCTIONS + ALSO_CALLED and self.words[-1] == "("):
            self.polynomial = False  # so the value that is returned will not be used
            return total([1]) if word in PI else self.atom()
        expect(word == "(", f"unexpected {word or 'end'!r} in an expression")
        value = self.sum()
        expect(self.take(")"), "a bracket is not closed")
        return value


def record(value: Any, required: str, optional: str = "") -> Any:
    keys = set(required.split())
    known = type(value) is dict and keys <= set(value) <= keys | set(optional.split())
    expect(known, f"{value!r:.60} must have the keys {required} [{optional}], and no others")
    return value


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


def read_step(step: Any, n: int) -> Any:
    return step if type(step) is str else [read_squares(item, n) for item in each(step)]


def read_squares(item: Any, n: int) -> tuple[Poly, int | None]:
    """A sum of squares, multiplied out, and the number of the constraint that it multiplies."""
    record(item, "monomials rows denominator", "times")
    exponents = [integers(monomial, 0, MOST_POWER, n) for monomial in each(item["monomials"])]
    basis = [tuple(i for i in range(n) for _ in range(m[i])) for m in exponents]
    rows = [integers(row, -inf, inf) for row in each(item["rows"])]
    expect(len(set(basis)) == len(basis), "a monomial is listed twice")
    expect(rows and max(len(rows), *map(len, rows)) <= len(basis), "the rows have the wrong shape")
    integers([item.get("times", 0)], 0, inf)
    scale = Fraction(1, *integers([item["denominator"]], 1, inf)) ** 2
    return total(Poly(zip(basis, row)) ** 2 for row in rows) * scale, item.get("times")


class Claim:
    """A claim, and the hints of its proof, in the notation of the manual."""

    def __init__(self, claim: Any, proof: Any, own_key: str, version: int) -> None:
        optional = "avoid equilibrium_box" if version > 1 and own_key != "margin" else "avoid"
        record(claim, f"states equations lyapunov level box {own_key}", optional)
        self.states, n = claim["states"], len(each(claim["states"]))
        names = {s for s in self.states if type(s) is str and s.isidentifier() and not iskeyword(s)}
        expect(len(names - {*PI, *FUNCTIONS}) == n > 0, "the states need distinct names")
        reader = Reader(self.states)
        self.f, self.V = reader.field(claim["equations"]), reader.read(claim["lyapunov"])
        self.c, self.box = numbers(claim["level"]), numbers(claim["box"], n, 2)
        self.avoid = [reader.read(g) for g in each(claim.get("avoid", []))]
        self.equilibrium_box = numbers(claim.get("equilibrium_box", claim["box"]), n, 2)
        self.g: list[list[Poly]] = []
        if own_key == "weights":
            weights = record(claim["weights"], "terms factor")
            terms = [reader.field(term) for term in each(weights["terms"])]
            expect(terms, "the weights have no terms")
            columns = zip(*numbers(weights["factor"], len(terms), len(terms)))
            self.g = [[dot(column, rates) for rates in zip(*terms)] for column in columns]
        if own_key == "margin":
            margin = record(claim["margin"], "force band band_box")
            self.force, self.c0 = numbers(margin["force"], n), numbers(margin["band"])
            self.band_box = numbers(margin["band_box"], n, 2)
        self.polynomial = reader.polynomial
        self.rule = record(proof, "rule centre steps", "powers core rate")["rule"]
        expect(type(self.rule) is str and type(proof["steps"]) is dict, "malformed rule or steps")
        self.rules = {"": ["A", "B", "C"], "weights": ["B"], "margin": ["M"]}[own_key]
        self.x0, self.rate = numbers(proof["centre"], n), numbers(proof.get("rate", "0"))
        self.powers = integers(proof["powers"], 1, 8, n) if "powers" in proof else []
        self.S = numbers(proof["core"], n, n) if "core" in proof else []
        self.steps = {
            name: read_step(step, 2 * n if name.startswith(ON_THE_CUBE) else n)
            for name, step in proof["steps"].items()
        }


class Condition(NamedTuple):
    """At each point of the box, goal + ‖uncertainties‖ < 0, or a side condition is negative."""

    name: str
    box: Box
    goal: Poly
    side_conditions: Sequence[Poly] = ()
    uncertainties: Sequence[Poly] = ()
    one_norm: bool = False
    except_at_zero: bool = False


def replaced(items: Sequence[Any], i: int, item: Any) -> list[Any]:
    return [*items[:i], item, *items[i + 1 :]]


def conditions(claim: Claim) -> Iterator[Condition]:
    """Test the rule's statements about single points, and yield all else that it asks for."""
    n, x0 = len(claim.states), claim.x0
    need(claim.rule in claim.rules, f"rule {claim.rule!r} does not prove this kind of claim")
    need(all(a < v < b for v, (a, b) in zip(x0, claim.box)), "the centre is not inside the box")
    need(claim.V.at(x0).constant() < claim.c, "V at the centre is not below the level")
    located = all(a <= v <= b for v, (a, b) in zip(x0, claim.equilibrium_box))
    need(located, "the centre is not in the equilibrium's box")
    z, h = variables(n), [(high - low) / 2 for low, high in claim.box]
    x = [z[i] * h[i] + x0[i] for i in range(n)]
    box = [[(end - x0[i]) / h[i] for end in claim.box[i]] for i in range(n)]
    gradient = [claim.V.slope(i) for i in range(n)]
    V, fall = claim.V.at(x), dot(gradient, claim.f).at(x)
    room = V * -1 + claim.c
    faces = [(i, k, f"{('low', 'high')[k]} {claim.states[i]}") for i in range(n) for k in (0, 1)]
    for i, k, face in faces:
        yield Condition(f"V > level on the {face} face", replaced(box, i, [box[i][k]] * 2), room)
    for number, g in enumerate(claim.avoid, 1):
        yield Condition(f"set {number} is avoided", box, g.at(x), [room])
    if claim.rule in ("A", "C"):
        need(not any(rate.at(x0).terms for rate in claim.f), "the centre is no equilibrium")
    if claim.rule == "A":
        need(claim.powers, "rule A needs powers")
        for i, k, face in faces:
            rays = [z[i] ** w * u for w, u in zip(claim.powers, replaced(z, i, box[i][k]))]
            terms = fall.at(rays).terms
            lowest = min((m.count(i) for m in terms), default=0)
            cuts = {m: m.index(i) if lowest else 0 for m in terms}
            goal = Poly((m[:cut] + m[cut + lowest :], terms[m]) for m, cut in cuts.items())
            cone = replaced(box, i, [Fraction(0), Fraction(1)])
            yield Condition(f"V falls towards the {face} face", cone, goal, [room.at(rays)])
    elif claim.rule == "B":
        need(claim.S, "rule B needs a core")
        inverse = inverted(claim.S)
        core = [dot(row, [x[i] - x0[i] for i in range(n)]) for row in inverse]
        uncertainties = [dot(gradient, g).at(x) for g in claim.g]
        yield Condition(
            "V falls outside the core", box, fall, [room, dot(core, core) - 1], uncertainties
        )
        yield from core_conditions(claim, inverse)
    elif claim.rule == "C":
        yield Condition("V falls", box, fall, [room], except_at_zero=True)
    else:
        need(claim.V.at(x0).constant() < claim.c0 < claim.c, "V(centre) < band < level is false")
        need(min(claim.force) >= 0, "a bound on the force is negative")
        pushes = [slope.at(x) * force for slope, force in zip(gradient, claim.force)]
        yield Condition("f is defined", box, total([-1]), [room])
        yield Condition("V falls under any force", box, fall, [room, V - claim.c0], pushes, True)
        for i, k, face in faces:
            side = replaced(box[i], 1 - k, (claim.band_box[i][k] - x0[i]) / h[i])
            need(side[0] <= side[1], "the band's box is not within the box")
            yield Condition(f"the band ends at {face}", replaced(box, i, side), V * -1 + claim.c0)


def core_conditions(claim: Claim, inverse: Box) -> Iterator[Condition]:
    """Rule B on its core, where x = x₀ + S·z for |z| ≤ 1."""
    n, rate = len(claim.states), claim.rate
    z, u = variables(n), variables(2 * n)[n:]
    x = [dot(row, z) + centre for row, centre in zip(claim.S, claim.x0)]
    F, *G = ([dot(row, field).at(x) for row in inverse] for field in [claim.f, *claim.g])
    a, b = sum(p.constant() ** 2 for p in F), sum(p.constant() ** 2 for g in G for p in g)
    need(compare_roots(a, b, rate) < 0, "the drift at the centre is not below the rate")
    for row, x0, side, stated in zip(claim.S, claim.x0, claim.box, claim.equilibrium_box):
        square = sum(entry**2 for entry in row)
        need(square < min(x0 - side[0], side[1] - x0) ** 2, "the core is not inside the box")
        reach = rate * min(x0 - stated[0], stated[1] - x0)
        need(
            compare_roots(square * a, square * b, reach) <= 0, "the equilibrium's box is too small"
        )
    cube, ball = [[Fraction(-1), Fraction(1)]] * (2 * n), dot(z, z) * -1 + 1
    yield Condition("V < level on the core", cube, claim.V.at(x) - claim.c, [ball])
    DF, *DG = (dot(u, [dot(u, map(p.slope, range(n))) for p in field]) for field in [F, *G])
    for i in range(n):
        face, goal = replaced(cube, n + i, [Fraction(1)] * 2), DF + dot(u, u) * rate
        yield Condition(f"the core contracts, direction {i + 1}", face, goal, [ball], DG)


def compare_roots(a: Any, b: Any, c: Fraction) -> Any:
    """A number with the sign of √a + √b − c, found by squaring twice."""
    return 1 if c < 0 or c * c < a + b else 4 * a * b - (c * c - a - b) ** 2


def inverted(matrix: Box) -> Box:
    """By Gauss-Jordan elimination."""
    n = len(matrix)
    rows = [[*matrix[i], *(Fraction(i == j) for j in range(n))] for i in range(n)]
    for i in range(n):
        rows[i:] = sorted(rows[i:], key=lambda row: row[i] == 0)
        need(rows[i][i], "the core's matrix is singular")
        pivot = [entry / rows[i][i] for entry in rows[i]]
        rows = replaced([[a - row[i] * b for a, b in zip(row, pivot)] for row in rows], i, pivot)
    return [row[n:] for row in rows]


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


def squares_show(condition: Condition, items: list[tuple[Poly, int | None]]) -> bool:
    """−goal = Σ squares·constraint + rest, and the rest is at least Σ credit[m]·m²."""
    z = variables(len(condition.box))
    fixed = [low if low == high else t for t, (low, high) in zip(z, condition.box)]
    sides = [(t - low) * (t - high) * -1 for t, (low, high) in zip(z, condition.box)]
    constraints = [constraint.at(fixed) for constraint in (*condition.side_conditions, *sides)]
    rest = condition.goal.at(fixed) * -1
    for squares, times in items:
        need(times is None or times < len(constraints), f"there is no constraint {times}")
        rest -= squares if times is None else squares * constraints[times]
    credit: Any = Counter()
    for monomial, k in rest.terms.items():
        a, b = monomial[0::2], monomial[1::2]
        for factor in a, b:  # k·a·b ≥ −|k|(a² + b²)/2
            credit[factor] += Fraction(k if a == b else -abs(k), 2)
    pure = {m[0] for m in credit if len(set(m)) == 1 and credit[m] > 0}
    positive = credit[()] > 0 or (condition.except_at_zero and len(pure) == len(z))
    return positive and min(credit.values()) >= 0 and not condition.uncertainties


def outcome(claim: Claim) -> tuple[int, str]:
    if not claim.polynomial:
        return NOT_POLYNOMIAL, "NOT CHECKED: it is not polynomial; use `verigen check`"
    try:
        for condition in conditions(claim):
            need(condition.name in claim.steps, f'there is no step for "{condition.name}"')
            step = claim.steps[condition.name]
            shows = tree_shows if type(step) is str else squares_show
            need(shows(condition, step), f'the step for "{condition.name}" does not show it')
    except NotProved as gap:
        return NOT_PROVED, f"NOT PROVED: {gap}"
    return PROVED, "PROVED"


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    expect(len(dict(pairs)) == len(pairs), "a key is repeated")
    return dict(pairs)


def check(text: str) -> dict[str, tuple[int, str]]:
    """Map each claim, as it is printed, to its status and outcome; ValueError if malformed."""
    file = json.loads(text, object_pairs_hook=unique_keys)
    kinds = {"": "", "robust_": "weights", "margin_": "margin"}  # and the key that each adds
    present = [k for k in kinds if not k or (type(file) is dict and k + "claim" in file)]
    record(file, "format version " + " ".join(f"{k}claim {k}proof" for k in present))
    (version,) = integers([file["version"]], 1, 2)
    expect(file["format"] == "verigen certificate", "this is no verigen certificate")
    claims = {k: Claim(file[k + "claim"], file[k + "proof"], kinds[k], version) for k in present}
    shown = {
        k: (f"\n  {key}: {json.dumps(v)}" for key, v in file[k + "claim"].items()) for k in claims
    }
    return {f"{k}claim" + "".join(shown[k]): outcome(claims[k]) for k in claims}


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
