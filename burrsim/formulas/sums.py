"""Sums over the rows of a sample, with all that can be taken outside them taken outside.

What is left inside often depends on one parameter or none. A grid then reads the data once for
each node of one axis, and a search reads sufficient statistics only once.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from burrsim.formulas.expression import (
    ONE,
    ZERO,
    Call,
    Expr,
    Function,
    Product,
    Span,
    Sum,
    Symbol,
    add,
    factors_of,
    product,
    symbol,
)
from burrsim.formulas.functions import BuiltIn, argument_of, exp, log
from burrsim.numerics.arrays import Array, masked, sum_over_rows
from burrsim.numerics.special import log_sum_exp

_NEAR_UNDERFLOW = 1e-290


def total(weights: Expr, summand: Expr) -> Expr:
    """Σ weights·summand. A row of weight zero counts for nothing, whatever its value."""
    parts = _separated(summand).items()
    return add(outside * Call((weights, inside), _TOTAL) for inside, outside in parts)


def reference(rows: Symbol) -> Symbol:
    """One row's value, which the data must supply. Exponentials are summed relative to it."""
    return symbol(f"{rows.name} at reference", rows.span)


def summand_of(node: Expr) -> Expr | None:
    return node.args[1] if isinstance(node, Call) and node.function is _TOTAL else None


def logged_total(node: Expr) -> Expr | None:
    """The total, if this is the logarithm of one that would be summed again on underflow."""
    return node.args[0] if isinstance(node, Call) and isinstance(node.function, _LogTotal) else None


def _separated(node: Expr) -> dict[Expr, Expr]:
    """As Σ inside·outside, where only the insides vary between rows."""
    if not node.per_row:
        return {ONE: node}
    if isinstance(node, Sum):
        parts: dict[Expr, Expr] = defaultdict(lambda: ZERO, {ONE: ZERO + node.offset})
        for coefficient, term in node.terms:
            for inside, outside in _separated(term).items():
                parts[inside] += coefficient * outside
        return {inside: outside for inside, outside in parts.items() if outside is not ZERO}
    factors = node.factors if isinstance(node, Product) else [(node, 1)]
    factors = [(part, power) for factor, power in factors for part in _split_exponential(factor)]
    outside = product(pair for pair in factors if not pair[0].per_row)
    scale, insides = factors_of(product(pair for pair in factors if pair[0].per_row))
    inside = product(insides)
    parts = _separated(inside) if isinstance(inside, Sum) else {inside: ONE}
    return {inside: scale * outside * own for inside, own in parts.items()}


def _split_exponential(factor: Expr) -> list[Expr]:
    """exp(a + b·t) is exp(a + b·t₀)·exp(b·(t - t₀)), and neither overflows before the whole."""
    exponent = argument_of(exp, factor)
    slopes = _separated(exponent) if exponent and factor.per_row else {}
    rows = [inside for inside in slopes if isinstance(inside, Symbol)]
    if not (exponent and ONE in slopes and len(rows) == len(slopes) - 1):
        return [factor]
    at_reference = exponent.substituted({row.name: reference(row) for row in rows})
    return [exp(at_reference), exp(add(slopes[row] * (row - reference(row)) for row in rows))]


@dataclass(frozen=True, eq=False)
class _Total(BuiltIn):
    def is_per_row(self, *args: Expr) -> bool:
        return False

    def span(self, *args: Expr) -> Span:
        sign = args[0].sign * args[1].sign
        return 0.0 if sign > 0 else -math.inf, 0.0 if sign < 0 else math.inf

    def derivative(self, call: Call, of: Callable[[Expr], Expr]) -> Expr:
        return total(call.args[0], of(call.args[1]))

    def log_size(self, weights: Expr, summand: Expr) -> Expr:
        size = summand.sign * Call((weights, summand), self)
        log_summand = log(summand.sign * summand)
        if isinstance(log_summand, Call) and log_summand.args == summand.args:
            return _LogTotal.of(log_summand.function)(size, weights, *summand.args)
        return Call((size,), log)


_TOTAL = _Total("total", sum_over_rows, rule=total, cost=0.0012)


@dataclass(frozen=True)
class _LogTotal(Function):
    """The logarithm of a total, which is summed again in logarithms if it has underflowed."""

    @classmethod
    def of(cls, log_summand: Function) -> "_LogTotal":
        return cls(f"log_total_{log_summand}", _Resummed(log_summand))

    def is_per_row(self, *args: Expr) -> bool:
        return False

    def derivative(self, call: Call, of: Callable[[Expr], Expr]) -> Expr:
        return of(call.args[0]) / call.args[0]


@dataclass(frozen=True)
class _Resummed:
    log_summand: Function

    def __call__(self, size: Array, weights: Array, *args: Any) -> Array:
        result = np.log(size)
        if (lost := size < _NEAR_UNDERFLOW).any():
            among = partial(_among, lost)
            weights, logs = among(weights), self.log_summand.numeric(*map(among, args))
            result[lost] = log_sum_exp(masked(logs + np.log(weights), weights, -np.inf))
        return result


def _among(chosen: Array, rows: Array) -> Array:
    aligned = rows.reshape(len(rows), *[1] * (chosen.ndim + 1 - rows.ndim), *rows.shape[1:])
    return np.broadcast_to(aligned, (len(rows), *chosen.shape))[:, chosen]
