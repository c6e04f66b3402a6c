"""`certify`."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from verigen import certification
from verigen.api.inputs import (
    Columns,
    call_text,
    candidate_text,
    refuse,
    refuse_parameters,
    required_box,
    resolve,
)
from verigen.api.learning import learned
from verigen.api.result import Result
from verigen.base.errors import InputError
from verigen.base.options import documented, unpacked
from verigen.data import Trajectories
from verigen.data.columns.options import ReadOptions
from verigen.identification.options import Degree, LearningOptions
from verigen.interop.conversion import Parameters, by_name
from verigen.systems import Domain, Point, System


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
) -> Result:
    """Prove a region from which the system settles, or refute it, or say why neither was done.

    Args:
        subject: A model or its file; recordings, as `learn` takes them; or equations, as
            `as_system` takes them, which are certified as written and need a `domain`.
        domain: The box to search, as "x=-2:2,y=-3:3" or `{"x": (-2, 2), "y": (-3, 3)}`.
        all: Certify every equilibrium that may be stable; see `Result.results`.

    >>> result = certify("x' = -x + x^3", domain="x=-2:2", lyapunov="x^2", level=0.81)
    >>> result.verdict, result.region.contains([[0.5], [0.95]]).tolist()
    ('proved', [True, False])
    """
    arguments = dict(locals())
    if all and (at is not None or lyapunov is not None):
        raise InputError(
            "`all=True` takes every equilibrium in turn; leave out `at=` and `lyapunov=`."
        )
    source = resolve(subject, t, ode, param, unpacked(ReadOptions, arguments), scheduler)
    converted = {
        "lyapunov": candidate_text(arguments, source),
        "avoid": avoid or (),
        "parameters": by_name(param) if lyapunov is not None or avoid or level else None,
    }
    options = unpacked(certification.Options, arguments | converted)
    learning = unpacked(LearningOptions, arguments)
    command = call_text(certify, arguments, source)
    if not options.parameters:
        refuse_parameters(param, source)
    if isinstance(source, Trajectories):
        source = learned(source, None, learning)
    else:
        refuse(learning, "learning from recordings, and here the equations are given")
    if isinstance(source, System):
        required_box(domain, source.states)
        if trust_model or generator:
            option = "`generator=`" if generator else "`trust_model=True`"
            raise InputError(f"{option} applies to learned models, and these are equations.")
    if all:
        return Result._of_all(certification.survey(source, options), command)
    return Result._of(certification.certify(source, options), command)
