"""Profile-likelihood intervals: the range of a target over all that a likelihood ratio accepts.

That region holds the surroundings of the MLE, of any rival peak that is high enough, and of the
best member of any limit of the family that is.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from burrsim.formulas.expression import Constant, Expr, symbol
from burrsim.inference.fit import Fit
from burrsim.inference.mle import limit_fits
from burrsim.inference.problem import Problem
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.numerics.matrices import cholesky, diagonal, inverse, times
from burrsim.numerics.newton import OUT_OF_SIGHT, Maximum, best_of, maximize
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
    ends = np.tile([[np.inf], [-np.inf]], problem.size)
    widest = np.array([[target.domain.low], [target.domain.high]])

    def widen(peak: Fit, own: Target) -> None:
        # An end that is already as far out as it can be needs no more searching.
        wanted = (
            problem.log_likelihood(peak.params) if peak.problem is problem else peak.height
        ) > floor
        wanted = wanted & (ends != widest)
        if isinstance(own.formula, Constant):
            found = np.full_like(ends, own.formula.value)
        else:
            found = np.array(
                [
                    _end(peak, own, floor, side, some)
                    for side, some in zip((-1, 1), wanted, strict=True)
                ]
            )
        outer = np.array([np.minimum(ends[0], found[0]), np.maximum(ends[1], found[1])])
        np.copyto(ends, np.where(found == widest, widest, outer), where=wanted)

    limits = limit_fits(problem) if problem.model.limits else []
    pairs = [
        (limit, target.of(limit.problem.model)) for limit in limits if np.any(limit.height > floor)
    ]
    for limit, own in sorted(pairs, key=lambda pair: not isinstance(pair[1].formula, Constant)):
        widen(limit, own)
    widen(fit, target)
    for point in fit.rivals:
        at = problem.objective(fit.chart(problem.likelihood), fit.chart.coordinates).taylor(point)
        widen(
            replace(fit, point=point, covariance=inverse(-at.hessian) if at else fit.covariance),
            target,
        )
    return ends[0], ends[1]


def _end(peak: Fit, target: Target, floor: Array, side: int, wanted: Array) -> Array:
    """Of the target's range around a peak, as far as the likelihood stays above a floor."""
    is_bounded = target.kind == "parameter" and target.name in peak.chart.folds
    link = peak.chart(target.formula if is_bounded else target.link)
    end = np.full(len(floor), np.nan)
    for method in (_end_by_newton, partial(_end_by_newton, stages=5), _end_by_penalty):
        if (index := np.flatnonzero(wanted & np.isnan(end))).size:
            some = peak.take(index)
            end[index] = method(some, link, np.sqrt(2 * (some.log_likelihood - floor[index])), side)
    return end if is_bounded else target.domain.value(end)


def _end_by_newton(fit: Fit, link: Expr, critical: Array, side: int, stages: int = 1) -> Array:
    """Newton's method on ∇ log L = λ ∇ link and log L = floor. NaN unless it soon finds an end.

    With several `stages` the floor is lowered by degrees, so that each start is close.
    """
    centre, gradient = fit.gradient(link)
    toward = times(fit.covariance, gradient)
    error, stride = np.sqrt((toward * gradient).sum(axis=0)), critical / stages
    last, point = fit.point, fit.point + side * stride * toward / error
    multiplier, end = -side * stride / error, centre
    for stage in range(1, stages + 1):
        floor = fit.log_likelihood - (stage * stride) ** 2 / 2
        point, multiplier, found = _on_the_floor(fit, link, floor, point, multiplier)
        end = np.where((side * multiplier < 0) & (side * (found - end) > 0), found, np.nan)
        last, point = point, np.where(np.isnan(end), np.nan, 2 * point - last)
    return end


def _on_the_floor(
    fit: Fit, link: Expr, floor: Array, start: Array, multiplier: Array
) -> tuple[Array, Array, Array]:
    """The point, the multiplier and the link there."""
    problem, names, axes = fit.problem, fit.chart.coordinates, np.eye(len(start))[..., None]
    objectives = [problem.objective(f, names) for f in (fit.chart(problem.likelihood), link)]
    errors = diagonal(inverse(fit.covariance)) ** -0.5  # given the other coordinates
    point, multiplier, end = start.copy(), multiplier.copy(), np.full(problem.size, np.nan)
    active = going = np.flatnonzero(np.isfinite(point.sum(axis=0)))
    for _ in range(12):
        if not active.size:
            break
        objectives, here = [objective.take(going) for objective in objectives], point[:, active]
        spacing = 1e-3 * errors[:, active]
        height, at = (o.taylor(here) or differences(o, here, axes, spacing) for o in objectives)
        step, multiplier[active], is_top = _step(height, at, multiplier[active], floor[active])
        length = np.abs(step / errors[:, active]).max(axis=0)
        arrived = (length < 1e-4) & is_top
        end[active[arrived]] = (at.value + (at.gradient * step).sum(axis=0))[arrived]
        point[:, active] = here + step / np.maximum(np.abs(step).max(axis=0), 1)
        active = active[going := np.flatnonzero(length >= 1e-4)]
    return point, multiplier, end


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


def profile_point(
    fit: Fit, link: Expr, aim: Array, error: Array, start: Array, floor: Any = np.inf
) -> Array:
    """A point on the profile path of a formula in the coordinates, with a value near `aim`.

    It maximizes the likelihood less a quadratic penalty. Whatever the penalty, that point has the
    highest likelihood among those with its value, so no target needs its own reparametrization.
    Any point whose log-likelihood is above `floor` is good enough.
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
    is_doubtful = best.flat & ~(
        problem.log_likelihood(chart.params(best.point, problem.known)) > floor
    )
    if not is_doubtful.any():
        return best.point
    # A long step can overshoot onto the plateau of a limit, where no slope leads back.
    point, centre = np.where(is_doubtful, fit.point, np.nan), fit.gradient(link)[0]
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
    is_real = np.array([[problem.model.domains[name].low < 0] for name in fit.chart.axes])
    point, last_aim = inside.copy(), np.zeros(problem.size)
    levelled = np.zeros(problem.size, dtype=bool)

    def excess(aim: Array) -> Array:
        """The root of the deviance, less its critical value. NaN once it has levelled off."""
        nonlocal inside, inside_link, shortfall, levelled
        moved = aim != last_aim
        start = np.where(moved, inside, np.nan)
        found = profile_point(
            fit, link, centre + side * aim * error, error, start, peak - critical**2 / 2
        )
        point[:, moved], last_aim[:] = found[:, moved], aim
        beyond = np.sqrt(2 * np.maximum(peak - height(point), 0)) - critical
        reached = link_at(point)
        is_long = side * (reached - inside_link) > np.maximum(error, 1)
        levelled |= is_long & (np.abs(beyond + shortfall) < _LEVEL * shortfall)
        # No search follows a ridge out of sight, so no end can be claimed on one.
        levelled |= (np.abs(point) * is_real > OUT_OF_SIGHT).any(axis=0) & (beyond < 0.5)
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
