"""The peaks of many functions of one variable at once, from their heights alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from burrsim.numerics.arrays import Array
from burrsim.numerics.roots import solve_increasing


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
