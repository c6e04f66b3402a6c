"""What each option means, written once for Python's `help()` and the command line's `--help`."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Group = TypeVar("Group")

HELP = {
    # Equations
    "ode": "Equations, as \"x' = -y; y' = x - y\".",
    "param": 'Values for the named constants in equations, as "k=4".',
    "domain": 'The box, as "x=-2:2,y=-3:3"; by default, where the data went.',
    # Reading
    "t": "The times of an array, or a list of them; or the step.",
    "sources": 'Files, folders of files, or "-" for standard input.',
    "time": "The time column, by name or number from 1; by default it is recognised.",
    "states": "The columns that are states; by default, all the other numeric ones.",
    "inputs": 'The columns that were applied to the system, as "u,w"; or such names in equations.',
    "run": "The column that tells runs apart; by default it is recognised.",
    "dt": "The step, for a file with no time column.",
    "from_": "Use each run's samples from this time on.",
    "to": "Use each run's samples up to this time.",
    "decimal": "The decimal mark, if it is in doubt.",
    "sheet": "The sheet to read, in a workbook whose sheets differ.",
    # Learning
    "order": "With 2, the columns are positions, and their rates are states too.",
    "degree": "Use only monomials, of this total degree or of one degree for each state.",
    "terms": 'Further terms, as "sin(x), y*abs(y)".',
    "dense": "Keep every term.",
    "method": "The estimator of L: resolvent, yosida, logarithm or finite-difference. When "
    "equations are learned, naming one turns refinement off.",
    "refine": "Fit the terms to the trajectories too.",
    "lambda_": "The resolvent's parameter, as a rate; by default it suits the data.",
    "tau": "The resolvent's window, or the step of the other estimators.",
    "hold": "Between samples an input is held (zero) or is a line (linear); by default the fit "
    "decides.",
    "delay": 'The time after which an input acts, as "u=0.2"; by default it is fitted.',
    "hidden": "Add this many unmeasured states, or with auto as many as the data show.",
    "unknown": 'The constants of the equations to fit, with guesses, as "k=1,c=0.5".',
    "outputs": 'What the columns measure if not states of the equations, as "y = x + 2*z".',
    "grid": "Simulate the equations from this many starts a side.",
    # Certifying
    "at": 'Take the equilibrium nearest to this point, as "x=3,y=3".',
    "claim": "What is asked: asymptotically-stable (the default), stable, unstable, "
    "globally-asymptotically-stable or ultimately-bounded.",
    "decay": "Prove exponential decay at this rate, with its overshoot.",
    "disturbance": "An input, or a name in the equations or a law, for any signal in a range, as "
    '"d=-0.1:0.1". The claim is then an ultimate bound.',
    "control": 'A law for an input, as "u = sat(-x - v, -1, 1)". The verdict is then about the '
    "closed loop.",
    "all": "Certify every equilibrium in the box that may be stable.",
    "reverse_time": "Certify x' = -f(x).",
    "lyapunov": "Your own Lyapunov function V.",
    "level": "The region is V <= level; by default the largest is found.",
    "fit": "How V is fitted: largest (the default), equation or zubov.",
    "lyapunov_degree": "The degree of V.",
    "generator": "Which learned L constrains V: lifted (the default) or direct.",
    "avoid": 'A set that the region must not meet, as "x > 1.5"; there may be several.',
    "shape": 'Make the largest set of a shape, as "x^2 + 4*y^2", within the region as large as '
    "possible, rather than its volume.",
    "confidence": "The confidence of every statistical statement; 0.99 by default.",
    "budget": "Stop searching after this many seconds, and give the best proof so far.",
    "trust_model": "Certify a learned model although its fit is poor, its record is clipped or "
    "says too little, or its loop has a delay.",
    "accuracy": "The calibration error allowed for, as a share such as 0.01.",
    "scheduler": "The address of a Dask cluster, over which the work is spread.",
    # Designing
    "limit": 'The range that an input must keep to, as "u=-2:2". By default it is unlimited in '
    "equations, and keeps to its recorded range in a model.",
    # Simulating
    "runs": "How many runs; by default 10 from random starts, or else one.",
    "start": 'Start from a point such as "x=1,y=0", and not at random.',
    "duration": "The length of each run; 10 by default.",
    "rate": "Samples in a unit of time; 20 by default.",
    "noise": "The standard deviation of the noise on each reading; 0 by default.",
    "seed": "The seed of the starts, the signals and the noise; 0 by default.",
    "signal": 'What an input does, as "u = steps(-1, 1, 4)"; or a file of inputs. Repeatable.',
}


def documented(function: Function) -> Function:
    """Complete a docstring's "Args:" with the usual meaning of each option that it leaves out."""
    if not (text := inspect.getdoc(function)):  # python -OO
        return function
    before, _, rest = text.partition("\n\nArgs:\n")
    own, _, after = rest.partition("\n\n")
    lines = own.splitlines()
    for name in inspect.signature(function).parameters:
        if not any(line.startswith(f"    {name}:") for line in lines):
            lines += textwrap.wrap(f"    {name}: {HELP[name]}", 96, subsequent_indent=" " * 8)
    function.__doc__ = "\n".join([before, "", "Args:", *lines, "", after]).rstrip()
    return function


def unpacked(group: type[Group], arguments: Mapping[str, Any]) -> Group:
    """Return a frozen group of options, from those of a call's arguments that it has fields for."""
    names = (field.name for field in fields(group))  # type: ignore[arg-type]
    return group(**{name: arguments[name] for name in names if name in arguments})
