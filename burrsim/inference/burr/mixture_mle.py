"""The MLE of a mixture whose failures are labelled and whose survivors are not.

With r_j failures of total exposure S_j in component j, and survivors at exposures y,

    log L = Σ [r_j log(p_j k_j) - k_j S_j] + Σ over survivors log Σ p_j exp(-k_j y) + a constant.

Its derivatives are written out, as finite differences would grow with the square of its size.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from burrsim.inference.fit import Fit
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, flag
from burrsim.numerics.arrays import Array, Params, weighted_sum
from burrsim.numerics.matrices import inverse
from burrsim.numerics.newton import best_of, maximize
from burrsim.numerics.objectives import Objective, Taylor
from burrsim.numerics.special import inverse_softplus, log_sum_exp, softplus
from burrsim.sampling.sample import Sample

_EM_STEPS = 30


def exposure_at(t: Array, known: Params) -> Array:
    return softplus(known["c"] * t)


def condensed(problem: Problem) -> Problem:
    """The smallest problem with this likelihood, up to a constant.

    The failures become one point for each component, at their mean exposure. Those points come
    first, then the survivors.
    """

    def build() -> Problem:
        sample, count = problem.sample, len(problem.model.simplex)
        exposure = exposure_at(sample.log_time, problem.known)
        members = [sample.failed * (sample.component == j) for j in range(count)]
        counts = np.array([sample.each(member.sum(axis=0)) for member in members])
        sums = np.array([sample.each(weighted_sum(member, exposure)) for member in members])
        means = inverse_softplus(np.where(counts > 0, sums / counts, 1.0)) / problem.known["c"]
        stops, removed = map(sample.stack, sample.survivor_rows)
        labels = np.append(np.arange(count), np.zeros(len(stops), dtype=int))
        points = Sample(
            problem.size,
            np.vstack([means, stops]),
            np.vstack([counts, np.zeros_like(removed)]),
            np.vstack([np.zeros_like(counts), removed]),
            component=labels[:, None],
        )
        return Problem.of(problem.model, problem.known, points)

    return problem.shared("condensed", build)


def fit_mixture(problem: Problem, status: Array) -> Fit:
    small = condensed(problem)
    empty = (small.sample.failed[: len(problem.model.simplex)] == 0).any(axis=0)
    status = flag(status, empty, Status.EMPTY_COMPONENT)
    starts = (np.where(status, np.nan, start) for start in mixture_starts(problem))
    best = reduce(best_of, (maximize(_Likelihood(small), start) for start in starts))
    status = flag(
        flag(status, best.flat, Status.NO_FINITE_MLE), ~best.converged, Status.NOT_CONVERGED
    )
    covariance = inverse(-_Likelihood(small).taylor(best.point).hessian)
    return Fit(problem, best.point, covariance, status)


def mixture_starts(problem: Problem) -> list[Array]:
    """Heavy censoring gives a mode for each component that could own the survivors.

    Cheap steps of EM bring each start near its mode, and those that meet are searched once.
    """
    sample, count = condensed(problem).sample, len(problem.model.simplex)
    exposure = exposure_at(sample.log_time, problem.known)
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
        start = np.log(np.vstack([rates, units[:-1] / units[-1]]))
        for earlier in starts:
            start[:, np.abs(start - earlier).max(axis=0) < 1e-3] = np.nan
        starts.append(start)
    return starts


@dataclass(frozen=True)
class _Likelihood(Objective):
    small: Problem

    def __call__(self, point: Array) -> Array:
        return self.taylor(point).value

    def take(self, index: Array) -> Objective:
        return _Likelihood(self.small.take(index))

    def taylor(self, point: Array) -> Taylor:
        return _derivatives(self.small, point)


def _derivatives(small: Problem, point: Array) -> Taylor:
    """In the log rates and log odds."""
    sample, count = small.sample, len(small.model.simplex)
    log_odds = np.vstack([point[count:], np.zeros_like(point[0])])
    k, p = np.exp(point[:count]), np.exp(log_odds - log_sum_exp(log_odds))
    exposure = exposure_at(sample.log_time, small.known)
    failed, removed = sample.failed[:count], sample.removed[count:]
    spent, hazards = failed * k * exposure[:count], k[:, None] * exposure[count:]
    joint = np.log(p)[:, None] - hazards
    shares = np.exp(joint - (log_survival := log_sum_exp(joint)))  # of the survivors, by component
    value = (failed * np.log(p * k) - spent).sum(axis=0) + weighted_sum(removed, log_survival)
    owned, lived, squared = (weighted_sum(removed, shares * hazards**i) for i in range(3))
    units = sample.leaving.sum(axis=0)
    gradient = np.vstack([failed - spent - lived, failed + owned - units * p])

    pulls = np.vstack([-shares * hazards, shares])
    hessian = -np.einsum("isb,jsb->ijb", removed * pulls, pulls)
    hessian[count:, count:] += units * p[:, None] * p
    rates, odds = np.arange(count), np.arange(count, 2 * count)
    hessian[rates, rates] += squared - spent - lived
    hessian[odds, odds] += owned - units * p
    hessian[rates, odds] -= lived
    hessian[odds, rates] -= lived
    return Taylor(value, gradient[:-1], hessian[:-1, :-1])  # the last weight's odds are fixed at 1
