"""The Koopman generator on a dictionary, as a matrix."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from verigen.base.errors import InputError
from verigen.koopman.dictionary import Dictionary
from verigen.koopman.spectrum import ComplexArray, Regression, eigenpairs
from verigen.numerics import Array


@dataclass(frozen=True, eq=False, repr=False)
class Generator:
    """L, whose column j holds the Lie derivative of function j as weights on `image`.

    So V = Z·θ has the Lie derivative Z̃·L·θ, where Z is the dictionary and Z̃ the image.

    Attributes:
        dictionary: Z.
        matrix: L, of shape (image, dictionary).
        image: Z̃. It is the dictionary itself unless another is given, and L is then square.
        closure_residual: For known equations, each column's largest error.
        inputs: For a driven system, `matrix` is L₀, and the generator is L₀ + Σ φ·Lᵩ. This maps
            each function φ of the inputs, as text such as "u", to its matrix Lᵩ.
    """

    dictionary: Dictionary
    matrix: Array
    image: Dictionary = cast(Dictionary, None)  # noqa: RUF009
    closure_residual: Array | None = None
    _regression: Regression | None = field(default=None, repr=False)
    inputs: Mapping[str, Array] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        if self.image is None:
            object.__setattr__(self, "image", self.dictionary)
        if np.shape(self.matrix) != (shape := (len(self.image), len(self.dictionary))):
            raise InputError(
                f"The matrix has the shape {np.shape(self.matrix)}, and needs {shape}."
            )

    def __repr__(self) -> str:
        states, (rows, columns) = ", ".join(self.dictionary.states), np.shape(self.matrix)
        driven = f", driven by {', '.join(self.inputs)}" * bool(self.inputs)
        return (
            f"<Generator on {columns} functions of {states}{driven}: a {rows} × {columns} matrix>"
        )

    def __call__(self, points: ArrayLike) -> Array:
        """Map `points` of shape (..., states) to Lie derivatives of shape (..., functions)."""
        return self.image(points) @ self.matrix

    @cached_property
    def _eigenpairs(self) -> tuple[ComplexArray, ComplexArray]:
        if self.image == self.dictionary:
            return eigenpairs(self.matrix)
        if self._regression is None:
            raise InputError(
                "This rectangular generator has no eigenvalues, since there are no samples over "
                "which to project it. Make it with no `image`."
            )
        return eigenpairs(self._regression.projected(self.matrix))

    @property
    def eigenvalues(self) -> ComplexArray:
        """L's eigenvalues, the largest real part first.

        A rectangular L is first projected onto its dictionary, over the samples.
        """
        return self._eigenpairs[0]

    @property
    def eigenvectors(self) -> ComplexArray:
        """Column k holds eigenfunction k as weights on the dictionary."""
        return self._eigenpairs[1]

    @cached_property
    def residuals(self) -> Array | None:
        """How far each eigenfunction φ is from φ' = λφ on the samples, relative to φ'.

        A true eigenvalue has a residual near 0, and one that the projection made up has one of
        order 1. This is None if the samples are not at hand, as for a saved model.
        """
        if self._regression is not None:
            return self._regression.residuals(*self._eigenpairs)
        closed = self.closure_residual is not None and not self.closure_residual.any()
        return np.zeros(len(self.eigenvalues)) if closed else None

    def eigenfunctions(self, points: ArrayLike) -> ComplexArray:
        """Map `points` of shape (..., states) to values of shape (..., eigenvalues)."""
        return self.dictionary(points) @ self.eigenvectors
