"""The posterior distribution of one target u, for each replicate.

Losses and intervals are written once, against `Law`. Locations are links z: see `Domain`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from burrsim.families.domains import Domain
from burrsim.numerics.arrays import Array
from burrsim.numerics.peaks import climb_to_peak
from burrsim.numerics.roots import solve_increasing

# Is shown the terms of each quadrature sum and the ripple allowed in them, to judge the grid by.
Watch: TypeAlias = Callable[[Array, Any], None]

# The ripples that keep errors below about 1e-8, in an expectation and in an interpolated cdf.
SMOOTH, VERY_SMOOTH = 2e-3, 1e-4
# A density this far below the bulk's is lost in a grid's errors, and no peak in it is believed.
_FAINT = 1e-7
# A logarithm whose exponential, squared, neither overflows nor outweighs a weight that underflows.
_MODERATE = 140.0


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

    @cached_property
    def moderate_mean(self) -> Array | None:
        """None if it is too extreme, anywhere, to be worked with outside logarithms."""
        log_mean = self.log_moment(1)
        is_moderate = log_mean.min() > -_MODERATE and log_mean.max() < _MODERATE
        return np.exp(log_mean) if is_moderate else None

    def mean(self) -> Array:
        """With `variance`, for a target that may be negative, and so has no logarithm."""
        return np.exp(self.log_moment(1))

    def variance(self) -> Array:
        return self.relative_variance() * self.mean() ** 2


class Located(ABC):
    """What quantiles, intervals and modes need."""

    @abstractmethod
    def distribution(self, z: Array) -> tuple[Array, Array]:
        """The cdf and the density of the link."""

    @abstractmethod
    def bulk(self) -> tuple[Array, Array]:
        """A typical link, and a typical distance from it."""

    def density(self, z: Array) -> Array:
        return self.distribution(z)[1]

    def log_height(self, z: Array, domain: Domain) -> Array:
        """The log density of the target itself, at a link."""
        height = np.log(np.maximum(self.density(z), 0)) - domain.log_slope(z)
        return np.where(np.isinf(z), -np.inf, height)

    def summit(self, domain: Domain) -> tuple[Array, Array]:
        """A link on the slopes of the target's highest peak, and roughly that peak's width."""
        return self.bulk()

    def mode(self, domain: Domain) -> Array:
        """The link at which the target's density peaks, or infinity if it has no peak."""
        start, width = self.summit(domain)

        def log_height(points: Array) -> Array:
            return np.array([self.log_height(z, domain) for z in points])

        peak = climb_to_peak(log_height, start, width)
        peak = np.where(self.density(peak) * width < _FAINT, np.inf, peak)
        self.inspect(np.where(np.isfinite(peak), peak, np.nan))
        return peak

    def guess(self, p: Any) -> Array:
        """At a quantile."""
        centre, spread = self.bulk()
        return centre + special.ndtri(p) * spread

    def near_shortest(self, domain: Domain, level: float) -> Array:
        """The links from which to look for the shortest interval."""
        return np.array([self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)])

    def extremes(self) -> Array:
        """No link is below the first or above the second."""
        return np.array([[-np.inf], [np.inf]])

    def inspect(self, z: Array) -> None:  # noqa: B027
        """Have the sums behind `distribution(z)` watched, if there are any."""

    def quantile(self, p: Any) -> Array:
        """By Newton's method on the cdf's normal deviate, which is nearly straight."""
        (centre, spread), normal = self.bulk(), special.ndtri(p)
        start, z = centre + normal * spread, self.guess(p)
        found = np.full_like(z, np.nan)
        for _ in range(8):
            cdf, density = self.distribution(z)
            reached = _deviate(cdf)
            step = (normal - reached) * np.exp(-(reached**2) / 2) / (np.sqrt(2 * np.pi) * density)
            z = z + np.where(density > 0, np.clip(step, -2 * spread, 2 * spread), np.nan)
            is_done = (np.abs(normal - reached) < 1e-5) & (np.abs(step) < 1e-5 * spread)
            found, z = np.where(is_done, z, found), np.where(is_done, np.nan, z)
            if np.isnan(z).all():
                break
        left = np.isnan(found) & np.isfinite(start)
        return np.where(left, self._search(normal, start, left), found) if left.any() else found

    def _search(self, normal: Any, start: Array, wanted: Array) -> Array:
        """Slow but sure. A quantile is infinite where the target is so with enough probability."""
        spread = self.bulk()[1]

        def excess(z: Array) -> Array:
            return np.where(wanted, _deviate(self.distribution(z)[0]) - normal, np.nan)

        is_infinite = excess(np.where(wanted, start + 1e9 * spread, np.nan)) < 0
        wanted = wanted & ~is_infinite
        root = solve_increasing(excess, np.where(wanted, start, np.nan), spread, reach=1e9 * spread)
        return np.where(is_infinite, np.inf, root)


def _deviate(cdf: Array) -> Array:
    return special.ndtri(np.clip(cdf, 1e-15, 1 - 1e-15))


class Law(Expectations, Located):
    """All that can be asked of a posterior."""


class Points(Expectations):
    """Values known for certain: the nodes of a grid, before they are blended."""

    def __init__(self, log_value: Array) -> None:
        self.log_value = log_value

    def log_moment(self, power: float) -> Array:
        return self.log_value if power == 1 else power * self.log_value

    def log_mgf(self, s: float) -> Array:
        return s * (np.exp(self.log_value) if self.moderate_mean is None else self.moderate_mean)

    def mean_log(self) -> Array:
        return self.log_value

    def relative_variance(self) -> Array:
        return np.zeros(1)


class Shares(Points):
    """Values up to 1 that were found without their logarithms, which are seldom needed."""

    def __init__(self, value: Array) -> None:
        self.moderate_mean = self._value = value

    @staticmethod
    def can_hold(value: Array) -> bool:
        return bool(value.min() > np.exp(-_MODERATE))

    @cached_property
    def log_value(self) -> Array:  # type: ignore[override]
        return np.log(self._value)


class SignedPoints(Points):
    def __init__(self, value: Array) -> None:
        super().__init__(np.full(1, np.nan))
        self.value = value

    def log_mgf(self, s: float) -> Array:
        return s * self.value

    def mean(self) -> Array:
        return self.value


@dataclass(frozen=True)
class Gamma(Law):
    shape: Array
    log_rate: Array
    # A constant part of the rate, and the logarithm of the rest, which is all that LINEX may leave.
    floor: Any = np.nan
    log_excess: Any = np.nan

    def log_moment(self, power: float) -> Array:
        if power == 1:
            return np.log(self.shape) - self.log_rate
        ratio = special.gammaln(self.shape + power) - self._log_gamma
        return np.where(self.shape + power > 0, ratio, np.inf) - power * self.log_rate

    def log_mgf(self, s: float) -> Array:
        if np.all(s == self.floor):
            return self.shape * (self.log_rate - self.log_excess)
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

    def mode(self, domain: Domain) -> Array:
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

    def mode(self, domain: Domain) -> Array:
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
