"""The sign of a polynomial on a cell, from its Bernstein coefficients, in integers.

A polynomial's value is a weighted mean of its coefficients. So if a convex function of the
coefficients is negative for each of them, it is negative all over the cell.
"""

from collections.abc import Sequence
from functools import cache
from math import prod
from operator import mul

from flint import fmpq_mat, fmpz, fmpz_mat, fmpz_poly

from verigen.checker.arithmetic.functions import Polynomial, guard


def is_negative(value: Polynomial, uncertainties: Sequence[Polynomial], norm: int) -> bool:
    """Whether value + ‖uncertainties‖ < 0 for all variables from −1 to 1, in the 1- or 2-norm."""
    first, *others = _coefficients([value, *uncertainties])
    if max(first) >= 0:
        return False
    return all(
        sum(abs(uncertainty) ** norm for uncertainty in rest) < (-coefficient) ** norm
        for coefficient, rest in zip(first, zip(*others))
    )


def _coefficients(polynomials: Sequence[Polynomial]) -> list[list[fmpz]]:
    """Return each one's coefficients in one basis, each place scaled by a positive number."""
    sizes = [max(0, *map(int, degrees)) + 1 for degrees in zip(*(p.degrees() for p in polynomials))]
    count, length = len(polynomials), prod(sizes)
    guard(
        count * length, sum(sizes) + max(p.leading_coefficient().height_bits() for p in polynomials)
    )
    values = [value for polynomial in polynomials for value in polynomial.coeffs()]
    numerators = iter(fmpq_mat(1, len(values), values).numer_denom()[0].entries())
    strides, found = [prod(sizes[axis + 1 :]) for axis in range(len(sizes))], []
    columns = prod(sizes[1:])
    for polynomial in polynomials:
        table = fmpz_mat(length // columns, columns)
        for power, numerator in zip(polynomial.monoms(), numerators):
            table[divmod(sum(map(mul, map(int, power), strides)), columns)] = numerator
        for size in sizes:  # convert the first axis, and move it to the end
            if size > 1:
                if table.nrows() != size:  # reshaping costs more than the product
                    table = fmpz_mat(size, length // size, table.entries())
                table = (_conversion(size) * table).transpose()
        found.append(table.entries())
    return found


@cache
def _conversion(size: int) -> fmpz_mat:
    """Column k holds (s − 1)ᵏ (s + 1)ᵈ⁻ᵏ, which is tᵏ (s + 1)ᵈ for t = (s − 1)/(s + 1)."""
    falling, rising = fmpz_poly([-1, 1]), fmpz_poly([1, 1])
    return fmpz_mat(
        [(falling**k * rising ** (size - 1 - k)).coeffs() for k in range(size)]
    ).transpose()
