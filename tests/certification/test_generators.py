"""A verdict's V is fitted under a generator, and the gap tests it. All records are simulated."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import verigen
from verigen import Dictionary
from verigen.koopman.lifting import coordinate_columns
from verigen.lyapunov import Problem

PENDULUM, BOX = "x' = y; y' = -sin(x) - y", "x=-2:2,y=-2:2"


@pytest.fixture(scope="module")
def model():
    data = verigen.simulate(PENDULUM, domain=BOX, runs=12, duration=4, rate=25)
    return verigen.learn(data, degree=1, terms="sin(x)")


@pytest.mark.parametrize("kind", ["lifted", "direct"])
def test_either_generator_of_a_clean_record_predicts_v(model, kind, tmp_path):
    result = verigen.certify(model, domain=BOX, lyapunov_degree=4, generator=kind)
    given = verigen.certify(PENDULUM, domain=BOX, lyapunov_degree=4)
    assert result.region.volume == pytest.approx(given.region.volume, rel=0.02)
    assert result.lyapunov_fit.generator == kind and result.lyapunov_fit.gap < 1e-5
    assert given.to_json()["lyapunov_fit"] == {"generator": "exact", "gap": None}
    result.save_report(tmp_path / "page.html")
    assert "the gap between" in str(result)
    assert "the gap between" in (tmp_path / "page.html").read_text("utf-8")


def test_v_is_fitted_under_the_models_generator_and_the_gap_is_its_error():
    """With L made 25% too fast, V' = −x² gives x²/2.5. The proof is about the equations."""
    data = verigen.simulate("x' = -x", domain="x=-1:1", runs=6, duration=2, rate=50)
    model = verigen.learn(data, degree=1)
    fast = replace(model, generator=replace(model.generator, matrix=1.25 * model.generator.matrix))
    result = verigen.certify(fast, domain="x=-1:1", fit="equation", lyapunov_degree=2)
    assert result.verdict == "proved" and result.region.value([1]) == pytest.approx(1 / 2.5, 1e-5)
    assert result.lyapunov_fit.gap == pytest.approx(0.25, abs=1e-5)


@pytest.mark.parametrize("kind", ["lifted", "direct"])
def test_the_gap_holds_in_reversed_time_and_for_positions_alone(kind):
    runs = verigen.simulate("x' = y; y' = -x + y/2", domain=BOX, runs=4, duration=3, rate=50).runs
    positions, times = [run.values[:, 0] for run in runs], [run.times for run in runs]
    options = {"order": 2, "degree": 1, "reverse_time": True, "lyapunov_degree": 2}
    result = verigen.certify(positions, times, generator=kind, **options)
    assert result.verdict == "proved" and result.lyapunov_fit.gap < 1e-3


def test_a_large_offset_costs_the_generators_field_no_digits():
    """On the origin's monomials this field's terms are near 1e15, and cancel to about 1."""
    ode = "x' = -(x - 100000) + (x - 100000)^3"
    columns = coordinate_columns(verigen.exact_generator(ode, Dictionary.monomials(["x"], 3)))
    problem = Problem(columns, (Fraction(100000),), np.array([[99998.0, 100002]]))
    z = np.array([[2.0**-10], [0.3]])
    assert problem.field(100000 + z) == pytest.approx(z**3 - z, rel=1e-9)


def test_direct_needs_recordings(model):
    with pytest.raises(verigen.InputError, match="needs the recordings"):
        verigen.certify(replace(model, data=None), generator="direct")
    with pytest.raises(verigen.InputError, match="applies to learned models"):
        verigen.certify(PENDULUM, domain=BOX, generator="direct")
    assert verigen.certify(replace(model, data=None), lyapunov_degree=2).lyapunov_fit.gap is None
