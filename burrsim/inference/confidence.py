"""Confidence intervals: Wald, log-Wald, profile likelihood and exact."""

import numpy as np
from scipy.special import gammaincinv, ndtri

from burrsim.inference.problem import Problem
from burrsim.inference.search import Fit
from burrsim.inference.status import Status
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.numerics.newton import Maximum, Objective, best_of, maximize
from burrsim.numerics.roots import solve_increasing

# How hard the profile search pulls a target toward its aim, relative to the likelihood's own pull.
_STIFFNESS = 8.0
# A profile that has not fallen far enough within this distance of the score is unbounded.
_REACH = 100.0
# So is one that a long stride brings less than this share closer to the critical value.
_LEVEL = 1e-3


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

    def search(aim: Array, start: Array) -> Maximum:
        def objective_for(index: Array) -> Objective:
            some = problem.take(index)

            def penalized(free: Array) -> Array:
                params = some.params(free)
                distance = (target.score(some.family, params) - score[index]) / error[index]
                return some.log_likelihood(params) - _STIFFNESS / 2 * (distance - aim[index]) ** 2

            return penalized

        return maximize(objective_for, start, problem.sample.failures)

    best = search(aim, start)
    if not best.flat.any():
        return best.point
    # A long step can overshoot onto the plateau of a limit, where no slope leads back.
    point = np.where(best.flat, fit.point, np.nan)
    for share in (1 / 3, 2 / 3):
        point = search(share * aim, point).point
    return best_of(best, search(aim, point)).point


def _profile_end(fit: Fit, target: Target, critical: float, side: int) -> Array:
    problem = fit.problem.reduced
    peak, (inside_score, error) = problem.log_likelihood(fit.params), fit.score_and_error(target)
    # The latest point found within the interval, and how far short of its end that was.
    inside = np.where(fit.status == Status.OK, fit.point, np.nan)
    shortfall = np.full(problem.size, critical)
    point, last_aim = inside.copy(), np.zeros(problem.size)
    levelled = np.zeros(problem.size, dtype=bool)

    def excess(aim: Array) -> Array:
        """The root of the deviance, less its critical value. NaN once it has levelled off."""
        nonlocal inside, inside_score, shortfall, levelled
        moved = aim != last_aim
        found = profile_point(fit, target, side * aim, np.where(moved, inside, np.nan))
        point[:, moved], last_aim[:] = found[:, moved], aim
        params = problem.params(point)
        beyond = np.sqrt(2 * np.maximum(peak - problem.log_likelihood(params), 0)) - critical
        score = target.score(problem.family, params)
        stride = side * (score - inside_score)
        levelled |= (stride > np.maximum(error, 1)) & (
            np.abs(beyond + shortfall) < _LEVEL * shortfall
        )
        inside, inside_score, shortfall = (
            np.where(beyond < 0, new, old)
            for new, old in ((point, inside), (score, inside_score), (-beyond, shortfall))
        )
        return np.where(levelled, np.nan, beyond)

    start = np.full(problem.size, critical * (1 + 1 / _STIFFNESS))
    reach = np.maximum(_REACH / error, 10)
    aim = solve_increasing(excess, start, 0.5, lower=0.0, reach=reach, tolerance=1e-8)
    on_target = np.abs(excess(np.where(np.isfinite(aim), aim, last_aim))) < 1e-4
    end = np.where(on_target, target.score(problem.family, problem.params(point)), np.nan)
    return np.where(np.isinf(aim) | levelled, side * np.inf, end)
