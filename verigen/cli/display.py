"""The live display of progress on a terminal. It loads Rich, so only a terminal imports it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from verigen.base import progress


class Display(Progress):
    """A bar for each stage, then the best results so far, and then what `footnote` returns.

    A thread redraws it, so the footnote appears even while a solver is at work.
    """

    def __init__(self, footnote: Callable[[], str]) -> None:
        self.footnote = footnote
        self._best: dict[progress.Topic, str] = {}
        label = TextColumn("{task.description}", markup=False)
        columns = SpinnerColumn(), label, BarColumn(), TimeElapsedColumn()
        console = Console(stderr=True)
        super().__init__(*columns, console=console, transient=True, redirect_stdout=False)

    @contextmanager
    def bar(self, stage: str, total: int | None) -> Iterator[progress.Advance]:
        task = self.add_task(stage, total=total)
        try:
            yield lambda: self.advance(task)
        finally:
            self.remove_task(task)

    def show_best(self, topic: progress.Topic, description: str) -> None:
        """Show a result below those of the searches that it is a part of, and drop any others."""
        wholes = {key: text for key, text in self._best.items() if key == topic[: len(key)]}
        self._best = wholes | {topic: description}
        self.refresh()

    def get_renderables(self) -> Iterable[RenderableType]:
        yield from super().get_renderables()
        for topic, description in self._best.items():
            yield Text(f"  {', '.join(['Best so far', *topic])}: {description}")
        if footnote := self.footnote():
            yield Text(footnote, style="bold")
