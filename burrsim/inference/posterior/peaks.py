"""Modes: of one variable's density, and of the parameters together."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from burrsim.families.priors import Prior
from burrsim.inference.problem import Problem
from burrsim.inference.search import climb, conclude, starting_points
from burrsim.inference.status import Status
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.roots import solve_increasing


class JointMode(NamedTuple):
    params: Params
    status: Array


def climb_to_peak(log_height: Callable[[Array], Array], start: Array, width: Any) -> Array:
    """The peak reached by climbing from `start`, or infinity if the climb never levels off.

    `log_height` takes points along a new first axis. `width` is roughly the peak's own.
    """
    sides = np.array([[-1.0], [1.0]]) * np.minimum(width, 1)

    def fall(z: Array) -> Array:
        before, after = log_height(z + 3e-4 * sides)
        # Where the height has underflowed, the climb has already left the bulk for good.
        return np.where(np.isnan(before - after), np.sign(start - z), before - after)

    peak = solve_increasing(fall, start, width / 2, reach=60 * width, tolerance=1e-8)
    # A height that only approaches a limit is level to within rounding.
    heights = log_height(np.vstack([peak, peak + 0.05 * sides]))
    is_peak = (heights[0] > heights[1:] + 1e-9).all(axis=0)
    return np.where(is_peak | np.isnan(start), peak, np.inf)


def search_joint_mode(problem: Problem, prior: Prior, status: Array) -> JointMode:
    def log_density(some: Problem, params: Params) -> Array:
        return some.log_likelihood(params) + prior.log_density(params)

    starts = [np.where(status, np.nan, start) for start in starting_points(problem, log_density)]
    fit = conclude(problem, climb(problem.reduced, log_density, starts), status, Status.NO_MODE)
    return JointMode(fit.params, fit.status)
