import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser

from verigen.expressions import parse
from verigen.lyapunov import Region
from verigen.report import code
from verigen.report.notation import LATEX, MATHML
from verigen.report.typesetting import Typesetter
from verigen.systems import System

NAMES = "x", "y", "x1", "theta_dot", "V_C", "long_name_here"
FORMULAS = {
    "-x - (1 - x^2)*y": r"- x - \left(1 - {x}^{2}\right)\,y",
    "-(x + y)": r"- \left(x + y\right)",
    "x - (y - x1)": r"x - \left(y - x_{1}\right)",
    "x*(-2)": r"x\,\left(- 2\right)",
    "2*3^2": r"2 \times {\left(3\right)}^{2}",
    "(-x)^2": r"{\left(- x\right)}^{2}",
    "4*y/(1 + y^2)": r"\frac{4\,y}{1 + {y}^{2}}",
    "1.5e-7*sin(pi*x)": r"1.5 \times {10}^{ - 7}\,\sin \left(\pi \,x\right)",
    "abs(theta_dot)*sqrt(V_C)": r"\left|\dot{\theta }\right|\,\sqrt{V_{C}}",
    "long_name_here": r"\mathit{long\_name\_here}",
}
SYSTEM = System.parse("t' = -t^2/(1 + e^2) + 1e-7*abs(e); e' = -sin(pi*t) - exp(e)*t^3/3")
BOX = np.array([[-1, 1], [-0.5, 1.0]])
REGION = Region(SYSTEM.states, parse("t^2 + e^2", SYSTEM.states), 0.5, BOX, np.zeros(2))
POINTS = np.random.default_rng(0).uniform(-1, 1, (50, 2))


@pytest.mark.parametrize(("text", "expected"), FORMULAS.items())
def test_formulas_keep_their_meaning_when_set(text, expected):
    node = parse(text, NAMES)
    latex = Typesetter(LATEX).expression(node)
    assert latex == expected
    assert MathTextParser("path").parse(f"${latex}$").width > 0
    tree = ElementTree.fromstring(f"<math>{Typesetter(MATHML).expression(node)}</math>")
    assert all(len(e) == 2 for e in tree.iter() if e.tag in ("msup", "msub", "mfrac", "mover"))


def test_the_python_export_computes_the_same():
    module = {}
    exec(code.python(SYSTEM, REGION), module)
    np.testing.assert_allclose([module["f"](0, x) for x in POINTS], SYSTEM(POINTS))
    inside = ((POINTS**2).sum(axis=1) <= 0.5) & (POINTS[:, 1] >= -0.5)
    assert [module["inside"](x) for x in POINTS] == inside.tolist()


def test_the_matlab_export_computes_the_same():
    body = re.search(r"f = @\(t, x\) (\[.*?\]);", code.matlab(SYSTEM, REGION), re.DOTALL)[1]
    source = body.replace("; ...\n", ",").replace("^", "**")
    found = [eval(source, vars(np) | {"x": lambda i, x=x: x[i - 1]}) for x in POINTS]
    np.testing.assert_allclose(found, SYSTEM(POINTS))
