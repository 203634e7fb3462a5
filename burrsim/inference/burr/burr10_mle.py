"""The Burr X MLE of both parameters from exact and right-censored times.

With u = (lam·x)² and w = -log(1 - e^-u),

    log L = Σ over failures [log alpha + log u - u - (alpha - 1)·w]
          + Σ over survivors log(1 - exp(-alpha·w)) + a constant.

The best alpha for a given lam takes only the survivors to find, which leaves a search in lam.
"""

import numpy as np

from burrsim.inference.burr.rates import best_rate
from burrsim.inference.fit import Fit
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, flag
from burrsim.numerics.arrays import Array, take, weighted_sum
from burrsim.numerics.profiles import Profile, climb_profile
from burrsim.numerics.special import EXP_LIMIT
from burrsim.sampling.sample import Sample

# log alpha is about the first failure's u, so past this it is close to overflowing.
_LARGEST_FIRST_U = 650.0


def fit_both(problem: Problem, status: Array) -> Fit:
    sample = problem.sample
    status = flag(status, sample.lacks_spread, Status.NO_SPREAD)
    start = np.where(status, np.nan, 0.5 - sample.last_alive)
    limit = np.log(_LARGEST_FIRST_U) / 2 - sample.first_dead
    point, covariance = climb_profile(
        lambda index, log_lam: _profile(sample, index, log_lam), start, limit
    )
    status = flag(status, np.isinf(point[0]), Status.OVERFLOW)
    status = flag(status, np.isnan(point[0]), Status.NOT_CONVERGED)
    return Fit(problem, point[::-1], covariance[::-1, ::-1], status)


def _profile(sample: Sample, index: Array, log_lam: Array) -> Profile:
    """Derivatives are worked out in z = log u and a = log alpha."""
    r = sample.exact_failures[index]
    t, failed = (take(values, index) for values in sample.failure_rows)
    u, w, g = _exposures(2 * (t + log_lam))
    sum_u, sum_w, sum_g, sum_bend = (weighted_sum(failed, v) for v in (u, w, g, g * (1 - u - g)))

    t, removed = (take(values, index) for values in sample.survivor_rows)
    u, w, g = _exposures(2 * (t + log_lam))
    beyond = np.maximum(u - EXP_LIMIT, 0)
    decay = g / w + beyond  # -d log w / dz
    alpha, variance, pull, stiffening = best_rate(r, sum_w, removed, w * np.exp(-beyond))

    slope = r - sum_u + (alpha - 1) * sum_g - weighted_sum(removed, pull * decay)
    of_survivors = decay * (stiffening * decay - pull * (1 - u - g + decay))
    zz = (alpha - 1) * sum_bend - sum_u + weighted_sum(removed, of_survivors)
    az = alpha * sum_g - weighted_sum(removed, stiffening * decay)
    curvature = zz + az**2 * variance
    return Profile(2 * slope, 4 * curvature, np.log(alpha), 2 * az * variance, variance)


def _exposures(z: Array) -> tuple[Array, Array, Array]:
    """u, w and g = -dw/dz. The last two stop shrinking where they would underflow."""
    floored = np.maximum(z, -EXP_LIMIT)
    u = np.exp(floored)
    capped = np.minimum(u, EXP_LIMIT)
    odds = 1 / np.expm1(capped)
    return u, np.log1p(odds) + (floored - z), capped * odds
