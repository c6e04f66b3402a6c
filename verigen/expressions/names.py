"""Which words can name a state or a parameter."""

import keyword

PI = ("pi", "π")
# Other functions' names are free, since saved files may hold a state such as `sat` or `max`.
_RESERVED = frozenset(("sin", "cos", "exp", "log", "ln", "tanh", "sqrt", "abs", "Abs", *PI))
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


def without_subscripts(name: str) -> str:
    """Return k1 for k₁, which is no identifier."""
    return name.translate(_SUBSCRIPTS)


def is_parameter_name(name: str) -> bool:
    """Whether an expression can refer to this name."""
    return name.isidentifier() and name not in _RESERVED and len(name) <= 100


def is_state_name(name: str) -> bool:
    """Whether a state can have this name: it must also survive in printed Python."""
    return is_parameter_name(name) and not keyword.iskeyword(name)
