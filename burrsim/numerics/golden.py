"""The peaks of many single-peaked functions at once, which need not be smooth."""

from collections.abc import Callable

import numpy as np

from burrsim.numerics.arrays import Array

_SHRINK = (np.sqrt(5) - 1) / 2


def golden_section(
    function: Callable[[Array], Array], size: int, steps: int
) -> tuple[Array, Array]:
    """Where each element is highest in (0, 1), and its height. A step keeps 0.618 of the range."""
    near, far = np.ones(size), np.zeros(size)  # the ends, as seen from the best point so far
    height = function(best := np.full(size, _SHRINK))
    for _ in range(steps):
        trial = near + _SHRINK * (far - near)
        higher = (value := function(trial)) > height
        near, far = np.where(higher, best, trial), np.where(higher, far, near)
        best, height = np.where(higher, trial, best), np.where(higher, value, height)
    return best, height
