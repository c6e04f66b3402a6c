"""The test of a V against recordings alone."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from verigen import evidence
from verigen.api.arguments.inputs import Columns, resolve
from verigen.base.errors import InputError
from verigen.base.files import FilePath, write_whole
from verigen.base.notices import Notice
from verigen.base.options import documented, unpacked
from verigen.data import Trajectories
from verigen.data.columns.options import ReadOptions
from verigen.data.quality.steps import LIKE_AN_INPUT, stepped_columns
from verigen.evidence.noise.roughness import possible_forces
from verigen.expressions import Node, parse, parse_parameters
from verigen.interop.conversion import Parameters, by_name, formula_text
from verigen.notation import Scope, read_lyapunov
from verigen.numerics.program import Program
from verigen.report.formats import PICTURES, format_of
from verigen.report.text.learned import warning_lines
from verigen.report.text.plain import paragraphs, plain, wrapped
from verigen.systems import Domain, Point, box_of, point_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False)
class Weighing(evidence.Evidence):
    """The evidence on a V, with the recordings behind it and the warnings from reading them."""

    data: Trajectories = field(compare=False)
    lyapunov: Node

    @property
    def warnings(self) -> tuple[Notice, ...]:
        others = (notice for notice in self.data.notices if notice.code != LIKE_AN_INPUT)
        driven = (
            Notice(
                LIKE_AN_INPUT,
                f"{name} moves in steps, as an input does. If it acted on the system, the finding "
                f"says nothing of free motion: use `verigen certify` with --inputs {name}.",
            )
            for name in stepped_columns(self.data)
        )
        return *driven, *others

    def to_json(self) -> dict[str, Any]:
        """The object that `evidence --json` prints."""
        bare = evidence.Evidence(**_fields(self))
        return plain(bare.to_json() | {"warnings": self.warnings})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw V along the runs, and mark where it rises beyond the noise."""
        from verigen.report.plots import recorded, style

        return recorded.along_runs(self, self.data, self.lyapunov, style.axes_or_new(ax))

    def save_plot(self, path: FilePath) -> None:
        """Write that picture, as the name ends in .png, .svg or .pdf."""
        from verigen.report.plots import figures

        format_ = format_of(path, PICTURES)
        write_whole(path, figures.encoded(figures.single(self.plot, (7.2, 4.2)), format_))

    def __str__(self) -> str:
        lines = (wrapped(line, rest="  ") for line in super().__str__().splitlines())
        return paragraphs(lines, warning_lines(self.warnings))

    __repr__ = __str__


@documented
def weigh_evidence(
    subject: Any,
    t: Any = None,
    *,
    lyapunov: str | sp.Expr,
    level: float | str | None = None,
    param: Parameters | None = None,
    domain: Domain | None = None,
    at: Point | None = None,
    confidence: float = 0.99,
    accuracy: float | None = None,
    time: str | int | None = None,
    states: Columns | None = None,
    run: str | int | None = None,
    dt: float | None = None,
    from_: float | None = None,
    to: float | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    order: int = 1,
) -> Weighing:
    """Test whether V falls along recordings, with no model. The answer is never a proof.

    Args:
        subject: Recordings, as `learn` takes them.
        level: Test only the samples where V is at most this.
        domain: Test only the samples in this box.
        at: The equilibrium; by default, the sample where V is least.
    """
    source = resolve(subject, t, None, None, unpacked(ReadOptions, locals()))
    if not isinstance(source, Trajectories):
        raise InputError("Evidence comes from recordings, not from equations or a model.")
    names = (*source.names, *(f"{name}_dot" for name in source.names if order == 2))
    constants = parse_parameters(by_name(param))
    function = read_lyapunov(formula_text(lyapunov), Scope(names, constants))
    default = source.box if order == 1 else None
    if isinstance(level, str):
        level = float(Program.of([parse(level, (), constants)], ())([])[0])
    if level is not None and not np.isfinite(level):
        raise InputError("`level=` must be a finite number.")
    weigh = partial(
        evidence.weigh,
        source,
        function,
        names,
        box=None if domain is None else box_of(domain, names, default),
        level=level,
        centre=None if at is None else point_of(at, names),
        confidence=confidence,
        order=order,
        accuracy=accuracy,
    )
    found = weigh()
    if found.violations and (forces := possible_forces(source, order, confidence)):
        found = weigh(forces=forces)
    return Weighing(**_fields(found), data=source, lyapunov=function)


def _fields(found: evidence.Evidence) -> dict[str, Any]:
    return {each.name: getattr(found, each.name) for each in fields(evidence.Evidence)}
