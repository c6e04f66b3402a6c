"""The options that say how to learn."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from verigen.base.errors import InputError
from verigen.koopman.estimators import check_options

Degree = int | str | Sequence[int]
Terms = str | Sequence[str | sp.Expr]


@dataclass(frozen=True)
class LearningOptions:
    """The options that say how to learn."""

    order: int = 1
    degree: Degree | None = None
    terms: Terms | None = None
    dense: bool = False
    method: str | None = None
    refine: bool | None = None
    lambda_: float | None = None
    tau: float | None = None
    grid: int | None = None

    def __post_init__(self) -> None:
        check_options(self.estimator, self.lambda_, self.tau)
        if isinstance(self.degree, str):
            degrees_in(self.degree)

    @property
    def estimator(self) -> str:
        return "resolvent" if self.method is None else self.method

    @property
    def refined(self) -> bool:
        """Whether the terms are fitted to the trajectories. Naming a method turns that off."""
        return self.method is None if self.refine is None else self.refine


def degrees_in(text: str) -> int | tuple[int, ...]:
    try:
        degrees = tuple(int(part) for part in text.split(","))
    except ValueError:
        raise InputError(
            f"`degree=` must be a whole number, or one for each state as in 3,2; not {text[:40]!r}."
        ) from None
    return degrees[0] if len(degrees) == 1 else degrees
