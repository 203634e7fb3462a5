"""Random numbers keyed by value, in blocks whose edges depend on the sample size alone.

A replicate's numbers therefore never depend on its place in a grid, on the replicate count or on
the worker that draws it, and cells that differ only in their scheme share them.
"""

import hashlib
import json
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

# The first blocks are small, so that a short run wastes little. Round counts end on an edge.
_RAMP = (0, 200, 1_000, 2_000, 5_000, 10_000)
_BLOCK_SIZES = (20_000, 10_000, 5_000, 2_000, 1_000, 500, 200, 100, 50, 20, 10, 5, 2, 1)
_BLOCK_UNITS = 800_000


def digest(value: Any) -> str:
    """A hash of plain data that is the same on every machine."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@cache
def _edges(n: int) -> tuple[int, ...]:
    """The block edges up to the first full-sized block's end. Later ones are its multiples."""
    full = next((size for size in _BLOCK_SIZES if size * n <= _BLOCK_UNITS), 1)
    return (*(edge for edge in _RAMP if edge < full), full)


def block_around(n: int, replicate: int) -> range:
    edges = _edges(n)
    if replicate >= edges[-1]:
        start = replicate - replicate % edges[-1]
        return range(start, start + edges[-1])
    after = bisect_right(edges, replicate)
    return range(edges[after - 1], edges[after])


def blocks_covering(n: int, replicates: range) -> Iterator[range]:
    start = replicates.start
    while start < replicates.stop:
        block = block_around(n, start)
        yield block
        start = block.stop


@dataclass(frozen=True)
class Streams:
    """Independent generators for one block, each named for its purpose."""

    key: str
    block: range

    def generator(self, *purpose: Any) -> np.random.Generator:
        entropy = int(digest([self.key, self.block.start, *purpose])[:32], 16)
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(entropy)))


@cache
def fingerprint() -> str:
    """Changes when NumPy changes any of the draws that burrsim makes, as it is free to."""
    rng = Streams("fingerprint", range(1)).generator()
    draws = [
        rng.standard_exponential(2_000),
        rng.standard_gamma(np.tile([0.3, 4.0], 500)),
        rng.random(100),
        rng.binomial(np.tile([8, 400], 200), 0.3),
        rng.hypergeometric(np.tile([8, 400], 200), 30, np.tile([5, 100], 200)),
    ]
    return digest([f"{values.sum():.8e}" for values in draws])[:16]
