"""Elementary functions that keep their precision where the textbook forms overflow or cancel."""

from itertools import accumulate
from typing import Any

import numpy as np
from scipy import special

from burrsim.numerics.arrays import Array

# Below this, log(1 + e^z), 1 - exp(-e^z) and e^z are the same double.
LINEAR_BELOW = -37.0
# Above this, e^z is close to overflowing.
EXP_LIMIT = 700.0


def _can_exponentiate(z: Any) -> bool:
    return np.maximum.reduce(z, axis=None, initial=0) < EXP_LIMIT


def softplus(z: Any) -> Array:
    """log(1 + e^z)."""
    if _can_exponentiate(z):
        return np.log1p(np.exp(z))
    return np.where(z < EXP_LIMIT, np.log1p(np.exp(np.minimum(z, EXP_LIMIT))), z)


def log_softplus(z: Any) -> Array:
    """log(log(1 + e^z))."""
    return _linear_below(z, np.log(softplus(z)))


def inverse_softplus(y: Any) -> Array:
    """log(e^y - 1)."""
    if _can_exponentiate(y):
        return np.log(np.expm1(y))
    return np.where(y < EXP_LIMIT, np.log(np.expm1(np.minimum(y, EXP_LIMIT))), y)


def log_complement(log_p: Any) -> Array:
    """log(1 - p) from log p."""
    return np.where(log_p > -np.log(2), np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


def log_expm1_exp(z: Any) -> Array:
    """log(exp(e^z) - 1), the inverse of `log_softplus`."""
    return _linear_below(z, inverse_softplus(np.exp(z)))


def log_exponential_cdf(log_x: Any) -> Array:
    """log(1 - e^-x) from log x."""
    return _linear_below(log_x, -np.log1p(1 / np.expm1(np.exp(log_x))))


def log_mirror(log_u: Any) -> Array:
    """log v from log u, where e^-u + e^-v = 1. It is its own inverse."""
    u = np.exp(log_u)
    return _linear_below(-u, np.log(_linear_below(log_u, np.log1p(1 / np.expm1(u)), -1)))


def _linear_below(z: Any, values: Array, slope: int = 1) -> Array:
    """A function whose formula underflows far to the left, where it is a straight line."""
    if np.minimum.reduce(z, axis=None, initial=0) > -EXP_LIMIT:
        return values
    return np.where(z <= -EXP_LIMIT, slope * z, values)


def log_normal_cumulative_hazard(z: Any) -> Array:
    """log(-log Φ(-z))."""
    tail = special.log_ndtr(-np.abs(z))
    return np.where(z > 0, np.log(-tail), log_mirror(np.log(-tail)))


def polygamma_rise(order: Any, x: Any, step: Any) -> Array:
    """From x to x + step. Over a short step it is integrated, since the two ends would cancel."""
    rise, middle = polygamma(order, x + step) - polygamma(order, x), x + step / 2
    if not (is_short := np.abs(step) < 1e-3 * middle).any():
        return rise
    middle, step = (np.broadcast_to(v, is_short.shape)[is_short] for v in (middle, step))
    rise = np.array(rise)
    rise[is_short] = step * (
        polygamma(order + 1, middle) + step**2 / 24 * polygamma(order + 3, middle)
    )
    return rise


def polygamma(order: Any, x: Any) -> Array:
    """Of order -1 it is log Γ."""
    if order < 0:
        return special.gammaln(x)
    if order == 0:
        return special.digamma(x)
    return (-1) ** (order + 1) * special.gamma(order + 1) * special.zeta(order + 1, x)


def log_beta_cdf(a: Any, b: Any, log_odds: Any) -> Array:
    """At the x with these odds. Beyond the mean it comes from 1 - x, which keeps its digits.

    NaN where SciPy's would underflow, or be noisy.
    """
    is_high = log_odds > np.log(a / b)
    a, b, z = (np.where(is_high, *pair) for pair in ((b, a), (a, b), (-log_odds, log_odds)))
    tail = np.where(
        (z > -EXP_LIMIT) & (a + b < 1e7), special.betainc(a, b, special.expit(z)), np.nan
    )
    return np.where(is_high, np.log1p(-tail), np.log(tail))


def log_gamma_survival(shape: Any, x: Any) -> Array:
    """log Q(shape, x), the upper regularized incomplete gamma function, in both tails."""
    lower = _gamma_cdf(shape, x)
    shape, x = np.broadcast_arrays(shape, x)
    result, upper = np.asarray(np.log1p(-lower)), lower > 0.95
    result[upper] = np.log(special.gammaincc(shape[upper], x[upper]))
    if (far := (result < -EXP_LIMIT) & (x < np.inf)).any():
        a, y = shape[far], x[far]
        result[far] = a * np.log(y) - y - special.gammaln(a) - np.log(gamma_fraction(a, y))
    return result


def _gamma_cdf(shape: Any, x: Any) -> Array:
    """Where many x share each shape, its power series is several times as quick as SciPy's."""
    size = np.broadcast(shape, x).size
    if size < 2_000 or size < 3 * np.size(shape):
        return special.gammainc(shape, x)
    coefficients = list(accumulate(range(1, 31), lambda c, n: c / (shape + n), initial=1.0))
    series = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        series += coefficient
        series *= x
    lower = (1 + series) * np.exp(shape * np.log(x) - x - special.gammaln(shape + 1))
    left = ~(x < np.where(shape < 100, (1e-16 / coefficients[-1]) ** (1 / 30), 0))
    lower[left] = special.gammainc(*(v[left] for v in np.broadcast_arrays(shape, x)))
    return lower


def gamma_fraction(shape: Any, x: Any) -> Array:
    """x^shape e^-x / Γ(shape, x) by Legendre's continued fraction, which is quick far out."""
    fraction = x - shape
    for i in range(12, 0, -1):
        fraction = x - shape + 2 * i - 1 - i * (i - shape) / fraction
    return fraction


def log_sum_exp(terms: Array) -> Array:
    """log Σ e^terms over the first axis."""
    peak = terms.max(axis=0)
    shift = np.where(np.isfinite(peak), peak, 0)
    return shift + np.log(np.exp(terms - shift).sum(axis=0))
