"""What a family's formula does not give in closed form, as black boxes in further formulas."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from burrsim.formulas.expression import (
    ABOVE_ZERO,
    Call,
    Expr,
    Function,
    Symbol,
    add,
    combination,
    constant,
    symbol,
    terms_of,
)
from burrsim.formulas.functions import absolute, exp, log, positive
from burrsim.formulas.program import compiled, evaluate
from burrsim.numerics.arrays import CACHED_ELEMENTS, Array, slices, take, take_params
from burrsim.numerics.expectations import Integrand, expectation
from burrsim.numerics.quadrature import ripple
from burrsim.numerics.roots import solve_increasing
from burrsim.numerics.special import EXP_LIMIT, log_complement

# No name that a user can write clashes with these.
T = symbol("log x")
HAZARD = symbol("cumulative hazard", ABOVE_ZERO)
ORDER = symbol("order of moment")

_NODE = symbol("node of a rule")

_FARTHEST_LOG_TIME = 1e7
_COST_OF_A_TABLE = 0.3  # microseconds, at most, to look a value up
_STEPS, _REACH = (1 / 16, 1 / 50), 5.0
_gathered = Function("gathered", np.add)


@dataclass(frozen=True)
class _Box:
    """A numerical function of a `formula`, in which it varies one symbol itself."""

    formula: Expr
    variable: Symbol

    @property
    def others(self) -> list[Symbol]:
        found = {node.name: node for node in self.formula.nodes() if isinstance(node, Symbol)}
        return [found[name] for name in sorted(found.keys() - {self.variable.name})]

    def applied(self, *leading: Expr, evaluations: int) -> Expr:
        """`evaluations` of the formula usually make one value."""
        name = f"{type(self).__name__}{self.formula.key.hex()}"
        cost = evaluations * (0.01 + compiled((self.formula,), (self.variable.name,)).cost(1))
        function = Function(name, self, cost=cost, is_worth_a_table=cost > _COST_OF_A_TABLE)
        return function(*leading, *self.others)

    def bound(self, values: Any) -> Any:
        return compiled((self.formula,), (self.variable.name,)).bind(self.named(values))

    def named(self, values: Any) -> dict[str, Any]:
        return dict(zip(sorted(self.formula.symbols - {self.variable.name}), values, strict=True))

    def __call__(self, *args: Any) -> Array:
        raise NotImplementedError


class _Inverse(_Box):
    def __call__(self, *args: Any) -> Array:
        goal, middle, *values = args
        at = self.bound(values)

        def solved(level: Any, start: Array, step: Any, centre: Any = np.nan) -> Array:
            def excess(t: Array) -> Array:
                """A formula that has cancelled away is beyond every level on its side."""
                value = at(t)[0] - level
                return np.where(np.isnan(value), (t - centre) * np.inf, value)

            return solve_increasing(excess, start, step, reach=_FARTHEST_LOG_TIME)

        start = np.full(np.broadcast_shapes(*map(np.shape, values)), middle)
        if np.size(goal) == 1 or np.shape(goal) == start.shape:
            t = solved(goal, start + np.zeros_like(goal), 1.0)
            if not np.isnan(t).any():
                return np.where(np.isinf(goal), goal, t)
        # A straight line through two quantiles starts every other search close to its root.
        early, late = solved(-1.0, start, 1.0), solved(0.0, start, 1.0)
        start = late + np.clip(goal, -1e3, 1e3) * (late - early)
        t = solved(goal, start, late - early, late)
        return np.where(np.isinf(goal), goal, t)


def inverse(log_cumulative_hazard: Expr, middle: float) -> Expr:
    """The log time at which the cumulative hazard is HAZARD. `middle` is in the support."""
    return _Inverse(log_cumulative_hazard, T).applied(log(HAZARD), constant(middle), evaluations=30)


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
    return _Slope(formula, T).applied(T, evaluations=6)


@dataclass(frozen=True)
class _Expectation(_Box):
    in_logs: bool
    kinks: int  # how many of its arguments are hazards at which the formula is not smooth

    def __call__(self, *args: Any) -> Array:
        flat, size, places = _distinct(args)

        def integrand(hazard: Array, index: Array) -> Array:
            return self.bound([take(values, index) for values in flat[self.kinks :]])(hazard)[0]

        if not self.kinks:
            return expectation(integrand, size, self.in_logs)[places]
        kinks = np.sort([np.broadcast_to(kink, size) for kink in flat[: self.kinks]], axis=0)
        edges = [np.zeros(size), *np.clip(kinks, 0, EXP_LIMIT), np.full(size, np.inf)]
        pieces = np.array([self._between(integrand, *ends) for ends in pairwise(edges)])
        return (np.logaddexp if self.in_logs else np.add).reduce(pieces)[places]

    def _between(self, integrand: Integrand, low: Array, high: Array) -> Array:
        """Its part between two hazards, onto which a whole exponential is mapped by its cdf."""
        width, result = high - low, np.full(len(low), -np.inf if self.in_logs else 0.0)
        used = np.flatnonzero(width != 0)
        low, width = low[used], width[used]
        log_mass = log_complement(-width)

        def mapped(hazard: Array, index: Array) -> Array:
            early = -np.log1p(np.exp(log_mass[index]) * np.expm1(-hazard))
            late = -np.logaddexp(log_mass[index] - hazard, -width[index])
            return integrand(low[index] + np.where(hazard < 1, early, late), used[index])

        mean, log_weight = expectation(mapped, len(used), self.in_logs), log_mass - low
        result[used] = mean + log_weight if self.in_logs else mean * np.exp(log_weight)
        return result


def _distinct(args: Sequence[Any]) -> tuple[list[Any], int, Array]:
    """The distinct sets of arguments as rows, their number, and the place of each set given."""
    shape = np.broadcast_shapes(*map(np.shape, args))
    rows = [np.broadcast_to(arg, shape).ravel() for arg in args if np.ndim(arg)] or [np.zeros(1)]
    ordered = np.array(rows)[:, order := np.lexsort(rows)]
    is_new, places = np.ones(len(order), dtype=bool), np.empty(len(order), dtype=int)
    is_new[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    places[order], kept = np.cumsum(is_new) - 1, iter(ordered[:, is_new])
    return [next(kept) if np.ndim(a) else a for a in args], is_new.sum(), places.reshape(shape)


@dataclass(frozen=True)
class _OverTime(_Box):
    """A trapezoid sum in _NODE. Its `formula` only gathers the symbols of the other three."""

    integrand: Expr
    log_weight: Expr
    otherwise: Expr
    in_logs: bool

    def __call__(self, *args: Any) -> Array:
        flat, size, places = _distinct(args)
        params = self.named(flat)
        program = compiled((self.integrand, self.log_weight), (_NODE.name,)).bind(params)
        result, left = np.full(size, np.nan), np.arange(size)
        for step in _STEPS:
            nodes = np.arange(-_REACH, _REACH, step)[:, None]
            for chunk in slices(len(left), CACHED_ELEMENTS // len(nodes)):
                values, log_weights = program.take(left[chunk])(nodes)
                result[left[chunk]] = self._summed(values, log_weights + np.log(step))
            left = left[np.isnan(result[left])]
        if left.size:
            result[left] = evaluate(self.otherwise, take_params(params, left))
        return result[places]

    def _summed(self, values: Array, log_weights: Array) -> Array:
        """NaN unless the weights sum to 1, and the terms are smooth and die away."""
        log_weights = np.fmax(log_weights, -np.inf)
        weights, peak = np.exp(log_weights), 0.0
        if self.in_logs:
            logs = np.where(log_weights > -np.inf, values + log_weights, -np.inf)
            terms = np.exp(logs - (peak := logs.max(axis=0)))
        else:
            terms = np.where(weights > 1e-30, values * weights, 0)
        total, size = terms.sum(axis=0), np.abs(terms).sum(axis=0)
        is_resolved = (np.abs(weights.sum(axis=0) - 1) < 1e-10) & (ripple(terms) < 1e-4 * size)
        is_resolved &= np.abs(terms[[0, -1]]).max(axis=0) < 1e-13 * size
        return np.where(is_resolved, peak + np.log(total) if self.in_logs else total, np.nan)


def over_time(
    integrand: Expr, density: Expr, origin: float, quantiles: Sequence[Expr], otherwise: Expr,
    in_logs: bool,
) -> Expr:  # fmt: skip
    """An expectation under a density beyond `origin`, which spares a root at every node.

    The nodes are spread by sinh in log(x - origin), on the scale of two `quantiles`, both log
    times. Where they do not resolve it, the same is found `otherwise`.
    """
    early, late = (log(exp(t) - origin) for t in quantiles)
    z = late + (late - early) * (exp(_NODE) - exp(-_NODE)) / 2
    at_node = {T.name: log(origin + exp(z))}
    integrand, density = integrand.substituted(at_node), density.substituted(at_node)
    # Terms that are free of the nodes stay outside, so that a table needs no axis for a scale.
    outside = integrand - _holding(integrand, _NODE)
    integrand, otherwise = integrand - outside, otherwise - outside
    log_weight = density + z + log(positive(late - early) * (exp(_NODE) + exp(-_NODE)) / 2)
    symbols = [node for node in otherwise.nodes() if isinstance(node, Symbol)]
    gathered = _gathered(integrand, log_weight, *symbols)
    return outside + _OverTime(gathered, _NODE, integrand, log_weight, otherwise, in_logs).applied(
        evaluations=160
    )


@dataclass(frozen=True)
class _OrElse(_Box):
    """Its `formula` only gathers the symbols of the others."""

    quick: Expr
    sure: Expr
    conditions: tuple[Expr, ...]

    def __call__(self, *args: Any) -> Array:
        params = self.named(args)
        result = np.array(evaluate(self.quick, params))
        lost = np.isnan(result)
        for condition in self.conditions:
            lost = lost & (evaluate(condition, params) > 0)
        if lost.any():
            theirs = {name: np.broadcast_to(v, lost.shape)[lost] for name, v in params.items()}
            result[lost] = evaluate(self.sure, theirs)
        return result


def or_else(quick: Expr, sure: Expr, conditions: Sequence[Expr]) -> Expr:
    """`sure` is computed only where `quick` is NaN and all the conditions are positive."""
    box = _OrElse(_gathered(quick, sure, *conditions), _NODE, quick, sure, tuple(conditions))
    cost = sum(node.function.cost for node in quick.nodes() if isinstance(node, Call))
    return Function(f"or_else{box.formula.key.hex()}", box, cost=cost)(*box.others)


def unless_cancelled(total: Expr) -> Expr:
    """A positive sum, but NaN where its terms cancel to less than eleven digits."""
    offset, terms = terms_of(total)
    size = 1 + abs(offset) + add(absolute(c * term) for c, term in terms)
    return _if_larger(total, 1e-4 * size)


_if_larger = Function("if_larger", lambda value, least: np.where(value > least, value, np.nan))


def _holding(total: Expr, variable: Symbol) -> Expr:
    return combination(pair for pair in terms_of(total)[1] if variable.name in pair[1].symbols)


def expected(integrand: Expr, in_logs: bool = False, kinks: Sequence[Expr] = ()) -> Expr:
    """Over HAZARD, a standard exponential. `in_logs`, both the integrand and the result are logs.

    Terms that are free of it stay outside, so a scale keeps its exact derivative.
    """
    inside = _holding(integrand, HAZARD)
    box = _Expectation(inside, HAZARD, in_logs, len(kinks))
    return integrand - inside + box.applied(*kinks, evaluations=70 * (1 + len(kinks)))
