"""Plans for grids, and the checks that say when a plan must be bettered, and how.

The trapezoid rule converges exponentially on a smooth bell, and its own terms show whether it has:
they must be smooth, and negligible at the ends. Nodes are evenly spaced in v, and lie
s·sinh(v / s) standard deviations from the peak, so that a few more of them reach a long way.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from burrsim.inference.posterior.laws import SMOOTH
from burrsim.numerics.arrays import Array, flat, slices
from burrsim.numerics.quadrature import ripple, steepness_errors

_STRETCH = 3.0
# The limit on the share of an integral that lies beyond an end of its grid.
_NEGLIGIBLE = 1.5e-7
# The errors of many lines mostly cancel, so their sum may be this many times that of one alone.
_OF_LINES = 10
# Limits on the share of an integrand near the farthest nodes, past which no grid can go.
_TOLERATED, _HEAVY = 1e-5, 0.02
_MOST_NODES_ON_AN_AXIS, _MOST_NODES = 30_000, 3_000_000
_NODES_AT_ONCE = 100_000
_FARTHEST_REACH = 45.0


class Axis(NamedTuple):
    """v runs from -reach to reach."""

    reach: float = 6.4
    nodes: int = 31

    @property
    def step(self) -> float:
        return 2 * self.reach / (self.nodes - 1)

    def offset(self, position: Any) -> tuple[Array, Array]:
        """In standard deviations, and its log slope in v. Positions count nodes from the first."""
        v = (position * self.step - self.reach) / _STRETCH
        sinh = np.sinh(v)
        return _STRETCH * sinh, np.log(1 + sinh**2) / 2

    def spacing_at(self, offset: Array) -> Array:
        return self.step * np.hypot(1, offset / _STRETCH)

    def bettered(self, longer: bool, finer: bool) -> "Axis":
        reach = self.reach * (1.45 if longer else 1)
        return Axis(reach, round(2 * reach / self.step * (1.6 if finer else 1)) + 1)


@dataclass(frozen=True)
class Mesh:
    """The plan of a grid for the replicates in `index`."""

    index: Array
    axes: tuple[Axis, ...]
    level: int = 0  # how often it has been bettered
    troubled: tuple[bool, ...] = ()  # by axis, whether the last mesh was too coarse there

    @property
    def size(self) -> int:
        return math.prod(axis.nodes for axis in self.axes)

    def select(self, which: Any) -> "Mesh":
        return replace(self, index=self.index[which])

    def chunks(self) -> Iterator["Mesh"]:
        return map(self.select, slices(len(self.index), _NODES_AT_ONCE // self.size))


class Monitor:
    """Is shown the terms of each sum on one grid, and notes what is wrong for each replicate.

    Terms have the mesh's axes in reverse, then the replicates. An axis may have been summed over.
    `rim` marks the nodes near the farthest, and `slack` multiplies the error that is allowed.
    """

    def __init__(self, mesh: Mesh, rim: Array | None, slack: float) -> None:
        self._mesh, self._rim, self._slack = mesh, rim, slack
        self.short, self.coarse = np.zeros((2, len(mesh.axes), len(mesh.index)), dtype=bool)
        self._on_rim = np.zeros(len(mesh.index))

    def __call__(self, terms: Array, allowed_ripple: Any) -> None:
        count = len(self._mesh.axes)
        if self._rim is not None:
            summed = tuple(k for k in range(count) if terms.shape[k] == 1)
            on_rim = flat(terms * self._rim.all(axis=summed, keepdims=True)).sum(axis=0)
            self._on_rim = np.fmax(self._on_rim, on_rim / flat(terms).sum(axis=0))
        for k in reversed(range(count)):
            lines, terms = terms, terms.sum(axis=0)
            if len(lines) > 1:
                self._judge(
                    k, lines.reshape(len(lines), -1, lines.shape[-1]), flat(terms), allowed_ripple
                )

    def _judge(self, k: int, lines: Array, masses: Array, allowed_ripple: Any) -> None:
        """Each line answers for itself: a light one may be far rougher than the whole looks."""
        total, terms, negligible = masses.sum(axis=0), lines.sum(axis=1), self._slack * _NEGLIGIBLE
        rough = ripple(lines)
        error = np.fmax(rough * (rough / masses) ** 2, 0).sum(axis=0)
        leeway = self._slack * (_OF_LINES if len(masses) > 1 else 1)
        self.coarse[k] |= error > leeway * allowed_ripple**3 * total
        # What lies beyond is judged as a geometric series, or failing that as a grid's length more.
        ends, beside = terms[[0, -1]], terms[[1, -2]]
        beyond = ends * np.fmin(np.fmax(ends / np.maximum(beside - ends, 0), 0.1), len(terms))
        is_variance = np.all((allowed_ripple > SMOOTH) & (allowed_ripple < 1))
        self.short[k] |= beyond.sum(axis=0) > (4 if is_variance else 1) * negligible * total
        if np.all(allowed_ripple < 1):
            errors = steepness_errors(terms)
            if is_variance:  # whose terms dip to zero near the middle, which does no harm
                reach = self._mesh.axes[k].reach
                errors = errors[np.abs(np.linspace(-reach, reach, len(terms))[1:-1]) > 2.5]
            self.coarse[k] |= errors.sum(axis=0) > (3 if is_variance else 0.2) * negligible * total
        if not terms.all():  # at a jump to zero the error is no smaller than the last term
            edges = terms[1:] * (terms[:-1] == 0) + terms[:-1] * (terms[1:] == 0)
            self.coarse[k] |= edges.sum(axis=0) > negligible * total

    def pardon(self, is_steady: Array) -> None:
        """Roughness on the axes that were just refined, where that left the answer as it was."""
        for k, was_refined in enumerate(self._mesh.troubled):
            self.coarse[k] &= ~(is_steady & was_refined)

    @property
    def resolved(self) -> Array:
        return ~((self.short | self.coarse).any(axis=0) | self._out_of_reach)

    @property
    def diverging(self) -> Array:
        return self._on_rim > _HEAVY

    @property
    def _out_of_reach(self) -> Array:
        return self._on_rim > _TOLERATED * self._slack

    def remedies(self, wanted: Array) -> Iterator[Mesh]:
        """A better mesh for each replicate that needs one, unless it would be too large."""
        mesh, wanted = self._mesh, wanted & ~self.resolved & ~self._out_of_reach
        if not wanted.any():
            return
        faults = np.concatenate([self.short, self.coarse])
        kinds, kind_of = np.unique(faults, axis=1, return_inverse=True)
        for which, kind in enumerate(kinds.T):
            axes = tuple(map(Axis.bettered, mesh.axes, *kind.reshape(2, -1)))
            index, troubled = mesh.index[wanted & (kind_of.ravel() == which)], kind.reshape(2, -1)
            better = Mesh(index, axes, mesh.level + 1, tuple(troubled[1]))
            fits = all(
                a.nodes <= _MOST_NODES_ON_AN_AXIS and a.reach < _FARTHEST_REACH for a in axes
            )
            if fits and better.size <= _MOST_NODES:
                yield better
