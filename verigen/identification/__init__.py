"""Learning a generator and its equations from trajectories.

The work starts in `learning`. That loads a compiler, so it is not imported here.
"""

from verigen.identification.models.model import (
    Constant,
    DryFriction,
    Model,
    Parameter,
    RunnerUp,
    Span,
    Term,
    Validation,
    with_linear_terms,
)
from verigen.identification.models.saving import is_saved_model

__all__ = [
    "Constant",
    "DryFriction",
    "Model",
    "Parameter",
    "RunnerUp",
    "Span",
    "Term",
    "Validation",
    "is_saved_model",
    "with_linear_terms",
]
