"""Limits on input, set well above real use, so that a refusal comes quickly."""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil

from verigen.base.errors import LimitError


@dataclass(frozen=True)
class Limit:
    """The most that is allowed of something."""

    name: str
    most: int

    def enforce(self, amount: float | Fraction, place: str) -> None:
        """Refuse an amount past the limit; `place` says what holds it."""
        if amount > self.most:
            shown = f"{ceil(amount):,}" if amount < 1e15 else "far more"
            raise LimitError(
                f"{place}: the limit on {self.name} is {self.most:,}; this is {shown}."
            )


STATES = Limit("states", 40)
INPUTS = Limit("inputs", 10)
UNKNOWNS = Limit("unknown constants", 60)
HIDDEN = Limit("the unmeasured states of a model with no given structure", 12)
DEGREE = Limit("degree", 40)
DICTIONARY = Limit("a dictionary's functions", 2_000)
LYAPUNOV_DEGREE = Limit("the degree of a fitted V", 20)
LYAPUNOV_TERMS = Limit("the terms of a fitted V", 900)
AVOIDED_SETS = Limit("sets to avoid", 100)

EXPRESSION_LENGTH = Limit("an expression's characters", 200_000)
NESTING = Limit("nesting", 40)
LIMITER_NESTING = Limit("nested calls of min and max, where sat is both", 8)
DEFINITIONS = Limit("definitions", 500)
WRITTEN_OUT = Limit("the symbols that definitions and derivatives stand for", 100_000)
COUPLED_EQUATIONS = Limit("equations that must be solved together", 6)
POWER = Limit("a power", 100)
DIGITS = Limit("a number's digits", 1_000)
PRODUCT_DIGITS = Limit("the digits of a product", 4_000)
POLYNOMIAL_BITS = Limit("the bits of a multiplied-out polynomial", 400_000_000)

JSON_BYTES = Limit("a saved file's bytes", 30_000_000)
JSON_CONTAINERS = Limit("a saved file's lists and objects", 300_000)
JSON_VALUES = Limit("a saved file's values", 3_000_000)

CLAIM_LENGTH = Limit("a claim's characters", 500_000)
VARYING = Limit("parameters in a range, or disturbances", 12)
IDENTITY_LENGTH = Limit("the characters of a proof's identities", 2_000_000)
UNCERTAIN_WEIGHTS = Limit("uncertain weights", 100)
CELLS = Limit("a proof's cells and splits", 1_000_000)
SIGNALS = Limit("the signals of one proof by sector bounds", 600)
SECTOR_CELLS = Limit("the cells of one proof by sector bounds", 20_000)
STEP_DIGITS = Limit("the digits of a proof's signals, bounds and coordinates", 10_000_000)
DEPTH = Limit("a proof's depth", 300)
SQUARE_MONOMIALS = Limit("the monomials of one sum of squares", 500)
LIST_ITEMS = Limit("the items of a certificate's list", 50_000)
CHECK_SECONDS = Limit("a check's seconds", 300)
CHECK_MEGABYTES = Limit("a check's megabytes", 900)
