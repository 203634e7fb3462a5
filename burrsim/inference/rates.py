"""Finding the coordinates that need neither a search nor a grid.

A coordinate u is a *rate* of a log-likelihood or a log posterior if that has the form

    rest + count·log θ - exposure·θ,    where θ = exp(power·u),

and nothing else depends on u. The best θ is then count / exposure, and given the other coordinates
its posterior is Gamma(count, exposure). Most families have one: a factor of the cumulative hazard,
a power of the cdf, or a scale that is raised to a shape.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from burrsim.formulas.calculus import slope_or_none
from burrsim.formulas.expression import ONE, ZERO, Expr, Sum, add, factors_of, product, terms_of
from burrsim.formulas.functions import argument_of, exp, expm1, log, log_gamma


@dataclass(frozen=True)
class Rate:
    coordinate: str
    power: Expr
    count: Expr
    exposure: Expr

    @cached_property
    def log_exposure(self) -> Expr:
        return log(self.exposure)

    @cached_property
    def best(self) -> Expr:
        """The coordinate at the peak."""
        return (log(self.count) - self.log_exposure) / self.power

    @cached_property
    def variance(self) -> Expr:
        """Of the coordinate, by the curvature at the peak."""
        return 1 / (self.count * self.power**2)

    @property
    def symbols(self) -> frozenset[str]:
        return self.power.symbols | self.count.symbols | self.log_exposure.symbols


@dataclass(frozen=True)
class Reduced:
    """A formula with its rates taken out. Given the `outer` coordinates they are independent."""

    rest: Expr
    rates: tuple[Rate, ...]
    outer: tuple[str, ...]

    @cached_property
    def profile(self) -> Expr:
        """The formula at the best rates."""
        peaks = (r.count * (log(r.count) - 1 - r.log_exposure) for r in self.rates)
        return self.rest + add(peaks)

    @cached_property
    def marginal(self) -> Expr:
        """The logarithm of the integral of its exponential over the rates."""
        return self.rest + add(
            log_gamma(r.count) - r.count * r.log_exposure - log(r.power**2) / 2 for r in self.rates
        )


@lru_cache(maxsize=1_024)
def reduced(formula: Expr, coordinates: tuple[str, ...], kept: Sequence[str] = ()) -> Reduced:
    """Takes out as many as it can, the last first, but none of those to be `kept`."""
    rates: list[Rate] = []
    for name in reversed(coordinates):
        is_free = name not in kept and not any(name in rate.symbols for rate in rates)
        if is_free and (found := _split(formula, name)):
            formula, rate = found
            rates.insert(0, rate)
    taken = {rate.coordinate for rate in rates}
    return Reduced(formula, tuple(rates), tuple(name for name in coordinates if name not in taken))


def _split(formula: Expr, name: str) -> tuple[Expr, Rate] | None:
    rest, slopes, exposures, powers = [], [], [], set()
    for term in _terms(formula, name):
        slope = slope_or_none(term, name)
        if slope is None:
            return None
        if name not in slope.symbols:
            rest.append(term.substituted({name: 0.0}))
            slopes.append(slope)
        elif (power := _power(term, name)) is None:
            return None
        else:
            powers.add(power)
            exposures.append(-term.substituted({name: 0.0}))
    if len(powers) != 1 or not (power := powers.pop()).sign or add(slopes) is ZERO:
        return None
    return add(rest), Rate(name, power, _divided(slopes, power), add(exposures))


def _divided(terms: list[Expr], divisor: Expr) -> Expr:
    return add(c * term / divisor for whole in terms for c, term in _with_offset(whole))


def _with_offset(node: Expr) -> list[tuple[float, Expr]]:
    offset, terms = terms_of(node)
    return [(offset, ONE), *terms]


def _terms(node: Expr, name: str) -> Iterator[Expr]:
    """With any sum in which the coordinate stands multiplied out."""
    for coefficient, term in _with_offset(node):
        factors = factors_of(term)[1]
        for i, (factor, power) in enumerate(factors):
            if power != 1 or name not in factor.symbols:
                continue
            parts = [exp(z), -ONE] if (z := argument_of(expm1, factor)) else []
            if isinstance(factor, Sum):
                parts = [c * part for c, part in _with_offset(factor)]
            if parts:
                others = coefficient * product(factors[:i] + factors[i + 1 :])
                yield from (piece for part in parts for piece in _terms(others * part, name))
                break
        else:
            yield coefficient * term


def _power(term: Expr, name: str) -> Expr | None:
    """If the term is proportional to exp(power·coordinate)."""
    slopes = []
    for factor, exponent in factors_of(term)[1]:
        if name in factor.symbols:
            inner = argument_of(exp, factor)
            slope = slope_or_none(inner, name) if inner else None
            if slope is None or name in slope.symbols:
                return None
            slopes.append(exponent * slope)
    return add(slopes)
