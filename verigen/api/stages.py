"""The method's stages one at a time: the generator from data or from equations, and V under it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from verigen.api.arguments.inputs import refuse_parameters, required_box, resolve
from verigen.base.errors import InputError, require_one_of
from verigen.base.options import documented
from verigen.certification.options import FITS
from verigen.data import Trajectories
from verigen.data.columns.options import ReadOptions
from verigen.identification.options import Delays, given_delays
from verigen.interop.conversion import Parameters, as_system
from verigen.koopman import Dictionary, Generator, exact
from verigen.koopman.estimators import METHODS
from verigen.koopman.labels import driven
from verigen.koopman.labels.recorded import choose_settings, estimate
from verigen.koopman.labels.simulated import estimate_from_simulator
from verigen.lyapunov import fitting
from verigen.lyapunov.fitting import LyapunovFunction
from verigen.numerics.signals import HOLDS
from verigen.systems import Domain, Point, System, box_of, point_of
from verigen.systems.system import autonomous


@documented
def learn_generator(
    subject: Any,
    dictionary: Dictionary,
    *,
    image: Dictionary | None = None,
    method: str = "resolvent",
    lambda_: float | None = None,
    tau: float | None = None,
    t: Any = None,
    param: Parameters | None = None,
    domain: Domain | None = None,
    grid: int | None = None,
    inputs: Any = None,
    hold: str = "zero",
    delay: Delays = 0.0,
) -> Generator:
    """Learn the Koopman generator on a dictionary, with no logarithm and no derivative.

    Args:
        subject: Recordings, as `learn` takes them; use `read` first for a file that needs options.
            Or equations, which are only simulated, from a grid over `domain`.
        dictionary: The functions whose Lie derivatives are wanted. Its states name the columns.
        image: The functions that those derivatives are written in. By default they are the
            dictionary's own, and L is square.
        method: The estimator: resolvent, yosida, logarithm or finite-difference.
        domain: For equations, the box from which they are simulated.
        inputs: The columns that were applied. The result's `matrix` is then L₀, and its `inputs`
            hold each Lᵢ of the generator L₀ + Σ uᵢ·Lᵢ.
        hold: Between samples an input is held (zero) or is a line (linear).
        delay: The time after which the inputs act: one for all, or as "u=0.2".

    >>> from verigen import simulate
    >>> data = simulate("x' = -2*x", domain="x=-1:1", duration=2, rate=50)
    >>> learn_generator(data, Dictionary(["x"], ["x", "x^2"])).eigenvalues.real.round(6)
    array([-2., -4.])
    """
    require_one_of(method, METHODS, "method")
    _require_dictionaries(dictionary, image)
    unnamed = t is not None or (callable(subject) and not isinstance(subject, System))
    reading = ReadOptions(states=dictionary.states if unnamed else None, inputs=inputs)
    source = resolve(subject, t, None, param, reading)
    refuse_parameters(param, source)
    if not (isinstance(source, Trajectories) and source.inputs) and (hold, delay) != ("zero", 0):
        raise InputError(
            "`hold=` and `delay=` describe recorded inputs; name those with `inputs=`."
        )
    if isinstance(source, System):
        _require_same_states(autonomous(source).states, dictionary)
        box = required_box(domain, source.states)
        estimator = partial(estimate_from_simulator, source, box, grid, dictionary, image=image)
    elif isinstance(source, Trajectories):
        if domain is not None or grid is not None:
            raise InputError("`domain=` and `grid=` apply to equations, and these are recordings.")
        if source.inputs:
            if method != "resolvent":
                raise InputError("With inputs, L is learned by the resolvent; leave out `method=`.")
            require_one_of(hold, HOLDS, "hold")
            data, delays = _in_order(source, dictionary), given_delays(delay, source.inputs)
            settings = choose_settings(data, method, lambda_, tau)
            times = [d or 0.0 for d in delays]
            return driven.estimate(data, dictionary, image or dictionary, settings, hold, times)
        estimator = partial(estimate, _in_order(source, dictionary), dictionary, image=image)
    else:
        raise InputError("This is a model, whose own generator is `model.generator`.")
    generator = estimator(method, lambda_, tau).generator
    if method == "logarithm":  # it has no labels of its own to test its eigenvalues against
        return replace(generator, _regression=estimator("resolvent").generator._regression)
    return generator


def exact_generator(
    system: Any,
    dictionary: Dictionary,
    *,
    image: Dictionary | str | None = None,
    domain: Domain | None = None,
    points: ArrayLike | None = None,
) -> Generator:
    """Return the generator of known equations on a dictionary, from SymPy's Lie derivatives.

    A derivative that leaves the image is projected onto it by least squares, and the result's
    `closure_residual` says how much that loses.

    Args:
        system: The equations, as `as_system` takes them.
        dictionary: The functions whose Lie derivatives are wanted.
        image: The functions that those are written in: by default the dictionary's own, and for
            "closed" the dictionary with every further term that is needed.
        domain: The box over which to project; by default −1 to 1 in each state.
        points: The (points, states) over which to project, in place of a box.

    >>> exact_generator("x' = -2*x", Dictionary(["x"], ["x", "x^2"])).matrix
    array([[-2.,  0.],
           [ 0., -4.]])
    """
    _require_dictionaries(dictionary, None if isinstance(image, str) else image)
    equations = as_system(system, None if isinstance(system, str | System) else dictionary.states)
    _require_same_states(equations.states, dictionary)
    return exact.exact_generator(equations, dictionary, image=image, domain=domain, points=points)


@documented
def fit_lyapunov(
    generator: Generator, *, domain: Domain, fit: str = "largest", at: Point | None = None
) -> LyapunovFunction:
    """Fit V = Z·θ in cvxpy, so that Z̃·L·θ is negative on as large a region as it can be.

    The result is a candidate. Give its `expression` to `certify` for a proof, or to
    `weigh_evidence` to test it on recordings.

    Args:
        generator: L, learned or exact. It is all that the fit knows of the dynamics, and V is made
            of its dictionary's functions.
        domain: The box in which to fit, as "x=-2:2,y=-3:3".
        at: Take the equilibrium nearest to this point; by default, to the middle of the box.

    >>> L = exact_generator("x' = -x + x^3", Dictionary.monomials(["x"], 2), image="closed")
    >>> round(fit_lyapunov(L, domain="x=-2:2").volume)
    2
    """
    if not isinstance(generator, Generator):
        raise InputError("Give a generator, from `learn_generator` or `exact_generator`.")
    require_one_of(fit, FITS, "fit")
    box = box_of(domain, states := generator.dictionary.states)
    near = box.mean(axis=1) if at is None else point_of(at, states, box.mean(axis=1))
    return fitting.fit_lyapunov(generator, box, near, fit)


def _require_dictionaries(dictionary: Dictionary, image: Dictionary | None) -> None:
    for each in dictionary, dictionary if image is None else image:
        if not isinstance(each, Dictionary) or not len(each):
            raise InputError('Give a dictionary with functions in it, as Dictionary(["x"], ["x"]).')
    if image is not None:
        _require_same_states(image.states, dictionary, "the image")


def _require_same_states(
    names: tuple[str, ...], dictionary: Dictionary, whose: str = "the system"
) -> None:
    if names != dictionary.states:
        raise InputError(
            f"The dictionary's states are {', '.join(dictionary.states)}, and those of {whose} are "
            f"{', '.join(names)}. Use the same names, in the same order."
        )


def _in_order(data: Trajectories, dictionary: Dictionary) -> Trajectories:
    """Return the recordings with their columns in the order of the dictionary's states."""
    if data.names != dictionary.states and sorted(data.names) == sorted(dictionary.states):
        order = [data.names.index(state) for state in dictionary.states]
        runs = tuple(run.with_columns(order) for run in data.runs)
        return Trajectories(dictionary.states, runs, inputs=data.inputs)
    _require_same_states(data.names, dictionary, "the recordings")
    return data
