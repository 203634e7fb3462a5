"""What can be said of a lifetime distribution, as formulas in its parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from burrsim.families.base import LogFamily, constant_ratio
from burrsim.families.domains import POSITIVE, PROBABILITY, REAL, Domain
from burrsim.families.numerical import HAZARD, T
from burrsim.formulas import functions as f
from burrsim.formulas.expression import ONE, Expr, add, product
from burrsim.settings import FRACTION, NON_NEGATIVE, Range
from burrsim.settings import POSITIVE as ABOVE_ZERO
from burrsim.settings import REAL as ANY


class Argument(NamedTuple):
    name: str
    accepted: Range


@dataclass(frozen=True)
class Quantity:
    formula: Callable[..., Expr]  # of a family, and of the argument if it takes one
    domain: Domain = POSITIVE
    argument: Argument | None = None


def _at(family: LogFamily, formula: Expr, time: float, before: float, after: float) -> Expr:
    return family.clipped(formula, before, after).substituted({T.name: math.log(time)})


def _log_reliability(family: LogFamily, time: float) -> Expr:
    return _at(family, family.survival, time, 0.0, -math.inf)


def _quantile(family: LogFamily, p: float) -> Expr:
    return f.exp(family.time.substituted({HAZARD.name: -math.log1p(-p)}))


def _squared_cv(family: LogFamily) -> Expr:
    """Factors that the two moments share, such as a scale, cancel before anything is computed."""
    first, second = family.moment(1), family.moment(2)
    conditions, (first, second) = zip(*map(f.unconditional, (first, second)), strict=True)
    log_squared = f.inverse_softplus(f.positive(second - 2 * first))  # which cannot overflow
    is_integrated = "moment" not in family.given
    for condition in (*conditions[1], *[f.is_finite(second)] * is_integrated):
        log_squared = f.finite_if(condition, log_squared)
    return f.exp(log_squared)


def _variance(family: LogFamily) -> Expr:
    return _squared_cv(family) * f.exp(2 * family.moment(1))


def share(cause: LogFamily, whole: LogFamily) -> Expr:
    """The chance that a unit fails by this cause."""
    if ratio := constant_ratio(-cause.survival, -whole.survival, whole):
        return f.exp(ratio)
    return f.exp(whole.expected(cause.hazard - whole.hazard, in_logs=True))


def stress_strength(stress: LogFamily, strength: LogFamily, needed: int, count: int) -> Expr:
    """The chance that at least `needed` of `count` strengths exceed one stress.

    It is the chance that the stress precedes the (count - needed + 1)-th strength. Where the
    hazards, or the reversed hazards, are proportional, each step of that race has a fixed chance.
    """
    if stress.support == strength.support:
        if ratio := constant_ratio(-stress.survival, -strength.survival, stress):
            steps = [f.softplus(ratio - math.log(left)) for left in range(needed, count + 1)]
            return -f.expm1(-add(steps))
        if ratio := constant_ratio(-stress.cdf, -strength.cdf, stress):
            steps = [f.softplus(ratio - math.log(count - i)) for i in range(needed)]
            return f.exp(-add(steps))
    alive = f.exp(strength.clipped(strength.survival, 0.0, -math.inf))
    dead = f.exp(strength.clipped(strength.cdf, -math.inf, 0.0))
    chances = (
        math.comb(count, i) * product([(alive, i), (dead if i < count else ONE, count - i)])
        for i in range(needed, count + 1)
    )
    low, high = stress.support
    ends = (math.log(end) for end in strength.support if low < end < high)
    return f.positive(stress.expected(add(chances), kinks=[*strength.kinks, *ends]))


QUANTITIES = {
    "reliability": Quantity(
        lambda family, t: f.exp(_log_reliability(family, t)), PROBABILITY, Argument("t", ABOVE_ZERO)
    ),
    "hazard": Quantity(
        lambda family, t: f.exp(_at(family, family.hazard, t, -math.inf, math.nan)),
        argument=Argument("t", ABOVE_ZERO),
    ),
    "quantile": Quantity(_quantile, argument=Argument("p", FRACTION)),
    "moment": Quantity(lambda family, r: f.exp(family.moment(r)), argument=Argument("r", ANY)),
    "residual_life": Quantity(
        lambda family, t: f.exp(family.residual_life(t)), argument=Argument("t", NON_NEGATIVE)
    ),
    "mean": Quantity(lambda family: f.exp(family.moment(1))),
    "median": Quantity(lambda family: _quantile(family, 0.5)),
    "variance": Quantity(_variance),
    "sd": Quantity(lambda family: f.exp(f.log(_variance(family)) / 2)),
    "cv": Quantity(lambda family: f.exp(f.log(_squared_cv(family)) / 2)),
    "entropy": Quantity(lambda family: family.entropy, REAL),
}
