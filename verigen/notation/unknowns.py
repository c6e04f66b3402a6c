"""Which functions of time a set of equations is about, and the highest derivative of each."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from verigen.base import limits
from verigen.expressions.functions import SPELLINGS
from verigen.expressions.parser import Token
from verigen.notation.source import Source
from verigen.notation.spelling import base_and_order, dot_word, is_symbol, key
from verigen.notation.statements import Statement
from verigen.notation.words import splits


def with_dot_words(
    statements: Sequence[Statement], declared: Collection[str], source: Source
) -> list[Statement]:
    """Return the statements with x' for each xdot on a left side, unless xdot is a name itself."""
    words = {token.text for token in _names(statements)}
    used = {token.text for each in statements for token in each.right}
    differentiated = {base_and_order(word)[0] for word in words if "'" in word}
    fixed = {*declared, *(each.subject for each in statements if each.subject)}
    variables = words - fixed

    def converted(token: Token) -> Token:
        word = token.text
        if token.kind != "name" or word in declared or word in differentiated:
            return token
        if not (derivative := dot_word(word, variables)):
            return token
        base = base_and_order(derivative)[0]
        if base in fixed:
            return token
        if word in fixed and word in used and not any(key(base) in key(w) for w in variables):
            raise source.error(
                token,
                f"{word} is ambiguous. Write {derivative} if it is the rate of a state {base}, or "
                "choose another name if it is a definition.",
            )
        return token._replace(text=derivative)

    return [replace(each, left=tuple(map(converted, each.left))) for each in statements]


def highest_derivatives(
    statements: Sequence[Statement], declared: Collection[str], source: Source
) -> list[Token]:
    """Return a token such as x'' for each unknown function, in the order of the equations."""
    words = _Words(statements, declared)
    highest: dict[str, Token] = {}
    for token in _derivatives(statements, words.bases):
        word, order = base_and_order(token.text)
        base = words.differentiated(word, token, source)
        first = highest.setdefault(key(base), token._replace(text=base))
        limits.STATES.enforce(len(highest), source.name)
        spelling, so_far = base_and_order(first.text)
        highest[key(base)] = first._replace(text=spelling + "'" * max(order, so_far))
    return list(highest.values())


class _Words:
    """The words of a text, from which to tell the product m*x' from the rate of a state mx."""

    def __init__(self, statements: Sequence[Statement], declared: Collection[str]) -> None:
        words = {token.text for token in _names(statements)}
        subjects = {each.subject for each in statements if each.subject}
        self.bases = {base_and_order(word)[0] for word in words if "'" in word}
        self.variable = self.bases | SPELLINGS.keys()
        self.explicit = {base_and_order(word)[0] for word in subjects if "'" in word}
        self.constants = {key(name) for name in (*declared, *(subjects - self.bases))}
        self.plain = {w for w in words - SPELLINGS.keys() if "'" not in w}
        self.plain -= {w for w in self.plain if key(w) in self.constants}
        self.known: dict[str, str] = {}

    def differentiated(self, word: str, token: Token, source: Source) -> str:
        """Return the part of a word that its primes belong to."""
        if word not in self.known:
            self.known[word] = self._last_factor(word, token, source)
        return self.known[word]

    def _last_factor(self, word: str, token: Token, source: Source) -> str:
        if word in self.explicit and word in self.plain:
            return word
        for cut in range(1, len(word)):
            head, tail = word[:cut], word[cut:]
            if (
                tail in self.bases
                and word not in self.explicit
                and self._is_product(head, self.variable)
            ):
                return tail
            if (tail in self.bases or is_symbol(tail)) and self._is_product(head, ()):
                if any(tail in other for other in (self.plain | self.bases) - {word}):
                    return tail
                if word not in self.plain:
                    product = f"{head}*{token.text[cut:]}"
                    raise source.ambiguity(
                        token, token, product, f"a new name for the state {word}"
                    )
        return word

    def _is_product(self, word: str, variables: Collection[str]) -> bool:
        def fits(start: int, end: int) -> bool:
            piece = word[start:end]
            return piece in variables or (key(piece) in self.constants and piece[-1] != "_")

        return bool(splits(word, fits))


def _names(statements: Sequence[Statement]) -> list[Token]:
    return [t for each in statements for t in (*each.left, *each.right) if t.kind == "name"]


def _derivatives(statements: Sequence[Statement], bases: Collection[str]) -> list[Token]:
    """Return the first derivative in each equation, and then all of them."""
    equations = [s for s in statements if not s.subject or base_and_order(s.subject)[0] in bases]
    firsts = [[t for t in _names([each]) if "'" in t.text][:1] for each in equations]
    return [t for tokens in (*firsts, _names(statements)) for t in tokens if "'" in t.text]
