"""Formulas whose dear functions are looked up in tables, for the many nodes of a grid.

An integral such as a mean life is a function of the parameters alone, so one table serves every
replicate.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from burrsim.formulas.expression import Call, Expr, Function
from burrsim.numerics.arrays import Array
from burrsim.numerics.tiles import MOST_DIMENSIONS, Tiles

_FEWEST_POINTS = 200


def tabulated(formula: Expr) -> Expr:
    def looked_up(node: Expr) -> Expr | None:
        if not (isinstance(node, Call) and node.function.is_worth_a_table):
            return None
        table = _Table(node.function, tuple(arg.sign for arg in node.args), node.sign)
        function = Function(f"{node.function} by table", table, node.span)
        return function(*map(tabulated, node.args))

    if tabulated not in formula.memo:
        formula.memo[tabulated] = formula.replaced(looked_up)
    return formula.memo[tabulated]


@dataclass(frozen=True)
class _Table:
    """An argument or a value whose sign is known is tabulated by its logarithm."""

    function: Function
    signs: tuple[int, ...]
    sign: int

    def __call__(self, *args: Any) -> Array:
        varying = [i for i, arg in enumerate(args) if np.size(arg) > 1]
        shape = np.broadcast_shapes(*map(np.shape, args))
        if len(varying) > MOST_DIMENSIONS or np.prod(shape) < _FEWEST_POINTS:
            return self.function.numeric(*args)
        points = np.empty((len(varying), *shape))
        for row, i in zip(points, varying, strict=True):
            row[...] = _to_line(args[i], self.signs[i])
        fixed = tuple(None if i in varying else np.ravel(a)[0] for i, a in enumerate(args))
        values = _tiles(self, fixed)(points.reshape(len(varying), -1))
        return _from_line(values, self.sign).reshape(shape)


@lru_cache(maxsize=64)
def _tiles(table: _Table, fixed: tuple[float | None, ...]) -> Tiles:
    def exactly(points: Array) -> Array:
        rows = iter(points)
        pairs = zip(fixed, table.signs, strict=True)
        args = [_from_line(next(rows), sign) if own is None else own for own, sign in pairs]
        return _to_line(table.function.numeric(*args), table.sign)

    return Tiles(exactly)


def _to_line(values: Any, sign: int) -> Array:
    return np.log(sign * values) if sign else values


def _from_line(values: Array, sign: int) -> Array:
    return sign * np.exp(values) if sign else values
