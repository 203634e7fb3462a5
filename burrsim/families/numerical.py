"""What a family's formula does not give in closed form, as black boxes in further formulas."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.formulas.expression import (
    ABOVE_ZERO,
    Expr,
    Function,
    Symbol,
    combination,
    constant,
    symbol,
    terms_of,
)
from burrsim.formulas.functions import log
from burrsim.formulas.program import compiled
from burrsim.numerics.arrays import Array, take
from burrsim.numerics.expectations import expectation
from burrsim.numerics.roots import solve_increasing

# No name that a user can write clashes with these.
T = symbol("log x")
HAZARD = symbol("cumulative hazard", ABOVE_ZERO)
ORDER = symbol("order of moment")

_FARTHEST_LOG_TIME = 1e7


@dataclass(frozen=True)
class _Box:
    """A numerical function of a `formula`, in which it varies one symbol itself."""

    formula: Expr
    variable: Symbol

    @property
    def others(self) -> list[Symbol]:
        found = (node for node in self.formula.nodes() if isinstance(node, Symbol))
        return sorted((node for node in found if node is not self.variable), key=repr)

    def applied(self, *leading: Expr) -> Expr:
        name = f"{type(self).__name__}{self.formula.key.hex()}"
        return Function(name, self)(*leading, *self.others)

    def bound(self, values: Any) -> Any:
        names = sorted(self.formula.symbols - {self.variable.name})
        program = compiled((self.formula,), (self.variable.name,))
        return program.bind(dict(zip(names, values, strict=True)))

    def __call__(self, *args: Any) -> Array:
        raise NotImplementedError


class _Inverse(_Box):
    def __call__(self, *args: Any) -> Array:
        goal, middle, *values = args
        at = self.bound(values)

        def solved(level: Any, start: Array, step: Any) -> Array:
            return solve_increasing(
                lambda t: at(t)[0] - level, start, step, reach=_FARTHEST_LOG_TIME
            )

        # A straight line through two quantiles starts every other search close to its root.
        start = np.full(np.broadcast_shapes(*map(np.shape, values)), middle)
        early, late = solved(-1.0, start, 1.0), solved(0.0, start, 1.0)
        t = solved(goal, late + np.clip(goal, -1e3, 1e3) * (late - early), late - early)
        return np.where(np.isinf(goal), goal, t)


def inverse(log_cumulative_hazard: Expr, middle: float) -> Expr:
    """The log time at which the cumulative hazard is HAZARD. `middle` is in the support."""
    return _Inverse(log_cumulative_hazard, T).applied(log(HAZARD), constant(middle))


class _Slope(_Box):
    def __call__(self, *args: Any) -> Array:
        t, *values = args
        at = self.bound(values)

        def secant(step: Any) -> Array:
            return (at(t + step)[0] - at(t - step)[0]) / (2 * step)

        step = 1e-3 / np.maximum(secant(1e-6), 1)
        return (4 * secant(step) - secant(2 * step)) / 3


def slope(formula: Expr) -> Expr:
    """In log time, by Richardson's extrapolation: to 11 digits for a log cumulative hazard."""
    return _Slope(formula, T).applied(T)


@dataclass(frozen=True)
class _Expectation(_Box):
    in_logs: bool

    def __call__(self, *args: Any) -> Array:
        shape = np.broadcast_shapes(*map(np.shape, args))
        flat = [np.broadcast_to(a, shape).ravel() if np.ndim(a) else a for a in args]

        def integrand(hazard: Array, index: Array) -> Array:
            return self.bound([take(values, index) for values in flat])(hazard)[0]

        return expectation(integrand, int(np.prod(shape)), self.in_logs).reshape(shape)


def expected(integrand: Expr, in_logs: bool = False) -> Expr:
    """Over HAZARD, a standard exponential. `in_logs`, both the integrand and the result are logs.

    Terms that are free of it stay outside, so a scale keeps its exact derivative.
    """
    inside = combination(pair for pair in terms_of(integrand)[1] if HAZARD.name in pair[1].symbols)
    return integrand - inside + _Expectation(inside, HAZARD, in_logs).applied()
