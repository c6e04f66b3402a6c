"""The report: one page that holds everything it shows."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined

from verigen.base.notices import Notice
from verigen.certification.result import Result
from verigen.identification.models.model import Model
from verigen.report import solution
from verigen.report.notation import MATHML
from verigen.report.operating_point import OperatingPoint, usual_inputs
from verigen.report.pairs import Pair
from verigen.report.plots import bode, figures
from verigen.report.plots import learned as model_plots
from verigen.report.plots.responses import Responses
from verigen.report.plots.state_space import contents, functions, space
from verigen.report.plots.state_space.scene import Scene, View
from verigen.report.text import certified, facts, learned, numbers, plant, reach, statements
from verigen.report.text.statements import Statement
from verigen.report.text.working import theorems
from verigen.report.typesetting import Equation, Typesetter

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    address: str
    caption: str
    wide: bool


@dataclass(frozen=True)
class Download:
    name: str
    address: str


@dataclass(frozen=True)
class Page:
    """All that the template shows. The first picture is the main one."""

    status: str
    headline: str
    pictures: Sequence[Picture]
    origin: str
    equations: Sequence[Equation]
    facts: Mapping[str, str]
    warnings: Sequence[Notice]
    sources: Sequence[tuple[str, str]]
    command: str
    runners_up: Sequence[str] = ()
    statements: Sequence[Statement] = ()
    functions: Sequence[tuple[str, Sequence[Equation]]] = ()
    certificates: Sequence[Download] = ()
    reaches: Sequence[tuple[str, Sequence[reach.Row]]] = ()
    tables: Mapping[str, plant.Table] = field(default_factory=dict)

    def html(self) -> str:
        environment = Environment(
            loader=PackageLoader("verigen.report"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        template = environment.get_template("page.html")
        return template.render(page=self, version=version("verigen"), reach=reach)


def of_model(model: Model, comparison: learned.Comparison | None, command: str) -> Page:
    pictures = _model_pictures(model)
    flow = figures.single(partial(space.portrait, View.of(contents.of_model(model), None)))
    held = numbers.point(model.inputs, usual_inputs(model), model.units)
    caption = f"The flow of the learned equations{f', with {held}' * bool(held)}."
    pictures.insert(len(pictures) - 1, _picture(flow, caption))
    fitted = "constant" if plant.is_given(model) else "weight"
    return Page(
        status="learned" if model.explains else "unknown",
        headline=learned.headline(model),
        pictures=pictures,
        origin=f"Equations, {learned.origin(model)}. Each {fitted} has its standard error.",
        equations=Typesetter(MATHML, digits=6).equations(model),
        facts=learned.meanings(model) | plant.facts(model) | learned.quality(model, comparison),
        warnings=model.warnings,
        sources=model.sources,
        command=command,
        runners_up=learned.runners_up(model),
        tables={} if plant.is_given(model) else plant.tables(model),  # constants are typeset
    )


def of_results(results: Sequence[Result], command: str, pairs: Sequence[Pair] = ()) -> Page:
    first, several = results[0], len(results) > 1
    model = certified.oriented_model(first)
    entries = {} if several else facts.of(first)
    entries |= {"Other equilibria": facts.other_equilibria(results)}
    if "V'" not in entries:  # V has a section of its own
        entries.pop("V", None)
    if model:
        entries = learned.meanings(model) | entries | learned.quality(model)
    errors = " Each weight has its standard error; the verdict is about every digit."
    proofs = [result.certificate for result in results if result.equilibrium]
    return Page(
        status=first.verdict,
        headline=statements.headline(results),
        pictures=_result_pictures(results, pairs),
        origin=f"{statements.origin(first)}.{errors if model else ' They are taken as written.'}",
        equations=Typesetter(MATHML, digits=6 if model else None).equations(
            model or certified.shown_system(first)
        ),
        facts={name: text for name, text in entries.items() if text},
        warnings=statements.warnings(results),
        sources=model.sources if model else (),
        command=command,
        runners_up=learned.runners_up(model) if model else (),
        statements=[each for result in results for each in _statements(result, several)],
        functions=() if several else solution.functions(first, Typesetter(MATHML, digits=4)),
        certificates=[
            Download(
                f"proof{f'-{i}' * several}.json",
                _address(proof.text().encode(), "application/json"),
            )
            for i, proof in enumerate(proofs, 1)
            if proof
        ],
        reaches=[(_around(r) * several, rows) for r in results if (rows := reach.rows(r))],
    )


def _around(result: Result) -> str:
    return f"The equilibrium is {facts.of(result)['Equilibrium']}."


def _statements(result: Result, several: bool) -> list[Statement]:
    found = statements.of(result)
    if result.verdict != "proved":
        found.insert(0, statements.failure(result))
    if working := theorems.for_result(result):
        steps = list(map(str, working[1].conditions))
        basis = "Each of these was checked in exact arithmetic, or follows from those that were."
        found.insert(1, Statement("Working", "proved", f"{working[0]}:", basis, steps))
    if not several or result.equilibrium is None:
        return found
    details = [f"{name}: {text}" for name, text in facts.of(result).items() if name != "V"]
    return [replace(found[0], details=details), *found[1:]]


def _main_caption(scene: Scene) -> str:
    caption = "The flow of the equations."
    if scene.proved and len(scene.box) > 2:
        caption = (
            "The region, two states at a time. Every start in a dark green slice settles, if the "
            "other states are those of the slice. A pale projection is the region's shadow: a "
            "start there is in the region only for some values of the other states. The "
            "outlines and the reach are estimates."
        )
    elif scene.proved:
        caption += " Under them, every start in the green region settles."
    caption += " The dash-dotted outline is what plain LQR proves." * bool(scene.baseline)
    return caption + " The recordings say nothing of the hatched part." * bool(scene.unseen)


def _result_pictures(results: Sequence[Result], pairs: Sequence[Pair]) -> list[Picture]:
    first, scene = results[0], contents.of_results(results, pairs)
    pictures = [_picture(figures.portrait(scene), _main_caption(scene))]
    if len(results) == 1 and (runs := Responses.of(first)):
        caption = "Simulated responses of the loop, from starts near the edge of its region."
        pictures.append(_picture(figures.responses(runs), caption))
    view = View.of(scene, None)
    if scene.lyapunov is not None and len(results) == 1:
        for draw, caption in (
            (functions.lyapunov, "V. The region is where it is at most its level."),
            (functions.lie_derivative, "V's rate along the flow, which must be negative there."),
        ):
            pictures.append(_picture(figures.single(partial(draw, view)), caption))
    if first.evidence:
        draw = partial(space.portrait, View.of(contents.of_evidence(first, pairs), None))
        caption = "The evidence. Where the recordings did not go, the model extrapolates."
        pictures.append(_picture(figures.single(draw), caption))
    return pictures + (_model_pictures(first.model)[::-1] if first.model else [])


def _model_pictures(model: Model) -> list[Picture]:
    """The fit, any forecast and frequency response, and last the spectrum."""
    pictures = []
    if model.data is not None:
        first = "output" if model.system.outputs else "state"
        caption = f"The equations against the data; the residual is that of the first {first}."
        caption += " Below it is what was applied." * bool(model.inputs)
        pictures.append(_picture(figures.fit(model), caption))
    if model.inputs and (span := model_plots.forecast_span(model)):
        caption = (
            "A free run over held-out data, by a fit made without them. Its start is fitted to "
            "the first quarter, and from there it follows the inputs alone."
        )
        pictures.append(_picture(figures.forecast(model, *span), caption))
    if model.inputs:
        point = OperatingPoint.of(model)
        pictures.append(_picture(figures.frequency_response(point), bode.caption(point)))
    spectrum = figures.single(partial(model_plots.spectrum, model))
    drift = "₀, with each input at 0" * bool(model.inputs)
    return [*pictures, _picture(spectrum, f"The spectrum of the generator L{drift}.")]


def _picture(figure: Figure, caption: str) -> Picture:
    address = _address(figures.encoded(figure), "image/png")
    return Picture(address, caption, wide=figure.get_figwidth() > 7)


def _address(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{b64encode(content).decode()}"
