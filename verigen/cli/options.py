"""Each option of the command line, declared once for all the commands that take it."""

from pathlib import Path
from typing import Annotated, Any

import typer

from verigen.base.options import HELP
from verigen.cli.flags import flag_of


def _option(name: str, value: str, meaning: str) -> Any:
    return typer.Option(*name.split(), metavar=value or None, help=meaning, show_default=False)


def _shared(name: str, value: str = "") -> Any:
    """An option that the Python function has too."""
    return _option(flag_of(name), value, HELP[name])


Files = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="FILE",
        help="Recordings, or a folder of them; - is standard input. A .ode file holds equations.",
        show_default=False,
    ),
]

Ode = Annotated[str | None, _shared("ode", "EQS")]
Param = Annotated[list[str] | None, _shared("param", "NAME=VALUE")]
Domain = Annotated[str | None, _shared("domain", "BOX")]

Time = Annotated[str | None, _shared("time", "COL")]
States = Annotated[str | None, _shared("states", "A,B")]
Inputs = Annotated[str | None, _shared("inputs", "U,W")]
Run = Annotated[str | None, _shared("run", "COL")]
Dt = Annotated[float | None, _shared("dt", "H")]
From = Annotated[float | None, _shared("from_", "T")]
To = Annotated[float | None, _shared("to", "T")]
Decimal = Annotated[str | None, _shared("decimal", ".|,")]
Sheet = Annotated[str | None, _shared("sheet", "NAME")]
Order = Annotated[int, _shared("order", "1|2")]

Degree = Annotated[str | None, _shared("degree", "D|D,D")]
Terms = Annotated[str | None, _shared("terms", "EXPRS")]
Dense = Annotated[bool, _shared("dense")]
Method = Annotated[str | None, _shared("method", "NAME")]
Refine = Annotated[bool | None, _option("--refine/--no-refine", "", HELP["refine"])]
Lambda = Annotated[float | None, _shared("lambda_", "RATE")]
Tau = Annotated[float | None, _shared("tau", "T")]
Hold = Annotated[str | None, _shared("hold", "zero|linear")]
Delay = Annotated[str | None, _shared("delay", "NAME=T")]
Hidden = Annotated[str | None, _shared("hidden", "N|auto")]
Unknown = Annotated[list[str] | None, _shared("unknown", "NAME=GUESS")]
Measured = Annotated[str | None, _shared("outputs", "EQS")]
Grid = Annotated[int | None, _shared("grid", "N")]

ReverseTime = Annotated[bool, _shared("reverse_time")]
At = Annotated[str | None, _shared("at", "POINT")]
Claim = Annotated[str | None, _shared("claim", "NAME")]
Decay = Annotated[float | None, _shared("decay", "RATE")]
Disturbance = Annotated[list[str] | None, _shared("disturbance", "NAME=LOW:HIGH")]
Control = Annotated[list[str] | None, _shared("control", "NAME=LAW")]
ParamOrRange = Annotated[
    list[str] | None,
    _option(
        "--param", "NAME=VALUE", HELP["param"] + ' With "k=0.5:2", for every value in a range.'
    ),
]
All = Annotated[bool, _shared("all")]
Lyapunov = Annotated[str | None, _shared("lyapunov", "EXPR")]
Level = Annotated[str | None, _shared("level", "C")]
Fit = Annotated[str, _shared("fit", "NAME")]
Generator = Annotated[str | None, _shared("generator", "NAME")]
LyapunovDegree = Annotated[int | None, _shared("lyapunov_degree", "D")]
Avoid = Annotated[list[str] | None, _shared("avoid", "SET")]
Shape = Annotated[str | None, _shared("shape", "EXPR")]
Confidence = Annotated[float, _shared("confidence", "P")]
Budget = Annotated[float | None, _shared("budget", "SECONDS")]
TrustModel = Annotated[bool, _shared("trust_model")]
Scheduler = Annotated[str | None, _shared("scheduler", "ADDRESS")]

Limit = Annotated[list[str] | None, _shared("limit", "NAME=LOW:HIGH")]
SetPoint = Annotated[
    str | None, _option("--at", "POINT", 'The set point, as "a=pi"; a state left out is free.')
]
OtherControl = Annotated[
    list[str] | None,
    _option("--control", "NAME=LAW", "A law for an input that is not to be designed."),
]

Runs = Annotated[int | None, _shared("runs", "N")]
Start = Annotated[str | None, _shared("start", "POINT")]
Duration = Annotated[float | None, _shared("duration", "T")]
Rate = Annotated[float | None, _shared("rate", "HZ")]
Noise = Annotated[float, _shared("noise", "SD")]
Seed = Annotated[int, _shared("seed", "N")]
Signal = Annotated[list[str] | None, _shared("signal", "NAME=SIGNAL")]
Driven = Annotated[
    str | None, _option("--inputs", "U,W", "The inputs of equations; by default those of --signal.")
]
GivenHold = Annotated[
    str | None,
    _option("--hold", "zero|linear", "Between samples an input is held (the default) or a line."),
]
GivenDelay = Annotated[
    str | None, _option("--delay", "NAME=T", 'The time after which an input acts, as "u=0.2".')
]
Recorded = Annotated[
    str | None, _option("--outputs", "EQS", 'Write these and not the states, as "y = x + 2*z".')
]

Accuracy = Annotated[float | None, _shared("accuracy", "SHARE")]

SaveModel = Annotated[Path | None, _option("-o --output", "FILE", "Save the model.")]
SaveProof = Annotated[Path | None, _option("-o --output", "FILE", "Save the certificate.")]
SaveRuns = Annotated[Path | None, _option("-o --output", "FILE", "Write the CSV to this file.")]
Folder = Annotated[Path, _option("-o --output", "FOLDER", "By default verigen-demo.")]
Report = Annotated[Path | None, _option("--report", "FILE.html", "Write a report in one page.")]
Plot = Annotated[Path | None, _option("--plot", "FILE", "Save the main plot: .png, .svg or .pdf.")]
Pairs = Annotated[
    list[str] | None,
    _option("--pairs", "A,B", "Two states whose plane the plot and the report show; repeatable."),
]
Export = Annotated[
    list[Path] | None,
    _option(
        "--export", "FILE", "Write the equations and any law as .tex, .py, .m or .c; repeatable."
    ),
]
Json = Annotated[bool, _option("--json", "", "Print one JSON object instead of text.")]
