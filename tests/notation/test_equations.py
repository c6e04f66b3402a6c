"""Equations of any order, and definitions, against the first-order form worked out by SymPy."""

import numpy as np
import pytest
import sympy as sp
from sympy import cos, sin

from verigen.base.errors import InputError, LimitError
from verigen.numerics.symbolic import to_sympy
from verigen.systems import System, box_of, point_of

x, y, v, a, w, k, d = sp.symbols("x y x_dot x_ddot y_dot k d")
x1, x2, xd, xdot, t, e = sp.symbols("x1 x2 xd xdot t e")
SPRING = {x: v, v: -(3 * v + 4 * x) / 2}


def assert_reads_as(system, rates):
    assert system.states == tuple(map(str, rates))
    assert [sp.simplify(system.equations[str(s)] - f) for s, f in rates.items()] == [0] * len(rates)


@pytest.mark.parametrize(
    "text",
    [
        "ẋ₁ = x₂, ẋ₂ = −2x₁",
        "x\u03071 = x2; x\u03072 = -2x1",
        "x1dot = x2; x2dot = -2x1",
        "x1_dot = x_2; xdot2 = -2x_1",
        "dx1/dt = x2\nd(x2)/dt = -2x1",
        "d/dt x1 = x2; d/dt(x2) = -2x1",
        "x1′(t) = x2(t); x′₂ = -2x1(t)",
        "x2 = x1'; x2' + 2x1 = 0  # a spring",
    ],
)
def test_the_ways_to_write_a_rate(text):
    assert_reads_as(System.parse(text), {x1: x2, x2: -2 * x1})


@pytest.mark.parametrize(
    "text",
    [
        "m x'' + c x' + k x = 0",
        "mx'' = -cx' - kx",
        "mẍ + cẋ + kx = 0",
        "mx\u0308 + cx\u0307 + kx = 0",
        'mx" + cx’ + kx = 0',
        "m d^2x/dt^2 + c dx/dt + kx = 0",
        "d²x/dt² = -(c x_dot + kx)/m",
        "m xddot + c xdot + kx = 0",
        "F = mx''; -kx = F + cx'",
    ],
)
def test_the_ways_to_write_the_second_order(text):
    assert_reads_as(System.parse(text, "m=2, c=3, k=4"), SPRING)


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("x''' + 2x'' + xx' + sin x = 0", {x: v, v: a, a: -2 * a - x * v - sin(x)}),
        ("(1 + x²)x' = -x", {x: -x / (1 + x**2)}),
        ("x' = y; y' = -x - x'^3", {x: y, y: -x - y**3}),
        ("x' + y' = -x; x' - y' = -y", {x: -(x + y) / 2, y: (y - x) / 2}),
        ("x'' + x' = y; y' = -y - x''", {x: v, v: y - v, y: v - 2 * y}),
        ("u = -2z; x' = y; y' = u; z = x + y", {x: y, y: -2 * x - 2 * y}),
        ("h(s) = s + s³; x' = -h(2x)", {x: -2 * x - 8 * x**3}),
        ("u(x) = -x1; x1' = u(x) + u", {x1: -2 * x1}),
        ("sign(s) = tanh(9s); x' = -sign(x)", {x: -sp.tanh(9 * x)}),
        ("x' = xdot; xdot' = -2x", {x: xdot, xdot: -2 * x}),
        ("xdot = xd - x; xddot = -xd", {x: xd - x, xd: -xd}),
        ("x' = -2t; t' = xt", {x: -2 * t, t: x * t}),
        ("e' = -2e - e²", {e: -2 * e - e**2}),
    ],
)
def test_implicit_equations_and_definitions(text, rates):
    assert_reads_as(System.parse(text), rates)


def test_coupled_accelerations_agree_with_sympy():
    system = System.parse("3x'' + y'' cos y - y'^2 sin y = -x; x'' cos y + 2y'' = sin y - y'")
    p, q = sp.symbols("p q")
    residuals = 3 * p + q * cos(y) - w**2 * sin(y) + x, p * cos(y) + 2 * q - sin(y) + w
    solution = sp.solve(residuals, [p, q])
    assert_reads_as(system, {x: v, v: solution[p], y: w, w: solution[q]})


def test_solving_keeps_a_pole_and_adds_none():
    assert np.isnan(System.parse("x x' = -x²")([0.0])).all()
    assert System.parse("x x' + y' = 1; x' + y y' = 2")([0.0, 0.0]).tolist() == [2, 1]


def test_free_parameters_and_inputs_are_names():
    system = System.parse("ẍ + kẋ + u = d(t); u = 2x", {"k": None}, inputs="d")
    assert_reads_as(system, {x: v, v: d - k * v - 2 * x})
    assert_reads_as(system.substitute("d = 2k x_dot"), {x: v, v: k * v - 2 * x})


def test_a_parameter_overrides_a_constant_of_the_text():
    text = "k₁ = 2; x' = -k₁x"
    assert_reads_as(System.parse(text), {x: -2 * x})
    assert_reads_as(System.parse(text, "k₁=5"), {x: -5 * x})
    assert_reads_as(System.parse(text, {"k1": None}), {x: -sp.Symbol("k1") * x})
    with pytest.raises(InputError, match="'u' is defined twice"):
        System.parse("u = -x; x' = u", "u=1")


def test_v_is_the_candidate_unless_it_is_part_of_the_equations():
    assert to_sympy(System.parse("x' = y; y' = -x; V = x² + ẋ²").lyapunov) == x**2 + y**2
    for text in "V = 2x; x' = -V", "V = 2x; u = -V; x' = u", "V = 12; x' = -x", "V' = -2V":
        assert System.parse(text).lyapunov is None


@pytest.mark.parametrize(
    ("text", "parameters", "rates"),
    [
        ("x' = ẋ; ẋ' = -x", None, {x: sp.Symbol("ẋ"), sp.Symbol("ẋ"): -x}),
        ("kx' = -k*kx", "k=2", {sp.Symbol("kx"): -2 * sp.Symbol("kx")}),
        ("x' = -dx/dt*x", "dx=1, dt=4", {x: -x / 4}),
        ("x' = -e^2*x^1/2", "e=3", {x: -9 * x / 2}),
        ("x' = -sign*x", "sign=2", {x: -2 * x}),
    ],
)
@pytest.mark.parametrize("comment", ["", " # so that the strict grammar fails"])
def test_plain_text_keeps_its_meaning(text, parameters, rates, comment):
    assert_reads_as(System.parse(text + comment, parameters), rates)


def test_a_number_that_looks_like_a_product_is_never_silent():
    plain = System.parse("e1' = -2e1")
    assert plain([0]) == -20 and "2*e1" in plain.warnings[0].message
    with pytest.raises(InputError, match=r"2e1 is ambiguous. Write 2\*e1"):
        System.parse("e1' = -2e1 - e1³")
    assert not System.parse("x' = -2e1*x").warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x'^2 = x", "not linear in x'"),
        ("sin(x'') + x = 0", "not linear in x''"),
        ("x'y' = 1; x' + y' = 0", "not linear in x' and y'"),
        ("x' = x' + x", "do not determine x'"),
        ("x' + y' sin x = x; 2x' + 2y' sin x = y", "do not determine x' and y'"),
        ("x' + y' = 0", "equations for only 1"),
        ("mx'' + cx' + kx = 0", "`param=`"),
        ("x' = -x; x' = 2x", "x' is defined twice"),
        ("x'' = -x; x_dot' = 1", "'x_dot' is defined twice"),
        ("x' = -x; x(0) = 1", "initial values"),
        ("x = 1", "holds no derivative"),
        ("a = b; b = 2a; x' = a", "a uses b uses a"),
        ("u = 1; u = 2; x' = u", "'u' is defined twice"),
        ("x' = -x; unused = 2z", "unknown name 'z'"),
        ("u = x²; x' = u(x)", "u\\(x\\) is ambiguous"),
        ("h(s) = s; x' = h", "call it as in h\\(s\\)"),
        ("h(s) = s; x' = h(x, 1)", "does not match"),
        ("mdot = 3; x' = mdot - x", "mdot is ambiguous"),
        ("d^2x/dt = -x", "orders above and below differ"),
        ("x' = -0,5x", "must hold one '='"),
        ("x' = -x\ny' = 1/2y", "Line 2, column 6"),
    ],
)
def test_errors_name_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        System.parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "x' = a60; a0 = x;" + ";".join(f"a{i + 1} = a{i} + a{i}" for i in range(60)),
        "x' = a400; a0 = x;" + ";".join(f"a{i + 1} = sin a{i}" for i in range(400)),
        "f(s) = s + s + s; x' = " + "f(" * 30 + "x" + ")" * 30,
        "x" + "'" * 41 + " = x",
        ";".join(f"x{i}' + x{(i + 1) % 7}' = 0" for i in range(7)),
    ],
    ids=range(5),
)
def test_what_would_grow_without_bound_is_refused(text):
    with pytest.raises(LimitError):
        System.parse(text)


def test_boxes_and_points_take_the_same_spellings():
    states = System.parse("θ̈ = -sin θ; ẋ₁ = -x₁").states
    box = box_of("theta=-2π:2π, θ'=0:1, x₁=0:½", states)
    assert box.tolist() == [[-2 * np.pi, 2 * np.pi], [0, 1], [0, 0.5]]
    assert point_of({"θ": 1, "thetadot": 2, "x_1": 3}, states).tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="one state twice"):
        point_of("x1=1, x₁=2", ["x1"])
