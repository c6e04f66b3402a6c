"""A result set as mathematics, as one would hand it in."""

from __future__ import annotations

import re
from collections.abc import Iterator

from verigen.certification.result import Result
from verigen.expressions import Name, Node, Number, to_text
from verigen.numerics.symbolic import exact
from verigen.report.notation import LATEX
from verigen.report.text import certified, numbers, working
from verigen.report.text.working import theorems
from verigen.report.text.working.lines import Line
from verigen.report.typesetting import Equation, Typesetter, aligned, rows
from verigen.systems.equilibria import without_rounding

_WIDTH = 72  # characters of a sentence in one row
_MOST_EQUILIBRIA = 8
_SYMBOLS = {
    "V'": "\\dot{V}",
    "W'": "\\dot{W}",
    "x*": "x^*",
    "≤": "\\leq ",
    "≥": "\\geq ",
    "→": "\\to ",
    "∞": "\\infty ",
    "‖": "\\|",
    "²": "^2",
    "·": "\\,",
}


def functions(result: Result, typesetter: Typesetter) -> list[tuple[str, list[Equation]]]:
    """Return V with its rate, and then any short V with its own, each under a title."""
    found, typesetter = [], typesetter.among(certified.shown_system(result))
    if shown := working.shown_function(result):
        title = f"{shown[0]}, with its weights rounded"
        found.append((title, _with_rate(result, typesetter, *shown)))
    if result.short:
        found.append(("A short V", _with_rate(result, typesetter, "V", result.short.lyapunov)))
    return found


def latex(result: Result, longest: int | None = None) -> str:
    """The equations, and the working. A V of more than `longest` characters is left out."""
    subject = certified.oriented_model(result) or certified.shown_system(result)
    typesetter = Typesetter(LATEX, digits=6).among(subject)
    named = result.loop.laws.items() if result.loop else ()
    laws = [Equation(typesetter.notation.name(name), typesetter.terms(law)) for name, law in named]
    lines = [*rows([*typesetter.equations(subject), *laws]), *_linear_part(result, typesetter)]
    shown = working.shown_function(result) if result.accepted else None
    if shown and (longest is None or len(to_text(shown[1])) <= longest):
        lines += rows(_with_rate(result, typesetter, *shown))
    if result.short:
        lines.append("&\\text{A short $V$, for a smaller region:}")
        lines += rows(_with_rate(result, typesetter, "V", result.short.lyapunov))
    if found := theorems.for_result(result):
        lines += _sentence(Line(f"{found[0]}:"), typesetter)
        for number, line in enumerate(found[1].conditions, 1):
            lines += _sentence(Line(f"{number}. ") + line, typesetter)
    return aligned(lines)


def _with_rate(result: Result, typesetter: Typesetter, symbol: str, node: Node) -> list[Equation]:
    notation, rate = typesetter.notation, working.lie_derivative(node, result)
    equations = [Equation(notation.word(symbol), typesetter.terms(node))]
    if rate:
        equations.append(Equation(notation.name(f"{symbol}_dot"), typesetter.terms(rate)))
    return equations


def _linear_part(result: Result, typesetter: Typesetter) -> Iterator[str]:
    """Yield the equilibria with their kinds, and the Jacobian and eigenvalues at the one judged."""
    if result.equilibrium is None or not (matrix := working.jacobian_rows(result)):
        return
    others = [each for each in result.equilibria if each is not result.equilibrium]
    for rest in result.equilibrium, *others[: _MOST_EQUILIBRIA - 1]:
        point = without_rounding(rest.point, result.domain)
        values = rest.exact or [exact(float(f"{x:.4g}")) for x in point]
        names = ", ".join(typesetter.expression(Name(s)) for s in result.system.states)
        place = ", ".join(typesetter.expression(Number(x)) for x in values)
        relation = "=" if rest.exact else "\\approx"
        yield f"({names}) &{relation} ({place}) \\quad \\text{{equilibrium: {rest.kind}}}"
        if rest is result.equilibrium:
            body = " \\\\ ".join(" & ".join(map(typesetter.expression, row)) for row in matrix)
            relation = "=" if rest.exact_jacobian else "\\approx"
            yield f"J &{relation} \\begin{{bmatrix}} {body} \\end{{bmatrix}}"
            listed = numbers.eigenvalues(rest.eigenvalues).replace("±", "\\pm")
            yield "\\lambda &\\approx " + re.sub(r"e(-?\d+)", r" \\times 10^{\1}", listed)


def _sentence(line: Line, typesetter: Typesetter) -> Iterator[str]:
    """Yield a sentence as rows of text, which break between words and never in a formula."""
    nodes, row, length = iter(line.nodes), "", 0
    for word in re.findall(r"(?:\$[^$]*\$|[^$ ])+ ?", line.template):
        own = [next(nodes) for _ in range(word.count("{}"))]
        if row and length + len(str(Line(word, tuple(own)))) > _WIDTH:
            yield f"&\\text{{{row}}}"
            row, length = "$\\quad$", 0
        length += len(str(Line(word, tuple(own))))
        row += _in_latex(word, [typesetter.expression(node) for node in own])
    yield f"&\\text{{{row}}}"


def _in_latex(template: str, formulas: list[str]) -> str:
    pieces = template.split("{}")
    for symbol, command in _SYMBOLS.items():
        pieces = [piece.replace(symbol, command) for piece in pieces]
    return "".join(piece + formula for piece, formula in zip(pieces, [*formulas, ""]))
