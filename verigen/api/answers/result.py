"""The result that `certify` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from verigen.api.answers.common import Answer
from verigen.certification import overall, unproved_first
from verigen.certification import result as certification
from verigen.expressions import Node
from verigen.numerics.symbolic import to_sympy
from verigen.report import solution
from verigen.report.pairs import Pair, Pairs, parsed
from verigen.report.text import certified, facts, learned, reach, statements, working
from verigen.report.text.working import Working

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from verigen.lyapunov import Region
    from verigen.report.page import Page

_LONGEST_SHOWN = 200  # characters of a V that a notebook typesets


@dataclass(frozen=True, eq=False, repr=False)
class Result(certification.Result, Answer):
    """The verdict on an equilibrium, with the proof, the robust proof and the evidence apart.

    Attributes:
        verdict: "proved", "refuted" or "unknown"; `reason` says why in a sentence.
        claim: What was asked. `property` is the strongest thing that the checker accepted, and
            `accepted` holds its proof, whatever the verdict.
        equilibrium: Its `point`, `kind` and `eigenvalues`; `equilibria` lists all in the domain.
        region: When proved: `contains(points)`, `expression` (V), `level` and `box`; and
            estimates of its `volume`, its `extent`, and the `reach` of each state alone.
        shape_level: With a `shape`: the checked β for which the region holds every state of its
            box with shape ≤ β.
        short: Beside a long V, the smaller region of a short one, which is proved too.
        decay: The proved `rate` and `overshoot`, if a rate was asked for.
        band_box: The ultimate bound: (states, 2) ranges in which every trajectory ends.
        parameters: The ends of each range that was given, by name; `disturbances` likewise.
            `family` is then the equations with those names, and `system` has each at its middle.
        equilibrium_box: When proved: (states, 2) bounds on the equilibrium, which were checked.
        support: From data: the share of the region `covered` by the samples' convex hull, and the
            `inner_level` of V below which the recordings say nothing.
        lyapunov_fit: For a fitted V: the `generator` that it was fitted under, and its `gap`.
        warnings: Notices, each with a `code` and a `message`, the model's included.
        certificate: When proved: the proof, to `save` and to `check`.
        counterexample: A point that refutes the claim.
        robust: From data: the verdict and region for the weights' whole confidence set. If that
            fails, its `bounded` may have a `region` from which every field ends in a `band_box`.
        margin: The unmodelled force that the region provably withstands.
        evidence: From data: what the recordings say of V, with no model in between.
        design: From `design`: the `limits`, the `set_point` and the inputs `holding` it; estimates
            of the loop's `poles`, `bandwidth` and longest `sample_period`; and plain `lqr`.
        results: With `all=True`, one result for each equilibrium that may be stable. The other
            attributes are those of the first, and any that are not proved come first. If some
            equilibria were left out, the verdict is "unknown" and is about none of them.
        pairs: The pairs of states that pictures show, if any were chosen; see `with_pairs`.
    """

    results: tuple[Result, ...] = ()
    command: str = field(default="", repr=False)
    pairs: tuple[Pair, ...] = ()

    @classmethod
    def _of(
        cls, result: certification.Result, command: str, pairs: tuple[Pair, ...] = ()
    ) -> Result:
        values = {f.name: getattr(result, f.name) for f in fields(certification.Result)}
        return cls(**values, command=command, pairs=pairs)

    @classmethod
    def _of_all(
        cls, found: Sequence[certification.Result], command: str, pairs: tuple[Pair, ...] = ()
    ) -> Result:
        results = tuple(cls._of(result, command, pairs) for result in unproved_first(found))
        return replace(cls._of(overall(results), command, pairs), results=results)

    @property
    def _each(self) -> tuple[Result, ...]:
        """The results to describe, led by this one unless it merely repeats the first."""
        if self.results and self.equilibrium is self.results[0].equilibrium:
            return self.results
        return (self, *self.results)

    @cached_property
    def working(self) -> Working | None:
        """The `jacobian` at the equilibrium, and V's `lie_derivative` as text if that is short."""
        return working.of(self)

    @property
    def lyapunov(self) -> sp.Expr | None:
        """The V of a proved claim, in SymPy; for instability, Chetaev's function if it has one."""
        function = working.shown_function(self) if self.certificate else None
        return function and to_sympy(function[1])

    @property
    def control(self) -> dict[str, sp.Expr]:
        """Each input's law, in SymPy. `system` is the closed loop, and `model` is the plant's."""
        return {name: to_sympy(law) for name, law in self.loop.laws.items()} if self.loop else {}

    def with_pairs(self, pairs: Pairs | None) -> Result:
        """The same result, whose pictures show other pairs of states, given as to `certify`."""
        results = tuple(result.with_pairs(pairs) for result in self.results)
        return replace(self, pairs=parsed(pairs, self.system.states), results=results)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the phase portrait, with the regions; of more states, the first pair's plane."""
        from verigen.report.plots import style
        from verigen.report.plots.state_space import contents, scene, space

        view = scene.View.of(contents.of_results(self.results or [self], self.pairs), None)
        return space.portrait(view, style.axes_or_new(ax))

    def to_json(self) -> dict[str, Any]:
        """The object that `certify --json` prints."""
        each = {"results": [r.to_json() for r in self.results]} if self.results else {}
        return certified.to_json(self) | each

    def to_latex(self) -> str:
        """The equations, any proved V and the working, as an `aligned` environment."""
        return solution.latex(self)

    def summary(self) -> str:
        """The text that `certify` prints."""
        return certified.to_text_answer(self._each)

    __str__ = summary

    def __repr__(self) -> str:
        return f"<Result {statements.headline(self._each)}>"

    def _proved_region(self) -> Region | None:
        return self.region

    def _laws(self) -> Mapping[str, Node]:
        return self.loop.nominal_laws if self.loop else {}

    def _figure(self) -> Figure:
        from verigen.report.plots import figures
        from verigen.report.plots.state_space import contents

        return figures.portrait(contents.of_results(self._each, self.pairs))

    def _page(self, command: str) -> Page:
        from verigen.report import page

        return page.of_results(self._each, command, self.pairs)

    def _captions(self) -> tuple[str, list[str]]:
        notes = learned.warning_lines(self.warnings)
        for result in self._each:
            notes += [f"{k}: {text}" for k, text in facts.of(result).items() if k != "V"]
            if len(self._each) > 1:  # the picture then has no chart of them
                rows = reach.rows(result)
                notes += [
                    f"{s}: alone about {alone}; in all about {whole}" for s, alone, whole in rows
                ]
            notes += [f"{claim.name}: {claim.text}" for claim in statements.of(result)]
        return statements.headline(self._each), notes

    def _formulas(self) -> str:
        return solution.latex(self, _LONGEST_SHOWN)
