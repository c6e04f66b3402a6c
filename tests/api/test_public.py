"""The public API. A change to these lists breaks somebody's script."""

import doctest
import inspect
import re
from importlib import import_module

import pytest
import sympy as sp
import typer

import verigen
from verigen.cli import app

READING = "time states run dt from_ to decimal sheet"
LEARNING = "order degree terms dense method refine lambda_ tau"
DRIVEN = "inputs hold delay hidden unknown outputs"
FUNCTIONS = {
    "as_system": "subject states param inputs",
    "certify": "subject t ode param domain at all reverse_time lyapunov level fit lyapunov_degree "
    f"avoid confidence budget {READING} {LEARNING} scheduler trust_model generator "
    f"claim decay disturbance shape pairs keep_on_interrupt {DRIVEN} control",
    "check": "certificate",
    "demo": "name output",
    "design": "subject t ode param limit domain at reverse_time lyapunov level fit lyapunov_degree "
    f"avoid confidence budget {READING} {LEARNING} scheduler trust_model generator "
    f"claim decay disturbance shape pairs keep_on_interrupt {DRIVEN} control",
    "exact_generator": "system dictionary image domain points",
    "fit_lyapunov": "generator domain fit at",
    "learn_generator": "subject dictionary image method lambda_ tau t param domain grid "
    "inputs hold delay",
    "inspect": f"sources {READING} inputs",
    "learn": f"subject t ode param domain {READING} {LEARNING} grid scheduler {DRIVEN}",
    "read": f"sources {READING} inputs",
    "simulate": "subject ode param domain runs start duration rate noise seed "
    "inputs signal hold delay outputs",
    "to_control": "subject at pade law",
    "to_pysindy": "subject pade",
    "weigh_evidence": f"subject t lyapunov level param domain at confidence accuracy "
    f"{READING} order",
    "write_csv": "trajectories path",
}
ANSWER = "summary to_json to_latex to_python to_matlab to_c export plot save_plot save_report"
CLASSES = {
    "Dictionary": "states functions monomials gaussians",
    "Generator": "dictionary matrix image closure_residual eigenvalues eigenfunctions residuals "
    "inputs",
    "InputError": "",
    "LimitError": "",
    "Model": "states equations terms covariance generator validation warnings explains comparison "
    f"inputs hold delays outputs parameters initial_states modes "
    f"process_noise simulate save load {ANSWER}",
    "Result": "verdict reason system model equilibrium equilibria response region certificate "
    f"counterexample robust margin evidence warnings results equilibrium_box support "
    f"lyapunov_fit claim property accepted decay family parameters disturbances band_box short "
    f"control design working lyapunov pairs with_pairs {ANSWER}",
    "System": "states equations parse from_sympy jacobian reversed "
    "inputs parameters outputs output substitute",
    "Trajectories": "names inputs runs columns units time_unit",
}


def test_the_names():
    assert verigen.__all__ == sorted([*FUNCTIONS, *CLASSES, "plots"])
    assert (
        " ".join(verigen.plots.__all__)
        == "evidence fit lie_derivative lyapunov portrait reach response spectrum"
    )
    with pytest.raises(AttributeError, match="Did you mean 'certify'"):
        verigen.certfy  # noqa: B018


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_arguments(name):
    function = getattr(verigen, name)
    assert list(inspect.signature(function).parameters) == FUNCTIONS[name].split()
    for argument in FUNCTIONS[name].split():
        assert re.search(rf"^ +\*?{argument}: \S", function.__doc__, re.MULTILINE), argument


@pytest.mark.parametrize("name", CLASSES)
def test_the_attributes(name):
    kind = getattr(verigen, name)
    assert set(CLASSES[name].split()) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}


@pytest.mark.parametrize(
    "command", ["certify", "design", "learn", "evidence", "inspect", "simulate"]
)
def test_an_option_has_the_same_name_and_default_in_python(command):
    function = getattr(verigen, "weigh_evidence" if command == "evidence" else command)
    keywords = {name.rstrip("_"): p for name, p in inspect.signature(function).parameters.items()}
    for option in typer.main.get_command(app).commands[command].params:
        name = option.opts[-1].removeprefix("--").replace("-", "_")
        if option.opts[-1].startswith("--") and name not in [
            "output",
            "report",
            "plot",
            "export",
            "json",
        ]:
            assert keywords[name].default in (option.default, inspect.Parameter.empty), name


@pytest.mark.parametrize(
    "module",
    [
        "",
        ".api.stages",
        ".cli.flags",
        ".report.pairs",
        ".koopman.dictionary",
        ".systems.system",
        ".api.certifying",
        ".api.designing",
        ".api.learning",
        ".api.simulating",
        ".numerics.signals",
        ".interop.conversion",
    ],
)
def test_the_examples_in_the_docstrings(module):
    failed, tried = doctest.testmod(import_module(f"verigen{module}"))
    assert tried and not failed


def test_the_recorded_call_reproduces_the_result():
    x = sp.Symbol("x")
    result = verigen.certify(lambda t, x: -x, states="x", domain={"x": (-1, 1)}, lyapunov=x**2)
    assert eval(result.command).to_json() == result.to_json()


def test_a_check_displays_its_claims_and_refuses_what_is_no_certificate():
    result = verigen.certify("x' = -x", domain="x=-1:1", lyapunov="x^2", level=0.5)
    assert "V ≤ 0.5" in repr(verigen.check(result.certificate))
    with pytest.raises(verigen.InputError, match="proved result"):
        verigen.check(None)
