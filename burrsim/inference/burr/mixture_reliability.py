"""The posterior of a mixture's reliability, R = Σ p_j exp(-G_j)."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from burrsim.inference.posterior.averages import Average, Weights
from burrsim.inference.posterior.laws import Decay, Expectations, Gamma, Law, Points
from burrsim.numerics.arrays import CACHED_ELEMENTS, Array, Index, slices
from burrsim.numerics.special import log_sum_exp

# The G_j and the weights' concentrations (first axis), in some allocations and some replicates.
Given: TypeAlias = Callable[[Index, slice], tuple[Gamma, Array]]

_LOG2_POINTS = 14


class _GivenAllocation(Points):
    """The exact mean and variance, for independent G_j and Dirichlet weights."""

    def __init__(self, log_mean: Array, relative_variance: Array) -> None:
        super().__init__(log_mean)
        self._relative_variance = relative_variance

    def relative_variance(self) -> Array:
        return self._relative_variance


def _moments(exponents: Gamma, concentration: Array) -> Array:
    """log E R and Var R / (E R)², given an allocation."""
    total = concentration.sum(axis=0)
    decay, share = Decay(exponents), concentration / total
    log_means = decay.log_moment(1)
    log_mean = log_sum_exp(np.log(share) + log_means)
    gap = log_means - log_mean
    within = (concentration + 1) * np.exp(2 * gap) * decay.relative_variance()
    return np.array([log_mean, (share * (within + np.expm1(gap) ** 2)).sum(axis=0) / (total + 1)])


def _tail_index(exponents: Gamma, concentration: Array) -> Array:
    """The power of r with which P(R < r) vanishes, given an allocation.

    Each term of R is small either because G_j is large, at the cost of G_j's rate, or because p_j
    is small, at the cost of its concentration. The weights cannot all be small.
    """
    rate = np.exp(exponents.log_rate)
    cheapest = np.minimum(rate, concentration).sum(axis=0)
    return cheapest + np.maximum((rate - concentration).min(axis=0), 0)


class MixtureReliability(Law):
    """Its mean and variance are exact. A Sobol rule gives quantiles to about 3% of the SD."""

    def __init__(self, log_weight: Array, components: int, given: Given) -> None:
        self._log_weight, self._components, self._given = log_weight, components, given

    def _by_allocation(self, formula: Callable[[Gamma, Array], Array]) -> Array:
        ways, size = self._log_weight.shape
        chunks = slices(ways, CACHED_ELEMENTS // (size * self._components))
        return np.concatenate([formula(*self._given(c, slice(None))) for c in chunks], axis=-2)

    @cached_property
    def _exact(self) -> Expectations:
        return Average(
            Weights.normalizing(self._log_weight), _GivenAllocation(*self._by_allocation(_moments))
        )

    @cached_property
    def _log_values(self) -> list[Array]:
        """For each replicate, equally likely values of log R in increasing order."""
        count = self._components
        uniform, tables = _sobol(2 * count + 1), []
        for b, weights in enumerate(np.exp(self._log_weight).T):
            chosen = np.searchsorted(np.cumsum(weights)[:-1], uniform[0])
            exponents, concentration = self._given(chosen, slice(b, b + 1))
            gammas = _gamma_quantiles(exponents.shape[..., 0], uniform[1 : count + 1])
            shares = _gamma_quantiles(concentration[..., 0], uniform[count + 1 :])
            decays = np.log(shares) - gammas / np.exp(exponents.log_rate[..., 0])
            tables.append(np.sort(log_sum_exp(decays) - np.log(shares.sum(axis=0))))
        return tables

    def _approximate(self, expectation: Callable[[Expectations], Array]) -> Array:
        equal = Weights.normalizing(np.zeros((2**_LOG2_POINTS, 1)))
        averages = (Average(equal, Points(values[:, None])) for values in self._log_values)
        return np.concatenate([expectation(average) for average in averages])

    def log_moment(self, power: float) -> Array:
        if power == 1:
            return self._exact.log_moment(1)
        index = self._by_allocation(_tail_index).min(axis=0)
        moment = self._approximate(lambda average: average.log_moment(power))
        # Short of diverging, a moment may rest on a tail that the points do not reach.
        return np.select([-power >= index, -4 * power >= index], [np.inf, np.nan], moment)

    def relative_variance(self) -> Array:
        return self._exact.relative_variance()

    def log_mgf(self, s: float) -> Array:
        return self._approximate(lambda average: average.log_mgf(s))

    def mean_log(self) -> Array:
        return self._approximate(lambda average: average.mean_log())

    def quantile(self, p: Any) -> Array:
        count = 2**_LOG2_POINTS
        levels = np.broadcast_to(p, len(self._log_values))
        ranks = zip(levels * count - 0.5, self._log_values, strict=True)
        logs = [np.interp(rank, np.arange(count), values) for rank, values in ranks]
        return -np.log(-np.array(logs))

    def bulk(self) -> tuple[Array, Array]:
        return self.quantile(0.5), (self.quantile(0.84) - self.quantile(0.16)) / 2

    def distribution(self, z: Array) -> tuple[Array, Array]:
        """Smoothed by a fourth-order Gaussian kernel, since points have no density of their own."""
        cdf, density = np.empty((2, len(z)))
        for b, width in enumerate(0.3 * self.bulk()[1]):
            x = (z[b] + np.log(-self._log_values[b])) / width
            bell = np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
            cdf[b] = np.mean(special.ndtr(x) + x * bell / 2)
            density[b] = np.mean((3 - x**2) * bell / 2) / width
        return cdf, density


@cache
def _sobol(dimensions: int) -> Array:
    from scipy.stats import qmc  # slow to import

    return (
        qmc.Sobol(dimensions, scramble=False).random_base2(_LOG2_POINTS).T + 0.5 / 2**_LOG2_POINTS
    )


def _gamma_quantiles(shape: Array, p: Array) -> Array:
    """Interpolated on the cube-root scale, where a gamma is nearly normal, for speed."""
    shapes, which = np.unique(shape, return_inverse=True)
    normal = np.linspace(-4.5, 4.5, 181)
    table = np.cbrt(special.gammaincinv(shapes[:, None], special.ndtr(normal)))
    position = (special.ndtri(p) - normal[0]) / (normal[1] - normal[0])
    cell, which = position.astype(int), which.reshape(shape.shape)
    below, above = table[which, cell], table[which, cell + 1]
    return (below + (position - cell) * (above - below)) ** 3
