"""The hints for each of the course's theorems, for a given V. Their steps are left to `prove`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import lcm

from verigen.base.budget import Budget
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import Polynomial, rational
from verigen.checker.arithmetic.recasting import Expansion
from verigen.checker.claims import Box, Matrix, NotShown
from verigen.checker.proofs import Identity, Proof
from verigen.checker.rules import unboundedness
from verigen.checker.rules.theorems import ABOVE, BELOW, FALLS, FALLS_FAST, GROWS, POSITIVE
from verigen.expressions import Node
from verigen.prover.identities.brackets import bracket_coordinates
from verigen.prover.identities.decomposition import Decomposer
from verigen.prover.identities.deductions import Deductions
from verigen.prover.identities.terms import Term
from verigen.prover.identities.unboundedness import unbounded_terms
from verigen.prover.identities.workspace import Subject, Workspace
from verigen.prover.identities.writing import Writer
from verigen.systems.centre_manifold import Coordinates

_HIGHEST_ORDER, _HIGHEST_POWER = 12, 8  # to which a function may vanish, and of a scaling


@dataclass(frozen=True)
class Hints:
    """Finds them for one V: within a `box`, or with none on all of space.

    Each method returns None, or yields nothing, if its theorem does not seem to apply.
    """

    subject: Subject
    lyapunov: Node
    box: Box | None
    budget: Budget
    coordinates: Coordinates | None = None

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace(self.subject, self.lyapunov, self.box)

    @cached_property
    def falling_terms(self) -> list[Term] | None:
        """The terms of −V', none of which is negative."""
        return self._decompose(self.workspace.fall)

    def lyapunov_direct(self) -> Proof | None:
        """Rule A, where V' is negative definite."""
        return self._scaled(self._proof("A"), self.workspace.fall)

    def lasalle(self) -> Proof | None:
        """Rule L in a box, and G with none; an inexact equilibrium still needs its core."""
        if not self.falling_terms:
            return None
        deductions = Deductions(self._decompose, self.falling_terms, lasting=True)
        found = (deductions.pinning if self.subject.exact else deductions.isolating)(self._write)
        return self._proof("L" if self.box else "G", {FALLS: found}) if found else None

    def with_unboundedness(self, proof: Proof) -> Proof | None:
        if (found := unbounded_terms(self._decompose)) is None:
            return None
        return replace(proof, identities={**proof.identities, unboundedness.NAME: found})

    def stability(self) -> Iterator[Proof]:
        """Rule S; an inexact equilibrium still needs the core in which V is convex."""
        if self.falling_terms is None:
            return
        falls, height = {FALLS: self._identity(self.falling_terms)}, self.workspace.signs.height
        if not self.subject.exact:
            yield self._proof("S", falls)
            return
        terms = self._decompose(height)
        pinned = terms and Deductions(self._decompose, terms, lasting=False).pinning(self._write)
        if pinned:
            yield self._proof("S", falls | {POSITIVE: pinned})
        if scaled := self._scaled(self._proof("S", falls), height):
            yield scaled

    def decay(self, rate: Fraction, least: Fraction, most: Fraction) -> Iterator[Proof]:
        """Rule D, for least·‖x − x*‖² ≤ V − V(x*) ≤ most·‖x − x*‖²."""
        excess = self.workspace.fall - 2 * rational(rate) * self.workspace.signs.height
        if (terms := self._decompose(excess)) is None and not self.box:
            return
        between = self._between(least, most)
        falls = {} if terms is None else {FALLS_FAST: self._identity(terms)}
        if falls and len(between) == 2:
            yield replace(self._proof("D", between | falls), bounds=(least, most))
        if self.box:  # a scaling may reach further than the identity for V' does
            scaled = replace(self._proof("D", between), powers=(1,) * len(self.box), order=2)
            yield replace(scaled, bounds=(least, most))

    def contracting(
        self, core: Matrix, rate: Fraction, least: Fraction, most: Fraction
    ) -> Proof | None:
        """Rule K, for a V whose region is this core."""
        if len(between := self._between(least, most)) < 2:
            return None
        return replace(self._proof("K", between), core=core, rate=rate, bounds=(least, most))

    def chetaev(self, powers: tuple[int, ...] = ()) -> Iterator[Proof]:
        """Rule U, for W = −V. The function, its box and its curve are still to be added.

        `powers` are those of a cusp in which W is positive, if W' is positive only there.
        """
        if powers:
            order = _HIGHEST_POWER if self.workspace.recasting.room else 0
            yield replace(self._proof("U"), powers=powers, order=order)
            return
        if self.falling_terms:
            deductions = Deductions(self._decompose, self.falling_terms, lasting=True)
            found = deductions.pinning(self._write)
            if found := found or deductions.vanishing(self.workspace.signs.lyapunov, self._write):
                yield replace(self._proof("U", {GROWS: found}), order=_HIGHEST_ORDER)
        if scaled := self._scaled(self._proof("U"), self.workspace.fall):
            yield scaled

    @cached_property
    def _decompose(self) -> Decomposer:
        coordinates = self.coordinates or bracket_coordinates(self.subject, self.lyapunov)
        return Decomposer(self.workspace, self.budget, coordinates)

    @cached_property
    def _write(self) -> Writer:
        return Writer(self.workspace)

    def _between(self, least: Fraction, most: Fraction) -> dict[str, Identity]:
        """Return the identities that are found for V's two bounds."""
        signs = self.workspace.signs
        found = {
            ABOVE: self._decompose(signs.height - rational(least) * signs.distance),
            BELOW: self._decompose(rational(most) * signs.distance - signs.height),
        }
        return {name: self._identity(terms) for name, terms in found.items() if terms is not None}

    def _identity(self, terms: list[Term]) -> Identity:
        return Identity(tuple(term.written(self._write) for term in terms))

    def _proof(self, rule: str, identities: Mapping[str, Identity] | None = None) -> Proof:
        gains = self._write.gains_in(identities.values()) if identities else ()
        return Proof(rule, self.subject.centre, gains=gains, identities=identities or {})

    def _scaled(self, proof: Proof, function: Polynomial) -> Proof | None:
        """Add the powers under which a function vanishes equally fast along every axis."""
        orders = [self._order(function, axis) for axis in range(self.workspace.count)]
        if not self.subject.exact or not all(orders):
            return None
        powers = tuple(lcm(*orders) // order for order in orders)
        if max(powers) > _HIGHEST_POWER:
            return None
        is_polynomial = not self.workspace.recasting.room
        return replace(proof, powers=powers, order=0 if is_polynomial else max(orders))

    def _order(self, function: Polynomial, axis: int) -> int:
        """Return the lowest power along an axis, or 0 if the function seems to vanish on it."""
        source = self.workspace.recasting
        along = Expansion(source.count, source.room, axis, _HIGHEST_ORDER + 1)
        count = self.workspace.count
        line = [z * (k == axis or k >= count) for k, z in enumerate(along.variables)]
        with suppress(NotShown, Undefined):
            powers = (int(m[axis]) for m in along.imported(source, [function], line)[0].monoms())
            return min((power for power in powers if power <= _HIGHEST_ORDER), default=0)
        return 0
