"""The commands. Each is one call of the Python API, and then prints and saves its answer."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

import verigen
from verigen.cli import help, terminal
from verigen.cli import options as o
from verigen.cli.groups import GroupedCommand
from verigen.cli.outputs import Outputs

if TYPE_CHECKING:
    from verigen import Model, Result

app = typer.Typer(
    help=help.MAIN,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,  # plain help takes half the time
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

_STATUS = {
    **dict.fromkeys(("proved", "supported"), 0),
    **dict.fromkeys(("refuted", "rejected", "contradicted"), 1),
    **dict.fromkeys(("unknown", "inconclusive"), 3),
}
_OWN = "context", "files", "output", "report", "plot", "export", "json"


def _version(wanted: bool) -> None:
    if wanted:
        terminal.answer(f"verigen {verigen.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Holds the options that come before a command."""


@app.command(help=help.CERTIFY, cls=GroupedCommand)
def certify(
    context: typer.Context,
    files: o.Files = None,
    ode: o.Ode = None,
    param: o.ParamOrRange = None,
    domain: o.Domain = None,
    output: o.SaveProof = None,
    report: o.Report = None,
    plot: o.Plot = None,
    pairs: o.Pairs = None,
    export: o.Export = None,
    json: o.Json = False,
    claim: o.Claim = None,
    decay: o.Decay = None,
    control: o.Control = None,
    disturbance: o.Disturbance = None,
    at: o.At = None,
    all: o.All = False,
    lyapunov: o.Lyapunov = None,
    level: o.Level = None,
    avoid: o.Avoid = None,
    shape: o.Shape = None,
    reverse_time: o.ReverseTime = False,
    fit: o.Fit = "largest",
    generator: o.Generator = None,
    lyapunov_degree: o.LyapunovDegree = None,
    confidence: o.Confidence = 0.99,
    budget: o.Budget = None,
    trust_model: o.TrustModel = False,
    time: o.Time = None,
    states: o.States = None,
    inputs: o.Inputs = None,
    run: o.Run = None,
    dt: o.Dt = None,
    from_: o.From = None,
    to: o.To = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    order: o.Order = 1,
    degree: o.Degree = None,
    terms: o.Terms = None,
    dense: o.Dense = False,
    method: o.Method = None,
    refine: o.Refine = None,
    lambda_: o.Lambda = None,
    tau: o.Tau = None,
    hold: o.Hold = None,
    delay: o.Delay = None,
    hidden: o.Hidden = None,
    unknown: o.Unknown = None,
    outputs: o.Measured = None,
    scheduler: o.Scheduler = None,
) -> None:
    _prove(verigen.certify, "Certifying", locals())


@app.command(help=help.DESIGN, cls=GroupedCommand)
def design(
    context: typer.Context,
    files: o.Files = None,
    ode: o.Ode = None,
    inputs: o.Inputs = None,
    limit: o.Limit = None,
    at: o.SetPoint = None,
    param: o.ParamOrRange = None,
    domain: o.Domain = None,
    output: o.SaveProof = None,
    report: o.Report = None,
    plot: o.Plot = None,
    pairs: o.Pairs = None,
    export: o.Export = None,
    json: o.Json = False,
    claim: o.Claim = None,
    decay: o.Decay = None,
    control: o.OtherControl = None,
    disturbance: o.Disturbance = None,
    lyapunov: o.Lyapunov = None,
    level: o.Level = None,
    avoid: o.Avoid = None,
    shape: o.Shape = None,
    reverse_time: o.ReverseTime = False,
    fit: o.Fit = "largest",
    generator: o.Generator = None,
    lyapunov_degree: o.LyapunovDegree = None,
    confidence: o.Confidence = 0.99,
    budget: o.Budget = None,
    trust_model: o.TrustModel = False,
    time: o.Time = None,
    states: o.States = None,
    run: o.Run = None,
    dt: o.Dt = None,
    from_: o.From = None,
    to: o.To = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    order: o.Order = 1,
    degree: o.Degree = None,
    terms: o.Terms = None,
    dense: o.Dense = False,
    method: o.Method = None,
    refine: o.Refine = None,
    lambda_: o.Lambda = None,
    tau: o.Tau = None,
    hold: o.Hold = None,
    delay: o.Delay = None,
    hidden: o.Hidden = None,
    unknown: o.Unknown = None,
    outputs: o.Measured = None,
    scheduler: o.Scheduler = None,
) -> None:
    _prove(verigen.design, "Designing", locals())


@app.command(help=help.CHECK)
def check(
    certificate: Annotated[str, typer.Argument(metavar="CERTIFICATE", show_default=False)],
    json: o.Json = False,
) -> None:
    with terminal.working("Checking"):
        report = verigen.check(certificate)
    terminal.answer(report.to_json() if json else str(report))
    raise typer.Exit(_STATUS[report.verdict])


@app.command(help=help.LEARN, cls=GroupedCommand)
def learn(
    context: typer.Context,
    files: o.Files = None,
    output: o.SaveModel = None,
    report: o.Report = None,
    plot: o.Plot = None,
    export: o.Export = None,
    json: o.Json = False,
    time: o.Time = None,
    states: o.States = None,
    inputs: o.Inputs = None,
    run: o.Run = None,
    dt: o.Dt = None,
    from_: o.From = None,
    to: o.To = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    order: o.Order = 1,
    degree: o.Degree = None,
    terms: o.Terms = None,
    dense: o.Dense = False,
    method: o.Method = None,
    refine: o.Refine = None,
    lambda_: o.Lambda = None,
    tau: o.Tau = None,
    hold: o.Hold = None,
    delay: o.Delay = None,
    hidden: o.Hidden = None,
    unknown: o.Unknown = None,
    outputs: o.Measured = None,
    ode: o.Ode = None,
    param: o.Param = None,
    domain: o.Domain = None,
    grid: o.Grid = None,
    scheduler: o.Scheduler = None,
) -> None:
    settings, saved = _settings(locals()), Outputs(output, report, plot, export or ())
    saved.check(files or ())
    with terminal.working("Learning"):
        model = verigen.learn(files, **settings)
    _finish(model, json, 0 if model.explains else 3, saved, context.obj)


@app.command(help=help.EVIDENCE, cls=GroupedCommand)
def evidence(
    files: o.Files = None,
    lyapunov: o.Lyapunov = None,
    level: o.Level = None,
    param: o.Param = None,
    domain: o.Domain = None,
    at: o.At = None,
    confidence: o.Confidence = 0.99,
    accuracy: o.Accuracy = None,
    time: o.Time = None,
    states: o.States = None,
    run: o.Run = None,
    dt: o.Dt = None,
    from_: o.From = None,
    to: o.To = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    order: o.Order = 1,
    plot: o.Plot = None,
    json: o.Json = False,
) -> None:
    settings = _settings(locals())
    if not files or lyapunov is None:
        raise verigen.InputError('Give recordings and a V, as in: runs.csv --lyapunov "x^2 + y^2".')
    Outputs(plot=plot).check(files)
    with terminal.working("Weighing"):
        found = verigen.weigh_evidence(files, **settings)
    terminal.answer(found.to_json() if json else str(found))
    if plot:
        found.save_plot(plot)
        terminal.tell(f"Wrote {plot}")
    raise typer.Exit(_STATUS[found.finding])


@app.command(help=help.INSPECT)
def inspect(
    files: o.Files = None,
    time: o.Time = None,
    states: o.States = None,
    inputs: o.Inputs = None,
    run: o.Run = None,
    dt: o.Dt = None,
    from_: o.From = None,
    to: o.To = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    json: o.Json = False,
) -> None:
    settings = _settings(locals())
    with terminal.working("Reading"):
        found = verigen.inspect(*files or (), **settings)
    terminal.answer(found.to_json() if json else found.text())


@app.command(help=help.SIMULATE, cls=GroupedCommand)
def simulate(
    model: Annotated[str | None, typer.Argument(metavar="MODEL", show_default=False)] = None,
    ode: o.Ode = None,
    param: o.Param = None,
    domain: o.Domain = None,
    runs: o.Runs = None,
    start: o.Start = None,
    duration: o.Duration = None,
    rate: o.Rate = None,
    noise: o.Noise = 0,
    seed: o.Seed = 0,
    inputs: o.Driven = None,
    signal: o.Signal = None,
    hold: o.GivenHold = None,
    delay: o.GivenDelay = None,
    outputs: o.Recorded = None,
    output: o.SaveRuns = None,
) -> None:
    settings = _settings(locals())
    Outputs(output).check([*filter(None, [model]), *(signal or ())])
    from verigen.data.writing import csv_text, write_csv

    with terminal.working("Simulating"):
        data = verigen.simulate(settings.pop("model"), **settings)
    for notice in data.notices:
        terminal.tell(f"Warning: {notice.message}")
    if output is None:
        terminal.stream(csv_text(data))
    else:
        write_csv(data, output)
        terminal.tell(f"Wrote {output}: {data.samples:,} simulated samples.")


@app.command(help=help.DEMO)
def demo(
    name: Annotated[str, typer.Argument(metavar="NAME", show_default=False)] = "van-der-pol",
    output: o.Folder = Path("verigen-demo"),
    json: o.Json = False,
) -> None:
    with terminal.working("Running the demo"):
        shown = verigen.demo(name, output=output)
    terminal.answer(shown.result.to_json() if json else str(shown))
    raise typer.Exit(_STATUS[shown.result.verdict])


def _prove(function: "Callable[..., Result]", doing: str, arguments: dict[str, Any]) -> NoReturn:
    """Run `certify` or `design`, which give the same kind of answer."""
    context, files, output, report, plot, export, json = map(arguments.__getitem__, _OWN)
    saved = Outputs(output, report, plot, export or ())
    saved.check(files or ())
    if arguments["pairs"] and not (plot or report):
        raise verigen.InputError("--pairs chooses what is drawn, so add --plot or --report.")
    with terminal.searching(doing):
        result = function(files, **_settings(arguments))
    _finish(result, json, _STATUS[result.verdict], saved, context.obj)


def _settings(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's options as the keywords of its function in the API, which has the same names."""
    settings = {name: value for name, value in arguments.items() if name not in _OWN}
    for repeatable in settings.keys() & {"param", "disturbance", "unknown", "limit"}:
        settings[repeatable] = ",".join(settings[repeatable] or ()) or None
    if settings.get("pairs"):
        settings["pairs"] = ";".join(settings["pairs"])
    return settings


def _finish(
    answer: "Model | Result", json: bool, status: int, outputs: Outputs, command: str
) -> NoReturn:
    """Print first, so that a file that cannot be written does not cost the answer too."""
    terminal.answer(answer.to_json() if json else answer.summary())
    outputs.write(answer, command)
    raise typer.Exit(status)
