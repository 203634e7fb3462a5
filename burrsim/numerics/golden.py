"""The heights of many single-peaked functions at once, which need not be smooth."""

from collections.abc import Callable

import numpy as np

from burrsim.numerics.arrays import Array

_SHRINK = (np.sqrt(5) - 1) / 2
_STEPS = 60  # which leave 3e-13 of the interval


def highest_value(function: Callable[[Array], Array], size: int) -> Array:
    """The supremum of each element over (0, 1), by golden section."""
    near, far = np.ones(size), np.zeros(size)  # the ends, as seen from the best point so far
    best = function(np.full(size, _SHRINK))
    for _ in range(_STEPS):
        trial = near + _SHRINK * (far - near)
        value = function(trial)
        higher = value > best
        inner = far + _SHRINK * (near - far)
        near, far = np.where(higher, inner, trial), np.where(higher, far, near)
        best = np.where(higher, value, best)
    return best
