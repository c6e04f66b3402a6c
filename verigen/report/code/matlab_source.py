"""Equations and regions as a MATLAB script."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from verigen.expressions import Node, to_text
from verigen.report.code.common import input_delays, rewritten
from verigen.report.text.plant import HOLD_WORDS
from verigen.systems import System

if TYPE_CHECKING:
    from verigen.lyapunov import Region

_DRIVE = """\
% The inputs that act at time t, from samples with a row for each of the times.
% Each is {words}.
delays = [{delays}];
acting = @(t, times, samples) arrayfun(@(k) interp1(times, samples(:, k), ...
    min(max(t - delays(k), times(1)), times(end)), '{method}'), (1:numel(delays))');
% [t, x] = ode45(@(t, x) f(t, x, acting(t, times, samples)), times, x0, ...
%                odeset('MaxStep', min(diff(times))));"""


def matlab(
    system: System,
    region: Region | None = None,
    hold: str = "zero",
    delays: Mapping[str, float] | None = None,
    laws: Mapping[str, Node] | None = None,
) -> str:
    """A script that defines `f(t, x)` for ode45, and for a region `V` and `inside`.

    Outputs add `h(x)`. With inputs, `f` and `h` take `u` last, and `acting` applies the inputs'
    `hold` and `delays`. The `laws` of a closed loop add `control(x)`.
    """
    places = {state: f"x({i})" for i, state in enumerate(system.states, 1)}
    places |= {name: f"u({i})" for i, name in enumerate(system.inputs, 1)}
    lines = [f"% {place} is {name}" for name, place in places.items()]
    given = "x, u" if system.inputs else "x"

    def function(head: str, nodes: Iterable[Node]) -> str:
        # The brackets keep MATLAB from reading "a -b" as two elements.
        rows = (f"({_expression(node, places)})" for node in nodes)
        return head + f"; ...\n{' ' * len(head)}".join(rows) + "];"

    if laws:
        lines.append(f"% control gives {', '.join(laws)}")
        lines.append(function("control = @(x) [", laws.values()))
    lines.append(function(f"f = @(t, {given}) [", system.rates))
    if system.outputs:
        lines.append(f"% h gives {', '.join(name for name, _ in system.outputs)}")
        lines.append(function(f"h = @({given}) [", (h for _, h in system.outputs)))
    if system.inputs:
        late = ", ".join(map(repr, input_delays(system, delays)))
        method = "previous" if hold == "zero" else "linear"
        lines.append(_DRIVE.format(words=HOLD_WORDS[hold], delays=late, method=method))
    if region is not None:
        low, high = ("; ".join(map(repr, ends)) for ends in region.box.T.tolist())
        lines += [
            f"V = @(x) {_expression(region.lyapunov, places)};",
            f"inside = @(x) all(x(:) >= [{low}] & x(:) <= [{high}]) && V(x) <= {region.level!r};",
        ]
    return "\n".join(lines) + "\n"


def _expression(node: Node, names: Mapping[str, str]) -> str:
    return to_text(rewritten(node, names, {}))
