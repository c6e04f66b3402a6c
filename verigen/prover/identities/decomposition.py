"""Writing a polynomial as a sum of terms that cannot be negative."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from flint import fmpq

from verigen.base.budget import Budget
from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.arithmetic.ranges import Sign
from verigen.prover.identities.blocks import blocks_for, by_atoms, monomial
from verigen.prover.identities.forms import forms, through_first_gains
from verigen.prover.identities.leading_terms import absorbed, composed
from verigen.prover.identities.programs import Equation, cholesky, exact_squares
from verigen.prover.identities.terms import Term, factored, square
from verigen.prover.identities.workspace import Workspace
from verigen.systems.centre_manifold import Coordinates

_MOST_TERMS = 3000  # of a polynomial; beyond this it is no exercise, and factoring is slow
_MOST_FORMS = 30

Method = Callable[[Polynomial], list[Term] | None]


@dataclass(frozen=True)
class Decomposer:
    """Tries the methods whose outcome is easiest to read first, each on every form."""

    workspace: Workspace
    budget: Budget
    coordinates: Coordinates | None = None

    def __call__(self, polynomial: Polynomial, *, strictly: bool = False) -> list[Term] | None:
        """Return the terms, or None. `strictly` is as in `factored`."""
        workspace = self.workspace
        if len(polynomial) > _MOST_TERMS or not workspace.may_be_positive(polynomial):
            return None
        if workspace.recasting.is_zero(polynomial):
            return []
        written = list(islice(forms(workspace, polynomial), _MOST_FORMS))
        splits = []
        for form in written:
            self.budget.enforce()
            splits.append(factored(workspace, form, strictly=strictly))
        if done := [term for term, rest in splits if rest.is_one()]:
            return self._opened(min(done, key=lambda term: len(term.weak)))
        in_gains = [s for s, form in zip(splits, written) if self._in_gains(form)]
        stages: list[tuple[Method, Sequence[tuple[Term, Polynomial]]]] = [
            (self._in_brackets, splits if self.coordinates else ()),
            (self._under_squares, splits),
            (self._gain_by_gain, splits if len(splits) > 1 else ()),
            (self.squares, (in_gains or splits)[:2]),
            (self._near_the_centre, in_gains if workspace.box else ()),
        ]
        for method, tried in stages:
            for common, rest in tried:
                self.budget.enforce()
                if terms := method(rest):
                    return sorted((common * term for term in terms), key=lambda t: t.degree)
        return None

    def _opened(self, term: Term) -> list[Term]:
        """Multiply out a factor such as x⁴ + y⁴, since each of its parts then vanishes too."""
        for k, factor in enumerate(term.weak):
            if len(factor) > 1 and len(parts := self._under_squares(factor) or ()) > 1:
                rest = replace(term, weak=term.weak[:k] + term.weak[k + 1 :])
                return [rest * part for part in parts]
        return [term]

    def _in_gains(self, form: Polynomial) -> bool:
        return through_first_gains(self.workspace, form) == form

    def _single(self, polynomial: Polynomial) -> Term | None:
        term, rest = factored(self.workspace, polynomial)
        return term if rest.is_one() else None

    def _in_brackets(self, polynomial: Polynomial) -> list[Term] | None:
        """In the given coordinates, every monomial may be a square."""
        workspace, change, terms = self.workspace, self.coordinates, []
        assert change is not None
        for powers, weight in composed(workspace, polynomial, change.old).terms():
            if any(power % 2 for power in powers[: workspace.count]):
                return None
            others = monomial(workspace, (*[0] * workspace.count, *powers[workspace.count :]))
            if (term := self._single(weight * others)) is None:
                return None
            bases = (composed(workspace, z, change.new) for z in workspace.z)
            terms.append(
                term * Term(fmpq(1), powers=tuple((b, int(p)) for b, p in zip(bases, powers) if p))
            )
        return terms

    def _under_squares(self, polynomial: Polynomial) -> list[Term] | None:
        """Gather each monomial under the lowest square that divides it, as in y²·(1 − x²)."""
        workspace = self.workspace
        used = [k for k, degree in enumerate(polynomial.degrees()) if degree > 0]
        small = [k for k in used if workspace.vanishes(workspace.variable(k))]
        signed = {k for k in small if workspace.sign(workspace.variable(k)) > Sign.UNKNOWN}
        keys = {tuple(int(m[k]) for k in small) for m in polynomial.monoms()}
        squares = [
            key for key in keys if all(p % 2 == 0 or k in signed for k, p in zip(small, key))
        ]
        groups = {key: workspace.constant(0) for key in sorted(squares, key=lambda k: (sum(k), k))}
        for powers, weight in polynomial.terms():
            below = (key for key in groups if all(p <= powers[k] for k, p in zip(small, key)))
            if (lowest := next(below, None)) is None:
                return None
            groups[lowest] += weight * monomial(workspace, powers)
        parts = [part for part in groups.values() if not part.is_zero()]
        terms = [term for part in reversed(parts) if (term := self._single(part))]
        return terms if len(terms) == len(parts) else self._one_by_one(polynomial)

    def _one_by_one(self, polynomial: Polynomial) -> list[Term] | None:
        terms = []
        for powers, weight in polynomial.terms():
            if (term := self._single(weight * monomial(self.workspace, powers))) is None:
                return None
            terms.append(term)
        return terms

    def _gain_by_gain(self, polynomial: Polynomial) -> list[Term] | None:
        """Take the monomials with the same atoms together, as in (x + y)²·g + y²."""
        workspace, terms = self.workspace, []
        parts = by_atoms(workspace, polynomial)
        if len(parts) < 2 or not all(map(workspace.may_be_positive, parts)):
            return None
        for part in parts:
            common, rest = factored(workspace, part)
            own = [Term(fmpq(1))] if rest.is_one() else self.squares(rest)
            if own is None:
                return None
            terms += [common * term for term in own]
        return terms

    def squares(self, polynomial: Polynomial) -> list[Term] | None:
        """Solve for sums of squares, times the bounds on the gains."""
        blocks = blocks_for(self.workspace, [polynomial])
        if (
            not blocks
            or (solved := exact_squares(Equation(polynomial, blocks), self.budget)) is None
        ):
            return None
        terms = []
        for block, gram in solved:
            if (multiplier := self._single(block.multiplier)) is None:
                return None
            for weight, row in cholesky(gram) or ():
                base = sum((a * b for a, b in zip(row, block.basis)), self.workspace.constant(0))
                terms += [] if base.is_zero() else [multiplier * square(weight, base)]
        return terms

    def _near_the_centre(self, polynomial: Polynomial) -> list[Term] | None:
        parts = absorbed(self.workspace, polynomial, self.coordinates, self.budget)
        if self.coordinates and not parts:
            parts = absorbed(self.workspace, polynomial, None, self.budget)
        weights = [self._single(weight) for weight, _ in parts]
        terms = [w * square(fmpq(1), h) for w, (_, h) in zip(weights, parts) if w]
        return terms if parts and len(terms) == len(parts) else None
