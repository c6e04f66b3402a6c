"""The kind of an equilibrium, and the figures of its linear part."""

import numpy as np
import pytest
from scipy.linalg import block_diag, companion, expm
from scipy.optimize import brentq
from scipy.special import gammainccinv

import verigen
from verigen.certification import Options
from verigen.certification.linearisation.response import respond
from verigen.certification.linearisation.settling import settling_time
from verigen.certification.setting import Setting
from verigen.systems import System


def setting_of(ode, at=None, reach=2):
    system = System.parse(ode)
    domain = dict.fromkeys(system.states, (-reach, reach))
    return Setting.of(system, Options(domain, at))


def response_of(ode, at=None):
    setting = setting_of(ode, at)
    return respond(setting, setting.equilibria[0].point)


def settling(matrix):
    matrix = np.array(matrix, float)
    return settling_time(matrix, -np.linalg.eigvals(matrix).real.max())


def stepped(matrix, end, steps=40_000):
    """The settling time by plain stepping, to within end/steps."""
    step, flow, last = expm(np.array(matrix) * end / steps), np.eye(len(matrix)), 0
    for k in range(1, steps + 1):
        flow = flow @ step
        last = k if abs(flow.diagonal()).max() > 0.02 else last
    return last * end / steps


@pytest.mark.parametrize(
    ("ode", "kind"),
    [
        ("x' = y; y' = -x", "centre"),
        ("x' = x - 2*y + 1; y' = pi*x - y", "centre"),
        ("x' = y; y' = -x + 0*(1 - x^2)*y", "centre"),
        ("x' = y; y' = -x; u' = v; v' = -u", "centre"),
        ("x' = y; y' = -x + u; u' = v; v' = -u", "inconclusive"),  # resonance, so unstable
        ("x' = y; y' = -x - y^3", "inconclusive"),
        ("x' = y; y' = -x + y^3", "inconclusive"),
        ("x' = y; y' = -sin(x)", "inconclusive"),
        ("x' = y; y' = -x - y*abs(y)", "inconclusive"),
        ("x' = y; y' = -x + x*z; z' = -z + x^2", "inconclusive"),
        ("x' = -x + 2*abs(x)", "inconclusive"),  # repels on the right
        ("x' = -x^3", "degenerate"),
        ("x' = 3*x - 9*y - x^3; y' = x - 3*y", "degenerate"),  # a double zero, split by rounding
        ("x' = 0.3*x + 0.9*y - x^3; y' = -0.1*x - 0.3*y", "degenerate"),
        ("x' = x; y' = -y^3", "unstable"),
        ("x' = x; y' = -y", "saddle"),
        ("x' = y; y' = z; z' = -x - 3*y - 3*z", "stable node"),  # a triple −1
        ("x' = y; y' = -x - 1e-9*y - x^3", "stable focus"),
        ("x' = y; y' = -x - y; z' = -1e8*z", "stable focus"),
        ("x' = -1e-6*x + y^2; y' = -1e5*y", "stable node"),
        ("x' = 1e9*y; y' = -1e-9*sin(x) - y", "stable focus"),
        ("x' = -x + abs(x)^1.5", "stable node"),
    ],
)
def test_the_kind_claims_no_more_than_the_linear_part_shows(ode, kind):
    assert setting_of(ode).equilibria[0].kind == kind


@pytest.mark.parametrize(
    "ode", ["x' = -(x^2 - 2)^2", "x' = -(x^2 - 2)^3", "x' = sin(x - 1.3) - x + 1.3"]
)
def test_a_multiple_root_that_floats_miss_is_no_node(ode):
    assert setting_of(ode, "x=1.5").equilibria[0].kind in ("inconclusive", "degenerate")
    assert response_of(ode, "x=1.5").settling_time is None


def test_a_huge_box_leaves_the_kinds_alone():
    kinds = [each.kind for each in setting_of("x' = x - x^3", reach=1e9).equilibria]
    assert kinds == ["unstable node", "stable node", "stable node"]


def test_every_answer_calls_a_nonlinear_centre_inconclusive(tmp_path):
    result = verigen.certify("x' = y; y' = -sin(x)", domain="x=-1:1,y=-1:1")
    result.save_report(tmp_path / "report.html")
    assert result.to_json()["equilibria"][0]["kind"] == "inconclusive"
    for text in result.summary(), (tmp_path / "report.html").read_text("utf-8"):
        assert "(inconclusive, eigenvalues 0 ± 1i)" in " ".join(text.split())


@pytest.mark.parametrize(("damping", "kind"), [(0, "inconclusive"), (0.5, "stable focus")])
def test_a_learned_kind_needs_a_significant_decay(damping, kind):
    ode = f"x' = y; y' = -x - {damping}*y"
    runs = verigen.simulate(ode, domain="x=-1:1,y=-1:1", runs=4, duration=8, noise=0.02)
    result = verigen.certify(runs, degree=1, lyapunov_degree=2)
    assert result.equilibrium.kind == result.equilibria[0].kind == kind
    assert (result.response.settling_time is None) == (kind == "inconclusive")


def test_critical_damping_settles_later_than_its_exponential():
    response = response_of("x' = y; y' = -x - 2*y")
    exact = brentq(lambda t: (1 + t) * np.exp(-t) - 0.02, 1, 10)
    assert response.settling_time.value == pytest.approx(exact, 1e-9)
    assert response.natural_frequency.value == pytest.approx(1)
    assert response.damping_ratio.value == pytest.approx(1)


def test_a_first_order_lag_settles_in_log_50_time_constants():
    assert response_of("x' = -4*x").settling_time.value == pytest.approx(np.log(50) / 4, 1e-9)


@pytest.mark.parametrize("damping", [0.02, 0.1, 0.43, 0.7, 0.9, 1.001, 3])
def test_an_oscillator_settles_when_stepping_says(damping):
    matrix, end = [[0, 1], [-1, -2 * damping]], 8 * max(1 / damping, 2 * damping)
    assert settling(matrix) == pytest.approx(stepped(matrix, end), abs=end / 40_000)


@pytest.mark.parametrize("damping", [1e-3, 1e-5, 1e-7, 1e-10])
def test_light_damping_settles_with_its_envelope(damping):
    found = settling([[0, 1], [-1, -2 * damping]])
    assert found == pytest.approx(np.log(50) / damping, rel=1e-4, abs=np.pi)


def test_a_stiff_system_settles_with_its_slow_mode():
    assert settling([[0, 1], [-1, -1e5]]) == pytest.approx(1e5 * np.log(50), 1e-5)


@pytest.mark.parametrize("units", [[1, 1e-9, 1e7], [1e12, 1, 1e-3]])
def test_the_settling_time_does_not_depend_on_units(units):
    matrix = np.array([[0, 1, 0], [-2, -1, 1], [0, 0, -0.7]])
    scaled = matrix * np.outer(units, np.reciprocal(units))
    assert settling(scaled) == pytest.approx(stepped(matrix, 20), abs=1e-3)


def test_a_chain_of_ten_masses_settles_when_stepping_says():
    springs = 2 * np.eye(10) - np.eye(10, k=1) - np.eye(10, k=-1)
    matrix = np.block([[0 * springs, np.eye(10)], [-springs, -0.05 * np.eye(10)]])
    assert settling(matrix) == pytest.approx(stepped(matrix, 200), abs=0.005)


def test_a_fast_mode_that_rings_for_longest_is_not_missed():
    matrix = block_diag([[-1]], [[-0.5, 1e4], [-1e4, -0.5]])
    assert settling(matrix) == pytest.approx(np.log(50) / 0.5, abs=1e-3)


@pytest.mark.parametrize("order", [3, 4, 8, 20])
def test_a_repeated_pole_is_critically_damped_at_any_order(order):
    weights = np.poly([-1] * order)
    last = " - ".join(f"{w:.0f}*x{i}" for i, w in enumerate(weights[:0:-1]))
    chain = "".join(f"x{i}' = x{i + 1}; " for i in range(order - 1))
    response = response_of(f"{chain}x{order - 1}' = -{last}")
    for figure in response.decay_rate, response.natural_frequency, response.damping_ratio:
        assert figure.value == pytest.approx(1, 1e-9)
    found = response.settling_time.value
    assert found == pytest.approx(stepped(companion(weights), 80), abs=0.005)
    assert found >= 0.9999 * gammainccinv(order, 0.02)  # when the first state alone has settled


def test_of_modes_that_decay_alike_the_one_that_rings_is_described():
    response = response_of("z' = -z; x' = y; y' = -5*x - 2*y")
    assert response.natural_frequency.value == pytest.approx(np.sqrt(5))


def test_a_zero_eigenvalue_gives_no_frequency():
    response = response_of("x' = -0.1*x + 0.3*y - x^3; y' = 0.7*x - 2.1*y")
    assert response.natural_frequency is response.damping_ratio is response.settling_time is None


def test_a_learned_settling_time_is_right_within_its_error():
    runs = verigen.simulate("x' = y; y' = -x - 2*y", domain="x=-1:1,y=-1:1", runs=8, noise=0.005)
    setting = Setting.of(verigen.learn(runs, degree=1), Options())
    found = respond(setting, setting.equilibria[0].point).settling_time
    assert abs(found.value - 5.834) < 4 * found.stderr < 0.6
