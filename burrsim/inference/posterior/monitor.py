"""Plans for grids, and the checks that say when a plan must be bettered, and how.

The trapezoid rule converges exponentially on a smooth bell, and its own terms show whether it has:
they must be smooth, and negligible at the ends.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from burrsim.numerics.arrays import Array, slices
from burrsim.numerics.quadrature import FARTHEST_NODE, ripple, uniform_nodes

# A first grid reaches out to where the log density has fallen by this much.
DEPTH = 25.0
# Limits on an integrand's height at an end of its grid, relative to its mean height. The share of
# the integral that is cut off is 5 to 50 times smaller.
_NEGLIGIBLE = 5e-7
_TOLERATED = 1e-4  # at the farthest node, past which no grid can go
_HEAVY = 0.05  # there too: the integrand shows no sign of dying away
_THINNEST_LINE = 1e-9
_MOST_NODES_ON_A_LINE = 25_000
_MOST_NODES = 400_000
_NODES_AT_ONCE = 140_000


@dataclass(frozen=True)
class Mesh:
    """The plan of a grid for the replicates in `index`. A line has no inner nodes."""

    index: Array
    lower: Array
    upper: Array
    nodes: int
    inner_nodes: int = 0
    depth: float = DEPTH

    @property
    def outer(self) -> Array:
        return uniform_nodes(self.lower, self.upper, self.nodes)

    @property
    def size(self) -> int:
        return self.nodes * max(self.inner_nodes, 1)

    def select(self, which: Any) -> "Mesh":
        return replace(
            self, index=self.index[which], lower=self.lower[which], upper=self.upper[which]
        )

    def chunks(self) -> Iterator["Mesh"]:
        return map(self.select, slices(len(self.index), _NODES_AT_ONCE // self.size))


class Monitor:
    """Is shown the terms of each sum on one grid, and notes what is wrong for each replicate.

    `line_ends` holds the first and last node of each inner line, if the mesh has them.
    """

    def __init__(self, mesh: Mesh, line_ends: Array | None) -> None:
        self._mesh, self._line_ends = mesh, line_ends
        size = len(mesh.index)
        self._short = np.zeros((2, size), dtype=bool)  # below, and above
        self._coarse, self._shallow, self._inner_coarse = np.zeros((3, size), dtype=bool)
        self._farthest_height = np.zeros(size)

    def __call__(self, terms: Array, allowed_ripple: Any) -> None:
        if terms.ndim == 3 and self._line_ends is not None and terms.shape[1] > 1:
            total = terms.sum(axis=(0, 1))
            within, farthest = _end_heights(terms, total, self._line_ends)
            self._shallow |= within.sum(axis=(0, 1)) > _NEGLIGIBLE
            self._farthest_height = np.fmax(self._farthest_height, farthest.sum(axis=(0, 1)))
            self._inner_coarse |= _is_rough(terms, total, allowed_ripple)
            terms = terms.sum(axis=0)
            # A ridge too thin for doubles ends in rounding, whether or not it really ends.
            is_thin = self._line_ends[1] - self._line_ends[0] < _THINNEST_LINE
            thin_height = (terms * is_thin).max(axis=0) * len(terms) / total
            self._farthest_height = np.fmax(self._farthest_height, thin_height)
        terms = terms.reshape(len(terms), -1)
        total = terms.sum(axis=0)
        within, farthest = _end_heights(terms, total, [self._mesh.lower, self._mesh.upper])
        self._short |= within > _NEGLIGIBLE
        self._farthest_height = np.fmax(self._farthest_height, farthest.sum(axis=0))
        self._coarse |= _is_rough(terms, total, allowed_ripple)

    @property
    def resolved(self) -> Array:
        return ~(self._outer | self._shallow | self._inner_coarse | self._out_of_reach)

    @property
    def diverging(self) -> Array:
        return self._farthest_height > _HEAVY

    def remedies(self, wanted: Array) -> Iterator[Mesh]:
        """A better mesh for each replicate that needs one, unless it would be too large."""
        mesh, wanted = self._mesh, wanted & ~self.resolved & ~self._out_of_reach
        if not wanted.any():
            return
        below, above = self._short * (mesh.upper - mesh.lower) / 2
        lower, upper = np.clip(
            [mesh.lower - below, mesh.upper + above], -FARTHEST_NODE, FARTHEST_NODE
        )
        longer = replace(mesh, lower=lower, upper=upper, nodes=2 * mesh.nodes)
        finer = replace(mesh, inner_nodes=2 * mesh.inner_nodes)
        deeper = replace(mesh, inner_nodes=3 * mesh.inner_nodes // 2, depth=1.7 * mesh.depth)
        for remedy, fault in (
            (deeper, self._shallow),
            (finer, self._inner_coarse),
            (longer, self._outer),
        ):
            if remedy.size <= _MOST_NODES and remedy.nodes <= _MOST_NODES_ON_A_LINE:
                yield from remedy.select(wanted & fault).chunks()
            wanted = wanted & ~fault

    @property
    def _outer(self) -> Array:
        return self._short.any(axis=0) | self._coarse

    @property
    def _out_of_reach(self) -> Array:
        return self._farthest_height > _TOLERATED


def _is_rough(terms: Array, total: Array, allowed_ripple: Any) -> Array:
    """Along the first axis. At a jump to zero the error is no smaller than the last term."""
    size = terms.shape[-1]
    rough = ripple(terms).reshape(-1, size).sum(axis=0) > allowed_ripple * total
    if not terms.all():
        edges = terms[1:] * (terms[:-1] == 0) + terms[:-1] * (terms[1:] == 0)
        rough |= edges.reshape(-1, size).sum(axis=0) > _NEGLIGIBLE * total
    return rough


def _end_heights(terms: Array, total: Array, ends: Any) -> tuple[Array, Array]:
    """At the two ends of the first axis: those that could move outward, and those that cannot."""
    heights, is_farthest = (
        terms[[0, -1]] * (len(terms) / total),
        np.abs(ends) > FARTHEST_NODE - 1e-9,
    )
    return heights * ~is_farthest, heights * is_farthest
