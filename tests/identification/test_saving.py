import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import verigen
from tests.identification import records as r
from verigen import Model, learn
from verigen.base.errors import InputError
from verigen.identification import is_saved_model, with_linear_terms

VERSION_1 = Path(__file__).parent / "saved" / "model-v1.json"
VERSION_3 = VERSION_1.with_name("model-v3.json")


def test_a_model_comes_back_as_it_was_saved(tmp_path):
    model = learn(r.record("x' = y; y' = -y/2 - 2*sin(x - 1)", [[3, 0]], r.clock(12, 10), 0.01))
    model.save(path := tmp_path / "model.json")
    loaded = Model.load(path)
    assert is_saved_model(path) and loaded.data is None
    assert str(loaded) == str(model) and str(with_linear_terms(loaded)) == str(
        with_linear_terms(model)
    )
    assert loaded.equations == model.equations and loaded.validation == model.validation
    assert (loaded.covariance == model.covariance).all()
    assert (loaded.generator.matrix == model.generator.matrix).all()
    loaded.save(again := tmp_path / "again.json")
    assert json.loads(again.read_text()) == json.loads(path.read_text())


def test_format_version_1_opens():
    """The file was learned from a simulated x'' = −4 sin(x − 0.5) − 0.1 x' − 0.2 tanh(25 x')."""
    model = Model.load(VERSION_1)
    assert model.states == ("x", "x_dot") and model.order == 2
    assert model.dry_friction.force == pytest.approx(0.2, rel=0.05)
    assert model.simulate([1.5, 0], np.array([0, 60]))[-1] == pytest.approx([0.5, 0], abs=0.01)


def test_format_version_2_opens_with_where_the_runs_went():
    """The file was learned from one simulated run of x'' = −x − x'/2, from x = 1 to t = 10."""
    visited = Model.load(VERSION_1.with_name("model-v2.json")).visited
    assert visited.outermost[:, 0].max() == pytest.approx(1, abs=0.03)
    assert np.linalg.norm(visited.ends, axis=1).min() == pytest.approx(np.exp(-2.5), rel=0.2)
    assert visited.scatter == pytest.approx(0.01, rel=0.2)


def test_format_version_3_opens_with_its_inputs_and_its_given_equations():
    """The file was learned from y = x + v, for x'' = −2x − 0.6x' + u with u late by 0.2."""
    model = Model.load(VERSION_3)
    assert (model.inputs, model.hold, model.delays) == (("u",), "zero", {"u": 0.2})
    assert model.parameters["k"].value == pytest.approx(2, abs=0.02)
    assert list(model.outputs) == ["y"] and model.visited.joint.shape[1] == 3
    assert model.simulate([0, 0], [0, 60], inputs=1)[-1] == pytest.approx([0.5, 0], abs=0.01)


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        (["known", "equations", "v"], "-k*x + u", "known must be the equations"),
        (["parameters", 0, "value"], 3.0, "known must be the equations"),
        (["parameters", 0, "name"], "x", "parameters must be named apart"),
        (["delays", "u"], -1, "delays.u must be"),
        (["inputs"], ["x"], "inputs must be distinct"),
        (["hold"], "cubic", "hold must be one of"),
        (["visited", "joint"], None, "joint must be a list"),
    ],
)
def test_damage_to_a_driven_model_is_reported_with_its_place(tmp_path, place, value, words):
    with pytest.raises(InputError, match=words):
        Model.load(altered(tmp_path, place, value, VERSION_3))


def test_other_files_are_not_saved_models(tmp_path):
    (table := tmp_path / "runs.csv").write_text("t,verigen-model\n0,1\n")
    assert not is_saved_model(table) and not is_saved_model(tmp_path / "absent")


def test_a_model_is_recognised_with_its_keys_in_another_order(tmp_path):
    document = json.loads(VERSION_1.with_name("model-v2.json").read_text())
    (path := tmp_path / "reordered.json").write_text(json.dumps(dict(reversed(document.items()))))
    assert path.read_text().index("verigen-model") > 4096 and is_saved_model(path)


@pytest.mark.parametrize("wrapping", ["# my model\n{}", "```json\n{}\n```\n"])
def test_a_model_within_other_text_is_refused_as_a_model_not_as_a_recording(tmp_path, wrapping):
    (path := tmp_path / "pasted.json").write_text(wrapping.format(VERSION_1.read_text()))
    with pytest.raises(InputError, match=r"pasted.json.*saved model"):
        verigen.certify(path)


def altered(folder, place, value, saved=VERSION_1):
    document = node = json.loads(saved.read_text())
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    (path := folder / "altered.json").write_text(json.dumps(document))
    return path


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        (["version"], 4, "version 4"),
        (["version"], 3, "inputs must be present"),
        (["version"], 2, "visited must be present"),
        (["format"], "other", "not a saved model"),
        (["equations", "x_dot"], "-x", "sum of its terms"),
        (["equations", "x"], "__import__('os')", "equations.x"),
        (["covariance", 0, 0], 0.0, "covariance"),
        (["terms", "x_dot", 0, "stderr"], -1, r"terms.x_dot\[0\].stderr"),
        (["box", 0], [1, 0], "low to high"),
        (["dof"], float("nan"), "dof"),
        (["states"], ["x", "x"], "distinct"),
    ],
)
def test_damage_is_reported_with_its_place(tmp_path, place, value, words):
    with pytest.raises(InputError, match=words):
        Model.load(altered(tmp_path, place, value))


def places(node, path=()):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    return [p for key in list(keys)[:40] for p in [(*path, key), *places(node[key], (*path, key))]]


PLACES = [p for p in places(json.loads(VERSION_1.read_text())) if p[0] != "generator" or len(p) < 3]
LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text("x_dot1/0^-()e9. ")
LEAVES |= st.sampled_from(["1/0", "log(0)", "sqrt(-1)", "1e300*1e300*x", "0", "x_dot", "exp(1e9)"])
VALUES = st.recursive(
    LEAVES, lambda own: st.lists(own) | st.dictionaries(st.text("x"), own), max_leaves=4
)


@settings(derandomize=True, deadline=None, database=None)
@given(place=st.sampled_from(PLACES), value=VALUES)
def test_fuzz_a_damaged_file_is_refused_or_keeps_its_equations(tmp_path_factory, place, value):
    """Some changes are harmless. Those that must be refused are listed in the test above."""
    path = altered(tmp_path_factory.getbasetemp(), place, value)
    try:
        model = Model.load(path)
    except InputError as error:
        assert "altered.json" in str(error)
    else:
        intact, points = Model.load(VERSION_1), [[0.3, -0.2], [-1.0, 0.7]]
        assert str(model).startswith("x' = ")
        assert model.system(points) == pytest.approx(intact.system(points), rel=1e-8)
