"""The ways in which a mixture's survivors can be shared among its components.

A component's *share* says how many it has of the survivors at each censoring time. Shares are
numbered as the digits of a number, with the first time most significant. An *allocation* gives
each component a share, so that every survivor is in one.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from burrsim.numerics.arrays import Array

MAX_ALLOCATIONS = 2_500_000


def count_allocations(survivors: Array, components: int) -> int:
    """For one sample, with `survivors` at each of its censoring times."""
    ways = 1
    for count in survivors[survivors > 0]:
        ways *= math.comb(int(count) + components - 1, components - 1)
        if ways > 1e30:  # far past any use, and slow to go on with
            break
    return ways


def possible_counts(survivors: int, components: int) -> Array:
    """How many of one time's survivors a component can have."""
    return np.arange(survivors if components == 1 else 0, survivors + 1)


def summed_by_share(terms: Sequence[Any], size: int = 1) -> Array:
    """Σ over times of a term for each possible count, as (shares, replicates)."""
    total = np.zeros((1, size))
    for term in terms:
        total = (total[:, None] + term).reshape(-1, size)
    return total


@lru_cache(maxsize=2)
def allocations(survivors: tuple[int, ...], components: int) -> Array:
    """The number of each component's share, as (components, allocations)."""
    if components == 1:
        return np.zeros((1, 1), dtype=int)
    smallest_type = np.min_scalar_type(math.prod(count + 1 for count in survivors))
    shares = np.zeros((components, 1), dtype=smallest_type)
    for count in survivors:
        digits = _compositions(count, components, smallest_type)
        shares = (shares[:, :, None] * (count + 1) + digits[:, None]).reshape(components, -1)
    return shares


def _compositions(total: int, parts: int, dtype: np.dtype[Any]) -> Array:
    """Every way to write `total` as an ordered sum, in columns."""
    taken, left = np.zeros((0, 1), dtype=dtype), np.array([total])
    for _ in range(parts - 1):
        choices = left + 1
        choice = np.arange(choices.sum()) - np.repeat(choices.cumsum() - choices, choices)
        taken = np.vstack([np.repeat(taken, choices, axis=1), choice.astype(dtype)])
        left = np.repeat(left, choices) - choice
    return np.vstack([taken, left.astype(dtype)])


def log_weight_by_share(log_weight: Array, shares: Array) -> Array:
    """The total weight of the allocations in which one component has each share.

    No weight may underflow: one that is tiny can still make an expectation infinite.
    """
    log_weight, counts = log_weight[np.argsort(shares, kind="stable")], np.bincount(shares)
    if len(counts) == len(shares):
        return log_weight
    starts = counts.cumsum() - counts
    peak = np.maximum.reduceat(log_weight, starts)
    log_weight -= np.repeat(peak, counts, axis=0)
    return peak + np.log(np.add.reduceat(np.exp(log_weight, out=log_weight), starts))
