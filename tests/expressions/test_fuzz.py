import os
from contextlib import suppress

import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from verigen import expressions as e
from verigen.base.errors import InputError
from verigen.numerics.symbolic import to_sympy

fuzz = settings(
    max_examples=int(os.environ.get("VERIGEN_FUZZ_EXAMPLES", "150")),
    derandomize=True,
    database=None,
    deadline=None,
)
PIECES = [*"xy()+-*/^.,;:=<>' 019e", "**", "sin(", "abs", "pi", "1e400", "x'=", "²", "٣", "\0"]
NUMBERS = st.fractions(-9, 9, max_denominator=12)
trees = st.recursive(
    st.one_of(st.builds(e.Number, NUMBERS), st.sampled_from([e.Name("x"), e.Name("y"), e.Pi()])),
    lambda part: st.one_of(
        st.builds(e.Negation, part),
        st.builds(e.Sum, st.tuples(part, part)),
        st.builds(e.Product, st.tuples(part, part, part)),
        st.builds(e.Power, part, st.fractions(-2, 2, max_denominator=1)),
        st.builds(e.Call, st.sampled_from(["sin", "tanh"]), part),
    ),
    max_leaves=8,
)


@fuzz
@given(st.one_of(st.lists(st.sampled_from(PIECES), max_size=25).map("".join), st.text(max_size=20)))
def test_fuzz_any_text_gives_a_tree_or_a_clear_error(text):
    for read in e.parse_equations, e.parse_domain, e.parse_point, e.parse_number:
        with suppress(InputError):
            read(text)
    with suppress(InputError):
        e.parse_inequality(text, ["x", "y"])
    try:
        printed = e.to_text(e.parse(text, ["x", "y"]))
    except InputError as error:
        assert "character" in str(error) or "limit" in str(error)
    else:
        assert isinstance(e.parse(printed, ["x", "y"]), e.Node)


@fuzz
@given(trees)
def test_fuzz_printed_trees_mean_the_same_to_the_parser_and_to_sympy(tree):
    def value(expression):
        return complex(
            sp.N(expression.subs({"x": sp.Rational(37, 101), "y": sp.Rational(-13, 17)}))
        )

    wanted = to_sympy(tree)
    if wanted.has(sp.zoo, sp.nan, sp.AccumBounds):
        return
    ours = to_sympy(e.parse(e.to_text(tree), "xy"))
    theirs = sp.sympify(e.to_text(tree, "**"), rational=True)
    for found in ours, theirs:
        assert abs(value(found) - value(wanted)) <= 1e-9 * (1 + abs(value(wanted)))
