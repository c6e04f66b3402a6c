"""Each option of the command line, declared once for all the commands that take it."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(name: str, value: str, meaning: str) -> Any:
    return typer.Option(*name.split(), metavar=value or None, help=meaning, show_default=False)


Files = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="FILE",
        help="Recordings, or a folder of them; - is standard input.",
        show_default=False,
    ),
]

Ode = Annotated[str | None, _option("--ode", "EQS", "Equations, as \"x' = -y; y' = x - y\".")]
Param = Annotated[
    list[str] | None, _option("--param", "NAME=VALUE", "A parameter of --ode; repeatable.")
]
Domain = Annotated[
    str | None, _option("--domain", "BOX", 'As "x=-2:2,y=-3:3"; by default, where the data went.')
]

Time = Annotated[str | None, _option("--time", "COL", "The time column, by name or number from 1.")]
States = Annotated[str | None, _option("--states", "A,B", "The columns that are states.")]
Run = Annotated[str | None, _option("--run", "COL", "The column that tells runs apart.")]
Dt = Annotated[float | None, _option("--dt", "H", "The step, for a file with no time column.")]
From = Annotated[float | None, _option("--from", "T", "Use the samples from this time on.")]
To = Annotated[float | None, _option("--to", "T", "Use the samples up to this time.")]
Decimal = Annotated[str | None, _option("--decimal", ".|,", "The decimal mark, if it is in doubt.")]
Sheet = Annotated[str | None, _option("--sheet", "NAME", "The sheet of a workbook.")]
Order = Annotated[int, _option("--order", "1|2", "With 2, the columns are positions alone.")]

Degree = Annotated[
    str | None, _option("--degree", "D|D,D", "Only monomials, of this total degree or one a state.")
]
Terms = Annotated[str | None, _option("--terms", "EXPRS", 'Further terms, as "sin(x), y*abs(y)".')]
Dense = Annotated[bool, _option("--dense", "", "Keep every term.")]
Method = Annotated[
    str | None,
    _option(
        "--method",
        "NAME",
        "resolvent, yosida, logarithm or finite-difference. Naming one turns refinement off.",
    ),
]
Refine = Annotated[
    bool | None, _option("--refine/--no-refine", "", "Fit the terms to the trajectories too.")
]
Lambda = Annotated[float | None, _option("--lambda", "RATE", "The resolvent's parameter.")]
Tau = Annotated[float | None, _option("--tau", "T", "The window, or a baseline's step.")]
Grid = Annotated[int | None, _option("--grid", "N", "Simulate --ode from N starts a side.")]

ReverseTime = Annotated[bool, _option("--reverse-time", "", "Certify x' = -f(x).")]
At = Annotated[str | None, _option("--at", "POINT", 'The equilibrium nearest to, say, "x=3,y=3".')]
All = Annotated[bool, _option("--all", "", "Certify every stable equilibrium in the box.")]
Lyapunov = Annotated[str | None, _option("--lyapunov", "EXPR", "Your own V.")]
Level = Annotated[str | None, _option("--level", "C", "The region is V <= C.")]
Fit = Annotated[
    str, _option("--fit", "NAME", "How V is fitted: largest (default), equation, zubov.")
]
LyapunovDegree = Annotated[int | None, _option("--lyapunov-degree", "D", "The degree of V.")]
Avoid = Annotated[
    list[str] | None, _option("--avoid", "SET", 'A set to stay out of, as "x > 1.5"; repeatable.')
]
Confidence = Annotated[
    float, _option("--confidence", "P", "Of every statistical statement; 0.99 by default.")
]
Budget = Annotated[
    float | None, _option("--budget", "SECONDS", "Stop searching, and give the best proof so far.")
]
TrustModel = Annotated[
    bool, _option("--trust-model", "", "Certify although the fit is poor or the record is clipped.")
]
Scheduler = Annotated[
    str | None, _option("--scheduler", "ADDRESS", "Spread the work over a Dask cluster.")
]

Runs = Annotated[int, _option("--runs", "N", "How many runs, from random starts; 10 by default.")]
Start = Annotated[str | None, _option("--start", "POINT", 'One run instead, from "x=1,y=0".')]
Duration = Annotated[float, _option("--duration", "T", "Of each run; 10 by default.")]
Rate = Annotated[float, _option("--rate", "HZ", "Samples in a unit of time; 20 by default.")]
Noise = Annotated[float, _option("--noise", "SD", "Of the readings; 0 by default.")]
Seed = Annotated[int, _option("--seed", "N", "Of the starts and the noise; 0 by default.")]

Accuracy = Annotated[
    float | None, _option("--accuracy", "SHARE", "The calibration error allowed, such as 0.01.")
]

SaveModel = Annotated[Path | None, _option("-o --output", "FILE", "Save the model.")]
SaveProof = Annotated[Path | None, _option("-o --output", "FILE", "Save the certificate.")]
SaveRuns = Annotated[Path | None, _option("-o --output", "FILE", "Write the CSV to this file.")]
Folder = Annotated[Path, _option("-o --output", "FOLDER", "By default verigen-demo.")]
Report = Annotated[Path | None, _option("--report", "FILE.html", "Write a report in one page.")]
Plot = Annotated[Path | None, _option("--plot", "FILE", "Save the main plot: .png, .svg or .pdf.")]
Export = Annotated[
    list[Path] | None,
    _option("--export", "FILE", "Write the equations as .tex, .py or .m; repeatable."),
]
Json = Annotated[bool, _option("--json", "", "Print one JSON object instead of text.")]
