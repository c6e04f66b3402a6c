"""The files that a command writes, checked before the work begins."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import verigen
from verigen.base.errors import InputError
from verigen.cli.terminal import tell, working
from verigen.report.formats import CODE, PICTURES, format_of

if TYPE_CHECKING:
    from verigen import Model, Result


@dataclass(frozen=True)
class Outputs:
    """What -o, --report, --plot and --export name."""

    saved: Path | None = None
    report: Path | None = None
    plot: Path | None = None
    exports: Sequence[Path] = ()

    def check(self, inputs: Sequence[str]) -> None:
        """Refuse now what would fail, or destroy an input, after a long search."""
        if self.plot:
            format_of(self.plot, PICTURES)
        for path in self.exports:
            format_of(path, CODE)
        taken = {os.path.realpath(name) for name in inputs}
        for path in filter(None, (self.saved, self.report, self.plot, *self.exports)):
            if not os.path.isdir(path.parent):
                raise InputError(f"{path}: there is no folder {path.parent}. Create it first.")
            if os.path.isdir(path):
                raise InputError(f"{path} is a folder. Name a file in it.")
            if os.path.realpath(path) in taken and str(path) != os.devnull:
                raise InputError(f"{path} is named twice, and would be overwritten. Rename one.")
            taken.add(os.path.realpath(path))

    def write(self, answer: Model | Result, command: str) -> None:
        """Write each file, and say so."""
        if self.saved:
            _save(answer, self.saved)
        if self.report:
            with working("Drawing the report"):
                answer.save_report(self.report, command)
            tell(f"Wrote {self.report}")
        if self.plot:
            answer.save_plot(self.plot)
            tell(f"Wrote {self.plot}")
        for path in self.exports:
            answer.export(path)
            tell(f"Wrote {path}")


def _save(answer: Model | Result, path: Path) -> None:
    """Save a model or a certificate. Several certificates are numbered: proof-1.json and so on."""
    if isinstance(answer, verigen.Model):
        answer.save(path)
        tell(f"Wrote {path}")
        return
    results = answer.results or (answer,)
    for number, result in enumerate(results, 1):
        own = path.with_stem(f"{path.stem}-{number}") if len(results) > 1 else path
        if result.certificate:
            result.certificate.save(own)
            tell(f"Wrote {own}")
        else:
            earlier = " The file of that name is an earlier one." * own.is_file()
            tell(f"There is no proof to write to {own}.{earlier}")
