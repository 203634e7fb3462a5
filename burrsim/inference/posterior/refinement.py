"""Trapezoid grids on one frame, refined until each answer is resolved.

Each sum is checked for itself, because the grid that suits a density need not suit its second
moment or its quantiles. Only the replicates that fail get a longer or finer grid.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from burrsim.inference.posterior.bulk import Bulk
from burrsim.inference.posterior.kernel import Frame
from burrsim.inference.posterior.laws import SMOOTH
from burrsim.inference.posterior.mesh import Axis, Mesh, Monitor
from burrsim.inference.posterior.nodes import Grid
from burrsim.inference.problem import Problem
from burrsim.numerics.arrays import Array, take_params

# Grids beyond this many nodes in all are filled again whenever they are needed.
_NODES_KEPT = 1_500_000
_MASS_MISSED = 6e-7
# By whether the frame is held to the looser error, and whether a cdf is wanted.
_FIRST_AXES = {
    (False, False): Axis(),
    (False, True): Axis(nodes=47),
    (True, False): Axis(5.8, 25),
    (True, True): Axis(5.8, 35),
}
_OF_A_RATE, _ABOUT_A_POLE = Axis(5.5, 22), Axis(8.4, 161)


class Job(NamedTuple):
    mesh: Mesh
    wanted: Any = True  # which of its replicates
    grid: Grid | None = None  # if that has been kept


Measure: TypeAlias = Callable[[Grid, Monitor], Array]


@dataclass(frozen=True)
class Outcome:
    grid: Grid
    values: Array
    resolved: Array
    diverging: Array


class Refinement:
    """It first finds each replicate a grid for the density. A cdf needs one that `is_fine`.

    A frame with lines adds them to the grids of its `marginal`, which have read the data. A grid
    must find the whole `log_mass`, if another frame has shown that.
    """

    def __init__(
        self,
        problem: Problem,
        frame: Frame,
        bulk: Bulk,
        wanted: Array,
        is_fine: bool,
        marginal: "Refinement | None" = None,
        log_mass: Array | None = None,
    ) -> None:
        self._problem, self._frame, self._bulk = problem, frame, bulk.along(frame.outer)
        self.wanted, self._expected = wanted, log_mass
        self.log_mass = np.full(problem.size, np.nan)
        self.resolved, self.diverging = np.zeros((2, problem.size), dtype=bool)
        self._jobs: list[Job] = []
        axes, nodes = _first_axes(frame, is_fine), 0
        if marginal:
            firsts = (job for own in marginal._jobs for job in self._extended(own, axes))
        else:
            firsts = (Job(mesh) for mesh in Mesh(np.flatnonzero(wanted), axes).chunks())
        for outcome in self._refine(firsts, self._has_mass):
            mesh, good = outcome.grid.mesh, outcome.resolved & outcome.values
            self.resolved[mesh.index], self.diverging[mesh.index] = good, outcome.diverging
            self.log_mass[mesh.index] = np.where(good, outcome.grid.log_mass, np.nan)
            if good.any():
                nodes += mesh.size * len(mesh.index)
                self._jobs.append(Job(mesh, good, outcome.grid if nodes <= _NODES_KEPT else None))

    def outcomes(self, measure: Measure, wanted: Array, rounds: float) -> Iterator[Outcome]:
        """`rounds` limits how often a grid is bettered for this measure."""
        jobs: list[Job] = []
        for mesh, resolved, grid in self._jobs:
            if (among := resolved & wanted[mesh.index]).any():
                jobs.append(
                    Job(mesh, among, grid) if among.mean() > 0.3 else Job(mesh.select(among))
                )
        return self._refine(jobs, measure, rounds)

    def _has_mass(self, grid: Grid, monitor: Monitor) -> Array:
        monitor(grid.weights.plain, SMOOTH)
        grid.note_rivals(monitor)
        if self._expected is not None:
            gap = np.abs(grid.log_mass - self._expected[grid.mesh.index])
            is_partial = monitor.resolved & (gap > _MASS_MISSED * self._frame.slack)
            monitor.short |= is_partial
            monitor.coarse[0] |= is_partial
        return grid.problem.each(np.isfinite(grid.log_mass))

    def _extended(self, job: Job, axes: tuple[Axis, ...]) -> Iterator[Job]:
        whole = replace(job.mesh, axes=job.mesh.axes + axes[len(job.mesh.axes) :])
        for mesh in whole.select(job.wanted).chunks():
            places = np.searchsorted(whole.index, mesh.index)
            sums = take_params(job.grid.sums, places) if job.grid else None
            yield Job(mesh, True, self._fill(mesh, sums))

    def _fill(self, mesh: Mesh, sums: dict[str, Array] | None = None) -> Grid:
        problem, bulk = self._problem.take(mesh.index), self._bulk.take(mesh.index)
        return Grid(problem, self._frame, mesh, bulk, sums)

    def _refine(
        self, jobs: Iterable[Job], measure: Measure, rounds: float = np.inf
    ) -> Iterator[Outcome]:
        """Measure on these meshes, then on better ones for the replicates that need them."""
        needing: dict[tuple[Any, ...], list[Array]] = defaultdict(list)
        for mesh, wanted, grid in jobs:
            grid = grid or self._fill(mesh)
            values = measure(grid, monitor := grid.monitor())
            yield Outcome(grid, values, wanted & monitor.resolved, wanted & monitor.diverging)
            del grid  # or it would stay in memory while the finer ones are filled
            for remedy in monitor.remedies(wanted & (rounds > 0)):
                needing[remedy.axes, remedy.level, remedy.troubled].append(remedy.index)
        for plan, indexes in needing.items():
            meshes = Mesh(np.sort(np.concatenate(indexes)), *plan).chunks()
            yield from self._refine(map(Job, meshes), measure, rounds - 1)


def _first_axes(frame: Frame, is_fine: bool) -> tuple[Axis, ...]:
    axis = _FIRST_AXES[frame.slack > 1, is_fine]
    # Where one axis reads the data, a better grid is cheap for the few that need one.
    if not is_fine and len(frame.outer) <= 2 and frame.reads_data_along_one_axis:
        axis = Axis(6.7, 28)
    axes = [axis] * len(frame.outer) + [axis if is_fine else _OF_A_RATE] * len(frame.lines)
    return *axes[:-1], axes[-1] if frame.pole is None else _ABOUT_A_POLE
