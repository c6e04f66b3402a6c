"""The terms that the options let the search use."""

from dataclasses import replace

import numpy as np
import sympy as sp

from verigen.base.errors import InputError
from verigen.base.limits import Limit
from verigen.expressions import parse_list
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.libraries.polynomials import monomials_of
from verigen.identification.models.equations import write
from verigen.identification.models.generators import dictionary_of
from verigen.identification.options import LearningOptions, degrees_in
from verigen.identification.selection.resolvent.projection import OVERFLOW
from verigen.identification.structure import BasisFunction, SearchSpace
from verigen.koopman import Dictionary
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import from_sympy, symbols, to_sympy

DENSE_WEIGHTS = Limit("the weights of a dense model", 600)
CANDIDATES = Limit("the terms to choose from", 1_000)

_DEFAULT_DEGREE, _CUBIC_STATES = 3, 6  # beside `terms=`; more states get only the linear terms


def given_dictionary(states: tuple[str, ...], options: LearningOptions) -> Dictionary | None:
    """The functions that the options fix, or None if they are to be chosen from the data."""
    degree, terms = options.degree, options.terms
    degree = degrees_in(degree) if isinstance(degree, str) else degree
    if degree is None and not terms:
        return None
    if degree is None:
        degree = 1 if options.dense or len(states) > _CUBIC_STATES else _DEFAULT_DEGREE
    nodes = [
        node
        for term in ([terms] if isinstance(terms, str) else terms or ())
        for node in (parse_list(term, states) if isinstance(term, str) else [from_sympy(term)])
    ]
    Program.of(nodes, states)  # refuses a symbol that is no state
    bare = (to_sympy(node).as_independent(*symbols(states), as_Add=False)[1] for node in nodes)
    return Dictionary.monomials(states, degree).extended(term for term in bare if term != 0)


def dictionary_for(fit: Fit) -> Dictionary:
    """Monomials of the states and inputs up to a fit's degree, and its other terms."""
    written = write(fit.field, np.eye(fit.field.size))
    system = written.system
    every = replace(system, states=system.states + system.inputs, inputs=())
    return dictionary_of(replace(written, system=every), fit.points, 1)


def space_of(dictionary: Dictionary | None, sample: Sample, dense: bool) -> SearchSpace:
    """The terms that the search may use."""
    if dictionary is None:
        return SearchSpace(monomials_of(sample))
    CANDIDATES.enforce(len(dictionary), "`degree=` and `terms=`")
    if dense:
        rates = len(sample.scales.states) - sample.scales.positions
        DENSE_WEIGHTS.enforce(rates * len(dictionary), "`dense=True`")
    functions = tuple(basis_function(f, dictionary.states) for f in dictionary.functions)
    return SearchSpace(functions, closed=True, dense=dense)


def basis_function(function: sp.Expr, states: tuple[str, ...]) -> BasisFunction:
    """Convert a dictionary's function. One that the user names is as simple as a monomial."""
    x = symbols(states)
    powers = {} if function == 1 else {b: sp.S(p) for b, p in function.as_powers_dict().items()}
    if all(base in x and power.is_Integer and power > 0 for base, power in powers.items()):
        return BasisFunction(tuple(int(powers.get(symbol, 0)) for symbol in x))
    return BasisFunction((0,) * len(states), function)


def require_defined(dictionary: Dictionary, points: Array) -> None:
    """Refuse a term that has no value at some sample."""
    bad = np.argwhere(~(abs(dictionary(points)) < OVERFLOW))
    if len(bad):
        place = ", ".join(f"{s} = {x:.4g}" for s, x in zip(dictionary.states, points[bad[0, 0]]))
        raise InputError(
            f"The term {dictionary.functions[bad[0, 1]]} is undefined or overflows at {place}, "
            "which is in the data. Leave it out of `terms=`, or lower `degree=`."
        )
