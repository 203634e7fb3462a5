"""Posteriors on trapezoid grids, refined until each answer is resolved.

Each sum is checked for itself, because the grid that suits a density need not suit its second
moment or its quantiles. Only the replicates that fail get a longer or finer grid.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from burrsim.inference.posterior import sobol
from burrsim.inference.posterior.averages import unwatched
from burrsim.inference.posterior.base import Posterior, Query, placed
from burrsim.inference.posterior.bulk import find_bulk
from burrsim.inference.posterior.kernel import Frame, View, kernel_of
from burrsim.inference.posterior.laws import SMOOTH, NoClosedFormError
from burrsim.inference.posterior.mesh import Axis, Mesh, Monitor
from burrsim.inference.posterior.nodes import Grid, at_nodes
from burrsim.inference.posterior.peaks import JointMode, search_joint_mode
from burrsim.inference.posterior.probes import ProbedTails, Tails
from burrsim.inference.posterior.spectral import ROWS, Spectrum, series_of
from burrsim.inference.problem import Problem
from burrsim.inference.search import outside_support
from burrsim.inference.status import Status, all_ok, flag
from burrsim.models.priors import Prior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array

# Grids beyond this many nodes in all are filled again whenever they are needed.
_NODES_KEPT = 2_000_000
# By whether the posterior is held to the looser error, and whether a cdf is wanted.
_FIRST_AXES = {
    (False, False): Axis(),
    (False, True): Axis(nodes=47),
    (True, False): Axis(5.4, 21),
    (True, True): Axis(5.4, 33),
}
# The sizes at which a spectrum may end, and how far its last terms may move an answer's link.
_RESOLUTIONS, _DOUBT = (1e-6, 3e-8, 1e-9), 3e-6
MOST_OUTER_AXES, MOST_AXES = 3, 4

Measure: TypeAlias = Callable[[Grid, Monitor], Array]


@dataclass(frozen=True)
class _Outcome:
    grid: Grid
    values: Array
    resolved: Array
    diverging: Array


class GridPosterior(Posterior):
    """`proof` makes the tails of a model whose divergent integrals are known."""

    def __init__(
        self, problem: Problem, prior: Prior, proof: Callable[..., Tails] | None = None
    ) -> None:
        super().__init__()
        probed = cache(lambda: ProbedTails(problem, self.kernel, prior, self.bulk.centre))
        tails = proof(problem, prior, probed) if proof else None
        self.problem, self.prior = problem, prior
        self.kernel = kernel = kernel_of(problem.model, problem.layouts, prior)
        status = all_ok(problem.size)
        for label in problem.samples:
            status = flag(status, outside_support(problem, label), Status.OUTSIDE_SUPPORT)
        status = flag(status, tails is not None and tails.improper(), Status.IMPROPER_POSTERIOR)
        self.bulk = find_bulk(problem, kernel, prior, status == Status.OK)
        self.tails = tails or probed()
        self._is_proper = tails is not None
        improper = tails is None and self._has_improper_rate() | self.tails.improper()
        self.status = flag(status, improper, Status.IMPROPER_POSTERIOR)
        # Three axes are held to an error of 1e-4, and fewer to 1e-6.
        self._slack = 100.0 if len(kernel.outer) > 2 else 1.0
        self._resolving: dict[tuple[Frame, bool], list[tuple[Mesh, Array, Grid | None]]] = {}
        self._nodes_kept = 0
        self._series: dict[tuple[View, float], tuple[Array, Array]] = {}
        self._sampler = sobol.Sampler(problem, self.bulk)
        if 0 < len(kernel.outer) <= MOST_OUTER_AXES:
            verdict = self._resolve(kernel.frame)
            self.status = flag(self.status, verdict != Status.OK, verdict)

    def seen(self, target: Target) -> Target:
        """A parameter's range is cut down to its prior's."""
        if target.kind != "parameter" or target.formula.name not in self.prior:  # type: ignore[attr-defined]
            return target
        own = self.prior[target.formula.name].support  # type: ignore[attr-defined]
        narrowed = target.domain.within(*own)
        return target if narrowed is target.domain else replace(target, domain=narrowed)

    def evaluate(self, query: Query) -> Array:
        try:
            return self._evaluate(query, in_closed_form=True)
        except NoClosedFormError:
            return self._evaluate(query, in_closed_form=False)

    def find_joint_mode(self) -> JointMode:
        return search_joint_mode(self.problem, self.prior, self.status)

    def _evaluate(self, query: Query, in_closed_form: bool) -> Array:
        problem, growth = self.problem, query.growth
        view = self.kernel.view(query.target, in_closed_form)
        if not view.frame.axes and view.rate:
            return query.functional(view.parts(*at_nodes(problem, view.frame, view.outputs, [])))
        infinite = problem.each(growth is not None and self.tails.diverges(view, growth))
        wanted = query.wanted & ~infinite & (self.status == Status.OK)
        result = np.where(infinite, np.inf, np.nan)
        if not wanted.any():
            return result
        if len(view.frame.outer) > MOST_OUTER_AXES or len(view.frame.axes) > MOST_AXES:
            index = np.flatnonzero(wanted)
            return placed(result, index, self._sampler.evaluate(view, query, index))
        if growth is not None:
            view = self.kernel.view(query.target, in_closed_form, about_pole=True)
        # A longer series is tried for the replicates whose answers rest on the end of a shorter.
        for resolution in (r for r in _RESOLUTIONS if r <= query.resolution and wanted.any()):
            index = np.flatnonzero(wanted)
            spectrum = self._spectrum(view, resolution, wanted).take(index)
            found = spectrum.answer(query.functional, _DOUBT * self._slack, 500 * resolution)
            result = placed(result, index, found)
            wanted = wanted & np.isnan(np.atleast_2d(result)[0])

        def exactly(grid: Grid, monitor: Monitor) -> Array:
            return query.functional(grid.law(view, monitor))

        for outcome in self._outcomes(view.frame, growth is None, exactly, wanted):
            index, values = outcome.grid.mesh.index, outcome.values
            result = placed(result, index[outcome.resolved], values[..., outcome.resolved])
            if growth is not None and not self.tails.proves(query.target):
                result[index[outcome.diverging]] = np.inf
        return result

    def _spectrum(self, view: View, resolution: float, wanted: Array) -> Spectrum:
        """Of the whole batch, and NaN for each replicate whose series does not settle."""

        def series(grid: Grid, monitor: Monitor) -> Array:
            rows = series_of(grid.law(view, unwatched), resolution * self._slack)
            if grid.mesh.level < 2 and grid.mesh.size < 20_000:  # or else the exact way is quicker
                monitor.coarse |= np.isnan(rows[-1]) & np.isfinite(rows[1])
            return rows

        if (view, resolution) not in self._series:
            blank = np.full((ROWS, self.problem.size), np.nan, dtype=complex)
            self._series[view, resolution] = blank, np.zeros(self.problem.size, dtype=bool)
        rows, is_tried = self._series[view, resolution]
        for outcome in self._outcomes(view.frame, True, series, wanted & ~is_tried):
            rows[:, outcome.grid.mesh.index[outcome.resolved]] = outcome.values[:, outcome.resolved]
        is_tried |= wanted
        return Spectrum(rows)

    def _outcomes(
        self, frame: Frame, is_fine: bool, measure: Measure, wanted: Array
    ) -> Iterator[_Outcome]:
        if not wanted.any():
            return
        if (frame, is_fine) not in self._resolving:
            self._resolve(frame, is_fine)
        for mesh, resolved, grid in self._resolving[frame, is_fine]:
            among = resolved & wanted[mesh.index]
            if among.mean() < 0.3:
                mesh, among, grid = mesh.select(among), among[among], None
            yield from self._refine(frame, mesh, measure, among, grid)

    def _resolve(self, frame: Frame, is_fine: bool = False) -> Array:
        """Find each replicate a grid for the density, or the status that says why there is none.

        A cdf needs a finer one than an expectation does.
        """

        def has_mass(grid: Grid, monitor: Monitor) -> Array:
            monitor(grid.weights.plain, SMOOTH)
            grid.note_rivals(monitor)
            return self.problem.take(grid.mesh.index).each(np.isfinite(grid.weights.log_total))

        first = _FIRST_AXES[self._slack > 1, is_fine]
        axes = [first] * len(frame.axes)
        if frame.pole is not None:
            axes[-1] = Axis(8.4, 161)
        verdict, found = np.full(self.problem.size, Status.NOT_CONVERGED), []
        for mesh in Mesh(np.flatnonzero(self.status == Status.OK), tuple(axes)).chunks():
            for outcome in self._refine(frame, mesh, has_mass):
                mesh, good = outcome.grid.mesh, outcome.resolved & outcome.values
                verdict[mesh.index[good]] = Status.OK
                verdict[mesh.index[outcome.diverging & (not self._is_proper)]] = (
                    Status.IMPROPER_POSTERIOR
                )
                if good.any():
                    self._nodes_kept += mesh.size * len(mesh.index)
                    found.append(
                        (mesh, good, outcome.grid if self._nodes_kept <= _NODES_KEPT else None)
                    )
        self._resolving[frame, is_fine] = found
        return verdict

    def _refine(
        self,
        frame: Frame,
        mesh: Mesh,
        measure: Measure,
        wanted: Any = True,
        grid: Grid | None = None,
    ) -> Iterator[_Outcome]:
        """Measure on this mesh, then on better ones for the replicates that need them."""
        if not np.any(wanted):
            return
        grid = grid or self._grid(frame, mesh)
        values = measure(grid, monitor := grid.monitor(self._slack))
        yield _Outcome(grid, values, wanted & monitor.resolved, wanted & monitor.diverging)
        del grid  # or every coarser grid would stay in memory while the finer ones are filled
        for remedy in monitor.remedies(wanted):
            yield from self._refine(frame, remedy, measure)

    def _grid(self, frame: Frame, mesh: Mesh) -> Grid:
        some = self.problem.take(mesh.index)
        return Grid(some, frame, mesh, self.bulk.take(mesh.index), self.kernel.frame)

    def _has_improper_rate(self) -> Any:
        kernel, improper = self.kernel, np.zeros(1, dtype=bool)
        for rate in kernel.reduced.rates:
            outputs = at_nodes(
                self.problem, kernel.frame, [rate.count, rate.log_exposure], list(self.bulk.centre)
            )
            improper = improper | (outputs[0] <= 0) | ~(outputs[1] > -np.inf)
        return improper
