"""The functions that formulas are made of, and the rewriting that keeps a tail's digits.

All the work is in `log`, which takes its argument apart for as long as signs are known: so
log(1 - exp(-x^c)) becomes one function of c·log x, which neither overflows nor cancels. Slopes are
written as exponentials, so that the logarithm of a derivative comes apart in the same way.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from burrsim.formulas.expression import (
    ABOVE_ZERO,
    FROM_ZERO,
    ONE,
    ZERO,
    Call,
    Constant,
    Expr,
    Function,
    Operand,
    Span,
    Sum,
    add,
    combination,
    expression,
    factors_of,
    product,
    terms_of,
)
from burrsim.numerics import special as stable

BELOW_ZERO = (-math.inf, 0.0)
_LARGEST_WHOLE_POWER = 16
_built_in: dict[str, Function] = {}


@dataclass(frozen=True, eq=False)
class BuiltIn(Function):
    """One object in each process. Each rule takes the arguments of a call."""

    rule: Callable[..., Expr | None] | None = None

    def __post_init__(self) -> None:
        _built_in[self.name] = self

    def __reduce__(self) -> Any:
        return _named, (self.name,)

    def simplified(self, *args: Expr) -> Expr | None:
        return self.rule(*args) if self.rule else None


def _named(name: str) -> Function:
    return _built_in[name]


@dataclass(frozen=True, eq=False)
class Unary(BuiltIn):
    slope: Callable[[Expr], Expr] | None = None
    undo: Callable[[Expr], Expr] | None = None  # only if it is monotone
    # log |f|, for an argument at which f has a known sign.
    log_size: Callable[[Expr], Expr] | None = None
    shifted: Callable[[float, Expr], Expr | None] | None = None

    def span(self, *args: Expr) -> Span:
        if self.undo is None:
            return self.values
        with np.errstate(all="ignore"):
            ends = self.numeric(np.array(args[0].span))
        return self.values if np.isnan(ends).any() else (float(ends.min()), float(ends.max()))

    def derivative(self, call: Call, of: Callable[[Expr], Expr]) -> Expr:
        assert self.slope is not None
        return self.slope(call.args[0]) * of(call.args[0])

    def inverse(self, value: Expr) -> Expr | None:
        return self.undo(value) if self.undo else None

    def plus(self, constant: float, *args: Expr) -> Expr | None:
        return self.shifted(constant, *args) if self.shifted else None


@dataclass(frozen=True, eq=False)
class Multiary(BuiltIn):
    chain: Callable[..., Expr] | None = None  # takes `of`, then the arguments
    bounds: Callable[..., Span] | None = None

    def span(self, *args: Expr) -> Span:
        return self.bounds(*args) if self.bounds else self.values

    def derivative(self, call: Call, of: Callable[[Expr], Expr]) -> Expr:
        assert self.chain is not None
        return self.chain(of, *call.args)


def argument_of(function: Function, node: Expr) -> Expr | None:
    return node.args[0] if isinstance(node, Call) and node.function is function else None


def power(base: Expr, exponent: Expr) -> Expr:
    if isinstance(exponent, Constant) and exponent.value.is_integer():
        # (1 + y)² - 1 keeps its digits as an exponential, which needs a positive base.
        is_shifted = isinstance(base, Sum) and base.offset and base.sign > 0
        if abs(exponent.value) <= _LARGEST_WHOLE_POWER and not is_shifted:
            return base ** int(exponent.value)
    return exp(exponent * log(base))


def _exp(z: Expr) -> Expr | None:
    if inner := argument_of(log_softplus, z):
        return softplus(inner)
    if inner := argument_of(log_mirror, z):
        return -log_exponential_cdf(inner)
    return argument_of(log, z)


def _log(y: Expr) -> Expr | None:
    coefficient, factors = factors_of(y)
    parts, signless = [], []
    for factor, exponent in factors:
        if factor.sign:
            coefficient *= factor.sign**exponent
            parts.append((float(exponent), _log_size(factor)))
        else:
            signless.append((factor, exponent))
    rest = math.copysign(1, coefficient) * product(signless)
    if isinstance(rest, Constant):
        whole = combination(parts) + log(rest * abs(coefficient))
    else:
        whole = combination(parts, math.log(abs(coefficient))) + _log_of_sum(rest)
    return _without_cancelling(whole)


def _log_size(factor: Expr) -> Expr:
    function = factor.function if isinstance(factor, Call) else None
    if log_size := getattr(function, "log_size", None):
        return log_size(*factor.args)
    return _log_of_sum(factor * factor.sign)


def _log_of_sum(y: Expr) -> Expr:
    offset, terms = terms_of(y)
    # A total over no rows is 0, so it cannot be divided out.
    has_total = any(isinstance(t, Call) and t.function.name == "total" for _, t in terms)
    if len(terms) + bool(offset) == 1 or (has_total and not offset):
        return Call((y,), log)
    if not all(term.sign for _, term in terms):
        return log(offset) + log1p((y - offset) / offset) if offset > 0 else Call((y,), log)
    gains, losses = (
        [c * side * term for c, term in terms if c * term.sign * side > 0] for side in (1, -1)
    )
    if not losses and offset >= 0:
        first, others = (expression(offset), gains) if offset else (gains[0], gains[1:])
        return log(first) + softplus(log(add(others)) - log(first))
    if not gains and offset <= 0:
        return Call((y,), log)
    log_gain, log_loss = log(add(gains) + max(offset, 0)), log(add(losses) - min(offset, 0))
    if losses:
        return log_gain + log_exponential_cdf(log(log_gain - log_loss))
    return log_loss + log_expm1_exp(log(log_gain - log_loss))


def _without_cancelling(y: Expr) -> Expr:
    """z - log(1 + e^z) is -log(1 + e^-z)."""
    for coefficient, term in (terms := terms_of(y)[1]):
        if z := argument_of(softplus, term):
            mirrored = y + coefficient * (z + softplus(-z) - term)
            if len(terms_of(mirrored)[1]) < len(terms):
                return mirrored
    return y


def _log_expm1_size(y: Expr) -> Expr:
    return log_expm1_exp(log(y)) if y.sign > 0 else log_exponential_cdf(log(-y))


def _log_exponential_cdf(z: Expr) -> Expr | None:
    if inner := argument_of(log_softplus, z):
        return -softplus(-inner)
    return -exp(inner) if (inner := argument_of(log_mirror, z)) else None


def _log_cdf_slope(z: Expr) -> Expr:
    """Of log_exponential_cdf."""
    return gap(z, log_exponential_cdf(z)) - exp(z)


def _normal_density(z: Expr, less: Operand = 0.0) -> Expr:
    return exp(-(z**2) / 2 - math.log(2 * math.pi) / 2 - less)


def _shifted_erf(shift: float, z: Expr) -> Expr | None:
    return 2 * shift * normal_cdf(shift * math.sqrt(2) * z) if abs(shift) == 1 else None


exp: Unary = Unary(
    "exp", np.exp, ABOVE_ZERO, _exp,
    slope=lambda z: exp(z), undo=lambda y: log(y), log_size=lambda z: z,
    shifted=lambda shift, z: expm1(z) if shift == -1 else None, cost=0.004,
)  # fmt: skip
expm1: Unary = Unary(
    "expm1", np.expm1,
    slope=exp, undo=lambda y: log1p(y), log_size=_log_expm1_size,
    shifted=lambda shift, z: exp(z) if shift == 1 else None,
)  # fmt: skip
log: Unary = Unary("log", np.log, rule=_log, slope=lambda y: 1 / y, undo=exp, cost=0.004)
log1p: Unary = Unary("log1p", np.log1p, slope=lambda y: 1 / (1 + y), undo=expm1)
softplus: Unary = Unary(
    "softplus", stable.softplus,
    slope=lambda z: exp(gap(z, softplus(z))), undo=lambda y: inverse_softplus(y),
    log_size=lambda z: log_softplus(z),
)  # fmt: skip
inverse_softplus: Unary = Unary(
    "inverse_softplus", stable.inverse_softplus, slope=lambda y: -1 / expm1(-y), undo=softplus
)
log_softplus: Unary = Unary(
    "log_softplus", stable.log_softplus,
    slope=lambda z: exp(gap(z, log_softplus(z)) - softplus(z)), undo=lambda w: log_expm1_exp(w),
)  # fmt: skip
log_expm1_exp: Unary = Unary(
    "log_expm1_exp", stable.log_expm1_exp,
    slope=lambda z: exp(gap(z, log_exponential_cdf(z))), undo=log_softplus,
)  # fmt: skip
log_exponential_cdf: Unary = Unary(
    "log_exponential_cdf", stable.log_exponential_cdf, BELOW_ZERO,
    rule=_log_exponential_cdf,
    slope=lambda z: exp(_log_cdf_slope(z)), undo=lambda y: log_mirror(log(-y)),
    log_size=lambda z: log_mirror(z),
)  # fmt: skip
log_mirror: Unary = Unary(
    "log_mirror", stable.log_mirror, rule=lambda z: argument_of(log_mirror, z),
    slope=lambda z: -exp(gap(z, log_exponential_cdf(z)) + gap(-exp(z), log_mirror(z))),
    undo=lambda w: log_mirror(w),
)  # fmt: skip
normal_cdf: Unary = Unary(
    "normal_cdf", special.ndtr,
    slope=_normal_density, undo=lambda p: normal_quantile_exp(log(p)),
    log_size=lambda z: log_normal_cdf(z),
    shifted=lambda shift, z: -normal_cdf(-z) if shift == -1 else None,
)  # fmt: skip
log_normal_cdf: Unary = Unary(
    "log_normal_cdf", special.log_ndtr,
    slope=lambda z: _normal_density(z, log_normal_cdf(z)), undo=lambda y: normal_quantile_exp(y),
    log_size=lambda z: log_normal_hazard(-z),
)  # fmt: skip
log_normal_hazard: Unary = Unary(
    "log_normal_hazard", stable.log_normal_cumulative_hazard,
    slope=lambda z: _normal_density(z, log_normal_cdf(-z) + log_normal_hazard(z)),
    undo=lambda w: -normal_quantile_exp(-exp(w)),
)  # fmt: skip
normal_quantile_exp: Unary = Unary(
    "normal_quantile_exp", special.ndtri_exp,
    slope=lambda y: 1 / _normal_density(normal_quantile_exp(y), y), undo=log_normal_cdf,
)  # fmt: skip
erf: Unary = Unary(
    "erf", special.erf, slope=lambda z: math.sqrt(8) * _normal_density(math.sqrt(2) * z),
    undo=lambda y: erfinv(y), shifted=_shifted_erf,
)  # fmt: skip
erfinv: Unary = Unary(
    "erfinv", special.erfinv, slope=lambda y: math.sqrt(math.pi) / 2 * exp(erfinv(y) ** 2), undo=erf
)
sin: Unary = Unary("sin", np.sin, (-1, 1), slope=lambda z: cos(z))
cos: Unary = Unary("cos", np.cos, (-1, 1), slope=lambda z: -sin(z))
tan: Unary = Unary("tan", np.tan, slope=lambda z: 1 + tan(z) ** 2)
atan: Unary = Unary("atan", np.arctan, slope=lambda y: 1 / (1 + y**2), undo=tan)
log_gamma: Unary = Unary("log_gamma", special.gammaln, slope=lambda a: polygamma(0, a))
gamma: Unary = Unary(
    "gamma", special.gamma, rule=lambda a: exp(log_gamma(a)) if a.sign > 0 else None,
    slope=lambda a: gamma(a) * polygamma(0, a),
)  # fmt: skip
polygamma: Multiary = Multiary(
    "polygamma", stable.polygamma, chain=lambda of, order, a: polygamma(order + 1, a) * of(a)
)
polygamma_rise: Multiary = Multiary(
    "polygamma_rise", stable.polygamma_rise, cost=0.04,
    chain=lambda of, order, a, step: polygamma_rise(order + 1, a, step) * of(a)
    + polygamma(order + 1, a + step) * of(step),
)  # fmt: skip
# A difference that is taken row by row, where the sums of its two sides would cancel.
gap: Multiary = Multiary("gap", np.subtract, chain=lambda of, a, b: of(a) - of(b), cost=0.0008)


def _select(condition: Any, above: Any, below: Any) -> Any:
    return np.where(condition > 0, above, np.where(condition < 0, below, (above + below) / 2))


def _selected(condition: Expr, above: Expr, below: Expr) -> Expr | None:
    return above if above is below or condition.sign > 0 else below if condition.sign else None


def _larger(a: Expr, b: Expr) -> Span:
    return max(a.span[0], b.span[0]), max(a.span[1], b.span[1])


# The second argument where the first is positive, the third where it is negative, or their mean.
select: Multiary = Multiary(
    "select", _select, rule=_selected,
    chain=lambda of, condition, a, b: select(condition, of(a), of(b)),
    bounds=lambda _, a, b: (min(a.span[0], b.span[0]), max(a.span[1], b.span[1])),
)  # fmt: skip
# The second argument where the first is positive, and elsewhere infinity.
finite_if: Multiary = Multiary(
    "finite_if", lambda condition, value: np.where(condition <= 0, np.inf, value),
    rule=lambda condition, value: value if condition.sign > 0 else None,
    chain=lambda of, _, value: of(value), bounds=lambda _, value: (value.span[0], math.inf),
)  # fmt: skip
is_finite: Unary = Unary(
    "is_finite", lambda y: np.where(y == np.inf, 0.0, 1.0), slope=lambda y: ZERO
)
maximum: Multiary = Multiary(
    "max", np.maximum, chain=lambda of, a, b: select(a - b, of(a), of(b)), bounds=_larger
)
absolute: Unary = Unary(
    "abs", np.abs, (FROM_ZERO, math.inf), rule=lambda y: y * y.sign if y.sign else None,
    slope=lambda y: select(y, ONE, -ONE),
)  # fmt: skip
# Marks a value that is known to be positive, though its formula does not show it.
positive: Unary = Unary(
    "positive", np.abs, ABOVE_ZERO, rule=lambda y: y if y.sign > 0 else None, slope=lambda y: ONE
)


def unconditional(node: Expr) -> tuple[list[Expr], Expr]:
    """The conditions of the `finite_if` around a formula, and the formula."""
    if not (condition := argument_of(finite_if, node)):
        return [], node
    conditions, inner = unconditional(node.args[1])
    return [condition, *conditions], inner


def poles_of(formula: Expr) -> list[Expr]:
    """The conditions that must be positive for it to be finite."""
    return [condition for node in formula.nodes() if (condition := argument_of(finite_if, node))]


def log_rising(a: Expr, step: Expr) -> Expr:
    """log Γ(a + step) / Γ(a), which keeps its digits as a family nears a limit."""
    return polygamma_rise(-1, a, step)


def minimum(a: Operand, b: Operand) -> Expr:
    return -maximum(ZERO - a, ZERO - b)
