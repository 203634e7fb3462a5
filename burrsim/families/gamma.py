"""The gamma family, whose cdf is not elementary."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from burrsim.families.base import LogFamily
from burrsim.families.domains import POSITIVE
from burrsim.families.numerical import HAZARD, ORDER, T
from burrsim.formulas import functions as f
from burrsim.formulas.expression import Expr, Function
from burrsim.frozen import Frozen
from burrsim.numerics.arrays import Array
from burrsim.numerics.special import EXP_LIMIT, gamma_fraction, log_gamma_survival

# In the log shape, in which no derivative has a closed form. It balances rounding and truncation.
_STEP = 6e-5


def _log_kernel(log_shape: Expr, z: Expr) -> Expr:
    """The log density of z, the logarithm of a standard gamma."""
    return f.exp(log_shape) * z - f.exp(z) - f.log_gamma(f.exp(log_shape))


def _chain(side: int) -> Callable[..., Expr]:
    def chain(of: Callable[[Expr], Expr], log_shape: Expr, z: Expr) -> Expr:
        tail = _log_survival if side < 0 else log_gamma_cdf
        in_shape = (tail(log_shape + _STEP, z) - tail(log_shape - _STEP, z)) / (2 * _STEP)
        in_z = side * f.exp(f.gap(_log_kernel(log_shape, z), tail(log_shape, z)))
        return in_shape * of(log_shape) + in_z * of(z)

    return chain


def _lower(log_shape: Any, z: Any) -> Array:
    shape, x = np.exp(log_shape), np.exp(z)
    lower = special.gammainc(shape, x)
    result = np.log(lower)
    if (lower > 0.9).any():
        result = np.where(lower > 0.9, np.log1p(-special.gammaincc(shape, x)), result)
    if (lost := result < -EXP_LIMIT).any():
        series = special.hyp1f1(1, shape + 1, np.where(lost, x, 0))
        result = np.where(lost, shape * z - x - special.gammaln(shape + 1) + np.log(series), result)
    return result


def _hazard(shape: Any, x: Any) -> Array:
    """log (x·hazard). Far out it is the continued fraction itself, and nothing cancels."""
    log_survival = log_gamma_survival(shape, x)
    near = special.xlogy(shape, x) - x - special.gammaln(shape) - log_survival
    is_far = log_survival < -EXP_LIMIT
    return np.where(is_far, np.log(gamma_fraction(shape, x)), near) if is_far.any() else near


def _time(shape: Any, hazard: Any) -> Array:
    shape, hazard = np.broadcast_arrays(shape, hazard)
    x = np.asarray(special.gammaincinv(shape, -np.expm1(-hazard)))
    if (late := hazard > 3).any():
        a, goal = shape[late], hazard[late]
        far = special.gammainccinv(a, np.exp(-np.minimum(goal, EXP_LIMIT)))
        for _ in range(8 * (goal > EXP_LIMIT).any()):  # Newton's, on a nearly straight line
            far = far + (goal + log_gamma_survival(a, far)) * far * np.exp(-_hazard(a, far))
        x[late] = np.where(np.isinf(goal), np.inf, far)
    return np.log(x)


_log_survival = f.Multiary(
    "log_gamma_survival",
    lambda log_shape, z: log_gamma_survival(np.exp(log_shape), np.exp(z)),
    f.BELOW_ZERO,
    chain=_chain(-1),
    cost=0.08,
)
log_gamma_cdf = f.Multiary("log_gamma_cdf", _lower, f.BELOW_ZERO, chain=_chain(1), cost=0.15)
_SHAPE, _SCALE = POSITIVE.symbol("shape"), POSITIVE.symbol("scale")
_Z = T - f.log(_SCALE)
_MOMENT = f.log_rising(_SHAPE, ORDER) + ORDER * f.log(_SCALE)

GAMMA = LogFamily(
    "gamma",
    Frozen(shape=POSITIVE, scale=POSITIVE),
    f.exp(_log_survival(f.log(_SHAPE), _Z)),
    Frozen(
        density=_log_kernel(f.log(_SHAPE), _Z) - T,
        cdf=log_gamma_cdf(f.log(_SHAPE), _Z),
        hazard=Function("gamma_hazard", _hazard, cost=0.15)(_SHAPE, f.exp(_Z)) - T,
        time=Function("gamma_time", _time, cost=0.8, is_worth_a_table=True)(_SHAPE, HAZARD)
        + f.log(_SCALE),
        moment=f.finite_if(_SHAPE + ORDER, _MOMENT),
        entropy=_SHAPE
        + f.log_gamma(_SHAPE)
        + (1 - _SHAPE) * f.polygamma(0, _SHAPE)
        + f.log(_SCALE),
    ),
    is_unimodal=True,
)
