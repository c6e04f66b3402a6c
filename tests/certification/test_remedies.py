"""An unknown verdict ends in a step that is allowed, and taking that step proves the claim."""

import pytest

import verigen

GLOBAL = "globally-asymptotically-stable"
CENTRE, SQUARE = "x' = y; y' = -x", "x=-1:1,y=-1:1"


@pytest.mark.parametrize(
    ("ode", "options", "ending", "step"),
    [
        (CENTRE, {"domain": SQUARE}, "with --claim stable.", {"claim": "stable"}),
        (
            CENTRE,
            {"domain": SQUARE, "decay": 1},
            "--claim stable in place of --decay.",
            {"claim": "stable", "decay": None},
        ),
        (
            "x' = 0.5 - x^3",
            {"domain": "x=0:2", "decay": 3},
            "Lower --decay below 1.89.",
            {"decay": 1.5},
        ),
        (
            "x' = -x",
            {"domain": "x=-1:1", "avoid": "x < 0.5"},
            "change --avoid, or choose another equilibrium with --at.",
            {"avoid": "x > 0.5"},
        ),
        (
            "x' = -x + d",
            {"domain": "x=-3:3", "disturbance": "d=-1:1", "lyapunov": "x^2", "level": 0.5},
            "leave out --level.",
            {"level": None},
        ),
        (
            "x' = k*x",
            {"param": "k=-1:2", "claim": "unstable"},
            "or give that one value.",
            {"param": "k=0.5"},
        ),
        (
            "x' = -k*x^3 + x^5",
            {"param": "k=1:2", "domain": "x=-2:2", "lyapunov_degree": 4},
            "drop --lyapunov-degree, so that energies and other short V are tried.",
            {"lyapunov_degree": None},
        ),
        (
            "x' = -x; y' = -y",
            {"lyapunov": "x^2/(1 + x^2) + y^2", "claim": GLOBAL},
            "leave out --lyapunov to have one found.",
            {"lyapunov": None},
        ),
        (
            "x' = k + x - x^3",
            {"param": "k=-1:3", "domain": "x=-6:6"},
            "Narrow the range in --param, or move the equilibrium to the origin by a change of "
            "variables.",
            {"param": "k=0.9:1.1"},
        ),
    ],
)
def test_the_suggested_step_gives_a_proof(ode, options, ending, step):
    first = verigen.certify(ode, **options)
    assert first.verdict == "unknown" and first.reason.endswith(ending)
    assert verigen.certify(ode, **options | step).verdict == "proved"


def test_a_v_that_fails_at_every_level_is_left_out_together_with_its_level():
    ode = "x' = y; y' = -x - y"
    first = verigen.certify(ode, domain=SQUARE, lyapunov="x^2 + 10*y^2", level=0.5)
    assert first.verdict == "refuted"
    assert first.reason.endswith("leave out --lyapunov and --level to have one fitted.")
    assert verigen.certify(ode, domain=SQUARE, lyapunov_degree=2).verdict == "proved"
