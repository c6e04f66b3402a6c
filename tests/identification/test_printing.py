import numpy as np
import pytest
import sympy as sp

from verigen.identification import Term
from verigen.identification.models.printing import number, rounded_terms, sum_text
from verigen.systems import System

x, y = sp.symbols("x y")


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (1.00023, 0.002, "1.000"),
        (-0.99999999997, 1e-10, "-1"),
        (-1.0000312e-4, 2e-8, "-0.00010000"),
        (3.2e-9, 1e-10, "3.2e-09"),
        (13515.3, 40, "13520"),
        (0.0431, 0.2, "0.043"),
    ],
)
def test_a_weight_keeps_the_digits_that_its_error_justifies(value, stderr, text):
    assert number(value, stderr) == text


def test_sums_read_as_a_person_would_write_them():
    terms = [("-1", y), ("2.50", sp.S.One), ("-3", 1 / (x + 1)), ("1", x - 2), ("0.5", x**2 * y)]
    assert sum_text(terms) == "-y + 2.50 - 3/(x + 1) + (x - 2) + 0.5*x^2*y"
    assert sum_text([]) == "0"


def test_weights_that_err_together_keep_the_digits_that_their_sum_needs():
    """x' = −0.01234567 (x − 1000), whose slope is in doubt but whose rest point is not."""
    errors = np.array([1.0, 1e-3])
    covariance = np.outer(errors, errors) * [[1, -1 + 1e-9], [-1 + 1e-9, 1]]
    terms = {"x": [Term(sp.S.One, 12.34567, 1.0), Term(x, -0.01234567, 1e-3)]}
    system = System.parse(f"x' = {rounded_terms(terms, (), covariance)['x']}")
    assert abs(system([1000.0])[0]) < 1e-3
