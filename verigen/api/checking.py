"""`check`. Like the checker, this loads nothing numerical."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from verigen import checker
from verigen.base.errors import InputError
from verigen.base.files import FilePath
from verigen.checker import Certificate
from verigen.report.text import checked


@dataclass(frozen=True, repr=False)
class Checked(checker.Report):
    """The checker's findings on a certificate. Printing it shows each claim."""

    certificate: Certificate

    def to_json(self) -> dict[str, Any]:
        """The object that `check --json` prints."""
        return checked.to_json(self, self.certificate)

    def __repr__(self) -> str:
        return checked.to_text_answer(self)


def check(certificate: Certificate | FilePath) -> Checked:
    """Check each claim of a certificate, or of a file that holds one, with no solver.

    The `verdict` is "proved" or "rejected". A file that is no certificate raises `InputError`.

    Args:
        certificate: A certificate's file, or the `certificate` of a proved result.
    """
    if not isinstance(certificate, Certificate | str | os.PathLike):
        raise InputError("Give a certificate's file, or the `certificate` of a proved result.")
    loaded = certificate if isinstance(certificate, Certificate) else Certificate.load(certificate)
    return Checked(checker.check(loaded).findings, loaded)
