"""Each kind of claim, from the question to the verdict, against what theory says."""

import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad
from scipy.linalg import expm

import verigen

GLOBAL, LOCAL = "globally-asymptotically-stable", "asymptotically-stable"
SQUARE = "x=-2:2,y=-2:2"


def outcome(ode, **options):
    result = verigen.certify(ode, **options)
    assert (result.certificate is not None) == (result.verdict == "proved")
    assert (result.accepted is not None) == (result.property is not None)
    return result.verdict, result.property


@pytest.mark.parametrize(
    ("ode", "lyapunov"),
    [
        ("x' = -3x + y; y' = -2y", None),
        ("x' = -x + x y; y' = -y", "ln(1 + x^2) + y^2"),  # it has no polynomial V
        ("p' = q r - p; q' = -2p r - q; r' = p q - r", None),
        ("x'' + x'^3 + x^5 = 0", None),
        ("x'' + x' + tanh(x) = 0", None),
        ("x'' + x' + x|x| = 0", None),
        ("x'' = -sat(x + x')", None),
        ("x'' + x' + x/(1 + x^2) = 0", None),
        ("x' = 1 - e^x", None),
        ("x' = -2x^3 + sin(x)^4", None),
        ("x' = y; y' = -(x + y) - 3 atan(x + y)", None),
        ("x'' + x' + e^x = 1", None),
        ("x' = -(x - 1)^3", None),
        ("a'' = b - 2a - a'; b'' = a - b", None),
        ("z = y + x^2 + x; x' = x^2 + y; y' = -x - z - (2x + 1)(z - x)", "x^2 + z^2"),
    ],
)
def test_global_stability_is_proved_and_checks_again(ode, lyapunov):
    result = verigen.certify(ode, lyapunov=lyapunov)
    assert (result.verdict, result.property, result.region) == ("proved", GLOBAL, None)
    answer = result.to_json()
    assert answer["box"] is None and answer["level"] is None and answer["lyapunov"]
    assert verigen.check(result.certificate).verdict == "proved"


@pytest.mark.parametrize(
    ("ode", "lyapunov", "verdict", "words"),
    [
        ("x' = x^3 - 4x", "x^2", "refuted", "another equilibrium"),
        ("x' = -x + 1e-20 x^3", "x^2", "unknown", "V' is positive at x = 1"),
        ("x' = -x; y' = -y", "x^2/(4 + x^2) + y^2", "unknown", "not radially unbounded"),
        ("x' = y; y' = -x - y (x^2 + y^2 - 900)^2", "x^2 + y^2", "unknown", "V' = 0 on a set"),
        ("x' = 2 - x^3", "(x^3 - 2)^2", "unknown", "rational point"),
    ],
)
def test_a_global_claim_that_fails_says_why_and_keeps_the_local_one(ode, lyapunov, verdict, words):
    result = verigen.certify(ode, lyapunov=lyapunov, claim=GLOBAL)
    assert (result.verdict, result.property, result.certificate) == (verdict, LOCAL, None)
    assert words in result.reason


def test_with_no_domain_a_box_is_chosen_and_named():
    result = verigen.certify("x' = x^3 - 4x")
    assert result.property == LOCAL and "It is not global" in result.reason
    assert [warning.code for warning in result.warnings] == ["domain-chosen"]
    assert result.region.volume == pytest.approx(4, rel=0.01)


def test_with_a_domain_the_property_is_about_that_box():
    assert outcome("x' = -x", domain="x=-1:1") == ("proved", LOCAL)
    assert outcome("x' = -x", domain="x=-1:1", claim=GLOBAL) == ("proved", GLOBAL)


@pytest.mark.parametrize("domain", ["x=-3.14:3.14,y=-4:4", "x=-20:20,y=-4:4", None])
def test_lasalle_fills_a_pendulums_separatrix(domain):
    result = verigen.certify(
        "x' = y; y' = -2 sin(x) - y/3", domain=domain, lyapunov="y^2/2 - 2 cos(x)"
    )
    area = 4 * quad(lambda x: np.sqrt(4 * (1 + np.cos(x))), 0, np.pi)[0]
    assert result.rule == "L" and 0.96 * area < result.region.volume < 1.001 * area


def test_lasalle_stops_at_a_cycle_on_which_v_rests():
    ode = "x' = y; y' = -x - y (x^2 + y^2 - 2)^2"
    assert 1.9 < verigen.certify(ode, domain=SQUARE, lyapunov="x^2 + y^2").region.level < 2
    assert outcome(ode, domain=SQUARE, lyapunov="x^2 + y^2", level=2) == ("unknown", "stable")


def test_lasalle_takes_an_irrational_equilibrium_and_a_logarithm():
    tilted = verigen.certify("x'' + x' + sin(x) = 1/2", lyapunov="x_dot^2/2 - cos(x) - x/2")
    assert tilted.equilibrium_box[0, 0] < np.pi / 6 < tilted.equilibrium_box[0, 1]
    prey = "x' = x(2 - x - y); y' = y(x - 1)", "x - ln(x) + y - ln(y)"
    found = verigen.certify(prey[0], domain="x=0:5,y=0:5", at="x=1,y=1", lyapunov=prey[1])
    assert found.rule == "L" and found.region.contains([4.5, 1])


@pytest.mark.parametrize(
    ("ode", "at"),
    [
        ("x' = 2y; y' = -x", None),
        ("x'' + x - x^2 = 0", None),
        ("x'' = sin(x)", "x=pi"),
        ("x' = x(1 - y); y' = y(x - 1)", "x=1,y=1"),
    ],
)
def test_a_conserved_v_proves_stability_and_refutes_attraction(ode, at):
    assert outcome(ode, at=at, claim="stable") == ("proved", "stable")
    assert outcome(ode, at=at, claim="asymptotically-stable") == ("refuted", "stable")
    assert outcome(ode, at=at) == ("unknown", "stable")


@pytest.mark.parametrize(
    "ode",
    [
        "x' = x^4",
        "x' = x - sin(x)",
        "x' = x|x|",
        "x'' = 0",
        "x'' = x^2",
        "x'' + x = x^2 x'",
        "x' = x^2 - y^2; y' = 2x y",
        "x' = -x^2 y; y' = -y + x^2 + x^3",
        "x' = -y + x z; y' = x + y z; z' = -z + x^2 + y^2",
        "x'' + x = 1e-30 x' - x'^3",
    ],
)
def test_instability_where_floats_or_the_linear_part_decide_nothing(ode):
    result = verigen.certify(ode, claim="unstable")
    assert (result.verdict, result.property) == ("proved", "unstable")
    assert "box" not in result.to_json()
    assert verigen.check(result.certificate).verdict == "proved"


def test_a_curve_of_equilibria_is_stable_and_no_more():
    assert outcome("x' = 0; y' = x^2 - y", domain=SQUARE) == ("unknown", "stable")


@pytest.mark.parametrize(("sign", "expected"), [("+", "unstable"), ("-", LOCAL)])
def test_a_centre_manifold_decides_by_its_lowest_term(sign, expected):
    """On y = x² + …, x' is ±x⁵; the axis y = 0 would suggest nothing."""
    ode = f"x' = {sign}x^3 y; y' = -y + x^2 + x y"
    assert verigen.certify(ode).property == expected


def test_an_equilibrium_under_a_root_is_named():
    assert "has no derivative" in verigen.certify("x' = -x sqrt(x^2 + y^2); y' = -y").reason


def test_the_verdict_answers_the_question():
    assert outcome("x' = x") == outcome("x' = x", claim="stable") == ("refuted", "unstable")
    assert outcome("x' = -x", claim="stable") == ("proved", GLOBAL)
    assert outcome("x' = -x", claim="unstable") == ("refuted", LOCAL)


def test_a_users_function_serves_as_chetaevs():
    result = verigen.certify("x' = x + y; y' = -y", lyapunov="x^2 - y^2", claim="unstable")
    assert result.rule == "U" and result.lyapunov == sp.sympify("x**2 - y**2")


def test_an_overshoot_bounds_the_matrix_exponential_closely():
    result = verigen.certify("x' = -x + 4y; y' = -y", decay=0.5)
    flows = (expm(np.array([[-0.5, 4], [0, -0.5]]) * t) for t in np.linspace(0, 20, 400))
    needed = max(np.linalg.norm(flow, 2) for flow in flows)
    assert result.property == GLOBAL and result.decay.rate == 0.5
    assert needed <= result.decay.overshoot < 1.7 * needed


def test_a_rate_may_equal_that_of_the_linear_part_but_not_pass_it():
    assert verigen.certify("x' = -2x - x^3", decay=2).decay.overshoot == 1
    assert outcome("x' = -2x - x^3", decay=2.001) == ("refuted", GLOBAL)
    assert outcome("x' = -x^3", decay=1e-6) == ("refuted", GLOBAL)


def test_a_rates_region_ends_where_the_decay_is_slower():
    result = verigen.certify("x' = -x + x^3", domain="x=-2:2", decay=0.75)
    assert 0.49 < result.region.extent[0, 1] <= 0.5
    irrational = verigen.certify("x' = 2 - x^2", domain="x=0:3", decay=1)
    assert irrational.rule == "K" and 0.5 <= irrational.region.extent[0, 0] < 1


def test_one_region_serves_the_worst_value_in_a_range():
    result = verigen.certify("x' = -x + k x^3", domain="x=-2:2", param={"k": (1, 4)})
    assert 0.495 < result.region.extent[0, 1] < 0.5
    answer = result.to_json()
    assert answer["parameters"] == {"k": [1, 4]} and "k" in answer["equations"]["x"]


def test_one_bad_value_deep_inside_a_range_refutes_it():
    result = verigen.certify("x' = x (1e-8 - (k - 0.7312)^2)", param="k=0:2")
    assert (result.verdict, result.property) == ("refuted", None) and "k = 0.7312" in result.reason


def test_a_global_v_may_depend_on_the_parameters():
    result = verigen.certify("x'' + c x' + k x + x^3 = 0", param="k=1:100,c=0.1:2")
    assert result.property == GLOBAL and sp.Symbol("k") in result.lyapunov.free_symbols
    boxed = verigen.certify("x' = -k x", domain="x=-1:1", param="k=1:2", lyapunov="k x^2")
    assert boxed.verdict == "unknown" and "cannot name" in boxed.reason


def test_an_equilibrium_may_move_with_a_parameter():
    result = verigen.certify("x' = k - x", domain="x=-3:5", param="k=0.5:2")
    assert result.equilibrium_box[0, 0] <= 0.5 and result.equilibrium_box[0, 1] >= 2
    logistic = {"domain": "x=0:4", "at": "x=1.5", "param": "K=1.2:1.8"}
    assert outcome("x' = x(1 - x/K)", **logistic) == ("unknown", "ultimately-bounded")


def test_ranges_serve_sympy_and_systems_too():
    x, k = sp.symbols("x k")
    assert outcome({x: -k * x**3}, param={k: (1, 2)}) == ("proved", GLOBAL)
    assert outcome(verigen.System.parse("x' = -k x", {"k": None}), param="k=1:pi")[1] == GLOBAL


@pytest.mark.parametrize(("ode", "bound"), [("x' = -2x + d", 0.25), ("x' = -4x^3 + d", 0.5)])
def test_an_ultimate_bound_is_true_and_close(ode, bound):
    result = verigen.certify(ode, disturbance="d=-0.5:0.5")
    assert result.property == "ultimately-bounded"
    assert (bound <= abs(result.band_box)).all() and (abs(result.band_box) < 1.05 * bound).all()
    assert result.to_json()["disturbances"] == {"d": [-0.5, 0.5]}


def test_a_disturbance_that_can_push_the_state_out_is_not_bounded():
    """−x + x³ has its peak at 2/√27, or 0.3849."""
    assert outcome("x' = -x + x^3 + d", disturbance="d=-0.36:0.36")[0] == "proved"
    assert outcome("x' = -x + x^3 + d", disturbance="d=-0.385:0.385") == ("unknown", None)


def test_a_limit_cycle_is_ultimately_bounded():
    ode = "x' = x - y - x(x^2 + y^2); y' = x + y - y(x^2 + y^2)"
    box = verigen.certify(ode, claim="ultimately-bounded").band_box
    assert (abs(box) >= 1).all() and (abs(box) < 1.05).all()


def test_a_region_may_lean_on_an_invariant_axis():
    result = verigen.certify("x' = -x^2", domain="x=0:1")
    assert result.region.volume > 0.99 and not result.warnings
    assert "starts within the box" in " ".join(str(verigen.check(result.certificate)).split())
    assert outcome("x' = -x^2", domain="x=-0.001:1") == ("refuted", "unstable")
    assert outcome("x' = x^2", domain="x=0:1") == ("refuted", "unstable")
    washout = "s' = 1 - s - x s/(1 + s); x' = x(s/(1 + s) - 1)"
    region = verigen.certify(washout, domain="s=0:3,x=0:2", at="s=1,x=0").region
    assert region.box[1, 0] == 0 and region.volume > 5


def test_an_edge_that_the_flow_crosses_is_moved():
    result = verigen.certify("x' = y; y' = -x - y", domain="x=0:1,y=-1:1", lyapunov_degree=2)
    assert result.verdict == "proved" and result.region.box[0, 0] < 0
    assert [warning.code for warning in result.warnings] == ["domain-widened"]


def test_a_long_v_comes_with_a_short_one():
    result = verigen.certify("x' = y; y' = -2x - 3y", domain="x=-1:1,y=-1:1")
    weights = sp.Poly(result.short.expression).coeffs()
    assert len(weights) <= 3 and max(max(abs(w.p), w.q) for w in weights) <= 20
    assert 0.4 * result.region.volume < result.short.volume < result.region.volume
    report = verigen.check(result.certificate)
    assert report.verdict == "proved" and "short_claim" in report.to_json()["claims"]


def test_a_short_v_that_proves_as_much_is_the_only_one():
    result = verigen.certify("x' = x^3 - x", domain="x=-2:2")
    assert result.lyapunov == sp.Symbol("x") ** 2 and result.short is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"claim": "stabel"}, "Did you mean 'stable'"),
        ({"decay": 0}, "positive"),
        ({"decay": float("nan")}, "positive"),
        ({"decay": 1, "claim": "unstable"}, "no part of"),
        ({"decay": 1, "lyapunov_degree": 4}, "quadratic"),
        ({"claim": GLOBAL, "avoid": "x > 1"}, "no region"),
        ({"param": "k=2:1"}, "low end first"),
        ({"param": "k=1:2:3"}, "LOW:HIGH"),
        ({"param": "k=1:1/0"}, "undefined|zero"),
        ({"param": {"k": (1, float("inf"))}}, "inf"),
        ({"param": "k=1,q=1:2"}, "none of the equations"),
        ({"disturbance": "k=1"}, "LOW:HIGH"),
        ({"disturbance": "k=0:1", "param": "k=1"}, "both"),
        ({"disturbance": "x=0:1"}, "'x'"),
        ({"disturbance": "k=1:2", "param": None, "claim": "stable"}, "leave out"),
        ({"disturbance": "k=1:2", "param": None, "lyapunov": "k x^2"}, "k"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(verigen.InputError, match=words):
        verigen.certify("x' = -k x", **{"param": "k=1"} | options)


def test_recordings_take_a_rate_but_no_claim_beyond_them():
    runs = verigen.simulate("x' = -2x", domain="x=-1:1", runs=4, duration=3, noise=0.002)
    model = verigen.learn(runs, degree=1)
    assert verigen.certify(model, decay=1.5).decay.rate == 1.5
    assert verigen.certify(model, decay=2.5).verdict == "unknown"
    for options in {"claim": GLOBAL}, {"disturbance": "d=0:1"}, {"param": "k=0:1"}:
        with pytest.raises(verigen.InputError, match="equations"):
            verigen.certify(model, **options)


def test_equations_are_certified_without_loading_a_compiler():
    script = "import sys, verigen; verigen.certify(\"x' = -x\"); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


MOVING = {"param": "k=-1:3", "domain": "x=-6:6"}


def test_an_ultimate_bound_does_not_refute_instability():
    """For k = 0 the equilibrium at 0 is unstable, and it lies within the band."""
    result = verigen.certify("x' = k + x - x^3", claim="unstable", **MOVING)
    assert (result.verdict, result.property) == ("unknown", "ultimately-bounded")
    assert "is stable" not in result.reason


def test_a_shape_does_not_stand_in_the_way_of_a_bound_on_a_moving_equilibrium():
    found = outcome("x' = k + x - x^3", shape="(x - 1.3247)^2", **MOVING)
    assert found == ("unknown", "ultimately-bounded")
