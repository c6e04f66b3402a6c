"""What must vanish along a trajectory on which V is constant, step by step as by hand.

Each step takes something that is known to vanish, or its rate, reduces it by the others, and drops
the factors that cannot be zero. Crossing two zeros, as Buchberger's algorithm does, comes last.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, islice
from math import prod

import numpy as np
from flint import fmpq

from verigen.checker.arithmetic.functions import Polynomial, bits
from verigen.checker.claims import NotShown
from verigen.checker.proofs import Deduction, Identity
from verigen.expressions import Node
from verigen.prover.identities.blocks import monomial
from verigen.prover.identities.decomposition import Decomposer
from verigen.prover.identities.elimination import solved_for_states
from verigen.prover.identities.forms import forms
from verigen.prover.identities.terms import Term, factored, square
from verigen.prover.identities.writing import Writer

_MOST_STEPS, _STEPS_EACH = 16, 2  # in all, and more for each state
_MOST_TERMS, _MOST_FORMS = 60, 6  # of a zero that is worth keeping, and of ways to write it
_MOST_BITS = 400  # of a weight; squaring step after step soon passes any bound
_INDEPENDENT = 1e-6  # the least singular value of unit gradients

Uses = dict[tuple[int, bool], Polynomial]
"""The multiplier of each zero, by its number and whether its rate is meant."""


@dataclass(frozen=True)
class _Step:
    uses: Uses
    terms: list[Term]


class Deductions:
    """The zeros of some terms, and the steps that add to them. With `lasting`, rates vanish too."""

    def __init__(self, decompose: Decomposer, terms: list[Term], *, lasting: bool) -> None:
        self.decompose, self.workspace, self.lasting = decompose, decompose.workspace, lasting
        self.steps = [_Step({}, terms)]
        self.zeros = [term.zero(self.workspace) for term in terms]
        self._tried: set[str] = set()

    def pinning(self, write: Writer) -> Identity | None:
        """Deduce that every state is at the centre."""

        def pins() -> list[int] | None:
            if sum(self._place(z) is None for z in self.workspace.z) > 1:
                self._eliminate()
            found = [self._place(z) for z in self.workspace.z]
            return None if None in found else [k for k in found if k is not None]

        return self._until(pins, self._simplified, write)

    def isolating(self, write: Writer) -> Identity | None:
        """Find zeros whose gradients are independent, so that they meet only at isolated points."""

        def independent() -> list[int] | None:
            rows = np.array([self.workspace.gradient(zero) for zero in self.zeros] or [np.zeros(1)])
            rows = np.nan_to_num(rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-14))
            full = np.linalg.matrix_rank(rows, _INDEPENDENT) == self.workspace.count
            return list(range(len(rows))) if full else None

        return self._until(independent, self._squared, write)

    def vanishing(self, function: Polynomial, write: Writer) -> Identity | None:
        """Deduce that a function vanishes."""

        def divided() -> list[int] | None:
            rest, uses = self._reduced(function, {})
            if not rest.is_zero():
                return None
            uses = {key: -multiplier * function for key, multiplier in uses.items()}
            self._take(_Step(uses, [Term(fmpq(1), powers=((function, 2),))]))
            return [len(self.zeros) - 1]

        return self._until(divided, self._simplified, write)

    def _until(
        self,
        needed: Callable[[], list[int] | None],
        conclude: Callable[[Polynomial], tuple[Polynomial, list[Term]] | None],
        write: Writer,
    ) -> Identity | None:
        for _ in range(_MOST_STEPS + _STEPS_EACH * self.workspace.count):
            self.decompose.budget.enforce()
            if (wanted := needed()) is not None:
                return self._written(wanted, write)
            steps = (self._step(value, uses, conclude) for value, uses in self._known())
            if (step := next(filter(None, steps), None)) is None:
                break
            self._take(step)
        return None

    def _eliminate(self) -> None:
        """Pin several states at once, where functions keep plain division from doing so."""
        workspace = self.workspace
        if not any(map(workspace.recasting.atoms_in, self.zeros)):
            return
        determinant, multipliers = solved_for_states(workspace, self.zeros) or (None, [])
        if determinant is None or str(determinant) in self._tried:
            return
        self._tried.add(str(determinant))
        way = 1 if workspace.at_centre(determinant, typical=True).positive else -1
        factor, rest = factored(workspace, way * determinant, strictly=True)
        for z, own in zip(workspace.z, multipliers) if rest.is_one() else ():
            if self._place(z) is None:
                uses = {(k, False): way * z * each for k, each in own.items() if not each.is_zero()}
                self._take(_Step(uses, [factor * square(fmpq(1), z)]))

    def _take(self, step: _Step) -> None:
        self.steps.append(step)
        self.zeros += [term.zero(self.workspace) for term in step.terms]

    def _place(self, value: Polynomial) -> int | None:
        signs = self.workspace.signs
        return next(
            (k for k, zero in enumerate(self.zeros) if signs.is_multiple(zero, value)), None
        )

    def _by_size(self) -> list[int]:
        return sorted(range(len(self.zeros)), key=lambda k: self._size(self.zeros[k]))

    def _size(self, value: Polynomial) -> tuple[bool, int, int]:
        return bool(self.workspace.recasting.atoms_in(value)), int(value.total_degree()), len(value)

    def _known(self) -> Iterator[tuple[Polynomial, Uses]]:
        """Yield what is known to vanish: the zeros, their rates, and then pairs crossed."""
        workspace, order, one = self.workspace, self._by_size(), self.workspace.constant(1)
        yield from ((self.zeros[k], {(k, False): one}) for k in order)
        order = [
            k for k in order if not self._reduced(self.zeros[k], {(k, False): one})[0].is_zero()
        ]
        for k in order if self.lasting else ():
            with suppress(NotShown):  # a kink has no rate
                yield workspace.signs.rate(self.zeros[k]), {(k, True): one}
        for i, j in combinations(order, 2):
            a, b = self.zeros[i], self.zeros[j]
            heads = [monomial(workspace, z.monomial(0)) * z.leading_coefficient() for z in (b, a)]
            if not (common := heads[0].gcd(heads[1])).is_constant():
                left, right = heads[0] / common, -heads[1] / common
                yield left * a + right * b, {(i, False): left, (j, False): right}

    def _reduced(self, value: Polynomial, uses: Uses) -> tuple[Polynomial, Uses]:
        """Divide by the zeros. A zero itself is divided only by those that are simpler."""
        order, uses = self._by_size(), dict(uses)
        if len(uses) == 1 and not (own := next(iter(uses)))[1]:
            order = order[: order.index(own[0])]
        before = None
        while value != before:
            before = value
            for k in order:
                quotient, value = divmod(value, self.zeros[k])
                if not quotient.is_zero():
                    uses[k, False] = uses.get((k, False), 0) - quotient
        return value, uses

    def _step(
        self,
        value: Polynomial,
        uses: Uses,
        conclude: Callable[[Polynomial], tuple[Polynomial, list[Term]] | None],
    ) -> _Step | None:
        """Return the step to the simplest new zeros that follow from one thing known."""
        steps = []
        for form in islice(forms(self.workspace, value), _MOST_FORMS):
            rest, used = self._reduced(form, uses)
            if rest.is_zero():
                return None
            if str(rest) in self._tried or len(rest) > _MOST_TERMS or bits(rest) > _MOST_BITS:
                continue
            self._tried.add(str(rest))
            if found := conclude(rest):
                steps.append(_Step({key: each * found[0] for key, each in used.items()}, found[1]))

        def simplest_new(step: _Step) -> tuple[bool, int, int]:
            zeros = (term.zero(self.workspace) for term in step.terms)
            return min(
                (self._size(z) for z in zeros if self._place(z) is None), default=(True, 99, 0)
            )

        best = min(steps, key=simplest_new, default=None)
        return best if best and simplest_new(best)[2] else None

    def _squared(self, value: Polynomial) -> tuple[Polynomial, list[Term]] | None:
        if any(atom.order for atom in self.workspace.recasting.atoms_in(value).values()):
            return None
        return value, [square(fmpq(1), value)]

    def _simplified(self, value: Polynomial) -> tuple[Polynomial, list[Term]] | None:
        """Multiply by the factors that change sign, and decompose what that gives."""
        workspace, one = self.workspace, self.workspace.constant(1)
        odd = [factor for factor, power in value.factor()[1] if power % 2]
        mixed = (f for f in odd if not any(map(workspace.may_be_positive, (f, -f))))
        multiplier = prod(mixed, start=one)
        for signed in multiplier, -multiplier:
            if terms := self.decompose(signed * value, strictly=True):
                return signed, terms
        return self._squared(value)

    def _written(self, wanted: list[int], write: Writer) -> Identity:
        """Keep the first terms, and only those steps that lead to the wanted zeros."""
        owners = [k for k, step in enumerate(self.steps) for _ in step.terms]
        kept = {0, *(owners[k] for k in wanted)}
        for k in reversed(range(len(self.steps))):
            kept |= {owners[zero] for zero, _ in self.steps[k].uses} if k in kept else set()
        numbers = [k for k, owner in enumerate(owners) if owner in kept]

        def multipliers(step: _Step, of_rates: bool) -> tuple[Node, ...]:
            values = [step.uses.get((k, of_rates), self.workspace.constant(0)) for k in numbers]
            while values and values[-1].is_zero():
                values.pop()
            return tuple(map(write, values))

        first, *later = (self.steps[k] for k in sorted(kept))
        return Identity(
            tuple(term.written(write) for term in first.terms),
            tuple(
                Deduction(
                    multipliers(step, False),
                    multipliers(step, True),
                    tuple(term.written(write) for term in step.terms),
                )
                for step in later
            ),
        )
