"""From the features and labels of any method to the matrix L."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from verigen.base.errors import InputError, require_one_of
from verigen.koopman.dictionary import Dictionary
from verigen.koopman.generator import Generator
from verigen.koopman.spectrum import Regression
from verigen.numerics import Array
from verigen.numerics.linear_algebra.blocked_qr import Factor

METHODS = ("resolvent", "yosida", "logarithm", "finite-difference")

PAPER_LAMBDA = 1e6  # Yosida's λ, for a system whose unit of time is about 1
NEGLIGIBLE = 40.0  # a value of λs beyond which the weight e^(−λs) is below the rounding error
_LARGEST_GAIN = 1e11  # of rounding errors, which leaves a label about five digits
_SINGULAR = 1e14  # a condition number at which the smallest eigenvalue is mostly rounding


@dataclass(frozen=True)
class Settings:
    """An estimator with every choice made. For a baseline, `tau` is its step and λ is unused.

    Windows that start within `pool` times `tau` of each other are summed into one row.
    """

    method: str
    lambda_: float
    tau: float
    pool: float = 0.125


@dataclass(frozen=True)
class Estimate:
    """A directly learned generator, with the regression behind it.

    `imaginary` is the part of the logarithm's matrix that L leaves out; other methods have none.
    """

    generator: Generator
    settings: Settings
    factor: Factor
    imaginary: Array | None = None

    @property
    def matrix(self) -> Array:
        """L, whose column j holds the weights of the generator applied to function j."""
        return self.generator.matrix


def check_options(method: str, lambda_: float | None, tau: float | None) -> None:
    """Refuse settings that define no estimator."""
    require_one_of(method, METHODS, "method")
    if tau is not None and not 0 < tau < math.inf:
        raise InputError(f"`tau=` must be a positive length of time, not {tau:g}.")
    if lambda_ is not None and not (0 < lambda_ < 1e30 or (lambda_ == 0 and method == "resolvent")):
        raise InputError(f"`lambda_=` must be a positive rate below 1e30, not {lambda_:g}.")


def check_lambda(lambda_: float, time: float) -> None:
    """A label multiplies the states' rounding errors by λ, against rates of about 1/`time`."""
    if lambda_ * time > _LARGEST_GAIN:
        raise InputError(
            f"`lambda_={lambda_:g}` would leave only rounding errors in the labels. "
            f"Here it can be {_LARGEST_GAIN / time:.1g} at most."
        )


def features_of(dictionary: Dictionary, image: Dictionary) -> Dictionary:
    """Return the functions to sample: the image, then any of the dictionary that it lacks."""
    return image.extended(dictionary.functions)


def solve(
    factor: Factor, settings: Settings, dictionary: Dictionary, image: Dictionary | None = None
) -> Estimate:
    """Return L = X⁺Y; for the logarithm, whose labels are Z a step later, log(X⁺Y)/τ."""
    image = dictionary if image is None else image
    matrix, imaginary, regression = factor.solve(len(image)), None, None
    if settings.method == "logarithm":
        if image != dictionary:
            raise InputError('The logarithm gives only a square L. Use `method="resolvent"`.')
        logarithm = _logarithm(matrix, factor.scales) / settings.tau
        matrix, imaginary = logarithm.real.copy(), logarithm.imag.copy()
    else:
        places = {f: k for k, f in enumerate(features_of(dictionary, image).functions)}
        values = factor.x[:, [places[function] for function in dictionary.functions]]
        regression = Regression(values, factor.x[:, : len(image)], factor.y)
    generator = Generator(dictionary, matrix, image, None, regression)
    return Estimate(generator, settings, factor, imaginary)


def _logarithm(koopman: Array, scales: Array) -> NDArray[np.complex128]:
    """The principal logarithm, taken in a basis whose functions have equal sizes."""
    ratios = scales[:, None] / scales
    balanced = koopman * ratios
    if np.linalg.cond(balanced) > _SINGULAR:
        raise InputError(
            "The Koopman matrix is singular, so it has no logarithm. "
            'Lower `tau=` or `degree=`, or use `method="resolvent"`.'
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy's own doubt about the last few digits
        return np.asarray(linalg.logm(balanced), complex) / ratios
