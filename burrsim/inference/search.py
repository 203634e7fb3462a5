"""Maximizing any criterion of a problem: where to start, and what a failure means."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TypeAlias

import numpy as np

from burrsim.families.mixture import Burr12Mixture
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, all_ok, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array, Params, pick, weighted_sum
from burrsim.numerics.newton import Maximum, Objective, best_of, maximize
from burrsim.numerics.quadrature import without_nan
from burrsim.numerics.special import log_sum_exp
from burrsim.sampling.sample import Sample

Criterion: TypeAlias = Callable[[Problem, Params], Array]

# A larger sample is first searched through this many of its points.
_THINNED_POINTS = 5_000
_EM_STEPS = 30


@dataclass(frozen=True)
class Fit:
    """Fitted parameters in free coordinates, and the inverse of the criterion's curvature."""

    problem: Problem
    point: Array
    covariance: Array
    status: Array

    @cached_property
    def params(self) -> Params:
        return self.problem.params(self.point)

    @cached_property
    def log_likelihood(self) -> Array:
        return np.where(self.status, np.nan, self.problem.log_likelihood(self.params))

    @cached_property
    def parameter_covariance(self) -> Array:
        """On the parameters' own scale: (unknown, unknown, replicates), NaN without an estimate."""
        jacobian = self.problem.family.jacobian(self.problem.unknown, self.params)
        covariance = np.einsum("ikb,klb,jlb->ijb", jacobian, self.covariance, jacobian)
        return np.where(self.status, np.nan, covariance)

    def score_and_error(self, target: Target) -> tuple[Array, Array]:
        """The target's score, and its standard error by the delta method."""
        problem, point = self.problem, self.point
        score = target.score(problem.family, self.params)
        if target.name in problem.unknown and len(point) == len(problem.unknown):
            i = problem.unknown.index(target.name)
            return score, np.sqrt(self.covariance[i, i])
        gradient = np.empty_like(point)
        for i, axis in enumerate(np.eye(len(point))):
            step = 1e-5 * np.minimum(np.sqrt(self.covariance[i, i]), 1)
            ahead, behind = (
                target.score(problem.family, problem.params(point + sign * axis[:, None] * step))
                for sign in (1, -1)
            )
            gradient[i] = (ahead - behind) / (2 * step)
        return score, np.sqrt(np.einsum("ib,ijb,jb->b", gradient, self.covariance, gradient))


def screen(sample: Sample) -> Array:
    """The statuses of the samples from which no criterion can estimate."""
    status = flag(all_ok(sample.size), sample.failures == 0, Status.NO_FAILURES)
    if np.isfinite(sample.log_time.sum()):
        return status
    beyond_doubles = ~np.isfinite(sample.log_time).all(axis=0)
    return flag(status, sample.each(beyond_doubles), Status.OVERFLOW)


def climb(
    problem: Problem,
    criterion: Criterion,
    starts: Iterable[Array],
    derivatives: Callable[[Problem, Params], tuple[Array, Array]] | None = None,
) -> Maximum:
    """The best maximum from several starts. A replicate whose start is NaN is not searched.

    `derivatives` gives the criterion's gradient and Hessian in free coordinates, if they are known.
    """

    def from_start(part: Problem, start: Array) -> Maximum:
        def objective_for(index: Array) -> Objective:
            some = part.take(index)
            return lambda free: criterion(some, some.params(free))

        def exact(index: Array, free: Array) -> tuple[Array, Array]:
            assert derivatives is not None
            some = part.take(index)
            return derivatives(some, some.params(free))

        return maximize(objective_for, start, part.sample.failures, exact if derivatives else None)

    def search(start: Array) -> Maximum:
        if len(problem.sample.log_time) > 4 * _THINNED_POINTS and problem.sample.component is None:
            rough = from_start(replace(problem, sample=_thinned(problem.sample)), start)
            start = np.where(rough.converged | rough.flat, rough.point, start)
        return from_start(problem, start)

    searches = map(search, starts)
    best = next(searches)
    for other in searches:
        best = best_of(best, other)
    return best


def conclude(problem: Problem, best: Maximum, status: Array, absent: Status) -> Fit:
    """The fit that a search found. `absent` is the status of those with no finite maximum."""
    if len(problem.unknown) > 1:
        status = flag(status, ~best.converged & problem.sample.lacks_spread, Status.NO_SPREAD)
    status = flag(status, best.flat, absent)
    status = flag(status, ~best.converged, Status.NOT_CONVERGED)
    return Fit(problem, best.point, best.covariance, status)


def starting_points(problem: Problem, criterion: Criterion) -> list[Array]:
    """The best of the family's guesses, completed by 1, a typical time or its inverse."""
    family = problem.family
    if isinstance(family, Burr12Mixture):
        return _mixture_starts(problem, family)
    centre, spread = problem.sample.location_and_spread()
    candidates = []
    # From the centre of a widely spread sample, a light tail cannot reach the longest lives.
    for typical in (centre, np.maximum(problem.sample.last_alive, centre)):
        guess, options = family.guess(typical, spread), []
        for name in problem.unknown:
            third = typical if name in family.real_parameters else np.exp(-typical)
            options.append([guess[name]] if name in guess else [1.0, np.exp(typical), third])
        candidates += [
            problem.free(dict(zip(problem.unknown, row, strict=True))) for row in product(*options)
        ]
    values = without_nan(np.array([criterion(problem, problem.params(c)) for c in candidates]))
    best = values.argmax(axis=0)
    return [np.array([pick(coordinate, best) for coordinate in np.swapaxes(candidates, 0, 1)])]


def _mixture_starts(problem: Problem, family: Burr12Mixture) -> list[Array]:
    """Heavy censoring gives a mode for each component that could own the survivors.

    Cheap steps of EM bring each start near its mode, and those that meet are searched once.
    """
    sample, count = problem.reduced.sample, family.components
    exposure = family.exposure(sample.log_time, problem.known)
    failed = np.maximum(sample.failed[:count], 0.1)
    removed, stops = sample.removed[count:], exposure[count:]
    starts: list[Array] = []
    for first in [failed / failed.sum(axis=0), *np.eye(count)[:, :, None]]:
        shares = first[:, None] * np.ones_like(stops)
        for _ in range(_EM_STEPS):
            rates = failed / (failed * exposure[:count] + weighted_sum(removed, shares * stops))
            units = failed + weighted_sum(removed, shares)
            joint = np.log(units)[:, None] - rates[:, None] * stops
            shares = np.exp(joint - log_sum_exp(joint))
        start = problem.free(dict(zip(problem.unknown, [*rates, *units], strict=True)))
        for earlier in starts:
            start[:, np.abs(start - earlier).max(axis=0) < 1e-3] = np.nan
        starts.append(start)
    return starts


def _thinned(sample: Sample) -> Sample:
    """A few points that carry the weights of those around them."""
    time, failed, removed = sample.in_order()
    edges = np.linspace(0, len(time), _THINNED_POINTS, endpoint=False).astype(int)
    middle = (edges + np.append(edges[1:], len(time))) // 2
    failed, removed = (np.add.reduceat(weights, edges) for weights in (failed, removed))
    return replace(sample, log_time=time[middle], failed=failed, removed=removed)
