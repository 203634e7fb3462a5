"""The Burr XII likelihood as a function of c, in units where the scale is 1.

With r exact failures at log times t, and z = c·t,

    log L = r log(ck) + Σ log σ(z) - k·Y(c) + the intervals' terms + a constant,

where σ is the logistic function and Y(c) sums log(1 + e^z) over the time that each unit is known
to have survived. Without intervals the best k is r / Y(c), which leaves a search in c alone.
"""

from typing import Any

import numpy as np

from burrsim.numerics.arrays import CACHED_ELEMENTS, Array, slices, take, weighted_sum
from burrsim.numerics.special import EXP_LIMIT, LINEAR_BELOW, log_complement, log_softplus, softplus
from burrsim.sampling.sample import Sample


def _lift(c: Array, last_alive: Array) -> Array:
    """What to add to every z so that Y cannot underflow. It multiplies Y by exactly e^lift."""
    return np.where(np.isfinite(last_alive), np.maximum(LINEAR_BELOW - c * last_alive, 0), 0)


def sums_at(sample: Sample, c: Array) -> tuple[Array, Array]:
    """Σ log σ(z) over the failures, and log Y, for c of shape (nodes, replicates)."""
    t, lift = sample.log_time, _lift(c, sample.last_alive)
    failure_sum = weighted_sum(sample.failed, t)
    log_sigmoids, exposure = np.empty((2, *lift.shape))
    for nodes in slices(len(c), CACHED_ELEMENTS // max(len(t) * sample.size, 1)):
        z = c[nodes, None] * t
        if lift[nodes].any() or z.max(initial=0) > EXP_LIMIT:
            log_sigmoids[nodes] = -weighted_sum(sample.failed, softplus(-z))
            y = softplus(z + lift[nodes, None])
        else:
            y = np.log1p(np.exp(z, out=z), out=z)
            log_sigmoids[nodes] = c[nodes] * failure_sum - weighted_sum(sample.failed, y)
        exposure[nodes] = weighted_sum(sample.leaving, y)
    if sample.has_intervals:
        z = c[:, None] * sample.log_lower + lift[:, None]
        exposure += weighted_sum(sample.grouped, softplus(z))
    return log_sigmoids, np.log(exposure) - lift


def log_interval_exposures(sample: Sample, c: Array) -> Array:
    """The log of how much log(1 + x^c) grows across each interval, along a new first axis."""
    lower = log_softplus(c * sample.log_lower[:, None])
    upper = log_softplus(c * sample.log_upper[:, None])
    return upper + log_complement(lower - upper)


def maximize_profile(sample: Sample, exists: Array) -> tuple[Array, Array]:
    """(log c, log k) and their covariance, by Newton's method kept inside a bracket."""
    log_c = np.where(exists, np.log(1.2 / sample.location_and_spread()[1]), np.nan)
    log_exposure, growth, curvature = np.full((3, sample.size), np.nan)
    lower, upper = np.full(sample.size, -np.inf), np.full(sample.size, np.inf)
    active, profile = np.flatnonzero(exists), _Profile.of(sample)
    for _ in range(100):
        if active.size == 0:
            break
        here = log_c[active]
        slope, bend, log_y, rise = profile.take(active).derivatives(np.exp(here))
        low = lower[active] = np.where(slope > 0, here, lower[active])
        high = upper[active] = np.where(slope < 0, here, upper[active])
        step = np.where(bend < 0, np.clip(-slope / bend, -1, 1), np.sign(slope))
        done = np.abs(step) < 1e-7
        inside = (low < here + step) & (here + step < high)
        log_c[active] = np.where(inside | done, here + step, (low + high) / 2)
        log_exposure[active], growth[active] = log_y + rise * step, rise
        curvature[active] = bend
        active = active[~done]
    log_c[active] = np.nan

    r, variance = sample.exact_failures, -1 / curvature
    covariance = [
        [variance, -growth * variance],
        [-growth * variance, 1 / r + growth**2 * variance],
    ]
    return np.array([log_c, np.log(r) - log_exposure]), np.array(covariance)


class _Profile:
    """The log-likelihood at the best k, as a function of log c."""

    def __init__(self, *arrays: Array) -> None:
        self._arrays = arrays

    @classmethod
    def of(cls, sample: Sample) -> "_Profile":
        t, failed = sample.log_time, sample.failed
        totals = (sample.exact_failures, sample.each(weighted_sum(failed, t)), sample.last_alive)
        return cls(t, failed, sample.leaving, *totals)

    def take(self, index: Array) -> "_Profile":
        if len(index) == len(self._arrays[-1]):
            return self
        return _Profile(*(take(values, index) for values in self._arrays))

    def derivatives(self, c: Array) -> tuple[Any, ...]:
        """Its slope and curvature, log Y and the slope of log Y."""
        t, failed, leaving, r, failure_sum, last_alive = self._arrays
        z, lift = c * t, _lift(c, last_alive)
        if lift.any() or (c * last_alive).max() > EXP_LIMIT:
            y = softplus(z + lift)
            rise = z * np.exp(-softplus(-z - lift))
            bend = rise * z * np.exp(-y)
        else:
            power = np.exp(z)
            y = np.log1p(power)
            z /= power + 1
            rise = np.multiply(power, z, out=power)  # z σ(z)
            bend = np.multiply(rise, z, out=z)  # z² σ(z) σ(-z)
        exposure = weighted_sum(leaving, y)
        growth = weighted_sum(leaving, rise) / exposure
        pull = c * failure_sum - weighted_sum(failed, rise) - r * growth
        spread = weighted_sum(leaving, bend) / exposure - growth**2
        curvature = pull - weighted_sum(failed, bend) - r * spread
        return r + pull, curvature, np.log(exposure) - lift, growth
