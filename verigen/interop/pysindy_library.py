"""A system as a fitted PySINDy model. This module alone imports PySINDy when it is loaded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pysindy
from pysindy.feature_library.base import BaseFeatureLibrary, x_sequence_or_item

from verigen.expressions import Name, Node, Sum, substituted, to_text
from verigen.numerics.program import Program
from verigen.numerics.symbolic import from_sympy
from verigen.systems import System


class TermLibrary(BaseFeatureLibrary):  # type: ignore[misc]
    """The `terms` of some equations, as functions of the `variables`: states, and then inputs."""

    def __init__(self, terms: tuple[Node, ...], variables: tuple[str, ...]) -> None:
        self.terms = terms
        self.variables = variables

    def fit(self, x: Any = None, y: Any = None) -> TermLibrary:
        self.n_features_in_, self.n_output_features_ = len(self.variables), len(self.terms)
        self._program = Program.of(self.terms, self.variables)
        return self

    @x_sequence_or_item  # type: ignore[untyped-decorator]
    def transform(self, x: Any) -> list[Any]:
        return [pysindy.AxesArray(self._program(np.asarray(run)), run.axes) for run in x]

    def get_feature_names(self, input_features: Sequence[str] | None = None) -> list[str]:
        names = dict(zip(self.variables, map(Name, input_features or self.variables)))
        texts = (to_text(substituted(term, names)) for term in self.terms)
        return [f"({x})" if isinstance(t, Sum) else x for t, x in zip(self.terms, texts)]


def model_of(system: System) -> Any:
    """A SINDy model with the attributes that its `fit` would set, and these equations' weights."""
    rates = [rate.as_coefficients_dict() for rate in system.equations.values()]
    terms = list(dict.fromkeys(term for rate in rates for term in rate))
    variables = *system.states, *system.inputs
    library = TermLibrary(tuple(map(from_sympy, terms)), variables).fit()
    optimizer = pysindy.STLSQ(threshold=0, alpha=0)  # a refit then keeps every term
    optimizer.coef_ = np.array([[float(rate.get(term, 0)) for term in terms] for rate in rates])
    optimizer.intercept_, optimizer.ind_ = 0.0, optimizer.coef_ != 0
    model = pysindy.SINDy(optimizer=optimizer, feature_library=library)
    model.feature_names, model.n_control_features_ = list(variables), len(system.inputs)
    model.n_features_in_, model.n_output_features_ = len(variables), len(terms)
    return model
