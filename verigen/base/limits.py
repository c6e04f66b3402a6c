"""Limits on input, set well above real use, so that a refusal comes quickly."""

from dataclasses import dataclass

from verigen.base.errors import LimitError


@dataclass(frozen=True)
class Limit:
    """The most that is allowed of something."""

    name: str
    most: int

    def enforce(self, amount: float, place: str) -> None:
        """Refuse an amount past the limit; `place` says what holds it."""
        if amount > self.most:
            shown = f"{amount:,.0f}" if amount < 1e15 else "far more"
            raise LimitError(
                f"{place}: the limit on {self.name} is {self.most:,}; this is {shown}."
            )


STATES = Limit("states", 40)
DEGREE = Limit("degree", 40)
DICTIONARY = Limit("a dictionary's functions", 2_000)
EXPRESSION_LENGTH = Limit("an expression's characters", 200_000)
NESTING = Limit("nesting", 40)
POWER = Limit("a power", 100)
DIGITS = Limit("a number's digits", 1_000)
PRODUCT_DIGITS = Limit("the digits of a product", 4_000)
JSON_BYTES = Limit("a saved file's bytes", 30_000_000)
JSON_CONTAINERS = Limit("a saved file's lists and objects", 1_000_000)
