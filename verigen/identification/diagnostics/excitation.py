"""Whether an experiment shows what its inputs do."""

from collections.abc import Iterator

import numpy as np

from verigen.base.notices import Notice
from verigen.identification.estimation.drive import Timing
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.libraries.polynomials import HIGHEST_INPUT_POWER
from verigen.identification.selection.resolvent.regression import low_monomials
from verigen.numerics import Array
from verigen.numerics.sampling import thinned

_DETERMINED = 0.01  # of an input's spread: with less left over, the others determine it
_WITHIN_THE_NOISE = 1.3  # or with less than this times what the readings' noise would leave
_LITTLE = 0.3  # of its spread, which that must still be below: very noisy readings excuse nothing
_POINTS, _FEWEST = 4000, 30  # that are examined; fewer off the limits would fit anything
_EXPERIMENT = "steps of several sizes, or a multisine"


def unexcited(fit: Fit, noise: Array) -> dict[str, Notice]:
    """Each input whose effect the data cannot show, with the reason and a better experiment."""
    sample, found = fit.segments.sample, {}
    inputs, used = sample.scales.inputs, _used(fit)
    for k, name in enumerate(inputs):
        if sample.levels[k] == 1:
            cause, remedy = "never changes", f"Apply {_EXPERIMENT}"
        elif _is_determined(fit, k, noise, by_inputs=False):
            cause = "is a function of the states, as under feedback alone or under one steady sine"
            remedy = f"Keep any feedback, and add to {name} or to the set point {_EXPERIMENT}"
        elif len(inputs) > 1 and _is_determined(fit, k, noise, by_inputs=True):
            cause, remedy = "follows the other inputs", "Move each input by itself"
        elif name not in used:
            cause = "has no effect that stands out from the noise"
            remedy = f"Apply larger {_EXPERIMENT}"
        else:
            continue
        message = f"{name} {cause}, so the data cannot tell what it does to the system. {remedy}."
        found[name] = Notice("unidentifiable", message)
    return found


def few_levels(fit: Fit) -> Iterator[Notice]:
    """Warn of an input that takes too few values to show whether it acts linearly."""
    sample = fit.segments.sample
    for name, levels in zip(sample.scales.inputs, sample.levels):
        if 1 < levels <= HIGHEST_INPUT_POWER and not sample.scales.hidden:
            yield Notice(
                "few-levels",
                f"{name} takes only {levels} values, so a saturation or a dead zone between them "
                "would not show. To see one, apply steps of more sizes.",
            )


def _used(fit: Fit) -> set[str]:
    """The names that the equations hold."""
    form = fit.field.structure
    parts = [term.function.expr(form.variables) for term in form.terms]
    parts += form.known.equations.values() if form.known else []
    return {symbol.name for part in parts for symbol in part.free_symbols}


def _is_determined(fit: Fit, k: int, noise: Array, by_inputs: bool) -> bool:
    """Whether input k, wherever it is off its limits, is a polynomial of the measured states."""
    sample = fit.segments.sample
    undelayed = sample.retimed(Timing("zero", (0.0,) * len(sample.levels))).applied
    readings = sample.values if sample.scales.hidden else sample.guess
    jitter = noise if sample.scales.hidden else sample.scales.of_all_states(noise)
    for applied in undelayed, sample.applied:
        others = np.delete(applied, k, axis=1) if by_inputs else applied[:, :0]
        table = np.c_[applied[:, k], readings, others][sample.inliers.all(axis=1)]
        inner = table[(table[:, 0] > table[:, 0].min()) & (table[:, 0] < table[:, 0].max())]
        is_limited = len(inner) >= _FEWEST and sample.levels[k] >= _FEWEST
        table = thinned(inner if is_limited else table, _POINTS)
        if _follows(table[:, 0], table[:, 1:], np.r_[jitter, np.zeros(others.shape[1])]):
            return True
    return False


def _follows(target: Array, causes: Array, noise: Array) -> bool:
    shaken = causes + noise * np.random.default_rng(0).normal(size=causes.shape)
    features, moved = np.split(low_monomials(np.vstack([causes, shaken]), len(causes)), 2)
    weights = np.linalg.lstsq(features, target)[0]
    by_noise = min(_WITHIN_THE_NOISE * ((moved - features) @ weights).std(), _LITTLE * target.std())
    return bool((target - features @ weights).std() < max(_DETERMINED * target.std(), by_noise))
