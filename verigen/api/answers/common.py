"""What a model and a result have in common: text, JSON, a picture, a page and exports."""

from __future__ import annotations

from abc import ABC, abstractmethod
from base64 import b64encode
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from verigen.base.files import FilePath, write_whole
from verigen.expressions import Node
from verigen.report import code
from verigen.report.formats import CODE, PICTURES, format_of
from verigen.systems import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from verigen.lyapunov import Region
    from verigen.report.page import Page


class Answer(ABC):
    """Matplotlib and Jinja are imported only when a picture or a page is asked for."""

    system: System
    command: str

    @abstractmethod
    def summary(self) -> str:
        """The text that the command prints."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""

    @abstractmethod
    def to_latex(self) -> str:
        """The equations, as an `aligned` environment."""

    def to_python(self) -> str:
        """Source that defines `f(t, state)`, and any `control`, `V` and `inside`."""
        return code.python(self.system, self._proved_region(), laws=self._laws())

    def to_matlab(self) -> str:
        """A script that defines `f(t, x)`, and any `control`, `V` and `inside`."""
        return code.matlab(self.system, self._proved_region(), laws=self._laws())

    def to_c(self) -> str:
        """C99 source that defines `f(x, rate)`, and any `control`, `V` and `inside`."""
        return code.c(self.system, self._proved_region(), self._laws())

    def export(self, path: FilePath) -> None:
        """Write LaTeX, Python, MATLAB or C, as the name ends in .tex, .py, .m or .c."""
        source = {"tex": self.to_latex, "py": self.to_python, "m": self.to_matlab, "c": self.to_c}
        write_whole(path, source[format_of(path, CODE)]().rstrip("\n") + "\n")

    def save_plot(self, path: FilePath) -> None:
        """Write the main picture, as the name ends in .png, .svg or .pdf."""
        from verigen.report.plots.figures import encoded

        format_ = format_of(path, PICTURES)
        write_whole(path, encoded(self._figure(), format_))

    def save_report(self, path: FilePath, command: str | None = None) -> None:
        """Write one self-contained HTML page; `command` is what it says reproduces the answer."""
        write_whole(path, self._page(command or self.command).html())

    def _proved_region(self) -> Region | None:
        return None

    def _laws(self) -> Mapping[str, Node]:
        return {}

    def _formulas(self) -> str:
        """The LaTeX that a notebook shows."""
        return self.to_latex()

    @abstractmethod
    def _figure(self) -> Figure: ...

    @abstractmethod
    def _page(self, command: str) -> Page: ...

    @abstractmethod
    def _captions(self) -> tuple[str, list[str]]:
        """The sentence above the equations in a notebook, and those below."""

    def _repr_markdown_(self) -> str:
        """Markdown is the one format in which every notebook shows mathematics and a picture."""
        from verigen.report.plots.figures import encoded

        headline, notes = self._captions()
        picture = b64encode(encoded(self._figure(), dpi=90)).decode()
        return "\n\n".join(
            [
                f"**{_literal(headline)}**",
                f"$$\n{self._formulas()}\n$$",
                "\n".join(f"- {_literal(note)}" for note in notes),
                f"![{type(self).__name__}](data:image/png;base64,{picture})",
            ]
        )


def _literal(text: str) -> str:
    """Text in which no character is taken for Markdown, HTML or mathematics."""
    escaped = (f"&#{ord(c)};" if c in "\\`*_[]<>&#|~" else c for c in " ".join(text.split()))
    return "".join(escaped).replace("$", "\\$")
