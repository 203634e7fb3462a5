"""The exact posterior of a Burr XII mixture: a finite sum over allocations of the survivors.

Given how many survivors belong to each component, the rates are independent gammas and the weights
are Dirichlet. Every term of the sum is positive, and is kept as a logarithm.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammaln

from burrsim.families.mixture import Burr12Mixture
from burrsim.families.priors import Prior
from burrsim.inference.posterior.base import Functional, Growth, Posterior
from burrsim.inference.posterior.laws import Beta, Blend, Gamma, Law, normalized
from burrsim.inference.posterior.mixture_reliability import MixtureReliability
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, all_ok, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array, slices, take

MAX_ALLOCATIONS = 2_500_000
_ELEMENTS_AT_ONCE = 200_000


def count_allocations(survivors: Array, components: int) -> int:
    """For one sample, with `survivors` at each of its censoring times."""
    ways = 1
    for count in survivors[survivors > 0]:
        ways *= math.comb(int(count) + components - 1, components - 1)
        if ways > 1e30:  # far past any use, and slow to go on with
            break
    return ways


@lru_cache(maxsize=4)
def _compositions(total: int, parts: int) -> Array:
    """Every way to write `total` as an ordered sum, in columns."""
    taken, left = np.zeros((0, 1), dtype=np.int32), np.array([total], dtype=np.int32)
    for _ in range(parts - 1):
        parent = np.repeat(np.arange(len(left)), left + 1)
        choice = (np.arange(len(parent)) - (np.cumsum(left + 1) - left - 1)[parent]).astype(
            np.int32
        )
        taken, left = np.vstack([taken[:, parent], choice]), left[parent] - choice
    return np.vstack([taken, left])


@dataclass(frozen=True)
class _Allocations:
    """Replicates with the same survivor counts. Axes: components, allocations, replicates."""

    index: Array
    log_weight: Array
    rates: Gamma
    concentration: Array


class MixturePosterior(Posterior):
    def __init__(self, problem: Problem, family: Burr12Mixture, prior: Prior) -> None:
        super().__init__()
        sample, count = problem.reduced.sample, family.components
        exposure = family.exposure(sample.log_time, problem.known)
        failed = sample.failed[:count]
        shapes = np.array([[prior[name].shape] for name in (*family.rates, *family.weights)])
        rates = np.array([sample.each(prior[k].rate_at(problem.known)) for k in family.rates])
        self._family, self._known = family, problem.known
        self._shape, self._concentration = shapes[:count] + failed, shapes[count:] + failed
        self._rate = rates + failed * exposure[:count]
        self._survivors, self._stop = sample.removed[count:].astype(int), exposure[count:]

        improper = ((self._shape <= 0) | (self._rate <= 0)).any(axis=0)
        self.status = flag(all_ok(problem.size), improper, Status.IMPROPER_POSTERIOR)
        self._patterns, self._pattern_of = np.unique(self._survivors.T, axis=0, return_inverse=True)
        self._ways = np.array([float(count_allocations(p, count)) for p in self._patterns])
        too_many = self._ways[self._pattern_of] > MAX_ALLOCATIONS
        self.status = flag(self.status, too_many, Status.TOO_MANY_ALLOCATIONS)
        small = self._ways[self._pattern_of][~too_many].sum() * count < 10 * _ELEMENTS_AT_ONCE
        self._kept = list(self._allocations()) if small or problem.size == 1 else None

    def evaluate(self, target: Target, functional: Functional, growth: Growth | None) -> Array:
        result = np.full(len(self.status), np.nan)
        for group in self._kept or self._allocations():
            values = functional(self._law(target, group))
            if values.ndim > result.ndim:
                result = np.tile(result, (len(values), 1))
            result[..., group.index] = values
        return result

    def _law(self, target: Target, group: _Allocations) -> Law:
        family, rates, concentration = self._family, group.rates, group.concentration
        if target.name in family.rates:
            j = family.rates.index(target.name)
            return Blend(group.log_weight, Gamma(rates.shape[j], rates.log_rate[j]))
        if target.name in family.weights:
            own = concentration[family.weights.index(target.name)]
            return Blend(group.log_weight, Beta(own, concentration.sum(axis=0) - own))
        exposure = take(family.exposure(np.log(target.at), self._known), group.index)
        exponents = Gamma(rates.shape, rates.log_rate - np.log(exposure))
        return MixtureReliability(group.log_weight, exponents, concentration)

    def _allocations(self) -> Iterator[_Allocations]:
        for which, (pattern, ways) in enumerate(zip(self._patterns, self._ways, strict=True)):
            members = np.flatnonzero((self._pattern_of == which) & (self.status == Status.OK))
            for chunk in slices(len(members), int(_ELEMENTS_AT_ONCE // ways)):
                yield self._allocate(pattern, members[chunk])

    def _allocate(self, survivors: Array, index: Array) -> _Allocations:
        count = self._family.components
        rate, log_ways = self._rate[:, None, index], np.zeros(1)
        totals = np.zeros((count, 1), dtype=np.int32)
        for time in np.flatnonzero(survivors):
            shares = _compositions(int(survivors[time]), count)
            added = shares[:, None, :, None] * self._stop[time, index]
            rate = (rate[:, :, None] + added).reshape(count, -1, len(index))
            totals = (totals[:, :, None] + shares[:, None]).reshape(count, -1)
            log_ways = np.subtract.outer(log_ways, gammaln(shares + 1.0).sum(axis=0)).ravel()
        rates = Gamma(self._shape[:, None, index], np.log(rate))
        concentration = self._concentration[:, None, index] + totals[..., None]
        log_weight = log_ways[:, None]
        for j in range(count):
            log_weight = log_weight + gammaln(concentration[j]) - rates.shape[j] * rates.log_rate[j]
        return _Allocations(index, normalized(log_weight), rates, concentration)
