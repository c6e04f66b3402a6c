"""A learned model: its equations, their errors, and what is known of its quality."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from verigen.base.notices import Notice
from verigen.data import Run, Trajectories
from verigen.identification.estimation.shooting.visited import Visited
from verigen.identification.models.printing import rounded_known, rounded_terms
from verigen.koopman import Generator
from verigen.numerics import Array
from verigen.numerics.integration.solutions import flow
from verigen.numerics.symbolic import to_sympy
from verigen.systems import System
from verigen.systems.responses import InputValues, input_table, responses

UNDETERMINED = 0.5  # of its value: a constant with a larger standard error is not determined


@dataclass(frozen=True)
class Term:
    """One term of a rate, with its weight. A term that is known exactly has `stderr` 0.

    If it was chosen from the data, `survival` is the share of refits on resampled runs that keep
    it.
    """

    term: sp.Expr
    value: float
    stderr: float
    survival: float | None = None


@dataclass(frozen=True)
class Constant:
    """A fitted constant inside a term of `state`'s rate, such as the k of x/(x + k)."""

    state: str
    term: sp.Expr
    value: float
    stderr: float


@dataclass(frozen=True)
class Parameter:
    """The fitted value of a constant that has a name, with its standard error."""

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
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    output_sensitivities: tuple[tuple[sp.Expr, ...], ...] = ()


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
    """Another set of terms that was fitted, and its RMS misfit over that of the chosen model.

    If it fits about as well, the two part most at the point `parts_at`, near the data or beyond
    them. Their rates there differ by the share `parts_by`.
    """

    equations: Mapping[str, str]
    parameters: int
    misfit: float
    parts_at: tuple[float, ...] | None = None
    parts_by: float | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """Equations learned from trajectories.

    The free parameters are the weights of `terms` that are not known exactly, in order, then
    `constants`, and then the named `parameters`. For parameter p, `sensitivities[p]` is the field
    df/dp, and if the system has outputs h, `output_sensitivities[p]` is dh/dp. Their `covariance`
    is an estimate with `dof` degrees of freedom, and never claims less than the numerical error.
    `freed` is a refit with the dropped linear terms as well: see `with_linear_terms`.

    `noise` is the measurement noise of each observed column, and `residual` the RMS force that
    each equation leaves unexplained. `box` is the range of every state, unobserved rates
    included, and `approach` the point that the runs tend to or circle. `held_out` is the data
    that the choice of terms did not see; the final weights use everything. `explains` is False
    when no model explains the data, and the equations are then only the best attempt. `visited`
    says where the recordings went. It is None for equations that were simulated all over `box`,
    and for a file of format version 1.

    The samples of the `inputs` are held or joined by lines, as `hold` says, and act after their
    `delays`. `input_box` is their range, and the data do not show the effect of those that are
    `unexcited`. `known` is the part of the equations that was given, with its parameters free.
    The states are `hidden` if they are only the modes of the outputs, and no physical quantities.
    `initial_states` is (runs, states). `step` is the usual time between the samples, if known.

    If random forces were found, `process_noise` (states,) holds the σ of dx = f(x)·dt + σ·dW for
    each state's independent Wiener process W. The equations are then the drift f.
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
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    output_sensitivities: tuple[tuple[sp.Expr, ...], ...] = field(default=(), repr=False)
    hold: str = "zero"
    delays: Mapping[str, float] = field(default_factory=dict)
    input_box: Array = field(default_factory=lambda: np.empty((0, 2)))
    unexcited: tuple[str, ...] = ()
    known: System | None = None
    hidden: bool = False
    initial_states: Array = field(default_factory=lambda: np.empty((0, 0)), repr=False)
    step: float | None = None
    process_noise: Array | None = None

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in order."""
        return tuple(self.system.states)

    @property
    def equations(self) -> Mapping[str, sp.Expr]:
        """Each state's rate as a SymPy expression, with every digit."""
        return self.system.equations

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the inputs, in order."""
        return self.system.inputs

    @property
    def outputs(self) -> Mapping[str, sp.Expr]:
        """What each column measures, as a SymPy expression of the states and inputs."""
        given = {name: to_sympy(h) for name, h in self.system.outputs}
        return given or {name: sp.Symbol(name) for name in self.states[: len(self.noise)]}

    def rounded(self) -> dict[str, str]:
        """Each state's rate as text, with the digits that the errors justify."""
        if self.known and not self.hidden:
            rates = rounded_known(self.known.rates, self.parameters, self.covariance)
            return dict(zip(self.states, rates))
        return rounded_terms(self.terms, self.constants, self.covariance)

    def simulate(self, x0: ArrayLike, t: ArrayLike, inputs: InputValues | None = None) -> Array:
        """Return the (time, state) path from `x0`, or (run, time, state) from several starts.

        A driven model needs its `inputs` at the times `t`: as (time, input), or as a mapping from
        each name to its values or to a constant. The model's own hold and delays are applied.
        """
        starts, times = np.asarray(x0, dtype=float), np.asarray(t, dtype=float)
        if self.inputs or inputs is not None:
            values = input_table(inputs, self.inputs, times)
            paths = responses(
                self.system, np.atleast_2d(starts), times, values, self.hold, self.delays
            )
        else:
            paths = flow(self.system, np.atleast_2d(starts), times)
        return np.asarray(paths[0] if starts.ndim < 2 else paths)

    def __str__(self) -> str:
        return "\n".join(f"{state}' = {rate}" for state, rate in self.rounded().items())


def with_linear_terms(model: Model) -> Model:
    """The model refitted with every entry of its linear part free, or itself if none was dropped.

    A rate of decay tested on this cannot owe its significance to the choice of terms.
    """
    return model if model.freed is None else replace(model, **vars(model.freed), freed=None)
