import doctest

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verigen.report.text import numbers

SIZES = st.floats(1e-200, 1e200)


def test_the_examples_hold():
    assert doctest.testmod(numbers) == (0, 4)


@given(SIZES, SIZES, st.sampled_from([-1, 1]))
@settings(derandomize=True, database=None)
def test_a_measurement_loses_only_digits_that_its_error_hides(size, error, sign):
    value, shown_error = map(float, numbers.measured(sign * size, error))
    assert abs(value - sign * size) <= 0.051 * error + 2e-15 * size
    assert shown_error == pytest.approx(error, rel=0.051, abs=0)


@given(SIZES)
@settings(derandomize=True, database=None)
def test_nothing_small_is_printed_as_zero(size):
    assert float(numbers.short(size)) == pytest.approx(size, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("share", "text"), [(1, "100%"), (0.99, "99%"), (0.9996, "99.96%"), (0.4321, "43%")]
)
def test_only_all_is_a_hundred_percent(share, text):
    assert numbers.percent(share) == text
