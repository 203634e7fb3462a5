"""Roots of many increasing functions at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from burrsim.numerics.arrays import Array


def solve_increasing(
    function: Callable[[Array], Array],
    start: Array,
    step: Any,
    *,
    lower: Any = -np.inf,
    upper: Any = np.inf,
    reach: Any = 1e12,
    tolerance: float = 1e-10,
) -> Array:
    """Where each element of an increasing function crosses zero, to `tolerance` times `step`.

    Secant steps go downhill from `start`, and give way to bisection when they leave the bracket
    or stall. The result is ±inf if there is no crossing within `reach` of the start, and NaN if
    the function is NaN. Unlike SciPy's solvers it needs no bracket and accepts infinite values.
    """
    x = np.array(start, dtype=float)
    root = np.full_like(x, np.nan)
    searching = np.ones(x.shape, dtype=bool)
    last_x = last_value = np.full_like(x, np.nan)
    last_move = earlier_move = np.full_like(x, np.inf)
    stride = step
    for _ in range(200):
        value = function(x)
        lower, upper = np.where(value < 0, x, lower), np.where(value > 0, x, upper)
        bracketed = np.isfinite(upper - lower)

        slope = (value - last_value) / (x - last_x)
        move = np.where(np.isfinite(slope) & (slope > 0), -value / slope, np.nan)
        inside = (lower <= x + move) & (x + move <= upper)
        longest = np.where(bracketed, earlier_move / 2, np.minimum(0.9 * earlier_move, stride))
        trusted = inside & (np.abs(move) < longest)
        cautious = np.where(bracketed, (lower + upper) / 2 - x, -np.sign(value) * stride)
        move = np.where(value == 0, 0, np.where(trusted, move, cautious))

        # A short secant step after a long one may only reflect a huge value far away.
        local = ~trusted | (last_move < 0.1 * step) | (value == 0)
        found = searching & local & (np.abs(move) <= tolerance * step + 4e-16 * np.abs(x))
        escaped = searching & ~found & ~bracketed & ((x <= start - reach) | (x >= start + reach))
        root = np.where(found, x + move, np.where(escaped, -np.sign(value) * np.inf, root))
        searching &= ~(found | escaped | np.isnan(value))
        if not searching.any():
            break
        nudge = 1e-6 * step
        move = np.where(~local & (np.abs(move) < nudge), -np.sign(value) * nudge, move)
        last_x, last_value = x, value
        earlier_move, last_move = last_move, np.abs(move)
        x = np.where(searching, np.clip(x + move, start - reach, start + reach), x)
        stride = np.where(bracketed | trusted, stride, 2 * stride)
    return root
