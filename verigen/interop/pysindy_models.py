"""A fitted PySINDy model's equations, read from its features' names and confirmed by its values."""

from __future__ import annotations

import re
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from verigen.base.errors import InputError
from verigen.expressions import FUNCTIONS, Node, Number, Product, Sum, parse
from verigen.interop.comparison import confirm
from verigen.numerics import Array
from verigen.numerics.symbolic import exact
from verigen.systems import System

_REMEDY = "Give its library function_names that are formulas, such as `lambda x: f'sin({x})'`."
_TOKEN = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?|\w+|\*\*|\S")


def labels_of(model: Any) -> tuple[list[str], list[str]]:
    """The model's names for its states and inputs. Refuses one that is no fitted x' = f(x, u)."""
    # PySINDy 2.0 marks discrete time with an attribute, and later versions with a class.
    if _is_a(model, "Discrete") or getattr(model, "discrete_time", False):
        raise InputError("This PySINDy model is in discrete time; only continuous time is covered.")
    inputs = getattr(model, "n_control_features_", 0)
    try:
        rates, states = len(model.coefficients()), model.feature_library.n_features_in_ - inputs
    except (AttributeError, ValueError):
        raise InputError("This PySINDy model is not fitted; call its fit method first.") from None
    if rates != states or _is_a(model.optimizer, "SINDyPI"):
        raise InputError("This PySINDy model is implicit; fit one rate for each state.")
    labels = getattr(model, "feature_names", None)
    if labels is None:
        labels = [f"x{i}" for i in range(states)]
    controls = list(labels)[states:]
    if len(controls) != inputs:
        controls = [f"u{i}" for i in range(inputs)]
    return list(labels)[:states], controls


def system_of(model: Any, states: tuple[str, ...], inputs: tuple[str, ...]) -> System:
    """The equations of a model that `labels_of` has accepted."""
    names, n = states + inputs, len(states)
    weights = np.asarray(model.coefficients(), float)
    intercepts = np.zeros(len(states)) + getattr(model.optimizer, "intercept_", 0.0)
    # In brackets, the states stay apart in a name that joins them, as `lambda x, y: x + y` does.
    features = model.feature_library.get_feature_names([f"({name})" for name in names])
    rates = tuple(
        _weighted_sum([intercept, *row], ["1", *features], names)
        for intercept, row in zip(intercepts, weights)
    )
    library, used = _pointwise(model.feature_library), weights.any(axis=0)
    weak = library is not model.feature_library
    if weak and not model.predict.__module__.startswith("pysindy."):
        raise InputError(
            "This weak PySINDy model has its own `predict`, which cannot be evaluated at a point "
            "to confirm its equations. Write the equations for System.parse."
        )

    def own(_: float, point: Array) -> Any:
        values = np.asarray(library.transform([_sample(point)])[0])
        if not np.isfinite(values).all():  # `predict` would fail even for a term of weight 0
            return weights[:, used] @ values[0, used] + intercepts
        if weak:
            return model.optimizer.predict(values)
        return (
            model.predict(point[None, :n], point[None, n:])
            if inputs
            else model.predict(point[None])
        )

    remedy = f"The names of its features do not say what they compute. {_REMEDY}"
    return confirm(System(states, rates, inputs), own, "the PySINDy model", remedy)


def _is_a(subject: Any, word: str) -> bool:
    """Whether one of its classes, which include those it inherits from, has this in its name."""
    kinds = (k for k in type(subject).__mro__ if k.__module__.startswith("pysindy."))
    return any(word in kind.__name__ for kind in kinds)


def _sample(point: Array) -> Any:
    from pysindy import AxesArray

    return AxesArray(point[None], {"ax_time": 0, "ax_coord": 1})


@dataclass(frozen=True)
class _Integrands:
    """The features that a weak library integrates over its grid, as functions of a point."""

    weak: Any

    def transform(self, samples: list[Any]) -> list[Any]:
        (sample,) = samples
        functions = np.asarray(self.weak.function_library.transform([sample])[0])
        known = np.c_[np.ones((1, int(self.weak.include_bias))), functions]
        # Derivatives in space come last, and have no value at a point.
        derivatives = np.full((1, self.weak.n_output_features_ - known.size), np.nan)
        return [_sample(np.c_[known, derivatives][0])]


def _pointwise(library: Any) -> Any:
    """A library that can be evaluated at a point: the same one, unless part of it is weak."""
    if _is_a(library, "Weak"):
        return _Integrands(library)
    members = getattr(library, "libraries_full_", getattr(library, "libraries", []))
    pointwise = [_pointwise(member) for member in members]
    if all(new is old for new, old in zip(pointwise, members)):
        return library
    if not _is_a(library, "Generalized") or any(a is b for a, b in zip(pointwise, members)):
        raise InputError(
            "This PySINDy model multiplies weak libraries, or mixes them with others, so its "
            "features are no functions of the state. Put them all inside one weak library."
        )
    library = copy(library)
    library.libraries_full_ = pointwise
    return library


def _weighted_sum(weights: list[float], features: list[str], states: tuple[str, ...]) -> Node:
    terms: list[Node] = []
    for weight, feature in zip(weights, features):
        if weight:
            number = Number(exact(float(weight)))
            terms.append(number if feature == "1" else Product((number, _formula(feature, states))))
    return Sum(tuple(terms)) if len(terms) > 1 else terms[0] if terms else Number(exact(0))


def _formula(feature: str, states: tuple[str, ...]) -> Node:
    """Read a feature's name, in which factors stand side by side: "x y^2", "sin(2 x)"."""
    text, previous = "", "("
    for token in _TOKEN.findall(feature.replace("(1 (", "((")):  # sin(1 x) is sin(x)
        after_factor = re.match(r"[\w.)]", previous) and previous not in FUNCTIONS
        is_call = previous.isidentifier() and previous not in (*states, "pi") and token == "("
        text += (
            "*" + token if after_factor and not is_call and re.match(r"[\w.(]", token) else token
        )
        previous = token
    try:
        return parse(text, states)
    except InputError as error:
        raise InputError(f"A PySINDy feature's name is no formula. {error} {_REMEDY}") from None
