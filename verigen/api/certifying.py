"""`certify`: from recordings, a model or equations to a verdict."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from verigen import certification
from verigen.api.answers.result import Result
from verigen.api.arguments.control import Control
from verigen.api.arguments.inputs import Columns, call_text
from verigen.api.arguments.structures import Guesses
from verigen.api.requests import Request, interruptible
from verigen.base.errors import InputError
from verigen.base.options import documented
from verigen.identification.options import Degree, Delays
from verigen.interop.conversion import Parameters
from verigen.report.pairs import Pairs, parsed
from verigen.systems import Domain, Point


@documented
def certify(
    subject: Any = None,
    t: Any = None,
    *,
    ode: str | None = None,
    param: Parameters | None = None,
    domain: Domain | None = None,
    at: Point | None = None,
    all: bool = False,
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
    """Prove a region from which the system settles, or refute it, or say why neither was done.

    Args:
        subject: A model or its file; recordings, as `learn` takes them; or equations, as
            `as_system` takes them, which are certified as written.
        domain: The box to search, as "x=-2:2,y=-3:3" or `{"x": (-2, 2), "y": (-3, 3)}`.
            With none, equations are tried for global stability, and failing that a box is chosen.
        param: Values for the named constants in equations, as "k=4" or `{"k": 4}`. With a range,
            as "k=0.5:2" or `{"k": (0.5, 2)}`, the claim is for every constant value in it.
        control: A law for each input, as "u = sat(-x - v, -1, 1)", a list of such, or
            `{"u": "-k*x"}`. It may use the states, the outputs, and names from `param` and
            `disturbance`. The verdict is then about the closed loop.
        all: Certify every equilibrium that may be stable; see `Result.results`.
        pairs: The pairs of states that pictures show, as "x,v; y,w" or `[("x", "v"), ("y", "w")]`.
        keep_on_interrupt: Once a region has been found, let the first Ctrl-C or notebook
            interrupt return it, with the warning "interrupted", and raise no KeyboardInterrupt.

    >>> result = certify("x' = -x + x^3", domain="x=-2:2", lyapunov="x^2", level=0.81)
    >>> result.verdict, result.region.contains([[0.5], [0.95]]).tolist()
    ('proved', [True, False])
    """
    arguments = dict(locals())
    if all and (at is not None or lyapunov is not None):
        raise InputError(
            "`all=True` takes every equilibrium in turn; leave out `at=` and `lyapunov=`."
        )
    if all and shape is not None:
        raise InputError("A shape is about one equilibrium; choose it with `at=`, not `all=True`.")
    request = Request.of(arguments)
    command, source = call_text(certify, arguments, request.source), request.subject()
    planes = parsed(pairs, source.states)
    with interruptible(keep_on_interrupt):
        if all:
            return Result._of_all(certification.survey(source, request.options), command, planes)
        return Result._of(certification.certify(source, request.options), command, planes)
