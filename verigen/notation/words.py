"""Each typed word as the known names and functions that it is made of: xsinθ is x, sin and θ."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate

from verigen.base.errors import InputError
from verigen.expressions.functions import LIMITERS, SPELLINGS
from verigen.expressions.names import PI
from verigen.expressions.parser import Token
from verigen.expressions.unknown import (
    REFUSED_FUNCTIONS,
    misspelling,
    unknown_function,
    unknown_name,
)
from verigen.notation.source import Source
from verigen.notation.spelling import base_and_order, dot_word, is_symbol, key

TIME = "t"
EULER = "e"

_LONGEST_PRODUCT = 40  # characters of a word that is tried as a product of names
_NUMBER_OR_PRODUCT = re.compile(r"([\d.]+)([eE])([-+]?)(\d+)")
_TIME_REFUSED = (
    "t is time, and nothing may depend on time itself. Call the varying term {0}, and give its "
    'range, as in `disturbance="{0}=-0.1:0.1"`.'
)


def splits(word: str, fits: Callable[[int, int], bool]) -> list[tuple[str, ...]]:
    """Return up to two ways to cut a word into pieces, each word[i:j] of which `fits`."""
    if len(word) > _LONGEST_PRODUCT:
        return []
    ways: list[list[tuple[str, ...]]] = [[()]]
    for j in range(1, len(word) + 1):
        starts = [i for i in range(j) if ways[i] and fits(i, j)]
        ways.append([(*way, word[i:j]) for i in starts for way in ways[i]][:2])
    return ways[-1]


class Vocabulary:
    """The known names: `signatures` gives each its arguments, which only a function has."""

    def __init__(self, signatures: Mapping[str, tuple[str, ...]], states: Sequence[str]) -> None:
        self.signatures, self.states = signatures, states
        keys = {name: key(name) for name in signatures}
        uses = Counter(keys.values())
        self._by_key = {common: name for name, common in keys.items() if uses[common] == 1}

    def name_of(self, word: str) -> str | None:
        """Return the known name that a word is a spelling of."""
        if word in self.signatures:
            return word
        if word.startswith("_") or word.endswith("_"):
            return None
        derivative = dot_word(word, self.signatures)
        return self._by_key.get(key(word)) or (derivative and self._by_key.get(key(derivative)))

    def product_like(self, number: str) -> str | None:
        """Return "2*e1" for the number 2e1 if e1 is a name, and "2*e - 1" for 2e-1 if e is."""
        if not (match := _NUMBER_OR_PRODUCT.fullmatch(number)) or match[1] == "1":
            return None
        factor, letter, sign, digits = match.groups()
        if sign:
            return f"{factor}*{letter} {sign} {digits}" if letter in self.signatures else None
        return f"{factor}*{letter}{digits}" if self.name_of(letter + digits) else None

    def resolved(self, tokens: Sequence[Token], source: Source) -> list[Token]:
        """Return the tokens with each word as known names, functions, "pi" and "euler"."""
        found: list[Token] = []
        at = 0
        while at < len(tokens):
            token, at = tokens[at], at + 1
            if token.kind == "number" and (product := self.product_like(token.text)):
                power = re.sub("[eE](.*)", r"*10^(\1)", token.text)
                raise source.ambiguity(token, token, product, power)
            if token.kind != "name":
                found.append(token)
                continue
            found += self._pieces(token, tokens[at : at + 3], source)
            if found[-1].kind == "name":
                at += self._idle_arguments(found[-1], tokens, at, source)
        return found

    def _idle_arguments(self, name: Token, tokens: Sequence[Token], at: int, source: Source) -> int:
        """Count the tokens after a name that only say what it depends on: x(t), or V(x) of x1."""
        arguments = self.signatures[name.text]
        wanted = ["(", *" , ".join(arguments or [TIME]).split(), ")"]
        following = tokens[at : at + len(wanted)]
        if [token.text for token in following] != wanted:
            return 0
        if not arguments and TIME in self.signatures:
            raise source.ambiguity(name, following[-1], name.text, f"{name.text}*t")
        return 0 if all(map(self.name_of, arguments or [TIME])) else len(wanted)

    def _pieces(self, token: Token, following: Sequence[Token], source: Source) -> list[Token]:
        word, after = token.text, following[0].text if following else ""
        if word in SPELLINGS and (after == "(" or word not in self.signatures):
            return [token._replace(kind="function")]
        if word in self.signatures:
            return [token]
        ways = [(word,)] if word in PI else self._splits(word, following)
        if len(ways) > 1 and word in REFUSED_FUNCTIONS:
            product = self._as_product(max(ways, key=len))
            raise source.error(
                token, f"{unknown_function(word)} For a product, write {product}(x)."
            )
        if len(ways) > 1:
            raise source.ambiguity(token, token, *map(self._as_product, ways))
        if not ways:
            raise self._unknown(token, following, source)
        starts = list(accumulate(map(len, ways[0][:-1]), initial=token.start))
        spans = zip(starts, [*starts[1:], token.end])
        return [self._piece(Token("name", p, *span), source) for p, span in zip(ways[0], spans)]

    def _piece(self, token: Token, source: Source) -> Token:
        if name := self.name_of(token.text):
            return token._replace(text=name)
        if token.text in REFUSED_FUNCTIONS:
            raise source.error(token, unknown_function(token.text))
        kind = "pi" if token.text in PI else "euler" if token.text == EULER else "function"
        return token._replace(kind=kind)

    def _splits(
        self, word: str, following: Sequence[Token], timed: bool = False
    ) -> list[tuple[str, ...]]:
        after = following[0].text if following else ""
        has_argument = after in ("(", "|", "^") or bool(following and following[0].kind)

        def fits(start: int, end: int) -> bool:
            piece, last = word[start:end], end == len(word)
            if self.name_of(piece) or piece in PI or (timed and piece == TIME):
                return True
            if SPELLINGS.get(piece) in LIMITERS:
                return last and after == "("
            if piece in SPELLINGS or piece in REFUSED_FUNCTIONS:
                return has_argument or not last
            return piece == EULER and last and after == "^"

        return splits(word, fits)

    def _as_product(self, pieces: Sequence[str]) -> str:
        names = [self.name_of(piece) or piece for piece in pieces]
        joints = (" " if name in SPELLINGS or name in REFUSED_FUNCTIONS else "*" for name in names)
        return "".join(name + joint for name, joint in zip(names, joints))[:-1]

    def _unknown(self, token: Token, following: Sequence[Token], source: Source) -> InputError:
        """Return the refusal of a word, with the likeliest cause."""
        word, after = token.text, [each.text for each in following]
        if after == ["(", TIME, ")"] and is_symbol(word):
            return source.error(token, _TIME_REFUSED.format(word))
        slip = misspelling(word, self.signatures)
        if not slip and self._splits(word, following, timed=True):
            return source.error(token, _TIME_REFUSED.format("d"))
        if base_and_order(word)[1]:
            return source.error(token, f"{word[:80]} is not the derivative of a state.")
        if (match := re.fullmatch(r"(.*\D)(\d+)", word)) and self.name_of(match[1]):
            base, digits = match.groups()
            readings = f"Write {base}*{digits} or {base}^{digits}."
            return source.error(
                token, f"{word} is ambiguous, since it is not a state or a parameter. {readings}"
            )
        called = after[:1] == ["("]
        if word.lower() in REFUSED_FUNCTIONS and called:
            return source.error(token, unknown_function(word))
        cause = unknown_name(word, self.states, (n for n in self.signatures if "'" not in n))
        if word == EULER:
            return source.error(
                token, f"{cause} Euler's number is exp(1), or e in a power, as e^x."
            )
        if called and is_symbol(word):
            return source.error(token, f"{cause} A function is defined as in {word}(s) = s^3.")
        if (
            called
            and not slip
            and (misspelling(word, SPELLINGS) or not self._guess(word, following))
        ):
            return source.error(token, unknown_function(word))
        return source.error(token, cause + ("" if slip else self._guess(word, following)))

    def _guess(self, word: str, following: Sequence[Token]) -> str:
        """Return a hint if a word is one unknown symbol and then known ones, as kx is."""
        for cut in range(1, min(len(word), _LONGEST_PRODUCT)):
            if is_symbol(word[:cut]) and (ways := self._splits(word[cut:], following)):
                product = self._as_product((word[:cut], *ways[0]))
                return f" If it is {product}, then {word[:cut]} needs a value."
        return ""
