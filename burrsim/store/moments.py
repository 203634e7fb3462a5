"""Central moments, which merge without the cancellation that sums of powers suffer.

A set of moments is [count, mean, Σd², Σd³, Σd⁴], with d the deviation from the mean.
"""

from typing import Any

import numpy as np

from burrsim.numerics.arrays import Array

# BLAS shares a longer product among threads, whose number would then change its rounding.
_UNTHREADED = 10_000


def moments_of(values: Array, higher: bool = False) -> list[float]:
    """The third and fourth are NaN unless `higher`."""
    if not len(values):
        return [0.0] * 5
    mean = np.add.reduce(values) / len(values)
    deviations = values - mean
    if not higher:
        return [len(values), mean, _dot(deviations, deviations), np.nan, np.nan]
    squares = deviations * deviations
    sums = np.add.reduce(squares), _dot(squares, deviations), _dot(squares, squares)
    return [len(values), mean, *sums]


def moments_of_losses(values: Array) -> list[float]:
    """Without the deviations, since losses usually vary too much for their powers to cancel."""
    count, total, squares = len(values), np.add.reduce(values), _dot(values, values)
    if not total * total < 0.99 * count * squares:
        return moments_of(values)
    return [count, total / count, squares - total * total / count, np.nan, np.nan]


def merge_moments(sets: Array) -> Array:
    """Along the first axis."""
    if len(sets) == 1:
        return sets[0]
    count, means, second, third, fourth = np.moveaxis(sets, -1, 0)
    total = count.sum(axis=0)
    mean = (count * means).sum(axis=0) / np.maximum(total, 1)
    shift = np.where(count > 0, means - mean, 0)
    sums = (
        second + count * shift**2,
        third + 3 * shift * second + count * shift**3,
        fourth + 4 * shift * third + 6 * shift**2 * second + count * shift**4,
    )
    return np.stack([total, mean, *(terms.sum(axis=0) for terms in sums)], axis=-1)


def mean_and_error(moments: Array) -> tuple[Array, Array]:
    """A mean and its Monte Carlo standard error, from moments along the last axis."""
    count, mean, second = moments[..., 0], moments[..., 1], moments[..., 2]
    with np.errstate(all="ignore"):
        return np.where(count > 0, mean, np.nan), np.sqrt(second / (count - 1) / count) + 0.0


def _dot(a: Array, b: Array) -> float:
    first: Any = a[:_UNTHREADED] @ b[:_UNTHREADED]
    return first if len(a) <= _UNTHREADED else first + _dot(a[_UNTHREADED:], b[_UNTHREADED:])
