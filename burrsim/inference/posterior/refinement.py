"""Trapezoid grids on one frame, refined until each answer is resolved.

Each sum is checked for itself, because the grid that suits a density need not suit its second
moment or its quantiles. Only the replicates that fail get a longer or finer grid.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from burrsim.inference.posterior.bulk import Bulk
from burrsim.inference.posterior.kernel import Frame
from burrsim.inference.posterior.laws import SMOOTH
from burrsim.inference.posterior.mesh import Axis, Mesh, Monitor
from burrsim.inference.posterior.nodes import Grid
from burrsim.inference.problem import Problem
from burrsim.numerics.arrays import Array

# Grids beyond this many nodes in all are filled again whenever they are needed.
_NODES_KEPT = 1_500_000
# By whether the frame is held to the looser error, and whether a cdf is wanted.
_FIRST_AXES = {
    (False, False): Axis(),
    (False, True): Axis(nodes=47),
    (True, False): Axis(5.8, 25),
    (True, True): Axis(5.8, 35),
}
_ABOUT_A_POLE = Axis(8.4, 161)

Measure: TypeAlias = Callable[[Grid, Monitor], Array]


@dataclass(frozen=True)
class Outcome:
    grid: Grid
    values: Array
    resolved: Array
    diverging: Array


class Refinement:
    """It first finds each replicate a grid for the density. A cdf needs one that `is_fine`."""

    def __init__(
        self, problem: Problem, frame: Frame, bulk: Bulk, wanted: Array, is_fine: bool
    ) -> None:
        self._problem, self._frame, self._bulk = problem, frame, bulk.along(frame.outer)
        self.resolved, self.diverging = np.zeros((2, problem.size), dtype=bool)
        self._meshes: list[tuple[Mesh, Array, Grid | None]] = []
        axes, nodes = [_FIRST_AXES[frame.slack > 1, is_fine]] * len(frame.axes), 0
        if frame.pole is not None:
            axes[-1] = _ABOUT_A_POLE
        for first in Mesh(np.flatnonzero(wanted), tuple(axes)).chunks():
            for outcome in self._refine(first, _has_mass):
                mesh, good = outcome.grid.mesh, outcome.resolved & outcome.values
                self.resolved[mesh.index], self.diverging[mesh.index] = good, outcome.diverging
                if good.any():
                    nodes += mesh.size * len(mesh.index)
                    self._meshes.append(
                        (mesh, good, outcome.grid if nodes <= _NODES_KEPT else None)
                    )

    def outcomes(self, measure: Measure, wanted: Array) -> Iterator[Outcome]:
        for mesh, resolved, grid in self._meshes:
            among = resolved & wanted[mesh.index]
            if among.mean() < 0.3:
                mesh, among, grid = mesh.select(among), among[among], None
            yield from self._refine(mesh, measure, among, grid)

    def _refine(
        self, mesh: Mesh, measure: Measure, wanted: Any = True, grid: Grid | None = None
    ) -> Iterator[Outcome]:
        """Measure on this mesh, then on better ones for the replicates that need them."""
        if not np.any(wanted):
            return
        index = mesh.index
        grid = grid or Grid(self._problem.take(index), self._frame, mesh, self._bulk.take(index))
        values = measure(grid, monitor := grid.monitor())
        yield Outcome(grid, values, wanted & monitor.resolved, wanted & monitor.diverging)
        del grid  # or every coarser grid would stay in memory while the finer ones are filled
        for remedy in monitor.remedies(wanted):
            yield from self._refine(remedy, measure)


def _has_mass(grid: Grid, monitor: Monitor) -> Array:
    monitor(grid.weights.plain, SMOOTH)
    grid.note_rivals(monitor)
    return grid.problem.each(np.isfinite(grid.weights.log_total))
