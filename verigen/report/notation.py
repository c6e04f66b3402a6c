"""The marks of two typesetting languages, LaTeX and MathML, behind one interface."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from html import escape

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_LETTERS = {
    name: unicodedata.lookup(f"GREEK {case} LETTER {name.replace('ambda', 'amda')}")
    for case, names in (("SMALL", _SMALL), ("CAPITAL", _CAPITAL))
    for name in names.split()
}
_LETTER_NAMES = {letter: name for name, letter in _LETTERS.items()}


@dataclass(frozen=True)
class Notation:
    """Each field but `word`, `function` and `signs` is a template for parts already set."""

    word: Callable[[str], str]
    signs: Mapping[str, str]
    number: str
    dotted: str
    subscript: str
    power: str
    fraction: str
    brackets: str
    root: str
    modulus: str
    function: Callable[[str], str]

    def name(self, name: str) -> str:
        """Set x1 with a subscript, theta as its letter, and x_dot with a dot."""
        stem = name.removesuffix("_dot")
        letter = re.sub(r"_?[0-9]+$", "", stem)
        if stem != name and (len(letter) == 1 or letter in _LETTERS):
            return self.dotted.format(self.name(stem))
        if parts := re.fullmatch(r"([^\W\d_]+)(?:_?([0-9]+)|_([^\W_]{1,3}))", name):
            index = self.number.format(parts[2]) if parts[2] else self.word(parts[3])
            return self.subscript.format(self.word(parts[1]), index)
        return self.word(name)

    def decimal(self, text: str) -> str:
        """Set an unsigned number such as 1.5e-7."""
        mantissa, _, exponent = text.partition("e")
        if not exponent:
            return self.number.format(text)
        sign = self.signs["-"] * exponent.startswith("-")
        ten, size = self.number.format(10), self.number.format(abs(int(exponent)))
        return self.number.format(mantissa) + self.signs["×"] + self.power.format(ten, sign + size)


def _latex_word(word: str) -> str:
    word = _LETTER_NAMES.get(word, word)
    if word in _LETTERS:
        return f"\\{word} "
    return (
        word if word.isalpha() and len(word) == 1 else "\\mathit{" + word.replace("_", "\\_") + "}"
    )


def _latex_function(name: str) -> str:
    known = name in ("sin", "cos", "tan", "exp", "log", "tanh", "min", "max")
    return f"\\{name} " if known else f"\\operatorname{{{name}}}"


def _mathml_word(word: str) -> str:
    return f"<mi>{escape(_LETTERS.get(word, word))}</mi>"


LATEX = Notation(
    word=_latex_word,
    signs={
        "+": " + ",
        "-": " - ",
        "±": " \\pm ",
        "×": " \\times ",
        " ": "\\,",
        "=": " = ",
        ",": ", ",
        "∞": "\\infty ",
    },
    number="{}",
    dotted="\\dot{{{}}}",
    subscript="{}_{{{}}}",
    power="{{{}}}^{{{}}}",
    fraction="\\frac{{{}}}{{{}}}",
    brackets="\\left({}\\right)",
    root="\\sqrt{{{}}}",
    modulus="\\left|{}\\right|",
    function=_latex_function,
)

MATHML = Notation(
    word=_mathml_word,
    signs={sign: f"<mo>{sign}</mo>" for sign in "+±×=,∞"}
    | {"-": "<mo>−</mo>", " ": '<mspace width="0.17em"></mspace>'},
    number="<mn>{}</mn>",
    dotted='<mover accent="true"><mrow>{}</mrow><mo>˙</mo></mover>',
    subscript="<msub>{}{}</msub>",
    power="<msup><mrow>{}</mrow><mrow>{}</mrow></msup>",
    fraction="<mfrac><mrow>{}</mrow><mrow>{}</mrow></mfrac>",
    brackets="<mrow><mo>(</mo><mrow>{}</mrow><mo>)</mo></mrow>",
    root="<msqrt>{}</msqrt>",
    modulus='<mrow><mo lspace="0" rspace="0">|</mo>{}<mo lspace="0" rspace="0">|</mo></mrow>',
    function="<mi>{}</mi>".format,
)
