"""Quicker forms of sums over the data, for the many nodes of a grid. Each is NaN where unsafe.

Exponentials and logarithms are most of what a row costs. A sum of logarithms is the logarithm of
a product, and the exponential of a sum is a product of exponentials of smaller arrays.
"""

from collections import defaultdict
from functools import cache, lru_cache
from typing import Any

import numpy as np

from burrsim.formulas import functions as f
from burrsim.formulas.expression import (
    Call,
    Expr,
    Function,
    Sum,
    combination,
    product,
    symbol,
    terms_of,
)
from burrsim.formulas.sums import logged_total, summand_of
from burrsim.numerics.arrays import Array, rows_in_use, sum_over_rows

# So many factors of a usual size cannot overflow their product.
_FACTORS = 10
# A smaller sum has lost too many digits to the 1 in each factor, and a larger may have overflowed.
_SMALLEST, _LARGEST = 1e-6, 690.0
_FEW_WEIGHTS = 4


@lru_cache(maxsize=1_024)
def sums_of(formula: Expr, variables: tuple[str, ...]) -> dict[Expr, Expr]:
    """The sums over the data that vary in a formula, each with its quicker form."""
    found: dict[Expr, Expr] = {}
    # One that is only ever added to the whole needs only absolute precision.
    inner = {arg for node in formula.nodes() if node is not formula for arg in node.args}

    @cache
    def visit(node: Expr) -> None:
        if node.symbols.isdisjoint(variables):
            return
        if size := logged_total(node):
            quick = _quicker(size, variables, is_added=False)
            found[node] = node if quick is size else Call((quick,), f.log)
        elif summand_of(node):
            found[node] = _quicker(node, variables, isinstance(formula, Sum) and node not in inner)
        else:
            for arg in node.args:
                visit(arg)

    visit(formula)
    return found


@lru_cache(maxsize=4_096)
def with_sums_named(formula: Expr, sums: tuple[Expr, ...]) -> Expr:
    """With a symbol for each of them, which `name_of` names."""
    return formula.replaced(lambda node: symbol(name_of(node), node.span) if node in sums else None)


def share_from(log_value: Expr) -> Expr | None:
    """1 / (1 + e^z), if this is its logarithm. It is 0 where that is far below any double's."""
    z = f.argument_of(f.softplus, -log_value)
    return z and 1 / (1 + f.exp(z))


def name_of(total: Expr) -> str:
    return f"sum {total.key.hex()}"


def _quicker(size: Expr, variables: tuple[str, ...], is_added: bool) -> Expr:
    """Of a total, or of minus one. Only one that varies along the last axis is worth it."""
    sign, total = (1, size) if summand_of(size) else (-1, -size)
    summand = summand_of(total) if variables[-1] in total.symbols else None
    if not (summand and (factor := _exponential(summand, variables))):
        return size
    quick = _LogProduct("log_product", _log_product, total.span)(total.args[0], factor)
    return sign * (
        quick if is_added else Function("unless_small", _unless_small, total.span)(quick)
    )


def _unless_small(total: Array) -> Array:
    return np.where(np.abs(total) > _SMALLEST, total, np.nan)


def _exponential(summand: Expr, variables: tuple[str, ...]) -> Expr | None:
    """Of a summand that is a logarithm in disguise, without taking one."""
    if z := f.argument_of(f.softplus, summand):
        return _one_plus(_split_exp(z, variables))
    if z := f.argument_of(f.log_exponential_cdf, summand):
        return _exponential_cdf(_split_exp(z, variables))
    if (z := f.argument_of(f.gap, summand)) and summand.args[1].args == (z,):
        below = _exponential(summand.args[1], variables)
        return below and _split_exp(z, variables) / below
    return None


def _split_exp(z: Expr, variables: tuple[str, ...]) -> Expr:
    offset, terms = terms_of(z)
    alike = defaultdict(list)
    for coefficient, term in terms:
        alike[term.symbols & set(variables), term.per_row].append((coefficient, term))
    return np.exp(offset) * product((f.exp(combination(own)), 1) for own in alike.values())


_one_plus = Function("one_plus", lambda u: 1 + u)
_exponential_cdf = Function("exponential_cdf", lambda u: -np.expm1(-u))


class _LogProduct(Function):
    def is_per_row(self, *args: Expr) -> bool:
        return False


def _log_product(weights: Array, factors: Array) -> Any:
    """Σ weights·log factors, with one logarithm for all the rows of each weight."""
    levels = set(
        weights.ravel().tolist() if weights.size < 200 else np.unique(weights).tolist()
    ) - {0}
    if len(levels) > _FEW_WEIGHTS:
        total = sum_over_rows(weights, np.log(factors))
    else:
        total = np.zeros(np.broadcast_shapes(weights.shape, factors.shape)[1:])
        for level in sorted(levels):
            is_own = weights == level
            some = rows_in_use(is_own.reshape(len(weights), -1))
            own = factors[some] if is_own[some].all() else np.where(is_own[some], factors[some], 1)
            whole = len(own) - len(own) % _FACTORS
            for part in (own[:whole].reshape(-1, _FACTORS, *own.shape[1:]), own[None, whole:]):
                logs = np.log(part.prod(axis=1))
                total += level * np.where(np.abs(logs) < _LARGEST, logs, np.nan).sum(axis=0)
    return np.where(np.isfinite(total), total, np.nan)
