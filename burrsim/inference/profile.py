"""Profile-likelihood intervals: the range of a target over all that a likelihood ratio accepts.

That region holds the surroundings of the MLE, of any rival peak that is high enough, and of the
best member of any limit of the family that is. Where it stretches along a ridge toward a limit, a
target may have several extremes on it, so the whole ridge is swept.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from burrsim.formulas.calculus import taylor
from burrsim.formulas.expression import Constant
from burrsim.formulas.functions import poles_of
from burrsim.inference.fit import Fit
from burrsim.inference.mle import limit_fits
from burrsim.inference.profile_local import other_end, quick_end, sure_end
from burrsim.inference.profile_ridge import end_along
from burrsim.inference.ridges import Ridge, ridge_of
from burrsim.inference.status import Status
from burrsim.models.quantities import QUANTITIES
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.numerics.matrices import inverse


def profile_interval(fit: Fit, target: Target, level: float) -> tuple[Array, Array]:
    """NaN where an end was not found."""
    problem, floor = fit.problem, fit.log_likelihood - ndtri((1 + level) / 2) ** 2 / 2
    ridge = problem.shared("ridge", lambda: ridge_of(fit))
    ends = np.tile([[np.inf], [-np.inf]], problem.size)
    ends[1, _reaches_a_pole(fit, ridge, target, floor)] = np.inf
    widest = np.array([[target.domain.low], [target.domain.high]])

    def widen(peak: Fit, own: Target, along: Ridge | None = None) -> None:
        height = problem.log_likelihood(peak.params) if peak.problem is problem else peak.height
        # An end that is already as far out as it can be needs no more searching.
        wanted = (height > floor) & (ends != widest)
        if isinstance(own.formula, Constant):
            found = np.full_like(ends, own.formula.value)
        else:
            sides = zip((-1, 1), wanted, ends, strict=True)
            found = np.array([_end(peak, along, own, floor, *side) for side in sides])
        outer = np.array([np.minimum(ends[0], found[0]), np.maximum(ends[1], found[1])])
        np.copyto(ends, np.where(found == widest, widest, outer), where=wanted)

    limits = (limit for limit in limit_fits(problem) if np.any(limit.height > floor))
    pairs = [(limit, target.of(limit.problem.model)) for limit in limits]
    for limit, own in sorted(pairs, key=lambda pair: not isinstance(pair[1].formula, Constant)):
        widen(limit, own)
    widen(fit, target, ridge)
    for rival in fit.rivals:
        point = np.where(ridge.holds(floor).any(axis=0), np.nan, rival) if ridge else rival
        at = problem.objective(fit.chart(problem.likelihood), fit.chart.coordinates).taylor(point)
        covariance = inverse(-at.hessian) if at else fit.covariance
        widen(replace(fit, point=point, covariance=covariance), target)
    return ends[0], ends[1]


def _end(
    peak: Fit, ridge: Ridge | None, target: Target, floor: Array, side: int, wanted: Array,
    known: Array,
) -> Array:  # fmt: skip
    """Of the target's range. One that falls short of a `known` end may be given as that."""
    is_bounded = target.kind == "parameter" and target.name in peak.chart.folds
    formula = target.formula if is_bounded else target.link
    known = known if is_bounded else target.domain.link(known)
    end = np.full(len(floor), -side * np.inf)
    if ridge:
        end = end_along(ridge, formula, np.where(wanted, floor, np.nan), side, known)
    if (index := np.flatnonzero(wanted & (end == -side * np.inf))).size:
        end[index] = sure_end(peak.take(index), formula, floor[index], side, known[index]).value
        # The levels of a moment or a formula may curve so much as to touch the edge twice.
        if target.may_be_infinite and len(peak.point) == 2:
            other = other_end(peak, formula, np.where(peak.status, np.nan, floor), side)[index]
            end[index] = np.where(side * (other - end[index]) > 1e-9, other, end[index])
    return end if is_bounded else target.domain.value(end)


def _reaches_a_pole(fit: Fit, ridge: Ridge | None, target: Target, floor: Array) -> Array:
    """Whether the region is seen to hold a distribution that lacks the moment of this target."""
    least, zeros = np.full((2, len(floor)), [[np.inf], [0]])
    for condition in poles_of(target.formula) if target.kind in QUANTITIES else ():
        if not taylor(fit.chart(condition), fit.chart.coordinates, 1):
            continue
        found = end_along(ridge, condition, floor, -1, zeros, True) if ridge else zeros + np.inf
        if (index := np.flatnonzero((fit.status == Status.OK) & ~(found < np.inf))).size:
            found[index] = quick_end(fit.take(index), condition, floor[index], -1).value
        least = np.fmin(least, found)
    return least < 0
