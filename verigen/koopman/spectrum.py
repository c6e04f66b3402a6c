"""Eigenvalues of the generator, and the residuals that tell the true ones from the spurious.

A finite dictionary is rarely closed under the generator, so L is a projection, and some of its
eigenvalues belong to that projection alone. The labels were never projected, so they can tell.
Colbrook and Townsend's ResDMD makes the same test for the Koopman operator.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import scaled_least_squares

ComplexArray = NDArray[np.complex128]

DOUBTFUL = 0.01
"""The residual above which an eigenvalue is marked: its equation then fails by more than 1%."""

_AT_REST = 0.01  # of the functions' typical rate: a slower eigenfunction counts as constant


def eigenpairs(matrix: Array) -> tuple[ComplexArray, ComplexArray]:
    """Return a square matrix's eigenvalues, the largest real part first, and their columns."""
    values, vectors = np.linalg.eig(matrix)
    order = np.lexsort((-values.imag, -values.real))
    return values[order].astype(complex), vectors[:, order].astype(complex)


@dataclass(frozen=True, eq=False)
class Regression:
    """The dictionary's `values`, the `image`'s values and the `labels`, each (rows, functions).

    Only inner products of columns are used, so the rows may be those of a QR factor.
    """

    values: Array
    image: Array
    labels: Array

    def projected(self, matrix: Array) -> Array:
        """Return the square L that is nearest to a rectangular one."""
        return scaled_least_squares(self.values, self.image @ matrix)

    def residuals(self, eigenvalues: ComplexArray, eigenvectors: ComplexArray) -> Array:
        """Return ‖φ' − λφ‖ over the larger of ‖φ'‖ and ‖λφ‖, for each eigenfunction φ."""
        values, rates = self.values @ eigenvectors, self.labels @ eigenvectors
        sizes, function_sizes = (np.linalg.norm(x, axis=0) for x in (values, self.values))
        moving = np.linalg.norm(self.labels, axis=0)[function_sizes > 0]
        slowest = _AT_REST * np.mean(moving / function_sizes[function_sizes > 0])
        scale = np.fmax(np.linalg.norm(rates, axis=0), np.fmax(abs(eigenvalues), slowest) * sizes)
        errors = np.linalg.norm(rates - eigenvalues * values, axis=0)
        # A function that is zero on every sample has shown nothing, unless nothing moves at all.
        return np.divide(errors, scale, out=1.0 * (sizes == 0), where=scale > 0)
