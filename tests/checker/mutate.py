"""Mutation test of the checker: weaken one condition at a time, and expect a test to fail.

Run by `make mutants`, or with the names of some modules. Each mutant is tried in a copy of the
project.
"""

import ast
import compileall
import copy
import gc
import io
import json
import multiprocessing
import os
import shutil
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RULES = ["lasalle", "stability", "decay", "instability", "inward", "varying", "scaling", "rules"]
TESTS = {
    "arithmetic/bernstein": ["steps"],
    "arithmetic/elementary": ["enclosures", "recasting", "ranges"],
    "arithmetic/enclosure": ["enclosures", "steps", "recasting"],
    "arithmetic/functions": ["enclosures", "sectors", "rules"],
    "arithmetic/graphs": ["bounds"],
    "arithmetic/matrices": ["bounds"],
    "arithmetic/ranges": ["ranges"],
    "arithmetic/recasting": ["recasting", "lasalle", "scaling"],
    "claims": ["rules"],
    "format/certificate": ["format", "rules"],
    "format/fields": ["format"],
    "format/hints": ["format"],
    "format/steps": ["format"],
    "report": ["certificates"],
    "rules/bands": ["rules"],
    "rules/condition": ["sectors", "steps"],
    "rules/contraction": ["many_states", "rules", "stability", "inward", "varying"],
    "rules/frame": ["refutation", "scaling", "varying", "rules"],
    "rules/invariance": ["inward", "many_states", "rules"],
    "rules/refutation": ["refutation"],
    "rules/signs": RULES,
    "rules/theorems": ["many_states", *RULES],
    "rules/unboundedness": ["unboundedness", "lasalle"],
    "steps/sectors": ["sectors", "bounds"],
    "steps/signals": ["sectors", "bounds"],
    "steps/squares": ["steps"],
    "steps/subdivision": ["steps"],
    "verdict": ["sectors", "steps", "rules"],
}
SLOW_IMPORTS = ["pytest", "cvxpy", "flint", "scipy.stats", "sympy"]  # done once, for all mutants
SECONDS = 60  # after which a mutant counts as caught
CHECKS = "require", "show_by", "enforce"
SWAPPED = {"all": "any", "min": "max", "max": "min"}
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
    "arb(0).union",
    "offset",
    "max(-low, high)",
    "size(rest)",
)

ESTIMATE = "it only estimates a size"
CUT_OFF = "either side of the cut-off is rigorous"
WHERE_TO_CUT = "it only chooses what to cut, and the halves cover the whole"
FOR_TYPES = "the part that is dropped follows from the rest, and is there for mypy"

# Mutants that accept nothing false, each with the reason.
HARMLESS = {
    "arithmetic/bernstein": {
        "size > 1 -> size >= 1": "converting an axis of degree 0 changes nothing",
        "max((p.leading_coefficient().height_bits() for p in polynomials)) -> "
        "min((p.leading_coefficient().height_bits() for p in polynomials))": ESTIMATE,
    },
    "arithmetic/elementary": {
        "abs(ball) < _HUGE -> abs(ball) <= _HUGE": CUT_OFF,
        "radius < _TINY -> radius <= _TINY": CUT_OFF,
        "abs(middle) < _TINY -> abs(middle) <= _TINY": CUT_OFF,
        "(high - low) * 2 ** _BITS <= abs(high) -> (high - low) * 2 ** _BITS < abs(high)": CUT_OFF,
        "_require_positive(low) -> pass": "Arb's ball is then not finite, which is refused too",
        "low * high > 0 -> low * high >= 0": "if an end is 0, cosh is least at that end",
        "low <= kink <= high -> low <= kink < high": "a piece that ends at a kink is straight",
        "x > 0 -> x >= 0": "no slope is asked for at a kink",
        "abs(x) < 1 -> abs(x) <= 1": "no slope is asked for at a kink",
    },
    "arithmetic/enclosure": {
        "self.polynomial.total_degree() <= ORDER -> self.polynomial.total_degree() < ORDER": CUT_OFF
    },
    "arithmetic/functions": {
        "exponent > 0 -> exponent >= 0": "0 is dealt with before",
        "degree > 0 -> degree >= 0": ESTIMATE,
    },
    "arithmetic/graphs": {
        "exact_value(self.function, x) or 0 -> exact_value(self.function, x)": "a kink's is exact",
        "low < s < high -> low <= s < high": "the low end is a cut already",
        "low < s < high -> low < s <= high": "a further piece of no length changes nothing",
    },
    "arithmetic/ranges": {
        "splits and found.high > 0 -> splits": WHERE_TO_CUT,
        "found.high > 0 -> found.high >= 0": WHERE_TO_CUT,
        "side.low < side.high -> side.low <= side.high": WHERE_TO_CUT,
        "a > 0 -> a >= 0": "0 is dealt with before",
        "b > 0 -> b >= 0": "0 is dealt with before",
        "exact_value(function, first) or 0 -> exact_value(function, first)": "sat always has one",
    },
    "arithmetic/recasting": {"base.exponent > 0 -> base.exponent >= 0": "1/a⁰ is a⁰"},
    "rules/bands": {
        "low <= first < last <= high -> low <= first <= last <= high": "no band fits a flat box",
        "family.low <= family.high -> family.low < family.high": (
            "equal levels would put every start in the band, which is below the starts"
        ),
    },
    "rules/contraction": {
        "algebra.where_defined(algebra.dot(slopes, self.u), field) -> "
        "algebra.dot(slopes, self.u)": (
            "f is defined at the centre, and its slope has a pole wherever that ends"
        ),
    },
    "rules/theorems": {
        "has_core and isinstance(claim, RegionClaim) -> has_core": FOR_TYPES,
        "frame and isinstance(claim, RegionClaim) -> isinstance(claim, RegionClaim)": FOR_TYPES,
        "frame is None or proof.chetaev is None -> frame is None": FOR_TYPES,
        "frame is None or proof.chetaev is None -> proof.chetaev is None": FOR_TYPES,
        "isinstance(frame.lyapunov, Polynomial) and claim.level == 1 -> claim.level == 1": (
            "no other V equals the core's polynomial"
        ),
    },
    "rules/unboundedness": {
        "term.leading_coefficient() > 0 -> term.leading_coefficient() >= 0": "0 is bounded below",
        "a.function in _SECTOR and (not a.order) -> a.function in _SECTOR": (
            "a gain of these functions, times its argument, is bounded"
        ),
        "way > 0 -> way >= 0": "it is ±1",
        "own > 0 -> own >= 0": "it is ±1",
        "power and k not in (axis, *growing) -> k not in (axis, *growing)": "a power 0 gives 1",
    },
    "steps/squares": {
        "max((entry.bit_length() for row in squares.rows for entry in row)) -> "
        "min((entry.bit_length() for row in squares.rows for entry in row))": ESTIMATE,
    },
    "steps/subdivision": {
        "limits.CELLS.enforce(len(words), 'The proof') -> pass": "the reader enforces it first",
    },
}


def weakenings(node):
    """Yield replacements for one node of the syntax tree."""
    text = ast.unparse(node) if isinstance(node, ast.stmt | ast.expr) else ""
    if isinstance(node, ast.Expr) and text.startswith("yield"):
        yield ast.Expr(ast.YieldFrom(ast.Tuple([], ast.Load())))
    elif isinstance(node, ast.Expr) and any(word in text.partition("(")[0] for word in CHECKS):
        yield ast.Pass()
    if isinstance(node, ast.Raise):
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
        if isinstance(node.func, ast.Name) and node.func.id in SWAPPED:
            yield ast.Call(ast.Name(SWAPPED[node.func.id]), node.args, node.keywords)
        if isinstance(node.func, ast.Attribute) and node.func.attr == "only":
            yield node.func.value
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


class QuickFirst:
    """A plugin that times the tests as they first run, and then orders them by that."""

    def __init__(self, path):
        self.path = path
        self.seconds = json.loads(path.read_text()) if path.exists() else {}

    def pytest_collection_modifyitems(self, items):
        items.sort(key=lambda item: self.seconds.get(item.nodeid, 0))

    def pytest_runtest_makereport(self, item, call):
        if call.when == "call":
            self.seconds.setdefault(item.nodeid, call.duration)

    def pytest_sessionfinish(self):
        self.path.write_text(json.dumps(self.seconds))


def run_tests(folder, names):
    gc.freeze()  # or the slow imports are searched for garbage, time and again
    os.chdir(folder)
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # two mutants may have one size and one time
    files = [f"tests/checker/test_{name}.py" for name in names]
    options = "-x", "--tb=no", "--assert=plain", "-pno:cacheprovider"
    with redirect_stdout(io.StringIO()):
        sys.exit(pytest.main([*options, *files], [QuickFirst(folder / "seconds.json")]))


def survives(folder, names):
    process = multiprocessing.Process(target=run_tests, args=(folder, names))
    process.start()
    process.join(SECONDS)
    process.kill()
    process.join()
    return process.exitcode == 0


def faults_in(folder, module):
    """Try each mutant of a module, and count the escapes and the reasons that fit no mutant."""
    path, harmless = folder / "verigen" / "checker" / f"{module}.py", HARMLESS.get(module, {})
    source = path.read_text()
    if not survives(folder, TESTS[module]):
        sys.exit(f"The tests of {module} fail with no mutant.")
    found, survivors = list(mutants(source)), []
    for change, mutant in found:
        path.write_text(mutant)
        survivors += [change] * survives(folder, TESTS[module])
    path.write_text(source)
    escaped = [change for change in survivors if change not in harmless]
    stale = [change for change in harmless if change not in survivors]
    excused = len(survivors) - len(escaped)
    print(f"{module}: {len(found)} mutants, {excused} harmless, {len(escaped)} escaped", flush=True)
    for label, changes in ("escaped", escaped), ("listed as harmless, but caught or gone", stale):
        for change in changes:
            print(f"    {label}: {change!r}", flush=True)
    return len(escaped) + len(stale)


def main(modules):
    multiprocessing.set_start_method("forkserver")
    multiprocessing.set_forkserver_preload(SLOW_IMPORTS)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in "verigen", "tests":
            shutil.copytree(
                ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__")
            )
        shutil.copy(ROOT / "pyproject.toml", folder)
        compileall.compile_dir(folder, quiet=1)
        return bool(sum(faults_in(folder, module) for module in modules))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or TESTS))
