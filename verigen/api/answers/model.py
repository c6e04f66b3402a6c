"""The model that `learn` returns."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from verigen import identification
from verigen.api.answers.common import Answer
from verigen.base.files import FilePath
from verigen.identification.models import saving
from verigen.report import code, typesetting
from verigen.report.modes import Mode, modes_of
from verigen.report.text import learned, plant
from verigen.report.text.learned import Comparison
from verigen.report.text.plain import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from verigen.report.page import Page


@dataclass(frozen=True, eq=False, repr=False)
class Model(identification.Model, Answer):
    """Learned equations with their errors, and the generator behind them.

    Attributes:
        equations: Each state's rate, as a SymPy expression with every digit.
        terms: Each state's terms, with their weights and standard errors.
        generator: The dictionary, the matrix L, and its eigenvalues and eigenfunctions.
        validation: The error of open-loop forecasts of held-out data.
        explains: False if no model explains the data, and this is only the best attempt.
        warnings: Notices, each with a `code` and a `message`.
        comparison: For simulated equations, the distance from their exact generator.
        modes: With `hidden`, each mode's frequency, damping and time constant.
    """

    comparison: Comparison | None = None
    command: str = field(default="", repr=False)

    @classmethod
    def _of(cls, model: identification.Model, **extra: Any) -> Model:
        return cls(**{each.name: getattr(model, each.name) for each in fields(model)} | extra)

    @property
    def modes(self) -> tuple[Mode, ...]:
        """The modes, slowest first, of a model that was learned with `hidden`; otherwise none."""
        return modes_of(self)

    def save(self, path: FilePath) -> None:
        """Write the model to `path` as versioned JSON, whole or not at all."""
        saving.save(self, path)

    @staticmethod
    def load(path: FilePath) -> Model:
        """Read a model that `save` wrote."""
        return Model._of(saving.load(path), command=f"verigen.Model.load({str(path)!r})")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fit over time; or, with no recordings at hand, the phase portrait.

        A driven model fills a new figure with its fit, its inputs and its Bode plot, and the first
        axes are returned. On a given `ax`, it draws the fit, or with no recordings the gain.
        """
        from verigen.report.operating_point import OperatingPoint
        from verigen.report.plots import bode, figures, style
        from verigen.report.plots.learned import fit
        from verigen.report.plots.state_space import contents, scene, space

        if self.inputs and ax is None:
            from matplotlib import pyplot

            return figures.driven(self, pyplot.figure(layout="constrained")).axes[0]
        if self.inputs and self.data is None:
            return bode.draw(OperatingPoint.of(self), style.axes_or_new(ax))
        if self.data is not None:
            return fit(self, style.axes_or_new(ax))
        return space.portrait(scene.View.of(contents.of_model(self), None), style.axes_or_new(ax))

    def to_json(self) -> dict[str, Any]:
        """The object that `learn --json` prints."""
        compared = {"comparison": plain(self.comparison)} if self.comparison else {}
        return learned.to_json(self) | compared

    def to_latex(self) -> str:
        """The equations with their standard errors, as an `aligned` environment."""
        return typesetting.latex(self)

    def to_python(self) -> str:
        """Source that defines `f`, any outputs `h`, and for inputs `acting` and `simulate`."""
        return code.python(self.system, None, self.hold, self.delays)

    def to_matlab(self) -> str:
        """A script that defines `f`, any outputs `h`, and for inputs `acting`."""
        return code.matlab(self.system, None, self.hold, self.delays)

    def to_c(self) -> str:
        """C99 source that defines `f(x, rate)` and any outputs `h`, and names any delays."""
        return code.c(self.system, delays=self.delays)

    def summary(self) -> str:
        """The text that `learn` prints."""
        return learned.to_text_answer(self, self.comparison)

    def __repr__(self) -> str:
        return f"<Model {'; '.join(str(self).splitlines())}>"

    def _figure(self) -> Figure:
        from verigen.report.plots import figures

        return figures.of_model(self)

    def _page(self, command: str) -> Page:
        from verigen.report import page

        return page.of_model(self, self.comparison, command)

    def _captions(self) -> tuple[str, list[str]]:
        facts = plant.facts(self) | learned.quality(self, self.comparison)
        notes = [f"{name}: {text}" for name, text in facts.items()]
        headline = f"Equations, {learned.origin(self)}" if self.explains else learned.headline(self)
        return headline, notes + learned.warning_lines(self.warnings)
