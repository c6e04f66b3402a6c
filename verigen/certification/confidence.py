"""What a learned model's covariance says of the true field."""

import re

import numpy as np
from scipy.linalg import qr

from verigen.checker import Weights
from verigen.expressions import Call, parts
from verigen.identification import Model
from verigen.numerics import Array
from verigen.numerics.deferred import special
from verigen.numerics.program import Program
from verigen.numerics.symbolic import exact, from_sympy

_WIDER = 1.001  # times the confidence set, which covers the rounding of its factor
_TIED = 1.01  # times the model's misfit, below which a runner-up fits about as well


def standard_errors(model: Model) -> Array:
    """Return a triangular S with S·Sᵀ the covariance, however unlike the parameters' sizes."""
    sizes = np.sqrt(np.diag(model.covariance)).clip(min=1e-150)
    values, vectors = np.linalg.eigh(model.covariance / np.outer(sizes, sizes))
    root = np.sqrt(values.clip(min=1e-14))[:, None] * vectors.T
    return sizes[:, None] * qr(root, mode="r")[0].T


def quantile(model: Model, confidence: float) -> float:
    """Return how many standard errors one quantity may be off, either way."""
    return float(special.stdtrit(max(model.dof, 1), (1 + confidence) / 2))


def deviations(model: Model, points: Array) -> tuple[Array, Array]:
    """Return how far the rates and their Jacobian move for one standard error in each direction.

    The shapes are (points, directions, states) and (points, directions, states, states).
    """
    count, terms = len(model.states), len(model.sensitivities)
    program = Program.of([rate for field in model.sensitivities for rate in field], model.states)
    rates = program(points).reshape(len(points), terms, count)
    slopes = program.derivatives()(points).reshape(len(points), terms, count, count)
    factor = standard_errors(model)
    return np.einsum("tk,pts->pks", factor, rates), np.einsum("tk,ptij->pkij", factor, slopes)


def confidence_factor(model: Model, confidence: float) -> Array:
    """Return the S for which the weights' errors are S·ξ with |ξ| ≤ 1, at this confidence."""
    count = len(model.sensitivities)
    radius = np.sqrt(count * special.fdtri(count, max(model.dof, 1), confidence))
    return _WIDER * radius * standard_errors(model)


def confidence_set(model: Model, confidence: float) -> Weights:
    """Return the ellipsoid that holds all the true weights at once, at this confidence.

    It is symmetric, so it serves for the reversed field too.
    """
    factor = confidence_factor(model, confidence)
    return Weights(
        tuple(tuple(map(from_sympy, field)) for field in model.sensitivities),
        tuple(tuple(exact(float(f"{entry:.11g}")) for entry in row) for row in factor),
    )


def has_doubtful_function(model: Model) -> bool:
    """Whether a runner-up fits about as well without one of the model's functions.

    The weights' set cannot hold that other field, and the two part ways beyond the data.
    """
    used = {
        (state, part.function)
        for state, rate in zip(model.states, model.system.rates)
        for part in parts(rate)
        if isinstance(part, Call)
    }
    tied = (rival for rival in model.runners_up if rival.misfit < _TIED)
    return not all(
        re.search(rf"\b{name}\(", rival.equations[state]) for rival in tied for state, name in used
    )
