"""The options of a certification."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import isfinite

from verigen.base import limits
from verigen.base.errors import InputError, require_one_of
from verigen.checker import Varying
from verigen.systems import Domain, Point

ATTRACTING, STABLE, UNSTABLE = "asymptotically-stable", "stable", "unstable"
GLOBAL, BOUNDED = "globally-asymptotically-stable", "ultimately-bounded"
CLAIMS = (ATTRACTING, STABLE, UNSTABLE, GLOBAL, BOUNDED)
FITS = ("largest", "equation", "zubov")
GENERATORS = ("lifted", "direct")


@dataclass(frozen=True)
class Options:
    """What to certify, and how. `parameters` give values to names in `lyapunov` and `avoid`.

    `ranges` are the parameters that may have any constant value between two ends. `control` holds
    the text of each input's law, which may use both kinds. `usual_domain` is the box to work in if
    equations come with no `domain`, and their equilibrium is not shown to be globally stable.
    """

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
    claim: str | None = None
    decay: float | None = None
    ranges: tuple[Varying, ...] = ()
    disturbances: tuple[Varying, ...] = ()
    shape: str | None = None
    control: Mapping[str, str] = field(default_factory=dict)
    usual_domain: Domain | None = None

    @property
    def question(self) -> str:
        return self.claim or (BOUNDED if self.disturbances else ATTRACTING)

    @property
    def varying(self) -> tuple[Varying, ...]:
        return *self.ranges, *self.disturbances

    @property
    def asks_for_a_fit(self) -> bool:
        return bool(self.fit != "largest" or self.lyapunov_degree or self.generator)

    def _check_the_question(self) -> None:
        require_one_of(self.question, CLAIMS, "claim")
        if self.disturbances and self.question != BOUNDED:
            raise InputError(
                "Under a disturbance the question is where trajectories end; leave out `claim=`."
            )
        if self.decay is not None and not (isfinite(self.decay) and self.decay > 0):
            raise InputError(f"The decay rate is {self.decay}; give a positive number.")
        if self.decay and self.question not in (ATTRACTING, GLOBAL):
            raise InputError(
                f"A decay rate is no part of the claim {self.question}; drop `decay=`."
            )
        if self.asks_for_a_fit and (self.decay or self.question == BOUNDED):
            raise InputError(
                "For a decay rate or an ultimate bound, V is quadratic or your own; drop `fit=`, "
                "`generator=` and `lyapunov_degree=`."
            )
        if self.question == GLOBAL and (self.avoid or self.level is not None):
            raise InputError("A global claim has no region; drop `level=` and `avoid=`.")
        if self.shape is not None and self.question not in (ATTRACTING, STABLE):
            raise InputError(
                f"A shape measures a region of attraction, and the claim is {self.question}; "
                "drop `shape=`."
            )

    def __post_init__(self) -> None:
        self._check_the_question()
        require_one_of(self.fit, FITS, "fit")
        if self.generator is not None:
            require_one_of(self.generator, GENERATORS, "generator")
        if not 0.5 <= self.confidence < 1:
            raise InputError(f"The confidence is {self.confidence}; give 0.5 or more, below 1.")
        if self.budget is not None and not (isfinite(self.budget) and self.budget > 0):
            raise InputError(f"The budget is {self.budget}; give a positive number of seconds.")
        if self.level is not None and self.lyapunov is None:
            raise InputError("A level belongs to a V of your own; give `lyapunov=` too.")
        if self.lyapunov is not None and self.asks_for_a_fit:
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
