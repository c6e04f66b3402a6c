"""What to say of a word that is no name and no function."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from verigen.expressions.functions import FUNCTIONS, SPELLINGS

_SWITCH = "Use a steep tanh or sat, as in {} or {}."
_DISCONTINUOUS = {
    **dict.fromkeys(("sign", "sgn", "signum", "relay"), _SWITCH.format("tanh(50*x)", "sat(50*x)")),
    **dict.fromkeys(
        ("step", "heaviside", "unitstep", "floor", "ceil", "ceiling", "round", "mod", "piecewise"),
        _SWITCH.format("(1 + tanh(50*x))/2", "sat(50*x, 0, 1) for each jump"),
    ),
}
_IN_OTHER_TERMS = {
    "sinh": "(exp(x) - exp(-x))/2",
    "sech": "2/(exp(x) + exp(-x))",
    "coth": "1/tanh(x)",
    "cot": "cos(x)/sin(x)",
    "sec": "1/cos(x)",
    "csc": "1/sin(x)",
    "sinc": "sin(x)/x",
    "log10": "log(x)/log(10)",
    "log2": "log(x)/log(2)",
    "pow": "x^n",
    "relu": "max(x, 0)",
    "sigmoid": "1/(1 + exp(-x))",
    **dict.fromkeys(("clip", "clamp"), "sat(x, low, high)"),
    **dict.fromkeys(("asin", "arcsin"), "atan(x/sqrt(1 - x^2))"),
    **dict.fromkeys(("acos", "arccos"), "pi/2 - atan(x/sqrt(1 - x^2))"),
    **dict.fromkeys(("asinh", "arcsinh"), "log(x + sqrt(1 + x^2))"),
    **dict.fromkeys(("atanh", "arctanh"), "log((1 + x)/(1 - x))/2"),
    **dict.fromkeys(("atan2", "arctan2"), "atan(y/x), where x > 0"),
}

REFUSED_FUNCTIONS = frozenset({*_DISCONTINUOUS, *_IN_OTHER_TERMS} - SPELLINGS.keys())
"""Functions that users know and that cannot be called. None is a misspelling of another."""

_LONGEST_SHOWN = 80
_SHORTEST_MISSPELT = 3  # letters; a shorter word with one changed is simply another word
_LEAST_LIKENESS = 0.75  # by difflib's ratio: three letters in four


def unknown_function(word: str) -> str:
    """Return the cause and the remedy for a word that is called, and is no function."""
    if remedy := _DISCONTINUOUS.get(word.lower()):
        return f"{word} is discontinuous, and a proof needs continuous equations. {remedy}"
    opening = f"unknown function {word[:_LONGEST_SHOWN]!r}."
    if word.lower() in REFUSED_FUNCTIONS:
        return f"{opening} Write it as {_IN_OTHER_TERMS[word.lower()]}."
    return f"{opening}{misspelling(word, SPELLINGS)} The functions are {', '.join(FUNCTIONS)}."


def unknown_name(word: str, states: Collection[str], others: Iterable[str]) -> str:
    """Return the cause and the remedy for a word that is none of `states` and `others`."""
    near = misspelling(word, [*states, *others, "pi"])
    known = f"The states are {', '.join(states)}" if states else "It must be a number"
    return f"unknown name {word[:_LONGEST_SHOWN]!r}.{near} {known}; `param=` sets a constant."


def misspelling(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" if a word looks like a slip for a known one, or nothing.

    x3 is no slip for x2, nor y_dot for x_dot: such names differ on purpose.
    """
    typed, by_lower_case = word.lower(), {name.lower(): name for name in reversed(list(known))}
    if typed not in by_lower_case and len(typed) >= _SHORTEST_MISSPELT:
        alike = [name for name in by_lower_case if _may_be_slip(typed, name)]
        typed = next(iter(get_close_matches(typed, alike, 1, _LEAST_LIKENESS)), typed)
    return f" Did you mean {by_lower_case[typed]!r}?" if typed in by_lower_case else ""


def _may_be_slip(word: str, name: str) -> bool:
    same_index = re.findall(r"\d+|_.*", word) == re.findall(r"\d+|_.*", name)
    return same_index and word[0] == name[0] and len(name) >= _SHORTEST_MISSPELT
