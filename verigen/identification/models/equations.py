"""A fitted vector field as SymPy equations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from verigen.expressions import substituted
from verigen.identification.models.model import Constant, DryFriction, Equations, Parameter, Term
from verigen.identification.structure import VectorField
from verigen.numerics import Array
from verigen.numerics.symbolic import from_sympy, symbols, to_sympy
from verigen.systems import System

_PLAUSIBLE, _LEAST_REACH = 3.0, 1e-6  # a secant's half width: standard errors, and the least share
_UNIT_GAIN = 0.02  # within which of 1 a weight makes one state the velocity of another
_SHARP = 5.0  # top speeds over the width, from which a tanh is friction and no mere saturation


def write(field: VectorField, covariance: Array, survival: Sequence[float] = ()) -> Equations:
    """Write a field out, given its parameters' `covariance` (p, p). Simple terms come first."""
    structure, states = field.structure, field.structure.states
    x, errors = symbols(states), np.sqrt(np.diag(covariance)).tolist()
    order = sorted(range(len(structure.terms)), key=lambda i: _rank(field, i))
    terms: dict[str, list[Term]] = {state: [] for state in states}
    for position, rate in zip(states[: structure.positions], x[structure.positions :]):
        terms[position].append(Term(rate, 1.0, 0.0))
    fields = [[sp.S.Zero] * len(states) for _ in range(structure.size)]
    constants: dict[int, Constant] = {}
    signs = [1.0] * structure.size
    for index in order:
        (row, function), columns = structure.terms[index], structure.columns(index)
        weight, *own = field.parameters[columns].tolist()
        general, numbers = (
            function.expr(structure.variables, structure.origin),
            dict(zip(function.constants, map(sp.Float, own))),
        )
        term = general.xreplace(numbers)
        if term.as_coeff_Mul()[0] < 0:  # SymPy writes sin(−2x) as −sin(2x)
            term, signs[index] = -term, -1.0
        fields[index][row] = term
        share = survival[index] if survival else None
        terms[states[row]].append(Term(term, signs[index] * weight, errors[index], share))
        for symbol, column, value in zip(function.constants, columns[1:], own):
            fields[column][row] += weight * slope_by(general, symbol, numbers, errors[column])
            constants.setdefault(column, Constant(states[row], term, value, errors[column]))
    order += sorted(constants)
    every = [*order, *range(len(order), structure.size)]
    fitted = Equations(
        System(states, tuple(from_sympy(_sum(own)) for own in terms.values()), structure.inputs),
        {state: tuple(own) for state, own in terms.items()},
        tuple(constants[column] for column in sorted(constants)),
        tuple(tuple(fields[column]) for column in order),
        (covariance * np.outer(signs, signs))[np.ix_(every, every)],
    )
    return _known_part(structure.known, field, errors, fitted) if structure.known else fitted


def _known_part(
    known: System, field: VectorField, errors: list[float], fitted: Equations
) -> Equations:
    """The `fitted` terms with a known system added, whose parameters are the field's last."""
    first, values = field.size - len(known.parameters), field.named.tolist()
    named = dict(zip(known.parameters, map(Parameter, values, errors[first:])))
    numbers = {name: from_sympy(sp.Float(p.value)) for name, p in named.items()}
    floats = {sp.Symbol(name): sp.Float(p.value) for name, p in named.items()}
    given = [substituted(rate, numbers) for rate in known.rates]
    terms = {}
    for state, rate in known.equations.items():
        summands = (part.as_coeff_Mul() for part in sp.Add.make_args(rate.xreplace(floats)))
        exact = (Term(term, float(weight), 0.0) for weight, term in summands if weight)
        terms[state] = (*exact, *fitted.terms[state])
    outputs = [to_sympy(h) for _, h in known.outputs]

    def slopes(expressions: Iterable[sp.Expr]) -> tuple[tuple[sp.Expr, ...], ...]:
        return tuple(
            tuple(slope_by(each, symbol, floats, p.stderr) for each in expressions)
            for symbol, p in zip(floats, named.values())
        )

    system = System(
        known.states,
        tuple(from_sympy(_sum(own)) for own in terms.values()) if field.terms else tuple(given),
        known.inputs,
        outputs=tuple((name, substituted(h, numbers)) for name, h in known.outputs),
    )
    return replace(
        fitted,
        system=system,
        terms=terms,
        sensitivities=fitted.sensitivities + slopes(list(known.equations.values())),
        parameters=named,
        output_sensitivities=((sp.S.Zero,) * len(outputs),) * first + slopes(outputs),
    )


def slope_by(
    expr: sp.Expr, symbol: sp.Symbol, numbers: Mapping[sp.Symbol, sp.Expr], stderr: float
) -> sp.Expr:
    """∂expr/∂symbol at these numbers.

    The slope by the place of a kink has a jump, which no equation can hold. The secant over the
    constant's plausible values stands in for it.
    """
    if not any(kink.has(symbol) for kink in expr.atoms(sp.Min, sp.Max, sp.Abs)):
        return expr.diff(symbol).xreplace(numbers)
    reach = max(_PLAUSIBLE * stderr, _LEAST_REACH * abs(numbers[symbol]))
    low, high = (expr.xreplace({**numbers, symbol: numbers[symbol] + d}) for d in (-reach, reach))
    return (high - low) / (2 * reach)


def _sum(terms: Iterable[Term]) -> sp.Expr:
    return sp.Add(*map(_scaled, terms))


def velocities_in(terms: Mapping[str, tuple[Term, ...]]) -> dict[str, str]:
    """Each state whose rate is just another state, to within a percent or two."""
    return {
        state: own[0].term.name
        for state, own in terms.items()
        if len(own) == 1
        and own[0].term.is_Symbol
        and own[0].term.name in terms.keys() - {state}
        and abs(own[0].value - 1) < _UNIT_GAIN
    }


def dry_friction_in(terms: Mapping[str, tuple[Term, ...]], box: Array) -> DryFriction | None:
    """A sharp tanh of a state that opposes it in its own rate."""
    for (state, own), top in zip(terms.items(), abs(box).max(axis=1)):
        for term in (term for term in own if term.term.func is sp.tanh and term.value < 0):
            slope = term.term.args[0] / sp.Symbol(state)
            if slope.is_number and float(slope) * top >= _SHARP:
                return DryFriction(state, -term.value, 1 / float(slope))
    return None


def _scaled(term: Term) -> sp.Expr:
    return term.term if term.stderr == 0 and term.value == 1 else sp.Float(term.value) * term.term


def _rank(field: VectorField, index: int) -> tuple[int, bool, float, list[int], str]:
    row, function = field.terms[index]
    unusual = not (function.is_monomial or function.shared)
    complexity = round(function.complexity, 6)
    return row, unusual, complexity, [-p for p in function.powers], str(function.factor)
