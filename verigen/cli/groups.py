"""--help, with a command's options grouped by task and the common ones first."""

from typing import Any

from typer.core import TyperCommand

COMMON = "Common options"
GROUPS = {
    COMMON: "--ode --inputs --limit --domain --order --output --report --json",
    "Reading the file": "--time --states --run --dt --from --to --decimal --sheet",
    "What to prove": (
        "--claim --at --all --param --decay --control --disturbance --avoid --shape --reverse-time"
    ),
    "The Lyapunov function": "--lyapunov --level --lyapunov-degree --fit --generator",
    "Choosing the terms": "--degree --terms --dense",
    "Inputs, and what is not measured": "--signal --hold --delay --hidden --unknown --outputs",
    "The runs": "--runs --start --duration --rate --noise --seed",
    "Estimating the generator L": "--method --refine --lambda --tau --grid",
    "Trust": "--confidence --accuracy --trust-model",
    "Pictures and exports": "--plot --pairs --export",
    "Running": "--budget --scheduler --help",
}
"""Each group's flags, in order."""

# What a command cannot do without, or has no better group for, is common too.
_ALSO_COMMON = {
    "design": "--at",
    "learn": "--param",
    "evidence": "--lyapunov --level --param --at",
    "simulate": "--param",
}


class GroupedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {p: p.get_help_record(ctx) for p in self.get_params(ctx)}
        left = {max(p.opts, key=len): record for p, record in records.items() if record}
        sections = {"Arguments": [name for name in left if not name.startswith("-")]}
        sections |= {title: flags.split() for title, flags in GROUPS.items()}
        sections[COMMON] += _ALSO_COMMON.get(self.name or "", "").split()
        for title, names in sections.items():
            if rows := [left.pop(name) for name in names if name in left]:
                with formatter.section(title):
                    formatter.write_dl(rows)
