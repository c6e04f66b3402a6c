"""The core: an ellipsoid that a flow contracts, and so one that holds just one equilibrium."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from math import isqrt

from flint import fmpq, fmpq_mat

from verigen.checker.arithmetic.enclosure import Cell
from verigen.checker.arithmetic.functions import Algebra, Function, inverse, rational
from verigen.checker.arithmetic.matrices import absolute, identity, is_definite, matrix_of
from verigen.checker.claims import Box, NotShown, RegionClaim, require
from verigen.checker.proofs import Proof
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.frame import Centred, Frame, replaced
from verigen.expressions import has_kink

_UNIT = fmpq(-1), fmpq(1)


class Core:
    """The proof's core, in coordinates z that make it the unit ball; a direction u follows them.

    The flow is the claim's. With `descent` it is z' = −∇V, which contracts where V is convex.
    """

    def __init__(self, claim: RegionClaim, proof: Proof, *, descent: bool = False) -> None:
        self.claim, self.proof, self.count = claim, proof, len(claim.states)
        matrix = inverse(proof.core) if len(proof.core) == self.count else None
        if matrix is None:
            raise NotShown("the core is flat")
        self.to_core, algebra = matrix, Algebra(self.count + len(claim.names))
        self.z, self.u = (algebra.variables[k : k + self.count] for k in (0, self.count))
        x = [
            sum((rational(a) * b for a, b in zip(row, self.z, strict=True)), algebra.constant(c))
            for row, c in zip(proof.core, proof.centre)
        ]
        self.frame = frame = Frame(claim, algebra, x)
        if descent:
            require(not has_kink(claim.lyapunov), "V has no second derivative")
            slopes = (algebra.derivative(frame.lyapunov, axis) for axis in range(self.count))
            self.fields = [[algebra.scaled(-1, slope) for slope in slopes]]
        else:
            fields = (frame.field, *frame.variations)
            self.fields = [[frame.combine(row, field) for row in matrix] for field in fields]
        self._cube = (_UNIT,) * (2 * self.count) + frame.varied
        self._beyond = (algebra.minus(algebra.constant(1), algebra.dot(self.z, self.z)),)

    def equilibrium_box(self) -> Box:
        """The equilibrium has |z| ≤ drift/rate, and state i is centreᵢ + (row i of the core)·z."""
        sizes = [[max(map(abs, self.frame.at_centre(f))) for f in field] for field in self.fields]
        drift, proof = _length(sizes[0]) + _length(chain(*sizes[1:])), self.proof
        require(drift < proof.rate, "the equilibrium is not located precisely enough for the core")
        reaches = (_length(map(rational, row)) * drift / proof.rate for row in proof.core)
        return tuple((x - reach, x + reach) for x, reach in zip(proof.centre, reaches))

    def require_in_box(self, open_faces: Sequence[str] = ()) -> None:
        """The core may reach past the `open_faces` alone."""
        claim, proof = self.claim, self.proof
        for state, row, x, (low, high) in zip(claim.states, proof.core, proof.centre, claim.box):
            for face, room in (f"low {state}", x - low), (f"high {state}", high - x):
                fits = face in open_faces or sum(a * a for a in row) < room**2
                require(fits, "the core leaves the box")

    def squared_size(self, frame: Centred) -> Function:
        """Return |z|² in another frame's variables."""
        offsets = [x - c for x, c in zip(frame.x, frame.centre)]
        z = [frame.combine(row, offsets) for row in self.to_core]
        return frame.algebra.dot(z, z)

    def inside(self, frame: Centred) -> Function:
        """Return a function, in another frame's variables, that is negative within the core."""
        return frame.algebra.minus(self.squared_size(frame), frame.algebra.constant(1))

    def in_region(self) -> Condition:
        below, states = self.frame.below(self.claim.level), tuple(self.frame.x)
        name = "V < level on the core"
        return Condition(
            name, self._cube, below, self._beyond, states=states, needs_high_level=True
        )

    def contracts(self) -> Iterator[Condition]:
        """It contracts at the proof's rate, for directions u on the faces of a cube."""
        algebra, u = self.frame.algebra, self.u
        own, *varied = map(self._stretch, self.fields)
        goal = algebra.sum((own, algebra.scaled(self.proof.rate, algebra.dot(u, u))))
        states = tuple(self.frame.x)
        whole = Condition("", self._cube, goal, self._beyond, tuple(varied), states=states)
        for axis in range(self.count):
            face = replaced(self._cube, self.count + axis, (fmpq(1), fmpq(1)))
            yield replace(whole, name=f"the core contracts, direction {axis + 1}", box=face)

    def plainly_contracts(self) -> bool:
        """Whether one matrix shows that a small core contracts at the proof's rate.

        In the core's coordinates the Jacobian is a constant matrix, some groups Σ aₖ·Jₖ with
        |a| ≤ 1, and a remainder. The groups are for z, the uncertain weights and each parameter.
        """
        count, algebra, shape = self.count, Algebra(len(self.claim.names)), self.proof.core
        reaches = [_length(map(rational, row)) for row in shape]
        around = zip(self.proof.centre, reaches, algebra.variables)
        frame = Frame(self.claim, algebra, [rational(c) + rational(r) * t for c, r, t in around])
        cell = Cell((_UNIT,) * count + frame.varied)
        left = fmpq_mat(self.to_core)
        right = matrix_of([[entry / r for entry in row] for row, r in zip(shape, reaches)])

        def size(radii: fmpq_mat) -> fmpq:
            return rational(_length((absolute(left) * radii * absolute(right)).entries()))

        middle, slopes, rest = _linear_model(algebra, cell, frame.field)
        by_z = [
            sum((slopes[j] * right[j, k] for j in range(count)), 0 * middle) for k in range(count)
        ]
        varied = [_linear_model(algebra, cell, field) for field in frame.variations]
        doubts = (size(sum(map(absolute, linear), radii)) for _, linear, radii in varied)
        needed = rational(self.proof.rate + _length(doubts)) + size(rest)
        total = _symmetric(left * middle * right) + identity(count) * needed
        for group in by_z, [each[0] for each in varied], *([each] for each in slopes[count:]):
            total += _greatest([_symmetric(left * each * right) for each in group], count)
        return is_definite(-total)

    def _stretch(self, field: Sequence[Function]) -> Function:
        """uᵀ J u, for the field's Jacobian J."""
        algebra = self.frame.algebra
        along = algebra.dot(self.u, field)
        slopes = [algebra.derivative(along, axis) for axis in range(self.count)]
        return algebra.where_defined(algebra.dot(slopes, self.u), field)


def _linear_model(
    algebra: Algebra, cell: Cell, field: Sequence[Function]
) -> tuple[fmpq_mat, list[fmpq_mat], fmpq_mat]:
    """Return a field's Jacobian on a cell: its middle, its slopes, and bounds on what is left."""
    count, variables = len(field), range(len(algebra.variables))
    for rate in field:
        cell.enclose(rate)  # which must be defined, whatever its derivatives are
    entries = [cell.enclose(algebra.derivative(rate, k)) for rate in field for k in range(count)]
    powers = [tuple(int(j == k) for j in variables) for k in variables]
    middle = fmpq_mat(count, count, [entry.middle for entry in entries])
    slopes = [fmpq_mat(count, count, [entry.polynomial[p] for entry in entries]) for p in powers]
    whole = fmpq_mat(count, count, [entry.size + entry.radius for entry in entries])
    return middle, slopes, whole - sum(map(absolute, slopes), absolute(middle))


def _symmetric(matrix: fmpq_mat) -> fmpq_mat:
    return (matrix + matrix.transpose()) / 2


def _greatest(group: Sequence[fmpq_mat], count: int) -> fmpq_mat:
    """Bound Σ aₖ·Sₖ from above, for |a| ≤ 1, by (η + Σ Sₖ²/η)/2. Any η > 0 would do."""
    squares = sum((each * each for each in group), fmpq_mat(count, count))
    eta = rational(_root(max(squares[k, k] for k in range(count))))
    return (identity(count) * eta + squares / eta) / 2 if eta else squares


def _length(vector: Iterable[fmpq]) -> Fraction:
    """Bound a vector's Euclidean length from above, to 64 bits."""
    return _root(sum((entry**2 for entry in vector), fmpq(0)))


def _root(square: fmpq) -> Fraction:
    """√(p/q) is √(p·q)/q."""
    scaled = int(square.p * square.q) << 128
    return Fraction(isqrt(scaled - 1) + 1 if scaled else 0, int(square.q) << 64)
