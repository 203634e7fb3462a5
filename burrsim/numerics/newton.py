"""Maxima of many smooth functions at once, by Newton's method on finite differences.

The differences are taken along the principal axes of the curvature, a fixed fraction of a standard
error apart. That keeps their accuracy however badly the parameters are scaled or correlated.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from burrsim.numerics.arrays import Array

# Maps points (dimensions, replicates) to values (replicates,).
Objective: TypeAlias = Callable[[Array], Array]
# Maps an index of replicates and their points to the gradients and Hessians, replicates last.
Derivatives: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]

_MAX_ITERATIONS = 300
_LONGEST_MOVE = 2.0
_WIDEST_AXIS = 20.0
# A curvature below this is a standard error above 1,000 on the log scale: no maximum at all.
_FLAT = 1e-6
_OUT_OF_SIGHT = 650.0
# A search that has climbed this far without reaching a top is following a ridge to a limit.
_RUNAWAY = 12.0


@dataclass(frozen=True)
class Maximum:
    """Where each search ended. `flat` marks those that ran away or ended on a level ridge."""

    point: Array  # (dimensions, replicates)
    value: Array
    covariance: Array  # (dimensions, dimensions, replicates): the inverse of minus the Hessian
    converged: Array
    flat: Array


def maximize(
    objective_for: Callable[[Array], Objective],
    start: Array,
    terms: Any = 1,
    exact: Derivatives | None = None,
) -> Maximum:
    """Climb from `start`. `objective_for(index)` is the objective of those replicates alone.

    `terms` counts the summands of the objective, which sets the size of its rounding errors.
    `exact` takes the place of the finite differences.
    """
    dimensions, size = start.shape
    point = start.T.copy()
    value = np.full(size, -np.inf)
    covariance = np.full((size, dimensions, dimensions), np.nan)
    converged, flat = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    fraction = np.broadcast_to(3e-4 * np.sqrt(terms + 10), size)[:, None]
    axes = np.tile(np.eye(dimensions), (size, 1, 1))
    spacing = np.full((size, dimensions), 1e-4)

    def derivatives(index: Array, objective: Objective, widen: int = 1) -> tuple[Array, Array]:
        if exact is None:
            stencil = axes[index], widen * spacing[index]
            return _differences(objective, point[index], value[index], *stencil)
        gradient, hessian = exact(index, point[index].T)
        return gradient.T, hessian.T

    def extrapolated(index: Array, narrow: tuple[Array, Array]) -> _Quadratic:
        """Richardson's, which also unmasks a level ridge: its curvature is all truncation error."""
        wide = derivatives(index, objective_for(index), widen=2)
        return _Quadratic((4 * narrow[0] - wide[0]) / 3, (4 * narrow[1] - wide[1]) / 3)

    active = np.flatnonzero(np.isfinite(start).all(axis=0))
    for iteration in range(_MAX_ITERATIONS):
        if active.size == 0:
            break
        objective = objective_for(active)
        here = point[active]
        value[active] = np.fmax(objective(here.T), -np.inf)
        slope, curvature = derivatives(active, objective)
        model = _Quadratic(slope, curvature)

        level = (model.stiffness.min(axis=1) < _FLAT) & (model.gain < 10 * _FLAT)
        level |= np.abs(here).max(axis=1) > _OUT_OF_SIGHT
        flat[active] = level
        if level.any():
            point[active[level]] += model.step_to_crest()[level]
        arrived = ~level & model.concave & (model.gain < 1e-11) & (iteration > 0)
        if (done := active[arrived]).size:
            final = extrapolated(done, (slope[arrived], curvature[arrived]))
            softest = model.stiffness[arrived].min(axis=1)
            converged[done] = final.concave & (final.stiffness.min(axis=1) > 0.8 * softest)
            flat[done] = ~converged[done]
            point[done] += np.where(converged[done, None], final.step, 0)
            covariance[done] = final.inverse()
            if (sharp := done[converged[done] & final.is_ridge]).size:
                # On a narrow ridge, even that last step changes the curvature along the crest.
                on_crest = objective_for(sharp)
                value[sharp] = on_crest(point[sharp].T)
                covariance[sharp] = extrapolated(sharp, derivatives(sharp, on_crest)).inverse()

        going = ~(level | arrived) & model.finite
        axes[active] = model.axes
        spacing[active] = fraction[active] * np.minimum(model.stiffness**-0.5, _WIDEST_AXIS)
        active = active[going]
        # So close to the top, rounding would decide a comparison of values.
        floor = np.where((model.concave & (model.gain < 1e-6))[going], -np.inf, value[active])
        moved = _advance(objective_for, point, active, model.step[going], floor)
        active = active[moved]
    flat |= ~converged & (np.abs(point - start.T).max(axis=1) > _RUNAWAY)
    return Maximum(point.T, value, np.moveaxis(covariance, 0, -1), converged, flat)


def best_of(first: Maximum, second: Maximum) -> Maximum:
    """The higher of two searches. At equal heights, one that converged."""
    better = second.value + 1e-7 * second.converged > first.value + 2e-7 * first.converged
    fields = vars(first).items()
    return Maximum(**{name: np.where(better, vars(second)[name], own) for name, own in fields})


class _Quadratic:
    """The local model of each objective, and the uphill step that it proposes."""

    def __init__(self, slope: Array, curvature: Array) -> None:
        self.finite: Array = np.isfinite(curvature.sum(axis=(1, 2)) + slope.sum(axis=1))
        safe = np.where(self.finite[:, None, None], -curvature, np.eye(slope.shape[1]))
        eigenvalues, self.axes = np.linalg.eigh(safe)
        self.concave = self.finite & (eigenvalues[:, 0] > 0)
        self.stiffness = np.maximum(np.abs(eigenvalues), 1e-300)
        pull = np.einsum("bij,bi->bj", self.axes, slope)
        self._moves = np.clip(pull / self.stiffness, -_LONGEST_MOVE, _LONGEST_MOVE)
        self.gain = (self._moves * pull).sum(axis=1)
        self.step = np.einsum("bij,bj->bi", self.axes, self._moves)

    def step_to_crest(self) -> Array:
        """The part of the step that crosses a level ridge, rather than following it."""
        return np.einsum("bij,bj->bi", self.axes, np.where(self.stiffness > 1e-2, self._moves, 0))

    @property
    def is_ridge(self) -> Array:
        return self.stiffness.max(axis=1) > 30 * self.stiffness.min(axis=1)

    def inverse(self) -> Array:
        return np.einsum("bik,bk,bjk->bij", self.axes, 1 / self.stiffness, self.axes)


def _differences(
    objective: Objective, point: Array, value: Array, axes: Array, spacing: Array
) -> tuple[Array, Array]:
    """Gradient and Hessian by central differences along `axes`, turned back to the usual ones."""
    size, dimensions = point.shape
    offsets = axes * spacing[:, None, :]
    slope, curvature = np.empty((size, dimensions)), np.empty((size, dimensions, dimensions))

    def along(offset: Array) -> tuple[Array, Array]:
        ahead, behind = objective((point + offset).T), objective((point - offset).T)
        return (ahead - behind) / 2, (ahead - value) + (behind - value)

    for i in range(dimensions):
        slope[:, i], curvature[:, i, i] = along(offsets[:, :, i])
    for i, j in combinations(range(dimensions), 2):
        _, diagonal = along(offsets[:, :, i] + offsets[:, :, j])
        mixed = (diagonal - curvature[:, i, i] - curvature[:, j, j]) / 2
        curvature[:, i, j] = curvature[:, j, i] = mixed
    dual = axes / spacing[:, None, :]
    return np.einsum("bij,bj->bi", dual, slope), dual @ curvature @ dual.swapaxes(1, 2)


def _advance(
    objective_for: Callable[[Array], Objective],
    point: Array,
    active: Array,
    step: Array,
    floor: Array,
) -> Array:
    """Shorten each step until it rises above `floor`, and take it. Returns which ones did."""
    moved = np.zeros(active.size, dtype=bool)
    for shortening in range(25):
        trying = np.flatnonzero(~moved)
        if trying.size == 0:
            break
        trial = point[active[trying]] + step[trying] * 0.3**shortening
        reached = objective_for(active[trying])(trial.T)
        rose = np.isfinite(reached) & (reached > floor[trying])
        point[active[trying[rose]]] = trial[rose]
        moved[trying[rose]] = True
    return moved
