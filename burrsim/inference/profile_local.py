"""The furthest that a formula reaches around one peak, while the likelihood stays above a floor."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from burrsim.formulas.expression import Expr
from burrsim.inference.fit import Fit
from burrsim.inference.profile_path import end_by_penalty
from burrsim.numerics.arrays import Array
from burrsim.numerics.matrices import cholesky, compass, diagonal, inverse, times, unit
from burrsim.numerics.objectives import Objective, Taylor, differences
from burrsim.numerics.roots import solve_increasing

_RAYS = 16


class End(NamedTuple):
    value: Array
    point: Array  # NaN unless Newton's method found it


def quick_end(fit: Fit, formula: Expr, floor: Array, side: int) -> End:
    """NaN unless Newton's method finds it."""
    link, critical = fit.chart(formula), _critical(fit, floor)
    end = _by_stages(fit, link, critical, side, 1)
    if (index := np.flatnonzero(np.isnan(end.value))).size:
        slower = _by_stages(fit.take(index), link, critical[index], side, 5)
        end.value[index], end.point[:, index] = slower
    return end


def sure_end(fit: Fit, formula: Expr, floor: Array, side: int, known: Array) -> End:
    """One that falls short of a `known` end may be given as that."""
    link = fit.chart(formula)
    fit = _where_finite(fit, link, floor) if side < 0 else fit
    end, critical = quick_end(fit, formula, floor, side), _critical(fit, floor)
    for stride in (1, 0.1):
        if (index := np.flatnonzero(np.isnan(end.value))).size:
            task = fit.take(index), link, critical[index], side, known[index]
            end.value[index] = end_by_penalty(*task, stride)
    return end


def end_nearby(near: Fit, formula: Expr, floor: Array, side: int) -> Array:
    """From a point close to the end, by Newton's method alone."""
    link = near.chart(formula)
    rise = near.problem.objective(near.chart(near.problem.likelihood), near.chart.coordinates)
    pull, gradient = _taylor(rise, near.point, 1e-4).gradient, near.gradient(link)[1]
    multiplier = (pull * gradient).sum(axis=0) / (gradient**2).sum(axis=0)
    _, multiplier, end = _on_the_floor(near, link, floor, near.point, multiplier)
    return np.where(side * multiplier < 0, end, np.nan)


def other_end(fit: Fit, formula: Expr, floor: Array, side: int) -> Array:
    """Of two unknowns: the furthest of several extremes around the edge, or NaN if it has one."""
    problem, angles = fit.problem, np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)
    ways, end = np.array([np.cos(angles), np.sin(angles)]), np.full(len(floor), np.nan)
    points = problem.shared(("rim", floor.tobytes()), lambda: _rim(fit, floor, ways))
    reach = side * problem.objective(fit.chart(formula), fit.chart.coordinates)(points)
    is_top = (reach > np.roll(reach, 1, axis=0)) & (reach > np.roll(reach, -1, axis=0))
    ray, replicate = np.nonzero(is_top & (is_top.sum(axis=0) > 1))
    if ray.size:
        near = replace(fit.take(replicate), point=points[:, ray, replicate])
        found = side * end_nearby(near, formula, floor[replicate], side)
        np.fmax.at(end, replicate, np.fmax(found, reach[ray, replicate]))
    return side * end


def _critical(fit: Fit, floor: Array) -> Array:
    return np.sqrt(2 * (fit.log_likelihood - floor))


def _rim(fit: Fit, floor: Array, ways: Array) -> Array:
    """Where rays from the peak meet the floor. One that does not ends 10 standard errors out."""
    height = fit.problem.objective(fit.chart(fit.problem.likelihood), fit.chart.coordinates)
    centre, rays = fit.point[:, None], np.einsum("ijb,jp->ipb", cholesky(fit.covariance), ways)

    def excess(distance: Array) -> Array:
        return floor - np.fmax(height(centre + distance * rays), -np.inf)

    start = np.broadcast_to(_critical(fit, floor), rays.shape[1:])
    edge = solve_increasing(excess, start, 0.3, lower=0.0, reach=10, tolerance=1e-7)
    return centre + np.minimum(edge, 10) * rays


def _where_finite(fit: Fit, link: Expr, floor: Array) -> Fit:
    """Where the target is infinite at the peak: the least of a few points by the edge."""
    link_at = fit.problem.objective(link, fit.chart.coordinates)
    if not (index := np.flatnonzero(link_at(fit.point) == np.inf)).size:
        return fit
    points = _rim(fit.take(index), floor[index] + 0.02, compass(len(fit.point), 2))
    links, point = np.fmin(link_at.take(index)(points), np.inf), fit.point.copy()
    least = points[:, links.argmin(axis=0), np.arange(len(index))]
    point[:, index] = np.where(links.min(axis=0) < np.inf, least, point[:, index])
    return replace(fit, point=point)


def _by_stages(fit: Fit, link: Expr, critical: Array, side: int, stages: int) -> End:
    """Newton's method on ∇ log L = λ ∇ link and log L = floor. NaN unless it soon finds an end.

    With several `stages` the floor is lowered by degrees, so that each start is close.
    """
    centre, gradient = fit.gradient(link)
    toward = times(fit.covariance, gradient)
    error, stride = np.sqrt((gradient * toward).sum(axis=0)), critical / stages
    last, point = fit.point, fit.point + side * stride * toward / error
    multiplier, end = -side * stride / error, centre
    for stage in range(1, stages + 1):
        floor = fit.log_likelihood - (stage * stride) ** 2 / 2
        point, multiplier, found = _on_the_floor(fit, link, floor, point, multiplier)
        end = np.where((side * multiplier < 0) & (side * (found - end) > 0), found, np.nan)
        last, point = point, np.where(np.isnan(end), np.nan, 2 * point - last)
    return End(end, np.where(np.isnan(end), np.nan, last))


def _on_the_floor(
    fit: Fit, link: Expr, floor: Array, start: Array, multiplier: Array
) -> tuple[Array, Array, Array]:
    """The point, the multiplier and the link there."""
    problem, names = fit.problem, fit.chart.coordinates
    objectives = [problem.objective(f, names) for f in (fit.chart(problem.likelihood), link)]
    errors = diagonal(inverse(fit.covariance)) ** -0.5  # given the other coordinates
    point, multiplier, end = start.copy(), multiplier.copy(), np.full(problem.size, np.nan)
    active = going = np.flatnonzero(np.isfinite(point.sum(axis=0)))
    for _ in range(12):
        if not active.size:
            break
        objectives, here = [objective.take(going) for objective in objectives], point[:, active]
        spacing = 1e-3 * errors[:, active]
        height, at = (_taylor(objective, here, spacing) for objective in objectives)
        step, multiplier[active], is_top = _step(height, at, multiplier[active], floor[active])
        length = np.abs(step / errors[:, active]).max(axis=0)
        arrived = (length < 1e-4) & is_top
        end[active[arrived]] = (at.value + (at.gradient * step).sum(axis=0))[arrived]
        point[:, active] = here + step / np.maximum(np.abs(step).max(axis=0), 1)
        active = active[going := np.flatnonzero(length >= 1e-4)]
    return point, multiplier, end


def _taylor(objective: Objective, point: Array, spacing: Any) -> Taylor:
    axes = np.eye(len(point))[..., None]
    return objective.taylor(point) or differences(objective, point, axes, spacing)


def _step(
    height: Taylor, link: Taylor, multiplier: Array, floor: Array
) -> tuple[Array, Array, Array]:
    """Also the new multiplier, and whether the link has a true extreme along the region's edge."""
    stiffness = multiplier * link.hessian - height.hessian
    # Stiffening across the edge changes no solution, and lets the test for a top ignore that way.
    normal = unit(height.gradient)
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
