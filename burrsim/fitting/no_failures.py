"""Confidence bounds from a test in which nothing failed."""

from dataclasses import replace

import numpy as np

from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, all_ok
from burrsim.models.chart import chart_of
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.numerics.roots import solve_increasing

_SCAN = np.sinh(np.linspace(-7, 7, 141))


def with_bound(estimate: Estimate, problem: Problem, target: Target, level: float) -> Estimate:
    """The one-sided interval of one unknown: where no failure has a chance of at least 1 - level.

    That chance is the likelihood. The estimate is returned as it is unless the chance and the
    target both move one way with the unknown.
    """
    if estimate.status[0] != Status.NO_FAILURES or len(problem.unknown) != 1:
        return estimate
    chart, floor = chart_of(problem.model), np.log1p(-level)

    def params(z: Array) -> dict[str, Array]:
        return chart.params(np.reshape(z, (1, -1, 1)), problem.known)

    def excess(z: Array) -> Array:
        return problem.log_likelihood(params(z))[:, 0] - floor

    heights = excess(_SCAN)
    side = _direction(heights)
    if not (side and np.nanmin(heights) < 0 < np.nanmax(heights)):
        return estimate
    start = _SCAN[heights > 0][0 if side > 0 else -1]
    edge = solve_increasing(lambda z: side * excess(z), np.array([start]), 1.0)
    accepted = np.r_[edge, edge + side * _SCAN[_SCAN > 0], side * np.inf]
    values = np.broadcast_to(target.value(params(accepted)), (len(accepted), 1))[:, 0]
    if not (rises := _direction(values)) or np.isnan(values[0]):
        return estimate
    end = values[-1] if not np.isnan(values[-1]) else rises * np.inf
    lower, upper = np.sort(
        [[values[0]], [np.clip(end, target.domain.low, target.domain.high)]], axis=0
    )
    return replace(estimate, lower=lower, upper=upper, interval_status=all_ok(1))


def _direction(values: Array) -> int:
    """1 if they never fall, -1 if they never rise, and 0 otherwise."""
    steps = np.diff(values[~np.isnan(values)])
    return int(np.any(steps > 0)) - int(np.any(steps < 0))
