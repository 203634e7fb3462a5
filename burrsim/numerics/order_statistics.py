"""Expectations over the order statistics of any lifetime, through their cumulative hazards.

Whatever the family, the cumulative hazard H at the r-th of n failures is an exponential order
statistic. An integral over log H is smooth even where the density has an edge or a pole.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.special import digamma, polygamma

from burrsim.numerics.arrays import Array, pick
from burrsim.numerics.special import EXP_LIMIT, log_exponential_cdf, log_sum_exp

# Maps cumulative hazards (points, 1) to log times (points, parameter sets).
LogTime: TypeAlias = Callable[[Array], Array]

COARSE, FINE = 1 / 32, 1 / 256
_LARGEST_LOG_HAZARD = 16.0
# A term that is this far below a sum, in logarithms, no longer counts.
_NEGLIGIBLE = 20.0


def hazard_rule(r: int, n: int, step: float, from_zero: bool = False) -> tuple[Array, Array]:
    """Columns of nodes in H and log weights. `from_zero` is for integrands with a pole at 0."""
    mean = digamma(n + 1) - digamma(n - r + 1)
    width = np.sqrt(polygamma(1, n - r + 1) - polygamma(1, n + 1)) / mean
    reach = np.array([-EXP_LIMIT if from_zero else np.log(mean) - 45, _LARGEST_LOG_HAZARD])
    first, last = np.arcsinh((reach - np.log(mean)) / width)
    u = np.arange(first, last, step)[:, None]
    log_hazard = np.log(mean) + width * np.sinh(u)
    hazard = np.exp(log_hazard)
    log_density = (r - 1) * log_exponential_cdf(log_hazard) - (n - r + 1) * hazard
    log_weights = log_density + log_hazard + np.log(np.cosh(u))
    return hazard, log_weights - log_sum_exp(log_weights)


def log_integral(terms: Array) -> Array:
    """log Σ e^terms, or infinity if the terms have not died away at both ends."""
    total = log_sum_exp(terms)
    return np.where(np.maximum(terms[0], terms[-1]) > total - _NEGLIGIBLE, np.inf, total)


def log_order_moment(log_time: LogTime, order: float, r: int, n: int, step: float) -> Array:
    """log E X(r:n)^order."""
    hazard, log_weights = hazard_rule(r, n, step, from_zero=order < 0)
    return log_integral(order * power_tails(log_time, hazard) + log_weights)


def log_product_moment(log_time: LogTime, r: int, s: int, n: int) -> Array:
    """log E X(r:n) X(s:n) for r < s. The hazard between the two is independent of the first's."""
    first, first_weights = hazard_rule(r, n, COARSE)
    between, between_weights = hazard_rule(s - r, n - r, COARSE)
    later = power_tails(log_time, (between + first.T).reshape(-1, 1))
    given_first = log_integral(later.reshape(len(between), -1) + between_weights)
    return log_integral(power_tails(log_time, first) + given_first[:, None] + first_weights)


def power_tails(log_time: LogTime, hazard: Array) -> Array:
    """Log times, continued as power laws where a family's formulas overflow or underflow."""
    t = log_time(hazard)
    if np.isfinite(t).all():
        return t
    high, low = 2.0 ** np.arange(-1, 24)[:, None], -(2.0 ** np.arange(-1, 10)[:, None])
    upper_tail = _extrapolate(high, log_time(high), hazard)
    lower_tail = _extrapolate(low, log_time(np.exp(low)), np.log(hazard))
    return np.where(np.isfinite(t), t, np.where(hazard > 1, upper_tail, lower_tail))


def _extrapolate(x: Array, y: Array, to: Array) -> Array:
    """Along the line through the last two points before y stops being finite."""
    last = np.maximum(np.cumprod(np.isfinite(y), axis=0).sum(axis=0) - 1, 1)
    slope = (pick(y, last) - pick(y, last - 1)) / (x[last, 0] - x[last - 1, 0])
    return pick(y, last) + slope * (to - x[last, 0])
