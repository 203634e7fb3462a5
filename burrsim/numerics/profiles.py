"""Maxima of many functions of two variables, where the best inner one is known for any outer."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from burrsim.numerics.arrays import Array

# Newton's last step leaves an error of its square in the point, and of itself in the curvature.
_LAST_STEP = 3e-7


class Profile(NamedTuple):
    """The function along its crest, at one value of the outer variable."""

    slope: Array
    curvature: Array
    inner: Array
    inner_slope: Array
    inner_variance: Array  # minus the inverse curvature across the crest


def climb_profile(
    profile: Callable[[Array, Array], Profile], start: Array, limit: Any = np.inf
) -> tuple[Array, Array]:
    """(outer, inner) and the inverse of minus the Hessian, by Newton's method inside a bracket.

    `profile(index, outer)` evaluates those replicates. The point is NaN where the start is or the
    search fails, and infinite where the function still rises at `limit`.
    """
    size = len(start)
    found = np.full((1 + len(Profile._fields), size), np.nan)
    active = np.flatnonzero(~np.isnan(start))
    limit = np.broadcast_to(limit, size)
    here = np.minimum(start, limit)[active]
    lower, upper = np.full(active.size, -np.inf), np.full(active.size, np.inf)
    for iteration in range(100):
        if active.size == 0:
            break
        at = profile(active, here)
        step = np.where(at.curvature < 0, -at.slope / at.curvature, at.slope * np.inf)
        step = step.clip(-1 - iteration / 4, 1 + iteration / 4)
        outer = np.where((here >= limit[active]) & (step > 0), np.inf, here + step)
        columns = slice(None) if active.size == size else active
        found[:, columns] = outer, *at._replace(inner=at.inner + at.inner_slope * step)
        going = np.flatnonzero((np.abs(step) > _LAST_STEP) & (outer < np.inf))
        active, here, outer, rising = active[going], here[going], outer[going], step[going] > 0
        lower, upper = np.where(rising, here, lower[going]), np.where(rising, upper[going], here)
        here = np.where((lower < outer) & (outer < upper), outer, (lower + upper) / 2)
        here = np.minimum(here, limit[active])
    found[:, active] = np.nan

    outer, top = found[0], Profile(*found[1:])
    variance = -1 / top.curvature
    shared = top.inner_slope * variance
    covariance = [[variance, shared], [shared, top.inner_variance + top.inner_slope * shared]]
    return np.array([outer, top.inner]), np.array(covariance)
