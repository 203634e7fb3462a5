"""The posterior distribution of one positive target u, for each replicate.

Losses and intervals are written once, against `Law`. Locations are scores z: see `Scale`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from burrsim.numerics.arrays import Array
from burrsim.numerics.quadrature import without_nan
from burrsim.numerics.roots import solve_increasing
from burrsim.numerics.special import log_sum_exp

# Is shown the terms of each quadrature sum and the ripple allowed in them, to judge the grid by.
Watch: TypeAlias = Callable[[Array, float], None]

# The ripples that keep errors below about 1e-8, in an expectation and in an interpolated cdf.
SMOOTH, VERY_SMOOTH = 2e-3, 1e-4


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
        ratio = special.gammaln(self.shape + power) - special.gammaln(self.shape)
        ratio = np.log(self.shape) if power == 1 else ratio
        return np.where(self.shape + power > 0, ratio, np.inf) - power * self.log_rate

    def log_mgf(self, s: float) -> Array:
        return -self.shape * np.log1p(np.maximum(-s * np.exp(-self.log_rate), -1))

    def mean_log(self) -> Array:
        return special.digamma(self.shape) - self.log_rate

    def relative_variance(self) -> Array:
        return 1 / self.shape

    def distribution(self, z: Array) -> tuple[Array, Array]:
        log_x = z + self.log_rate
        x = np.exp(log_x)
        density = np.exp(self.shape * log_x - x - special.gammaln(self.shape))
        return special.gammainc(self.shape, x), density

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
        ratio = special.betaln(self.a + power, self.b) - special.betaln(self.a, self.b)
        ratio = np.log(self.a / (self.a + self.b)) if power == 1 else ratio
        return np.where(self.a + power > 0, ratio, np.inf)

    def log_mgf(self, s: float) -> Array:
        return np.log(special.hyp1f1(self.a, self.a + self.b, s))

    def mean_log(self) -> Array:
        return special.digamma(self.a) - special.digamma(self.a + self.b)

    def relative_variance(self) -> Array:
        return self.b / (self.a * (self.a + self.b + 1))

    def distribution(self, z: Array) -> tuple[Array, Array]:
        log_u = -np.exp(-z)
        kernel = self.a * log_u + (self.b - 1) * np.log(-np.expm1(log_u)) - z
        density = np.exp(kernel - special.betaln(self.a, self.b))
        return special.betainc(self.a, self.b, np.exp(log_u)), density

    def bulk(self) -> tuple[Array, Array]:
        return -np.log(-self.mean_log()), np.sqrt(1 / self.a + 1 / self.b)


def unwatched(terms: Array, allowed: float) -> None:
    """For a finite sum, which is exact."""


class Average(Expectations):
    """Expectations over parts whose normalized log weights fill the leading axes."""

    def __init__(self, log_weight: Array, parts: Expectations, watch: Watch = unwatched) -> None:
        self.log_weight, self.parts, self.watch = log_weight, parts, watch

    def log_moment(self, power: float) -> Array:
        return self._log_average(self.parts.log_moment(power), SMOOTH)

    def log_mgf(self, s: float) -> Array:
        logs = self.parts.log_mgf(s)
        value = self._log_average(logs, SMOOTH)
        near_zero = np.abs(value) < 1e-3  # where only the difference from 1 has any precision
        if near_zero.any():
            value = np.where(near_zero, np.log1p(self._average(np.expm1(logs))), value)
        return value

    def mean_log(self) -> Array:
        return self._average(self.parts.mean_log())

    def relative_variance(self) -> Array:
        """Within the parts plus between them, so that nothing cancels and nothing overflows."""
        log_means = self.parts.log_moment(1)
        gap = log_means - self._log_average(log_means, SMOOTH)
        above = np.maximum(gap, 0)
        within = self.parts.relative_variance() * np.exp(2 * (gap - above))
        log_terms = 2 * above + np.log(within + np.expm1(-np.abs(gap)) ** 2)
        # The squared gap adds to the ripple, but much less to the error.
        return np.exp(self._log_average(log_terms, 10 * SMOOTH))

    def _average(self, values: Array) -> Array:
        terms = np.nan_to_num(np.exp(self.log_weight) * values, posinf=np.inf, neginf=-np.inf)
        self.watch(np.abs(terms), np.inf)
        return terms.reshape(-1, terms.shape[-1]).sum(axis=0)

    def _log_average(self, log_values: Array, allowed: float) -> Array:
        log_terms = without_nan(self.log_weight + log_values)
        peak = log_terms.reshape(-1, log_terms.shape[-1]).max(axis=0)
        shift = np.where(np.isfinite(peak), peak, 0)
        terms = np.exp(log_terms - shift)
        self.watch(terms, allowed)
        return shift + np.log(terms.reshape(-1, len(peak)).sum(axis=0))


class Blend(Average, Law):
    """A weighted set of laws: one for each node in log c, or each allocation of survivors."""

    parts: Law

    def distribution(self, z: Array) -> tuple[Array, Array]:
        weight = np.exp(self.log_weight)
        cdf, density = (np.nansum(weight * part, axis=0) for part in self.parts.distribution(z))
        return cdf, density

    def inspect(self, z: Array) -> None:
        density = np.nan_to_num(self.parts.distribution(z)[1])
        self.watch(np.exp(self.log_weight) * density, SMOOTH)

    def bulk(self) -> tuple[Array, Array]:
        centres, spreads = self.parts.bulk()
        weight = np.exp(self.log_weight)
        centre = np.nansum(weight * centres, axis=0)
        return centre, np.nansum(weight * np.hypot(centres - centre, spreads), axis=0)


def normalized(log_weight: Array) -> Array:
    log_weight = without_nan(log_weight)
    return log_weight - log_sum_exp(log_weight.reshape(-1, log_weight.shape[-1]))
