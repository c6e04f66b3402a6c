"""Text to tokens, in which the printed and the typed forms of a symbol are alike."""

import re
import unicodedata
from collections.abc import Collection, Iterator

from verigen.expressions.parser import DECIMAL, Token
from verigen.notation.source import LINE_END, Source
from verigen.notation.spelling import DOTS, PRIMES, with_primes

_OPERATORS = {
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("·×⋅∙∗•", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys(("<=", "≤", "⩽"), "<"),
    **dict.fromkeys((">=", "≥", "⩾"), ">"),
    **dict.fromkeys((":=", "≔"), "="),
    **dict.fromkeys("[{", "("),
    **dict.fromkeys("]}", ")"),
    "**": "^",
    "∣": "|",
}
_CLOSING = dict(zip("([{", ")]}"))
_INVISIBLE = "\u200b\u2060\u2061\u2062\ufeff"
_SAME_LETTER = "<font>", "<wide>", "<sub>"  # Unicode's tags for 𝑥, ｘ and ₁

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ᵃᵇᶜᵈᵉᵏᵐⁿᵗᵘᵛʷˣʸᶻ"
_LOWERED = str.maketrans(_RAISED, unicodedata.normalize("NFKC", _RAISED).replace("−", "-"))
_RATIOS = "½⅓⅔¼¾⅕⅙⅛"
_PRIMES, _DOTS = "".join(PRIMES), "".join(DOTS)
_DOTTED = "".join(  # ẋ, ẍ and the others that are one character
    letter
    for letter in map(chr, (*range(0xC0, 0x400), *range(0x1E00, 0x1F00)))
    if letter.isalpha() and unicodedata.normalize("NFD", letter)[1:] in DOTS
)
_LETTER = rf"[^\W\d{_RAISED}{_RATIOS}{_PRIMES}]"
_INNER = rf"[^\W{_RAISED}{_RATIOS}{_PRIMES}]"
_NAME = rf"{_LETTER}{_INNER}{{0,100}}"  # any longer word is no name
_OF_TIME = r"(?:\(t\))?"
_ORDER = r"(?:(?:\^|\*\*)?[2-9]|[²³⁴⁵⁶⁷⁸⁹])?"
_LEIBNIZ = re.compile(
    rf"d(?P<above>{_ORDER})(?: ?(?P<bracket>\()?(?P<over>{_NAME}){_OF_TIME}(?(bracket)\)))?"
    rf" */ *dt(?P<below>{_ORDER})(?!\w)"
    rf"(?(over)| *(?P<open>\()?(?P<after>{_NAME}){_OF_TIME}(?(open)\)))"
)
_PRIMED = re.compile(
    rf"(?P<base>{_NAME}){_OF_TIME} *(?P<primes>[{_PRIMES}]+)(?P<index>_?\d+)?{_OF_TIME}"
)
_NEWTON = re.compile(
    rf"(?={_LETTER}){_INNER}{{0,100}}?(?:[{_DOTTED}]|{_INNER}[{_DOTS}]+)(?:_?\d+|_{_INNER}+)?"
)
_WORD = re.compile(_NAME)
_OTHER = re.compile(
    rf"(?P<line>{LINE_END})|(?P<space>[\s{_INVISIBLE}]|#[^\n\r\x85\u2028\u2029]*)"
    rf"|(?P<number>{DECIMAL})|(?P<ratio>[{_RATIOS}])|(?P<raised>[{_RAISED}]+)|\*\*|[<>:]=|."
)
_DERIVATIVE = re.compile(rf"[\w)]\s*[{_PRIMES}{_DOTS}]|[{_DOTTED}]|/\s*dt|\wdot\d*\s*[-+=(]")


def mentions_derivative(text: str) -> bool:
    """Whether a text holds something like x', ẋ, dx/dt or xdot."""
    return bool(_DERIVATIVE.search(text))


def statements(source: Source, declared: Collection[str]) -> list[list[Token]]:
    """Return the tokens of each statement. A line's end, ";" or a comma outside brackets ends one.

    A token's kind is "name", "number", "ratio" or None. A derivative is one name, as x''.
    """
    found: list[list[Token]] = [[]]
    opened: list[str] = []
    for token in _tokens(source, declared):
        typed = source.between(token, token)
        if typed in _CLOSING:
            opened.append(_CLOSING[typed])
        elif typed in _CLOSING.values() and opened and (wanted := opened.pop()) != typed:
            raise source.error(token, f"expected {wanted!r}, but found {typed!r}.")
        if token.text == ";" or (token.text == "," and not opened):
            found.append([])
            opened.clear()
        else:
            found[-1].append(token)
    return [tokens for tokens in found if tokens]


def _tokens(source: Source, declared: Collection[str]) -> Iterator[Token]:
    text = "".join(map(_plain_letter, source.text))
    # A name such as höhe is no derivative, if it is declared or is itself differentiated.
    literal = {*declared, *(m[1] for m in re.finditer(rf"(?<!\w)\d*({_NAME})[{_PRIMES}]", text))}
    position, opens_statement = 0, True
    while position < len(text):
        if word := _WORD.match(text, position):
            # Where dt is a constant, dx/dt within an expression is a quotient.
            leibniz = (opens_statement or "dt" not in declared) and _LEIBNIZ.match(text, position)
            found = [_leibniz(leibniz, literal, source) if leibniz else _name(word, literal)]
            position = found[0].end
        else:
            match = _OTHER.match(text, position)
            assert match
            found, position = _symbols(match), match.end()
        opens_statement = found[-1].text in ";," if found else opens_statement
        yield from found


def _plain_letter(character: str) -> str:
    if not unicodedata.decomposition(character).startswith(_SAME_LETTER):
        return character
    plain = unicodedata.normalize("NFKC", character)
    return plain if len(plain) == 1 else character


def _name(word: re.Match[str], literal: Collection[str]) -> Token:
    text, start = word.string, word.start()
    if match := _PRIMED.match(text, start):
        order = sum(PRIMES[mark] for mark in match["primes"])
        return Token("name", match["base"] + (match["index"] or "") + "'" * order, *match.span())
    if (match := _NEWTON.match(text, start)) and not (
        word[0] in literal and match.end() <= word.end()
    ):
        end = match.end() + len("(t)") * text.startswith("(t)", match.end())
        return Token("name", with_primes(match[0]), start, end)
    return Token("name", word[0], *word.span())


def _leibniz(match: re.Match[str], literal: Collection[str], source: Source) -> Token:
    above, below = (
        int(order[-1:].translate(_LOWERED) or 1) for order in match.group("above", "below")
    )
    word = match["over"] or match["after"]
    token = Token(
        "name", (word if word in literal else with_primes(word)) + "'" * above, *match.span()
    )
    if above != below:
        raise source.error(token, "the orders above and below differ; write it as d^2x/dt^2.")
    return token


def _symbols(match: re.Match[str]) -> list[Token]:
    start, end = match.span()
    match match.lastgroup:
        case "space":
            return []
        case "line":
            return [Token(None, ";", start, end)]
        case "ratio":
            ratio = unicodedata.normalize("NFKC", match[0]).replace("⁄", "/")
            return [Token("ratio", ratio, start, end)]
        case "raised":
            return _exponent(match[0].translate(_LOWERED), start)
    if match[0] == "√":
        return [Token("name", "sqrt", start, end)]
    return [Token(match.lastgroup, _OPERATORS.get(match[0], match[0]), start, end)]


def _exponent(text: str, start: int) -> list[Token]:
    """Return the tokens of ^(text), for a text that was typed as a superscript."""
    inner = [
        Token(match.lastgroup, match[0], start + match.start(), start + match.end())
        for match in re.finditer(r"(?P<number>\d+)|(?P<name>[a-z]+)|.", text)
    ]
    end = start + len(text)
    return [*(Token(None, sign, start, start) for sign in "^("), *inner, Token(None, ")", end, end)]
