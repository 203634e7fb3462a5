"""Profile-likelihood intervals: the range of a target over all that a likelihood ratio accepts.

That region holds the surroundings of the MLE, of any rival peak that is high enough, and of the
best member of any limit of the family that is.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from burrsim.formulas.expression import Constant, Expr, symbol
from burrsim.formulas.reader import FormulaError
from burrsim.inference.fit import Fit
from burrsim.inference.mle import limit_fits
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.numerics.matrices import cholesky, inverse, times
from burrsim.numerics.newton import Maximum, best_of, maximize
from burrsim.numerics.objectives import Taylor, differences
from burrsim.numerics.roots import solve_increasing

# How hard the slow search pulls a target toward its aim, relative to the likelihood's own pull.
_STIFFNESS = 8.0
# A profile that has not fallen far enough within this distance of the link is unbounded.
_REACH = 100.0
# So is one that a long stride brings less than this share closer to the critical value.
_LEVEL = 1e-3
_AIM, _ERROR = symbol("aim of profile"), symbol("error of profile")


def profile_interval(fit: Fit, target: Target, level: float) -> tuple[Array, Array]:
    """NaN where an end was not found."""
    problem, floor = fit.problem, fit.log_likelihood - ndtri((1 + level) / 2) ** 2 / 2
    ends = _range(fit, target, floor)
    for point in fit.rivals:
        at = problem.objective(fit.chart(problem.likelihood), fit.chart.coordinates).taylor(point)
        covariance = inverse(-at.hessian) if at else fit.covariance
        _widen(ends, replace(fit, point=point, covariance=covariance), target, floor)
    for limit in limit_fits(problem) if problem.model.limits else ():
        if np.any(limit.height > floor):
            try:
                _widen(ends, limit, target.of(limit.problem.model), floor)
            except FormulaError:  # it has no value at the limit, but may still near it
                ends[:, limit.height > floor] = np.nan
    return ends[0], ends[1]


def _widen(ends: Array, other: Fit, target: Target, floor: Array) -> None:
    height = other.problem.log_likelihood(other.params)
    if not (index := np.flatnonzero(height > floor)).size:
        return
    if isinstance(target.formula, Constant):
        own = np.full((2, 1), target.formula.value)
    else:
        covariance = (
            np.nan_to_num(other.covariance[..., index])
            + 1e-12 * np.eye(len(other.point))[..., None]
        )
        status = np.zeros(len(index), dtype=np.int8)
        some = Fit(
            other.problem.take(index), other.point[:, index], covariance, status, other.chart
        )
        own = _range(some, target, floor[index])
    for side, (outer, lost) in enumerate(((np.minimum, np.fmin), (np.maximum, np.fmax))):
        # An end that is already as far out as it can be does not need the other.
        is_final = own[side] == (target.domain.low, target.domain.high)[side]
        ends[side, index] = np.where(
            is_final, lost(ends[side, index], own[side]), outer(ends[side, index], own[side])
        )


def _range(fit: Fit, target: Target, floor: Array) -> Array:
    """Of the target, over the region around a peak in which the log-likelihood is above a floor."""
    is_bounded = target.kind == "parameter" and target.name in fit.chart.folds
    link = fit.chart(target.formula if is_bounded else target.link)
    critical = np.sqrt(2 * (fit.log_likelihood - floor))
    ends = np.array([_end_by_newton(fit, link, floor, side * critical) for side in (-1, 1)])
    for side, end in zip((-1, 1), ends, strict=True):
        if (index := np.flatnonzero(np.isnan(end) & (fit.status == Status.OK))).size:
            point, covariance = fit.point[:, index], fit.covariance[..., index]
            some = Fit(fit.problem.take(index), point, covariance, fit.status[index], fit.chart)
            end[index] = _end_by_penalty(some, link, critical[index], side)
    return ends if is_bounded else target.domain.value(ends)


def _end_by_newton(fit: Fit, link: Expr, floor: Array, distance: Array) -> Array:
    """Newton's method on ∇ log L = λ ∇ link and log L = floor. NaN unless it soon finds an end."""
    problem, names = fit.problem, fit.chart.coordinates
    objectives = [problem.objective(f, names) for f in (fit.chart(problem.likelihood), link)]
    centre, gradient = fit.gradient(link)
    toward = times(fit.covariance, gradient)
    error = np.sqrt((toward * gradient).sum(axis=0))
    point, multiplier = fit.point + distance * toward / error, -distance / error
    end, active = np.full(problem.size, np.nan), np.flatnonzero(np.isfinite(point.sum(axis=0)))
    spacing = 1e-3 * np.sqrt(
        np.einsum("iib->ib", inverse(inverse(fit.covariance) * np.eye(len(point))[..., None]))
    )
    going = active
    for _ in range(12):
        if not active.size:
            break
        objectives = [objective.take(going) for objective in objectives]
        point, multiplier, spacing = point[:, going], multiplier[going], spacing[:, going]
        axes = np.eye(len(point))[..., None]
        height, at = (o.taylor(point) or differences(o, point, axes, spacing) for o in objectives)
        step, multiplier, is_top = _step(height, at, multiplier, floor[active])
        length = np.abs(step / spacing).max(axis=0) * 1e-3
        arrived = (length < 1e-5) & is_top & (multiplier * distance[active] < 0)
        end[active[arrived]] = (at.value + (at.gradient * step).sum(axis=0))[arrived]
        point = point + step / np.maximum(np.abs(step).max(axis=0), 1)
        active = active[going := np.flatnonzero(length >= 1e-5)]
    return np.where((end - centre) * distance > 0, end, np.nan)


def _step(
    height: Taylor, link: Taylor, multiplier: Array, floor: Array
) -> tuple[Array, Array, Array]:
    """Also the new multiplier, and whether the link has a true extreme along the region's edge."""
    stiffness = multiplier * link.hessian - height.hessian
    # Stiffening across the edge changes no solution, and lets the test for a top ignore that way.
    normal = height.gradient / np.sqrt((height.gradient**2).sum(axis=0))
    extra = 10 * np.abs(np.einsum("iib->b", stiffness))
    stiffness = stiffness + extra * normal[:, None] * normal
    compliance = inverse(stiffness)
    free, pulled = times(compliance, height.gradient), times(compliance, link.gradient)
    rise, drag = ((height.gradient * way).sum(axis=0) for way in (free, pulled))
    effective = (rise - (floor - height.value)) / drag
    step = free - effective * pulled
    aligned = (link.gradient * normal).sum(axis=0)
    new = effective + extra * (normal * step).sum(axis=0) / aligned
    return step, new, np.isfinite(cholesky(stiffness)[-1, -1])


def profile_point(fit: Fit, link: Expr, aim: Array, error: Array, start: Array) -> Array:
    """A point on the profile path of a formula in the coordinates, with a value near `aim`.

    It maximizes the likelihood less a quadratic penalty. Whatever the penalty, that point has the
    highest likelihood among those with its value, so no target needs its own reparametrization.
    """
    problem, chart = fit.problem, fit.chart
    penalized = chart(problem.likelihood) - _STIFFNESS / 2 * ((link - _AIM) / _ERROR) ** 2

    def search(aim: Array, start: Array) -> Maximum:
        known = {**problem.known, _AIM.name: aim, _ERROR.name: error}
        aimed = Problem(problem.model, known, problem.samples)
        found = maximize(
            aimed.objective(penalized, chart.coordinates), start, problem.sample.failures
        )
        aimed.release()
        return found

    best = search(aim, start)
    if not best.flat.any():
        return best.point
    # A long step can overshoot onto the plateau of a limit, where no slope leads back.
    point, centre = np.where(best.flat, fit.point, np.nan), fit.gradient(link)[0]
    for share in (1 / 3, 2 / 3):
        point = search(centre + share * (aim - centre), point).point
    return best_of(best, search(aim, point)).point


def _end_by_penalty(fit: Fit, link: Expr, critical: Array, side: int) -> Array:
    """Slow but sure. An end may be infinite."""
    problem, names, peak = fit.problem, fit.chart.coordinates, fit.log_likelihood
    height, link_at = (problem.objective(f, names) for f in (fit.chart(problem.likelihood), link))
    centre, error = link_at(fit.point), _typical_change(fit, link)
    # The latest point found within the interval, and how far short of its end that was.
    inside, inside_link, shortfall = fit.point, centre, critical
    point, last_aim = inside.copy(), np.zeros(problem.size)
    levelled = np.zeros(problem.size, dtype=bool)

    def excess(aim: Array) -> Array:
        """The root of the deviance, less its critical value. NaN once it has levelled off."""
        nonlocal inside, inside_link, shortfall, levelled
        moved = aim != last_aim
        start = np.where(moved, inside, np.nan)
        found = profile_point(fit, link, centre + side * aim * error, error, start)
        point[:, moved], last_aim[:] = found[:, moved], aim
        beyond = np.sqrt(2 * np.maximum(peak - height(point), 0)) - critical
        reached = link_at(point)
        is_long = side * (reached - inside_link) > np.maximum(error, 1)
        levelled |= is_long & (np.abs(beyond + shortfall) < _LEVEL * shortfall)
        inside, inside_link, shortfall = (
            np.where(beyond < 0, new, old)
            for new, old in ((point, inside), (reached, inside_link), (-beyond, shortfall))
        )
        return np.where(levelled, np.nan, beyond)

    start, reach = critical * (1 + 1 / _STIFFNESS), np.maximum(_REACH / error, 10)
    aim = solve_increasing(excess, start, 0.5, lower=0.0, reach=reach, tolerance=1e-8)
    on_target = np.abs(excess(np.where(np.isfinite(aim), aim, last_aim))) < 1e-4
    end = link_at(point)
    # Where a closed bound stops the target, it stays far short of any aim.
    is_stopped = (
        bool(fit.chart.folds) & np.isinf(aim) & (side * (end - centre) < 0.5 * reach * error)
    )
    is_unbounded = (np.isinf(aim) | levelled) & ~is_stopped
    end = np.where(is_unbounded, side * np.inf, np.where(on_target | is_stopped, end, np.nan))
    return np.where(np.isinf(centre), centre, end)


def _typical_change(fit: Fit, link: Expr) -> Array:
    """The standard error, but one that is not zero on a fold."""
    value, gradient = fit.gradient(link)
    error = np.sqrt((gradient * times(fit.covariance, gradient)).sum(axis=0))
    link_at = fit.problem.objective(link, fit.chart.coordinates)
    for i in (fit.chart.axes.index(name) for name in fit.chart.folds):
        moved = fit.point.copy()
        moved[i] += np.fmin(np.sqrt(fit.covariance[i, i]), 0.5)
        error = np.fmax(error, np.abs(link_at(moved) - value))
    return np.where(error > 0, error, 1.0)
