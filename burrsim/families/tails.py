"""Far tails from the density, for a formula in which they cancel, as they do in 1 - cdf."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.expectations import expectation
from burrsim.numerics.roots import solve_increasing
from burrsim.numerics.special import log_complement

# Past this cumulative hazard, the share that has failed is too close to 1 to keep its digits.
FAR_TAIL = 12.0
_ROUNDING = 1e-14  # of a formula whose terms are near 1


def log_tail(log_density: Callable[[Array, Any], Array], start: Array, side: int) -> Array:
    """The log integral from each start to infinity, on one side. NaN where it is not resolved.

    `log_density` takes points, and an index of the starts that they belong to.
    """
    step = 1e-4 * side
    decay = (log_density(start - step, ...) - log_density(start + step, ...)) / 2e-4
    usable, result = np.flatnonzero((decay > 0) & (decay < 1e6)), np.full(len(start), np.nan)

    def integrand(hazard: Array, index: Array) -> Array:
        which = usable[index]
        return log_density(start[which] + side * hazard / decay[which], which) + hazard

    result[usable] = expectation(integrand, len(usable), in_logs=True) - np.log(decay[usable])
    return result


@dataclass(frozen=True)
class Tails:
    """One distribution's. An integral replaces a formula only within the formula's rounding."""

    family: LogFamily
    params: Params

    def log_survival(self, t: Array) -> Array:
        return self._both(t)[1]

    def log_cdf(self, t: Array) -> Array:
        return self._both(t)[0]

    def log_hazard(self, t: Array) -> Array:
        family, params, mended = self.family, self.params, self.log_survival(t)
        is_sound = (mended > -FAR_TAIL) | (mended == family.log_survival(t, params))
        return np.where(is_sound, family.log_hazard(t, params), self._log_density(t) - mended)

    def log_time(self, hazard: Array) -> Array:
        t, hazard = np.array(self.family.log_time(hazard, self.params)), np.asarray(hazard)
        is_far = (hazard > 0) & (hazard < np.inf) & ((hazard > FAR_TAIL) | (hazard < 1e-5))
        if not is_far.any():
            return t
        goal, far = np.log(hazard[is_far]), t[is_far]

        def excess(at: Array, goal: Array) -> Array:
            return np.log(-self.log_survival(at)) - goal

        if (is_off := ~(np.abs(excess(far, goal)) < 1e-12)).any():
            goal = goal[is_off]
            start = self.family.log_time(np.clip(np.exp(goal), 1e-10, 25), self.params)
            solved = solve_increasing(lambda at: excess(at, goal), start, 0.1)
            far[is_off] = np.where(np.abs(excess(solved, goal)) < 1e-9, solved, far[is_off])
            t[is_far] = far
        return t

    def _both(self, t: Array) -> tuple[Array, Array]:
        lower = self._mended(self.family.log_cdf(t, self.params), t, -1)
        upper = self._mended(self.family.log_survival(t, self.params), t, 1)
        return (
            np.where(upper < -FAR_TAIL, log_complement(upper), lower),
            np.where(lower < -FAR_TAIL, log_complement(lower), upper),
        )

    def _mended(self, plain: Array, t: Array, side: int) -> Array:
        end = np.log(self.family.support[side > 0])
        # Below e^-80 a value cannot have come from a difference, unless it has vanished.
        is_doubtful = ((plain < -FAR_TAIL) & (plain > -80)) | ~np.isfinite(plain)
        if not (is_doubtful := is_doubtful & (side * (end - t) > 0)).any():
            return plain
        plain, start = np.array(plain), np.asarray(t)[is_doubtful]
        if np.isinf(end):
            integral = log_tail(lambda at, _: self._log_density(at) + at, start, side)
        else:  # in the logarithm of the distance to the end

            def log_density(z: Array, _: Any) -> Array:
                return self._log_density(at := end - side * np.exp(z)) + at + z

            integral = log_tail(log_density, np.log(side * (end - start)), -1)
        own = plain[is_doubtful]
        is_within = np.abs(np.exp(integral) - np.nan_to_num(np.exp(own))) < _ROUNDING
        is_better = is_within & np.isfinite(integral) & ~(np.abs(integral - own) < 1e-11)
        plain[is_doubtful] = np.where(is_better, integral, own)
        return plain

    def _log_density(self, t: Array) -> Array:
        return self.family.log_density(t, self.params)
