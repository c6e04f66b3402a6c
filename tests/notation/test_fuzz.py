"""Random expressions typed in random ways, and random text."""

import os
import random
from contextlib import suppress

import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from verigen.base.errors import InputError
from verigen.expressions import parse_equations
from verigen.notation import Scope, read_inequality, read_lyapunov
from verigen.numerics.symbolic import to_sympy
from verigen.systems import System

EXAMPLES = int(os.environ.get("VERIGEN_FUZZ_EXAMPLES", "300"))
fuzz = settings(max_examples=EXAMPLES, derandomize=True, database=None, deadline=None)

x, y, x1, theta = sp.symbols("x y x1 θ")
POINT = {x: 0.37, y: -0.61, x1: 0.83, theta: 1.19}
SPELLINGS = {x: ["x", "𝑥"], y: ["y"], x1: ["x1", "x₁", "x_1"], theta: ["θ", "theta"], sp.pi: ["π"]}


def typed_sum(rng, depth):
    """Return a text and, built apart from it, its meaning."""
    text, value = typed_product(rng, depth)
    for _ in range(rng.randrange(3)):
        sign, (term, part) = rng.choice(["+", "-", "−"]), typed_product(rng, depth)
        text, value = f"{text} {sign} {term}", value + (part if sign == "+" else -part)
    return text, value


def typed_product(rng, depth):
    weight = rng.randrange(1, 5)
    text, value = str(weight) * (weight > 1), sp.Integer(weight)
    for _ in range(rng.randrange(1, 4)):
        factor, part = typed_factor(rng, depth)
        text += rng.choice(["", "", " ", "*", "·"]) * bool(text) + factor
        value *= part
    return text, value


def typed_factor(rng, depth):
    if depth and rng.random() < 0.4:
        text, value = typed_sum(rng, depth - 1)
        forms = [("({})", value), ("[{}]²", value**2), ("sin({})", sp.sin(value))]
        forms += [("e^(cos({}))", sp.exp(sp.cos(value))), ("(|({})|)", abs(value))]
        form, value = rng.choice(forms)
        return form.format(text), value
    symbol = rng.choice(list(SPELLINGS))
    raised, power = rng.choice([("", 1), ("", 1), ("²", 2), ("^3", 3), ("⁻¹", -1)])
    return rng.choice(SPELLINGS[symbol]) + raised, symbol**power


def test_fuzz_a_typed_expression_has_the_meaning_that_it_was_built_with():
    rng, scope = random.Random(0), Scope(["x", "y", "x1", "θ"])
    for _ in range(EXAMPLES // 3):
        text, value = typed_sum(rng, 1)
        found, wanted = to_sympy(read_lyapunov(text, scope)).subs(POINT), value.subs(POINT)
        assert abs(found - wanted) <= 1e-9 * (1 + abs(wanted)), text


STRICT = [*"xyek()+-*/^ 2", "**", "sin(", "abs(", "sat(", "pi", "0.5", "xy", "+x", "*y", "^2"]


def test_fuzz_both_grammars_give_one_tree_for_plain_text():
    rng, values, compared = random.Random(0), {"e": 3, "k": 2, "xy": 5}, 0
    for _ in range(20 * EXAMPLES):
        text = "y' = x; x' = " + "".join(rng.choices(STRICT, k=rng.randrange(1, 7)))
        try:
            parse_equations(text, free=values)
            plain = System.parse(text, values)
        except InputError:
            continue
        if not plain.warnings:
            assert System.parse(f"{text} # a comment", values) == plain, text
            compared += 1
    assert compared > EXAMPLES


PIECES = [
    *"xyuetk()[]|+-*/^.,;=<>' 012#\n²⁻₁½√ẋÿθπ\0",
    *(
        "x' = ",
        "; u = ",
        "x''",
        "dx/dt",
        "d^2",
        "/dt",
        "dot",
        "sin",
        "sat(",
        "(t)",
        "h(s) = ",
        "h(",
    ),
    "\u0307",
]
soup = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)


@fuzz
@given(st.one_of(soup, st.text(max_size=20)))
def test_fuzz_any_text_gives_equations_that_read_back_or_a_clear_error(text):
    for read in read_lyapunov, read_inequality:
        with suppress(InputError):
            read(text, Scope(["x", "y"]))
    for whole in text, f"x' = {text}", f"{text} = x''", f"x' = y; y' + {text} = 0":
        try:
            system = System.parse(whole, "k=2")
        except InputError:
            continue
        assert parse_equations(str(system))[0] == system.states
