"""The text that is being read, and errors that point into it."""

import re
from bisect import bisect_right

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.expressions.parser import Token, quoted

LINE_END = r"\r\n|[\n\r\x85\u2028\u2029]"

_LONGEST_READING = 120  # characters


class Source:
    """A text, and the name of its file if it came from one."""

    def __init__(self, text: str, file: str | None = None) -> None:
        self.text, self.file = text, file
        self.name = file or quoted(text)
        limits.EXPRESSION_LENGTH.enforce(len(text), self.name)
        self._line_starts = [0, *(end.end() for end in re.finditer(LINE_END, text))]

    def between(self, first: Token, last: Token) -> str:
        """Return what was typed from one token to another, both included."""
        return self.text[first.start : last.end]

    def place(self, token: Token) -> str:
        if self.file is None and len(self._line_starts) == 1:
            return f"In {quoted(self.text, token.start)}, at character {token.start + 1}"
        line = bisect_right(self._line_starts, token.start)
        column = token.start - self._line_starts[line - 1] + 1
        return f"{f'{self.file}, line' if self.file else 'Line'} {line}, column {column}"

    def error(self, token: Token, cause: str) -> InputError:
        return InputError(f"{self.place(token)}: {cause}")

    def ambiguity(self, first: Token, last: Token, one: str, other: str) -> InputError:
        """Return the refusal of the text from one token to another, which has two readings."""
        typed, one, other = map(_shortened, (self.between(first, last), one, other))
        return self.error(first, f"{typed} is ambiguous. Write {one} or {other}.")


def _shortened(text: str) -> str:
    half = _LONGEST_READING // 2
    return text if len(text) <= _LONGEST_READING else f"{text[:half]}…{text[-half:]}"
