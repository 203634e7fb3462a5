"""Profile-likelihood intervals: the range of a target over all that a likelihood ratio accepts.

That region holds the surroundings of the MLE, of any rival peak that is high enough, and of the
best member of any limit of the family that is.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from burrsim.formulas.calculus import taylor
from burrsim.formulas.expression import Call, Constant, Expr
from burrsim.formulas.functions import finite_if
from burrsim.inference.fit import Fit
from burrsim.inference.mle import limit_fits
from burrsim.inference.profile_path import end_by_penalty
from burrsim.inference.status import Status
from burrsim.models.quantities import QUANTITIES
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.numerics.matrices import cholesky, diagonal, inverse, quadratic_form, times
from burrsim.numerics.objectives import Taylor, differences


def profile_interval(fit: Fit, target: Target, level: float) -> tuple[Array, Array]:
    """NaN where an end was not found."""
    problem, floor = fit.problem, fit.log_likelihood - ndtri((1 + level) / 2) ** 2 / 2
    ends = np.tile([[np.inf], [-np.inf]], problem.size)
    ends[1, _reaches_a_pole(fit, target, floor)] = np.inf
    widest = np.array([[target.domain.low], [target.domain.high]])

    def widen(peak: Fit, own: Target) -> None:
        height = problem.log_likelihood(peak.params) if peak.problem is problem else peak.height
        # An end that is already as far out as it can be needs no more searching.
        wanted = (height > floor) & (ends != widest)
        if isinstance(own.formula, Constant):
            found = np.full_like(ends, own.formula.value)
        else:
            sides = zip((-1, 1), wanted, ends, strict=True)
            found = np.array([_end(peak, own, floor, *side) for side in sides])
        outer = np.array([np.minimum(ends[0], found[0]), np.maximum(ends[1], found[1])])
        np.copyto(ends, np.where(found == widest, widest, outer), where=wanted)

    limits = (limit for limit in limit_fits(problem) if np.any(limit.height > floor))
    pairs = [(limit, target.of(limit.problem.model)) for limit in limits]
    for limit, own in sorted(pairs, key=lambda pair: not isinstance(pair[1].formula, Constant)):
        widen(limit, own)
    widen(fit, target)
    for point in fit.rivals:
        at = problem.objective(fit.chart(problem.likelihood), fit.chart.coordinates).taylor(point)
        covariance = inverse(-at.hessian) if at else fit.covariance
        widen(replace(fit, point=point, covariance=covariance), target)
    return ends[0], ends[1]


def _reaches_a_pole(fit: Fit, target: Target, floor: Array) -> Array:
    """Whether the region is seen to hold a distribution that lacks the moment of this target."""
    reaches = np.zeros(len(floor), dtype=bool)
    index = np.flatnonzero((fit.status == Status.OK) & (target.kind in QUANTITIES))
    calls = (node for node in target.formula.nodes() if isinstance(node, Call) and index.size)
    for condition in (fit.chart(call.args[0]) for call in calls if call.function is finite_if):
        if taylor(condition, fit.chart.coordinates, 1):
            some = fit.take(index)
            critical = np.sqrt(2 * (some.log_likelihood - floor[index]))
            reaches[index] |= _end_by_newton(some, condition, critical, -1, stages=3) <= 0
    return reaches


def _end(peak: Fit, target: Target, floor: Array, side: int, wanted: Array, known: Array) -> Array:
    """Of the target's range around a peak, as far as the likelihood stays above a floor.

    One that falls short of an end that is `known` may be given as that.
    """
    is_bounded = target.kind == "parameter" and target.name in peak.chart.folds
    link = peak.chart(target.formula if is_bounded else target.link)
    known, end = known if is_bounded else target.domain.link(known), np.full(len(floor), np.nan)
    for stages in (1, 5, None):
        if (index := np.flatnonzero(wanted & np.isnan(end))).size:
            some = peak.take(index)
            task = some, link, np.sqrt(2 * (some.log_likelihood - floor[index])), side
            end[index] = (
                _end_by_newton(*task, stages) if stages else end_by_penalty(*task, known[index])
            )
    return end if is_bounded else target.domain.value(end)


def _end_by_newton(fit: Fit, link: Expr, critical: Array, side: int, stages: int = 1) -> Array:
    """Newton's method on ∇ log L = λ ∇ link and log L = floor. NaN unless it soon finds an end.

    With several `stages` the floor is lowered by degrees, so that each start is close.
    """
    centre, gradient = fit.gradient(link)
    toward = times(fit.covariance, gradient)
    error, stride = np.sqrt(quadratic_form(fit.covariance, gradient)), critical / stages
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
