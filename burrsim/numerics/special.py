"""Elementary functions that keep their precision where the textbook forms overflow or cancel."""

from typing import Any

import numpy as np

from burrsim.numerics.arrays import Array

# Below this, log(1 + e^z), 1 - exp(-e^z) and e^z are the same double.
LINEAR_BELOW = -37.0
# Above this, e^z is close to overflowing.
EXP_LIMIT = 700.0


def softplus(z: Any) -> Array:
    """log(1 + e^z)."""
    if np.max(z, initial=0) < EXP_LIMIT:
        return np.log1p(np.exp(z))
    return np.maximum(z, 0) + np.log1p(np.exp(-np.abs(z)))


def log_softplus(z: Any) -> Array:
    """log(log(1 + e^z))."""
    return np.where(z < LINEAR_BELOW, z, np.log(softplus(z)))


def inverse_softplus(y: Any) -> Array:
    """log(e^y - 1)."""
    if np.max(y, initial=0) < EXP_LIMIT:
        return np.log(np.expm1(y))
    return y + np.log(-np.expm1(-y))


def log_complement(log_p: Any) -> Array:
    """log(1 - p) from log p."""
    return np.where(log_p > -np.log(2), np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


def log_exponential_cdf(log_x: Any) -> Array:
    """log(1 - e^-x) from log x."""
    return np.where(log_x < LINEAR_BELOW, log_x, log_complement(-np.exp(log_x)))


def log_sum_exp(terms: Array) -> Array:
    """log Σ e^terms over the first axis."""
    peak = terms.max(axis=0)
    shift = np.where(np.isfinite(peak), peak, 0)
    return shift + np.log(np.exp(terms - shift).sum(axis=0))
