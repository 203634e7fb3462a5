"""Expressions as straight lines of NumPy calls. No code is generated, and none is evaluated."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from burrsim.formulas.expression import Call, Constant, Expr, Product, Sum, Symbol, constant
from burrsim.numerics.arrays import CACHED_ELEMENTS, Array, Index, slices, take

_ARITHMETIC = 0.0008  # microseconds an element


def evaluate(node: Expr, values: Mapping[str, Any]) -> Any:
    return compiled((node,), ()).bind(values)()[0]


@lru_cache(maxsize=4_096)
def compiled(outputs: tuple[Expr, ...], variables: tuple[str, ...]) -> "Program":
    return Program(outputs, variables)


class _Step(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[int, ...]
    result: int
    spent: tuple[int, ...] = ()  # the slots to free, which keeps the live arrays in the cache


class Program:
    """Whatever is free of the `variables` is computed once, when the other symbols are bound."""

    def __init__(self, outputs: tuple[Expr, ...], variables: tuple[str, ...]) -> None:
        self.variables = variables
        self._slots: dict[Any, int] = {}
        self._depends: list[frozenset[str]] = []
        self._per_row: list[bool] = []
        self._constants: dict[int, float] = {}
        self._costs: dict[int, float] = defaultdict(lambda: _ARITHMETIC)
        self._inputs: dict[str, int] = {}
        self._steps: list[_Step] = []
        self._lowered: dict[Expr, int] = {}
        self.outputs = [self._lower(output) for output in outputs]

        moving = [step for step in self._steps if self._depends[step.result]]
        needed = {*self.outputs, *(slot for step in moving for slot in step.arguments)}
        self.kept = sorted(slot for slot in needed if not self._depends[slot])
        self.rows = [slot for slot in self.kept if self._per_row[slot]]
        self._calls = {
            slot: node
            for node, slot in self._lowered.items()
            if isinstance(node, Call) and not self._depends[slot]
        }
        first = [step for step in self._steps if not self._depends[step.result]]
        self._first = _freeing(first, [*self.kept, *self._calls])
        self._then = _freeing(moving, self.outputs)
        by_row = {n for s in moving if self._per_row[s.result] for n in self._depends[s.result]}
        self.row_variables = [i for i, name in enumerate(variables) if name in by_row]

    def cost(self, rows: float) -> float:
        """Roughly the microseconds that one point takes, once the program is bound."""
        return sum(
            self._costs[step.result]
            * (rows if any(self._per_row[s] for s in step.arguments) else 1)
            for step in self._then
        )

    def bind(self, values: Mapping[str, Any], shared: dict[Expr, Any] | None = None) -> "Bound":
        """`shared` keeps what its functions give, for other programs with the same `values`."""
        memory: list[Any] = [self._constants.get(slot) for slot in range(len(self._depends))]
        for name, slot in self._inputs.items():
            if name not in self.variables:
                memory[slot] = values[name]
        first = self._first
        if shared is not None and self._calls:
            for slot, node in self._calls.items():
                memory[slot] = shared.get(node)
            first = [step for step in first if memory[step.result] is None]
        _run(first, memory)
        if shared is not None:
            shared.update((node, memory[slot]) for slot, node in self._calls.items())
        return Bound(self, {slot: memory[slot] for slot in self.kept})

    def finish(self, fixed: Mapping[int, Any], variables: Sequence[Any]) -> list[Any]:
        memory: list[Any] = [None] * len(self._depends)
        for slot, value in fixed.items():
            memory[slot] = value
        for name, value in zip(self.variables, variables, strict=True):
            if name in self._inputs:
                memory[self._inputs[name]] = value
        _run(self._then, memory)
        return [memory[slot] for slot in self.outputs]

    def _slot(self, key: Any, depends: Iterable[str] = (), per_row: bool = False) -> int:
        if key not in self._slots:
            self._slots[key] = len(self._depends)
            self._depends.append(frozenset(depends))
            self._per_row.append(per_row)
        return self._slots[key]

    def _emit(self, function: Any, *arguments: int, per_row: bool | None = None) -> int:
        if (key := (function, arguments)) not in self._slots:
            depends = frozenset().union(*(self._depends[slot] for slot in arguments))
            by_row = any(self._per_row[slot] for slot in arguments) if per_row is None else per_row
            self._steps.append(_Step(function, arguments, self._slot(key, depends, by_row)))
        return self._slots[key]

    def _lower(self, node: Expr) -> int:
        if node not in self._lowered:
            self._lowered[node] = self._lower_anew(node)
        return self._lowered[node]

    def _lower_anew(self, node: Expr) -> int:
        if isinstance(node, Constant):
            self._constants[slot := self._slot(node)] = np.float64(node.value)
            return slot
        if isinstance(node, Symbol):
            depends = {node.name} & set(self.variables)
            return self._inputs.setdefault(node.name, self._slot(node.name, depends, node.per_row))
        if isinstance(node, Call):
            arguments = [self._lower(arg) for arg in node.args]
            slot = self._emit(node.function.numeric, *arguments, per_row=node.per_row)
            self._costs[slot] = node.function.cost
            return slot
        if isinstance(node, Product):
            return self._fold(self._factors(node), np.multiply, np.divide, np.reciprocal)
        assert isinstance(node, Sum)
        if len(node.terms) == 1 and not node.offset and isinstance(node.args[0], Product):
            return self._scaled(*node.terms[0])  # so that the sign goes on the smallest factor
        terms = [(c > 0, self._scaled(abs(c), term)) for c, term in node.terms]
        offset = [(True, self._lower(constant(node.offset)))] * bool(node.offset)
        return self._fold(offset + terms, np.add, np.subtract, np.negative)

    def _factors(self, node: Product) -> list[tuple[bool, int]]:
        return [(power > 0, self._raised(self._lower(f), abs(power))) for f, power in node.factors]

    def _scaled(self, scale: float, node: Expr) -> int:
        if scale == 1:
            return self._lower(node)
        factors = self._factors(node) if isinstance(node, Product) else [(True, self._lower(node))]
        scaled = [(True, self._lower(constant(scale))), *factors]
        return self._fold(scaled, np.multiply, np.divide, np.reciprocal)

    def _raised(self, slot: int, power: int) -> int:
        if power == 1:
            return slot
        if power % 2:
            return self._emit(np.multiply, self._raised(slot, power - 1), slot)
        return self._emit(np.square, self._raised(slot, power // 2))

    def _fold(self, operands: list[tuple[bool, int]], join: Any, part: Any, invert: Any) -> int:
        """The smallest arrays first. Each operand is joined if its flag is set, or else parted."""
        ordered = sorted(operands, key=lambda o: (self._per_row[o[1]], len(self._depends[o[1]])))
        is_upright, slot = ordered[0]
        for is_joined, other in ordered[1:]:
            if is_joined == is_upright:
                slot = self._emit(join, slot, other)
            else:
                slot = self._emit(part, *((slot, other) if is_upright else (other, slot)))
                is_upright = True
        return slot if is_upright else self._emit(invert, slot)


@dataclass(frozen=True)
class Bound:
    """A program with its data. Replicates run along the last axis, and rows along the first."""

    program: Program
    fixed: Mapping[int, Any]

    def take(self, index: Index) -> "Bound":
        return Bound(self.program, {slot: take(value, index) for slot, value in self.fixed.items()})

    def __call__(self, *variables: Array) -> list[Any]:
        """Variables may have further axes before the last, along which they broadcast."""
        depth = max(map(np.ndim, variables), default=0)
        if depth <= 1 or not self.program.rows:
            return self.program.finish(self.fixed, variables)
        fixed = dict(self.fixed)
        for slot in self.program.rows:
            fixed[slot] = fixed[slot][:, *[None] * (depth - 1)]
        aligned = [np.asarray(v)[(None,) * (depth - np.ndim(v))] for v in variables]
        return self._in_blocks(fixed, aligned, max(len(fixed[slot]) for slot in self.program.rows))

    def _in_blocks(self, fixed: Mapping[int, Any], variables: list[Array], rows: int) -> list[Any]:
        """Cut along the last axis before the replicates', on which a grid's others depend."""
        shape = np.broadcast_shapes(*(variables[i].shape for i in self.program.row_variables))
        axis = max((axis for axis, length in enumerate(shape[:-1]) if length > 1), default=None)
        work = rows * math.prod(shape)
        if axis is None or work <= 4 * CACHED_ELEMENTS:
            return self.program.finish(fixed, variables)
        results: list[Array] = []
        for block in slices(shape[axis], 4 * CACHED_ELEMENTS * shape[axis] // work):
            where = (*[slice(None)] * axis, block)
            parts = [v[where] if v.shape[axis] > 1 else v for v in variables]
            found = self._in_blocks(fixed, parts, rows)
            if not results:
                along = [length if k == axis else 1 for k, length in enumerate(shape)]
                alone = [(1,) * (len(shape) - np.ndim(own)) + np.shape(own) for own in found]
                results = [np.empty(np.maximum(own, along)) for own in alone]
            for result, part in zip(results, found, strict=True):
                result[where] = part
        return results


def _freeing(steps: list[_Step], kept: Iterable[int]) -> list[_Step]:
    needed_later, freeing = set(kept), []
    for step in reversed(steps):
        freeing.append(step._replace(spent=tuple(set(step.arguments) - needed_later)))
        needed_later.update(step.arguments)
    return freeing[::-1]


def _run(steps: list[_Step], memory: list[Any]) -> None:
    for function, arguments, result, spent in steps:
        memory[result] = function(*[memory[slot] for slot in arguments])
        for slot in spent:
            memory[slot] = None
