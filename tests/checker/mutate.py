"""Mutation test of the checker: weaken one condition at a time, and expect a test to fail.

Run by `make mutants`. Each mutant is tried in a copy of the project.
"""

import ast
import copy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
TESTS = {
    "arithmetic/bernstein": ["steps"],
    "arithmetic/elementary": ["enclosures"],
    "arithmetic/enclosure": ["enclosures", "steps"],
    "rules/frame": ["rules", "refutation"],
    "arithmetic/functions": ["enclosures", "rules"],
    "rules/refutation": ["refutation"],
    "rules/theorems": ["rules"],
    "steps/squares": ["steps"],
    "steps/subdivision": ["steps"],
    "verdict": ["rules"],
}
LOOSER = {ast.Lt: ast.LtE, ast.Gt: ast.GtE, ast.LtE: ast.Lt, ast.GtE: ast.Gt}
SLACK = (
    "radius",
    "omitted",
    "slack",
    "spread",
    "uncertaint",
    "doubt",
    "_length",
    "reach",
    "stretch *",
)

# Mutants that accept nothing false, each with the reason.
HARMLESS = {
    "size > 1 -> size >= 1": "converting an axis of degree 0 changes nothing",
    "abs(ball) < _HUGE -> abs(ball) <= _HUGE": "either side of a cut-off is rigorous",
    "radius < _TINY -> radius <= _TINY": "the same",
    "abs(middle) < _TINY -> abs(middle) <= _TINY": "the same",
    "self.polynomial.total_degree() <= ORDER -> self.polynomial.total_degree() < ORDER": "the same",
    "exponent > 0 -> exponent >= 0": "0 is dealt with before",
    "degree > 0 -> degree >= 0": "only an estimate of size",
    "largest + denominator.bit_length() -> largest": "the same",
    "_require_positive(low) -> pass": "Arb's ball is then not finite, which is refused too",
    "ball > 0 -> ball >= 0": "the same",
    "(high - low) * 2 ** _BITS <= abs(high) -> (high - low) * 2 ** _BITS < abs(high)": (
        "it only chooses a precision"
    ),
    "len(proof.powers) == len(frame.box) and min(proof.powers) > 0 -> "
    "len(proof.powers) == len(frame.box)": "the format admits no power below 1",
    "min(proof.powers) > 0 -> min(proof.powers) >= 0": "the same",
    "min(hint.radius) > 0 -> min(hint.radius) >= 0": "slopes are continuous away from kinks",
    "algebra.where_defined(algebra.dot(slopes, u), field) -> algebra.dot(slopes, u)": (
        "f is defined at the centre, and its slope has a pole wherever that ends"
    ),
    "low <= first < last <= high -> low <= first <= last <= high": "no band fits a flat box",
}


def weakenings(node):
    """Yield replacements for one node of the syntax tree."""
    text = ast.unparse(node) if isinstance(node, ast.stmt | ast.expr) else ""
    if isinstance(node, ast.Expr) and text.startswith(("require(", "_require", "yield", "show_by")):
        yield ast.Expr(ast.YieldFrom(ast.Tuple([], ast.Load()))) if "yield" in text else ast.Pass()
    if isinstance(node, ast.Raise) and text.startswith(("raise NotShown", "raise Undefined")):
        yield ast.Pass()
    if isinstance(node, ast.Compare):
        for k, sign in enumerate(node.ops):
            if type(sign) in LOOSER:
                signs = [*node.ops[:k], LOOSER[type(sign)](), *node.ops[k + 1 :]]
                yield ast.Compare(node.left, signs, node.comparators)
    if isinstance(node, ast.BoolOp):
        yield from node.values
    is_sum = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)
    if is_sum and any(word in ast.unparse(node.right) for word in SLACK):
        yield node.left
    if isinstance(node, ast.Call):
        if text.startswith("all("):
            yield ast.Call(ast.Name("any"), node.args, [])
        if isinstance(node.func, ast.Attribute) and node.func.attr == "where_defined":
            yield node.args[0]
        if text.startswith("Condition("):  # forget the uncertain part
            yield from [ast.Call(node.func, node.args[:4], node.keywords)] * (len(node.args) > 4)


def mutants(source):
    """Yield a description and the source of each mutant."""
    tree = ast.parse(source)
    asserted = [node.test for node in ast.walk(tree) if isinstance(node, ast.Assert)]
    for place, node in enumerate(ast.walk(tree)):
        for replacement in () if node in asserted else weakenings(node):
            twin = copy.deepcopy(tree)
            target = list(ast.walk(twin))[place]
            target.__class__, target.__dict__ = type(replacement), dict(vars(replacement))
            change = f"{ast.unparse(node)[:70]} -> {ast.unparse(replacement)[:70]}"
            yield change, ast.unparse(twin)


def survives(folder, names):
    files = [f"tests/checker/test_{name}.py" for name in names]
    command = [sys.executable, "-B", "-m", "pytest", "-xq", "-p", "no:cacheprovider", *files]
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, timeout=120).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def main(modules):
    tried, escaped = 0, []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in "verigen", "tests":
            shutil.copytree(
                ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__")
            )
        shutil.copy(ROOT / "pyproject.toml", folder)
        for module in modules:
            path = folder / "verigen" / "checker" / f"{module}.py"
            source = path.read_text()
            if not survives(folder, TESTS[module]):
                sys.exit(f"The tests of {module} fail with no mutant.")
            for change, mutant in mutants(source):
                tried += 1
                path.write_text(mutant)
                if change not in HARMLESS and survives(folder, TESTS[module]):
                    escaped.append(change)
                    print(f"escaped in {module}: {change!r}", flush=True)
            path.write_text(source)
    print(f"{tried} mutants, {len(escaped)} escaped; {len(HARMLESS)} are listed as harmless")
    return bool(escaped)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or TESTS))
