"""The Burr XII likelihood as a function of c, in units where the scale is 1.

With r exact failures at log times t, and z = c·t,

    log L = r log(ck) + Σ log σ(z) - k·Y(c) + the intervals' terms + a constant,

where σ is the logistic function and Y(c) sums log(1 + e^z) over the time that each unit is known
to have survived. Without intervals the best k is r / Y(c), which leaves a search in c alone.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from burrsim.numerics.arrays import (
    CACHED_ELEMENTS,
    Array,
    Index,
    rows_in_use,
    slices,
    take,
    weighted_sum,
)
from burrsim.numerics.matrices import with_dependents
from burrsim.numerics.profiles import Profile, climb_profile
from burrsim.numerics.special import EXP_LIMIT, LINEAR_BELOW, softplus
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


def maximize_profile(sample: Sample, exists: Array) -> tuple[Array, Array]:
    """(log c, log k) and their covariance, for a sample without intervals."""
    crest = _Crest.of(sample)
    start = np.where(exists, _rough_log_c([crest]), np.nan)
    return climb_profile(lambda index, log_c: crest.take(index).profile(np.exp(log_c)), start)


def maximize_shared(samples: Iterable[Sample], exists: Array) -> tuple[Array, Array]:
    """The same for several samples that share c, with a log k for each."""
    crests = [_Crest.of(sample) for sample in samples]
    last = np.full((len(Profile._fields), len(crests), len(exists)), np.nan)
    last_log_c = np.full(len(exists), np.nan)

    def summed(index: Array, log_c: Array) -> Profile:
        each = np.stack([crest.take(index).profile(np.exp(log_c)) for crest in crests], axis=1)
        last[..., index], last_log_c[index] = each, log_c
        return Profile(*each.sum(axis=1))

    start = np.where(exists, _rough_log_c(crests), np.nan)
    (log_c, _), covariance = climb_profile(summed, start)
    top = Profile(*last)
    point = np.vstack([log_c, top.inner + top.inner_slope * (log_c - last_log_c)])
    return point, with_dependents(covariance[:1, :1], top.inner_slope[:, None], top.inner_variance)


def _rough_log_c(crests: list["_Crest"]) -> Array:
    """The maximum in single precision, which is twice as fast and leaves one step in double.

    The slope is r less a term that is nearly proportional to c, so Newton's method on that term's
    logarithm needs fewer steps than on the slope.
    """
    crests = [crest.map(partial(np.asarray, dtype=np.float32)) for crest in crests]
    r = sum(own.r for own in crests)
    squares = (weighted_sum(own.failed, (own.t - own.failure_sum / own.r) ** 2) for own in crests)
    c = 1.2 / np.sqrt(np.where((variance := sum(squares) / r) > 1e-12, variance, 1))
    for _ in range(3):
        profiles = [own.differentiate(c, _terms(c * own.t)) for own in crests]
        falling = r - sum(at.slope for at in profiles)
        step = np.log(falling / r) * falling / sum(at.curvature for at in profiles)
        c *= np.exp(np.where(np.isfinite(step), step.clip(-1, 1), 0))
    return np.log(c, dtype=float)


@dataclass(frozen=True)
class _Crest:
    """The log-likelihood at the best k, as a function of log c."""

    t: Array
    failed: Array
    removed: Array  # only the rows `survivors`
    r: Array
    failure_sum: Array
    last_alive: Array
    survivors: Index

    @classmethod
    def of(cls, sample: Sample) -> "_Crest":
        t, failed, survivors = sample.log_time, sample.failed, rows_in_use(sample.removed)
        totals = (sample.exact_failures, sample.each(weighted_sum(failed, t)), sample.last_alive)
        return cls(t, failed, sample.removed[survivors], *totals, survivors)

    def map(self, change: Callable[[Array], Array]) -> "_Crest":
        *arrays, survivors = vars(self).values()
        return _Crest(*map(change, arrays), survivors=survivors)  # type: ignore[misc]

    def take(self, index: Array) -> "_Crest":
        return self if len(index) == len(self.r) else self.map(partial(take, index=index))

    def profile(self, c: Array) -> Profile:
        z, lift = c * self.t, _lift(c, self.last_alive)
        extreme = np.flatnonzero((lift > 0) | (z.max(axis=0) > EXP_LIMIT))
        careful = _extreme_terms(z[:, extreme], lift[extreme]) if extreme.size else 0
        terms = _terms(z)
        terms[:, :, extreme] = careful
        at = self.differentiate(c, terms)
        return at._replace(inner=at.inner + lift)

    def differentiate(self, c: Array, terms: Array) -> Profile:
        of_failures = weighted_sum(self.failed, terms)
        exposure, rise, bend = of_failures + weighted_sum(self.removed, terms[:, self.survivors])
        growth = rise / exposure
        pull = c * self.failure_sum - of_failures[1] - self.r * growth
        curvature = pull - of_failures[2] - self.r * (bend / exposure - growth**2)
        return Profile(self.r + pull, curvature, np.log(self.r / exposure), -growth, 1 / self.r)


def _terms(z: Array) -> Array:
    """log(1 + e^z), z σ(z) and z² σ(z) σ(-z), along a new first axis. Overwrites z."""
    y, rise, bend = terms = np.empty((3, *z.shape), dtype=z.dtype)
    np.exp(z, out=rise)
    np.add(rise, 1, out=bend)
    if z.dtype == np.float32:  # whose log1p may take seven times as long as its log
        np.subtract(np.log(bend), (bend - 1 - rise) / bend, out=y)
    else:
        np.log1p(rise, out=y)
    z /= bend
    rise *= z
    np.multiply(rise, z, out=bend)
    return terms


def _extreme_terms(z: Array, lift: Array) -> Array:
    """`_terms` times e^lift, where e^z overflows or underflows."""
    y = softplus(z + lift)
    rise = z * np.exp(-softplus(-z - lift))
    return np.array([y, rise, rise * z * np.exp(-y)])
