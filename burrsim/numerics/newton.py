"""Maxima of many smooth functions at once, by Newton's method.

Where derivatives are not known, differences are taken along the principal axes of the curvature,
a fixed fraction of a standard error apart. That keeps their accuracy however badly the parameters
are scaled or correlated.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.numerics.arrays import Array, take
from burrsim.numerics.matrices import eigen, finite_or_identity, from_eigen, times, transposed
from burrsim.numerics.objectives import Objective, Taylor, differences, extrapolated

_MAX_ITERATIONS = 400
_LONGEST_MOVE = 2.0
_WIDEST_AXIS = 20.0
# A curvature below this is a standard error above 1,000 on the log scale: no maximum at all.
_FLAT = 1e-6
OUT_OF_SIGHT = 650.0
# A search that has climbed this far without reaching a top is following a ridge to a limit.
_RUNAWAY = 12.0
# Newton's last step, of 1e-4 standard errors or less, leaves an error of its square.
_LAST_GAIN, _LAST_MOVE = 1e-8, 1e-4
_SHORTEST_STEP = 1e-12
# A search that gains so little in so many steps is creeping along a ridge that has no top.
_CREEP, _PATIENCE = 5e-5, 12


@dataclass(frozen=True)
class Maximum:
    """Where each search ended. `flat` marks those that ran away or ended on a level ridge."""

    point: Array  # (dimensions, replicates)
    value: Array
    # The inverse of minus the Hessian, perhaps a step before the end, with replicates last.
    covariance: Array
    converged: Array
    flat: Array

    def take(self, index: Array) -> "Maximum":
        return Maximum(*(values[..., index] for values in vars(self).values()))


def maximize(
    objective: Objective,
    start: Array,
    terms: Any = 1,
    is_rough: bool = False,
    earlier: Maximum | None = None,
) -> Maximum:
    """Climb from `start`, but not where that is NaN.

    `terms` counts the summands of the objective, which sets the size of its rounding errors.
    A search that `is_rough` ends about a hundredth of a standard error from the top.
    One is given up, as flat, when it can only repeat an `earlier` one or creep along beneath it.
    """
    count, size = start.shape
    found = Maximum(
        start.copy(), np.full(size, -np.inf), np.full((count, count, size), np.nan),
        np.zeros(size, dtype=bool), np.zeros(size, dtype=bool),
    )  # fmt: skip
    active = np.flatnonzero(np.isfinite(start.sum(axis=0)))
    climbers = _Climbers(objective, start, 3e-4 * np.sqrt(np.add(terms, 10)), is_rough, earlier)
    climbers.keep(active)
    for _ in range(_MAX_ITERATIONS):
        if active.size == 0:
            break
        model, is_done = climbers.advance()
        if (done := np.flatnonzero(is_done)).size:
            results = climbers.results(model, done)
            for whole, part in zip(vars(found).values(), results, strict=True):
                whole[..., active[done]] = part
            active = active[going := np.flatnonzero(~is_done)]
            climbers.keep(going)
    found.point[:, active], found.value[active] = climbers.base, climbers.height
    found.flat[...] |= ~found.converged & (np.abs(found.point - start).max(axis=0) > _RUNAWAY)
    return found


def best_of(first: Maximum, second: Maximum) -> Maximum:
    """The higher of two searches. At equal heights, one that converged."""
    better = second.value + 1e-7 * second.converged > first.value + 2e-7 * first.converged
    fields = vars(first).items()
    return Maximum(**{name: np.where(better, vars(second)[name], own) for name, own in fields})


class _Quadratic:
    """The local model of each objective, and the uphill step that it proposes."""

    def __init__(self, at: Taylor) -> None:
        finite, safe = finite_or_identity(-at.hessian)
        eigenvalues, self.axes = eigen(safe)
        self.stiffness = np.maximum(np.abs(eigenvalues), 1e-300)
        pull = times(transposed(self.axes), at.gradient)
        self.moves = np.clip(pull / self.stiffness, -_LONGEST_MOVE, _LONGEST_MOVE)
        self.gain = (self.moves * pull).sum(axis=0)
        self.finite = finite & np.isfinite(self.gain)
        self.concave = self.finite & (eigenvalues[0] > 0)
        # A saddle, or a bound that is no maximum, is left along the axis that curves upward.
        if (stuck := (eigenvalues[0] < -_FLAT) & (np.abs(self.moves[0]) < 0.1)).any():
            self.moves[0] = np.where(stuck, np.copysign(0.1, self.moves[0]), self.moves[0])
        self.step = times(self.axes, self.moves)


class _Climbers:
    """The searches that still go on. Each tries `step` from the best point so far, its `base`."""

    def __init__(
        self,
        objective: Objective,
        start: Array,
        fraction: Any,
        is_rough: bool,
        earlier: Maximum | None,
    ) -> None:
        count, size = start.shape
        self._objective, self._is_exact, self._is_rough = objective, True, is_rough
        self.base, self.height, self._step = start, np.full(size, -np.inf), np.zeros(start.shape)
        # How far below the base a value may be and still count as higher, for rounding's sake.
        self._slack = np.zeros(size)
        self._fraction, self._axes = fraction, np.eye(count)[..., None]
        self._spacing = np.full((1, 1), 1e-4)
        self._steps, self._last_height, self._earlier = 0, self.height, earlier
        self._arrived, self._level = np.zeros((2, size), dtype=bool)
        self._detour = np.zeros(start.shape)  # the part of the step that corrects a failed one

    def keep(self, index: Array) -> None:
        if len(index) == len(self.height):
            return
        self._objective = self._objective.take(index)
        self.base, self.height = self.base[:, index], self.height[index]
        self._step, self._slack = self._step[:, index], self._slack[index]
        self._last_height, self._detour = self._last_height[index], self._detour[:, index]
        self._earlier = self._earlier and self._earlier.take(index)
        for name in ("_fraction", "_axes", "_spacing"):
            setattr(self, name, take(getattr(self, name), index))

    def advance(self) -> tuple[_Quadratic, Array]:
        trial = self.base + self._step
        at = self._objective.taylor(trial) if self._is_exact else None
        if at is None:
            self._is_exact = False
            at = differences(self._objective, trial, self._axes, self._spacing)
        model = _Quadratic(at)
        rose = (at.value > self.height - self._slack) & (at.value < np.inf)
        rose &= model.finite | np.isneginf(self.height)
        all_rose = rose.all()

        def updated(new: Any, old: Any) -> Array:
            return new if all_rose else np.where(rose, new, old)

        self.base, self.height = updated(trial, self.base), updated(at.value, self.height)
        if all_rose:
            self._step, self._detour = model.step, np.zeros_like(model.step)
        else:
            detour = np.where(rose, 0, self._way_back(at, model))
            # Only the step itself is sure to lead uphill, so it is shortened without its detour.
            shorter = 0.3 * (self._step - self._detour)
            retry = np.where(detour.any(axis=0), self._step + detour, shorter)
            self._step, self._detour = np.where(rose, model.step, retry), detour
        self._slack = updated(model.concave & (model.gain < 1e-6), 0.0) * 1e-4
        if not self._is_exact:
            spacing = self._fraction * np.minimum(model.stiffness**-0.5, _WIDEST_AXIS)
            self._axes = updated(model.axes, self._axes)
            self._spacing = updated(spacing, self._spacing)

        return model, self._has_ended(model, rose)

    def _way_back(self, at: Taylor, model: _Quadratic) -> Array:
        """Up to a curved ridge that the step has left, if that is promising and yet untried."""
        back = times(model.axes[:, 1:], model.moves[1:])
        gain = (model.moves**2 * model.stiffness)[1:].sum(axis=0)
        is_slight = np.abs(back).max(axis=0) < 0.2 * np.abs(self._step).max(axis=0)
        is_promising = is_slight & (at.value + gain / 2 > self.height)
        return np.where(is_promising & ~self._detour.any(axis=0), back, 0)

    def _has_ended(self, model: _Quadratic, rose: Array) -> Array:
        length = np.abs(self._step).max(axis=0)
        level = (model.stiffness.min(axis=0) < _FLAT) & (model.gain < 10 * _FLAT)
        self._level = rose & (level | (np.abs(self.base).max(axis=0) > OUT_OF_SIGHT))
        self._steps += 1
        if self._steps % _PATIENCE == 0:
            progress, self._last_height = self.height - self._last_height, self.height
            to_beat = self._earlier.value if self._earlier else -np.inf
            is_slow = (progress < _CREEP) | (self.height + 4 * progress < to_beat)
            self._level |= is_slow & (progress != 0)  # with none, it is still shortening a step
        if self._earlier:
            self._level |= rose & model.concave & self._repeats(self._earlier, model)
        if self._is_rough:
            is_near = (model.gain < 0.05) & (length < 0.1)
        else:
            is_near = (model.gain < _LAST_GAIN) & (length < _LAST_MOVE)
        is_near |= model.gain < 1e-3 * _LAST_GAIN
        self._arrived = rose & ~self._level & model.concave & is_near
        is_stuck = ~(length > _SHORTEST_STEP) | (rose & ~model.finite)
        return self._arrived | self._level | is_stuck

    def _repeats(self, earlier: Maximum, model: _Quadratic) -> Array:
        """Whether it is about to reach the same top, or is on a ridge toward the same height."""
        gap = earlier.value - self.height
        is_close = np.abs(self.base + self._step - earlier.point).max(axis=0) < 0.03
        is_soft = (model.stiffness.min(axis=0) < 0.1) & (np.abs(model.gain - gap) < 0.2 * gap)
        return (
            (gap > 0) & (gap < 0.05) & np.where(earlier.converged, is_close, earlier.flat & is_soft)
        )

    def results(self, model: _Quadratic, done: Array) -> tuple[Array, ...]:
        """The fields of `Maximum`."""
        converged, flat, point = self._arrived[done], self._level[done], self.base[:, done]
        axes, stiffness, moves = (v[..., done] for v in (model.axes, model.stiffness, model.moves))
        # On a level ridge, only the part of the step that crosses it is taken.
        if not converged.all():
            moves = np.where(
                converged | (flat & (stiffness > 1e-2) & (abs(moves) < 1e-2)), moves, 0
            )
        point, covariance = point + times(axes, moves), from_eigen(1 / stiffness, axes)
        # On a narrow ridge even the last step changes the curvature, so that is measured twice.
        is_ridge = stiffness.max(axis=0) > 30 * stiffness.min(axis=0)
        for rough in () if self._is_exact or self._is_rough else (True, is_ridge):
            if (some := np.flatnonzero(converged & rough)).size:
                final = self._polished(done[some], point[:, some])
                # A level ridge is unmasked here, as its curvature was all truncation error.
                softest = final.stiffness.min(axis=0) / stiffness[:, some].min(axis=0)
                converged[some] = final.concave & (softest > 0.8)
                flat[some] = ~converged[some]
                point[:, some] += np.where(converged[some], final.step, 0)
                covariance[..., some] = from_eigen(1 / final.stiffness, final.axes)
        return point, self.height[done], np.where(converged, covariance, np.nan), converged, flat

    def _polished(self, index: Array, point: Array) -> _Quadratic:
        stencil = take(self._axes, index), take(self._spacing, index)
        return _Quadratic(extrapolated(self._objective.take(index), point, *stencil))
