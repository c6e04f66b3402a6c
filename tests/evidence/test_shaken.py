"""Evidence and support for simulated runs under white random forces."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import verigen
from verigen.data import Run, Trajectories
from verigen.data.hull import outermost
from verigen.evidence import weigh
from verigen.evidence.noise.diffusion import RandomForces
from verigen.evidence.noise.roughness import possible_forces
from verigen.expressions import parse
from verigen.identification.estimation.shooting.visited import Visited

XV = ("x", "v")
ENERGY, NOT_ENERGY = parse("4*x^2 + v^2", XV), parse("2*x^2 + v^2", XV)


def shaken(damping, start, force, samples, seed=0, step=0.1, noise=0.002):
    """x'' = −4x − damping·x' + force·(white noise), stepped exactly by Van Loan's method."""
    linear, random = np.array([[0, 1], [-4, -damping]]), np.random.default_rng(seed)
    both = expm(step * np.block([[-linear, np.diag([0, force**2])], [0 * linear, linear.T]]))
    move = both[2:, 2:].T
    path = [np.array(start, float)]
    for kick in random.multivariate_normal([0, 0], move @ both[:2, 2:], samples - 1):
        path.append(move @ path[-1] + kick)
    readings = path + noise * random.normal(size=(samples, 2))
    return Trajectories(XV, (Run(step * np.arange(samples), readings, "1"),))


def positions(data):
    return Trajectories(XV[:1], tuple(run.with_columns([0]) for run in data.runs))


def forces(intensity):
    return RandomForces(np.array([0, intensity]), white_residuals=True)


@pytest.mark.parametrize("order", [1, 2])
def test_a_conserved_v_is_contradicted_only_if_the_forces_are_ignored(order):
    records = [shaken(0, [1, 0], 0.1, 2000, seed) for seed in range(6)]
    records = records if order == 1 else list(map(positions, records))

    def alarms(v, **options):
        found = (weigh(data, v, XV, centre=[0, 0], order=order, **options) for data in records)
        return sum(each.violations > 0 for each in found)

    assert alarms(ENERGY) >= 3
    assert alarms(ENERGY, forces=forces(0.1)) == 0
    assert alarms(NOT_ENERGY, forces=forces(0.1)) == len(records)


def test_a_growing_swing_is_found_with_or_without_a_model():
    data = shaken(-0.04, [1, 0], 0.1, 1000)
    assert weigh(data, ENERGY, XV, forces=forces(0.1)).finding == "contradicted"
    assert verigen.weigh_evidence(data, lyapunov="4*x^2 + v^2").finding == "contradicted"


def test_a_level_v_under_known_forces_shows_that_the_drift_lowers_it():
    data = shaken(1, [0, 0], 0.3, 4100)
    assert weigh(data, ENERGY, XV, forces=forces(0.3)).finding == "supported"
    bound = replace(forces(0.3), is_bound=True)
    assert weigh(data, ENERGY, XV, forces=bound).finding == "inconclusive"


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("step", [0.02, 0.1, 0.3])
def test_roughness_bounds_the_force_closely_from_above(order, step):
    data = shaken(0.2, [0, 0], 0.3, 3000, step=step, noise=1e-5)
    found = possible_forces(data if order == 1 else positions(data), order, 0.99)
    assert 0.3 < found.intensities[1] < 0.4


def test_white_noise_is_not_taken_for_a_force():
    records = (shaken(0.02, [1, 0], 0, 1500, seed, noise=0.02) for seed in range(8))
    assert not any(possible_forces(data, 1, 0.99) for data in records)


def test_with_no_model_a_shaken_rest_is_not_contradicted():
    data = shaken(0.2, [0, 0], 0.3, 3000)
    found = verigen.weigh_evidence(data, lyapunov="4*x^2 + v^2")
    assert weigh(data, ENERGY, XV).violations > 0
    assert (found.finding, found.to_json()["random_forces"]["source"]) == ("inconclusive", "record")
    assert "as rough as random forces" in found.summary()


def test_a_shaken_rest_is_certified_for_its_drift():
    calm = verigen.simulate(
        "x' = v; v' = -4*x - 0.2*v", domain="x=-1:1,v=-2:2", noise=0.002, runs=2
    )
    data = shaken(0.2, [0, 0], 0.3, 6000)
    path = np.array(data.runs[0].values)
    # A simulation that ignores the forces misses the readings by their whole spread.
    visited = Visited(outermost(path), (path[::2],), path.std(axis=0))
    model = replace(verigen.learn(calm, degree=1), data=data, visited=visited, box=data.box)
    model = replace(model, held_out=(), process_noise=np.array([0, 0.3]))
    result = verigen.certify(model, lyapunov_degree=2)
    assert result.verdict == "proved" and not result.warnings and not result.evidence.violations
    assert result.region.contains(path).mean() > 0.9
    assert result.support.inner_level == pytest.approx(result.region.value(path).mean(), rel=0.3)
    text = " ".join(str(result).split())
    # The steady variance of v is σ²/(2·damping), and that of x is a quarter of it.
    assert "about the drift" in text and "about 0.24 in x, 0.47 in v" in text
    assert "The random forces have no bound" in text
    assert (
        verigen.certify(replace(model, process_noise=None), lyapunov_degree=2).verdict == "unknown"
    )
