"""One step for one condition, put to both checkers."""

from verigen import second_checker as second
from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.arithmetic.ranges import fraction
from verigen.checker.claims import NotShown
from verigen.checker.format.steps import step_json
from verigen.checker.verdict import _show


def fault_of(condition, step):
    """Why the step fails, or "". Where all is polynomial, the second checker must agree."""
    try:
        _show(condition, step)
        found = ""
    except NotShown as gap:
        found = str(gap)
    assert _second_opinion(condition, step) in (None, not found), found
    return found


def _second_opinion(condition, step):
    groups = [condition.goal], condition.side_conditions, condition.uncertainties
    if not all(isinstance(part, Polynomial) for group in groups for part in group):
        return None
    (goal,), sides, pushes = (list(map(_poly, group)) for group in groups)
    box, reader = [list(map(fraction, side)) for side in condition.box], second.Reader()
    exempt = len(condition.states) * condition.punctured
    theirs = second.Condition("", box, goal, sides, pushes, condition.norm == 1, exempt)
    try:
        read = second.read_step(step_json(step), len(box), reader)
        return second.shows(theirs, read) if reader.polynomial else None
    except (ValueError, second.NotProved):
        return False


def _poly(polynomial):
    return second.Poly(
        (tuple(i for i, power in enumerate(powers) for _ in range(power)), fraction(weight))
        for powers, weight in polynomial.terms()
    )
