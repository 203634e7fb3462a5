"""The MLE of a mixture whose failures are labelled and whose survivors are not.

With r_j failures of total exposure S_j in component j, and survivors at exposures y,

    log L = Σ [r_j log(p_j k_j) - k_j S_j] + Σ over survivors log Σ p_j exp(-k_j y) + a constant.

Its derivatives are written out, as finite differences would grow with the square of its size.
"""

import numpy as np

from burrsim.families.mixture import Burr12Mixture
from burrsim.inference.problem import Problem
from burrsim.inference.search import Fit, climb, conclude, starting_points
from burrsim.inference.status import Status, flag
from burrsim.numerics.arrays import Array, Params, weighted_sum
from burrsim.numerics.special import log_sum_exp


def fit_mixture(problem: Problem, status: Array) -> Fit:
    assert isinstance(problem.family, Burr12Mixture)
    reduced = problem.reduced
    empty = (reduced.sample.failed[: problem.family.components] == 0).any(axis=0)
    status = flag(status, empty, Status.EMPTY_COMPONENT)
    starts = (np.where(status, np.nan, s) for s in starting_points(problem, Problem.log_likelihood))
    best = climb(reduced, Problem.log_likelihood, starts, _derivatives)
    return conclude(problem, best, status, Status.NO_FINITE_MLE)


def _derivatives(reduced: Problem, params: Params) -> tuple[Array, Array]:
    """The gradient and Hessian in the log rates and log odds, with replicates along a last axis."""
    family, sample = reduced.family, reduced.sample
    assert isinstance(family, Burr12Mixture)
    count = family.components
    k, p = (np.array([params[name] for name in names]) for names in (family.rates, family.weights))
    exposure = family.exposure(sample.log_time, params)
    failed, removed = sample.failed[:count], sample.removed[count:]
    spent, hazards = failed * k * exposure[:count], k[:, None] * exposure[count:]
    joint = np.log(p)[:, None] - hazards
    shares = np.exp(joint - log_sum_exp(joint))  # of the survivors, by component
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
    return gradient[:-1], hessian[:-1, :-1]  # the last weight's odds are fixed at 1
