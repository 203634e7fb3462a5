"""Posteriors on trapezoid grids in the log parameters, refined until each answer is resolved.

Each sum is checked for itself, because the grid that suits a density need not suit its second
moment or its quantiles. Only the replicates that fail get a longer or finer grid.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from burrsim.families.priors import Prior
from burrsim.inference.posterior.base import Growth, Posterior, Query, placed
from burrsim.inference.posterior.laws import SMOOTH, Law, Watch, normalized
from burrsim.inference.posterior.monitor import Mesh, Monitor
from burrsim.inference.posterior.peaks import JointMode, search_joint_mode
from burrsim.inference.posterior.tabular import Tabular
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, all_ok, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array, take_params

# Grids beyond this many nodes in all are filled again whenever they are needed.
_NODES_KEPT = 400_000


class Tails(Protocol):
    """Decides, before any quadrature, which integrals are infinite."""

    # If not, an integrand that is heavy at the farthest node is evidence of divergence too.
    is_proof: bool

    def improper(self) -> Array: ...

    def diverges(self, target: Target, growth: Growth) -> Any: ...


@dataclass(frozen=True)
class Grid:
    """Normalized masses of shape (nodes along a line, lines, replicates).

    `free` holds each unknown's coordinate. The last unknown runs along the lines.
    """

    problem: Problem
    free: tuple[Array, ...]
    log_weight: Array

    @classmethod
    def line(cls, problem: Problem, nodes: Array, log_density: Array) -> "Grid":
        return cls(problem, (nodes[:, None],), normalized(log_density)[:, None])

    @property
    def line_ends(self) -> Array | None:
        return self.free[-1][[0, -1]] if len(self.free) == 2 else None

    def law(self, target: Target, watch: Watch) -> Law:
        problem, (*across, along) = self.problem, self.free
        if across and target.name == problem.unknown[0]:
            marginal = np.log(np.exp(self.log_weight).sum(axis=0))
            return Tabular(marginal[:, None], across[0][:, None], target.scale, None, watch)
        if target.kind == "parameter":
            return Tabular(self.log_weight, along, target.scale, None, watch)

        def score_at(position: Array, line: Array, replicate: Array) -> Array:
            first, second = along[0, line, replicate], along[1, line, replicate]
            free = [
                *(outer[line, replicate] for outer in across),
                first + position * (second - first),
            ]
            known = take_params(problem.known, replicate)
            return target.score(problem.family, {**problem.params(free), **known})

        log_value = target.log_value(problem.family, problem.params(self.free))
        return Tabular(self.log_weight, log_value, target.scale, score_at, watch)


class Filled(Protocol):
    """A mesh with the posterior's normalized masses on it."""

    @property
    def log_weight(self) -> Array: ...

    @property
    def line_ends(self) -> Array | None: ...

    def law(self, target: Target, watch: Watch) -> Law: ...


Measure: TypeAlias = Callable[[Filled, Watch], Array]


@dataclass(frozen=True)
class _Outcome:
    mesh: Mesh
    grid: Filled
    values: Array
    resolved: Array
    diverging: Array


class GridPosterior(Posterior):
    """A subclass says how to lay the first meshes and how to fill one."""

    def __init__(self, problem: Problem, prior: Prior, tails: Tails) -> None:
        super().__init__()
        self.problem, self.prior, self.tails = problem, prior, tails
        self.status = flag(all_ok(problem.size), tails.improper(), Status.IMPROPER_POSTERIOR)
        # The meshes that resolve the density, for whom they do, and their grids if those are kept.
        self._resolving: list[tuple[Mesh, Array, Filled | None]] = []
        if (proper := np.flatnonzero(self.status == Status.OK)).size:
            verdict = self._resolve_density(self.first_meshes(proper))
            self.status = flag(self.status, verdict != Status.OK, verdict)

    @abstractmethod
    def first_meshes(self, index: Array) -> Iterable[Mesh]:
        """A replicate's mesh must depend on its own sample alone."""

    @abstractmethod
    def fill(self, mesh: Mesh) -> Filled: ...

    def evaluate(self, query: Query) -> Array:
        target, growth = query.target, query.growth
        infinite = self.problem.sample.each(
            growth is not None and self.tails.diverges(target, growth)
        )
        result = np.where(infinite, np.inf, np.nan)

        def of_target(grid: Filled, watch: Watch) -> Array:
            return query.functional(grid.law(target, watch))

        for mesh, resolved, grid in self._resolving:
            wanted = resolved & (query.wanted & ~infinite)[mesh.index]
            if wanted.mean() < 0.5:
                mesh, wanted, grid = mesh.select(wanted), wanted[wanted], None
            for outcome in self._refine(mesh, of_target, wanted, grid):
                index, values = outcome.mesh.index, outcome.values
                result = placed(result, index[outcome.resolved], values[..., outcome.resolved])
                if growth is not None:
                    result[index[outcome.diverging]] = np.inf
        return result

    def find_joint_mode(self) -> JointMode:
        return search_joint_mode(self.problem, self.prior, self.status)

    def resolving_grids(self) -> Iterator[tuple[Mesh, Array, Filled]]:
        return ((mesh, good, grid or self.fill(mesh)) for mesh, good, grid in self._resolving)

    def _resolve_density(self, meshes: Iterable[Mesh]) -> Array:
        """Find each replicate a grid, or the status that says why there is none."""

        def has_mass(grid: Filled, watch: Watch) -> Array:
            weight = np.exp(grid.log_weight)
            watch(weight, SMOOTH)
            return weight.reshape(-1, weight.shape[-1]).sum(axis=0) > 0

        verdict, nodes = np.full(self.problem.size, Status.NOT_CONVERGED), 0
        for first in (chunk for mesh in meshes for chunk in mesh.chunks()):
            for outcome in self._refine(first, has_mass):
                mesh, good = outcome.mesh, outcome.resolved & outcome.values
                verdict[mesh.index[good]] = Status.OK
                verdict[mesh.index[outcome.diverging]] = Status.IMPROPER_POSTERIOR
                if good.any():
                    nodes += outcome.grid.log_weight.size
                    kept = outcome.grid if nodes <= _NODES_KEPT else None
                    self._resolving.append((mesh, good, kept))
        return verdict

    def _refine(
        self, mesh: Mesh, measure: Measure, wanted: Any = True, grid: Filled | None = None
    ) -> Iterator[_Outcome]:
        """Measure on this mesh, then on better ones for the replicates that need them."""
        if not np.any(wanted):
            return
        grid = grid or self.fill(mesh)
        values = measure(grid, monitor := Monitor(mesh, grid.line_ends))
        diverging = wanted & monitor.diverging & (not self.tails.is_proof)
        yield _Outcome(mesh, grid, values, wanted & monitor.resolved, diverging)
        del grid  # or every coarser grid would stay in memory while the finer ones are filled
        for remedy in monitor.remedies(wanted):
            yield from self._refine(remedy, measure)
