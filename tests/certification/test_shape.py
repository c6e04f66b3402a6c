"""The largest set of a given shape within the region, against levels that are known."""

import json

import numpy as np
import pytest

import verigen

CUBIC = {"ode": "x' = -x + x^3", "domain": "x=-2:2"}


def test_the_level_is_in_every_form_of_the_answer(tmp_path):
    result = verigen.certify(**CUBIC, lyapunov="x^2", level=0.81, shape="k*x^2", param="k=4")
    assert 0.99 * 3.24 < result.shape_level < 3.24
    sentence = f"every state of its box with 4*x^2 ≤ {result.shape_level}"
    result.certificate.save(path := tmp_path / "proof.json")
    assert result.to_json()["shape_level"] == result.shape_level
    assert sentence in str(result) and sentence in str(verigen.check(path))

    document = json.loads(path.read_text())
    document["claim"]["contains"]["level"] = "3.25"
    path.write_text(json.dumps(document))
    assert verigen.check(path).verdict == "rejected"


def test_the_shape_and_not_the_volume_is_made_large():
    """The best quadratic V for reversed Van der Pol holds a disc of about x² + y² ≤ 1.52."""
    ode, options = (
        "x' = -y; y' = x - (1 - x^2)*y",
        {"domain": "x=-3:3,y=-3:3", "lyapunov_degree": 2},
    )
    shaped = verigen.certify(ode, shape="x^2 + y^2", **options)
    largest = verigen.certify(ode, **options)
    angles = np.linspace(0, 2 * np.pi, 999)
    circle = np.sqrt(shaped.shape_level) * np.c_[np.cos(angles), np.sin(angles)]
    assert 1.47 < shaped.shape_level < 1.53 and shaped.region.contains(circle).all()
    assert largest.shape_level is None and not largest.region.contains(circle).all()
    assert largest.region.volume > shaped.region.volume


def test_in_many_states_the_set_reaches_the_nearest_equilibrium():
    ode = "a' = -sin(a); b' = -b; c' = a - c; d' = -2*d; e' = -e"
    domain, shape = dict.fromkeys("abcde", (-9, 9)), "(a - 0)^2 + b^2 + 4*d^2 + e^2 + c^2/4"
    result = verigen.certify(ode, domain=domain, shape=shape, lyapunov_degree=2)
    assert 0.8 * np.pi**2 < result.shape_level < np.pi**2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": "x"}, "must rise in every direction from the equilibrium at x = 0"),
        ({"shape": "(x - 1)^2"}, "must rise in every direction"),
        ({"shape": "y^2"}, "y"),
        ({"shape": ""}, "The shape is empty"),
        ({"shape": "x^2", "claim": "unstable"}, "drop `shape=`"),
        ({"shape": "x^2", "all": True}, "about one equilibrium"),
    ],
)
def test_a_shape_that_measures_nothing_is_refused(options, message):
    with pytest.raises(verigen.InputError, match=message):
        verigen.certify(**CUBIC, **options)
