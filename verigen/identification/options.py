"""What was asked of `learn`, checked, and turned into a space of terms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from verigen.base.errors import InputError
from verigen.base.limits import Limit
from verigen.expressions import parse_list
from verigen.identification.estimation.sample import Scales
from verigen.identification.libraries.polynomials import highest_degree, monomials
from verigen.identification.selection.projection import OVERFLOW
from verigen.identification.structure import BasisFunction, SearchSpace
from verigen.koopman import Dictionary
from verigen.koopman.estimators import check_options
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import from_sympy, symbols, to_sympy

Degree = int | str | Sequence[int]
Terms = str | Sequence[str | sp.Expr]

DENSE_WEIGHTS = Limit("the weights of a dense model", 600)
CANDIDATES = Limit("the terms to choose from", 1_000)

_DEFAULT_DEGREE, _CUBIC_STATES = 3, 6  # beside `terms=`; more states get only the linear terms


@dataclass(frozen=True)
class LearningOptions:
    """The options that say how to learn."""

    order: int = 1
    degree: Degree | None = None
    terms: Terms | None = None
    dense: bool = False
    method: str | None = None
    refine: bool | None = None
    lambda_: float | None = None
    tau: float | None = None
    grid: int | None = None

    def __post_init__(self) -> None:
        check_options(self.estimator, self.lambda_, self.tau)
        if isinstance(self.degree, str):
            _degrees(self.degree)

    @property
    def estimator(self) -> str:
        return "resolvent" if self.method is None else self.method

    @property
    def refined(self) -> bool:
        """Whether the terms are fitted to the trajectories. Naming a method turns that off."""
        return self.method is None if self.refine is None else self.refine


def given_dictionary(states: tuple[str, ...], options: LearningOptions) -> Dictionary | None:
    """The functions that the options fix, or None if they are to be chosen from the data."""
    degree, terms = options.degree, options.terms
    degree = _degrees(degree) if isinstance(degree, str) else degree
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


def space_of(dictionary: Dictionary | None, scales: Scales, dense: bool) -> SearchSpace:
    """The terms that the search may use."""
    count = len(scales.states)
    if dictionary is None:
        return SearchSpace(tuple(monomials(count, highest_degree(count))))
    CANDIDATES.enforce(len(dictionary), "`degree=` and `terms=`")
    if dense:
        DENSE_WEIGHTS.enforce((count - scales.positions) * len(dictionary), "`dense=True`")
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


def _degrees(text: str) -> int | tuple[int, ...]:
    try:
        degrees = tuple(int(part) for part in text.split(","))
    except ValueError:
        raise InputError(
            f"`degree=` must be a whole number, or one for each state as in 3,2; not {text[:40]!r}."
        ) from None
    return degrees[0] if len(degrees) == 1 else degrees
