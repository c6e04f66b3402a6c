"""Command lines for a POSIX shell, quoted as a person would type them."""

import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[\w@%+=:,./-]+")
_OPTION = re.compile(r"--[a-z-]+=")
# These keep a meaning inside double quotes; ! recalls history in an interactive shell.
_ACTIVE = re.compile(r'([$`"\\!])')


def command_line(words: Iterable[str]) -> str:
    """Return the line that a shell splits into exactly these words.

    >>> print(command_line(["verigen", "certify", "--ode", "x' = -x", "--report", "$1.html"]))
    verigen certify --ode "x' = -x" --report '$1.html'
    """
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if _PLAIN.fullmatch(word):
        return word
    if option := _OPTION.match(word):
        return option[0] + _in_quotes(word[option.end() :])
    return _in_quotes(word)


def _in_quotes(text: str) -> str:
    if not _ACTIVE.search(text):
        return f'"{text}"'
    if "'" not in text:
        return f"'{text}'"
    # Neither kind of quote will do alone. Outside both, every shell reads a backslash alike.
    pieces = filter(None, _ACTIVE.split(text))
    return "".join(f"\\{piece}" if _ACTIVE.match(piece) else f'"{piece}"' for piece in pieces)
