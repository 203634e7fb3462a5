"""The MLE of an exponential rate θ from exact times, survivors and intervals.

    log L = r log θ - θ·exposure + Σ counts·log(1 - exp(-θ·width))

is the likelihood of a Burr XII k, a Burr X alpha and a Pareto index, when the rest is known.
"""

from typing import NamedTuple

import numpy as np

from burrsim.numerics.arrays import Array, masked, weighted_sum
from burrsim.numerics.special import EXP_LIMIT


class Rate(NamedTuple):
    """The maximum, with each interval's slope and curvature there. All are in log θ."""

    value: Array
    variance: Array
    slopes: Array
    curvatures: Array


def best_rate(r: Array, exposure: Array, counts: Array, widths: Array) -> Rate:
    """The score is convex and falling in θ, so Newton's steps rise to its root from below."""
    shares = masked(widths / exposure, counts, 1.0)
    # Each v / (e^v - 1) of the score is above 1 - v/2, which puts this start below the root.
    total = (r + counts.sum(axis=0)) / (1 + weighted_sum(counts, shares) / 2)
    total = np.maximum(total, r)
    for _ in range(200):
        v = (total * shares).clip(1e-300, EXP_LIMIT)
        slopes = v / np.expm1(v)
        curvatures = slopes * (1 - v - slopes)
        variance = 1 / (total - weighted_sum(counts, curvatures))
        step = (r - total + weighted_sum(counts, slopes)) * variance
        if not (moving := step > 1e-13).any():
            break
        total = total * np.where(moving, 1 + step, 1)
    return Rate(np.where(moving, np.nan, total / exposure), variance, slopes, curvatures)
