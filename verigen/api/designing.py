"""`design`: from a plant to a control law, and a verdict on its loop."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from verigen import feedback
from verigen.api.answers.result import Result
from verigen.api.arguments.control import Control
from verigen.api.arguments.inputs import Columns, call_text
from verigen.api.arguments.structures import Guesses
from verigen.api.arguments.varying import limits_of, split_parameters
from verigen.api.requests import Request, interruptible
from verigen.api.simulating import with_outputs
from verigen.base.errors import InputError
from verigen.base.options import documented
from verigen.certification.options import UNSTABLE
from verigen.identification.options import Degree, Delays
from verigen.interop.conversion import Parameters, holds_equations
from verigen.report.pairs import Pairs, parsed
from verigen.systems import Domain, Point, System


@documented
def design(
    subject: Any = None,
    t: Any = None,
    *,
    ode: str | None = None,
    param: Parameters | None = None,
    limit: Parameters | None = None,
    domain: Domain | None = None,
    at: Point | None = None,
    reverse_time: bool = False,
    lyapunov: str | sp.Expr | None = None,
    level: float | str | Fraction | None = None,
    fit: str = "largest",
    lyapunov_degree: int | None = None,
    avoid: str | Sequence[str] | None = None,
    confidence: float = 0.99,
    budget: float | None = None,
    time: str | int | None = None,
    states: Columns | None = None,
    run: str | int | None = None,
    dt: float | None = None,
    from_: float | None = None,
    to: float | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    order: int = 1,
    degree: Degree | None = None,
    terms: str | Sequence[str] | None = None,
    dense: bool = False,
    method: str | None = None,
    refine: bool | None = None,
    lambda_: float | None = None,
    tau: float | None = None,
    scheduler: str | None = None,
    trust_model: bool = False,
    generator: str | None = None,
    claim: str | None = None,
    decay: float | None = None,
    disturbance: Parameters | None = None,
    shape: str | None = None,
    pairs: Pairs | None = None,
    keep_on_interrupt: bool = False,
    inputs: Any = None,
    hold: str | None = None,
    delay: Delays | None = None,
    hidden: int | str | None = None,
    unknown: Guesses | None = None,
    outputs: str | None = None,
    control: Control | None = None,
) -> Result:
    """Find a short control law within the inputs' limits, and prove a region of its closed loop.

    The result is that of `certify` for the law. Its `control` holds the law, and its `design` the
    poles, the sample period, and plain saturated LQR to compare with.

    Args:
        subject: The plant: a model or its file; recordings, as `learn` takes them; or equations,
            as `as_system` takes them.
        limit: The range of each input, as "u=-2:2" or `{"u": (-2, 2)}`. An input that is left out
            has no limits in equations, and keeps to its recorded range in a model.
        at: The set point, as "a=pi" or `{"a": 3.14}`. A state that is left out is free.
        param: Values for the named constants in equations, as "k=4" or `{"k": 4}`. With a range,
            as "k=0.5:2" or `{"k": (0.5, 2)}`, one law serves every constant value in it.
        control: A law of your own for an input that is not to be designed, as "w = 0.2".
        pairs: The pairs of states that pictures show, as "x,v; y,w" or `[("x", "v"), ("y", "w")]`.
        keep_on_interrupt: Once a region has been found, let the first Ctrl-C or notebook
            interrupt return it, with the warning "interrupted", and raise no KeyboardInterrupt.

    >>> result = design("x' = x + u", limit="u=-1:1", domain="x=-2:2")
    >>> result.verdict, result.region.contains([[0.95], [1.0]]).tolist()
    ('proved', [True, False])
    """
    arguments = dict(locals())
    if claim == UNSTABLE:
        raise InputError("A law is designed to stabilise, so the claim cannot be instability.")
    limits = limits_of(limit)
    says_what_is_measured = (
        outputs is not None and unknown is None and (ode or holds_equations(subject))
    )
    own = {"all": False, "outputs": None if says_what_is_measured else outputs}
    request = Request.of(arguments | own, free_inputs=tuple(limits))
    command = call_text(design, arguments, request.source)
    inputs = feedback.inputs_to_design(request.source.inputs, limits, request.options)
    if request.learning.hidden is not None:
        raise InputError(
            "A law reads every state, and those of `hidden=` are not measured. Record every state; "
            "or write a law of the outputs yourself, and prove it with `certify` and `control=`."
        )
    if request.learning.given:
        feedback.require_measured(request.learning.given.system)
    plant = request.subject(inputs)
    if says_what_is_measured and isinstance(plant, System):
        feedback.require_measured(with_outputs(plant, outputs, split_parameters(param)[0]))
    planes = parsed(pairs, plant.states)
    with interruptible(keep_on_interrupt):
        return Result._of(feedback.design(plant, request.options, limits), command, planes)
