"""The posterior distribution of one positive target u, for each replicate.

Losses and intervals are written once, against `Law`. Locations are scores z: see `Scale`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from burrsim.inference.posterior.peaks import climb_to_peak
from burrsim.inference.targets import Scale
from burrsim.numerics.arrays import Array, pick
from burrsim.numerics.quadrature import without_nan
from burrsim.numerics.roots import solve_increasing
from burrsim.numerics.special import log_sum_exp

# Is shown the terms of each quadrature sum and the ripple allowed in them, to judge the grid by.
Watch: TypeAlias = Callable[[Array, Any], None]

# The ripples that keep errors below about 1e-8, in an expectation and in an interpolated cdf.
SMOOTH, VERY_SMOOTH = 2e-3, 1e-4
# A density this far below the bulk's is lost in a grid's errors, and no peak in it is believed.
_FAINT = 1e-7
# A logarithm whose exponential, squared, neither overflows nor outweighs a weight that underflows.
_SAFE_TO_SQUARE = 300.0


class NoClosedFormError(Exception):
    """This law cannot give that expectation, though one on a grid can."""


class Expectations(ABC):
    """Each is infinite where it diverges."""

    @abstractmethod
    def log_moment(self, power: float) -> Array:
        """log E u^power."""

    @abstractmethod
    def log_mgf(self, s: float) -> Array:
        """log E exp(s·u)."""

    @abstractmethod
    def mean_log(self) -> Array:
        """E log u."""

    @abstractmethod
    def relative_variance(self) -> Array:
        """Var u / (E u)²."""


class Law(Expectations):
    @abstractmethod
    def distribution(self, z: Array) -> tuple[Array, Array]:
        """The cdf and the density of the score."""

    @abstractmethod
    def bulk(self) -> tuple[Array, Array]:
        """A typical score, and a typical distance from it."""

    def density(self, z: Array) -> Array:
        return self.distribution(z)[1]

    def log_height(self, z: Array, scale: Scale) -> Array:
        """The log density of the target itself, at a score."""
        height = np.log(np.maximum(self.density(z), 0)) - scale.log_slope(z)
        return np.where(np.isinf(z), -np.inf, height)

    def summit(self, scale: Scale) -> tuple[Array, Array]:
        """A score on the slopes of the target's highest peak, and roughly that peak's width."""
        return self.bulk()

    def mode(self, scale: Scale) -> Array:
        """The score at which the target's density peaks, or infinity if it has no peak."""
        start, width = self.summit(scale)

        def log_height(points: Array) -> Array:
            return np.array([self.log_height(z, scale) for z in points])

        peak = climb_to_peak(log_height, start, width)
        peak = np.where(self.density(peak) * width < _FAINT, np.inf, peak)
        self.inspect(np.where(np.isfinite(peak), peak, np.nan))
        return peak

    def inspect(self, z: Array) -> None:
        """Have the sums behind `distribution(z)` watched, if there are any."""

    def quantile(self, p: Any) -> Array:
        centre, spread = self.bulk()
        normal = special.ndtri(p)

        def excess(z: Array) -> Array:  # nearly straight, so that secant steps are long
            return special.ndtri(np.clip(self.distribution(z)[0], 1e-15, 1 - 1e-15)) - normal

        return solve_increasing(excess, centre + normal * spread, spread, reach=1e9 * spread)


class Points(Expectations):
    """Values known for certain: the nodes of a grid, before they are blended."""

    def __init__(self, log_value: Array) -> None:
        self.log_value = log_value

    def log_moment(self, power: float) -> Array:
        return power * self.log_value

    def log_mgf(self, s: float) -> Array:
        return s * np.exp(self.log_value)

    def mean_log(self) -> Array:
        return self.log_value

    def relative_variance(self) -> Array:
        return np.zeros(1)


@dataclass(frozen=True)
class Gamma(Law):
    shape: Array
    log_rate: Array

    def log_moment(self, power: float) -> Array:
        if power == 1:
            return np.log(self.shape) - self.log_rate
        ratio = special.gammaln(self.shape + power) - self._log_gamma
        return np.where(self.shape + power > 0, ratio, np.inf) - power * self.log_rate

    def log_mgf(self, s: float) -> Array:
        return -self.shape * np.log1p(np.maximum(-s * np.exp(-self.log_rate), -1))

    def mean_log(self) -> Array:
        return special.digamma(self.shape) - self.log_rate

    def relative_variance(self) -> Array:
        return 1 / self.shape

    def distribution(self, z: Array) -> tuple[Array, Array]:
        return special.gammainc(self.shape, np.exp(z + self.log_rate)), self.density(z)

    def density(self, z: Array) -> Array:
        log_x = z + self.log_rate
        return np.exp(self.shape * log_x - np.exp(log_x) - self._log_gamma)

    @cached_property
    def _log_gamma(self) -> Array:
        return special.gammaln(self.shape)

    def mode(self, scale: Scale) -> Array:
        return np.log(np.maximum(self.shape - 1, 0)) - self.log_rate

    def bulk(self) -> tuple[Array, Array]:
        return self.mean_log(), np.sqrt(1 / self.shape + 0.5 / self.shape**2)

    def quantile(self, p: Any) -> Array:
        return np.log(special.gammaincinv(self.shape, p)) - self.log_rate


@dataclass(frozen=True)
class Decay(Law):
    """u = exp(-G) for a gamma G: a reliability, given the parameters other than the rate."""

    exponent: Gamma

    def log_moment(self, power: float) -> Array:
        return self.exponent.log_mgf(-power)

    def log_mgf(self, s: float) -> Array:
        return log_mgf_by_series(self, s)

    def mean_log(self) -> Array:
        return -self.exponent.shape * np.exp(-self.exponent.log_rate)

    def relative_variance(self) -> Array:
        rate = np.exp(self.exponent.log_rate)
        return np.expm1(self.exponent.shape * np.log1p(1 / (rate * (rate + 2))))

    def distribution(self, z: Array) -> tuple[Array, Array]:
        cdf, density = self.exponent.distribution(-z)
        return 1 - cdf, density

    def density(self, z: Array) -> Array:
        return self.exponent.density(-z)

    def mode(self, scale: Scale) -> Array:
        """At a rate of 1 or less, the density of u rises all the way to u = 0."""
        shape, rate_less_1 = self.exponent.shape, np.expm1(self.exponent.log_rate)
        return np.where((shape > 1) & (rate_less_1 > 0), np.log(rate_less_1 / (shape - 1)), np.inf)

    def bulk(self) -> tuple[Array, Array]:
        centre, spread = self.exponent.bulk()
        return -centre, spread

    def quantile(self, p: Any) -> Array:
        return -self.exponent.quantile(1 - p)


def log_mgf_by_series(law: Expectations, s: float) -> Array:
    """For u within (0, 1), from its moments. Beyond |s| = 8 the alternating sum would cancel."""
    if abs(s) > 8:
        raise NoClosedFormError
    coefficients = np.cumprod(s / np.arange(1, 60))
    kept = enumerate(coefficients[np.abs(coefficients / s) > 1e-17], start=1)
    return np.log1p(sum(c * np.exp(law.log_moment(power)) for power, c in kept))


@dataclass(frozen=True)
class Beta(Law):
    a: Array
    b: Array

    def log_moment(self, power: float) -> Array:
        if power == 1:
            return np.log(self.a / (self.a + self.b))
        ratio = special.betaln(self.a + power, self.b) - self._log_beta
        return np.where(self.a + power > 0, ratio, np.inf)

    def log_mgf(self, s: float) -> Array:
        return np.log(special.hyp1f1(self.a, self.a + self.b, s))

    def mean_log(self) -> Array:
        return special.digamma(self.a) - special.digamma(self.a + self.b)

    def relative_variance(self) -> Array:
        return self.b / (self.a * (self.a + self.b + 1))

    def distribution(self, z: Array) -> tuple[Array, Array]:
        return special.betainc(self.a, self.b, np.exp(-np.exp(-z))), self.density(z)

    def density(self, z: Array) -> Array:
        log_u = -np.exp(-z)
        return np.exp(self.a * log_u + (self.b - 1) * np.log(-np.expm1(log_u)) - z - self._log_beta)

    @cached_property
    def _log_beta(self) -> Array:
        return special.betaln(self.a, self.b)

    def bulk(self) -> tuple[Array, Array]:
        return -np.log(-self.mean_log()), np.sqrt(1 / self.a + 1 / self.b)


def unwatched(terms: Array, allowed: Any) -> None:
    """For a finite sum, which is exact."""


class Average(Expectations):
    """Expectations over parts whose normalized log weights fill the leading axes."""

    def __init__(self, log_weight: Array, parts: Expectations, watch: Watch = unwatched) -> None:
        self.log_weight, self.parts, self.watch = log_weight, parts, watch

    @cached_property
    def weight(self) -> Array:
        return np.exp(self.log_weight)

    def log_moment(self, power: float) -> Array:
        return self._log_average(self.parts.log_moment(power))

    def log_mgf(self, s: float) -> Array:
        logs = self.parts.log_mgf(s)
        value = self._log_average(logs)
        # Near 1, the answer lies in the difference from 1, which is a sum with a shape of its own.
        if (near_1 := np.abs(value) < 0.1).any():
            difference = self._average(np.where(near_1, np.expm1(logs), 0), VERY_SMOOTH)
            value = np.where(near_1, np.log1p(difference), value)
        return value

    def mean_log(self) -> Array:
        # The terms may change sign, so their sizes have a kink and only the ends can be judged.
        return self._average(self.parts.mean_log(), np.inf)

    def relative_variance(self) -> Array:
        """Within the parts plus between them, so that nothing cancels and nothing overflows."""
        log_means = self.parts.log_moment(1)
        gap = np.broadcast_to(log_means, self.log_weight.shape) - self._log_average(log_means)
        within = self.parts.relative_variance()
        if gap.max() < _SAFE_TO_SQUARE and np.isfinite(within).all():
            terms = np.expm1(gap, out=gap) ** 2
            if within.any():
                gap += 1
                terms += np.multiply(np.square(gap, out=gap), within, out=gap)
            terms *= self.weight
        else:
            above = np.maximum(gap, 0)
            terms = np.expm1(-np.abs(gap)) ** 2 + within * np.exp(2 * (gap - above))
            terms = np.fmax(terms * np.exp(self.log_weight + 2 * above), 0)
        # The squared gap adds to the ripple, but much less to the error.
        self.watch(terms, 10 * SMOOTH)
        return _by_replicate(terms).sum(axis=0)

    def _average(self, values: Array, allowed_ripple: float) -> Array:
        terms = np.nan_to_num(self.weight * values, posinf=np.inf, neginf=-np.inf)
        self.watch(np.abs(terms), allowed_ripple)
        return _by_replicate(terms).sum(axis=0)

    def _log_average(self, log_values: Array) -> Array:
        terms = self.log_weight + log_values
        if np.isnan(peak := _by_replicate(terms).max(axis=0)).any():
            terms = without_nan(terms)
            peak = _by_replicate(terms).max(axis=0)
        shift = np.where(np.isfinite(peak), peak, 0)
        terms -= shift
        self.watch(np.exp(terms, out=terms), SMOOTH)
        return shift + np.log(_by_replicate(terms).sum(axis=0))


def _by_replicate(values: Array) -> Array:
    return values.reshape(-1, values.shape[-1])


class Blend(Average, Law):
    """A weighted set of laws: one for each node in log c, or each allocation of survivors."""

    parts: Law

    def distribution(self, z: Array) -> tuple[Array, Array]:
        cdf, density = (self._weighted(part).sum(axis=0) for part in self.parts.distribution(z))
        return cdf, density

    def density(self, z: Array) -> Array:
        return self._weighted(self.parts.density(z)).sum(axis=0)

    def inspect(self, z: Array) -> None:
        self.watch(self._weighted(self.parts.density(z)), SMOOTH)

    def bulk(self) -> tuple[Array, Array]:
        return self._bulk

    def summit(self, scale: Scale) -> tuple[Array, Array]:
        """The highest among the centres of a few parts, spread evenly through the weight."""
        centres, spreads = np.broadcast_arrays(*self.parts.bulk(), self.weight)[:2]
        so_far = self.weight.cumsum(axis=0)[:-1]
        chosen = np.array([(so_far < share).sum(axis=0) for share in (0.1, 0.3, 0.5, 0.7, 0.9)])
        heights = np.array([self.log_height(pick(centres, part), scale) for part in chosen])
        best = pick(chosen, without_nan(heights).argmax(axis=0))
        return pick(centres, best), pick(spreads, best)

    @cached_property
    def _bulk(self) -> tuple[Array, Array]:
        centres, spreads = self.parts.bulk()
        centre = np.nansum(self.weight * centres, axis=0)
        return centre, self._weighted(np.sqrt((centres - centre) ** 2 + spreads**2)).sum(axis=0)

    def _weighted(self, values: Array) -> Array:
        """For values that are never negative, but may be NaN where their weight is nothing."""
        return np.fmax(self.weight * values, 0)


def normalized(log_weight: Array) -> Array:
    log_weight = without_nan(log_weight)
    return log_weight - log_sum_exp(_by_replicate(log_weight))
