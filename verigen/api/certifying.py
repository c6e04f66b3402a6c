"""`certify`."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from verigen import certification
from verigen.api.inputs import Columns, Reading, call_text, refuse, refuse_parameters, resolve
from verigen.api.learning import Degree, Learning, learned, required_box
from verigen.api.result import Result
from verigen.base.errors import InputError
from verigen.data import Trajectories
from verigen.interop.conversion import Parameters, by_name, formula_text
from verigen.systems import Domain, Point, System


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
) -> Result:
    """Prove a region from which the system settles, or refute it, or say why neither was done.

    Args:
        subject: A model or its file; recordings, as `learn` takes them; or equations, as
            `as_system` takes them, which are certified as written and need a `domain`.
        domain: The box to search, as "x=-2:2,y=-3:3" or `{"x": (-2, 2), "y": (-3, 3)}`.
        at: Take the equilibrium nearest to this point.
        all: Certify every equilibrium that may be stable; see `Result.results`.
        lyapunov: Your own V. With no `level`, the largest is found.
        avoid: Sets that the region must not meet, such as "x > 1.5".
        trust_model: Certify a learned model although its fit is poor or its record is clipped.

    The other options are those of `verigen certify`.

    >>> result = certify("x' = -x + x^3", domain="x=-2:2", lyapunov="x^2", level=0.81)
    >>> result.verdict, result.region.contains([[0.5], [0.95]]).tolist()
    ('proved', [True, False])
    """
    arguments = dict(locals())
    if all and (at is not None or lyapunov is not None):
        raise InputError(
            "`all=True` takes every equilibrium in turn; leave out `at=` and `lyapunov=`."
        )
    options = certification.Options(
        domain=domain,
        at=at,
        reverse_time=reverse_time,
        lyapunov=None if lyapunov is None else formula_text(lyapunov),
        level=level,
        fit=fit,
        lyapunov_degree=lyapunov_degree,
        avoid=avoid or (),
        confidence=confidence,
        budget=budget,
        scheduler=scheduler,
        parameters=by_name(param) if lyapunov is not None or avoid else None,
        trust_model=trust_model,
    )
    learning = Learning(order, degree, terms, dense, method, refine, lambda_, tau)
    source = resolve(
        subject, t, ode, param, Reading(time, states, run, dt, from_, to, decimal, sheet), scheduler
    )
    command = call_text(certify, arguments, source)
    if not options.parameters:
        refuse_parameters(param, source)
    if isinstance(source, Trajectories):
        source = learned(source, None, learning)
    else:
        refuse(learning, "learning from recordings, and here the equations are given")
    if isinstance(source, System):
        required_box(domain, source.states)
        if trust_model:
            raise InputError(
                "`trust_model=True` applies to learned models, and these are equations."
            )
    if all:
        return Result._of_all(certification.survey(source, options), command)
    return Result._of(certification.certify(source, options), command)
