"""The Koopman generator on a dictionary, as a matrix: learned, or exact for a known field."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from verigen.base.errors import InputError
from verigen.koopman.dictionary import Dictionary
from verigen.numerics import Array
from verigen.numerics.symbolic import symbols
from verigen.systems.box import Domain, box_of
from verigen.systems.system import System

ComplexArray = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Generator:
    """L, whose column j holds the Lie derivative of function j as weights on `image`.

    The image is the dictionary itself unless another is given, and L is then square.
    `closure_residual`, where known, is each column's largest gap from the true Lie derivative.
    """

    dictionary: Dictionary
    matrix: Array
    image: Dictionary = cast(Dictionary, None)  # noqa: RUF009
    closure_residual: Array | None = None

    def __post_init__(self) -> None:
        if self.image is None:
            object.__setattr__(self, "image", self.dictionary)

    def __call__(self, points: ArrayLike) -> Array:
        """Map points of shape (..., states) to Lie derivatives of shape (..., functions)."""
        return self.image(points) @ self.matrix

    @cached_property
    def _eigenpairs(self) -> tuple[ComplexArray, ComplexArray]:
        if self.image != self.dictionary:
            raise InputError("A rectangular generator has no eigenvalues.")
        values, vectors = np.linalg.eig(self.matrix)
        order = np.lexsort((-values.imag, -values.real))
        return values[order].astype(complex), vectors[:, order].astype(complex)

    @property
    def eigenvalues(self) -> ComplexArray:
        """L's eigenvalues, the largest real part first."""
        return self._eigenpairs[0]

    @property
    def eigenvectors(self) -> ComplexArray:
        """Column k holds eigenfunction k as weights on the dictionary."""
        return self._eigenpairs[1]

    def eigenfunctions(self, points: ArrayLike) -> ComplexArray:
        """Map points of shape (..., states) to values of shape (..., eigenvalues)."""
        return self.dictionary(points) @ self.eigenvectors


def exact_generator(
    system: System,
    dictionary: Dictionary,
    *,
    image: Dictionary | str | None = None,
    domain: Domain | None = None,
    points: ArrayLike | None = None,
) -> Generator:
    """Return the generator of a known field on a dictionary, from SymPy's Lie derivatives.

    `image` is the dictionary of the result's rows: by default the same one, and for "closed" the
    same one extended by every term that the derivatives need. A derivative that leaves the image
    is projected onto it by least squares over `points`, or else over the `domain` (by default
    −1 to 1 in each state), and `closure_residual` says how much that loses.
    """
    if dictionary.states != system.states:
        raise InputError(
            f"The dictionary is in {dictionary.states}, the system in {system.states}."
        )
    columns = [_lie_derivative(function, system) for function in dictionary.functions]
    if image == "closed":
        terms = {term for column in columns for term in column}
        image = dictionary.extended(sorted(terms, key=sp.default_sort_key))
    elif isinstance(image, str):
        raise InputError(f'The image must be a dictionary or "closed", not {image!r}.')
    rows = dictionary if image is None else image
    matrix = np.array([[c.get(row, 0) for c in columns] for row in rows.functions], float)
    residual = np.zeros(len(dictionary))
    if leaving := [j for j, column in enumerate(columns) if column.keys() - set(rows.functions)]:
        x = _spread(system.states, domain) if points is None else np.asarray(points, float)
        features = rows(x)
        lie = np.einsum("pjs,ps->pj", dictionary.gradient(x), system(x))[:, leaving]
        if not (np.isfinite(features).all() and np.isfinite(lie).all()):
            raise InputError(
                "The dictionary or the field is undefined on the domain; give another."
            )
        size = np.linalg.norm(features, axis=0).clip(min=1e-300)
        matrix[:, leaving] = np.linalg.lstsq(features / size, lie)[0] / size[:, None]
        residual[leaving] = abs(features @ matrix[:, leaving] - lie).max(axis=0)
    return Generator(dictionary, matrix, rows, residual)


def _lie_derivative(function: sp.Expr, system: System) -> dict[sp.Expr, float]:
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


def _spread(states: tuple[str, ...], domain: Domain | None) -> Array:
    from scipy.stats import qmc  # slow to import, and seldom needed

    box = box_of(domain, states, np.tile([-1.0, 1.0], (len(states), 1)))
    return qmc.scale(qmc.Sobol(len(states), rng=0).random_base2(14), *box.T)
