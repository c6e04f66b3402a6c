"""Every family of terms. To add one, write its `Library` and list it here."""

from collections.abc import Iterator

from verigen.identification.estimation.sample import Sample
from verigen.identification.libraries import functions as f
from verigen.identification.libraries import limits, mechanics, polynomials
from verigen.identification.libraries.library import Library, Range
from verigen.identification.structure import BasisFunction
from verigen.numerics import Array
from verigen.numerics.symbolic import symbols

# The order breaks ties. A limit on the states trades a family's reach against the search's work.
LIBRARIES = [
    Library("polynomials", expansions=(polynomials.about_zero, polynomials.about_equilibrium)),
    Library("saturation and dead zone", limits.limiters),
    Library("elementary functions", f.elementary),
    Library("fitted functions", f.parametric, 6, (f.integer_exponents, f.zero_phases)),
    Library("couplings of two angles", f.angle_couplings, most_states=10),
    Library("products of two functions", f.products, most_states=4),
    Library("saturations in two states", f.joint_saturations, most_states=4),
    Library("laws of force", restoring=mechanics.restoring, damping=mechanics.damping),
]

_LEVELS = 6  # values that an input must take, for any function of it to be told from a cubic
_QUADRATIC, _LINEAR = 4, 6  # states up to which a factor is multiplied by such monomials


def candidates(sample: Sample) -> Iterator[tuple[list[BasisFunction], Array]]:
    """Yield basis functions that share a factor, with its (starts, constants) starting values."""
    x, n = symbols(sample.scales.variables), len(sample.scales.states)
    ranges = [
        Range(x[k], low, high, k >= n)
        for k, (low, high) in enumerate(sample.ranges.tolist())
        if low < high and (k < n or sample.levels[k - n] >= _LEVELS)
    ]
    highest = 2 if len(x) <= _QUADRATIC else 1 if len(x) <= _LINEAR else 0
    for library in LIBRARIES:
        if library.candidates and len(x) <= library.most_states:
            for c in library.candidates(ranges):
                powers = polynomials.exponents_of(sample, min(c.degree, highest))
                yield [BasisFunction(p, c.factor, c.extra_complexity) for p in powers], c.guesses
