"""How models are compared: by a Bayesian information criterion (BIC), or by cross-validation."""

from collections.abc import Iterable, Sequence
from math import log
from typing import Protocol, TypeVar

from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.information import Information
from verigen.numerics.deferred import special


class Scored(Protocol):
    """A model's `complexity` in parameters, and its mean square `loss` over `n_eff` residuals."""

    @property
    def complexity(self) -> float: ...
    @property
    def loss(self) -> float: ...
    @property
    def n_eff(self) -> float: ...


_MULTIPLICITY = 5  # about the logarithm of the hundred or so terms that are tried
_DOUBT = 1.5  # standard errors within which two cross-validated losses count as equal
_MUCH = 0.9  # of the loss: a gain that matters in practice, and not only statistically
_BY_CHANCE = 0.01
_CONTENDER = 4  # times the least loss, beyond which a fit is not worth cross-validating

S = TypeVar("S", bound=Scored)


def complexity_penalty(n_eff: float) -> float:
    """What a parameter must gain in twice the log-likelihood: Schwarz's log N, for many tests."""
    return log(max(n_eff, 1)) + _MULTIPLICITY


def bic_difference(richer: Scored, plainer: Scored) -> float:
    """The BIC of `plainer` less that of `richer`, both at the latter's effective sample size."""
    gain = richer.n_eff * log(plainer.loss / richer.loss)
    return gain - complexity_penalty(richer.n_eff) * (richer.complexity - plainer.complexity)


def is_significant(richer: Fit, plainer: Fit) -> bool:
    """Whether parameters that were chosen beforehand gain more than chance does once in 100."""
    extra = richer.field.size - plainer.field.size
    gain = richer.n_eff * log(plainer.loss / richer.loss) if richer.is_finite else 0
    return bool(extra > 0 and gain > special.chdtri(extra, _BY_CHANCE))


def _beats(first: Scored, second: Scored, share: float = 1.0) -> bool:
    return first.loss < share * second.loss and bic_difference(first, second) > 0


def simplest(models: Iterable[S]) -> S:
    """Return the least complex model that no more complex one beats in BIC."""
    ordered = sorted(models, key=lambda model: (model.complexity, model.loss))
    return next(m for i, m in enumerate(ordered) if not any(_beats(o, m) for o in ordered[i + 1 :]))


def undominated(fits: Sequence[Fit]) -> list[Fit]:
    """Drop each fit that another beats both significantly and by much.

    A forecast's scatter cannot see that when the whole gain lies in a few wide swings.
    """
    return [fit for fit in fits if not any(_beats(other, fit, _MUCH) for other in fits)]


def cross_validated(fits: Sequence[Fit]) -> Fit:
    """Return the least complex fit that forecasts held-out segments as well as the best one does.

    As well means within the scatter of the differences, which needs no model of the noise.
    """
    closest = min(fit.loss for fit in fits)
    losses = {fit: Information.of(fit).held_out for fit in fits if fit.loss <= _CONTENDER * closest}
    least = min(losses.values(), key=sum)
    gaps = {fit: loss - least for fit, loss in losses.items()}
    equal = (f for f, gap in gaps.items() if gap.sum() <= _DOUBT * gap.std() * len(gap) ** 0.5)
    return min(equal, key=lambda fit: fit.complexity)
