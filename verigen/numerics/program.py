"""Expressions as one straight-line program, for NumPy or a compiled interpreter to run.

Registers 0 to n − 1 hold the variables, and instruction k writes register n + k. Shared
subexpressions are computed once. No source code is generated, so no text is ever run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from verigen.base.errors import InputError
from verigen.expressions import Call, Limiter, Name, Negation, Node, Number, Pi, Power, Product, Sum
from verigen.expressions.functions import PRIMITIVES, by_min_and_max
from verigen.numerics import Array
from verigen.numerics.constants import folded
from verigen.numerics.symbolic import from_sympy

_BLOCK = 8192  # points at a time, so that the registers stay in cache


class Operation(IntEnum):
    """What an instruction does with registers `left` and `right`, and its `constant`."""

    CONSTANT = 0
    ADD = 1
    MULTIPLY = 2
    NEGATE = 3
    INVERT = 4
    POWER = 5  # left ** constant, for a constant that is no integer
    MINIMUM = 6
    CALL = 7  # the function whose place in `CALLS` is `right`


CALLS: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(np, each.numpy or name) for name, each in PRIMITIVES.items()},
    "sign": np.sign,  # the slope of a kink
}
_CALL_NAMES, _UFUNCS = tuple(CALLS), tuple(CALLS.values())

_OPERANDS = {Operation.CONSTANT: 0, Operation.ADD: 2, Operation.MULTIPLY: 2, Operation.MINIMUM: 2}
_HALF = Number(Fraction(1, 2))
# 1 where u < y, and 0 where u > y
_IS_LESS = Sum((_HALF, Product((_HALF, Call("sign", Sum((Name("y"), Negation(Name("u")))))))))

_Instruction = tuple[Operation, int, int, float]


@dataclass(frozen=True, eq=False)
class Program:
    """Several expressions of the same variables. Where one is undefined its value is not finite."""

    variables: tuple[str, ...]
    operations: NDArray[np.int64]
    left: NDArray[np.int64]
    right: NDArray[np.int64]
    constants: Array
    outputs: NDArray[np.int64]

    @staticmethod
    def of(expressions: Iterable[Node | sp.Expr], variables: Sequence[str]) -> Program:
        """Compile parse trees or SymPy expressions."""
        tape = _Tape(variables)
        nodes = (e if isinstance(e, Node) else from_sympy(e) for e in expressions)
        names = {name: register for register, name in enumerate(variables)}
        return tape.program([tape.node(folded(node), names) for node in nodes])

    def derivatives(self, variables: Sequence[str] | None = None) -> Program:
        """Return the program of ∂output/∂variable, with the variable varying fastest."""
        tape = _Tape(self.variables, self._instructions)
        columns = [tape.slopes(self._instructions, name) for name in variables or self.variables]
        zero = tape.constant(0)
        return tape.program([slope.get(int(i), zero) for i in self.outputs for slope in columns])

    def __call__(self, points: ArrayLike) -> Array:
        """Map points of shape (..., variables) to values of shape (..., outputs)."""
        x = np.asarray(points, float)
        if x.shape[-1:] != (len(self.variables),):
            raise InputError(
                f"Each point needs one value for each of {', '.join(self.variables)}; "
                f"these points have the shape {x.shape}."
            )
        rows = x.reshape(-1, x.shape[-1]) if x.shape[-1] else np.empty((1, 0))
        values = np.empty((len(self.outputs), len(rows)))
        with np.errstate(all="ignore"):
            for start in range(0, len(rows), _BLOCK):
                registers = self._run(list(np.ascontiguousarray(rows[start : start + _BLOCK].T)))
                for row, output in zip(values, self.outputs):
                    row[start : start + _BLOCK] = registers[output]
        return values.T.reshape(*x.shape[:-1], len(self.outputs))

    def at(self, point: Sequence[float]) -> list[float]:
        """Return the values at one point, several times faster than a call.

        The point is not checked, and NumPy's warnings are left to the caller.
        """
        registers = self._run(list(point))
        return [registers[output] for output in self.outputs.tolist()]

    @cached_property
    def _instructions(self) -> list[_Instruction]:
        columns = self.left.tolist(), self.right.tolist(), self.constants
        return list(zip(map(Operation, self.operations.tolist()), *columns))

    @cached_property
    def _last_uses(self) -> list[list[int]]:
        """For each instruction, the registers that nothing reads after it."""
        needed, spent = set(self.outputs.tolist()), []
        for operation, left, right, _ in reversed(self._instructions):
            spent.append(list({*(left, right)[: _OPERANDS.get(operation, 1)]} - needed))
            needed.update(spent[-1])
        return spent[::-1]

    def _run(self, registers: list[Any]) -> list[Any]:
        for (operation, left, right, constant), spent in zip(self._instructions, self._last_uses):
            if operation is Operation.MULTIPLY:
                registers.append(registers[left] * registers[right])
            elif operation is Operation.ADD:
                registers.append(registers[left] + registers[right])
            elif operation is Operation.CONSTANT:
                registers.append(constant)
            elif operation is Operation.NEGATE:
                registers.append(-registers[left])
            elif operation is Operation.CALL:
                registers.append(_UFUNCS[right](registers[left]))
            elif operation is Operation.INVERT:
                registers.append(np.reciprocal(registers[left]))
            elif operation is Operation.POWER:
                registers.append(registers[left] ** constant)
            else:
                assert operation is Operation.MINIMUM
                registers.append(np.minimum(registers[left], registers[right]))
            for register in spent:  # so that its memory is used again while it is in cache
                registers[register] = None
        return registers


class _Tape:
    """A program being written. Each method returns the register that holds its result."""

    def __init__(self, variables: Sequence[str], instructions: Iterable[_Instruction] = ()) -> None:
        self.variables = tuple(variables)
        self.registers = {step: k for k, step in enumerate(instructions, len(variables))}

    def emit(self, operation: Operation, left: int = 0, right: int = 0, constant: float = 0) -> int:
        free = len(self.variables) + len(self.registers)
        return self.registers.setdefault((operation, left, right, constant), free)

    def constant(self, value: float | Fraction) -> int:
        try:
            return self.emit(Operation.CONSTANT, constant=float(value))
        except OverflowError:
            raise InputError("A number is past the limit on size, which is 1e308.") from None

    def add(self, left: int, right: int) -> int:
        return self.emit(Operation.ADD, *sorted((left, right)))

    def multiply(self, left: int, right: int) -> int:
        one = self.registers.get((Operation.CONSTANT, 0, 0, 1))
        if one in (left, right):
            return right if left == one else left
        return self.emit(Operation.MULTIPLY, *sorted((left, right)))

    def power(self, base: int, exponent: float) -> int:
        if exponent != int(exponent):
            return self.emit(Operation.POWER, base, constant=exponent)
        if exponent < 0:
            return self.emit(Operation.INVERT, self.power(base, -exponent))
        if exponent < 2:
            return base if exponent else self.constant(1)
        return self.multiply(self.power(base, exponent // 2), self.power(base, -(-exponent // 2)))

    def negate(self, operand: int) -> int:
        return self.emit(Operation.NEGATE, operand)

    def node(self, node: Node, names: Mapping[str, int]) -> int:
        """Compile a parse tree, given the register of each name."""
        compiled = partial(self.node, names=names)
        match node:
            case Number(value):
                return self.constant(value)
            case Pi():
                return self.constant(np.pi)
            case Name(name):
                if name not in names:
                    raise InputError(f"{name!r} is not one of {', '.join(names)}.")
                return names[name]
            case Negation(operand):
                return self.negate(compiled(operand))
            case Sum(terms):
                return reduce(self.add, map(compiled, terms))
            case Product(factors):
                return reduce(self.multiply, map(compiled, factors))
            case Power(base, exponent):
                return self.power(compiled(base), float(exponent))
            case Call(function, argument):
                return self.emit(Operation.CALL, compiled(argument), _CALL_NAMES.index(function))
            case Limiter():  # through abs, a far limit would swamp the digits of the argument
                outer = by_min_and_max(node)
                a, b = map(compiled, outer.arguments)
                if outer.function == "min":
                    return self.emit(Operation.MINIMUM, a, b)
                return self.negate(self.emit(Operation.MINIMUM, self.negate(a), self.negate(b)))

    def slopes(self, instructions: Sequence[_Instruction], variable: str) -> dict[int, int]:
        """Differentiate forwards: map each register that depends on `variable` to its slope."""
        slope = {self.variables.index(variable): self.constant(1)}
        for own, instruction in enumerate(instructions, len(self.variables)):
            operation, left, right, _ = instruction
            operands = (left, right)[: _OPERANDS.get(operation, 1)]
            parts = [
                self.multiply(self.partial_slope(instruction, own, side), slope[operand])
                for side, operand in enumerate(operands)
                if operand in slope
            ]
            if parts:
                slope[own] = reduce(self.add, parts)
        return slope

    def partial_slope(self, instruction: _Instruction, y: int, side: int) -> int:
        """Return the slope of an instruction's result y by its left (0) or right (1) operand."""
        operation, left, right, constant = instruction
        match operation:
            case Operation.ADD:
                return self.constant(1)
            case Operation.MULTIPLY:
                return left if side else right
            case Operation.NEGATE:
                return self.constant(-1)
            case Operation.INVERT:
                return self.negate(self.power(y, 2))
            case Operation.POWER:
                return self.multiply(self.constant(constant), self.power(left, constant - 1))
            case Operation.MINIMUM:
                own, other = (right, left) if side else (left, right)
                return self.node(_IS_LESS, {"u": own, "y": other})
            case Operation.CALL if _CALL_NAMES[right] != "sign":
                return self.node(PRIMITIVES[_CALL_NAMES[right]].derivative, {"u": left, "y": y})
        return self.constant(0)

    def program(self, outputs: Sequence[int]) -> Program:
        steps = np.array([step[:3] for step in self.registers], np.int64).reshape(-1, 3)
        operations, left, right = np.ascontiguousarray(steps.T)
        constants = np.array([step[3] for step in self.registers], float)
        return Program(
            self.variables, operations, left, right, constants, np.array(outputs, np.int64)
        )
