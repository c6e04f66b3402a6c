"""The ways to spell one name: x1, x_1 and x₁; θ and theta; x', ẋ and xdot.

Within this package a derivative is spelled with primes, so that x'' is a name like any other.
"""

import re
import unicodedata
from collections.abc import Collection

DOTS = {"\u0307": 1, "\u0308": 2, "\u20db": 3, "\u20dc": 4}
"""Newton's dots, as combining characters, with the order of each."""

PRIMES = {**dict.fromkeys("'’‘′´ʹʼ", 1), **dict.fromkeys('"”“″', 2), "‴": 3, "⁗": 4}

_LETTERS = [*map(chr, range(ord("α"), ord("ω") + 1)), *"ΓΔΘΛΞΠΣΦΨΩ"]
_GREEK = {
    letter: (str.lower if letter.islower() else str.title)(
        unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    )
    for letter in _LETTERS
}
_KEY = str.maketrans({**_GREEK, "_": ""})
_SYMBOL = re.compile(rf"(?:[^\W\d_]|{'|'.join(_GREEK.values())})(?:\d+|_\w+)?")
_DOT_WORD = re.compile(r"(\w*?[^\W_])_?(dot_?dot|d{1,4}ot)(_?\d+)?")


def key(name: str) -> str:
    """Return what all spellings of a name have in common."""
    return unicodedata.normalize("NFKC", name).translate(_KEY)


def is_symbol(word: str) -> bool:
    """Whether a word is one letter in print, perhaps with an index: x, x1, v_x or theta."""
    return bool(_SYMBOL.fullmatch(word))


def base_and_order(name: str) -> tuple[str, int]:
    """Return ("x", 2) for x''."""
    base = name.rstrip("'")
    return base, len(name) - len(base)


def with_primes(word: str) -> str:
    """Return x' for ẋ or x′, and x1'' for ẍ1. A word with no such mark stays as it is."""
    marks = DOTS | PRIMES
    letters = unicodedata.normalize("NFD", word)
    base = "".join(letter for letter in letters if letter not in marks)
    return unicodedata.normalize("NFC", base) + "'" * sum(marks.get(mark, 0) for mark in letters)


def dot_word(word: str, known: Collection[str] = ()) -> str | None:
    """Return x1' for x1dot or x1_dot, x'' for xddot, and None for any other word.

    If xd is among the `known` words, xddot is xd' instead.
    """
    if word.endswith("ddot") and word[:-3] in known:
        return f"{word[:-3]}'"
    if not (match := _DOT_WORD.fullmatch(word)):
        return None
    return match[1] + (match[3] or "") + "'" * match[2].count("d")


def state_name(base: str, order: int) -> str:
    """Return the state that stands for a derivative: x, x_dot, x_ddot and so on."""
    return f"{base}_{'d' * order}ot" if order else base


def state_meant(word: str, states: Collection[str]) -> str:
    """Return the one state that a word is a spelling of; or else the word itself."""
    spellings = key(word), key(state_name(*base_and_order(with_primes(word))))
    alike = [state for state in states if key(state) in spellings]
    return alike[0] if word not in states and len(alike) == 1 else word
