"""A function of the states along the recordings, with no model in between."""

from __future__ import annotations

from matplotlib.axes import Axes

from verigen.data import Run, Trajectories
from verigen.evidence import Evidence
from verigen.expressions import Node
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.report.plots import style

_MOST_RUNS = 30
_MOST_POINTS = 3000


def along_runs(evidence: Evidence, data: Trajectories, lyapunov: Node, ax: Axes) -> Axes:
    """Draw V over time, and its rises. With positions alone, the first of them stands in for V."""
    whole = len(evidence.states) == len(data.names)
    function = Program.of([lyapunov], evidence.states)

    def curve(run: Run) -> tuple[Array, Array]:
        shown = run.thinned(_MOST_POINTS)
        return shown.times, (function(shown.values) if whole else shown.values)[:, 0]

    rising = dict.fromkeys(rise.run for rise in evidence.rises)
    numbers = list(rising | dict.fromkeys(range(len(data.runs))))[:_MOST_RUNS]
    name = "recordings" + f" ({_MOST_RUNS} of the runs)" * (len(data.runs) > _MOST_RUNS)
    for number in numbers:
        ax.plot(*curve(data.runs[number]), color=style.ROBUST, lw=0.7, alpha=0.6, label=name)
    for rise in (rise for rise in evidence.rises if rise.run in numbers):
        span = data.runs[rise.run].between(rise.start, rise.stop)
        ax.plot(*curve(span), color=style.FAULT, lw=2.5, label="V rises beyond the noise")
    first = style.titled(data.names[0], data.units.get(data.names[0]))
    style.label(ax, style.titled("time", data.time_unit), "V" if whole else first)
    style.legend(ax)
    return ax
