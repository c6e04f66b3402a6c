"""The grammar of one expression: the strict one, with products and calls that need no sign.

product  = signed {("*" | "/") signed | power}
atom     = … | "|" sum "|" | function ["^" signed] ("(" sum ")" | power {power})

Where readers differ on how far a divisor, an exponent or an argument reaches, the text is refused.
"""

from collections.abc import Sequence
from fractions import Fraction

from verigen.base import limits
from verigen.base.errors import InputError, LimitError
from verigen.expressions import Call, Name, Node, Number, Pi, Power, Product, substituted
from verigen.expressions.functions import LIMITERS, SPELLINGS
from verigen.expressions.parser import Parser, Token, parse_number, quoted
from verigen.expressions.size import guard_size
from verigen.notation.scope import Definition, Expansion, Scope, names_in
from verigen.notation.source import Source
from verigen.notation.words import EULER


def read(tokens: Sequence[Token], source: Source, scope: Scope, expansion: Expansion) -> Node:
    """Return the tree of some tokens, at least one, whose words a `Vocabulary` has resolved."""
    node = _Reader(tokens, source, scope, expansion).whole()
    guard_size(node, source.place(tokens[0]))
    return node


class _Reader(Parser):
    def __init__(
        self, tokens: Sequence[Token], source: Source, scope: Scope, expansion: Expansion
    ) -> None:
        super().__init__("", (), {})
        self.source, self.scope, self.expansion = source, scope, expansion
        self.in_order = [*tokens, Token("end", "", tokens[-1].end, tokens[-1].end)]
        self.tokens = self.in_order[::-1]
        self.within_bars = False

    @property
    def next(self) -> Token:
        return self.tokens[-1]

    @property
    def last(self) -> Token:
        return self.in_order[-len(self.tokens) - 1]

    def ahead(self, count: int) -> list[Token]:
        return self.tokens[: -count - 1 : -1]

    def typed_from(self, first: Token) -> str:
        return self.source.between(first, self.last)

    def factor_follows(self) -> bool:
        if self.next.text == "|":
            return not self.within_bars
        return self.next.text == "(" or self.next.kind not in (None, "end")

    def factor_touches(self) -> bool:
        return self.factor_follows() and self.next.start == self.last.end

    def name_touches(self) -> bool:
        return self.factor_touches() and self.next.kind in ("name", "pi")

    def skipped_factors(self) -> str:
        """Pass over the factors that follow with no sign, and return them as typed."""
        first = self.next
        self.signed()
        while self.factor_follows():
            self.signed()
        return self.typed_from(first)

    def ambiguity(self, first: Token, one: str, other: str) -> InputError:
        return self.source.ambiguity(first, self.last, one, other)

    def product(self) -> Node:
        first, factors = self.next, [self.signed()]
        while True:
            if self.take("*"):
                factors.append(self.signed())
            elif self.next.text == "/":
                factors.append(self.divisor(first))
            elif self.factor_follows():
                self.refuse_unclear_factor(first)
                factors.append(self.signed())
            else:
                return factors[0] if len(factors) == 1 else Product(tuple(factors))

    def divisor(self, first: Token) -> Node:
        dividend, _, start = self.last, self.take("/"), self.next
        node, end = self.signed(), self.last
        if self.factor_follows():
            above, below = self.source.between(first, dividend), self.source.between(start, end)
            rest = self.skipped_factors()
            raise self.ambiguity(first, f"({above}/{below})*{rest}", f"{above}/({below}*{rest})")
        return Power(node, Fraction(-1))

    def refuse_unclear_factor(self, first: Token) -> None:
        """Refuse x 2, which may be a power, and |2|x| - 1|, whose bars pair in two ways."""
        texts = [token.text for token in self.ahead(2)]
        if self.next.kind == "number":
            if self.last.kind == "number":
                raise self.error(self.next, f"an operator is missing before {quoted(texts[0])}.")
            before, number = self.typed_from(first), self.tokens.pop().text
            raise self.ambiguity(first, f"{before}*{number}", f"{before}^{number}")
        if texts in (["|", "+"], ["|", "-"]) and "|" in self.typed_from(first):
            raise self.error(
                self.next,
                "this bar is ambiguous: it may open or close. Write abs(a)*b*abs(c) or "
                "abs(a*abs(b) + c) for |a|b|+c|.",
            )

    def power(self) -> Node:
        first, base = self.next, self.atom()
        end = self.last
        if not self.take("^"):
            return base
        start, exponent = self.next, self.signed()
        if self.exponent_may_go_on(first, exponent):
            lower, upper = self.source.between(first, end), self.typed_from(start)
            rest = self.skipped_factors()
            raise self.ambiguity(first, f"{lower}^({upper}*{rest})", f"({lower}^{upper})*{rest}")
        if first.kind == "euler":
            return Call("exp", exponent)
        if first.text == EULER and names_in(exponent):
            raise self.error(first, "e is one of your names here. For Euler's number write exp(x).")
        if first.kind == "number" and base != Number(Fraction(0)) and names_in(exponent):
            return Call("exp", Product((exponent, Call("log", base))))
        power = self.rational(exponent, start)
        limits.POWER.enforce(abs(power), self.place(start))
        return Power(base, power)

    def exponent_may_go_on(self, first: Token, exponent: Node) -> bool:
        """Whether what follows could belong to the exponent: so in e^2x, but not in x^2y."""
        if not self.factor_follows() or self.last.text in (")", "|"):
            return False
        if not self.factor_touches():
            return first.kind == "euler" and not names_in(exponent)
        if first.kind in ("euler", "number"):
            return True
        meaning = self.scope.meanings[self.next.text] if self.next.kind == "name" else None
        return meaning is not None and not names_in(meaning.body)

    def atom(self) -> Node:
        token = self.next
        if token.kind == "ratio":
            return Number(parse_number(self.tokens.pop().text))
        if token.kind == "pi":
            self.tokens.pop()
            return Pi()
        if token.kind == "euler":
            self.tokens.pop()
            return Call("exp", Number(Fraction(1)))
        if token.kind == "function":
            return self.function(self.tokens.pop())
        if token.kind == "number":
            return self.number(self.tokens.pop())
        outside, self.within_bars = self.within_bars, token.text == "|"
        if self.take("|"):
            node: Node = Call("abs", self.sum())
            if not self.take("|"):
                raise self.error(token, "this '|' is never closed.")
        else:
            node = super().atom()
        self.within_bars = outside
        return node

    def number(self, token: Token) -> Node:
        try:
            return Number(parse_number(token.text))
        except LimitError as error:
            raise LimitError(f"{self.place(token)}: {error}") from None

    def named(self, token: Token) -> Node:
        meaning, after = self.scope.meanings[token.text], self.ahead(3)
        if meaning.arguments:
            return self.expansion.counted(self.applied(meaning, token), self.place(token))
        node = self.expansion.counted(meaning.body, self.place(token))
        if [each.text for each in after[::2]] == ["(", ")"] and after[0].start == token.end:
            name, inner = token.text, after[1].text
            if inner.isdigit():
                raise self.source.ambiguity(token, after[2], f"{name}*{inner}", f"{name}{inner}")
            if after[1].kind == "name" and not isinstance(node, Name) and names_in(node):
                raise self.source.ambiguity(token, after[2], f"{name}*{inner}", f"{name} alone")
        return node

    def applied(self, function: Definition, token: Token) -> Node:
        """Read a call of the user's own function. With no brackets, it is of the states."""
        form = f"{function.name}({', '.join(function.arguments)})"
        if not self.take("("):
            if names_in(function.body) & (set(function.arguments) - set(self.scope.states)):
                raise self.error(token, f"{function.name} is a function; call it as in {form}.")
            return function.body
        given = [self.sum()]
        while self.take(","):
            given.append(self.sum())
        self.close(")")
        if len(given) != len(function.arguments):
            raise self.error(token, f"this call does not match the definition {form}.")
        return substituted(function.body, dict(zip(function.arguments, given)))

    def function(self, token: Token) -> Node:
        """Read sin(x), sin x, sin²x and the like."""
        function, power = SPELLINGS[token.text], Fraction(1)
        if self.take("^"):
            start = self.next
            power = self.rational(self.signed(), start)
            limits.POWER.enforce(abs(power), self.place(start))
            if power < 0:
                inverse = "atan(x)" if function == "tan" else "the inverse function"
                raise self.ambiguity(token, f"1/{token.text}(x)", inverse)
        if self.next.text == "(":
            outside, self.within_bars = self.within_bars, False
            node = self.call(function, token)
            self.within_bars = outside
        elif (self.factor_follows() or self.next.text == "|") and function not in LIMITERS:
            node = Call(function, self.bare_argument(token))
        else:
            raise self.error(token, f"{token.text} needs brackets, as in {token.text}(x).")
        return node if power == 1 else Power(node, power)

    def bare_argument(self, function: Token) -> Node:
        """Read the 2x of sin 2x: constants and one variable, up to the next term or function."""
        head, first = self.typed_from(function), self.next
        self.depth += 1
        limits.NESTING.enforce(self.depth, self.place(first))
        factors = [self.atom()]
        while function.text != "sqrt" and not names_in(factors[-1]) and self.name_touches():
            factors.append(self.atom())
        self.depth -= 1
        following = self.ahead(2)[-1] if self.next.text in ("*", "/") else self.next
        goes_on = self.factor_follows() or self.next.text in ("*", "/", "^")
        if goes_on and (following.kind != "function" or following.text == "sqrt"):
            argument, end = self.typed_from(first), self.last
            sign = "" if self.take("*", "/", "^") else "*"
            self.signed()
            rest = sign + self.source.text[end.end : self.last.end].strip()
            raise self.ambiguity(function, f"{head}({argument}{rest})", f"{head}({argument}){rest}")
        return factors[0] if len(factors) == 1 else Product(tuple(factors))

    def place(self, token: Token) -> str:
        return self.source.place(token)
