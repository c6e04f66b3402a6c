"""Which words can name a state or a parameter."""

import keyword

from verigen.expressions.tree import FUNCTIONS

ALIASES = {"Abs": "abs", "ln": "log"}
PI = ("pi", "π")
_RESERVED = frozenset((*FUNCTIONS, *ALIASES, *PI))


def is_parameter_name(name: str) -> bool:
    """Whether an expression can refer to this name."""
    return name.isidentifier() and name not in _RESERVED and len(name) <= 100


def is_state_name(name: str) -> bool:
    """Whether a state can have this name: it must also survive in printed Python."""
    return is_parameter_name(name) and not keyword.iskeyword(name)
