"""The marks of two typesetting languages, LaTeX and MathML, behind one interface."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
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
# LaTeX's commands. It has none for the Greek letters that look like Latin ones.
_COMMANDS = (
    {letter: f"\\{name} " for name, letter in _LETTERS.items()}
    | {letter: f"\\var{name} " for letter, name in zip("ϑϖϱς", ("theta", "pi", "rho", "sigma"))}
    | {greek: f"\\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")}
)


@dataclass(frozen=True)
class Notation:
    """Each field of text is a template for parts already set.

    `word` sets a word, and `typed` sets it letter by letter. `special` holds the names that are set
    otherwise than usual, to tell them from others.
    """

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
    typed: Callable[[str], str]
    marked: str
    special: Mapping[str, str] = field(default_factory=dict)

    def among(self, names: Iterable[str]) -> Notation:
        """The notation in which these names all differ, though they be θ and theta, or µ and μ."""
        special, taken, usual = {}, set(), replace(self, special={}).name
        for name in sorted(set(names), key=lambda name: (name.isascii(), len(name), name)):
            text = self.typed(name) if usual(name) in taken else usual(name)
            while text in taken:
                text = self.marked.format(text)
            taken.add(text)
            special[name] = text
        return replace(self, special=special)

    def name(self, name: str) -> str:
        """Set x1 with a subscript, theta as its letter, and x_dot with a dot."""
        if name in self.special:
            return self.special[name]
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
    return _latex_typed(_LETTERS.get(word, word))


def _latex_typed(word: str) -> str:
    """Greek letters become commands, and other letters outside ASCII are set as text."""
    letters = (c if c in _COMMANDS else unicodedata.normalize("NFKC", c) for c in word)
    parts = []
    for part in re.findall(rf"[{''.join(_COMMANDS)}]|[^{''.join(_COMMANDS)}]+", "".join(letters)):
        if part in _COMMANDS or (part.isascii() and part.isalpha() and len(part) == 1):
            parts.append(_COMMANDS.get(part, part))
        else:
            font = "mathit" if part.isascii() else "textit"
            parts.append(f"\\{font}{{" + part.replace("_", "\\_") + "}")
    return "".join(parts)


def _latex_function(name: str) -> str:
    known = name in ("sin", "cos", "tan", "exp", "log", "tanh", "min", "max")
    return f"\\{name} " if known else f"\\operatorname{{{name}}}"


def _mathml_word(word: str) -> str:
    return _mathml_typed(_LETTERS.get(word, word))


def _mathml_typed(word: str) -> str:
    return f"<mi>{escape(unicodedata.normalize('NFKC', word))}</mi>"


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
    typed=_latex_typed,
    marked="\\tilde{{{}}}",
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
    typed=_mathml_typed,
    marked='<mover accent="true"><mrow>{}</mrow><mo>~</mo></mover>',
)
