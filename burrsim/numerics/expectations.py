"""Expectations over a standard exponential H, which is the cumulative hazard of any lifetime."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from burrsim.numerics.arrays import CACHED_ELEMENTS, Array, slices
from burrsim.numerics.order_statistics import COARSE, FINE, hazard_rule, log_integral, power_tails
from burrsim.numerics.quadrature import ripple

# Maps a column of hazards, and an index of the cases wanted, to a value for each pair.
Integrand: TypeAlias = Callable[[Array, Array], Array]


def _short_rule(step: float, low: float, high: float) -> tuple[Array, Array]:
    """log H = v - e^-v makes both tails fall doubly exponentially, so few nodes give 12 digits."""
    v = np.arange(low, high, step)[:, None]
    hazard = np.exp(v - np.exp(-v))
    return hazard, np.log(step * hazard * (1 + np.exp(-v))) - hazard


_SHORT_RULES = _short_rule(1 / 5, -3.6, 4.3), _short_rule(1 / 10, -4, 5.5)
_SMOOTH, _NEGLIGIBLE = 1e-4, 1e-12


def expectation(integrand: Integrand, size: int, in_logs: bool) -> Array:
    """E integrand, or `in_logs` log E exp(integrand), which is infinite if it diverges.

    A case that the short rules do not resolve gets a long one, and then a fine one.
    """
    result, left = np.empty(size), np.arange(size)
    for step, rule in [*((None, rule) for rule in _SHORT_RULES), (COARSE, None), (FINE, None)]:
        hazard, log_weights = rule or hazard_rule(1, 1, step or 0, True)
        resolved = np.empty(len(left), dtype=bool)
        for chunk in slices(len(left), CACHED_ELEMENTS // len(hazard)):
            index = left[chunk]

            def at(nodes: Array, index: Array = index) -> Array:
                return np.broadcast_to(integrand(nodes, index), (len(nodes), len(index)))

            if in_logs:
                logs = (power_tails(at, hazard) if step else at(hazard)) + log_weights
                terms = np.exp(logs - (peak := logs.max(axis=0)))
                result[index] = log_integral(logs) if step else peak + np.log(terms.sum(axis=0))
            else:
                terms = at(hazard) * np.exp(log_weights)
                terms = np.where(np.isfinite(terms) | (log_weights > -30), terms, 0)
                result[index] = terms.sum(axis=0)
            size_of_sum = np.abs(terms).sum(axis=0)
            resolved[chunk] = ~(ripple(terms) > _SMOOTH * size_of_sum) | np.isinf(result[index])
            if not step:
                resolved[chunk] &= np.abs(terms[[0, -1]]).max(axis=0) < _NEGLIGIBLE * size_of_sum
        if not (left := left[~resolved]).size:
            break
    return result
