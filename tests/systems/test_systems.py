import numpy as np
import pytest
import sympy as sp

import verigen
from verigen.base.errors import InputError, LimitError
from verigen.koopman import Dictionary, exact_generator
from verigen.systems import System, box_of, point_of

x, y = sp.symbols("x y")
VAN_DER_POL = System.parse("x' = y; y' = -x + (1 - x^2)*y")


def test_rates_and_jacobians_agree_with_sympy():
    system = System.parse(
        "x' = sin(x*y)/(2 + cos(y)) + x^1.5*exp(-y) - pi; y' = log(x)*tanh(y)^3 + sqrt(x)/y^2"
    )
    rates, points = sp.Matrix(list(system.equations.values())), [[0.3, -0.7], [2.0, 1.1]]
    for point, rate, slope in zip(points, system(points), system.jacobian(points)):
        at = dict(zip((x, y), point))
        np.testing.assert_allclose(rate, np.array(rates.subs(at), float).ravel(), rtol=1e-12)
        np.testing.assert_allclose(slope, np.array(rates.jacobian([x, y]).subs(at), float), 1e-12)


def test_a_pole_survives_although_sympy_would_cancel_it():
    assert np.isnan(System.parse("x' = x*(x - 1)/(x - 1)")([1.0])).all()


def test_a_system_from_sympy_prints_as_text_that_reads_back():
    system = System.from_sympy(sp.Matrix([y, -sp.tan(x) - 0.1 * y / (1 + x**2)]), [x, y])
    np.testing.assert_allclose(System.parse(str(system))([0.5, 2]), [2, -np.tan(0.5) - 0.16])
    with pytest.raises(InputError, match="'k' is not one of"):
        System.from_sympy([-sp.Symbol("k") * x], [x])


def test_dictionaries_by_total_degree_and_by_state():
    assert len(Dictionary.monomials("xyz", 3)) == 20
    by_state = Dictionary.monomials("xy", [3, 2])
    assert set(by_state.functions) == {x**i * y**j for i in range(4) for j in range(3)}
    assert by_state([[2.0, 3.0]])[0, by_state.coordinates].tolist() == [2, 3]
    with pytest.raises(LimitError):
        Dictionary.monomials("abcdefghij", 30)


def test_a_linear_fields_generator_is_closed_and_has_sums_of_its_eigenvalues():
    generator = exact_generator(
        System.parse("x' = -x + y; y' = -3*y"), Dictionary.monomials("xy", 2)
    )
    np.testing.assert_allclose(generator.eigenvalues, [0, -1, -2, -3, -4, -6], atol=1e-12)
    assert not generator.closure_residual.any()
    points = np.random.default_rng(0).normal(size=(5, 2))
    slow = generator.eigenfunctions(points)[:, 1] / (points @ [1, 0.5])
    np.testing.assert_allclose(slow, slow[0])


def test_a_square_generator_only_projects_and_a_rectangular_one_is_exact():
    dictionary = Dictionary.monomials("xy", [3, 2])
    points = np.random.default_rng(0).uniform(-1, 1, (50, 2))
    lie = np.einsum("pjs,ps->pj", dictionary.gradient(points), VAN_DER_POL(points))
    square = exact_generator(VAN_DER_POL, dictionary, points=points)
    np.testing.assert_allclose(
        square.closure_residual, abs(square(points) - lie).max(0), atol=1e-12
    )
    assert square.closure_residual.max() > 0.1
    closed = exact_generator(VAN_DER_POL, dictionary, image="closed")
    np.testing.assert_allclose(closed(points), lie, atol=1e-12)


def test_boxes_and_points_in_the_order_of_the_states():
    assert box_of("y=0:pi, x=-1:1/2", ["x", "y"]).tolist() == [[-1, 0.5], [0, np.pi]]
    assert point_of({"y": 2}, ["x", "y"], np.array([5.0, 6.0])).tolist() == [5, 2]
    for domain, words in [
        ("x=0:1", "nothing of y"),
        ("x=1:0,y=0:1", "low < high"),
        ("X=0:1", "'x'"),
    ]:
        with pytest.raises(InputError, match=words):
            box_of(domain, ["x", "y"])


def test_inputs_free_parameters_and_outputs():
    plant = System.parse(
        "x' = v; v' = -k*x - c*v + u", {"k": 4, "c": None}, inputs="u", outputs="force = k*x + u"
    )
    assert (plant.inputs, plant.parameters) == (("u",), ("c",))
    assert plant([1, 2, 3, 0.5]).tolist() == [2, -2] and plant.output([1, 2, 3, 0.5]) == [7]
    assert plant.jacobian([1, 2, 3, 0.5]).tolist() == [[0, 1], [-4, -0.5]]
    loop = plant.substitute("u = -c*x").substitute("c = 2")
    assert loop([1, 2]).tolist() == [2, -10] and loop.output([1, 2]) == [2]
    assert eval(repr(plant)) == plant


def test_a_free_input_is_refused_where_it_would_be_ignored():
    plant = System.parse("x' = -x + u", inputs=["u"])
    refusals = {verigen.certify: "no law", verigen.learn: "u free", verigen.simulate: "no signal"}
    for call, words in refusals.items():
        with pytest.raises(InputError, match=words):
            call(plant, domain="x=-1:1")
    with pytest.raises(InputError, match="'x' is no input"):
        plant.substitute("x = 1")
    with pytest.raises(InputError, match="unknown name 'u'"):
        plant.substitute("u = u + 1")
    with pytest.raises(InputError, match="defined twice"):
        System.parse("x' = -x", inputs="x")


def test_a_box_may_be_an_array_as_results_give_it():
    assert box_of(np.array([[-1, 2], [0, 3]]), ("x", "y")).tolist() == [[-1, 2], [0, 3]]
    with pytest.raises(InputError, match="text or a mapping"):
        box_of(np.zeros(3), ("x", "y"))
