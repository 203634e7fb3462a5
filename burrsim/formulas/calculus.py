"""Derivatives and inverses."""

from collections.abc import Sequence

from burrsim.formulas.expression import (
    ONE,
    ZERO,
    BlackBoxError,
    Call,
    Expr,
    Product,
    Sum,
    Symbol,
    add,
    combination,
    product,
)
from burrsim.formulas.functions import exp, log


def derivative(node: Expr, name: str) -> Expr:
    """Raises `BlackBoxError` if the variable passes through a black box."""
    if name not in node.symbols:
        return ZERO
    if name not in node.memo:
        node.memo[name] = _derivative(node, name)
    return node.memo[name]


def _derivative(node: Expr, name: str) -> Expr:
    if isinstance(node, Sum):
        return combination((c, derivative(term, name)) for c, term in node.terms)
    if isinstance(node, Product):
        return add(
            power * product([*node.factors, (factor, -1), (derivative(factor, name), 1)])
            for factor, power in node.factors
        )
    if isinstance(node, Call):
        return node.function.derivative(node, lambda arg: derivative(arg, name))
    return ONE


def slope_or_none(node: Expr, name: str) -> Expr | None:
    try:
        return derivative(node, name)
    except BlackBoxError:
        return None


def taylor(node: Expr, names: Sequence[str], order: int = 2) -> tuple[Expr, ...] | None:
    """The value, the gradient and then the Hessian by rows, or None for a black box."""
    try:
        gradient = [derivative(node, name) for name in names]
        pairs = [(i, j) for i in range(len(names)) for j in range(len(names))] * (order > 1)
        hessian = [derivative(gradient[min(pair)], names[max(pair)]) for pair in pairs]
    except BlackBoxError:
        return None
    return node, *gradient, *hessian


def solve(node: Expr, name: str, value: Expr) -> Expr | None:
    """Where the expression takes a value, if the variable occurs in it just once."""
    while not isinstance(node, Symbol):
        holders = [arg for arg in node.args if name in arg.symbols]
        if len(holders) != 1:
            return None
        (inner,) = holders
        if isinstance(node, Sum):
            coefficient = next(c for c, term in node.terms if term is inner)
            value = (value - (node - coefficient * inner)) / coefficient
        elif isinstance(node, Product):
            power = dict(node.factors)[inner]
            value = value / (node / inner**power)
            if abs(power) == 1:
                value = value**power
            elif inner.sign:
                value = inner.sign * exp(log(value * inner.sign**power) / power)
            else:
                return None
        elif isinstance(node, Call) and (undone := node.function.inverse(value)):
            value = undone
        else:
            return None
        node = inner
    return value if node.name == name else None
