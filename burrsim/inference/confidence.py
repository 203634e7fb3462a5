"""Confidence intervals: Wald, log-Wald, profile likelihood and exact."""

import numpy as np
from scipy.special import gammaincinv, ndtri

from burrsim.inference.problem import Problem
from burrsim.inference.search import Fit
from burrsim.inference.status import Status
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.numerics.newton import Objective, maximize
from burrsim.numerics.roots import solve_increasing

# How hard the profile search pulls a target toward its aim, relative to the likelihood's own pull.
_STIFFNESS = 8.0
# A profile that has not fallen far enough within this distance of the score is unbounded.
_REACH = 100.0


def wald(value: Array, se: Array, level: float) -> tuple[Array, Array]:
    margin = ndtri((1 + level) / 2) * se
    return value - margin, value + margin


def log_wald(value: Array, se: Array, level: float) -> tuple[Array, Array]:
    lower, upper = wald(np.log(value), np.where(se == 0, 0, se / value), level)
    return np.exp(lower), np.exp(upper)


def exact(problem: Problem, target: Target, level: float) -> tuple[Array, Array]:
    """From the pivot θS ~ Gamma(m, 1). Every target is monotone in θ."""
    assert problem.gamma_statistics is not None
    m, total = problem.gamma_statistics
    rates = (gammaincinv(m, p) / total for p in ((1 - level) / 2, (1 + level) / 2))
    first, second = (target.value(problem.family, problem.params([np.log(r)])) for r in rates)
    return np.minimum(first, second), np.maximum(first, second)


def profile(fit: Fit, target: Target, level: float) -> tuple[Array, Array]:
    """The values that a likelihood-ratio test accepts. NaN where an end was not found."""
    lower, upper = (_profile_end(fit, target, ndtri((1 + level) / 2), side) for side in (-1, 1))
    return target.scale.value(lower), target.scale.value(upper)


def profile_point(fit: Fit, target: Target, aim: Array, start: Array) -> Array:
    """A point on the target's profile path, about `aim` standard errors from the estimate.

    It maximizes the likelihood less a quadratic penalty on the target. Whatever the penalty, that
    point has the highest likelihood among those with its value of the target, so no target needs
    a reparametrization of its own.
    """
    problem = fit.problem.reduced
    score, error = fit.score_and_error(target)

    def objective_for(index: Array) -> Objective:
        some = problem.take(index)

        def penalized(free: Array) -> Array:
            params = some.params(free)
            distance = (target.score(some.family, params) - score[index]) / error[index]
            return some.log_likelihood(params) - _STIFFNESS / 2 * (distance - aim[index]) ** 2

        return penalized

    return maximize(objective_for, start, problem.sample.failures).point


def _profile_end(fit: Fit, target: Target, critical: float, side: int) -> Array:
    problem = fit.problem.reduced
    peak, (_, error) = problem.log_likelihood(fit.params), fit.score_and_error(target)
    inside = np.where(fit.status == Status.OK, fit.point, np.nan)
    point, last_aim = inside.copy(), np.zeros(problem.size)

    def excess(aim: Array) -> Array:
        """The root of the deviance, less its critical value."""
        moved = aim != last_aim
        found = profile_point(fit, target, side * aim, np.where(moved, inside, np.nan))
        point[:, moved], last_aim[:] = found[:, moved], aim
        deviance = 2 * (peak - problem.log_likelihood(problem.params(point)))
        beyond = np.sqrt(np.maximum(deviance, 0)) - critical
        inside[:, beyond < 0] = point[:, beyond < 0]
        return beyond

    start = np.full(problem.size, critical * (1 + 1 / _STIFFNESS))
    reach = np.maximum(_REACH / error, 10)
    aim = solve_increasing(excess, start, 0.5, lower=0.0, reach=reach, tolerance=1e-8)
    on_target = np.abs(excess(np.where(np.isfinite(aim), aim, last_aim))) < 1e-4
    end = np.where(on_target, target.score(problem.family, problem.params(point)), np.nan)
    return np.where(np.isinf(aim), side * np.inf, end)
