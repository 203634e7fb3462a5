"""The ends of a profile-likelihood interval by a penalty, where Newton's method finds none."""

from dataclasses import replace
from typing import Any

import numpy as np

from burrsim.formulas.expression import Expr, symbol
from burrsim.inference.fit import Fit
from burrsim.inference.problem import Problem
from burrsim.numerics.arrays import Array
from burrsim.numerics.matrices import diagonal, quadratic_form
from burrsim.numerics.newton import OUT_OF_SIGHT, Maximum, best_of, maximize
from burrsim.numerics.roots import solve_increasing

# How hard the slow search pulls a target toward its aim, relative to the likelihood's own pull.
_STIFFNESS = 8.0
# A profile that has not fallen far enough within this distance of the link is unbounded.
_REACH = 100.0
# So is one that a long stride brings less than this share closer to the critical value.
_LEVEL = 1e-3
# In standard errors: a gain so small is none.
_STALLED = 1e-7
_LEVEL_TARGET, _STEEP_TARGET = 0.5, 30.0
_AIM, _ERROR = symbol("aim of profile"), symbol("error of profile")


def profile_point(
    fit: Fit, link: Expr, aim: Array, error: Array, start: Array, floor: Any = np.inf
) -> Array:
    """A point on the profile path of a formula in the coordinates, with a value near `aim`.

    It maximizes the likelihood less a quadratic penalty. Whatever the penalty, that point has the
    highest likelihood among those with its value, so no target needs its own reparametrization.
    Any point whose log-likelihood is above `floor` is good enough.
    """
    problem, chart = fit.problem, fit.chart
    best = _penalized_peak(fit, link, aim, error, start)
    is_doubtful = best.flat & ~(
        problem.log_likelihood(chart.params(best.point, problem.known)) > floor
    )
    if not is_doubtful.any():
        return best.point
    # A long step can overshoot onto the plateau of a limit, where no slope leads back.
    point, centre = np.where(is_doubtful, fit.point, np.nan), fit.gradient(link)[0]
    for share in (1 / 3, 2 / 3):
        point = _penalized_peak(fit, link, centre + share * (aim - centre), error, point).point
    return best_of(best, _penalized_peak(fit, link, aim, error, point)).point


def _penalized_peak(fit: Fit, link: Expr, aim: Array, error: Array, start: Array) -> Maximum:
    problem, chart = fit.problem, fit.chart
    penalized = chart(problem.likelihood) - _STIFFNESS / 2 * ((link - _AIM) / _ERROR) ** 2
    known = {**problem.known, _AIM.name: aim, _ERROR.name: error}
    aimed = Problem(problem.model, known, problem.samples)
    objective = aimed.objective(penalized, chart.coordinates)
    found = maximize(objective, start, problem.sample.failures)
    aimed.release()
    return found


def end_by_penalty(
    fit: Fit, link: Expr, critical: Array, side: int, known: Array, stride: float
) -> Array:
    """Slow but sure. An end may be infinite. The interval is `known` to reach so far anyway.

    A shorter `stride`, in standard errors, pulls harder, so that the path cannot jump past its end.
    """
    problem, names, peak = fit.problem, fit.chart.coordinates, fit.log_likelihood
    height_at = problem.objective(fit.chart(problem.likelihood), names)
    link_at, floor = problem.objective(link, names), peak - critical**2 / 2
    centre, error = link_at(fit.point), stride * _typical_change(fit, link)
    # The latest point found within the interval, and how far short of its end that was.
    inside, inside_link, shortfall = fit.point, centre, critical
    is_real = np.array([[problem.model.domains[name].low < 0] for name in fit.chart.axes])
    point, last_aim = inside.copy(), np.zeros(problem.size)
    levelled, is_moot, is_topped = np.zeros((3, problem.size), dtype=bool)

    def excess(aim: Array) -> Array:
        """The root of the deviance, less its critical value. NaN once it has levelled off."""
        nonlocal inside, inside_link, shortfall, levelled, is_moot, is_topped
        moved = (aim != last_aim) & ~is_moot & np.isfinite(centre)
        goal = centre + side * aim * error
        found = profile_point(fit, link, goal, error, np.where(moved, inside, np.nan), floor)
        point[:, moved], last_aim[:] = found[:, moved], aim
        height, reached = height_at(point), link_at(point)
        beyond = np.sqrt(2 * np.maximum(peak - height, 0)) - critical
        is_long = (gain := side * (reached - inside_link)) > np.maximum(error, 1)
        levelled |= is_long & (np.abs(beyond + shortfall) < _LEVEL * shortfall)
        # No search follows a ridge out of sight, so no end can be claimed on one.
        levelled |= (np.abs(point) * is_real > OUT_OF_SIGHT).any(axis=0) & (beyond < 0.5)
        # A hard pull that moves it no further has found the target's own greatest value.
        is_held = moved & (beyond < 0) & (side * (goal - reached) > 3 * error)
        if (is_held := is_held & (np.abs(gain) < _STALLED * error)).any():
            is_topped |= is_held & (_steepness(fit, point, link, error) < _LEVEL_TARGET)
        # No point beats the penalized peak, which bounds the likelihood at the known end.
        theirs, ours = (_STIFFNESS / 2 * ((u - goal) / error) ** 2 for u in (known, reached))
        is_outside = height - ours + theirs < floor + 1e-7
        is_moot |= moved & is_outside & (side * (known - centre) > 0)
        is_moot |= (beyond > 0) & (side * (known - reached) > 0)
        inside, inside_link, shortfall = (
            np.where(beyond < 0, new, old)
            for new, old in ((point, inside), (reached, inside_link), (-beyond, shortfall))
        )
        return np.where(levelled | is_moot | is_topped | np.isinf(centre), np.nan, beyond)

    start, reach = critical * (1 + 1 / _STIFFNESS), np.maximum(_REACH / error, 10)
    aim = solve_increasing(excess, start, 0.5, lower=0.0, reach=reach, tolerance=1e-8)
    on_target = np.abs(excess(np.where(np.isfinite(aim), aim, last_aim))) < 1e-4
    end = link_at(point)
    is_unbounded = np.isinf(aim) | levelled
    # One that fell far short of its aim is at a top, or beside a pole, or else has lost its way.
    if (is_short := np.isinf(aim) & (side * (end - centre) < 0.5 * reach * error)).any():
        steepness = _steepness(fit, point, link, error)
        is_topped |= is_short & (steepness < _LEVEL_TARGET)
        is_unbounded &= ~is_short | (steepness > _STEEP_TARGET)
    is_unbounded &= ~is_topped
    end = np.where(is_unbounded, side * np.inf, np.where(on_target | is_topped, end, np.nan))
    return np.where(np.isinf(centre), centre, np.where(is_moot, known, end))


def _steepness(fit: Fit, point: Array, link: Expr, error: Array) -> Array:
    """Relative to that at the peak. A target that runs on out of sight counts as steep."""
    rises = np.abs(replace(fit, point=point).gradient(link)[1]) * np.sqrt(diagonal(fit.covariance))
    is_in_sight = np.abs(point).max(axis=0) < OUT_OF_SIGHT / 2
    return np.where(is_in_sight, np.fmax.reduce(rises) / error, np.inf)


def _typical_change(fit: Fit, link: Expr) -> Array:
    """The standard error, but one that is not zero on a fold."""
    value, gradient = fit.gradient(link)
    error = np.sqrt(quadratic_form(fit.covariance, gradient))
    link_at = fit.problem.objective(link, fit.chart.coordinates)
    for i in (fit.chart.axes.index(name) for name in fit.chart.folds):
        moved = fit.point.copy()
        moved[i] += np.fmin(np.sqrt(fit.covariance[i, i]), 0.5)
        error = np.fmax(error, np.abs(link_at(moved) - value))
    return np.where(error > 0, error, 1.0)
