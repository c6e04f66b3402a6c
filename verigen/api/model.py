"""The model that `learn` returns."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from verigen import identification
from verigen.api.answers import Answer
from verigen.base.files import FilePath
from verigen.identification.models import saving
from verigen.report import typesetting
from verigen.report.text import learned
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
    """

    comparison: Comparison | None = None
    command: str = field(default="", repr=False)

    @classmethod
    def _of(cls, model: identification.Model, **extra: Any) -> Model:
        return cls(**{each.name: getattr(model, each.name) for each in fields(model)} | extra)

    def save(self, path: FilePath) -> None:
        """Write the model to `path` as versioned JSON, whole or not at all."""
        saving.save(self, path)

    @staticmethod
    def load(path: FilePath) -> Model:
        """Read a model that `save` wrote."""
        return Model._of(saving.load(path), command=f"verigen.Model.load({str(path)!r})")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fit over time; or, with no recordings at hand, the phase portrait."""
        from verigen.report.plots import contents, scene, space, style
        from verigen.report.plots.learned import fit

        if self.data is not None:
            return fit(self, style.axes_or_new(ax), None, None, False)
        return space.portrait(scene.View.of(contents.of_model(self), None), style.axes_or_new(ax))

    def to_json(self) -> dict[str, Any]:
        """The object that `learn --json` prints."""
        compared = {"comparison": plain(self.comparison)} if self.comparison else {}
        return learned.to_json(self) | compared

    def to_latex(self) -> str:
        """The equations with their standard errors, as an `aligned` environment."""
        return typesetting.latex(self)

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
        notes = [f"{name}: {text}" for name, text in learned.quality(self, self.comparison).items()]
        headline = f"Equations, {learned.origin(self)}" if self.explains else learned.headline(self)
        return headline, notes + learned.warning_lines(self.warnings)
