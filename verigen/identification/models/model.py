"""A learned model: its equations, their errors, and what is known of its quality."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from verigen.base.notices import Notice
from verigen.data import Run, Trajectories
from verigen.identification.estimation.shooting.visited import Visited
from verigen.identification.models.printing import rounded_terms
from verigen.koopman import Generator
from verigen.numerics import Array
from verigen.numerics.integration.solutions import flow
from verigen.systems import System


@dataclass(frozen=True)
class Term:
    """One term of a rate, with its weight. A term that is known exactly has `stderr` 0."""

    term: sp.Expr
    value: float
    stderr: float


@dataclass(frozen=True)
class Constant:
    """A fitted constant inside a term of `state`'s rate, such as the k of x/(x + k)."""

    state: str
    term: sp.Expr
    value: float
    stderr: float


@dataclass(frozen=True, eq=False)
class Equations:
    """The parts of a `Model` that its parameters determine."""

    system: System
    terms: Mapping[str, tuple[Term, ...]]
    constants: tuple[Constant, ...]
    sensitivities: tuple[tuple[sp.Expr, ...], ...]
    covariance: Array


@dataclass(frozen=True)
class DryFriction:
    """The term -force * tanh(state / width) in the rate of `state`, itself a velocity."""

    state: str
    force: float
    width: float


@dataclass(frozen=True)
class Span:
    """The samples of run number `run` (from 0) whose times lie in [start, stop]."""

    run: int
    start: float
    stop: float


@dataclass(frozen=True)
class Validation:
    """Open-loop forecasts of `held_out` data, by the chosen terms fitted without them.

    `error` is the forecasts' RMS error over the data's standard deviation, and `floor` the part
    of it that noise alone would cause. Each forecast runs for `horizon`, in the file's time.
    """

    error: float
    floor: float
    horizon: float
    held_out: tuple[Span, ...]
    words: str


@dataclass(frozen=True)
class RunnerUp:
    """Another set of terms that was fitted, and its RMS misfit over that of the chosen model."""

    equations: Mapping[str, str]
    parameters: int
    misfit: float


@dataclass(frozen=True, eq=False)
class Model:
    """Equations learned from trajectories.

    The free parameters are the weights of `terms` that are not known exactly, in order, and then
    `constants`. For parameter p, `sensitivities[p]` is the field df/dp. Their `covariance` is an
    estimate with `dof` degrees of freedom, and never claims less than the numerical error.
    `freed` is a refit with the dropped linear terms as well: see `with_linear_terms`.

    `noise` is the measurement noise of each observed column, and `residual` the RMS force that
    each equation leaves unexplained. `box` is the range of every state, unobserved rates
    included, and `approach` the point that the runs tend to or circle. `held_out` is the data
    that the choice of terms did not see; the final weights use everything. `explains` is False
    when no model explains the data, and the equations are then only the best attempt. `visited`
    says where the recordings went. It is None for equations that were simulated all over `box`,
    and for a file of format version 1.
    """

    system: System
    terms: Mapping[str, tuple[Term, ...]]
    generator: Generator
    sensitivities: tuple[tuple[sp.Expr, ...], ...]
    covariance: Array
    dof: float
    noise: Array
    residual: Array
    box: Array
    approach: Array
    constants: tuple[Constant, ...] = ()
    freed: Equations | None = field(default=None, repr=False)
    method: str = "resolvent"
    refined: bool = True
    settings: Mapping[str, float] = field(default_factory=dict)
    order: int = 1
    velocities: Mapping[str, str] = field(default_factory=dict)
    dry_friction: DryFriction | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    sources: tuple[tuple[str, str], ...] = ()
    warnings: tuple[Notice, ...] = ()
    explains: bool = True
    validation: Validation | None = None
    held_out: tuple[Span, ...] = ()
    runners_up: tuple[RunnerUp, ...] = ()
    data: Trajectories | None = field(default=None, repr=False)
    paths: tuple[Run, ...] = field(default=(), repr=False)
    forecasts: tuple[Run, ...] = field(default=(), repr=False)
    visited: Visited | None = field(default=None, repr=False)

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in order."""
        return tuple(self.system.states)

    @property
    def equations(self) -> Mapping[str, sp.Expr]:
        """Each state's rate as a SymPy expression, with every digit."""
        return self.system.equations

    def rounded(self) -> dict[str, str]:
        """Each state's rate as text, with the digits that the errors justify."""
        return rounded_terms(self.terms, self.constants, self.covariance)

    def simulate(self, x0: ArrayLike, t: ArrayLike) -> Array:
        """Return the (time, state) path from `x0`, or (run, time, state) from several starts."""
        starts = np.asarray(x0, dtype=float)
        paths = flow(self.system, np.atleast_2d(starts), np.asarray(t, dtype=float))
        return np.asarray(paths[0] if starts.ndim < 2 else paths)

    def __str__(self) -> str:
        return "\n".join(f"{state}' = {rate}" for state, rate in self.rounded().items())


def with_linear_terms(model: Model) -> Model:
    """The model refitted with every entry of its linear part free, or itself if none was dropped.

    A rate of decay tested on this cannot owe its significance to the choice of terms.
    """
    return model if model.freed is None else replace(model, **vars(model.freed), freed=None)
