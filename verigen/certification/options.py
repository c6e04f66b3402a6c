"""The options of a certification."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import isfinite

from verigen.base import limits
from verigen.base.errors import InputError, require_one_of
from verigen.systems import Domain, Point

FITS = ("largest", "equation", "zubov")
GENERATORS = ("lifted", "direct")


@dataclass(frozen=True)
class Options:
    """What to certify, and how. `parameters` give values to names in `lyapunov` and `avoid`."""

    domain: Domain | None = None
    at: Point | None = None
    reverse_time: bool = False
    lyapunov: str | None = None
    level: float | str | Fraction | None = None
    fit: str = "largest"
    lyapunov_degree: int | None = None
    avoid: Sequence[str] = ()
    confidence: float = 0.99
    budget: float | None = None
    scheduler: str | None = None
    parameters: str | Mapping[str, str | float | Fraction] | None = None
    trust_model: bool = False
    generator: str | None = None

    def __post_init__(self) -> None:
        require_one_of(self.fit, FITS, "fit")
        if self.generator is not None:
            require_one_of(self.generator, GENERATORS, "generator")
        if not 0.5 <= self.confidence < 1:
            raise InputError(f"The confidence is {self.confidence}; give 0.5 or more, below 1.")
        if self.budget is not None and not (isfinite(self.budget) and self.budget > 0):
            raise InputError(f"The budget is {self.budget}; give a positive number of seconds.")
        if self.level is not None and self.lyapunov is None:
            raise InputError("A level belongs to a V of your own; give `lyapunov=` too.")
        if self.lyapunov is not None and (
            self.fit != "largest" or self.lyapunov_degree or self.generator
        ):
            raise InputError(
                "With your own V nothing is fitted; drop `fit=`, `generator=` and "
                "`lyapunov_degree=`."
            )
        if self.lyapunov_degree is not None:
            limits.LYAPUNOV_DEGREE.enforce(self.lyapunov_degree, "`lyapunov_degree=`")
            if self.lyapunov_degree < 2:
                raise InputError("A Lyapunov function needs a degree of 2 or more.")
        if isinstance(self.avoid, str):
            object.__setattr__(self, "avoid", (self.avoid,))
        limits.AVOIDED_SETS.enforce(len(self.avoid), "`avoid=`")
