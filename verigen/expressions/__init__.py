"""Text to a parse tree and back. Nothing here evaluates or simplifies an expression."""

from verigen.expressions.functions import FUNCTIONS, has_kink
from verigen.expressions.names import is_state_name
from verigen.expressions.parser import parse, parse_number
from verigen.expressions.printer import number_text, to_text
from verigen.expressions.statements import (
    parse_definitions,
    parse_domain,
    parse_equations,
    parse_inequality,
    parse_list,
    parse_parameters,
    parse_point,
    parse_settings,
)
from verigen.expressions.tree import (
    Call,
    Limiter,
    Name,
    Negation,
    Node,
    Number,
    Pi,
    Power,
    Product,
    Sum,
    parts,
    substituted,
)

__all__ = [
    "FUNCTIONS",
    "Call",
    "Limiter",
    "Name",
    "Negation",
    "Node",
    "Number",
    "Pi",
    "Power",
    "Product",
    "Sum",
    "has_kink",
    "is_state_name",
    "number_text",
    "parse",
    "parse_definitions",
    "parse_domain",
    "parse_equations",
    "parse_inequality",
    "parse_list",
    "parse_number",
    "parse_parameters",
    "parse_point",
    "parse_settings",
    "parts",
    "substituted",
    "to_text",
]
