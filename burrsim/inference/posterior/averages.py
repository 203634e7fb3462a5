"""Laws that are averages of others: over the nodes of a grid, or the terms of a finite sum."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from burrsim.families.domains import Domain
from burrsim.inference.posterior.laws import SMOOTH, VERY_SMOOTH, Expectations, Law, Watch
from burrsim.numerics.arrays import Array, flat, pick
from burrsim.numerics.quadrature import without_nan


@dataclass(frozen=True)
class Weights:
    """They sum to 1 over all the axes but the last. One that underflows keeps its logarithm."""

    log: Array
    plain: Array
    log_total: Any = 0.0  # of the masses that they came from

    @classmethod
    def normalizing(cls, log_mass: Array) -> "Weights":
        if np.isnan(peak := flat(log_mass).max(axis=0)).any():
            log_mass = without_nan(log_mass)
            peak = flat(log_mass).max(axis=0)
        log_mass = log_mass - peak
        plain = np.exp(log_mass)
        total = flat(plain).sum(axis=0)
        plain *= 1 / total
        log_mass -= np.log(total)
        return cls(log_mass, plain, peak + np.log(total))

    def spread(self, log_shares: Array, count: int) -> "Weights":
        """Along the first few axes, by shares of a moderate size that may vary along no other."""
        shares = np.exp(log_shares := without_nan(log_shares))
        total = flat(self.plain * shares.sum(axis=tuple(range(count)))).sum(axis=0)
        log = self.log + (log_shares - np.log(total))
        return Weights(log, self.plain * (shares / total), self.log_total + np.log(total))

    def summed(self, count: int) -> "Weights":
        """Over the first few axes, which stay with a length of 1."""
        if count == 0:
            return self
        axes = tuple(range(count))
        plain = self.plain.sum(axis=axes, keepdims=True)
        log = (
            np.log(plain)
            if plain.all()
            else np.maximum(np.log(plain), self.log.max(axis=axes, keepdims=True))
        )
        return Weights(log, plain, self.log_total)


def unwatched(terms: Array, allowed: Any) -> None:
    """For a finite sum, which is exact."""


class Average(Expectations):
    """Expectations over parts that fill the leading axes."""

    def __init__(self, weights: Weights, parts: Expectations, watch: Watch = unwatched) -> None:
        self.weights, self.parts, self.watch = weights, parts, watch

    def mean(self) -> Array:
        # The sizes of the terms have a kink, so a smooth likeness of them is judged.
        values = self.parts.mean()
        centre = self._average(values, np.inf)
        self._average(
            np.hypot(values - centre, self._average(np.abs(values - centre), np.inf) * 2),
            5 * SMOOTH,
        )
        return centre

    def variance(self) -> Array:
        values = self.parts.mean()
        return self._average((values - self._average(values, np.inf)) ** 2, 10 * SMOOTH)

    def log_moment(self, power: float) -> Array:
        if power == 1 and (means := self.parts.moderate_mean) is not None:
            self.watch(terms := self.weights.plain * means, SMOOTH)
            return np.log(flat(terms).sum(axis=0))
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
        within, means = self.parts.relative_variance(), self.parts.moderate_mean
        if means is not None and np.isfinite(within).all():
            ratio = means * (1 / flat(self.weights.plain * means).sum(axis=0))
            terms = (ratio - 1) ** 2
            terms = (terms + within * ratio**2 if within.any() else terms) * self.weights.plain
        else:
            gap = (log_means := self.parts.log_moment(1)) - self._log_average(log_means)
            above = np.maximum(gap, 0)
            terms = np.expm1(-np.abs(gap)) ** 2 + within * np.exp(2 * (gap - above))
            terms = np.fmax(terms * np.exp(self.weights.log + 2 * above), 0)
        # The squared gap adds to the ripple, but much less to the error.
        self.watch(terms, 10 * SMOOTH)
        return flat(terms).sum(axis=0)

    def _average(self, values: Array, allowed_ripple: float) -> Array:
        terms = self.weights.plain * values
        if np.isnan(terms.sum()):
            terms[np.isnan(terms)] = 0
        self.watch(np.abs(terms), allowed_ripple)
        return flat(terms).sum(axis=0)

    def _log_average(self, log_values: Array) -> Array:
        terms = self.weights.log + log_values
        if np.isnan(peak := flat(terms).max(axis=0)).any():
            terms = without_nan(terms)
            peak = flat(terms).max(axis=0)
        shift = np.where(np.isfinite(peak), peak, 0)
        terms -= shift
        self.watch(np.exp(terms, out=terms), SMOOTH)
        return shift + np.log(flat(terms).sum(axis=0))


class Blend(Average, Law):
    """A weighted set of laws: one for each node, or each allocation of a mixture's survivors."""

    parts: Law

    def distribution(self, z: Array) -> tuple[Array, Array]:
        cdf, density = map(self._sum, self.parts.distribution(z))
        return cdf, density

    def density(self, z: Array) -> Array:
        return self._sum(self.parts.density(z))

    def inspect(self, z: Array) -> None:
        self.watch(np.fmax(self.weights.plain * self.parts.density(z), 0), SMOOTH)

    def bulk(self) -> tuple[Array, Array]:
        return self._bulk

    def summit(self, domain: Domain) -> tuple[Array, Array]:
        """The highest among the centres of a few parts, spread evenly through the weight."""
        arrays = np.broadcast_arrays(*self.parts.bulk(), self.weights.plain)
        centres, spreads, weight = map(flat, arrays)
        so_far = weight.cumsum(axis=0)[:-1]
        chosen = np.array([(so_far < share).sum(axis=0) for share in (0.1, 0.3, 0.5, 0.7, 0.9)])
        heights = np.array([self.log_height(pick(centres, part), domain) for part in chosen])
        best = pick(chosen, without_nan(heights).argmax(axis=0))
        return pick(centres, best), pick(spreads, best)

    @cached_property
    def _bulk(self) -> tuple[Array, Array]:
        centres, spreads = self.parts.bulk()
        centre = np.nansum(flat(self.weights.plain * centres), axis=0)
        return centre, self._sum(np.sqrt((centres - centre) ** 2 + spreads**2))

    def _sum(self, values: Array) -> Array:
        """For values that are never negative, but may be NaN where their weight is nothing."""
        return flat(np.fmax(self.weights.plain * values, 0)).sum(axis=0)
