"""The generator of known equations, against which a learned one can be checked."""

from __future__ import annotations

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from verigen.base.errors import InputError
from verigen.expressions import Name
from verigen.koopman.dictionary import Dictionary
from verigen.koopman.generator import Generator
from verigen.koopman.lifting import lie_derivative
from verigen.koopman.spectrum import Regression
from verigen.numerics import Array, sampling
from verigen.numerics.linear_algebra.least_squares import scaled_least_squares
from verigen.numerics.symbolic import symbols
from verigen.systems import Domain, System, box_of


def exact_generator(
    system: System,
    dictionary: Dictionary,
    *,
    image: Dictionary | str | None = None,
    domain: Domain | None = None,
    points: ArrayLike | None = None,
) -> Generator:
    """Return the generator of a known field on a dictionary, from SymPy's Lie derivatives.

    The `image` is the dictionary itself by default, and "closed" adds every term that is needed. A
    column that leaves the image is projected onto it, over `points` (m, states) or the `domain`.
    """
    columns = [_symbolic_column(function, system) for function in dictionary.functions]
    if image == "closed":
        terms = {term for column in columns for term in column}
        image = dictionary.extended(sorted(terms, key=sp.default_sort_key))
    elif isinstance(image, str):
        raise InputError(f'The image must be a dictionary or "closed", not {image!r}.')
    rows = dictionary if image is None else image
    matrix = np.array([[c.get(row, 0) for c in columns] for row in rows.functions], float)
    residual, regression = np.zeros(len(dictionary)), None
    if leaving := [j for j, column in enumerate(columns) if column.keys() - set(rows.functions)]:
        x = _sample_points(system.states, domain) if points is None else np.asarray(points, float)
        features = rows(x)
        lie = lie_derivative(dictionary.gradient(x), system(x)[:, None])
        if not (np.isfinite(features).all() and np.isfinite(lie[:, leaving]).all()):
            raise InputError(
                "The dictionary or the field is undefined on the domain; give another."
            )
        matrix[:, leaving] = scaled_least_squares(features, lie[:, leaving], rcond=None)
        residual[leaving] = abs(features @ matrix[:, leaving] - lie[:, leaving]).max(axis=0)
        regression = Regression(dictionary(x), features, np.nan_to_num(lie))
    return Generator(dictionary, matrix, rows, residual, regression)


def exact_coordinate_columns(system: System) -> Generator:
    """Return the exact generator on the states alone. Its image is their rates, as written."""
    states = system.states
    coordinates = Dictionary(states, map(Name, states))
    return Generator(coordinates, np.eye(len(states)), Dictionary(states, system.rates))


def _symbolic_column(function: sp.Expr, system: System) -> dict[sp.Expr, float]:
    """Return ∇function · f as a weight for each of its terms."""
    x = symbols(system.states)
    real = {symbol: sp.Dummy(real=True) for symbol in x}  # or SymPy differentiates |x| as complex
    back = {dummy: symbol for symbol, dummy in real.items()}
    slopes = [function.xreplace(real).diff(real[symbol]).xreplace(back) for symbol in x]
    lie = sp.expand(sum(s * f for s, f in zip(slopes, system.equations.values())))
    weights: dict[sp.Expr, float] = {}
    for summand in sp.Add.make_args(lie) if lie else ():
        weight, term = summand.as_independent(*x, as_Add=False)
        weights[term] = weights.get(term, 0) + float(weight)
    return weights


def _sample_points(states: tuple[str, ...], domain: Domain | None) -> Array:
    box = box_of(domain, states, np.tile([-1.0, 1.0], (len(states), 1)))
    return sampling.in_box(box, 2**14)
