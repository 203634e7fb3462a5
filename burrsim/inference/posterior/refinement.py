"""Trapezoid grids on one frame, refined until each answer is resolved.

Each sum is checked for itself, because the grid that suits a density need not suit its second
moment or its quantiles. Only the replicates that fail get a longer or finer grid.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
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

# A mesh, which of its replicates are wanted, and its grid if that has been kept.
Job: TypeAlias = tuple[Mesh, Any, Grid | None]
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
        self._meshes: list[Job] = []
        axes, nodes = [_FIRST_AXES[frame.slack > 1, is_fine]] * len(frame.axes), 0
        # Where one axis reads the data, a better grid is cheap for the few that need one.
        if not is_fine and len(frame.outer) <= 2 and frame.reads_data_along_one_axis:
            axes = [Axis(6.7, 28)] * len(axes)
        if frame.pole is not None:
            axes[-1] = _ABOUT_A_POLE
        firsts = Mesh(np.flatnonzero(wanted), tuple(axes)).chunks()
        for outcome in self._refine(((mesh, True, None) for mesh in firsts), _has_mass):
            mesh, good = outcome.grid.mesh, outcome.resolved & outcome.values
            self.resolved[mesh.index], self.diverging[mesh.index] = good, outcome.diverging
            if good.any():
                nodes += mesh.size * len(mesh.index)
                self._meshes.append((mesh, good, outcome.grid if nodes <= _NODES_KEPT else None))

    def outcomes(self, measure: Measure, wanted: Array) -> Iterator[Outcome]:
        jobs: list[Job] = []
        for mesh, resolved, grid in self._meshes:
            if (among := resolved & wanted[mesh.index]).any():
                jobs.append(
                    (mesh, among, grid) if among.mean() > 0.3 else (mesh.select(among), True, None)
                )
        return self._refine(jobs, measure)

    def _refine(self, jobs: Iterable[Job], measure: Measure) -> Iterator[Outcome]:
        """Measure on these meshes, then on better ones for the replicates that need them."""
        needing: dict[tuple[Any, ...], list[Array]] = defaultdict(list)
        for mesh, wanted, kept in jobs:
            index = mesh.index
            grid = kept or Grid(
                self._problem.take(index), self._frame, mesh, self._bulk.take(index)
            )
            values = measure(grid, monitor := grid.monitor())
            yield Outcome(grid, values, wanted & monitor.resolved, wanted & monitor.diverging)
            del grid  # or it would stay in memory while the finer ones are filled
            for remedy in monitor.remedies(wanted):
                needing[remedy.axes, remedy.level, remedy.troubled].append(remedy.index)
        for plan, indexes in needing.items():
            meshes = Mesh(np.sort(np.concatenate(indexes)), *plan).chunks()
            yield from self._refine(((mesh, True, None) for mesh in meshes), measure)


def _has_mass(grid: Grid, monitor: Monitor) -> Array:
    monitor(grid.weights.plain, SMOOTH)
    grid.note_rivals(monitor)
    return grid.problem.each(np.isfinite(grid.weights.log_total))
