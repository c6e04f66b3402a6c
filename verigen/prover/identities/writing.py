"""Polynomials of a workspace as expressions in the user's names."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import count

from verigen.checker.arithmetic.functions import Polynomial, rational
from verigen.checker.arithmetic.ranges import fraction
from verigen.checker.arithmetic.recasting import Atom
from verigen.checker.proofs import Gain, Identity
from verigen.expressions import Call, Limiter, Name, Negation, Node, Number, Pi, Power, Sum, parts
from verigen.numerics.monomials import raised, weighted
from verigen.prover.identities.workspace import Workspace


class Writer:
    """Writes polynomials, and names the `gains` that they use."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self._gains = workspace, dict[Atom, Gain]()
        subject = workspace.subject
        self._names = *subject.states, *(each.name for each in subject.parameters)

    @property
    def gains(self) -> tuple[Gain, ...]:
        return tuple(self._gains.values())

    def gains_in(self, identities: Iterable[Identity]) -> tuple[Gain, ...]:
        """Return the gains that some identities name, and those that these are made from."""
        nodes: list[Node] = []
        for identity in identities:
            nodes += identity.terms
            for step in identity.deductions:
                nodes += *step.times_zeros, *step.times_rates, *step.terms
        used: list[Gain] = []
        for gain in reversed(self.gains):
            if any(
                Name(gain.name) in parts(node) for node in (*nodes, *(g.argument for g in used))
            ):
                used.insert(0, gain)
        return tuple(used)

    def __call__(self, polynomial: Polynomial) -> Node:
        """Write it in the states, or in their offsets from the origin if that is shorter."""
        workspace = self.workspace
        variables = list(workspace.recasting.algebra.variables)
        variables[: workspace.count] = (
            z - rational(x) for z, x in zip(workspace.z, workspace.origin)
        )
        in_states = polynomial.compose(*variables) if any(workspace.origin) else polynomial
        if len(in_states) <= len(polynomial) + 1:
            return self._sum(in_states, offsets=False)
        return self._sum(polynomial, offsets=True)

    def _sum(self, polynomial: Polynomial, *, offsets: bool) -> Node:
        terms: list[Node] = []
        for powers, weight in sorted(polynomial.terms(), key=lambda t: (t[1] < 0, sum(t[0]))):
            variables = ((self._variable(k, offsets), int(p)) for k, p in enumerate(powers) if p)
            term = weighted(abs(fraction(weight)), [raised(*each) for each in variables])
            terms.append(term if weight > 0 else Negation(term))
        return Sum(tuple(terms)) if terms[1:] else terms[0] if terms else Number(Fraction(0))

    def _variable(self, k: int, offsets: bool) -> Node:
        if k >= len(self._names):
            return self._atom(self.workspace.recasting.atoms[k - len(self._names)])
        shift = self.workspace.origin[k] if offsets and k < self.workspace.count else 0
        return (
            Sum((Name(self._names[k]), Number(-Fraction(shift)))) if shift else Name(self._names[k])
        )

    def _atom(self, atom: Atom) -> Node:
        argument = self(atom.argument)
        if atom.about is not None:
            if atom not in self._gains:
                taken = *self._names, *(gain.name for gain in self.gains)
                name = next(f"g{k}" for k in count(1) if f"g{k}" not in taken)
                about = fraction(atom.about)
                self._gains[atom] = Gain(name, atom.function, argument, about, atom.order)
            return Name(self._gains[atom].name)
        if atom.function == "inverse":
            return Power(argument, Fraction(-1))
        if atom.function == "sat":
            return Limiter("sat", (argument,))
        return Pi() if atom.function == "pi" else Call(atom.function, argument)
