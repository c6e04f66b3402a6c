"""Systems, dictionaries and exact generators: built in SymPy, evaluated in NumPy."""

from verigen.symbolic.conversion import exact, from_sympy, symbols, to_sympy
from verigen.symbolic.dictionary import Dictionary, exponents
from verigen.symbolic.domain import Domain, Point, box_of, point_of
from verigen.symbolic.generator import Generator, exact_generator
from verigen.symbolic.program import Array, Operation, Program
from verigen.symbolic.system import System

__all__ = [
    "Array",
    "Dictionary",
    "Domain",
    "Generator",
    "Operation",
    "Point",
    "Program",
    "System",
    "box_of",
    "exact",
    "exact_generator",
    "exponents",
    "from_sympy",
    "point_of",
    "symbols",
    "to_sympy",
]
