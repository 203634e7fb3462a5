"""The exact posterior of a Burr XII mixture: a finite sum over allocations of the survivors.

Given how many survivors belong to each component, the rates are independent gammas and the weights
are Dirichlet. Every term of the sum is positive, and is kept as a logarithm.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from burrsim.inference.burr.allocations import (
    MAX_ALLOCATIONS,
    allocations,
    count_allocations,
    log_weight_by_share,
    possible_counts,
    summed_by_share,
)
from burrsim.inference.burr.mixture_mle import condensed, exposure_at, mixture_starts
from burrsim.inference.burr.mixture_reliability import MixtureReliability
from burrsim.inference.posterior.averages import Blend, Weights
from burrsim.inference.posterior.base import Posterior, Query, placed
from burrsim.inference.posterior.laws import Beta, Gamma, Law
from burrsim.inference.posterior.peaks import JointMode, search_joint_mode
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, all_ok, flag
from burrsim.models.priors import Prior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array, Index, slices, take

_TERMS_AT_ONCE = 200_000
_REPLICATES_AT_ONCE = 250
_TERMS_KEPT = 1_000_000


@dataclass(frozen=True)
class _Group:
    """Replicates with the same survivor counts. The last axis of each array runs over them."""

    index: Array
    survivors: tuple[int, ...]
    stops: Array  # the exposure at each censoring time
    # For each component, before it is given any survivors.
    shape: Array
    rate: Array
    concentration: Array

    def rate_law(self, j: int) -> Law:
        return Blend(self._by_share[j], Gamma(self.shape[j], np.log(self.rate[j] + self._exposure)))

    def weight_law(self, j: int) -> Law:
        own = self.concentration[j] + self._taken
        total = self.concentration.sum(axis=0) + sum(self.survivors)
        return Blend(self._by_share[j], Beta(own, total - own))

    def reliability_law(self, exposure: Array) -> Law:
        def given(which: Index, replicates: slice) -> tuple[Gamma, Array]:
            shares = self._allocations[:, which]
            rate = self.rate[:, None, replicates] + self._exposure[:, replicates][shares]
            log_rate = np.log(rate / take(exposure, replicates))
            concentration = self.concentration[:, None, replicates] + self._taken[shares]
            return Gamma(self.shape[:, None, replicates], log_rate), concentration

        return MixtureReliability(self._log_weight(), len(self.shape), given)

    @property
    def _allocations(self) -> Array:
        return allocations(self.survivors, len(self.shape))

    @property
    def _counts(self) -> list[Array]:
        return [possible_counts(count, len(self.shape))[:, None] for count in self.survivors]

    @cached_property
    def _taken(self) -> Array:
        return summed_by_share(self._counts).astype(np.int32)

    @cached_property
    def _exposure(self) -> Array:
        terms = [counts * stop for counts, stop in zip(self._counts, self.stops, strict=True)]
        return summed_by_share(terms, len(self.index))

    @cached_property
    def _by_share(self) -> list[Weights]:
        """A rate or a weight depends on its own component's share alone."""
        log_weight = self._log_weight()
        return [Weights.normalizing(log_weight_by_share(log_weight, s)) for s in self._allocations]

    def _log_weight(self) -> Array:
        log_orders = summed_by_share([gammaln(counts + 1) for counts in self._counts])
        total = np.zeros((self._allocations.shape[1], len(self.index)))
        for j, shares in enumerate(self._allocations):
            factor = gammaln(self.concentration[j] + self._taken) - log_orders
            factor -= self.shape[j] * np.log(self.rate[j] + self._exposure)
            total += factor[shares]
        return Weights.normalizing(total).log


class MixturePosterior(Posterior):
    def __init__(self, problem: Problem, prior: Prior) -> None:
        super().__init__()
        self._problem, self._prior = problem, prior
        sample, count = condensed(problem).sample, len(problem.model.simplex)
        exposure, failed = exposure_at(sample.log_time, problem.known), sample.failed[:count]
        gammas = [prior.gamma(name) for name in problem.unknown]
        shapes = np.array([[gamma.shape] for gamma in gammas])
        rates = np.array([sample.each(gamma.rate_at(problem.known)) for gamma in gammas[:count]])
        self._shape, self._concentration = shapes[:count] + failed, shapes[count:] + failed
        self._rate, self._stops = rates + failed * exposure[:count], exposure[count:]

        improper = ((self._shape <= 0) | (self._rate <= 0)).any(axis=0)
        survivors = sample.removed[count:].astype(int)
        self._patterns, self._pattern_of = np.unique(survivors.T, axis=0, return_inverse=True)
        self._ways = np.array([float(count_allocations(p, count)) for p in self._patterns])
        too_many = self._ways[self._pattern_of] > MAX_ALLOCATIONS
        status = flag(all_ok(problem.size), improper, Status.IMPROPER_POSTERIOR)
        self.status = flag(status, too_many, Status.TOO_MANY_ALLOCATIONS)

        shares = np.minimum((self._patterns + 1.0).prod(axis=1), self._ways)[self._pattern_of]
        small = shares[self.status == Status.OK].sum() * count < _TERMS_KEPT
        self._kept = list(self._groups()) if small or problem.size == 1 else None

    def evaluate(self, query: Query) -> Array:
        result = np.full(len(self.status), np.nan)
        for group in self._kept or self._groups():
            if np.any(take(query.wanted, group.index)):
                values = query.functional(self._law(query.target, group))
                result = placed(result, group.index, values)
        return result

    def find_joint_mode(self) -> JointMode:
        return search_joint_mode(
            condensed(self._problem), self._prior, self.status, mixture_starts(self._problem)
        )

    def _law(self, target: Target, group: _Group) -> Law:
        if target.kind == "parameter":
            is_weight, j = divmod(
                self._problem.unknown.index(repr(target.formula)), len(group.shape)
            )
            return group.weight_law(j) if is_weight else group.rate_law(j)
        exposure = exposure_at(np.log(target.at), self._problem.known)
        return group.reliability_law(take(exposure, group.index))

    def _groups(self) -> Iterator[_Group]:
        for which, (pattern, ways) in enumerate(zip(self._patterns, self._ways, strict=True)):
            members = np.flatnonzero((self._pattern_of == which) & (self.status == Status.OK))
            survivors, stops = tuple(pattern[pattern > 0].tolist()), self._stops[pattern > 0]
            arrays = (stops, self._shape, self._rate, self._concentration)
            at_once = min(int(_TERMS_AT_ONCE // ways), _REPLICATES_AT_ONCE)
            for index in (members[chunk] for chunk in slices(len(members), at_once)):
                yield _Group(index, survivors, *(values[:, index] for values in arrays))
