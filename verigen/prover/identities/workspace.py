"""A system and a V in exact algebra, with the quick tests of sign that guide a search."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from verigen.base import limits
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import Polynomial, rational
from verigen.checker.arithmetic.ranges import Range, Ranges, Sign
from verigen.checker.arithmetic.recasting import Atom
from verigen.checker.claims import Box, GlobalClaim, Varying, Vector
from verigen.checker.proofs import Proof
from verigen.checker.rules.frame import Centred
from verigen.checker.rules.signs import Signs
from verigen.expressions import Call, Name, Node
from verigen.numerics import Array
from verigen.numerics.program import Program

_SAMPLES = 256
_LONGEST_SIGNED = 6  # terms with functions; bounds on a longer sum are slow, and seldom decide
_SIZES = 0.02, 50  # of the states, at which a sign on all of space is tried
_NEAR = 0.003, 0.03  # of the box: near enough for the leading terms, and far above rounding
_ROUNDING = 1e-9  # of the sum of the terms' sizes
_LOCATED_TO = Fraction(1, 10**9)  # of the box, for an equilibrium that is not known exactly
_WITHOUT_A_TREE: dict[str, Callable[[Array], Array]] = {
    "inverse": np.reciprocal,
    "sat": lambda x: x.clip(-1, 1),
    "pi": lambda x: x + np.pi,
}


@dataclass(frozen=True)
class Subject:
    """Equations with an equilibrium at `centre`, or only near it if that is not `exact`."""

    states: tuple[str, ...]
    rates: tuple[Node, ...]
    centre: Vector
    exact: bool = True
    parameters: tuple[Varying, ...] = ()

    def global_claim(self, lyapunov: Node) -> GlobalClaim:
        point = tuple((x, x) for x in self.centre)
        return GlobalClaim(
            self.states,
            self.rates,
            lyapunov=lyapunov,
            equilibrium_box=point,
            parameters=self.parameters,
        )


class Workspace:
    """Polynomials in z = x − `origin`, parameters and atoms: in a `box`, or on all of space."""

    def __init__(self, subject: Subject, lyapunov: Node, box: Box | None = None) -> None:
        self.subject, self.box, self.count = subject, box, len(subject.states)
        self.origin = subject.centre if subject.exact else (Fraction(0),) * self.count
        frame = Centred(subject.global_claim(lyapunov), self.origin)
        self.signs = Signs(frame, Proof("G", self.origin))
        self.recasting, self.z = self.signs.recasting, self.signs.z
        sides = [Range(low - x, high - x) for x, (low, high) in zip(self.origin, box or ())]
        self.ranges = Ranges(self.recasting, (sides or [Range()] * self.count) + self.signs.varied)
        slack = [0 if subject.exact else _LOCATED_TO * (b - a) for a, b in box or ()]
        offsets = zip(subject.centre, self.origin, slack or [0] * self.count)
        self._centre = [Range(x - origin - gap, x - origin + gap) for x, origin, gap in offsets]
        self._signs: dict[str, Sign] = {}

    @cached_property
    def fall(self) -> Polynomial:
        """−V'."""
        return -self.signs.rate(self.signs.lyapunov)

    def constant(self, value: Fraction | int) -> Polynomial:
        return self.recasting.constant(value)

    def variable(self, k: int) -> Polynomial:
        return self.recasting.algebra.variables[k]

    def at_centre(self, polynomial: Polynomial, *, typical: bool = False) -> Range:
        """Bound the value at the equilibrium: for all parameters, or for `typical` ones."""
        middles = [(low + high) / 2 for _, low, high in self.subject.parameters]
        varied = [Range.around(rational(x)) for x in middles] if typical else self.signs.varied
        with suppress(Undefined):
            return Ranges(self.recasting, self._centre + varied).of(polynomial)
        return Range()

    def vanishes(self, polynomial: Polynomial) -> bool:
        """Whether a polynomial may be zero at the equilibrium."""
        return not self.at_centre(polynomial, typical=True).signed

    def sign(self, polynomial: Polynomial) -> Sign:
        """Return the sign that the checker can show with no help."""
        if (key := str(polynomial)) not in self._signs:
            self._signs[key] = Sign.UNKNOWN
            with suppress(Undefined):
                is_long = len(polynomial) > _LONGEST_SIGNED and self.recasting.atoms_in(polynomial)
                if not is_long and self._everywhere.may_be_positive(polynomial):
                    self._signs[key] = self.ranges.sign(polynomial)
        return self._signs[key]

    def may_be_positive(self, polynomial: Polynomial) -> bool:
        """Whether no sample is negative: on all space, or in a box near the equilibrium."""
        return (self._near if self.box else self._everywhere).may_be_positive(polynomial)

    def gradient(self, polynomial: Polynomial) -> Array:
        """Estimate the gradient at the equilibrium, in widths of the box."""
        ahead, behind = np.split(self._differences.values(polynomial)[0], 2)
        return ahead - behind

    @cached_property
    def _everywhere(self) -> Samples:
        random = np.random.default_rng(0)
        if self.box:
            low, high = np.array(self.box, float).T
            return self._sampled(random.uniform(low, high, (_SAMPLES, self.count)))
        return self._sampled(np.array(self.subject.centre, float) + self._offsets(*_SIZES))

    @cached_property
    def _near(self) -> Samples:
        box = np.array(self.box, float)
        points = np.array(self.subject.centre, float) + self._offsets(*_NEAR) * np.ptp(box, axis=1)
        return self._sampled(points.clip(*box.T))

    @cached_property
    def _differences(self) -> Samples:
        steps = np.diag(1e-6 * np.ptp(np.array(self.box, float), axis=1))
        points = np.array(self.subject.centre, float) + np.vstack([steps, -steps])
        return self._sampled(points, typical=True)

    def _offsets(self, least: float, most: float) -> Array:
        random, shape = np.random.default_rng(0), (_SAMPLES, self.count)
        return random.choice([-1, 1], shape) * least * (most / least) ** random.random(shape)

    def _sampled(self, points: Array, *, typical: bool = False) -> Samples:
        shares = (
            np.random.default_rng(1)
            .uniform(-0.2, 1.2, (len(points), limits.VARYING.most))
            .clip(0, 1)
        )
        parameters = [
            float(low) + float(high - low) * (0 * share + 0.5 if typical else share)
            for (_, low, high), share in zip(self.subject.parameters, shares.T)
        ]
        return Samples(self, [*(points - np.array(self.origin, float)).T, *parameters])


class Samples:
    """The variables' values at some points, in floats. Atoms are evaluated as they are needed."""

    def __init__(self, workspace: Workspace, columns: list[Array]) -> None:
        self.recasting, self.columns = workspace.recasting, dict(enumerate(columns))

    def values(self, polynomial: Polynomial) -> tuple[Array, Array]:
        """Return the values, and the sum of the terms' sizes, which rounding is relative to."""
        with np.errstate(all="ignore"):
            for k, atom in self.recasting.atoms_in(polynomial).items():
                if k not in self.columns:
                    self.columns[k] = self._atom(atom)
            total, size = np.zeros((2, len(self.columns[0])))
            for powers, weight in polynomial.terms():
                term = np.full(len(total), float(weight))
                for k, power in enumerate(powers):
                    term = term * self.columns[k] ** int(power) if power else term
                total, size = total + term, size + abs(term)
        return total, size

    def may_be_positive(self, polynomial: Polynomial) -> bool:
        total, size = self.values(polynomial)
        return not (total < -_ROUNDING * size).any()

    def _atom(self, atom: Atom) -> Array:
        argument = self.values(atom.argument)[0]
        if atom.function in _WITHOUT_A_TREE:
            value = _WITHOUT_A_TREE[atom.function](argument)
        else:
            value = Program.of([Call(atom.function, Name("u"))], "u")(argument[:, None])[:, 0]
        if atom.about is None:
            return value
        step = argument - float(atom.about)
        rest = value - sum(self.values(c)[0] * step**j for j, c in enumerate(atom.taylor))
        lost = abs(rest) < 1e-6 * abs(value)  # to cancellation, so the sample is left out
        return np.where(lost, np.nan, rest / step**atom.order)
