"""Terms that another record like this one might not have given."""

from collections.abc import Iterator

import sympy as sp

from verigen.base.notices import Notice, first_few
from verigen.expressions import to_text
from verigen.identification.models.model import Equations
from verigen.numerics.symbolic import from_sympy

_DOUBTFUL = 0.8  # of the refits, about which 100 of them are sure to within 0.08


def doubtful_terms(fitted: Equations) -> Iterator[Notice]:
    """Warn of the terms that many refits drop."""
    named = [
        f"{_text(term.term)} in {state}' ({term.survival:.0%})"
        for state, terms in fitted.terms.items()
        for term in terms
        if term.survival is not None and term.survival < _DOUBTFUL
    ]
    if named:
        yield Notice(
            "doubtful-term",
            f"Refits on resampled runs do not always keep {first_few(named)}. Other terms fit "
            "about as well, and may differ beyond the data; larger motions would decide.",
        )


def _text(term: sp.Expr) -> str:
    short = {number: sp.Float(f"{number:.4g}") for number in term.atoms(sp.Float)}
    return "the constant" if term == 1 else to_text(from_sympy(term.xreplace(short)))
